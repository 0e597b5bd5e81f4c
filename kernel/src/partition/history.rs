//! What a worker has run and not yet committed, in the order that it ran.
//!
//! One history serves all of a worker's LPs, so that it is written and freed in sequence. Each
//! burst points to the same LP's previous one, so a rollback visits only that LP's.
//!
//! Invariant: an LP's live bursts are in event order. A burst that is rolled back whole stays as
//! a hole until it reaches either end of the ring.

use super::{lazy::CopyId, pool::MessageId, ring::Ring};
use crate::{Model, WorkerId, key::EventKey, lp::Savepoint, placement::LocalLp};
use std::mem::needs_drop;

/// A burst's position in the history.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct BurstId(pub u64);

impl BurstId {
    pub const NONE: Self = Self(Ring::<Burst>::NOWHERE);
}

/// One message, or alarms that an LP ran back to back. Only its last event has effects.
#[derive(Clone, Copy)]
pub(super) struct Burst {
    pub last: EventKey,
    pub previous: BurstId,
    pub first_effect: u64,
    /// The LP's message serial before the last event.
    pub sent_before: u64,
    pub lp: LocalLp,
    /// 0 in a hole.
    pub events: u32,
    pub effects: u32,
    pub message: Option<MessageId>,
}

impl Burst {
    pub fn effects(&self) -> std::ops::Range<u64> {
        self.first_effect..self.first_effect + u64::from(self.effects)
    }
}

/// Something that an event did outside its LP, and a rollback must take back.
#[derive(Clone, Copy)]
pub(super) enum Effect {
    Local(MessageId),
    Remote {
        worker: WorkerId,
        key: EventKey,
        copy: Option<CopyId>,
    },
    Output {
        index: u32,
    },
    /// The event's delays that were lost in rounding. The counters get them when it is committed.
    LostDelays(u32),
    /// The heap memory inside the event's messages.
    HeapBytes(usize),
}

pub(super) struct History<M: Model> {
    pub bursts: Ring<Burst>,
    /// The LP before each burst, at that burst's position.
    pub savepoints: Ring<Savepoint<M>>,
    pub effects: Ring<Effect>,
    /// The sum of every [`Effect::LostDelays`] in `effects`.
    pub lost_delays: u64,
    /// The sum of every [`Effect::HeapBytes`] in `effects`.
    pub heap_bytes: usize,
}

impl<M: Model> History<M> {
    pub fn new() -> Self {
        Self {
            bursts: Ring::new(),
            savepoints: Ring::new(),
            effects: Ring::new(),
            lost_delays: 0,
            heap_bytes: 0,
        }
    }

    /// An effect is charged for the message that it stands for, wherever that now is.
    #[inline]
    pub fn bytes(&self) -> usize {
        self.bursts.len() * (size_of::<Burst>() + size_of::<Savepoint<M>>())
            + self.effects.len() * (size_of::<Effect>() + super::message_bytes::<M::Event>())
            + self.messages_heap()
    }

    /// `heap_bytes`, known to be 0 at compile time if an event can own no memory.
    #[inline(always)]
    pub fn messages_heap(&self) -> usize {
        if needs_drop::<M::Event>() { self.heap_bytes } else { 0 }
    }

    /// Gives the room of undone events at the newest end back.
    pub fn trim_back(&mut self) {
        while let Some(&burst) = self.bursts.get(self.bursts.back() - 1) {
            self.effects.set_back(burst.effects().end);
            if burst.events > 0 {
                return;
            }
            self.bursts.set_back(self.bursts.back() - 1);
            self.savepoints.set_back(self.bursts.back());
        }
        self.keep_from(BurstId(self.bursts.back()));
    }

    /// Frees everything older than `first`.
    pub fn keep_from(&mut self, first: BurstId) {
        let burst = self.bursts.get(first.0).copied();
        self.savepoints.set_front(first.0);
        self.effects.set_front(burst.map_or(self.effects.back(), |it| it.first_effect));
        self.bursts.set_front(first.0);
    }
}
