//! The budget of executed events, which guarantees progress.
//!
//! A window does not. An event that should never have run can start a chain of messages, each
//! within the window, and the antimessages follow at the speed at which the chain grows. GVT then
//! creeps along behind them, and nothing commits. So a worker may run events only as commits pay
//! for them. A wrong chain earns nothing and stops, and its antimessages catch up.
//!
//! Invariant: the workers together execute at most a fixed multiple of the committed events, and a
//! fixed number more for each worker. The event at GVT runs even so, since it is certain to commit.

use crate::Counters;

/// Without a limit on what a worker saves up, a long healthy run could pay for a long stall.
const MOST_SAVED: f64 = (1 << 22) as f64;
/// After this many GVT rounds in a row with no commit, the savings are gone too. A wrong chain that
/// takes one step in each round would need very many rounds to spend them.
const MOST_ROUNDS_WITHOUT_COMMIT: u32 = 32;

/// The events that a worker may execute.
#[derive(Clone, Copy)]
pub(super) struct Terms {
    /// Before any is committed.
    at_first: f64,
    /// For each that it commits, so that a busy worker is not held to the average.
    per_own_commit: f64,
    /// Shared evenly, for each that any worker commits, so that an idle one may speculate.
    per_commit: f64,
}

impl Terms {
    /// Where the kernel chooses the window or the cycle: at least a ninth of the events are kept.
    pub const TIGHT: Self = Self { at_first: 32.0, per_own_commit: 5.0, per_commit: 4.0 };
    /// Where the user does, who may want to see it thrash: at least a hundredth.
    pub const LOOSE: Self = Self { at_first: 65_536.0, per_own_commit: 50.0, per_commit: 50.0 };
}

/// One worker's budget.
pub(super) struct Budget {
    terms: Terms,
    workers: f64,
    /// Its count of executed events may rise to this.
    limit: f64,
    own_committed: u64,
    /// `None` before the first round, whose count may come from a snapshot.
    all_committed: Option<u64>,
    rounds_without_commit: u32,
}

impl Budget {
    pub fn new(terms: Terms, workers: u32) -> Self {
        Self {
            terms,
            workers: f64::from(workers),
            limit: terms.at_first,
            own_committed: 0,
            all_committed: None,
            rounds_without_commit: 0,
        }
    }

    /// Takes the counts of all workers and of this one after a GVT round. Returns how far its count
    /// of executed events may now rise.
    pub fn advance(&mut self, all: &Counters, own: &Counters) -> u64 {
        let by_all =
            all.committed - self.all_committed.replace(all.committed).unwrap_or(all.committed);
        let by_own = own.committed - std::mem::replace(&mut self.own_committed, own.committed);
        self.rounds_without_commit =
            if by_all > 0 { 0 } else { self.rounds_without_commit.saturating_add(1) };
        let is_stalled = self.rounds_without_commit >= MOST_ROUNDS_WITHOUT_COMMIT;
        let saved = if is_stalled { 0.0 } else { MOST_SAVED };
        self.limit = self.limit.min(own.executed as f64 + saved)
            + self.terms.per_own_commit * by_own as f64
            + self.terms.per_commit * by_all as f64 / self.workers;
        self.limit as u64
    }
}
