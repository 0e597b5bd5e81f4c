//! Where a worker's time goes.
//!
//! Reading a real clock costs as much as several events. So blocked time is measured in full,
//! but of the other steps only a sample is timed, and the busy time is split in the proportions
//! of that sample. An emulated clock is free, and there every step is timed.

use super::Tally;
use crate::{TelemetryLevel, WorkerId, time::WallTime};
use serde::{Deserialize, Serialize};
use std::ops::{Add, Sub};

/// One step in this many is timed. It is prime, so that it keeps in step with nothing else.
const STRIDE: u32 = 61;
/// After a step this long, in seconds, the next is timed too: the clock is cheap beside it.
const SLOW_STEP: f64 = 20e-6;
/// The proportions rest on about this many timed laps.
const LAPS_REMEMBERED: u32 = 256;
/// The bound on a trace, over all workers.
const TRACE_SPANS: usize = 200_000;

/// What a worker is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Activity {
    /// Running events, whether or not they stand.
    Forward,
    /// Undoing events and cancelling messages.
    Rollback,
    /// Sending, receiving, GVT and fossil collection.
    Exchange,
    /// Waiting: for the window, memory, a barrier, a promise, or an event to run.
    Blocked,
}

/// Seconds spent in each [`Activity`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TimeSplit {
    /// See [`Activity::Forward`].
    pub forward: f64,
    /// See [`Activity::Rollback`].
    pub rollback: f64,
    /// See [`Activity::Exchange`].
    pub exchange: f64,
    /// See [`Activity::Blocked`].
    pub blocked: f64,
}

impl TimeSplit {
    /// All four together.
    pub fn total(&self) -> f64 {
        self.forward + self.rollback + self.exchange + self.blocked
    }

    /// Each as a share of the total.
    pub fn shares(&self) -> Self {
        self.scaled(if self.total() > 0.0 { 1.0 / self.total() } else { 0.0 })
    }

    fn scaled(self, factor: f64) -> Self {
        self.zip(self, |seconds, _| seconds * factor)
    }

    fn zip(self, other: Self, join: impl Fn(f64, f64) -> f64) -> Self {
        Self {
            forward: join(self.forward, other.forward),
            rollback: join(self.rollback, other.rollback),
            exchange: join(self.exchange, other.exchange),
            blocked: join(self.blocked, other.blocked),
        }
    }

    fn of(&mut self, activity: Activity) -> &mut f64 {
        match activity {
            Activity::Forward => &mut self.forward,
            Activity::Rollback => &mut self.rollback,
            Activity::Exchange => &mut self.exchange,
            Activity::Blocked => &mut self.blocked,
        }
    }
}

impl Add for TimeSplit {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        self.zip(other, Add::add)
    }
}

impl Sub for TimeSplit {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self.zip(other, Sub::sub)
    }
}

/// A stretch of one activity in a trace.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Span {
    /// Who did it.
    pub worker: WorkerId,
    /// What it did.
    pub activity: Activity,
    /// In seconds since the run began.
    pub start: f64,
    /// In seconds since the run began.
    pub end: f64,
}

pub(crate) struct Stopwatch {
    worker: WorkerId,
    free_clock: bool,
    timing: bool,
    blocked: bool,
    steps_to_skip: u32,
    last_reading: WallTime,
    /// Timed laps: since the last settling if all are timed, and otherwise the recent ones.
    sample: TimeSplit,
    laps: u32,
    times: TimeSplit,
    started: Option<WallTime>,
    trace: Vec<Span>,
    trace_room: usize,
}

impl Stopwatch {
    pub fn new(level: TelemetryLevel, worker: WorkerId, workers: u32, free_clock: bool) -> Self {
        let traced = level == TelemetryLevel::Trace;
        Self {
            worker,
            free_clock,
            timing: false,
            blocked: false,
            steps_to_skip: 0,
            last_reading: WallTime::default(),
            sample: TimeSplit::default(),
            laps: 0,
            times: TimeSplit::default(),
            started: None,
            trace: Vec::new(),
            trace_room: if traced { TRACE_SPANS / workers as usize } else { 0 },
        }
    }

    #[inline]
    pub fn begin_step(&mut self, now: impl FnOnce() -> WallTime) {
        self.timing = self.steps_to_skip == 0;
        if self.timing || self.blocked {
            self.read_at_start(now());
        } else {
            self.steps_to_skip -= 1;
        }
    }

    fn read_at_start(&mut self, now: WallTime) {
        if self.started.is_none() {
            (self.started, self.last_reading) = (Some(now), now);
        }
        // An emulated clock moves between two steps only for a wait or a stall.
        if std::mem::take(&mut self.blocked) || self.free_clock {
            self.times.blocked += now.seconds_since(self.last_reading);
            self.trace(Activity::Blocked, now);
        }
        self.last_reading = now;
        let times_all = self.free_clock || self.trace.len() < self.trace_room;
        self.steps_to_skip = match self.steps_to_skip {
            0 if times_all => 0,
            0 => STRIDE - 1,
            left => left - 1,
        };
    }

    #[inline]
    pub fn is_timing(&self) -> bool {
        self.timing
    }

    /// At most a few microseconds old.
    #[inline]
    pub fn last_reading(&self) -> WallTime {
        self.last_reading
    }

    pub fn lap(&mut self, activity: Activity, now: WallTime) {
        let seconds = now.seconds_since(self.last_reading);
        *self.sample.of(activity) += seconds;
        self.laps += 1;
        if seconds > SLOW_STEP {
            self.steps_to_skip = 0;
        }
        self.trace(activity, now);
        self.last_reading = now;
    }

    pub fn block(&mut self, now: impl FnOnce() -> WallTime) {
        (self.blocked, self.last_reading) = (true, now());
    }

    /// Accounts for all the time up to `now`.
    pub fn settle(&mut self, now: WallTime) -> TimeSplit {
        let elapsed = now.seconds_since(self.started.unwrap_or(now));
        let busy = (elapsed - self.times.total()).max(0.0);
        let sample = Some(self.sample).filter(|sample| sample.total() > 0.0);
        let sample = sample.unwrap_or(TimeSplit { exchange: 1.0, ..TimeSplit::default() });
        self.times = self.times + sample.shares().scaled(busy);
        if self.free_clock {
            self.sample = TimeSplit::default();
        } else if self.laps > LAPS_REMEMBERED {
            self.sample =
                self.sample.scaled(0.5 * f64::from(LAPS_REMEMBERED) / f64::from(self.laps));
            self.laps = LAPS_REMEMBERED / 2;
        }
        self.times
    }

    /// As last settled.
    pub fn times(&self) -> TimeSplit {
        self.times
    }

    pub fn finish(self, tally: &mut Tally) {
        tally.trace_is_truncated = self.trace_room > 0 && self.trace.len() == self.trace_room;
        tally.trace = self.trace;
    }

    #[inline]
    fn trace(&mut self, activity: Activity, now: WallTime) {
        if self.trace.len() < self.trace_room && now > self.last_reading {
            let (worker, start, end) = (self.worker, self.last_reading.0, now.0);
            match self.trace.last_mut() {
                Some(last) if last.activity == activity => last.end = end,
                _ => self.trace.push(Span { worker, activity, start, end }),
            }
        }
    }
}
