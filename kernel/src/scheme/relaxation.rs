//! Synchronous relaxation (Lubachevsky and Weiss; Shim and Amar).
//!
//! It is rollback with lazy cancellation and exchange at barriers. In one iteration each worker
//! runs to the end of the cycle; at the barrier only the messages that changed cross over, and
//! each LP rolls back to the first of them.
//!
//! Invariant: a cycle ends exactly when GVT reaches its end, that is when no message within it
//! changed. The budget of executed events stops a wrong chain, so a cycle always ends.

use super::{
    Leash,
    budget::{Budget, Terms},
    density::Density,
};
use crate::{
    Counters, Cycle, VirtualTime, WindowPolicy,
    key::EventKey,
    telemetry::{CycleStatistics, WindowSize},
    transport::Report,
    window::{AutoWindow, RoundMeter},
};

const FIRST_TARGET: f64 = 32.0;
const GREATEST_TARGET: f64 = 262_144.0;
/// The target of events changes by this share of the relative miss in iterations.
const ITERATION_GAIN: f64 = 0.1;
/// A worker with this many times its target cuts the cycle short: the rate of events has jumped.
const OVERRUN: f64 = 8.0;

pub(crate) struct Cycles {
    rule: Cycle,
    budget: Budget,
    feedback: AutoWindow,
    meter: RoundMeter,
    density: Density,
    workers: f64,
    lps: f64,
    /// Events for each worker in a cycle, unless the length is fixed.
    target: f64,
    start: VirtualTime,
    end: VirtualTime,
    iterations: u32,
    /// Events that stood when the cycle began, on all workers and on this one.
    standing: (u64, u64),
    leash: Leash,
    pub(super) statistics: CycleStatistics,
}

fn standing(counters: &Counters) -> u64 {
    counters.executed - counters.rolled_back
}

impl Cycles {
    pub fn new(rule: Cycle, workers: u32, lps: u32) -> Self {
        let terms = if rule == Cycle::Auto { Terms::Tight } else { Terms::Loose };
        Self {
            rule,
            budget: Budget::new(terms, workers),
            feedback: AutoWindow::starting_at(FIRST_TARGET),
            meter: RoundMeter::new(workers, lps),
            density: Density::default(),
            workers: f64::from(workers),
            lps: f64::from(lps),
            target: FIRST_TARGET,
            start: VirtualTime::ZERO,
            end: VirtualTime::ZERO,
            iterations: 0,
            standing: (0, 0),
            leash: Leash::TIGHT,
            statistics: CycleStatistics::default(),
        }
    }

    pub fn annotate(&self, report: &mut Report, next: VirtualTime, own: &Counters) {
        report.busiest = standing(own).saturating_sub(self.standing.1);
        if standing(own) - own.committed >= self.leash.uncommitted {
            report.cut = next;
        }
    }

    pub fn advance(&mut self, total: &Report, own: &Counters) -> Leash {
        let gvt = total.earliest.time();
        self.iterations += 1;
        self.end = self.end.min(total.cut.max(self.start.next()));
        if gvt >= self.end {
            let events = standing(&total.counters);
            if self.end > self.start {
                let mean = events.saturating_sub(self.standing.0) as f64 / self.workers;
                let span = self.end.min(gvt).get() - self.start.get();
                self.statistics.record(self.iterations, mean, total.busiest, span);
            }
            self.density.observe(events, gvt, 4.0 * self.target * self.workers);
            self.retarget(total, events);
            self.begin(gvt, (events, standing(own)));
        }
        self.leash.before = EventKey::first_at(self.end);
        self.leash.most_executed = self.budget.advance(&total.counters, own);
        self.leash
    }

    fn retarget(&mut self, total: &Report, events: u64) {
        self.target = match self.rule {
            Cycle::Events(events) => events,
            Cycle::Iterations(wanted) => {
                let miss = (wanted - f64::from(self.iterations)) / wanted;
                (self.target * (ITERATION_GAIN * miss.max(-4.0)).exp()).clamp(0.1, GREATEST_TARGET)
            }
            Cycle::Auto => {
                self.feedback.next_window(&self.meter.read(total, events)) * self.lps / self.workers
            }
            Cycle::Time(_) | Cycle::Border => self.target,
        };
    }

    fn begin(&mut self, start: VirtualTime, standing: (u64, u64)) {
        let events = (self.target * self.workers).min(f64::from(u32::MAX));
        let (span, events, uncommitted) = match self.rule {
            Cycle::Time(span) => (span, self.density.events_in(span), u64::MAX),
            // Until the density is known, a cycle holds just the events at its start.
            _ => {
                let span = self.density.span_of(events).unwrap_or(0.0);
                (span, Some(events), (OVERRUN * self.target.max(FIRST_TARGET)) as u64)
            }
        };
        (self.start, self.end) = (start, start.after(span).max(start.next()));
        (self.iterations, self.standing) = (0, standing);
        self.leash.uncommitted = uncommitted;
        let events_per_lp = events.map(|events| events / self.lps);
        self.leash.window = WindowSize { span: Some(span), events_per_lp };
    }
}
