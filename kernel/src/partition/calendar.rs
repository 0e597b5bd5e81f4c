//! The queue of waiting messages: a calendar with one year of buckets, fitted to the messages.
//!
//! Invariant: messages in the `current` and `late` lists are earlier than all in the buckets,
//! which are earlier than all in `far`. Adding and taking cost O(1) on average while delays are
//! spread evenly, and O(log n) whatever they are.

use super::pool::{Message, MessageId, Pool};
use crate::{VirtualTime, cpu::prefetch, key::EventKey, placement::LocalLp};
use std::{cmp::Reverse, collections::BinaryHeap};

/// The target fills what would be padding, and lets an LP be fetched before its message is.
type Entry = (EventKey, MessageId, LocalLp);

/// So few messages are simply sorted.
const FEW: usize = 16;
/// A year's width is fitted to about this many of its messages.
const SAMPLE: usize = 63;
const MESSAGES_PER_BUCKET: usize = 2;
const BATCH_BUCKETS: usize = 16;
/// A batch is a small share of the messages, so that few new ones fall within it.
const MESSAGES_PER_BATCHED_BUCKET: usize = 256;
/// A year is this many times as long as it takes for half of the messages to be due.
const HALVES_PER_YEAR: usize = 4;

#[derive(Default)]
pub(super) struct Calendar {
    /// The buckets being emptied, latest first.
    current: Vec<Entry>,
    /// Messages that arrived for those buckets or earlier ones, after they were opened.
    late: BinaryHeap<Reverse<Entry>>,
    buckets: Vec<Option<MessageId>>,
    /// The number of buckets opened.
    opened: usize,
    far: Vec<MessageId>,
    year_start: f64,
    buckets_per_time: f64,
    len: usize,
    /// Refitting costs O(n), so it waits until this many additions have paid for it.
    late_since_fit: usize,
}

impl Calendar {
    #[inline]
    pub fn push<E>(&mut self, id: MessageId, message: &mut Message<E>) {
        self.len += 1;
        self.file(id, message);
    }

    #[inline(always)]
    pub fn first<E>(&mut self, messages: &mut Pool<E>) -> Option<Entry> {
        if !self.late.is_empty() {
            return self.first_with_late(messages).copied();
        }
        if self.current.is_empty() && self.len > 0 {
            self.open_buckets(messages);
        }
        self.current.last().copied()
    }

    /// The target of a message that is likely to be first in a few steps.
    #[inline(always)]
    pub fn upcoming_target(&self) -> Option<LocalLp> {
        self.current.get(self.current.len().wrapping_sub(3)).map(|&(.., target)| target)
    }

    /// Removes the entry that [`Self::first`] gave.
    #[inline]
    pub fn pop(&mut self) {
        self.len -= 1;
        if self.late_is_first() {
            self.late.pop();
        } else {
            self.current.pop();
        }
    }

    pub fn retain<E>(
        &mut self,
        messages: &mut Pool<E>,
        mut keep: impl FnMut(&mut Pool<E>, MessageId) -> bool,
    ) {
        self.gather(messages);
        self.far.retain(|&id| keep(messages, id));
        self.len = self.far.len();
    }

    fn first_with_late<E>(&mut self, messages: &mut Pool<E>) -> Option<&Entry> {
        if self.late.len() > FEW && self.late_since_fit > self.len {
            self.gather(messages);
            self.open_buckets(messages);
        }
        if self.late_is_first() {
            self.late.peek().map(|Reverse(entry)| entry)
        } else {
            self.current.last()
        }
    }

    #[inline]
    fn late_is_first(&self) -> bool {
        (self.late.peek())
            .is_some_and(|Reverse(late)| self.current.last().is_none_or(|next| late.0 < next.0))
    }

    #[inline(always)]
    fn file<E>(&mut self, id: MessageId, message: &mut Message<E>) {
        // The cast saturates, and every step keeps the order of times.
        let bucket = ((message.key.time().get() - self.year_start) * self.buckets_per_time) as u32;
        if (bucket as usize) < self.opened {
            self.late_since_fit += 1;
            self.late.push(Reverse((message.key, id, message.target)));
        } else if let Some(head) = self.buckets.get_mut(bucket as usize) {
            message.next = head.replace(id);
        } else {
            self.far.push(id);
        }
    }

    /// Opens buckets until a batch of messages is in hand, so that their cache misses overlap.
    /// There must be a message left in the buckets or in `far`.
    fn open_buckets<E>(&mut self, messages: &mut Pool<E>) {
        let first = loop {
            match self.buckets[self.opened..].iter().position(Option::is_some) {
                Some(empty) => break self.opened + empty,
                None => self.start_year(messages),
            }
        };
        let count = (self.len / MESSAGES_PER_BATCHED_BUCKET).clamp(1, BATCH_BUCKETS);
        self.opened = self.buckets.len().min(first + count);
        // The second message of each of these buckets, and the first of each in the next batch.
        for &head in self.buckets[first..self.opened].iter().flatten() {
            prefetch(&messages[messages[head].next.unwrap_or(head)]);
        }
        for &head in self.buckets[self.opened..].iter().take(count).flatten() {
            prefetch(&messages[head]);
        }
        for head in self.buckets[first..self.opened].iter_mut().rev() {
            let (start, mut next) = (self.current.len(), head.take());
            while let Some(id) = next {
                let message = &messages[id];
                self.current.push((message.key, id, message.target));
                next = message.next;
            }
            match &mut self.current[start..] {
                [] | [_] => {}
                [first, second] if first.0 < second.0 => std::mem::swap(first, second),
                [_, _] => {}
                bucket => bucket.sort_unstable_by_key(|&(key, ..)| Reverse(key)),
            }
        }
    }

    /// Spreads the far messages over new buckets. About half of them or more fit in the year.
    fn start_year<E>(&mut self, messages: &mut Pool<E>) {
        let mut far = std::mem::take(&mut self.far);
        let time = |id: &MessageId| messages[*id].key.time();
        let mut sample = [VirtualTime::ZERO; SAMPLE];
        let times = far.iter().step_by(far.len().div_ceil(SAMPLE)).map(time);
        let taken = sample.iter_mut().zip(times).map(|(slot, time)| *slot = time).count();
        let sample = &mut sample[..taken];
        sample.sort_unstable();
        let (typical, buckets_in_half) = if far.len() <= FEW {
            (sample[taken - 1], 0)
        } else {
            (sample[taken / 2], far.len() / (2 * MESSAGES_PER_BUCKET))
        };
        let start = if far.len() <= FEW { None } else { far.iter().map(time).min() };
        self.year_start = start.unwrap_or(sample[0]).get();
        let half = typical.get() - self.year_start;
        self.buckets_per_time = ((buckets_in_half as f64).max(0.5) / half).min(f64::MAX);
        self.buckets.clear();
        self.buckets.resize((HALVES_PER_YEAR * buckets_in_half).max(1), None);
        (self.opened, self.late_since_fit) = (0, 0);
        for id in far.drain(..) {
            self.file(id, &mut messages[id]);
        }
        if self.far.is_empty() {
            self.far = far;
        }
    }

    /// Moves every message to `far`, and ends the year.
    #[cold]
    fn gather<E>(&mut self, messages: &Pool<E>) {
        self.far.extend(self.current.drain(..).map(|(_, id, _)| id));
        self.far.extend(self.late.drain().map(|Reverse((_, id, _))| id));
        for head in self.buckets.drain(..) {
            self.far.extend(std::iter::successors(head, |&id| messages[id].next));
        }
        self.opened = 0;
    }
}
