//! The search: outwards in factors of 4 until the rate falls away, then round the best in
//! factors of 2 and √2.

use super::{
    Candidate, SearchFlags, Tuning, fastest,
    pilot::{Trial, size_trial},
    progress::Progress,
    verdict::Verdict,
};
use crate::{
    Result,
    figure::rounded,
    input::{Assignment, Assignments},
    scenario::{EngineChoice, Scenario},
    status::bad_input,
    study::{
        Pool, Spread,
        task::{Kind, Task},
    },
};
use backspin_kernel::Window;
use serde_json::Value;
use std::{collections::BTreeMap, time::Duration};

/// The search goes no further outwards once the rate is below this share of the best.
const FALLEN: f64 = 0.75;
/// The periods of `--search-gvt` where rounds start on demand, in microseconds.
const PERIODS: [u64; 4] = [20, 100, 500, 2500];
const NEVER_EMPTY: &str = "a search starts with one candidate";

/// Ends a search after a signal.
#[derive(Debug, thiserror::Error)]
#[error("interrupted")]
struct Interrupted;

/// A window of 2^(rung/2) events per LP.
type Rung = i32;

struct Search<'a> {
    pool: Pool<'a>,
    scenario: &'a Scenario,
    repetitions: u64,
    trial: Trial,
    progress: Progress,
}

/// `None` after a signal.
pub(crate) fn tune(
    mut pool: Pool,
    scenario: &Scenario,
    flags: &SearchFlags,
) -> Result<Option<Tuning>> {
    pool.time_limit = Some(flags.time_limit.0);
    let progress = Progress::new();
    let Some(trial) = size_trial(pool, scenario, flags.trial_end, &progress)? else {
        return Ok(None);
    };
    let search = Search { pool, scenario, repetitions: flags.repetitions.into(), trial, progress };
    match search.run(flags) {
        Err(error) if error.is::<Interrupted>() => Ok(None),
        tuning => tuning.map(Some),
    }
}

impl SearchFlags {
    /// Refuses what cannot be tuned, before anything runs.
    pub fn check(&self, scenario: &Scenario) -> Result<()> {
        if scenario.engine != EngineChoice::Timewarp {
            let engine = scenario.engine;
            return Err(bad_input!("the {engine} engine has no window; tune --engine timewarp"));
        }
        self.periods(scenario).into_iter().try_for_each(|period| {
            let mut settings = scenario.settings.clone();
            settings.gvt_period = period;
            Ok(settings.validate()?)
        })
    }

    /// The run's own period first.
    fn periods(&self, scenario: &Scenario) -> Vec<Option<Duration>> {
        let (own, cluster) = (scenario.settings.gvt_period, scenario.settings.cluster.as_ref());
        let profile = cluster.map(|it| Duration::from_secs_f64(it.profile.gvt_period_seconds));
        let others = match (&self.gvt_periods, own.or(profile).filter(|it| !it.is_zero())) {
            (Some(listed), _) => listed.0.iter().map(|period| period.0).collect(),
            (None, _) if !self.search_gvt => Vec::new(),
            (None, Some(usual)) => {
                vec![usual / 25, usual / 5, (4 * usual).min(Duration::from_secs(10))]
            }
            (None, None) => PERIODS.map(Duration::from_micros).into(),
        };
        let mut periods = vec![own];
        for period in others.into_iter().filter(|it| !it.is_zero()).map(Some) {
            if !periods.contains(&period) {
                periods.push(period);
            }
        }
        periods
    }
}

impl Search<'_> {
    fn run(&self, flags: &SearchFlags) -> Result<Tuning> {
        let mut curve = Vec::new();
        for period in flags.periods(self.scenario) {
            let period = period.map(|it| humantime::format_duration(it).to_string());
            curve.extend(self.climb(&period)?);
        }
        let leader = fastest(curve.iter().map(|it| (it, it))).expect(NEVER_EMPTY);
        let mut windows = vec![leader.window.clone(), "auto".to_owned(), "off".to_owned()];
        let given = &self.scenario.settings.window;
        if matches!(given, Window::Time(_) | Window::Events(_)) && given.to_string() != windows[0] {
            windows.push(given.to_string());
        }
        self.progress.step(format!("final round, with new seeds: {}", windows.join(", ")));
        let finalists = self.measure(&windows, &leader.gvt_period, self.repetitions)?;
        let verdict = Verdict::of(&finalists)?;
        let peers =
            curve.iter().filter(|it| it.gvt_period == leader.gvt_period && !it.loses_to(leader));
        let as_good = [peers.clone().next(), peers.clone().next_back()];
        Ok(Tuning {
            scenario: self.scenario.values.clone(),
            timing: if self.scenario.settings.cluster.is_some() { "emulated" } else { "real" }
                .into(),
            trial_end: self.trial.end,
            repetitions: flags.repetitions,
            good_windows: as_good.map(|it| it.unwrap_or(leader).window.clone()),
            auto_share: verdict.auto_share(),
            auto: verdict.auto.clone(),
            best: verdict.best.clone(),
            finalists,
            curve,
        })
    }

    /// The curve for one period, from the narrowest window up.
    fn climb(&self, period: &Option<String>) -> Result<Vec<Candidate>> {
        let lps = f64::from(self.scenario.job.runnable.lp_count());
        // From one event in the whole model, to all of the run.
        let [lowest, highest] =
            [1.0, self.trial.events.max(1.0)].map(|it| (2.0 * (it / lps).log2()) as Rung);
        let start = (highest - 10).max(lowest);
        let mut tried = BTreeMap::new();
        let try_rungs = |rungs: &[Rung], tried: &mut BTreeMap<Rung, Candidate>| {
            let is_new = |it: &Rung| (lowest..=highest).contains(it) && !tried.contains_key(it);
            let rungs: Vec<_> = rungs.iter().copied().filter(is_new).collect();
            let window = |&rung: &Rung| format!("{}ev", rounded((f64::from(rung) / 2.0).exp2(), 2));
            let measured =
                self.measure(&rungs.iter().map(window).collect::<Vec<_>>(), period, 0)?;
            tried.extend(rungs.into_iter().zip(measured));
            anyhow::Ok(*fastest(tried.iter()).expect(NEVER_EMPTY))
        };
        let mut best = try_rungs(&[start], &mut tried)?;
        for step in [4, -4] {
            for rung in (1..).map(|count| start + count * step) {
                best = try_rungs(&[rung], &mut tried)?;
                if tried.get(&rung).is_none_or(|it| it.rate.mean < FALLEN * tried[&best].rate.mean)
                {
                    break;
                }
            }
        }
        for step in [2, 1] {
            best = try_rungs(&[best - step, best + step], &mut tried)?;
        }
        Ok(tried.into_values().collect())
    }

    /// Every window gets the same seeds, which start `skipped` after the scenario's.
    fn measure(
        &self,
        windows: &[String],
        period: &Option<String>,
        skipped: u64,
    ) -> Result<Vec<Candidate>> {
        let is_timed = self.scenario.settings.cluster.is_none();
        let task = |window, offset| {
            let settings = self.settings(window, period, offset);
            Task { kind: Kind::Run, settings, is_timed, folder: None }
        };
        // The windows take turns, in case the machine's speed drifts.
        let offsets = skipped..skipped + self.repetitions;
        let tasks =
            offsets.flat_map(|offset| windows.iter().map(move |window| task(window, offset)));
        let summaries = self.pool.summaries(&tasks.collect::<Vec<_>>())?.ok_or(Interrupted)?;
        let candidates = windows.iter().enumerate().map(|(place, window)| {
            let candidate =
                judge(window, period, summaries.iter().skip(place).step_by(windows.len()));
            let unit = if is_timed { "a second" } else { "an emulated second" };
            self.progress.step(format!("{}: {} events {unit}", candidate.flags(), candidate.rate));
            candidate
        });
        Ok(candidates.collect())
    }

    fn settings(&self, window: &String, period: &Option<String>, offset: u64) -> Assignments {
        let settings = &self.scenario.settings;
        let timing_seed = settings.cluster.as_ref().map(|it| it.timing_seed.wrapping_add(offset));
        let changes = [
            Some(Assignment::new("window", window)),
            Some(Assignment::new("end", self.trial.end)),
            Some(Assignment::new("seed", settings.seed.wrapping_add(offset))),
            timing_seed.map(|seed| Assignment::new("timing-seed", seed)),
            period.as_ref().map(|period| Assignment::new("gvt-period", period)),
        ];
        self.scenario.assignments().with(changes.into_iter().flatten())
    }
}

fn judge<'a>(
    window: &str,
    period: &Option<String>,
    mut runs: impl Iterator<Item = &'a Value> + Clone,
) -> Candidate {
    let all = |key: &str| -> Vec<f64> {
        runs.clone().map(|run| run["kernel"][key].as_f64().unwrap_or(0.0)).collect()
    };
    Candidate {
        window: window.to_owned(),
        gvt_period: period.clone(),
        rate: Spread::of(&all("committed_per_second")),
        rollback_percent: 100.0 * (1.0 - Spread::of(&all("efficiency")).mean),
        cut_short: runs.any(|run| run["stop"] == "interrupted"),
    }
}
