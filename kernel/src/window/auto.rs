//! The adaptive window: it climbs the measured rate of committed events.
//!
//! The window is sized in events for each worker, so the time scale of the model does not matter.
//! It first races by factors of two until the workers are neither starved nor swamped. From then
//! on it tries a wider and a narrower window in turn, and moves towards the faster. It never
//! stops trying, and races again when the share of undone events jumps.

use super::{GvtRound, WindowPolicy};

/// In events for each worker.
pub(crate) const NARROWEST: f64 = 2.0;
const WIDEST: f64 = 16_777_216.0;
/// The two windows tried lie this many octaves to either side.
const PROBE: f64 = 0.3;
/// After a change, these rounds still commit what ran under the old window.
const SETTLING_ROUNDS: u32 = 3;
/// A measurement is short while the window is far from the best, and long once it is near.
const MEASURED_ROUNDS: (u32, u32) = (4, 32);
/// A slope of the rate, on log-log axes, that noise seldom reaches.
const STEEP: f64 = 0.35;
/// Of two equally fast windows the one that wastes less is better: it leaves less to undo when a
/// worker stalls. This is the weight of efficiency beside the rate.
const THRIFT: f64 = 0.04;
/// A change this great in the share of undone events means that the load has changed.
const UPHEAVAL: f64 = 0.45;

#[derive(Clone, Copy)]
enum Stage {
    /// With the octaves of the last move.
    Racing(f64),
    /// Measuring on one side, in octaves.
    First(f64),
    /// Measuring on the other side, with the score of the first.
    Second(f64, f64),
}

/// What a few rounds under one window show.
struct Reading {
    score: f64,
    /// The share of the events run that were undone.
    undone: f64,
    /// The share of the time that workers were blocked.
    blocked: f64,
    /// The share of the window that GVT crossed in a round.
    crossed: f64,
}

impl Reading {
    /// The window itself is what workers wait for. If GVT crosses little of it, they wait for a
    /// slow one among them, and a wider window would not help.
    fn is_starved(&self) -> bool {
        self.blocked > 0.05 && self.undone < 0.35 && self.crossed > 0.3
    }

    /// Most work is undone, in a window far wider than the progress that is made.
    fn is_swamped(&self) -> bool {
        self.undone > 0.92 || self.undone > 0.6 && self.crossed < 0.15
    }

    /// The window is so wide that the rate has no slope to lead it back.
    fn is_slack(&self) -> bool {
        self.crossed < 0.06
    }
}

#[derive(Clone)]
pub(crate) struct AutoWindow {
    /// Events for each worker.
    centre: f64,
    stage: Stage,
    rounds: u32,
    measured_rounds: u32,
    sum: GvtRound,
    /// A moving average of the recent slopes.
    trend: f64,
    /// Moving averages of the events undone and run in a round.
    recent: (f64, f64),
    /// The share undone in the last measurement.
    usual_undone: f64,
}

impl Default for AutoWindow {
    fn default() -> Self {
        Self::starting_at(2048.0)
    }
}

impl WindowPolicy for AutoWindow {
    fn next_window(&mut self, round: &GvtRound) -> f64 {
        if self.notices_upheaval(round) {
            *self = Self { recent: self.recent, ..Self::starting_at(self.centre) };
        }
        self.rounds += 1;
        let (settling, measured) = match self.stage {
            Stage::Racing(_) => (1, 2),
            _ => (SETTLING_ROUNDS, self.measured_rounds),
        };
        if self.rounds > settling {
            self.sum.add(round);
        }
        if self.rounds >= settling + measured && self.sum.executed > 0 {
            let reading = self.read(self.rounds - settling, round.workers);
            self.stage = self.next_stage(&reading);
            (self.rounds, self.sum, self.usual_undone) = (0, GvtRound::default(), reading.undone);
        }
        let side = match self.stage {
            Stage::Racing(_) => 0.0,
            Stage::First(side) | Stage::Second(side, _) => side,
        };
        self.centre * side.exp2() * f64::from(round.workers) / f64::from(round.lps)
    }
}

impl AutoWindow {
    pub fn starting_at(events: f64) -> Self {
        Self {
            centre: events,
            stage: Stage::Racing(0.0),
            rounds: 0,
            measured_rounds: MEASURED_ROUNDS.0,
            sum: GvtRound::default(),
            trend: 0.0,
            recent: (0.0, 0.0),
            usual_undone: 0.0,
        }
    }

    fn notices_upheaval(&mut self, round: &GvtRound) -> bool {
        const KEPT: f64 = 0.8;
        let (undone, run) = self.recent;
        self.recent =
            (KEPT * undone + round.rolled_back as f64, KEPT * run + round.executed as f64);
        let change = (self.recent.0 / self.recent.1).min(1.0) - self.usual_undone;
        change.abs() > UPHEAVAL && !matches!(self.stage, Stage::Racing(_))
    }

    fn read(&self, rounds: u32, workers: u32) -> Reading {
        let GvtRound { seconds, executed, rolled_back, times, .. } = self.sum;
        let committed = self.sum.committed.max(1) as f64;
        let efficiency = committed / (committed + rolled_back as f64);
        Reading {
            score: (committed / seconds).ln() + THRIFT * efficiency.ln(),
            undone: (rolled_back as f64 / executed as f64).min(1.0),
            blocked: times.shares().blocked,
            crossed: committed / (f64::from(rounds) * f64::from(workers) * self.centre),
        }
    }

    fn next_stage(&mut self, reading: &Reading) -> Stage {
        match self.stage {
            Stage::Racing(last) => {
                let wanted =
                    if reading.is_swamped() { -1.0 } else { f64::from(reading.is_starved()) };
                let goes_on = wanted * last >= 0.0 && self.shift(wanted);
                if goes_on { Stage::Racing(wanted) } else { Stage::First(-PROBE) }
            }
            Stage::First(side) => Stage::Second(-side, reading.score),
            Stage::Second(side, first) => {
                let slope = (reading.score - first) / (2.0 * side * std::f64::consts::LN_2);
                let pull =
                    if reading.is_swamped() { 1.0 } else { 0.4 * f64::from(reading.is_slack()) };
                self.follow(slope - pull * STEEP);
                // Starting the next pair on this side cancels a steady drift of the rate.
                Stage::First(side)
            }
        }
    }

    fn follow(&mut self, slope: f64) {
        // A clock too coarse for so few rounds gives no slope at all.
        let slope = if slope.is_nan() { 0.0 } else { slope.clamp(-1.0, 1.0) };
        self.trend = (self.trend + slope) / 2.0;
        let is_far = self.trend.abs() > STEEP;
        let rounds = if is_far { self.measured_rounds / 2 } else { self.measured_rounds * 3 / 2 };
        self.measured_rounds = rounds.clamp(MEASURED_ROUNDS.0, MEASURED_ROUNDS.1);
        self.shift(self.trend);
    }

    /// Returns whether the window moved.
    fn shift(&mut self, octaves: f64) -> bool {
        let before = self.centre;
        self.centre = (before * octaves.exp2()).clamp(NARROWEST, WIDEST);
        self.centre != before
    }
}
