//! Finds the files that a checkpoint's run read, from whatever folder it is resumed.
//!
//! A file is known by its checksum and not by its path, so it may have moved.

use super::Origin;
use crate::{
    App, Result,
    experiment::inputs::{Checksum, InputFile, PathFlag, changed, may_be_mixed},
    input::{Assignment, Assignments},
    status::bad_input,
};
use std::{
    fs,
    path::{Component, Path, PathBuf},
};

const WORK: &str = "the checkpoint's run";

/// The path flags that are known to name the run's own files, by whatever path.
#[derive(Default)]
pub(crate) struct FoundInputs {
    pub settings: Vec<Assignment>,
    pub warnings: Vec<String>,
}

impl FoundInputs {
    /// Refuses a declared file that has changed or is gone. `checkpoint` is the file of `origin`.
    pub fn of(app: &App, origin: &Origin, checkpoint: &Path, typed: &Assignments) -> Result<Self> {
        let folder = fs::canonicalize(checkpoint).unwrap_or_default();
        let folder = folder.parent().unwrap_or(&folder);
        let mut found = Self::default();
        for flag in PathFlag::all_of(app.find_model(origin.model())?)? {
            let saved = flag.paths_in(&origin.scenario);
            let given = typed.get(&flag.key).map_or(saved.clone(), |it| flag.split(&it.value));
            if saved.is_empty() || saved.len() != given.len() {
                continue;
            }
            let mut search = Search { flag: &flag, origin, folder, warnings: &mut found.warnings };
            let pairs = saved.into_iter().zip(given).enumerate();
            let paths = pairs.map(|(place, (saved, given))| search.find(place, saved, given));
            if let Some(paths) = paths.collect::<Result<Option<Vec<_>>>>()? {
                found.settings.push(Assignment::new(&flag.key, flag.join(&paths)));
            }
        }
        Ok(found)
    }
}

struct Search<'a> {
    flag: &'a PathFlag,
    origin: &'a Origin,
    /// Where the checkpoint is now.
    folder: &'a Path,
    warnings: &'a mut Vec<String>,
}

impl Search<'_> {
    /// The path to use for the flag's file number `place`, which the run knew as `saved`. `None` if
    /// `given` names another file.
    fn find(&mut self, place: usize, saved: &str, given: &str) -> Result<Option<String>> {
        let files = self.origin.inputs.get(&self.flag.key);
        let Some(file) = files.and_then(|files| files.get(place)) else {
            return Ok(self.without_checksum(saved, given));
        };
        let mut paths = vec![PathBuf::from(given)];
        // What is not declared may be written to, so no other file stands in for one that is there.
        if given == saved && (self.flag.is_declared || !paths[0].exists()) {
            paths.extend(self.moved_along(file).into_iter().chain([file.path.clone().into()]));
        }
        let is_same = |path: &&PathBuf| Checksum::of(path).is_ok_and(|it| it == file.checksum);
        if let Some(path) = paths.iter().find(is_same) {
            return Ok(Some(path.display().to_string()));
        }
        if self.flag.is_declared {
            return Err(self.refusal(file, &paths));
        }
        self.warnings.push(may_be_mixed(&self.flag.key, given, WORK));
        Ok(may_name(given, saved).then(|| given.to_owned()))
    }

    /// Where `file` is if it has been moved together with the checkpoint.
    fn moved_along(&self, file: &InputFile) -> Option<PathBuf> {
        let before = Path::new(self.origin.folder.as_ref()?);
        let mut parents = before.ancestors().zip(self.folder.ancestors());
        parents
            .find_map(|(then, now)| Some(now.join(Path::new(&file.path).strip_prefix(then).ok()?)))
    }

    fn refusal(&self, file: &InputFile, tried: &[PathBuf]) -> anyhow::Error {
        let key = &self.flag.key;
        match tried.iter().find(|path| path.exists()) {
            Some(path) => changed(key, &path.to_string_lossy(), WORK, "start afresh with `run`"),
            None => bad_input!(
                "cannot find the input file {}, which {WORK} read as {}; give its path with --{key}",
                tried[0].display(),
                file.path
            ),
        }
    }

    /// Checkpoints of version 0.1.0 have no checksums, so only the path can tell.
    fn without_checksum(&mut self, saved: &str, given: &str) -> Option<String> {
        let (PathFlag { key, is_declared, .. }, beside) = (self.flag, self.folder.join(saved));
        let is_beside =
            *is_declared && given == saved && !Path::new(saved).exists() && beside.exists();
        let path = if is_beside { beside.display().to_string() } else { given.to_owned() };
        if *is_declared || path != saved {
            self.warnings.push(format!(
                "the checkpoint has no checksum for --{key}, so {path} is taken to be the {saved} \
                 of its run, unchanged"
            ));
        }
        may_name(given, saved).then_some(path)
    }
}

/// Whether `given` may be what `saved` was, seen from another folder.
fn may_name(given: &str, saved: &str) -> bool {
    let steps = Path::new(saved).components();
    let tail: PathBuf =
        steps.skip_while(|it| matches!(it, Component::CurDir | Component::ParentDir)).collect();
    let ends_alike = |path: &Path| tail.file_name().is_some() && path.ends_with(&tail);
    let is_saved = |real: PathBuf| ends_alike(&real) || fs::canonicalize(saved).ok() == Some(real);
    given == saved || ends_alike(Path::new(given)) || fs::canonicalize(given).is_ok_and(is_saved)
}
