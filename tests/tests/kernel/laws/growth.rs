//! Growth loses no atom and keeps its ghosts, however fast the atoms hop or coarse the clock is.

use super::*;
use backspin_models::growth::{Growth, Parameters, Rule, SurfaceBuilder};

fn any_film(dice: &mut Dice) -> Parameters {
    let (shape, layout) = dice.lattice(2, [(8, 4); 3]);
    let mut parameters = Parameters::new(shape, layout);
    parameters.rule = dice.pick(&[Rule::Fractal, Rule::EdgeCorner, Rule::Reversible]);
    parameters.sample_every = NO_SAMPLES;
    parameters
}

#[track_caller]
fn assert_lawful(model: &Growth, states: &[(LpId, <Growth as Model>::State)]) {
    let (shape, mut builder) = (model.parameters().shape, SurfaceBuilder::new(model));
    let heights = whole(model.lattice(), states, |film, cell| film.height(cell));
    states.iter().for_each(|(lp, film)| builder.add(*lp, film));
    let surface = builder.finish();
    let atoms: u64 = heights.iter().map(|&height| u64::from(height)).sum();
    assert_eq!([surface.deposited, surface.atoms], [atoms; 2], "{:?}", model.parameters());
    let mut is_monomer: Vec<bool> = heights.iter().map(|&height| height > 0).collect();
    for (a, b) in bonds(shape) {
        is_monomer[a] &= heights[a] > heights[b];
        is_monomer[b] &= heights[b] > heights[a];
    }
    let monomers = is_monomer.iter().filter(|&&it| it).count() as f64;
    let density = monomers / shape.site_count() as f64;
    assert_eq!(surface.observation.monomer_density, density, "{:?}", model.parameters());
}

#[test]
fn at_extreme_parameters_and_late_times() {
    let (mut rollbacks, mut lost_delays) = (0, 0);
    for seed in 0..120 {
        let dice = &mut Dice::new(seed);
        let mut parameters = any_film(dice);
        parameters.ratio = dice.pick(&[0.0, 1e-300, 1.0, 16.0]);
        (parameters.edge_rate, parameters.corner_rate) =
            dice.pick(&[(0.0, 0.0), (1e-300, 1.0), (1.0, 0.1)]);
        parameters.bond_energy = dice.pick(&[0.0, 0.05, 1e3]);
        parameters.step_edge_barrier = dice.pick(&[0.0, 0.05, 1e3]);
        parameters.temperature = dice.pick(&[0.0, 300.0, 1e6]);
        let start = dice.pick(&[0.0, 2f64.powi(44) / parameters.ratio.max(1.0)]);
        let model = Growth::new(parameters).unwrap();
        let outcome = run_from(start, &model, &either_engine(dice, 4.0)).unwrap();
        assert_lawful(&model, &outcome.states);
        rollbacks += outcome.summary.counters.rollbacks;
        lost_delays += outcome.summary.counters.lost_delays;
    }
    assert!(rollbacks > 100 && lost_delays > 20, "{rollbacks} and {lost_delays}");
}

#[test]
fn hops_that_are_too_fast_for_the_clock_are_refused_unless_there_is_one_lp() {
    let film = |layout: &str| {
        let mut parameters = Parameters::new("8x8".parse().unwrap(), layout.parse().unwrap());
        (parameters.ratio, parameters.sample_every) = (1e3, NO_SAMPLES);
        Growth::new(parameters).unwrap()
    };
    let start = 2f64.powi(38);
    let error = run_from(start, &film("2x2"), &sequential(1.0)).unwrap_err();
    assert_names_resolution(&error, "--lps 1");
    assert_lawful(&film("1x1"), &run_from(start, &film("1x1"), &sequential(1.0)).unwrap().states);
}
