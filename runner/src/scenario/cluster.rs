//! Finds the profile that `--cluster` names.

use crate::{
    Result, format,
    input::{TomlFile, suggestion},
    status::bad_input,
};
use backspin_kernel::Profile;
use serde::Deserialize;
use std::path::Path;

type Shipped = (&'static str, fn() -> Profile);

const SHIPPED: [Shipped; 2] = [("apsis", Profile::apsis), ("modern", Profile::modern)];

fn shipped(name: &str) -> Option<Profile> {
    SHIPPED.iter().find(|(own, _)| own.eq_ignore_ascii_case(name.trim())).map(|(_, make)| make())
}

pub(crate) fn is_shipped_profile(name: &str) -> bool {
    shipped(name).is_some()
}

/// A profile as the text of its file.
pub(crate) fn profile_text(profile: &Profile) -> Result<String> {
    Ok(format::stamped_toml(&toml::to_string(profile)?))
}

/// `name` is that of a shipped profile, or the path of a file.
pub(crate) fn load_profile(name: &str) -> Result<Profile> {
    if let Some(profile) = shipped(name) {
        return Ok(profile);
    }
    let path = Path::new(name);
    if !path.exists() && path.extension().is_none() {
        let word = path.file_name().unwrap_or_default().to_string_lossy();
        let hint = suggestion(&word, ["apsis", "modern", "a profile's .toml file"]);
        return Err(bad_input!("there is no cluster `{word}`; {hint}"));
    }
    let file = TomlFile::read(path)?.with_plain_integers()?;
    let table = file.table()?;
    if table.get_ref().is_empty() {
        return Err(bad_input!(
            "{name} sets no cost; add a line such as latency-ns = 1000, or use the cluster modern"
        ));
    }
    let lines: Vec<_> = (table.get_ref().keys())
        .map(|key| (format!("`{}`", key.get_ref()), file.locate(key.span())))
        .collect();
    let profile = Profile::deserialize(toml::de::Deserializer::from(table))
        .map_err(|error| file.explain(&error))?;
    profile.validate().map_err(|error| {
        match lines.iter().find(|(key, _)| error.to_string().contains(key)) {
            Some((_, location)) => bad_input!("{location}: {error}"),
            None => bad_input!("{name}: {error}"),
        }
    })?;
    Ok(profile)
}
