//! `analyze`: the parallelism that is in a model, whatever the engine.

use super::{Spec, model_command, with_examples};
use crate::{
    App, Result,
    output::{self, OutputFlags},
    scenario::Scenario,
    status::Status,
    study::analysis,
    supervisor,
};
use clap::{ArgMatches, Command};

pub(super) const SPEC: Spec = Spec { define, execute };

fn define(app: &App) -> Command {
    let command = Command::new("analyze")
        .about("Find a model's critical path, and the speed-up that an ideal protocol would reach");
    let examples = [
        "analyze {model}",
        "analyze ising --size 64 --lps 16 --temperature 3 --out parallelism",
        "analyze --config run1/scenario.toml --json",
    ];
    with_examples(model_command::define::<OutputFlags>(app, command), app, &examples)
}

fn execute(app: &App, matches: &ArgMatches) -> Result<Status> {
    let (flags, assignments) = model_command::read::<OutputFlags>(app, matches)?;
    let scenario = Scenario::resolve(app, assignments)?;
    let folder = flags.out.as_deref().map(|path| analysis::claim(path, flags.force)).transpose()?;
    supervisor::supervise(|control| {
        let summary = analysis::analyze(&scenario, control)?;
        let saved = folder.map(|folder| analysis::save(&folder, &summary)).transpose();
        output::print(if flags.json {
            summary.to_string()
        } else {
            analysis::readable(&summary)?
        })?;
        if let Some(report) = saved? {
            output::note_report(&report);
        }
        Ok(if summary["stop"] == "interrupted" { Status::Interrupted } else { Status::Done })
    })
}
