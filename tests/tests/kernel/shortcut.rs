//! The shortcut for trials, held against the handler.

use crate::support::{parameters, unbounded};
use backspin_kernel::{
    Context, LoggedVec, LpId, Mersenne, Model, Promise, RandomStream, Settings, Simulation,
    TrialBatch, Trials, VirtualTime,
};
use backspin_models::ising::{Ising, Rule, Start};
use backspin_tests::compare::{
    assert_equal, assert_equal_every_way, difference, every_way, oracle, record,
};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

#[test]
fn the_shortcut_of_ising_does_what_its_handler_does_on_every_kind_of_lattice() {
    let lattices: [(&[u32], &[u32]); 8] = [
        (&[3001], &[2]),
        (&[61, 47], &[1, 2]),
        (&[61, 47], &[2, 1]),
        (&[1, 50, 41], &[1, 1, 2]),
        (&[37, 1, 53], &[2, 1, 1]),
        (&[1, 1, 1500], &[1, 1, 2]),
        (&[13, 17, 19], &[1, 2, 1]),
        (&[3, 4, 200], &[1, 1, 2]),
    ];
    for (sides, layout) in lattices {
        // The two temperatures take the loops for rare and for common flips.
        for (temperature, rule) in [(0.9, Rule::Metropolis), (5.0, Rule::Glauber)] {
            let mut parameters = parameters(sides, layout);
            (parameters.temperature, parameters.rule) = (temperature, rule);
            (parameters.field, parameters.start) = (0.2, Start::Random);
            let model = Ising::new(parameters).unwrap();
            let counters = assert_equal_every_way(&model, &Settings::until(5.0).workers(2));
            assert!(counters.rollbacks > 0, "{sides:?} at {temperature}");
        }
    }
}

#[test]
fn blocks_larger_than_the_cache_run_as_sequentially() {
    for (sides, layout) in [([1000, 900, 1], [1, 2, 1]), ([100, 90, 95], [1, 1, 2])] {
        let model = Ising::new(parameters(&sides, &layout)).unwrap();
        assert_equal(&model, &Settings::until(0.05).workers(2));
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Flaw {
    None,
    MissesADrop,
    TakesTooMany,
}

/// Rain on 16 cells for each of two LPs. A drop on cell 0 splashes on to the other LP.
struct Rain {
    start: f64,
    /// A cell overflows, and the model panics, at this many drops.
    capacity: u32,
    flaw: Flaw,
    by_shortcut: AtomicU64,
}

impl Rain {
    const MEAN_GAP: f64 = 1.0 / 64.0;

    fn new(flaw: Flaw) -> Self {
        Self { start: 0.0, capacity: u32::MAX, flaw, by_shortcut: AtomicU64::new(0) }
    }

    fn cell_of(bits: u64) -> u32 {
        (bits >> 60) as u32
    }

    fn drop_on(&self, cells: &mut LoggedVec<u32>, cell: u32) {
        cells[cell as usize] += 1;
        assert!(cells[cell as usize] < self.capacity, "overflow");
    }
}

impl Model for Rain {
    type State = LoggedVec<u32>;
    type Event = ();
    type Output = u64;
    type Random = Mersenne;

    fn lp_count(&self) -> u32 {
        2
    }

    fn init(&self, context: &mut Context<Self>) -> LoggedVec<u32> {
        context.set_alarm_at(VirtualTime::new(self.start));
        vec![0; 16].into()
    }

    fn handle(&self, cells: &mut LoggedVec<u32>, (): &(), context: &mut Context<Self>) {
        let cell = context.random().below(16) as usize;
        cells[cell] /= 2;
        context.output(cells[cell].into());
    }

    fn on_alarm(&self, cells: &mut LoggedVec<u32>, context: &mut Context<Self>) {
        match Self::cell_of(context.random().bits()) {
            0 => context.send(LpId(1 - context.lp().0), 0.25, ()),
            cell => self.drop_on(cells, cell),
        }
        let gap = Self::MEAN_GAP * context.random().exponential();
        context.set_alarm(gap);
    }

    fn run_trials(&self, cells: &mut LoggedVec<u32>, trials: Trials<Self>) {
        trials.run(Self::MEAN_GAP, Self::cell_of, |batch| {
            let private = batch.targets.iter().take_while(|&&cell| cell != 0);
            let missed = usize::from(self.flaw == Flaw::MissesADrop);
            private.clone().skip(missed).for_each(|&cell| self.drop_on(cells, cell));
            self.by_shortcut.fetch_add(private.clone().count() as u64, Relaxed);
            if self.flaw == Flaw::TakesTooMany { batch.bits.len() + 1 } else { private.count() }
        });
    }

    fn promise(&self) -> Promise {
        Promise::Lookahead(0.25)
    }
}

#[test]
fn a_shortcut_gives_the_sequential_run_though_messages_draw_from_its_stream() {
    let model = Rain::new(Flaw::None);
    let counters = assert_equal_every_way(&model, &Settings::until(100.0).workers(2));
    assert!(counters.rollbacks > 0);
    assert!(model.by_shortcut.load(Relaxed) > counters.committed);
}

#[test]
fn gaps_that_are_lost_in_rounding_go_to_the_handler() {
    // Times here are 2^-8 apart, so one gap in eight rounds to nothing.
    let model = Rain { start: 2f64.powi(44), ..Rain::new(Flaw::None) };
    assert_equal_every_way(&model, &Settings::until(model.start + 50.0).workers(2));
    assert!(model.by_shortcut.load(Relaxed) > 1000);
}

#[test]
fn a_panic_in_the_shortcut_is_reported_at_the_same_event_as_sequentially() {
    let model = Rain { capacity: 45, ..Rain::new(Flaw::None) };
    let base = Settings::until(1000.0).workers(2);
    let expected = oracle(&model, &base);
    assert!(expected.result.clone().unwrap_err().to_string().contains("overflow"));
    for settings in every_way(&model, &base) {
        assert_eq!(difference(&record(&model, &settings), &expected), None, "under {settings:?}");
    }
    assert!(model.by_shortcut.load(Relaxed) > 1000);
}

#[test]
fn the_check_finds_a_shortcut_that_differs_from_its_handler() {
    let check = |flaw| Simulation::new(&Rain::new(flaw), &Settings::until(10.0)).check(1000);
    assert_eq!(check(Flaw::None).unwrap(), 1000);
    for (flaw, words) in [(Flaw::MissesADrop, "another state"), (Flaw::TakesTooMany, "it failed")] {
        let message = check(flaw).unwrap_err().to_string();
        assert!(message.contains(words) && message.contains("`run_trials`"), "{message}");
    }
}

/// LP 0 takes stock at time 1, and sells from time 2 on. LP 1 is slow to deliver to it.
struct Shop {
    delivery: f64,
    opening_stock: u64,
    shortcut: fn(&mut (u64, u64), Trials<Shop>),
}

impl Shop {
    const MEAN_GAP: f64 = 1.0 / 64.0;

    fn assert_equal_after_a_rollback(&self) {
        let [settings, _] = unbounded(&Settings::until(2.75).workers(2));
        assert!(assert_equal(self, &settings).counters.rollbacks > 0);
    }
}

impl Model for Shop {
    /// The stock, and the sales.
    type State = (u64, u64);
    type Event = u64;
    type Output = ();
    type Random = Mersenne;

    fn lp_count(&self) -> u32 {
        2
    }

    fn init(&self, context: &mut Context<Self>) -> (u64, u64) {
        if context.lp() == LpId(0) {
            context.send(LpId(0), 1.0, 0);
            context.set_alarm(2.0);
        } else {
            context.send(LpId(1), 0.25, 0);
        }
        (self.opening_stock, 0)
    }

    fn handle(&self, (stock, _): &mut (u64, u64), goods: &u64, context: &mut Context<Self>) {
        *stock = 2 * *stock + goods;
        if context.lp() == LpId(1) {
            context.add_work(100_000);
            context.send_at(LpId(0), VirtualTime::new(self.delivery), 1000);
        }
    }

    fn on_alarm(&self, (stock, sales): &mut (u64, u64), context: &mut Context<Self>) {
        context.random().bits();
        *sales += 1;
        assert!(sales <= stock, "out of stock");
        let gap = Self::MEAN_GAP * context.random().exponential();
        context.set_alarm(gap);
    }

    fn run_trials(&self, state: &mut (u64, u64), trials: Trials<Self>) {
        (self.shortcut)(state, trials);
    }
}

/// Sells up to `MOST`, and only then looks at the stock.
fn sell_then_check<const MOST: usize>((stock, sales): &mut (u64, u64), trials: Trials<Shop>) {
    let take = |batch: TrialBatch| {
        let taken = batch.bits.len().min(MOST);
        *sales += taken as u64;
        taken
    };
    trials.run(Shop::MEAN_GAP, |_| 0, take);
    assert!(sales <= stock, "out of stock");
}

#[test]
fn a_shortcut_that_panics_after_its_batch_is_undone_whole() {
    let shortcut = sell_then_check::<{ usize::MAX }>;
    Shop { delivery: 0.5, opening_stock: 1, shortcut }.assert_equal_after_a_rollback();
}

#[test]
fn a_shortcut_that_panics_after_its_only_trial_hides_no_straggler() {
    let shortcut = sell_then_check::<1>;
    Shop { delivery: 0.5, opening_stock: 0, shortcut }.assert_equal_after_a_rollback();
}

#[test]
fn a_shortcut_that_panics_while_coasting_gives_way_to_the_handler() {
    let shortcut = |(_, sales): &mut (u64, u64), trials: Trials<Shop>| {
        let take = |batch: TrialBatch| {
            *sales += batch.bits.len() as u64;
            // The straggler cuts the first batch down to this.
            assert_ne!(batch.bits.len(), 1);
            batch.bits.len()
        };
        trials.run(Shop::MEAN_GAP, |_| 0, take);
    };
    Shop { delivery: 2.0 + 1e-9, opening_stock: 1000, shortcut }.assert_equal_after_a_rollback();
}

/// A pointer moves by random steps, and `aim` wrongly reads it.
struct Wheel;

impl Model for Wheel {
    type State = u32;
    type Event = ();
    type Output = ();
    type Random = Mersenne;

    fn lp_count(&self) -> u32 {
        1
    }

    fn init(&self, context: &mut Context<Self>) -> u32 {
        context.set_alarm(1.0);
        0
    }

    fn handle(&self, _: &mut u32, (): &(), _: &mut Context<Self>) {}

    fn on_alarm(&self, pointer: &mut u32, context: &mut Context<Self>) {
        *pointer = pointer.wrapping_add(context.random().bits() as u32);
        let gap = context.random().exponential();
        context.set_alarm(gap);
    }

    fn run_trials(&self, pointer: &mut u32, trials: Trials<Self>) {
        let start = *pointer;
        let take = |batch: TrialBatch| {
            for target in batch.targets {
                *pointer = pointer.wrapping_add(target.wrapping_sub(start));
            }
            batch.targets.len()
        };
        trials.run(1.0, |bits| start.wrapping_add(bits as u32), take);
    }
}

#[test]
fn the_check_finds_an_aim_that_depends_on_the_state() {
    let settings = Settings::until(100.0);
    let message = Simulation::new(&Wheel, &settings).check(1000).unwrap_err().to_string();
    assert!(message.contains("event 17") && message.contains("`aim`"), "{message}");
}
