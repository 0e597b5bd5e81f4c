//! Solid-on-solid thin-film growth on a periodic square lattice (Shim and Amar).
//!
//! Atoms land on each site at rate 1, so time equals coverage. Only a column's top atom moves.
//! Its bonds are the four neighbour columns that are at least as high as it.

mod film;
mod model;
mod moves;
mod observables;
mod parameters;
mod sectors;
mod survey;

pub use film::Film;
pub use model::{Event, Growth};
pub use observables::{Measurements, Observation, Surface, SurfaceBuilder};
pub use parameters::{Parameters, Rule};
pub use survey::Survey;
