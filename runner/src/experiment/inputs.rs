//! The files that a model's flags name, and their checksums, so that a checkpoint or a sweep is not
//! taken further with other input.
//!
//! A flag in `Experiment::INPUT_FILES` is *declared*, and a change to its file is refused.
//! Any other path flag may name a file that the model writes, so a change there is only a warning.

use crate::{
    Result,
    app::ModelEntry,
    input::{suggestion, takes_path},
    scenario::Scenario,
    status::bad_input,
};
use clap::{Arg, Command};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use std::{
    collections::{BTreeMap, HashMap},
    fs::{self, File},
    io,
    path::Path,
};
use xxhash_rust::xxh3::Xxh3Default;

/// A model's flag that takes a path, or a list of them.
pub(crate) struct PathFlag {
    pub key: String,
    pub is_declared: bool,
    delimiter: Option<char>,
}

impl PathFlag {
    /// An error is the mistake of the model's author.
    pub fn all_of(model: &ModelEntry) -> Result<Vec<Self>> {
        let command = (model.add_flags)(Command::new(model.name));
        let new = |flag: &Arg| {
            let key = flag.get_long().unwrap_or_default();
            let is_declared = model.input_files.contains(&key);
            Self { key: key.to_owned(), is_declared, delimiter: flag.get_value_delimiter() }
        };
        let flags: Vec<_> =
            command.get_arguments().filter(|flag| takes_path(flag)).map(new).collect();
        let keys = || flags.iter().map(|flag| flag.key.as_str());
        if let Some(name) = model.input_files.iter().find(|&&name| keys().all(|key| key != name)) {
            anyhow::bail!(
                "`INPUT_FILES` of the model {} has `{name}`, which is no flag that takes a `PathBuf`; {}",
                model.name,
                if flags.is_empty() {
                    "give the field that type".to_owned()
                } else {
                    suggestion(name, keys())
                }
            );
        }
        Ok(flags)
    }

    pub fn split<'a>(&self, value: &'a str) -> Vec<&'a str> {
        value.split(|letter| Some(letter) == self.delimiter).collect()
    }

    pub fn join(&self, paths: &[String]) -> String {
        paths.join(&self.delimiter.unwrap_or(',').to_string())
    }

    /// None if the flag is not set.
    pub fn paths_in<'a>(&self, settings: &'a Map<String, Value>) -> Vec<&'a str> {
        settings.get(&self.key).and_then(Value::as_str).map_or(Vec::new(), |it| self.split(it))
    }
}

/// The files of each flag, in order.
pub(crate) type Inputs = BTreeMap<String, Vec<InputFile>>;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct InputFile {
    /// Absolute.
    pub path: String,
    pub checksum: Checksum,
    pub is_declared: bool,
}

/// XXH3-128, in hexadecimal.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Checksum(pub String);

impl Checksum {
    /// That of a folder covers the names and contents of all in it that is not hidden.
    pub fn of(path: &Path) -> io::Result<Self> {
        let (found, mut hasher) = (fs::metadata(path)?, Xxh3Default::new());
        if found.is_file() {
            feed(&mut hasher, File::open(path)?)?;
        } else if found.is_dir() {
            let names = fs::read_dir(path)?.map(|entry| Ok(entry?.file_name()));
            let mut names = names.collect::<io::Result<Vec<_>>>()?;
            names.retain(|name| !name.as_encoded_bytes().starts_with(b"."));
            names.sort();
            for name in names {
                let Self(inner) = Self::of(&path.join(&name))?;
                hasher.update(format!("{}/{inner}", name.display()).as_bytes());
            }
        } else {
            // Reading a pipe would take its contents from the model, or wait for ever.
            return Err(io::Error::other("it is not a plain file"));
        }
        Ok(Self(format!("{:032x}", hasher.digest128())))
    }
}

fn feed(hasher: &mut Xxh3Default, file: File) -> io::Result<()> {
    use io::BufRead;
    let mut file = io::BufReader::with_capacity(1 << 16, file);
    while let bytes @ [_, ..] = file.fill_buf()? {
        hasher.update(bytes);
        let length = bytes.len();
        file.consume(length);
    }
    Ok(())
}

/// The checksum that each file had when it was first read.
#[derive(Default)]
pub(crate) struct Checksums(HashMap<String, Checksum>);

impl Checksums {
    /// The files of every declared flag, and of each other path flag that names files with
    /// something in them. An output is mostly missing or empty when its run starts.
    pub fn inputs_of(&mut self, scenario: &Scenario) -> Result<Inputs> {
        let has_contents =
            |path: &&str| fs::metadata(path).is_ok_and(|it| it.is_file() && it.len() > 0);
        let mut inputs = Inputs::new();
        for flag in &scenario.path_flags {
            let paths = flag.paths_in(&scenario.values);
            if paths.is_empty() || !flag.is_declared && !paths.iter().all(has_contents) {
                continue;
            }
            match paths.iter().map(|path| self.file(flag, path)).collect() {
                Ok(files) => drop(inputs.insert(flag.key.clone(), files)),
                Err(error) if flag.is_declared => return Err(error),
                Err(_) => {}
            }
        }
        Ok(inputs)
    }

    fn file(&mut self, flag: &PathFlag, path: &str) -> Result<InputFile> {
        if !self.0.contains_key(path) {
            self.0.insert(path.to_owned(), checksum(flag, path)?);
        }
        Ok(InputFile {
            path: std::path::absolute(path)?.display().to_string(),
            checksum: self.0[path].clone(),
            is_declared: flag.is_declared,
        })
    }

    /// Refuses a scenario whose declared files have changed since they were first read.
    pub fn require_unchanged(&self, scenario: &Scenario) -> Result<()> {
        for flag in scenario.path_flags.iter().filter(|flag| flag.is_declared) {
            for path in flag.paths_in(&scenario.values) {
                if self.0.get(path) != Some(&checksum(flag, path)?) {
                    return Err(changed(&flag.key, path, "the sweep", "sweep again with --force"));
                }
            }
        }
        Ok(())
    }
}

fn checksum(flag: &PathFlag, path: &str) -> Result<Checksum> {
    Checksum::of(Path::new(path)).map_err(|error| {
        let key = &flag.key;
        bad_input!("cannot read {path} for its checksum: {error}; give --{key} a file that stays")
    })
}

/// The refusal for a declared file. `work` is what read it, and `afresh` how to start that again.
pub(crate) fn changed(key: &str, path: &str, work: &str, afresh: &str) -> anyhow::Error {
    bad_input!(
        "the input file {path} (--{key}) has changed since {work} began, and the results would mix \
         two inputs; restore it, or {afresh}"
    )
}

/// The warning for a file that is not declared.
pub(crate) fn may_be_mixed(key: &str, path: &str, work: &str) -> String {
    format!(
        "{path} (--{key}) is not as it was when {work} began; if the model reads it, the results \
         mix two inputs"
    )
}
