//! Parses flags, and lets each of them take a whole number in any usual spelling.
//!
//! Invariant: a flag's own parser sees the value as it was typed first. Only a value that it refuses
//! is offered again in plain digits, so a name such as `--out 1e4` is never changed, and users'
//! models need no parser of their own.

use super::numbers::{NotWhole, in_digits, whole};
use clap::{
    ArgMatches, Command, Error,
    error::{ContextKind, ErrorKind},
};
use std::{error::Error as _, ffi::OsString, num::ParseIntError};

pub(crate) fn parse_arguments(
    command: &mut Command,
    mut words: Vec<OsString>,
) -> Result<ArgMatches, Error> {
    loop {
        let error = match command.try_get_matches_from_mut(&words) {
            Ok(matches) => return Ok(matches),
            Err(error) => error,
        };
        let context = |kind| error.get(kind).map(ToString::to_string);
        let (Some(flag), Some(value)) =
            (context(ContextKind::InvalidArg), context(ContextKind::InvalidValue))
        else {
            return Err(error);
        };
        let long = flag.split([' ', '=', '[']).next().unwrap_or_default();
        if in_digits(&value) != value && respell(&mut words, &spellings(command, long)) {
            continue;
        }
        if !error.source().is_some_and(|source| source.is::<ParseIntError>()) {
            return Err(error);
        }
        let message = format!("invalid value '{value}' for '{flag}': {}\n", advice(&value));
        return Err(Error::raw(ErrorKind::ValueValidation, message).with_cmd(command));
    }
}

/// Every way to name the flag `long`, in `command` or below it.
fn spellings(command: &Command, long: &str) -> Vec<String> {
    let mut names: Vec<_> = command.get_subcommands().flat_map(|it| spellings(it, long)).collect();
    for flag in command.get_arguments().filter(|it| it.get_long() == long.strip_prefix("--")) {
        let longs = flag.get_long().into_iter().chain(flag.get_all_aliases().unwrap_or_default());
        let shorts = flag.get_all_short_aliases().unwrap_or_default().into_iter();
        names.extend(longs.map(|name| format!("--{name}")));
        names.extend(shorts.chain(flag.get_short()).map(|letter| format!("-{letter}")));
    }
    names
}

/// Puts the values of the flag with these `names` in plain digits, and tells whether any changed.
fn respell(words: &mut [OsString], names: &[String]) -> bool {
    let (mut has_changed, mut follows_name) = (false, false);
    for word in words {
        let text = word.to_str().unwrap_or_default().to_owned();
        let attached = |name: &String| {
            let rest = text.strip_prefix(name.as_str())?;
            if name.starts_with("--") { rest.strip_prefix('=') } else { Some(rest) }
        };
        let value = if follows_name { Some(&*text) } else { names.iter().find_map(attached) };
        if let Some(value) = value.filter(|&value| in_digits(value) != value) {
            *word = format!("{}{}", &text[..text.len() - value.len()], in_digits(value)).into();
            has_changed = true;
        }
        follows_name = !follows_name && names.contains(&text);
    }
    has_changed
}

/// For a value that the parser of an integer type has refused.
fn advice(value: &str) -> &'static str {
    match whole(value.strip_prefix(['+', '-']).unwrap_or(value)) {
        Ok(_) | Err(NotWhole::TooLarge) if value.starts_with('-') => {
            "that is below the flag's range; use a larger whole number"
        }
        Ok(0) => "use a whole number above 0",
        Ok(_) | Err(NotWhole::TooLarge) => "that is too large; use a smaller whole number",
        Err(NotWhole::Ambiguous) => {
            "a point does not group thousands here; use a whole number, such as 10000 or 10_000"
        }
        Err(NotWhole::Fraction | NotWhole::Malformed) => {
            "use a whole number, such as 10000, 10_000 or 1e4"
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use clap::{Args, FromArgMatches};
    use std::num::NonZeroU16;

    /// Flags as a user's model might declare them.
    #[derive(Debug, Default, PartialEq, Args)]
    struct Flags {
        #[arg(long, short, alias = "stations", value_parser = clap::value_parser!(u32).range(..=50_000))]
        nodes: Option<u32>,
        #[arg(long, allow_hyphen_values = true)]
        shift: Option<i64>,
        #[arg(long, value_delimiter = ',')]
        sizes: Vec<NonZeroU16>,
        #[arg(long, value_parser = |text: &str| u32::from_str_radix(text, 16))]
        mask: Option<u32>,
        #[arg(long)]
        name: Option<String>,
    }

    fn parse(line: &str) -> Result<Flags, String> {
        let mut command = Flags::augment_args(Command::new("test")).no_binary_name(true);
        let matches = parse_arguments(&mut command, line.split(' ').map(OsString::from).collect());
        Ok(Flags::from_arg_matches(&matches.map_err(|error| error.to_string())?).unwrap())
    }

    #[test]
    fn a_number_is_respelt_under_any_name_of_its_flag() {
        for line in ["--nodes 1e4", "--nodes=10_000", "--stations 1e4", "-n 1e4", "-n1e4"] {
            assert_eq!(
                parse(line),
                Ok(Flags { nodes: Some(10_000), ..Flags::default() }),
                "{line}"
            );
        }
        let plain = parse("--shift -9223372036854775808 --sizes 1000,20,1000").unwrap();
        assert_eq!(parse("--shift -9.223372036854775808e18 --sizes 1e3,20,1_000"), Ok(plain));
    }

    #[test]
    fn a_value_that_its_flag_accepts_is_left_alone() {
        let Flags { nodes, mask, name, .. } = parse("--name 1e4 --mask 1e4 --nodes 1e4").unwrap();
        assert_eq!((nodes, mask, name.as_deref()), (Some(10_000), Some(0x1e4), Some("1e4")));
    }

    #[test]
    fn a_refusal_names_the_value_the_flag_and_the_fix() {
        for (line, words) in [
            ("--nodes 1.5", "'1.5' for '--nodes <NODES>': use a whole number"),
            ("--nodes 1e30", "'1e30' for '--nodes <NODES>': that is too large"),
            ("--nodes 1e5", "100000 is not in 0..=50000"),
            ("--nodes 10.000", "does not group thousands"),
            ("--shift -1e30", "use a larger whole number"),
            ("--sizes 1e1,0", "above 0"),
        ] {
            let message = parse(line).unwrap_err();
            assert!(message.contains(words), "{message}");
        }
    }
}
