//! A run as one rank sees it: agree on the plan, run the rank's workers, agree on the outcome.
//!
//! The calling thread is the rank's first worker, and calls MPI between its steps. A thread that
//! only communicated would need a core of its own.

use super::{
    World,
    culprits::Culprits,
    pump::{Pump, Stage},
    traffic::Buffers,
};
use crate::{
    Engine, Error, LpId, Model, Observer, Outcome, Settings, Simulation, Summary, WorkerId,
    error::require,
    plan::Plan,
    simulation::carry_out,
    transport::{
        Collector, Transport, Yield,
        threads::{Crew, Port},
        waiting::Waiter,
    },
    worker::{Rhythm, Step, Worker},
};
use std::{
    ops::Range,
    thread,
    time::{Duration, Instant},
};

/// MPI cannot wake a thread, so one that has waited long looks again after this time.
const NAP: Duration = Duration::from_micros(20);

impl World {
    /// Whether this rank runs `lp`. A snapshot to resume from needs only those LPs.
    pub fn holds(&self, model: &impl Model, settings: &Settings, lp: LpId) -> bool {
        let each = self.workers_per_rank(model, settings);
        let workers = each.saturating_mul(self.rank_count());
        lp.0 < model.lp_count() && model.worker_of(lp, workers).0 / each == self.rank()
    }

    /// Checks the settings against the model and this job, and runs nothing.
    pub fn validate<M: Model>(&self, simulation: &Simulation<M>) -> Result<(), Error> {
        self.plan(simulation, 0..0).map(drop)
    }

    /// Runs the simulation with `Settings::workers` threads on each rank. Collective.
    ///
    /// Only rank 0's observer hears from the run, and only its summary has telemetry. The control
    /// of any rank steers them all, and all get the same error if one fails.
    pub fn run<M: Model>(
        &self,
        simulation: Simulation<M>,
        observer: &mut dyn Observer<M::Output>,
    ) -> Result<Outcome<M::State>, Error> {
        let plan = self.agree_on(self.plan(&simulation, self.rank()..self.rank() + 1))?;
        carry_out(&plan, || {
            let started = Instant::now();
            let mut collector = Collector::new(&plan, observer);
            let mut culprits = Culprits::new(self, &plan.placement);
            let yields = self.agree(self.work(&plan, &mut collector, &mut culprits))?;
            let (mut harvests, states): (Vec<_>, Vec<_>) =
                self.agree(yields.into_iter().collect::<Result<Vec<_>, _>>())?.into_iter().unzip();
            let rows = self.agree(culprits.finish(harvests.iter_mut().map(|it| &mut it.tally)))?;
            let summed = self.gather(harvests, |all| {
                collector.finish(all.map(|harvest| Ok((harvest, Vec::<(_, ())>::new()))))
            });
            let mut summed = self.agree(summed.and_then(Option::transpose))?;
            let kept = self.agree(self.merge(rows, |row| row.lp, |all| observer.lp_counts(all)))?;
            if let (Some(summed), Some(kept)) = (&mut summed, kept) {
                summed.summary.telemetry.lps = kept;
            }
            let summary = self.share(summed.map(|it| it.summary), started)?;
            let mut states: Vec<_> = states.into_iter().flatten().collect();
            states.sort_unstable_by_key(|&(lp, _)| lp);
            Ok(Outcome { states, summary })
        })
    }

    /// Every rank has as many, so that a worker's number tells its rank.
    fn workers_per_rank(&self, model: &impl Model, settings: &Settings) -> u32 {
        settings.workers.min(model.lp_count().div_ceil(self.rank_count())).max(1)
    }

    /// The plan holds the workers of the ranks `held`.
    fn plan<'a, M: Model>(
        &self,
        simulation: &'a Simulation<M>,
        held: Range<u32>,
    ) -> Result<Plan<'a, M>, Error> {
        let Simulation { model, settings, .. } = *simulation;
        require(settings.engine != Engine::Sequential, || {
            "the sequential engine has one worker; use another engine, or leave out MPI".to_owned()
        })?;
        require(settings.cluster.is_none(), || {
            "an emulated cluster runs in one process; leave out the cluster, or MPI".to_owned()
        })?;
        let (ranks, each) = (self.rank_count(), self.workers_per_rank(model, settings));
        let (workers, most) = (each.saturating_mul(ranks), Settings::MAX_WORKERS);
        require(workers <= most, || {
            format!("{ranks} ranks of {each} workers are {workers}; use at most {most} in all")
        })?;
        simulation.plan_part(workers, held.start * each..held.end * each)
    }

    fn agree_on<'a, M: Model>(
        &self,
        own: Result<Plan<'a, M>, Error>,
    ) -> Result<Plan<'a, M>, Error> {
        let plan = self.agree(own)?;
        let model = std::any::type_name::<M>();
        let terms = format!("{:?}", (model, plan.settings, plan.origin(), plan.final_snapshot));
        let all = self.exchange(&terms)?;
        match all.iter().position(|other| *other != all[0]) {
            Some(rank) => Err(Error::Settings(format!(
                "rank {rank} has another model, snapshot or settings than rank 0; give all the same"
            ))),
            None => Ok(plan),
        }
    }

    /// If any rank has an error, all get that of the first.
    fn agree<T>(&self, own: Result<T, Error>) -> Result<T, Error> {
        let errors = self.exchange(&own.as_ref().err().cloned())?;
        errors.into_iter().flatten().next().map_or(own, Err)
    }

    /// Gives the other ranks rank 0's summary, apart from its telemetry.
    fn share(&self, own: Option<Summary>, started: Instant) -> Result<Summary, Error> {
        let gist =
            own.as_ref().map(|it| (it.stop, it.committed_time, it.digest, it.counters, it.workers));
        let (stop, time, digest, counters, workers) =
            self.exchange(&gist)?[0].expect("rank 0 has gathered the summary");
        let (bare, wall_time) = (Summary::new(stop, time, digest), started.elapsed());
        Ok(own.unwrap_or(Summary { counters, wall_time, workers, ..bare }))
    }

    /// Runs this rank's workers. An error here is this rank's own, and the cause of any others.
    fn work<'a, M: Model>(
        &self,
        plan: &Plan<M>,
        collector: &mut Collector<'a, M::Output>,
        culprits: &mut Culprits<'a>,
    ) -> Result<Vec<Yield<M::State>>, Error> {
        let each = plan.placement.workers() / self.rank_count();
        let first = self.rank() * each;
        let (uplink, outgoing) = crossbeam_channel::unbounded();
        thread::scope(|scope| {
            let mut ports = Port::connect(plan, first..first + each, uplink).into_iter();
            let (id, port) = ports.next().expect("a rank has a worker");
            let crew = Crew::spawn(scope, plan, ports);
            let mut pump = Pump::new(self, each, outgoing, collector, culprits);
            let own = self.drive(plan, id, port, &mut pump);
            let others = crew.join()?;
            pump.error.map_or(Ok([own].into_iter().chain(others).collect()), Err)
        })
    }

    fn drive<M: Model>(
        &self,
        plan: &Plan<M>,
        id: WorkerId,
        mut port: Port<M::Event, M::Output>,
        pump: &mut Pump<M>,
    ) -> Yield<M::State> {
        let _span = tracing::info_span!("worker", id = id.0).entered();
        let mut worker = Worker::new(plan, id, Rhythm::on_threads(plan.settings));
        let (mut buffers, mut waiter) = (Buffers::new(), port.waiter());
        while pump.stage != Stage::Left {
            buffers.lend(self, |traffic| {
                let step = if port.finished { Step::Done } else { port.step(&mut worker) };
                let until = match step {
                    Step::Busy => {
                        pump.send(traffic);
                        pump.receive(traffic, &port);
                        return;
                    }
                    Step::Blocked { until } => until,
                    Step::Done => {
                        (port.finished, pump.stage) = (true, Stage::Leaving);
                        None
                    }
                };
                wait(&mut waiter, || {
                    pump.send(traffic);
                    pump.receive(traffic, &port)
                        || port.has_mail() && !port.finished
                        || until.is_some_and(|until| port.now() >= until)
                });
            });
        }
        // If another rank left first, the worker has yet to hear of it.
        while !port.finished {
            port.finished = matches!(port.step(&mut worker), Step::Done);
        }
        worker.finish()
    }
}

fn wait(waiter: &mut Waiter, mut has_news: impl FnMut() -> bool) {
    if waiter.watch(|| has_news().then_some(())).is_none() {
        while !has_news() {
            thread::sleep(NAP);
        }
    }
}
