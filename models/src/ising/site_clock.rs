//! Ising with a clock and a random stream for each site, as a cellular automaton.
//!
//! Invariant: the parameters and the seed fix every flip, whatever the layout.

use super::{Counts, IsingModel, Parameters, busy_work};
use crate::{
    ParameterError,
    automata::{Automaton, Cellular, Neighbourhood, Patch, Setup, Timing, Totals},
    lattice::{CellIndex, Decomposition, Site},
};
use backspin_kernel::{RandomStream, SmallRandom};

/// The Ising model with a clock for each site.
pub type SiteClockIsing = Cellular<SpinFlip, Counts>;

/// One trial of one spin, which is `true` when up.
#[derive(Clone, Debug)]
pub struct SpinFlip {
    parameters: Parameters,
    /// The flip probability, by spin and by neighbours up.
    probabilities: [[f64; 7]; 2],
}

impl Automaton for SpinFlip {
    type Cell = bool;
    /// Σ s and Σ s s′.
    type Sums = [i64; 2];

    fn neighbourhood(&self) -> Neighbourhood {
        Neighbourhood::VonNeumann(1)
    }

    fn timing(&self) -> Timing<Self> {
        Timing::Poisson(1.0)
    }

    fn start(&self, site: Site, seed: u64, _: &mut SmallRandom) -> bool {
        self.parameters.starts_up(site, seed)
    }

    #[inline]
    fn update(&self, here: &mut Patch<bool>, random: &mut SmallRandom) {
        let up_neighbours = here.neighbours().filter(|&is_up| is_up).count();
        if random.uniform() < self.probabilities[usize::from(here.cell())][up_neighbours] {
            here.set(!here.cell());
        }
        if self.parameters.work > 0 {
            busy_work(self.parameters.work);
        }
    }

    #[inline]
    fn measure(&self, is_up: bool) -> [i64; 2] {
        [if is_up { 1 } else { -1 }, 0]
    }

    #[inline]
    fn measure_bond(&self, is_up: bool, next_is_up: bool) -> [i64; 2] {
        [0, if is_up == next_is_up { 1 } else { -1 }]
    }

    fn work(&self) -> u32 {
        self.parameters.work
    }
}

impl From<Totals<[i64; 2]>> for Counts {
    fn from(Totals { updates, changes, sums: [spins, bonds] }: Totals<[i64; 2]>) -> Self {
        Self { trials: updates, flips: changes, bonds, spins }
    }
}

impl SiteClockIsing {
    /// Checks the parameters and builds the model.
    pub fn from_parameters(parameters: Parameters) -> Result<Self, ParameterError> {
        parameters.decompose()?;
        let mut setup = Setup::new(parameters.shape, parameters.layout);
        setup.sample_every = parameters.sample_every;
        let probabilities = [false, true]
            .map(|is_up| std::array::from_fn(|up| parameters.flip_probability(is_up, up as u32)));
        Self::with_output(SpinFlip { parameters, probabilities }, setup)
    }
}

impl IsingModel for SiteClockIsing {
    fn parameters(&self) -> &Parameters {
        &self.automaton().parameters
    }

    fn lattice(&self) -> &Decomposition {
        Cellular::lattice(self)
    }

    fn counts(&self, state: &Self::State) -> Counts {
        state.totals().into()
    }

    fn is_up(&self, state: &Self::State, cell: CellIndex) -> bool {
        state.cell(cell)
    }
}
