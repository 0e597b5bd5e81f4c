//! Heap memory inside events, outputs and logged values counts against the memory limit.

use crate::support::{all_engines, modern};
use backspin_kernel::{
    Cancellation, Context, Engine, Error, Logged, LoggedMap, LoggedQueue, LoggedVec, LpId, Model,
    Promise, Settings, SmallRandom, StateSaving, Window, run, state,
};
use backspin_tests::compare::oracle;
use serde::{Deserialize, Serialize};
use std::{any::Any, cell::Cell};

const LOAD_BYTES: usize = 1 << 20;
const LIMIT: u64 = 40 << 20;

thread_local! {
    /// The loads that exist, and the most that there have been. An emulated run has one thread.
    static LOADS: Cell<(i64, i64)> = const { Cell::new((0, 0)) };
}

/// Stands for a large buffer, and counts its copies apart from the kernel.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Load;

impl Load {
    fn new() -> Self {
        LOADS.set((LOADS.get().0 + 1, LOADS.get().1.max(LOADS.get().0 + 1)));
        Self
    }
}

impl Clone for Load {
    fn clone(&self) -> Self {
        Self::new()
    }
}

impl Drop for Load {
    fn drop(&mut self) {
        LOADS.set((LOADS.get().0 - 1, LOADS.get().1));
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Place {
    Event,
    /// In an event that one of many early, empty ones sends.
    Reply,
    /// Each event sends two.
    MultiplyingEvents,
    Output,
    Cell,
    Vector,
    Queue,
    Map,
}

state! {
    #[derive(Clone, Debug, Serialize, Deserialize)]
    struct Yard {
        cell: Logged<Option<Load>>,
        vector: LoggedVec<Option<Load>>,
        queue: LoggedQueue<Option<Load>>,
        map: LoggedMap<u8, Option<Load>>,
    }
}

/// LP 0 is fast, and puts a load in `place` at each alarm. LP 1 is slow, and sends it stragglers.
struct Haulage<const MEASURES: bool> {
    place: Place,
}

impl<const MEASURES: bool> Model for Haulage<MEASURES> {
    type State = Yard;
    type Event = Option<Load>;
    type Output = Option<Load>;
    type Random = SmallRandom;

    fn lp_count(&self) -> u32 {
        2
    }

    fn init(&self, context: &mut Context<Self>) -> Yard {
        context.set_alarm(1.0);
        if self.place == Place::Reply && context.lp() == LpId(0) {
            (0..1000).for_each(|time| context.send(LpId(0), f64::from(time) / 2.0, None));
        }
        let (cell, queue, map) = Default::default();
        Yard { cell, vector: vec![None].into(), queue, map }
    }

    fn on_alarm(&self, yard: &mut Yard, context: &mut Context<Self>) {
        context.set_alarm(1.0);
        if context.lp() == LpId(1) {
            context.add_work(10_000);
            return context.send(LpId(0), 1.5, None);
        }
        let load = Some(Load::new());
        match self.place {
            Place::Event | Place::MultiplyingEvents => context.send(LpId(1), 1.5, load),
            Place::Reply => {}
            Place::Output => context.output(load),
            Place::Cell => *yard.cell = load,
            Place::Vector => yard.vector[0] = load,
            Place::Queue => {
                yard.queue.pop_front();
                yard.queue.push_back(load);
            }
            Place::Map => drop(yard.map.insert(0, load)),
        }
    }

    fn handle(&self, _: &mut Yard, load: &Option<Load>, context: &mut Context<Self>) {
        if self.place == Place::Reply && load.is_none() {
            context.send(context.lp(), 0.1, Some(Load::new()));
        }
        if self.place == Place::MultiplyingEvents {
            (0..2).for_each(|lp| context.send(LpId(lp), 1.5, load.clone()));
        }
    }

    fn heap_bytes(value: &dyn Any) -> usize {
        let is_loaded = value.downcast_ref::<Option<Load>>().is_some_and(Option::is_some);
        if MEASURES && is_loaded { LOAD_BYTES } else { 0 }
    }

    fn promise(&self) -> Promise {
        Promise::Lookahead(1.5)
    }

    fn neighbours(&self, lp: LpId) -> Option<Vec<LpId>> {
        Some(vec![LpId(1 - lp.0)])
    }
}

/// The most memory that loads took during the run, and its rollbacks.
fn peak_bytes<const MEASURES: bool>(place: Place, settings: &Settings) -> (u64, u64) {
    let model = Haulage::<MEASURES> { place };
    let expected = oracle(&model, settings).result.unwrap();
    LOADS.set((0, 0));
    let summary = run(&model, settings).unwrap().summary;
    assert_eq!(summary.digest, expected.digest);
    (LOADS.get().1 as u64 * LOAD_BYTES as u64, summary.counters.rollbacks)
}

#[test]
fn loads_stay_within_the_limit_only_if_the_model_measures_them() {
    use Place::*;
    let base = modern(&Settings::until(500.0).workers(2).window(Window::Off).memory_limit(LIMIT));
    let ways = [
        base.clone().cancellation(Cancellation::Lazy),
        base.clone().state_saving(StateSaving::Copy(2)),
        base.clone().state_saving(StateSaving::Copy(200)),
        base.clone().engine(Engine::Conservative),
        base.clone(),
    ];
    for place in [Event, Reply, Output, Cell, Vector, Queue, Map] {
        assert!(peak_bytes::<false>(place, &base).0 > 10 * LIMIT, "{place:?}");
        let mut rollbacks = 0;
        for settings in &ways {
            let (peak, own) = peak_bytes::<true>(place, settings);
            assert!(peak <= LIMIT, "{peak} bytes in {place:?} under {settings:?}");
            rollbacks += own;
        }
        assert!(rollbacks > 0, "{place:?}");
    }
}

#[test]
fn loads_that_multiply_end_in_the_error_of_the_limit() {
    let model = Haulage::<true> { place: Place::MultiplyingEvents };
    for settings in all_engines(&model, &Settings::until(100.0).workers(2).memory_limit(LIMIT)) {
        let error = run(&model, &settings).unwrap_err();
        let Error::MemoryLimit { limit: LIMIT, time, .. } = error else { panic!("{error}") };
        // 40 loads fit. Their records alone would last for 20 doublings, of 1.5 each.
        assert!((5.0..12.0).contains(&time.get()), "{error} under {settings:?}");
    }
}
