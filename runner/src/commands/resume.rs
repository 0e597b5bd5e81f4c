//! `resume`: goes on from a checkpoint.
//!
//! Invariant: whatever flags are given, the trajectory stays that of the checkpoint's run.

use super::{
    Spec,
    model_command::allow_negative_values,
    run::{LegFlags, Past, Start, conduct},
    with_examples,
};
use crate::{
    App, Result,
    checkpoint::{Checkpoint, Destination, FoundInputs, Origin},
    input::{Assignment, Assignments},
    output,
    ranks::Ranks,
    scenario::{RunFlags, Scenario, assignments_of},
    status::{Status, bad_input},
};
use clap::{Arg, ArgAction, ArgMatches, Args, Command, ValueHint, value_parser};
use serde_json::Value;
use std::{
    fs,
    path::{Path, PathBuf},
};

pub(super) const SPEC: Spec = Spec { define, execute };

const ABOUT: &str = "Go on from a checkpoint";
const DEFAULTS: &str = "Each flag keeps the value that the checkpoint has, apart from --out, --json \
    and --mpi. The model's flags and the seed cannot change.";

fn define(app: &App) -> Command {
    let file = Arg::new("file")
        .value_name("CHECKPOINT")
        .required(true)
        .value_parser(value_parser!(PathBuf))
        .value_hint(ValueHint::FilePath)
        .help("The file that --checkpoint wrote");
    let read_only = Arg::new("no-checkpoint")
        .long("no-checkpoint")
        .action(ArgAction::SetTrue)
        .conflicts_with_all(["checkpoint", "checkpoint_every"])
        .help("Leave the checkpoint as it is, and write no other");
    let command = LegFlags::augment_args(Command::new("resume").arg(file)).arg(read_only);
    let command = RunFlags::augment_args(command)
        .mut_args(|flag| allow_negative_values(without_default(flag)))
        .mut_arg("checkpoint", |it| it.help("Save to this file from now on, not to CHECKPOINT"))
        .mut_arg("cluster", |it| it.value_name("off|apsis|modern|FILE.toml"))
        .mut_arg("gvt_period", |it| it.value_name("off|TIME").value_parser(value_parser!(String)))
        .about(ABOUT)
        .long_about(format!("{ABOUT}\n\n{DEFAULTS}"));
    let examples = [
        "resume long.ckpt --out run1",
        "resume long.ckpt --end 1e6 --workers 16",
        "resume long.ckpt --engine conservative --checkpoint branch.ckpt",
    ];
    with_examples(with_model_flags(command, app), app, &examples)
}

fn without_default(flag: Arg) -> Arg {
    let help = flag.get_help().map(ToString::to_string).unwrap_or_default();
    let hides = flag.get_action().takes_values();
    flag.help(help.split(" [default").next().unwrap_or_default().to_owned())
        .hide_default_value(hides)
}

/// Accepts every model's flags, so that a script may repeat them and a change gets its reason.
fn with_model_flags(mut command: Command, app: &App) -> Command {
    for model in &app.models {
        for flag in (model.add_flags)(Command::new(model.name)).get_arguments() {
            let Some(long) = flag.get_long().map(str::to_owned) else { continue };
            if command.get_arguments().all(|known| known.get_long() != Some(&long)) {
                let copy = Arg::new(format!("model {long}")).long(long).hide(true);
                let copy = copy.action(flag.get_action().clone());
                let copy = copy.value_delimiter(flag.get_value_delimiter());
                command = command.arg(allow_negative_values(copy));
            }
        }
    }
    command
}

fn execute(app: &App, matches: &ArgMatches) -> Result<Status> {
    let path: &PathBuf = matches.get_one("file").expect("the parser requires it");
    let mut typed = Assignments::typed(&define(app), matches)?;
    let keeps_saving = typed.remove("no-checkpoint").is_none();
    let mut flags: LegFlags = typed.take_as()?;
    if keeps_saving {
        flags.checkpoint.get_or_insert_with(|| path.clone());
    }
    conduct(app, flags.mpi, |ranks| {
        let destination =
            claim_own(path, flags.checkpoint.as_deref().filter(|_| ranks.is_first()))?;
        let checkpoint = Checkpoint::open(path)?;
        let (scenario, warnings) = resolve(app, ranks, path, &checkpoint.origin, typed)?;
        if keeps_saving {
            let every = checkpoint.origin.checkpoint_every.parse().ok();
            flags.checkpoint_every = flags.checkpoint_every.or(every);
        }
        let (run, checksum) = (checkpoint.origin.run, checkpoint.checksum());
        let (runnable, settings) = (&scenario.job.runnable, &scenario.settings);
        let (saved, samples) = checkpoint
            .load(|lp| ranks.world().is_none_or(|world| runnable.is_held(world, settings, lp)))?;
        if saved.snapshot.header.time == settings.end && ranks.is_first() {
            output::note("this run is at its end already; a later --end takes it further");
        }
        for warning in warnings.iter().filter(|_| ranks.is_first()) {
            output::note(format_args!("warning: {warning}"));
        }
        let past = Past { checksum, run, saved, samples: Some(samples), destination, warnings };
        Ok(Start { scenario, flags, past: Some(past) })
    })
}

/// Claims `target` if it is the checkpoint at `path`. That must come before the reading, or another
/// process could save a later state in between, which this one would then replace.
fn claim_own(path: &Path, target: Option<&Path>) -> Result<Option<Destination>> {
    let real = |path: &Path| fs::canonicalize(path).ok();
    let own = target.filter(|target| path.is_file() && real(target) == real(path));
    own.map(|target| Destination::claim(target, true)).transpose()
}

/// The checkpoint's scenario, overridden by what was typed, and any warnings about its input files.
fn resolve(
    app: &App,
    ranks: &Ranks,
    path: &Path,
    origin: &Origin,
    typed: Assignments,
) -> Result<(Scenario, Vec<String>)> {
    let name = origin.model();
    let model = app.find_model(name).map_err(|_| {
        let (path, program) = (path.display(), &app.name);
        bad_input!(
            "{path} is a checkpoint of the model `{name}`, which {program} does not have; resume \
             it with the program that wrote it"
        )
    })?;
    let FoundInputs { settings: inputs, warnings } = FoundInputs::of(app, origin, path, &typed)?;
    let mut assignments = carry_over(origin, &typed, ranks.world().is_some()).with(inputs.clone());
    // The profile's file may be gone, so a shipped profile holds the place of the saved copy.
    let keeps_cluster = typed.get("cluster").is_none() && assignments.get("cluster").is_some();
    let profile = origin.profile.as_ref().filter(|_| keeps_cluster);
    if profile.is_some() {
        assignments = assignments.with([Assignment::new("cluster", "modern")]);
    }
    let mut scenario = ranks.resolve(app, assignments)?;
    if let (Some(profile), Some(cluster)) = (profile, &mut scenario.settings.cluster) {
        cluster.profile = profile.clone();
        scenario.values.insert("cluster".to_owned(), origin.scenario["cluster"].clone());
    }
    let model_flags = (model.add_flags)(Command::new(model.name));
    let mut fixed: Vec<_> = model_flags.get_arguments().filter_map(Arg::get_long).collect();
    fixed.retain(|&key| inputs.iter().all(|input| input.key != key));
    fixed.push("seed");
    // One flag can change others, and the one to name is the one that was typed.
    fixed.sort_by_key(|key| typed.get(key).is_none());
    fixed.retain(|&key| origin.scenario.contains_key(key) || typed.get(key).is_some());
    match fixed.into_iter().find(|&key| origin.scenario.get(key) != scenario.values.get(key)) {
        Some(key) => Err(changed(key, origin.scenario.get(key), scenario.values.get(key))),
        None => Ok((scenario, warnings)),
    }
}

/// Drops the saved settings that do not suit the transport which the run moves to.
fn carry_over(origin: &Origin, typed: &Assignments, mpi: bool) -> Assignments {
    let says = |key: &str, word: &str| {
        typed.get(key).is_some_and(|it| it.value.trim().eq_ignore_ascii_case(word))
    };
    let mut all = assignments_of(&origin.scenario).with(typed.clone());
    let needs_real_threads = mpi || says("engine", "sequential");
    if says("cluster", "off") || needs_real_threads && typed.get("cluster").is_none() {
        all.remove("cluster");
        all.remove("timing-seed");
    }
    if says("gvt-period", "off") {
        all.remove("gvt-period");
    }
    let was_emulated = origin.scenario.contains_key("cluster");
    let moves = (origin.mpi, was_emulated) != (mpi, all.get("cluster").is_some());
    if moves && typed.get("workers").is_none() {
        all.remove("workers");
    }
    all
}

fn changed(key: &str, saved: Option<&Value>, given: Option<&Value>) -> anyhow::Error {
    let [saved, given] = [saved, given].map(|it| it.map_or("unset".to_owned(), Value::to_string));
    bad_input!(
        "cannot resume with another {key}: the checkpoint has {saved}, not {given}, and a change \
         would make it another run; leave --{key} out, or start afresh with `run`"
    )
}
