//! The page of a study: a verdict, curves with error bars, and the table of points.

use super::{Findings, Point, curves::Layout, metrics, tables};
use crate::{
    figure::{Page, Table, Tone, significant},
    input::suggestion,
    report::several,
    scenario::plain,
};
use serde_json::{Map, Value};

const MOST_CHARTS: usize = 48;
const MOST_ROWS: usize = 500;
/// A cost below this share of the workers' time is not worth a verdict.
const NOTABLE_SHARE: f64 = 0.15;

/// Each cost in a worker's time: its key, what it is, and what may lessen it.
const COSTS: [(&str, &str, &str); 3] = [
    ("rollback", "on work that was undone", "Narrow the window; `tune` finds the best one."),
    (
        "blocked",
        "waiting",
        "Widen the window or shorten the GVT period, or even out the workers' loads; `analyze` \
         shows how much parallelism the model has.",
    ),
    ("exchange", "on messages and GVT", "Give each worker a larger share of the model."),
];

impl Findings {
    pub(super) fn page(&self) -> Page {
        let mut page = Page::new(&self.plan.title);
        let (points, runs) = (self.points.len(), self.runs().count());
        page.subtitle(format!("A study of {}, {}", several(points, "point"), several(runs, "run")));
        self.add_verdict(&mut page);
        self.add_curves(&mut page);
        page.section("Points").table(table_of("Means, with standard errors", &self.overview()));
        if points > MOST_ROWS {
            page.paragraph(format!("These are the first {MOST_ROWS}; `points.csv` has them all."));
        }
        self.add_troubles(&mut page);
        self.add_method(&mut page);
        page
    }

    /// The point with the greatest mean of `sign` × `metric`.
    fn extreme(&self, metric: &str, sign: f64, clock: &str) -> Option<&Point> {
        let known = self.points.iter().map(|point| (sign * point.get(metric).mean, point));
        let known = known.filter(|(it, point)| it.is_finite() && point.clock().starts_with(clock));
        known.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, point)| point)
    }

    /// The main results, a sentence each.
    pub(crate) fn highlights(&self) -> Vec<String> {
        let say = |words: &str, metric: &str, sign: f64, clock: &str, unit: &str| {
            let point = self.extreme(metric, sign, clock)?;
            Some(format!("{words} {}{unit}, at {}.", point.get(metric), self.label(point)))
        };
        let in_time =
            |point: &Point| if point.clock() == "real" { "" } else { " in emulated time" };
        let scaling = self.extreme("speed_up", 1.0, "").filter(|_| self.is_parallel());
        let sentences = [
            scaling.and_then(|it| say("The best speed-up is", "speed_up", 1.0, "", in_time(it))),
            say("The greatest parallelism is", "parallelism", 1.0, "", ""),
            say("The least is", "parallelism", -1.0, "", "").filter(|_| self.points.len() > 1),
            say("The shortest real time is", "seconds", -1.0, "real", " s"),
            say("The shortest emulated time is", "seconds", -1.0, "emulated", " s"),
        ];
        sentences.into_iter().flatten().collect()
    }

    fn is_parallel(&self) -> bool {
        self.points.iter().any(|point| point.get("kernel.workers").mean > 1.0)
    }

    fn add_verdict(&self, page: &mut Page) {
        let mut sentences = self.highlights();
        let (runs, failed, pending) =
            (self.runs().count(), self.count("failed"), self.count("pending"));
        let bottleneck = self.bottleneck();
        let tone = match (failed + pending, &bottleneck) {
            (0, None) => Tone::Good,
            (0, Some(_)) => Tone::Neutral,
            _ => Tone::Warning,
        };
        if pending > 0 {
            sentences.insert(0, format!("{pending} of {} did not run yet.", several(runs, "run")));
            page.suggest("Give the same `sweep` command again: it goes on where it stopped.");
        }
        if failed > 0 {
            sentences.insert(0, format!("{failed} of {} failed.", several(runs, "run")));
            page.suggest("See the failed runs below. The same `sweep` command tries them again.");
        }
        if let Some((sentence, advice)) = bottleneck {
            sentences.push(sentence);
            page.suggest(advice);
        }
        if runs == self.points.len() && self.has("seconds") {
            page.suggest("Add `repetitions = 5` to the study, for error bars on the times.");
        }
        if let Some((headline, rest)) = sentences.split_first() {
            page.verdict(tone, headline, rest.join(" "));
        }
        for (metric, sign, word) in [
            ("speed_up", 1.0, "Best"),
            ("relative_efficiency", -1.0, "Lowest"),
            ("absolute_efficiency", 1.0, "Best"),
            ("rollback_percent", 1.0, "Most"),
        ] {
            if let Some(point) = self.extreme(metric, sign, "").filter(|_| self.is_parallel()) {
                let label = format!("{word} {}", metrics::name(metric).to_lowercase());
                page.key_figure(label, significant(point.get(metric).mean, 3));
            }
        }
    }

    /// The largest loss at any point, and what to do about it.
    fn bottleneck(&self) -> Option<(String, &'static str)> {
        let losses = self.points.iter().flat_map(|point| {
            let seconds = |key: &str| point.get(&format!("kernel.seconds.{key}")).mean;
            let total = seconds("forward") + COSTS.iter().map(|it| seconds(it.0)).sum::<f64>();
            let wasted = seconds("forward") * point.get("rollback_percent").mean / 100.0;
            COSTS.map(|cost| {
                let lost = seconds(cost.0) + if cost.0 == "rollback" { wasted } else { 0.0 };
                (lost / total, point, cost)
            })
        });
        let notable = losses.filter(|(share, ..)| *share >= NOTABLE_SHARE);
        let (share, point, (_, words, advice)) = notable.max_by(|a, b| a.0.total_cmp(&b.0))?;
        let (label, percent) = (self.label(point), 100.0 * share);
        let sentence = format!(
            "The largest loss is at {label}, where the workers spent {percent:.0}% of their time {words}."
        );
        Some((sentence, advice))
    }

    fn add_curves(&self, page: &mut Page) {
        let Some(layout) = Layout::of(self) else { return };
        page.section("Curves");
        let plotted = metrics::plotted(self);
        let mut charts = plotted
            .iter()
            .flat_map(|&it| layout.charts(it).into_iter().map(move |chart| (it, chart)));
        for (metric, chart) in charts.by_ref().take(MOST_CHARTS) {
            page.figure(metric, chart);
        }
        if charts.next().is_some() {
            let advice = "Choose among them with `plot = [...]` in the study file.";
            page.note(Tone::Neutral, format!("These are the first {MOST_CHARTS} charts. {advice}"));
        }
    }

    /// Those of [`Self::warnings`], after those that were known before any run.
    pub(super) fn all_warnings(&self) -> Vec<String> {
        [self.plan.seed_warnings(), self.warnings()].concat()
    }

    /// What the study file asks to plot and no run has, a mix of versions, the numbers that only
    /// some runs have, and each different warning of the runs.
    pub(crate) fn warnings(&self) -> Vec<String> {
        let missing = self.plan.plots.iter().filter(|it| !self.has(it) && !self.metrics.is_empty());
        let mut all: Vec<_> = missing
            .map(|it| format!("no run has `{it}` to plot; {}", suggestion(it, &self.metrics)))
            .collect();
        all.extend(self.version_warning().into_iter().chain(self.gap_warnings()));
        let mut counts = std::collections::BTreeMap::<&str, usize>::new();
        for warning in self.runs().flat_map(|(.., run)| tables::warnings(run)) {
            *counts.entry(warning).or_default() += 1;
        }
        all.extend(
            counts.iter().take(10).map(|(it, &runs)| format!("in {}: {it}", several(runs, "run"))),
        );
        all
    }

    fn add_troubles(&self, page: &mut Page) {
        for warning in self.all_warnings() {
            page.note(Tone::Warning, metrics::capital(&warning) + ".");
        }
        let mut table = Table::new("", ["Point", "Settings", "Repetition", "Error"]);
        let failed =
            self.runs().filter_map(|(point, at, run)| Some((point, at, run.error.clone()?)));
        for (point, repetition, error) in failed.take(MOST_ROWS) {
            table.row([point.number.to_string(), self.label(point), repetition.to_string(), error]);
        }
        if self.count("failed") > 0 {
            page.section("Failed runs").table(table);
        }
    }

    fn add_method(&self, page: &mut Page) {
        page.section("Method").paragraph(
            "Each repetition has its own seed. A bar is one standard error of the mean; \
             `points.csv` also has the standard deviations, and `runs.csv` every run.",
        );
        if self.has("speed_up") {
            page.paragraph(
                "T(P) is the time on P workers, and T(1) that of the same settings on one worker.",
            );
        }
        let baselines: std::collections::BTreeSet<_> = self
            .points
            .iter()
            .filter_map(|it| Some((it.clock(), it.absolute_baseline()?)))
            .collect();
        for (clock, baseline) in baselines {
            page.paragraph(format!("For {clock} times, Ts is the time of {baseline}."));
        }
        let mut fixed = self.points[0].planned.settings.clone();
        fixed.retain(|key, value| {
            self.points.iter().all(|point| point.planned.settings.get(key) == Some(value))
        });
        page.paragraph(format!("The same at every point: {}.", listed(&fixed)));
    }
}

/// Settings as prose.
pub(super) fn listed(settings: &Map<String, Value>) -> String {
    let pairs = settings.iter().map(|(key, value)| format!("{key} {}", plain(value)));
    pairs.collect::<Vec<_>>().join(", ")
}

/// A table whose first row is the headings.
pub(super) fn table_of(caption: &str, rows: &[Vec<String>]) -> Table {
    let mut table = Table::new(caption, rows.first().into_iter().flatten());
    rows.iter().skip(1).take(MOST_ROWS).for_each(|row| _ = table.row(row));
    table
}
