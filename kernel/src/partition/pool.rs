//! Storage for a worker's messages.
//!
//! Not a slab, which reads a slot to learn whether it is in use and which is the next free one.
//! Here adding a message only writes, and finding one to prefetch reads nothing, so neither waits
//! for memory. A freed slot holds an event until it is used again.

use crate::{key::EventKey, placement::LocalLp};
use std::{
    num::NonZero,
    ops::{Index, IndexMut},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct MessageId(NonZero<u32>);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Status {
    Waiting,
    Executed,
    /// Still in the calendar, which drops it on sight.
    Cancelled,
    Freed,
}

pub(super) struct Message<E> {
    pub key: EventKey,
    pub target: LocalLp,
    pub status: Status,
    /// Whether an antimessage can find it by key.
    pub indexed: bool,
    /// The next message in its calendar bucket.
    pub next: Option<MessageId>,
    pub event: E,
}

pub(super) struct Pool<E> {
    slots: Vec<Message<E>>,
    freed: Vec<MessageId>,
}

impl<E> Pool<E> {
    pub fn new() -> Self {
        Self { slots: Vec::new(), freed: Vec::new() }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.slots.len() - self.freed.len()
    }

    pub fn waiting(&self) -> impl Iterator<Item = &Message<E>> {
        self.slots.iter().filter(|message| message.status == Status::Waiting)
    }

    #[inline(always)]
    pub fn add(&mut self, key: EventKey, target: LocalLp, event: E) -> MessageId {
        let waiting = |event| Message {
            key,
            target,
            status: Status::Waiting,
            indexed: false,
            next: None,
            event,
        };
        if let Some(id) = self.freed.pop() {
            self[id] = waiting(event);
            return id;
        }
        std::hint::cold_path();
        self.slots.push(waiting(event));
        let id = u32::try_from(self.slots.len()).ok().and_then(NonZero::new);
        MessageId(id.expect("a worker holds fewer than 2^32 messages"))
    }

    #[inline(always)]
    pub fn free(&mut self, id: MessageId) {
        assert!(self[id].status != Status::Freed, "a message was freed twice");
        self[id].status = Status::Freed;
        self.freed.push(id);
    }
}

impl<E> Index<MessageId> for Pool<E> {
    type Output = Message<E>;

    #[inline(always)]
    fn index(&self, id: MessageId) -> &Message<E> {
        &self.slots[id.0.get() as usize - 1]
    }
}

impl<E> IndexMut<MessageId> for Pool<E> {
    #[inline(always)]
    fn index_mut(&mut self, id: MessageId) -> &mut Message<E> {
        &mut self.slots[id.0.get() as usize - 1]
    }
}
