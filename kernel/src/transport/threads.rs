//! Workers as threads of one process, joined by mailboxes.
//!
//! The calling thread only serves the observer. The last worker to contribute to a reduction
//! hands out its total.

use super::{
    Collector, Delivery, Dispatch, Hub, Parcel, Post, Report, Transport, Yield,
    mailbox::{Address, Lane, Mailbox},
    waiting::{Waiter, each_has_a_core},
};
use crate::{
    Error, Model, Observer, Outcome, WorkerId,
    plan::Plan,
    time::WallTime,
    worker::{Rhythm, Step, Worker},
};
use crossbeam_channel::Sender;
use std::{
    ops::Range,
    panic::resume_unwind,
    sync::{Arc, Mutex, PoisonError},
    thread::{self, Scope, ScopedJoinHandle},
    time::{Duration, Instant},
};

/// A busy worker confirms its posts once in this many steps, so that the fences cost it nothing.
const STEPS_PER_CONFIRMATION: u32 = 64;
/// Workers wait for the observer once it is this many dispatches behind.
const DISPATCH_BACKLOG: usize = 2;

pub(crate) fn run<M: Model>(
    plan: &Plan<M>,
    observer: &mut dyn Observer<M::Output>,
) -> Result<Outcome<M::State>, Error> {
    let mut collector = Collector::new(plan, observer);
    let yields = thread::scope(|scope| {
        let (sender, dispatches) = crossbeam_channel::bounded(DISPATCH_BACKLOG);
        let ports = Port::connect(plan, 0..plan.placement.workers(), Alone(sender));
        let crew = Crew::spawn(scope, plan, ports);
        for dispatch in dispatches {
            collector.accept(dispatch);
        }
        crew.join()
    })?;
    collector.finish(yields)
}

/// What lies beyond the threads of this process.
pub(crate) trait Uplink<Event, Output>: Send + Sync {
    /// Sends to a worker of another process.
    fn send(&self, to: WorkerId, post: Post<Event>);

    /// Takes this process's sum, and sees that the total reaches its workers.
    fn reduce(&self, sum: Report, parcel: Option<Parcel<Output>>, workers: &Inboxes<Event>);
}

/// The uplink of a process that has all the workers.
struct Alone<Output>(Sender<Dispatch<Output>>);

impl<Event, Output: Send> Uplink<Event, Output> for Alone<Output> {
    fn send(&self, to: WorkerId, _: Post<Event>) {
        unreachable!("{to} is in this process");
    }

    fn reduce(&self, sum: Report, parcel: Option<Parcel<Output>>, workers: &Inboxes<Event>) {
        let total = Arc::new(sum);
        workers.announce(&total);
        if let Some(parcel) = parcel
            && self.0.send(Dispatch { total, parcel }).is_err()
        {
            // The observer has panicked.
            workers.abort();
        }
    }
}

/// The way in to each worker of this process. A worker that has finished ignores its inbox.
pub(crate) struct Inboxes<Event> {
    first: u32,
    addresses: Vec<Address<Event>>,
}

impl<Event> Inboxes<Event> {
    #[inline]
    pub fn of(&self, worker: WorkerId) -> Option<&Address<Event>> {
        self.addresses.get(self.place_of(worker))
    }

    pub fn announce(&self, total: &Arc<Report>) {
        self.addresses.iter().for_each(|it| it.send(Delivery::Total(Arc::clone(total))));
    }

    pub fn abort(&self) {
        self.addresses.iter().for_each(|it| it.send(Delivery::Abort));
    }

    #[inline]
    fn place_of(&self, worker: WorkerId) -> usize {
        worker.0.wrapping_sub(self.first) as usize
    }
}

/// The worker threads of this process.
pub(crate) struct Crew<'scope, M: Model> {
    threads: Vec<std::io::Result<ScopedJoinHandle<'scope, Yield<M::State>>>>,
}

impl<'scope, M: Model> Crew<'scope, M> {
    pub fn spawn(
        scope: &'scope Scope<'scope, '_>,
        plan: &'scope Plan<M>,
        ports: impl IntoIterator<Item = (WorkerId, Port<'scope, M::Event, M::Output>)>,
    ) -> Self {
        let threads = ports.into_iter().map(|(id, mut port)| {
            let span = tracing::info_span!("worker", id = id.0);
            let work = move || span.in_scope(|| drive(plan, id, &mut port));
            thread::Builder::new().name(id.to_string()).spawn_scoped(scope, work)
        });
        Self { threads: threads.collect() }
    }

    /// Waits for every worker. A panic outside the model's handlers goes on in the caller.
    pub fn join(self) -> Result<Vec<Yield<M::State>>, Error> {
        (self.threads.into_iter())
            .map(|thread| match thread {
                Ok(thread) => Ok(thread.join().unwrap_or_else(|panic| resume_unwind(panic))),
                Err(error) => Err(Error::Kernel(format!(
                    "a thread could not be started ({error}); use fewer workers"
                ))),
            })
            .collect()
    }
}

fn drive<M: Model>(
    plan: &Plan<M>,
    id: WorkerId,
    port: &mut Port<M::Event, M::Output>,
) -> Yield<M::State> {
    let mut worker = Worker::new(plan, id, Rhythm::on_threads(plan.settings));
    let mut waiter = port.waiter();
    loop {
        match port.step(&mut worker) {
            Step::Busy => {}
            Step::Blocked { until } => {
                let left = until.map(|until| until.seconds_since(port.now()).max(0.0));
                let deadline = left.map(|left| Instant::now() + Duration::from_secs_f64(left));
                port.mailbox.wait(&mut waiter, deadline);
            }
            Step::Done => {
                port.finished = true;
                return worker.finish();
            }
        }
    }
}

/// One worker's end of the transport.
pub(crate) struct Port<'a, Event, Output> {
    mailbox: Mailbox<Event>,
    /// One for each worker of this process, or none if they share cores.
    lanes: Vec<Lane<Event>>,
    inboxes: Arc<Inboxes<Event>>,
    hub: Arc<Mutex<Hub<Output>>>,
    uplink: Arc<dyn Uplink<Event, Output> + 'a>,
    started: Instant,
    steps: u32,
    /// Its worker is done.
    pub finished: bool,
}

impl<'a, Event, Output> Port<'a, Event, Output> {
    /// A port for each of this process's workers. `uplink` is dropped with the last.
    pub fn connect<M: Model>(
        plan: &Plan<M>,
        workers: Range<u32>,
        uplink: impl Uplink<Event, Output> + 'a,
    ) -> Vec<(WorkerId, Self)> {
        let (addresses, mailboxes): (Vec<_>, Vec<_>) =
            workers.clone().map(|_| Mailbox::new()).unzip();
        let inboxes = Arc::new(Inboxes { first: workers.start, addresses });
        let hub = Arc::new(Mutex::new(Hub::new(workers.len(), plan.control)));
        let (uplink, started) = (Arc::new(uplink), Instant::now());
        let lanes = if each_has_a_core(workers.len()) { workers.len() } else { 0 };
        let ports = mailboxes.into_iter().map(|mailbox| Self {
            mailbox,
            lanes: (0..lanes).map(|_| Lane::new()).collect(),
            inboxes: Arc::clone(&inboxes),
            hub: Arc::clone(&hub),
            uplink: uplink.clone(),
            started,
            steps: 0,
            finished: false,
        });
        workers.map(WorkerId).zip(ports).collect()
    }

    /// Has `worker` take a step, and sees that no other sleeps through its posts.
    #[inline]
    pub fn step<M>(&mut self, worker: &mut Worker<M>) -> Step
    where
        M: Model<Event = Event, Output = Output>,
    {
        let step = worker.step(self);
        self.steps = self.steps.wrapping_add(1);
        if !matches!(step, Step::Busy) || self.steps.is_multiple_of(STEPS_PER_CONFIRMATION) {
            let lanes = self.inboxes.addresses.iter().zip(&mut self.lanes);
            lanes.for_each(|(address, lane)| address.confirm(lane));
        }
        step
    }

    pub fn waiter(&self) -> Waiter {
        Waiter::new(self.inboxes.addresses.len())
    }
}

#[cfg(feature = "mpi")]
impl<Event, Output> Port<'_, Event, Output> {
    pub fn inboxes(&self) -> &Inboxes<Event> {
        &self.inboxes
    }

    pub fn has_mail(&self) -> bool {
        self.mailbox.has_mail()
    }

    /// Call this only while every worker of this process awaits a total.
    pub fn take_parcel(&self) -> Parcel<Output> {
        self.hub.lock().unwrap_or_else(PoisonError::into_inner).take_parcel()
    }
}

impl<Event, Output> Transport<Event, Output> for Port<'_, Event, Output> {
    fn send(&mut self, to: WorkerId, post: Post<Event>) {
        match (self.inboxes.of(to), self.lanes.get_mut(self.inboxes.place_of(to))) {
            (Some(address), Some(lane)) => address.post(lane, post),
            (Some(address), None) => address.send(Delivery::Post(post)),
            (None, _) => self.uplink.send(to, post),
        }
    }

    fn receive(&mut self) -> Option<Delivery<Event>> {
        self.mailbox.receive()
    }

    fn contribute(&mut self, report: Report, parcel: &mut Parcel<Output>) {
        let mut hub = self.hub.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(sum) = hub.contribute(report, parcel) {
            let parcel = hub.take_parcel_if_due();
            // The next reduction cannot end before this worker returns, so order is kept.
            drop(hub);
            self.uplink.reduce(sum, parcel, &self.inboxes);
        }
    }

    fn now(&mut self) -> WallTime {
        WallTime(self.started.elapsed().as_secs_f64())
    }
}

impl<Event, Output> Drop for Port<'_, Event, Output> {
    /// A worker that panicked or never started must not leave the others waiting.
    fn drop(&mut self) {
        if !self.finished {
            self.inboxes.abort();
        }
    }
}
