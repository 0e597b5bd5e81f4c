//! Growth as a rejection-free model: every event lands an atom or moves one.
//!
//! Invariant: each own column is in the class of its moves' total rate, given the stored heights.
//! An LP that changes a mirrored site tells every other LP that stores it, in one message.

use super::{
    Film, Parameters, Survey,
    film::Column,
    moves::{Moves, beside, diagonal, is_monomer},
};
use crate::{
    ParameterError,
    lattice::{Block, CellIndex, Decomposition, Site, Watchers},
    rates::{self, Classes, Host, RateTable, RejectionFree},
};
use backspin_kernel::{Context, LpId, Model, Promise, RandomStream, SmallRandom};
use serde::{Deserialize, Serialize};
use std::any::Any;

/// Thin-film growth. At each sample time, every LP outputs a [`Survey`].
#[derive(Clone, Debug)]
pub struct Growth {
    parameters: Parameters,
    lattice: Decomposition,
    moves: Moves,
}

/// A message to a growth LP. What it holds is the model's own business.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Event {
    /// An atom has landed on a site that the LP stores.
    #[doc(hidden)]
    Landed(Site),
    /// An atom has moved from the first site to the second, and the LP stores one or both.
    #[doc(hidden)]
    Moved(Site, Site),
    /// The sample with this number is due.
    #[doc(hidden)]
    Sample(u64),
}

impl Model for Growth {
    type State = Film;
    type Event = Event;
    type Output = Survey;
    type Random = SmallRandom;

    fn lp_count(&self) -> u32 {
        self.lattice.lp_count()
    }

    fn init(&self, context: &mut Context<Self>) -> Film {
        rates::init(self, context)
    }

    #[inline(always)]
    fn on_alarm(&self, film: &mut Film, context: &mut Context<Self>) {
        rates::on_alarm(self, film, context);
    }

    fn handle(&self, film: &mut Film, event: &Event, context: &mut Context<Self>) {
        rates::handle(self, film, event, context);
    }

    fn heap_bytes(value: &dyn Any) -> usize {
        value.downcast_ref().map_or(0, Survey::heap_bytes)
    }

    /// A border site changes when an atom lands, leaves or arrives.
    fn border_rate(&self) -> Option<f64> {
        Some(self.lattice.border_rate(1.0 + 2.0 * self.moves.table.fastest()))
    }

    fn promise(&self) -> Promise {
        rates::no_promise("thin-film growth")
    }
}

impl RejectionFree for Growth {
    const REMINDER: fn(u64) -> Event = Event::Sample;

    #[inline]
    fn sample_due(event: &Event) -> Option<u64> {
        if let Event::Sample(index) = *event { Some(index) } else { None }
    }

    #[inline(always)]
    fn classes(film: &mut Film) -> &mut Classes {
        &mut film.classes
    }

    fn table(&self) -> &RateTable {
        &self.moves.table
    }

    fn sample_every(&self) -> f64 {
        self.parameters.sample_every
    }

    fn start(&self, lp: LpId, _: u64) -> Film {
        self.film(lp, std::iter::repeat_n(0, self.lattice.block(lp).cell_count()), 0)
    }

    #[inline(always)]
    fn total_rate(&self, lp: LpId, film: &Film) -> f64 {
        f64::from(self.lattice.block(lp).site_count()) + film.classes.total_rate(&self.moves.table)
    }

    #[inline(always)]
    fn fire(&self, film: &mut Film, host: &mut impl Host<Event>) -> u32 {
        let (block, table) = (self.lattice.block(host.lp()), &self.moves.table);
        let (row, bits) = (block.strides()[1] as usize, host.random().bits());
        let moving = film.classes.total_rate(table);
        let point = rates::fraction(bits) * (moving + f64::from(block.site_count()));
        if point >= moving {
            let (position, _) = block.pick(host.random().bits());
            let cell = block.cell_at(position).index();
            assert!(film.columns[cell].height() < Column::TALLEST, "the film is 2^28 atoms thick");
            film.deposited += 1;
            if film.columns[cell].is_mirrored() {
                return self.announce(film, Event::Landed(block.site_at(position)), host);
            }
            film.columns[cell].add(1);
            return 1 + self.sort_around(film, row, cell);
        }
        let from = film.classes.choose(table, point);
        let to = self.moves.target(&film.columns, [row, from], bits, || host.random().bits());
        if film.columns[from].is_mirrored() | film.columns[to].is_mirrored() {
            let site = |cell: usize| block.site_in(CellIndex(cell as u32));
            return self.announce(film, Event::Moved(site(from), site(to)), host);
        }
        film.columns[from].add(-1);
        film.columns[to].add(1);
        let writes = 2 + film.classes.hand_over(from, to);
        writes + self.sort_around(film, row, from) + self.sort_around(film, row, to)
    }

    #[inline(never)]
    fn mirror(&self, lp: LpId, film: &mut Film, change: &Event) -> u32 {
        let (block, mut writes) = (self.lattice.block(lp), 0);
        let row = block.strides()[1] as usize;
        for (site, atoms) in change.changes() {
            block.for_each_copy(site, |cell| {
                film.columns[cell.index()].add(atoms);
                writes += 1;
            });
        }
        let reach = if self.moves.reads_corners() { 4 } else { 0 };
        for (site, _) in change.changes() {
            block.for_each_copy(site, |copy| {
                let corners = diagonal(copy.index(), row).into_iter().take(reach);
                for cell in corners.chain(beside(copy.index(), row)).chain([copy.index()]) {
                    if cell < film.columns.len() && film.classes.is_own(cell) {
                        writes += self.sort(film, row, cell);
                    }
                }
            });
        }
        writes
    }

    fn sample(&self, lp: LpId, film: &Film) -> Survey {
        self.survey(self.lattice.block(lp), film, |_| {})
    }
}

impl Growth {
    /// Checks the parameters and builds the model.
    pub fn new(parameters: Parameters) -> Result<Self, ParameterError> {
        let lattice = parameters.decompose()?;
        Ok(Self { moves: Moves::new(&parameters), parameters, lattice })
    }

    /// What it simulates.
    pub fn parameters(&self) -> &Parameters {
        &self.parameters
    }

    /// How the lattice is divided.
    pub fn lattice(&self) -> &Decomposition {
        &self.lattice
    }

    /// Measures one LP, and hands `island` the size of each island that lies wholly within it.
    pub(super) fn survey(&self, block: &Block, film: &Film, island: impl FnMut(u64)) -> Survey {
        let table = &self.moves.table;
        let is_free = |cell: &usize| is_monomer(&film.columns, block.strides()[1] as usize, *cell);
        let monomers = if self.moves.lists_every_monomer() {
            film.classes.listed(table).filter(is_free).count()
        } else {
            block.positions().map(|at| block.cell_at(at).index()).filter(is_free).count()
        };
        Survey::of(self.parameters.shape, block, film, monomers as u64, island)
    }

    pub(super) fn film(
        &self,
        lp: LpId,
        heights: impl Iterator<Item = u32>,
        deposited: u64,
    ) -> Film {
        let block = self.lattice.block(lp);
        let (columns, row) = (Column::fill(block, heights), block.strides()[1] as usize);
        let kind = |cell| self.moves.kind_of(&columns, row, cell);
        let classes = Classes::new(&self.moves.table, block, kind);
        Film { columns: columns.into(), classes, deposited }
    }

    /// Makes a change at a border, and tells the other LPs that store either site.
    #[inline(always)]
    fn announce(&self, film: &mut Film, change: Event, host: &mut impl Host<Event>) -> u32 {
        for watcher in self.audience(change, host.lp()) {
            host.tell(watcher, change);
        }
        self.mirror(host.lp(), film, &change)
    }

    #[inline(never)]
    fn audience(&self, change: Event, except: LpId) -> Watchers {
        let watchers = change.changes().flat_map(|(site, _)| self.lattice.watchers(site, except));
        let mut audience: Watchers = watchers.collect();
        audience.sort_unstable();
        audience.dedup();
        audience
    }

    /// Sorts a changed column that is not mirrored, and those that read it. Bare ones stay still.
    #[inline(always)]
    fn sort_around(&self, film: &mut Film, row: usize, cell: usize) -> u32 {
        let mut writes = self.sort(film, row, cell);
        let mut sort_covered = |cells: [usize; 4]| {
            for next in cells {
                if film.columns[next].height() > 0 {
                    writes += self.sort(film, row, next);
                }
            }
        };
        sort_covered(beside(cell, row));
        if self.moves.reads_corners() {
            sort_covered(diagonal(cell, row));
        }
        writes
    }

    #[inline(always)]
    fn sort(&self, film: &mut Film, row: usize, cell: usize) -> u32 {
        film.classes.set(&self.moves.table, cell, self.moves.kind_of(&film.columns, row, cell))
    }
}

impl Event {
    /// Each site that it changes, and by how many atoms.
    fn changes(self) -> impl Iterator<Item = (Site, i32)> {
        let changes = match self {
            Self::Landed(site) => [Some((site, 1)), None],
            Self::Moved(from, to) => [Some((from, -1)), Some((to, 1))],
            Self::Sample(_) => [None, None],
        };
        changes.into_iter().flatten()
    }
}
