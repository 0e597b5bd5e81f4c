//! The messages that a worker holds: those waiting to run, and those run but not yet committed.
//!
//! Invariant: a message keeps its id from arrival until it is committed or cancelled, so
//! cancelling takes constant time and a rollback moves no payload.

use super::{
    calendar::Calendar,
    pool::{Message, MessageId, Pool, Status},
};
use crate::{HeapMeter, heap::HeapCount, key::EventKey, placement::LocalLp};
use rustc_hash::FxHashMap;
use std::mem::needs_drop;

/// Cancelled messages are swept out once they outnumber the others by this many.
const SWEEP_SLACK: usize = 64;

/// The memory that one message counts for against the limit, apart from its event's heap memory.
pub(crate) const fn message_bytes<E>() -> usize {
    size_of::<Message<E>>() + size_of::<MessageId>()
}

pub(super) struct Pending<E> {
    messages: Pool<E>,
    calendar: Calendar,
    from_other_workers: FxHashMap<EventKey, MessageId>,
    cancelled: usize,
    heap: HeapCount<E>,
    /// Of the events that have left, the one with the least heap memory, and that memory.
    lightest: Option<(usize, E)>,
}

impl<E: Clone + 'static> Pending<E> {
    pub fn new(meter: HeapMeter) -> Self {
        Self {
            messages: Pool::new(),
            calendar: Calendar::default(),
            from_other_workers: FxHashMap::default(),
            cancelled: 0,
            heap: HeapCount::new(meter),
            lightest: None,
        }
    }

    /// The messages that are not cancelled.
    #[inline]
    pub fn len(&self) -> usize {
        self.messages.len() - self.cancelled
    }

    /// The memory that those messages count for against the limit.
    pub fn bytes(&self) -> usize {
        self.len() * message_bytes::<E>() + self.heap.bytes()
    }

    #[inline]
    pub fn get(&self, id: MessageId) -> &Message<E> {
        &self.messages[id]
    }

    pub fn waiting(&self) -> impl Iterator<Item = &Message<E>> {
        self.messages.waiting()
    }

    #[inline(always)]
    pub fn insert(&mut self, key: EventKey, target: LocalLp, event: E) -> MessageId {
        self.heap.add(&event);
        let id = self.messages.add(key, target, event);
        self.calendar.push(id, &mut self.messages[id]);
        id
    }

    /// Lets [`Self::find`] find the message.
    #[inline]
    pub fn index(&mut self, id: MessageId) {
        let message = &mut self.messages[id];
        message.indexed = true;
        self.from_other_workers.insert(message.key, id);
    }

    /// The message that an antimessage names. Its key is then free for a twin sent again.
    pub fn find(&mut self, key: EventKey) -> Option<MessageId> {
        let id = self.from_other_workers.remove(&key)?;
        self.messages[id].indexed = false;
        Some(id)
    }

    /// The earliest waiting message.
    #[inline(always)]
    pub fn first(&mut self) -> Option<(EventKey, MessageId)> {
        loop {
            let (key, id, _) = self.calendar.first(&mut self.messages)?;
            if self.cancelled == 0 || self.get(id).status == Status::Waiting {
                return Some((key, id));
            }
            self.calendar.pop();
            self.messages.free(id);
            self.cancelled -= 1;
        }
    }

    /// The target of a message that is likely to run in a few steps.
    #[inline(always)]
    pub fn upcoming_target(&self) -> Option<LocalLp> {
        self.calendar.upcoming_target()
    }

    /// Takes the message that [`Self::first`] gave out of the queue, and keeps it for a rollback.
    #[inline]
    pub fn execute_first(&mut self, id: MessageId) -> &Message<E> {
        self.calendar.pop();
        let message = &mut self.messages[id];
        message.status = Status::Executed;
        message
    }

    pub fn requeue(&mut self, id: MessageId) {
        let message = &mut self.messages[id];
        message.status = Status::Waiting;
        self.calendar.push(id, message);
    }

    /// Annihilates a waiting message.
    pub fn cancel(&mut self, id: MessageId) {
        self.messages[id].status = Status::Cancelled;
        self.release_heap(id);
        self.cancelled += 1;
        if self.cancelled > self.len() + SWEEP_SLACK {
            self.sweep();
        }
    }

    /// Frees an executed message that is committed.
    #[inline]
    pub fn free(&mut self, id: MessageId) {
        self.release_heap(id);
        let message = &self.messages[id];
        if message.indexed {
            self.from_other_workers.remove(&message.key);
        }
        self.messages.free(id);
    }

    /// A freed slot must hold some event, and may never be used again. So a heavy event is replaced
    /// by a copy of the lightest. Otherwise slots that small events once needed could each end up
    /// with a large one, and together hold far more than the memory limit.
    #[inline(always)]
    fn release_heap(&mut self, id: MessageId) {
        if !needs_drop::<E>() {
            return;
        }
        let event = &mut self.messages[id].event;
        let bytes = self.heap.remove(event);
        match &self.lightest {
            Some((least, lightest)) if bytes > 2 * least => *event = lightest.clone(),
            Some((least, _)) if bytes >= *least => {}
            _ => self.lightest = Some((bytes, event.clone())),
        }
    }

    /// Messages for the far future would otherwise pile up, cancelled but never reached.
    #[cold]
    fn sweep(&mut self) {
        self.calendar.retain(&mut self.messages, |messages, id| {
            let cancelled = messages[id].status == Status::Cancelled;
            if cancelled {
                messages.free(id);
            }
            !cancelled
        });
        self.cancelled = 0;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{LpId, VirtualTime, key::Moment};
    use proptest::{prelude::*, test_runner::RngSeed};
    use std::collections::BTreeMap;

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 64,
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        /// Delays are tied, spread, tiny or huge, and some messages arrive in the past.
        #[test]
        fn messages_come_out_in_key_order(
            operations in prop::collection::vec((0..10u8, 0.0..1.0f64), 1..3000),
            scales in prop::array::uniform2(prop::sample::select(&[0.0, 1e-300, 1e-9, 1.0, 1e12])),
            cancels in 0..4u8,
        ) {
            let (mut pending, mut expected) = (Pending::new(HeapMeter::default()), BTreeMap::new());
            let mut now = 0.0;
            for (serial, (operation, number)) in (1..).zip(operations) {
                if operation < 6 {
                    let from = if operation == 0 { now / 2.0 } else { now };
                    let time = from + number * scales[usize::from(operation == 1)];
                    let moment = Moment::first_at(VirtualTime::new(time));
                    let key = EventKey::new(moment, LpId((number * 5.0) as u32), serial);
                    expected.insert(key, pending.insert(key, LocalLp(0), ()));
                } else if operation < 6 + cancels {
                    if let Some((_, id)) = expected.pop_last() {
                        pending.cancel(id);
                    }
                } else if let Some((key, id)) = expected.pop_first() {
                    prop_assert_eq!(pending.first(), Some((key, id)));
                    pending.execute_first(id);
                    pending.free(id);
                    now = key.time().get();
                }
                prop_assert_eq!(pending.len(), expected.len());
                prop_assert!(pending.messages.len() <= 2 * expected.len() + 3 * SWEEP_SLACK);
            }
            for (key, id) in expected {
                prop_assert_eq!(pending.first(), Some((key, id)));
                pending.execute_first(id);
            }
            prop_assert_eq!(pending.first(), None);
        }
    }
}
