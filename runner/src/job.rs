//! A model and its recorder, with their types hidden, so that the commands are compiled once.

mod panics;
mod recording;
mod relay;
mod site_engines;

pub(crate) use panics::{Panicked, guarded};

use crate::{Column, Recorder, Result, Results, Samples, Setup, checkpoint::Saved, ranks::World};
use backspin_kernel::{
    Control, Counters, LpId, Model, Parallelism, SavedLp, Settings, Simulation, SnapshotHeader,
    Summary, VirtualTime, telemetry::LpCounts,
};
use backspin_models::{erased, statistics::nominal_time};
use recording::Recording;
use relay::Relay;
use site_engines::{Driven, Driver};

/// What a panic is put down to if it escapes from an engine, which catches those of handlers.
const SIMULATION: &str = "the simulation";

/// A model that is ready to run.
pub struct Job {
    pub(crate) runnable: Box<dyn Runnable>,
    pub(crate) state_bytes: u64,
}

impl Job {
    /// Runs `model`, and has `recorder` sum it up.
    pub fn new<M: Model + Send + 'static>(model: M, recorder: impl Recorder<M>) -> Self {
        let (lp_count, columns) = (model.lp_count(), recorder.columns(&model));
        let sample_every = erased::sample_every(&model);
        let typed = Typed { model, recorder, lp_count, columns, sample_every, driver: None };
        Self { runnable: Box::new(typed), state_bytes: 0 }
    }

    /// Declares the memory that the LPs' states take in all, so that a model too large for the
    /// machine is refused at once.
    #[must_use]
    pub fn state_bytes(self, state_bytes: u64) -> Self {
        Self { state_bytes, ..self }
    }
}

/// Takes what a run commits. It stops the run through the control if it cannot go on.
pub(crate) trait Sink {
    fn row(&mut self, _time: VirtualTime, _values: &[f64]) {}

    fn progress(&mut self, _time: VirtualTime, _counters: &Counters) {}

    /// The encoded recorder and LPs at one time, after every row before that time.
    fn checkpoint(
        &mut self,
        _header: SnapshotHeader,
        _recorder: Result<Vec<u8>>,
        _lps: &mut dyn Iterator<Item = SavedLp>,
    ) {
    }

    /// Under MPI, the counts of every LP. They are not in the summary's telemetry.
    fn lp_counts(&mut self, _counts: &mut dyn Iterator<Item = LpCounts>) {}
}

impl Sink for () {}

pub(crate) struct Launch<'a> {
    pub settings: &'a Settings,
    pub control: &'a Control,
    pub sink: &'a mut dyn Sink,
    pub leg: Leg<'a>,
}

/// How a run differs from one that goes from time 0 to its end in one process.
#[derive(Clone, Copy, Default)]
pub(crate) struct Leg<'a> {
    pub from: Option<&'a Saved>,
    /// Whether the sink wants a checkpoint at the stop.
    pub checkpoints: bool,
    /// Only rank 0 hears from the run, and only it gets the model's results.
    pub world: Option<&'a World>,
}

pub(crate) struct Finished {
    pub summary: Summary,
    pub results: Results,
    /// The figures of an engine outside the kernel.
    pub engine_figures: Option<serde_json::Value>,
}

pub(crate) trait Runnable: Send + Sync {
    fn lp_count(&self) -> u32;

    fn columns(&self) -> Vec<Column>;

    /// The time that a row at `time` stands for, if that is a sample time of a lattice model.
    fn nominal_time(&self, time: VirtualTime) -> VirtualTime;

    /// Hands the model to the engine outside the kernel that `setup` names, if that can run it.
    fn attach_site_engine(&mut self, setup: &Setup) -> Result<()>;

    fn is_driven(&self) -> bool;

    fn validate(&self, settings: &Settings) -> Result<()>;

    fn validate_leg(&self, settings: &Settings, leg: Leg) -> Result<()>;

    /// Whether `lp` lives on this rank.
    fn is_held(&self, world: &World, settings: &Settings, lp: LpId) -> bool;

    fn run(&self, launch: Launch) -> Result<Finished>;

    fn analyze(&self, settings: &Settings, control: &Control) -> Result<Parallelism>;

    fn check(&self, settings: &Settings, control: &Control, events: u64) -> Result<u64>;
}

struct Typed<M: Model, R> {
    model: M,
    recorder: R,
    /// This and the columns are asked for once, within `Experiment::prepare`, where a panic is
    /// caught.
    lp_count: u32,
    columns: Vec<Column>,
    /// Only a lattice model has one.
    sample_every: Option<f64>,
    driver: Option<Box<Driver<M>>>,
}

impl<M: Model + Send + 'static, R: Recorder<M>> Typed<M, R> {
    fn simulation<'a>(&'a self, settings: &'a Settings, leg: Leg<'a>) -> Simulation<'a, M> {
        let mut simulation = Simulation::new(&self.model, settings);
        if let Some(saved) = leg.from {
            simulation = simulation.resume(&saved.snapshot);
        }
        if leg.checkpoints { simulation.final_snapshot() } else { simulation }
    }

    fn recording(&self, leg: Leg) -> Result<Recording<R, M::Output>> {
        match leg.from {
            Some(saved) => Recording::decode(&saved.recorder, self.lp_count),
            None => guarded("copying the recorder", || self.recorder.clone()).map(Recording::new),
        }
    }

    fn simulate(
        &self,
        settings: &Settings,
        control: &Control,
        leg: Leg,
        relay: &mut Relay<M, R>,
    ) -> Result<Driven<M>> {
        if let Some(driver) = &self.driver {
            return guarded(SIMULATION, || driver(&self.model, settings, control, relay))?;
        }
        let simulation = self.simulation(settings, leg).control(control);
        let outcome = match leg.world {
            // A rank that caught a panic here would leave the others waiting, so it ends the job.
            Some(world) => world.run(simulation, relay),
            None => guarded(SIMULATION, || simulation.run(relay))?,
        }?;
        Ok(Driven { states: outcome.states, summary: outcome.summary, figures: None })
    }
}

impl<M: Model + Send + 'static, R: Recorder<M>> Runnable for Typed<M, R> {
    fn lp_count(&self) -> u32 {
        self.lp_count
    }

    fn columns(&self) -> Vec<Column> {
        self.columns.clone()
    }

    fn nominal_time(&self, time: VirtualTime) -> VirtualTime {
        self.sample_every.map_or(time, |every| nominal_time(time, every))
    }

    fn attach_site_engine(&mut self, setup: &Setup) -> Result<()> {
        self.driver = site_engines::driver(&self.model, setup)?;
        Ok(())
    }

    fn is_driven(&self) -> bool {
        self.driver.is_some()
    }

    fn validate(&self, settings: &Settings) -> Result<()> {
        Ok(guarded("the model", || Simulation::new(&self.model, settings).validate())??)
    }

    fn validate_leg(&self, settings: &Settings, leg: Leg) -> Result<()> {
        let recording = self.recording(leg)?;
        if leg.checkpoints {
            recording.check_savable()?;
        }
        let simulation = self.simulation(settings, leg);
        Ok(guarded("the model", || match leg.world {
            Some(world) => world.validate(&simulation),
            None => simulation.validate(),
        })??)
    }

    fn is_held(&self, world: &World, settings: &Settings, lp: LpId) -> bool {
        lp.0 < self.lp_count && world.holds(&self.model, settings, lp)
    }

    fn run(&self, Launch { settings, control, sink, leg }: Launch) -> Result<Finished> {
        let samples = Samples { sink, columns: self.columns.len() };
        let mut relay = Relay::start(self, self.recording(leg), samples, settings, control);
        let Driven { states, summary, figures } =
            self.simulate(settings, control, leg, &mut relay)?;
        let summarize =
            |states: &mut dyn Iterator<Item = _>| relay.summarize(states, summary.committed_time);
        let results = match leg.world {
            Some(world) => world.gather(states, summarize)?.transpose()?.unwrap_or_default(),
            None => summarize(&mut states.into_iter())?,
        };
        Ok(Finished { summary, results, engine_figures: figures })
    }

    fn analyze(&self, settings: &Settings, control: &Control) -> Result<Parallelism> {
        let simulation = Simulation::new(&self.model, settings).control(control);
        Ok(guarded(SIMULATION, || simulation.analyze())??)
    }

    fn check(&self, settings: &Settings, control: &Control, events: u64) -> Result<u64> {
        let simulation = Simulation::new(&self.model, settings).control(control);
        Ok(guarded(SIMULATION, || simulation.check(events))??)
    }
}
