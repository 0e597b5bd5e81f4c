//! The n-fold way against exact values, the trial method and the sequential engine.

use backspin_kernel::{Engine, LpId, Model, RandomStream, Settings, Simulation, run};
use backspin_models::ising::{
    Averages, CRITICAL_TEMPERATURE, Counts, Ising, IsingModel, Measurements, NFold, Observation,
    Parameters, Rule, Start,
};
use backspin_tests::compare::{assert_equal_every_way, emulated, record};

fn parameters(shape: &str, layout: &str, change: impl FnOnce(&mut Parameters)) -> Parameters {
    let mut parameters = Parameters::new(shape.parse().unwrap(), layout.parse().unwrap());
    change(&mut parameters);
    parameters
}

fn nfold(shape: &str, layout: &str, change: impl FnOnce(&mut Parameters)) -> NFold {
    NFold::new(parameters(shape, layout, change)).unwrap()
}

fn sequential(end: f64) -> Settings {
    Settings::until(end).engine(Engine::Sequential)
}

fn observe(model: &impl IsingModel, settings: &Settings) -> (Vec<Observation>, Averages) {
    let (mut measurements, parameters) = (Measurements::new(None), model.parameters());
    let outputs = record(model, settings).outputs.into_iter();
    let series = outputs.filter_map(|(time, it)| measurements.record(parameters, time, it));
    (series.collect(), measurements.averages(parameters))
}

#[test]
fn equilibrium_is_kaufmans_within_four_errors() {
    let exact = [(2.0, -1.7553803), (CRITICAL_TEMPERATURE, -1.5656238), (3.0, -1.0170696)];
    for (temperature, energy) in exact {
        for (rule, layout) in [(Rule::Metropolis, "2x2"), (Rule::Glauber, "1x1")] {
            let model = nfold("4x4", layout, |it| (it.temperature, it.rule) = (temperature, rule));
            let found = observe(&model, &sequential(1e5)).1.energy;
            assert!(found.error < 0.008, "{found:?}");
            assert!((found.mean - energy).abs() < 4.0 * found.error, "{found:?}, not {energy}");
        }
    }
}

#[test]
fn the_flip_rate_is_the_enumerated_acceptance_within_two_percent() {
    for (rule, acceptance) in [(Rule::Metropolis, 0.146740), (Rule::Glauber, 0.114374)] {
        let model = nfold("4x4", "2x1", |it| (it.rule, it.sample_every) = (rule, 1e9));
        let mut total = Counts::default();
        for (_, state) in run(&model, &sequential(3e5)).unwrap().states {
            total += model.counts(&state);
        }
        assert_eq!(total.trials, total.flips);
        let rate = total.flips as f64 / 16.0 / 3e5;
        assert!((rate / acceptance - 1.0).abs() < 0.02, "{rate} under {rule:?}");
    }
}

/// One site to an LP, so that nearly every flip has been moved by a message.
#[test]
fn a_glauber_ring_decays_exponentially() {
    let model = nfold("40000", "40000", |it| (it.rule, it.temperature) = (Rule::Glauber, 3.0));
    let (series, _) = observe(&model, &sequential(3.5));
    assert_eq!(series.len(), 4);
    for (time, seen) in series.iter().enumerate() {
        let exact = (-(1.0 - (2.0f64 / 3.0).tanh()) * time as f64).exp();
        // The variance of m is at most exp(2J/T) / N, so this is four errors.
        assert!((seen.magnetization - exact).abs() < 0.028, "{seen:?}, not {exact}");
    }
}

#[test]
fn kinetics_are_those_of_the_trial_method_within_four_errors() {
    let cases = [
        parameters("24x24", "4x3", |it| (it.temperature, it.field) = (1.8, -1.1)),
        parameters("10x10x11", "2x2x3", |it| (it.rule, it.field) = (Rule::Glauber, -2.7)),
        parameters("23x25", "1x5", |it| (it.coupling, it.field) = (-1.0, 0.6)),
        // Blocks this small often have nothing that can flip, and are woken by a neighbour.
        parameters("24x24", "12x24", |it| (it.temperature, it.start) = (0.0, Start::Random)),
    ];
    for case in cases {
        let (fast, trial) = (NFold::new(case.clone()).unwrap(), Ising::new(case.clone()).unwrap());
        let runs = 60;
        let mut sums = [[0.0; 2]; 6];
        for seed in 0..runs {
            let settings = sequential(3.5).seed(seed);
            let pairs = observe(&fast, &settings).0.into_iter().zip(observe(&trial, &settings).0);
            let gaps = pairs
                .skip(1)
                .flat_map(|(a, b)| [a.energy - b.energy, a.magnetization - b.magnetization]);
            for (sum, gap) in sums.iter_mut().zip(gaps) {
                *sum = [sum[0] + gap / runs as f64, sum[1] + gap * gap / runs as f64];
            }
        }
        for [mean, square] in sums {
            let error = ((square - mean * mean) / (runs - 1) as f64).sqrt();
            assert!(error < 0.03 && mean.abs() < 4.0 * error, "{mean} ± {error} for {case:?}");
        }
    }
}

/// On a ring at T = 0 in a weak downward field, an up spin flips at rate 1 once a neighbour is
/// down, and not before. So it flips its LP's first random number after that instant. A lone down
/// spin may flip up first, so only the runs of up spins between two pairs of down spins count.
#[test]
fn a_flip_keeps_its_random_number_through_a_total_rate_of_zero() {
    let model = nfold("200", "200", |it| {
        (it.temperature, it.field, it.start, it.sample_every) = (0.0, -1.0, Start::Random, 1e9);
    });
    let up = |end: f64| -> Vec<bool> {
        let states = run(&model, &sequential(end)).unwrap().states;
        states.iter().map(|(_, state)| model.counts(state).spins > 0).collect()
    };
    let start = up(1e-12);
    let mut down_at: Vec<f64> = start.iter().map(|&up| if up { f64::MAX } else { 0.0 }).collect();
    for lp in (0..200).cycle().take(200 * 40).filter(|&lp| start[lp]) {
        let wait = <NFold as Model>::Random::for_lp(1, LpId(lp as u32)).exponential();
        down_at[lp] = down_at[(lp + 199) % 200].min(down_at[(lp + 1) % 200]) + wait;
    }
    let ends_at_a_pair = |lp: usize, step: usize| {
        let end = (0..200).map(|steps| (lp + steps * step) % 200).find(|&it| !start[it]).unwrap();
        !start[(end + step) % 200]
    };
    let counts = |&lp: &usize| start[lp] && ends_at_a_pair(lp, 1) && ends_at_a_pair(lp, 199);
    let starts_at_zero = |lp: usize| start[(lp + 199) % 200] && start[(lp + 1) % 200];
    assert!((0..200).filter(counts).any(starts_at_zero), "no spin starts with rate zero");
    for lp in (0..200).filter(counts) {
        assert!(up(down_at[lp] - 1e-9)[lp] && !up(down_at[lp] + 1e-9)[lp], "LP {lp}");
    }
}

#[test]
fn every_engine_gives_the_sequential_run() {
    let models = [
        nfold("12x12", "2x3", |_| {}),
        nfold("5x7", "5x2", |it| (it.rule, it.field, it.work) = (Rule::Glauber, 0.3, 2)),
        nfold("60", "6", |it| it.coupling = -0.7),
        nfold("6x2x5", "3x2x1", |it| (it.temperature, it.field) = (4.5, -0.2)),
        nfold("12x12", "4x4", |it| (it.temperature, it.start) = (0.0, Start::Random)),
    ];
    for model in models {
        let counters = assert_equal_every_way(&model, &Settings::until(10.0).workers(3));
        assert!(counters.rollbacks > 0, "{:?}", model.parameters());
    }
}

#[test]
fn a_frozen_lattice_is_still_sampled() {
    for shape in ["8x8", "1"] {
        let model = nfold(shape, "1", |it| (it.temperature, it.field) = (0.0, 0.5));
        let (series, _) = observe(&model, &Settings::until(5.0));
        assert_eq!(series.iter().map(|it| it.magnetization).collect::<Vec<_>>(), [1.0; 5]);
    }
}

#[test]
fn work_is_charged_for_each_flip() {
    let seconds = |work| {
        let model = nfold("16x16", "1x1", |it| it.work = work);
        run(&model, &emulated(&Settings::until(20.0))).unwrap().summary.seconds()
    };
    assert!(seconds(50) > 2.0 * seconds(0));
}

#[test]
fn the_conservative_engine_is_refused_with_the_reason() {
    let (model, settings) = (nfold("8x8", "2x1", |_| {}), Settings::until(1.0));
    let refusal = Simulation::new(&model, &settings.engine(Engine::Conservative)).validate();
    assert!(refusal.unwrap_err().to_string().contains("no lookahead"));
}
