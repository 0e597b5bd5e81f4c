//! The one place that reads what users write: text files, TOML, and settings by name.

mod arguments;
mod assignments;
mod comments;
mod numbers;
mod text;
mod toml_file;

pub(crate) use arguments::parse_arguments;
pub(crate) use assignments::{Assignment, Assignments, Location, takes_path, typed_text};
pub(crate) use toml_file::TomlFile;

/// "did you mean …?" if one of `known` is close to `word`, and otherwise all of them.
pub(crate) fn suggestion(word: &str, known: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    const CLOSE: f64 = 0.8;
    let known: Vec<String> = known.into_iter().map(|name| name.as_ref().to_owned()).collect();
    let word: String = word.chars().take(64).collect();
    let scored = known.iter().map(|name| (strsim::jaro_winkler(&word, name), name));
    match scored.max_by(|a, b| a.0.total_cmp(&b.0)) {
        Some((score, name)) if score >= CLOSE => format!("did you mean `{name}`?"),
        _ => format!("use one of {}", known.join(", ")),
    }
}
