//! The report of a run, built from its folder alone, in memory that does not grow with the run.

mod files;
mod lps;
mod model;
mod page;
mod rollbacks;
mod run;
mod timeline;
mod verdict;
mod words;
mod workers;

pub(crate) use files::{read_json, read_stamped};
pub(crate) use words::{percent, settings_table, several};

use crate::{
    Result, horizon,
    output::{Folder, REPORT},
    status::bad_input,
    study,
};
use std::path::{Path, PathBuf};

/// Writes `report.html` and `plots/` in `drafts`, for the run in `folder`.
pub(crate) fn write_for_run(folder: &Path, drafts: &Path) -> Result<PathBuf> {
    page::build(&run::Run::read(folder)?).write(drafts)
}

/// Rebuilds the report of a folder that any command wrote.
pub(crate) fn rebuild(folder: &Path) -> Result<PathBuf> {
    let name = folder.display();
    if !folder.is_dir() {
        let problem = if folder.exists() { "is a file" } else { "does not exist" };
        return Err(bad_input!("{name} {problem}; give the folder that was named by --out"));
    }
    Folder::visit(folder).write(REPORT, |drafts| write_for_any(folder, drafts))
}

fn write_for_any(folder: &Path, drafts: &Path) -> Result<PathBuf> {
    let name = folder.display();
    if let Some(page) = study::rebuild_report(folder, drafts)? {
        return Ok(page);
    }
    let (summary, scenario) = (folder.join("summary.json"), folder.join("scenario.toml"));
    match (summary.exists(), scenario.exists()) {
        (true, _) if horizon::wrote(&read_stamped(&summary)?) => {
            horizon::write_report(folder, drafts)
        }
        (true, _) => write_for_run(folder, drafts),
        (false, true) => Err(bad_input!(
            "{name} has no summary.json, so its run has not ended, or was killed; \
             wait for it, `resume` its checkpoint if it has one, or repeat it with `run --config {}`",
            scenario.display()
        )),
        (false, false) => {
            Err(bad_input!("{name} holds no results; give the folder that was named by --out"))
        }
    }
}
