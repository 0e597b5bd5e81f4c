//! `sweep`: every point of a study file.

use super::{Spec, with_examples};
use crate::{
    App, Result, output,
    status::Status,
    study::{Pool, PoolFlags, Study, aligned},
    supervisor,
};
use clap::{ArgMatches, Args, Command, FromArgMatches, ValueHint};
use std::path::PathBuf;

pub(super) const SPEC: Spec = Spec { define, execute };

const ABOUT_STUDIES: &str = "\
Run every point of a study file

A study is a scenario file in which a list sweeps its setting:

  title = \"Scaling\"
  model = \"{model}\"
  repetitions = 3
  workers = [1, 2, 4]
  window = [\"auto\", \"3000ev\"]

Lists under [together] move in step, and each [[case]] adds points with settings of its own.
The same command goes on with a study that was stopped, or that has gained repetitions or values,
and runs only what is new. The limit is 10,000 runs.";

#[derive(clap::Args)]
struct SweepFlags {
    /// The study file
    #[arg(value_name = "STUDY.toml", value_hint = ValueHint::FilePath)]
    study: PathBuf,

    /// Write runs.csv, points.csv and report.html to this folder [default: STUDY-results]
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    out: Option<PathBuf>,

    /// Start again, and replace the results that the folder already holds
    #[arg(long)]
    force: bool,

    /// Print the points as one JSON object, and nothing else, on standard output
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    pool: PoolFlags,
}

fn define(app: &App) -> Command {
    let model = app.models.first().map_or("MODEL", |model| model.name);
    let command = SweepFlags::augment_args(Command::new("sweep"))
        .about("Run every point of a study file")
        .long_about(ABOUT_STUDIES.replace("{model}", model));
    with_examples(command, app, &["sweep study.toml --out results"])
}

fn execute(app: &App, matches: &ArgMatches) -> Result<Status> {
    let flags = SweepFlags::from_arg_matches(matches)?;
    let study = Study::read(app, &flags.study)?;
    let stem = flags.study.file_stem().unwrap_or_default().to_string_lossy();
    let folder = flags.out.clone().unwrap_or_else(|| format!("{stem}-results").into());
    supervisor::supervise(|control| {
        let (findings, report) =
            study.sweep(Pool::new(app, control, flags.pool), &folder, flags.force)?;
        output::print(match flags.json {
            true => findings.json().to_string(),
            false => {
                format!("{}\n\n{}", aligned(&findings.overview()), findings.highlights().join("\n"))
            }
        })?;
        findings.warnings().iter().for_each(|it| output::note(format_args!("warning: {it}")));
        output::note_report(&report);
        if control.is_stopping() {
            output::note("interrupted: give the same command again, without --force, to go on");
            return Ok(Status::Interrupted);
        }
        match findings.count("failed") {
            0 => Ok(Status::Done),
            failed => anyhow::bail!("{failed} of the runs failed; runs.csv has their errors"),
        }
    })
}
