//! Turns a panic in a user's code into an ordinary error.

use crate::Result;
use std::fmt::Display;

/// A fault of the program and not of its input, so its exit status is 1 wherever it comes.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct Panicked(String);

/// Runs `code`. If that panics, the error reads "SUBJECT panicked at FILE:LINE: MESSAGE", and the
/// caller must discard whatever the code could change.
pub(crate) fn guarded<T>(subject: impl Display, code: impl FnOnce() -> T) -> Result<T> {
    backspin_kernel::catch_panic(code).map_err(|how| Panicked(format!("{subject} {how}")).into())
}
