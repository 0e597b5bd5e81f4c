//! One worker's share of the model: its LPs, their messages and their history.
//!
//! This is the machinery that every parallel engine shares. It runs events forward, rolls them
//! back and commits them when told to; it knows nothing of GVT rounds, windows or transports.
//!
//! Invariant: each LP has run its events in key order. A straggler may wait in the queue, but
//! its LP is rolled back before it runs.

mod alarms;
mod calendar;
mod copies;
mod forward;
mod fossil;
mod history;
mod lazy;
mod outbox;
mod overtaking;
mod pending;
mod pool;
mod ring;
mod rollback;
mod send;

pub(crate) use forward::Allowance;
pub(crate) use pending::message_bytes;

use crate::{
    Cancellation, Counters, Digest, Engine, Error, Foresight, HeapMeter, LpId, Model, SavedLp,
    State, StateSaving, VirtualTime, WorkerId,
    digest::Hasher,
    error::Failure,
    heap::HeapCount,
    key::EventKey,
    lp::{Handlers, Lp},
    panics,
    placement::{LocalLp, Placement},
    plan::Plan,
    snapshot,
    telemetry::RollbackLog,
    transport::{Cascade, Effort},
};
use alarms::Alarms;
use copies::Copies;
use history::{BurstId, History};
use lazy::Lazy;
use outbox::Outbox;
use overtaking::Overtaking;
use pending::Pending;
use pool::MessageId;
use std::{
    cmp::Reverse,
    collections::{BTreeMap, BinaryHeap},
    mem::needs_drop,
};

/// An LP, and what its worker keeps about it.
struct Resident<M: Model> {
    lp: Lp<M>,
    id: LpId,
    newest: BurstId,
}

pub(crate) struct Partition<'a, M: Model> {
    worker: WorkerId,
    placement: &'a Placement<'a>,
    handlers: Handlers<'a, M>,
    residents: Vec<Resident<M>>,
    alarms: Alarms,
    overtaking: Overtaking,
    pending: Pending<M::Event>,
    /// False under the conservative engine, which keeps no history.
    speculative: bool,
    history: History<M>,
    /// One for each LP under copy saving, and otherwise none.
    copies: Vec<Copies<M>>,
    lazy: Option<Lazy<M::Event>>,
    /// Messages to annihilate. Taking the earliest first rolls each LP back only once.
    doomed: BinaryHeap<Reverse<(EventKey, MessageId, Cascade)>>,
    outputs: BTreeMap<(EventKey, u32), M::Output>,
    outputs_heap: HeapCount<M::Output>,
    /// Inside the messages that were sent for good, or cancelled, since the last GVT round. They are
    /// not in the history, and the round did not count them.
    heap_in_transit: usize,
    /// In the LPs' logs, random rings and copies.
    saved_bytes: usize,
    /// No LP has run an event after this time, so a later message is no straggler.
    high_water: VirtualTime,
    /// The last event that ran with no history.
    last_final: EventKey,
    /// Everything before this key is committed.
    committed_below: EventKey,
    pub last_committed: VirtualTime,
    pub outbox: Outbox<M::Event>,
    pub counters: Counters,
    /// Work not yet charged to an emulated clock.
    pub effort: Effort,
    pub rollbacks: RollbackLog,
    /// The next event failed, in a state that may yet turn out to be wrong.
    pub stumble: Option<Failure>,
    /// Nothing can undo this failure.
    pub failure: Option<Failure>,
}

impl<'a, M: Model> Partition<'a, M> {
    pub fn new(plan: &'a Plan<'a, M>, worker: WorkerId) -> Self {
        let settings = plan.settings;
        let lps = plan.placement.lps_of(worker).len();
        let lazy = match settings.engine {
            Engine::TimeWarp => settings.cancellation == Cancellation::Lazy,
            engine => engine == Engine::Relaxation,
        };
        let meter = HeapMeter::of::<M>();
        let mut partition = Self {
            worker,
            placement: &plan.placement,
            handlers: plan.handlers(),
            residents: Vec::with_capacity(lps),
            alarms: Alarms::new(lps),
            overtaking: Overtaking::new(settings.engine == Engine::TimeWarp),
            pending: Pending::new(meter),
            speculative: settings.engine != Engine::Conservative,
            history: History::new(),
            copies: Vec::new(),
            lazy: lazy.then(|| Lazy::new(meter)),
            doomed: BinaryHeap::new(),
            outputs: BTreeMap::new(),
            outputs_heap: HeapCount::new(meter),
            heap_in_transit: 0,
            saved_bytes: 0,
            high_water: VirtualTime::ZERO,
            last_final: EventKey::START,
            committed_below: EventKey::START,
            last_committed: plan.origin().time,
            outbox: Outbox::new(plan.placement.workers()),
            counters: Counters::default(),
            effort: Effort::default(),
            rollbacks: RollbackLog::new(plan, worker),
            stumble: None,
            failure: None,
        };
        partition.failure = partition.start_lps(plan).err();
        partition
    }

    fn start_lps(&mut self, plan: &Plan<M>) -> Result<(), Failure> {
        for (local, id) in (0..).map(LocalLp).zip(plan.placement.lps_of(self.worker)) {
            let mut lp = snapshot::start_lp(&mut self.handlers, plan.snapshot, id)?;
            match plan.settings.state_saving {
                // A panic in the shortcut must be undone, for the handler to find its event.
                _ if !self.speculative && self.handlers.has_shortcut(&mut lp, id) => {
                    lp.start_logging()
                }
                _ if !self.speculative => self.handlers.takes_shortcut = false,
                StateSaving::Incremental => lp.start_logging(),
                StateSaving::Copy(interval) => self.copies.push(Copies::new(&mut lp, interval)),
            }
            self.alarms.set(local, lp.alarm);
            self.residents.push(Resident { lp, id, newest: BurstId::NONE });
            self.perform_actions(EventKey::initialisation(id), false);
        }
        self.handlers.work = 0;
        Ok(())
    }

    /// The key of the earliest event here that has not run.
    #[inline]
    pub fn next_key(&mut self) -> EventKey {
        if let Some(stumble) = &self.stumble
            && !self.speculative
        {
            // Without history the failed event could not be put back in the queue.
            return stumble.key;
        }
        let message = self.pending.first().map_or(EventKey::NEVER, |(key, _)| key);
        self.alarms.first().map_or(message, |alarm| message.min(self.alarm_key(alarm)))
    }

    /// This worker's share of GVT: nothing here can still change anything before this key.
    pub fn local_minimum(&mut self) -> EventKey {
        let suspect = self.lazy.as_mut().and_then(Lazy::earliest);
        let minimum = self.next_key().min(self.outbox.earliest());
        suspect.map_or(minimum, |(sent_by, _)| minimum.min(sent_by))
    }

    /// Whether an event is still to be run or cancelled below `key`. A sound GVT leaves none.
    pub fn has_work_before(&mut self, key: EventKey) -> bool {
        self.local_minimum() < key || self.doomed.peek().is_some_and(|Reverse(it)| it.0 < key)
    }

    /// The memory that speculation holds.
    #[inline]
    pub fn history_bytes(&self) -> usize {
        self.history.bytes()
            + self.saved_bytes
            + self.outputs.len() * size_of::<(EventKey, u32, M::Output)>()
            + self.outputs_heap.bytes()
            + if needs_drop::<M::Event>() { self.heap_in_transit } else { 0 }
            + self.lazy.as_ref().map_or(0, Lazy::bytes)
    }

    pub fn lp_count(&self) -> usize {
        self.residents.len()
    }

    pub fn message_count(&self) -> usize {
        self.pending.len()
    }

    /// The memory of the messages here, whether they wait or have run.
    pub fn pending_bytes(&self) -> usize {
        self.pending.bytes()
    }

    /// Events in the history, which fossil collection has not reached.
    #[inline]
    pub fn uncommitted(&self) -> u64 {
        self.counters.executed - self.counters.rolled_back - self.counters.committed
    }

    /// Asks the model when the LP will next send.
    pub fn foresee(&mut self, local: LocalLp) -> VirtualTime {
        if let Some(stumble) = &self.stumble {
            // The failed event left its LP half changed, and nothing runs after it.
            return stumble.key.time();
        }
        let Resident { lp, id, .. } = &mut self.residents[local.index()];
        lp.random.start_logging(&mut Default::default());
        let mark = lp.random.mark();
        let mut foresight = Foresight { lp: *id, alarm: lp.alarm.time(), random: &mut lp.random };
        let model = self.handlers.model;
        let time = panics::catch(|| model.next_send(&lp.state, &mut foresight));
        let (id, key) = (*id, self.last_final);
        match (time, lp.random.restore(mark)) {
            (Ok(time), Ok(())) => return time,
            (Err(panic), _) => self.fail(Failure::in_model(id, key, panic)),
            (_, Err(_)) => self.fail(Failure::log_lost(id, key)),
        }
        VirtualTime::ZERO
    }

    /// The history must be empty, and no message in transit.
    pub fn save(&self) -> Result<Vec<SavedLp>, Error> {
        let pending = (self.pending.waiting()).map(|message| {
            (self.residents[message.target.index()].id, message.key, &message.event)
        });
        snapshot::save(self.residents.iter().map(|it| (it.id, &it.lp)), pending)
    }

    pub fn digest(&self) -> Result<Digest, Error> {
        let mut hasher = Hasher::default();
        (self.residents.iter())
            .try_fold(Digest::default(), |sum, it| Ok(sum.merge(hasher.lp(it.id, &it.lp)?)))
    }

    pub fn events_by_lp(&self) -> impl Iterator<Item = (LpId, u64)> {
        self.residents.iter().map(|resident| (resident.id, resident.lp.executed))
    }

    pub fn into_states(self) -> Vec<(LpId, M::State)> {
        self.residents.into_iter().map(|resident| (resident.id, resident.lp.state)).collect()
    }

    pub fn take_effort(&mut self) -> Effort {
        self.effort.work = std::mem::take(&mut self.handlers.work);
        std::mem::take(&mut self.effort)
    }

    #[cold]
    pub fn fail(&mut self, failure: Failure) {
        self.failure.get_or_insert(failure);
    }

    #[inline]
    fn alarm_key(&self, (moment, local): (crate::key::Moment, LocalLp)) -> EventKey {
        EventKey::alarm(moment, self.residents[local.index()].id)
    }

    /// What the LP's saved state takes. Callers add the change in it to `saved_bytes`.
    #[inline]
    fn saved_bytes_of(&self, local: LocalLp) -> usize {
        self.residents[local.index()].lp.log_size().bytes
            + self.copies.get(local.index()).map_or(0, Copies::bytes)
    }
}
