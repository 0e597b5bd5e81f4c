//! The check for model authors passes sound models, and finds each way to break the rules.

use backspin_kernel::{
    Context, Control, CopyState, Error, Logged, LoggedQueue, LpId, Mersenne, Model, Settings,
    Simulation, SmallRandom, State, state,
};
use backspin_models::{
    automata::{
        Clock,
        contact::{self, ContactProcess},
    },
    growth::{self, Growth},
    ising::{self, Ising, NFold, SiteClockIsing},
    lattice::Shape,
    phold::Phold,
};
use backspin_tests::warehouse::Warehouse;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::{
    collections::HashMap,
    sync::{
        Arc, Mutex,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    time::Instant,
};

const EVENTS: u64 = 700;

fn check(model: &impl Model) -> Result<u64, Error> {
    Simulation::new(model, &Settings::until(1e6)).check(EVENTS)
}

#[test]
fn every_shipped_model_passes() {
    let (shape, layout): (Shape, Shape) = ("8x8".parse().unwrap(), "2x2".parse().unwrap());
    let mut spins = ising::Parameters::new(shape, layout);
    spins.start = ising::Start::Random;
    assert_eq!(check(&Ising::new(spins.clone()).unwrap()), Ok(EVENTS));
    assert_eq!(check(&NFold::new(spins.clone()).unwrap()), Ok(EVENTS));
    assert_eq!(check(&SiteClockIsing::from_parameters(spins).unwrap()), Ok(EVENTS));
    for rule in [growth::Rule::Fractal, growth::Rule::EdgeCorner, growth::Rule::Reversible] {
        let mut parameters = growth::Parameters::new(shape, layout);
        (parameters.rule, parameters.ratio) = (rule, 30.0);
        assert_eq!(check(&Growth::new(parameters).unwrap()), Ok(EVENTS));
    }
    for clock in [Clock::Lp, Clock::Site] {
        let mut parameters = contact::Parameters::new(shape, layout);
        parameters.clock = clock;
        assert_eq!(check(&ContactProcess::from_parameters(parameters).unwrap()), Ok(EVENTS));
    }
    assert_eq!(check(&Phold::new(16)), Ok(EVENTS));
    assert_eq!(check(&Warehouse::<Mersenne>::new(5)), Ok(EVENTS));
    assert_eq!(check(&Warehouse::<SmallRandom>::new(5)), Ok(EVENTS));
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct Token {
    #[serde(skip)]
    unsaved: u64,
}

/// A token goes round three LPs, a step in each unit of time, and is at LP 0 at time 0.
struct Relay<S: State> {
    init: fn(LpId) -> S,
    step: fn(&mut S, &Token, &mut Context<Self>),
}

impl<S: State> Model for Relay<S> {
    type State = S;
    type Event = Token;
    type Output = u64;
    type Random = SmallRandom;

    fn lp_count(&self) -> u32 {
        3
    }

    fn init(&self, context: &mut Context<Self>) -> S {
        if context.lp() == LpId(0) {
            context.send(LpId(0), 0.0, Token::default());
        }
        (self.init)(context.lp())
    }

    fn handle(&self, state: &mut S, token: &Token, context: &mut Context<Self>) {
        (self.step)(state, token, context);
        context.send(LpId((context.lp().0 + 1) % 3), 1.0, Token { unsaved: 1 });
    }

    fn on_alarm(&self, state: &mut S, context: &mut Context<Self>) {
        (self.step)(state, &Token::default(), context);
    }
}

/// The time of the event that misbehaves.
const BAD_TIME: f64 = 7.0;
const BAD_EVENT: &str = "LP 1 failed at time 7: in its event 3, a message from LP 0: ";

fn is_bad<M: Model>(context: &Context<M>) -> bool {
    context.now().get() == BAD_TIME
}

#[track_caller]
fn assert_blames<S: State>(model: Relay<S>, place: &str, cause: &str) {
    let message = check(&model).expect_err("the fault was missed").to_string();
    assert!(message.starts_with(place) && message.contains(cause), "{message}");
}

#[track_caller]
fn assert_found<S: State + Default>(cause: &str, step: fn(&mut S, &Token, &mut Context<Relay<S>>)) {
    assert_blames(Relay { init: |_| S::default(), step }, BAD_EVENT, cause);
}

#[test]
fn it_counts_what_it_checked_and_leaves_the_callers_control_alone() {
    let model = Relay::<u64> { init: |_| 0, step: |visits, _, _| *visits += 1 };
    let (settings, control) = (Settings::until(10.0), Control::default());
    let check = |events| Simulation::new(&model, &settings).control(&control).check(events);
    assert_eq!((check(4), check(100), control.is_stopping()), (Ok(4), Ok(10), false));
    control.stop();
    assert_eq!(check(100), Ok(0));
}

#[test]
fn a_models_own_failure_is_passed_on() {
    let step: fn(&mut (), &Token, &mut Context<_>) = |_, _, context| context.fail("no stock");
    assert_blames(Relay { init: |_| (), step }, "LP 0 failed at time 0: no stock", "");
}

#[test]
fn a_global_counter_is_found() {
    static COUNTER: AtomicU64 = AtomicU64::new(0);
    assert_found::<u64>("left another state", |state, _, context| {
        if is_bad(context) {
            *state = COUNTER.fetch_add(1, Relaxed);
        }
    });
    assert_found::<()>("sent or output something else", |_, _, context| {
        if is_bad(context) {
            context.output(COUNTER.fetch_add(1, Relaxed));
        }
    });
}

#[test]
fn a_global_that_only_other_lps_write_is_found() {
    static COUNTER: AtomicU64 = AtomicU64::new(0);
    assert_found::<u64>("ran again later, so it is not deterministic", |state, _, context| {
        if context.lp() == LpId(2) {
            COUNTER.fetch_add(1, Relaxed);
        } else if is_bad(context) {
            *state = COUNTER.load(Relaxed);
        }
    });
}

#[test]
fn a_handler_that_fails_only_when_run_again_is_not_deterministic() {
    static COUNTER: AtomicU64 = AtomicU64::new(0);
    assert_found::<()>("it failed when it ran again", |_, _, context| {
        assert!(!is_bad(context) || COUNTER.fetch_add(1, Relaxed) == 0);
    });
}

#[test]
fn an_alarm_is_named_as_one() {
    static COUNTER: AtomicU64 = AtomicU64::new(0);
    let model = Relay::<u64> {
        init: |_| 0,
        step: |state, _, context| match context.now().get() {
            2.0 => context.set_alarm(0.5),
            2.5 => *state = COUNTER.fetch_add(1, Relaxed),
            _ => {}
        },
    };
    assert_blames(model, "LP 2 failed at time 2.5: in its event 2, an alarm", "not deterministic");
}

#[test]
fn the_clock_is_found() {
    static START: std::sync::LazyLock<Instant> = std::sync::LazyLock::new(Instant::now);
    assert_found::<u128>("not deterministic", |state, _, context| {
        if is_bad(context) {
            // Waits for a tick, so that no two readings agree, however coarse the clock is.
            let entered = START.elapsed();
            while START.elapsed() == entered {}
            *state = entered.as_nanos();
        }
    });
}

#[test]
fn the_order_of_a_hash_map_is_found() {
    assert_found::<()>("hash map's order", |_, _, context| {
        if is_bad(context) {
            let map: HashMap<u64, ()> = (0..64).map(|key| (key, ())).collect();
            map.keys().for_each(|&key| context.output(key));
        }
    });
    assert_found::<Logged<HashMap<u64, ()>>>("keep no hash map", |map, _, context| {
        if is_bad(context) {
            map.extend((0..64).map(|key| (key, ())));
        }
    });
}

#[derive(Clone, Default)]
struct Shared(Arc<Mutex<u64>>);

impl Serialize for Shared {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Shared {
    fn deserialize<D: Deserializer<'de>>(source: D) -> Result<Self, D::Error> {
        Mutex::deserialize(source).map(|lock| Self(Arc::new(lock)))
    }
}

state! {
    #[derive(Clone, Default, Serialize, Deserialize)]
    struct Depot {
        shared: Logged<Shared>,
        inbound: LoggedQueue<u8>,
        outbound: LoggedQueue<u8>,
        books: Books,
    }
}

state! {
    #[derive(Clone, Default, Serialize, Deserialize)]
    struct Books {
        #[serde(skip)]
        unsaved: u64,
    }
}

#[test]
fn a_write_behind_a_shared_pointer_and_lock_is_found() {
    assert_found::<Depot>("restore `state.shared`, so a write escaped", |depot, _, context| {
        *depot.shared.0.lock().unwrap() += u64::from(is_bad(context));
    });
}

#[test]
fn a_replaced_or_swapped_container_is_found() {
    assert_found::<Depot>("replaced or swapped", |depot, _, context| {
        depot.inbound.push_back(1);
        if is_bad(context) {
            depot.inbound = depot.inbound.clone();
        }
    });
    assert_found::<Depot>("replaced or swapped", |depot, _, context| {
        if is_bad(context) {
            std::mem::swap(&mut depot.inbound, &mut depot.outbound);
        }
    });
}

#[test]
fn a_skipped_field_is_named_though_no_handler_reads_it() {
    assert_found::<Depot>("`state.books.unsaved` does not survive", |depot, _, context| {
        depot.books.unsaved += u64::from(is_bad(context));
    });
    let model = Relay { init: |lp| Books { unsaved: lp.0.into() }, step: |_, _, _| {} };
    assert_blames(model, "LP 1 failed at time 0: in `init`", "`state.unsaved` does not survive");
}

#[test]
fn a_skipped_field_of_a_plain_value_or_an_event_is_found_when_it_is_read() {
    #[derive(Clone, Copy, Default, Serialize, Deserialize)]
    struct Plain(#[serde(skip)] u64, u8);
    impl CopyState for Plain {}

    assert_found::<Plain>("serialize every field", |plain, _, context| {
        plain.0 += 1;
        if is_bad(context) {
            context.output(plain.0);
        }
    });
    assert_found::<u64>("serialize every field", |state, token, context| {
        if is_bad(context) {
            *state = token.unsaved;
        }
    });
}

#[test]
fn an_init_that_is_not_deterministic_is_found() {
    static COUNTER: AtomicU64 = AtomicU64::new(0);
    let init = |lp| if lp == LpId(2) { COUNTER.fetch_add(1, Relaxed) } else { 0 };
    let model = Relay { init, step: |_, _, _| {} };
    assert_blames(model, "LP 2 failed at time 0: in `init`", "not deterministic");
}
