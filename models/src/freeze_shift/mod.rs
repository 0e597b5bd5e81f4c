//! The freeze-and-shift engine (Shchur and Novotny), for automata with a clock for each site.
//!
//! In a phase, each block runs alone: a site updates when no site that it could meet is due
//! earlier, and the block's border stands still. Then the partition shifts by half a block, which
//! puts the borders inside. There is no message, no history and no rollback.
//!
//! The kernel's digest and snapshots include the number of each LP's events, which this engine
//! does not have. So its digest differs from theirs, and it neither makes nor resumes a snapshot.
//!
//! Invariant: the lattice, the samples and the final states are those of the sequential engine.

mod block;
mod coordinator;
mod tiles;

use crate::{
    ParameterError,
    automata::{Automaton, Cellular, Clock, SitesOf, Totals},
};
use backspin_kernel::{Control, Error, LpId, Observer, Settings, Summary};
use serde::Serialize;
use std::{fmt, num::NonZero, str::FromStr};
use tiles::Geometry;

/// How long the blocks run between two shifts. It never changes the result.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Phase {
    /// Until the sites reach a time a little ahead of the slowest, which tunes itself: `auto`.
    #[default]
    Auto,
    /// This many steps, in each of which every site that may update does so once.
    Steps(NonZero<u64>),
    /// Until no site can update: `frozen`.
    UntilFrozen,
}

impl FromStr for Phase {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match text.trim().to_ascii_lowercase().as_str() {
            "auto" => Ok(Self::Auto),
            "frozen" => Ok(Self::UntilFrozen),
            steps => steps.parse().map(Self::Steps).map_err(|_| {
                Error::Settings(format!(
                    "`{text}` is not a phase length; use auto, frozen or 1 or more steps"
                ))
            }),
        }
    }
}

impl fmt::Display for Phase {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Auto => formatter.write_str("auto"),
            Self::UntilFrozen => formatter.write_str("frozen"),
            Self::Steps(steps) => steps.fmt(formatter),
        }
    }
}

/// What the phases of a run came to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PhaseStatistics {
    /// Phases, each followed by a shift.
    pub phases: u64,
    /// The steps of each phase's longest-running block, summed.
    pub steps: u64,
    /// The mean share of the sites that update in a step.
    pub utilization: f64,
    /// The updates, as a share of what the workers would make if each kept up with the busiest.
    pub balance: f64,
}

/// The final states of a run, and what it cost.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Outcome<State> {
    /// Each LP's final state, in order.
    pub states: Vec<(LpId, State)>,
    /// Its events are site updates. Its digest is that of the states alone, and so is not the
    /// digest of the kernel's engines.
    pub summary: Summary,
    /// The engine's own figures.
    pub statistics: PhaseStatistics,
}

/// The freeze-and-shift engine, set up for one model. The model's LPs are the blocks.
#[derive(Debug)]
pub struct FreezeShift<'a, A: Automaton, O = Totals<<A as Automaton>::Sums>> {
    model: &'a Cellular<A, O>,
    geometry: Geometry,
    phase: Phase,
}

impl<'a, A: Automaton, O: From<Totals<A::Sums>>> FreezeShift<'a, A, O> {
    /// Checks that the model has a clock for each site, and blocks that are wide enough.
    pub fn new(model: &'a Cellular<A, O>) -> Result<Self, ParameterError> {
        let geometry = match model.setup().clock {
            Clock::Site => Geometry::new(model),
            Clock::Lp => Err("it needs a clock for each site; choose the site clock".to_owned()),
        };
        let geometry = geometry.map_err(|why| ParameterError(refusal(&why)))?;
        Ok(Self { model, geometry, phase: Phase::default() })
    }

    /// Sets how long the blocks run between two shifts.
    #[must_use]
    pub fn with_phase(self, phase: Phase) -> Self {
        Self { phase, ..self }
    }

    /// Checks the settings, and runs nothing.
    pub fn validate(&self, settings: &Settings) -> Result<(), Error> {
        if settings.cluster.is_some() {
            let why = "it runs on threads, not on an emulated cluster; leave the cluster out";
            return Err(Error::Settings(refusal(why)));
        }
        settings.validate()
    }

    /// Runs to the end, or until `control` stops it. Of the settings it reads the end, the seed and
    /// the workers.
    ///
    /// `observer` gets each LP's output at each sample time, and no snapshot. After each phase, it
    /// hears the time that every site has reached, and the updates made.
    pub fn run(
        &self,
        settings: &Settings,
        control: &Control,
        observer: &mut dyn Observer<O>,
    ) -> Result<Outcome<SitesOf<A>>, Error> {
        self.validate(settings)?;
        coordinator::run(self, settings, control, observer)
    }
}

fn refusal(why: &str) -> String {
    format!("freeze-and-shift cannot run this: {why}")
}
