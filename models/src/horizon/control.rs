//! Threads, progress and interruption.
//!
//! Runs finish in any order but are handed over in the order of their numbers, so no sum depends
//! on the number of threads.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use super::error::require;
use super::settings::MAX_CLOCKS;
use super::{Error, Settings};

const REPORT_PERIOD: Duration = Duration::from_millis(50);
/// Clocks visited between two looks at the shared counters.
const CHECK_EVERY: usize = 1 << 20;
const MAX_THREADS: usize = 1024;
/// Fewer threads run if their lattices together would hold more clocks than this.
const MAX_LIVE_CLOCKS: usize = 8 * MAX_CLOCKS;

/// How far a study has got, in steps summed over its runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The steps taken.
    pub done: u64,
    /// The steps needed. `None` for [`freeze`](super::freeze), which cannot know.
    pub total: Option<u64>,
}

type Callback<'a> = Box<dyn FnMut(Progress) -> ControlFlow<()> + 'a>;

/// How a study is run. Nothing here changes a result.
pub struct Control<'a> {
    threads: usize,
    callback: Callback<'a>,
    progress: Progress,
}

impl fmt::Debug for Control<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Control").field("threads", &self.threads).finish_non_exhaustive()
    }
}

impl Default for Control<'_> {
    fn default() -> Self {
        Self::new()
    }
}

impl<'a> Control<'a> {
    /// One thread, and no progress reports.
    pub fn new() -> Self {
        let callback = Box::new(|_| ControlFlow::Continue(()));
        Self { threads: 1, callback, progress: Progress::default() }
    }

    /// Shares the runs among up to this many threads, from 1 to 1024. One run uses one thread.
    #[must_use]
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = threads;
        self
    }

    /// Calls `callback` on the calling thread before and after each ensemble, and about every
    /// 50 ms in between. If it breaks while work remains, the study ends in [`Error::Interrupted`]
    /// or [`Error::ScanInterrupted`].
    #[must_use]
    pub fn on_progress(mut self, callback: impl FnMut(Progress) -> ControlFlow<()> + 'a) -> Self {
        self.callback = Box::new(callback);
        self
    }

    pub(super) fn begin(&mut self, total: Option<u64>) -> Result<(), Error> {
        let threads = self.threads;
        let in_range = (1..=MAX_THREADS).contains(&threads);
        require!(in_range, "threads", "{threads} is not from 1 to {MAX_THREADS}");
        self.progress = Progress { done: 0, total };
        Ok(())
    }

    /// Does `work` for each run and passes the results to `collect` in order. After an
    /// interruption, later runs are cut short or missing.
    pub(super) fn for_each_run<T: Send>(
        &mut self,
        settings: &Settings,
        work: impl Fn(usize, &mut Pulse) -> T + Sync,
        collect: impl FnMut(T),
    ) -> Result<(), Error> {
        let shared = Shared::default();
        let threads = self.threads.min(settings.runs).min(MAX_LIVE_CLOCKS / settings.clocks());
        let period = (CHECK_EVERY / settings.clocks()).max(1) as u64;
        let (sender, results) = mpsc::sync_channel(threads);
        self.report(&shared);
        thread::scope(|scope| {
            for sender in std::iter::repeat_n(sender, threads) {
                let (shared, work) = (&shared, &work);
                let worker = move || {
                    while let Some(run) = shared.claim(settings.runs) {
                        let result = work(run, &mut Pulse { shared, period, unreported: 0 });
                        if sender.send((run, result)).is_err() {
                            break;
                        }
                    }
                };
                if let Err(cause) = thread::Builder::new().spawn_scoped(scope, worker) {
                    shared.stop.store(true, Relaxed);
                    drop(results);
                    return Err(Error::Thread(cause));
                }
            }
            self.supervise(&shared, results, collect);
            Ok(())
        })
    }

    fn supervise<T>(
        &mut self,
        shared: &Shared,
        results: Receiver<(usize, T)>,
        mut collect: impl FnMut(T),
    ) {
        let (mut early, mut next, mut reported) = (BTreeMap::new(), 0, Instant::now());
        loop {
            match results.recv_timeout(REPORT_PERIOD) {
                Ok((run, result)) => drop(early.insert(run, result)),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return self.report(shared),
            }
            while let Some(result) = early.remove(&next) {
                collect(result);
                next += 1;
            }
            if reported.elapsed() >= REPORT_PERIOD {
                self.report(shared);
                reported = Instant::now();
            }
        }
    }

    fn report(&mut self, shared: &Shared) {
        self.progress.done += shared.steps.swap(0, Relaxed);
        if (self.callback)(self.progress).is_break() {
            shared.stop.store(true, Relaxed);
        }
    }
}

/// Independent counters: none guards other memory, so relaxed ordering is enough.
#[derive(Default)]
struct Shared {
    next_run: AtomicUsize,
    steps: AtomicU64,
    stop: AtomicBool,
}

impl Shared {
    fn claim(&self, runs: usize) -> Option<usize> {
        let run = self.next_run.fetch_add(1, Relaxed);
        (run < runs && !self.stop.load(Relaxed)).then_some(run)
    }
}

/// A run's link to its supervisor.
pub(super) struct Pulse<'a> {
    shared: &'a Shared,
    period: u64,
    unreported: u64,
}

impl Pulse<'_> {
    /// Counts a step, and says whether to go on.
    #[inline]
    pub fn beat(&mut self) -> bool {
        self.unreported += 1;
        if self.unreported < self.period {
            return true;
        }
        self.shared.steps.fetch_add(std::mem::take(&mut self.unreported), Relaxed);
        !self.shared.stop.load(Relaxed)
    }
}

impl Drop for Pulse<'_> {
    fn drop(&mut self) {
        self.shared.steps.fetch_add(self.unreported, Relaxed);
    }
}
