//! The files about undone work, and their figures: lengths, cascades, blame, episodes, iterations.

use super::{
    files::{Columns, each_row, index},
    words::{count, percent},
};
use crate::{
    Result,
    figure::{Chart, Heatmap, Page, Series, Table, significant},
};
use std::path::Path;

const MOST_ROWS: u64 = 1 << 16;
const EPISODES_LISTED: usize = 12;
const LPS_NAMED: usize = 6;

pub(super) struct Episode {
    pub start: f64,
    pub seconds: f64,
    pub usual_rate: f64,
    pub lowest_rate: f64,
    rolled_back: f64,
    lps: String,
}

/// The bins of several histograms, each as its kind and `[from, to, count]`.
#[derive(Default)]
struct Histograms(Vec<(String, [f64; 3])>);

impl Histograms {
    fn read(path: &Path, kind: &str) -> Result<Self> {
        let mut bins = Vec::new();
        each_row(path, Columns::Named(&["from", "to", "count", kind]), MOST_ROWS, |row| {
            bins.push((format!("{:.20}", row.text(3)), row.numbers()?));
            Ok(())
        })?;
        Ok(Self(bins))
    }

    /// The bins widen with the value, so each count is divided by its bin's width.
    fn densities<'a>(&'a self, kinds: &'a [(&str, &str)]) -> impl Iterator<Item = Series> {
        kinds.iter().filter_map(|&(kind, label)| {
            let bins = self.0.iter().filter(|(name, _)| name == kind);
            let points: Vec<_> = bins
                .map(|(_, [from, to, n])| ((from * to).sqrt(), n / (to - from + 1.0)))
                .collect();
            points.iter().any(|point| point.0 > 0.0).then(|| Series::points(label, points))
        })
    }
}

pub(super) struct Rollbacks {
    pub episodes: Vec<Episode>,
    lengths: Histograms,
    cascades: Histograms,
    iterations: Histograms,
    /// The victim's group, the culprit's group, and the rollbacks.
    blame: Vec<(usize, usize, f64)>,
    lps_per_group: usize,
    groups: usize,
}

impl Rollbacks {
    pub fn read(folder: &Path, lps: usize) -> Result<Self> {
        let (mut blame, mut lps_per_group) = (Vec::new(), 1);
        let names = ["culprit", "victim", "lps_per_group", "rollbacks"];
        each_row(&folder.join("blame.csv"), Columns::Named(&names), MOST_ROWS, |row| {
            let [culprit, victim, size, rollbacks] = row.numbers()?;
            lps_per_group = (size as usize).max(1);
            let group = |lp| index("LP", lp, u32::MAX as usize).map(|lp| lp / lps_per_group);
            blame.push((group(victim)?, group(culprit)?, rollbacks));
            Ok(())
        })?;
        let iterations = folder.join("iterations.csv");
        let iterations = iterations.exists().then(|| Histograms::read(&iterations, "measure"));
        Ok(Self {
            episodes: read_episodes(&folder.join("episodes.csv"))?,
            lengths: Histograms::read(&folder.join("rollback_lengths.csv"), "cause")?,
            cascades: Histograms::read(&folder.join("cascades.csv"), "measure")?,
            iterations: iterations.transpose()?.unwrap_or_default(),
            groups: lps.div_ceil(lps_per_group),
            blame,
            lps_per_group,
        })
    }

    /// The times that a worker gave work back.
    pub fn given_back(&self) -> f64 {
        self.lengths.0.iter().filter(|(cause, _)| cause == "given-back").map(|it| it.1[2]).sum()
    }

    pub fn add_section(&self, page: &mut Page) {
        if self.lengths.0.is_empty() {
            return;
        }
        let causes = [
            ("straggler", "By a straggler"),
            ("antimessage", "By an antimessage"),
            ("given-back", "Given back"),
        ];
        let lengths =
            Chart::new("Rollback lengths", "Length (events undone)", "Rollbacks of each length")
                .caption("Counts are divided by the width of their bin. A power law is straight.");
        let lengths = lengths.log_x().log_y().all_series(self.lengths.densities(&causes));
        page.section("Rollbacks").figure("rollback-lengths", lengths);
        if !self.blame.is_empty() {
            page.figure("blame", self.blame_map());
        }
        if !self.cascades.0.is_empty() {
            let measures = [("size", "Size"), ("depth", "Depth")];
            let chart =
                Chart::new("Cascades", "Size or depth (rollbacks)", "Cascades of each value")
                    .caption(
                        "Size is all the rollbacks that one straggler led to; depth is its longest \
                     chain of rollbacks by antimessage.",
                    );
            let series = self.cascades.densities(&measures);
            page.figure("cascades", chart.log_x().log_y().all_series(series));
        }
    }

    fn blame_map(&self) -> Heatmap {
        let unit = match self.lps_per_group {
            1 => "LP".to_owned(),
            size => format!("group of {size} LPs"),
        };
        Heatmap::new("Who rolls back whom", self.groups, self.blame.iter().copied())
            .labels(format!("Victim ({unit})"), format!("Culprit ({unit})"), "Rollbacks")
            .caption("The culprit sent the straggler or the antimessage. White is none.")
    }

    pub fn iterations_chart(&self) -> Option<Chart> {
        let chart = Chart::new("Iterations of a cycle", "Iterations", "Cycles")
            .caption("A cycle is run again until no border event changes. The first pass counts.")
            .all_series(self.iterations.densities(&[("iterations", "")]));
        (!self.iterations.0.is_empty()).then(|| chart.include_y(0.0))
    }

    /// `second` names the unit of time.
    pub fn add_episodes(&self, page: &mut Page, second: &str) {
        let mut listed: Vec<_> = self.episodes.iter().collect();
        listed.sort_by(|a, b| b.seconds.total_cmp(&a.seconds));
        listed.truncate(EPISODES_LISTED);
        listed.sort_by(|a, b| a.start.total_cmp(&b.start));
        let caption = match self.episodes.len() {
            0 => return,
            1..=EPISODES_LISTED => "Thrashing episodes".to_owned(),
            all => format!("The longest of the {all} thrashing episodes in `episodes.csv`"),
        };
        let (start, length) = (format!("Start ({second})"), format!("Length ({second})"));
        let headings = [&start, &length, "Fall in commit rate", "Events undone", "LPs worst hit"];
        let mut table = Table::new(caption, headings);
        for it in listed {
            let (start, length) = (significant(it.start, 4), significant(it.seconds, 3));
            let fall = percent(1.0 - it.lowest_rate / it.usual_rate);
            table.row([start, length, fall, count(it.rolled_back), it.lps.clone()]);
        }
        page.table(table);
    }
}

fn read_episodes(path: &Path) -> Result<Vec<Episode>> {
    let names = ["start_seconds", "seconds", "usual_rate", "lowest_rate", "rolled_back", "lps"];
    let mut episodes = Vec::new();
    each_row(path, Columns::Named(&names), MOST_ROWS, |row| {
        let [start, seconds, usual_rate, lowest_rate, rolled_back] = row.numbers()?;
        let named = row.text(5).split_whitespace().take(LPS_NAMED);
        let lps = named.map(|lp| format!("{lp:.10}")).collect::<Vec<_>>().join(", ");
        episodes.push(Episode { start, seconds, usual_rate, lowest_rate, rolled_back, lps });
        Ok(())
    })?;
    Ok(episodes)
}
