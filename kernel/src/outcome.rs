//! What a finished run gives back.

use crate::{Digest, LpId, VirtualTime, telemetry::Telemetry};
use serde::{Deserialize, Serialize};
use std::{fmt, time::Duration};

/// The final states of a run, and what it cost.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Outcome<State> {
    /// Each LP's final state, in order. Under MPI, those of this rank.
    pub states: Vec<(LpId, State)>,
    /// All that does not depend on the model's types.
    pub summary: Summary,
}

impl<State> Outcome<State> {
    /// For an engine outside the kernel.
    pub fn new(states: Vec<(LpId, State)>, summary: Summary) -> Self {
        Self { states, summary }
    }
}

/// How a run ended, and what it cost.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Summary {
    /// Why it ended.
    pub stop: StopReason,
    /// Every event before this time is committed. After [`StopReason::NoEvents`], the time of the last.
    pub committed_time: VirtualTime,
    /// The fingerprint of the trajectory.
    pub digest: Digest,
    /// The counts, including those of the snapshot that the run resumed from.
    pub counters: Counters,
    /// The committed events that came with that snapshot, and cost this run no time.
    pub resumed_events: u64,
    /// The real time that the run took.
    pub wall_time: Duration,
    /// The time on the emulated cluster's clock, if it ran on one.
    pub emulated_seconds: Option<f64>,
    /// The workers that ran it, which are never more than the LPs except under MPI.
    pub workers: u32,
    /// Where the time went.
    pub telemetry: Telemetry,
}

impl Summary {
    /// For an engine outside the kernel, which then sets the other fields. It starts with one
    /// worker, and no events, time or telemetry.
    pub fn new(stop: StopReason, committed_time: VirtualTime, digest: Digest) -> Self {
        Self {
            stop,
            committed_time,
            digest,
            counters: Counters::default(),
            resumed_events: 0,
            wall_time: Duration::ZERO,
            emulated_seconds: None,
            workers: 1,
            telemetry: Telemetry::default(),
        }
    }

    /// The events that this run itself committed in each of its [`seconds`](Self::seconds); 0 if
    /// it took none.
    pub fn commit_rate(&self) -> f64 {
        let events = self.counters.committed.saturating_sub(self.resumed_events);
        if self.seconds() > 0.0 { events as f64 / self.seconds() } else { 0.0 }
    }

    /// The time to judge speed by: emulated on an emulated cluster, otherwise real.
    pub fn seconds(&self) -> f64 {
        self.emulated_seconds.unwrap_or(self.wall_time.as_secs_f64())
    }
}

/// Why a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum StopReason {
    /// Only events at the end time or later were left.
    EndTime,
    /// No event was left.
    NoEvents,
    /// [`Control::stop`](crate::Control::stop) was called.
    Interrupted,
}

impl StopReason {
    /// For a run that goes no further, whose next event would be at `next`.
    pub(crate) fn before(next: VirtualTime, end: VirtualTime) -> Self {
        match next {
            VirtualTime::NEVER => Self::NoEvents,
            _ if next >= end => Self::EndTime,
            _ => Self::Interrupted,
        }
    }

    pub(crate) fn committed_time(
        self,
        last_event: VirtualTime,
        paused_at: VirtualTime,
        end: VirtualTime,
    ) -> VirtualTime {
        match self {
            Self::NoEvents => last_event,
            Self::Interrupted => paused_at,
            Self::EndTime => end,
        }
    }
}

impl fmt::Display for StopReason {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::EndTime => "end-time",
            Self::NoEvents => "no-events",
            Self::Interrupted => "interrupted",
        })
    }
}

/// Exact counts over all workers. At the end, executed = committed + rolled back.
// Checkpoints store these by name, and a count that is added later reads as 0 from an older one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Counters {
    /// Events that are part of the trajectory.
    pub committed: u64,
    /// Events run, whether or not they were undone afterwards.
    pub executed: u64,
    /// Events undone.
    pub rolled_back: u64,
    /// Times that an LP was put back.
    pub rollbacks: u64,
    /// Messages cancelled, within and between workers.
    pub antimessages: u64,
    /// Messages sent between workers, cancelled ones included.
    pub remote_messages: u64,
    /// Computations of global virtual time (GVT).
    pub gvt_rounds: u64,
    /// The most memory that speculation held between two GVT rounds, summed over the workers.
    pub peak_history_bytes: u64,
    /// Delays above zero, in committed events, that were too short to move the time. Each made a
    /// tie where the model had an order. Those of the alarm of a model's only LP do not count.
    pub lost_delays: u64,
    /// Times that a worker ended a GVT round with its budget of executed events spent. The budget
    /// guarantees progress, and commits add to it.
    pub budget_waits: u64,
}

impl Counters {
    /// Committed events as a share of executed ones; 1 if there were none.
    pub fn efficiency(&self) -> f64 {
        if self.executed == 0 { 1.0 } else { self.committed as f64 / self.executed as f64 }
    }

    /// Whether more delays were lost in rounding than chance explains, which puts the order of
    /// events in doubt.
    pub fn has_lost_time_resolution(&self) -> bool {
        // After n events at a steady rate, a time is n mean delays, and is rounded to 2^-52 of
        // itself. So about n² / 2^53 random delays are lost. This allows a hundred times that.
        let events = self.committed as f64;
        let by_chance = 8.0 + 100.0 * events * events * f64::EPSILON / 2.0;
        self.lost_delays as f64 > by_chance.min(events / 1000.0)
    }

    /// Adds the counts of another worker, or of a later part of the run.
    pub(crate) fn add(&mut self, other: &Self) {
        self.committed += other.committed;
        self.executed += other.executed;
        self.rolled_back += other.rolled_back;
        self.rollbacks += other.rollbacks;
        self.antimessages += other.antimessages;
        self.remote_messages += other.remote_messages;
        self.gvt_rounds += other.gvt_rounds;
        self.budget_waits += other.budget_waits;
        self.lost_delays += other.lost_delays;
        self.peak_history_bytes = self.peak_history_bytes.max(other.peak_history_bytes);
    }
}
