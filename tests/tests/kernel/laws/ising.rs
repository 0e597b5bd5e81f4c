//! Every method of Ising keeps its totals and its ghosts, however cold, hot or late the run.

use super::*;
use crate::support::parameters;
use backspin_kernel::run;
use backspin_models::ising::{
    Counts, Ising, IsingModel, Measurements, NFold, Parameters, Rule, SiteClockIsing, Start,
};

/// Holds the running totals against a recount, which it returns: Σ s and Σ s s′.
#[track_caller]
fn assert_lawful<M: IsingModel>(model: &M, states: &[(LpId, M::State)]) -> [i64; 2] {
    let spins =
        whole(model.lattice(), states, |state, cell| 2 * i64::from(model.is_up(state, cell)) - 1);
    let products = bonds(model.parameters().shape).map(|(a, b)| spins[a] * spins[b]);
    let (recount, mut counts) = ([spins.iter().sum(), products.sum()], Counts::default());
    states.iter().for_each(|(_, state)| counts += model.counts(state));
    assert_eq!([counts.spins, counts.bonds], recount, "{:?}", model.parameters());
    recount
}

/// Also holds each sample to its bounds. Returns the rollbacks.
fn run_lawfully(model: &impl IsingModel, settings: &Settings) -> Result<u64, Error> {
    let (parameters, mut outputs) = (model.parameters(), Vec::new());
    let result = Simulation::new(model, settings).run(&mut outputs);
    let bonds_per_spin = f64::from(parameters.coordination()) / 2.0;
    let most = bonds_per_spin * parameters.coupling.abs() + parameters.field.abs();
    let mut measurements = Measurements::new(None);
    for seen in
        outputs.into_iter().filter_map(|(time, it)| measurements.record(parameters, time, it))
    {
        let is_within =
            seen.energy.abs() <= most * (1.0 + 1e-12) && seen.magnetization.abs() <= 1.0;
        assert!(is_within, "{seen:?} of {parameters:?}");
    }
    let outcome = result?;
    assert_lawful(model, &outcome.states);
    Ok(outcome.summary.counters.rollbacks)
}

fn any_lattice(dice: &mut Dice) -> Parameters {
    let dimension = dice.between(1, 3);
    let (shape, layout) = dice.lattice(dimension, [(12, 4), (6, 3), (4, 2)]);
    let mut parameters = Parameters::new(shape, layout);
    parameters.rule = dice.pick(&[Rule::Metropolis, Rule::Glauber]);
    parameters
}

#[test]
fn at_extreme_parameters() {
    let mut rollbacks = [0; 3];
    for seed in 0..150 {
        let dice = &mut Dice::new(seed);
        let mut parameters = any_lattice(dice);
        parameters.temperature = dice.pick(&[0.0, 1e-300, 0.1, 2.0, 1e100]);
        parameters.coupling = dice.pick(&[1.0, -1.0, 0.0, 1e-300, 1e100, -1e100]);
        parameters.field = dice.pick(&[0.0, 0.0, 2.0, -4.0, 1e-300, -1e100]);
        parameters.start = dice.pick(&[Start::Up, Start::Down, Start::Random]);
        let settings = either_engine(dice, 20.0);
        rollbacks[0] += run_lawfully(&Ising::new(parameters.clone()).unwrap(), &settings).unwrap();
        rollbacks[1] += run_lawfully(&NFold::new(parameters.clone()).unwrap(), &settings).unwrap();
        let by_site = SiteClockIsing::from_parameters(parameters).unwrap();
        rollbacks[2] += run_lawfully(&by_site, &settings).unwrap();
    }
    assert!(rollbacks.iter().all(|&count| count > 100), "{rollbacks:?}");
}

#[test]
fn the_nfold_way_is_right_or_names_the_lost_resolution_however_long_it_waits() {
    let (mut refused, mut late) = (0, 0);
    for seed in 0..300 {
        let dice = &mut Dice::new(seed);
        let mut parameters = any_lattice(dice);
        let coordination = parameters.coordination();
        let wait = dice.scale(1e6, 1e24);
        parameters.field = -dice.pick(&[0.0, 0.3, 0.8]);
        parameters.temperature = 2.0 * (f64::from(coordination) + parameters.field) / wait.ln();
        let end = 60.0 * wait / parameters.shape.site_count() as f64;
        parameters.sample_every = end / 7.0;
        let is_one_lp = parameters.layout.site_count() == 1;
        match run_lawfully(&NFold::new(parameters).unwrap(), &either_engine(dice, end)) {
            Ok(_) => late += u32::from(end > 1e12),
            Err(error) => {
                assert_names_resolution(&error, "--lps 1");
                assert!(end > 1e13 && !is_one_lp, "{error}");
                refused += 1;
            }
        }
    }
    assert!(refused > 50 && late > 20, "{refused} refused, and {late} late ones ran");
}

/// At these times, one flip in some hundreds ties with that of a neighbour.
#[test]
fn neighbours_that_flip_at_the_same_time_keep_the_energy() {
    let mut lost_delays = [0; 2];
    for seed in 0..60 {
        let dice = &mut Dice::new(seed);
        let mut parameters = any_lattice(dice);
        (parameters.temperature, parameters.sample_every) = (10.0, NO_SAMPLES);
        let settings = either_engine(dice, 100.0);
        let trials = Ising::new(parameters.clone()).unwrap();
        let outcome = run_from(2f64.powi(46), &trials, &settings).unwrap();
        assert_lawful(&trials, &outcome.states);
        lost_delays[0] += outcome.summary.counters.lost_delays;
        let nfold = NFold::new(parameters).unwrap();
        let outcome = run_from(2f64.powi(45), &nfold, &settings).unwrap();
        assert_lawful(&nfold, &outcome.states);
        lost_delays[1] += outcome.summary.counters.lost_delays;
    }
    assert!(lost_delays.iter().all(|&count| count > 1000), "{lost_delays:?}");
}

#[test]
fn the_cold_ring_is_refused_on_two_lps_and_right_on_one() {
    let ring = |lps| {
        let mut parameters = parameters(&[8], &[lps]);
        (parameters.temperature, parameters.sample_every) = (0.11, 3e15);
        NFold::new(parameters).unwrap()
    };
    assert_names_resolution(&run(&ring(2), &sequential(3e18)).unwrap_err(), "--lps 1");
    let (model, mut outputs) = (ring(1), Vec::new());
    let summary = Simulation::new(&model, &sequential(3e18)).run(&mut outputs).unwrap().summary;
    assert!(outputs.iter().all(|(_, counts)| counts.bonds == 8));
    // The ring turns over about once for each sample, so this is some four errors.
    let magnetization = outputs.iter().map(|(_, it)| it.spins).sum::<i64>() as f64 / 8000.0;
    assert!(outputs.len() == 1000 && magnetization.abs() < 0.2, "{magnetization}");
    assert!(!summary.counters.has_lost_time_resolution());
}

/// A droplet is critical once it is a square of four. With p = exp(−0.5 / T), which is small, one
/// flipped spin gets a second with the chance 4p, the pair becomes an L with the chance 2p, and the L
/// becomes the square once in three times. So about 6 runs in 100 reverse.
#[test]
fn a_metastable_lattice_reverses_at_the_rate_of_nucleation_or_is_refused() {
    const SEEDS: u64 = 600;
    let (temperature, end) = (0.09, 3e22);
    let lattice = |lps| {
        let mut parameters = parameters(&[16, 16], &[lps, lps]);
        (parameters.temperature, parameters.field) = (temperature, -1.75);
        parameters.sample_every = end;
        NFold::new(parameters).unwrap()
    };
    assert_names_resolution(&run(&lattice(4), &sequential(end)).unwrap_err(), "--lps 1");
    let (model, p) = (lattice(1), (-0.5 / temperature).exp());
    let has_reversed = |&seed: &u64| {
        assert_lawful(&model, &run(&model, &sequential(end).seed(seed)).unwrap().states)[0] < 0
    };
    let reversed = (0..SEEDS).filter(has_reversed).count() as f64;
    let rate = 256.0 * (-4.5 / temperature).exp() * 8.0 * p * p / 3.0;
    let expected = SEEDS as f64 * (1.0 - (-rate * end).exp());
    assert!((reversed - expected).abs() < 4.0 * expected.sqrt(), "{reversed}, not {expected}");
}

#[test]
fn one_lp_may_lose_more_delays_in_a_row_than_the_zero_delay_limit() {
    let mut parameters = parameters(&[48, 48], &[1, 1]);
    (parameters.temperature, parameters.field, parameters.sample_every) = (0.12, -1.5, 1e23);
    let (model, mut base) = (NFold::new(parameters).unwrap(), Settings::until(1e24));
    base.zero_delay_limit = 100;
    for engine in [Engine::Sequential, Engine::TimeWarp] {
        let outcome = run(&model, &base.clone().engine(engine)).unwrap();
        assert_eq!(assert_lawful(&model, &outcome.states)[0], -48 * 48);
    }
}
