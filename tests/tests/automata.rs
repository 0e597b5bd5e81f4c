//! The automaton library, Ising with site clocks, and the contact process.

#[path = "../../models/examples/lattice_gas.rs"]
mod lattice_gas;
#[path = "automata/rules.rs"]
mod rules;

use backspin_kernel::{Engine, RandomStream, Settings, Simulation, SmallRandom, run};
use backspin_models::{
    automata::{
        Automaton, Cellular, Clock, Neighbourhood, Patch, Timing, Totals,
        contact::{self, ContactProcess},
    },
    ising::{self, IsingModel, SiteClockIsing},
    lattice::{Shape, Site, Thumbnail},
};
use backspin_tests::compare::{
    assert_equal, assert_equal_every_way, difference, emulated, every_way, oracle, record,
};
use proptest::prelude::*;
use rules::{Case, Faulty, SEED, Scramble, cases, seeded, setup, summed};

fn sequential(end: f64) -> Settings {
    Settings::until(end).engine(Engine::Sequential)
}

fn check_against_naive<const WRITES: bool>(case: &Case) {
    let (model, mut outputs) = (case.model::<WRITES>(), Vec::new());
    let settings = sequential(2.1).seed(SEED).workers(2);
    let states = Simulation::new(&model, &settings).run(&mut outputs).unwrap().states;
    let sums = summed(&outputs).iter().map(|totals| totals.sums).collect();
    assert_eq!(
        (model.cells(&states).unwrap(), sums),
        model.automaton().naive(case.setup.shape, SEED, 2.1)
    );
    for engine in [Engine::TimeWarp, Engine::Conservative] {
        assert_equal(&model, &emulated(&settings.clone().engine(engine)));
    }
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn every_layout_equals_a_naive_whole_lattice(case in cases(3, |_| 1)) {
        check_against_naive::<false>(&case);
        check_against_naive::<true>(&case);
    }
}

#[test]
fn ties_and_neighbour_writes_survive_rollback() {
    let offsets = vec![[1, 0, 0], [-1, 1, 0], [0, -1, 0]];
    let case = Case { setup: setup("13x11", "3x2"), offsets };
    // With a third worker, two fast ones would thrash and bury the slow one in antimessages.
    let settings = Settings::until(2.1).seed(SEED).workers(2);
    assert!(assert_equal_every_way(&case.model::<false>(), &settings).rollbacks > 0);
    assert!(assert_equal_every_way(&case.model::<true>(), &settings).rollbacks > 0);
}

/// Swaps a site with a random neighbour, and draws a varying count of numbers.
struct Swap(Neighbourhood, f64);

impl Automaton for Swap {
    type Cell = u32;
    type Sums = i64;
    const WRITES_NEIGHBOURS: bool = true;

    fn neighbourhood(&self) -> Neighbourhood {
        self.0.clone()
    }

    fn timing(&self) -> Timing<Self> {
        Timing::Poisson(self.1)
    }

    fn start(&self, Site([x, y, z]): Site, _: u64, _: &mut SmallRandom) -> u32 {
        x + 10 * y + 100 * z
    }

    fn update(&self, here: &mut Patch<u32>, random: &mut SmallRandom) {
        while random.below(3) < here.cell() % 3 {}
        let offset = here.offsets()[random.below(here.offsets().len() as u32) as usize];
        let (own, other) = (here.cell(), here.at(offset));
        here.set(other);
        here.set_at(offset, own);
    }
}

#[test]
fn swaps_lose_nothing_under_either_clock_or_any_engine() {
    for clock in [Clock::Lp, Clock::Site] {
        for (shape, layout) in [("10x9", "5x2"), ("5x4x2", "2x2x1")] {
            let mut setup = setup(shape, layout);
            setup.clock = clock;
            let model = Cellular::new(Swap(Neighbourhood::Moore(1), 2.0), setup).unwrap();
            let settings = Settings::until(3.0).workers(3);
            assert_eq!(every_way(&model, &settings).len(), 8, "the conservative engine runs it");
            assert!(assert_equal_every_way(&model, &settings).rollbacks > 0);
            let [mut first, mut last] = [0.0, 3.0]
                .map(|end| model.cells(&run(&model, &sequential(end)).unwrap().states).unwrap());
            assert_ne!(first, last);
            first.sort_unstable();
            last.sort_unstable();
            assert_eq!(first, last);
        }
    }
}

struct Life;

impl Automaton for Life {
    type Cell = bool;
    type Sums = ();

    fn neighbourhood(&self) -> Neighbourhood {
        Neighbourhood::Moore(1)
    }

    fn timing(&self) -> Timing<Self> {
        Timing::Every(0.1)
    }

    fn start(&self, Site([x, y, _]): Site, _: u64, _: &mut SmallRandom) -> bool {
        [(1, 0), (2, 1), (0, 2), (1, 2), (2, 2)].contains(&(x, y))
    }

    fn update(&self, here: &mut Patch<bool>, _: &mut SmallRandom) {
        let alive = here.neighbours().filter(|&it| it).count();
        here.set(alive == 3 || (alive == 2 && here.cell()));
    }
}

#[test]
fn a_glider_crosses_every_border_and_comes_home() {
    let model = Cellular::new(Life, setup("8x8", "4x2")).unwrap();
    let at = |end| model.cells(&run(&model, &Settings::until(end)).unwrap().states).unwrap();
    assert_eq!(at(3.25), at(0.0));
    assert_ne!(at(3.15), at(0.0));
}

#[test]
fn a_faulty_rule_gets_the_same_clear_error_every_way() {
    for (fault, expected) in Faulty::ALL {
        let model = Cellular::new(fault, setup("12x12", "2x1")).unwrap();
        let base = Settings::until(9.0).workers(2);
        let wanted = oracle(&model, &base);
        let message = wanted.result.as_ref().unwrap_err().to_string();
        assert!(message.contains(&format!("the rule at site [3, 9, 0] {expected}")), "{message}");
        for settings in every_way(&model, &base) {
            assert_eq!(difference(&record(&model, &settings), &wanted), None);
        }
    }
}

#[test]
fn bad_automata_are_refused() {
    let refusal = |neighbourhood, rate| {
        Cellular::new(Swap(neighbourhood, rate), setup("8x8", "1x1")).err().unwrap().to_string()
    };
    let custom = |offsets: &[_]| Neighbourhood::Custom(offsets.to_vec());
    assert!(refusal(Neighbourhood::Moore(u32::MAX), 1.0).contains("use at most 8"));
    assert!(refusal(custom(&[[i32::MIN, 0, 0]]), 1.0).contains("use at most 8"));
    assert!(refusal(custom(&[[0, 0, 1]]), 1.0).contains("use more dimensions"));
    assert!(refusal(custom(&[[1, 0, 0]; 2]), 1.0).contains("twice"));
    assert!(refusal(Neighbourhood::Moore(1), f64::NAN).contains("rate of updates is NaN"));
    let mut shared = setup("8", "2");
    shared.clock = Clock::Lp;
    let refusal = Cellular::new(Scramble::<false>(vec![]), shared).err().unwrap();
    assert!(refusal.to_string().contains("use a clock for each site"));
}

fn ising(shape: &str, layout: &str) -> SiteClockIsing {
    let mut parameters = ising::Parameters::new(shape.parse().unwrap(), layout.parse().unwrap());
    parameters.start = ising::Start::Random;
    SiteClockIsing::from_parameters(parameters).unwrap()
}

#[test]
fn ising_is_the_same_for_every_layout_and_engine() {
    let ending = |layout| {
        let model = ising("14x9", layout);
        let (states, mut counts) =
            (run(&model, &sequential(20.0)).unwrap().states, ising::Counts::default());
        states.iter().for_each(|(_, state)| counts += model.counts(state));
        (model.cells(&states).unwrap(), counts)
    };
    for layout in ["2x1", "3x4", "14x9"] {
        assert_eq!(ending(layout), ending("1x1"));
    }
    let settings = Settings::until(20.0).workers(3);
    assert!(assert_equal_every_way(&ising("14x9", "3x2"), &settings).rollbacks > 0);
}

#[test]
fn ising_has_the_exact_energy_and_acceptance() {
    // Kaufman's formula and full enumeration, for 4 × 4 spins at the critical temperature.
    let (energy, acceptance) = (-1.565_623_8, 0.146_740);
    let (model, mut measurements) = (ising("4x4", "2x1"), ising::Measurements::new(Some(100.0)));
    let outputs = oracle(&model, &sequential(40_000.0)).outputs;
    for &(time, counts) in &outputs {
        measurements.record(model.parameters(), time, counts);
    }
    let found = measurements.averages(model.parameters()).energy;
    assert!(found.error < 0.01 && (found.mean - energy).abs() < 4.0 * found.error, "{found:?}");
    let mut rates = backspin_models::statistics::Series::default();
    for pair in outputs.windows(3).step_by(2) {
        rates.push(&[(pair[2].1.flips - pair[0].1.flips) as f64 / 8.0]);
    }
    let found = rates.estimate(|means| means[0]);
    assert!(
        found.error < 0.003 && (found.mean - acceptance).abs() < 4.0 * found.error,
        "{found:?}"
    );
}

fn contact(shape: &str, layout: &str, clock: Clock, infection: Option<f64>) -> ContactProcess {
    let mut parameters = contact::Parameters::new(shape.parse().unwrap(), layout.parse().unwrap());
    (parameters.clock, parameters.infection) = (clock, infection.unwrap_or(parameters.infection));
    ContactProcess::from_parameters(parameters).unwrap()
}

/// The density at each sample, and the measurements.
fn densities(model: &ContactProcess, settings: &Settings) -> (Vec<f64>, contact::Measurements) {
    let mut measurements = contact::Measurements::new(None);
    let outputs = oracle(model, settings).outputs.into_iter();
    let found = outputs.filter_map(|(time, it)| measurements.record(model.parameters(), time, it));
    (found.map(|it| it.density).collect(), measurements)
}

fn mean_and_error(values: impl Iterator<Item = f64>) -> (f64, f64) {
    let values: Vec<f64> = values.collect();
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
    (mean, (squares / count / (count - 1.0)).sqrt())
}

/// The mean density at `time` from a full lattice, by small steps of the master equation.
fn master_equation(shape: Shape, infection: f64, time: f64) -> f64 {
    const STEPS: u32 = 4000;
    let sites = shape.site_count();
    let offsets = &[[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0]][..2 * shape.dimension()];
    let rate = |state: usize, number: u64| {
        let is_infected = |site| state >> shape.number_of(site) & 1 == 1;
        let site = shape.site_at(number);
        let infected = offsets.iter().filter(|&&it| is_infected(shape.shifted(site, it))).count();
        if is_infected(site) { 1.0 } else { infection * infected as f64 / offsets.len() as f64 }
    };
    let mut chances = vec![0.0; 1 << sites];
    chances[(1 << sites) - 1] = 1.0;
    let moves: Vec<_> = (0..chances.len())
        .flat_map(|state| (0..sites).map(move |site| (state, state ^ 1 << site, rate(state, site))))
        .collect();
    for _ in 0..STEPS {
        let old = chances.clone();
        for &(from, to, rate) in &moves {
            let flow = old[from] * rate * time / f64::from(STEPS);
            chances[from] -= flow;
            chances[to] += flow;
        }
    }
    (0u32..).zip(chances).map(|(state, chance)| f64::from(state.count_ones()) * chance).sum::<f64>()
        / sites as f64
}

#[test]
fn the_contact_process_follows_its_master_equation() {
    for clock in [Clock::Lp, Clock::Site] {
        for (shape, layout, infection) in [("5", "2", 2.5), ("3x2", "2x1", 0.8)] {
            let model = contact(shape, layout, clock, Some(infection));
            let runs = (0..4000).map(|seed| densities(&model, &sequential(2.5).seed(seed)).0[2]);
            let (mean, error) = mean_and_error(runs);
            let exact = master_equation(model.setup().shape, infection, 2.0);
            assert!(error < 0.006 && (mean - exact).abs() < 4.0 * error, "{mean} against {exact}");
        }
    }
}

#[test]
fn the_critical_ring_decays_as_directed_percolation() {
    // Density falls as t^−δ, with δ = 0.1595, the exponent of directed percolation in one dimension.
    let model = contact("1000", "1", Clock::Lp, None);
    let (delta, error) = mean_and_error((0..32).map(|seed| {
        let (density, _) = densities(&model, &sequential(160.5).seed(seed));
        (density[10] / density[160]).ln() / 16f64.ln()
    }));
    assert!(error < 0.012 && (delta - 0.1595).abs() < 3.0 * error, "{delta} ± {error}");
}

#[test]
fn the_contact_process_is_the_same_every_way_and_tallies_its_lattice() {
    for clock in [Clock::Lp, Clock::Site] {
        let model = contact("12x10", "3x2", clock, Some(3.0));
        assert!(assert_equal_every_way(&model, &Settings::until(8.0).workers(3)).rollbacks > 0);
        let states = run(&model, &sequential(8.0)).unwrap().states;
        let (mut total, mut picture) = (Totals::default(), Thumbnail::new(model.setup().shape));
        for (lp, state) in states.iter().rev() {
            total += state.totals();
            picture.add_block(model.lattice().block(*lp), |cell| state.cell(cell).into());
        }
        let cells: Vec<u64> = model.cells(&states).unwrap().into_iter().map(u64::from).collect();
        assert_eq!(picture.values(), cells);
        let density = contact::Observation::of(total, model.parameters()).density;
        assert_eq!(density, cells.iter().sum::<u64>() as f64 / 120.0);
    }
}

#[test]
fn measurements_average_the_density_and_notice_extinction() {
    let (density, alive) =
        densities(&contact("20x20", "2x2", Clock::Lp, Some(4.0)), &sequential(50.0));
    let averages = alive.averages();
    assert_eq!((averages.samples, averages.extinct_at), (40, None));
    assert!((averages.density.mean - density[10..].iter().sum::<f64>() / 40.0).abs() < 1e-12);
    let (density, dead) = densities(&contact("20", "2", Clock::Site, Some(0.0)), &sequential(50.0));
    let first_empty = density.iter().position(|&it| it == 0.0).unwrap();
    assert_eq!(dead.averages().extinct_at, Some(first_empty as f64));
}

#[test]
fn the_lattice_is_not_built_from_too_few_states_or_another_models() {
    let [model, larger] = ["8x8", "10x8"].map(|shape| contact(shape, "2x1", Clock::Lp, None));
    let states = run(&model, &sequential(1.0)).unwrap().states;
    for result in [model.cells(&states[1..]), model.cells(&[]), larger.cells(&states)] {
        assert!(result.unwrap_err().to_string().contains("give those of its 2 LPs"));
    }
}
