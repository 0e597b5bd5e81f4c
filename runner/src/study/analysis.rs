//! The critical path of one scenario: its summary, `profile.csv` and its page.

use super::report::listed;
use crate::{
    Result,
    figure::{Chart, Page, Series, Tone, significant},
    format,
    output::{self, CsvFile, Folder, REPORT},
    scenario::{Scenario, plain},
    status::bad_input,
};
use backspin_kernel::Control;
use indicatif::HumanCount;
use serde::Deserialize;
use serde_json::{Map, Value, json};
use std::path::{Path, PathBuf};

pub(super) const SUMMARY: &str = "analysis.json";
pub(super) const PROFILE: &str = "profile.csv";
/// The rows of the profile in the terminal.
const STRETCHES: usize = 12;

/// The part of a summary that is shown.
#[derive(Deserialize)]
struct Analysis {
    scenario: Map<String, Value>,
    stop: String,
    committed_time: f64,
    parallelism: f64,
    events: u64,
    critical_path: u64,
    lps: u32,
    profile: Profile,
}

#[derive(Deserialize)]
struct Profile {
    steps_per_bin: u64,
    busy: Vec<f64>,
}

pub(crate) fn analyze(scenario: &Scenario, control: &Control) -> Result<Value> {
    let found = scenario.job.runnable.analyze(&scenario.settings, control)?;
    let lps = scenario.job.runnable.lp_count();
    let body = json!({
        "scenario": scenario.values,
        "stop": found.summary.stop,
        "committed_time": found.summary.committed_time,
        "digest": found.summary.digest.to_string(),
        "parallelism": found.average(),
        "events": found.events,
        "critical_path": found.critical_path,
        "lps": lps,
        "profile": { "steps_per_bin": found.steps_per_bin, "busy": found.profile },
    });
    Ok(format::stamped("analyze", body))
}

pub(crate) fn claim(path: &Path, force: bool) -> Result<Folder> {
    let folder = Folder::lock(path)?;
    super::clear(&folder, force, &[SUMMARY, PROFILE]).map(|()| folder)
}

/// Writes the summary, the profile and the page. Returns the path of the page.
pub(crate) fn save(folder: &Folder, summary: &Value) -> Result<PathBuf> {
    folder.write(SUMMARY, |drafts| output::write_json(&drafts.join(SUMMARY), summary))?;
    folder.write(REPORT, |drafts| write_report(drafts, summary))
}

pub(super) fn write_report(folder: &Path, summary: &Value) -> Result<PathBuf> {
    let analysis = Analysis::of(summary)?;
    CsvFile::write(&folder.join(PROFILE), &["first_step", "steps", "busy_lps"], analysis.bins())?;
    analysis.page().write(folder)
}

pub(crate) fn readable(summary: &Value) -> Result<String> {
    let analysis = Analysis::of(summary)?;
    let (model, time) = (analysis.model(), significant(analysis.committed_time, 4));
    let mut text = format!("{model} under an ideal protocol, to time {time} ({})\n", analysis.stop);
    for (label, value) in analysis.key_figures() {
        text += &format!("\n  {:<22} {value}", label.to_lowercase());
    }
    let bins: Vec<_> = analysis.bins().collect();
    let peak = bins.iter().map(|bin| bin.2).fold(1.0, f64::max);
    if !bins.is_empty() {
        text += "\n\nBusy LPs, from step";
    }
    for stretch in bins.chunks(bins.len().div_ceil(STRETCHES).max(1)) {
        let steps: f64 = stretch.iter().map(|bin| bin.1 as f64).sum();
        let busy = stretch.iter().map(|bin| bin.1 as f64 * bin.2).sum::<f64>() / steps;
        let (from, bar) = (HumanCount(stretch[0].0).to_string(), (40.0 * busy / peak).round());
        text +=
            &format!("\n  {from:>13} {:>8}  {}", significant(busy, 3), "#".repeat(bar as usize));
    }
    Ok(format!("{text}\n\n{}", analysis.headline()))
}

impl Analysis {
    fn of(summary: &Value) -> Result<Self> {
        Self::deserialize(summary)
            .map_err(|error| bad_input!("{SUMMARY} is damaged ({error}); run `analyze` again"))
    }

    fn model(&self) -> String {
        self.scenario.get("model").map(plain).unwrap_or_default()
    }

    /// The first step, the length and the mean busy LPs of each bin.
    fn bins(&self) -> impl Iterator<Item = (u64, u64, f64)> {
        let width = self.profile.steps_per_bin;
        (0u64..).zip(&self.profile.busy).map(move |(bin, &busy)| {
            let first = bin.saturating_mul(width);
            (first, self.critical_path.saturating_sub(first).min(width), busy)
        })
    }

    fn key_figures(&self) -> [(&'static str, String); 4] {
        [
            ("Average parallelism", significant(self.parallelism, 4)),
            ("LPs", HumanCount(self.lps.into()).to_string()),
            ("Events", HumanCount(self.events).to_string()),
            ("Critical path (events)", HumanCount(self.critical_path).to_string()),
        ]
    }

    fn headline(&self) -> String {
        let (most, lps) = (significant(self.parallelism, 3), self.lps);
        match (self.events, lps) {
            (0, _) => "No event ran before the end time.".to_owned(),
            (_, 1) => "The model has one LP, so nothing can run in parallel.".to_owned(),
            _ => format!("The dependencies allow a speed-up of at most {most} on these {lps} LPs."),
        }
    }

    fn page(&self) -> Page {
        let mut page = Page::new(format!("Parallelism of {}", self.model()));
        let is_ample = self.lps > 1 && self.parallelism >= 0.5 * f64::from(self.lps);
        let detail = "Each LP has a processor of its own, every event takes one step, and messages \
                      take none. An event waits only for its LP's previous event and for the one \
                      that sent it. A real run loses more, to rollbacks, waiting and messages.";
        page.verdict(if is_ample { Tone::Good } else { Tone::Neutral }, self.headline(), detail);
        if !is_ample {
            page.suggest(
                "Even out the LPs' loads, or divide the model so that fewer events cross LPs.",
            );
        }
        if self.stop == "interrupted" {
            page.note(Tone::Warning, "The analysis was interrupted, and covers the run so far.");
        }
        self.key_figures().into_iter().for_each(|(label, value)| _ = page.key_figure(label, value));
        let ends = self.profile.busy.last().map(|&busy| (self.critical_path as f64, busy));
        let steps = self.bins().map(|(first, _, busy)| (first as f64, busy)).chain(ends);
        let chart =
            Chart::new("The parallelism profile", "Step of the ideal run (events)", "Busy LPs")
                .series(Series::steps("busy LPs", steps))
                .mark_y("average", self.parallelism)
                .include_y(0.0)
                .caption(format!(
                    "Each level is the mean over {} steps.",
                    self.profile.steps_per_bin
                ));
        page.section("Profile").figure("profile", chart);
        page.section("Settings").paragraph(listed(&self.scenario) + ".");
        page
    }
}
