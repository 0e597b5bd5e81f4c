//! Published experiments, run again as ordinary studies and set beside the published values.
//!
//! To add a paper, write its study files and a function that makes its page, and list its
//! [`Suite`] in [`SUITES`].
//!
//! Invariant: the page is made from the studies' journals alone, and no published value has any
//! effect on a run.

mod apsis;
mod comparison;
mod relaxation;
mod sizing;

pub(crate) use comparison::Report;
pub(crate) use sizing::Sizing;

use crate::{
    App, Result, format,
    output::{self, Folder},
    report::read_stamped,
    status::bad_input,
    study::{self, Findings, Pool, Study},
};
use serde::{Deserialize, Serialize};
use std::{
    fs,
    path::{Path, PathBuf},
};

pub(crate) const SUITES: [&Suite; 2] = [&apsis::SUITE, &relaxation::SUITE];

pub(crate) const MARKER: &str = "reproduction.json";
pub(crate) const COMPARISON: &str = "comparison.csv";
/// The folder of the study files, within the output folder.
const STUDIES: &str = "studies";

/// The experiments of one paper.
pub(crate) struct Suite {
    pub name: &'static str,
    /// One line of help.
    pub about: &'static str,
    title: &'static str,
    /// The name and the text of each study file. See [`Sizing`] for their `# full:` comments.
    studies: &'static [(&'static str, &'static str)],
    /// The name and the text of each other file that the studies read.
    other_files: fn() -> Result<Vec<(String, String)>>,
    /// Adds the sections of the page.
    describe: fn(&Evidence, &mut Report) -> Result<()>,
}

/// The name and the text of each of these files in `runner/studies/FOLDER`.
macro_rules! studies {
    ($folder:literal: $($name:literal),+) => {
        &[$(($name, include_str!(
            concat!(env!("CARGO_MANIFEST_DIR"), "/studies/", $folder, "/", $name, ".toml")
        ))),+]
    };
}

use studies;

#[derive(PartialEq, Serialize, Deserialize)]
struct Marker {
    name: String,
    sizing: Sizing,
}

/// What a suite's studies found.
struct Evidence<'a> {
    folder: &'a Path,
    findings: Vec<(&'static str, Findings)>,
}

impl Evidence<'_> {
    fn study(&self, name: &str) -> &Findings {
        let found = self.findings.iter().find(|(own, _)| *own == name);
        &found.expect("a suite asks only for its own studies").1
    }

    /// The rows of a CSV file in each run folder of a point, in a study with `keep-runs`.
    fn rows<T: serde::de::DeserializeOwned>(
        &self,
        study: &str,
        point: &study::Point,
        file: &str,
    ) -> Result<Vec<T>> {
        let mut rows = Vec::new();
        for path in point.run_folders().map(|run| self.folder.join(study).join(run).join(file)) {
            let read = csv::Reader::from_path(&path)
                .and_then(|mut reader| reader.deserialize().collect::<Result<Vec<T>, _>>());
            rows.extend(
                read.map_err(|error| bad_input!("cannot read {}: {error}", path.display()))?,
            );
        }
        Ok(rows)
    }
}

impl Suite {
    /// Runs whatever `folder` does not hold yet. Returns `None` after a signal.
    pub fn run(
        &self,
        app: &App,
        pool: Pool,
        folder: &Folder,
        sizing: Sizing,
        force: bool,
    ) -> Result<Option<Report>> {
        self.lay_out(folder, sizing, force)?;
        let folder = folder.path();
        let read = |(name, _): &(&str, _)| {
            Study::read(app, &folder.join(format!("{STUDIES}/{name}.toml")))
        };
        let studies = self.studies.iter().map(read).collect::<Result<Vec<_>>>()?;
        for (study, (name, _)) in studies.into_iter().zip(self.studies) {
            // A study's folder is this reproduction's even if it has only the user's files so far.
            let path = folder.join(name);
            study.sweep(pool, &path, !study::has_journal(&path))?;
            if pool.is_stopping() {
                return Ok(None);
            }
        }
        self.report(folder, sizing).map(Some)
    }

    /// Claims the folder, unless it holds this same reproduction, and writes the study files.
    fn lay_out(&self, folder: &Folder, sizing: Sizing, force: bool) -> Result<()> {
        let studies =
            self.studies.iter().map(|(name, text)| (format!("{name}.toml"), sizing.apply(text)));
        let files = studies.chain((self.other_files)()?);
        let files: Vec<_> = files.map(|(name, text)| (format!("{STUDIES}/{name}"), text)).collect();
        let marker = Marker { name: self.name.to_owned(), sizing };
        let path = folder.path().join(MARKER);
        if force || !path.exists() || read_stamped::<Marker>(&path)? != marker {
            self.clear(folder, force, files.iter().map(|(name, _)| name.as_str()))?;
        }
        for (name, text) in files.iter().filter(|_| !force) {
            require_unedited(&folder.path().join(name), text)?;
        }
        let written = folder.write(MARKER, |drafts| {
            fs::create_dir(drafts.join(STUDIES))?;
            files
                .iter()
                .try_for_each(|(name, text)| output::write_text(&drafts.join(name), text))?;
            let marker = format::stamped("reproduce", serde_json::json!(marker));
            output::write_json(&drafts.join(MARKER), &marker)
        });
        written.map(drop)
    }

    /// Every study's results go now, or an interrupt would leave old ones among the new.
    fn clear<'a>(
        &self,
        folder: &Folder,
        force: bool,
        files: impl Iterator<Item = &'a str>,
    ) -> Result<()> {
        study::clear(folder, force, &files.chain([MARKER, COMPARISON]).collect::<Vec<_>>())?;
        let sweeps = self.studies.iter().map(|(name, _)| folder.path().join(name));
        sweeps.filter(|path| path.exists()).try_for_each(|path| study::remove_sweep(&path))
    }

    fn report(&self, folder: &Path, sizing: Sizing) -> Result<Report> {
        let read = |&(name, _): &(&'static str, _)| Ok((name, Findings::read(&folder.join(name))?));
        let evidence =
            Evidence { folder, findings: self.studies.iter().map(read).collect::<Result<_>>()? };
        let mut report = Report::new(self, sizing);
        (self.describe)(&evidence, &mut report)?;
        report.conclude(&evidence);
        Ok(report)
    }
}

/// Refuses a file that holds anything but `text`, or the first part of it.
fn require_unedited(path: &Path, text: &str) -> Result<()> {
    if fs::read(path).is_ok_and(|old| !text.as_bytes().starts_with(&old)) {
        return Err(bad_input!(
            "{} has been changed; run it with `sweep`, give another --out, or add --force to \
             replace it",
            path.display()
        ));
    }
    Ok(())
}

/// Makes the page of the reproduction in `folder` again, in `drafts`.
pub(crate) fn rebuild_report(folder: &Path, drafts: &Path) -> Result<PathBuf> {
    let Marker { name, sizing } = read_stamped(&folder.join(MARKER))?;
    let suite = SUITES.iter().find(|suite| suite.name == name);
    let suite = suite.ok_or_else(|| {
        bad_input!("there is no reproduction `{name}`; use the version that wrote it")
    })?;
    suite.report(folder, sizing)?.save(drafts)
}
