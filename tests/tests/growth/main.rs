//! Thin-film growth against reference values, a naive program and the sequential engine.

mod naive;

use backspin_kernel::{Cluster, Engine, Profile, Settings, Simulation, run};
use backspin_models::{
    growth::{Growth, Measurements, Observation, Parameters, Rule, Surface, SurfaceBuilder},
    lattice::CellIndex,
};
use backspin_tests::compare::{assert_equal, assert_equal_every_way, emulated, every_way, record};
use naive::Lattice;

const RULES: [Rule; 3] = [Rule::Fractal, Rule::EdgeCorner, Rule::Reversible];

/// Strips, blocks, uneven blocks, blocks one site wide, and both sides facing one neighbour.
const LAYOUTS: [(&str, &str); 7] = [
    ("64x20", "1x1"),
    ("130x9", "1x3"),
    ("24x24", "3x4"),
    ("13x17", "2x2"),
    ("7x9", "7x9"),
    ("2x30", "2x5"),
    ("2x2", "1x2"),
];

fn parameters(shape: &str, layout: &str, change: impl FnOnce(&mut Parameters)) -> Parameters {
    let mut parameters = Parameters::new(shape.parse().unwrap(), layout.parse().unwrap());
    change(&mut parameters);
    parameters
}

/// Slow enough for small lattices, with every kind of move common.
fn lively(shape: &str, layout: &str, rule: Rule) -> Growth {
    let parameters = parameters(shape, layout, |it| {
        (it.rule, it.ratio, it.sample_every) = (rule, 200.0, 0.25);
        (it.edge_rate, it.corner_rate) = (0.9, 0.3);
        (it.bond_energy, it.step_edge_barrier) = (0.03, 0.05);
    });
    Growth::new(parameters).unwrap()
}

fn sequential(end: f64) -> Settings {
    Settings::until(end).engine(Engine::Sequential)
}

fn measures(seen: Observation) -> [f64; 4] {
    [seen.coverage, seen.monomer_density, seen.island_density, seen.width]
}

fn series(model: &Growth, settings: &Settings) -> Vec<[f64; 4]> {
    let (mut measurements, outputs) = (Measurements::default(), record(model, settings).outputs);
    let seen =
        outputs.into_iter().filter_map(|(_, it)| measurements.record(model.parameters(), it));
    seen.map(measures).collect()
}

fn surface(model: &Growth, settings: &Settings) -> Surface {
    let mut builder = SurfaceBuilder::new(model);
    run(model, settings).unwrap().states.iter().rev().for_each(|(lp, film)| builder.add(*lp, film));
    builder.finish()
}

fn mean_and_error(values: impl Iterator<Item = f64> + Clone) -> (f64, f64) {
    let count = values.clone().count() as f64;
    let mean = values.clone().sum::<f64>() / count;
    (mean, (values.map(|it| (it - mean).powi(2)).sum::<f64>() / (count - 1.0) / count).sqrt())
}

#[test]
fn parallel_runs_give_the_reference_densities_within_four_errors() {
    let model = Growth::new(parameters("256x256", "2x2", |_| {})).unwrap();
    let cluster = Cluster::new(Profile::modern());
    let settings = |seed| Settings::until(0.2001).workers(2).cluster(cluster.clone()).seed(seed);
    let runs: Vec<_> = (1..=8).map(|seed| series(&model, &settings(seed))).collect();
    // By sample: the monomer and the island density, each with its error.
    let reference = [
        (1, [(1.84e-3, 3e-5), (2.90e-3, 2e-5)]),
        (5, [(5.95e-4, 16e-6), (6.98e-3, 2e-5)]),
        (10, [(2.80e-4, 7e-6), (8.11e-3, 3e-5)]),
        (20, [(1.07e-4, 7e-6), (8.42e-3, 2e-5)]),
    ];
    for (sample, densities) in reference {
        for (measure, (wanted, its_error)) in (1..).zip(densities) {
            let (mean, error) = mean_and_error(runs.iter().map(|run| run[sample][measure]));
            println!("sample {sample}: {mean:.3e} ± {error:.1e}, reference {wanted:e}");
            assert!(error < wanted * [0.25, 0.04][measure - 1], "{mean} ± {error}");
            let gap = (mean - wanted).abs() / error.hypot(its_error);
            assert!(gap < 4.0, "{mean} ± {error}, not {wanted}");
        }
    }
}

/// The largest gap between the model and the naive program, in standard errors.
fn gap_to_naive(model: &Growth, parameters: &Parameters) -> f64 {
    let (mut ours, mut theirs) = (Vec::new(), Vec::new());
    for seed in 0..16 {
        let seen = series(model, &sequential(1.3).seed(seed));
        ours.push([seen[1], seen[5]].concat());
        let mut lattice = Lattice { width: 48, heights: vec![0; 48 * 48] };
        let mut after = |coverage: f64, seed: u64| {
            lattice.grow(parameters, coverage, seed);
            lattice.measures()
        };
        theirs.push([after(0.25, 2 * seed), after(1.0, 2 * seed + 1)].concat());
    }
    let gaps = (0..8).map(|measure| {
        let [a, b] = [&ours, &theirs].map(|runs| mean_and_error(runs.iter().map(|it| it[measure])));
        (a.0 - b.0).abs() / a.1.hypot(b.1)
    });
    gaps.fold(0.0, f64::max)
}

#[test]
fn each_rule_matches_the_naive_program_within_four_errors() {
    for (rule, layout) in RULES.into_iter().zip(["1x48", "12x8", "3x2"]) {
        let model = lively("48x48", layout, rule);
        let gap = gap_to_naive(&model, model.parameters());
        assert!(gap < 4.0, "{gap} errors under {rule:?}");
    }
}

#[test]
fn the_naive_program_tells_a_wrong_rate() {
    type Fault = fn(&mut Parameters);
    let faults: [(Rule, Fault); 3] = [
        (Rule::EdgeCorner, |it| it.corner_rate = 0.0),
        (Rule::Reversible, |it| it.step_edge_barrier = 0.03),
        (Rule::Reversible, |it| it.bond_energy = 0.06),
    ];
    for (rule, fault) in faults {
        let model = lively("48x48", "1x1", rule);
        let mut wrong = model.parameters().clone();
        fault(&mut wrong);
        let gap = gap_to_naive(&model, &wrong);
        assert!(gap > 4.0, "{gap} errors for {wrong:?}");
    }
}

#[test]
fn measures_joined_over_blocks_are_those_of_the_whole_lattice() {
    for (shape, layout) in LAYOUTS {
        for (rule, sample) in RULES.into_iter().flat_map(|rule| [1, 2, 3, 12].map(|n| (rule, n))) {
            let (model, end) = (lively(shape, layout, rule), 0.25 * sample as f64);
            let surface = surface(&model, &sequential(end));
            let (width, heights) = (surface.thumbnail.width(), surface.thumbnail.values());
            let whole = Lattice { width: width as i32, heights: heights.to_vec() };
            assert_eq!([surface.atoms, surface.deposited], [heights.iter().sum::<u64>(); 2]);
            assert_eq!(surface.island_sizes, whole.island_sizes(), "{shape} in {layout}");
            let found = measures(surface.observation);
            assert!(found.iter().zip(whole.measures()).all(|(a, b)| (a - b).abs() < 1e-12));
            assert_eq!(series(&model, &sequential(end + 0.01))[sample], found);
        }
    }
}

#[test]
fn every_engine_gives_the_sequential_run() {
    for rule in RULES {
        let settings = Settings::until(0.6).workers(3);
        assert!(assert_equal_every_way(&lively("8x9", "2x2", rule), &settings).rollbacks > 0);
        // Threads that share too few cores make slow work of borders this long.
        for (shape, layout) in &LAYOUTS[2..6] {
            let model = lively(shape, layout, rule);
            for way in every_way(&model, &settings).iter().filter(|way| way.cluster.is_some()) {
                assert!(assert_equal(&model, way).counters.rollbacks > 0, "{shape} in {layout}");
            }
        }
    }
}

#[test]
fn ghosts_equal_their_sites_after_rollbacks_corners_included() {
    let model = lively("13x17", "4x5", Rule::EdgeCorner);
    let settings = emulated(&Settings::until(3.0).workers(3));
    let (outcome, surface) = (run(&model, &settings).unwrap(), surface(&model, &settings));
    assert!(outcome.summary.counters.rollbacks > 0);
    assert_eq!(surface.atoms, surface.deposited);
    for (lp, film) in outcome.states {
        for (cell, site) in (0..).map(CellIndex).zip(model.lattice().block(lp).stored_sites()) {
            let number = model.parameters().shape.number_of(site) as usize;
            assert_eq!(u64::from(film.height(cell)), surface.thumbnail.values()[number]);
        }
    }
}

#[test]
fn with_no_diffusion_the_heights_are_poisson() {
    let model = Growth::new(parameters("200x200", "2x2", |it| it.ratio = 0.0)).unwrap();
    let seen = surface(&model, &sequential(0.25)).observation;
    // Each bound is four errors. A monomer is nearly always one atom among four bare sites, or two
    // among columns of at most one.
    assert!((seen.coverage - 0.25).abs() < 0.01 && (seen.width - 0.5).abs() < 0.012, "{seen:?}");
    assert!((seen.monomer_density - 0.0956).abs() < 0.006, "{seen:?}");
}

#[test]
fn bad_parameters_and_engines_are_refused_with_the_reason() {
    let refusal = |parameters| Growth::new(parameters).unwrap_err().to_string();
    for shape in ["64", "8x1", "8x8x8"] {
        assert!(refusal(parameters(shape, "1", |_| {})).contains("two sides"));
    }
    assert!(refusal(parameters("8x8", "1", |it| it.ratio = f64::NAN)).starts_with("ratio"));
    assert!(refusal(parameters("8x8", "1", |it| it.edge_rate = -1.0)).starts_with("edge-rate"));
    let model = lively("8x8", "2x1", Rule::Fractal);
    let refusal = Simulation::new(&model, &sequential(1.0).engine(Engine::Conservative)).validate();
    assert!(refusal.unwrap_err().to_string().contains("no lookahead"));
}
