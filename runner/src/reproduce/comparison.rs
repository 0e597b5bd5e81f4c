//! Published values beside ours, and the verdict that follows from them.

use super::{COMPARISON, Evidence, STUDIES, Sizing, Suite};
use crate::{
    Result,
    figure::{Cell, Page, Table, Tone, significant},
    format,
    output::CsvFile,
    study::{Spread, aligned},
};
use serde::Serialize;
use serde_json::{Value, json};
use std::path::{Path, PathBuf};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
enum Agreement {
    Agrees,
    Differs,
    /// Something was fitted to it, so it is no evidence.
    Calibration,
    /// The runs that it needs failed, or were too short to give it.
    Missing,
}

impl Agreement {
    fn badge(self) -> (Tone, &'static str) {
        match self {
            Self::Agrees => (Tone::Good, "agrees"),
            Self::Differs => (Tone::Warning, "differs"),
            Self::Calibration => (Tone::Neutral, "used for calibration"),
            Self::Missing => (Tone::Warning, "not measured"),
        }
    }
}

/// One published result, and ours.
#[derive(Clone, Debug, Serialize)]
pub(super) struct Comparison {
    topic: String,
    quantity: String,
    published: String,
    ours: String,
    /// Ours over the published value, if both are numbers.
    ratio: Option<f64>,
    agreement: Agreement,
}

impl Comparison {
    /// A statement. `agrees` is `None` if there is nothing to judge it by.
    pub fn claim(
        quantity: impl Into<String>,
        published: impl Into<String>,
        ours: impl Into<String>,
        agrees: Option<bool>,
    ) -> Self {
        let agreement = match agrees {
            Some(true) => Agreement::Agrees,
            Some(false) => Agreement::Differs,
            None => Agreement::Missing,
        };
        let (quantity, published, ours) = (quantity.into(), published.into(), ours.into());
        Self { topic: String::new(), quantity, published, ours, ratio: None, agreement }
    }

    /// A number, which agrees if ours is within `share` of it.
    pub fn within(quantity: impl Into<String>, published: f64, ours: Spread, share: f64) -> Self {
        let ratio = Some(ours.mean / published).filter(|ratio| ratio.is_finite());
        let agrees = ratio.map(|ratio| (ratio - 1.0).abs() <= share);
        Self { ratio, ..Self::claim(quantity, published.to_string(), ours.to_string(), agrees) }
    }

    /// An exact value, which agrees if ours is within `errors` standard errors of it. An error
    /// so large that almost anything would agree counts as no measurement.
    pub fn exact(quantity: impl Into<String>, exact: f64, ours: Spread, errors: f64) -> Self {
        let is_sharp = ours.error > 0.0 && ours.error < 0.15 * exact.abs();
        let agrees = is_sharp.then(|| (ours.mean - exact).abs() <= errors * ours.error);
        let ratio = Some(ours.mean / exact).filter(|ratio| ratio.is_finite());
        Self { ratio, ..Self::claim(quantity, significant(exact, 5), ours.to_string(), agrees) }
    }

    /// Marks it as one that something was fitted to, if `is_fitted`.
    pub fn calibration(self, is_fitted: bool) -> Self {
        Self { agreement: if is_fitted { Agreement::Calibration } else { self.agreement }, ..self }
    }
}

/// The page of a reproduction, and the comparisons on it.
pub(crate) struct Report {
    pub(super) page: Page,
    name: &'static str,
    sizing: Sizing,
    comparisons: Vec<Comparison>,
    /// The runs that failed or have not run.
    pub unfinished: usize,
}

impl Report {
    pub(super) fn new(suite: &Suite, sizing: Sizing) -> Self {
        let mut page = Page::new(suite.title);
        page.subtitle(sizing.describe());
        Self { page, name: suite.name, sizing, comparisons: Vec::new(), unfinished: 0 }
    }

    /// Adds a table. `topic` names it in the verdict, and `rule` says what counts as agreement.
    pub(super) fn compare(
        &mut self,
        topic: &str,
        rule: &str,
        rows: impl IntoIterator<Item = Comparison>,
    ) {
        let mut table =
            Table::new(format!("{topic}. {rule}"), ["Quantity", "Published", "Ours", "Ratio", ""]);
        for row in rows {
            let (tone, badge) = row.agreement.badge();
            let ratio = row.ratio.map_or_else(String::new, |ratio| format!("{ratio:.3}"));
            let cells = [&row.quantity, &row.published, &row.ours, &ratio].map(Cell::from);
            table.row(cells.into_iter().chain([Cell::flagged("", tone, badge)]));
            self.comparisons.push(Comparison { topic: topic.to_owned(), ..row });
        }
        self.page.table(table);
    }

    fn count(&self, agreement: Agreement) -> usize {
        self.comparisons.iter().filter(|it| it.agreement == agreement).count()
    }

    fn headline(&self) -> String {
        let [agree, differ] = [Agreement::Agrees, Agreement::Differs].map(|it| self.count(it));
        format!(
            "Of {} results that nothing was fitted to, {agree} agree and {differ} differ.",
            agree + differ
        )
    }

    /// Adds the verdict, and the list of studies.
    pub(super) fn conclude(&mut self, evidence: &Evidence) {
        let topics = self.comparisons.chunk_by(|a, b| a.topic == b.topic).filter_map(|rows| {
            let differing = rows.iter().filter(|it| it.agreement == Agreement::Differs).count();
            (differing > 0).then(|| format!("{} ({differing} of {})", rows[0].topic, rows.len()))
        });
        let (mut detail, topics) = (String::new(), topics.collect::<Vec<_>>());
        if !topics.is_empty() {
            detail += &format!("We differ on: {}. ", topics.join("; "));
        }
        let mut table = Table::new("", ["Study", "Title", "Points", "Runs"]);
        for (name, findings) in &evidence.findings {
            self.unfinished += findings.count("failed") + findings.count("pending");
            let [points, runs] =
                [findings.points.len(), findings.count("done")].map(|it| it.to_string());
            table.row([name, findings.plan.title.as_str(), &points, &runs]);
        }
        for (count, words) in [
            (self.count(Agreement::Calibration), "Values used for calibration, and not counted"),
            (self.count(Agreement::Missing), "Values that these runs do not give"),
            (self.unfinished, "Runs that failed or did not run"),
        ] {
            detail.extend((count > 0).then(|| format!("{words}: {count}. ")));
        }
        let is_whole = topics.is_empty() && self.count(Agreement::Missing) + self.unfinished == 0;
        let (tone, headline) = (if is_whole { Tone::Good } else { Tone::Neutral }, self.headline());
        self.page.verdict(tone, headline, detail.trim_end());
        if !self.sizing.full {
            self.page.suggest("Add `--full` for longer runs and more repetitions.");
        }
        self.page.section("The studies").paragraph(format!(
            "Each has its file in `{STUDIES}/`, which you can copy, edit and give to `backspin \
             sweep`, and a folder with its own `runs.csv`, `points.csv` and report."
        ));
        self.page.table(table);
    }

    /// Writes `comparison.csv` and the page. Returns the path of the page.
    pub fn save(&self, folder: &Path) -> Result<PathBuf> {
        let header = ["topic", "quantity", "published", "ours", "ratio", "agreement"];
        CsvFile::write(&folder.join(COMPARISON), &header, &self.comparisons)?;
        self.page.write(folder)
    }

    pub fn json(&self) -> Value {
        let Self { name, sizing, comparisons, .. } = self;
        let body = json!({ "name": name, "sizing": sizing, "comparisons": comparisons });
        format::stamped("reproduce", body)
    }

    pub fn readable(&self) -> String {
        let tables = self.comparisons.chunk_by(|a, b| a.topic == b.topic).map(|rows| {
            let headings = [rows[0].topic.as_str(), "Published", "Ours", ""].map(str::to_owned);
            let rows = rows.iter().map(|it| {
                let quantity = format!("  {}", it.quantity);
                vec![quantity, it.published.clone(), it.ours.clone(), it.agreement.badge().1.into()]
            });
            aligned(&[headings.into()].into_iter().chain(rows).collect::<Vec<_>>()) + "\n\n"
        });
        tables.collect::<String>() + &self.headline()
    }
}
