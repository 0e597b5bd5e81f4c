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
/// After this many GVT rounds that undo most of what they run, with no commit among them, the savings
/// are gone too. A wrong chain that takes one step in each round would need very many to spend them.
const MOST_WASTED_ROUNDS: u32 = 32;

/// How freely a worker may speculate.
#[derive(Clone, Copy)]
pub(super) enum Terms {
    /// Where the kernel chooses the window or the cycle: about a ninth of the events are kept.
    Tight,
    /// Where the user chooses, and may want to see thrashing: about a hundredth are kept.
    Loose,
}

/// One worker's budget.
pub(super) struct Budget {
    /// What it earns for each event that it commits, so that a busy worker is not held to the average.
    per_own_commit: f64,
    /// What it earns for each event that any worker commits, so that an idle one may speculate.
    per_commit: f64,
    /// Its count of executed events may rise to this.
    limit: f64,
    own_committed: u64,
    /// The counts of all workers at the last round. Those of the first may come from a snapshot.
    previous: Option<Counters>,
    wasted_rounds: u32,
}

impl Budget {
    pub fn new(terms: Terms, workers: u32) -> Self {
        let workers = f64::from(workers);
        // The more workers there are, the longer a GVT round takes, and the first rounds earn nothing.
        let (at_first, per_own_commit, shared) = match terms {
            Terms::Tight => (16.0 * workers, 5.0, 4.0),
            Terms::Loose => (65_536.0, 50.0, 50.0),
        };
        Self {
            per_own_commit,
            per_commit: shared / workers,
            limit: at_first,
            own_committed: 0,
            previous: None,
            wasted_rounds: 0,
        }
    }

    /// Takes the counts of all workers and of this one after a GVT round. Returns how far its count
    /// of executed events may now rise.
    pub fn advance(&mut self, all: &Counters, own: &Counters) -> u64 {
        let before = self.previous.replace(*all).unwrap_or(*all);
        let by_all = all.committed - before.committed;
        let by_own = own.committed - std::mem::replace(&mut self.own_committed, own.committed);
        // A healthy run can commit nothing for long too, while each of many LPs runs its first burst.
        let is_wasted = 2 * (all.rolled_back - before.rolled_back) > all.executed - before.executed;
        self.wasted_rounds =
            if by_all > 0 { 0 } else { self.wasted_rounds.saturating_add(is_wasted.into()) };
        let saved = if self.wasted_rounds >= MOST_WASTED_ROUNDS { 0.0 } else { MOST_SAVED };
        self.limit = self.limit.min(own.executed as f64 + saved)
            + self.per_own_commit * by_own as f64
            + self.per_commit * by_all as f64;
        self.limit as u64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What the only worker may still run after `rounds`: each has its events run, undone and committed.
    fn left_after(rounds: impl IntoIterator<Item = [u64; 3]>) -> u64 {
        let (mut budget, mut counters) = (Budget::new(Terms::Loose, 1), Counters::default());
        let mut limit = budget.advance(&counters, &counters);
        for [executed, rolled_back, committed] in rounds {
            counters.add(&Counters { executed, rolled_back, committed, ..Counters::default() });
            limit = budget.advance(&counters, &counters);
        }
        limit - counters.executed
    }

    #[test]
    fn a_healthy_run_saves_up_only_so_much() {
        assert_eq!(left_after([[1000, 0, 1000]; 500].into_iter().chain([[0; 3]])), 1 << 22);
    }

    #[test]
    fn only_rounds_that_undo_their_work_and_commit_nothing_cost_the_savings() {
        assert_eq!(left_after([[2, 2, 0]; 31]), 65_536 - 62);
        assert_eq!(left_after([[2, 2, 0]; 32]), 0);
        assert_eq!(left_after([[10, 1, 0]; 100]), 65_536 - 1000);
    }
}
