//! Rollback, for stragglers and antimessages.
//!
//! Invariant: after a rollback to a key, the LP is exactly as it was before its first event at or
//! above that key, and all that the undone events did elsewhere is being taken back.

use super::{
    Partition, Resident,
    history::{Burst, Effect},
    lazy::Suspect,
    pool::{MessageId, Status},
};
use crate::{
    Model,
    error::Failure,
    key::EventKey,
    lp::{Savepoint, Streak},
    panics,
    placement::LocalLp,
    telemetry::{Cause, Rollback},
    transport::Cascade,
};
use std::cmp::Reverse;

const NOT_REPEATED: &str = "its alarm did something else when it ran again on the same state, so \
                            it is not deterministic; the command `check` finds the cause";

impl<M: Model> Partition<'_, M> {
    /// Annihilates doomed messages, and rolls back for the next message if it is a straggler.
    /// Returns whether there was anything to do.
    #[inline]
    pub fn repair(&mut self) -> bool {
        if self.failure.is_some() {
            // Some LPs may never have been built, or be beyond putting back.
            return false;
        }
        let mut repaired = !self.doomed.is_empty();
        if repaired {
            self.annihilate();
        }
        while let Some((key, id)) = self.pending.first()
            && self.is_straggler(key, id)
        {
            let cascade = self.rollbacks.new_cascade();
            self.roll_back(self.pending.get(id).target, key, Cause::Straggler, cascade);
            self.annihilate();
            repaired = true;
        }
        repaired
    }

    /// Undoes every event at or above `from`, to free memory or to pause there.
    pub fn give_back(&mut self, from: EventKey) {
        let mut position = self.history.bursts.front();
        while let Some(&burst) = self.history.bursts.get(position) {
            if burst.events > 0 && burst.last >= from {
                self.roll_back(burst.lp, from, Cause::GiveBack, Cascade::NONE);
            }
            position += 1;
        }
        self.annihilate();
        self.cancel_suspects_before(EventKey::NEVER);
    }

    #[inline]
    pub(super) fn is_straggler(&self, key: EventKey, message: MessageId) -> bool {
        key.time() <= self.high_water && {
            let newest = self.residents[self.pending.get(message).target.index()].newest;
            self.history.bursts.get(newest.0).is_some_and(|burst| burst.last > key)
        }
    }

    fn annihilate(&mut self) {
        while let Some(Reverse((key, id, cascade))) = self.doomed.pop() {
            let message = self.pending.get(id);
            if message.status == Status::Executed {
                self.roll_back(message.target, key, Cause::Antimessage, cascade.deeper());
            }
            self.pending.cancel(id);
        }
    }

    fn roll_back(&mut self, local: LocalLp, from: EventKey, cause: Cause, cascade: Cascade) {
        let saved_bytes = self.saved_bytes_of(local);
        let id = self.residents[local.index()].id;
        let (mut undone, mut earliest) = (0, None);
        while let Resident { newest, .. } = self.residents[local.index()]
            && let Some(&burst) = self.history.bursts.get(newest.0)
            && burst.last >= from
        {
            self.take_back_effects(&burst, cascade);
            if let Some(message) = burst.message {
                self.pending.requeue(message);
            }
            undone += u64::from(burst.events);
            earliest = Some((newest, burst));
            let resident = &mut self.residents[local.index()];
            (resident.lp.sent, resident.newest) = (burst.sent_before, burst.previous);
            let hole = &mut self.history.bursts[newest.0];
            (hole.events, hole.effects) = (0, 0);
        }
        let Some((position, burst)) = earliest else { return };
        let savepoint = self.history.savepoints[position.0];
        self.residents[local.index()].lp.executed -= undone;
        self.restore(local, savepoint, from);
        if burst.events > 1
            && EventKey::alarm(savepoint.alarm(), id) < from
            && let Some((events, last)) = self.coast(local, &savepoint, from, burst.events - 1)
        {
            self.history.bursts[position.0] = Burst { events, last, effects: 0, ..burst };
            let resident = &mut self.residents[local.index()];
            resident.newest = position;
            resident.lp.executed += u64::from(events);
            undone -= u64::from(events);
        }
        self.history.trim_back();
        self.saved_bytes = self.saved_bytes + self.saved_bytes_of(local) - saved_bytes;
        self.stumble = None;
        self.counters.rolled_back += undone;
        self.counters.rollbacks += 1;
        self.effort.undone += undone;
        self.effort.rollbacks += 1;
        let culprit = from.sender;
        self.rollbacks.record(Rollback { local, victim: id, culprit, undone, cause, cascade });
    }

    /// Runs the alarms below `before` again, from the savepoint of their burst: 1 to `most`, which
    /// had no effects. Returns how many there were and the last, and leaves `executed` alone.
    ///
    /// That costs less than a savepoint for each alarm, since few bursts are ever split.
    pub(super) fn coast(
        &mut self,
        local: LocalLp,
        savepoint: &Savepoint<M>,
        before: EventKey,
        most: u32,
    ) -> Option<(u32, EventKey)> {
        if self.failure.is_some() {
            return None;
        }
        let Resident { lp, id, .. } = &mut self.residents[local.index()];
        let (id, bound, work) = (*id, before.alarm_bound(*id), self.handlers.work);
        let (model, mut streak) = (self.handlers.model, Streak::of_at_most(most));
        let result = panics::catch(|| {
            while lp.alarm < bound && streak.left > 0 && self.handlers.actions.is_empty() {
                self.handlers.alarms(model, lp, id, bound.time(), &mut streak);
            }
        });
        if result.is_err() && streak.in_shortcut {
            // Coasting ends the shortcut's batches at other trials than the first run did, so it may
            // panic where it did not before. Only a panic of the handler itself is a failure.
            self.handlers.takes_shortcut = false;
            self.restore(local, *savepoint, before);
            return self.coast(local, savepoint, before, most);
        }
        let (events, last) = (most - streak.left, EventKey::alarm(streak.last, id));
        if result.is_err() || !self.handlers.actions.is_empty() || lp.alarm < bound {
            self.handlers.actions.clear();
            self.fail(Failure::in_model(id, last, NOT_REPEATED.to_owned()));
            return None;
        }
        self.alarms.set(local, lp.alarm);
        // An emulated processor that saves incrementally undoes events one by one, as APSIS did.
        if self.copies.is_empty() {
            self.handlers.work = work;
        } else {
            self.effort.events += u64::from(events);
        }
        Some((events, last))
    }

    fn take_back_effects(&mut self, burst: &Burst, cascade: Cascade) {
        for position in burst.effects() {
            match self.history.effects[position] {
                Effect::Local(id) => {
                    self.counters.antimessages += 1;
                    self.doomed.push(Reverse((self.pending.get(id).key, id, cascade)));
                }
                Effect::Remote { worker, key, copy } => match (copy, &mut self.lazy) {
                    (Some(copy), Some(lazy)) => {
                        lazy.suspect(key, Suspect { worker, cascade, sent_by: burst.last, copy });
                    }
                    _ => self.send_antimessage(worker, key, cascade),
                },
                Effect::Output { index } => {
                    if let Some(output) = self.outputs.remove(&(burst.last, index)) {
                        self.outputs_heap.remove(&output);
                    }
                }
                Effect::HeapBytes(bytes) => {
                    self.history.heap_bytes -= bytes;
                    self.heap_in_transit += bytes;
                }
                Effect::LostDelays(count) => self.history.lost_delays -= u64::from(count),
            }
        }
    }

    /// Puts the LP back to `savepoint`. Its count of events must already be the one there.
    pub(super) fn restore(&mut self, local: LocalLp, savepoint: Savepoint<M>, key: EventKey) {
        let Resident { lp, id, .. } = &mut self.residents[local.index()];
        let restored = match self.copies.get_mut(local.index()) {
            None => lp.restore(savepoint).ok(),
            Some(copies) => copies.rebuild(lp, *id, &mut self.handlers).map(|(bytes, events)| {
                self.effort.copied_bytes += bytes as u64;
                self.effort.events += events;
            }),
        };
        self.alarms.set(local, lp.alarm);
        if restored.is_none() {
            let failure = Failure::log_lost(*id, key);
            self.fail(failure);
        }
    }
}
