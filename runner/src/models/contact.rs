//! `contact` on the command line.

use super::lattice::{Clock, LatticeFlags, Warmup, state_bytes, warn_of_averages};
use crate::{
    Column, Experiment, FinalStates, Job, Recorder, Result, Results, Samples, Setup,
    results::PictureScale,
};
use backspin_kernel::{Control, VirtualTime};
use backspin_models::{
    automata::{
        Totals,
        contact::{Averages, ContactProcess, Measurements, Observation, Parameters},
    },
    lattice::Thumbnail,
};
use serde::{Deserialize, Serialize};

/// The exact time of an extinction takes a repeat of the run, on one thread of one process and with
/// no checkpoint. These bound its time and its memory.
const MOST_REPEATED_UPDATES: f64 = 1e8;
const MOST_REPEATED_SITES: u64 = 1 << 22;

const DIED_OUT: &str = "the infection died out before the averaging began, so `density` never \
    moved from 0; for the density of an infection that lives, use a larger lattice or an earlier \
    --end";
const ONLY_A_BOUND: &str = "the exact time of extinction was not found, since the run is too large or \
    was interrupted, so `extinct_at` is late by up to one sample interval; a shorter --sample-every \
    narrows that";

/// The contact process, a cellular automaton; an infected site recovers at rate 1
#[derive(clap::Args, Serialize)]
pub(super) struct ContactFlags {
    #[command(flatten)]
    #[serde(flatten)]
    lattice: LatticeFlags,

    /// A healthy site is infected at this rate times the infected share of its neighbours
    /// [default: the critical rate]
    #[arg(long, value_name = "RATE")]
    infection: Option<f64>,

    /// The chance that a site is infected at time 0
    #[arg(long, value_name = "P", default_value_t = 1.0)]
    density: f64,

    /// Whose clock times the updates [default: lp; site under freeze-shift]
    #[arg(long, ignore_case = true)]
    clock: Option<Clock>,

    /// The time between samples of the density
    #[arg(long, value_name = "T", default_value_t = 1.0)]
    sample_every: f64,

    /// The average leaves out the samples before this time; auto leaves out the first fifth
    #[arg(long, value_name = "T|auto", default_value = "auto")]
    warmup: Warmup,
}

impl Experiment for ContactFlags {
    const NAME: &str = "contact";
    const DEFAULT_END: f64 = 200.0;

    fn prepare(&mut self, setup: &Setup) -> Result<Job> {
        let (shape, layout) = self.lattice.settle(setup)?;
        let clock = *self.clock.get_or_insert(Clock::default_for(setup));
        let mut parameters = Parameters::new(shape, layout);
        parameters.infection = *self.infection.get_or_insert(parameters.infection);
        parameters.density = self.density;
        parameters.clock = clock.into();
        parameters.sample_every = self.sample_every;
        let model = ContactProcess::from_parameters(parameters)?;
        let bytes = state_bytes(model.lattice(), clock.bytes_per_cell());
        let recorder = ContactRecorder(Measurements::new(self.warmup.0));
        Ok(Job::new(model, recorder).state_bytes(bytes))
    }
}

#[derive(Clone, Serialize, Deserialize)]
struct ContactRecorder(Measurements);

impl Recorder<ContactProcess> for ContactRecorder {
    fn columns(&self, _: &ContactProcess) -> Vec<Column> {
        vec![Column::new("density", "Infected share of the sites")]
    }

    fn record(
        &mut self,
        model: &ContactProcess,
        time: VirtualTime,
        totals: Totals<i64>,
        samples: &mut Samples,
    ) -> Result<()> {
        let Some(now) = self.0.record(model.parameters(), time, totals) else { return Ok(()) };
        samples.write(time, &[now.density])
    }

    fn summarize(
        self,
        model: &ContactProcess,
        states: FinalStates<ContactProcess>,
        _: &mut Samples,
    ) -> Result<Results> {
        let (parameters, seed, end) = (model.parameters(), states.seed, states.time());
        let control = states.control;
        let (mut total, mut picture) = (Totals::default(), Thumbnail::new(parameters.shape));
        for (lp, sites) in states {
            total += sites.totals();
            picture.add_block(&model.lattice().compute_block(lp), |cell| sites.cell(cell).into());
        }
        let mut averages = self.0.averages();
        let bound = averages.extinct_at.or((total.sums == 0).then_some(end.get()));
        let affordable = end.get() * MOST_REPEATED_UPDATES / total.updates.max(1) as f64;
        let exact =
            bound.map_or(Ok(None), |bound| extinction(model, seed, bound, affordable, control))?;
        averages.extinct_at = exact.or(bound);
        let scale = PictureScale::Categories(vec!["healthy".to_owned(), "infected".to_owned()]);
        let results = Results::default()
            .value("updates", total.updates)
            .values(averages)
            .value("final", Observation::of(total, parameters))
            .lattice("Sites at the end", scale, &picture)
            .time_label("Virtual time (mean times to recover)");
        let Averages { samples, density, .. } = averages;
        let results = match density.is_constant && density.mean == 0.0 {
            true => results.warning(DIED_OUT),
            false => warn_of_averages(results, samples, &[("density", density)]),
        };
        Ok(if bound.is_some() && exact.is_none() { results.warning(ONLY_A_BOUND) } else { results })
    }
}

/// The time of an extinction that came within one sample interval before `bound`, if a repeat of
/// the run up to the time `affordable` finds it.
fn extinction(
    model: &ContactProcess,
    seed: u64,
    bound: f64,
    affordable: f64,
    control: &Control,
) -> Result<Option<f64>> {
    let Parameters { shape, sample_every, .. } = *model.parameters();
    if shape.site_count() > MOST_REPEATED_SITES || bound - sample_every >= affordable {
        return Ok(None);
    }
    Ok(model.extinction_time(seed, VirtualTime::new(bound.min(affordable)), control)?)
}
