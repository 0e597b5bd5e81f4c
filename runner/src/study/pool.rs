//! Runs tasks: side by side where no real time is measured, and otherwise alone.
//!
//! Invariant: whatever goes wrong in one task ends as that task's outcome.

use super::task::{self, Outcome, Task};
use crate::{App, Result, scenario::Scenario, supervisor::cores};
use backspin_kernel::Control;
use serde_json::Value;
use std::{
    collections::HashMap,
    time::{Duration, Instant},
};
use tokio::task::JoinSet;

/// How often the signal and the time limit are looked at.
const TICK: Duration = Duration::from_millis(50);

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
    jobs: usize,
}

struct Running {
    index: usize,
    control: Control,
    since: Instant,
}

impl<'a> Pool<'a> {
    pub fn new(app: &'a App, control: &'a Control, flags: PoolFlags) -> Self {
        Self { app, control, time_limit: None, jobs: flags.jobs.map_or_else(cores, usize::from) }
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
        let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build()?;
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
                let scenario = Scenario::resolve(self.app, task.settings.clone());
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
