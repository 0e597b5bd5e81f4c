//! One LP's Poisson stream of trials: when the next comes, and which spin it goes to.

use super::Parameters;
use crate::lattice::{Block, CellIndex};
use backspin_kernel::{Mersenne, RandomStream};

const CACHED_CELLS: usize = 400_000;

#[derive(Clone, Debug)]
pub(super) struct Stream {
    pub block: Block,
    pub mean_gap: f64,
    /// How many axes have bonds.
    pub axes: usize,
    /// The block's sites along each of those axes.
    pub sides: [u32; 3],
    /// The step in storage along each of them. The first is 1.
    pub strides: [u32; 3],
    pub exceeds_cache: bool,
}

/// The spin that a trial goes to.
pub(super) struct Pick {
    pub cell: CellIndex,
    /// 8 if the spin is up, plus its neighbours that are up.
    pub class: usize,
    /// A uniform fraction of 2^64, to accept or reject the flip with.
    pub chance: u64,
    /// Whether no ghost mirrors it.
    pub is_interior: bool,
}

impl Stream {
    pub fn new(parameters: &Parameters, block: Block) -> Self {
        let (mut axes, mut sides, mut strides) = (0, [1; 3], [0; 3]);
        for axis in (0..3).filter(|&axis| parameters.shape.sides()[axis] > 1) {
            (sides[axes], strides[axes]) = (block.extent()[axis], block.strides()[axis]);
            axes += 1;
        }
        let (mean_gap, exceeds_cache) =
            (1.0 / f64::from(block.site_count()), block.cell_count() > CACHED_CELLS);
        Self { block, mean_gap, axes, sides, strides, exceeds_cache }
    }

    #[inline(always)]
    pub fn gap(&self, random: &mut Mersenne) -> f64 {
        self.mean_gap * random.exponential()
    }

    #[inline(always)]
    pub fn pick(&self, spins: &[u8], bits: u64) -> Pick {
        let (position, chance) = self.block.pick(bits);
        let cell = self.block.cell_at(position);
        let pair =
            |&stride: &u32| spins[(cell.0 - stride) as usize] + spins[(cell.0 + stride) as usize];
        let class = class(spins[cell.index()], self.strides.iter().take(self.axes).map(pair).sum());
        Pick { cell, class, chance, is_interior: self.block.is_interior(position) }
    }
}

#[inline(always)]
pub(super) fn class(spin: u8, up_neighbours: u8) -> usize {
    usize::from(8 * spin + up_neighbours) % 16
}
