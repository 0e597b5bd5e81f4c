//! The non-blocking sends and the collective that a rank has under way.
//!
//! Invariant: MPI owns a buffer until its request is complete. The borrow checker sees to that: a
//! [`Traffic`] takes each buffer on loan once, and all go back when nothing is under way.

use super::{World, wire};
use mpi::{
    collective::CommunicatorCollectives,
    point_to_point::Destination,
    request::{self, LocalScope, Request},
    topology::Communicator,
};
use std::{collections::VecDeque, slice::IterMut};

/// When all are on loan, posts wait in their batches, which bounds the requests under way.
const BUFFERS: usize = 4096;
/// Most loans use only the first few, which keep their memory.
const WARM_BUFFERS: usize = 8;

type Pending<'a, 's> = Request<'a, [u8], &'s LocalScope<'a>>;

pub(super) struct Buffers(Vec<Vec<u8>>);

impl Buffers {
    pub fn new() -> Self {
        Self(vec![Vec::new(); BUFFERS])
    }

    /// Calls `turn` once, and then until nothing is under way.
    pub fn lend(&mut self, world: &World, mut turn: impl FnMut(&mut Traffic)) {
        let free = self.0.iter_mut();
        let unused = request::scope(|scope| {
            let mut traffic = Traffic { world, scope, free, sends: VecDeque::new(), round: None };
            turn(&mut traffic);
            while traffic.round.is_some() || !traffic.sends.is_empty() {
                turn(&mut traffic);
            }
            traffic.free.len()
        });
        self.0[..BUFFERS - unused].iter_mut().skip(WARM_BUFFERS).for_each(|it| *it = Vec::new());
    }
}

pub(super) struct Traffic<'a, 's> {
    world: &'s World,
    scope: &'s LocalScope<'a>,
    free: IterMut<'a, Vec<u8>>,
    sends: VecDeque<Pending<'a, 's>>,
    round: Option<Pending<'a, 's>>,
}

impl<'a> Traffic<'a, '_> {
    /// Starts sending `batch` and leaves it empty, unless no buffer is free.
    pub fn send(&mut self, rank: usize, batch: &mut Vec<u8>) -> bool {
        let Some(buffer) = self.free.next() else { return false };
        buffer.clear();
        std::mem::swap(buffer, batch);
        let to = self.world.ranks.process_at_rank(rank as i32);
        let start = |piece| to.immediate_send_with_tag(self.scope, piece, wire::POSTS);
        self.sends.extend(wire::pieces(buffer).map(start));
        true
    }

    /// Tells whether any send has completed.
    pub fn retire_sends(&mut self) -> bool {
        let before = self.sends.len();
        while let Some(oldest) = self.sends.pop_front() {
            if let Err(oldest) = oldest.test() {
                self.sends.push_front(oldest);
                break;
            }
        }
        self.sends.len() < before
    }

    /// Every receiver must be on its way to taking these messages.
    pub fn await_sends(&mut self) {
        self.sends.drain(..).for_each(Request::wait_without_status);
    }

    pub fn can_start_round(&self) -> bool {
        self.round.is_none() && self.free.len() >= 2
    }

    /// Starts giving `own` to every rank. It must have the same length on all.
    pub fn start_round(&mut self, own: &[u8]) {
        let (Some(sent), Some(all)) = (self.free.next(), self.free.next()) else {
            unreachable!("`can_start_round` was not asked")
        };
        own.clone_into(sent);
        all.resize(own.len() * self.world.rank_count() as usize, 0);
        let ranks = &self.world.ranks;
        self.round = Some(ranks.immediate_all_gather_into(self.scope, &sent[..], &mut all[..]));
    }

    /// What each rank gave, in order, once the round is complete.
    pub fn finish_round(&mut self) -> Option<&'a [u8]> {
        let tested = self.round.take()?.test_with_data();
        tested.map(|(_, all)| all).map_err(|round| self.round = Some(round)).ok()
    }
}

impl Drop for Traffic<'_, '_> {
    /// Requests cannot be taken back, so a panic must end the job before their buffers go.
    fn drop(&mut self) {
        self.world.abort_if_panicking();
    }
}
