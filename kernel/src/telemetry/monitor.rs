//! Joins what the workers record into the telemetry of the whole run.

use super::{
    Blame, CycleStatistics, Histogram, LpCounts, RollbackLengths, Span, Telemetry, TimeSplit,
    episodes::EpisodeDetector,
    series::{Reading, Series},
};
use crate::{LpId, transport::Cascade};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// A cascade counts as over once this many newer ones have spread since it last did.
const LIVE_CASCADES: usize = 1 << 13;

/// What workers hand over during the run.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Findings {
    pub readings: Vec<Reading>,
    /// One for each rollback that an antimessage caused.
    pub cascade_links: Vec<Cascade>,
    /// Under MPI, rollbacks by the LP that caused them, on their way to that LP's rank.
    #[serde(skip)]
    pub caused: Vec<(LpId, u64)>,
}

impl Findings {
    pub fn append(&mut self, other: &mut Self) {
        self.readings.append(&mut other.readings);
        self.cascade_links.append(&mut other.cascade_links);
        self.caused.append(&mut other.caused);
    }

    pub fn items(&self) -> usize {
        self.readings.len() + self.cascade_links.len() + self.caused.len()
    }
}

/// What a worker hands over at the end.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Tally {
    pub times: TimeSplit,
    pub lps: Vec<LpCounts>,
    pub caused: Vec<(LpId, u64)>,
    pub blame: Vec<Blame>,
    pub lps_per_blame_group: u32,
    pub lengths: RollbackLengths,
    pub cycles: Option<CycleStatistics>,
    pub trace: Vec<Span>,
    pub trace_is_truncated: bool,
}

/// The antimessage rollbacks of one cascade, and their greatest depth.
type Spread = (u64, u32);

pub(crate) struct Monitor {
    workers: usize,
    series: Series,
    episodes: EpisodeDetector,
    young: FxHashMap<u64, Spread>,
    old: FxHashMap<u64, Spread>,
    sizes: Histogram,
    depths: Histogram,
}

impl Monitor {
    pub fn new(workers: u32) -> Self {
        Self {
            workers: workers as usize,
            series: Series::new(workers as usize),
            episodes: EpisodeDetector::default(),
            young: FxHashMap::default(),
            old: FxHashMap::default(),
            sizes: Histogram::default(),
            depths: Histogram::default(),
        }
    }

    pub fn accept(&mut self, mut findings: Findings) {
        findings.readings.sort_by_key(|reading| (reading.number, reading.sample.worker));
        for instant in findings.readings.chunks_exact(self.workers) {
            self.episodes.push(instant);
            self.series.push(instant.iter().map(|reading| reading.sample).collect());
        }
        for Cascade { id, depth } in findings.cascade_links {
            let spread =
                self.young.entry(id).or_insert_with(|| self.old.remove(&id).unwrap_or_default());
            *spread = (spread.0 + 1, spread.1.max(depth));
            if self.young.len() >= LIVE_CASCADES {
                self.retire_old_cascades();
            }
        }
    }

    fn retire_old_cascades(&mut self) {
        for (_, (rollbacks, depth)) in self.old.drain() {
            self.sizes.add(1 + rollbacks, 1);
            self.depths.add(u64::from(depth), 1);
        }
        std::mem::swap(&mut self.young, &mut self.old);
    }

    /// Takes the tallies in order of worker.
    pub fn finish(mut self, tallies: impl Iterator<Item = Tally>) -> Telemetry {
        self.retire_old_cascades();
        self.retire_old_cascades();
        let mut all = Telemetry::default();
        let (mut caused, mut blame) = (Vec::new(), BTreeMap::new());
        for mut tally in tallies {
            all.times.push(tally.times);
            all.lps.append(&mut tally.lps);
            caused.append(&mut tally.caused);
            for Blame { culprit, victim, rollbacks } in tally.blame {
                *blame.entry((culprit, victim)).or_default() += rollbacks;
            }
            all.lps_per_blame_group = tally.lps_per_blame_group;
            all.rollback_lengths.straggler.merge(&tally.lengths.straggler);
            all.rollback_lengths.antimessage.merge(&tally.lengths.antimessage);
            all.rollback_lengths.given_back.merge(&tally.lengths.given_back);
            all.cycles = tally.cycles;
            all.trace.append(&mut tally.trace);
            all.trace_is_truncated |= tally.trace_is_truncated;
        }
        all.lps.sort_unstable_by_key(|counts| counts.lp);
        caused.into_iter().for_each(|(lp, count)| all.lps[lp.index()].rollbacks_caused += count);
        all.blame = (blame.into_iter())
            .map(|((culprit, victim), rollbacks)| Blame { culprit, victim, rollbacks })
            .collect();
        let contained = all.rollback_lengths.straggler.count().saturating_sub(self.sizes.count());
        self.sizes.add(1, contained);
        self.depths.add(0, contained);
        (all.cascade_sizes, all.cascade_depths) = (self.sizes, self.depths);
        (all.samples, all.episodes) = (self.series.finish(), self.episodes.finish());
        all
    }
}
