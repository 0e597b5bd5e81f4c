//! How a blocked thread waits: it spins, then yields, then sleeps.

use std::time::{Duration, Instant};

/// Most waits end within a microsecond or two, far sooner than a sleeping thread wakes.
const SPINS: u32 = 100;
const YIELD_FOR: Duration = Duration::from_micros(300);
/// Waking an idle core can take milliseconds, above all in a virtual machine. Were the wait before
/// sleeping shorter than that, two workers would put each other to sleep in turn.
const YIELD_FOR_ON_OWN_CORE: Duration = Duration::from_millis(20);
/// A yield that takes this long gave the core to a thread that does not yield in turn. Sleeping
/// is then faster, since the scheduler favours a thread that wakes.
const SLOW_YIELD: Duration = Duration::from_micros(1500);
/// One slow yield may be chance, such as the host of a virtual machine taking the core.
const SLOW_YIELDS_IN_A_ROW: u32 = 3;
const FIRST_PENALTY: u32 = 16;
const GREATEST_PENALTY: u32 = 1 << 12;

pub(crate) fn each_has_a_core(threads: usize) -> bool {
    std::thread::available_parallelism().is_ok_and(|cores| threads <= cores.get())
}

pub(crate) struct Waiter {
    has_own_core: bool,
    /// This many waits go straight to sleep.
    sleeps_left: u32,
    penalty: u32,
    slow_yields: u32,
}

impl Waiter {
    pub fn new(threads: usize) -> Self {
        let has_own_core = each_has_a_core(threads);
        Self { has_own_core, sleeps_left: 0, penalty: FIRST_PENALTY, slow_yields: 0 }
    }

    /// What `look` finds, or `None` once it is better to sleep.
    pub fn watch<T>(&mut self, mut look: impl FnMut() -> Option<T>) -> Option<T> {
        for _ in 0..if self.has_own_core { SPINS } else { 0 } {
            if let Some(item) = look() {
                return Some(item);
            }
            std::hint::spin_loop();
        }
        self.yield_while_empty(look)
    }

    fn yield_while_empty<T>(&mut self, mut look: impl FnMut() -> Option<T>) -> Option<T> {
        if self.sleeps_left > 0 {
            self.sleeps_left -= 1;
            return None;
        }
        let started = Instant::now();
        let mut last = started;
        let patience = if self.has_own_core { YIELD_FOR_ON_OWN_CORE } else { YIELD_FOR };
        while last - started < patience && self.sleeps_left == 0 {
            std::thread::yield_now();
            let now = Instant::now();
            self.note_yield(now - last);
            if let Some(item) = look() {
                return Some(item);
            }
            last = now;
        }
        None
    }

    fn note_yield(&mut self, took: Duration) {
        if took <= SLOW_YIELD {
            (self.slow_yields, self.penalty) = (0, (self.penalty - 1).max(FIRST_PENALTY));
            return;
        }
        self.slow_yields += 1;
        if self.slow_yields >= SLOW_YIELDS_IN_A_ROW {
            self.sleeps_left = self.penalty;
            self.penalty = (2 * self.penalty).min(GREATEST_PENALTY);
        }
    }
}
