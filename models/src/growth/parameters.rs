//! What a growth simulation is of.

use crate::{
    error::{ParameterError, require, within},
    lattice::{Decomposition, Reach, Shape, check_sample_every},
};

/// Boltzmann's constant, in eV per kelvin.
const BOLTZMANN: f64 = 8.617_333_262e-5;

/// Which atoms move. Under every rule, an atom with no bond hops to each neighbour at rate D/4.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Rule {
    /// A bonded atom stays.
    #[default]
    Fractal,
    /// An atom with one bond moves along its edge and round corners, within its layer.
    EdgeCorner,
    /// An atom with one bond hops in every direction, and a step edge slows any hop across it.
    Reversible,
}

/// The parameters of every growth rule.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Parameters {
    /// The lattice: two sides of 2 or more.
    pub shape: Shape,
    /// The blocks along each axis; each is an LP.
    pub layout: Shape,
    /// Default: fractal.
    pub rule: Rule,
    /// D/F: a free atom's hops in the time that one layer takes to land. Default: 10⁵.
    pub ratio: f64,
    /// Edge and corner: the rate of a move along an edge, over D/4. Default: 0.1.
    pub edge_rate: f64,
    /// Edge and corner: the rate of a move round a corner, over D/4. Default: 0.
    pub corner_rate: f64,
    /// Reversible: the energy of one bond, in eV. Default: 0.1.
    pub bond_energy: f64,
    /// Reversible: the barrier to a hop that changes layer, in eV. Default: 0.07.
    pub step_edge_barrier: f64,
    /// Reversible: in kelvin. Default: 300.
    pub temperature: f64,
    /// The coverage between samples, the first of which is at 0. Default: 0.01.
    pub sample_every: f64,
}

impl Parameters {
    /// The default parameters for a lattice of `shape` in `layout` blocks.
    pub fn new(shape: Shape, layout: Shape) -> Self {
        Self {
            shape,
            layout,
            rule: Rule::default(),
            ratio: 1e5,
            edge_rate: 0.1,
            corner_rate: 0.0,
            bond_energy: 0.1,
            step_edge_barrier: 0.07,
            temperature: 300.0,
            sample_every: 0.01,
        }
    }

    /// The factor by which a barrier of `energy` slows a hop.
    pub(super) fn slowing(&self, energy: f64) -> f64 {
        if energy == 0.0 { 1.0 } else { libm::exp(-energy / (BOLTZMANN * self.temperature.abs())) }
    }

    /// Checks every parameter, and cuts the lattice up.
    pub(super) fn decompose(&self) -> Result<Decomposition, ParameterError> {
        require(matches!(self.shape.sides(), [(2..), (2..), 1]), || {
            format!("size is {}; growth needs two sides of 2 or more, as in 256x256", self.shape)
        })?;
        within("ratio", self.ratio, 0.0, 1e12)?;
        within("edge-rate", self.edge_rate, 0.0, 1e3)?;
        within("corner-rate", self.corner_rate, 0.0, 1e3)?;
        within("bond-energy", self.bond_energy, 0.0, 1e3)?;
        within("step-edge-barrier", self.step_edge_barrier, 0.0, 1e3)?;
        within("temperature", self.temperature, 0.0, 1e6)?;
        check_sample_every(self.sample_every)?;
        let reach = if self.rule == Rule::EdgeCorner { Reach::Box(1) } else { Reach::Cross(1) };
        Decomposition::new(self.shape, self.layout, reach)
    }
}
