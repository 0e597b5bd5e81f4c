//! Why a run can fail.

use crate::{LpId, VirtualTime, key::EventKey};
use serde::{Deserialize, Serialize};

/// Why a run was refused, or ended early. The texts are for people, and may change.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Error {
    /// A setting is out of range, or does not suit the model. Nothing was run.
    #[error("{0}")]
    Settings(String),
    /// A snapshot does not belong to this model and these settings, or is damaged.
    #[error("cannot resume: {0}")]
    Snapshot(String),
    /// A committed event failed. Every exact engine reports the same one.
    #[error("{lp} failed at time {time}: {reason}")]
    Model {
        /// The LP whose handler failed.
        lp: LpId,
        /// The time of the event.
        time: VirtualTime,
        /// What went wrong.
        reason: String,
    },
    /// The model needs more than the memory limit, even with no speculation at all.
    #[error(
        "at time {time} the pending events alone exceed the memory limit of {limit} bytes; raise \
         the limit, or check that the model's events do not multiply without end"
    )]
    #[non_exhaustive]
    MemoryLimit {
        /// In bytes.
        limit: u64,
        /// The time that was committed.
        time: VirtualTime,
    },
    /// The kernel could not encode a value, lost a worker, or caught itself breaking a rule.
    #[error("the kernel stopped the run: {0}")]
    Kernel(String),
}

/// An error and its place in the event order. Of several, the earliest is the true one.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Failure {
    pub key: EventKey,
    pub error: Error,
}

impl Failure {
    pub fn in_model(lp: LpId, key: EventKey, reason: impl Into<String>) -> Self {
        Self { key, error: Error::Model { lp, time: key.time(), reason: reason.into() } }
    }

    pub fn log_lost(lp: LpId, key: EventKey) -> Self {
        let reason = "a handler replaced or swapped a logged container, so its writes cannot be \
                      undone; change the contents in place instead";
        Self::in_model(lp, key, reason)
    }

    pub fn in_kernel(key: EventKey, reason: impl Into<String>) -> Self {
        Self { key, error: Error::Kernel(reason.into()) }
    }
}

/// Refuses a setting unless `holds`.
pub(crate) fn require(holds: bool, message: impl FnOnce() -> String) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::Settings(message())) }
}
