//! The version of the text files that Backspin reads and writes. Checkpoints have their own.
//!
//! Invariant: every file of an earlier format stays readable, and one of a later format is refused
//! before anything else in it is believed. A new key or column needs no new format.

use crate::{Result, status::bad_input};
use serde_json::{Map, Value};
use std::fmt::Display;

pub(crate) const FORMAT: u32 = 1;
/// The version of Backspin, also in a user's program.
pub(crate) const VERSION: &str = env!("CARGO_PKG_VERSION");

/// The JSON object `body`, after the keys that every result of a `command` starts with.
pub(crate) fn stamped(command: &str, body: Value) -> Value {
    let head =
        [("format", FORMAT.into()), ("version", VERSION.into()), ("command", command.into())];
    let mut all = Map::from_iter(head.map(|(key, value)| (key.to_owned(), value)));
    if let Value::Object(fields) = body {
        all.extend(fields);
    }
    all.into()
}

/// The TOML text `body`, after its format.
pub(crate) fn stamped_toml(body: &str) -> String {
    format!("format = {FORMAT}\n{body}")
}

/// Refuses the `format` of the file at `place` if this version cannot read it.
pub(crate) fn require_readable(place: impl Display, format: Option<u64>) -> Result<()> {
    match format {
        Some(format) if format > FORMAT.into() => Err(bad_input!(
            "{place} has format {format}, and Backspin {VERSION} reads up to format {FORMAT}; use \
             a newer version"
        )),
        Some(1..) => Ok(()),
        _ => Err(bad_input!(
            "{place} is not one of Backspin's files, or is damaged: `format` should be {FORMAT}"
        )),
    }
}
