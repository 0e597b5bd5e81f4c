//! A Poisson stream of trials, worked out for the rest of a block of random words.
//!
//! Each trial draws two words: its bits, and the gap to the next. Neither depends on the LP's
//! state, so a timetable outlives a rollback, and is made with vectors.
//!
//! Invariant: it is only a cache. Its times are those that the handler would reach, to the bit.

use super::{inversion, twister::BLOCK};
use crate::cpu;

const MOST: usize = BLOCK / 2;

#[derive(Clone)]
#[repr(align(64))]
pub(super) struct Timetable {
    bits: [u64; MOST],
    targets: [u32; MOST],
    /// One more than the trials, and rising.
    times: [f64; MOST + 1],
    trials: usize,
    /// The stream's position at the first trial.
    position: u64,
    mean_gap: f64,
}

/// The trials to come, and their times with that of one more.
pub(crate) struct Upcoming<'a> {
    pub bits: &'a [u64],
    pub targets: &'a [u32],
    pub times: &'a [f64],
}

impl Timetable {
    pub const EMPTY: Self = Self {
        bits: [0; _],
        targets: [0; _],
        times: [0.0; _],
        trials: 0,
        position: 0,
        mean_gap: f64::NAN,
    };

    /// From the trial at `now` on. `words` are the rest of the block, from `position`.
    #[inline(always)]
    pub fn upcoming(
        &mut self,
        words: &[u64],
        position: u64,
        now: f64,
        mean_gap: f64,
        aim: impl Fn(u64) -> u32,
    ) -> Upcoming<'_> {
        let drawn = position.wrapping_sub(self.position);
        let mut first = (drawn / 2) as usize;
        let fits = drawn.is_multiple_of(2)
            && drawn / 2 <= self.trials as u64
            && self.times[first] == now
            && self.mean_gap == mean_gap;
        if !fits {
            (self.position, self.mean_gap, self.times[0], first) = (position, mean_gap, now, 0);
            self.work_out(words, aim);
        }
        Upcoming {
            bits: &self.bits[first..self.trials],
            targets: &self.targets[first..self.trials],
            times: &self.times[first..=self.trials],
        }
    }

    #[inline(never)]
    fn work_out(&mut self, words: &[u64], aim: impl Fn(u64) -> u32) {
        cpu::with_widest_vectors(
            #[inline(always)]
            || self.fill(words.as_chunks().0, aim),
        );
    }

    #[inline(always)]
    fn fill(&mut self, pairs: &[[u64; 2]], aim: impl Fn(u64) -> u32) {
        let (mean_gap, [start, times @ ..]) = (self.mean_gap, &mut self.times);
        let times = &mut times[..pairs.len()];
        for ((bits, gap), pair) in self.bits.iter_mut().zip(&mut *times).zip(pairs) {
            (*bits, *gap) = (pair[0], mean_gap * inversion::exponential(pair[1]));
        }
        for (target, &bits) in self.targets.iter_mut().zip(&self.bits) {
            *target = aim(bits);
        }
        let mut now = *start;
        for gap in times {
            now += *gap;
            *gap = now;
        }
        // A gap that is lost in rounding makes a zero-delay step, which only the handler can take.
        let steps = || self.times[..=pairs.len()].array_windows().map(|[now, next]| now < next);
        let all_rise = steps().fold(true, |all, rises| all & rises);
        self.trials = if all_rise { pairs.len() } else { steps().take_while(|&it| it).count() };
    }
}
