//! Replaces a file atomically and durably.
//!
//! Invariant: the new contents take the file's name only once they are whole and on the disk.

use super::sync::sync;
use crate::{
    Result,
    output::{LOCK_SUFFIX, Lock},
    status::bad_input,
};
use std::{
    ffi::{OsStr, OsString},
    fs::{self, File},
    io,
    path::{Path, PathBuf},
};

const DRAFT_SUFFIX: &str = ".partial";
const DRAFT_LETTERS: usize = 6;

/// Where a run's checkpoints go. No other process can claim it meanwhile.
pub(crate) struct Destination {
    /// As the user gave it.
    pub name: PathBuf,
    /// With links followed, so that a link to another disk stays one.
    folder: PathBuf,
    file: OsString,
    /// On a file of its own, since the checkpoint's is replaced, and is missing at first.
    _lock: Lock,
}

impl Destination {
    /// Refuses a file that is there already, unless `may_replace`.
    pub fn claim(name: &Path, may_replace: bool) -> Result<Self> {
        let shown = name.display();
        let unusable = |why: &dyn std::fmt::Display| {
            bad_input!("cannot use {shown} as the file for --checkpoint: {why}")
        };
        let path = match fs::metadata(name) {
            Ok(found) if !found.is_file() => return Err(unusable(&"it is not a plain file")),
            Ok(_) => fs::canonicalize(name),
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                std::path::absolute(name).map(|path| {
                    fs::read_link(&path).map_or(path.clone(), |to| path.with_file_name(to))
                })
            }
            Err(error) => Err(error),
        };
        let path = path.map_err(|error| unusable(&error))?;
        let names_a_folder = name.to_string_lossy().ends_with(std::path::is_separator);
        let (Some(folder), Some(file), false) = (path.parent(), path.file_name(), names_a_folder)
        else {
            return Err(unusable(&"it names a folder"));
        };
        let folder = fs::canonicalize(folder)
            .map_err(|error| unusable(&format_args!("{error}; make its folder first")))?;
        let lock = Lock::take(&folder.join(format!(".{}{LOCK_SUFFIX}", file.display())));
        let lock = lock.map_err(|error| unusable(&error))?;
        if !may_replace && path.exists() {
            return Err(bad_input!(
                "{shown} is there already; go on from it with `resume`, give another \
                 --checkpoint, or add --force to replace it"
            ));
        }
        let destination =
            Self { name: name.to_owned(), folder, file: file.to_owned(), _lock: lock };
        destination.remove_drafts();
        // Better to find out now than after the run.
        destination.draft().map_err(|error| unusable(&error.kind()))?;
        Ok(destination)
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// The file's name, if it lies directly in `folder`.
    pub fn name_in(&self, folder: &Path) -> Option<&OsStr> {
        fs::canonicalize(folder).is_ok_and(|it| it == self.folder).then_some(&self.file)
    }

    /// If `write` or anything after it fails, the old file stays and the draft is removed.
    pub(super) fn replace(&self, write: impl FnOnce(&File) -> io::Result<()>) -> io::Result<()> {
        let (draft, path) = (self.draft()?, self.folder.join(&self.file));
        write(draft.as_file())?;
        if let Ok(old) = fs::metadata(&path) {
            // Not every file system has permissions.
            _ = draft.as_file().set_permissions(old.permissions());
        }
        sync(draft.as_file())?;
        draft.persist(path)?;
        self.sync_folder()
    }

    /// Makes the new name outlast a loss of power, on file systems that can be asked to.
    fn sync_folder(&self) -> io::Result<()> {
        use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
        match File::open(&self.folder).and_then(|folder| sync(&folder)) {
            Err(error) if matches!(error.kind(), InvalidInput | PermissionDenied | Unsupported) => {
                Ok(())
            }
            result => result,
        }
    }

    /// Each has a name of its own, so that two runs can never write into one.
    fn draft(&self) -> io::Result<tempfile::NamedTempFile> {
        let prefix = self.draft_prefix();
        let mut builder = tempfile::Builder::new();
        builder.prefix(&prefix).rand_bytes(DRAFT_LETTERS).suffix(DRAFT_SUFFIX);
        builder.make_in(&self.folder, |path| File::create_new(path))
    }

    fn draft_prefix(&self) -> String {
        format!(".{}.", self.file.to_string_lossy())
    }

    /// A kill leaves the draft that was being written.
    fn remove_drafts(&self) {
        let prefix = self.draft_prefix();
        for entry in fs::read_dir(&self.folder).into_iter().flatten().flatten() {
            let name = entry.file_name().to_string_lossy().into_owned();
            let letters = name.strip_prefix(&prefix).and_then(|it| it.strip_suffix(DRAFT_SUFFIX));
            if letters.is_some_and(|it| it.len() == DRAFT_LETTERS) {
                _ = fs::remove_file(entry.path());
            }
        }
    }
}
