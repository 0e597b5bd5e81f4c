//! What a rank's first worker does between its steps: it moves the posts of all the rank's workers,
//! and takes their reports round the ranks.
//!
//! A reduction is one non-blocking all-gather, which every rank sums in order of rank. Whatever
//! has no fixed size (a failure, output, a snapshot) follows the round that announces it.
//!
//! Invariant: a rank whose run is over, for any reason, gives the next round nothing, and a round
//! in which any rank gives nothing is the last. So all ranks leave in the same round.

use super::{World, culprits::Culprits, post_office::PostOffice, traffic::Traffic};
use crate::{
    Error, Model, WorkerId,
    error::Failure,
    key::EventKey,
    transport::{
        Collector, Dispatch, Parcel, Post, Report,
        threads::{Inboxes, Port, Uplink},
    },
};
use crossbeam_channel::{Receiver, Sender};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// An encoded number is at most a quarter longer than it is in memory.
const SHARE_BYTES: usize = size_of::<Share>() * 5 / 4 + 1;

/// What a rank gives to a round.
#[derive(Serialize, Deserialize)]
struct Share {
    /// Without its failure.
    sum: Report,
    has_failure: bool,
    has_parcel: bool,
    has_culprits: bool,
}

pub(super) enum Outgoing<Event, Output> {
    Post(WorkerId, Post<Event>),
    Sum(Box<Contribution<Output>>),
}

pub(super) struct Contribution<Output> {
    sum: Report,
    parcel: Option<Parcel<Output>>,
}

impl<Event: Send, Output: Send> Uplink<Event, Output> for Sender<Outgoing<Event, Output>> {
    fn send(&self, to: WorkerId, post: Post<Event>) {
        _ = Sender::send(self, Outgoing::Post(to, post));
    }

    fn reduce(&self, sum: Report, parcel: Option<Parcel<Output>>, _: &Inboxes<Event>) {
        _ = Sender::send(self, Outgoing::Sum(Box::new(Contribution { sum, parcel })));
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stage {
    Running,
    Leaving,
    Left,
}

pub(super) struct Pump<'a, 'o, M: Model> {
    world: &'a World,
    outgoing: Receiver<Outgoing<M::Event, M::Output>>,
    office: PostOffice<'a>,
    /// Only rank 0's hears anything.
    collector: &'a mut Collector<'o, M::Output>,
    culprits: &'a mut Culprits<'o>,
    /// For the next round.
    waiting: Option<Box<Contribution<M::Output>>>,
    /// What the round under way has announced.
    failure: Option<Box<Failure>>,
    parcel: Option<Parcel<M::Output>>,
    pub stage: Stage,
    /// Why this rank gave up, if it did.
    pub error: Option<Error>,
}

impl<'a, 'o, M: Model> Pump<'a, 'o, M> {
    pub fn new(
        world: &'a World,
        workers_per_rank: u32,
        outgoing: Receiver<Outgoing<M::Event, M::Output>>,
        collector: &'a mut Collector<'o, M::Output>,
        culprits: &'a mut Culprits<'o>,
    ) -> Self {
        Self {
            world,
            outgoing,
            office: PostOffice::new(world, workers_per_rank),
            collector,
            culprits,
            waiting: None,
            failure: None,
            parcel: None,
            stage: Stage::Running,
            error: None,
        }
    }

    /// Starts what the workers have asked for.
    pub fn send(&mut self, traffic: &mut Traffic) {
        // Those that come meanwhile wait, or busy workers could keep this loop going for ever.
        for outgoing in self.outgoing.try_iter().take(self.outgoing.len()) {
            match outgoing {
                Outgoing::Post(to, post) => self.office.post(to, &post),
                Outgoing::Sum(contribution) => self.waiting = Some(contribution),
            }
        }
        self.office.send(traffic);
        if (self.waiting.is_some() || self.stage == Stage::Leaving) && traffic.can_start_round() {
            let share = self.waiting.take().filter(|_| self.stage == Stage::Running);
            let share = share.map(|contribution| self.announce(*contribution));
            let mut bytes = [0; SHARE_BYTES];
            postcard::to_slice(&share, &mut bytes).expect("a share has only numbers");
            traffic.start_round(&bytes);
        }
    }

    /// Takes what has come, and tells whether anything has happened.
    pub fn receive(&mut self, traffic: &mut Traffic, port: &Port<M::Event, M::Output>) -> bool {
        let mut moved = traffic.retire_sends();
        moved |= self.office.deliver(port.inboxes()).unwrap_or_else(|error| {
            self.give_up(error, port);
            true
        });
        let Some(bytes) = traffic.finish_round() else { return moved };
        let shares = bytes.chunks(SHARE_BYTES).map(|it| postcard::from_bytes(it).ok().flatten());
        match shares.reduce(|sum, share| Some(Share::merge(sum?, share?))).flatten() {
            Some(share) => {
                self.settle(share, port).unwrap_or_else(|error| self.give_up(error, port));
            }
            None => {
                // Workers that have had their last total finish without reading this.
                port.inboxes().abort();
                self.office.close(traffic);
                self.stage = Stage::Left;
            }
        }
        true
    }

    fn announce(&mut self, Contribution { mut sum, parcel }: Contribution<M::Output>) -> Share {
        (self.failure, self.parcel) = (sum.failure.take(), parcel);
        Share {
            sum,
            has_failure: self.failure.is_some(),
            has_parcel: self.parcel.is_some(),
            has_culprits: !self.culprits.unsent.is_empty(),
        }
    }

    /// Hands the total to the workers, and what they have committed to the observer.
    fn settle(&mut self, share: Share, port: &Port<M::Event, M::Output>) -> Result<(), Error> {
        let Share { sum: mut total, has_failure, has_parcel, has_culprits } = share;
        if has_failure {
            let failures = self.world.exchange(&self.failure.take())?;
            total.failure = failures.into_iter().flatten().min_by_key(|failure| failure.key);
        }
        // Output can be put in order only if all ranks hand over that of the same rounds.
        let parcel = has_parcel.then(|| self.parcel.take().unwrap_or_else(|| port.take_parcel()));
        let total = Arc::new(total);
        port.inboxes().announce(&total);
        let exchanged = if has_culprits { self.culprits.exchange() } else { Ok(()) };
        parcel.map_or(Ok(()), |parcel| self.dispatch(total, parcel)).and(exchanged)
    }

    /// Rank 0 takes part in every step, even after an error, since the other ranks do.
    fn dispatch(&mut self, total: Arc<Report>, mut own: Parcel<M::Output>) -> Result<(), Error> {
        self.culprits.unsent.append(&mut own.findings.caused);
        let handed_over = self.hand_over(std::mem::take(&mut own.outputs));
        let (saved, has_snapshot) =
            (std::mem::take(&mut own.saved), own.pause.is_some_and(|it| it.snapshot));
        let merged = self.world.gather([own], |parcels| {
            parcels.fold(Parcel::default(), |mut all, mut parcel| {
                all.append(&mut parcel);
                all
            })
        });
        let accept = |lps: &mut dyn Iterator<Item = _>| {
            if let Some(parcel) = handed_over.and(merged)? {
                self.collector.accept_parts(Dispatch { total, parcel }, lps);
            }
            Ok(())
        };
        match has_snapshot {
            true => self.world.gather(saved, accept)?.unwrap_or(Ok(())),
            false => accept(&mut std::iter::empty()),
        }
    }

    /// Every LP of the job may output at one time, so rank 0 passes outputs on as they arrive.
    fn hand_over(&mut self, mut outputs: Vec<(EventKey, M::Output)>) -> Result<(), Error> {
        // The sort is stable, which keeps the outputs of one event in order.
        outputs.sort_by_key(|&(key, _)| key);
        let observe = |all: &mut dyn Iterator<Item = _>| {
            all.for_each(|(key, output)| self.collector.output(key, output));
        };
        self.world.merge(outputs, |&(key, _)| key, observe).map(drop)
    }

    fn give_up(&mut self, error: Error, port: &Port<M::Event, M::Output>) {
        self.error.get_or_insert(error);
        self.stage = Stage::Leaving;
        port.inboxes().abort();
    }
}

impl Share {
    fn merge(mut self, other: Self) -> Self {
        self.sum.merge(other.sum);
        self.has_failure |= other.has_failure;
        self.has_parcel |= other.has_parcel;
        self.has_culprits |= other.has_culprits;
        self
    }
}
