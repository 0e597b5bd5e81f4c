//! The approximate sublattice engine: what it keeps exactly, and how large its error is.

use backspin_kernel::{
    Cluster, Control, Engine, LpId, Observer, Outcome, Profile, Settings, Stall, StopReason,
    Summary, VirtualTime, run,
};
use backspin_models::{
    growth::{self, Film, Growth, Measurements, Rule, Surface, SurfaceBuilder},
    ising::{self, Counts, IsingModel, NFold, Start},
    sublattice::{Sublattice, SublatticeModel},
};
use backspin_tests::compare::Watcher;

fn film(shape: &str, layout: &str, rule: Rule) -> Growth {
    let mut parameters = growth::Parameters::new(shape.parse().unwrap(), layout.parse().unwrap());
    (parameters.rule, parameters.ratio, parameters.corner_rate) = (rule, 1000.0, 0.5);
    parameters.sample_every = 0.125;
    Growth::new(parameters).unwrap()
}

fn magnet(shape: &str, layout: &str, change: impl FnOnce(&mut ising::Parameters)) -> NFold {
    let mut parameters = ising::Parameters::new(shape.parse().unwrap(), layout.parse().unwrap());
    change(&mut parameters);
    NFold::new(parameters).unwrap()
}

fn finish<M: SublatticeModel>(
    engine: &Sublattice<M>,
    settings: &Settings,
    observer: &mut dyn Observer<M::Output>,
) -> Outcome<M::State> {
    engine.run(settings, &Control::default(), observer).unwrap()
}

fn surface(model: &Growth, states: &[(LpId, Film)]) -> Surface {
    let mut builder = SurfaceBuilder::new(model);
    states.iter().for_each(|(lp, film)| builder.add(*lp, film));
    builder.finish()
}

fn assert_repeats<M: SublatticeModel<Output: PartialEq>>(model: &M, end: f64) {
    let engine = Sublattice::new(model).unwrap();
    let result = |settings: Settings| {
        let mut outputs = Vec::new();
        (finish(&engine, &settings, &mut outputs).summary.digest, outputs)
    };
    let base = Settings::until(end).workers(1);
    let expected = result(base.clone());
    assert!(result(base.clone().workers(3)) == expected);
    for workers in [2, 5, 64] {
        let cluster = Cluster::new(Profile::modern());
        assert!(result(base.clone().workers(workers).cluster(cluster)) == expected);
    }
    assert_ne!(result(base.seed(2)).0, expected.0);
}

#[test]
fn the_workers_do_not_change_the_result() {
    assert_repeats(&film("21x19", "5x4", Rule::EdgeCorner), 0.13);
    assert_repeats(&magnet("8x9x6", "4x3x2", |it| it.start = Start::Random), 4.0);
    assert_repeats(&magnet("14", "7", |_| {}), 10.0);
}

#[test]
fn no_atom_is_lost_and_the_samples_match_the_final_states() {
    for rule in [Rule::Fractal, Rule::EdgeCorner, Rule::Reversible] {
        for layout in ["1x1", "1x4", "5x4"] {
            let model = film("21x19", layout, rule);
            let engine = Sublattice::new(&model).unwrap().with_cycle_time(0.007).unwrap();
            let Outcome { states, summary, .. } =
                finish(&engine, &Settings::until(0.5).workers(1), &mut ());
            assert_eq!((summary.stop, summary.committed_time.get()), (StopReason::EndTime, 0.5));
            let surface = surface(&model, &states);
            assert!(surface.atoms > 0 && surface.atoms == surface.deposited);
            let (mut outputs, mut measurements) = (Vec::new(), Measurements::default());
            finish(&engine, &Settings::until(0.625).workers(1), &mut outputs);
            let seen: Vec<_> = (outputs.into_iter())
                .filter_map(|(time, it)| Some((time, measurements.record(model.parameters(), it)?)))
                .collect();
            assert_eq!(seen[4..], [(VirtualTime::new(0.5), surface.observation)]);
        }
    }
}

#[test]
fn the_booked_energy_is_that_of_the_final_spins() {
    let model = magnet("9x8", "4x4", |it| it.start = Start::Random);
    let engine = Sublattice::new(&model).unwrap();
    let (mut total, mut bonds) = (Counts::default(), 0);
    for (lp, state) in finish(&engine, &Settings::until(9.0).workers(1), &mut ()).states {
        total += model.counts(&state);
        let block = model.lattice().block(lp);
        let is_up = |position| model.is_up(&state, block.cell_at(position));
        for [x, y, z] in block.positions() {
            let pairs = [[x + 1, y, z], [x, y + 1, z]].map(|next| is_up(next) == is_up([x, y, z]));
            bonds += pairs.map(|alike| if alike { 1 } else { -1 }).iter().sum::<i64>();
        }
    }
    assert!(total.flips > 0);
    assert_eq!(total.bonds, bonds);
}

/// The mean gap to the exact engine at each cycle time, and its standard error.
fn errors<M: SublatticeModel>(
    model: &M,
    end: f64,
    cycle_times: [f64; 4],
    measure: impl Fn(&[(LpId, M::State)]) -> f64,
) -> [(f64, f64); 4] {
    const RUNS: u64 = 16;
    let estimate = |one: &dyn Fn(Settings) -> f64| {
        let settings = |seed| Settings::until(end).workers(1).seed(seed);
        let values: Vec<_> = (0..RUNS).map(|seed| one(settings(seed))).collect();
        let mean = values.iter().sum::<f64>() / RUNS as f64;
        let squares = values.iter().map(|it| (it - mean).powi(2)).sum::<f64>();
        (mean, (squares / (RUNS * (RUNS - 1)) as f64).sqrt())
    };
    let exact =
        estimate(&|it| measure(&run(model, &it.engine(Engine::Sequential)).unwrap().states));
    cycle_times.map(|cycle_time| {
        let engine = Sublattice::new(model).unwrap().with_cycle_time(cycle_time).unwrap();
        let found = estimate(&|settings| measure(&finish(&engine, &settings, &mut ()).states));
        println!("cycle time {cycle_time}: approximate {found:.5?}, exact {exact:.5?}");
        (found.0 - exact.0, found.1.hypot(exact.1))
    })
}

/// The error falls from cycle time to cycle time, until it is within four standard errors.
fn assert_shrinks(errors: [(f64, f64); 4]) {
    let [longest, long, _, shortest] = errors.map(|(gap, error)| gap.abs() / error);
    let sizes = errors.map(|(gap, _)| gap.abs());
    assert!(sizes[0] > sizes[1] && sizes[1] > sizes[2].max(sizes[3]), "{errors:?}");
    assert!(longest.min(long) > 4.0 && shortest < 4.0, "{errors:?}");
}

#[test]
fn the_error_in_a_reversing_magnet_shrinks_with_the_cycle_time() {
    let model = magnet("64x64", "16x16", |it| {
        (it.temperature, it.field, it.sample_every) = (1.8, -1.1, 100.0);
    });
    assert_eq!(Sublattice::new(&model).unwrap().cycle_time(), 0.25);
    assert_shrinks(errors(&model, 8.0, [8.0, 4.0, 1.0, 0.25], |states| {
        states.iter().map(|(_, state)| model.counts(state).spins).sum::<i64>() as f64 / 4096.0
    }));
}

#[test]
fn the_error_in_the_island_density_shrinks_with_the_cycle_time() {
    let model = film("96x96", "12x12", Rule::Fractal);
    assert_eq!(Sublattice::new(&model).unwrap().cycle_time(), 1e-3);
    assert_shrinks(errors(&model, 0.125, [0.05, 0.01, 3e-3, 1e-3], |states| {
        surface(&model, states).observation.island_density
    }));
}

#[test]
fn a_stopped_run_is_the_run_with_that_end() {
    let model = magnet("16x16", "2x2", |_| {});
    let (engine, control) = (Sublattice::new(&model).unwrap(), Control::default());
    let endless = Settings::until(f64::INFINITY).workers(2);
    let Outcome { summary: stopped, .. } =
        engine.run(&endless, &control, &mut Watcher::new(|_| control.stop())).unwrap();
    assert_eq!(stopped.stop, StopReason::Interrupted);
    let whole = finish(&engine, &Settings::until(stopped.committed_time.get()), &mut ()).summary;
    assert_eq!(whole.digest, stopped.digest);
}

#[test]
fn emulated_time_follows_the_profile() {
    let model = magnet("32x32", "1x4", |_| {});
    let engine = Sublattice::new(&model).unwrap();
    let on = |workers: u32, change: fn(&mut Profile)| -> Summary {
        let mut profile = Profile::modern();
        change(&mut profile);
        let settings = Settings::until(5.0).workers(workers).cluster(Cluster::new(profile));
        finish(&engine, &settings, &mut ()).summary
    };
    // 20 cycles of 2 turns, each of which waits one latency.
    assert!((on(4, |it| it.latency_ns = 1e9).seconds() - 40.0).abs() < 0.01);
    let costly: fn(&mut Profile) = |it| it.event_ns = 1e9;
    let (alone, shared) = (on(1, costly), on(4, costly));
    assert!(alone.seconds() > alone.counters.committed as f64);
    assert!((0.25..0.5).contains(&(shared.seconds() / alone.seconds())));
    assert!(alone.counters.remote_messages == 0 && shared.counters.remote_messages > 0);
    assert!(on(1, |it| it.write_ns = 1e9).seconds() > alone.seconds());
    assert!(on(4, |it| it.stalls.push(Stall::new(2, 0.0, 3.0))).seconds() > 3.0);
}

#[test]
fn narrow_blocks_and_bad_cycle_times_are_refused() {
    let refusal = Sublattice::new(&film("15x16", "4x4", Rule::Fractal)).unwrap_err().to_string();
    assert!(refusal.contains("at least 4 sites wide"), "{refusal}");
    assert!(Sublattice::new(&magnet("7x8", "4x4", |_| {})).is_err());
    let model = magnet("8x8", "4x4", |_| {});
    for cycle_time in [0.0, -1.0, f64::NAN] {
        assert!(Sublattice::new(&model).unwrap().with_cycle_time(cycle_time).is_err());
    }
}
