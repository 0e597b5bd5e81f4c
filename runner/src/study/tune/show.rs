//! What a search found, for the terminal and for its folder.

use super::{CURVE, Candidate, SUMMARY, Tuning};
use crate::{
    Result,
    figure::{Chart, Page, Series, Tone, significant},
    format,
    output::{self, CsvFile},
    scenario::plain,
    study::{
        aligned,
        report::{listed, table_of},
    },
};
use std::path::{Path, PathBuf};

impl Candidate {
    fn flags(&self) -> String {
        let period = self.gvt_period.iter().map(|it| format!(" --gvt-period {it}"));
        format!("--window {}{}", self.window, period.collect::<String>())
    }

    fn period(&self) -> &str {
        self.gvt_period.as_deref().unwrap_or("default")
    }
}

impl Tuning {
    pub fn readable(&self) -> String {
        let peak =
            self.curve.iter().chain(&self.finalists).map(|it| it.rate.mean).fold(0.0, f64::max);
        let with_bars = |candidates: &[Candidate]| {
            let mut rows = self.rows(candidates);
            rows[0].push(String::new());
            for (row, candidate) in rows[1..].iter_mut().zip(candidates) {
                row.push("#".repeat((24.0 * candidate.rate.mean / peak).round() as usize));
            }
            aligned(&rows)
        };
        let (curve, finalists) = (with_bars(&self.curve), with_bars(&self.finalists));
        format!(
            "{}\n\n{curve}\n\nAgain, with new seeds\n{finalists}\n\n{}\n{}",
            self.method(),
            self.headline().replace('`', ""),
            self.remarks().join("\n").replace('`', ""),
        )
    }

    pub fn json(&self) -> serde_json::Value {
        format::stamped("tune", serde_json::json!(self))
    }

    /// Writes the summary, the curve and the page. Returns the path of the page.
    pub fn save(&self, folder: &Path) -> Result<PathBuf> {
        output::write_json(&folder.join(SUMMARY), &self.json())?;
        self.write_report(folder)
    }

    pub fn write_report(&self, folder: &Path) -> Result<PathBuf> {
        let rounds = [("search", &self.curve), ("final", &self.finalists)];
        let all =
            rounds.into_iter().flat_map(|(round, list)| list.iter().map(move |it| (round, it)));
        let rows = all.map(|(round, it)| {
            let setting = (round, &it.window, it.events(), it.period(), &self.timing);
            (setting, it.rate, it.rollback_percent, it.cut_short)
        });
        let header = "round window window_events gvt_period timing commit_rate commit_rate.sd \
                      commit_rate.error rollback_percent cut_short";
        CsvFile::write(&folder.join(CURVE), &header.split(' ').collect::<Vec<_>>(), rows)?;
        self.page().write(folder)
    }

    fn unit(&self) -> &'static str {
        if self.timing == "emulated" { "events an emulated second" } else { "events a second" }
    }

    fn model(&self) -> String {
        self.scenario.get("model").map(plain).unwrap_or_default()
    }

    fn method(&self) -> String {
        let (model, runs, end) = (self.model(), self.repetitions, self.trial_end);
        format!("{model}: {runs} runs to time {end} for each setting, with standard errors")
    }

    fn headline(&self) -> String {
        format!("The best setting is `{}`: {} {}.", self.best.flags(), self.best.rate, self.unit())
    }

    fn remarks(&self) -> Vec<String> {
        let [narrowest, widest] = &self.good_windows;
        let range = match narrowest == widest {
            true => format!("In the search, every other window was clearly slower than {widest}."),
            false => format!(
                "In the search, windows from {narrowest} to {widest} came within 2% or two \
                 standard errors of the top."
            ),
        };
        let verdict = match (self.auto.loses_to(&self.best), self.best.loses_to(&self.auto)) {
            (true, _) => "a fixed window pays here",
            (_, true) => "it beats every fixed window, so keep it",
            _ if self.auto_share.mean < 0.9 => "that gap is within the noise",
            _ => "that is as good, so keep it",
        };
        let share = self.auto_share.scaled(100.0);
        let mut remarks = vec![range, format!("`auto` reaches {share}% of the best: {verdict}.")];
        if self.best.rate.error > 0.05 * self.best.rate.mean {
            remarks.push("The runs are noisy; raise `--repetitions` or `--trial-end`.".to_owned());
        }
        remarks
    }

    fn rows(&self, candidates: &[Candidate]) -> Vec<Vec<String>> {
        let rate = format!("Committed {}", self.unit());
        let headings = ["Window", "GVT period", &rate, "Rolled back (%)"].map(str::to_owned);
        let rows = candidates.iter().map(|it| {
            let rate = format!("{}{}", it.rate, if it.cut_short { " (cut short)" } else { "" });
            vec![it.window.clone(), it.period().into(), rate, format!("{:.1}", it.rollback_percent)]
        });
        [headings.into()].into_iter().chain(rows).collect()
    }

    /// A curve for each period.
    fn chart(&self, title: &str, y_title: &str, y: fn(&Candidate) -> (f64, f64)) -> Chart {
        let curves = self.curve.chunk_by(|a, b| a.gvt_period == b.gvt_period).map(|curve| {
            let points = curve.iter().map(|it| (it.events().unwrap_or(f64::NAN), y(it).0));
            Series::linked(format!("GVT period {}", curve[0].period()), points)
                .errors(curve.iter().map(|it| y(it).1))
        });
        let chart = Chart::new(title, "Window (mean events per LP)", y_title);
        let levels = self.finalists.iter().filter(|it| it.events().is_none());
        levels.fold(chart.log_x().include_y(0.0).all_series(curves), |chart, it| {
            chart.mark_y(format!("window {}", it.window), y(it).0)
        })
    }

    fn page(&self) -> Page {
        let mut page = Page::new(format!("Tuning {}", self.model()));
        let is_gain = self.auto.loses_to(&self.best);
        let tone = if is_gain { Tone::Neutral } else { Tone::Good };
        page.subtitle(self.method()).verdict(tone, self.headline(), self.remarks().join(" "));
        if is_gain {
            page.suggest(format!(
                "Run with `{}`. The trajectory stays the same.",
                self.best.flags()
            ));
        }
        page.key_figure("Best window", &self.best.window)
            .key_figure(format!("Committed {}", self.unit()), significant(self.best.rate.mean, 3))
            .key_figure("auto against it", format!("{:.0}%", 100.0 * self.auto_share.mean));
        let axis = format!("Commit rate (events per {} s)", self.timing);
        let rate = self.chart("The commit rate", &axis, |it| (it.rate.mean, it.rate.error));
        let axis = "Events rolled back (% of those run)";
        let undone = self.chart("Undone work", axis, |it| (it.rollback_percent, 0.0));
        page.section("Curves").figure("rate", rate).figure("rollbacks", undone);
        page.section("Measurements")
            .table(table_of(
                "The winner and its rivals, with new seeds",
                &self.rows(&self.finalists),
            ))
            .table(table_of("The search", &self.rows(&self.curve)));
        page.section("Method")
            .paragraph(
                "Short runs see only the start of a simulation. If the model behaves differently \
                 later on, raise `--trial-end`.",
            )
            .paragraph(format!("Settings: {}.", listed(&self.scenario)));
        page
    }
}
