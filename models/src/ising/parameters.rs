//! What an Ising simulation is of, and the flip probabilities that follow.

use crate::{
    error::{ParameterError, within},
    lattice::{Decomposition, Reach, Shape, Site, check_sample_every},
};

/// 2 / ln(1 + √2): the critical temperature of the square lattice, for J = 1.
pub const CRITICAL_TEMPERATURE: f64 = 2.269_185_314_213_022;

/// The chance that a trial flips a spin, when that changes the energy by ΔE.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Rule {
    /// min(1, exp(−ΔE/T)).
    #[default]
    Metropolis,
    /// 1 / (1 + exp(ΔE/T)).
    Glauber,
}

/// The spins at time 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Start {
    /// All up.
    #[default]
    Up,
    /// All down.
    Down,
    /// Each up or down with equal chance. The seed fixes them, whatever the layout.
    Random,
}

/// The parameters of every Ising method.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Parameters {
    /// The lattice.
    pub shape: Shape,
    /// The blocks along each axis; each is an LP.
    pub layout: Shape,
    /// 0 or more. Default: [`CRITICAL_TEMPERATURE`].
    pub temperature: f64,
    /// J; below 0 it is antiferromagnetic. Default: 1.
    pub coupling: f64,
    /// H. Default: 0.
    pub field: f64,
    /// Default: Metropolis.
    pub rule: Rule,
    /// Default: up.
    pub start: Start,
    /// The time between samples, the first of which is at time 0. Default: 1.
    pub sample_every: f64,
    /// Extra evaluations of a sine and an exponential in each trial, or in each flip of the n-fold
    /// way. Default: 0.
    pub work: u32,
}

impl Parameters {
    /// The default parameters for a lattice of `shape` in `layout` blocks.
    pub fn new(shape: Shape, layout: Shape) -> Self {
        Self {
            shape,
            layout,
            temperature: CRITICAL_TEMPERATURE,
            coupling: 1.0,
            field: 0.0,
            rule: Rule::default(),
            start: Start::default(),
            sample_every: 1.0,
            work: 0,
        }
    }

    /// The neighbours of a spin: two on each axis longer than one site.
    pub fn coordination(&self) -> u32 {
        2 * self.shape.sides().iter().filter(|&&side| side > 1).count() as u32
    }

    /// The chance that a trial flips a spin with `up_neighbours` neighbours up.
    pub fn flip_probability(&self, is_up: bool, up_neighbours: u32) -> f64 {
        let spin = if is_up { 1.0 } else { -1.0 };
        let neighbours = 2.0 * f64::from(up_neighbours) - f64::from(self.coordination());
        let (bonds, field) = (self.coupling * neighbours, self.field);
        // At T = 0 the sign decides all, and rounding must not tip a balance such as 6 × 0.1 = 0.6.
        let balanced = (bonds + field).abs() <= 4.0 * f64::EPSILON * field.abs();
        let exponent =
            if balanced { 0.0 } else { 2.0 * spin * (bonds + field) / self.temperature.abs() };
        match self.rule {
            Rule::Metropolis => libm::exp(-exponent).min(1.0),
            Rule::Glauber => 1.0 / (1.0 + libm::exp(exponent)),
        }
    }

    /// Whether `site` is up at time 0, in the run with `seed`.
    pub(super) fn starts_up(&self, site: Site, seed: u64) -> bool {
        match self.start {
            Start::Up => true,
            Start::Down => false,
            Start::Random => self.shape.random_bits(site, seed) >> 63 == 1,
        }
    }

    /// Checks every parameter, and cuts the lattice up.
    pub(super) fn decompose(&self) -> Result<Decomposition, ParameterError> {
        within("temperature", self.temperature, 0.0, 1e100)?;
        within("coupling", self.coupling, -1e100, 1e100)?;
        within("field", self.field, -1e100, 1e100)?;
        check_sample_every(self.sample_every)?;
        within("work", self.work.into(), 0.0, 1e6)?;
        Decomposition::new(self.shape, self.layout, Reach::Cross(1))
    }
}
