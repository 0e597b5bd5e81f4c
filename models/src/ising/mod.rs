//! The continuous-time Ising model (Overeinder, chapter 5).
//!
//! The energy is −J Σ s s′ − H Σ s, each bond counted once, with k = 1. Each spin is tried at
//! rate 1, so one unit of time is one Monte Carlo step.
//!
//! | Method | Model |
//! | --- | --- |
//! | Trials, from one clock for each LP | [`Ising`] |
//! | Trials, from a clock for each site | [`SiteClockIsing`] |
//! | Flips alone, which is faster at low temperatures | [`NFold`] |

mod flips;
mod nfold;
mod observables;
mod parameters;
mod shortcut;
mod site_clock;
mod spins;
mod stream;
mod trial;

pub use observables::{Averages, Measurements, Observation};
pub use parameters::{CRITICAL_TEMPERATURE, Parameters, Rule, Start};
pub use spins::{Counts, Event, Spins};
pub use trial::Ising;
#[doc(hidden)]
pub use trial::busy_work;
pub use {
    nfold::{NFold, NFoldSpins},
    site_clock::{SiteClockIsing, SpinFlip},
};

use crate::{
    Sealed,
    lattice::{CellIndex, Decomposition},
};
use backspin_kernel::Model;

/// What every method of simulating the Ising model has in common.
///
/// At each sample time, every LP outputs its [`Counts`]. Only this crate can implement it.
pub trait IsingModel: Model<Output = Counts> + Sealed {
    /// What it simulates.
    fn parameters(&self) -> &Parameters;

    /// How the lattice is divided.
    fn lattice(&self) -> &Decomposition;

    /// An LP's share of the totals.
    fn counts(&self, state: &Self::State) -> Counts;

    /// Whether the spin in a cell of an LP's block is up.
    fn is_up(&self, state: &Self::State, cell: CellIndex) -> bool;
}

impl Sealed for Ising {}
impl Sealed for NFold {}
impl Sealed for SiteClockIsing {}
