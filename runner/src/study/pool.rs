//! Runs tasks: side by side where no real time is measured, and otherwise alone.
//!
//! Invariant: whatever goes wrong in one task ends as that task's outcome.

use super::task::{self, Outcome, Task};
use crate::{App, Result, experiment::inputs::Checksums, scenario::Scenario, supervisor::cores};
use backspin_kernel::Control;
use serde_json::Value;
use std::{
    collections::HashMap,
    time::{Duration, Instant},
};
use tokio::task::JoinSet;

/// How often the signal and the time limit are looked at.
const TICK: Duration = Duration::from_millis(50);
/// More than a run that writes a folder ever has open.
const FILES_PER_JOB: u64 = 8;

#[derive(Clone, Copy, Debug, clap::Args)]
pub(crate) struct PoolFlags {
    /// Emulated runs at a time; timed runs always go alone [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    jobs: Option<u16>,
}

#[derive(Clone, Copy)]
pub(crate) struct Pool<'a> {
    app: &'a App,
    control: &'a Control,
    pub(super) time_limit: Option<Duration>,
    /// A task fails if one of its input files no longer has its checksum here.
    pub(super) checksums: Option<&'a Checksums>,
    jobs: usize,
}

struct Running {
    index: usize,
    control: Control,
    since: Instant,
}

impl<'a> Pool<'a> {
    pub fn new(app: &'a App, control: &'a Control, flags: PoolFlags) -> Self {
        let jobs = flags.jobs.map_or_else(cores, usize::from);
        Self { app, control, time_limit: None, checksums: None, jobs }
    }

    /// Whether a signal has come.
    pub fn is_stopping(&self) -> bool {
        self.control.is_stopping()
    }

    /// Hands each task's place and outcome to `done` as it ends. After a signal it starts no more,
    /// and drops those that were cut short.
    pub(super) fn run(
        &self,
        tasks: &[&Task],
        mut done: impl FnMut(usize, Outcome) -> Result<()>,
    ) -> Result<()> {
        let mut runtime = tokio::runtime::Builder::new_current_thread();
        let runtime = runtime.enable_time().max_blocking_threads(self.jobs).build()?;
        allow_open_files(self.jobs as u64 * FILES_PER_JOB);
        let mut running = HashMap::new();
        let result = [(false, self.jobs), (true, 1)].into_iter().try_for_each(|(timed, width)| {
            let queue = tasks.iter().copied().enumerate().filter(|(_, it)| it.is_timed == timed);
            runtime.block_on(self.drain(queue, width, &mut running, &mut done))
        });
        // Dropping the runtime waits for them.
        running.values().for_each(|task| task.control.stop());
        result
    }

    /// The summary of each task, whole or up to the time limit. `None` after a signal.
    pub(super) fn summaries(&self, tasks: &[Task]) -> Result<Option<Vec<Value>>> {
        let mut summaries = vec![Value::Null; tasks.len()];
        self.run(&tasks.iter().collect::<Vec<_>>(), |place, Outcome { summary, error }| {
            anyhow::ensure!(!summary.is_null(), error.unwrap_or_default());
            summaries[place] = summary;
            Ok(())
        })?;
        Ok(Some(summaries).filter(|_| !self.is_stopping()))
    }

    async fn drain(
        &self,
        mut queue: impl Iterator<Item = (usize, &Task)>,
        width: usize,
        running: &mut HashMap<tokio::task::Id, Running>,
        done: &mut impl FnMut(usize, Outcome) -> Result<()>,
    ) -> Result<()> {
        let mut threads = JoinSet::new();
        loop {
            while running.len() < width
                && !self.is_stopping()
                && let Some((index, task)) = queue.next()
            {
                let scenario = self.resolve(task);
                let (kind, folder, control) = (task.kind, task.folder.clone(), Control::default());
                let entry = Running { index, control: control.clone(), since: Instant::now() };
                let work = move || task::perform(kind, &scenario?, folder.as_deref(), &control);
                running.insert(threads.spawn_blocking(work).id(), entry);
            }
            self.stop_overdue(running);
            let (id, result) = match tokio::time::timeout(TICK, threads.join_next_with_id()).await {
                Err(_) => continue,
                Ok(None) => return Ok(()),
                Ok(Some(Ok(ended))) => ended,
                Ok(Some(Err(panic))) => (panic.id(), Err(panic.into())),
            };
            if let (Some(task), Some(outcome)) = (running.remove(&id), self.judge(result)) {
                done(task.index, outcome)?;
            }
        }
    }

    fn resolve(&self, task: &Task) -> Result<Scenario> {
        let scenario = Scenario::resolve(self.app, task.settings.clone())?;
        self.checksums.map_or(Ok(()), |it| it.require_unchanged(&scenario))?;
        Ok(scenario)
    }

    fn stop_overdue(&self, running: &HashMap<tokio::task::Id, Running>) {
        for task in running.values() {
            let is_late = self.time_limit.is_some_and(|limit| task.since.elapsed() > limit);
            if is_late || self.is_stopping() {
                task.control.stop();
            }
        }
    }

    fn judge(&self, result: Result<Value>) -> Option<Outcome> {
        match result {
            Ok(summary) if summary["stop"] != "interrupted" => {
                Some(Outcome { summary, error: None })
            }
            Ok(_) if self.is_stopping() => None,
            Ok(summary) => {
                let limit = humantime::format_duration(self.time_limit.unwrap_or_default());
                Some(Outcome {
                    summary,
                    error: Some(format!("stopped at the time-limit of {limit}")),
                })
            }
            Err(error) => Some(Outcome { error: Some(format!("{error:#}")), ..Outcome::default() }),
        }
    }
}

/// The usual soft limit is 1024 files, or 256 on macOS. A process may raise it to the hard one.
#[cfg(unix)]
fn allow_open_files(files: u64) {
    use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
    const OTHER_FILES: u64 = 64;
    let limit = getrlimit(Resource::Nofile);
    let wanted = (files + OTHER_FILES).min(limit.maximum.unwrap_or(u64::MAX));
    if limit.current.is_some_and(|current| current < wanted) {
        // If this fails, the runs that find no file say so.
        _ = setrlimit(Resource::Nofile, Rlimit { current: Some(wanted), ..limit });
    }
}

#[cfg(not(unix))]
fn allow_open_files(_: u64) {}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        Experiment, FinalStates, Job, Recorder, Results, Samples, Setup, input::Assignment,
        study::task::Kind,
    };
    use backspin_models::phold::Phold;
    use std::sync::{Condvar, Mutex};

    const JOBS: u16 = 1024;
    static ARRIVED: (Mutex<u16>, Condvar) = (Mutex::new(0), Condvar::new());

    /// A run that ends only once all the others have come as far.
    #[derive(Clone, clap::Args, serde::Serialize, serde::Deserialize)]
    struct Meeting {}

    impl Experiment for Meeting {
        const NAME: &str = "meeting";
        const DEFAULT_END: f64 = 0.0;

        fn prepare(&mut self, _: &Setup) -> Result<Job> {
            Ok(Job::new(Phold::new(1), Self {}))
        }
    }

    impl Recorder<Phold> for Meeting {
        fn summarize(self, _: &Phold, _: FinalStates<Phold>, _: &mut Samples) -> Result<Results> {
            let mut arrived = ARRIVED.0.lock().unwrap();
            *arrived += 1;
            if *arrived == JOBS {
                ARRIVED.1.notify_all();
            }
            let hang = Duration::from_secs(120);
            let (_arrived, wait) =
                ARRIVED.1.wait_timeout_while(arrived, hang, |it| *it < JOBS).unwrap();
            anyhow::ensure!(!wait.timed_out(), "the other runs never came");
            Ok(Results::default())
        }
    }

    #[test]
    fn as_many_tasks_run_at_once_as_were_asked_for() {
        let (app, control) = (App::new("").model::<Meeting>(), Control::default());
        let settings = [("model", "meeting"), ("engine", "sequential")];
        let settings = settings.into_iter().map(|(key, it)| Assignment::new(key, it)).collect();
        let task = Task { kind: Kind::Run, settings, is_timed: false, folder: None };
        let pool = Pool::new(&app, &control, PoolFlags { jobs: Some(JOBS) });
        let summaries = pool.summaries(&vec![task; JOBS.into()]).unwrap().unwrap();
        assert!(summaries.iter().all(|summary| summary["digest"].is_string()));
    }
}
