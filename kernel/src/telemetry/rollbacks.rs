//! What a worker records about each rollback.

use super::{Findings, Histogram, Tally};
use crate::{
    LpId, Model, TelemetryLevel, WorkerId, placement::LocalLp, plan::Plan, transport::Cascade,
};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use std::cmp::Reverse;

const BLAME_GROUPS: u32 = 128;
/// Each sample of a worker names this many of the LPs that it rolled back most.
const VICTIMS_NAMED: usize = 8;
/// Under MPI a worker counts rollbacks for as many culprits as it has LPs, or for this many.
const FEW_CULPRITS: usize = 1024;

/// The counts of one LP.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LpCounts {
    /// Which LP.
    pub lp: LpId,
    /// Where it ran.
    pub worker: WorkerId,
    /// Its committed events.
    pub events: u64,
    /// Its events that were undone.
    pub rolled_back: u64,
    /// The times that it was rolled back.
    pub rollbacks_suffered: u64,
    /// The times that a message or antimessage of its own rolled an LP back.
    pub rollbacks_caused: u64,
}

/// Rollback lengths, by cause.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RollbackLengths {
    /// A message arrived in the LP's past.
    pub straggler: Histogram,
    /// A message that the LP had run was cancelled.
    pub antimessage: Histogram,
    /// The worker gave work back, to keep within its memory or to pause.
    pub given_back: Histogram,
}

/// How often one LP, or group of consecutive LPs, rolled back another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Blame {
    /// The first LP of the group that sent the straggler or antimessage.
    pub culprit: LpId,
    /// The first LP of the group that rolled back.
    pub victim: LpId,
    /// How often.
    pub rollbacks: u64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Cause {
    Straggler,
    Antimessage,
    GiveBack,
}

pub(crate) struct Rollback {
    pub local: LocalLp,
    pub victim: LpId,
    /// Meaningless for work given back.
    pub culprit: LpId,
    pub undone: u64,
    pub cause: Cause,
    pub cascade: Cascade,
}

#[derive(Clone, Copy, Default)]
struct Suffered {
    rollbacks: u64,
    undone: u64,
    undone_at_last_sample: u64,
}

pub(crate) struct RollbackLog {
    worker: WorkerId,
    enabled: bool,
    cascades: u64,
    /// A power of two.
    lps_per_blame_group: u32,
    suffered: Vec<Suffered>,
    recent_victims: Vec<(LocalLp, LpId)>,
    caused: FxHashMap<LpId, u64>,
    /// In time, every LP of the job may roll this worker back. Beyond this many, it hands their
    /// counts over to the ranks that hold them.
    most_culprits: usize,
    blame: FxHashMap<(LpId, LpId), u64>,
    lengths: RollbackLengths,
    links: Vec<Cascade>,
}

impl RollbackLog {
    pub fn new<M: Model>(plan: &Plan<M>, worker: WorkerId) -> Self {
        let enabled = plan.settings.telemetry != TelemetryLevel::Off;
        let lps = if enabled { plan.placement.lps_of(worker).len() } else { 0 };
        Self {
            worker,
            enabled,
            cascades: 0,
            lps_per_blame_group: plan.model.lp_count().div_ceil(BLAME_GROUPS).next_power_of_two(),
            suffered: vec![Suffered::default(); lps],
            recent_victims: Vec::new(),
            caused: FxHashMap::default(),
            most_culprits: if plan.placement.holds_all() {
                usize::MAX
            } else {
                lps.max(FEW_CULPRITS)
            },
            blame: FxHashMap::default(),
            lengths: RollbackLengths::default(),
            links: Vec::new(),
        }
    }

    /// A name for the cascade that a straggler starts, unique over all workers.
    pub fn new_cascade(&mut self) -> Cascade {
        self.cascades += 1;
        Cascade { id: self.cascades << 16 | u64::from(self.worker.0), depth: 0 }
    }

    pub fn record(&mut self, rollback: Rollback) {
        if !self.enabled {
            return;
        }
        let Rollback { local, victim, culprit, undone, cause, cascade } = rollback;
        let suffered = &mut self.suffered[local.index()];
        if suffered.undone == suffered.undone_at_last_sample {
            self.recent_victims.push((local, victim));
        }
        suffered.rollbacks += 1;
        suffered.undone += undone;
        match cause {
            Cause::GiveBack => return self.lengths.given_back.add(undone, 1),
            Cause::Straggler => self.lengths.straggler.add(undone, 1),
            Cause::Antimessage => self.lengths.antimessage.add(undone, 1),
        }
        if cause == Cause::Antimessage && { cascade.id } != { Cascade::NONE.id } {
            self.links.push(cascade);
        }
        let group = |lp: LpId| LpId(lp.0 & !(self.lps_per_blame_group - 1));
        *self.blame.entry((group(culprit), group(victim))).or_default() += 1;
        if self.lps_per_blame_group > 1 {
            *self.caused.entry(culprit).or_default() += 1;
        }
    }

    /// Cascades cross workers, so only the monitor can measure them.
    pub fn hand_over(&mut self, findings: &mut Findings) {
        findings.cascade_links.append(&mut self.links);
        if self.caused.len() > self.most_culprits {
            findings.caused.extend(self.caused.drain());
        }
    }

    /// The LPs with the most events undone since the last call, and those counts.
    pub fn take_recent_victims(&mut self) -> Vec<(LpId, u64)> {
        let mut victims: Vec<_> = (self.recent_victims.drain(..))
            .map(|(local, lp)| {
                let Suffered { undone, undone_at_last_sample, .. } =
                    &mut self.suffered[local.index()];
                (lp, *undone - std::mem::replace(undone_at_last_sample, *undone))
            })
            .collect();
        if victims.len() > VICTIMS_NAMED {
            victims
                .select_nth_unstable_by_key(VICTIMS_NAMED, |&(lp, undone)| (Reverse(undone), lp));
            victims.truncate(VICTIMS_NAMED);
        }
        victims
    }

    pub fn finish(&mut self, events: Vec<(LpId, u64)>, tally: &mut Tally) {
        tally.lps = (events.into_iter().zip(&self.suffered))
            .map(|((lp, events), suffered)| LpCounts {
                lp,
                worker: self.worker,
                events,
                rolled_back: suffered.undone,
                rollbacks_suffered: suffered.rollbacks,
                rollbacks_caused: 0,
            })
            .collect();
        tally.blame = (self.blame.drain())
            .map(|((culprit, victim), rollbacks)| Blame { culprit, victim, rollbacks })
            .collect();
        tally.caused = match self.lps_per_blame_group {
            1 => tally.blame.iter().map(|blame| (blame.culprit, blame.rollbacks)).collect(),
            _ => self.caused.drain().collect(),
        };
        tally.lps_per_blame_group = self.lps_per_blame_group;
        tally.lengths = std::mem::take(&mut self.lengths);
    }
}
