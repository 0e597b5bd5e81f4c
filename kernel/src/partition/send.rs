//! Messages and output on their way out of a handler, and packets on their way in.

use super::{Partition, history::Effect, lazy::Suspect};
use crate::{
    HeapMeter, LpId, Model, WorkerId,
    error::Failure,
    key::EventKey,
    transport::{Cascade, Packet},
};
use std::cmp::Reverse;

impl<M: Model> Partition<'_, M> {
    /// Carries out what the event `cause` asked for.
    #[inline(always)]
    pub(super) fn perform_actions(&mut self, cause: EventKey, undoable: bool) {
        let mut heap_bytes = 0;
        // Keys fix the order, so taking the messages from the back is as good, and cheaper.
        while let Some(sent) = self.handlers.actions.sends.pop() {
            heap_bytes += HeapMeter::of::<M>().measure(&sent.event);
            // Each arm makes its own key. A shared one goes through the stack, which is a stall.
            match self.placement.home(sent.target, self.worker) {
                (worker, local) if worker == self.worker => {
                    let id = self.pending.insert(sent.key(), local, sent.event);
                    self.remember(Effect::Local(id), undoable);
                }
                (worker, _) => {
                    let effect =
                        self.send_remote(worker, sent.target, sent.key(), sent.event, undoable);
                    self.remember(effect, undoable);
                }
            }
        }
        if heap_bytes > 0 {
            self.charge_heap(heap_bytes, undoable);
        }
        if !self.handlers.actions.outputs.is_empty() {
            self.hold_outputs(cause, undoable);
        }
        if self.handlers.actions.lost_delays > 0 {
            self.hold_lost_delays(undoable);
        }
    }

    fn charge_heap(&mut self, bytes: usize, undoable: bool) {
        self.remember(Effect::HeapBytes(bytes), undoable);
        let sum = if undoable { &mut self.history.heap_bytes } else { &mut self.heap_in_transit };
        *sum += bytes;
    }

    #[cold]
    fn hold_lost_delays(&mut self, undoable: bool) {
        let count = std::mem::take(&mut self.handlers.actions.lost_delays);
        self.remember(Effect::LostDelays(count), undoable);
        let sum =
            if undoable { &mut self.history.lost_delays } else { &mut self.counters.lost_delays };
        *sum += u64::from(count);
    }

    #[inline(never)]
    fn hold_outputs(&mut self, cause: EventKey, undoable: bool) {
        while let Some(output) = self.handlers.actions.outputs.pop() {
            let index = self.handlers.actions.outputs.len() as u32;
            self.outputs_heap.add(&output);
            self.outputs.insert((cause, index), output);
            self.remember(Effect::Output { index }, undoable);
        }
    }

    #[inline(always)]
    fn remember(&mut self, effect: Effect, undoable: bool) {
        if undoable {
            self.history.effects.push(effect);
        }
    }

    #[inline]
    fn send_remote(
        &mut self,
        worker: WorkerId,
        target: LpId,
        key: EventKey,
        event: M::Event,
        undoable: bool,
    ) -> Effect {
        if let Some(lazy) = &mut self.lazy
            && let Some(suspect) = lazy.take_suspect(key)
        {
            if lazy.is_same(suspect.copy, target, &event) {
                return Effect::Remote { worker, key, copy: Some(suspect.copy) };
            }
            self.cancel_suspect(key, suspect);
        }
        let lazy = self.lazy.as_mut().filter(|_| undoable);
        let copy = lazy.map(|lazy| lazy.keep(target, event.clone()));
        self.counters.remote_messages += 1;
        self.outbox.urgent |= key.moment().depth() > 0;
        self.outbox.push(worker, Packet::Message { target, key, event });
        Effect::Remote { worker, key, copy }
    }

    pub(super) fn send_antimessage(&mut self, worker: WorkerId, key: EventKey, cascade: Cascade) {
        self.counters.antimessages += 1;
        self.outbox.push(worker, Packet::Antimessage { key, cascade });
    }

    /// Cancels the suspects that the worker has passed without sending them again.
    #[inline]
    pub fn expire_suspects(&mut self) {
        if self.lazy.is_some() {
            let next = self.next_key();
            self.cancel_suspects_before(next);
        }
    }

    pub(super) fn cancel_suspects_before(&mut self, bound: EventKey) {
        while let Some(lazy) = &mut self.lazy
            && let Some((_, key)) = lazy.earliest().filter(|&(sent_by, _)| sent_by < bound)
            && let Some(suspect) = lazy.take_suspect(key)
        {
            self.cancel_suspect(key, suspect);
        }
    }

    fn cancel_suspect(&mut self, key: EventKey, suspect: Suspect) {
        if let Some(lazy) = &mut self.lazy {
            lazy.forget(suspect.copy);
        }
        self.send_antimessage(suspect.worker, key, suspect.cascade);
    }

    /// Takes in a packet from another worker. [`Self::repair`] makes the rollbacks it calls for.
    #[inline]
    pub fn accept(&mut self, packet: Packet<M::Event>) {
        let bound = packet.gvt_bound();
        if bound < self.committed_below {
            let reason = format!("GVT passed a message in transit for time {}", bound.time());
            return self.fail(Failure::in_kernel(bound, reason));
        }
        match packet {
            Packet::Message { target, key, event } => {
                let id =
                    self.pending.insert(key, self.placement.home(target, self.worker).1, event);
                if self.speculative {
                    self.pending.index(id);
                } else if key < self.last_final {
                    self.fail(broken_promise(key, target));
                }
            }
            Packet::Antimessage { key, cascade } => match self.pending.find(key) {
                Some(id) => self.doomed.push(Reverse((key, id, cascade))),
                None => self.fail(Failure::in_kernel(key, "an antimessage found no message")),
            },
        }
        // The packet may mend the state in which the next event failed.
        if self.stumble.as_ref().is_some_and(|it| self.speculative && bound <= it.key) {
            self.stumble = None;
        }
    }
}

#[cold]
fn broken_promise(key: EventKey, target: LpId) -> Failure {
    let reason = format!(
        "its message reached {target} too late, so the model broke its promise; check \
         `Model::promise`, `neighbours` and `next_send`"
    );
    Failure::in_model(key.sender, key, reason)
}
