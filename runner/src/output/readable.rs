//! The summary of a run, for people.

use super::{note, print};
use crate::{
    Result,
    figure::{significant, with_error},
    report::several,
};
use bytesize::ByteSize;
use indicatif::HumanCount;
use serde_json::Value;

/// Prints the summary on standard output, and its warnings on standard error.
pub(crate) fn print_summary(summary: &Value, as_json: bool) -> Result<()> {
    print(if as_json { summary.to_string() } else { readable(summary) })?;
    let warnings = summary["warnings"].as_array().into_iter().flatten();
    warnings.filter_map(Value::as_str).for_each(|warning| note(format_args!("warning: {warning}")));
    Ok(())
}

fn readable(summary: &Value) -> String {
    let scenario = &summary["scenario"];
    let engine = plain(&scenario["engine"]);
    let exactness = if summary["approximate"] == true { " (approximate)" } else { "" };
    let place = match (scenario["cluster"].as_str(), summary["kernel"]["workers"].as_u64()) {
        (Some(cluster), Some(count)) => {
            several(count as usize, &format!("emulated `{cluster}` processor"))
        }
        (_, count) => several(count.unwrap_or(1) as usize, "thread"),
    };
    let place = match summary["kernel"]["ranks"].as_u64() {
        Some(ranks) => format!("{place} in {}", several(ranks as usize, "MPI rank")),
        None => place,
    };
    let ending = match summary["stop"].as_str() {
        Some("interrupted") => "interrupted at",
        Some("no-events") => "ran out of events at",
        _ => "reached",
    };
    let model_flags =
        scenario.as_object().into_iter().flatten().skip(1).take_while(|(key, _)| *key != "engine");
    let flags: Vec<_> = model_flags.map(|(key, value)| format!("{key} {}", plain(value))).collect();
    let flags: Vec<_> = flags.chunks(5).map(|line| format!("\n  {}", line.join(", "))).collect();
    let mut text = format!(
        "{}, {engine} engine{exactness} on {place}: {ending} time {}{}",
        plain(&scenario["model"]),
        plain(&summary["committed_time"]),
        flags.join(","),
    );
    for (heading, rows) in
        [("Model", describe(&summary["model"])), ("Kernel", kernel_rows(summary))]
    {
        if !rows.is_empty() {
            text += &format!("\n\n{heading}");
            text.extend(rows.iter().map(|(label, value)| format!("\n  {label:<22} {value}")));
        }
    }
    text
}

fn kernel_rows(summary: &Value) -> Vec<(String, String)> {
    let kernel = &summary["kernel"];
    let number = |value: &Value| value.as_f64().unwrap_or(f64::NAN);
    let percent = |share: f64| format!("{:.1}%", 100.0 * share);
    let wall = format!("{} s", significant(number(&summary["wall_seconds"]), 3));
    let rate = significant(number(&kernel["committed_per_second"]), 3);
    let mut rows = match summary["cluster"]["seconds"].as_f64() {
        Some(seconds) => vec![
            ("emulated time", format!("{} s (the emulation took {wall})", significant(seconds, 4))),
            ("commit rate", format!("{rate} events an emulated second")),
        ],
        None => vec![("wall time", wall), ("commit rate", format!("{rate} events a second"))],
    };
    if let Some(time) = summary["resumed"].get("time") {
        rows.insert(0, ("resumed at time", plain(time)));
    }
    let count = |key: &str| plain(&kernel[key]);
    rows.extend([
        ("committed", count("committed")),
        ("rolled back", format!("{} in {} rollbacks", count("rolled_back"), count("rollbacks"))),
        ("efficiency", percent(number(&kernel["efficiency"]))),
        ("antimessages", count("antimessages")),
        ("GVT rounds", count("gvt_rounds")),
        ("peak history", ByteSize(kernel["peak_history_bytes"].as_u64().unwrap_or(0)).to_string()),
    ]);
    if let Some(seconds) = kernel["seconds"].as_object() {
        let total: f64 = seconds.values().map(number).sum();
        let shares =
            seconds.iter().map(|(name, it)| format!("{} {name}", percent(number(it) / total)));
        rows.push(("time", shares.collect::<Vec<_>>().join(", ")));
    }
    if kernel["thrashing_episodes"].as_u64() > Some(0) {
        rows.push(("thrashing episodes", count("thrashing_episodes")));
    }
    let mut rows: Vec<_> =
        rows.into_iter().map(|(label, value)| (label.to_owned(), value)).collect();
    rows.extend(
        ["relaxation", "sublattice", "freeze_shift"].iter().flat_map(|&key| describe(&kernel[key])),
    );
    rows.push(("digest".to_owned(), plain(&summary["digest"])));
    rows
}

/// A label and a text for each value in a JSON object, nested ones included.
pub(crate) fn describe(object: &Value) -> Vec<(String, String)> {
    let mut rows = Vec::new();
    for (key, value) in object.as_object().into_iter().flatten() {
        let label = key.replace('_', " ");
        match (value.get("mean"), value.get("error").map(Value::as_f64)) {
            (Some(Value::Number(mean)), Some(Some(error))) => {
                rows.push((label, with_error(mean.as_f64().unwrap_or(f64::NAN), error)));
            }
            (Some(mean), Some(_)) => rows.push((label, plain(mean))),
            _ if value.is_object() => {
                rows.extend(
                    describe(value)
                        .into_iter()
                        .map(|(inner, text)| (format!("{label} {inner}"), text)),
                );
            }
            _ => rows.push((label, plain(value))),
        }
    }
    rows
}

fn plain(value: &Value) -> String {
    const LISTED: usize = 8;
    match value {
        Value::Null => "undefined".to_owned(),
        Value::String(text) => text.clone(),
        Value::Number(number) => match (number.as_u64(), number.as_f64()) {
            (Some(count), _) => HumanCount(count).to_string(),
            (_, Some(number)) if number.to_string().len() <= 8 => number.to_string(),
            (_, number) => significant(number.unwrap_or(f64::NAN), 6),
        },
        Value::Array(items) => {
            let shown = items
                .iter()
                .take(LISTED)
                .map(plain)
                .chain((items.len() > LISTED).then(|| "…".into()));
            shown.collect::<Vec<_>>().join(", ")
        }
        other => other.to_string(),
    }
}
