//! The heat equation on a ring under freeze-and-shift, against plain time stepping.
//!
//! `cargo run --release -p backspin-models --example heat`

use backspin_kernel::{Control, Settings, SmallRandom};
use backspin_models::{
    automata::{Automaton, Cellular, Neighbourhood, Patch, Setup, Timing},
    freeze_shift::{FreezeShift, Phase},
    lattice::{Shape, Site},
};

const POINTS: usize = 1000;
const STEPS: u32 = 500;
const TIME_STEP: f64 = 0.4;

/// A hot stretch in a cold ring.
fn initial(x: usize) -> f64 {
    if (450..550).contains(&x) { 100.0 } else { 0.0 }
}

/// One explicit step, with a spacing and a diffusivity of 1.
fn step(left: f64, own: f64, right: f64) -> f64 {
    own + TIME_STEP * (left - 2.0 * own + right)
}

struct Heat;

impl Automaton for Heat {
    type Cell = f64;
    type Sums = ();

    fn neighbourhood(&self) -> Neighbourhood {
        Neighbourhood::VonNeumann(1)
    }

    fn timing(&self) -> Timing<Self> {
        Timing::Every(TIME_STEP)
    }

    fn start(&self, Site([x, ..]): Site, _seed: u64, _: &mut SmallRandom) -> f64 {
        initial(x as usize)
    }

    fn update(&self, here: &mut Patch<f64>, _: &mut SmallRandom) {
        here.set(step(here.at([-1]), here.cell(), here.at([1])));
    }
}

fn plain_time_stepping() -> Vec<f64> {
    (0..STEPS).fold((0..POINTS).map(initial).collect(), |old: Vec<f64>, _| {
        let at = |x: usize| old[x % POINTS];
        (0..POINTS).map(|x| step(at(x + POINTS - 1), at(x), at(x + 1))).collect()
    })
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let model = Cellular::new(Heat, Setup::new(Shape::new(&[POINTS as u32])?, Shape::new(&[4])?))?;
    // Updates at the end time do not run, so the end lies half a step after the last.
    let settings = Settings::until((f64::from(STEPS) + 0.5) * TIME_STEP);
    let engine = FreezeShift::new(&model)?.with_phase(Phase::UntilFrozen);
    let outcome = engine.run(&settings, &Control::default(), &mut ())?;

    let bits = |values: &[f64]| values.iter().map(|value| value.to_bits()).collect::<Vec<_>>();
    let temperatures = model.cells(&outcome.states)?;
    assert_eq!(bits(&temperatures), bits(&plain_time_stepping()));
    println!(
        "{STEPS} steps of {POINTS} points took {} phases and equal plain time stepping, bit for \
         bit. The middle has cooled from 100 to {:.3}.",
        outcome.statistics.phases,
        temperatures[POINTS / 2]
    );
    Ok(())
}

#[test]
fn the_example_runs() {
    main().unwrap();
}
