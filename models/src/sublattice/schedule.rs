//! Plans the turns of a run, and books what the workers report.
//!
//! Invariant: at the end of a leg every sublattice has run for the same time, so a sample or a
//! stop sees one instant. Where legs end has no effect on the turns.

use super::{Sublattice, SublatticeModel};
use crate::{crew, lattice::sample_time};
use backspin_kernel::{
    Control, LpId, Observer, Progress, RandomStream, Settings, SmallRandom, VirtualTime,
};
use rand::seq::SliceRandom;
use std::time::{Duration, Instant};

/// A leg has at most about this many turns, and this many events if every site ran at the
/// fastest rate, so that a stop takes effect soon.
const TURNS_PER_LEG: usize = 1024;
const EVENTS_PER_LEG: f64 = 1e8;
const PROGRESS_PERIOD: Duration = Duration::from_millis(200);

/// One sublattice runs for a while.
#[derive(Clone, Copy)]
pub(super) struct Turn {
    pub sublattice: usize,
    pub span: f64,
}

/// Whole cycles, which the workers run with no word from the caller's thread.
#[derive(Clone)]
pub(super) struct Leg {
    pub turns: Vec<Turn>,
    pub end: VirtualTime,
    pub is_sampled: bool,
}

/// What a worker did in a leg.
pub(super) struct Report<Output> {
    pub events: u64,
    pub outputs: Vec<Output>,
}

/// The legs of a run.
pub(super) struct Schedule<'a> {
    control: &'a Control,
    end: VirtualTime,
    cycle_time: f64,
    sample_every: f64,
    longest_leg: f64,
    order: Vec<usize>,
    random: SmallRandom,
    now: VirtualTime,
    samples: u64,
    /// Since the last sample.
    cycles: u64,
}

impl<'a> Schedule<'a> {
    pub fn new<M: SublatticeModel>(
        engine: &Sublattice<M>,
        settings: &Settings,
        control: &'a Control,
    ) -> Self {
        let sites = engine.model.blocks().shape().site_count() as f64;
        Self {
            control,
            end: settings.end,
            cycle_time: engine.cycle_time,
            sample_every: engine.model.sample_every(),
            longest_leg: EVENTS_PER_LEG / (sites * engine.model.fastest_rate()),
            order: (0..engine.sublattices()).collect(),
            random: SmallRandom::for_lp(settings.seed, LpId(u32::MAX)),
            now: VirtualTime::ZERO,
            samples: 0,
            cycles: 0,
        }
    }

    /// The end of the last leg.
    pub fn now(&self) -> VirtualTime {
        self.now
    }
}

impl Iterator for Schedule<'_> {
    type Item = Leg;

    fn next(&mut self) -> Option<Leg> {
        if self.now >= self.end || self.control.is_stopping() {
            return None;
        }
        let last = sample_time(self.samples.saturating_sub(1), self.sample_every).get();
        let due = sample_time(self.samples, self.sample_every);
        let (start, limit, mut turns) = (self.now.get(), due.min(self.end), Vec::new());
        while self.now < limit
            && turns.len() < TURNS_PER_LEG
            && self.now.get() - start < self.longest_leg
        {
            self.cycles += 1;
            let next = VirtualTime::new(last + self.cycles as f64 * self.cycle_time).min(limit);
            let span = next.get() - std::mem::replace(&mut self.now, next).get();
            self.order.shuffle(&mut self.random);
            turns.extend(self.order.iter().map(|&sublattice| Turn { sublattice, span }));
        }
        let is_sampled = self.now == due && due < self.end;
        if is_sampled {
            (self.samples, self.cycles) = (self.samples + 1, 0);
        }
        Some(Leg { turns, end: self.now, is_sampled })
    }
}

/// Passes the workers' reports on to the caller.
pub(super) struct Ledger<'a, Output> {
    observer: &'a mut dyn Observer<Output>,
    last_progress: Option<Instant>,
    pub events: u64,
}

impl<'a, Output> Ledger<'a, Output> {
    pub fn new(observer: &'a mut dyn Observer<Output>) -> Self {
        Self { observer, last_progress: None, events: 0 }
    }

    /// Books every worker's report on the leg that ended at `time`.
    pub fn book(&mut self, time: VirtualTime, reports: Vec<Report<Output>>) {
        for Report { events, outputs } in reports {
            self.events += events;
            outputs.into_iter().for_each(|output| self.observer.output(time, output));
        }
        if self.last_progress.is_none_or(|last| last.elapsed() >= PROGRESS_PERIOD) {
            self.last_progress = Some(Instant::now());
            self.observer.progress(&Progress::new(time, crew::counters(self.events)));
        }
    }
}
