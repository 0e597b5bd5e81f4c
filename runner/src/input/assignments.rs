//! Settings by name, from flags or files, before they are parsed.
//!
//! Invariant: a key means the same wherever it comes from, because the flag's own parser reads
//! every value.

use super::{numbers::in_digits, parse_arguments, suggestion};
use crate::{Result, status::bad_input};
use backspin_models::lattice::Shape;
use clap::{Arg, ArgMatches, Command, ValueHint, parser::ValueSource};
use std::{ffi::OsString, fmt, path::Path, sync::Arc};

#[derive(Clone, Debug)]
pub(crate) struct Location {
    pub file: Arc<Path>,
    pub line: usize,
}

impl fmt::Display for Location {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}, line {}", self.file.display(), self.line)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Assignment {
    /// A flag's long name.
    pub key: String,
    pub value: String,
    /// `None` if it is not from a file.
    pub location: Option<Location>,
}

impl Assignment {
    pub fn new(key: &str, value: impl ToString) -> Self {
        Self { key: key.to_owned(), value: value.to_string(), location: None }
    }

    /// Makes `error` a mistake in this setting.
    pub fn blame(&self, error: anyhow::Error) -> anyhow::Error {
        match &self.location {
            Some(location) => bad_input!("{location}: {error:#}"),
            None => bad_input!("{error:#}"),
        }
    }

    /// Whether setting this later, as a flag does over a file, drops `old`. A lattice can be
    /// described in two ways, and the later one holds.
    fn replaces(&self, old: &Self) -> bool {
        let shape = |it: &Self| in_digits(&it.value).parse::<Shape>();
        match (self.key.as_str(), old.key.as_str()) {
            ("lps", "layout") => shape(old).is_ok(),
            ("layout", "lps") => shape(self).is_ok(),
            ("size", "dimension") => shape(self).is_ok_and(|it| it.dimension() > 1),
            (new, old) => new == old,
        }
    }

    /// What sets `flag` to this value on a command line: nothing for a switch that is off.
    fn argument(&self, flag: &Arg) -> Result<Option<String>> {
        let Self { key, value, location } = self;
        if !flag.get_action().takes_values() {
            let on: bool = (value.to_lowercase().parse())
                .map_err(|_| self.blame(bad_input!("`{key}` is `{value}`; use true or false")))?;
            return Ok(on.then(|| format!("--{key}")));
        }
        // A path in a file is relative to that file.
        let is_name = key == "cluster" && crate::scenario::is_shipped_profile(value);
        let is_path = takes_path(flag) && !is_name;
        Ok(Some(match location.as_ref().and_then(|it| it.file.parent()).filter(|_| is_path) {
            Some(folder) => {
                let delimiter = flag.get_value_delimiter();
                let paths = value.split(|letter| Some(letter) == delimiter);
                let paths: Vec<_> =
                    paths.map(|path| folder.join(path).display().to_string()).collect();
                format!("--{key}={}", paths.join(&String::from_iter(delimiter)))
            }
            None => format!("--{key}={value}"),
        }))
    }
}

/// At most one assignment for each key, in the order given.
#[derive(Clone, Debug, Default)]
pub(crate) struct Assignments {
    entries: Vec<Assignment>,
    file: Option<Arc<Path>>,
    /// The keys that [`Self::take`] has offered, for suggestions.
    offered: Vec<String>,
}

impl FromIterator<Assignment> for Assignments {
    fn from_iter<I: IntoIterator<Item = Assignment>>(entries: I) -> Self {
        Self { entries: entries.into_iter().collect(), ..Self::default() }
    }
}

impl Assignments {
    /// The flags of `command` that the user typed.
    pub fn typed(command: &Command, matches: &ArgMatches) -> Result<Self> {
        let mut entries = Vec::new();
        for flag in command.get_arguments() {
            let id = flag.get_id().as_str();
            if matches.ids().any(|it| it == id)
                && matches.value_source(id) == Some(ValueSource::CommandLine)
                && let (Some(key), Some(value)) = (flag.get_long(), typed_text(flag, matches))
            {
                let value =
                    value.to_str().ok_or_else(|| bad_input!("--{key} is not valid UTF-8"))?;
                let is_switch = !flag.get_action().takes_values();
                entries.push(Assignment::new(key, if is_switch { "true" } else { value }));
            }
        }
        Ok(Self::from_iter(entries))
    }

    #[expect(clippy::wrong_self_convention)]
    pub fn from_file(self, file: &Arc<Path>) -> Self {
        Self { file: Some(file.clone()), ..self }
    }

    pub fn iter(&self) -> impl Iterator<Item = &Assignment> {
        self.entries.iter()
    }

    pub fn get(&self, key: &str) -> Option<&Assignment> {
        self.iter().find(|entry| entry.key == key)
    }

    pub fn remove(&mut self, key: &str) -> Option<Assignment> {
        let place = self.iter().position(|entry| entry.key == key)?;
        Some(self.entries.remove(place))
    }

    /// These settings, overridden by `later`.
    pub fn with(mut self, later: impl IntoIterator<Item = Assignment>) -> Self {
        let later: Vec<_> = later.into_iter().collect();
        self.entries.retain(|old| !later.iter().any(|new| new.replaces(old)));
        self.entries.extend(later);
        self
    }

    /// Removes and parses the settings that are flags of `T`.
    pub fn take_as<T: clap::Args>(&mut self) -> Result<T> {
        Ok(T::from_arg_matches(&self.take(T::augment_args)?)?)
    }

    /// Removes and parses the settings that are among the flags that `add_flags` adds.
    pub fn take(&mut self, add_flags: fn(Command) -> Command) -> Result<ArgMatches> {
        let mut command =
            add_flags(Command::new("settings")).no_binary_name(true).disable_help_flag(true);
        command.build();
        let mut arguments = Vec::new();
        for flag in command.get_arguments() {
            let Some(key) = flag.get_long() else { continue };
            self.offered.push(key.to_owned());
            if let Some(entry) = self.remove(key) {
                arguments.extend(entry.argument(flag)?.map(|argument| (argument, entry)));
            }
        }
        let words = arguments.iter().map(|(argument, _)| argument.into()).collect();
        parse_arguments(&mut command, words).map_err(|error| {
            let message = first_paragraphs(&error);
            let named = |key: &str| {
                message.contains(&format!("'--{key} ")) || message.contains(&format!("'--{key}'"))
            };
            match arguments.iter().find(|(_, entry)| named(&entry.key)) {
                Some((_, entry)) => entry.blame(bad_input!("{message}")),
                None => self.blame(bad_input!("{message}")),
            }
        })
    }

    /// Refuses the first setting that no [`Self::take`] has taken.
    pub fn refuse_leftovers(&self, owner: &str) -> Result<()> {
        let Some(entry) = self.entries.first() else { return Ok(()) };
        let hint = suggestion(&entry.key, &self.offered);
        Err(entry.blame(bad_input!("{owner} has no setting `{}`; {hint}", entry.key)))
    }

    /// Makes `error` bad input, at the line of the setting that its message names first.
    pub fn blame(&self, error: anyhow::Error) -> anyhow::Error {
        let words = |text: &str| {
            format!(" {} ", text.to_lowercase().replace(|it: char| !it.is_alphanumeric(), " "))
        };
        let message = words(&format!("{error:#}"));
        let named = self.iter().filter(|entry| entry.key != "model");
        let named = named.filter_map(|entry| Some((message.find(&words(&entry.key))?, entry)));
        match (named.min_by_key(|&(place, _)| place), &self.file) {
            (Some((_, entry)), _) => entry.blame(error),
            (None, Some(file)) => bad_input!("{}: {error:#}", file.display()),
            (None, None) => bad_input!("{error:#}"),
        }
    }
}

impl IntoIterator for Assignments {
    type Item = Assignment;
    type IntoIter = std::vec::IntoIter<Assignment>;

    fn into_iter(self) -> Self::IntoIter {
        self.entries.into_iter()
    }
}

pub(crate) fn takes_path(flag: &Arg) -> bool {
    matches!(flag.get_value_hint(), ValueHint::AnyPath | ValueHint::DirPath | ValueHint::FilePath)
}

/// What was given for `flag`, or its default. The items of a list are joined again.
pub(crate) fn typed_text(flag: &Arg, matches: &ArgMatches) -> Option<OsString> {
    let words: Vec<_> = matches.get_raw(flag.get_id().as_str())?.map(OsString::from).collect();
    match flag.get_value_delimiter() {
        Some(delimiter) => Some(words.join(delimiter.to_string().as_ref())),
        None => words.into_iter().next_back(),
    }
}

/// The parser's message on one line, without its usage and its pointer to `--help`.
fn first_paragraphs(error: &clap::Error) -> String {
    let text = error.to_string();
    let lines = text.lines().map(str::trim).take_while(|line| !line.starts_with("Usage:"));
    let lines = lines.filter(|line| !line.is_empty() && !line.starts_with("For more information"));
    lines.collect::<Vec<_>>().join(" ").trim_start_matches("error: ").to_owned()
}
