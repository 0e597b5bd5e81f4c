//! Checkpoints: one self-contained file from which a run goes on.
//!
//! Invariant: the file at a checkpoint's path is always whole, and holds the LPs, the recorder and
//! the samples of one and the same virtual time.

mod frame;
mod inputs;
mod reader;
mod replace;
mod rows;
mod sync;
mod writer;

pub(crate) use inputs::FoundInputs;
pub(crate) use reader::{Checkpoint, SavedSamples};
pub(crate) use replace::Destination;
pub(crate) use writer::Checkpointer;

use crate::{
    experiment::inputs::Inputs,
    scenario::{Period, Scenario, is_shipped_profile},
};
use backspin_kernel::{Profile, Snapshot};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use std::{
    fmt,
    hash::{BuildHasher, RandomState},
    path::Path,
};

/// What a model needs to go on.
pub(crate) struct Saved {
    pub snapshot: Snapshot,
    /// Encoded.
    pub recorder: Vec<u8>,
}

/// Which run a checkpoint belongs to, and how that was started.
///
/// It is stored as JSON, so a new field with `#[serde(default)]` needs no new format.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Origin {
    pub run: RunId,
    /// The version of Backspin.
    pub version: String,
    pub scenario: Map<String, Value>,
    /// That of the emulated cluster, if it came from a file.
    pub profile: Option<Profile>,
    /// Whether `workers` counted the threads of each MPI rank.
    pub mpi: bool,
    pub checkpoint_every: String,
    #[serde(default, skip_serializing_if = "Inputs::is_empty")]
    pub inputs: Inputs,
    /// Where the checkpoint was written, if there are inputs that may move along with it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub folder: Option<String>,
}

impl Origin {
    pub fn new(run: RunId, scenario: &Scenario, mpi: bool, every: Period) -> Self {
        let name = scenario.values.get("cluster").and_then(Value::as_str);
        let cluster = scenario.settings.cluster.as_ref();
        Self {
            run,
            version: crate::format::VERSION.to_owned(),
            scenario: scenario.values.clone(),
            profile: cluster
                .filter(|_| !name.is_some_and(is_shipped_profile))
                .map(|cluster| cluster.profile.clone()),
            mpi,
            checkpoint_every: humantime::format_duration(every.0).to_string(),
            inputs: Inputs::new(),
            folder: None,
        }
    }

    /// `folder` is that of the checkpoint.
    pub fn with_inputs(self, inputs: Inputs, folder: &Path) -> Self {
        let folder = (!inputs.is_empty()).then(|| folder.display().to_string());
        Self { inputs, folder, ..self }
    }

    pub fn model(&self) -> &str {
        self.scenario.get("model").and_then(Value::as_str).unwrap_or_default()
    }
}

/// Names a run through all its resumptions, so that it can tell its own folder from another's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct RunId(u64);

impl RunId {
    pub fn random() -> Self {
        Self(RandomState::new().hash_one(std::time::SystemTime::now()))
    }
}

impl fmt::Display for RunId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{:016x}", self.0)
    }
}

#[cfg(test)]
mod tests;
