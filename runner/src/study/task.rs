//! One piece of work in a study, and what it leaves behind.

use super::{analysis, bare::BareLoop};
use crate::{
    Result,
    experiment::inputs::Inputs,
    input::Assignments,
    job::Sink,
    output::{self, RunFolder},
    scenario::Scenario,
};
use anyhow::Context;
use backspin_kernel::{Control, Profile, VirtualTime};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use std::path::{Path, PathBuf};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Kind {
    Run,
    Analysis,
    BareLoop,
}

#[derive(Clone)]
pub(super) struct Task {
    pub kind: Kind,
    pub settings: Assignments,
    /// Whether its result is a real time, so that nothing may run beside it.
    pub is_timed: bool,
    /// Where to write its run folder, if anywhere.
    pub folder: Option<PathBuf>,
}

/// What tells a task from others.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Identity {
    pub kind: Kind,
    pub settings: Map<String, Value>,
    /// A cluster is known by what its profile holds, wherever the file is.
    pub profile: Option<Profile>,
    #[serde(default, skip_serializing_if = "Inputs::is_empty")]
    pub inputs: Inputs,
}

/// A task that was stopped at the time limit has both an error and the summary of its first part.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Outcome {
    pub summary: Value,
    pub error: Option<String>,
}

/// The time to judge a run's speed by: emulated if it has one.
pub(super) fn seconds(summary: &Value) -> Option<f64> {
    summary["cluster"]["seconds"].as_f64().or(summary["wall_seconds"].as_f64())
}

pub(super) fn perform(
    kind: Kind,
    scenario: &Scenario,
    folder: Option<&Path>,
    control: &Control,
) -> Result<Value> {
    match kind {
        Kind::Run => run(scenario, folder, control),
        Kind::BareLoop => Ok(BareLoop::of(scenario).context("no bare loop")?.run(control)),
        Kind::Analysis => {
            let summary = analysis::analyze(scenario, control)?;
            if let Some(folder) = folder {
                analysis::save(&analysis::claim(folder, true)?, &summary)?;
            }
            Ok(summary)
        }
    }
}

fn run(scenario: &Scenario, folder: Option<&Path>, control: &Control) -> Result<Value> {
    let Some(folder) = folder else {
        return Ok(output::summary(scenario, &scenario.run(control, &mut ())?));
    };
    let mut samples =
        Samples { folder: RunFolder::create(folder, true, scenario)?, written: Ok(()) };
    let finished = scenario.run(control, &mut samples)?;
    samples.written?;
    let summary = output::summary(scenario, &finished);
    samples.folder.finish(&summary, &finished)?;
    Ok(summary)
}

struct Samples {
    folder: RunFolder,
    written: Result<()>,
}

impl Sink for Samples {
    fn row(&mut self, time: VirtualTime, values: &[f64]) {
        if self.written.is_ok() {
            self.written = self.folder.sample(time, values);
        }
    }
}
