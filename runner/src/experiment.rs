//! What a model tells the runner: its flags, and how to build it from them.

pub(crate) mod inputs;

use crate::{Job, Result, scenario::EngineChoice};
use backspin_kernel::{Settings, VirtualTime};
use backspin_models::freeze_shift::Phase;
use serde::Serialize;

/// A model as the command line sees it: a struct of flags that builds a [`Job`].
///
/// Each field is a flag, a key of scenario and study files, and a key of the summary's
/// `scenario`. The struct's doc comment is the model's help. Derive [`clap::Args`] through this
/// crate's own `clap`, with `use backspin::clap;`, so that the versions match.
///
/// A field may be a number, a string, a path, a switch, a [`clap::ValueEnum`], an `Option` of one,
/// or a `Vec`, which is given with commas. Any other type must serialize to text that its flag
/// accepts, or to a struct. A name that a command or a file already uses, such as `seed`, is
/// refused when the program starts.
pub trait Experiment: clap::Args + Serialize {
    /// The model's name on the command line, in lower case.
    const NAME: &str;
    /// The end time, unless `--end` gives one.
    const DEFAULT_END: f64;
    /// The long names of the flags whose paths the model reads, such as `&["links"]`.
    ///
    /// `resume`, and a sweep that goes on, refuse to mix results if such a file or folder has
    /// changed. Any other path may be an output, so a change to its file only gets a warning.
    const INPUT_FILES: &[&str] = &[];

    /// Checks the flags and builds the model. An error here is bad input, with exit status 2.
    /// Make one with `?`, [`ensure!`](crate::ensure) or [`bail!`](crate::bail). A panic gives one
    /// message too, and exit status 1.
    ///
    /// Where a default depends on `setup` or on another flag, store it in `self`, so that the
    /// saved scenario repeats the run. This is called for every point of a study before any
    /// runs, so leave heavy work to [`Model::init`](backspin_kernel::Model::init).
    fn prepare(&mut self, setup: &Setup) -> Result<Job>;
}

/// The run flags that a model's defaults may depend on.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Setup {
    /// The workers in all, over every rank.
    pub workers: u32,
    /// The end time.
    pub end: VirtualTime,
    pub(crate) engine: EngineChoice,
    pub(crate) phase: Phase,
    pub(crate) settings: Settings,
}
