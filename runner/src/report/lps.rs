//! `lps.csv`: how the work is spread over the LPs, found in one pass.

use super::{
    files::{Columns, each_row, index},
    words::{count, percent},
};
use crate::{
    Result,
    figure::{Chart, Envelope, Page, Series, Table, Tone},
};
use std::path::Path;

const LISTED: usize = 5;
/// A hot LP has this many times the events of the mean other LP, and this share of all events or
/// half of what one worker should have.
const HOT_RATIO: f64 = 2.5;
const HOT_SHARE: f64 = 0.05;
/// With fewer events, an LP may be ahead by chance.
const HOT_EVENTS: f64 = 200.0;

#[derive(Clone, Copy)]
pub(super) struct Lp {
    pub id: usize,
    pub worker: usize,
    pub events: f64,
    rolled_back: f64,
    suffered: f64,
    caused: f64,
}

#[derive(Default)]
pub(super) struct Lps {
    pub count: usize,
    pub events: f64,
    pub events_by_worker: Vec<f64>,
    busiest: Vec<Lp>,
    most_undone: Vec<Lp>,
    most_blamed: Vec<Lp>,
    profile: Envelope,
}

impl Lps {
    pub fn read(folder: &Path, workers: usize) -> Result<Self> {
        let names =
            ["lp", "worker", "committed", "rolled_back", "rollbacks_suffered", "rollbacks_caused"];
        let mut lps = Self { events_by_worker: vec![0.0; workers], ..Self::default() };
        each_row(&folder.join("lps.csv"), Columns::Named(&names), u64::MAX, |row| {
            let [id, worker, events, rolled_back, suffered, caused] = row.numbers()?;
            let (id, worker) =
                (index("LP", id, u32::MAX as usize)?, index("worker", worker, workers)?);
            lps.add(Lp { id, worker, events, rolled_back, suffered, caused });
            Ok(())
        })?;
        Ok(lps)
    }

    fn add(&mut self, lp: Lp) {
        self.count += 1;
        self.events += lp.events;
        self.events_by_worker[lp.worker] += lp.events;
        self.profile.push((lp.id as f64, lp.events));
        rank(&mut self.busiest, lp, |it| it.events);
        rank(&mut self.most_undone, lp, |it| it.rolled_back);
        rank(&mut self.most_blamed, lp, |it| it.caused);
    }

    /// How many times the events of the mean other LP `lp` has.
    pub fn ratio(&self, lp: &Lp) -> f64 {
        lp.events * (self.count as f64 - 1.0) / (self.events - lp.events)
    }

    /// The hot LPs, hottest first.
    pub fn hot(&self) -> impl Iterator<Item = &Lp> {
        let share = HOT_SHARE.min(0.5 / self.events_by_worker.len() as f64);
        let least = HOT_EVENTS.max(share * self.events);
        self.busiest.iter().filter(move |lp| lp.events >= least && self.ratio(lp) >= HOT_RATIO)
    }

    pub fn chart(&self) -> Option<Chart> {
        let draw = if self.count <= 64 { Series::points } else { Series::line };
        let chart = Chart::new("Events of each LP", "LP", "Committed events");
        (self.count > 1).then(|| chart.series(draw("", self.profile.points())).include_y(0.0))
    }

    pub fn add_table(&self, page: &mut Page) {
        let lists = [&self.busiest, &self.most_undone, &self.most_blamed];
        let mut listed: Vec<&Lp> = lists.into_iter().flatten().collect();
        listed.sort_by(|a, b| b.events.total_cmp(&a.events).then(a.id.cmp(&b.id)));
        listed.dedup_by_key(|lp| lp.id);
        if self.count < 2 || listed.is_empty() {
            return;
        }
        let mut table = Table::new(
            "The LPs that ran most, lost most, or caused most rollbacks",
            ["LP", "Worker", "Committed", "Share", "Undone", "Rollbacks", "Rollbacks caused"],
        );
        for lp in listed {
            let [events, undone, suffered, caused] =
                [lp.events, lp.rolled_back, lp.suffered, lp.caused].map(count);
            let (id, worker, share) =
                (lp.id.to_string(), lp.worker.to_string(), percent(lp.events / self.events));
            table.row([id, worker, events, share, undone, suffered, caused]);
            if self.hot().any(|hot| hot.id == lp.id) {
                table.flag(Tone::Warning, "hot");
            }
        }
        page.table(table);
    }
}

/// Keeps `leaders` as the few LPs with the most of `measure`, in order.
fn rank(leaders: &mut Vec<Lp>, lp: Lp, measure: fn(&Lp) -> f64) {
    let place = leaders.partition_point(|leader| measure(leader) >= measure(&lp));
    if place < LISTED && measure(&lp) > 0.0 {
        leaders.insert(place, lp);
        leaders.truncate(LISTED);
    }
}
