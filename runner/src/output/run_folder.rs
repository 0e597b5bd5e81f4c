//! The folder of one run. It holds all that is needed to repeat the run and to rebuild its report.

use super::{
    CsvFile, Folder, REPORT, folder::is_bookkeeping, samples::SampleFile, telemetry, write_json,
    write_text,
};
use crate::{
    Column, Result,
    checkpoint::RunId,
    format,
    job::Finished,
    report,
    results::{Curve, LatticePicture},
    scenario::{Scenario, is_shipped_profile, profile_text},
    status::bad_input,
};
use backspin_kernel::{Cluster, TelemetryLevel, VirtualTime, telemetry::LpCounts};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use std::{
    ffi::OsStr,
    path::{Path, PathBuf},
};

const SUMMARY: &str = "summary.json";
const SAMPLES: &str = "samples.csv";
const CLUSTER: &str = "cluster.toml";
const FILES: [&str; 6] = [REPORT, SUMMARY, "scenario.toml", SAMPLES, "exhibits.json", CLUSTER];
const CURVE_PREFIX: &str = "curve_";
/// An empty file, whose name ends with the id of the run that may resume into the folder.
const MARK_PREFIX: &str = ".run-";

/// What the report shows of the model, beyond the summary and the samples: `exhibits.json`.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Exhibits {
    pub time_label: Option<String>,
    /// Those of `samples.csv`, after `time`.
    pub columns: Vec<Column>,
    pub curves: Vec<Curve>,
    pub picture: Option<LatticePicture>,
}

pub(crate) struct RunFolder {
    columns: Vec<Column>,
    /// Dropped first, so that its last rows are written while the folder is still locked.
    samples: SampleFile,
    folder: Folder,
    /// Whether `lps.csv` was written while its rows arrived from the ranks.
    has_lps: bool,
}

impl RunFolder {
    /// Claims the folder, and writes what is known before the run.
    pub fn create(path: &Path, force: bool, scenario: &Scenario) -> Result<Self> {
        let folder = Folder::lock(path)?;
        folder.clear(force, &needed_names(scenario), is_result)?;
        Self::begin(folder, scenario)
    }

    /// The same for a `run` that can be resumed. It leaves its mark, and needs no `force` where it
    /// finds that again, or nothing but its `checkpoint`, if that is a file in this folder.
    pub fn create_resumable(
        path: &Path,
        force: bool,
        scenario: &Scenario,
        run: RunId,
        checkpoint: Option<&OsStr>,
    ) -> Result<Self> {
        let is_taken = |name: &&OsStr| is_bookkeeping(name) || name.to_str().is_some_and(is_result);
        if let Some(name) = checkpoint.filter(is_taken).map(OsStr::display) {
            return Err(bad_input!("--out writes {name} itself; give --checkpoint another name"));
        }
        let (folder, mark) = (Folder::lock(path)?, format!("{MARK_PREFIX}{run}"));
        let force = force || folder.holds(&mark) || folder.is_empty_but_for(checkpoint);
        folder.clear(force, &needed_names(scenario), |file| is_result(file) && file != mark)?;
        folder.write(&mark, |drafts| write_text(&drafts.join(&mark), ""))?;
        Self::begin(folder, scenario)
    }

    fn begin(folder: Folder, scenario: &Scenario) -> Result<Self> {
        let columns = scenario.job.runnable.columns();
        let header = ["time"].into_iter().chain(columns.iter().map(|column| column.name.as_str()));
        let samples = folder.write(SAMPLES, |drafts| {
            write_scenario(drafts, scenario)?;
            CsvFile::create(&drafts.join(SAMPLES), header)?.flush()
        })?;
        Ok(Self { folder, columns, samples: SampleFile::open(&samples)?, has_lps: false })
    }

    pub fn sample(&mut self, time: VirtualTime, values: &[f64]) -> Result<()> {
        self.samples.row(time, values)
    }

    /// Writes `lps.csv` from rows that the run's summary will not have.
    pub fn write_lps(&mut self, rows: impl Iterator<Item = LpCounts>) -> Result<()> {
        self.has_lps = true;
        self.folder.write(telemetry::LPS, |drafts| telemetry::write_lps(drafts, rows)).map(drop)
    }

    /// Writes the results and the report. Returns the path of the report.
    pub fn finish(self, summary: &Value, finished: &Finished) -> Result<PathBuf> {
        let Self { folder, columns, samples, has_lps } = self;
        samples.finish()?;
        let details = folder.write("exhibits.json", |drafts| {
            if !has_lps {
                telemetry::write_lps(drafts, finished.summary.telemetry.lps.iter().copied())?;
            }
            write_details(drafts, columns, finished)
        });
        // The summary is small, and may fit on a disk that had no room for the details.
        folder.write(SUMMARY, |drafts| write_json(&drafts.join(SUMMARY), summary))?;
        details?;
        folder.write(REPORT, |drafts| report::write_for_run(folder.path(), drafts))
    }
}

/// Writes the telemetry, the model's curves and `exhibits.json`.
fn write_details(folder: &Path, columns: Vec<Column>, finished: &Finished) -> Result<()> {
    let Finished { summary: run, results, .. } = finished;
    telemetry::write(folder, &run.telemetry, run.emulated_seconds.is_some())?;
    for (number, curve) in (1..).zip(&results.curves) {
        let path = folder.join(format!("{CURVE_PREFIX}{number}.csv"));
        CsvFile::write(&path, &[&curve.x.name, &curve.y.name], &curve.points)?;
    }
    let exhibits = Exhibits {
        time_label: results.time_label.clone(),
        columns,
        curves: results.curves.clone(),
        picture: results.picture.clone(),
    };
    write_text(&folder.join("exhibits.json"), &serde_json::to_string(&exhibits)?)
}

/// The fixed names that this run writes, or that its report reads.
fn needed_names(scenario: &Scenario) -> Vec<&'static str> {
    let is_needed = |name: &&str| match *name {
        // The user's own may be the very scenario that is run. Ours then goes beside it.
        "scenario.toml" => false,
        CLUSTER => cluster_from_file(scenario).is_some(),
        "trace.json" => scenario.settings.telemetry == TelemetryLevel::Trace,
        _ => true,
    };
    FILES.into_iter().chain(telemetry::FILES).filter(is_needed).collect()
}

fn is_result(file: &str) -> bool {
    let curve = file.strip_prefix(CURVE_PREFIX).and_then(|rest| rest.strip_suffix(".csv"));
    FILES.contains(&file)
        || telemetry::FILES.contains(&file)
        || curve.is_some_and(|number| number.parse::<u32>().is_ok())
        || file.starts_with(MARK_PREFIX)
}

fn cluster_from_file(scenario: &Scenario) -> Option<&Cluster> {
    let name = scenario.values.get("cluster")?.as_str()?;
    scenario.settings.cluster.as_ref().filter(|_| !is_shipped_profile(name))
}

/// Writes `scenario.toml`, with a copy of the profile if that came from a file.
fn write_scenario(folder: &Path, scenario: &Scenario) -> Result<()> {
    let mut text = String::new();
    for (key, value) in &scenario.values {
        let value = match (value, cluster_from_file(scenario)) {
            (_, Some(cluster)) if key == "cluster" => {
                write_text(&folder.join(CLUSTER), &profile_text(&cluster.profile)?)?;
                CLUSTER.into()
            }
            // It would be read as relative to this folder.
            (Value::String(paths), _)
                if let Some(flag) = scenario.path_flags.iter().find(|it| it.key == *key) =>
            {
                let absolute = |path: &str| {
                    std::path::absolute(path).map_or(path.to_owned(), |it| it.display().to_string())
                };
                flag.join(&flag.split(paths).into_iter().map(absolute).collect::<Vec<_>>()).into()
            }
            // TOML's integers end at 2^63, and seeds do not.
            _ => toml::Value::try_from(value).unwrap_or_else(|_| value.to_string().into()),
        };
        text += &format!("{key} = {value}\n");
    }
    write_text(&folder.join("scenario.toml"), &format::stamped_toml(&text))
}
