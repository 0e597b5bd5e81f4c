//! How a program watches and steers a run while it goes on.

use crate::{Counters, SavedLp, Snapshot, SnapshotHeader, VirtualTime, telemetry::LpCounts};
use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering::Relaxed},
};

/// Receives what a run commits, on the thread that started the run.
///
/// `()` ignores everything, and a `Vec<(VirtualTime, Output)>` keeps every output. A slow
/// observer slows the run; nothing piles up.
pub trait Observer<Output> {
    /// One committed output. They come in event order, the same under every engine.
    fn output(&mut self, time: VirtualTime, output: Output);

    /// Called now and then: by the kernel's engines, a few times a second.
    fn progress(&mut self, _progress: &Progress) {}

    /// A snapshot, after all the output that precedes it and before any that follows.
    fn snapshot(&mut self, _snapshot: Snapshot) {}

    /// The same, one LP at a time and in no set order. Implement this instead if the LPs of all
    /// MPI ranks do not fit in one rank's memory.
    fn snapshot_parts(&mut self, header: SnapshotHeader, lps: &mut dyn Iterator<Item = SavedLp>) {
        self.snapshot(Snapshot::new(header, lps.collect()));
    }

    /// Under MPI, the counts of every LP when the run is over, in order. Those that it returns
    /// become [`Telemetry::lps`](crate::telemetry::Telemetry::lps). Write them out and return
    /// none, if the counts of all ranks should not be held in one rank's memory.
    fn lp_counts(&mut self, counts: &mut dyn Iterator<Item = LpCounts>) -> Vec<LpCounts> {
        counts.collect()
    }
}

impl<Output> Observer<Output> for () {
    fn output(&mut self, _: VirtualTime, _: Output) {}
}

impl<Output> Observer<Output> for Vec<(VirtualTime, Output)> {
    fn output(&mut self, time: VirtualTime, output: Output) {
        self.push((time, output));
    }
}

/// How far a run has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// Global virtual time: no event before it can be rolled back.
    pub gvt: VirtualTime,
    /// The counts so far. Events not yet committed count as executed only.
    pub counters: Counters,
}

impl Progress {
    /// For an engine outside the kernel.
    pub fn new(gvt: VirtualTime, counters: Counters) -> Self {
        Self { gvt, counters }
    }
}

/// Steers a run from any thread. Clones steer the same run.
#[derive(Clone, Debug, Default)]
pub struct Control(Arc<Flags>);

/// Each flag stands alone and publishes no other data, so relaxed ordering is enough.
#[derive(Debug, Default)]
struct Flags {
    stop: AtomicBool,
    snapshot: AtomicBool,
}

impl Control {
    /// Ends the run soon, with the result that it would have had with that time as its end.
    ///
    /// It cannot be taken back: a later run under this control stops as it starts.
    pub fn stop(&self) {
        self.0.stop.store(true, Relaxed);
    }

    /// Whether [`stop`](Self::stop) has been called.
    pub fn is_stopping(&self) -> bool {
        self.0.stop.load(Relaxed)
    }

    /// Has the run hand a snapshot to its observer soon, and then go on. Only the kernel's own
    /// engines make snapshots.
    pub fn request_snapshot(&self) {
        self.0.snapshot.store(true, Relaxed);
    }

    pub(crate) fn take_snapshot_request(&self) -> bool {
        self.0.snapshot.load(Relaxed) && self.0.snapshot.swap(false, Relaxed)
    }
}
