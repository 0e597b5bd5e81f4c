//! Laws that the lattice models must keep, and that need no other run to compare with. The
//! sequential engine shares a model's faults, so equality with it cannot show these.

mod automata;
mod growth;
mod ising;
mod layouts;

use backspin_kernel::{
    Engine, Error, LpId, Model, Observer, Outcome, Settings, Simulation, Snapshot, VirtualTime,
};
use backspin_models::lattice::{CellIndex, Decomposition, Shape};
use backspin_tests::{compare::emulated, hostile::Dice};
use std::fmt::Debug;

/// A time between samples that leaves only the one at time 0.
const NO_SAMPLES: f64 = 1e100;

fn sequential(end: f64) -> Settings {
    Settings::until(end).engine(Engine::Sequential)
}

/// The sequential engine, or an emulated cluster that rolls back.
fn either_engine(dice: &mut Dice, end: f64) -> Settings {
    let settings = if dice.one_in(2) { sequential(end) } else { emulated(&Settings::until(end)) };
    settings.workers(3).seed(dice.between(0, 1 << 30).into())
}

/// Runs from `start` to `start` + the end in `settings`, as if nothing had happened before. That
/// gives a coarse clock without the events that it would take to get there.
fn run_from<M: Model>(
    start: f64,
    model: &M,
    settings: &Settings,
) -> Result<Outcome<M::State>, Error> {
    struct Keeper(Option<Snapshot>);

    impl<Output> Observer<Output> for Keeper {
        fn output(&mut self, _: VirtualTime, _: Output) {}

        fn snapshot(&mut self, snapshot: Snapshot) {
            self.0 = Some(snapshot);
        }
    }

    let mut keeper = Keeper(None);
    Simulation::new(model, &sequential(0.0).seed(settings.seed))
        .final_snapshot()
        .run(&mut keeper)?;
    let mut snapshot = keeper.0.unwrap();
    for saved in &mut snapshot.lps {
        // In format 1, an LP starts with its state, its random stream and the time of its alarm.
        let ((state, random, alarm), rest) =
            postcard::take_from_bytes::<(M::State, M::Random, f64)>(&saved.bytes).unwrap();
        saved.bytes =
            [&postcard::to_stdvec(&(state, random, start + alarm)).unwrap(), rest].concat();
    }
    let mut settings = settings.clone();
    settings.end = VirtualTime::new(start + settings.end.get());
    Simulation::new(model, &settings).resume(&snapshot).run(&mut ())
}

/// The whole lattice, by site number. It asserts that each ghost beside a block equals its original.
#[track_caller]
fn whole<State, Cell: Copy + PartialEq + Debug>(
    lattice: &Decomposition,
    states: &[(LpId, State)],
    read: impl Fn(&State, CellIndex) -> Cell,
) -> Vec<Cell> {
    let shape = lattice.shape();
    let own = |number| {
        let site = shape.site_at(number);
        let (lp, state) = &states[lattice.owner(site).0 as usize];
        let block = lattice.block(*lp);
        read(state, block.cell_at(block.position_of(site).unwrap()))
    };
    let cells: Vec<Cell> = (0..shape.site_count()).map(own).collect();
    for (lp, state) in states {
        let block = lattice.block(*lp);
        let strides = (0..3).filter(|&axis| shape.sides()[axis] > 1).map(|it| block.strides()[it]);
        for CellIndex(cell) in block.positions().map(|position| block.cell_at(position)) {
            for next in strides.clone().flat_map(|step| [cell - step, cell + step]).map(CellIndex) {
                let site = block.site_in(next);
                assert_eq!(
                    read(state, next),
                    cells[shape.number_of(site) as usize],
                    "{site:?} in {lp}"
                );
            }
        }
    }
    cells
}

/// The numbers of the two sites of each bond.
fn bonds(shape: Shape) -> impl Iterator<Item = (usize, usize)> {
    let steps = [[1, 0, 0], [0, 1, 0], [0, 0, 1]].into_iter().zip(shape.sides());
    steps.filter(|&(_, side)| side > 1).flat_map(move |(step, _)| {
        let next = move |number| shape.number_of(shape.shifted(shape.site_at(number), step));
        (0..shape.site_count()).map(move |number| (number as usize, next(number) as usize))
    })
}

#[track_caller]
fn assert_names_resolution(error: &Error, cure: &str) {
    let text = error.to_string();
    assert!(text.contains("time has lost its resolution") && text.contains(cure), "{text}");
}
