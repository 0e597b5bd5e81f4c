//! One LP's spins, with ghost borders and its share of the totals.
//!
//! Invariant: once the messages of an instant have run, every ghost equals the spin that it
//! mirrors, and the shares of all LPs add up to the totals of the whole lattice.

use super::{IsingModel, Parameters, Start, flips::Change};
use crate::lattice::{Block, CellIndex, LastChange, Site, take_sample};
use backspin_kernel::{Context, LoggedVec, Model, state};
use serde::{Deserialize, Serialize};
use std::ops::{AddAssign, Deref};

state! {
    /// An LP's share of the totals. A flip is booked whole by the LP that makes it, so the lattice
    /// is never scanned.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
    #[non_exhaustive]
    pub struct Counts {
        /// Trials, accepted or not.
        pub trials: u64,
        /// Flips.
        pub flips: u64,
        /// Σ s s′ over the bonds.
        pub bonds: i64,
        /// Σ s over the sites.
        pub spins: i64,
    }
}

impl Counts {
    /// Books the flip of a spin that was `spin` (±1), whose neighbours sum to `neighbours`.
    #[inline]
    pub(super) fn book_flip(&mut self, spin: i64, neighbours: i64) {
        self.flips += 1;
        self.bonds -= 2 * spin * neighbours;
        self.spins -= 2 * spin;
    }

    #[inline(always)]
    pub(super) fn book(&mut self, trials: u64, change: Change) {
        let [flips, bonds, spins] = change.unpack();
        self.trials += trials;
        self.flips += flips as u64;
        self.bonds += bonds;
        self.spins += spins;
    }
}

impl AddAssign for Counts {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        self.trials += other.trials;
        self.flips += other.flips;
        self.bonds += other.bonds;
        self.spins += other.spins;
    }
}

/// A message to an Ising LP.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Event {
    /// A spin that the LP mirrors has flipped.
    #[doc(hidden)]
    Flipped(Site),
    /// The sample with this number is due.
    #[doc(hidden)]
    Sample(u64),
}

state! {
    /// The state of an Ising LP.
    #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
    pub struct Spins {
        /// 1 for up and 0 for down, in each cell of the block.
        pub(super) spins: LoggedVec<u8>,
        pub(super) counts: Counts,
        /// The cell of the last flip on a border.
        #[serde(skip)]
        pub(super) last_flip: LastChange<u32>,
    }
}

impl Spins {
    pub(super) fn new(parameters: &Parameters, block: &Block, seed: u64) -> Self {
        let mut spins = vec![u8::from(parameters.start == Start::Up); block.cell_count()];
        if parameters.start == Start::Random {
            let mut cells = spins.iter_mut();
            block.stored_sites().for_each(|site| {
                cells
                    .next()
                    .into_iter()
                    .for_each(|it| *it = parameters.starts_up(site, seed).into());
            });
        }
        let (mut counts, strides) = (Counts::default(), BondStrides::new(parameters, block));
        let spin = |cell: usize| 2 * i64::from(spins[cell]) - 1;
        block.positions().map(|position| block.cell_at(position).index()).for_each(|cell| {
            counts.spins += spin(cell);
            counts.bonds +=
                spin(cell) * strides.iter().map(|stride| spin(cell + stride)).sum::<i64>();
        });
        Self::of(spins.into(), counts)
    }

    pub(super) fn of(spins: LoggedVec<u8>, counts: Counts) -> Self {
        Self { spins, counts, last_flip: LastChange::default() }
    }

    /// Flips every copy of `site` that is stored here.
    #[inline(never)]
    pub(super) fn flip_copies(&mut self, block: &Block, site: Site) {
        block.for_each_copy(site, |cell| self.spins[cell.index()] ^= 1);
    }

    /// Call this after taking in another LP's flip of `site`. If a spin beside it flipped here at the
    /// same instant, the bond between them is as it was, but both LPs have booked its reversal. So
    /// each takes its own back.
    #[inline(always)]
    pub(super) fn mend_tie<M: IsingModel>(&mut self, model: &M, site: Site, context: &Context<M>) {
        if let Some(own) = self.last_flip.tied_with(context) {
            std::hint::cold_path();
            let block = model.lattice().block(context.lp());
            let (own, strides) = (own as usize, BondStrides::new(model.parameters(), block));
            block.for_each_copy(site, |ghost| {
                if strides.contains(&own.abs_diff(ghost.index())) {
                    self.counts.bonds +=
                        if self.spins[own] == self.spins[ghost.index()] { 2 } else { -2 };
                }
            });
        }
    }

    pub(super) fn is_up(&self, cell: CellIndex) -> bool {
        self.spins[cell.index()] == 1
    }

    /// Outputs sample number `index`, and schedules the next.
    pub(super) fn sample<M>(&self, index: u64, parameters: &Parameters, context: &mut Context<M>)
    where
        M: Model<Event = Event, Output = Counts>,
    {
        take_sample(context, self.counts, index, parameters.sample_every, Event::Sample);
    }
}

/// The step in storage along each axis that has bonds.
#[derive(Clone, Copy)]
pub(super) struct BondStrides {
    steps: [usize; 3],
    axes: usize,
}

impl BondStrides {
    pub fn new(parameters: &Parameters, block: &Block) -> Self {
        let mut strides = Self { steps: [0; 3], axes: 0 };
        for axis in (0..3).filter(|&axis| parameters.shape.sides()[axis] > 1) {
            strides.steps[strides.axes] = block.strides()[axis] as usize;
            strides.axes += 1;
        }
        strides
    }
}

impl Deref for BondStrides {
    type Target = [usize];

    #[inline(always)]
    fn deref(&self) -> &[usize] {
        &self.steps[..self.axes]
    }
}
