//! What the commands that take `MODEL [flags]` or `--config FILE [overrides]` share.

use crate::{
    App, Result,
    input::{Assignment, Assignments, TomlFile},
    scenario::RunFlags,
    status::bad_input,
};
use clap::{Arg, ArgMatches, Args, Command, ValueHint};
use std::{
    ffi::OsString,
    path::{Path, PathBuf},
    sync::OnceLock,
};

/// The scenario file is read once, since it may be a pipe.
static CONFIG: OnceLock<Assignments> = OnceLock::new();

/// Gives `command` a subcommand for each model, the run flags, `--config`, and the flags `Own`.
pub(super) fn define<Own: Args>(app: &App, command: Command) -> Command {
    let config = Arg::new("config")
        .long("config")
        .value_name("FILE")
        .value_parser(clap::value_parser!(PathBuf))
        .value_hint(ValueHint::FilePath)
        .help("A scenario file; flags override it");
    let models = app.models.iter().map(|model| {
        let flags = (model.add_flags)(Command::new(model.name).next_help_heading("Model flags"));
        let flags = flags.after_help(format!("The default --end is {}.", model.default_end));
        // A scenario file may give what is required, so that is checked later.
        flags.mut_args(|flag| allow_negative_values(flag).required(false))
    });
    let about = command.get_about().cloned().unwrap_or_default();
    RunFlags::augment_args(Own::augment_args(command.arg(config)))
        .about(about)
        .mut_args(|flag| allow_negative_values(flag).global(true))
        .subcommands(models)
        .subcommand_required(true)
        .arg_required_else_help(true)
        .disable_help_subcommand(true)
        .subcommand_value_name("MODEL")
        .subcommand_help_heading("Models")
}

/// So that `--field -1e3` is a value, and `--end -1` gets the message about its range.
pub(super) fn allow_negative_values(flag: Arg) -> Arg {
    let is_path = flag.get_value_hint() != ValueHint::Unknown;
    let is_number = flag.get_action().takes_values() && !flag.is_positional() && !is_path;
    flag.allow_hyphen_values(is_number)
}

/// The flags `Own`, and all other settings: those of the scenario file, overridden by those typed.
pub(super) fn read<Own: Args>(app: &App, matches: &ArgMatches) -> Result<(Own, Assignments)> {
    let (name, matches) = matches.subcommand().expect("the parser requires a model");
    let model = app.find_model(name)?;
    let flags = (model.add_flags)(RunFlags::augment_args(Own::augment_args(Command::new("all"))));
    let typed = Assignments::typed(&flags, matches)?;
    let from_file = CONFIG.get().cloned().unwrap_or_default();
    if let Some(named) = from_file.get("model")
        && app.find_model(&named.value).map_err(|error| named.blame(error))?.name != name
    {
        let error =
            bad_input!("the scenario is for {}, not {name}; name the model only once", named.value);
        return Err(named.blame(error));
    }
    let mut assignments = from_file.with(typed).with([Assignment::new("model", name)]);
    Ok((assignments.take_as()?, assignments))
}

/// Reads the file of `--config`. Unless the arguments name a model, it puts the file's among them,
/// or the program's only one: the parser must know the model before it can know the model's flags.
pub(super) fn supply_model(
    app: &App,
    program: &Command,
    arguments: &mut Vec<OsString>,
) -> Result<()> {
    let command = arguments.get(1).and_then(|name| program.find_subcommand(name));
    let Some(command) =
        command.filter(|it| it.get_arguments().any(|flag| flag.get_id() == "config"))
    else {
        return Ok(());
    };
    let is_bare = arguments.len() == 2;
    // The parser answers a call for help, and suggests a model for any other word.
    let (mut config, mut has_model, mut is_for_parser) = (None, false, false);
    let mut words = arguments.iter_mut().skip(2);
    while let Some(word) = words.next() {
        let text = word.to_string_lossy().into_owned();
        let is_switch = |name: &str| {
            let of_models = command.get_subcommands().flat_map(Command::get_arguments);
            let mut flags = command.get_arguments().chain(of_models);
            flags.any(|it| it.get_long() == Some(name) && !it.get_action().takes_values())
        };
        match text.strip_prefix("--").map(|flag| flag.split_once('=').ok_or(flag)) {
            Some(Ok(("config", path))) => config = Some(path.into()),
            Some(Err("config")) => config = words.next().map(|path| path.clone()),
            Some(Err("help")) => is_for_parser = true,
            Some(Err(name)) if !is_switch(name) => _ = words.next(),
            None if !has_model && let Ok(model) = app.find_model(&text) => {
                (*word, has_model) = (model.name.into(), true);
            }
            None => is_for_parser = true,
            _ => {}
        }
    }
    let Some(path) = config else {
        match &app.models[..] {
            _ if has_model || is_for_parser => {}
            [only] => arguments.insert(2, only.name.into()),
            _ if is_bare => {}
            models => {
                let names: Vec<_> = models.iter().map(|model| model.name).collect();
                let (command, names) = (command.get_name(), names.join(", "));
                return Err(bad_input!(
                    "name a model after `{command}` ({names}), or give --config"
                ));
            }
        }
        return Ok(());
    };
    let assignments = TomlFile::read(Path::new(&path))?.assignments()?;
    if !has_model {
        arguments.insert(2, app.take_model(&mut assignments.clone())?.name.into());
    }
    CONFIG.get_or_init(|| assignments);
    Ok(())
}
