//! The oracle: one queue, one event at a time, no history.
//!
//! It is deliberately plain, and shares no scheduling code with the engines that it checks.

use crate::{
    Counters, Digest, Error, HeapMeter, LpId, Model, Observer, Outcome, Progress, StopReason,
    Summary, TelemetryLevel, VirtualTime,
    digest::Hasher,
    heap::HeapCount,
    key::{EventKey, Moment},
    lp::{Handlers, Lp},
    plan::Plan,
    snapshot,
    telemetry::LpCounts,
};
use slab::Slab;
use std::{cmp::Reverse, collections::BinaryHeap, time::Instant};

/// Events between looks at the clock and the control.
const EVENTS_PER_LOOK: u64 = 256;

/// An event that is to run.
pub(crate) struct Due<'a, Event> {
    pub lp: LpId,
    pub key: EventKey,
    /// `None` for the LP's alarm.
    pub message: Option<&'a Event>,
}

impl<Event> Due<'_, Event> {
    /// Runs it on `lp`, and leaves what it asks for in `handlers.actions`.
    pub fn run<M>(&self, handlers: &mut Handlers<M>, lp: &mut Lp<M>) -> Result<(), Error>
    where
        M: Model<Event = Event>,
    {
        handlers.run(lp, self.lp, self.key, self.message).map_err(|failure| failure.error)
    }
}

/// Lets a tool of the kernel watch, or take over, each event.
pub(crate) trait Probe<M: Model> {
    /// Has the effect of [`Due::run`].
    fn run(
        &mut self,
        handlers: &mut Handlers<M>,
        lp: &mut Lp<M>,
        due: Due<M::Event>,
    ) -> Result<(), Error> {
        due.run(handlers, lp)
    }
}

impl<M: Model> Probe<M> for () {}

struct Sequential<'a, M: Model> {
    plan: &'a Plan<'a, M>,
    observer: &'a mut dyn Observer<M::Output>,
    handlers: Handlers<'a, M>,
    lps: Vec<Lp<M>>,
    queue: BinaryHeap<Reverse<(EventKey, usize)>>,
    messages: Slab<(LpId, M::Event)>,
    messages_heap: HeapCount<M::Event>,
    /// An entry stays when its alarm is moved, and is dropped when it comes to the top.
    alarms: BinaryHeap<Reverse<(Moment, LpId)>>,
    hasher: Hasher,
    outputs: Digest,
    counters: Counters,
    now: VirtualTime,
}

pub(crate) fn run<M: Model>(
    plan: &Plan<M>,
    observer: &mut dyn Observer<M::Output>,
    probe: &mut impl Probe<M>,
) -> Result<Outcome<M::State>, Error> {
    let started = Instant::now();
    let mut engine = Sequential::start(plan, observer)?;
    let mut last_progress = started;
    let mut horizon = plan.settings.end;
    let mut snapshot_wanted = plan.control.take_snapshot_request();
    loop {
        let next = engine.next();
        if next.time() >= horizon {
            if plan.final_snapshot || snapshot_wanted || plan.control.take_snapshot_request() {
                engine.snapshot(horizon)?;
            }
            return engine.finish(next.time(), horizon, started);
        }
        // A snapshot lies between two times, never among the events of one.
        if snapshot_wanted && next.time() > engine.now {
            snapshot_wanted = false;
            engine.snapshot(engine.now.next())?;
        }
        engine.step(next, probe)?;
        if engine.counters.committed.is_multiple_of(EVENTS_PER_LOOK) {
            if plan.control.is_stopping() {
                horizon = horizon.min(engine.now.next());
            }
            snapshot_wanted |= plan.control.take_snapshot_request();
            if last_progress.elapsed() >= crate::transport::PROGRESS_INTERVAL {
                last_progress = Instant::now();
                engine.observer.progress(&Progress { gvt: engine.now, counters: engine.counters });
            }
        }
    }
}

impl<'a, M: Model> Sequential<'a, M> {
    fn start(
        plan: &'a Plan<'a, M>,
        observer: &'a mut dyn Observer<M::Output>,
    ) -> Result<Self, Error> {
        let origin = plan.origin();
        let mut engine = Self {
            plan,
            observer,
            handlers: plan.handlers(),
            lps: Vec::new(),
            queue: BinaryHeap::new(),
            messages: Slab::new(),
            messages_heap: HeapCount::new(HeapMeter::of::<M>()),
            alarms: BinaryHeap::new(),
            hasher: Hasher::default(),
            outputs: origin.outputs,
            counters: origin.counters,
            now: origin.time,
        };
        for id in (0..origin.lp_count).map(LpId) {
            let lp = snapshot::start_lp(&mut engine.handlers, plan.snapshot, id);
            engine.lps.push(lp.map_err(|failure| failure.error)?);
            engine.settle(id, Moment::NEVER)?;
        }
        Ok(engine)
    }

    fn next(&self) -> EventKey {
        let message = self.queue.peek().map_or(EventKey::NEVER, |&Reverse((key, _))| key);
        self.alarms
            .peek()
            .map_or(message, |&Reverse((at, lp))| message.min(EventKey::alarm(at, lp)))
    }

    fn step(&mut self, key: EventKey, probe: &mut impl Probe<M>) -> Result<(), Error> {
        let (id, message) = match self.queue.peek() {
            Some(&Reverse((first, slot))) if first == key => {
                self.queue.pop();
                let (target, event) = self.messages.remove(slot);
                self.messages_heap.remove(&event);
                (target, Some(event))
            }
            _ => (key.alarm_owner(), None),
        };
        let lp = &mut self.lps[id.index()];
        let old_alarm = lp.alarm;
        probe.run(&mut self.handlers, lp, Due { lp: id, key, message: message.as_ref() })?;
        self.now = key.time();
        self.counters.committed += 1;
        self.counters.executed += 1;
        self.settle(id, old_alarm)
    }

    /// Carries out what the LP's handler just asked for.
    fn settle(&mut self, id: LpId, old_alarm: Moment) -> Result<(), Error> {
        self.queue_alarm(id, old_alarm);
        self.counters.lost_delays +=
            u64::from(std::mem::take(&mut self.handlers.actions.lost_delays));
        for sent in self.handlers.actions.sends.drain(..) {
            self.messages_heap.add(&sent.event);
            self.queue.push(Reverse((sent.key(), self.messages.insert((sent.target, sent.event)))));
        }
        for output in self.handlers.actions.outputs.drain(..) {
            self.outputs = self.hasher.output(self.outputs, self.now, &output)?;
            self.observer.output(self.now, output);
        }
        let limit = self.plan.settings.memory_limit;
        let records = self.queue.len() * crate::partition::message_bytes::<M::Event>();
        if (records + self.messages_heap.bytes()) as u64 > limit {
            return Err(Error::MemoryLimit { limit, time: self.now });
        }
        Ok(())
    }

    fn queue_alarm(&mut self, id: LpId, old_alarm: Moment) {
        let is_set =
            |&Reverse((at, lp)): &Reverse<(Moment, LpId)>| self.lps[lp.index()].alarm == at;
        while self.alarms.peek().is_some_and(|first| !is_set(first)) {
            self.alarms.pop();
        }
        let alarm = self.lps[id.index()].alarm;
        if alarm != old_alarm && alarm != Moment::NEVER {
            self.alarms.push(Reverse((alarm, id)));
        }
        if self.alarms.len() > 4 * self.lps.len() {
            let all = (0..).map(LpId).zip(&self.lps).map(|(id, lp)| Reverse((lp.alarm, id)));
            self.alarms = all.filter(|Reverse((at, _))| *at != Moment::NEVER).collect();
        }
    }

    fn snapshot(&mut self, time: VirtualTime) -> Result<(), Error> {
        let pending = self.queue.iter().map(|&Reverse((key, slot))| {
            let (target, event) = &self.messages[slot];
            (*target, key, event)
        });
        let lps = snapshot::save((0..).map(LpId).zip(&self.lps), pending)?;
        let header = self.plan.origin().at(time, self.now, self.counters, self.outputs);
        self.observer.snapshot_parts(header, &mut lps.into_iter());
        Ok(())
    }

    fn finish(
        mut self,
        next: VirtualTime,
        horizon: VirtualTime,
        started: Instant,
    ) -> Result<Outcome<M::State>, Error> {
        let mut digest = self.outputs;
        for (id, lp) in (0..).map(LpId).zip(&self.lps) {
            digest = digest.merge(self.hasher.lp(id, lp)?);
        }
        let stop = StopReason::before(next, self.plan.settings.end);
        let time = stop.committed_time(self.now, horizon, self.plan.settings.end);
        let mut summary = Summary::new(stop, time, digest);
        (summary.counters, summary.wall_time) = (self.counters, started.elapsed());
        if self.plan.settings.telemetry != TelemetryLevel::Off {
            summary.telemetry.lps = ((0..).map(LpId).zip(&self.lps))
                .map(|(id, lp)| LpCounts { lp: id, events: lp.executed, ..LpCounts::default() })
                .collect();
        }
        let states = (0..).map(LpId).zip(self.lps).map(|(id, lp)| (id, lp.state)).collect();
        Ok(Outcome { states, summary })
    }
}
