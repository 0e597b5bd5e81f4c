//! The folder of one run. It holds all that is needed to repeat the run and to rebuild its report.

use super::{CsvFile, claim_folder, telemetry, write_json, write_text};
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
use backspin_kernel::VirtualTime;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use std::{
    ffi::OsStr,
    fs,
    path::{Path, PathBuf},
};

const FILES: [&str; 6] = [
    "report.html",
    "summary.json",
    "scenario.toml",
    "samples.csv",
    "exhibits.json",
    "cluster.toml",
];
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
    path: PathBuf,
    columns: Vec<Column>,
    samples: CsvFile,
}

impl RunFolder {
    /// Claims the folder, and writes what is known before the run.
    pub fn create(path: &Path, force: bool, scenario: &Scenario) -> Result<Self> {
        claim_folder(path, force, is_result)?;
        Self::begin(path, scenario)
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
        if let Some(name) = checkpoint.and_then(OsStr::to_str).filter(|name| is_result(name)) {
            return Err(bad_input!("--out writes {name} itself; give --checkpoint another name"));
        }
        let mark = format!("{MARK_PREFIX}{run}");
        let is_own = path.join(&mark).exists();
        let holds_no_more = fs::read_dir(path).is_ok_and(|mut entries| {
            entries.all(|entry| entry.is_ok_and(|it| Some(&*it.file_name()) == checkpoint))
        });
        claim_folder(path, force || is_own || holds_no_more, |file| {
            is_result(file) && file != mark
        })?;
        write_text(&path.join(mark), "")?;
        Self::begin(path, scenario)
    }

    fn begin(path: &Path, scenario: &Scenario) -> Result<Self> {
        write_scenario(path, scenario)?;
        let columns = scenario.job.runnable.columns();
        let header = ["time"].into_iter().chain(columns.iter().map(|column| column.name.as_str()));
        let samples = CsvFile::create(&path.join("samples.csv"), header)?;
        Ok(Self { path: path.to_owned(), columns, samples })
    }

    pub fn sample(&mut self, time: VirtualTime, values: &[f64]) -> Result<()> {
        self.samples.row((time, values))
    }

    /// Writes the results and the report. Returns the path of the report.
    pub fn finish(mut self, summary: &Value, finished: &Finished) -> Result<PathBuf> {
        self.samples.flush()?;
        write_json(&self.path.join("summary.json"), summary)?;
        let Finished { summary: run, results, .. } = finished;
        telemetry::write(&self.path, &run.telemetry, run.emulated_seconds.is_some())?;
        for (number, curve) in (1..).zip(&results.curves) {
            let path = self.path.join(format!("{CURVE_PREFIX}{number}.csv"));
            CsvFile::write(&path, &[&curve.x.name, &curve.y.name], &curve.points)?;
        }
        let exhibits = Exhibits {
            time_label: results.time_label.clone(),
            columns: self.columns,
            curves: results.curves.clone(),
            picture: results.picture.clone(),
        };
        write_text(&self.path.join("exhibits.json"), &serde_json::to_string(&exhibits)?)?;
        report::write_for_run(&self.path)
    }
}

fn is_result(file: &str) -> bool {
    let is_id = |id: &str| id.len() == 16 && id.chars().all(|it| it.is_ascii_hexdigit());
    FILES.contains(&file)
        || telemetry::FILES.contains(&file)
        || file.starts_with(CURVE_PREFIX) && file.ends_with(".csv")
        || file.strip_prefix(MARK_PREFIX).is_some_and(is_id)
}

/// Writes `scenario.toml`, with a copy of the profile if that came from a file.
fn write_scenario(folder: &Path, scenario: &Scenario) -> Result<()> {
    let mut text = String::new();
    for (key, value) in &scenario.values {
        let value = match (value, &scenario.settings.cluster) {
            (Value::String(name), Some(cluster))
                if key == "cluster" && !is_shipped_profile(name) =>
            {
                write_text(&folder.join("cluster.toml"), &profile_text(&cluster.profile)?)?;
                "cluster.toml".into()
            }
            // It would be read as relative to this folder.
            (Value::String(path), _) if scenario.path_keys.contains(key) => {
                std::path::absolute(path).map_or(path.clone(), |it| it.display().to_string()).into()
            }
            // TOML's integers end at 2^63, and seeds do not.
            _ => toml::Value::try_from(value).unwrap_or_else(|_| value.to_string().into()),
        };
        text += &format!("{key} = {value}\n");
    }
    write_text(&folder.join("scenario.toml"), &format::stamped_toml(&text))
}
