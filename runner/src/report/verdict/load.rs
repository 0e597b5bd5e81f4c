//! Findings about how the work is spread: too few workers, a hot LP, an overloaded worker.

use super::Finding;
use crate::{
    figure::{Tone, significant},
    report::{
        run::Run,
        words::{percent, several},
        workers::Spent,
    },
    scenario::EngineChoice,
};

/// A worker sets the pace if its useful work takes this many times the mean worker's, and that gap
/// is this share of all the time that is lost.
const UNEVEN: f64 = 1.2;
const EXPLAINED: f64 = 0.5;
/// A worker with this many times the mean worker's events has too many.
const OVERLOADED: f64 = 1.1;

pub(super) fn one_worker(run: &Run) -> Finding {
    let mut evidence = "Nothing ran in parallel, so the speed is that of the model's own handler \
                        and the event queue."
        .to_owned();
    if run.summary.kernel.efficiency < 1.0 {
        let undone = percent(1.0 - run.summary.kernel.efficiency);
        evidence += &format!(
            " Its LPs ran ahead of each other, to save taking turns, so {undone} of the events run \
             were undone."
        );
    }
    let finding = Finding::new(Tone::Neutral, "One worker ran every event", evidence);
    let parallel = match run.engine {
        EngineChoice::Sequential => "`--engine timewarp --workers 2` commits the same trajectory",
        _ => "`--workers 2` commits the same trajectory",
    };
    let finding = match run.lps.count {
        1 => finding.suggest(
            "The model has one LP, which one worker must run. Split it (`--lps`, or `--layout` \
             for a lattice), and give Time Warp more `--workers`.",
        ),
        _ => finding.suggest(format!("{parallel} in parallel.")),
    };
    finding.suggest("The `analyze` command tells how much parallelism the model has.")
}

pub(super) fn hot_lp(run: &Run) -> Option<Finding> {
    let (lps, mut hot) = (&run.lps, run.lps.hot());
    let lp = hot.next()?;
    let share = lp.events / lps.events;
    let headline = format!("LP {} is hot: it ran {} of all events", lp.id, percent(share));
    let mut evidence = format!(
        "That is {} times the mean of the other {}. An LP runs on one worker, so no number of \
         workers can be more than about {} times as fast as one.",
        significant(lps.ratio(lp), 3),
        several(lps.count - 1, "LP"),
        significant(1.0 / share, 2),
    );
    if lps.events_by_worker.len() > 1 {
        let load = percent(lps.events_by_worker[lp.worker] / lps.events);
        evidence +=
            &format!(" Worker {}, which has it, committed {load} of the events.", lp.worker);
    }
    evidence.extend(hot.map(|other| format!(" LP {} is hot too.", other.id)));
    let finding = Finding::new(Tone::Warning, headline, evidence)
        .suggest(format!("Split the work of LP {} among several LPs, or send it less.", lp.id))
        .suggest("Give it a worker of its own, through the model's `worker_of`.");
    let useful = (1.0 / share).ceil();
    Some(match useful < lps.events_by_worker.len() as f64 {
        true => finding.suggest(format!("Until then, `--workers {useful}` may be as fast.")),
        false => finding,
    })
}

/// Whether the hottest LP gives its worker more than an even share of the events.
pub(super) fn is_overloaded_by_hot_lp(run: &Run) -> bool {
    run.lps.hot().next().is_some_and(|lp| relative_load(run, lp.worker) >= OVERLOADED)
}

/// A worker's events over the mean worker's.
fn relative_load(run: &Run, worker: usize) -> f64 {
    run.lps.events_by_worker[worker] / run.lps.events * f64::from(run.summary.kernel.workers)
}

/// Behind one slow worker the others wait, or run ahead in vain. Either way it is the cause.
pub(super) fn imbalance(run: &Run, all: Spent) -> Option<Finding> {
    let useful = run.workers.spent().map(Spent::useful_share).enumerate();
    let (worker, share) = useful.max_by(|a, b| a.1.total_cmp(&b.1))?;
    if !(share >= UNEVEN * all.useful && share - all.useful >= EXPLAINED * (1.0 - all.useful)) {
        return None;
    }
    let workers = f64::from(run.summary.kernel.workers);
    let load = run.lps.events_by_worker[worker] / run.lps.events;
    let evidence = format!(
        "Useful events took {} of its time. It committed {} of them all, where an even share is {}.",
        percent(share),
        percent(load),
        percent(1.0 / workers),
    );
    let advice = match run.is_emulated() {
        _ if relative_load(run, worker) >= OVERLOADED => {
            "Even out the load: make `--lps` a multiple of `--workers`, or place the LPs with the \
             model's `worker_of`."
        }
        true => "Its events cost more, or its processor is slower: see the profile's `speeds`.",
        false => {
            "Its events cost more, or it shared a core: try an idle machine, or fewer `--workers`."
        }
    };
    let headline = format!("Worker {worker} set the pace for all the others");
    Some(Finding::new(Tone::Warning, headline, evidence).suggest(advice))
}
