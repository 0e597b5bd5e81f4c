//! Forward execution: the hot path.
//!
//! Invariant: each burst starts with a savepoint, and with the worker's earliest event.

use super::{
    Partition, Resident,
    history::{Burst, BurstId},
    pool::MessageId,
};
use crate::{
    Model, VirtualTime, cpu,
    error::Failure,
    key::{EventKey, Moment},
    lp::Streak,
    panics,
    placement::LocalLp,
};

/// Starting a burst costs about as much as this many alarms within one.
const BURST_COST: u32 = 7;
/// A guess at what an event adds to the logs, so that a burst stays near the memory allowance.
const LOG_BYTES_PER_EVENT: usize = 96;

/// How much a worker may run before it looks at its inbox again.
#[derive(Clone, Copy)]
pub(crate) struct Allowance {
    pub before: EventKey,
    pub events: u64,
    pub history_bytes: usize,
    /// In alarms run back to back.
    pub slice: u32,
    /// The most alarms after one savepoint.
    pub burst: u32,
}

/// What a burst starts from.
struct Opening {
    local: LocalLp,
    alarm: Moment,
    sent: u64,
    saved_bytes: usize,
    writes: usize,
}

impl<M: Model> Partition<'_, M> {
    /// Runs events in order, up to the allowance or a straggler. Returns how many ran.
    pub fn advance(&mut self, allowance: Allowance) -> u64 {
        let (mut slice, mut ran) = (allowance.slice, 0);
        while slice > 0 && ran < allowance.events && self.stumble.is_none() {
            let Some(room) = allowance.history_bytes.checked_sub(self.history_bytes()) else {
                break;
            };
            let message = self.pending.first();
            let count = match (self.alarms.first(), message) {
                (Some(alarm), _) if message.is_none_or(|(key, _)| alarm.0 < key.moment()) => {
                    if self.alarm_key(alarm) >= allowance.before {
                        break;
                    }
                    let fit = 1 + room / LOG_BYTES_PER_EVENT;
                    let most = u64::from(slice.min(allowance.burst))
                        .min(allowance.events - ran)
                        .min(fit as u64);
                    let next = message.map_or(VirtualTime::NEVER, |(key, _)| key.time());
                    self.run_alarms(alarm.1, allowance.before.time().min(next), most)
                }
                (_, Some((key, id))) if key < allowance.before && !self.is_straggler(key, id) => {
                    self.run_message(key, id)
                }
                _ => break,
            };
            ran += u64::from(count);
            slice = slice.saturating_sub(count + BURST_COST);
            if self.outbox.urgent {
                break;
            }
        }
        self.counters.executed += ran;
        self.effort.events += ran;
        ran
    }

    #[inline]
    fn run_alarms(&mut self, local: LocalLp, mut before: VirtualTime, most: u64) -> u32 {
        if !self.overtaking.is_allowed()
            && let Some((other, _)) = self.alarms.second()
        {
            before = before.min(other.time());
        }
        let (opening, until_copy) = self.open(local);
        let Resident { lp, id, .. } = &mut self.residents[local.index()];
        let id = *id;
        let most = most.min(until_copy) as u32;
        let (model, mut streak) = (self.handlers.model, Streak::of_at_most(most));
        let result = panics::catch(|| self.handlers.alarms(model, lp, id, before, &mut streak));
        let (count, last) = (most - streak.left, EventKey::alarm(streak.last, id));
        self.overtaking.observe(count, self.handlers.actions.sends.len());
        match self.handlers.verdict(result, id, last) {
            Ok(()) => self.close(opening, count, last, None),
            Err(failure) if streak.in_shortcut => {
                // Only the handler can tell which trial fails, if any does.
                self.handlers.takes_shortcut = false;
                self.stumble_at(opening, count, None, failure, false)
            }
            Err(failure) => {
                let is_next = count == 1 || !self.speculative;
                self.stumble_at(opening, count - 1, None, failure, is_next)
            }
        }
    }

    #[inline]
    fn run_message(&mut self, key: EventKey, message: MessageId) -> u32 {
        let local = self.pending.execute_first(message).target;
        if let Some(upcoming) = self.pending.upcoming_target() {
            cpu::prefetch(&self.residents[upcoming.index()]);
        }
        let (opening, _) = self.open(local);
        let event = &self.pending.get(message).event;
        let Resident { lp, id, .. } = &mut self.residents[local.index()];
        if let Some(copies) = self.copies.get_mut(local.index()) {
            copies.record_message(lp, key.moment(), event);
        }
        let result = panics::catch(|| self.handlers.message(lp, *id, key.moment(), event));
        match self.handlers.verdict(result, *id, key) {
            Ok(()) => self.close(opening, 1, key, Some(message)),
            Err(failure) => self.stumble_at(opening, 0, Some(message), failure, true),
        }
    }

    /// Also returns the number of events until the next whole copy is due.
    #[inline(always)]
    fn open(&mut self, local: LocalLp) -> (Opening, u64) {
        let lp = &self.residents[local.index()].lp;
        self.history.savepoints.push(lp.savepoint());
        let opening = Opening {
            local,
            alarm: lp.alarm,
            sent: lp.sent,
            saved_bytes: self.saved_bytes_of(local),
            writes: lp.log_size().writes,
        };
        let Some(copies) = self.copies.get_mut(local.index()) else { return (opening, u64::MAX) };
        let (copied, until_copy) = copies.before_events(lp);
        self.effort.copied_bytes += copied as u64;
        (opening, until_copy)
    }

    /// Carries out the last event's actions, and enters the burst in the history.
    #[inline(always)]
    fn close(
        &mut self,
        opening: Opening,
        events: u32,
        last: EventKey,
        message: Option<MessageId>,
    ) -> u32 {
        let local = opening.local;
        let first_effect = self.history.effects.back();
        self.perform_actions(last, self.speculative);
        self.high_water = self.high_water.max(last.time());
        let resident = &mut self.residents[local.index()];
        resident.lp.executed += u64::from(events);
        if resident.lp.alarm != opening.alarm {
            self.alarms.set(local, resident.lp.alarm);
        }
        if !self.speculative {
            self.history.savepoints.set_back(self.history.bursts.back());
            self.commit_at_once(local, events, last, message);
            return events;
        }
        let previous = std::mem::replace(&mut resident.newest, BurstId(self.history.bursts.back()));
        self.history.bursts.push(Burst {
            last,
            previous,
            first_effect,
            sent_before: opening.sent,
            lp: local,
            events,
            effects: (self.history.effects.back() - first_effect) as u32,
            message,
        });
        self.effort.writes += resident.lp.log_size().writes.saturating_sub(opening.writes) as u64;
        self.saved_bytes = self.saved_bytes + self.saved_bytes_of(local) - opening.saved_bytes;
        events
    }

    /// Undoes an event that failed, and keeps the `good` alarms before it in its burst. If it
    /// `is_next` on this worker, the worker waits there, so GVT stops at it if it is real.
    /// Otherwise it runs again in its turn.
    #[cold]
    fn stumble_at(
        &mut self,
        opening: Opening,
        good: u32,
        message: Option<MessageId>,
        failure: Failure,
        is_next: bool,
    ) -> u32 {
        let (local, position) = (opening.local, self.history.bursts.back());
        if let Some(message) = message {
            self.pending.requeue(message);
        }
        let key = failure.key;
        self.stumble = Some(failure).filter(|_| is_next);
        if self.speculative || !is_next {
            self.residents[local.index()].lp.sent = opening.sent;
            let savepoint = self.history.savepoints[position];
            self.restore(local, savepoint, key);
            if good > 0
                && let Some((events, last)) = self.coast(local, &savepoint, key, good)
            {
                return self.close(opening, events, last, None);
            }
            self.saved_bytes = self.saved_bytes + self.saved_bytes_of(local) - opening.saved_bytes;
        } else {
            // The LP stays half changed, so no stop or snapshot may come before this event.
            self.last_committed = self.last_committed.max(key.time());
        }
        self.history.savepoints.set_back(position);
        0
    }
}
