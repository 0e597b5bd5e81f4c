//! An automaton of your own: particles that hop to empty neighbours after random waits.
//!
//! `cargo run --release -p backspin-models --example lattice_gas`

use backspin_kernel::{RandomStream, Settings, SmallRandom, run};
use backspin_models::{
    automata::{Automaton, Cellular, Neighbourhood, Patch, Setup, Timing},
    lattice::Site,
};

struct Gas;

impl Automaton for Gas {
    type Cell = bool;
    type Sums = i64;
    const WRITES_NEIGHBOURS: bool = true;

    fn neighbourhood(&self) -> Neighbourhood {
        Neighbourhood::VonNeumann(1)
    }

    fn timing(&self) -> Timing<Self> {
        Timing::Wait(|_, _, random| 0.5 + random.uniform())
    }

    fn start(&self, Site([x, ..]): Site, _seed: u64, _: &mut SmallRandom) -> bool {
        (24..40).contains(&x)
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

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut lattices = Vec::new();
    for layout in ["1x1", "4x2"] {
        let model = Cellular::new(Gas, Setup::new("64x16".parse()?, layout.parse()?))?;
        let states = run(&model, &Settings::until(100.0))?.states;
        let particles: i64 = states.iter().map(|(_, state)| state.totals().sums).sum();
        assert_eq!(particles, 16 * 16, "no particle is made or lost");
        lattices.push(model.cells(&states)?);
    }
    assert_eq!(lattices[0], lattices[1], "the layout does not matter");
    for row in lattices[0].chunks(64) {
        println!("{}", String::from_iter(row.iter().map(|&full| if full { '#' } else { '.' })));
    }
    Ok(())
}

#[test]
fn the_example_runs() {
    main().unwrap();
}
