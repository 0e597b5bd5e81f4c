//! Brings the items of all ranks to rank 0, a few at a time.
//!
//! Invariant: rank 0 holds at most one batch of each rank, and MPI one more, however many items
//! there are. A batch is one large item, or small ones up to [`BATCH_BYTES`].

use super::{World, wire};
use crate::Error;
use mpi::{
    point_to_point::{Destination, Source},
    topology::Communicator,
};
use serde::{Serialize, de::DeserializeOwned};
use std::{cmp::Reverse, collections::BinaryHeap};

const BATCH_BYTES: usize = 1 << 16;

impl World {
    /// On rank 0, lets `consume` go through every rank's items, in order of rank, and returns its
    /// result. Other ranks get `None`, and only rank 0 gets an error. Collective.
    pub fn gather<T: Serialize + DeserializeOwned, R>(
        &self,
        own: impl IntoIterator<Item = T>,
        consume: impl FnOnce(&mut dyn Iterator<Item = T>) -> R,
    ) -> Result<Option<R>, Error> {
        if self.rank() > 0 {
            self.send_items(own.into_iter());
            return Ok(None);
        }
        let (mut arrivals, mut sender) = (Arrivals::new(self), 1);
        let remote = std::iter::from_fn(|| {
            while sender < self.rank_count() as usize {
                match arrivals.next_from(sender) {
                    None => sender += 1,
                    item => return item,
                }
            }
            None
        });
        let result = consume(&mut own.into_iter().chain(remote));
        arrivals.close().map(|()| Some(result))
    }

    /// Hands `consume` on rank 0 the items of all ranks in order of `key`, by which each rank's own
    /// must be sorted.
    ///
    /// The items end at the first that cannot be read, so `consume` never sees a gap.
    pub(super) fn merge<T: Serialize + DeserializeOwned, K: Ord, R>(
        &self,
        own: Vec<T>,
        key: impl Fn(&T) -> K,
        consume: impl FnOnce(&mut dyn Iterator<Item = T>) -> R,
    ) -> Result<Option<R>, Error> {
        let mut own = own.into_iter();
        if self.rank() > 0 {
            self.send_items(own);
            return Ok(None);
        }
        let (mut arrivals, ranks) = (Arrivals::new(self), self.rank_count() as usize);
        let mut heads: Vec<Option<T>> = (0..ranks).map(|_| None).collect();
        let (mut order, mut taken) = (BinaryHeap::new(), 0..ranks);
        let result = consume(&mut std::iter::from_fn(|| {
            for rank in &mut taken {
                heads[rank] = if rank == 0 { own.next() } else { arrivals.next_from(rank) };
                order.extend(heads[rank].as_ref().map(|head| Reverse((key(head), rank))));
            }
            let Reverse((_, rank)) = order.pop().filter(|_| arrivals.error.is_none())?;
            taken = rank..rank + 1;
            heads[rank].take()
        }));
        arrivals.close().map(|()| Some(result))
    }

    /// Each batch ends with a byte that tells whether it is the last.
    fn send_items(&self, items: impl Iterator<Item = impl Serialize>) {
        let (root, mut batch) = (self.ranks.process_at_rank(0), Vec::new());
        for item in items {
            if !wire::pack(&mut batch, &item) {
                break;
            }
            if batch.len() >= BATCH_BYTES {
                batch.push(false.into());
                // A standard send may return at once, and let batches pile up on rank 0.
                wire::pieces(&batch)
                    .for_each(|it| root.synchronous_send_with_tag(it, wire::GATHERED));
                batch.clear();
            }
        }
        batch.push(true.into());
        wire::pieces(&batch).for_each(|piece| root.send_with_tag(piece, wire::GATHERED));
    }
}

/// What the other ranks send to rank 0.
struct Arrivals<'a> {
    world: &'a World,
    /// By rank.
    batches: Vec<Batch>,
    /// Why a batch could not be read. Once it is set, no more items are given out.
    error: Option<Error>,
}

#[derive(Clone, Default)]
struct Batch {
    bytes: Vec<u8>,
    read: usize,
    is_last: bool,
}

impl<'a> Arrivals<'a> {
    fn new(world: &'a World) -> Self {
        Self { world, batches: vec![Batch::default(); world.rank_count() as usize], error: None }
    }

    fn next_from<T: DeserializeOwned>(&mut self, rank: usize) -> Option<T> {
        while self.error.is_none() {
            let Batch { bytes, read, .. } = &mut self.batches[rank];
            if *read < bytes.len() {
                let mut rest = &bytes[*read..];
                let item = wire::unpack(&mut rest);
                *read = bytes.len() - rest.len();
                return item.map_err(|error| self.error = Some(error)).ok();
            }
            self.receive_batch(rank).then_some(())?;
        }
        None
    }

    /// False, and the batch's memory is freed, once `rank` has sent its last.
    fn receive_batch(&mut self, rank: usize) -> bool {
        let (ranks, batch) = (&self.world.ranks, &mut self.batches[rank]);
        batch.read = 0;
        if batch.is_last {
            batch.bytes = Vec::new();
            return false;
        }
        let first = ranks.process_at_rank(rank as i32).matched_probe_with_tag(wire::GATHERED);
        wire::receive(ranks, first, &mut batch.bytes);
        batch.is_last = batch.bytes.pop() == Some(true.into());
        true
    }

    /// The senders wait until they are heard, whether or not their items are wanted.
    fn close(mut self) -> Result<(), Error> {
        for rank in 1..self.batches.len() {
            while self.receive_batch(rank) {}
        }
        self.error.map_or(Ok(()), Err)
    }
}
