//! One LP's columns, with ghost borders.
//!
//! Invariant: only a site's owner takes an atom from it, and every change is one atom more or
//! less. So changes commute, and no atom is lost or doubled when two arrive at once.

use crate::{
    lattice::{Block, CellIndex},
    rates::Classes,
};
use backspin_kernel::{LoggedVec, state};
use serde::{Deserialize, Serialize};

/// A height, doubled, plus 1 if the site is stored more than once. The flag spares a hop the
/// division that would find its position.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Column(u32);

impl Column {
    /// Up to this height, 64 squares add up without overflow.
    pub const TALLEST: u32 = 1 << 28;

    #[inline(always)]
    pub fn height(self) -> u32 {
        self.0 >> 1
    }

    #[inline(always)]
    pub fn is_mirrored(self) -> bool {
        self.0 & 1 == 1
    }

    /// It wraps, since a ghost may hear of a departure before the arrival, until it rolls back.
    #[inline(always)]
    pub fn add(&mut self, atoms: i32) {
        self.0 = self.0.wrapping_add_signed(2 * atoms);
    }

    /// The cells of `block`, with the given heights.
    pub fn fill(block: &Block, heights: impl Iterator<Item = u32>) -> Vec<Self> {
        let mut columns = Vec::with_capacity(block.cell_count());
        heights.for_each(|height| columns.push(Self(2 * height + 1)));
        let private = block.positions().filter(|&position| block.is_interior(position));
        private.for_each(|position| columns[block.cell_at(position).index()].0 -= 1);
        columns
    }
}

state! {
    /// The state of a growth LP.
    #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
    pub struct Film {
        pub(super) columns: LoggedVec<Column>,
        pub(super) classes: Classes,
        pub(super) deposited: u64,
    }
}

impl Film {
    /// The atoms on a cell of the LP's block.
    pub fn height(&self, cell: CellIndex) -> u32 {
        self.columns[cell.index()].height()
    }
}
