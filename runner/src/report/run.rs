//! All that the report knows of a run.

use super::{
    files::{damaged, read_stamped},
    lps::Lps,
    model::ModelData,
    rollbacks::Rollbacks,
    workers::Workers,
};
use crate::{Result, scenario::EngineChoice};
use clap::ValueEnum;
use serde::Deserialize;
use serde_json::{Map, Value};
use std::path::Path;

#[derive(Deserialize)]
pub(super) struct Summary {
    pub version: String,
    pub scenario: Map<String, Value>,
    pub stop: backspin_kernel::StopReason,
    pub committed_time: f64,
    pub wall_seconds: f64,
    pub digest: String,
    pub kernel: Kernel,
    pub cluster: Option<Cluster>,
    pub resumed: Option<Resumed>,
    pub model: Value,
    pub warnings: Vec<String>,
}

#[derive(Deserialize)]
pub(super) struct Resumed {
    pub time: f64,
}

#[derive(Deserialize)]
pub(super) struct Cluster {
    pub seconds: f64,
    pub profile: Value,
}

#[derive(Deserialize)]
pub(super) struct Kernel {
    pub committed: f64,
    pub rolled_back: f64,
    pub rollbacks: f64,
    pub remote_messages: f64,
    pub gvt_rounds: f64,
    pub peak_history_bytes: u64,
    pub efficiency: f64,
    pub committed_per_second: Option<f64>,
    pub workers: u16,
    pub ranks: Option<usize>,
    pub seconds: Option<backspin_kernel::telemetry::TimeSplit>,
    pub relaxation: Option<Relaxation>,
}

#[derive(Deserialize)]
pub(super) struct Relaxation {
    pub iterations_per_cycle: f64,
    pub events_per_cycle: f64,
    pub cycle_length: f64,
}

pub(super) struct Run {
    pub summary: Summary,
    /// Every figure of the kernel, those of the engine included.
    pub kernel_figures: Value,
    pub engine: EngineChoice,
    pub workers: Workers,
    pub lps: Lps,
    pub rollbacks: Rollbacks,
    pub model: ModelData,
}

impl Run {
    pub fn read(folder: &Path) -> Result<Self> {
        let path = &folder.join("summary.json");
        let mut json: Value = read_stamped(path)?;
        let summary = Summary::deserialize(&json).map_err(|error| damaged(path, error))?;
        let engine = summary.scenario.get("engine").and_then(Value::as_str);
        let engine = engine.and_then(|name| EngineChoice::from_str(name, true).ok());
        let count = summary.kernel.workers.into();
        let lps = Lps::read(folder, count)?;
        Ok(Self {
            engine: engine.ok_or_else(|| damaged(path, "it names no known engine"))?,
            kernel_figures: json["kernel"].take(),
            workers: Workers::read(folder, count)?,
            rollbacks: Rollbacks::read(folder, lps.count)?,
            model: ModelData::read(folder)?,
            lps,
            summary,
        })
    }

    /// A setting that is written as text, or "" if it is not set.
    pub fn setting(&self, name: &str) -> &str {
        self.summary.scenario.get(name).and_then(Value::as_str).unwrap_or_default()
    }

    pub fn is_emulated(&self) -> bool {
        self.summary.cluster.is_some()
    }

    /// The time to judge speed by.
    pub fn seconds(&self) -> f64 {
        self.summary.cluster.as_ref().map_or(self.summary.wall_seconds, |it| it.seconds)
    }

    /// What the unit of [`Self::seconds`] is called.
    pub fn second(&self) -> &'static str {
        if self.is_emulated() { "emulated s" } else { "s" }
    }

    /// Whether the engine runs events that it may have to undo.
    pub fn is_optimistic(&self) -> bool {
        matches!(self.engine, EngineChoice::Timewarp | EngineChoice::Relaxation)
    }
}
