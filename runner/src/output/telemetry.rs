//! A run's telemetry as CSV files, and its trace for Perfetto.

use super::{CsvFile, write_text};
use crate::Result;
use backspin_kernel::telemetry::{Histogram, LpCounts, Telemetry};
use serde_json::json;
use std::path::Path;

pub(super) const LPS: &str = "lps.csv";
pub(super) const FILES: [&str; 8] = [
    "workers.csv",
    LPS,
    "rollback_lengths.csv",
    "cascades.csv",
    "blame.csv",
    "episodes.csv",
    "iterations.csv",
    "trace.json",
];

/// The fields of the kernel's `WorkerSample`.
const WORKER_COLUMNS: [&str; 17] = [
    "seconds",
    "worker",
    "local_time",
    "gvt",
    "window",
    "window_events",
    "commit_rate",
    "smoothed_commit_rate",
    "efficiency",
    "history_bytes",
    "committed",
    "executed",
    "rolled_back",
    "forward_seconds",
    "rollback_seconds",
    "exchange_seconds",
    "blocked_seconds",
];

/// The fields of the kernel's `LpCounts`.
const LP_COLUMNS: [&str; 6] =
    ["lp", "worker", "committed", "rolled_back", "rollbacks_suffered", "rollbacks_caused"];

/// Apart from the other files, since under MPI these rows pass through and are not kept.
pub(super) fn write_lps(folder: &Path, rows: impl Iterator<Item = LpCounts>) -> Result<()> {
    CsvFile::write(&folder.join(LPS), &LP_COLUMNS, rows)
}

/// Writes all but the rows of the LPs.
pub(super) fn write(folder: &Path, telemetry: &Telemetry, emulated: bool) -> Result<()> {
    let [workers, _, lengths, cascades, blame, episodes, iterations, trace] =
        FILES.map(|name| folder.join(name));
    CsvFile::write(&workers, &WORKER_COLUMNS, &telemetry.samples)?;
    let by_cause = &telemetry.rollback_lengths;
    let causes = [
        ("straggler", &by_cause.straggler),
        ("antimessage", &by_cause.antimessage),
        ("given-back", &by_cause.given_back),
    ];
    write_histograms(&lengths, "cause", &causes)?;
    let measures = [("size", &telemetry.cascade_sizes), ("depth", &telemetry.cascade_depths)];
    write_histograms(&cascades, "measure", &measures)?;
    let rows = telemetry
        .blame
        .iter()
        .map(|it| (it.culprit, it.victim, telemetry.lps_per_blame_group, it.rollbacks));
    CsvFile::write(&blame, &["culprit", "victim", "lps_per_group", "rollbacks"], rows)?;
    let rows = telemetry.episodes.iter().map(|it| {
        let lps: Vec<_> = it.lps.iter().map(|lp| lp.0.to_string()).collect();
        (
            it.start,
            it.seconds,
            it.depth(),
            it.usual_rate,
            it.lowest_rate,
            it.rolled_back,
            lps.join(" "),
        )
    });
    let header =
        ["start_seconds", "seconds", "depth", "usual_rate", "lowest_rate", "rolled_back", "lps"];
    CsvFile::write(&episodes, &header, rows)?;
    if let Some(cycles) = &telemetry.cycles {
        write_histograms(&iterations, "measure", &[("iterations", cycles.iterations())])?;
    }
    if !telemetry.trace.is_empty() {
        write_text(&trace, &trace_events(telemetry, emulated))?;
    }
    Ok(())
}

fn write_histograms(path: &Path, kind: &str, histograms: &[(&str, &Histogram)]) -> Result<()> {
    let rows = histograms
        .iter()
        .flat_map(|&(name, it)| it.bins().map(move |bin| (name, bin.from, bin.to, bin.count)));
    CsvFile::write(path, &[kind, "from", "to", "count"], rows)
}

/// The Trace Event Format: a track for each worker and counters for GVT, in microseconds.
fn trace_events(telemetry: &Telemetry, emulated: bool) -> String {
    // Whole nanoseconds, so that spans that meet do not overlap once they are read back.
    let nanoseconds = |seconds: f64| (seconds * 1e9).round();
    let name = if emulated { "Backspin (emulated time)" } else { "Backspin" };
    let process = json!({ "ph": "M", "name": "process_name", "pid": 1, "args": { "name": name } });
    let threads = (0..telemetry.times.len()).map(|worker| {
        let args = json!({ "name": format!("worker {worker}") });
        json!({ "ph": "M", "name": "thread_name", "pid": 1, "tid": worker + 1, "args": args })
    });
    let spans = telemetry.trace.iter().map(|span| {
        let (start, end) = (nanoseconds(span.start), nanoseconds(span.end));
        let (ts, dur, tid) = (start / 1e3, (end - start) / 1e3, span.worker.0 + 1);
        json!({ "ph": "X", "name": span.activity, "pid": 1, "tid": tid, "ts": ts, "dur": dur })
    });
    let counters = telemetry.samples.iter().filter(|sample| sample.worker.0 == 0).map(|sample| {
        let (ts, args) = (nanoseconds(sample.seconds) / 1e3, json!({ "virtual time": sample.gvt }));
        json!({ "ph": "C", "name": "GVT", "pid": 1, "ts": ts, "args": args })
    });
    let events = [process].into_iter().chain(threads).chain(spans).chain(counters);
    let lines: Vec<String> = events.map(|event| event.to_string()).collect();
    let (lines, cut) = (lines.join(",\n"), telemetry.trace_is_truncated);
    format!(
        "{{\"displayTimeUnit\":\"ns\",\"otherData\":{{\"cut_short\":{cut}}},\"traceEvents\":[\n{lines}\n]}}\n"
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use backspin_kernel::telemetry::WorkerSample;

    #[test]
    fn the_headers_are_the_kernels_field_names() {
        let keys =
            |row: serde_json::Value| row.as_object().unwrap().keys().cloned().collect::<Vec<_>>();
        assert_eq!(keys(json!(WorkerSample::default())), WORKER_COLUMNS);
        let lps = keys(json!(LpCounts::default())).join(",");
        assert_eq!(lps.replace("events", "committed"), LP_COLUMNS.join(","));
    }
}
