//! `tune`: the best window, from short runs.

use super::{Spec, model_command, with_examples};
use crate::{
    App, Result,
    output::{self, OutputFlags, REPORT},
    scenario::Scenario,
    status::Status,
    study::{
        self, Pool, PoolFlags,
        tune::{SearchFlags, tune},
    },
    supervisor,
};
use clap::{ArgMatches, Command};

pub(super) const SPEC: Spec = Spec { define, execute };

#[derive(clap::Args)]
struct TuneFlags {
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    search: SearchFlags,
    #[command(flatten)]
    pool: PoolFlags,
}

fn define(app: &App) -> Command {
    let command =
        Command::new("tune").about("Find the best window, and GVT period, with short runs");
    let examples = [
        "tune {model}",
        "tune ising --size 128 --cluster apsis --workers 12 --search-gvt --out tuning",
        "tune --config run1/scenario.toml --json",
    ];
    with_examples(model_command::define::<TuneFlags>(app, command), app, &examples)
}

fn execute(app: &App, matches: &ArgMatches) -> Result<Status> {
    let (flags, assignments) = model_command::read::<TuneFlags>(app, matches)?;
    let scenario = Scenario::resolve(app, assignments)?;
    flags.search.check(&scenario)?;
    let OutputFlags { out, force, json } = flags.output;
    let folder = out.as_deref().map(|path| study::claim(path, force)).transpose()?;
    supervisor::supervise(|control| {
        let Some(tuning) = tune(Pool::new(app, control, flags.pool), &scenario, &flags.search)?
        else {
            output::note("interrupted before the search was done");
            return Ok(Status::Interrupted);
        };
        let saved = folder.map(|it| it.write(REPORT, |drafts| tuning.save(drafts))).transpose();
        output::print(if json { tuning.json()?.to_string() } else { tuning.readable()? })?;
        if let Some(report) = saved? {
            output::note_report(&report);
        }
        Ok(Status::Done)
    })
}
