//! One change to the files of a folder, and to its record.
//!
//! Invariant: a name enters the record before its file appears, and leaves it after the file has
//! gone. So a kill at any moment leaves no file of Backspin's that would pass for a user's.

use super::{Folder, REPORT, Record, is_plot, unrecorded};
use crate::{
    Result,
    output::{LOCK_SUFFIX, Lock, note},
};
use anyhow::Context;
use std::{
    fs,
    io::{self, ErrorKind},
    path::{Path, PathBuf},
};

/// The subfolder in which files are written before they take their names.
pub(super) const DRAFTS: &str = ".backspin-drafts";
/// Goes before the extension of a file whose usual name a user's file has.
const ASIDE: &str = ".backspin";

pub(super) struct Change<'a> {
    folder: &'a Folder,
    record: Record,
    drafts: PathBuf,
    /// `report` does not hold the folder's own lock, so this one makes changes take turns.
    _lock: Lock,
}

impl<'a> Change<'a> {
    pub fn begin(folder: &'a Folder) -> io::Result<Self> {
        let lock = Lock::wait_for(&folder.path.join(format!("{DRAFTS}{LOCK_SUFFIX}")))?;
        let drafts = folder.path.join(DRAFTS);
        // A kill leaves the drafts that were being written.
        _ = fs::remove_dir_all(&drafts);
        fs::create_dir(&drafts)?;
        Ok(Self { folder, record: Record::read(&folder.path), drafts, _lock: lock })
    }

    pub fn drafts(&self) -> &Path {
        &self.drafts
    }

    /// Whether something that Backspin did not write has this name.
    pub fn is_foreign(&self, name: &str) -> bool {
        let path = self.folder.path.join(name);
        // In a folder of version 0.1.0 only the report lists the plots. If the user has deleted the
        // report, a plot's first line must tell.
        let is_old_plot =
            || !self.folder.had_list_of_plots && is_plot(name) && unrecorded::is_plot(&path);
        let is_own = || self.record.contains(name) || is_old_plot();
        // An empty file has nothing to lose. A shell makes one for `--json > out/summary.json`.
        let is_empty = |found: &fs::Metadata| found.is_file() && found.len() == 0;
        fs::symlink_metadata(&path)
            .is_ok_and(|found| found.is_dir() || !is_empty(&found) && !is_own())
    }

    pub fn record(&mut self, names: impl Iterator<Item = String>) -> Result<()> {
        self.record.0.extend(names);
        self.save_record()
    }

    fn save_record(&self) -> Result<()> {
        let folder = &self.folder.path;
        (self.record.save(folder, &self.drafts))
            .with_context(|| format!("cannot write in {}", folder.display()))
    }

    /// Removes what Backspin wrote under the names that are `wanted`.
    pub fn remove(&mut self, wanted: impl Fn(&str) -> bool) -> Result<()> {
        // A folder of version 0.1.0 has its record worked out from files such as the report. Were a
        // kill to come after those had gone, the rest would pass for a user's. So it is stored first.
        self.save_record()?;
        let names = self.record.0.iter().filter(|name| wanted(&name.replace(ASIDE, "")));
        for name in names.cloned().collect::<Vec<_>>() {
            remove_entry(&self.folder.path, &name)?;
            self.record.0.remove(&name);
        }
        self.save_record()
    }

    /// Gives each draft its name, `last` last. Returns the path of that one.
    pub fn publish(mut self, last: &str) -> Result<PathBuf> {
        let mut drafts = files_in(&self.drafts)?;
        drafts.sort_by_key(|draft| draft == last);
        let names: Vec<_> = drafts.iter().map(|draft| self.free_name(draft)).collect();
        self.record(names.iter().cloned())?;
        let mut path = PathBuf::new();
        for (draft, name) in drafts.iter().zip(&names) {
            path = self.folder.path.join(name);
            move_file(&self.drafts.join(draft), &path)
                .with_context(|| format!("cannot write {}", path.display()))?;
        }
        if last == REPORT {
            self.remove(|name| is_plot(name) && !drafts.iter().any(|draft| draft == name))?;
        }
        Ok(path)
    }

    /// Some names are known only when the work is done, and that is too late to refuse it.
    fn free_name(&self, wanted: &str) -> String {
        let mut name = wanted.to_owned();
        while self.is_foreign(&name) {
            name.insert_str(name.rfind('.').unwrap_or(name.len()), ASIDE);
        }
        if name != wanted {
            note(format_args!(
                "warning: Backspin did not write {}, so that stays, and the new file is {name}",
                self.folder.path.join(wanted).display()
            ));
        }
        name
    }
}

impl Drop for Change<'_> {
    fn drop(&mut self) {
        _ = fs::remove_dir_all(&self.drafts);
    }
}

/// The files at any depth, by their paths within `folder`.
fn files_in(folder: &Path) -> io::Result<Vec<String>> {
    let mut names = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().into_owned();
        if entry.file_type()?.is_dir() {
            names.extend(files_in(&entry.path())?.iter().map(|inner| format!("{name}/{inner}")));
        } else {
            names.push(name);
        }
    }
    Ok(names)
}

fn move_file(from: &Path, to: &Path) -> io::Result<()> {
    to.parent().map_or(Ok(()), fs::create_dir_all)?;
    match fs::rename(from, to) {
        // A subfolder may be a link to another disk.
        Err(error) if error.kind() == ErrorKind::CrossesDevices => fs::copy(from, to).map(drop),
        result => result,
    }
}

/// Removes one entry of the record, and then the subfolders that this has left empty.
fn remove_entry(folder: &Path, name: &str) -> Result<()> {
    let path = folder.join(name);
    match (name.ends_with('/'), path.is_dir()) {
        (true, true) => Folder::lock(&path)?.change()?.remove(|_| true)?,
        (false, false) => match fs::remove_file(&path) {
            Err(error)
                if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {}
            result => result.with_context(|| format!("cannot remove {}", path.display()))?,
        },
        // The user has put something else there.
        _ => return Ok(()),
    }
    for inner in Path::new(name).ancestors().filter(|it| !it.as_os_str().is_empty()) {
        _ = fs::remove_dir(folder.join(inner));
    }
    Ok(())
}
