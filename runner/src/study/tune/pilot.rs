//! Sequential runs of growing length, which tell how long a short run of this model is.

use super::progress::Progress;
use crate::{
    Result,
    figure::{rounded, significant},
    input::Assignment,
    scenario::Scenario,
    status::bad_input,
    study::{
        Pool,
        plan::sequential_settings,
        task::{Kind, Task},
    },
};

const EMULATED_EVENTS_PER_WORKER: f64 = 100_000.0;
const LEAST_EMULATED_EVENTS: f64 = 500_000.0;
/// What a short run on threads would take the sequential engine.
const REAL_SECONDS: f64 = 0.2;
/// With fewer, a run is all start and finish.
const LEAST_EVENTS_PER_LP: f64 = 32.0;
const GROWTH: f64 = 4.0;

/// The length of the short runs.
#[derive(Clone, Copy)]
pub(super) struct Trial {
    pub end: f64,
    /// About how many events it commits.
    pub events: f64,
}

struct Pilot {
    reached: f64,
    events: f64,
    seconds: f64,
    is_cut_short: bool,
}

/// `None` after a signal.
pub(super) fn size_trial(
    pool: Pool,
    scenario: &Scenario,
    given: Option<f64>,
    progress: &Progress,
) -> Result<Option<Trial>> {
    let last = given.unwrap_or(scenario.settings.end.get());
    let least = LEAST_EVENTS_PER_LP * f64::from(scenario.job.runnable.lp_count());
    let emulated = EMULATED_EVENTS_PER_WORKER * f64::from(scenario.settings.workers);
    // The model's time scale is unknown, so the first pilot is very short.
    let (mut end, mut start_up) = (last.min(1.0) * GROWTH.powi(-10), None);
    loop {
        progress.step(format!("pilot: a sequential run to time {}", significant(end, 3)));
        let Some(pilot) = fly(pool, scenario, end)? else { return Ok(None) };
        let seconds = (pilot.seconds - *start_up.get_or_insert(pilot.seconds)).max(1e-9);
        let wanted = least.max(match scenario.settings.cluster {
            Some(_) => emulated.max(LEAST_EMULATED_EVENTS),
            None => pilot.events * REAL_SECONDS / seconds,
        });
        if end < last && !pilot.is_cut_short && GROWTH * pilot.events < wanted {
            end = last.min(GROWTH * end.max(f64::MIN_POSITIVE));
            continue;
        }
        if pilot.events == 0.0 || pilot.reached == 0.0 {
            return Err(bad_input!(
                "no time passes in this run, so there is nothing to tune; use a later --end"
            ));
        }
        // A model too slow to finish a pilot gets runs that it can finish.
        let stretch = if pilot.is_cut_short { 1.0 / GROWTH } else { wanted / pilot.events };
        let end = given.unwrap_or(last.min(rounded(pilot.reached * stretch, 2)));
        return Ok(Some(Trial { end, events: pilot.events * end / pilot.reached }));
    }
}

fn fly(pool: Pool, scenario: &Scenario, end: f64) -> Result<Option<Pilot>> {
    let settings = sequential_settings(scenario).with([Assignment::new("end", end)]);
    let task = Task { kind: Kind::Run, settings, is_timed: true, folder: None };
    Ok(pool.summaries(&[task])?.map(|summaries| {
        let (run, number) = (&summaries[0], |it: &serde_json::Value| it.as_f64().unwrap_or(0.0));
        let is_cut_short = run["stop"] == "interrupted";
        Pilot {
            reached: if is_cut_short { number(&run["committed_time"]) } else { end },
            events: number(&run["kernel"]["committed"]),
            seconds: number(&run["wall_seconds"]),
            is_cut_short,
        }
    }))
}
