//! An automaton laid out on a lattice of LPs.
//!
//! Invariant: every ghost, corners included, mirrors its site, so an LP's state depends only on
//! the lattice and its clocks, whichever engine brought it there.

use super::{
    Automaton, Dynamics, Offset, Patch, SiteClock, Sites, Totals, sites::Clocks, steps_in,
};
use crate::{
    error::{ParameterError, require},
    lattice::{Block, Decomposition, LpTable, Reach, Shape, check_sample_every},
};
use backspin_kernel::LpId;
use std::marker::PhantomData;

/// What decides which site updates next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Clock {
    /// One Poisson clock for each LP, which picks a random site. The layout shapes the trajectory.
    Lp,
    /// A clock and a random stream for each site. Every layout gives the same lattice.
    Site,
}

/// Where and how an automaton runs.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Setup {
    /// The lattice.
    pub shape: Shape,
    /// The blocks along each axis; each is an LP.
    pub layout: Shape,
    /// Default: a clock for each site.
    pub clock: Clock,
    /// The time between samples, the first of which is at time 0. Default: 1.
    pub sample_every: f64,
}

impl Setup {
    /// The defaults for a lattice of `shape` in `layout` blocks.
    pub fn new(shape: Shape, layout: Shape) -> Self {
        Self { shape, layout, clock: Clock::Site, sample_every: 1.0 }
    }
}

/// An automaton on a lattice. At each sample time, every LP outputs its [`Totals`], which a
/// [`Gatherer`](crate::lattice::Gatherer) adds up.
///
/// `O` is the output. Only [`SiteClockIsing`](crate::ising::SiteClockIsing) has another than the
/// default.
#[derive(Clone, Debug)]
pub struct Cellular<A: Automaton, O = Totals<<A as Automaton>::Sums>> {
    pub(crate) dynamics: Dynamics<A>,
    pub(super) setup: Setup,
    pub(super) lattice: Decomposition,
    /// The same blocks, with a border as wide as an update can be seen from.
    pub(super) influence: Decomposition,
    geometries: LpTable<Geometry>,
    /// Each site's rate, under one clock for each LP.
    pub(super) shared_rate: Option<f64>,
    output: PhantomData<fn() -> O>,
}

/// What an LP's handlers need to know of its place, found with one lookup.
#[derive(Clone)]
pub(super) struct Geometry {
    pub block: Block,
    /// The step in storage to each slot of a patch.
    pub steps: Vec<isize>,
}

impl Geometry {
    fn new(lattice: &Decomposition, slots: &[Offset], lp: LpId) -> Self {
        let block = lattice.compute_block(lp);
        Self { steps: steps_in(slots, block.strides()), block }
    }
}

/// The state of one LP of the automaton `A`.
pub type SitesOf<A> = Sites<<A as Automaton>::Cell, <A as Automaton>::Sums>;

impl<A: Automaton> Cellular<A> {
    /// Checks the automaton against the setup, and builds the model.
    pub fn new(automaton: A, setup: Setup) -> Result<Self, ParameterError> {
        Self::with_output(automaton, setup)
    }
}

impl<A: Automaton, O> Cellular<A, O> {
    pub(crate) fn with_output(automaton: A, setup: Setup) -> Result<Self, ParameterError> {
        check_sample_every(setup.sample_every)?;
        let dynamics = Dynamics::new(automaton, setup.shape)?;
        let shared_rate = dynamics.rate().filter(|_| setup.clock == Clock::Lp);
        require(setup.clock == Clock::Site || shared_rate.is_some(), || {
            "only `Timing::Poisson` can share one clock within an LP; use a clock for each site"
                .to_owned()
        })?;
        let radius = dynamics.stencil.radius;
        let cut = |radius| Decomposition::new(setup.shape, setup.layout, Reach::Box(radius));
        let lattice = cut(radius)?;
        let influence = cut(if A::WRITES_NEIGHBOURS { 2 * radius } else { radius })?;
        let geometries = LpTable::new(lattice.lp_count(), |lp| {
            Geometry::new(&lattice, &dynamics.stencil.slots, lp)
        });
        Ok(Self {
            dynamics,
            setup,
            lattice,
            influence,
            geometries,
            shared_rate,
            output: PhantomData,
        })
    }

    /// The rule.
    pub fn automaton(&self) -> &A {
        &self.dynamics.automaton
    }

    /// Where and how it runs.
    pub fn setup(&self) -> &Setup {
        &self.setup
    }

    /// How the lattice is divided.
    pub fn lattice(&self) -> &Decomposition {
        &self.lattice
    }

    /// The whole lattice, with x running fastest, from this model's final states.
    ///
    /// It needs the state of every LP, in order. Under MPI, gather them first.
    pub fn cells(&self, states: &[(LpId, SitesOf<A>)]) -> Result<Vec<A::Cell>, ParameterError> {
        let (shape, count) = (self.setup.shape, self.lattice.lp_count());
        let found = states.iter().map(|(lp, state)| (*lp, state.cells.len()));
        require(
            found.eq((0..count).map(|lp| (LpId(lp), self.lattice.block(LpId(lp)).cell_count()))),
            || {
                format!(
                    "these {} states do not make up the lattice {shape}; give those of its {count} \
                 LPs, in order",
                    states.len()
                )
            },
        )?;
        let cell = |number| {
            let (lp, cell) = self.lattice.locate(shape.site_at(number));
            states[lp.index()].1.cell(cell)
        };
        Ok((0..shape.site_count()).map(cell).collect())
    }

    /// The stored cells of `lp` at time 0, and the clocks of its own sites if they have any.
    pub(crate) fn start(
        &self,
        lp: LpId,
        seed: u64,
    ) -> Result<(Vec<A::Cell>, Vec<SiteClock>), String> {
        let geometry @ Geometry { block, .. } = self.geometry(lp);
        let cells = block.stored_sites().map(|site| self.dynamics.start(site, seed));
        let cells = cells.collect::<Result<Vec<_>, _>>()?;
        let clocks = (block.positions().take_while(|_| self.shared_rate.is_none()))
            .map(|at| self.dynamics.first_clock(&self.patch(geometry, &cells, at, 0.0), seed))
            .collect::<Result<_, _>>()?;
        Ok((cells, clocks))
    }

    /// The state of `lp` with these stored cells and clocks.
    pub(crate) fn assemble(
        &self,
        lp: LpId,
        cells: Vec<A::Cell>,
        clocks: &[SiteClock],
    ) -> SitesOf<A> {
        let block = &self.geometry(lp).block;
        let clocks =
            Clocks::new(clocks, |index| self.sends(block, position_in(block.extent(), index)));
        Sites::new(self.automaton(), block, cells, clocks)
    }

    #[inline(always)]
    pub(super) fn geometry(&self, lp: LpId) -> &Geometry {
        self.geometries.get(lp, |lp| Geometry::new(&self.lattice, &self.dynamics.stencil.slots, lp))
    }

    #[inline]
    pub(super) fn sends(&self, block: &Block, position: [u32; 3]) -> bool {
        self.influence.is_shared(block, position)
    }

    #[inline]
    pub(super) fn patch(
        &self,
        Geometry { block, steps }: &Geometry,
        cells: &[A::Cell],
        at: [u32; 3],
        now: f64,
    ) -> Patch<'_, A::Cell> {
        let centre = block.cell_at(at).index();
        let cells = steps.iter().map(|&step| cells[centre.wrapping_add_signed(step)]);
        self.dynamics.patch(block.site_at(at), now, cells)
    }
}

/// The position with this number in a block of `extent`, with x running fastest.
#[inline]
pub(crate) fn position_in(extent: [u32; 3], index: usize) -> [u32; 3] {
    let ([width, height, _], index) = (extent, index as u32);
    [index % width, index / width % height, index / width / height]
}
