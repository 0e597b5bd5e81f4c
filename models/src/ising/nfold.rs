//! The n-fold way: every event is a flip, chosen in proportion to its rate (Lubachevsky and
//! Weiss). It has the kinetics of the trial method, and skips the trials that would fail.
//!
//! Invariant: each own spin is in the class of its flip probability, given the stored spins.

use super::{Counts, Event, IsingModel, Parameters, Spins, busy_work, spins::BondStrides};
use crate::{
    ParameterError,
    lattice::{CellIndex, Decomposition, LastChange, LpTable, Shape, Site},
    rates::{self, Classes, Host, RateTable, RejectionFree},
    sublattice::sectors::{Sectors, Whole},
};
use backspin_kernel::{Context, LpId, Mersenne, Model, Promise, RandomStream, state};
use serde::{Deserialize, Serialize};

/// The Ising model by the n-fold way, in which every event is a flip. Its [`Counts`] have as many
/// trials as flips.
#[derive(Clone, Debug)]
pub struct NFold {
    parameters: Parameters,
    lattice: Decomposition,
    /// A spin's kind is 8 × spin + neighbours up.
    table: RateTable,
    strides: LpTable<BondStrides>,
}

state! {
    /// The state of an LP of the n-fold way.
    #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
    pub struct NFoldSpins {
        block: Spins,
        classes: Classes,
    }
}

impl Model for NFold {
    type State = NFoldSpins;
    type Event = Event;
    type Output = Counts;
    type Random = Mersenne;

    fn lp_count(&self) -> u32 {
        self.lattice.lp_count()
    }

    fn init(&self, context: &mut Context<Self>) -> NFoldSpins {
        rates::init(self, context)
    }

    #[inline(always)]
    fn on_alarm(&self, state: &mut NFoldSpins, context: &mut Context<Self>) {
        rates::on_alarm(self, state, context);
    }

    fn handle(&self, state: &mut NFoldSpins, event: &Event, context: &mut Context<Self>) {
        rates::handle(self, state, event, context);
        if let Event::Flipped(site) = *event {
            state.block.mend_tie(self, site, context);
        }
    }

    fn border_rate(&self) -> Option<f64> {
        Some(self.lattice.border_rate(self.table.fastest()))
    }

    fn promise(&self) -> Promise {
        rates::no_promise("the n-fold way")
    }
}

impl RejectionFree for NFold {
    const REMINDER: fn(u64) -> Event = Event::Sample;

    #[inline]
    fn sample_due(event: &Event) -> Option<u64> {
        if let Event::Sample(index) = *event { Some(index) } else { None }
    }

    #[inline(always)]
    fn classes(state: &mut NFoldSpins) -> &mut Classes {
        &mut state.classes
    }

    fn table(&self) -> &RateTable {
        &self.table
    }

    fn sample_every(&self) -> f64 {
        self.parameters.sample_every
    }

    fn start(&self, lp: LpId, seed: u64) -> NFoldSpins {
        self.classify(lp, Spins::new(&self.parameters, self.lattice.block(lp), seed))
    }

    #[inline(always)]
    fn total_rate(&self, _: LpId, state: &NFoldSpins) -> f64 {
        state.classes.total_rate(&self.table)
    }

    #[inline(always)]
    fn fire(&self, state: &mut NFoldSpins, host: &mut impl Host<Event>) -> u32 {
        let (lp, NFoldSpins { block, classes }) = (host.lp(), &mut *state);
        let strides = self.strides(lp);
        let point = rates::fraction(host.random().bits()) * classes.total_rate(&self.table);
        let cell = classes.choose(&self.table, point);
        let kind = kind_of(&block.spins, strides, cell);
        let neighbours = 2 * (kind % 8) as i64 - 2 * strides.len() as i64;
        block.counts.trials += 1;
        block.counts.book_flip(2 * (kind / 8) as i64 - 1, neighbours);
        if self.parameters.work > 0 {
            busy_work(self.parameters.work);
            host.add_work(self.parameters.work);
        }
        if strides.iter().all(|step| classes.is_own(cell - step) & classes.is_own(cell + step)) {
            block.spins[cell] ^= 1;
            let mut writes = 1 + classes.change(&self.table, cell, [kind, kind ^ 8]);
            for step in strides {
                for next in [cell - step, cell + step] {
                    let now = kind_of(&block.spins, strides, next);
                    writes += classes.change(&self.table, next, [now + 2 * (kind / 8) - 1, now]);
                }
            }
            return writes;
        }
        let site = self.lattice.block(lp).site_in(CellIndex(cell as u32));
        if let Some(now) = host.moment() {
            block.last_flip = LastChange::new(now, cell as u32);
        }
        for watcher in self.lattice.watchers(site, lp) {
            host.tell(watcher, Event::Flipped(site));
        }
        self.flip_copies(lp, state, site)
    }

    fn mirror(&self, lp: LpId, state: &mut NFoldSpins, change: &Event) -> u32 {
        match *change {
            Event::Flipped(site) => self.flip_copies(lp, state, site),
            Event::Sample(_) => 0,
        }
    }

    fn sample(&self, _: LpId, state: &NFoldSpins) -> Counts {
        state.block.counts
    }
}

impl NFold {
    /// Checks the parameters and builds the model.
    pub fn new(parameters: Parameters) -> Result<Self, ParameterError> {
        let lattice = parameters.decompose()?;
        let table = RateTable::new(|kind| match kind as u32 % 8 {
            up if up <= parameters.coordination() => parameters.flip_probability(kind >= 8, up),
            _ => 0.0,
        });
        let strides =
            LpTable::new(lattice.lp_count(), |lp| BondStrides::new(&parameters, lattice.block(lp)));
        Ok(Self { parameters, lattice, table, strides })
    }

    #[inline(always)]
    fn strides(&self, lp: LpId) -> &[usize] {
        self.strides.get(lp, |lp| BondStrides::new(&self.parameters, self.lattice.block(lp)))
    }

    fn classify(&self, lp: LpId, block: Spins) -> NFoldSpins {
        let strides = self.strides(lp);
        let kind = |cell| kind_of(&block.spins, strides, cell);
        NFoldSpins { classes: Classes::new(&self.table, self.lattice.block(lp), kind), block }
    }

    /// Flips every stored copy of a site on a border, and sorts the own spins round each anew.
    #[inline(never)]
    fn flip_copies(&self, lp: LpId, state: &mut NFoldSpins, site: Site) -> u32 {
        let (geometry, strides) = (self.lattice.block(lp), self.strides(lp));
        let (NFoldSpins { block, classes }, mut writes) = (state, 0);
        block.flip_copies(geometry, site);
        geometry.for_each_copy(site, |copy| {
            let cell = copy.index();
            let around = strides.iter().flat_map(|&step| [cell.wrapping_sub(step), cell + step]);
            writes += 1;
            for next in around.chain([cell]) {
                if next < block.spins.len() && classes.is_own(next) {
                    writes += classes.set(&self.table, next, kind_of(&block.spins, strides, next));
                }
            }
        });
        writes
    }
}

#[inline(always)]
fn kind_of(spins: &[u8], strides: &[usize], cell: usize) -> usize {
    let pair = |step: usize| spins[cell - step] + spins[cell + step];
    let up_neighbours = match *strides {
        [x, y] => pair(x) + pair(y),
        _ => strides.iter().map(|&step| pair(step)).sum(),
    };
    usize::from(8 * spins[cell] + up_neighbours)
}

impl IsingModel for NFold {
    fn parameters(&self) -> &Parameters {
        &self.parameters
    }

    fn lattice(&self) -> &Decomposition {
        &self.lattice
    }

    fn counts(&self, state: &NFoldSpins) -> Counts {
        state.block.counts
    }

    fn is_up(&self, state: &NFoldSpins, cell: CellIndex) -> bool {
        state.block.is_up(cell)
    }
}

impl Sectors for NFold {
    /// A flip reads the next site, and writes only its own.
    const NARROWEST: u32 = 1;

    fn blocks(&self) -> &Decomposition {
        &self.lattice
    }

    fn in_layout(&self, layout: Shape) -> Result<Self, ParameterError> {
        Self::new(Parameters { layout, ..self.parameters.clone() })
    }

    fn fastest_rate(&self) -> f64 {
        self.table.fastest()
    }

    fn join(&self, lp: LpId, parts: &[&NFoldSpins], whole: &Whole<NFoldSpins>) -> NFoldSpins {
        let found = self.lattice.block(lp).stored_sites().map(|site| whole.find(site));
        let spins = found.map(|(state, cell)| state.block.spins[cell.index()]).collect();
        let mut counts = Counts::default();
        parts.iter().for_each(|part| counts += part.block.counts);
        self.classify(lp, Spins::of(spins, counts))
    }
}
