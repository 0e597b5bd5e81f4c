//! TOML files whose mistakes are reported by line.

use super::{Assignment, Assignments, Location, numbers::in_digits, text};
use crate::{Result, format, status::bad_input};
use std::{ops::Range, path::Path, sync::Arc};
use toml::{
    Spanned,
    de::{DeTable, DeValue},
};

pub(crate) struct TomlFile {
    path: Arc<Path>,
    text: String,
}

impl TomlFile {
    pub fn read(path: &Path) -> Result<Self> {
        Ok(Self::new(path, text::read(path)?))
    }

    /// `path` names the text in messages.
    pub fn new(path: &Path, text: String) -> Self {
        Self { path: path.into(), text }
    }

    /// The top table, with its keys, and those of the tables in it, spelt as flags are. The key
    /// `format` is checked and left out; a file without it has format 1.
    pub fn table(&self) -> Result<Spanned<DeTable<'_>>> {
        let mut table = DeTable::parse(&self.text).map_err(|error| self.explain(&error))?;
        self.normalise(table.get_mut())?;
        if let Some(value) = table.get_mut().remove("format") {
            let stated = in_digits(&self.assignment("format", &value)?.value).parse().ok();
            format::require_readable(self.path.display(), stated)?;
        }
        Ok(table)
    }

    /// The same file with each whole number in plain digits. It is for a file that is read into a
    /// struct, whose integers would refuse what TOML takes for a float, such as `1e4`.
    pub fn with_plain_integers(&self) -> Result<Self> {
        let mut floats = Vec::new();
        self.table()?.get_ref().values().for_each(|value| find_floats(value, &mut floats));
        floats.sort_by_key(|span| span.start);
        let (mut text, mut copied) = (String::new(), 0);
        for span in floats {
            let plain = in_digits(&self.text[span.clone()]);
            if plain.parse::<i64>().is_ok() {
                text.extend([&self.text[copied..span.start], &plain]);
                copied = span.end;
            }
        }
        Ok(Self::new(&self.path, text + &self.text[copied..]))
    }

    /// The file as a flat list of settings.
    pub fn assignments(&self) -> Result<Assignments> {
        let table = self.table()?;
        let mut entries: Vec<_> = table.get_ref().iter().collect();
        entries.sort_by_key(|(key, _)| key.span().start);
        let all = entries.into_iter().map(|(key, value)| self.assignment(key.get_ref(), value));
        Ok(all.collect::<Result<Assignments>>()?.from_file(&self.path))
    }

    /// One setting, whose value is a string, a number or a boolean.
    pub fn assignment(&self, key: &str, value: &Spanned<DeValue>) -> Result<Assignment> {
        let location = self.locate(value.span());
        let text = match value.get_ref() {
            DeValue::String(text) => text.trim().to_owned(),
            DeValue::Boolean(truth) => truth.to_string(),
            DeValue::Float(number) => number.as_str().to_owned(),
            DeValue::Integer(number) => i128::from_str_radix(number.as_str(), number.radix())
                .map_or_else(|_| number.as_str().to_owned(), |number| number.to_string()),
            other => {
                let kind = other.type_str();
                return Err(bad_input!(
                    "{location}: `{key}` is of the type {kind}; give it one number or one string, \
                     as in size = \"96x40\"{}",
                    if other.is_array() {
                        ", or give the file to `sweep` to try each value"
                    } else {
                        ""
                    }
                ));
            }
        };
        Ok(Assignment { key: key.to_owned(), value: text, location: Some(location) })
    }

    pub fn locate(&self, span: Range<usize>) -> Location {
        let before = &self.text.as_bytes()[..span.start.min(self.text.len())];
        Location {
            file: self.path.clone(),
            line: 1 + before.iter().filter(|&&it| it == b'\n').count(),
        }
    }

    /// Turns an error of the TOML library into one line with a hint.
    pub fn explain(&self, error: &toml::de::Error) -> anyhow::Error {
        let location = self.locate(error.span().unwrap_or_default());
        let line = self.text.lines().nth(location.line - 1).unwrap_or_default().trim();
        let shown: String = line.chars().take(60).filter(|it| !it.is_control()).collect();
        let message = error.message().trim().replace('\n', "; ");
        let mut quoted = message.split('`').skip(1).step_by(2);
        if message.starts_with("unknown field")
            && let Some(key) = quoted.next()
        {
            return bad_input!(
                "{location}: there is no key `{key}`; {}",
                super::suggestion(key, quoted)
            );
        }
        let hint = if line.contains(['“', '”', '‘', '’']) {
            "use straight quotes"
        } else if line.contains('\u{a0}') {
            "replace the non-breaking space with a plain one"
        } else if line.contains('\\') {
            "put a path with backslashes in single quotes"
        } else if line.starts_with("```") {
            "remove the lines of backticks"
        } else if message.starts_with("missing field") {
            "add that key to the table"
        } else if message.starts_with("invalid type: string") {
            "write the value without quotes"
        } else if message.ends_with("expected u32") {
            "use a whole number from 0 to 4294967295"
        } else {
            "write key = 2.5 or key = \"text\", once for each key"
        };
        bad_input!("{location}: {message} in `{shown}`; {hint}")
    }

    fn normalise(&self, table: &mut DeTable) -> Result<()> {
        for (mut key, mut value) in std::mem::take(table) {
            let name =
                key.get_ref().trim().trim_start_matches("--").to_lowercase().replace('_', "-");
            *key.get_mut() = name.clone().into();
            let inner: Vec<&mut DeValue> = match value.get_mut() {
                DeValue::Array(items) => items.iter_mut().map(Spanned::get_mut).collect(),
                other => vec![other],
            };
            for item in inner {
                if let DeValue::Table(table) = item {
                    self.normalise(table)?;
                }
            }
            let span = key.span();
            if table.insert(key, value).is_some() {
                return Err(bad_input!("{}: `{name}` is set twice; remove one", self.locate(span)));
            }
        }
        Ok(())
    }
}

fn find_floats(value: &Spanned<DeValue>, spans: &mut Vec<Range<usize>>) {
    match value.get_ref() {
        DeValue::Float(_) => spans.push(value.span()),
        DeValue::Array(items) => items.iter().for_each(|item| find_floats(item, spans)),
        DeValue::Table(table) => table.values().for_each(|item| find_floats(item, spans)),
        _ => {}
    }
}
