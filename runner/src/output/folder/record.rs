//! `.backspin-files`: the names of the files that Backspin wrote in a folder, one on each line.
//!
//! A name that ends in `/` is a subfolder with a record of its own.

use super::unrecorded;
use std::{
    collections::BTreeSet,
    fs, io,
    path::{Component, Path},
};

pub(super) const NAME: &str = ".backspin-files";
const HEADING: &str = "# Backspin wrote these files, and removes or replaces no others.";

pub(super) struct Record(pub BTreeSet<String>);

impl Record {
    pub fn exists(folder: &Path) -> bool {
        Self::stored(folder).is_some()
    }

    /// The folder's record, or else the one that its files imply.
    pub fn read(folder: &Path) -> Self {
        let Self(mut names) =
            Self::stored(folder).unwrap_or_else(|| Self(unrecorded::files(folder)));
        // A folder may come from anybody, and must not name files outside itself.
        let is_plain = |part: Component| matches!(part, Component::Normal(_));
        names.retain(|name| Path::new(name).components().all(is_plain));
        Self(names)
    }

    fn stored(folder: &Path) -> Option<Self> {
        let text = fs::read_to_string(folder.join(NAME)).ok()?;
        let mut lines = text.lines().map(str::trim).filter(|line| !line.is_empty());
        // After a power cut the file may be empty, and then counts as missing.
        lines.next().filter(|heading| heading.contains('#'))?;
        Some(Self(lines.map(str::to_owned).collect()))
    }

    pub fn contains(&self, name: &str) -> bool {
        self.0.contains(name)
    }

    /// Replaces the stored record in one step, by way of the folder `drafts`.
    pub fn save(&self, folder: &Path, drafts: &Path) -> io::Result<()> {
        let lines = [HEADING].into_iter().chain(self.0.iter().map(String::as_str));
        fs::write(drafts.join(NAME), lines.flat_map(|line| [line, "\n"]).collect::<String>())?;
        fs::rename(drafts.join(NAME), folder.join(NAME))
    }

    pub fn remove_if_empty(folder: &Path) {
        if Self::stored(folder).is_some_and(|record| record.0.is_empty()) {
            _ = fs::remove_file(folder.join(NAME));
        }
    }
}
