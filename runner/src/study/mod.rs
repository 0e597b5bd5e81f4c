//! Many runs for one question: sweeps, tuning, and critical-path analysis.
//!
//! A study file becomes a plan of tasks, the pool runs them, and the journal keeps their outcomes.
//!
//! Invariant: every table and page is made from what the folder holds, so it can be made again.

pub(crate) mod analysis;
mod bare;
mod curves;
mod doubts;
mod extend;
mod file;
mod findings;
mod journal;
mod metrics;
mod plan;
mod pool;
mod report;
mod spread;
mod sweep;
mod tables;
mod task;
pub(crate) mod tune;

pub(crate) use curves::{curve, group};
pub(crate) use file::own_keys;
pub(crate) use findings::{Findings, Point};
pub(crate) use journal::{has_journal, remove_sweep};
pub(crate) use metrics::axis_title;
pub(crate) use plan::Study;
pub(crate) use pool::{Pool, PoolFlags};
pub(crate) use spread::Spread;
pub(crate) use tables::aligned;

use crate::{Result, output::Folder, report::read_stamped, reproduce};
use std::{
    fs,
    path::{Path, PathBuf},
};

/// The folder of the runs that `keep-runs` keeps, within the study's.
const RUNS: &str = "runs";

/// Reads the first folder, and writes a report in the second.
type Rebuild = fn(&Path, &Path) -> Result<PathBuf>;

/// The file that marks each kind of folder, and the way to its report.
const KINDS: [(&str, Rebuild); 4] = [
    (reproduce::MARKER, reproduce::rebuild_report),
    (tune::SUMMARY, |folder, drafts| {
        read_stamped::<tune::Tuning>(&folder.join(tune::SUMMARY))?.write_report(drafts)
    }),
    (journal::NAME, |folder, drafts| Findings::read(folder)?.save(drafts)),
    (analysis::SUMMARY, |folder, drafts| {
        analysis::write_report(drafts, &read_stamped(&folder.join(analysis::SUMMARY))?)
    }),
];

/// Writes in `drafts` the report of a folder that `sweep`, `tune`, `analyze` or `reproduce` wrote.
/// Returns the path of the page, or `None` if the folder is none of theirs.
pub(crate) fn rebuild_report(folder: &Path, drafts: &Path) -> Result<Option<PathBuf>> {
    let written = |name: &str| fs::metadata(folder.join(name)).and_then(|it| it.modified()).ok();
    // `run --force` may have taken the folder over since.
    let is_latest = |name| written(name).is_some() && written(name) >= written("summary.json");
    // Beside a run's summary, a file with a marker's name may be the user's own.
    let own = Folder::visit(folder);
    let is_ours = |name| is_latest(name) && (own.holds(name) || !own.holds("summary.json"));
    let kind = KINDS.iter().find(|(name, _)| is_ours(name));
    kind.map(|(_, rebuild)| rebuild(folder, drafts)).transpose()
}

/// Makes a folder ready for the results of `tune`.
pub(crate) fn claim(path: &Path, force: bool) -> Result<Folder> {
    let folder = Folder::lock(path)?;
    clear(&folder, force, &[tune::SUMMARY, tune::CURVE]).map(|()| folder)
}

/// Removes the results of all these kinds, to make room for the files that are `needed`.
pub(crate) fn clear(folder: &Folder, force: bool, needed: &[&str]) -> Result<()> {
    let markers = KINDS.map(|(name, _)| name);
    let ours =
        [&markers[..], &tables::FILES, &[analysis::PROFILE, tune::CURVE, reproduce::COMPARISON]]
            .concat();
    folder.clear(force, needed, |file| ours.contains(&file) || Path::new(file).starts_with(RUNS))
}

/// Where `keep-runs` puts a task's run folder, within the study's.
fn run_folder(task: usize) -> PathBuf {
    format!("{RUNS}/{:04}", task + 1).into()
}
