//! The freeze-and-shift engine against the sequential one.

#[path = "../../models/examples/heat.rs"]
mod heat;
#[path = "automata/rules.rs"]
mod rules;

use backspin_kernel::{
    Control, Data, Engine, Progress, Settings, Simulation, SmallRandom, StopReason, VirtualTime,
};
use backspin_models::{
    automata::{
        Automaton, Cellular, Clock, Neighbourhood, Patch, SitesOf, Timing, Totals,
        contact::{self, ContactProcess},
    },
    freeze_shift::{FreezeShift, Outcome, Phase},
    ising::{self, SiteClockIsing},
    lattice::Site,
};
use backspin_tests::compare::Watcher;
use backspin_tests::compare::{emulated, oracle};
use proptest::prelude::*;
use rules::{Case, Faulty, SEED, cases, seeded, setup, summed};
use std::fmt::Debug;

const PHASES: [&str; 4] = ["auto", "frozen", "1", "7"];

type Samples<O> = Vec<(VirtualTime, O)>;

/// Asserts that the states, clocks and ghosts included, and each LP's samples are the sequential
/// engine's up to the time that the run reached.
#[track_caller]
fn assert_sequential<A, O>(
    model: &Cellular<A, O>,
    settings: &Settings,
    (outcome, samples): &(Outcome<SitesOf<A>>, Samples<O>),
) where
    A: Automaton<Cell: Debug>,
    O: Data + PartialEq + Debug + From<Totals<A::Sums>>,
{
    let (mut settings, mut expected) = (settings.clone().engine(Engine::Sequential), Vec::new());
    settings.end = outcome.summary.committed_time;
    let states = Simulation::new(model, &settings).run(&mut expected).unwrap().states;
    assert_eq!(samples, &expected);
    assert_eq!(outcome.states, states);
    let updates: u64 = states.iter().map(|(_, state)| state.totals().updates).sum();
    assert_eq!(outcome.summary.counters.committed, updates);
}

#[track_caller]
fn checked<A, O>(
    model: &Cellular<A, O>,
    settings: &Settings,
    phase: &str,
) -> (Outcome<SitesOf<A>>, Samples<O>)
where
    A: Automaton<Cell: Debug>,
    O: Data + PartialEq + Debug + From<Totals<A::Sums>>,
{
    let (mut samples, phase, control) = (Vec::new(), phase.parse().unwrap(), Control::default());
    let outcome =
        FreezeShift::new(model).unwrap().with_phase(phase).run(settings, &control, &mut samples);
    let run = (outcome.unwrap(), samples);
    assert_eq!(
        (run.0.summary.stop, run.0.summary.committed_time),
        (StopReason::EndTime, settings.end)
    );
    assert_sequential(model, settings, &run);
    run
}

fn check_against_naive<const WRITES: bool>(case: &Case, phase: &str, workers: u32) {
    let model = case.model::<WRITES>();
    let (outcome, samples) =
        checked(&model, &Settings::until(3.1).seed(SEED).workers(workers), phase);
    let sums = summed(&samples).iter().map(|totals| totals.sums).collect();
    let naive = model.automaton().naive(case.setup.shape, SEED, 3.1);
    assert_eq!((model.cells(&outcome.states).unwrap(), sums), naive);
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn ties_update_together(case in cases(3, |r| 4 * r), phase in 0..4usize, workers in 1..4u32) {
        check_against_naive::<false>(&case, PHASES[phase], workers);
    }

    #[test]
    fn writers_take_turns(case in cases(2, |r| 8 * r + 4), phase in 0..4usize, workers in 1..4u32) {
        check_against_naive::<true>(&case, PHASES[phase], workers);
    }
}

fn ising(shape: &str, layout: &str, sample_every: f64) -> SiteClockIsing {
    let mut parameters = ising::Parameters::new(shape.parse().unwrap(), layout.parse().unwrap());
    (parameters.start, parameters.sample_every) = (ising::Start::Random, sample_every);
    SiteClockIsing::from_parameters(parameters).unwrap()
}

#[test]
fn ising_and_the_contact_process_equal_the_sequential_engine() {
    let settings = Settings::until(12.0).workers(2);
    for (shape, layout) in
        [("97", "3"), ("24x19", "2x3"), ("4x4", "1x1"), ("1x20", "1x2"), ("1", "1")]
    {
        let mut parameters =
            contact::Parameters::new(shape.parse().unwrap(), layout.parse().unwrap());
        (parameters.clock, parameters.density) = (Clock::Site, 0.5);
        let contact = ContactProcess::from_parameters(parameters).unwrap();
        let digests = PHASES.map(|phase| {
            checked(&contact, &settings, phase);
            checked(&ising(shape, layout, 0.3), &settings, phase).0.summary.digest
        });
        assert_eq!(digests, [digests[0]; 4]);
    }
    checked(&ising("8x8", "2x1", 1.0), &Settings::until(0.0), "auto");
}

#[test]
fn sites_wait_rather_than_run_too_many_samples_ahead() {
    let [rare, often] = [1.0, 1e-4].map(|every| {
        checked(&ising("64", "2", every), &Settings::until(2.0), "frozen").0.statistics.phases
    });
    assert!(rare < 5 && often >= 20_000 / 1024, "{rare} and {often} phases");
}

#[test]
fn the_phase_length_bounds_the_steps() {
    let figures =
        |phase| checked(&ising("2000", "2", 1.0), &Settings::until(40.0), phase).0.statistics;
    let (short, long) = (figures("3"), figures("frozen"));
    assert!(short.steps <= 3 * short.phases && long.phases < 5, "{short:?} {long:?}");
    // A step can update no more than the local minima, a third of the sites at the start.
    for figures in [short, long] {
        assert!((0.1..1.0 / 3.0).contains(&figures.utilization), "{figures:?}");
        assert!((0.9..=1.0).contains(&figures.balance), "{figures:?}");
    }
}

#[test]
fn a_stop_ends_at_a_clean_time() {
    let (model, settings) = (ising("24x24", "2x2", 0.5), Settings::until(f64::INFINITY));
    for (phase, after) in PHASES.into_iter().zip([5.0, 5.0, 5.0, 0.0]) {
        let (control, mut last) = (Control::default(), (VirtualTime::ZERO, 0));
        let mut watcher = Watcher::new(|progress: &Progress| {
            let (time, updates) = (progress.gvt, progress.counters.committed);
            assert!(time >= last.0 && updates >= last.1);
            last = (time, updates);
            if time.get() >= after {
                control.stop();
            }
        });
        let engine = FreezeShift::new(&model).unwrap().with_phase(phase.parse().unwrap());
        let outcome = engine.run(&settings, &control, &mut watcher).unwrap();
        let samples = watcher.outputs;
        assert_eq!(
            (outcome.summary.stop, outcome.summary.committed_time),
            (StopReason::Interrupted, last.0)
        );
        assert_sequential(&model, &settings, &(outcome, samples));
    }
}

#[test]
fn a_faulty_rule_gets_the_sequential_engines_error() {
    for (fault, _) in Faulty::ALL {
        let model = Cellular::new(fault, setup("12x12", "2x1")).unwrap();
        let (settings, control, mut samples) =
            (Settings::until(9.0), Control::default(), Vec::new());
        let engine = FreezeShift::new(&model).unwrap().with_phase(Phase::UntilFrozen);
        let result = engine.run(&settings, &control, &mut samples);
        let expected = oracle(&model, &settings);
        assert_eq!(
            (result.unwrap_err(), samples),
            (expected.result.unwrap_err(), expected.outputs)
        );
    }
}

/// Each cell counts its updates, and measuring one count panics.
struct Unmeasurable(u8);

impl Automaton for Unmeasurable {
    type Cell = u8;
    type Sums = i64;

    fn neighbourhood(&self) -> Neighbourhood {
        Neighbourhood::VonNeumann(1)
    }

    fn timing(&self) -> Timing<Self> {
        Timing::Every(1.0)
    }

    fn start(&self, _: Site, _: u64, _: &mut SmallRandom) -> u8 {
        0
    }

    fn update(&self, here: &mut Patch<u8>, _: &mut SmallRandom) {
        here.set(here.cell() + 1);
    }

    fn measure(&self, cell: u8) -> i64 {
        assert!(cell != self.0, "beyond measure");
        cell.into()
    }
}

#[test]
fn a_measure_that_panics_is_an_error() {
    for count in [0, 3] {
        let model = Cellular::new(Unmeasurable(count), setup("16", "2")).unwrap();
        let (engine, settings) = (FreezeShift::new(&model).unwrap(), Settings::until(9.0));
        let error = engine.run(&settings.workers(2), &Control::default(), &mut ()).unwrap_err();
        assert!(error.to_string().ends_with("panicked: beyond measure"), "{error}");
    }
}

#[test]
fn what_it_cannot_run_is_refused_with_the_reason() {
    let settings = Settings::until(1.0);
    let refusal = |model, settings| match FreezeShift::new(&model) {
        Ok(engine) => engine.run(settings, &Control::default(), &mut ()).unwrap_err().to_string(),
        Err(error) => error.to_string(),
    };
    assert!(refusal(ising("15x16", "4x4", 1.0), &settings).contains("must be 4 sites long"));
    let (on_cluster, idle) = (emulated(&settings), settings.clone().workers(0));
    assert!(refusal(ising("16", "2", 1.0), &on_cluster).contains("emulated cluster"));
    assert!(refusal(ising("16", "2", 1.0), &idle).contains("workers is 0"));
    let parameters = contact::Parameters::new("16".parse().unwrap(), "2".parse().unwrap());
    let shared_clock = ContactProcess::from_parameters(parameters).unwrap();
    let refusal = FreezeShift::new(&shared_clock).unwrap_err();
    assert!(refusal.to_string().contains("needs a clock for each site"));
    assert!("0".parse::<Phase>().unwrap_err().to_string().contains("1 or more steps"));
    assert_eq!(PHASES.map(|text| text.parse::<Phase>().unwrap().to_string()), PHASES);
}
