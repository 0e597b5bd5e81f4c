//! How a model is cut into sectors and put together again.
//!
//! Invariant: a sector is an LP of the same model in a finer layout, so the rules and the classes
//! are the exact engines' own.

use crate::{
    ParameterError,
    lattice::{CellIndex, Decomposition, Shape, Site},
    rates::RejectionFree,
};
use backspin_kernel::LpId;

pub trait Sectors: RejectionFree {
    /// The least width of a sector that keeps the events on its two sides apart.
    const NARROWEST: u32;

    fn blocks(&self) -> &Decomposition;

    fn in_layout(&self, layout: Shape) -> Result<Self, ParameterError>;

    /// The rate of the fastest single event.
    fn fastest_rate(&self) -> f64;

    /// The state of `lp`, which is made of `parts`.
    fn join(&self, lp: LpId, parts: &[&Self::State], whole: &Whole<Self::State>) -> Self::State;
}

/// The final states of all sectors.
pub struct Whole<'a, State> {
    pub(super) sectors: &'a Decomposition,
    pub(super) states: Vec<&'a State>,
}

impl<State> Whole<'_, State> {
    /// The state that owns `site`, and the site's cell in it.
    pub(crate) fn find(&self, site: Site) -> (&State, CellIndex) {
        let (owner, cell) = self.sectors.locate(site);
        (self.states[owner.index()], cell)
    }
}
