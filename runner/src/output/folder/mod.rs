//! Output folders: one command at a time fills each, and never replaces results unasked.
//!
//! Invariant: a file is removed or replaced only if the folder's record says that Backspin wrote
//! it, and a new file takes its name only once it is whole.

mod change;
mod record;
mod unrecorded;

use super::{LOCK_SUFFIX, Lock};
use crate::{Result, status::bad_input};
use anyhow::Context;
use change::Change;
use record::Record;
use std::{
    ffi::OsStr,
    fs, io,
    path::{Path, PathBuf},
};

pub(crate) const REPORT: &str = "report.html";
const PLOTS: &str = "plots";

pub(crate) struct Folder {
    path: PathBuf,
    /// Whether a record or a report listed its plots when it was opened.
    had_list_of_plots: bool,
    lock: Option<Lock>,
}

impl Folder {
    /// Makes the folder if need be, and refuses it to other commands until this is dropped.
    pub fn lock(path: &Path) -> Result<Self> {
        let lock = fs::create_dir_all(path).and_then(|()| Lock::take(&path.join(LOCK_SUFFIX)));
        let lock = lock.map_err(|error| unusable(path, &error))?;
        let mut folder = Self::visit(path);
        folder.lock = Some(lock);
        Ok(folder)
    }

    /// For a report of what the folder holds now, even while a sweep is filling it.
    pub fn visit(path: &Path) -> Self {
        let had_list_of_plots = Record::exists(path) || Record::read(path).contains(REPORT);
        Self { path: path.to_owned(), had_list_of_plots, lock: None }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Whether the file `name` is there, and Backspin wrote it.
    pub fn holds(&self, name: &str) -> bool {
        self.path.join(name).is_file() && Record::read(&self.path).contains(name)
    }

    /// Whether it holds no file but `other`, apart from locks, drafts and the record.
    pub fn is_empty_but_for(&self, other: Option<&OsStr>) -> bool {
        let is_spare = |name: &OsStr| Some(name) == other || is_bookkeeping(name);
        let entries = fs::read_dir(&self.path);
        entries.is_ok_and(|mut all| all.all(|it| it.is_ok_and(|it| is_spare(&it.file_name()))))
    }

    /// Makes room for new results. If the folder holds anything, `force` must be set.
    ///
    /// Of the files that Backspin wrote, this removes the report, the plots and those for which
    /// `is_replaced` holds. It removes nothing if a user's file has a name that is `needed`.
    pub fn clear(
        &self,
        force: bool,
        needed: &[&str],
        is_replaced: impl Fn(&str) -> bool,
    ) -> Result<()> {
        let name = self.path.display();
        if !force && !self.is_empty_but_for(None) {
            return Err(bad_input!(
                "the folder {name} is not empty; give another --out, or add --force to replace its results"
            ));
        }
        let mut change = Change::begin(self).map_err(|error| unusable(&self.path, &error))?;
        let plots = self.path.join(PLOTS).is_file().then_some(&PLOTS);
        let mut needed = needed.iter().chain([&REPORT]).chain(plots);
        if let Some(file) = needed.find(|file| change.is_foreign(file)) {
            return Err(bad_input!(
                "{} is in the way of the results, and Backspin did not write it; move it, or give \
                 another --out",
                self.path.join(file).display()
            ));
        }
        change.remove(|file| file == REPORT || is_plot(file) || is_replaced(file))
    }

    /// Has `write` make files in the empty folder that it is given, and then moves them into this
    /// one. The file `last` goes last, since readers take it as the sign that the others are
    /// there. Returns its path.
    pub fn write<T>(&self, last: &str, write: impl FnOnce(&Path) -> Result<T>) -> Result<PathBuf> {
        let change = self.change()?;
        write(change.drafts())?;
        change.publish(last)
    }

    /// Records folders within this one as Backspin's. [`Self::clear`] knows each as `NAME/`, and
    /// takes out of it all that Backspin wrote there.
    ///
    /// Without `force`, it refuses a new one that holds the results of another command.
    pub fn add_subfolders(&self, names: impl Iterator<Item = String>, force: bool) -> Result<()> {
        let (names, own) = (Vec::from_iter(names.map(|name| name + "/")), Record::read(&self.path));
        let is_taken = |name: &&String| {
            !own.contains(name) && !Record::read(&self.path.join(name)).0.is_empty()
        };
        if let Some(name) = names.iter().filter(|_| !force).find(is_taken) {
            return Err(bad_input!(
                "{} holds results that are not this study's, and the study needs that name; move it",
                self.path.join(name).display()
            ));
        }
        self.change()?.record(names.into_iter())
    }

    fn change(&self) -> Result<Change<'_>> {
        Change::begin(self).with_context(|| format!("cannot write in {}", self.path.display()))
    }
}

impl Drop for Folder {
    /// A command that wrote nothing leaves nothing.
    fn drop(&mut self) {
        if self.lock.is_some() {
            Record::remove_if_empty(&self.path);
        }
    }
}

/// Whether `name` is that of a lock, the record or the drafts.
pub(super) fn is_bookkeeping(name: &OsStr) -> bool {
    name == record::NAME || name == change::DRAFTS || name.to_string_lossy().ends_with(LOCK_SUFFIX)
}

fn is_plot(name: &str) -> bool {
    name.split_once('/').is_some_and(|(folder, _)| folder == PLOTS)
}

fn unusable(path: &Path, error: &io::Error) -> anyhow::Error {
    bad_input!("cannot use {} as the folder for --out: {error}", path.display())
}
