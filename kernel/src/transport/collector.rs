//! Puts the workers' committed output back in event order for the observer, and their final
//! states together as the outcome.

use super::Dispatch;
use crate::{
    Counters, Digest, Error, LpId, Model, Observer, Outcome, Progress, SavedLp, SnapshotHeader,
    StopReason, Summary, VirtualTime,
    digest::Hasher,
    key::EventKey,
    plan::Plan,
    telemetry::{Findings, Monitor, Tally},
};
use serde::{Deserialize, Serialize};
use std::time::Instant;

/// What workers have for the observer.
#[derive(Serialize, Deserialize)]
pub(crate) struct Parcel<Output> {
    pub outputs: Vec<(EventKey, Output)>,
    /// Inside the outputs.
    pub heap_bytes: usize,
    pub findings: Findings,
    /// The run has come to rest, for good or for a snapshot.
    pub pause: Option<Pause>,
    /// These stay in their own process.
    #[serde(skip)]
    pub saved: Vec<SavedLp>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Pause {
    pub time: VirtualTime,
    pub snapshot: bool,
}

impl<Output> Default for Parcel<Output> {
    fn default() -> Self {
        Self {
            outputs: Vec::new(),
            heap_bytes: 0,
            findings: Findings::default(),
            pause: None,
            saved: Vec::new(),
        }
    }
}

impl<Output> Parcel<Output> {
    pub fn append(&mut self, other: &mut Self) {
        self.outputs.append(&mut other.outputs);
        self.heap_bytes += std::mem::take(&mut other.heap_bytes);
        self.findings.append(&mut other.findings);
        self.pause = other.pause.take().or(self.pause);
        self.saved.append(&mut other.saved);
    }

    pub fn pause_at(&mut self, time: VirtualTime, snapshot: bool) {
        self.pause = Some(Pause { time, snapshot });
    }

    /// What it holds, in small items. Heap memory counts as the items that would fill it.
    pub fn items(&self) -> usize {
        const ITEM_BYTES: usize = 64;
        self.outputs.len() + self.heap_bytes / ITEM_BYTES + self.findings.items()
    }
}

/// What a worker leaves when the run is over, apart from its LPs' states.
#[derive(Serialize, Deserialize)]
pub(crate) struct Harvest {
    pub stop: StopReason,
    pub committed_time: VirtualTime,
    pub digest: Digest,
    pub tally: Tally,
}

/// All that a worker leaves.
pub(crate) type Yield<State> = Result<(Harvest, Vec<(LpId, State)>), Error>;

pub(crate) struct Collector<'a, Output> {
    observer: &'a mut dyn Observer<Output>,
    origin: SnapshotHeader,
    hasher: Hasher,
    outputs: Result<Digest, Error>,
    counters: Counters,
    monitor: Monitor,
    started: Instant,
}

impl<'a, Output: Serialize> Collector<'a, Output> {
    pub fn new<M: Model>(plan: &Plan<M>, observer: &'a mut dyn Observer<Output>) -> Self {
        let origin = plan.origin();
        Self {
            observer,
            origin,
            hasher: Hasher::default(),
            outputs: Ok(origin.outputs),
            counters: origin.counters,
            monitor: Monitor::new(plan.placement.workers()),
            started: Instant::now(),
        }
    }

    pub fn accept(&mut self, mut dispatch: Dispatch<Output>) {
        let saved = std::mem::take(&mut dispatch.parcel.saved);
        self.accept_parts(dispatch, &mut saved.into_iter());
    }

    /// The same, with the LPs of a snapshot apart from the parcel.
    pub fn accept_parts(
        &mut self,
        Dispatch { total, mut parcel }: Dispatch<Output>,
        saved: &mut dyn Iterator<Item = SavedLp>,
    ) {
        // The sort is stable, which keeps the outputs of one event in order.
        parcel.outputs.sort_by_key(|&(key, _)| key);
        for (key, output) in parcel.outputs {
            self.output(key, output);
        }
        self.monitor.accept(parcel.findings);
        self.counters = total.counters;
        tracing::debug!(gvt = %total.gvt, committed = total.counters.committed, "progress");
        self.observer.progress(&Progress { gvt: total.gvt, counters: total.counters });
        if let (Some(Pause { time, snapshot: true }), Ok(outputs), None) =
            (parcel.pause, &self.outputs, &total.failure)
        {
            let header = self.origin.at(time, total.last_committed, total.counters, *outputs);
            self.observer.snapshot_parts(header, saved);
        }
    }

    /// Takes the next output in event order.
    pub fn output(&mut self, key: EventKey, output: Output) {
        if let Ok(earlier) = self.outputs {
            self.outputs = self.hasher.output(earlier, key.time(), &output);
        }
        self.observer.output(key.time(), output);
    }

    /// Takes what every worker left, in order of worker.
    pub fn finish<State>(
        self,
        yields: impl IntoIterator<Item = Yield<State>>,
    ) -> Result<Outcome<State>, Error> {
        let (mut harvests, mut states) = (Vec::new(), Vec::new());
        for result in yields {
            let (harvest, mut own) = result?;
            harvests.push(harvest);
            states.append(&mut own);
        }
        let Harvest { stop, committed_time, .. } = harvests[0];
        let digest = harvests.iter().fold(self.outputs?, |sum, it| sum.merge(it.digest));
        let workers = harvests.len() as u32;
        let telemetry = self.monitor.finish(harvests.into_iter().map(|harvest| harvest.tally));
        states.sort_unstable_by_key(|&(lp, _)| lp);
        let summary = Summary {
            stop,
            committed_time,
            digest,
            counters: self.counters,
            resumed_events: 0,
            wall_time: self.started.elapsed(),
            emulated_seconds: None,
            workers,
            telemetry,
        };
        Ok(Outcome { states, summary })
    }
}
