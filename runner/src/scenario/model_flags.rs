//! A model's struct of flags, as the settings that files and checkpoints keep.
//!
//! Invariant: the settings that are kept give the same struct when they are read again. Otherwise
//! `resume`, `tune` and `--config` would silently run another model.

use super::assignments_of;
use crate::{Experiment, Result, input::typed_text};
use anyhow::{anyhow, ensure};
use clap::{Arg, ArgAction, ArgMatches, Command};
use serde_json::{Map, Value};

/// Adds the flags of `E`. Each has a long name, and a list takes one word with commas in it.
pub(crate) fn add<E: Experiment>(command: Command) -> Command {
    E::augment_args(command).mut_args(|mut flag| {
        if flag.get_long().is_none() {
            let name = flag.get_id().as_str().replace('_', "-");
            flag = flag.long(name);
        }
        let is_list = matches!(flag.get_action(), ArgAction::Append);
        let delimiter = flag.get_value_delimiter().unwrap_or(',');
        if is_list { flag.num_args(1).value_delimiter(delimiter) } else { flag }
    })
}

/// The value of each flag that is set, as that flag takes it. `experiment` was made from `matches`.
pub(crate) fn settings<E: Experiment>(
    experiment: &E,
    matches: &ArgMatches,
) -> Result<Map<String, Value>> {
    let advice = "make each field serialize to what its flag accepts";
    let settings = values(experiment, matches)?;
    let matches = assignments_of(&settings).take(add::<E>).map_err(|error| {
        anyhow!("the settings of {} could not be read back once saved: {error}; {advice}", E::NAME)
    })?;
    let again = values(&E::from_arg_matches(&matches)?, &matches)?;
    for key in settings.keys().chain(again.keys()) {
        ensure!(
            settings.get(key) == again.get(key),
            "--{key} of {} would have another value once saved and read back; {advice}",
            E::NAME
        );
    }
    Ok(settings)
}

fn values<E: Experiment>(experiment: &E, matches: &ArgMatches) -> Result<Map<String, Value>> {
    let fields = serde_json::to_value(experiment)?;
    let flags = add::<E>(Command::new(E::NAME));
    let setting = |flag: &Arg| {
        let typed = || typed_text(flag, matches).map(|text| text.to_string_lossy().into_owned());
        let value = match field(&fields, flag) {
            // JSON has no infinity.
            Some(Value::Null) => typed().filter(|it| it.parse().is_ok_and(|x: f64| !x.is_finite())),
            Some(Value::Array(items)) if items.is_empty() => None,
            field => match field.and_then(|field| as_taken(flag, field)) {
                Some(value) => return Some((flag.get_long()?.to_owned(), value)),
                None => typed(),
            },
        };
        Some((flag.get_long()?.to_owned(), value?.into()))
    };
    Ok(flags.get_arguments().filter_map(setting).collect())
}

/// Serde and clap spell one name in different ways.
fn letters(name: &str) -> String {
    name.replace(['-', '_'], "").to_lowercase()
}

/// The field behind `flag`, which may be in an inner struct.
fn field<'a>(fields: &'a Value, flag: &Arg) -> Option<&'a Value> {
    let (fields, id) = (fields.as_object()?, letters(flag.get_id().as_str()));
    let own = fields.iter().find(|(name, _)| letters(name) == id).map(|(_, value)| value);
    own.or_else(|| fields.values().find_map(|inner| field(inner, flag)))
}

/// `None` if `value` is nothing that a flag could take.
fn as_taken(flag: &Arg, value: &Value) -> Option<Value> {
    match value {
        Value::String(text) => {
            let choices = flag.get_possible_values();
            let mut names = choices.iter().map(|choice| choice.get_name());
            let exact = names.clone().find(|name| name == text);
            let name = exact.or_else(|| names.find(|name| letters(name) == letters(text)));
            Some(name.unwrap_or(text).into())
        }
        Value::Array(items) => {
            let delimiter = flag.get_value_delimiter()?.to_string();
            let texts = items.iter().map(|item| as_taken(flag, item).map(|it| super::plain(&it)));
            Some(texts.collect::<Option<Vec<_>>>()?.join(&delimiter).into())
        }
        // A switch is kept as given or not, even one that clears its field.
        Value::Bool(on) => Some((*on != matches!(flag.get_action(), ArgAction::SetFalse)).into()),
        Value::Number(_) => Some(value.clone()),
        Value::Null | Value::Object(_) => None,
    }
}

/// Refuses a model with a flag that files could not hold, or whose name is among `taken`.
pub(crate) fn check_names(model: &str, flags: &Command, taken: &[String]) -> Result<()> {
    for flag in flags.get_arguments() {
        let (id, long) = (flag.get_id().as_str(), flag.get_long().unwrap_or_default());
        let problem = if taken.iter().any(|it| *it == long || *it == id.replace('_', "-")) {
            "has a name that Backspin's own commands or files use; rename the field"
        } else if long != long.to_lowercase().replace('_', "-") {
            "could not be a key in a file; name it in lower case, with hyphens"
        } else if matches!(flag.get_action(), ArgAction::Count) {
            "counts its uses, which a file cannot do; let it take a number"
        } else {
            continue;
        };
        return Err(anyhow!("the flag --{long} of the model {model} {problem}"));
    }
    Ok(())
}
