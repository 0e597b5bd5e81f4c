//! The emulated cluster: one thread drives the real workers under an emulated wall clock.
//!
//! Invariant: the processor whose clock is earliest always steps next, and the timing seed fixes
//! every delay, so a run repeats exactly. Rollbacks come from the real protocol.

mod agenda;
mod network;
mod processor;
mod profile;
mod sabotage;

pub use profile::{Profile, Stall};
pub use sabotage::Sabotage;

use crate::{
    Error, Model, Observer, Outcome, WorkerId,
    plan::Plan,
    transport::Collector,
    worker::{Rhythm, Step, Worker},
};
use network::Network;

/// An emulated cluster. It has as many processors as the settings have workers.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cluster {
    /// What things cost on it.
    pub profile: Profile,
    /// Fixes its jitter and stalls, and has no effect on the trajectory. Default: 1.
    pub timing_seed: u64,
    #[doc(hidden)]
    pub sabotage: Option<Sabotage>,
}

impl Cluster {
    /// A cluster with the costs of `profile`.
    pub fn new(profile: Profile) -> Self {
        Self { profile, timing_seed: 1, sabotage: None }
    }

    /// Sets the field `timing_seed`.
    #[must_use]
    pub fn timing_seed(self, timing_seed: u64) -> Self {
        Self { timing_seed, ..self }
    }
}

pub(crate) fn run<M: Model>(
    plan: &Plan<M>,
    cluster: &Cluster,
    observer: &mut dyn Observer<M::Output>,
) -> Result<Outcome<M::State>, Error> {
    let mut collector = Collector::new(plan, observer);
    let profile = &cluster.profile;
    let gvt_period = (plan.settings.gvt_period.map(|period| period.as_secs_f64()))
        .or(Some(profile.gvt_period_seconds).filter(|&seconds| seconds > 0.0));
    let late_gvt = profile.late_gvt && gvt_period.is_some();
    let slice = profile.poll_events;
    let rhythm =
        Rhythm { slice, quiet_slice: slice, singly: 1, gvt_period, late_gvt, free_clock: true };
    let count = plan.placement.workers();
    let mut workers: Vec<_> =
        (0..count).map(|id| Worker::new(plan, WorkerId(id), rhythm)).collect();
    let mut network = Network::new(cluster, count, plan.control);
    let mut running = count;
    while running > 0 {
        let id = network.wake_next().ok_or_else(|| {
            Error::Kernel("every processor waits, and nothing is in transit".to_owned())
        })?;
        let step = workers[id.index()].step(&mut network);
        running -= u32::from(matches!(step, Step::Done));
        network.rest(step);
        if let Some(dispatch) = network.dispatch.take() {
            collector.accept(dispatch);
        }
    }
    let mut outcome = collector.finish(workers.into_iter().map(Worker::finish))?;
    outcome.summary.emulated_seconds = Some(network.latest_clock().0);
    Ok(outcome)
}
