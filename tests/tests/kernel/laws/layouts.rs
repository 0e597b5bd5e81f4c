//! The layout changes a trajectory, but not the distribution of its results.

use super::*;
use crate::support::parameters;
use backspin_models::{
    automata::contact::{self, ContactProcess},
    growth::{self, Growth, SurfaceBuilder},
    ising::{Ising, IsingModel, NFold, Parameters},
};

const RUNS: u64 = 1200;

/// The Kolmogorov-Smirnov distance of two samples, in units in which 1.95 has a chance of 0.001.
fn distance(first: &[f64], second: &[f64]) -> f64 {
    let below = |sample: &[f64], value| sample.partition_point(|&it| it <= value) as f64;
    let gaps = first.iter().chain(second).map(|&it| (below(first, it) - below(second, it)).abs());
    gaps.fold(0.0, f64::max) / (2.0 * RUNS as f64).sqrt()
}

/// `result` takes a layout, a factor on one parameter, and a seed. The factor `wrong` must show, or
/// the test could not fail.
#[track_caller]
fn assert_same_for_every_layout(wrong: f64, result: impl Fn([u32; 2], f64, u64) -> f64) {
    let sample = |layout, factor, set: u64| {
        let mut values: Vec<_> =
            (0..RUNS).map(|run| result(layout, factor, set * RUNS + run)).collect();
        values.sort_by(f64::total_cmp);
        values
    };
    let whole = sample([1, 1], 1.0, 0);
    for (layout, set) in [[2, 1], [4, 4]].into_iter().zip(1..) {
        let distance = distance(&whole, &sample(layout, 1.0, set));
        assert!(distance < 1.95, "{distance} for {layout:?}");
    }
    assert!(distance(&whole, &sample([1, 1], wrong, 3)) > 1.95);
}

fn ising(layout: [u32; 2], temperature: f64, field: f64) -> Parameters {
    let mut parameters = parameters(&[4, 4], &layout);
    (parameters.temperature, parameters.field) = (temperature, field);
    parameters.sample_every = NO_SAMPLES;
    parameters
}

fn flips(start: f64, model: &impl IsingModel, settings: &Settings) -> f64 {
    let states = run_from(start, model, settings).unwrap().states;
    states.iter().map(|(_, state)| model.counts(state).flips as f64).sum()
}

/// The latest power of two at which the n-fold way runs on more than one LP.
const LATE: f64 = (1u64 << 45) as f64;

#[test]
fn ising_by_trials() {
    assert_same_for_every_layout(1.1, |layout, factor, seed| {
        let model = Ising::new(ising(layout, 3.0 * factor, 0.0)).unwrap();
        flips(LATE, &model, &sequential(4.0).seed(seed))
    });
}

#[test]
fn the_nfold_way_on_the_coarsest_clock_that_it_takes() {
    assert_same_for_every_layout(1.1, |layout, factor, seed| {
        let model = NFold::new(ising(layout, 3.0 * factor, 0.0)).unwrap();
        flips(LATE, &model, &sequential(4.0).seed(seed))
    });
}

#[test]
fn nucleation_after_a_wait_of_ten_billion() {
    assert_same_for_every_layout(1.03, |layout, factor, seed| {
        let model = NFold::new(ising(layout, 0.18 * factor, -1.75)).unwrap();
        flips(0.0, &model, &sequential(3e10).seed(seed))
    });
}

#[test]
fn growth() {
    assert_same_for_every_layout(3.0, |layout, factor, seed| {
        let shapes = [[4, 4], layout].map(|sides| Shape::new(&sides).unwrap());
        let mut parameters = growth::Parameters::new(shapes[0], shapes[1]);
        (parameters.ratio, parameters.sample_every) = (8.0 * factor, NO_SAMPLES);
        let model = Growth::new(parameters).unwrap();
        let outcome = run_from(LATE / 8.0, &model, &sequential(2.0).seed(seed)).unwrap();
        let mut builder = SurfaceBuilder::new(&model);
        outcome.states.iter().for_each(|(lp, film)| builder.add(*lp, film));
        builder.finish().observation.width
    });
}

#[test]
fn the_contact_process() {
    assert_same_for_every_layout(1.2, |layout, factor, seed| {
        let shapes = [[4, 4], layout].map(|sides| Shape::new(&sides).unwrap());
        let mut parameters = contact::Parameters::new(shapes[0], shapes[1]);
        (parameters.infection, parameters.sample_every) = (1.6 * factor, NO_SAMPLES);
        let model = ContactProcess::from_parameters(parameters).unwrap();
        let states = run_from(LATE, &model, &sequential(3.0).seed(seed)).unwrap().states;
        states.iter().map(|(_, sites)| sites.totals().sums as f64).sum()
    });
}
