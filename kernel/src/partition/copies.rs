//! Periodic copy saving: a whole copy of an LP every so many events, and coasting forward.
//!
//! Invariant: an LP's oldest copy is at or before its first uncommitted event, and every message
//! that it ran since that copy is kept.

use crate::{
    HeapMeter, LpId, Model, State,
    heap::HeapCount,
    key::Moment,
    lp::{Handlers, Lp},
};
use std::{collections::VecDeque, ops::RangeBounds};

struct Copy<M: Model> {
    state: M::State,
    random: <M::Random as State>::Mark,
    alarm: Moment,
    sent: u64,
    executed: u64,
}

struct Input<E> {
    /// The number of events that the LP ran before it.
    position: u64,
    moment: Moment,
    event: E,
}

/// The copies of one LP.
pub(super) struct Copies<M: Model> {
    copies: VecDeque<Copy<M>>,
    inputs: VecDeque<Input<M::Event>>,
    inputs_heap: HeapCount<M::Event>,
    committed: u64,
    interval: u64,
    copy_bytes: usize,
}

impl<M: Model> Copies<M> {
    pub fn new(lp: &mut Lp<M>, interval: u32) -> Self {
        lp.random.start_logging(&mut Default::default());
        let mut copies = Self {
            copies: VecDeque::new(),
            inputs: VecDeque::new(),
            inputs_heap: HeapCount::new(HeapMeter::of::<M>()),
            committed: lp.executed,
            interval: u64::from(interval),
            copy_bytes: 0,
        };
        copies.take(lp);
        copies
    }

    /// Leaves out the oldest copy, which no amount of waiting would free.
    pub fn bytes(&self) -> usize {
        (self.copies.len() - 1) * self.copy_bytes
            + self.inputs.len() * size_of::<Input<M::Event>>()
            + self.inputs_heap.bytes()
    }

    /// Takes a copy if one is due. Returns the bytes copied, and the events until the next.
    pub fn before_events(&mut self, lp: &Lp<M>) -> (usize, u64) {
        let since = lp.executed - self.newest().executed;
        if since < self.interval && !self.is_outweighed() {
            return (0, self.interval - since);
        }
        self.take(lp);
        (self.copy_bytes, self.interval)
    }

    pub fn record_message(&mut self, lp: &Lp<M>, moment: Moment, event: &M::Event) {
        let event = event.clone();
        self.inputs_heap.add(&event);
        self.inputs.push_back(Input { position: lp.executed, moment, event });
    }

    /// Rebuilds `lp` as it was after `lp.executed` events. Returns the bytes copied and the events
    /// run again, or `None` if the random stream was replaced.
    pub fn rebuild(
        &mut self,
        lp: &mut Lp<M>,
        id: LpId,
        handlers: &mut Handlers<M>,
    ) -> Option<(usize, u64)> {
        self.copies.truncate(self.copies.partition_point(|copy| copy.executed <= lp.executed));
        self.drop_inputs(self.inputs.partition_point(|input| input.position < lp.executed)..);
        let copy = self.newest();
        lp.state.clone_from(&copy.state);
        lp.random.restore(copy.random).ok()?;
        (lp.alarm, lp.sent) = (copy.alarm, copy.sent);
        let first = self.inputs.partition_point(|input| input.position < copy.executed);
        let mut inputs = self.inputs.range(first..).peekable();
        for position in copy.executed..lp.executed {
            match inputs.next_if(|input| input.position == position) {
                Some(input) => handlers.message(lp, id, input.moment, &input.event),
                None => handlers.alarm(lp, id),
            }
            // What these events sent the first time still stands.
            handlers.actions.clear();
        }
        Some((self.copy_bytes, lp.executed - copy.executed))
    }

    /// Returns `None` if the random stream was replaced.
    pub fn commit(&mut self, lp: &mut Lp<M>, events: u32) -> Option<()> {
        self.committed += u64::from(events);
        if self.committed == lp.executed && self.is_outweighed() {
            self.take(lp);
        }
        while self.copies.get(1).is_some_and(|next| next.executed <= self.committed) {
            self.copies.pop_front();
        }
        let Copy { executed, random, .. } = self.copies[0];
        self.drop_inputs(..self.inputs.partition_point(|input| input.position < executed));
        lp.random.release(random).ok()
    }

    /// Whether the messages since the newest copy hold more heap memory than another copy would take.
    /// Only a later copy frees them, so they would fill the history however far GVT went.
    fn is_outweighed(&self) -> bool {
        let since_copy = |input: &&Input<_>| input.position >= self.newest().executed;
        let events = self.inputs.iter().rev().take_while(since_copy).map(|input| &input.event);
        self.inputs_heap.bytes() > self.copy_bytes
            && events.map(|it| HeapMeter::of::<M>().measure(it)).sum::<usize>() > self.copy_bytes
    }

    fn drop_inputs(&mut self, places: impl RangeBounds<usize>) {
        self.inputs.drain(places).for_each(|input| _ = self.inputs_heap.remove(&input.event));
    }

    fn newest(&self) -> &Copy<M> {
        &self.copies[self.copies.len() - 1]
    }

    fn take(&mut self, lp: &Lp<M>) {
        let Lp { alarm, sent, executed, .. } = *lp;
        self.copy_bytes = size_of::<Copy<M>>() + lp.state.heap_bytes(HeapMeter::of::<M>());
        let (state, random) = (lp.state.clone(), lp.random.mark());
        self.copies.push_back(Copy { state, random, alarm, sent, executed });
    }
}
