//! Lattice models in a user's program get the engines and the sample times of the shipped ones.

use super::program::Folder;
use crate::{Column, Experiment, Job, Recorder, Result, Samples, Setup};
use backspin_kernel::{RandomStream, SmallRandom, VirtualTime};
use backspin_models::{
    automata::{self, Automaton, Cellular, Clock, Neighbourhood, Patch, Timing, Totals},
    growth::{Growth, Parameters},
    lattice::{Gatherer, Site},
};
use serde::{Deserialize, Serialize};

/// Each site takes the opinion of a random neighbour.
#[derive(Clone, clap::Args, Serialize)]
pub struct Voters {
    #[arg(long)]
    shared_clock: bool,
}

impl Automaton for Voters {
    type Cell = bool;
    type Sums = i64;

    fn neighbourhood(&self) -> Neighbourhood {
        Neighbourhood::VonNeumann(1)
    }

    fn timing(&self) -> Timing<Self> {
        Timing::Poisson(1.0)
    }

    fn start(&self, _: Site, _: u64, random: &mut SmallRandom) -> bool {
        random.uniform() < 0.5
    }

    fn update(&self, here: &mut Patch<bool>, random: &mut SmallRandom) {
        here.set(here.at(here.offsets()[random.below(4) as usize]));
    }

    fn measure(&self, is_for: bool) -> i64 {
        is_for.into()
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct Poll(Gatherer<Totals<i64>>);

impl Recorder<Cellular<Voters>> for Poll {
    fn columns(&self, _: &Cellular<Voters>) -> Vec<Column> {
        vec![Column::new("votes", "Votes")]
    }

    fn record(
        &mut self,
        model: &Cellular<Voters>,
        time: VirtualTime,
        share: Totals<i64>,
        rows: &mut Samples,
    ) -> Result<()> {
        let total = self.0.add(model.lattice().lp_count(), share);
        total.map_or(Ok(()), |total| rows.write(time, &[total.sums as f64]))
    }
}

impl Experiment for Voters {
    const NAME: &str = "voters";
    const DEFAULT_END: f64 = 1.8;

    fn prepare(&mut self, _: &Setup) -> Result<Job> {
        let mut setup = automata::Setup::new("24x24".parse()?, "2x2".parse()?);
        setup.clock = if self.shared_clock { Clock::Lp } else { Clock::Site };
        setup.sample_every = 0.3;
        Ok(Job::new(Cellular::new(self.clone(), setup)?, Poll::default()))
    }
}

#[derive(clap::Args, Serialize)]
pub struct Film {}

impl Experiment for Film {
    const NAME: &str = "film";
    const DEFAULT_END: f64 = 0.01;

    fn prepare(&mut self, _: &Setup) -> Result<Job> {
        Ok(Job::new(Growth::new(Parameters::new("32x32".parse()?, "1x2".parse()?))?, ()))
    }
}

#[test]
fn freeze_and_shift_runs_a_users_automaton() {
    let folder = Folder::new();
    folder.summary("run voters --engine sequential", "oracle");
    let summary = folder.summary("run voters --engine freeze-shift --phase 2", "own");
    assert!(summary["kernel"]["freeze_shift"]["phases"].as_u64() > Some(1));
    let samples = folder.read("own/samples.csv");
    assert_eq!(samples, folder.read("oracle/samples.csv"));
    let times: Vec<_> = samples.lines().map(|row| row.split(',').next().unwrap()).collect();
    assert_eq!(times, ["time", "0.0", "0.3", "0.6", "0.9", "1.2", "1.5"]);
}

#[test]
fn the_sublattice_engine_runs_a_shipped_model_in_a_users_program() {
    let summary = Folder::new().summary("run film --engine sublattice", "out");
    assert_eq!(summary["approximate"], true);
    assert!(summary["kernel"]["sublattice"]["cycle_length"].as_f64() > Some(0.0));
}

#[test]
fn a_refusal_gives_the_true_reason() {
    for (flags, reason) in [
        ("voters --shared-clock --engine freeze-shift", "a clock for each site"),
        ("voters --engine freeze-shift --checkpoint c", "cannot write checkpoints"),
        ("film --engine freeze-shift", "only a `Cellular` automaton"),
        ("voters --engine sublattice", "only Backspin's own"),
    ] {
        let errors = Folder::new().run(2, &format!("run {flags}"));
        assert!(errors.contains(reason), "{errors}");
    }
}
