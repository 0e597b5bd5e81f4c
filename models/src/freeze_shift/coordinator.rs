//! Hands out phases to the worker threads, and commits what all sites have passed.
//!
//! Invariant: no site runs more than a fixed number of samples ahead of the slowest, which bounds
//! the ledgers. A run ends with every update before one time made, and none after it.

use super::{
    FreezeShift, Outcome, Phase, PhaseStatistics,
    block::{Order, Report, Shared, Workspace},
    tiles::{Shares, Tiles},
};
use crate::{
    automata::{Automaton, Cellular, SitesOf, Totals},
    crew::{self, Crew, Line, Run},
    lattice::sample_time,
};
use backspin_kernel::{Control, Digest, Error, LpId, Observer, Progress, Settings, VirtualTime};

/// The most ledger entries of one tile, and of all together.
const MOST_SAMPLES_AHEAD: usize = 1 << 10;
const MOST_ENTRIES: usize = 1 << 21;
/// [`Phase::Auto`] aims at this many updates of each site in a round of shifts: enough to pay for
/// the copying, and few enough that the slowest sites can catch up quickly with a stop.
const UPDATES_PER_ROUND: std::ops::Range<u64> = 16..64;
/// It cuts a phase off after this many steps, in case its first guess was far too long.
const MOST_AUTOMATIC_STEPS: u64 = 1 << 10;

struct Coordinator<'a, A: Automaton, O> {
    model: &'a Cellular<A, O>,
    tiles: &'a Tiles<A>,
    observer: &'a mut dyn Observer<O>,
    /// Each LP's, at the last sample.
    totals: Shares<A>,
    next_sample: u64,
    /// Every update before this time is made.
    floor: VirtualTime,
    /// The latest update or sample.
    latest: VirtualTime,
    /// The end, until a stop or a failure brings it forward.
    limit: VirtualTime,
    /// The first in the kernel's order: by time, LP and site.
    failure: Option<(VirtualTime, LpId, u64, String)>,
    updates: u64,
    lost_waits: u64,
    /// The updates of each phase's busiest worker, summed.
    busiest: u64,
    statistics: PhaseStatistics,
}

pub(super) fn run<A: Automaton, O: From<Totals<A::Sums>>>(
    engine: &FreezeShift<A, O>,
    settings: &Settings,
    control: &Control,
    observer: &mut dyn Observer<O>,
) -> Result<Outcome<SitesOf<A>>, Error> {
    let (model, seed, blocks) = (engine.model, settings.seed, engine.model.lattice().lp_count());
    let whole = Run::start(settings, blocks);
    let (tiles, totals) = Tiles::new(model, engine.geometry.clone(), seed)?;
    let (tiles, sample_every) = (&tiles, model.setup().sample_every);
    let shared = &Shared { dynamics: &model.dynamics, tiles, control, seed, sample_every };
    let mut run = Coordinator {
        model,
        tiles,
        observer,
        totals,
        next_sample: 0,
        floor: VirtualTime::ZERO,
        latest: VirtualTime::ZERO,
        limit: settings.end,
        failure: None,
        updates: 0,
        lost_waits: 0,
        busiest: 0,
        statistics: PhaseStatistics::default(),
    };
    let workers = whole.workers;
    let works = (0..workers).map(|worker| {
        move |line| serve(shared, (worker..blocks).step_by(workers as usize).map(LpId), &line)
    });
    crew::run("freeze-shift", works, |crew| run.run_phases(crew, engine.phase, control))?;
    if let Some((time, lp, _, reason)) = run.failure {
        return Err(Error::Model { lp, time, reason });
    }
    let share = |whole: f64| if whole > 0.0 { run.updates as f64 / whole } else { 0.0 };
    let statistics = PhaseStatistics {
        utilization: share(run.statistics.steps as f64 * model.setup().shape.site_count() as f64),
        balance: share(run.busiest as f64 * f64::from(workers)),
        ..run.statistics
    };
    let states: Vec<_> = ((0..).map(LpId).zip(&run.totals))
        .map(|(lp, &totals)| (lp, tiles.state_of(model, lp, totals)))
        .collect();
    let mut summary = whole.summary(run.limit, run.updates, Digest::of(&states)?);
    summary.counters.lost_delays = run.lost_waits;
    Ok(Outcome { states, summary, statistics })
}

/// Runs `blocks` for each order, until the orders end.
fn serve<A: Automaton>(
    shared: &Shared<A>,
    blocks: impl Iterator<Item = LpId> + Clone,
    line: &Line<Order, Report>,
) -> Option<()> {
    let mut workspace = Workspace::new(shared);
    line.orders.iter().try_for_each(|order| {
        let mut report = Report::new();
        blocks.clone().for_each(|block| workspace.run(block, &order, &mut report));
        line.reports.send(report).ok()
    })
}

impl<A: Automaton, O: From<Totals<A::Sums>>> Coordinator<'_, A, O> {
    /// `None` if a worker is lost.
    fn run_phases(
        &mut self,
        crew: &Crew<Order, Report>,
        phase: Phase,
        control: &Control,
    ) -> Option<()> {
        let (mut lead, steps) = match phase {
            Phase::Auto => (1.0, MOST_AUTOMATIC_STEPS),
            Phase::Steps(steps) => (f64::INFINITY, steps.get()),
            Phase::UntilFrozen => (f64::INFINITY, u64::MAX),
        };
        let (shifts, mut round_start) = (self.tiles.geometry.shifts() as u64, 0);
        self.sample();
        loop {
            let is_stopping = control.is_stopping();
            if is_stopping {
                self.limit = self.limit.min(just_after(self.latest));
            }
            while self.sample_time(0) <= self.floor && self.sample_time(0) < self.limit {
                self.sample();
                if control.is_stopping() {
                    self.limit = self.limit.min(just_after(self.latest));
                }
            }
            let reached = self.floor.min(self.limit);
            self.observer.progress(&Progress::new(reached, crew::counters(self.updates)));
            if self.floor >= self.limit {
                return Some(());
            }
            let (horizon, next_sample) = (self.horizon(lead), self.next_sample);
            let heeds_stop = !is_stopping;
            self.run_phase(
                crew,
                Order { phase: self.statistics.phases, steps, horizon, next_sample, heeds_stop },
            )?;
            if phase == Phase::Auto && self.statistics.phases.is_multiple_of(shifts) {
                lead = tuned(
                    lead,
                    (self.updates - round_start) / self.model.setup().shape.site_count(),
                );
                round_start = self.updates;
            }
        }
    }

    fn horizon(&self, lead: f64) -> VirtualTime {
        let ahead = (MOST_ENTRIES / self.tiles.len()).clamp(1, MOST_SAMPLES_AHEAD);
        let led = VirtualTime::new(self.floor.get() + lead).max(just_after(self.floor));
        led.min(self.sample_time(ahead as u64 - 1)).min(self.limit)
    }

    fn run_phase(&mut self, crew: &Crew<Order, Report>, order: Order) -> Option<()> {
        crew.order(&order)?;
        let (mut steps, mut busiest) = (0, 0);
        self.floor = VirtualTime::NEVER;
        for report in crew.reports()? {
            (steps, busiest) = (report.steps.max(steps), report.updates.max(busiest));
            self.updates += report.updates;
            self.lost_waits += report.lost_waits;
            self.floor = self.floor.min(report.floor);
            self.latest = self.latest.max(report.latest);
            for (time, site, reason) in report.failures {
                let lattice = self.model.lattice();
                let failure = (time, lattice.owner(site), lattice.shape().number_of(site), reason);
                self.failure = self.failure.take().into_iter().chain([failure]).min();
                self.latest = self.latest.max(time);
                self.limit = self.limit.min(just_after(time));
            }
        }
        self.statistics.phases += 1;
        self.statistics.steps += steps;
        self.busiest += busiest;
        Some(())
    }

    /// The time of the next sample, or of one that is `later` samples after it.
    fn sample_time(&self, later: u64) -> VirtualTime {
        sample_time(self.next_sample + later, self.model.setup().sample_every)
    }

    fn sample(&mut self) {
        let time = self.sample_time(0);
        for (lp, totals) in (0..).map(LpId).zip(&mut self.totals) {
            self.tiles.settle(lp, 1, totals);
            self.observer.output(time, (*totals).into());
        }
        self.latest = self.latest.max(time);
        self.next_sample += 1;
    }
}

fn tuned(lead: f64, updates_per_site: u64) -> f64 {
    if updates_per_site < UPDATES_PER_ROUND.start {
        (2.0 * lead).min(1e100)
    } else if updates_per_site >= UPDATES_PER_ROUND.end {
        lead * UPDATES_PER_ROUND.start as f64 / updates_per_site as f64
    } else {
        lead
    }
}

fn just_after(time: VirtualTime) -> VirtualTime {
    VirtualTime::new(time.get().next_up())
}
