//! Automata keep their sums and their ghosts, or say that the clock is too coarse for them.

use super::*;
use backspin_kernel::{Control, RandomStream, SmallRandom, run};
use backspin_models::{
    automata::{
        Automaton, Cellular, Clock, Neighbourhood, Patch, Setup, SitesOf, Timing,
        contact::{ContactProcess, Parameters},
    },
    freeze_shift::FreezeShift,
    lattice::Site,
};

/// Holds the running sum against a recount, which it returns.
#[track_caller]
fn assert_lawful<A>(model: &Cellular<A>, states: &[(LpId, SitesOf<A>)]) -> i64
where
    A: Automaton<Cell = bool, Sums = i64>,
{
    let cells = whole(model.lattice(), states, |sites, cell| sites.cell(cell));
    let sum = states.iter().map(|(_, sites)| sites.totals().sums).sum();
    assert_eq!(sum, cells.iter().filter(|&&it| it).count() as i64, "{:?}", model.setup());
    sum
}

#[test]
fn the_contact_process_at_extreme_parameters_and_late_times() {
    let (mut rollbacks, mut lost_delays) = (0, 0);
    for seed in 0..120 {
        let dice = &mut Dice::new(seed);
        let dimension = dice.between(1, 3);
        let (shape, layout) = dice.lattice(dimension, [(12, 4), (6, 3), (4, 2)]);
        let mut parameters = Parameters::new(shape, layout);
        parameters.infection = dice.pick(&[0.0, 1e-300, 3.0, 1e6]);
        parameters.density = dice.pick(&[0.0, 0.5, 1.0]);
        parameters.clock = dice.pick(&[Clock::Lp, Clock::Site]);
        parameters.sample_every = NO_SAMPLES;
        let gap = 1.0 / parameters.infection.max(1.0);
        let is_late = parameters.clock == Clock::Lp && dice.one_in(2);
        let start = if is_late { gap * 2f64.powi(45) } else { 0.0 };
        let model = ContactProcess::from_parameters(parameters).unwrap();
        let outcome = run_from(start, &model, &either_engine(dice, 30.0 * gap)).unwrap();
        assert_lawful(&model, &outcome.states);
        rollbacks += outcome.summary.counters.rollbacks;
        lost_delays += outcome.summary.counters.lost_delays;
    }
    assert!(rollbacks > 100 && lost_delays > 100, "{rollbacks} and {lost_delays}");
}

/// Particles that hop to empty neighbours. They start on every other column.
#[derive(Clone, Debug)]
struct Gas(Timing<Self>);

impl Automaton for Gas {
    type Cell = bool;
    type Sums = i64;
    const WRITES_NEIGHBOURS: bool = true;

    fn neighbourhood(&self) -> Neighbourhood {
        Neighbourhood::VonNeumann(1)
    }

    fn timing(&self) -> Timing<Self> {
        self.0
    }

    fn start(&self, Site([x, ..]): Site, _: u64, _: &mut SmallRandom) -> bool {
        x % 2 == 0
    }

    fn update(&self, here: &mut Patch<bool>, random: &mut SmallRandom) {
        let step = here.offsets()[random.below(4) as usize];
        if here.cell() && !here.at(step) {
            here.set(false);
            here.set_at(step, true);
        }
    }

    fn measure(&self, is_occupied: bool) -> i64 {
        is_occupied.into()
    }
}

fn gas(side: u32, timing: Timing<Gas>, clock: Clock) -> Cellular<Gas> {
    let mut setup = Setup::new(Shape::new(&[side; 2]).unwrap(), "2x2".parse().unwrap());
    (setup.clock, setup.sample_every) = (clock, NO_SAMPLES);
    Cellular::new(Gas(timing), setup).unwrap()
}

#[test]
fn two_lps_that_write_one_site_at_the_same_time_lose_no_particle_in_silence() {
    let (model, mut refused) = (gas(6, Timing::Poisson(1.0), Clock::Lp), 0);
    for seed in 0..100 {
        let dice = &mut Dice::new(seed);
        match run_from(2f64.powi(46), &model, &either_engine(dice, 20.0)) {
            Ok(outcome) => assert_eq!(assert_lawful(&model, &outcome.states), 18),
            Err(error) => {
                assert_names_resolution(&error, "a clock for each site");
                refused += 1;
            }
        }
    }
    assert!((10..90).contains(&refused), "{refused} were refused");
}

#[test]
fn a_site_clock_counts_the_waits_that_it_loses_under_every_engine() {
    let sometimes_short: Timing<Gas> =
        Timing::Wait(|_, _, random| if random.below(2) == 0 { 1e18 } else { 1.0 });
    let (model, base) = (gas(24, sometimes_short, Clock::Site), Settings::until(3.5e18).workers(2));
    let outcome = run(&model, &emulated(&base)).unwrap();
    assert_eq!(assert_lawful(&model, &outcome.states), 288);
    let counters = outcome.summary.counters;
    assert!(counters.rollbacks > 0 && counters.has_lost_time_resolution(), "{counters:?}");
    let shifted = FreezeShift::new(&model).unwrap().run(&base, &Control::default(), &mut ());
    assert_eq!(shifted.unwrap().summary.counters.lost_delays, counters.lost_delays);
}

#[test]
fn a_site_clock_that_loses_every_wait_is_not_called_an_endless_loop() {
    let short_after_the_first: Timing<Gas> =
        Timing::Wait(|_, here, _| if here.now() == 0.0 { 1e18 } else { 1.0 });
    let error = run(&gas(6, short_after_the_first, Clock::Site), &sequential(2e18)).unwrap_err();
    assert_names_resolution(&error, "longer waiting times");
}
