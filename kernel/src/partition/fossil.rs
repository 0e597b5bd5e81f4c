//! Fossil collection: history below GVT is freed, and its output is released.
//!
//! Invariant: only what is below GVT is freed. History is freed from its oldest end, so a
//! committed burst may wait behind an uncommitted one; output never waits.

use super::{
    Partition, Resident,
    history::{Burst, BurstId, Effect},
    pool::MessageId,
};
use crate::{
    Model, cpu, error::Failure, key::EventKey, lp::Lp, placement::LocalLp, transport::Parcel,
};

/// In bursts. A message has often left the cache by the time that it is committed.
const PREFETCH_AHEAD: u64 = 8;

impl<M: Model> Partition<'_, M> {
    /// Commits everything below `gvt`, and adds its output to `parcel`.
    pub fn commit(&mut self, gvt: EventKey, parcel: &mut Parcel<M::Output>) {
        self.committed_below = gvt;
        self.heap_in_transit = 0;
        while let Some(entry) = self.outputs.first_entry()
            && entry.key().0 < gvt
        {
            parcel.heap_bytes += self.outputs_heap.remove(entry.get());
            parcel.outputs.push((entry.key().0, entry.remove()));
        }
        let mut oldest = BurstId(self.history.bursts.front());
        while let Some(&burst) = self.history.bursts.get(oldest.0)
            && (burst.events == 0 || burst.last < gvt)
        {
            if let Some(ahead) = self.history.bursts.get(oldest.0 + PREFETCH_AHEAD)
                && let Some(message) = ahead.message
            {
                cpu::prefetch(self.pending.get(message));
            }
            if burst.events > 0 {
                self.free(&burst, oldest);
            }
            oldest.0 += 1;
        }
        self.history.keep_from(oldest);
    }

    #[inline(always)]
    fn free(&mut self, burst: &Burst, position: BurstId) {
        self.count_committed(burst.events, burst.last, burst.message);
        if self.lazy.is_some() || self.history.lost_delays > 0 || self.history.messages_heap() > 0 {
            self.commit_effects(burst);
        }
        if !Lp::<M>::HAS_LOGS && self.copies.is_empty() {
            return;
        }
        let saved_bytes = self.saved_bytes_of(burst.lp);
        let Resident { lp, id, newest } = &mut self.residents[burst.lp.index()];
        let released = match self.copies.get_mut(burst.lp.index()) {
            Some(copies) => copies.commit(lp, burst.events).is_some(),
            // The burst's own log entries go with the LP's next burst, or now if it has none.
            None => {
                lp.release(self.history.savepoints[position.0]).is_ok()
                    && (*newest != position || lp.release(lp.savepoint()).is_ok())
            }
        };
        if !released {
            let failure = Failure::log_lost(*id, burst.last);
            self.fail(failure);
        }
        self.saved_bytes = self.saved_bytes + self.saved_bytes_of(burst.lp) - saved_bytes;
    }

    fn commit_effects(&mut self, burst: &Burst) {
        for position in burst.effects() {
            match (self.history.effects[position], &mut self.lazy) {
                (Effect::Remote { copy: Some(copy), .. }, Some(lazy)) => lazy.forget(copy),
                (Effect::LostDelays(count), _) => {
                    self.history.lost_delays -= u64::from(count);
                    self.counters.lost_delays += u64::from(count);
                }
                (Effect::HeapBytes(bytes), _) => self.history.heap_bytes -= bytes,
                _ => {}
            }
        }
    }

    /// For the conservative engine, whose events are final as soon as they have run.
    #[inline]
    pub(super) fn commit_at_once(
        &mut self,
        local: LocalLp,
        events: u32,
        last: EventKey,
        message: Option<MessageId>,
    ) {
        self.count_committed(events, last, message);
        self.last_final = last;
        // Foresight makes the random ring keep old numbers. The present mark is always valid.
        let lp = &mut self.residents[local.index()].lp;
        _ = lp.release(lp.savepoint());
    }

    #[inline]
    fn count_committed(&mut self, events: u32, last: EventKey, message: Option<MessageId>) {
        self.counters.committed += u64::from(events);
        self.last_committed = self.last_committed.max(last.time());
        if let Some(message) = message {
            self.pending.free(message);
        }
    }
}
