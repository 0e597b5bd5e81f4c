//! `journal.jsonl`: a study's plan, and then a line for each task as it ends. When the study
//! changes, its new plan follows, in which the earlier tasks have the same numbers.
//!
//! Invariant: lines are only appended, so a kill can harm the last one alone. A line that cannot
//! be read counts as not written, and its task runs again.

use super::{Study, plan::Plan, tables, task::Outcome};
use crate::{
    Result, format,
    output::{Folder, write_text},
    status::bad_input,
};
use anyhow::Context;
use serde::{Deserialize, Serialize};
use std::{
    collections::HashMap,
    fs::{self, File},
    io::Write,
    path::{Path, PathBuf},
};

pub(super) const NAME: &str = "journal.jsonl";

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Line {
    Plan(Plan),
    Task(usize, Outcome),
}

pub(super) type Outcomes = HashMap<usize, Outcome>;

pub(super) struct Journal {
    file: File,
    path: PathBuf,
    pub outcomes: Outcomes,
}

impl Journal {
    /// Takes up the folder's journal if `study` has all of its runs. `force` starts afresh.
    pub fn open(folder: &Folder, study: &mut Study, force: bool) -> Result<Self> {
        if force || !folder.holds(NAME) {
            clear(folder, force)?;
            folder.write(NAME, |drafts| write_text(&drafts.join(NAME), ""))?;
        }
        let path = folder.path().join(NAME);
        let unusable = |error| bad_input!("cannot use {}: {error}", path.display());
        let mut bytes = fs::read(&path).map_err(unusable)?;
        bytes.truncate(bytes.iter().rposition(|&it| it == b'\n').map_or(0, |end| end + 1));
        let (earlier, mut outcomes) = parse(&path, &bytes)?;
        match &earlier {
            Some(earlier) => study.extend(earlier, folder.path())?,
            None if bytes.is_empty() => {}
            None => return Err(damaged(&path)),
        }
        forget_newly_kept(&mut outcomes, earlier.as_ref(), &study.plan);
        // Some systems do not let a file that is open for appending be cut.
        (File::options().write(true).open(&path).and_then(|it| it.set_len(bytes.len() as u64)))
            .map_err(unusable)?;
        let file = File::options().append(true).open(&path).map_err(unusable)?;
        let mut journal = Self { file, path, outcomes };
        if earlier.as_ref() != Some(&study.plan) {
            journal.append(&Line::Plan(study.plan.clone()))?;
        }
        Ok(journal)
    }

    pub fn record(&mut self, task: usize, outcome: Outcome) -> Result<()> {
        self.append(&Line::Task(task, outcome.clone()))?;
        self.outcomes.insert(task, outcome);
        Ok(())
    }

    fn append(&mut self, line: &Line) -> Result<()> {
        let text = serde_json::to_string(line)? + "\n";
        (self.file.write_all(text.as_bytes()))
            .with_context(|| format!("cannot write {}", self.path.display()))
    }
}

pub(crate) fn has_journal(folder: &Path) -> bool {
    folder.join(NAME).exists()
}

/// Removes the sweep that the folder holds, if any.
pub(crate) fn remove_sweep(path: &Path) -> Result<()> {
    clear(&Folder::lock(path)?, true)
}

fn clear(folder: &Folder, force: bool) -> Result<()> {
    super::clear(folder, force, &[&[NAME], &tables::FILES[..]].concat())
}

pub(super) fn read(folder: &Path) -> Result<(Plan, Outcomes)> {
    let path = folder.join(NAME);
    let name = path.display();
    let bytes = fs::read(&path).map_err(|error| bad_input!("cannot read {name}: {error}"))?;
    match parse(&path, &bytes)? {
        (Some(plan), outcomes) if !plan.points.is_empty() => Ok((plan, outcomes)),
        _ => Err(damaged(&path)),
    }
}

fn damaged(path: &Path) -> anyhow::Error {
    bad_input!("{} is damaged; run the study again, with --force", path.display())
}

/// The latest plan, and the latest outcome of each task.
fn parse(path: &Path, bytes: &[u8]) -> Result<(Option<Plan>, Outcomes)> {
    let (mut plan, mut outcomes) = (None::<Plan>, Outcomes::new());
    for line in bytes.split(|&it| it == b'\n') {
        let Ok(line) = serde_json::from_slice::<serde_json::Value>(line) else { continue };
        if let Some(plan) = line.get("plan") {
            format::require_readable(path.display(), plan["format"].as_u64())?;
        }
        match serde_json::from_value(line) {
            Ok(Line::Plan(latest)) => {
                forget_newly_kept(&mut outcomes, plan.as_ref(), &latest);
                plan = Some(latest);
            }
            // Its plan's line was damaged, and another plan may give its number to another task.
            Ok(Line::Task(task, _)) if plan.as_ref().is_none_or(|it| task >= it.tasks.len()) => {}
            Ok(Line::Task(task, outcome)) => drop(outcomes.insert(task, outcome)),
            Err(_) => {}
        }
    }
    Ok((plan, outcomes))
}

/// A baseline has no run folder. If it becomes a point of a study that keeps those, it runs again.
fn forget_newly_kept(outcomes: &mut Outcomes, earlier: Option<&Plan>, plan: &Plan) {
    for task in plan.kept_tasks().difference(&earlier.map(Plan::kept_tasks).unwrap_or_default()) {
        outcomes.remove(task);
    }
}
