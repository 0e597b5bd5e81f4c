//! Time Warp's bound on optimism: the virtual time window.
//!
//! Invariant: the window always includes the time of GVT, so it can never cause a deadlock.

use super::{
    Leash,
    budget::{Budget, Terms},
    density::Density,
};
use crate::{
    Counters, VirtualTime, Window, WindowPolicy,
    key::EventKey,
    telemetry::WindowSize,
    transport::Report,
    window::{AutoWindow, NARROWEST, RoundMeter},
};

/// GVT trails by up to two rounds, so with this many in a window a worker seldom meets its edge.
const ROUNDS_PER_WINDOW: f64 = 4.0;
const FASTEST_PACE: u64 = 8;
/// If events crowd together faster than their density is measured, a worker stops at this many
/// times the events that the whole window should hold.
const CROWDING: f64 = 4.0;

/// The automatic window holds at most this share of the events that a worker's budget pays for. A
/// short budget is then spent near GVT, on the events that are the most likely to commit.
const SHARE_OF_BUDGET: f64 = 0.5;

enum Rule {
    Off,
    Time(f64),
    Events(f64),
    Auto(AutoWindow, RoundMeter),
    Policy(Box<dyn WindowPolicy>, RoundMeter),
}

pub(crate) struct Throttle {
    rule: Rule,
    budget: Budget,
    density: Density,
    workers: f64,
    lps: f64,
    /// The last round's GVT, when results take effect one round late.
    delayed: Option<VirtualTime>,
    /// The events of all LPs in the window.
    capacity: f64,
    started: bool,
}

impl Throttle {
    pub fn new(window: &Window, workers: u32, lps: u32, late_gvt: bool) -> Self {
        let meter = RoundMeter::new(workers, lps);
        let rule = match window {
            Window::Off => Rule::Off,
            Window::Time(span) => Rule::Time(*span),
            Window::Events(events) => Rule::Events(*events),
            Window::Auto => Rule::Auto(AutoWindow::default(), meter),
            Window::Policy { make } => Rule::Policy(make(), meter),
        };
        let terms = if matches!(window, Window::Auto) { Terms::Tight } else { Terms::Loose };
        Self {
            rule,
            budget: Budget::new(terms, workers),
            density: Density::default(),
            workers: f64::from(workers),
            lps: f64::from(lps),
            delayed: late_gvt.then_some(VirtualTime::NEVER),
            capacity: 0.0,
            started: false,
        }
    }

    pub fn advance(&mut self, total: &Report, own: &Counters) -> Leash {
        // The first report has no GVT behind it.
        if std::mem::replace(&mut self.started, true) {
            self.density.observe(total.counters.committed, total.gvt, 2.0 * self.capacity);
        }
        let most_executed = self.budget.advance(&total.counters, own);
        let gvt = total.earliest.time();
        let base = self.delayed.as_mut().map_or(gvt, |last| std::mem::replace(last, gvt).min(gvt));
        let mut is_narrowed = false;
        let (span, events, uncommitted) = match &mut self.rule {
            Rule::Off => (None, None, f64::INFINITY),
            Rule::Time(span) => (Some(*span), self.density.events_in(*span), f64::INFINITY),
            &mut Rule::Events(per_lp) => self.sized_in_events(per_lp),
            Rule::Auto(policy, meter) => {
                let per_lp = policy.next_window(&meter.read(total, total.counters.committed));
                let affordable =
                    SHARE_OF_BUDGET * most_executed.saturating_sub(own.executed) as f64;
                let most_per_lp = affordable.max(NARROWEST) * self.workers / self.lps;
                is_narrowed = most_per_lp < per_lp;
                self.sized_in_events(per_lp.min(most_per_lp))
            }
            Rule::Policy(policy, meter) => {
                let per_lp = policy.next_window(&meter.read(total, total.counters.committed));
                // `max` also turns NaN into 0.
                self.sized_in_events(per_lp.max(0.0).min(f64::from(u32::MAX)))
            }
        };
        self.capacity = events.unwrap_or(0.0).min(f64::from(u32::MAX));
        let pace = events.map_or(f64::INFINITY, |events| events / self.workers / ROUNDS_PER_WINDOW);
        Leash {
            before: span
                .map_or(EventKey::NEVER, |span| EventKey::first_at(base.after(span).next())),
            uncommitted: uncommitted.max(1.0) as u64,
            most_executed,
            is_narrowed,
            pace: (pace as u64).clamp(FASTEST_PACE, Leash::SLOWEST_PACE),
            window: WindowSize { span, events_per_lp: events.map(|events| events / self.lps) },
        }
    }

    /// The span, the events of all LPs in it, and the most that one worker may have uncommitted.
    fn sized_in_events(&self, per_lp: f64) -> (Option<f64>, Option<f64>, f64) {
        let events = per_lp * self.lps;
        match self.density.span_of(events) {
            Some(span) => (Some(span), Some(events), CROWDING * (events + FASTEST_PACE as f64)),
            None => (None, Some(events), events / self.workers),
        }
    }
}
