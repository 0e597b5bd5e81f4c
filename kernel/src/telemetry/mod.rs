//! What a run records about itself: the same on threads, under MPI and on an emulated cluster.
//!
//! Invariant: none of it is touched for an event that goes well, and its memory does not grow
//! with the length of the run.

mod cycles;
mod episodes;
mod histogram;
mod monitor;
mod rollbacks;
mod series;
mod stopwatch;

pub use cycles::CycleStatistics;
pub use episodes::Episode;
pub use histogram::{Bin, Histogram};
pub use rollbacks::{Blame, LpCounts, RollbackLengths};
pub use series::WorkerSample;
pub use stopwatch::{Activity, Span, TimeSplit};

pub(crate) use monitor::{Findings, Monitor, Tally};
pub(crate) use rollbacks::{Cause, Rollback, RollbackLog};
pub(crate) use series::{Sampler, WindowSize};
pub(crate) use stopwatch::Stopwatch;

/// Where the time of a run went. After a resume it covers only the part since.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Telemetry {
    /// Each worker's time, in order of worker.
    pub times: Vec<TimeSplit>,
    /// Up to 512 instants of the run, with one row for each worker at each.
    pub samples: Vec<WorkerSample>,
    /// One row for each LP, in order. Under MPI, those that
    /// [`Observer::lp_counts`](crate::Observer::lp_counts) keeps, which by default are all.
    pub lps: Vec<LpCounts>,
    /// The events undone by each rollback.
    pub rollback_lengths: RollbackLengths,
    /// The rollbacks that each straggler led to, its own included.
    pub cascade_sizes: Histogram,
    /// The longest chain of antimessage rollbacks that each straggler led to.
    pub cascade_depths: Histogram,
    /// Who rolled back whom.
    pub blame: Vec<Blame>,
    /// The LPs in each group of `blame`: 1 unless the model has more than 128.
    pub lps_per_blame_group: u32,
    /// Thrashing episodes, in order: the 256 longest if there were more.
    pub episodes: Vec<Episode>,
    /// Only under synchronous relaxation.
    pub cycles: Option<CycleStatistics>,
    /// Only at [`TelemetryLevel::Trace`](crate::TelemetryLevel::Trace), by worker and then by time.
    pub trace: Vec<Span>,
    /// Whether the trace reached its bound before the run ended.
    pub trace_is_truncated: bool,
}

impl Telemetry {
    /// The time of all workers together.
    pub fn total_time(&self) -> TimeSplit {
        self.times.iter().fold(TimeSplit::default(), |sum, &times| sum + times)
    }
}
