//! What synchronous relaxation records about its cycles.

use super::Histogram;
use serde::{Deserialize, Serialize};

/// The cycles of a run under synchronous relaxation. Its time at barriers is the blocked time.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct CycleStatistics {
    histogram: Histogram,
    iterations: u64,
    mean_events: f64,
    greatest_events: f64,
    span: f64,
}

impl CycleStatistics {
    /// The number of cycles.
    pub fn count(&self) -> u64 {
        self.histogram.count()
    }

    /// The iterations of each cycle, the first included.
    pub fn iterations(&self) -> &Histogram {
        &self.histogram
    }

    /// The mean of [`iterations`](Self::iterations).
    pub fn iterations_per_cycle(&self) -> f64 {
        self.per_cycle(self.iterations as f64)
    }

    /// The mean number of events that a worker commits in a cycle.
    pub fn events_per_cycle(&self) -> f64 {
        self.per_cycle(self.mean_events)
    }

    /// The mean length of a cycle, in virtual time.
    pub fn mean_length(&self) -> f64 {
        self.per_cycle(self.span)
    }

    /// How many more events the busiest worker of a cycle has than the mean worker, as a share of
    /// the mean (Shim and Amar).
    pub fn extreme_fluctuation(&self) -> f64 {
        if self.mean_events > 0.0 { self.greatest_events / self.mean_events - 1.0 } else { 0.0 }
    }

    pub(crate) fn record(&mut self, iterations: u32, mean_events: f64, busiest: u64, span: f64) {
        self.histogram.add(u64::from(iterations), 1);
        self.iterations += u64::from(iterations);
        self.mean_events += mean_events;
        self.greatest_events += busiest as f64;
        self.span += span;
    }

    fn per_cycle(&self, sum: f64) -> f64 {
        sum / self.count().max(1) as f64
    }
}
