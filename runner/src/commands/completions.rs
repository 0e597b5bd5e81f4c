//! `completions`: a script that completes commands and flags in a shell.

use super::{Spec, program, with_examples};
use crate::{App, Result, output, status::Status};
use clap::{Arg, ArgMatches, Command};
use clap_complete::Shell;

pub(super) const SPEC: Spec = Spec { define, execute };

fn define(app: &App) -> Command {
    let shell = Arg::new("shell").required(true).value_parser(clap::value_parser!(Shell));
    let command = Command::new("completions")
        .about("Print a completion script for a shell")
        .arg(shell.value_name("SHELL").ignore_case(true));
    with_examples(command, app, &["completions bash > completions.bash"])
}

fn execute(app: &App, matches: &ArgMatches) -> Result<Status> {
    let shell = *matches.get_one::<Shell>("shell").expect("the parser requires a shell");
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut program(app), &app.name, &mut script);
    output::print(String::from_utf8_lossy(&script).trim_end())?;
    Ok(Status::Done)
}
