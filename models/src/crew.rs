//! What the engines that schedule sites share: worker threads that take orders and give reports.
//!
//! Invariant: a thread that ends drops its channels, so nobody waits for it. Its panic becomes an
//! error, and every thread has ended before the run returns.

use crate::error::describe_panic;
use backspin_kernel::{Counters, Digest, Error, Settings, StopReason, Summary, VirtualTime};
use std::{
    sync::mpsc::{Receiver, Sender, channel},
    thread,
    time::Instant,
};

/// A worker's ends of its channels. The orders end when the run does.
pub(crate) struct Line<Order, Report> {
    pub orders: Receiver<Order>,
    pub reports: Sender<Report>,
}

/// The caller's ends. A method gives `None` if a worker is lost.
pub(crate) struct Crew<Order, Report>(Vec<(Sender<Order>, Receiver<Report>)>);

impl<Order: Clone, Report> Crew<Order, Report> {
    pub fn order(&self, order: &Order) -> Option<()> {
        self.0.iter().try_for_each(|(orders, _)| orders.send(order.clone()).ok())
    }

    /// Waits for each worker's next report.
    pub fn reports(&self) -> Option<Vec<Report>> {
        self.0.iter().map(|(_, reports)| reports.recv().ok()).collect()
    }
}

/// Gives each of `works` a thread, runs `direct` on this one, and returns what the works did.
/// Either gives `None` if it has lost another thread.
pub(crate) fn run<Order: Send, Report: Send, Done: Send>(
    engine: &str,
    works: impl Iterator<Item = impl FnOnce(Line<Order, Report>) -> Option<Done> + Send>,
    direct: impl FnOnce(&Crew<Order, Report>) -> Option<()>,
) -> Result<Vec<Done>, Error> {
    thread::scope(|scope| {
        let (mut crew, mut handles) = (Crew(Vec::new()), Vec::new());
        for (number, work) in works.enumerate() {
            let ((order, orders), (reports, report)) = (channel(), channel());
            let builder = thread::Builder::new().name(format!("{engine}-{number}"));
            let handle = builder.spawn_scoped(scope, move || work(Line { orders, reports }));
            handles.push(handle.map_err(|error| {
                Error::Kernel(format!("cannot start a thread ({error}); use fewer workers"))
            })?);
            crew.0.push((order, report));
        }
        let finished = direct(&crew);
        drop(crew);
        let failed = |how: &str| Error::Kernel(format!("a worker of the {engine} engine {how}"));
        // All are joined first, since the scope panics for a thread that panicked unseen.
        let ends: Vec<_> = handles.into_iter().map(|handle| handle.join()).collect();
        let ends: Result<Vec<_>, _> = ends.into_iter().collect();
        let ends = ends.map_err(|payload| failed(&describe_panic(&*payload)))?;
        finished.and(ends.into_iter().collect()).ok_or_else(|| failed("ended early"))
    })
}

/// The counts of an engine that undoes nothing.
pub(crate) fn counters(events: u64) -> Counters {
    let mut counters = Counters::default();
    (counters.committed, counters.executed) = (events, events);
    counters
}

/// A run by such an engine, from its start.
pub(crate) struct Run {
    /// No more than there are LPs.
    pub workers: u32,
    end: VirtualTime,
    started: Instant,
}

impl Run {
    pub fn start(settings: &Settings, lp_count: u32) -> Self {
        Self { workers: settings.workers.min(lp_count), end: settings.end, started: Instant::now() }
    }

    pub fn summary(self, reached: VirtualTime, events: u64, digest: Digest) -> Summary {
        let stop = if reached < self.end { StopReason::Interrupted } else { StopReason::EndTime };
        let mut summary = Summary::new(stop, reached, digest);
        summary.counters = counters(events);
        (summary.workers, summary.wall_time) = (self.workers, self.started.elapsed());
        summary
    }
}
