//! The memory of a process that builds a model of many LPs and runs few of them, as an MPI rank
//! does. It reads the process's peak, so this file has one test.
#![cfg(target_os = "linux")]

use backspin_kernel::{Engine, LpId, Model, Settings, Simulation};
use backspin_models::{
    automata::{Cellular, Setup},
    growth::{self, Growth},
    ising::{Ising, IsingModel, NFold, Parameters, SiteClockIsing},
    lattice::Decomposition,
};
use std::hint::black_box;

fn peak_bytes() -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
    1024 * line.trim_end_matches("kB").trim().parse::<u64>().unwrap()
}

/// Does what every rank does for all the LPs, and what a handler does for one.
fn plan(model: &impl Model, lattice: &Decomposition, engine: Engine) {
    let settings = Settings::until(1.0).workers(8).engine(engine);
    Simulation::new(model, &settings).validate().unwrap();
    black_box((model.border_rate(), lattice.cell_count(), lattice.block(LpId(500_000))));
}

#[test]
fn a_lattice_model_holds_nothing_for_lps_that_it_does_not_run() {
    let (shape, layout) = ("4096x4096".parse().unwrap(), "1024x1024".parse().unwrap());
    let (parameters, before) = (Parameters::new(shape, layout), peak_bytes());
    let ising = Ising::new(parameters.clone()).unwrap();
    plan(&ising, ising.lattice(), Engine::Conservative);
    let nfold = NFold::new(parameters.clone()).unwrap();
    plan(&nfold, nfold.lattice(), Engine::Relaxation);
    let site_clocks = SiteClockIsing::from_parameters(parameters).unwrap();
    let automaton =
        Cellular::new(site_clocks.automaton().clone(), Setup::new(shape, layout)).unwrap();
    plan(&automaton, automaton.lattice(), Engine::Conservative);
    let film = Growth::new(growth::Parameters::new(shape, layout)).unwrap();
    plan(&film, film.lattice(), Engine::TimeWarp);
    // One block alone takes about 100 bytes.
    let bytes_per_lp = (peak_bytes() - before) >> 20;
    assert!(bytes_per_lp < 8, "{bytes_per_lp} bytes for each LP");
}
