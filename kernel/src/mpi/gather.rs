//! Brings the items of all ranks to rank 0, a few at a time.
//!
//! Invariant: rank 0 holds one batch, and MPI at most one more for each rank, however many items
//! there are. A batch is one large item, or small ones up to [`BATCH_BYTES`].

use super::{World, wire};
use crate::Error;
use mpi::{
    point_to_point::{Destination, Source},
    topology::Communicator,
};
use serde::{Serialize, de::DeserializeOwned};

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
        let mut arrivals =
            Arrivals { world: self, sender: 1, batch: Vec::new(), read: 0, error: None };
        let remote = std::iter::from_fn(|| arrivals.next_item());
        let result = consume(&mut own.into_iter().chain(remote));
        // The senders wait until they are heard, whether or not their items are wanted.
        while arrivals.receive_batch() {}
        arrivals.error.map_or(Ok(Some(result)), Err)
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

struct Arrivals<'a> {
    world: &'a World,
    /// The rank whose batch comes next.
    sender: u32,
    batch: Vec<u8>,
    read: usize,
    error: Option<Error>,
}

impl Arrivals<'_> {
    fn next_item<T: DeserializeOwned>(&mut self) -> Option<T> {
        while self.read == self.batch.len() {
            self.receive_batch().then_some(())?;
        }
        let mut rest = &self.batch[self.read..];
        let item = wire::unpack(&mut rest);
        self.read = self.batch.len() - rest.len();
        item.map_err(|error| _ = self.error.get_or_insert(error)).ok()
    }

    /// False once every rank has sent its last.
    fn receive_batch(&mut self) -> bool {
        if self.sender == self.world.rank_count() {
            return false;
        }
        let ranks = &self.world.ranks;
        let first =
            ranks.process_at_rank(self.sender as i32).matched_probe_with_tag(wire::GATHERED);
        wire::receive(ranks, first, &mut self.batch);
        self.sender += u32::from(self.batch.pop() == Some(true.into()));
        self.read = 0;
        true
    }
}
