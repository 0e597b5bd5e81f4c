//! The kernel's hardest test: one seed picks a model, its layout, every setting, and an emulated
//! cluster with hostile delays and stalls. The run must equal the sequential one, and keep within
//! a budget of executed events for each that it commits.
//!
//! The workers check GVT themselves: a packet that arrives below it, or a GVT that goes back,
//! fails the run, and so makes it differ.

mod mill;
mod models;
mod settings;

use crate::{
    budget::{most_executed, overspending},
    compare::{Record, difference, oracle},
};
use backspin_kernel::{
    Control, Counters, Engine, Error, LpId, Model, Observer, Progress, RandomStream, Sabotage,
    Settings, Simulation, SmallRandom, Snapshot, Summary, VirtualTime,
};
use backspin_models::lattice::Shape;
use std::fmt::Debug;

/// The choices of one seed.
pub struct Dice(SmallRandom);

impl Dice {
    /// The dice of `seed`.
    pub fn new(seed: u64) -> Self {
        Self(SmallRandom::for_lp(seed, LpId(0)))
    }

    /// A whole number from `least` to `most`.
    pub fn between(&mut self, least: u32, most: u32) -> u32 {
        least + self.0.below(most - least + 1)
    }

    /// One of `choices`.
    pub fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.0.below(choices.len() as u32) as usize].clone()
    }

    /// True once in `times`.
    pub fn one_in(&mut self, times: u32) -> bool {
        self.0.below(times) == 0
    }

    /// A number from `least` to `most`, uniform in its logarithm.
    pub fn scale(&mut self, least: f64, most: f64) -> f64 {
        least * (most / least).powf(self.0.uniform())
    }

    /// A lattice of `dimension`, and a layout that fits it. `limits` are the longest side and the
    /// most parts along it, by dimension.
    pub fn lattice(&mut self, dimension: u32, limits: [(u32, u32); 3]) -> (Shape, Shape) {
        let (longest, most_parts) = limits[dimension as usize - 1];
        let sides: Vec<u32> = (0..dimension).map(|_| self.between(2, longest)).collect();
        let parts: Vec<u32> =
            sides.iter().map(|&side| self.between(1, side.min(most_parts))).collect();
        (Shape::new(&sides).expect("a small shape"), Shape::new(&parts).expect("a small layout"))
    }
}

/// What a seed that passed went through.
#[derive(Clone, Debug)]
pub struct Passed {
    /// The name of the model.
    pub model: &'static str,
    /// The engine of the last leg.
    pub engine: Engine,
    /// The counts of the whole run.
    pub counters: Counters,
    /// Rollbacks that antimessages caused.
    pub cascaded: u64,
    /// Rollbacks that gave work back.
    pub given_back: u64,
    /// Whether it spent over half of its budget of executed events.
    pub neared_budget: bool,
    /// Whether it was stopped and resumed under other settings.
    pub resumed: bool,
}

/// One seed's run.
pub struct Trial {
    /// Makes every choice.
    pub dice: Dice,
    sabotage: Option<Sabotage>,
}

/// Runs the scenario of `seed`. The error says what went wrong, and in which scenario.
pub fn check(seed: u64) -> Result<Passed, String> {
    models::run_one(&mut Trial::new(seed, None))
}

/// The same, with a fault planted in the network.
pub fn check_sabotaged(seed: u64, fault: Sabotage) -> Result<Passed, String> {
    models::run_one(&mut Trial::new(seed, Some(fault)))
}

/// Keeps the outputs and the last snapshot. It stops a run that is over budget, which may never end.
struct Keeper<Output> {
    outputs: Vec<(VirtualTime, Output)>,
    snapshot: Option<Snapshot>,
    control: Control,
    most_executed: u64,
    overspending: Option<String>,
}

impl<Output> Observer<Output> for Keeper<Output> {
    fn output(&mut self, time: VirtualTime, output: Output) {
        self.outputs.push((time, output));
    }

    fn progress(&mut self, progress: &Progress) {
        self.overspending = overspending(&progress.counters, self.most_executed);
        if self.overspending.is_some() {
            self.control.stop();
        }
    }

    fn snapshot(&mut self, snapshot: Snapshot) {
        self.snapshot = Some(snapshot);
    }
}

impl<Output> Keeper<Output> {
    fn new(most_executed: u64) -> Self {
        let control = Control::default();
        Self { outputs: Vec::new(), snapshot: None, control, most_executed, overspending: None }
    }

    /// Runs under the first of `legs`, and goes on from its snapshot under the second, if any.
    fn run<M>(&mut self, model: &M, legs: &[Settings]) -> Result<Summary, Error>
    where
        M: Model<Output = Output>,
    {
        let control = self.control.clone();
        let mut simulation = Simulation::new(model, &legs[0]).control(&control);
        let snapshot;
        if let Some(second) = legs.get(1) {
            simulation.final_snapshot().run(self)?;
            snapshot = self.snapshot.take().expect("a final snapshot was asked for");
            simulation = Simulation::new(model, second).control(&control).resume(&snapshot);
        }
        Ok(simulation.run(self)?.summary)
    }
}

impl Trial {
    /// The trial of `seed`.
    pub fn new(seed: u64, sabotage: Option<Sabotage>) -> Self {
        Self { dice: Dice::new(seed), sabotage }
    }

    /// Runs `model` to `end` under settings of the dice's choosing.
    pub fn run<M>(&mut self, name: &'static str, model: &M, end: f64) -> Result<Passed, String>
    where
        M: Model<Output: PartialEq + Debug>,
    {
        let base = self.base_settings(end);
        self.run_from(name, model, &base)
    }

    fn base_settings(&mut self, end: f64) -> Settings {
        Settings::until(end).seed(self.dice.0.bits())
    }

    fn run_from<M>(
        &mut self,
        name: &'static str,
        model: &M,
        base: &Settings,
    ) -> Result<Passed, String>
    where
        M: Model<Output: PartialEq + Debug>,
    {
        let mut legs = vec![self.settings(model, base)];
        let resumed = self.dice.one_in(4);
        if resumed {
            legs.push(self.settings(model, base));
            legs[0].end = VirtualTime::new(base.end.get() * self.dice.scale(0.05, 0.95));
        }
        let expected = oracle(model, base);
        let events = expected.result.as_ref().map_or(0, |summary| summary.counters.committed);
        // Each leg has its own first events to spend, but each commit is in only one of them.
        let at_first = |leg| most_executed(leg, 0);
        let earned = legs.iter().map(|leg| most_executed(leg, events) - at_first(leg)).max();
        let mut keeper = Keeper::new(legs.iter().map(at_first).chain(earned).sum());
        if resumed && self.dice.one_in(2) {
            keeper.control.request_snapshot();
        }
        let result = keeper.run(model, &legs);
        let actual = Record { outputs: keeper.outputs, result };
        let complain = |what: String| format!("{name}: {what}\nunder {legs:?}");
        if let Some(fault) = keeper.overspending.or_else(|| difference(&actual, &expected)) {
            return Err(complain(fault));
        }
        let summary = actual.result.map_err(|error| complain(error.to_string()))?;
        let lengths = &summary.telemetry.rollback_lengths;
        Ok(Passed {
            model: name,
            engine: legs[legs.len() - 1].engine,
            counters: summary.counters,
            cascaded: lengths.antimessage.count(),
            given_back: lengths.given_back.count(),
            neared_budget: 2 * summary.counters.executed > keeper.most_executed,
            resumed,
        })
    }

    fn settings<M: Model>(&mut self, model: &M, base: &Settings) -> Settings {
        let mut settings = settings::hostile(&mut self.dice, model, base);
        if let Some(cluster) = &mut settings.cluster {
            cluster.sabotage = self.sabotage;
        }
        settings
    }
}
