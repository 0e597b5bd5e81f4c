//! Why a model cannot be built, or has failed.

use std::any::Any;

/// A parameter is out of range. The message names it and says what to use.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct ParameterError(pub(crate) String);

/// Refuses a parameter unless `holds`.
pub(crate) fn require(holds: bool, message: impl FnOnce() -> String) -> Result<(), ParameterError> {
    if holds { Ok(()) } else { Err(ParameterError(message())) }
}

/// Refuses a value outside `least..=most`, NaN included.
pub(crate) fn within(name: &str, value: f64, least: f64, most: f64) -> Result<(), ParameterError> {
    let plain = |number: f64| match number.abs() {
        0.0 | 1e-4..1e7 => format!("{number}"),
        _ => format!("{number:e}"),
    };
    require((least..=most).contains(&value), || {
        format!("{name} is {}; use {} to {}", plain(value), plain(least), plain(most))
    })
}

/// `panicked: `, and the message of a panic that was caught.
pub(crate) fn describe_panic(payload: &(dyn Any + Send)) -> String {
    let text = payload.downcast_ref::<String>().map(String::as_str);
    format!(
        "panicked: {}",
        text.or(payload.downcast_ref::<&str>().copied()).unwrap_or("no message")
    )
}
