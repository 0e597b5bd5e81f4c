//! A model and its recorder, with their types hidden, so that the commands are compiled once.

use crate::{
    Column, FinalStates, Recorder, Result, Results, Samples, checkpoint::Saved, ranks::World,
    status::bad_input,
};
use anyhow::Context;
use backspin_kernel::{
    Control, Counters, Data, Error, LpId, Model, Observer, Parallelism, Progress, SavedLp,
    Settings, Simulation, SnapshotHeader, Summary, VirtualTime,
};

/// A model that is ready to run.
pub struct Job {
    pub(crate) runnable: Box<dyn Runnable>,
    pub(crate) state_bytes: u64,
}

impl Job {
    /// Runs `model`, and has `recorder` sum it up.
    pub fn new<M: Model + Send + 'static>(model: M, recorder: impl Recorder<M>) -> Self {
        Self::driven(model, recorder, None)
    }

    /// Declares the memory that the LPs' states take in all, so that a model too large for the
    /// machine is refused at once.
    #[must_use]
    pub fn state_bytes(self, state_bytes: u64) -> Self {
        Self { state_bytes, ..self }
    }

    /// With a driver, an engine outside the kernel runs the model.
    pub(crate) fn driven<M: Model + Send + 'static>(
        model: M,
        recorder: impl Recorder<M>,
        driver: Option<Box<Driver<M>>>,
    ) -> Self {
        Self { runnable: Box::new(Typed { model, recorder, driver }), state_bytes: 0 }
    }
}

/// An engine that schedules sites, not LPs. The results that it returns are its own figures.
pub(crate) type Driver<M> = dyn Fn(&M, &Settings, &Control, &mut dyn Observer<<M as Model>::Output>) -> Result<Driven<M>>
    + Send
    + Sync;

pub(crate) struct Driven<M: Model> {
    pub states: Vec<(LpId, M::State)>,
    pub summary: Summary,
    pub figures: serde_json::Value,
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

    fn is_driven(&self) -> bool;

    fn validate(&self, settings: &Settings) -> Result<(), Error>;

    fn validate_leg(&self, settings: &Settings, leg: Leg) -> Result<()>;

    /// Whether `lp` lives on this rank.
    fn is_held(&self, world: &World, settings: &Settings, lp: LpId) -> bool;

    fn run(&self, launch: Launch) -> Result<Finished>;

    fn analyze(&self, settings: &Settings, control: &Control) -> Result<Parallelism, Error>;

    fn check(&self, settings: &Settings, control: &Control, events: u64) -> Result<u64, Error>;
}

struct Typed<M: Model, R> {
    model: M,
    recorder: R,
    driver: Option<Box<Driver<M>>>,
}

impl<M: Model, R: Recorder<M>> Typed<M, R> {
    fn simulation<'a>(&'a self, settings: &'a Settings, leg: Leg<'a>) -> Simulation<'a, M> {
        let mut simulation = Simulation::new(&self.model, settings);
        if let Some(saved) = leg.from {
            simulation = simulation.resume(&saved.snapshot);
        }
        if leg.checkpoints { simulation.final_snapshot() } else { simulation }
    }

    fn recorder(&self, leg: Leg) -> Result<R> {
        let Some(saved) = leg.from else { return Ok(self.recorder.clone()) };
        decode(&saved.recorder).ok_or_else(|| {
            bad_input!(
                "cannot resume: the saved statistics do not fit this model's recorder; use the \
                 version of the program that wrote the checkpoint"
            )
        })
    }
}

const UNSAVABLE: &str = "the model's recorder cannot be saved in a checkpoint; derive `Serialize` \
    and `Deserialize` for it without `flatten`, `untagged` or `skip_serializing_if`";

fn encode(recorder: &impl Data) -> Result<Vec<u8>> {
    postcard::to_stdvec(recorder).map_err(|_| anyhow::anyhow!(UNSAVABLE))
}

fn decode<R: Data>(bytes: &[u8]) -> Option<R> {
    let (recorder, rest) = postcard::take_from_bytes(bytes).ok()?;
    rest.is_empty().then_some(recorder)
}

impl<M: Model + Send, R: Recorder<M>> Runnable for Typed<M, R> {
    fn lp_count(&self) -> u32 {
        self.model.lp_count()
    }

    fn columns(&self) -> Vec<Column> {
        self.recorder.columns(&self.model)
    }

    fn is_driven(&self) -> bool {
        self.driver.is_some()
    }

    fn validate(&self, settings: &Settings) -> Result<(), Error> {
        Simulation::new(&self.model, settings).validate()
    }

    fn validate_leg(&self, settings: &Settings, leg: Leg) -> Result<()> {
        let recorder = self.recorder(leg)?;
        if leg.checkpoints {
            decode::<R>(&encode(&recorder)?).ok_or_else(|| anyhow::anyhow!(UNSAVABLE))?;
        }
        let simulation = self.simulation(settings, leg);
        Ok(match leg.world {
            Some(world) => world.validate(&simulation),
            None => simulation.validate(),
        }?)
    }

    fn is_held(&self, world: &World, settings: &Settings, lp: LpId) -> bool {
        lp.0 < self.model.lp_count() && world.holds(&self.model, settings, lp)
    }

    fn run(&self, Launch { settings, control, sink, leg }: Launch) -> Result<Finished> {
        let model = &self.model;
        let recorder = self.recorder(leg)?;
        let samples = Samples { sink, columns: self.columns().len() };
        let mut relay = Relay { model, recorder, samples, control, failure: None };
        let (states, summary, engine_figures) = match &self.driver {
            Some(driver) => {
                let Driven { states, summary, figures } =
                    driver(model, settings, control, &mut relay)?;
                (states, summary, Some(figures))
            }
            None => {
                let simulation = self.simulation(settings, leg).control(control);
                let outcome = match leg.world {
                    Some(world) => world.run(simulation, &mut relay),
                    None => simulation.run(&mut relay),
                }?;
                (outcome.states, outcome.summary, None)
            }
        };
        let summarize = |states: &mut dyn Iterator<Item = _>| {
            relay.summarize(FinalStates { states, time: summary.committed_time })
        };
        let results = match leg.world {
            Some(world) => world.gather(states, summarize)?.transpose()?.unwrap_or_default(),
            None => summarize(&mut states.into_iter())?,
        };
        Ok(Finished { summary, results, engine_figures })
    }

    fn analyze(&self, settings: &Settings, control: &Control) -> Result<Parallelism, Error> {
        Simulation::new(&self.model, settings).control(control).analyze()
    }

    fn check(&self, settings: &Settings, control: &Control, events: u64) -> Result<u64, Error> {
        Simulation::new(&self.model, settings).control(control).check(events)
    }
}

/// Passes a run's output through the recorder to the sink.
struct Relay<'a, M, R> {
    model: &'a M,
    recorder: R,
    samples: Samples<'a>,
    control: &'a Control,
    /// Once it has failed, the recorder has missed output, and is neither used nor saved.
    failure: Option<anyhow::Error>,
}

impl<M: Model, R: Recorder<M>> Relay<'_, M, R> {
    fn summarize(mut self, states: FinalStates<M>) -> Result<Results> {
        self.failure.map_or(Ok(()), Err)?;
        let results = self.recorder.summarize(self.model, states, &mut self.samples);
        results.context("the recorder failed to summarize the run")
    }
}

impl<M: Model, R: Recorder<M>> Observer<M::Output> for Relay<'_, M, R> {
    fn output(&mut self, time: VirtualTime, output: M::Output) {
        if self.failure.is_none()
            && let Err(error) = self.recorder.record(self.model, time, output, &mut self.samples)
        {
            self.failure = Some(error.context(format!("the recorder failed at time {time}")));
            self.control.stop();
        }
    }

    fn progress(&mut self, progress: &Progress) {
        self.samples.sink.progress(progress.gvt, &progress.counters);
    }

    fn snapshot_parts(&mut self, header: SnapshotHeader, lps: &mut dyn Iterator<Item = SavedLp>) {
        if self.failure.is_none() {
            self.samples.sink.checkpoint(header, encode(&self.recorder), lps);
        }
    }
}
