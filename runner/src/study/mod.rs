//! Many runs for one question: sweeps, tuning, and critical-path analysis.
//!
//! A study file becomes a plan of tasks, the pool runs them, and the journal keeps their outcomes.
//!
//! Invariant: every table and page is made from what the folder holds, so it can be made again.

pub(crate) mod analysis;
mod bare;
mod curves;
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
pub(crate) use metrics::axis_title;
pub(crate) use plan::Study;
pub(crate) use pool::{Pool, PoolFlags};
pub(crate) use spread::Spread;
pub(crate) use tables::aligned;

use crate::{Result, output, report::read_stamped, reproduce};
use std::{
    fs,
    path::{Path, PathBuf},
};

type Rebuild = fn(&Path) -> Result<PathBuf>;

/// The file that marks each kind of folder, and the way to its report.
const KINDS: [(&str, Rebuild); 4] = [
    (reproduce::MARKER, reproduce::rebuild_report),
    (tune::SUMMARY, |folder| {
        read_stamped::<tune::Tuning>(&folder.join(tune::SUMMARY))?.write_report(folder)
    }),
    (journal::NAME, |folder| Findings::read(folder)?.save(folder)),
    (analysis::SUMMARY, |folder| {
        analysis::write_report(folder, &read_stamped(&folder.join(analysis::SUMMARY))?)
    }),
];

/// Rebuilds the report of a folder that `sweep`, `tune`, `analyze` or `reproduce` wrote. Returns
/// the path of the page, or `None` if the folder is none of theirs.
pub(crate) fn rebuild_report(folder: &Path) -> Result<Option<PathBuf>> {
    let written = |name: &str| fs::metadata(folder.join(name)).and_then(|it| it.modified()).ok();
    // `run --force` may have taken the folder over since.
    let is_ours = |name| written(name).is_some() && written(name) >= written("summary.json");
    KINDS.iter().find(|(name, _)| is_ours(name)).map(|(_, rebuild)| rebuild(folder)).transpose()
}

/// Makes `folder` ready for results of any of these kinds.
pub(crate) fn claim(folder: &Path, force: bool) -> Result<()> {
    claim_but_keep(folder, force, None)
}

fn claim_but_keep(folder: &Path, force: bool, kept: Option<&str>) -> Result<()> {
    let markers = KINDS.map(|(name, _)| name);
    let ours =
        [&markers[..], &tables::FILES, &[analysis::PROFILE, tune::CURVE, reproduce::COMPARISON]]
            .concat();
    output::claim_folder(folder, force, |file| ours.contains(&file) && Some(file) != kept)
}

/// Where `keep-runs` puts a task's run folder, within the study's.
fn run_folder(task: usize) -> PathBuf {
    Path::new("runs").join(format!("{:04}", task + 1))
}
