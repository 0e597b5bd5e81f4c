//! Lazy cancellation: a message whose sending was undone stays in force, as a suspect, until the
//! worker either sends it again unchanged or passes the event that sent it.
//!
//! Invariant: GVT never passes the event that sent a suspect.

use crate::{
    Data, HeapMeter, LpId, WorkerId, digest::encode_into, heap::HeapCount, key::EventKey,
    transport::Cascade,
};
use rustc_hash::FxHashMap;
use slab::Slab;
use std::{cmp::Reverse, collections::BinaryHeap};

/// Names the kept copy of a message that went to another worker.
#[derive(Clone, Copy)]
pub(super) struct CopyId(u32);

pub(super) struct Suspect {
    pub worker: WorkerId,
    pub cascade: Cascade,
    pub sent_by: EventKey,
    pub copy: CopyId,
}

pub(super) struct Lazy<E> {
    copies: Slab<(LpId, E)>,
    heap: HeapCount<E>,
    suspects: FxHashMap<EventKey, Suspect>,
    /// Pairs of the sending event and the message. Those of resolved suspects are skipped.
    by_sender: BinaryHeap<Reverse<(EventKey, EventKey)>>,
    encoded: Vec<u8>,
}

impl<E: Data> Lazy<E> {
    pub fn new(meter: HeapMeter) -> Self {
        Self {
            copies: Slab::new(),
            heap: HeapCount::new(meter),
            suspects: FxHashMap::default(),
            by_sender: BinaryHeap::new(),
            encoded: Vec::new(),
        }
    }

    pub fn bytes(&self) -> usize {
        self.copies.len() * size_of::<(LpId, E)>()
            + self.heap.bytes()
            + self.suspects.len() * size_of::<(EventKey, Suspect)>()
    }

    pub fn keep(&mut self, target: LpId, event: E) -> CopyId {
        self.heap.add(&event);
        CopyId(self.copies.insert((target, event)) as u32)
    }

    pub fn forget(&mut self, copy: CopyId) {
        self.heap.remove(&self.copies.remove(copy.0 as usize).1);
    }

    pub fn suspect(&mut self, key: EventKey, suspect: Suspect) {
        self.by_sender.push(Reverse((suspect.sent_by, key)));
        self.suspects.insert(key, suspect);
        if self.by_sender.len() > 2 * self.suspects.len() + 64 {
            let live = self.suspects.iter().map(|(&key, it)| Reverse((it.sent_by, key)));
            self.by_sender = live.collect();
        }
    }

    pub fn take_suspect(&mut self, key: EventKey) -> Option<Suspect> {
        self.suspects.remove(&key)
    }

    /// Compares encodings, since `==` may hold for values that a handler can tell apart.
    pub fn is_same(&mut self, copy: CopyId, target: LpId, event: &E) -> bool {
        let (old_target, old_event) = &self.copies[copy.0 as usize];
        let mut buffer = std::mem::take(&mut self.encoded);
        buffer.clear();
        let Ok(buffer) = encode_into(buffer, old_event) else { return false };
        let old_length = buffer.len();
        let Ok(buffer) = encode_into(buffer, event) else { return false };
        self.encoded = buffer;
        *old_target == target && self.encoded[..old_length] == self.encoded[old_length..]
    }

    /// The earliest event that sent a suspect, and that suspect's key.
    pub fn earliest(&mut self) -> Option<(EventKey, EventKey)> {
        while let Some(&Reverse((sent_by, key))) = self.by_sender.peek() {
            if self.suspects.get(&key).is_some_and(|suspect| suspect.sent_by == sent_by) {
                return Some((sent_by, key));
            }
            self.by_sender.pop();
        }
        None
    }
}
