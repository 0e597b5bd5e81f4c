//! The program: its models, its commands, and the way from arguments to an exit status.

use crate::{
    Experiment, Job, Result, Setup, commands,
    input::{Assignments, suggestion},
    job::guarded,
    ranks::Ranks,
    scenario::model_flags,
    shipped, status,
    status::bad_input,
};
use clap::{ArgMatches, Command};
use serde_json::{Map, Value};
use std::{ffi::OsString, io::IsTerminal, process::ExitCode};
use tracing_subscriber::EnvFilter;

/// A command-line program with Backspin's commands for a set of models.
#[must_use]
pub struct App {
    pub(crate) name: String,
    pub(crate) about: String,
    pub(crate) version: String,
    pub(crate) models: Vec<ModelEntry>,
    /// Whether it has the commands that need the shipped models.
    pub(crate) is_backspin: bool,
}

/// A job, and the value of each of its model's flags.
type Prepared = (Job, Map<String, Value>);

/// An [`Experiment`] with its type hidden.
pub(crate) struct ModelEntry {
    pub name: &'static str,
    pub default_end: f64,
    pub input_files: &'static [&'static str],
    pub add_flags: fn(Command) -> Command,
    pub prepare: fn(&ArgMatches, &Setup) -> Result<Prepared>,
}

impl App {
    /// A program called `name`, with no models yet.
    pub fn new(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            about: "Parallel discrete-event simulation with Time Warp".to_owned(),
            version: crate::format::VERSION.to_owned(),
            models: Vec::new(),
            is_backspin: false,
        }
    }

    /// Sets the first line of `--help`.
    pub fn about(self, about: impl Into<String>) -> Self {
        Self { about: about.into(), ..self }
    }

    /// Sets what `--version` prints. By default that is Backspin's version.
    pub fn version(self, version: impl Into<String>) -> Self {
        Self { version: version.into(), ..self }
    }

    /// The `backspin` program, to which you can add models.
    pub fn with_shipped_models() -> Self {
        shipped::add_all(Self { is_backspin: true, ..Self::new("backspin") })
    }

    /// Adds a model, in place of any with the same name.
    pub fn model<E: Experiment>(mut self) -> Self {
        self.models.retain(|model| model.name != E::NAME);
        self.models.push(ModelEntry {
            name: E::NAME,
            default_end: E::DEFAULT_END,
            input_files: E::INPUT_FILES,
            add_flags: model_flags::add::<E>,
            prepare: prepare::<E>,
        });
        self
    }

    /// Runs the command that the program's arguments name.
    ///
    /// The exit status is 0 when done, 1 if the run failed, 2 for bad input, and 130 if interrupted.
    pub fn main(self) -> ExitCode {
        let filter = EnvFilter::builder().from_env_lossy();
        let logs = tracing_subscriber::fmt().with_env_filter(filter).with_writer(std::io::stderr);
        // The program may have set up logging of its own.
        _ = logs.with_ansi(std::io::stderr().is_terminal()).try_init();
        let arguments: Vec<OsString> = std::env::args_os().collect();
        let is_rank = arguments.iter().any(|word| word == "--mpi");
        let result = commands::dispatch(&self, arguments).or_else(|error| {
            match error.downcast_ref::<clap::Error>() {
                Some(usage) if !(is_rank && usage.use_stderr()) => usage.exit(),
                _ if is_rank => Ranks::fail_early(error),
                _ => Err(error),
            }
        });
        status::conclude(result)
    }

    pub(crate) fn find_model(&self, name: &str) -> Result<&ModelEntry> {
        let wanted = name.trim().to_lowercase();
        self.models.iter().find(|model| model.name.to_lowercase() == wanted).ok_or_else(|| {
            let names = self.models.iter().map(|model| model.name);
            bad_input!("there is no model `{name}`; {}", suggestion(&wanted, names))
        })
    }

    /// Removes the key `model`, and finds the model that it names.
    pub(crate) fn take_model(&self, assignments: &mut Assignments) -> Result<&ModelEntry> {
        match assignments.remove("model") {
            Some(named) => self.find_model(&named.value).map_err(|error| named.blame(error)),
            None => {
                let example = self.models.first().map_or("NAME", |model| model.name);
                let error =
                    bad_input!("no model is named; add a line such as model = \"{example}\"");
                Err(assignments.blame(error))
            }
        }
    }
}

fn prepare<E: Experiment>(matches: &ArgMatches, setup: &Setup) -> Result<Prepared> {
    guarded(format_args!("preparing the model {}", E::NAME), || {
        let mut experiment = E::from_arg_matches(matches)?;
        let mut job = experiment.prepare(setup)?;
        job.runnable.attach_site_engine(setup)?;
        Ok((job, model_flags::settings(&experiment, matches)?))
    })?
}
