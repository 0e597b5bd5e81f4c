//! How the approximate sublattice engine cuts a film up, and puts it together again.

use super::{Film, Growth, Rule};
use crate::{
    ParameterError,
    lattice::{Decomposition, Shape},
    sublattice::sectors::{Sectors, Whole},
};
use backspin_kernel::LpId;

impl Sectors for Growth {
    /// Atoms step one site into a resting sector from both sides.
    const NARROWEST: u32 = 2;

    fn blocks(&self) -> &Decomposition {
        self.lattice()
    }

    fn in_layout(&self, layout: Shape) -> Result<Self, ParameterError> {
        let mut parameters = self.parameters().clone();
        parameters.layout = layout;
        Self::new(parameters)
    }

    fn fastest_rate(&self) -> f64 {
        let given = self.parameters();
        let slide = given.edge_rate.max(given.corner_rate).max(1.0);
        (given.ratio / 4.0 * if given.rule == Rule::EdgeCorner { slide } else { 1.0 }).max(1.0)
    }

    fn join(&self, lp: LpId, parts: &[&Film], whole: &Whole<Film>) -> Film {
        let found = self.lattice().block(lp).stored_sites().map(|site| whole.find(site));
        let heights = found.map(|(film, cell)| film.height(cell));
        self.film(lp, heights, parts.iter().map(|part| part.deposited).sum())
    }
}
