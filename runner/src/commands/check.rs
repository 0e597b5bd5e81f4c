//! `check`: runs, undoes and reruns each event of a model, for the model's author.

use super::{Spec, model_command, with_examples};
use crate::{
    App, Result, format,
    input::Assignment,
    output,
    scenario::Scenario,
    status::{Status, bad_input},
    supervisor,
};
use clap::{ArgMatches, Command};
use serde_json::json;

pub(super) const SPEC: Spec = Spec { define, execute };

#[derive(clap::Args)]
struct CheckFlags {
    /// Stop after this many events; each is checked against the LP's whole state, which is slow
    #[arg(long, value_name = "N", default_value_t = 20_000)]
    #[arg(value_parser = clap::value_parser!(u64).range(1..))]
    events: u64,

    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
}

fn define(app: &App) -> Command {
    let command = Command::new("check")
        .about("Check that a model's handlers are deterministic and can be undone");
    let examples = ["check {model}", "check {model} --events 1000000 --seed 2"];
    with_examples(model_command::define::<CheckFlags>(app, command), app, &examples)
}

fn execute(app: &App, matches: &ArgMatches) -> Result<Status> {
    let (flags, assignments) = model_command::read::<CheckFlags>(app, matches)?;
    let scenario =
        Scenario::resolve(app, assignments.with([Assignment::new("engine", "timewarp")]))?;
    supervisor::supervise(|control| {
        let events = scenario.job.runnable.check(&scenario.settings, control, flags.events)?;
        if events == 0 && !control.is_stopping() {
            return Err(bad_input!(
                "the model has no event before the end time, so nothing was checked; give a \
                 later --end, or schedule an event in `init`"
            ));
        }
        output::print(match flags.json {
            true => {
                let body = json!({ "scenario": scenario.values, "events": events });
                format::stamped("check", body).to_string()
            }
            false => format!(
                "{}: {events} events ran, were undone, and ran again the same",
                scenario.model
            ),
        })?;
        Ok(if control.is_stopping() { Status::Interrupted } else { Status::Done })
    })
}
