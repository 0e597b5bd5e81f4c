//! Parallel runs of the Ising model give the known values, in equilibrium and on the way there.
//!
//! Each value must lie within four standard errors, and each error must be small.

use crate::support::{modern, parameters};
use backspin_kernel::{Settings, Simulation, VirtualTime, Window};
use backspin_models::{
    ising::{
        Averages, CRITICAL_TEMPERATURE, Counts, Ising, IsingModel, Measurements, Observation,
        Parameters, Rule, Start,
    },
    statistics::Estimate,
};

const STANDARD_ERRORS: f64 = 4.0;

struct Run {
    averages: Averages,
    observations: Vec<Observation>,
    acceptance: f64,
}

/// Runs on two workers. Small lattices are mostly border, and threads would only wait for each
/// other, so those run on the emulated cluster.
fn simulate(parameters: &Parameters, end: f64) -> Run {
    let mut settings = Settings::until(end).workers(2).window(Window::Events(200.0));
    if parameters.shape.site_count() < 2000 {
        settings =
            modern(&settings.window(Window::Events(parameters.shape.site_count().min(100) as f64)));
    }
    let mut outputs: Vec<(VirtualTime, Counts)> = Vec::new();
    let model = Ising::new(parameters.clone()).unwrap();
    let outcome = Simulation::new(&model, &settings).run(&mut outputs).unwrap();
    assert!(outcome.summary.workers == 2 && outcome.summary.counters.remote_messages > 0);
    let mut total = Counts::default();
    outcome.states.iter().for_each(|(_, state)| {
        total += model.counts(state);
    });
    let mut measurements = Measurements::new(Some(end / 20.0));
    let observations = (outputs.into_iter())
        .filter_map(|(time, counts)| measurements.record(parameters, time, counts))
        .collect();
    let acceptance = total.flips as f64 / total.trials as f64;
    Run { averages: measurements.averages(parameters), observations, acceptance }
}

#[track_caller]
fn assert_agrees(Estimate { mean, error, .. }: Estimate, exact: f64, greatest_error: f64) {
    assert!(error <= greatest_error, "{mean} ± {error} is too rough to compare with {exact}");
    assert!((mean - exact).abs() <= STANDARD_ERRORS * error, "{mean} ± {error}, not {exact}");
}

fn at(temperature: f64, sides: &[u32], layout: &[u32]) -> Parameters {
    let mut parameters = parameters(sides, layout);
    parameters.temperature = temperature;
    parameters
}

/// Energy and specific heat from Kaufman's formula for the finite square lattice.
#[test]
fn energy_and_specific_heat_are_kaufmans() {
    let cases = [
        (4, 2.0, -1.755_380_3, 0.605_533, 20_000.0),
        (4, CRITICAL_TEMPERATURE, -1.565_623_8, 0.783_267, 20_000.0),
        (4, 3.0, -1.017_069_6, 0.603_135, 20_000.0),
        (16, CRITICAL_TEMPERATURE, -1.453_064_9, 1.498_705, 10_000.0),
        (32, 3.0, -0.817_309_7, 0.401_382, 2000.0),
    ];
    for (side, temperature, energy, heat, end) in cases {
        let averages = simulate(&at(temperature, &[side, side], &[2, 1]), end).averages;
        assert_agrees(averages.energy, energy, 0.015);
        assert_agrees(averages.specific_heat, heat, 0.08 * heat);
        if side == 16 {
            assert_agrees(averages.binder, 0.6107, 0.015);
        }
    }
}

#[test]
fn the_magnetization_below_the_critical_point_is_onsagers() {
    let averages = simulate(&at(2.0, &[64, 64], &[2, 2]), 1000.0).averages;
    assert_agrees(averages.abs_magnetization, (1.0 - 1f64.sinh().powi(-4)).powf(0.125), 0.004);
    assert_agrees(averages.energy, -1.745_564_6, 0.005);
}

#[test]
fn the_acceptance_of_each_rule_is_that_of_enumeration() {
    for (rule, exact) in [(Rule::Metropolis, 0.146_740), (Rule::Glauber, 0.114_374)] {
        let mut parameters = parameters(&[4, 4], &[2, 1]);
        parameters.rule = rule;
        // Flips come in bursts, which gives a run of this length an error of about 0.0025.
        let acceptance = simulate(&parameters, 30_000.0).acceptance;
        assert!((acceptance - exact).abs() < STANDARD_ERRORS * 0.0025, "{acceptance}");
    }
}

/// The exact energy and magnetization per spin, from every configuration.
fn enumerate(parameters: &Parameters) -> (f64, f64) {
    let Parameters { shape, coupling, field, temperature, .. } = *parameters;
    let (mut weights, mut energies, mut magnetizations) = (0.0, 0.0, 0.0);
    for configuration in 0..1u32 << shape.site_count() {
        let spin = |number: u64| f64::from(configuration >> number & 1) * 2.0 - 1.0;
        let (mut energy, mut magnetization) = (0.0, 0.0);
        for number in 0..shape.site_count() {
            for step in &[[1, 0, 0], [0, 1, 0], [0, 0, 1]][..shape.dimension()] {
                let neighbour = shape.number_of(shape.shifted(shape.site_at(number), *step));
                energy -= coupling * spin(number) * spin(neighbour);
            }
            energy -= field * spin(number);
            magnetization += spin(number);
        }
        let weight = (-energy / temperature).exp();
        weights += weight;
        energies += weight * energy;
        magnetizations += weight * magnetization;
    }
    let norm = weights * shape.site_count() as f64;
    (energies / norm, magnetizations / norm)
}

#[test]
fn fields_antiferromagnets_odd_sides_and_three_dimensions_match_enumeration() {
    assert!((enumerate(&at(3.0, &[4, 4], &[1, 1])).0 + 1.017_069_6).abs() < 1e-7);
    let cases: [(&[u32], &[u32], _, _, _, _); 4] = [
        (&[3, 5], &[1, 2], 3.0, 1.0, 0.4, Rule::Metropolis),
        (&[3, 3], &[3, 1], 1.5, -1.0, -0.8, Rule::Glauber),
        (&[2, 2, 3], &[2, 1, 2], 4.0, 0.7, 0.5, Rule::Glauber),
        (&[11], &[3], 1.0, -0.5, 1.0, Rule::Metropolis),
    ];
    for (sides, layout, temperature, coupling, field, rule) in cases {
        let mut parameters = at(temperature, sides, layout);
        (parameters.coupling, parameters.field, parameters.rule) = (coupling, field, rule);
        let (averages, exact) = (simulate(&parameters, 12_000.0).averages, enumerate(&parameters));
        assert_agrees(averages.energy, exact.0, 0.02);
        assert_agrees(averages.magnetization, exact.1, 0.02);
    }
}

#[test]
fn the_magnetization_decays_at_the_known_rates() {
    const SPINS: u32 = 100_000;
    let cases = [
        (1.0, Rule::Glauber, 1.0 - 1f64.tanh()),
        (0.0, Rule::Metropolis, 2.0),
        (0.0, Rule::Glauber, 1.0),
    ];
    for (coupling, rule, rate) in cases {
        let mut parameters = at(2.0, &[SPINS], &[2000]);
        (parameters.coupling, parameters.rule, parameters.sample_every) = (coupling, rule, 0.5);
        let observations = simulate(&parameters, 2.1).observations;
        assert_eq!(observations.len(), 5);
        // The variance of the mean spin grows towards its equilibrium value, exp(2J/T) / N.
        let error = (f64::exp(coupling) / f64::from(SPINS)).sqrt();
        for (sample, Observation { magnetization, .. }) in (0..).zip(observations) {
            let exact = (-rate * 0.5 * f64::from(sample)).exp();
            assert!((magnetization - exact).abs() < STANDARD_ERRORS * error, "{magnetization}");
        }
    }
}

#[test]
fn at_zero_temperature_the_energy_never_rises_and_a_strong_field_wins() {
    let mut parameters = at(0.0, &[40, 40], &[2, 2]);
    parameters.start = Start::Random;
    let energies: Vec<_> =
        simulate(&parameters, 40.0).observations.iter().map(|it| it.energy).collect();
    assert!(energies.is_sorted_by(|a, b| a >= b) && energies[0] > -0.2 && energies[39] < -1.6);
    (parameters.start, parameters.field) = (Start::Up, -4.5);
    let last = simulate(&parameters, 40.0).observations[39];
    assert_eq!((last.energy, last.magnetization), (-6.5, -1.0));
}
