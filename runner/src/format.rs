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

/// The JSON object `body`, after the keys that every result of a `command` starts with. If it has
/// a `scenario`, its `seeds` follow that.
pub(crate) fn stamped(command: &str, body: Value) -> Value {
    let head =
        [("format", FORMAT.into()), ("version", VERSION.into()), ("command", command.into())];
    let mut all = Map::from_iter(head.map(|(key, value)| (key.to_owned(), value)));
    if let Value::Object(fields) = body {
        all.extend(fields);
    }
    if let Some(place) = all.keys().position(|key| key == "scenario")
        && let Value::Object(scenario) = &all["scenario"]
    {
        all.shift_insert(place + 1, "seeds".to_owned(), seeds(scenario));
    }
    all.into()
}

/// The seeds among `settings`, as text: JavaScript, R and others round a JSON number above 2^53.
/// They are kept out of the settings, which scripts turn back into flags.
pub(crate) fn seeds(settings: &Map<String, Value>) -> Value {
    let seeds = settings.iter().filter(|(key, value)| key.ends_with("seed") && value.is_u64());
    seeds.map(|(key, seed)| (key.clone(), seed.to_string())).collect()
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
