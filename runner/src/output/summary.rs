//! The summary of a run, as the JSON object that scripts read.

use crate::{format, job::Finished, scenario::Scenario};
use backspin_kernel::{Counters, Summary};
use serde_json::{Value, json};

const APPROXIMATE: &str = "the sublattice engine is approximate: its trajectory is not the model's own, and its error grows with the cycle";

pub(crate) fn summary(scenario: &Scenario, finished: &Finished) -> Value {
    let Finished { summary: run, results, engine_figures } = finished;
    let approximate = scenario.engine.is_approximate();
    let warnings = approximate.then(|| APPROXIMATE.to_owned()).into_iter();
    let warnings = warnings.chain(lost_resolution(&run.counters)).chain(held_back(&run.counters));
    let mut summary = json!({
        "scenario": scenario.values,
        "approximate": approximate,
        "stop": run.stop,
        "committed_time": run.committed_time,
        "wall_seconds": run.wall_time.as_secs_f64(),
        "digest": run.digest.to_string(),
        "kernel": kernel(run),
        "model": results.values,
        "warnings": warnings.chain(results.warnings.iter().cloned()).collect::<Vec<_>>(),
    });
    if let Some(figures) = engine_figures {
        summary["kernel"][scenario.engine.to_string().replace('-', "_")] = figures.clone();
    }
    if let (Some(seconds), Some(cluster)) = (run.emulated_seconds, &scenario.settings.cluster) {
        summary["cluster"] = json!({ "seconds": seconds, "profile": cluster.profile });
    }
    format::stamped("run", summary)
}

fn lost_resolution(counters: &Counters) -> Option<String> {
    let Counters { lost_delays, committed, .. } = counters;
    counters.has_lost_time_resolution().then(|| {
        format!(
            "time has lost its resolution: in {committed} events, {lost_delays} delays were too short \
             to move the clock, so the rule for ties and not the model set the order of their events; \
             use an earlier --end, or longer delays"
        )
    })
}

/// Someone who studies thrashing must not take the budget's floor for the model's own efficiency.
fn held_back(counters: &Counters) -> Option<String> {
    (counters.budget_waits > 0 && counters.efficiency() < 0.05).then(|| {
        "nearly all events were undone, and the budget of executed events held the workers back; the \
         trajectory is right, but without that budget the efficiency could be lower still"
            .to_owned()
    })
}

fn kernel(run: &Summary) -> Value {
    let mut kernel = json!(run.counters);
    kernel["efficiency"] = run.counters.efficiency().into();
    kernel["committed_per_second"] = run.commit_rate().into();
    kernel["workers"] = run.workers.into();
    let telemetry = &run.telemetry;
    let seconds = telemetry.total_time();
    if seconds.total() > 0.0 {
        kernel["seconds"] = json!(seconds);
        kernel["utilization"] = (1.0 - seconds.shares().blocked).into();
    }
    if !telemetry.samples.is_empty() {
        kernel["thrashing_episodes"] = telemetry.episodes.len().into();
    }
    if let Some(cycles) = &telemetry.cycles {
        kernel["relaxation"] = json!({
            "cycles": cycles.count(),
            "iterations_per_cycle": cycles.iterations_per_cycle(),
            "events_per_cycle": cycles.events_per_cycle(),
            "cycle_length": cycles.mean_length(),
            "extreme_fluctuation": cycles.extreme_fluctuation(),
        });
    }
    kernel
}
