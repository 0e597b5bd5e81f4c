//! The critical path of a run under an ideal protocol (APSE; Overeinder, chapters 4 and 5).
//!
//! Each LP has a processor of its own, every event takes one step, and messages take none. An
//! event can start once its LP's previous event and the event that sent it have finished.
//!
//! Invariant: one pass over the committed events is enough, and only pending messages and a
//! profile of bounded length are remembered.

use crate::{
    Error, Model, Summary,
    key::EventKey,
    lp::{Handlers, Lp},
    sequential::{Due, Probe},
};
use rustc_hash::FxHashMap;

const MOST_BINS: usize = 1024;

/// The parallelism that is in a model, whatever the engine.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Parallelism {
    /// The committed events: the steps that one processor needs.
    pub events: u64,
    /// The longest chain of events that depend on each other: the steps that any number needs.
    pub critical_path: u64,
    /// The mean number of busy processors, over consecutive stretches of the ideal run.
    pub profile: Vec<f64>,
    /// The steps in each stretch of `profile`. The last may be shorter.
    pub steps_per_bin: u64,
    /// The sequential run that was analysed.
    pub summary: Summary,
}

impl Parallelism {
    /// Events for each step of the critical path: the greatest possible speed-up. 0 without events.
    pub fn average(&self) -> f64 {
        self.events as f64 / self.critical_path.max(1) as f64
    }
}

pub(crate) struct CriticalPath {
    /// The step at which each LP's latest event finished.
    finished: Vec<u64>,
    /// The step at which each pending message was sent.
    sent: FxHashMap<EventKey, u64>,
    bins: Vec<u64>,
    /// A bin holds 2 to this power steps.
    doublings: u32,
}

impl CriticalPath {
    pub fn new(lps: u32) -> Self {
        Self {
            finished: vec![0; lps as usize],
            sent: FxHashMap::default(),
            bins: Vec::new(),
            doublings: 0,
        }
    }

    pub fn finish(self, summary: Summary) -> Parallelism {
        let critical_path = self.finished.iter().copied().max().unwrap_or(0);
        let steps_per_bin = 1 << self.doublings;
        let profile = (0..).zip(&self.bins).map(|(bin, &events)| {
            events as f64 / (critical_path - bin * steps_per_bin).min(steps_per_bin) as f64
        });
        let events = self.bins.iter().sum();
        Parallelism { events, critical_path, profile: profile.collect(), steps_per_bin, summary }
    }

    fn count(&mut self, step: u64) {
        if (step >> self.doublings) as usize == MOST_BINS {
            self.bins = self.bins.chunks(2).map(|pair| pair.iter().sum()).collect();
            self.doublings += 1;
        }
        // A step is at most one after the latest so far.
        match self.bins.get_mut((step >> self.doublings) as usize) {
            Some(events) => *events += 1,
            None => self.bins.push(1),
        }
    }
}

impl<M: Model> Probe<M> for CriticalPath {
    fn run(
        &mut self,
        handlers: &mut Handlers<M>,
        lp: &mut Lp<M>,
        due: Due<M::Event>,
    ) -> Result<(), Error> {
        due.run(handlers, lp)?;
        let Due { lp: id, key, message } = due;
        // An alarm was set by its own LP, and the first messages were sent before step 0.
        let sent = message.and_then(|_| self.sent.remove(&key)).unwrap_or(0);
        let start = self.finished[id.index()].max(sent);
        self.finished[id.index()] = start + 1;
        self.count(start);
        let to_others = handlers.actions.sends.iter().filter(|sent| sent.target != id);
        self.sent.extend(to_others.map(|sent| (sent.key(), start + 1)));
        Ok(())
    }
}
