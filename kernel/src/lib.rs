//! A Time Warp (optimistic parallel discrete-event) simulation kernel.
//!
//! Write a [`Model`] once, as forward event handlers. Run it under any [`Engine`], on threads, on
//! MPI or on an emulated [`Cluster`], and get the same committed trajectory, bit for bit.
//!
//! ```
//! use backspin_kernel::{Context, Engine, LpId, Model, RandomStream, Settings, SmallRandom, run};
//!
//! /// Tokens wander round a ring, and each LP counts its visits.
//! struct Ring(u32);
//!
//! impl Model for Ring {
//!     type State = u64;
//!     type Event = ();
//!     type Output = ();
//!     type Random = SmallRandom;
//!
//!     fn lp_count(&self) -> u32 {
//!         self.0
//!     }
//!
//!     fn init(&self, context: &mut Context<Self>) -> u64 {
//!         context.send(context.lp(), 0.0, ());
//!         0
//!     }
//!
//!     fn handle(&self, visits: &mut u64, _: &(), context: &mut Context<Self>) {
//!         *visits += 1;
//!         let delay = context.random().exponential();
//!         context.send(LpId((context.lp().0 + 1) % self.0), delay, ());
//!     }
//! }
//!
//! let settings = Settings::until(100.0).workers(2);
//! let parallel = run(&Ring(16), &settings)?;
//! let sequential = run(&Ring(16), &settings.engine(Engine::Sequential))?;
//! assert_eq!(parallel.states, sequential.states);
//! assert_eq!(parallel.summary.digest, sequential.summary.digest);
//! # Ok::<(), backspin_kernel::Error>(())
//! ```
//!
//! # What is stable
//!
//! The interface is what these pages show: hidden items are the kernel's own. Of the serialized
//! forms, those of [`Snapshot`] and [`Profile`] are meant to be stored. The others carry values
//! between the ranks of one job.

mod actions;
mod analysis;
mod audit;
mod cluster;
mod context;
mod cpu;
mod digest;
mod error;
mod heap;
mod ids;
mod key;
mod lp;
mod model;
#[cfg(feature = "mpi")]
pub mod mpi;
mod observer;
mod outcome;
mod panics;
mod partition;
mod placement;
mod plan;
mod promise;
mod random;
mod scheme;
mod sequential;
mod settings;
mod simulation;
mod snapshot;
mod state;
pub mod telemetry;
mod time;
mod transport;
mod trials;
mod window;
mod worker;

pub use analysis::Parallelism;
pub use cluster::{Cluster, Profile, Stall};
pub use context::Context;
pub use digest::Digest;
pub use error::Error;
pub use ids::{LpId, WorkerId};
pub use model::{Data, Model};
pub use observer::{Control, Observer, Progress};
pub use outcome::{Counters, Outcome, StopReason, Summary};
pub use promise::{Foresight, Promise};
/// The version of `rand` whose `Rng` the random streams implement.
pub use rand;
pub use random::{Mersenne, RandomStream, SmallRandom};
pub use settings::{Cancellation, Cycle, Engine, Settings, StateSaving, TelemetryLevel, Window};
pub use simulation::{Simulation, run};
pub use snapshot::{SavedLp, Snapshot, SnapshotHeader};
pub use state::{CopyState, Logged, LoggedMap, LoggedQueue, LoggedVec, State, VecEditor};
pub use time::{InvalidTime, VirtualTime};
pub use trials::{TrialBatch, Trials};
pub use window::{GvtRound, WindowPolicy};

#[doc(hidden)]
pub use {
    cluster::Sabotage,
    heap::HeapMeter,
    panics::catch_panic,
    state::{IsData, IsState, LogLost, LogOrigins, LogSize},
};
