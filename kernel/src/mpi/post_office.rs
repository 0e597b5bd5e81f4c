//! Posts between ranks: one batch for each receiving rank, and a count of the batches.
//!
//! Invariant: posts join a batch in the order of sending, and MPI keeps the batches from one rank
//! to another in order, since one thread sends them with one tag.

use super::{World, traffic::Traffic, wire};
use crate::{
    Data, Error, WorkerId,
    transport::{Delivery, Post, threads::Inboxes},
};
use mpi::{collective::CommunicatorCollectives, point_to_point::Source, topology::Communicator};

/// So that a flood of posts cannot keep the worker from its events.
const BATCHES_PER_LOOK: usize = 256;

pub(super) struct PostOffice<'a> {
    world: &'a World,
    workers_per_rank: u32,
    batches: Vec<Vec<u8>>,
    /// The ranks whose batch is not empty.
    addressed: Vec<usize>,
    arrival: Vec<u8>,
    sent: Vec<u64>,
    received: u64,
}

impl<'a> PostOffice<'a> {
    pub fn new(world: &'a World, workers_per_rank: u32) -> Self {
        let ranks = world.rank_count() as usize;
        Self {
            world,
            workers_per_rank,
            batches: vec![Vec::new(); ranks],
            addressed: Vec::new(),
            arrival: Vec::new(),
            sent: vec![0; ranks],
            received: 0,
        }
    }

    /// A post that cannot be encoded fails on the rank that it was for.
    pub fn post<Event: Data>(&mut self, to: WorkerId, post: &Post<Event>) {
        let rank = (to.0 / self.workers_per_rank) as usize;
        if self.batches[rank].is_empty() {
            self.addressed.push(rank);
        }
        wire::pack(&mut self.batches[rank], &(to, post));
    }

    pub fn send(&mut self, traffic: &mut Traffic) {
        self.addressed.retain(|&rank| {
            let started = traffic.send(rank, &mut self.batches[rank]);
            self.sent[rank] += u64::from(started);
            !started
        });
    }

    /// Passes on the posts that have come, and tells whether there were any.
    pub fn deliver<Event: Data>(&mut self, inboxes: &Inboxes<Event>) -> Result<bool, Error> {
        let (ranks, before) = (&self.world.ranks, self.received);
        let probe = || ranks.any_process().immediate_matched_probe_with_tag(wire::POSTS);
        for first in std::iter::from_fn(probe).take(BATCHES_PER_LOOK) {
            wire::receive(ranks, first, &mut self.arrival);
            self.received += 1;
            let mut rest = &self.arrival[..];
            while !rest.is_empty() {
                let (to, post) = wire::unpack(&mut rest)?;
                let astray = || Error::Kernel(format!("a post for {to} went to the wrong rank"));
                inboxes.of(to).ok_or_else(astray)?.send(Delivery::Post(post));
            }
        }
        Ok(self.received > before)
    }

    /// Receives and drops all that is still on its way, as MPI demands before it is finalized.
    /// Collective.
    pub fn close(&mut self, traffic: &mut Traffic) {
        let (ranks, mut due) = (&self.world.ranks, vec![0_u64; self.sent.len()]);
        ranks.all_to_all_into(&self.sent[..], &mut due[..]);
        for _ in self.received..due.iter().sum() {
            let first = ranks.any_process().matched_probe_with_tag(wire::POSTS);
            wire::receive(ranks, first, &mut self.arrival);
        }
        traffic.await_sends();
    }
}
