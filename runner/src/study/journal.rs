//! `journal.jsonl`: a study's plan, and then a line for each task as it ends.
//!
//! Invariant: lines are only appended, so a kill can harm the last one alone. A line that cannot
//! be read counts as not written, and its task runs again.

use super::{plan::Plan, task::Outcome};
use crate::{Result, format, status::bad_input};
use anyhow::Context;
use serde::{Deserialize, Serialize};
use std::{
    collections::HashMap,
    fs::{self, File, TryLockError},
    io::{Read, Write},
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
    /// Takes up the folder's journal if that is of the same runs. `force` starts afresh.
    pub fn open(folder: &Path, plan: &Plan, force: bool) -> Result<Self> {
        let (path, name) = (folder.join(NAME), folder.display());
        if !path.is_file() {
            super::claim(folder, force)?;
        }
        let file = File::options().read(true).append(true).create(true).open(&path);
        let mut file =
            file.map_err(|error| bad_input!("cannot use {}: {error}", path.display()))?;
        // A file system without locks is no reason to refuse.
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Err(bad_input!(
                "another sweep is writing to {name}; wait, or give another --out"
            ));
        }
        let mut bytes = Vec::new();
        if force {
            super::claim_but_keep(folder, true, Some(NAME))?;
        } else {
            file.read_to_end(&mut bytes)
                .with_context(|| format!("cannot read {}", path.display()))?;
        }
        bytes.truncate(bytes.iter().rposition(|&it| it == b'\n').map_or(0, |end| end + 1));
        let (earlier, outcomes) = parse(&path, &bytes)?;
        if !bytes.is_empty() && !earlier.as_ref().is_some_and(|it| plan.continues(it)) {
            return Err(bad_input!(
                "{name} holds the results of another study, or of this one before it was changed; \
                 give another --out, or add --force to start again"
            ));
        }
        // Some systems do not let a file that is open for appending be cut.
        (File::options().write(true).open(&path).and_then(|it| it.set_len(bytes.len() as u64)))
            .with_context(|| format!("cannot write {}", path.display()))?;
        let mut journal = Self { file, path, outcomes };
        // A new title or plot needs no new runs.
        if earlier.as_ref() != Some(plan) {
            journal.append(&Line::Plan(plan.clone()))?;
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

pub(super) fn read(folder: &Path) -> Result<(Plan, Outcomes)> {
    let path = folder.join(NAME);
    let name = path.display();
    let bytes = fs::read(&path).map_err(|error| bad_input!("cannot read {name}: {error}"))?;
    match parse(&path, &bytes)? {
        (Some(plan), outcomes) if !plan.points.is_empty() => Ok((plan, outcomes)),
        _ => Err(bad_input!("{name} is damaged; run the study again, with --force")),
    }
}

/// The latest plan, and the latest outcome of each task.
fn parse(path: &Path, bytes: &[u8]) -> Result<(Option<Plan>, Outcomes)> {
    let (mut plan, mut outcomes) = (None, Outcomes::new());
    for line in bytes.split(|&it| it == b'\n') {
        let Ok(line) = serde_json::from_slice::<serde_json::Value>(line) else { continue };
        if let Some(plan) = line.get("plan") {
            format::require_readable(path.display(), plan["format"].as_u64())?;
        }
        match serde_json::from_value(line) {
            Ok(Line::Plan(latest)) => plan = Some(latest),
            Ok(Line::Task(task, outcome)) => drop(outcomes.insert(task, outcome)),
            Err(_) => {}
        }
    }
    Ok((plan, outcomes))
}
