//! Runs a model across the processes of an MPI job, with several worker threads in each.
//!
//! Every rank runs the same program, and builds and holds only its own LPs.
//!
//! ```no_run
//! use backspin_kernel::{Error, Model, Settings, Simulation, mpi::World};
//!
//! fn main_of_each_rank(model: &impl Model) -> Result<(), Error> {
//!     let world = World::join()?;
//!     let settings = Settings::until(100.0).workers(2);
//!     let outcome = world.run(Simulation::new(model, &settings), &mut ())?;
//!     if let Some(lps) = world.gather(outcome.states, |states| states.count())? {
//!         println!("{lps} LPs, digest {}", outcome.summary.digest);
//!     }
//!     Ok(())
//! }
//! ```
//!
//! Invariant: only the thread that joined the world calls MPI, and every rank starts the same
//! collectives in the same order.

mod culprits;
mod gather;
mod post_office;
mod pump;
mod run;
mod traffic;
mod wire;
mod world;

pub use world::World;
