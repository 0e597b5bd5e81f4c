//! What a search found, for the terminal and for its folder.

use super::{
    CURVE, Candidate, SUMMARY, Tuning, fastest,
    verdict::{Finding, Verdict},
};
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
use serde_json::{Value, json};
use std::path::{Path, PathBuf};

impl Candidate {
    pub(super) fn flags(&self) -> String {
        let period = self.gvt_period.iter().map(|it| format!(" --gvt-period {it}"));
        format!("--window {}{}", self.window, period.collect::<String>())
    }

    fn period(&self) -> &str {
        self.gvt_period.as_deref().unwrap_or("default")
    }
}

impl Tuning {
    pub fn readable(&self) -> Result<String> {
        let verdict = self.verdict()?;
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
        let conclusion =
            [vec![self.headline(&verdict)], self.remarks(&verdict), vec![advice(&verdict)]];
        let conclusion = conclusion.concat().join("\n").replace('`', "");
        let method = self.method();
        Ok(format!("{method}\n\n{curve}\n\nAgain, with new seeds\n{finalists}\n\n{conclusion}"))
    }

    pub fn json(&self) -> Result<Value> {
        let (verdict, mut json) = (self.verdict()?, json!(self));
        json["verdict"] = json!(verdict.finding);
        json["recommended"] = json!(verdict.recommended());
        Ok(format::stamped("tune", json))
    }

    /// Worked out afresh, so that the report of a stored search agrees with its table too.
    fn verdict(&self) -> Result<Verdict<'_>> {
        Verdict::of(&self.finalists)
    }

    /// Writes the summary, the curve and the page. Returns the path of the page.
    pub fn save(&self, folder: &Path) -> Result<PathBuf> {
        output::write_json(&folder.join(SUMMARY), &self.json()?)?;
        self.write_report(folder)
    }

    pub fn write_report(&self, folder: &Path) -> Result<PathBuf> {
        let verdict = self.verdict()?;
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
        self.page(&verdict).write(folder)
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

    fn headline(&self, Verdict { best, .. }: &Verdict) -> String {
        format!("The best setting is `{}`: {} {}.", best.flags(), best.rate, self.unit())
    }

    fn remarks(&self, verdict: &Verdict) -> Vec<String> {
        let mut remarks: Vec<_> = self.near_the_top().into_iter().collect();
        remarks.push(verdict.sentence());
        let rate = verdict.best.rate;
        if verdict.finding == Finding::TooNoisy || rate.error > 0.05 * rate.mean {
            remarks.push("The runs are noisy; raise `--repetitions` or `--trial-end`.".to_owned());
        }
        remarks
    }

    /// Names each window that did as well as the fastest of the search. Noise can leave gaps among
    /// them, so a range would claim too much.
    fn near_the_top(&self) -> Option<String> {
        let top = fastest(self.curve.iter().map(|it| (it, it)))?;
        let peers = self.curve.iter().filter(|it| it.gvt_period == top.gvt_period);
        let near = peers.filter(|it| it.window != top.window && !it.loses_to(top));
        let near: Vec<_> = near.map(|it| it.window.as_str()).collect();
        let near = if near.is_empty() { "no other window".to_owned() } else { near.join(", ") };
        let period = if top.gvt_period.is_some() { "at that period " } else { "" };
        Some(format!(
            "In the search `{}` led, and {period}{near} came within 2% or two standard errors.",
            top.flags()
        ))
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

    fn page(&self, verdict: &Verdict) -> Page {
        let mut page = Page::new(format!("Tuning {}", self.model()));
        let tone = if verdict.finding == Finding::KeepAuto { Tone::Good } else { Tone::Neutral };
        let remarks = self.remarks(verdict).join(" ");
        page.subtitle(self.method()).verdict(tone, self.headline(verdict), remarks);
        page.suggest(advice(verdict));
        page.key_figure("Best window", &verdict.best.window)
            .key_figure(
                format!("Committed {}", self.unit()),
                significant(verdict.best.rate.mean, 3),
            )
            .key_figure("auto against it", format!("{:.0}%", 100.0 * verdict.auto_share().mean));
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

fn advice(verdict: &Verdict) -> String {
    format!("Run with `{}`. The trajectory stays the same.", verdict.recommended().flags())
}
