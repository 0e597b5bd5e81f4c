//! Holds a run against the sequential engine.

use backspin_kernel::{
    Cancellation, Cluster, Counters, Engine, Error, Model, Observer, Profile, Progress, Promise,
    Settings, Simulation, Summary, VirtualTime,
};
use std::fmt::Debug;

/// All that a run commits.
#[derive(Debug)]
pub struct Record<Output> {
    /// The outputs, in order.
    pub outputs: Vec<(VirtualTime, Output)>,
    /// How it ended.
    pub result: Result<Summary, Error>,
}

/// Keeps a run's outputs, and shows its progress to a closure.
pub struct Watcher<Output, Watch> {
    /// In order.
    pub outputs: Vec<(VirtualTime, Output)>,
    watch: Watch,
}

impl<Output, Watch: FnMut(&Progress)> Watcher<Output, Watch> {
    /// With no output yet.
    pub fn new(watch: Watch) -> Self {
        Self { outputs: Vec::new(), watch }
    }
}

impl<Output, Watch: FnMut(&Progress)> Observer<Output> for Watcher<Output, Watch> {
    fn output(&mut self, time: VirtualTime, output: Output) {
        self.outputs.push((time, output));
    }

    fn progress(&mut self, progress: &Progress) {
        (self.watch)(progress);
    }
}

/// Runs `model`, and keeps what it commits.
pub fn record<M: Model>(model: &M, settings: &Settings) -> Record<M::Output> {
    let mut outputs = Vec::new();
    let result = Simulation::new(model, settings).run(&mut outputs).map(|it| it.summary);
    Record { outputs, result }
}

/// The same run under the sequential engine.
pub fn oracle<M: Model>(model: &M, settings: &Settings) -> Record<M::Output> {
    let mut sequential = settings.clone().engine(Engine::Sequential);
    sequential.cluster = None;
    record(model, &sequential)
}

/// The first way in which `actual` differs from `expected`, or in which its counts do not add up.
pub fn difference<O: PartialEq + Debug>(
    actual: &Record<O>,
    expected: &Record<O>,
) -> Option<String> {
    let facts = |record: &Record<O>| {
        let facts = |it: Summary| {
            let Counters { committed, lost_delays, .. } = it.counters;
            (it.stop, it.committed_time, committed, lost_delays, it.digest)
        };
        (record.result.clone().map(facts), record.outputs.len())
    };
    if let Some((got, wanted)) = actual.outputs.iter().zip(&expected.outputs).find(|(a, b)| a != b)
    {
        return Some(format!("output {got:?} instead of {wanted:?}"));
    }
    if facts(actual) != facts(expected) {
        return Some(format!("{:?} instead of {:?}", facts(actual), facts(expected)));
    }
    let counters = actual.result.as_ref().ok()?.counters;
    (counters.executed != counters.committed + counters.rolled_back)
        .then(|| format!("the counts do not add up: {counters:?}"))
}

/// Asserts that a run succeeds and equals the sequential one.
#[track_caller]
pub fn assert_equal<M: Model<Output: PartialEq + Debug>>(
    model: &M,
    settings: &Settings,
) -> Summary {
    let actual = record(model, settings);
    assert_eq!(difference(&actual, &oracle(model, settings)), None, "under {settings:?}");
    actual.result.unwrap_or_else(|error| panic!("{error} under {settings:?}"))
}

/// `base` on an emulated cluster whose processors differ in speed, which makes stragglers certain.
pub fn emulated(base: &Settings) -> Settings {
    let mut profile = Profile::modern();
    profile.speeds = vec![1.0, 0.3, 2.0];
    base.clone().cluster(Cluster::new(profile))
}

/// Whether the conservative engine should take `model`. Asking the kernel would hide a wrong refusal.
pub fn makes_a_promise(model: &impl Model) -> bool {
    match model.promise() {
        Promise::Lookahead(delay) => delay > 0.0,
        promise => promise == Promise::NextSend,
    }
}

/// `base` under each parallel engine that can run `model`, on threads and emulated.
pub fn every_way<M: Model>(model: &M, base: &Settings) -> Vec<Settings> {
    let lazy = base.clone().cancellation(Cancellation::Lazy);
    let mut ways = vec![base.clone(), lazy, base.clone().engine(Engine::Relaxation)];
    if makes_a_promise(model) {
        ways.push(base.clone().engine(Engine::Conservative));
    }
    ways.into_iter().flat_map(|way| [emulated(&way), way]).collect()
}

/// Asserts that every way of running `model` equals the sequential run. Returns the counts of
/// Time Warp on the emulated cluster, which repeat exactly.
#[track_caller]
pub fn assert_equal_every_way<M>(model: &M, base: &Settings) -> Counters
where
    M: Model<Output: PartialEq + Debug>,
{
    let expected = oracle(model, base);
    let mut counters = Vec::new();
    for settings in every_way(model, base) {
        let actual = record(model, &settings);
        assert_eq!(difference(&actual, &expected), None, "under {settings:?}");
        counters.push(actual.result.unwrap_or_else(|error| panic!("{error}")).counters);
    }
    counters[0]
}
