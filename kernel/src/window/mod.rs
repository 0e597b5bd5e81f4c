//! Optimism control: policies that choose the window while a run goes on.

mod auto;

pub(crate) use auto::{AutoWindow, NARROWEST};

use crate::{telemetry::TimeSplit, transport::Report};

/// Chooses the window after each GVT round. Install one with [`Window::policy`](crate::Window::policy).
///
/// Every worker runs its own clone on the same figures, so a policy that depends on nothing else
/// gives them all the same window. Whatever it chooses, the trajectory is the same.
///
/// ```
/// use backspin_kernel::{GvtRound, Settings, Window, WindowPolicy};
///
/// /// Keeps the share of undone events near a fifth.
/// #[derive(Clone)]
/// struct Thrifty(f64);
///
/// impl WindowPolicy for Thrifty {
///     fn next_window(&mut self, round: &GvtRound) -> f64 {
///         self.0 *= if 5 * round.rolled_back > round.executed { 0.95 } else { 1.05 };
///         self.0 = self.0.clamp(1.0, 1e6);
///         self.0
///     }
/// }
///
/// let settings = Settings::until(100.0).window(Window::policy(Thrifty(1000.0)));
/// ```
pub trait WindowPolicy: Send {
    /// The window for the next round, in mean events per LP. The first call, before any event has
    /// run, gets a round of zeros.
    fn next_window(&mut self, round: &GvtRound) -> f64;
}

/// What happened in one GVT round, summed over the workers.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct GvtRound {
    /// Its length, real or emulated.
    pub seconds: f64,
    /// Events committed by the round before it.
    pub committed: u64,
    /// Events run.
    pub executed: u64,
    /// Events undone.
    pub rolled_back: u64,
    /// How the workers spent it.
    pub times: TimeSplit,
    /// The number of workers.
    pub workers: u32,
    /// The number of LPs.
    pub lps: u32,
}

impl GvtRound {
    /// Lengthens this round by the one after it.
    fn add(&mut self, next: &Self) {
        self.seconds += next.seconds;
        self.committed += next.committed;
        self.executed += next.executed;
        self.rolled_back += next.rolled_back;
        self.times = self.times + next.times;
    }
}

/// Turns running totals into rounds.
pub(crate) struct RoundMeter {
    blank: GvtRound,
    previous: Option<GvtRound>,
}

impl RoundMeter {
    pub fn new(workers: u32, lps: u32) -> Self {
        Self { blank: GvtRound { workers, lps, ..GvtRound::default() }, previous: None }
    }

    pub fn read(&mut self, total: &Report, committed: u64) -> GvtRound {
        let now = GvtRound {
            seconds: total.clock.0,
            committed,
            executed: total.counters.executed,
            rolled_back: total.counters.rolled_back,
            times: total.times,
            ..self.blank
        };
        self.previous.replace(now).map_or(self.blank, |before| GvtRound {
            seconds: now.seconds - before.seconds,
            committed: now.committed.saturating_sub(before.committed),
            executed: now.executed - before.executed,
            rolled_back: now.rolled_back - before.rolled_back,
            times: now.times - before.times,
            ..self.blank
        })
    }
}
