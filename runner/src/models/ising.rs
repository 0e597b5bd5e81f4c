//! `ising` on the command line.

use super::lattice::{Clock, LatticeFlags, Warmup, state_bytes, warn_of_averages};
use crate::{
    Column, Experiment, FinalStates, Job, Recorder, Result, Results, Samples, Setup,
    results::PictureScale,
    scenario::{EngineChoice, choice},
    status::bad_input,
};
use backspin_kernel::VirtualTime;
use backspin_models::{
    ising::{
        self, Averages, CRITICAL_TEMPERATURE, Counts, Ising, IsingModel, Measurements, NFold,
        Observation, Parameters, SiteClockIsing,
    },
    lattice::Thumbnail,
};
use serde::{Deserialize, Serialize};

choice!(Rule for ising::Rule { Metropolis, Glauber });
choice!(Start for ising::Start { Up, Down, Random });

choice!(Method {
    /// Try a random spin, and often reject the flip
    Trial,
    /// The n-fold way: every event is a flip, which is much faster at low temperatures
    Nfold,
});

/// The continuous-time Ising model; one unit of time is one trial per spin
#[derive(clap::Args, Serialize)]
pub(super) struct IsingFlags {
    #[command(flatten)]
    #[serde(flatten)]
    lattice: LatticeFlags,

    /// 0 or more, or tc for the critical temperature of the square lattice at J = 1
    #[arg(long, value_name = "T|tc", default_value = "tc", value_parser = temperature)]
    temperature: f64,

    /// Below 0 it is antiferromagnetic
    #[arg(long, value_name = "J", default_value_t = 1.0)]
    coupling: f64,

    /// The external field
    #[arg(long, value_name = "H", default_value_t = 0.0)]
    field: f64,

    /// The chance that a trial flips its spin
    #[arg(long, default_value = "metropolis", ignore_case = true)]
    rule: Rule,

    /// The spins at time 0
    #[arg(long, default_value = "up", ignore_case = true)]
    start: Start,

    /// The time between samples of the energy and the magnetization
    #[arg(long, value_name = "T", default_value_t = 1.0)]
    sample_every: f64,

    /// Averages leave out the samples before this time; auto leaves out the first fifth
    #[arg(long, value_name = "T|auto", default_value = "auto")]
    warmup: Warmup,

    /// Extra evaluations of a sine and an exponential in each trial
    #[arg(long, value_name = "N", default_value_t = 0)]
    work: u32,

    /// How flips are found [default: trial; nfold under the sublattice engine]
    #[arg(long, ignore_case = true)]
    method: Option<Method>,

    /// Whose clock times the trials [default: lp; site under freeze-shift]
    #[arg(long, ignore_case = true)]
    clock: Option<Clock>,
}

fn temperature(text: &str) -> Result<f64, &'static str> {
    match text.trim() {
        word if word.eq_ignore_ascii_case("tc") => Ok(CRITICAL_TEMPERATURE),
        number => number.parse().map_err(|_| "use a number of 0 or more, or tc"),
    }
}

impl Experiment for IsingFlags {
    const NAME: &str = "ising";
    const DEFAULT_END: f64 = 1000.0;

    fn prepare(&mut self, setup: &Setup) -> Result<Job> {
        let (shape, layout) = self.lattice.settle(setup)?;
        let mut parameters = Parameters::new(shape, layout);
        parameters.temperature = self.temperature;
        parameters.coupling = self.coupling;
        parameters.field = self.field;
        parameters.rule = self.rule.into();
        parameters.start = self.start.into();
        parameters.sample_every = self.sample_every;
        parameters.work = self.work;
        let recorder = IsingRecorder(Measurements::new(self.warmup.0));
        let needs_nfold = setup.engine == EngineChoice::Sublattice;
        let method =
            *self.method.get_or_insert(if needs_nfold { Method::Nfold } else { Method::Trial });
        match (method, *self.clock.get_or_insert(Clock::default_for(setup))) {
            (Method::Trial, Clock::Lp) => {
                let model = Ising::new(parameters)?;
                let bytes = state_bytes(model.lattice(), 2);
                Ok(Job::new(model, recorder).state_bytes(bytes))
            }
            (Method::Trial, Clock::Site) => {
                let model = SiteClockIsing::from_parameters(parameters)?;
                let bytes = state_bytes(model.lattice(), Clock::Site.bytes_per_cell());
                Ok(Job::new(model, recorder).state_bytes(bytes))
            }
            (Method::Nfold, Clock::Lp) => {
                let model = NFold::new(parameters)?;
                let bytes = state_bytes(model.lattice(), 20);
                Ok(Job::new(model, recorder).state_bytes(bytes))
            }
            (Method::Nfold, Clock::Site) => Err(bad_input!(
                "the method nfold has one clock for each LP, so it cannot have the clock site, \
                 which freeze-shift needs; use the method trial"
            )),
        }
    }
}

#[derive(Clone, Serialize, Deserialize)]
struct IsingRecorder(Measurements);

impl<M: IsingModel> Recorder<M> for IsingRecorder {
    fn columns(&self, _: &M) -> Vec<Column> {
        vec![
            Column::new("energy", "Energy per spin (units of J and H)"),
            Column::new("magnetization", "Magnetization per spin"),
        ]
    }

    fn record(
        &mut self,
        model: &M,
        time: VirtualTime,
        counts: Counts,
        samples: &mut Samples,
    ) -> Result<()> {
        let Some(observation) = self.0.record(model.parameters(), time, counts) else {
            return Ok(());
        };
        samples.write(time, &[observation.energy, observation.magnetization])
    }

    fn summarize(self, model: &M, states: FinalStates<M>, _: &mut Samples) -> Result<Results> {
        let parameters = model.parameters();
        let (mut total, mut spins) = (Counts::default(), Thumbnail::new(parameters.shape));
        for (lp, state) in states {
            total += model.counts(&state);
            spins.add_block(&model.lattice().compute_block(lp), |cell| {
                model.is_up(&state, cell).into()
            });
        }
        let averages = self.0.averages(parameters);
        let scale = PictureScale::Categories(vec!["down".to_owned(), "up".to_owned()]);
        let results = Results::default()
            .value("trials", total.trials)
            .value("flips", total.flips)
            .values(averages)
            .value("final", Observation::of(total, parameters))
            .lattice("Spins at the end", scale, &spins)
            .time_label("Virtual time (Monte Carlo steps)");
        Ok(with_warnings(results, &averages))
    }
}

fn with_warnings(results: Results, averages: &Averages) -> Results {
    let means = [
        ("energy", averages.energy),
        ("magnetization", averages.magnetization),
        ("abs_magnetization", averages.abs_magnetization),
    ];
    let results = warn_of_averages(results, averages.samples, &means);
    // A magnetization that never moved has its own warning, which covers this one.
    if !averages.lacks_sign_changes || averages.magnetization.is_constant {
        return results;
    }
    let finding =
        if averages.sign_changes == 0 { "never changed sign" } else { "seldom changed sign" };
    results.warning(format!(
        "the magnetization {finding}, though equilibrium has both signs, so `magnetization` and \
         `susceptibility` can be far outside their error bars; with no field use `abs_magnetization` \
         and `abs_susceptibility`, or on a small lattice a later --end"
    ))
}
