//! One horizon, advanced a step at a time. The settings and the run's number fix its whole history.

use std::fmt;

use rand::{Rng, SeedableRng};
use serde::Serialize;

use super::blocks::Blocks;
use super::lattice::Lattice;
use super::minima::Minima;
use super::noise::Stream;
use super::{Error, Noise, Scheme, Settings};

/// Every clock at one step.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Profile {
    /// The steps taken so far.
    pub step: u64,
    /// Clocks along each axis.
    pub sides: Vec<usize>,
    /// The clocks, with the first axis varying fastest.
    pub times: Vec<f64>,
}

enum Rule {
    Minima(Minima),
    Blocks(Blocks),
}

/// One horizon, which starts flat at time 0.
pub struct Horizon {
    lattice: Lattice,
    rule: Rule,
    noise: Noise,
    stream: Stream,
    steps: u64,
}

impl fmt::Debug for Horizon {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        (formatter.debug_struct("Horizon").field("sides", &self.lattice.sides))
            .field("steps", &self.steps)
            .finish_non_exhaustive()
    }
}

impl Horizon {
    /// The horizon that [`measure`](super::measure) follows as run number `run`, counted from 0.
    pub fn new(settings: &Settings, run: usize) -> Result<Self, Error> {
        settings.validate()?;
        Ok(Self::from_valid(settings, run))
    }

    pub(super) fn from_valid(settings: &Settings, run: usize) -> Self {
        // Scrambled first, so that ensembles with nearby seeds share no run.
        let base = Stream::seed_from_u64(settings.seed).next_u64();
        let mut stream = Stream::seed_from_u64(base.wrapping_add(run as u64));
        let lattice = Lattice::new(settings.clock_sides());
        let rule = match settings.scheme {
            Scheme::SingleSite | Scheme::BlockClock { .. } => {
                Rule::Minima(Minima::new(settings, &lattice, &mut stream))
            }
            Scheme::SiteClocks { .. } | Scheme::FreezeShift { .. } => {
                Rule::Blocks(Blocks::new(settings, &lattice))
            }
        };
        Self { lattice, rule, noise: settings.noise, stream, steps: 0 }
    }

    /// Takes one parallel step, and returns how many processors updated a site.
    pub fn step(&mut self) -> u64 {
        self.steps += 1;
        match &mut self.rule {
            Rule::Minima(rule) => rule.step(&mut self.lattice, self.noise, &mut self.stream),
            Rule::Blocks(rule) => rule.step(&mut self.lattice, self.noise, &mut self.stream),
        }
    }

    /// The steps taken so far.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// Whether no site can advance until the blocks shift.
    pub fn is_frozen(&self) -> bool {
        matches!(&self.rule, Rule::Blocks(rule) if rule.is_frozen())
    }

    /// The mean of the clocks, and their variance w².
    pub fn mean_and_width_squared(&self) -> (f64, f64) {
        self.lattice.moments()
    }

    /// A copy of every clock.
    pub fn profile(&self) -> Profile {
        let times = self.lattice.sites().map(|site| self.lattice.times[site]).collect();
        Profile { step: self.steps, sides: self.lattice.sides.clone(), times }
    }
}
