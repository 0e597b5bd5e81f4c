//! The commands, and the way from the program's arguments to one of them.

mod analyze;
mod check;
mod completions;
mod horizon;
mod model_command;
mod profile;
mod report;
mod reproduce;
mod resume;
mod run;
mod sweep;
mod tune;

use crate::{
    App, Result, experiment::inputs::PathFlag, input::parse_arguments, scenario::model_flags,
    status::Status, study,
};
use clap::{Arg, ArgMatches, Command};
use std::ffi::OsString;

/// One command.
struct Spec {
    define: fn(&App) -> Command,
    execute: fn(&App, &ArgMatches) -> Result<Status>,
}

const FOR_ANY_MODEL: [Spec; 7] =
    [run::SPEC, resume::SPEC, sweep::SPEC, tune::SPEC, analyze::SPEC, check::SPEC, report::SPEC];
const FOR_SHIPPED_MODELS: [Spec; 3] = [reproduce::SPEC, horizon::SPEC, profile::SPEC];

const EXAMPLES: &str = "\
Examples:
  backspin run ising                                  a parallel run with the defaults
  backspin run ising --cluster apsis --workers 12 --size 128 --end 100 --out run1
  backspin tune ising --size 128                      find the best window
  backspin reproduce apsis --out apsis                the published experiments

Exit status: 0 done, 1 the run failed, 2 bad usage or input, 130 interrupted.
Set RUST_LOG=info or RUST_LOG=debug for logs.";

fn specs(app: &App) -> impl Iterator<Item = &'static Spec> {
    let shipped: &[Spec] = if app.is_backspin { &FOR_SHIPPED_MODELS } else { &[] };
    FOR_ANY_MODEL.iter().chain(shipped).chain([&completions::SPEC])
}

fn program(app: &App) -> Command {
    let program = Command::new(&app.name)
        .about(&app.about)
        .version(&app.version)
        .subcommand_required(true)
        .arg_required_else_help(true)
        .args_override_self(true)
        .max_term_width(100)
        .subcommands(specs(app).map(|spec| (spec.define)(app)));
    if app.is_backspin { program.after_help(EXAMPLES) } else { program }
}

/// Refuses a program whose models could not be used. These are its author's mistakes.
///
/// A flag that a later release adds must not join `taken`: it gives way to a model's own.
pub(crate) fn check_models(app: &App) -> Result<()> {
    anyhow::ensure!(!app.models.is_empty(), "this program has no model; add one with `App::model`");
    let bare = App::new("");
    // The other commands never read a model's flags.
    let commands = [run::SPEC, resume::SPEC, tune::SPEC, analyze::SPEC, check::SPEC];
    let commands = commands.map(|spec| (spec.define)(&bare));
    let flags = commands.iter().flat_map(Command::get_arguments).filter_map(Arg::get_long);
    let taken = flags.chain(study::own_keys()).chain(["help", "model", "format"]);
    let taken: Vec<_> = taken.map(str::to_owned).collect();
    app.models.iter().try_for_each(|model| {
        PathFlag::all_of(model)?;
        model_flags::check_names(model.name, &(model.add_flags)(Command::new(model.name)), &taken)
    })
}

pub(crate) fn dispatch(app: &App, mut arguments: Vec<OsString>) -> Result<Status> {
    check_models(app)?;
    let mut program = program(app);
    model_command::supply_model(app, &program, &mut arguments)?;
    let names: Vec<String> = program.get_subcommands().map(|it| it.get_name().to_owned()).collect();
    let matches = parse_arguments(&mut program, arguments)?;
    let chosen = specs(app)
        .zip(&names)
        .find_map(|(spec, name)| Some((spec, matches.subcommand_matches(name)?)));
    let (spec, matches) = chosen.expect("the parser requires a command");
    (spec.execute)(app, matches)
}

/// Adds examples to a command's help, each after the program's name. `{model}` stands for a model.
fn with_examples(command: Command, app: &App, examples: &[&str]) -> Command {
    let model = app.models.first().map_or("MODEL", |model| model.name);
    // An example that names a shipped model would not run in a user's program.
    let apt = examples
        .iter()
        .filter(|line| app.is_backspin || !line.contains("ising") && !line.contains("phold"));
    let lines: Vec<_> =
        apt.map(|line| format!("  {} {}", app.name, line.replace("{model}", model))).collect();
    command.after_help(format!("Examples:\n{}", lines.join("\n")))
}
