//! Turns a study file into tasks: one for each repetition of each point, and their baselines.
//!
//! Invariant: every task has been validated, no two are the same, and a baseline keeps the same
//! kind of time, real or emulated, as the point that it serves.

use super::{
    bare::BareLoop,
    file::{Baselines, CASE, Options, StudyFile},
    task::{Identity, Kind, Task},
};
use crate::{
    App, Result,
    experiment::inputs::{Checksums, Inputs},
    figure::significant,
    format::{FORMAT, VERSION},
    input::{Assignment, Assignments, suggestion},
    scenario::{EngineChoice, Scenario},
    status::bad_input,
};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use std::{
    collections::{BTreeSet, HashMap},
    path::Path,
    time::Duration,
};

/// The settings that the sequential engine has no use for.
const PARALLEL_ONLY: [&str; 8] = [
    "window",
    "gvt-period",
    "cancellation",
    "state-saving",
    "cycle",
    "phase",
    "cluster",
    "timing-seed",
];

/// All that is needed, beside the outcomes, to write a study's tables and report.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Plan {
    pub format: u32,
    pub version: String,
    pub title: String,
    /// The keys whose values differ between points.
    pub varied: Vec<String>,
    pub x_axis: Option<String>,
    pub plots: Vec<String>,
    pub keeps_runs: bool,
    pub(super) points: Vec<PlannedPoint>,
    pub(super) tasks: Vec<Identity>,
}

impl Plan {
    /// The numbers of the tasks that get a run folder.
    pub(super) fn kept_tasks(&self) -> BTreeSet<usize> {
        let points = self.points.iter().filter(|_| self.keeps_runs);
        points.flat_map(|point| &point.repetitions).map(|run| run.task).collect()
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct PlannedPoint {
    /// As the file has them.
    pub written: Map<String, Value>,
    /// With the defaults filled in.
    pub settings: Map<String, Value>,
    pub is_emulated: bool,
    /// What its absolute efficiency is measured against, in words.
    pub absolute_baseline: Option<String>,
    /// The emulated seconds of that baseline, if it is charged and not run.
    pub charged_seconds: Option<f64>,
    pub repetitions: Vec<Repetition>,
}

/// The numbers of the tasks that make up one row of `runs.csv`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Repetition {
    pub task: usize,
    pub one_worker: Option<usize>,
    pub sequential: Option<usize>,
}

/// A study that has been checked from end to end.
pub(crate) struct Study {
    pub(super) plan: Plan,
    pub(super) tasks: Vec<Task>,
    pub(super) time_limit: Option<Duration>,
    /// Those of the input files when the study was read.
    pub(super) checksums: Checksums,
}

/// A task before it is given the seeds of a repetition.
struct Template {
    task: Task,
    identity: Identity,
    seeds: Vec<(&'static str, u64)>,
}

impl Template {
    fn new(kind: Kind, settings: Assignments, scenario: &Scenario) -> Self {
        let mut values = scenario.values.clone();
        let cluster = scenario.settings.cluster.as_ref();
        let mut seeds = vec![("seed", scenario.settings.seed)];
        let mut profile = None;
        if kind == Kind::BareLoop {
            values.retain(|key, _| BareLoop::KEYS.contains(&key.as_str()));
        } else if let Some(cluster) = cluster {
            values.shift_remove("cluster");
            profile = Some(cluster.profile.clone());
            seeds.push(("timing-seed", cluster.timing_seed));
        }
        let is_timed = kind != Kind::Analysis && cluster.is_none();
        let task = Task { kind, settings, is_timed, folder: None };
        let identity = Identity { kind, settings: values, profile, inputs: Inputs::new() };
        Self { task, identity, seeds }
    }

    fn with_inputs(mut self, inputs: &Inputs) -> Self {
        self.identity.inputs = inputs.clone();
        self.identity.inputs.retain(|key, _| self.identity.settings.contains_key(key));
        self
    }

    fn baseline(app: &App, settings: Assignments) -> Result<Self> {
        let scenario = Scenario::resolve(app, settings.clone()).map_err(|error| {
            bad_input!("{error:#} (in a baseline; baselines = \"none\" leaves those out)")
        })?;
        Ok(Self::new(Kind::Run, settings, &scenario))
    }
}

/// The templates of a point's own run, and of its two baselines.
type Templates = (Template, Option<Template>, Option<Template>);

#[derive(Default)]
struct TaskList {
    tasks: Vec<Task>,
    numbers: HashMap<String, usize>,
    identities: Vec<Identity>,
}

impl TaskList {
    fn add(&mut self, template: &Template, repetition: u32) -> usize {
        let seeds =
            template.seeds.iter().map(|&(key, it)| (key, it.wrapping_add(repetition.into())));
        let mut identity = template.identity.clone();
        identity.settings.extend(seeds.clone().map(|(key, it)| (key.to_owned(), it.into())));
        *self.numbers.entry(format!("{identity:?}")).or_insert_with(|| {
            self.identities.push(identity);
            let mut task = template.task.clone();
            task.settings = task.settings.with(seeds.map(|(key, it)| Assignment::new(key, it)));
            self.tasks.push(task);
            self.tasks.len() - 1
        })
    }
}

impl Study {
    /// Reads the file and validates every run. Any error is bad input.
    pub fn read(app: &App, path: &Path) -> Result<Self> {
        let StudyFile { options, written, points } = StudyFile::read(path)?;
        let mut checksums = Checksums::default();
        let planned = points.into_iter().map(|it| plan_point(app, &options, it, &mut checksums));
        let (mut points, templates): (Vec<_>, Vec<_>) = planned.collect::<Result<_>>()?;
        let mut list = TaskList::default();
        // A machine's speed drifts. This order spreads the drift over all points.
        for repetition in 0..options.repetitions {
            for (point, (own, one_worker, sequential)) in points.iter_mut().zip(&templates) {
                let mut add = |template| list.add(template, repetition);
                point.repetitions.push(Repetition {
                    task: add(own),
                    one_worker: one_worker.as_ref().map(&mut add),
                    sequential: sequential.as_ref().map(&mut add),
                });
            }
        }
        let varied = varied_keys(&points);
        let x_axis = options.x_axis.map(|key| key.to_lowercase().replace('_', "-"));
        if let (Some(key), Some(line)) = (&x_axis, written.get("x-axis"))
            && !varied.contains(key)
        {
            let hint =
                if varied.is_empty() { "remove x-axis".into() } else { suggestion(key, &varied) };
            return Err(line.blame(bad_input!("the study does not vary `{key}`; {hint}")));
        }
        let stem = || path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let plan = Plan {
            format: FORMAT,
            version: VERSION.to_owned(),
            title: options.title.filter(|title| !title.is_empty()).unwrap_or_else(stem),
            varied,
            x_axis,
            plots: options.plot,
            keeps_runs: options.keep_runs,
            points,
            tasks: list.identities,
        };
        let time_limit = options.time_limit.map(|limit| limit.0);
        Ok(Self { plan, tasks: list.tasks, time_limit, checksums })
    }
}

fn plan_point(
    app: &App,
    options: &Options,
    mut settings: Assignments,
    checksums: &mut Checksums,
) -> Result<(PlannedPoint, Templates)> {
    let written = settings.iter().map(|it| (it.key.clone(), it.value.clone().into())).collect();
    settings.remove(CASE);
    let scenario = Scenario::resolve(app, settings.clone())?;
    let inputs = checksums.inputs_of(&scenario)?;
    let with_inputs = |template: Template| template.with_inputs(&inputs);
    let mut point = PlannedPoint {
        written,
        settings: scenario.values.clone(),
        is_emulated: scenario.settings.cluster.is_some(),
        absolute_baseline: None,
        charged_seconds: None,
        repetitions: Vec::new(),
    };
    if options.is_analysis() {
        let own = Template::new(Kind::Analysis, settings, &scenario);
        return Ok((point, (with_inputs(own), None, None)));
    }
    let wants = |kind| [kind, Baselines::Both].contains(&options.baselines);
    // From the settings as written, so that LPs that follow the workers do so here too.
    let one_worker = (wants(Baselines::Relative) && scenario.engine != EngineChoice::Sequential)
        .then(|| Template::baseline(app, settings.clone().with([Assignment::new("workers", 1)])));
    let sequential = match wants(Baselines::Absolute) {
        true => plan_sequential(app, options, &scenario, &mut point)?,
        false => None,
    };
    let own = with_inputs(Template::new(Kind::Run, settings, &scenario));
    Ok((point, (own, one_worker.transpose()?.map(with_inputs), sequential.map(with_inputs))))
}

/// Chooses the baseline of absolute efficiency. Returns its task, if it needs one.
fn plan_sequential(
    app: &App,
    options: &Options,
    scenario: &Scenario,
    point: &mut PlannedPoint,
) -> Result<Option<Template>> {
    let cluster = scenario.settings.cluster.as_ref();
    let settings = sequential_settings(scenario);
    let (words, template) = match (BareLoop::of(scenario), cluster) {
        (Some(bare), Some(cluster)) => {
            let profile = &cluster.profile;
            let trial =
                options.bare_trial_ns.unwrap_or_else(|| BareLoop::assumed_trial_ns(profile));
            point.charged_seconds = Some(bare.charge(profile, trial));
            let [trial, work] = [trial, profile.work_ns].map(|ns| significant(ns, 3));
            let words = format!(
                "a bare Monte Carlo loop that is not run but charged: an assumed {trial} ns a \
                 trial and {work} ns a unit of work"
            );
            (words, None)
        }
        (Some(_), None) => {
            let template = Template::new(Kind::BareLoop, settings, scenario);
            ("a bare Monte Carlo loop, timed on one core".to_owned(), Some(template))
        }
        (None, None) => {
            let template = Template::baseline(app, settings)?;
            ("the sequential engine, timed on one core".to_owned(), Some(template))
        }
        (None, Some(_)) => return Ok(None),
    };
    point.absolute_baseline = Some(words);
    Ok(template)
}

/// The same model, LPs and seed under the sequential engine.
pub(super) fn sequential_settings(scenario: &Scenario) -> Assignments {
    let mut settings = scenario.assignments();
    PARALLEL_ONLY.iter().for_each(|key| drop(settings.remove(key)));
    settings.with([Assignment::new("engine", "sequential"), Assignment::new("workers", 1)])
}

fn varied_keys(points: &[PlannedPoint]) -> Vec<String> {
    let mut varied = Vec::new();
    for point in points {
        for key in points[0].written.keys().chain(point.written.keys()) {
            if point.written.get(key) != points[0].written.get(key) && !varied.contains(key) {
                varied.push(key.clone());
            }
        }
    }
    // In the order of the file, with the name of the case first.
    let place = |key: &String| points[0].written.keys().position(|it| it == key);
    varied.sort_by_key(|key| (key != CASE, place(key).unwrap_or(usize::MAX)));
    varied
}
