//! The lattice, kept as tiles of half a block along each axis. A shift regroups them.
//!
//! Invariant: a tile lies within one LP, and is at least two frozen borders wide. So every site
//! is clear of the borders under one of the shifts, and the earliest can always update.

use crate::{
    automata::{Automaton, Cellular, Offset, SiteClock, SitesOf, Totals},
    error::describe_panic,
    lattice::{Block, Decomposition, Reach, Shape, Site},
};
use backspin_kernel::{Error, LpId, VirtualTime};
use std::{
    collections::{BTreeSet, VecDeque},
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{Mutex, MutexGuard, PoisonError},
};

/// How the lattice is cut, and which sites wait for which.
#[derive(Clone, Debug)]
pub(super) struct Geometry {
    tiles: Decomposition,
    layout: Shape,
    /// One step along each axis that is longer than one site.
    pub axes: Vec<(usize, Offset)>,
    /// The sites whose updates must keep their order with a site's own. It is symmetric.
    pub rivals: Vec<Offset>,
    /// The width of the frozen border on each axis.
    pub frozen: [u32; 3],
}

impl Geometry {
    pub fn new<A: Automaton, O>(model: &Cellular<A, O>) -> Result<Self, String> {
        let (shape, layout) = (model.setup().shape, model.setup().layout);
        let axes: Vec<_> = (0..3)
            .filter(|&axis| shape.sides()[axis] > 1)
            .map(|axis| (axis, std::array::from_fn(|other| i32::from(other == axis))))
            .collect();
        let rivals = rivals::<A>(&model.dynamics.stencil.slots, &axes);
        let frozen = std::array::from_fn(|axis| {
            rivals.iter().map(|offset| offset[axis].unsigned_abs()).max().unwrap_or(0)
        });
        let mut parts = layout.sides();
        for &(axis, _) in &axes {
            let least = 4 * frozen[axis];
            if shape.sides()[axis] / parts[axis] < least {
                return Err(format!(
                    "a block must be {least} sites long for this rule, and the layout {layout} \
                     cuts the lattice {shape} finer; use fewer LPs or a larger lattice"
                ));
            }
            parts[axis] *= 2;
        }
        let tiles = Shape::new(&parts)
            .and_then(|parts| Decomposition::new(shape, parts, Reach::Cross(0)))
            .map_err(|_| format!("the layout {layout} has too many blocks; use fewer LPs"))?;
        Ok(Self { tiles, layout, axes, rivals, frozen })
    }

    /// The number of different partitions, which is also the number of tiles in a block.
    pub fn shifts(&self) -> usize {
        1 << self.axes.len()
    }

    /// The tiles of `block` in phase number `phase`. Bit k of a tile's place in the list says
    /// whether it is the upper one along `axes[k]`.
    ///
    /// Every other shift is along all axes. That one alone would leave the sites where old and
    /// new borders cross frozen for ever, so the others go through the remaining partitions.
    pub fn tiles_of(&self, block: LpId, phase: u64) -> impl Iterator<Item = LpId> {
        let turn = (phase % self.shifts() as u64) as usize;
        let shift = (turn / 2) ^ (turn % 2 * (self.shifts() - 1));
        let (grid, Site(place)) = (self.tiles.layout(), self.layout.site_at(block.0.into()));
        (0..self.shifts()).map(move |corner| {
            let mut tile = place;
            for (bit, &(axis, _)) in self.axes.iter().enumerate() {
                let halves = (corner >> bit & 1) + (shift >> bit & 1);
                tile[axis] = (2 * place[axis] + halves as u32) % grid.sides()[axis];
            }
            LpId(grid.number_of(Site(tile)) as u32)
        })
    }

    pub fn tile(&self, tile: LpId) -> &Block {
        self.tiles.block(tile)
    }

    pub fn shape(&self) -> Shape {
        self.tiles.shape()
    }
}

/// Two updates are rivals if one may write what the other reads, for its rule or for its bonds.
fn rivals<A: Automaton>(slots: &[Offset], axes: &[(usize, Offset)]) -> Vec<Offset> {
    let plus = |a: Offset, sign: i32, b: Offset| std::array::from_fn(|k| a[k] + sign * b[k]);
    let written = if A::WRITES_NEIGHBOURS { slots } else { &slots[..1] };
    let mut read: BTreeSet<Offset> = slots.iter().copied().collect();
    for &cell in written {
        read.extend(axes.iter().flat_map(|&(_, step)| [plus(cell, 1, step), plus(cell, -1, step)]));
    }
    let mut rivals = BTreeSet::new();
    for &write in written {
        rivals.extend(read.iter().flat_map(|&read| [plus(write, -1, read), plus(read, -1, write)]));
    }
    rivals.into_iter().filter(|&offset| offset != [0; 3]).collect()
}

/// Each LP's totals.
pub(super) type Shares<A> = Vec<Totals<<A as Automaton>::Sums>>;

/// All that is kept of a site.
#[derive(Clone, Copy)]
pub(super) struct Record<C> {
    pub clock: SiteClock,
    pub cell: C,
    /// The cell before its last change, which neighbours due at that same time must still see.
    pub before: C,
    pub changed_at: VirtualTime,
}

pub(super) struct Tile<A: Automaton> {
    /// In the order of the tile's positions.
    pub records: Vec<Record<A::Cell>>,
    /// What the tile adds to its LP's totals before each sample that is still to come.
    pub ledger: VecDeque<Totals<A::Sums>>,
}

/// The whole lattice. In a phase each tile belongs to one block, so no lock is ever waited for.
pub(super) struct Tiles<A: Automaton> {
    pub geometry: Geometry,
    tiles: Vec<Mutex<Tile<A>>>,
}

impl<A: Automaton> Tiles<A> {
    /// The lattice at time 0, and each LP's totals.
    pub fn new<O>(
        model: &Cellular<A, O>,
        geometry: Geometry,
        seed: u64,
    ) -> Result<(Self, Shares<A>), Error> {
        let empty = |_| Mutex::new(Tile { records: Vec::new(), ledger: VecDeque::new() });
        let tiles = Self { tiles: (0..geometry.tiles.lp_count()).map(empty).collect(), geometry };
        let mut totals = Vec::new();
        for lp in (0..model.lattice().lp_count()).map(LpId) {
            let failed = |reason| Error::Model { lp, time: VirtualTime::ZERO, reason };
            let (cells, clocks) = model.start(lp, seed).map_err(failed)?;
            let block = model.lattice().block(lp);
            for (position, clock) in block.positions().zip(clocks) {
                let cell = cells[block.cell_at(position).index()];
                let record = Record { clock, cell, before: cell, changed_at: VirtualTime::NEVER };
                tiles
                    .lock(tiles.geometry.tiles.owner(block.site_at(position)))
                    .records
                    .push(record);
            }
            let measured = catch_unwind(AssertUnwindSafe(|| model.assemble(lp, cells, &[])));
            totals.push(measured.map_err(|payload| failed(describe_panic(&*payload)))?.totals());
        }
        Ok((tiles, totals))
    }

    pub fn len(&self) -> usize {
        self.tiles.len()
    }

    pub fn lock(&self, tile: LpId) -> MutexGuard<'_, Tile<A>> {
        self.tiles[tile.index()].lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Moves the entries for the next `samples` samples from the ledgers of `lp` to its `totals`.
    pub fn settle(&self, lp: LpId, samples: usize, totals: &mut Totals<A::Sums>) {
        for tile in self.geometry.tiles_of(lp, 0) {
            let ledger = &mut self.lock(tile).ledger;
            ledger.drain(..samples.min(ledger.len())).for_each(|entry| *totals += entry);
        }
    }

    /// The state of `lp`, once every site has reached the same time.
    pub fn state_of<O>(
        &self,
        model: &Cellular<A, O>,
        lp: LpId,
        mut totals: Totals<A::Sums>,
    ) -> SitesOf<A> {
        let record = |site: Site| {
            let (tile, cell) = self.geometry.tiles.locate(site);
            self.lock(tile).records[cell.index()]
        };
        let block = model.lattice().block(lp);
        let cells = block.stored_sites().map(|site| record(site).cell).collect();
        let clocks: Vec<_> = block.positions().map(|at| record(block.site_at(at)).clock).collect();
        let mut state = model.assemble(lp, cells, &clocks);
        self.settle(lp, usize::MAX, &mut totals);
        state.totals = totals;
        state
    }
}
