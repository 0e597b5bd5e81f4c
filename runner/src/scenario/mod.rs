//! A scenario: one model and every setting of one run, checked and ready to go.

mod cluster;
mod flags;
mod memory;
pub(crate) mod model_flags;
mod values;

pub(crate) use cluster::{is_shipped_profile, load_profile, profile_text};
pub(crate) use flags::{EngineChoice, RunFlags};
pub(crate) use memory::{Limit, MemoryGuard};
pub(crate) use values::{Period, as_text, choice};

use crate::{
    App, Job, Result, Setup,
    experiment::inputs::PathFlag,
    input::{Assignment, Assignments},
    job::{Finished, Launch, Leg, Panicked, Sink},
    status::bad_input,
};
use backspin_kernel::{Control, Settings};
use serde::Serialize;
use serde_json::{Map, Value};
use std::collections::HashSet;

/// What the kernel and its telemetry keep for each LP, roughly.
const KERNEL_BYTES_PER_LP: u64 = 200;

pub(crate) struct Scenario {
    pub model: &'static str,
    pub engine: EngineChoice,
    pub settings: Settings,
    pub job: Job,
    /// Every setting with its value, `model` first: enough to repeat the run.
    pub values: Map<String, Value>,
    /// The model's flags that name a file or a folder.
    pub path_flags: Vec<PathFlag>,
}

impl Scenario {
    /// Checks everything, and runs nothing. Any error is bad input.
    pub fn resolve(app: &App, assignments: Assignments) -> Result<Self> {
        Self::resolve_for_ranks(app, assignments, 1, &MemoryGuard::alone())
    }

    /// The same for a run whose LPs are spread over `ranks` processes.
    pub fn resolve_for_ranks(
        app: &App,
        mut assignments: Assignments,
        ranks: u32,
        memory: &MemoryGuard,
    ) -> Result<Self> {
        let given = assignments.clone();
        let model = app.take_model(&mut assignments)?;
        let mut flags: RunFlags = assignments.take_as()?;
        let model_flags = assignments.take(model.add_flags)?;
        assignments.refuse_leftovers(model.name)?;
        let mut build = || {
            let settings = flags.settle(model.default_end)?;
            let setup = Setup {
                workers: settings.workers.saturating_mul(ranks),
                end: settings.end,
                engine: flags.engine,
                phase: flags.phase,
                settings: settings.clone(),
            };
            let (job, model_values) = (model.prepare)(&model_flags, &setup)?;
            let mut values = Map::from_iter([("model".to_owned(), model.name.into())]);
            values.extend(model_values.into_iter().chain(flag_values(&flags)?));
            let (engine, path_flags) = (flags.engine, PathFlag::all_of(model)?);
            let scenario = Self { model: model.name, engine, settings, job, values, path_flags };
            scenario.check(memory).map(|()| scenario)
        };
        build().map_err(|error| if error.is::<Panicked>() { error } else { given.blame(error) })
    }

    /// The settings that repeat this run, to be overridden with [`Assignments::with`].
    pub fn assignments(&self) -> Assignments {
        assignments_of(&self.values)
    }

    /// Runs it in this process.
    pub fn run(&self, control: &Control, sink: &mut dyn Sink) -> Result<Finished> {
        self.job.runnable.run(Launch {
            settings: &self.settings,
            control,
            sink,
            leg: Leg::default(),
        })
    }

    fn check(&self, memory: &MemoryGuard) -> Result<()> {
        let runnable = &self.job.runnable;
        if self.engine.kernel().is_none() && !runnable.is_driven() {
            let (engine, model) = (self.engine, self.model);
            return Err(bad_input!(
                "the {engine} engine cannot run {model}: {}; use another engine",
                engine.requirement()
            ));
        }
        let mut names = HashSet::from(["time".to_owned()]);
        if let Some(twice) = runnable.columns().iter().find(|it| !names.insert(it.name.clone())) {
            return Err(bad_input!(
                "samples.csv would have two columns named `{}`; rename one in `Recorder::columns`, \
                 and leave `time` out",
                twice.name
            ));
        }
        let overhead = KERNEL_BYTES_PER_LP * u64::from(runnable.lp_count());
        memory.admit(self.job.state_bytes.saturating_add(overhead))?;
        runnable.validate(&self.settings)
    }
}

/// The settings that a summary's `scenario` stands for.
pub(crate) fn assignments_of(values: &Map<String, Value>) -> Assignments {
    values.iter().map(|(key, value)| Assignment::new(key, plain(value))).collect()
}

/// A value without quotes. Null is empty.
pub(crate) fn plain(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}

/// The fields of a struct of flags, by flag name. Those that are not set are left out.
pub(crate) fn flag_values(flags: &impl Serialize) -> Result<Map<String, Value>> {
    let Value::Object(fields) = serde_json::to_value(flags)? else { return Ok(Map::new()) };
    let set = fields.into_iter().filter(|(_, value)| !value.is_null());
    Ok(set.map(|(key, value)| (key.replace('_', "-"), value)).collect())
}
