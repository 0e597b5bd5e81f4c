//! The parallel engines, as policies over one worker: each decides only how far it may run, and
//! when it exchanges messages.

mod budget;
mod conservative;
mod density;
mod relaxation;
mod time_warp;

pub(crate) use conservative::Promises;

use crate::{
    Counters, Cycle, Engine, Error, Model, Settings, WorkerId,
    error::require,
    key::EventKey,
    partition::Partition,
    placement::Placement,
    plan::Plan,
    telemetry::{Tally, WindowSize},
    transport::Report,
    worker::Rhythm,
};
use conservative::Wiring;
use relaxation::Cycles;
use time_warp::Throttle;

/// How far a worker may run until the next GVT round.
#[derive(Clone, Copy)]
pub(crate) struct Leash {
    pub before: EventKey,
    /// The most events that it may have in its history, or run in one round.
    pub uncommitted: u64,
    /// What its count of executed events may rise to.
    pub most_executed: u64,
    /// Whether the budget has made the window narrower than its policy wants.
    pub is_narrowed: bool,
    /// It joins the next round after this many events.
    pub pace: u64,
    pub window: WindowSize,
}

impl Leash {
    pub const TIGHT: Self = Self {
        before: EventKey::START,
        uncommitted: 0,
        most_executed: 0,
        is_narrowed: false,
        pace: 0,
        window: WindowSize::NONE,
    };
    /// Rounds this far apart cost little, and the history between them still fits in the cache.
    const SLOWEST_PACE: u64 = 4096;
}

/// What an engine needs to know of the model, found once before the run.
pub(crate) enum Blueprint {
    TimeWarp,
    Relaxation(Cycle),
    Conservative(Wiring),
}

impl Blueprint {
    /// Refuses a model that the engine cannot run.
    pub fn new<M: Model>(
        model: &M,
        settings: &Settings,
        placement: &Placement,
    ) -> Result<Self, Error> {
        Ok(match (settings.engine, settings.cycle) {
            (Engine::Conservative, _) => Self::Conservative(Wiring::new(model, placement)?),
            (Engine::Relaxation, Cycle::Border) => {
                let rate = model.border_rate().unwrap_or(0.0);
                require(rate > 0.0 && rate.is_finite(), || {
                    "the cycle `border` needs the rate at which an LP's border changes, and this \
                     model gives none; use another cycle, such as auto"
                        .to_owned()
                })?;
                // One worker has no neighbour to wait for, and the logarithm of 1 is 0.
                Self::Relaxation(Cycle::Time(f64::from(placement.workers().max(2)).ln() / rate))
            }
            (Engine::Relaxation, cycle) => Self::Relaxation(cycle),
            (Engine::TimeWarp | Engine::Sequential, _) => Self::TimeWarp,
        })
    }
}

pub(crate) enum Scheme {
    TimeWarp(Box<Throttle>),
    Relaxation(Box<Cycles>),
    Conservative(Promises),
}

impl Scheme {
    pub fn new<M: Model>(plan: &Plan<M>, worker: WorkerId, rhythm: Rhythm) -> Self {
        let (workers, lps) = (plan.placement.workers(), plan.model.lp_count());
        match &plan.blueprint {
            Blueprint::TimeWarp => Self::TimeWarp(
                Throttle::new(&plan.settings.window, workers, lps, rhythm.late_gvt).into(),
            ),
            Blueprint::Relaxation(cycle) => {
                Self::Relaxation(Cycles::new(*cycle, workers, lps).into())
            }
            Blueprint::Conservative(wiring) => Self::Conservative(Promises::new(wiring, worker)),
        }
    }

    /// Whether messages between workers move only at barriers.
    #[inline]
    pub fn is_synchronous(&self) -> bool {
        matches!(self, Self::Relaxation(_))
    }

    /// Takes the total of a finished round, and the worker's own counts.
    pub fn advance(&mut self, total: &Report, own: &Counters) -> Leash {
        match self {
            Self::TimeWarp(throttle) => throttle.advance(total, own),
            Self::Relaxation(cycles) => cycles.advance(total, own),
            Self::Conservative(promises) => promises.advance(total),
        }
    }

    pub fn annotate<M: Model>(&self, report: &mut Report, partition: &mut Partition<M>) {
        if let Self::Relaxation(cycles) = self {
            cycles.annotate(report, partition.next_key().time(), &partition.counters);
        }
    }

    pub fn finish(self, tally: &mut Tally) {
        if let Self::Relaxation(cycles) = self {
            tally.cycles = Some(cycles.statistics);
        }
    }
}
