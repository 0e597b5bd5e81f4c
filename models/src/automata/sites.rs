//! One LP's cells and clocks.
//!
//! Invariant: the sums are those of the own sites and of their bonds to the next stored cell on
//! each axis. Every write, to a ghost too, mends them, so the lattice is never scanned again.

use super::{Automaton, SiteClock, Sums, Totals, agenda::Agenda, dynamics::Ticks};
use crate::lattice::{Block, CellIndex, LastChange, Site};
use backspin_kernel::{Data, LoggedVec, VirtualTime, state};
use serde::{Deserialize, Serialize};

state! {
    /// The state of an automaton's LP.
    #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
    #[serde(bound = "")]
    pub struct Sites<C: Data, S: Sums> {
        pub(super) cells: LoggedVec<C>,
        pub(crate) totals: Totals<S>,
        /// Empty unless each site has a clock.
        pub(super) clocks: Clocks,
        /// Only where a rule writes to neighbours under one clock for each LP.
        #[serde(skip)]
        pub(super) last_writes: LastChange<Writes>,
    }
}

/// The cells that one update changed.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Writes {
    /// The cell of the site that updated.
    pub centre: u32,
    /// A bit for each slot of its patch. In a patch of over 64, slots share their bits.
    slots: u64,
}

impl Writes {
    pub fn around(centre: CellIndex) -> Self {
        Self { centre: centre.0, slots: 0 }
    }

    #[inline(always)]
    pub fn add(&mut self, slot: usize) {
        self.slots |= 1 << (slot % 64);
    }

    pub fn includes(self, slot: usize) -> bool {
        self.slots >> (slot % 64) & 1 == 1
    }
}

state! {
    /// The clocks of the own sites, in the order of their positions.
    #[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
    pub(super) struct Clocks {
        pub(super) ticks: LoggedVec<Ticks>,
        pub(super) all: Agenda,
        /// Only the sites whose update may concern another LP.
        pub(super) senders: Agenda,
    }
}

impl Clocks {
    pub(super) fn new(clocks: &[SiteClock], sends: impl Fn(usize) -> bool) -> Self {
        let sending = |(index, clock): (usize, &SiteClock)| {
            if sends(index) { clock.next } else { VirtualTime::NEVER }
        };
        Self {
            ticks: clocks.iter().map(|clock| clock.ticks).collect(),
            all: Agenda::new(clocks.iter().map(|clock| clock.next)),
            senders: Agenda::new(clocks.iter().enumerate().map(sending)),
        }
    }
}

impl<C: Data + Copy, S: Sums> Sites<C, S> {
    /// What a cell of the LP's block holds.
    pub fn cell(&self, cell: CellIndex) -> C {
        self.cells[cell.index()]
    }

    /// The LP's share of the totals.
    pub fn totals(&self) -> Totals<S> {
        self.totals
    }

    pub(super) fn new<A>(automaton: &A, block: &Block, cells: Vec<C>, clocks: Clocks) -> Self
    where
        A: Automaton<Cell = C, Sums = S>,
    {
        let mut totals = Totals::default();
        for cell in block.positions().map(|position| block.cell_at(position).index()) {
            totals.replace(S::ZERO, automaton.measure(cells[cell]));
            for (_, stride) in bond_axes(block) {
                totals.replace(S::ZERO, automaton.measure_bond(cells[cell], cells[cell + stride]));
            }
        }
        Self { cells: cells.into(), totals, clocks, last_writes: LastChange::default() }
    }

    /// Writes every copy of `site` that is stored here.
    pub(super) fn write<A>(&mut self, automaton: &A, block: &Block, site: Site, new: C)
    where
        A: Automaton<Cell = C, Sums = S>,
    {
        match block.position_of(site).filter(|&position| block.is_interior(position)) {
            Some(position) => {
                self.write_copy(automaton, block, block.cell_at(position), position, new)
            }
            None => block.for_each_copy(site, |cell| {
                let (padded, first) = (padded(block, cell), padded(block, block.cell_at([0; 3])));
                let position = std::array::from_fn(|axis| padded[axis].wrapping_sub(first[axis]));
                self.write_copy(automaton, block, cell, position, new);
            }),
        }
    }

    /// The `position` of a ghost lies outside the block, wrapping below 0.
    #[inline]
    fn write_copy<A>(
        &mut self,
        rule: &A,
        block: &Block,
        cell: CellIndex,
        position: [u32; 3],
        new: C,
    ) where
        A: Automaton<Cell = C, Sums = S>,
    {
        let is_own = |at: [u32; 3]| (0..3).all(|axis| at[axis] < block.extent()[axis]);
        let (cell, totals) = (cell.index(), &mut self.totals);
        let old = std::mem::replace(&mut self.cells[cell], new);
        if is_own(position) {
            totals.replace(rule.measure(old), rule.measure(new));
        }
        for (axis, stride) in bond_axes(block) {
            if is_own(position) {
                let next = self.cells[cell + stride];
                totals.replace(rule.measure_bond(old, next), rule.measure_bond(new, next));
            }
            let mut before = position;
            before[axis] = before[axis].wrapping_sub(1);
            if is_own(before) {
                let last = self.cells[cell - stride];
                totals.replace(rule.measure_bond(last, old), rule.measure_bond(last, new));
            }
        }
    }
}

/// The axes that have ghosts, and so bonds, with their steps in storage.
#[inline]
fn bond_axes(block: &Block) -> impl Iterator<Item = (usize, usize)> + use<> {
    let [x, y, z] = block.strides().map(|stride| stride as usize);
    let ends = [y, z, block.cell_count()];
    [x, y, z].into_iter().enumerate().filter(move |&(axis, stride)| ends[axis] > stride)
}

fn padded(block: &Block, CellIndex(cell): CellIndex) -> [u32; 3] {
    let [_, row, plane] = block.strides();
    [cell % row, cell % plane / row, cell / plane]
}
