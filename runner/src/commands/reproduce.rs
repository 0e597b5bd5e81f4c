//! `reproduce`: a paper's experiments, with its values beside ours.

use super::{Spec, with_examples};
use crate::{
    App, Result, horizon,
    output::{self, Folder, OutputFlags, REPORT},
    reproduce::{SUITES, Sizing},
    status::{Status, bad_input},
    study::{Pool, PoolFlags},
    supervisor,
};
use clap::{ArgMatches, Args, Command, FromArgMatches, builder::PossibleValue};

pub(super) const SPEC: Spec = Spec { define, execute };

#[derive(clap::Args)]
struct ReproduceFlags {
    /// Which experiments; their folder is NAME-results unless --out gives one
    #[arg(value_name = "NAME", value_parser = names(), ignore_case = true)]
    name: String,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    sizing: Sizing,
    #[command(flatten)]
    pool: PoolFlags,
}

fn names() -> clap::builder::PossibleValuesParser {
    let suites = SUITES.iter().map(|suite| (suite.name, suite.about));
    let horizon = ("horizon", "The time horizon (Korniss and others; Shchur and Novotny)");
    suites.chain([horizon]).map(|(name, about)| PossibleValue::new(name).help(about)).into()
}

fn define(app: &App) -> Command {
    let command = ReproduceFlags::augment_args(Command::new("reproduce"))
        .about("Run a paper's experiments, and set its values beside ours");
    let examples = ["reproduce apsis --out apsis", "reproduce apsis --out apsis-full --full"];
    with_examples(command, app, &examples)
}

fn execute(app: &App, matches: &ArgMatches) -> Result<Status> {
    let ReproduceFlags { name, output, sizing, pool } = ReproduceFlags::from_arg_matches(matches)?;
    let (name, OutputFlags { out, force, json }) = (name.to_lowercase(), output);
    let folder = out.unwrap_or_else(|| format!("{name}-results").into());
    let Some(suite) = SUITES.iter().find(|suite| suite.name == name) else {
        if sizing.scale != 1.0 {
            return Err(bad_input!("`reproduce horizon` has no --scale; leave it out"));
        }
        return supervisor::supervise(|control| {
            horizon::reproduce(&folder, sizing.full, force, json, control)
        });
    };
    supervisor::supervise(|control| {
        let folder = Folder::lock(&folder)?;
        let Some(report) = suite.run(app, Pool::new(app, control, pool), &folder, sizing, force)?
        else {
            output::note("interrupted: give the same command again, without --force, to go on");
            return Ok(Status::Interrupted);
        };
        let saved = folder.write(REPORT, |drafts| report.save(drafts));
        output::print(if json { report.json().to_string() } else { report.readable() })?;
        output::note_report(&saved?);
        let failed = report.unfinished;
        anyhow::ensure!(
            failed == 0,
            "{failed} of the runs failed; each study's runs.csv has its errors"
        );
        Ok(Status::Done)
    })
}
