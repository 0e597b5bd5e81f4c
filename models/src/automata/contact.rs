//! The contact process: an infected site recovers at rate 1, and a healthy one is infected at
//! rate λ times the share of its nearest neighbours that are infected.

mod extinction;

use super::{Automaton, Cellular, Clock, Neighbourhood, Patch, Setup, Timing, Totals};
use crate::{
    error::{ParameterError, within},
    lattice::{Gatherer, Shape, Site},
    statistics::{Estimate, SteadySeries, nominal_time},
};
use backspin_kernel::{RandomStream, SmallRandom, VirtualTime};
use serde::{Deserialize, Serialize};

/// The λ below which the infection dies out on an infinite lattice, in 1, 2 and 3 dimensions.
pub const CRITICAL_INFECTION: [f64; 3] = [3.297_848, 1.648_77, 1.316_86];

/// The contact process on a lattice. Its sum is the number of infected sites.
pub type ContactProcess = Cellular<Infection>;

/// The parameters of the contact process.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Parameters {
    /// The lattice.
    pub shape: Shape,
    /// The blocks along each axis; each is an LP.
    pub layout: Shape,
    /// λ. Default: [`CRITICAL_INFECTION`] for the lattice's dimension.
    pub infection: f64,
    /// The chance that a site is infected at time 0. Default: 1.
    pub density: f64,
    /// Default: one for each LP.
    pub clock: Clock,
    /// The time between samples, the first of which is at time 0. Default: 1.
    pub sample_every: f64,
}

impl Parameters {
    /// The default parameters for a lattice of `shape` in `layout` blocks.
    pub fn new(shape: Shape, layout: Shape) -> Self {
        let dimension = shape.sides().iter().filter(|&&side| side > 1).count();
        let infection = CRITICAL_INFECTION[dimension.max(1) - 1];
        Self { shape, layout, infection, density: 1.0, clock: Clock::Lp, sample_every: 1.0 }
    }
}

/// The rule of the contact process. A cell is `true` when it is infected.
#[derive(Clone, Debug)]
pub struct Infection(Parameters);

impl Infection {
    /// Updates come at the greatest rate of any change, and are thinned to the true one.
    fn rate(&self) -> f64 {
        self.0.infection.max(1.0)
    }

    /// Whether this update infects or heals the site, in a lattice of any kind of cell.
    #[inline]
    fn changes<C: Copy>(
        &self,
        here: &Patch<C>,
        is_infected: impl Fn(C) -> bool,
        random: &mut SmallRandom,
    ) -> bool {
        let infected = here.neighbours().filter(|&cell| is_infected(cell)).count();
        let share = infected as f64 / here.offsets().len().max(1) as f64;
        let rate = if is_infected(here.cell()) { 1.0 } else { self.0.infection * share };
        random.uniform() * self.rate() < rate
    }
}

impl Automaton for Infection {
    type Cell = bool;
    type Sums = i64;

    fn neighbourhood(&self) -> Neighbourhood {
        Neighbourhood::VonNeumann(1)
    }

    fn timing(&self) -> Timing<Self> {
        Timing::Poisson(self.rate())
    }

    fn start(&self, _: Site, _: u64, random: &mut SmallRandom) -> bool {
        random.uniform() < self.0.density
    }

    #[inline]
    fn update(&self, here: &mut Patch<bool>, random: &mut SmallRandom) {
        if self.changes(here, |is_infected| is_infected, random) {
            here.set(!here.cell());
        }
    }

    #[inline]
    fn measure(&self, is_infected: bool) -> i64 {
        is_infected.into()
    }
}

impl ContactProcess {
    /// Checks the parameters and builds the model.
    pub fn from_parameters(parameters: Parameters) -> Result<Self, ParameterError> {
        let Parameters { shape, layout, infection, density, clock, sample_every } = parameters;
        within("infection", infection, 0.0, 1e6)?;
        within("density", density, 0.0, 1.0)?;
        Self::new(Infection(parameters), Setup { shape, layout, clock, sample_every })
    }

    /// What it simulates.
    pub fn parameters(&self) -> &Parameters {
        &self.automaton().0
    }
}

/// The whole lattice at one instant.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Observation {
    /// The share of the sites that are infected.
    pub density: f64,
}

impl Observation {
    /// From the sum of all LPs' totals.
    pub fn of(total: Totals<i64>, parameters: &Parameters) -> Self {
        Self { density: total.sums as f64 / parameters.shape.site_count() as f64 }
    }
}

/// Averages over the samples after the warm-up.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Averages {
    /// The number of samples averaged.
    pub samples: u64,
    /// The share of the sites that are infected.
    pub density: Estimate,
    /// The time of the first sample with no infected site, in the warm-up or after it.
    /// [`ContactProcess::extinction_time`] gives the exact time.
    pub extinct_at: Option<f64>,
}

/// Takes the model's output. It can be checkpointed, and its size is bounded.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Measurements {
    gatherer: Gatherer<Totals<i64>>,
    extinct_at: Option<f64>,
    series: SteadySeries,
}

impl Measurements {
    /// Leaves out the samples before the time `warmup`, or else the first fifth of them.
    pub fn new(warmup: Option<f64>) -> Self {
        Self { series: SteadySeries::new(warmup), ..Self::default() }
    }

    /// Takes one LP's output. The last LP's completes an observation.
    pub fn record(
        &mut self,
        parameters: &Parameters,
        time: VirtualTime,
        totals: Totals<i64>,
    ) -> Option<Observation> {
        let total = self.gatherer.add(parameters.layout.site_count() as u32, totals)?;
        let time = nominal_time(time, parameters.sample_every);
        if total.sums == 0 {
            self.extinct_at.get_or_insert(time.get());
        }
        let observation = Observation::of(total, parameters);
        self.series.push(time, &[observation.density]);
        Some(observation)
    }

    /// The averages so far.
    pub fn averages(&self) -> Averages {
        let series = self.series.after_warmup();
        let density = series.estimate(|means| means[0]);
        Averages { samples: series.len(), density, extinct_at: self.extinct_at }
    }
}
