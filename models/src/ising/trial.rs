//! The trial method: each LP has one aggregated Poisson stream of trials, and hands each to a
//! random spin (Overeinder, section 5.4).
//!
//! Invariant: a trial draws the same numbers whatever the spins are. So a rollback replays the
//! same trials at the same times, and an LP can foresee its next trial on a border.

use super::{
    Counts, Event, IsingModel, Parameters, Spins,
    flips::FlipTable,
    shortcut,
    stream::{Pick, Stream},
};
use crate::{
    ParameterError,
    lattice::{CellIndex, Decomposition, LpTable},
};
use backspin_kernel::{
    Context, Foresight, LpId, Mersenne, Model, Promise, RandomStream, Trials, VirtualTime,
};
use std::hint::black_box;

/// An LP looks at most this many trials ahead for its next one on a border.
const FORESIGHT: u32 = 4096;

/// The Ising model by the trial method.
#[derive(Clone, Debug)]
pub struct Ising {
    parameters: Parameters,
    lattice: Decomposition,
    rule: FlipTable,
    streams: LpTable<Stream>,
}

impl Model for Ising {
    type State = Spins;
    type Event = Event;
    type Output = Counts;
    type Random = Mersenne;

    fn lp_count(&self) -> u32 {
        self.lattice.lp_count()
    }

    fn init(&self, context: &mut Context<Self>) -> Spins {
        let stream = self.stream(context.lp());
        let state = Spins::new(&self.parameters, &stream.block, context.seed());
        state.sample(0, &self.parameters, context);
        let gap = stream.gap(context.random());
        context.set_alarm(gap);
        state
    }

    /// One trial.
    #[inline(always)]
    fn on_alarm(&self, state: &mut Spins, context: &mut Context<Self>) {
        let stream = self.stream(context.lp());
        let Pick { cell, class, chance, is_interior } =
            stream.pick(&state.spins, context.random().bits());
        let accepted = self.rule.accepts(class, chance);
        state.counts.book(1, self.rule.changes[class].only_if(accepted));
        if accepted {
            if is_interior {
                state.spins[cell.index()] ^= 1;
            } else {
                let site = stream.block.site_in(cell);
                state.flip_copies(&stream.block, site);
                for watcher in self.lattice.watchers(site, context.lp()) {
                    context.send(watcher, 0.0, Event::Flipped(site));
                }
            }
        }
        if self.parameters.work > 0 {
            busy_work(self.parameters.work);
            context.add_work(self.parameters.work);
        }
        let gap = stream.gap(context.random());
        context.set_alarm(gap);
    }

    #[inline(always)]
    fn run_trials(&self, state: &mut Spins, trials: Trials<Self>) {
        if self.parameters.work == 0 {
            shortcut::run(self.stream(trials.lp()), &self.rule, state, trials);
        }
    }

    fn handle(&self, state: &mut Spins, event: &Event, context: &mut Context<Self>) {
        match *event {
            Event::Flipped(site) => state.flip_copies(&self.stream(context.lp()).block, site),
            Event::Sample(index) => state.sample(index, &self.parameters, context),
        }
    }

    fn border_rate(&self) -> Option<f64> {
        Some(self.lattice.border_rate(1.0))
    }

    fn promise(&self) -> Promise {
        Promise::NextSend
    }

    fn neighbours(&self, lp: LpId) -> Option<Vec<LpId>> {
        Some(self.lattice.neighbours(lp))
    }

    fn next_send(&self, _: &Spins, foresight: &mut Foresight<Self>) -> VirtualTime {
        let stream = self.stream(foresight.lp());
        let mut time = foresight.alarm().get();
        for _ in 0..FORESIGHT {
            let (position, _) = stream.block.pick(foresight.random().bits());
            if !stream.block.is_interior(position)
                && self.lattice.is_shared(&stream.block, position)
            {
                break;
            }
            time += stream.gap(foresight.random());
        }
        VirtualTime::new(time)
    }
}

impl Ising {
    /// Checks the parameters and builds the model.
    pub fn new(parameters: Parameters) -> Result<Self, ParameterError> {
        let lattice = parameters.decompose()?;
        let rule = FlipTable::new(&parameters);
        let streams = LpTable::new(lattice.lp_count());
        Ok(Self { parameters, lattice, rule, streams })
    }

    #[inline(always)]
    fn stream(&self, lp: LpId) -> &Stream {
        self.streams.get(lp, |lp| Stream::new(&self.parameters, self.lattice.compute_block(lp)))
    }
}

impl IsingModel for Ising {
    fn parameters(&self) -> &Parameters {
        &self.parameters
    }

    fn lattice(&self) -> &Decomposition {
        &self.lattice
    }

    fn counts(&self, state: &Spins) -> Counts {
        state.counts
    }

    fn is_up(&self, state: &Spins, cell: CellIndex) -> bool {
        state.is_up(cell)
    }
}

/// Evaluates a sine and an exponential `units` times, in a way that the compiler cannot remove.
#[inline(never)]
pub fn busy_work(units: u32) {
    let mut value = 0.5f64;
    for _ in 0..units {
        value = black_box((-value.sin()).exp());
    }
}
