//! A study's findings as `runs.csv`, `points.csv`, JSON and a table for the terminal.

use super::{Findings, Point, doubts::SEEDS, file::CASE, findings::Run, metrics};
use crate::{Result, format, output::CsvFile, scenario::plain};
use serde_json::{Map, Value, json};
use std::{collections::HashSet, path::Path};

pub(super) const FILES: [&str; 2] = ["runs.csv", "points.csv"];

/// The cells of a row, by column.
type Row = Map<String, Value>;

impl Findings {
    pub(super) fn write_tables(&self, folder: &Path) -> Result<()> {
        let [runs, points] = FILES.map(|name| folder.join(name));
        let rows = self.runs().map(|(point, repetition, run)| self.run_row(point, repetition, run));
        write_rows(&runs, &rows.collect::<Vec<_>>())?;
        write_rows(&points, &self.points.iter().map(|it| self.point_row(it)).collect::<Vec<_>>())
    }

    fn run_row(&self, point: &Point, repetition: usize, run: &Run) -> Row {
        let mut results = fields(json!({ "status": run.status(), "timing": point.clock() }));
        for metric in &self.metrics {
            results.insert(metric.clone(), run.numbers.get(metric).cloned().unwrap_or_default());
        }
        results.extend(run.numbers.clone());
        let folder = (self.plan.keeps_runs && !run.summary.is_null())
            .then(|| super::run_folder(run.task).display().to_string());
        results.extend(fields(json!({
            "stop": run.summary["stop"],
            "digest": run.summary["digest"],
            "absolute_baseline": point.absolute_baseline(),
            "folder": folder,
            "warnings": warnings(run).collect::<Vec<_>>().join("; "),
            "error": run.error,
        })));
        let mut settings = point.planned.settings.clone();
        for seed in SEEDS {
            if let Some(Value::Number(first)) = settings.get_mut(seed) {
                *first = first.as_u64().unwrap_or(0).wrapping_add(repetition as u64 - 1).into();
            }
        }
        join(json!({ "point": point.number, "repetition": repetition }), point, settings, results)
    }

    fn point_row(&self, point: &Point) -> Row {
        let count = |status| point.runs.iter().filter(|run| run.status() == status).count();
        let mut results = fields(
            json!({ "runs": count("done"), "failed": count("failed"), "timing": point.clock() }),
        );
        for metric in &self.metrics {
            let spread = point.get(metric);
            let cells = [("", spread.mean), (".sd", spread.sd), (".error", spread.error)];
            results.extend(cells.map(|(end, value)| (format!("{metric}{end}"), value.into())));
            // If the model has a number of that very name, the column is the model's.
            results.entry(format!("{metric}.runs")).or_insert(point.count(metric).into());
        }
        results.insert("absolute_baseline".to_owned(), point.absolute_baseline().into());
        join(json!({ "point": point.number }), point, point.planned.settings.clone(), results)
    }

    pub(crate) fn json(&self) -> Value {
        let points = self.points.iter().map(|point| {
            let metrics = self.metrics.iter().map(|metric| {
                let mut spread = json!(point.get(metric));
                spread["runs"] = point.count(metric).into();
                (metric.clone(), spread)
            });
            json!({
                "point": point.number,
                "case": point.planned.written.get(CASE),
                "scenario": point.planned.settings,
                "seeds": format::seeds(&point.planned.settings),
                "timing": point.clock(),
                "absolute_baseline": point.absolute_baseline(),
                "errors": point.runs.iter().filter_map(|run| run.error.as_ref()).collect::<Vec<_>>(),
                "metrics": Row::from_iter(metrics),
            })
        });
        let body = json!({
            "title": self.plan.title,
            "varied": self.plan.varied,
            "runs": {
                "done": self.count("done"),
                "failed": self.count("failed"),
                "pending": self.count("pending"),
            },
            "points": points.collect::<Vec<_>>(),
            "warnings": self.all_warnings(),
        });
        format::stamped("sweep", body)
    }

    /// Headings, and then a row for each point with its main numbers.
    pub(crate) fn overview(&self) -> Vec<Vec<String>> {
        let (varied, shown) = (&self.plan.varied, metrics::tabulated(self));
        let headings = varied.iter().cloned().chain(shown.iter().map(|it| metrics::name(it)));
        let rows = self.points.iter().map(|point| {
            let numbers = shown.iter().map(|&metric| match point.get(metric) {
                time if metric == "seconds" && time.mean.is_finite() => {
                    format!("{time} {}", point.clock())
                }
                spread => match point.partial_count(metric) {
                    Some((count, runs)) => format!("{spread} ({count} of {runs} runs)"),
                    None => spread.to_string(),
                },
            });
            let cells = varied.iter().map(|key| point.text(key)).chain(numbers);
            [point.number.to_string()].into_iter().chain(cells).collect()
        });
        [["Point".to_owned()].into_iter().chain(headings).collect()]
            .into_iter()
            .chain(rows)
            .collect()
    }
}

pub(super) fn warnings(run: &Run) -> impl Iterator<Item = &str> {
    run.summary["warnings"].as_array().into_iter().flatten().filter_map(Value::as_str)
}

fn fields(object: Value) -> Row {
    if let Value::Object(fields) = object { fields } else { Row::new() }
}

/// A setting of a user's model that has the name of another column goes under `scenario.`.
fn join(head: Value, point: &Point, settings: Row, results: Row) -> Row {
    let mut row = fields(head);
    row.extend(point.planned.written.get(CASE).map(|name| (CASE.to_owned(), name.clone())));
    for (key, value) in settings {
        let is_taken = row.contains_key(&key) || results.contains_key(&key);
        row.insert(if is_taken { format!("scenario.{key}") } else { key }, value);
    }
    row.extend(results);
    row
}

/// The columns are those of all rows. One that only some rows have follows its neighbour there.
fn write_rows(path: &Path, rows: &[Row]) -> Result<()> {
    let (mut columns, mut seen) = (Vec::<&String>::new(), HashSet::new());
    for row in rows {
        let mut before = None;
        for key in row.keys() {
            if seen.insert(key) {
                let place = columns.iter().position(|&it| Some(it) == before);
                columns.insert(place.map_or(0, |place| place + 1), key);
            }
            before = Some(key);
        }
    }
    let mut file = CsvFile::create(path, &columns)?;
    for row in rows {
        file.text_row(columns.iter().map(|&key| row.get(key).map(plain).unwrap_or_default()))?;
    }
    file.flush()
}

/// Rows of cells as lines of text, in columns.
pub(crate) fn aligned(rows: &[Vec<String>]) -> String {
    let width = |column: usize| {
        rows.iter().filter_map(|row| Some(row.get(column)?.chars().count())).max().unwrap_or(0)
    };
    let widths: Vec<_> = (0..rows.first().map_or(0, Vec::len)).map(width).collect();
    let line = |row: &Vec<String>| {
        let pad = |(cell, width): (&String, &usize)| {
            cell.clone() + &" ".repeat(width + 2 - cell.chars().count())
        };
        row.iter().zip(&widths).map(pad).collect::<String>().trim_end().to_owned()
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}
