//! What a study found: the numbers of each run, and their means for each point.
//!
//! With T(1) the time on one worker, T(P) that on P workers and Ts that of the sequential
//! baseline: speed-up is T(1) / T(P), relative efficiency T(1) / (P T(P)), and absolute efficiency
//! Ts / (P T(P)) (Overeinder, section 5.5). Each repetition has its own baselines, with its seed.

use super::{
    Spread,
    journal::{self, Outcomes},
    plan::{Plan, PlannedPoint, Repetition},
    task::seconds,
};
use crate::{
    Result,
    scenario::{Period, plain},
};
use serde_json::{Map, Value};
use std::{
    collections::HashSet,
    path::{Path, PathBuf},
};

/// Parts of a summary that are not measurements.
const NOT_MEASURED: [&str; 3] = ["format", "scenario", "cluster"];

pub(crate) struct Findings {
    pub plan: Plan,
    pub points: Vec<Point>,
    /// The name of every number that some run has, in order.
    pub metrics: Vec<String>,
}

pub(crate) struct Point {
    /// From 1.
    pub number: usize,
    pub(super) planned: PlannedPoint,
    pub(super) runs: Vec<Run>,
}

/// One repetition of a point.
pub(super) struct Run {
    pub task: usize,
    /// Null unless it is done.
    pub summary: Value,
    /// Its own, or that of one of its baselines.
    pub error: Option<String>,
    /// A number's own error bar is under its name and `.error`.
    pub numbers: Map<String, Value>,
}

impl Findings {
    pub fn read(folder: &Path) -> Result<Self> {
        let (plan, outcomes) = journal::read(folder)?;
        Ok(Self::new(plan, &outcomes))
    }

    pub(super) fn new(plan: Plan, outcomes: &Outcomes) -> Self {
        let points = (1..).zip(&plan.points).map(|(number, planned)| {
            let runs = planned.repetitions.iter().map(|it| Run::new(planned, *it, outcomes));
            Point { number, planned: planned.clone(), runs: runs.collect() }
        });
        let points: Vec<_> = points.collect();
        let names = points.iter().flat_map(|it| &it.runs).flat_map(|run| run.numbers.keys());
        let mut seen = HashSet::new();
        let metrics = names.filter(|it| !it.ends_with(".error") && seen.insert(*it));
        Self { metrics: metrics.cloned().collect(), plan, points }
    }

    /// The points at which each key has the value given, as the study file writes it.
    pub fn select(&self, wanted: &[(&str, &str)]) -> Vec<&Point> {
        let fits = |point: &&Point| wanted.iter().all(|(key, value)| point.text(key) == *value);
        self.points.iter().filter(fits).collect()
    }

    /// A metric at the first such point.
    pub fn at(&self, wanted: &[(&str, &str)], metric: &str) -> Spread {
        self.select(wanted).first().map_or(Spread::UNKNOWN, |point| point.get(metric))
    }

    pub(super) fn runs(&self) -> impl Iterator<Item = (&Point, usize, &Run)> {
        let points = self.points.iter();
        points
            .flat_map(|point| (1..).zip(&point.runs).map(move |(number, run)| (point, number, run)))
    }

    /// The runs with this [`Run::status`].
    pub fn count(&self, status: &str) -> usize {
        self.runs().filter(|(.., run)| run.status() == status).count()
    }

    pub(super) fn has(&self, metric: &str) -> bool {
        self.metrics.iter().any(|it| it == metric)
    }

    /// The point's values of the keys that the study varies.
    pub(super) fn label(&self, point: &Point) -> String {
        match point.describe(&self.plan.varied) {
            label if label.is_empty() => format!("point {}", point.number),
            label => label,
        }
    }
}

impl Point {
    /// The mean over the repetitions. Its error is never below what the runs' own errors imply.
    pub fn get(&self, metric: &str) -> Spread {
        let values = |name: &str| self.values(name).collect::<Vec<_>>();
        let (spread, errors) = (Spread::of(&values(metric)), values(&format!("{metric}.error")));
        let own = errors.iter().map(|it| it * it).sum::<f64>().sqrt() / errors.len() as f64;
        Spread { error: spread.error.max(own), ..spread }
    }

    /// The runs that the mean of `metric` is over.
    pub(super) fn count(&self, metric: &str) -> usize {
        self.values(metric).count()
    }

    fn values(&self, metric: &str) -> impl Iterator<Item = f64> {
        self.runs.iter().filter_map(move |run| run.numbers.get(metric)?.as_f64())
    }

    /// A setting as the file writes it, or else its default.
    pub fn text(&self, key: &str) -> String {
        let PlannedPoint { written, settings, .. } = &self.planned;
        written.get(key).or(settings.get(key)).map_or_else(|| "none".to_owned(), plain)
    }

    /// A setting as a number, and the unit of that.
    pub fn quantity(&self, key: &str) -> Option<(f64, &'static str)> {
        let text = self.text(key).to_lowercase();
        let resolved = || self.planned.settings.get(key)?.as_f64();
        let number = text.parse().ok().or_else(resolved).map(|it| (it, ""));
        let events = || Some((text.strip_suffix("ev")?.trim().parse().ok()?, "events"));
        let time = || Some((text.parse::<Period>().ok()?.0.as_secs_f64(), "s"));
        let bytes = || Some((text.parse::<bytesize::ByteSize>().ok()?.as_u64() as f64, "bytes"));
        number.or_else(events).or_else(time).or_else(bytes)
    }

    /// A setting as a number, or NaN.
    pub fn value(&self, key: &str) -> f64 {
        self.quantity(key).map_or(f64::NAN, |(number, _)| number)
    }

    /// "size 128, temperature tc".
    pub fn describe(&self, keys: &[impl AsRef<str>]) -> String {
        let part = |key: &str| match key {
            super::file::CASE => self.text(key),
            _ => format!("{key} {}", self.text(key)),
        };
        keys.iter().map(|key| part(key.as_ref())).collect::<Vec<_>>().join(", ")
    }

    /// What kind of seconds it has.
    pub fn clock(&self) -> &'static str {
        if self.planned.is_emulated { "emulated" } else { "real" }
    }

    /// What its absolute efficiency is measured against, in words.
    pub fn absolute_baseline(&self) -> Option<&str> {
        self.planned.absolute_baseline.as_deref()
    }

    /// The folders that `keep-runs` gives its finished runs, within the study's.
    pub fn run_folders(&self) -> impl Iterator<Item = PathBuf> {
        let done = self.runs.iter().filter(|run| !run.summary.is_null());
        done.map(|run| super::run_folder(run.task))
    }
}

impl Run {
    fn new(point: &PlannedPoint, tasks: Repetition, outcomes: &Outcomes) -> Self {
        let Repetition { task, one_worker, sequential } = tasks;
        let done =
            |task: usize| Some(&outcomes.get(&task).filter(|it| it.error.is_none())?.summary);
        let roles =
            [(Some(task), ""), (one_worker, "one-worker baseline: "), (sequential, "baseline: ")];
        let error = roles.into_iter().find_map(|(task, role)| {
            Some(format!("{role}{}", outcomes.get(&task?)?.error.as_ref()?))
        });
        let summary = done(task).cloned().unwrap_or_default();
        let time = |task: Option<usize>| seconds(done(task?)?);
        let mut numbers = match summary["kernel"]["workers"].as_f64() {
            Some(_) => {
                timing(&summary, time(one_worker), time(sequential).or(point.charged_seconds))
            }
            None => Map::new(),
        };
        let parts = summary.as_object().into_iter().flatten();
        for (key, value) in parts.filter(|(key, _)| !NOT_MEASURED.contains(&key.as_str())) {
            flatten(key.clone(), value, &mut numbers);
        }
        Self { task, summary, error, numbers }
    }

    pub fn status(&self) -> &'static str {
        match (&self.error, &self.summary) {
            (Some(_), _) => "failed",
            (None, Value::Null) => "pending",
            (None, _) => "done",
        }
    }
}

fn timing(summary: &Value, one_worker: Option<f64>, sequential: Option<f64>) -> Map<String, Value> {
    let number = |key: &str| summary["kernel"][key].as_f64().unwrap_or(f64::NAN);
    let [own, one_worker, sequential] =
        [seconds(summary), one_worker, sequential].map(|it| it.unwrap_or(f64::NAN));
    let cost = number("workers") * own;
    let numbers = [
        ("seconds", own),
        ("speed_up", one_worker / own),
        ("relative_efficiency", one_worker / cost),
        ("absolute_efficiency", sequential / cost),
        ("rollback_percent", 100.0 * number("rolled_back") / number("executed")),
        ("one_worker_seconds", one_worker),
        ("sequential_seconds", sequential),
    ];
    let known = numbers.into_iter().filter(|(_, value)| value.is_finite());
    known.map(|(name, value)| (name.to_owned(), value.into())).collect()
}

fn flatten(name: String, value: &Value, numbers: &mut Map<String, Value>) {
    match value {
        Value::Number(_) => drop(numbers.insert(name, value.clone())),
        Value::Object(fields) => {
            let is_estimate = fields.contains_key("error");
            for (key, value) in fields {
                let is_mean = is_estimate && key == "mean";
                flatten(
                    if is_mean { name.clone() } else { format!("{name}.{key}") },
                    value,
                    numbers,
                );
            }
            // An undefined error is an empty cell, so that a short study has the same columns.
            if is_estimate && numbers.contains_key(&name) {
                numbers.entry(format!("{name}.error")).or_insert(Value::Null);
            }
        }
        _ => {}
    }
}
