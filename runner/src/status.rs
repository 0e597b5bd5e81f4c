//! How a command ends, and the exit status that scripts see.

use backspin_kernel::{Error as KernelError, StopReason};
use backspin_models::ParameterError;
use serde::{Deserialize, Serialize};
use std::process::ExitCode;

/// How a command that did not fail ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Status {
    Done,
    Interrupted,
}

impl From<StopReason> for Status {
    fn from(stop: StopReason) -> Self {
        if stop == StopReason::Interrupted { Self::Interrupted } else { Self::Done }
    }
}

/// A mistake in a flag or a file. The message names the cause and the fix.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct BadInput(pub String);

/// An error of bad input, with exit status 2.
macro_rules! bad_input {
    ($($message:tt)*) => {
        anyhow::Error::new($crate::status::BadInput(format!($($message)*)))
    };
}

pub(crate) use bad_input;

/// An error that the ranks of an MPI job have in common.
#[derive(Clone, Debug, PartialEq, thiserror::Error, Serialize, Deserialize)]
#[error("{message}")]
pub(crate) struct JobError {
    pub message: String,
    pub status: u8,
}

impl JobError {
    pub fn of(error: &anyhow::Error) -> Self {
        let message = format!("{error:#}");
        let message = message.trim_start_matches("error: ").trim_end().to_owned();
        Self { message, status: error_status(error) }
    }
}

/// The exit status of an error that has been printed already, by this process or by rank 0.
#[derive(Debug, thiserror::Error)]
#[error("the job failed")]
pub(crate) struct Reported(pub u8);

pub(crate) fn exit_status(result: &anyhow::Result<Status>) -> u8 {
    match result {
        Ok(Status::Done) => 0,
        Ok(Status::Interrupted) => 130,
        Err(error) => error_status(error),
    }
}

fn error_status(error: &anyhow::Error) -> u8 {
    let is_bad_input = |cause: &(dyn std::error::Error + 'static)| {
        cause.is::<BadInput>()
            || cause.is::<ParameterError>()
            || cause.is::<clap::Error>()
            || matches!(
                cause.downcast_ref(),
                Some(KernelError::Settings(_) | KernelError::Snapshot(_))
            )
    };
    match (error.downcast_ref(), error.downcast_ref()) {
        (Some(JobError { status, .. }), _) | (_, Some(Reported(status))) => *status,
        _ if error.chain().any(is_bad_input) => 2,
        _ => 1,
    }
}

/// Prints the error, if there is one, as one message.
pub(crate) fn report(result: &anyhow::Result<Status>) {
    match result {
        Err(error) if !error.is::<Reported>() => {
            crate::output::note(format_args!("error: {}", JobError::of(error)));
        }
        _ => {}
    }
}

pub(crate) fn conclude(result: anyhow::Result<Status>) -> ExitCode {
    report(&result);
    ExitCode::from(exit_status(&result))
}
