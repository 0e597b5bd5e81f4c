//! Tells Backspin's files from a user's in a folder without a record, as version 0.1.0 wrote them.
//!
//! The names and beginnings here describe that version's files, so they must not follow later
//! changes. A file that cannot be told is the user's.

use crate::report::read_json;
use serde_json::Value;
use std::{
    collections::BTreeSet,
    fs::{self, File},
    io::Read,
    path::Path,
};

const STAMP: &str = r#"{"format":1,"version":""#;
const JOURNAL: &str = "journal.jsonl";

/// Each file with a fixed name, and how it begins, without white space.
const BEGINNINGS: [(&str, &str); 26] = [
    (
        "report.html",
        r#"<!DOCTYPEhtml><htmllang="en"><head><metacharset="utf-8"/><metaname="viewport"content="width=device-width,initial-scale=1"/><metahttp-equiv="Content-Security-Policy"content="default-src'none';img-srcdata:;"#,
    ),
    ("summary.json", STAMP),
    ("tuning.json", STAMP),
    ("analysis.json", STAMP),
    ("reproduction.json", STAMP),
    ("exhibits.json", r#"{"time_label":"#),
    ("exhibits.json", r#"{"title":"Thetimehorizon"#),
    ("trace.json", r#"{"displayTimeUnit":"ns","otherData":{"cut_short":"#),
    (JOURNAL, r#"{"plan":{"format":"#),
    ("workers.csv", "seconds,worker,local_time,gvt,"),
    ("lps.csv", "lp,worker,committed,rolled_back,"),
    ("rollback_lengths.csv", "cause,from,to,count"),
    ("cascades.csv", "measure,from,to,count"),
    ("iterations.csv", "measure,from,to,count"),
    ("blame.csv", "culprit,victim,lps_per_group,"),
    ("episodes.csv", "start_seconds,seconds,depth,"),
    ("runs.csv", "point,repetition,"),
    ("runs.csv", "run,step,utilization,mean_time,"),
    ("profile.csv", "first_step,steps,busy_lps"),
    ("curve.csv", "round,window,window_events,"),
    ("comparison.csv", "topic,quantity,published,ours,"),
    ("comparison.csv", "quantity,source,published_text,"),
    ("series.csv", "side,step,utilization,"),
    ("sizes.csv", "side,steps,utilization,"),
    ("profiles.csv", "step,x,y,z,time"),
    ("frozen.csv", "step,x,y,z,time"),
];

/// The names in `studies/` of each reproduction.
const STUDIES: [(&str, &str); 2] = [
    (
        "apsis",
        "physics parallelism tables scaling sensitivity thrashing granularity crossover rollbacks \
         apsis-slow-messages apsis-slow-rollbacks apsis-stalls",
    ),
    ("relaxation", "densities cycles targets ratios processors shapes engines"),
];

/// The record that `folder` would have.
pub(super) fn files(folder: &Path) -> BTreeSet<String> {
    let known =
        BEGINNINGS.iter().filter(|(name, start)| head(&folder.join(name)).starts_with(start));
    let known: Vec<&str> = known.map(|&(name, _)| name).collect();
    let mut names = run_files(folder, known.contains(&"workers.csv"));
    for name in known {
        names.extend(match name {
            "report.html" => plots(&folder.join(name)),
            "exhibits.json" => curves(&folder.join(name)),
            "reproduction.json" => studies(&folder.join(name)),
            JOURNAL => sweep_files(folder),
            _ => Vec::new(),
        });
        names.push(name.to_owned());
    }
    names.retain(|name| folder.join(name).exists());
    names.into_iter().collect()
}

/// Whether Backspin drew it. This cannot tell a user's copy of a plot from the original.
pub(super) fn is_plot(path: &Path) -> bool {
    head(path).starts_with(
        r#"<svgxmlns="http://www.w3.org/2000/svg"xmlns:xlink="http://www.w3.org/1999/xlink"role="img"width="#,
    )
}

/// The beginning of a file without white space or a byte-order mark. Empty if there is no file.
fn head(path: &Path) -> String {
    let mut bytes = Vec::new();
    // Opening a pipe would wait for ever.
    if path.is_file() {
        _ = File::open(path).and_then(|file| file.take(1 << 16).read_to_end(&mut bytes));
    }
    String::from_utf8_lossy(&bytes).replace(|it: char| it.is_whitespace() || it == '\u{feff}', "")
}

fn names_in(folder: &Path) -> impl Iterator<Item = String> + use<> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    entries.filter_map(|entry| entry.file_name().into_string().ok())
}

/// The files that a run writes as it starts. Users have files of their own with such names, and
/// copy `scenario.toml` to edit it, so each counts only beside other signs of a run.
fn run_files(folder: &Path, has_ended: bool) -> Vec<String> {
    let is_id = |id: &str| id.len() == 16 && id.chars().all(|it| it.is_ascii_hexdigit());
    let is_mark = |name: &String| name.strip_prefix(".run-").is_some_and(is_id);
    let mut names: Vec<_> = names_in(folder).filter(is_mark).collect();
    let [scenario, samples] = ["scenario.toml", "samples.csv"].map(|it| folder.join(it));
    let (scenario, rows) = (head(&scenario), head(&samples));
    let is_marked = !names.is_empty();
    let lists_every_setting = scenario.contains("zero-delay-limit=");
    let has_samples = samples.is_file() && (rows.is_empty() || rows.starts_with("time"));
    if is_marked || has_ended || lists_every_setting && has_samples {
        names.extend(has_samples.then(|| "samples.csv".to_owned()));
        if lists_every_setting || is_marked && scenario.is_empty() {
            names.push("scenario.toml".to_owned());
        }
        if lists_every_setting && scenario.contains(r#"cluster="cluster.toml""#) {
            names.push("cluster.toml".to_owned());
        }
    }
    names
}

/// The caption of each figure in a report names its file.
fn plots(report: &Path) -> Vec<String> {
    let page = fs::read_to_string(report).unwrap_or_default();
    let captions = page.split(r#"<span class="file">"#).skip(1);
    captions.filter_map(|rest| Some(rest.split_once('<')?.0.to_owned())).collect()
}

/// A run has a CSV file for each of its curves, and `reproduce horizon` for each of its figures.
fn curves(exhibits: &Path) -> Vec<String> {
    fn items(list: &Value) -> &[Value] {
        list.as_array().map_or(&[], Vec::as_slice)
    }
    let exhibits: Value = read_json(exhibits).unwrap_or_default();
    let curves = (1..=items(&exhibits["curves"]).len()).map(|number| format!("curve_{number}.csv"));
    let is_reproduction = exhibits["title"] == "The time horizon: two papers reproduced";
    let sections = items(&exhibits["sections"]).iter().filter(|_| is_reproduction);
    let plots = sections.flat_map(|section| items(&section["plots"]));
    curves.chain(plots.filter_map(|it| Some(format!("figure_{}.csv", it[0].as_str()?)))).collect()
}

fn studies(marker: &Path) -> Vec<String> {
    let marker: Value = read_json(marker).unwrap_or_default();
    let suites = STUDIES.iter().filter(|(name, _)| marker["name"] == *name);
    let names = suites.flat_map(|(_, names)| names.split(' '));
    names.map(|name| format!("studies/{name}.toml")).collect()
}

/// Every numbered run counts, since `--force` left those that the new study did not have.
fn sweep_files(folder: &Path) -> Vec<String> {
    let keeps_runs = head(&folder.join(JOURNAL)).contains(r#""keeps_runs":true"#);
    let is_number = |name: &String| name.len() >= 4 && name.bytes().all(|it| it.is_ascii_digit());
    let runs = names_in(&folder.join("runs")).filter(|name| keeps_runs && is_number(name));
    let points = head(&folder.join("points.csv")).starts_with("point,").then_some("points.csv");
    runs.map(|name| format!("runs/{name}/")).chain(points.map(str::to_owned)).collect()
}
