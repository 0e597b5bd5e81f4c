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
    lattice::{Block, CellIndex, Decomposition, LastChange, LpTable, Moment},
    rates::fraction,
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
        let pick @ Pick { cell, class, chance, is_interior } =
            stream.pick(&state.spins, context.random().bits());
        let accepted = self.rule.passes(class, chance)
            && (!self.rule.is_rare(class)
                || self.accepts_rare(&stream.block, pick, state.counts.trials, context.seed()));
        state.counts.book(1, self.rule.changes[class].only_if(accepted));
        if accepted {
            if is_interior {
                state.spins[cell.index()] ^= 1;
            } else {
                let site = stream.block.site_in(cell);
                state.flip_copies(&stream.block, site);
                state.last_flip = LastChange::new(Moment::of(context), cell.0);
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
            Event::Flipped(site) => {
                state.flip_copies(&self.stream(context.lp()).block, site);
                state.mend_tie(self, site, context);
            }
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
        let rule = FlipTable::new(&parameters, lattice.largest_block().site_count().into());
        let streams = LpTable::new(lattice.lp_count(), |lp| {
            Stream::new(&parameters, lattice.compute_block(lp))
        });
        Ok(Self { parameters, lattice, rule, streams })
    }

    #[inline(always)]
    fn stream(&self, lp: LpId) -> &Stream {
        self.streams.get(lp, |lp| Stream::new(&self.parameters, self.lattice.compute_block(lp)))
    }

    /// The second random number is a hash of the seed, the site and the number of the LP's `trial`.
    /// One from the LP's stream would make the numbers that a trial draws depend on the spins.
    #[cold]
    #[inline(never)]
    fn accepts_rare(&self, block: &Block, pick: Pick, trial: u64, seed: u64) -> bool {
        let (shape, site) = (self.parameters.shape, block.site_in(pick.cell));
        let bits = shape.random_bits(site, shape.random_bits(site, seed).wrapping_add(trial));
        self.rule.accepts_rare(pick.class, pick.chance, block.site_count().into(), fraction(bits))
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

#[cfg(test)]
mod tests {
    use super::*;
    use backspin_kernel::{Engine, Settings, run};

    fn ising(shape: &str, layout: &str, temperature: f64) -> Ising {
        let mut parameters = Parameters::new(shape.parse().unwrap(), layout.parse().unwrap());
        parameters.temperature = temperature;
        Ising::new(parameters).unwrap()
    }

    #[test]
    fn the_least_chance_of_a_spin_among_2_to_the_30_flips_it_once_in_22_trials() {
        let model = ising("32768x32768", "1x1", 0.3);
        let block = model.lattice.compute_block(LpId(0));
        let (position, chance) = block.pick(12_345_678 << 34);
        let pick = || Pick { cell: block.cell_at(position), class: 12, chance, is_interior: true };
        assert!(chance == 0 && model.rule.passes(12, chance) && model.rule.is_rare(12));
        let flips = (0..1_000_000).filter(|&trial| model.accepts_rare(&block, pick(), trial, 1));
        // The bound is four standard errors.
        let expected = 1e6 * (-8.0 / 0.3_f64).exp() * 2f64.powi(34);
        assert!((flips.count() as f64 - expected).abs() < 4.0 * expected.sqrt());
    }

    /// A table for enormous blocks takes every flip for rare, and passes many that must fail.
    #[test]
    fn a_rare_flip_is_decided_by_the_handler_and_draws_nothing_from_the_stream() {
        let usual = ising("48x48", "1x2", 2.5);
        let rare = Ising { rule: FlipTable::new(&usual.parameters, 1 << 60), ..usual.clone() };
        for engine in [Engine::Sequential, Engine::TimeWarp, Engine::Conservative] {
            let settings = Settings::until(20.0).workers(2).engine(engine);
            let digest = |model| run(model, &settings).unwrap().summary.digest;
            assert_eq!(digest(&rare), digest(&usual), "{engine}");
        }
    }
}
