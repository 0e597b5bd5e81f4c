//! Picks a model, its parameters and its layout. Each is sized for a few thousand events.

use super::{Dice, Passed, Trial, mill::Mill};
use crate::{compare::oracle, storms::Storms, warehouse::Warehouse};
use backspin_kernel::{Mersenne, RandomStream, SmallRandom};
use backspin_models::{
    automata::{
        Clock,
        contact::{self, ContactProcess},
    },
    growth::{self, Growth},
    ising::{Ising, NFold, Parameters, Rule, SiteClockIsing, Start},
    lattice::Shape,
    phold::Phold,
};
use std::iter::repeat_n;

const EVENTS: f64 = 2000.0;

type Scenario = fn(&mut Trial) -> Result<Passed, String>;

pub fn run_one(trial: &mut Trial) -> Result<Passed, String> {
    let scenarios: &[Scenario] = &[
        ising,
        roomy_ising,
        nfold,
        cold_nfold,
        site_clock_ising,
        growth,
        contact,
        phold,
        mill,
        storms,
        warehouse::<Mersenne>,
        warehouse::<SmallRandom>,
    ];
    trial.dice.pick(scenarios)(trial)
}

/// A small lattice of `dimension`, and a layout that fits it.
fn lattice(dice: &mut Dice, dimension: u32) -> (Shape, Shape) {
    dice.lattice(dimension, [(60, 8), (14, 4), (6, 2)])
}

/// Also returns the end time.
fn ising_parameters(dice: &mut Dice) -> (Parameters, f64) {
    let dimension = dice.between(1, 3);
    let (shape, layout) = lattice(dice, dimension);
    let end = EVENTS / shape.site_count() as f64;
    (ising_physics(dice, Parameters::new(shape, layout), end), end)
}

fn ising_physics(dice: &mut Dice, mut parameters: Parameters, end: f64) -> Parameters {
    parameters.temperature = dice.pick(&[0.0, 1.0, 2.269, 3.0, 50.0]);
    parameters.coupling = dice.pick(&[1.0, 1.0, -1.0, 0.0]);
    parameters.field = dice.pick(&[0.0, 0.0, -0.7]);
    parameters.rule = dice.pick(&[Rule::Metropolis, Rule::Glauber]);
    parameters.start = dice.pick(&[Start::Up, Start::Down, Start::Random]);
    parameters.sample_every = end * dice.scale(0.03, 1.0);
    parameters
}

fn ising(trial: &mut Trial) -> Result<Passed, String> {
    let (parameters, end) = ising_parameters(&mut trial.dice);
    trial.run("ising", &Ising::new(parameters).map_err(|error| error.to_string())?, end)
}

/// Large blocks send seldom, so they take the shortcut for trials and overtake each other.
fn roomy_ising(trial: &mut Trial) -> Result<Passed, String> {
    let dice = &mut trial.dice;
    let dimension = dice.between(1, 3);
    let (shape, layout) = dice.lattice(dimension, [(1000, 6), (90, 3), (24, 2)]);
    let end = 5.0 * EVENTS / shape.site_count() as f64;
    let model = Ising::new(ising_physics(dice, Parameters::new(shape, layout), end));
    trial.run("roomy ising", &model.map_err(|error| error.to_string())?, end)
}

fn nfold(trial: &mut Trial) -> Result<Passed, String> {
    let (parameters, end) = ising_parameters(&mut trial.dice);
    trial.run("nfold", &NFold::new(parameters).map_err(|error| error.to_string())?, end)
}

/// It lies still for up to 10^9 times as long as a pair of domain walls then takes to meet again.
fn cold_nfold(trial: &mut Trial) -> Result<Passed, String> {
    let dice = &mut trial.dice;
    let dimension = dice.between(1, 2);
    let (shape, layout) = dice.lattice(dimension, [(12, 4), (6, 3), (4, 2)]);
    let mut parameters = Parameters::new(shape, layout);
    let calm = dice.scale(1e3, 1e9);
    parameters.temperature = f64::from(4 * dimension) / calm.ln();
    parameters.rule = dice.pick(&[Rule::Metropolis, Rule::Glauber]);
    let end = 40.0 * calm / shape.site_count() as f64;
    parameters.sample_every = end * dice.scale(0.03, 1.0);
    trial.run("cold nfold", &NFold::new(parameters).map_err(|error| error.to_string())?, end)
}

fn site_clock_ising(trial: &mut Trial) -> Result<Passed, String> {
    let (parameters, end) = ising_parameters(&mut trial.dice);
    let model = SiteClockIsing::from_parameters(parameters).map_err(|error| error.to_string())?;
    trial.run("site-clock ising", &model, end)
}

fn growth(trial: &mut Trial) -> Result<Passed, String> {
    use growth::Rule::{EdgeCorner, Fractal, Reversible};
    let dice = &mut trial.dice;
    let (shape, layout) = lattice(dice, 2);
    let mut parameters = growth::Parameters::new(shape, layout);
    parameters.rule = dice.pick(&[Fractal, EdgeCorner, Reversible]);
    parameters.ratio = dice.scale(1.0, 300.0);
    parameters.corner_rate = dice.pick(&[0.0, 0.1]);
    let end = dice.scale(0.3, 3.0);
    parameters.sample_every = end * dice.scale(0.1, 1.0);
    trial.run("growth", &Growth::new(parameters).map_err(|error| error.to_string())?, end)
}

fn contact(trial: &mut Trial) -> Result<Passed, String> {
    let dice = &mut trial.dice;
    let dimension = dice.between(1, 3);
    let (shape, layout) = lattice(dice, dimension);
    let mut parameters = contact::Parameters::new(shape, layout);
    parameters.clock = dice.pick(&[Clock::Lp, Clock::Site]);
    let end = EVENTS / (parameters.infection * shape.site_count() as f64);
    parameters.sample_every = end * dice.scale(0.03, 1.0);
    let model = ContactProcess::from_parameters(parameters).map_err(|error| error.to_string())?;
    trial.run("contact", &model, end)
}

fn phold(trial: &mut Trial) -> Result<Passed, String> {
    let dice = &mut trial.dice;
    let mut model = Phold::new(dice.between(1, 64));
    model.events_per_lp = dice.between(1, 3);
    model.remote = dice.pick(&[0.05, 0.25, 1.0]);
    model.hot = dice.pick(&[0.0, 0.0, 0.5]);
    (model.lookahead, model.mean) = dice.pick(&[(0.0, 1.0), (0.1, 0.9), (1.0, 0.0)]);
    trial.run("phold", &model, EVENTS / f64::from(model.lps * model.events_per_lp))
}

/// Its sacks are just large enough for the true run, so speculation often overfills them.
fn mill(trial: &mut Trial) -> Result<Passed, String> {
    let dice = &mut trial.dice;
    let mut model = Mill {
        lps: dice.between(1, 9),
        start: dice.pick(&[0.0, 0.0, 2f64.powi(41), 2f64.powi(44)]),
        sending_targets: dice.pick(&[0, 5, 30, 200]),
        delay: dice.pick(&[0.0, 0.25]),
        sack: 100,
        longest_batch: dice.pick(&[1, 3, usize::MAX]),
        checks_each_trial: dice.one_in(2),
        cursed_batch: dice.pick(&[7, usize::MAX]),
    };
    let base = trial.base_settings(model.start + 6.0);
    while oracle(&model, &base).result.is_err_and(|error| error.to_string().contains("sack")) {
        model.sack += model.sack / 4;
    }
    trial.run_from("mill", &model, &base)
}

/// Its calm spells change by up to 18 orders of magnitude, twice in a run.
fn storms(trial: &mut Trial) -> Result<Passed, String> {
    let dice = &mut trial.dice;
    let lps = dice.between(2, 9);
    let spells = [(); 3].map(|()| dice.scale(1e-6, 1e12));
    let hop = if dice.one_in(5) { 0.0 } else { dice.scale(1e-9, 1e-3) };
    let each = (EVENTS / f64::from(40 * lps)) as usize;
    let mut model = Storms::new(lps, hop, spells.iter().flat_map(|&it| repeat_n(it, each)));
    model.longest = dice.pick(&[2, 8, 30]);
    trial.run("storms", &model, model.end())
}

fn warehouse<R: RandomStream>(trial: &mut Trial) -> Result<Passed, String> {
    let dice = &mut trial.dice;
    let mut model = Warehouse::<R>::new(dice.between(1, 24));
    model.time_scale = 2f64.powi(dice.pick(&[0, 0, -30, 30]));
    model.lookahead = dice.pick(&[0.0, 0.25]);
    (model.tied, model.scattered) = (dice.one_in(2), dice.one_in(2));
    trial.run("warehouse", &model, model.time_scale * EVENTS / f64::from(4 * model.depots))
}
