//! Findings about the three ways to lose time: undone work, waiting and exchange.

use super::Finding;
use crate::{
    figure::{Tone, significant},
    report::{
        run::Run,
        words::{count, for_flag, percent, several},
        workers::{Spent, quantile},
    },
    scenario::EngineChoice,
};
use backspin_kernel::StopReason;
use bytesize::ByteSize;

/// Episodes count once they take this share of the run.
const THRASHING: f64 = 0.05;
/// With fewer events than this for each worker in a round, the rounds are a cost of their own.
const SHORT_ROUND: f64 = 200.0;
/// A window is not what holds workers back if GVT crosses less than this share of it in a round.
const LOOSE_WINDOW: f64 = 0.05;

const TUNE: &str = "The `tune` command searches for the best window.";
const MORE_WORK: &str =
    "Give each worker more to do between messages: a larger model, or fewer `--workers`.";

pub(super) fn thrashing(run: &Run) -> Option<Finding> {
    let episodes = &run.rollbacks.episodes;
    let share = episodes.iter().map(|it| it.seconds).sum::<f64>() / run.seconds();
    let longest = episodes.iter().max_by(|a, b| a.seconds.total_cmp(&b.seconds))?;
    let clock = if run.is_emulated() { "emulated time" } else { "run" };
    let headline = format!(
        "Thrashing took {} of the {clock}, in {}",
        percent(share),
        several(episodes.len(), "episode")
    );
    let evidence = format!(
        "In the longest, of {} {second}, the workers undid one another's work, and the commit \
         rate fell from {} to {} events per {second}.",
        significant(longest.seconds, 2),
        significant(longest.usual_rate, 2),
        significant(longest.lowest_rate, 2),
        second = run.second(),
    );
    (share >= THRASHING)
        .then(|| less_optimism(run, Finding::new(Tone::Warning, headline, evidence)))
}

pub(super) fn undone_work(run: &Run) -> Finding {
    let kernel = &run.summary.kernel;
    let headline = format!(
        "Too much optimism: {} of the events run were undone",
        percent(1.0 - kernel.efficiency)
    );
    let mut evidence = format!(
        "There were {} rollbacks, of {} events on average.",
        count(kernel.rollbacks),
        significant(kernel.rolled_back / kernel.rollbacks, 3)
    );
    if let Some(cycles) = &kernel.relaxation {
        let iterations = significant(cycles.iterations_per_cycle, 3);
        evidence += &format!(" A cycle took {iterations} iterations on average.");
    }
    less_optimism(run, Finding::new(Tone::Warning, headline, evidence))
}

fn less_optimism(run: &Run, finding: Finding) -> Finding {
    if run.engine == EngineChoice::Relaxation {
        return finding
            .suggest(format!("Shorten the cycle: {}.", cycle_flag(run, 0.5)))
            .suggest("`--engine timewarp` undoes only what a late message touches.");
    }
    let finding = match run.setting("window") {
        "off" => finding
            .suggest(format!("Bound how far workers run ahead: {}.", first_window(run)))
            .suggest("`--window auto` adjusts the bound as the run goes."),
        "auto" => finding.suggest(format!("Fix a narrower window: {}.", window_flag(run, 0.5))),
        _ => finding.suggest(format!(
            "Narrow the window: {}, or leave it to `--window auto`.",
            window_flag(run, 0.5)
        )),
    };
    let finding = finding.suggest(TUNE);
    match run.setting("cancellation") {
        "aggressive" => finding.suggest(
            "`--cancellation lazy` helps if undone events mostly send the same messages again.",
        ),
        _ => finding,
    }
}

/// A window trades undone work for waiting. If neither dominates, moving it gains little.
pub(super) fn balanced(run: &Run, spent: Spent) -> Option<Finding> {
    let has_window = run.engine == EngineChoice::Timewarp && run.setting("window") != "off";
    (has_window && (0.5..=2.0).contains(&(spent.wasted / spent.blocked))).then(|| {
        let headline = "Keeping in step was the cost, shared between undone work and waiting";
        let evidence = "A narrower window would trade the first for the second, and a wider one \
                        the reverse.";
        Finding::new(Tone::Neutral, headline, evidence).suggest(MORE_WORK).suggest(TUNE)
    })
}

pub(super) fn waiting(run: &Run) -> Finding {
    let finding = match run.engine {
        EngineChoice::Conservative => promises(run),
        EngineChoice::Relaxation => barriers(run),
        _ => memory(run).unwrap_or_else(|| window(run)),
    };
    match run.is_emulated() {
        true => finding,
        false => finding.suggest(
            "A worker that loses its core holds up the rest: keep `--workers` within the idle cores.",
        ),
    }
}

fn promises(run: &Run) -> Finding {
    let evidence =
        "An event may run only once every neighbour has promised to send nothing earlier.";
    fewer_promises(run, Finding::new(Tone::Warning, "The workers waited for promises", evidence))
}

fn fewer_promises(run: &Run, finding: Finding) -> Finding {
    let finding =
        finding.suggest("`--engine timewarp` needs no promises, for the same trajectory.");
    match run.summary.scenario.contains_key("lookahead") {
        true => finding.suggest("If the model allows it, a larger `--lookahead` promises more."),
        false => finding.suggest(MORE_WORK),
    }
}

fn barriers(run: &Run) -> Finding {
    let Some(cycles) = &run.summary.kernel.relaxation else { return window(run) };
    let evidence = format!(
        "Every iteration waits for its slowest worker. A cycle had {} iterations and {} events for \
         each worker, on average.",
        significant(cycles.iterations_per_cycle, 3),
        significant(cycles.events_per_cycle, 3)
    );
    let advice = match cycles.iterations_per_cycle {
        ..4.0 => format!("Lengthen the cycle, for fewer barriers: {}.", cycle_flag(run, 2.0)),
        _ => format!("Shorten the cycle, for fewer iterations: {}.", cycle_flag(run, 0.5)),
    };
    Finding::new(Tone::Warning, "The workers waited at barriers", evidence)
        .suggest(advice)
        .suggest("`--engine timewarp` has no barriers.")
}

/// History may take half of what pending events leave of the limit. Work is also given back to
/// pause, but not in every round.
fn memory(run: &Run) -> Option<Finding> {
    let limit: ByteSize = run.setting("memory-limit").parse().ok()?;
    let peak = ByteSize(run.summary.kernel.peak_history_bytes);
    let gives_back = run.rollbacks.given_back() >= run.summary.kernel.gvt_rounds.max(1.0);
    (peak.0 >= limit.0 / 4 || gives_back && run.summary.stop != StopReason::Interrupted).then(
        || {
            let evidence = format!("History reached {peak}, of a limit of {limit}.");
            let more = limit.0.saturating_mul(4).div_ceil(1 << 20);
            Finding::new(Tone::Warning, "The memory limit held the workers back", evidence)
                .suggest(format!("Raise it: `--memory-limit {more}MiB`."))
        },
    )
}

fn window(run: &Run) -> Finding {
    let evidence = format!(
        "GVT was found {} times, once in {} committed events for each worker.",
        count(run.summary.kernel.gvt_rounds),
        significant(events_per_round(run), 3)
    );
    let span = quantile(run.workers.first().iter().map(|it| it.window).collect(), 0.5);
    let is_loose = time_per_round(run) < LOOSE_WINDOW * span;
    let finding = |headline| Finding::new(Tone::Warning, headline, evidence);
    let finding = match run.setting("window") {
        setting if setting == "off" || is_loose => {
            finding("The workers waited for events to run").suggest(MORE_WORK)
        }
        "auto" => finding("The workers waited for one another at the window's edge")
            .suggest(format!("Fix a wider window: {}.", window_flag(run, 2.0)))
            .suggest(TUNE),
        _ => finding("The window held the workers back")
            .suggest(format!(
                "Widen it: {}, or leave it to `--window auto`.",
                window_flag(run, 2.0)
            ))
            .suggest(TUNE),
    };
    match gvt_period(run) {
        Some(seconds) => finding.suggest(format!(
            "GVT moves only once in each period; try `--gvt-period {}us`.",
            (seconds * 1e6 / 4.0).ceil()
        )),
        None => finding,
    }
}

pub(super) fn exchange(run: &Run) -> Finding {
    let kernel = &run.summary.kernel;
    let evidence = format!(
        "For every 100 committed events, {} messages went between workers, and a worker \
         committed {} events in a GVT round.",
        significant(100.0 * kernel.remote_messages / kernel.committed, 3),
        significant(events_per_round(run), 3)
    );
    if run.engine == EngineChoice::Conservative {
        let headline = "Exchanging promises and messages was costly";
        return fewer_promises(run, Finding::new(Tone::Warning, headline, evidence));
    }
    let finding = Finding::new(Tone::Warning, "Messages and GVT rounds were costly", evidence);
    let finding = match run.engine {
        _ if events_per_round(run) >= SHORT_ROUND => finding,
        EngineChoice::Relaxation => {
            finding.suggest(format!("Lengthen the cycle: {}.", cycle_flag(run, 2.0)))
        }
        EngineChoice::Timewarp if run.setting("window") != "off" => finding
            .suggest(format!("A wider window needs fewer rounds: {}.", window_flag(run, 2.0))),
        _ => finding,
    };
    finding.suggest(MORE_WORK)
}

fn events_per_round(run: &Run) -> f64 {
    let kernel = &run.summary.kernel;
    kernel.committed / kernel.gvt_rounds.max(1.0) / f64::from(kernel.workers)
}

/// The fixed time between rounds, from the flag or the cluster's profile.
fn gvt_period(run: &Run) -> Option<f64> {
    let flag = humantime::parse_duration(run.setting("gvt-period")).ok().map(|it| it.as_secs_f64());
    let profile = || run.summary.cluster.as_ref()?.profile["gvt-period-seconds"].as_f64();
    flag.or_else(profile).filter(|&seconds| seconds > 0.0)
}

/// `--NAME` with `size` and its `unit`, or alone if the run gives no size.
fn flag(name: &str, size: f64, unit: &str) -> String {
    match size.is_normal() && size > 0.0 {
        true => format!("`--{name} {}{unit}`", for_flag(size)),
        false => format!("`--{name}`"),
    }
}

/// The run's usual window times `factor`, in the unit in which it was given.
fn window_flag(run: &Run, factor: f64) -> String {
    let setting = run.setting("window");
    let usual = quantile(run.workers.first().iter().map(|it| it.window_events).collect(), 0.5);
    match (setting.parse::<f64>(), setting.trim_end_matches("ev").parse::<f64>()) {
        (Ok(0.0), _) | (_, Ok(0.0)) => "`--window 1ev`".to_owned(),
        (Ok(time), _) => flag("window", factor * time, ""),
        (_, Ok(events)) => flag("window", factor * events, "ev"),
        _ if usual.is_finite() => flag("window", factor * usual, "ev"),
        _ => flag("window", factor * time_per_round(run), ""),
    }
}

fn time_per_round(run: &Run) -> f64 {
    run.summary.committed_time / run.summary.kernel.gvt_rounds
}

/// For a run that had none. If rounds come on demand, the length of its mean rollback. If they
/// come at fixed times, a window narrower than GVT moves in a few of them would starve the workers.
fn first_window(run: &Run) -> String {
    const ROUNDS: f64 = 3.0;
    let kernel = &run.summary.kernel;
    match (gvt_period(run), run.lps.count as f64) {
        (None, _) => flag("window", kernel.rolled_back / kernel.rollbacks, "ev"),
        (_, 0.0) => flag("window", ROUNDS * time_per_round(run), ""),
        (_, lps) => flag("window", ROUNDS * kernel.committed / kernel.gvt_rounds / lps, "ev"),
    }
}

fn cycle_flag(run: &Run, factor: f64) -> String {
    let cycles = run.summary.kernel.relaxation.as_ref();
    flag("cycle", cycles.map_or(f64::NAN, |it| factor * it.cycle_length), "")
}
