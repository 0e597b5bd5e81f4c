//! The entry point: a model and its settings, run on whatever engine they name.

use crate::{
    Control, Engine, Error, Model, Observer, Outcome, Parallelism, Settings, Snapshot, StopReason,
    Summary,
    analysis::CriticalPath,
    audit::Audit,
    cluster,
    placement::Held,
    plan::Plan,
    sequential::{self, Probe},
    transport::threads,
};
use std::fmt;

/// Runs `model` to the end and ignores its output. [`Simulation`] does more.
pub fn run<M: Model>(model: &M, settings: &Settings) -> Result<Outcome<M::State>, Error> {
    Simulation::new(model, settings).run(&mut ())
}

/// A run that is about to start.
#[must_use]
pub struct Simulation<'a, M: Model> {
    pub(crate) model: &'a M,
    pub(crate) settings: &'a Settings,
    control: Control,
    snapshot: Option<&'a Snapshot>,
    final_snapshot: bool,
}

impl<'a, M: Model> Simulation<'a, M> {
    /// A run from time 0.
    pub fn new(model: &'a M, settings: &'a Settings) -> Self {
        Self { model, settings, control: Control::default(), snapshot: None, final_snapshot: false }
    }

    /// Lets `control` stop the run, or ask it for snapshots.
    pub fn control(mut self, control: &Control) -> Self {
        self.control = control.clone();
        self
    }

    /// Goes on from `snapshot`, which a run of the same model with the same seed made.
    pub fn resume(mut self, snapshot: &'a Snapshot) -> Self {
        self.snapshot = Some(snapshot);
        self
    }

    /// Hands the observer a snapshot when the run ends or is stopped.
    pub fn final_snapshot(mut self) -> Self {
        self.final_snapshot = true;
        self
    }

    /// Checks the settings against the model, and runs nothing.
    pub fn validate(&self) -> Result<(), Error> {
        self.plan_part(self.local_workers(), 0..0).map(drop)
    }

    /// Runs to the end, and tells `observer` what is committed on the way.
    pub fn run(self, observer: &mut dyn Observer<M::Output>) -> Result<Outcome<M::State>, Error> {
        let plan = self.plan(self.local_workers())?;
        carry_out(&plan, || match &self.settings.cluster {
            _ if self.settings.engine == Engine::Sequential => {
                sequential::run(&plan, observer, &mut ())
            }
            Some(cluster) => cluster::run(&plan, cluster, observer),
            None => threads::run(&plan, observer),
        })
    }

    /// Runs the model sequentially, and finds its critical path.
    pub fn analyze(self) -> Result<Parallelism, Error> {
        let mut path = CriticalPath::new(self.model.lp_count().min(Settings::MAX_LPS));
        let summary = self.run_sequentially(&mut path)?;
        Ok(path.finish(summary))
    }

    /// Runs, undoes and reruns up to `events` events, and returns how many it checked.
    ///
    /// The error names the LP and the event where a handler is not deterministic, or where its
    /// state escapes the log or a checkpoint. Each event is compared on its LP's whole state, so
    /// use a small model.
    pub fn check(self, events: u64) -> Result<u64, Error> {
        // The audit stops the run when it has seen enough, which must not stop the caller's others.
        let (outer, inner) = (self.control.clone(), Control::default());
        let mut audit = Audit::new(events, outer, &inner);
        self.control(&inner).run_sequentially(&mut audit)?;
        Ok(audit.checked)
    }

    fn run_sequentially(self, probe: &mut impl Probe<M>) -> Result<Summary, Error> {
        let mut settings = self.settings.clone().engine(Engine::Sequential);
        settings.cluster = None;
        let simulation = Simulation { settings: &settings, ..self };
        Ok(sequential::run(&simulation.plan(1)?, &mut (), probe)?.summary)
    }

    /// A worker with no LP would only slow the others.
    fn local_workers(&self) -> u32 {
        self.settings.workers.min(self.model.lp_count())
    }

    fn plan(&self, workers: u32) -> Result<Plan<'_, M>, Error> {
        self.plan_part(workers, 0..u32::MAX)
    }

    /// A plan that holds no worker checks as much as any other, and builds nothing for each LP.
    pub(crate) fn plan_part(&self, workers: u32, held: Held) -> Result<Plan<'_, M>, Error> {
        let mut plan = Plan::new(self.model, self.settings, &self.control, workers, held)?;
        plan.final_snapshot = self.final_snapshot;
        if let Some(snapshot) = self.snapshot {
            plan.resume_from(snapshot)?;
        }
        Ok(plan)
    }
}

impl<M: Model> fmt::Debug for Simulation<'_, M> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        (formatter.debug_struct("Simulation").field("settings", self.settings))
            .field("resumes_from", &self.snapshot.map(|snapshot| snapshot.header))
            .field("final_snapshot", &self.final_snapshot)
            .finish_non_exhaustive()
    }
}

/// What surrounds a run on any transport.
pub(crate) fn carry_out<M: Model>(
    plan: &Plan<M>,
    run: impl FnOnce() -> Result<Outcome<M::State>, Error>,
) -> Result<Outcome<M::State>, Error> {
    let Settings { engine, end, seed, .. } = plan.settings;
    let (workers, lps) = (plan.placement.workers(), plan.model.lp_count());
    let _span = tracing::info_span!("run", %engine).entered();
    tracing::info!(workers, lps, %end, seed, "starting");
    let mut outcome = run()?;
    let summary = &mut outcome.summary;
    let origin = plan.origin();
    summary.resumed_events = origin.counters.committed;
    if summary.stop == StopReason::NoEvents && summary.counters.committed == summary.resumed_events
    {
        summary.committed_time = origin.last_event;
    }
    tracing::info!(stop = %summary.stop, committed = summary.counters.committed, "finished");
    Ok(outcome)
}
