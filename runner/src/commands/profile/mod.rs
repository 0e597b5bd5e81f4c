//! `profile`: measures this machine as a profile for the emulated cluster, and holds the
//! emulation against reality.

mod measure;
mod reality;

use super::{Spec, with_examples};
use crate::{
    App, Result, format, output,
    scenario::profile_text,
    status::{Status, bad_input},
};
use backspin_kernel::Summary;
use backspin_models::{
    ising::{Ising, Parameters},
    lattice::Shape,
};
use clap::{ArgMatches, Args, Command, FromArgMatches, ValueHint};
use serde_json::json;
use std::path::PathBuf;

pub(super) const SPEC: Spec = Spec { define, execute };

const HEADING: &str = "# Measured by `backspin profile`. Use it with `--cluster`.\n";

#[derive(Args)]
struct ProfileFlags {
    /// Write the profile to this file, and not to standard output
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    out: Option<PathBuf>,

    /// Replace the file if it exists
    #[arg(long)]
    force: bool,

    /// Then compare emulated and real runs on 2 threads, at three temperatures and three windows
    #[arg(long)]
    check: bool,

    /// Scales the length of every measurement; less is quicker and noisier
    #[arg(long, value_name = "X", default_value_t = 1.0, allow_negative_numbers = true)]
    effort: f64,

    /// Print the profile and the comparison as one JSON object
    #[arg(long)]
    json: bool,
}

fn define(app: &App) -> Command {
    let command = ProfileFlags::augment_args(Command::new("profile"))
        .about("Measure this machine as a profile for --cluster; leave it otherwise idle");
    with_examples(command, app, &["profile --out mine.toml", "profile --check"])
}

fn execute(_: &App, matches: &ArgMatches) -> Result<Status> {
    let flags = ProfileFlags::from_arg_matches(matches)?;
    if !(0.001..=100.0).contains(&flags.effort) {
        return Err(bad_input!("effort is {}; use 0.001 to 100", flags.effort));
    }
    if let Some(path) = &flags.out {
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
        if path.is_dir() || folder.is_some_and(|folder| !folder.is_dir()) {
            return Err(bad_input!(
                "cannot write {}; give --out a file in a folder that exists",
                path.display()
            ));
        } else if path.exists() && !flags.force {
            return Err(bad_input!(
                "{} exists; give another --out, or add --force",
                path.display()
            ));
        }
    }
    let profile = measure::this_machine(flags.effort)?;
    let text = HEADING.to_owned() + &profile_text(&profile)?;
    match &flags.out {
        Some(path) => output::write_text(path, &text)?,
        None if !flags.json => output::print(text.trim_end())?,
        None => {}
    }
    let rows = flags.check.then(|| reality::compare(&profile, flags.effort)).transpose()?;
    match rows {
        _ if flags.json => {
            output::print(format::stamped("profile", json!({ "profile": profile, "check": rows })))?
        }
        Some(rows) => output::print(reality::table(&rows))?,
        None => {}
    }
    Ok(Status::Done)
}

/// Ising on a square lattice in `strips` strips.
fn ising(side: u32, strips: u32, temperature: f64) -> Result<Ising> {
    let mut parameters = Parameters::new(Shape::new(&[side, side])?, Shape::new(&[1, strips])?);
    parameters.temperature = temperature;
    Ok(Ising::new(parameters)?)
}

/// Of several runs, the one with the median rate.
fn typical_run(runs: usize, mut run: impl FnMut() -> Result<Summary>) -> Result<Summary> {
    let mut summaries = (0..runs).map(|_| run()).collect::<Result<Vec<_>>>()?;
    summaries.sort_by(|a, b| a.commit_rate().total_cmp(&b.commit_rate()));
    Ok(summaries.swap_remove(runs / 2))
}
