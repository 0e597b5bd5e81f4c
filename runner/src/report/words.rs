//! Numbers and settings as the report writes them.

use crate::{
    figure::{Table, rounded, significant},
    scenario::plain,
};
use indicatif::HumanCount;
use serde_json::{Map, Value};

pub(crate) fn percent(share: f64) -> String {
    match 100.0 * share {
        points @ 0.1..=100.0 => format!("{points:.1}%"),
        // Shares come from differences of clock readings, which leave rounding behind.
        points if points.abs() < 1e-9 => "0%".to_owned(),
        points if points.is_finite() => significant(points, 2) + "%",
        points => significant(points, 2),
    }
}

pub(super) fn count(count: f64) -> String {
    HumanCount(count as u64).to_string()
}

/// `number` of `things`, in the singular if it is 1.
pub(crate) fn several(number: usize, thing: &str) -> String {
    format!("{} {thing}{}", HumanCount(number as u64), if number == 1 { "" } else { "s" })
}

/// Two significant digits, in a form that a flag accepts.
pub(super) fn for_flag(value: f64) -> String {
    let short = rounded(value, 2);
    if (1e-4..1e9).contains(&short) { short.to_string() } else { format!("{short:.1e}") }
}

pub(super) fn pairs_table(caption: &str, heading: &str, rows: Vec<(String, String)>) -> Table {
    let mut table = Table::new(caption, [heading, "Value"]);
    for row in rows {
        table.row(<[String; 2]>::from(row));
    }
    table
}

/// Every setting, in full, under its flag's name.
pub(crate) fn settings_table(caption: &str, settings: &Map<String, Value>) -> Table {
    let rows = settings.iter().map(|(name, value)| (name.clone(), plain(value)));
    pairs_table(caption, "Setting", rows.collect())
}
