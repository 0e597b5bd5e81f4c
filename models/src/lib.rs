//! Models for the Backspin kernel, and two engines that schedule the sites of a lattice. They use
//! only the kernel's public interface.
//!
//! The interface is what these pages show: hidden items are the project's own.

pub mod automata;
mod crew;
#[doc(hidden)]
pub mod erased;
mod error;
pub mod freeze_shift;
pub mod growth;
pub mod horizon;
pub mod ising;
pub mod lattice;
pub mod phold;
mod rates;
pub mod statistics;
pub mod sublattice;

pub use error::ParameterError;

use sealed::Sealed;

mod sealed {
    /// No other crate can name this, so a trait that requires it is free to grow.
    pub trait Sealed {}
}
