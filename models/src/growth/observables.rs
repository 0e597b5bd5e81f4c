//! Joins the LPs' samples, or their final states, into measures of the whole lattice.

use super::{Film, Growth, Parameters, Survey};
use crate::lattice::{Gatherer, Thumbnail};
use backspin_kernel::LpId;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// The whole lattice at one instant, per site.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Observation {
    /// The mean height.
    pub coverage: f64,
    /// Top atoms with no bond, in any layer.
    pub monomer_density: f64,
    /// 4-connected groups of two or more covered sites.
    pub island_density: f64,
    /// The standard deviation of the heights.
    pub width: f64,
}

impl Observation {
    fn of(whole: &Survey, parameters: &Parameters) -> Self {
        let sites = parameters.shape.site_count();
        let per_site = |count: u64| count as f64 / sites as f64;
        // Heights are taken from the last full layer, so that a thick film loses no digits.
        let (layers, rest) = (whole.atoms / sites, whole.atoms % sites);
        let squares = whole.squares - u128::from(layers) * u128::from(whole.atoms + rest);
        Self {
            coverage: per_site(whole.atoms),
            monomer_density: per_site(whole.monomers),
            island_density: per_site(whole.islands),
            width: (squares as f64 / sites as f64 - per_site(rest).powi(2)).max(0.0).sqrt(),
        }
    }
}

/// Takes the growth model's output. It can be checkpointed, and holds one sample at most.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Measurements(Gatherer<Survey>);

impl Measurements {
    /// Takes one LP's output. The last LP's completes an observation.
    pub fn record(&mut self, parameters: &Parameters, survey: Survey) -> Option<Observation> {
        let mut whole = self.0.add(parameters.layout.site_count() as u32, survey)?;
        whole.close(|_| {});
        Some(Observation::of(&whole, parameters))
    }
}

/// The film at the end of a run.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Surface {
    /// The atoms that landed.
    pub deposited: u64,
    /// The atoms that are there: the sum of the heights.
    pub atoms: u64,
    /// The densities and the width.
    pub observation: Observation,
    /// For each size in sites, the number of islands.
    pub island_sizes: BTreeMap<u64, u64>,
    /// The heights.
    pub thumbnail: Thumbnail,
}

/// Builds a [`Surface`] from the LPs' final states, one at a time and in any order.
#[derive(Clone, Debug)]
pub struct SurfaceBuilder<'a> {
    model: &'a Growth,
    sum: Survey,
    island_sizes: BTreeMap<u64, u64>,
    thumbnail: Thumbnail,
}

impl<'a> SurfaceBuilder<'a> {
    /// With no LP in it yet.
    pub fn new(model: &'a Growth) -> Self {
        let thumbnail = Thumbnail::new(model.parameters().shape);
        Self { model, sum: Survey::default(), island_sizes: BTreeMap::new(), thumbnail }
    }

    /// Adds the state of `lp`. Each LP must be added once.
    pub fn add(&mut self, lp: LpId, film: &Film) {
        let mut island = |size| *self.island_sizes.entry(size).or_default() += 1;
        let block = self.model.lattice().compute_block(lp);
        self.sum.absorb(self.model.survey(&block, film, &mut island), island);
        self.thumbnail.add_block(&block, |cell| film.height(cell).into());
    }

    /// Joins the islands across the borders.
    pub fn finish(self) -> Surface {
        let Self { model, mut sum, mut island_sizes, thumbnail } = self;
        sum.close(|size| *island_sizes.entry(size).or_default() += 1);
        let observation = Observation::of(&sum, model.parameters());
        Surface { deposited: sum.deposited, atoms: sum.atoms, observation, island_sizes, thumbnail }
    }
}
