//! MT19937 behind a circular buffer (Overeinder, section 5.4).
//!
//! The buffer is a ring of blocks of words. Rollback moves the read position back through them;
//! fossil collection sends the oldest round to be filled again. The ring grows rather than
//! overwrite.
//!
//! Invariant: `behind`, `current` and the reverse of `ahead` are consecutive blocks of the stream,
//! and the generator has just given the last of them.

use super::{
    RandomStream, inversion,
    timetable::{Timetable, Upcoming},
    twister::{BLOCK, Twister},
};
use crate::{LogLost, LogOrigins, LogSize, LpId, State, VirtualTime};
use rand::{Rng, TryRng, rand_core::utils};
use rand_mt::Mt64;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use std::{collections::VecDeque, convert::Infallible, fmt, mem};

type Block = Box<[u64; BLOCK]>;

/// Free blocks beyond this many go back to the allocator.
const SPARE_BLOCKS: usize = 64;

/// Timetables are kept for this many blocks, since most rollbacks go back no further.
const TIMETABLES: usize = 4;

/// The 64-bit Mersenne Twister, MT19937-64. It takes 5 kB or more for each LP.
#[derive(Clone)]
pub struct Mersenne {
    current: Block,
    /// The next word of `current`.
    cursor: usize,
    /// The stream's position at the start of `current`.
    base: u64,
    /// Read, and kept for a rollback; oldest first.
    behind: VecDeque<Block>,
    /// Read once and rolled back; the next one last.
    ahead: Vec<Block>,
    spare: Vec<Block>,
    /// The earliest position that a rollback may go to. `None` until an engine needs one.
    tail: Option<u64>,
    generator: Box<Twister>,
    timetables: Option<Box<[Timetable; TIMETABLES]>>,
}

impl Mersenne {
    #[inline(always)]
    pub(crate) fn has_timetables(&self) -> bool {
        self.timetables.is_some()
    }

    /// The trials of a Poisson stream from the one at `now` to the end of this block.
    #[inline(always)]
    pub(crate) fn upcoming_trials(
        &mut self,
        now: VirtualTime,
        mean_gap: f64,
        aim: impl Fn(u64) -> u32,
    ) -> Upcoming<'_> {
        let (position, words) = (self.position(), &self.current[self.cursor..]);
        let timetables = self.timetables.get_or_insert_with(new_timetables);
        let timetable = &mut timetables[(self.base / BLOCK as u64) as usize % TIMETABLES];
        timetable.upcoming(words, position, now.get(), mean_gap, aim)
    }

    /// Passes over some of the words left in this block.
    #[inline(always)]
    pub(crate) fn skip(&mut self, words: usize) {
        self.cursor += words;
    }

    /// The stream whose words from `position` on begin with `upcoming`.
    fn starting_at(position: u64, upcoming: [u64; BLOCK]) -> Self {
        Self {
            current: Box::new(upcoming),
            cursor: 0,
            base: position,
            behind: VecDeque::new(),
            ahead: Vec::new(),
            spare: Vec::new(),
            tail: None,
            timetables: None,
            generator: Box::new(Twister::after(upcoming)),
        }
    }

    #[inline(always)]
    fn position(&self) -> u64 {
        self.base + self.cursor as u64
    }

    #[cold]
    fn turn_to_next_block(&mut self) {
        let replayed = self.ahead.pop();
        let is_new = replayed.is_none();
        if self.tail.is_some() || !is_new {
            let next =
                replayed.or_else(|| self.spare.pop()).unwrap_or_else(|| Box::new([0; BLOCK]));
            self.behind.push_back(mem::replace(&mut self.current, next));
        }
        if is_new {
            self.generator.next_block(&mut self.current);
        }
        self.base += BLOCK as u64;
    }

    /// A mark is a position's low half; the memory limit keeps it within 2^32 words.
    #[inline]
    fn position_of(&self, mark: u32) -> Result<u64, LogLost> {
        let behind = u64::from((self.position() as u32).wrapping_sub(mark));
        if behind <= self.kept() { Ok(self.position() - behind) } else { Err(LogLost) }
    }

    #[inline]
    fn kept(&self) -> u64 {
        self.tail.map_or(0, |tail| self.position() - tail)
    }

    /// Frees the blocks that end before `tail`.
    #[inline]
    fn move_tail(&mut self, tail: u64) {
        self.tail = Some(tail);
        while self.base.saturating_sub(tail) + BLOCK as u64 <= (self.behind.len() * BLOCK) as u64 {
            let freed = self.behind.pop_front();
            self.spare.extend(freed.filter(|_| self.spare.len() < SPARE_BLOCKS));
        }
    }
}

impl fmt::Debug for Mersenne {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Mersenne")
            .field("position", &self.position())
            .finish_non_exhaustive()
    }
}

#[cold]
fn new_timetables() -> Box<[Timetable; TIMETABLES]> {
    Box::new([Timetable::EMPTY; _])
}

impl RandomStream for Mersenne {
    #[inline(always)]
    fn exponential(&mut self) -> f64 {
        inversion::exponential(self.next_u64())
    }

    fn for_lp(seed: u64, lp: LpId) -> Self {
        let mut seeded = Mt64::new_with_key([seed, u64::from(lp.0)]);
        Self::starting_at(0, std::array::from_fn(|_| seeded.next_u64()))
    }
}

impl TryRng for Mersenne {
    type Error = Infallible;

    #[inline]
    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        Ok((self.next_u64() >> 32) as u32)
    }

    #[inline(always)]
    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        if self.cursor >= BLOCK {
            self.turn_to_next_block();
            self.cursor = 0;
        }
        self.cursor += 1;
        Ok(self.current[self.cursor - 1])
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        utils::fill_bytes_via_next_word(bytes, || self.try_next_u64())
    }
}

impl State for Mersenne {
    type Mark = u32;

    #[inline]
    fn mark(&self) -> u32 {
        self.position() as u32
    }

    #[inline]
    fn restore(&mut self, mark: u32) -> Result<(), LogLost> {
        let position = self.position_of(mark)?;
        while position < self.base {
            let earlier = self.behind.pop_back().ok_or(LogLost)?;
            self.ahead.push(mem::replace(&mut self.current, earlier));
            self.base -= BLOCK as u64;
        }
        self.cursor = (position - self.base) as usize;
        Ok(())
    }

    #[inline]
    fn release(&mut self, mark: u32) -> Result<(), LogLost> {
        self.move_tail(self.position_of(mark)?);
        Ok(())
    }

    fn start_logging(&mut self, _: &mut LogOrigins) {
        self.move_tail(self.position());
    }

    #[inline]
    fn log_size(&self) -> LogSize {
        LogSize { bytes: self.kept() as usize * size_of::<u64>(), ..LogSize::default() }
    }
}

/// The position and the next words: the same however far speculation has filled the buffer.
#[derive(Serialize, Deserialize)]
struct Saved {
    position: u64,
    upcoming: Vec<u64>,
}

impl Serialize for Mersenne {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut following = [0; BLOCK];
        match self.ahead.last() {
            Some(block) => following = **block,
            None => Twister::clone(&self.generator).next_block(&mut following),
        }
        let upcoming = [&self.current[self.cursor..], &following[..self.cursor]].concat();
        Saved { position: self.position(), upcoming }.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Mersenne {
    fn deserialize<D: Deserializer<'de>>(source: D) -> Result<Self, D::Error> {
        let Saved { position, upcoming } = Saved::deserialize(source)?;
        match upcoming.try_into() {
            Ok(upcoming) if position <= u64::MAX / 2 => Ok(Self::starting_at(position, upcoming)),
            _ => Err(de::Error::custom("this is no state of the Mersenne Twister")),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn draw(stream: &mut Mersenne, count: usize) -> Vec<u64> {
        (0..count).map(|_| stream.bits()).collect()
    }

    #[test]
    fn the_words_are_those_of_mt19937() {
        let mut reference = Mt64::new_with_key([7, 3]);
        let expected: Vec<u64> = (0..5000).map(|_| reference.next_u64()).collect();
        assert_eq!(draw(&mut Mersenne::for_lp(7, LpId(3)), 5000), expected);
    }

    #[test]
    fn a_rollback_deeper_than_the_first_buffer_replays_the_same_words() {
        let mut stream = Mersenne::for_lp(1, LpId(0));
        draw(&mut stream, 700);
        stream.start_logging(&mut LogOrigins::default());
        let mark = stream.mark();
        let first = draw(&mut stream, 20_000);
        stream.restore(mark).unwrap();
        assert_eq!(draw(&mut stream, 20_000), first);
    }

    #[test]
    fn releasing_keeps_the_buffer_small() {
        let mut stream = Mersenne::for_lp(1, LpId(0));
        stream.start_logging(&mut LogOrigins::default());
        for _ in 0..1000 {
            draw(&mut stream, 100);
            stream.release(stream.mark()).unwrap();
        }
        assert!(stream.behind.len() + stream.ahead.len() + stream.spare.len() <= 1);
    }

    #[test]
    fn a_saved_stream_goes_on_where_it_was_even_across_2_to_the_32() {
        let mut stream =
            Mersenne::starting_at((1 << 32) - 1001, std::array::from_fn(|it| it as u64 * 77));
        stream.start_logging(&mut LogOrigins::default());
        draw(&mut stream, 77);
        let before_speculation = postcard::to_stdvec(&stream).unwrap();
        let mark = stream.mark();
        let expected = draw(&mut stream, 3000);
        stream.restore(mark).unwrap();
        assert_eq!(postcard::to_stdvec(&stream).unwrap(), before_speculation);
        let mut loaded: Mersenne = postcard::from_bytes(&before_speculation).unwrap();
        assert_eq!(draw(&mut loaded, 3000), expected);
    }
}
