//! The Backspin command line, as a library that gives your own model the same commands.
//!
//! Implement [`Experiment`] for the struct that holds your model's flags, and your `main` gets
//! `run`, `resume`, `sweep`, `tune`, `analyze`, `check` and `report`:
//!
//! ```no_run
//! use backspin::{App, Experiment, Job, Setup, clap, models::phold::Phold};
//!
//! /// PHOLD in which every event moves on.
//! #[derive(clap::Args, serde::Serialize)]
//! struct Restless {
//!     /// The number of LPs.
//!     #[arg(long, default_value_t = 1024)]
//!     lps: u32,
//! }
//!
//! impl Experiment for Restless {
//!     const NAME: &str = "restless";
//!     const DEFAULT_END: f64 = 100.0;
//!
//!     fn prepare(&mut self, _: &Setup) -> backspin::Result<Job> {
//!         let mut model = Phold::new(self.lps);
//!         model.remote = 1.0;
//!         Ok(Job::new(model, ()))
//!     }
//! }
//!
//! fn main() -> std::process::ExitCode {
//!     App::new("restless").model::<Restless>().main()
//! }
//! ```
//!
//! The crates whose types appear in this interface are re-exported, at the versions that fit:
//! [`kernel`], [`models`], [`clap`], [`serde`] and [`anyhow`].

mod app;
mod checkpoint;
mod commands;
mod experiment;
mod figure;
mod format;
mod horizon;
mod input;
mod job;
mod output;
mod ranks;
mod recorder;
mod report;
mod reproduce;
mod results;
mod scenario;
// The name `models` is the re-exported crate's.
#[path = "models/mod.rs"]
mod shipped;
mod status;
mod study;
mod supervisor;
#[cfg(test)]
mod tests;

pub use anyhow::{self, Error, Result, bail, ensure};
pub use app::App;
pub use backspin_kernel as kernel;
pub use backspin_models::{
    self as models,
    statistics::{Estimate, Series},
};
pub use clap;
pub use experiment::{Experiment, Setup};
pub use job::Job;
pub use recorder::{FinalStates, Recorder, Samples};
pub use results::{Column, Results};
pub use serde;
