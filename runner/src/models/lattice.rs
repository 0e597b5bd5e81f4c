//! The flags that every lattice model has.

use crate::{
    Estimate, Result, Results, Setup,
    scenario::{EngineChoice, choice},
    status::bad_input,
};
use backspin_models::{
    automata,
    lattice::{Decomposition, Shape},
};
use serde::{Serialize, Serializer};

/// For each dimension, a side that gives about 65,000 sites.
const DEFAULT_SIDES: [u32; 3] = [65_536, 256, 40];

#[derive(Clone, Debug, clap::Args, Serialize)]
pub(super) struct LatticeFlags {
    /// One side, or all of them, as in 256, 96x40 or 32x32x32 [default: 256]
    #[arg(long, value_name = "SIDES")]
    #[serde(serialize_with = "shape_as_text")]
    size: Option<Shape>,

    /// The dimension of a lattice given by one side [default: 2]
    #[arg(long, value_name = "D", value_parser = clap::value_parser!(u8).range(1..=3))]
    dimension: Option<u8>,

    /// The number of LPs, laid out with the least border [default: one for each worker]
    #[arg(long, value_name = "N")]
    lps: Option<u32>,

    /// The LPs along each axis, as in 4x2
    #[arg(long, value_name = "BLOCKS")]
    #[serde(serialize_with = "shape_as_text")]
    layout: Option<Shape>,
}

impl LatticeFlags {
    /// Fills in the defaults, and gives the lattice's shape and layout.
    pub fn settle(&mut self, setup: &Setup) -> Result<(Shape, Shape)> {
        let shape = self.shape()?;
        let layout = match (self.layout, self.lps) {
            (Some(layout), Some(lps)) if layout.site_count() != u64::from(lps) => {
                let blocks = layout.site_count();
                return Err(bad_input!(
                    "the layout {layout} has {blocks} LPs, but lps is {lps}; give only one of them"
                ));
            }
            (Some(layout), _) => layout,
            (None, Some(lps)) => Decomposition::best_layout(shape, lps)?,
            // A small lattice may have no room for an LP on every worker.
            (None, None) => (2..=setup.workers)
                .rev()
                .find_map(|lps| Decomposition::best_layout(shape, lps).ok())
                .map_or_else(|| Decomposition::best_layout(shape, 1), Ok)?,
        };
        *self = Self {
            size: Some(shape),
            dimension: Some(shape.dimension() as u8),
            lps: layout.site_count().try_into().ok(),
            layout: Some(layout),
        };
        Ok((shape, layout))
    }

    fn shape(&self) -> Result<Shape> {
        let dimension = self.dimension.map(usize::from);
        let side = match self.size {
            Some(shape) if shape.dimension() == 1 => shape.sides()[0],
            Some(shape) if dimension.is_none_or(|wanted| wanted == shape.dimension()) => {
                return Ok(shape);
            }
            Some(shape) => {
                let sides = shape.dimension();
                return Err(bad_input!(
                    "the dimension does not fit the size {shape}, which has {sides} sides; give one side, or no dimension"
                ));
            }
            None => DEFAULT_SIDES[dimension.unwrap_or(2) - 1],
        };
        Shape::new(&vec![side; dimension.unwrap_or(2)])
            .map_err(|error| bad_input!("the size {error}"))
    }
}

fn shape_as_text<S: Serializer>(shape: &Option<Shape>, to: S) -> Result<S::Ok, S::Error> {
    shape.map(|shape| shape.to_string()).serialize(to)
}

choice!(pub(super) Clock for automata::Clock {
    /// One aggregated Poisson stream for each LP
    Lp,
    /// A clock and a random stream for each site, so that the layout does not change the result
    Site,
});

impl Clock {
    /// The clock that the engine needs, if the user names none.
    pub fn default_for(setup: &Setup) -> Self {
        if setup.engine == EngineChoice::FreezeShift { Self::Site } else { Self::Lp }
    }

    /// What an automaton stores for each cell, roughly.
    pub fn bytes_per_cell(self) -> u64 {
        if self == Self::Site { 48 } else { 2 }
    }
}

/// The memory of a lattice model that stores `bytes_per_cell`.
pub(super) fn state_bytes(lattice: &Decomposition, bytes_per_cell: u64) -> u64 {
    const RANDOM_BYTES_PER_LP: u64 = 8000;
    bytes_per_cell * lattice.cell_count() + RANDOM_BYTES_PER_LP * u64::from(lattice.lp_count())
}

/// The end of the warm-up: a time, or `auto` for the first fifth of the samples.
#[derive(Clone, Copy, Debug)]
pub(super) struct Warmup(pub Option<f64>);

impl std::str::FromStr for Warmup {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.trim().parse::<f64>() {
            Ok(time) if time.is_finite() && time >= 0.0 => Ok(Self(Some(time))),
            _ if text.trim().eq_ignore_ascii_case("auto") => Ok(Self(None)),
            _ => Err("use auto, or a finite virtual time of 0 or more"),
        }
    }
}

impl Serialize for Warmup {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            Some(time) => to.serialize_f64(time),
            None => to.serialize_str("auto"),
        }
    }
}

/// Adds what puts these means over `samples` samples in doubt.
pub(super) fn warn_of_averages(
    results: Results,
    samples: u64,
    means: &[(&str, Estimate)],
) -> Results {
    if samples == 0 {
        return results.warning(
            "no sample came after the warm-up, so there are no averages; use a later --end or a \
             shorter --warmup",
        );
    }
    means.iter().fold(results, |results, &(key, mean)| results.warn_of(key, mean))
}
