//! A worker: a state machine whose `step` never blocks and reads no clock of its own.
//!
//! Threads, MPI ranks and the emulated cluster all drive this same code, under every parallel
//! engine. A step reads the inbox, rolls back what must be, runs a slice of events, sends, and
//! reports to the GVT round if it is time.

mod gvt;
mod lifecycle;
mod memory;

use crate::{
    Model, Settings, VirtualTime, WorkerId,
    key::EventKey,
    partition::{Allowance, Partition, message_bytes},
    plan::Plan,
    scheme::{Leash, Promises, Scheme},
    telemetry::{Activity, Sampler, Stopwatch},
    time::WallTime,
    transport::{Delivery, Parcel, Post, Transport},
};
use gvt::{Rounds, Stage};
use lifecycle::{Ledger, Phase};
use memory::MemoryBudget;

/// A worker whose events are slow still reports this often, in seconds, so that progress shows
/// and an interrupt is heard.
const LONGEST_SILENCE: f64 = 0.02;
/// With many events waiting, a small share of them can run before a late message does harm.
const LONGEST_SLICE: usize = 2048;

/// In seconds. A rollback into a burst runs its first part again, so slow events get short bursts.
const LONGEST_BURST: f64 = 8e-6;

/// A worker reports once its history has grown by this many bytes, so that it stays in the cache.
const CACHED_HISTORY: usize = 192 << 10;

/// A worker that has cancelled this many messages in a round waits for the next. Fast workers could
/// otherwise send a slow one packets faster than it reads them, and so keep it slow for ever.
const MOST_CANCELLED: u64 = 2048;

type Link<'t, M> = &'t mut dyn Transport<<M as Model>::Event, <M as Model>::Output>;

pub(crate) enum Step {
    Busy,
    /// Nothing will happen until a delivery comes, or the clock reaches `until`.
    Blocked {
        until: Option<WallTime>,
    },
    Done,
}

/// How a worker paces itself on its transport.
#[derive(Clone, Copy)]
pub(crate) struct Rhythm {
    /// The alarms that it runs between two looks at its inbox.
    pub slice: u32,
    /// The same after a long time with nothing in the inbox.
    pub quiet_slice: u32,
    /// Up to this many packets for one worker go one by one, with no buffer to fetch and free.
    pub singly: usize,
    /// In seconds.
    pub gvt_period: Option<f64>,
    /// Whether the window follows a round's result only one round later.
    pub late_gvt: bool,
    /// Whether reading the clock costs nothing.
    pub free_clock: bool,
}

impl Rhythm {
    pub fn on_threads(settings: &Settings) -> Self {
        let gvt_period = settings.gvt_period.map(|period| period.as_secs_f64());
        Self {
            slice: 56,
            quiet_slice: 512,
            singly: 4,
            gvt_period,
            late_gvt: false,
            free_clock: false,
        }
    }
}

pub(crate) struct Worker<'a, M: Model> {
    plan: &'a Plan<'a, M>,
    id: WorkerId,
    rhythm: Rhythm,
    longest_burst: u32,
    /// The longest burst of which the budget pays for a few on every LP.
    affordable_burst: u32,
    partition: Partition<'a, M>,
    scheme: Scheme,
    leash: Leash,
    rounds: Rounds,
    memory: MemoryBudget,
    phase: Phase,
    gvt: EventKey,
    /// Events at this time or later do not run: the end, or an earlier pause.
    horizon: VirtualTime,
    ledger: Ledger,
    /// Posts that synchronous relaxation holds until its next barrier.
    held: Vec<Post<M::Event>>,
    parcel: Parcel<M::Output>,
    stopwatch: Stopwatch,
    sampler: Sampler,
}

impl<'a, M: Model> Worker<'a, M> {
    pub fn new(plan: &'a Plan<'a, M>, id: WorkerId, rhythm: Rhythm) -> Self {
        let (settings, workers) = (plan.settings, plan.placement.workers());
        Self {
            plan,
            id,
            rhythm,
            longest_burst: LONGEST_SLICE as u32,
            affordable_burst: 1,
            partition: Partition::new(plan, id),
            scheme: Scheme::new(plan, id, rhythm),
            leash: Leash::TIGHT,
            rounds: Rounds::new(),
            memory: MemoryBudget::new(settings.memory_limit, workers),
            phase: Phase::Starting,
            gvt: EventKey::START,
            horizon: settings.end,
            ledger: Ledger::default(),
            held: Vec::new(),
            parcel: Parcel::default(),
            stopwatch: Stopwatch::new(settings.telemetry, id, workers, rhythm.free_clock),
            sampler: Sampler::new(settings.telemetry),
        }
    }

    pub fn step(&mut self, link: Link<M>) -> Step {
        self.stopwatch.begin_step(|| link.now());
        self.read_inbox(link);
        if matches!(self.phase, Phase::Done(_)) {
            return Step::Done;
        }
        self.repair(link);
        let ran = self.run_events(link);
        if !self.scheme.is_synchronous() {
            self.flush(link);
        }
        if let Scheme::Conservative(promises) = &mut self.scheme {
            promises.publish(&mut self.partition, self.horizon, |to, post| link.send(to, post));
        }
        if self.is_report_due(ran == 0) {
            self.report(link);
        } else if ran == 0 {
            self.stopwatch.block(|| link.now());
            let timed = self.rounds.stage == Stage::BetweenRounds;
            return Step::Blocked { until: self.ledger.next_tick.filter(|_| timed) };
        }
        Step::Busy
    }

    fn read_inbox(&mut self, link: Link<M>) {
        let mut read = false;
        while let Some(delivery) = link.receive() {
            read = true;
            match delivery {
                Delivery::Post(post) => {
                    self.ledger.events_since_post = 0;
                    self.take_post(post);
                }
                Delivery::Total(total) => self.take_total(&total, link),
                Delivery::Abort => self.abort(),
            }
            if matches!(self.phase, Phase::Done(_)) {
                return;
            }
        }
        if read {
            self.lap(Activity::Exchange, link);
        }
    }

    fn take_post(&mut self, post: Post<M::Event>) {
        match post {
            Post::One(colour, _) | Post::Many(colour, _)
                if self.scheme.is_synchronous() && !self.rounds.is_draining(colour) =>
            {
                self.held.push(post);
            }
            Post::One(colour, packet) => {
                self.rounds.count_received(1, colour);
                self.partition.accept(packet);
            }
            Post::Many(colour, mut packets) => {
                self.rounds.count_received(packets.len(), colour);
                packets.drain(..).for_each(|packet| self.partition.accept(packet));
                self.partition.outbox.recycle(packets);
            }
            Post::Promise { from, until } => {
                if let Scheme::Conservative(promises) = &mut self.scheme {
                    self.leash.before = promises.hear(from, until);
                }
            }
        }
    }

    fn repair(&mut self, link: Link<M>) {
        if self.partition.repair() {
            self.lap(Activity::Rollback, link);
            if !self.scheme.is_synchronous() {
                // Antimessages must not wait: wrong work spreads until they arrive.
                self.flush(link);
            }
        }
    }

    /// Returns how many events ran.
    fn run_events(&mut self, link: Link<M>) -> u64 {
        let at_barrier = self.scheme.is_synchronous() && self.rounds.stage != Stage::BetweenRounds;
        if !matches!(self.phase, Phase::Running) || at_barrier || self.partition.failure.is_some() {
            return 0;
        }
        let horizon = EventKey::first_at(self.horizon);
        let mut ran = 0;
        if !self.memory.halted {
            ran = self.partition.advance(self.allowance(horizon));
            if ran == 0 && self.gvt < horizon {
                // The event at GVT is certain, and runs whatever the other bounds say.
                let (before, history_bytes) = (self.gvt.just_after(), usize::MAX);
                ran = self.partition.advance(Allowance {
                    before,
                    events: 1,
                    history_bytes,
                    slice: 1,
                    burst: 1,
                });
            }
        }
        self.partition.expire_suspects();
        if let Some(real) = self.partition.stumble.as_ref().filter(|it| it.key == self.gvt) {
            self.partition.fail(real.clone());
        }
        if ran > 0 {
            self.ledger.count_events(ran, self.partition.history_bytes());
            let started = self.stopwatch.last_reading();
            self.lap(Activity::Forward, link);
            if self.stopwatch.is_timing() && !self.rhythm.free_clock {
                self.fit_bursts(self.stopwatch.last_reading().seconds_since(started) / ran as f64);
            }
        }
        ran
    }

    /// Moves by a factor of two at most, since one timing may have met an interrupt.
    fn fit_bursts(&mut self, seconds_per_event: f64) {
        let fitting = (LONGEST_BURST / seconds_per_event) as u32;
        let (least, most) = (self.longest_burst.div_ceil(2), 2 * self.longest_burst);
        self.longest_burst = fitting.clamp(least, most).min(LONGEST_SLICE as u32);
    }

    #[inline]
    fn allowance(&self, horizon: EventKey) -> Allowance {
        let (before, events) = match &self.scheme {
            Scheme::Conservative(promises) => self.conservative_bounds(promises),
            _ => {
                // Undone events count too, or fast workers could flood a slow one without end.
                let spent = self.partition.uncommitted().max(self.ledger.events_since_gvt);
                (
                    self.leash.before,
                    self.leash.uncommitted.saturating_sub(spent).min(self.budget_left()),
                )
            }
        };
        // A cancelled message has left the history, but it and its antimessage may be in transit.
        let cancelled = self.partition.counters.antimessages - self.ledger.at_gvt.antimessages;
        let in_transit = 2 * cancelled as usize * message_bytes::<M::Event>();
        let by_quiet = (self.ledger.events_since_post / 8).min(self.rhythm.quiet_slice.into());
        let by_backlog = (self.partition.message_count() / 2).min(LONGEST_SLICE) as u32;
        Allowance {
            before: before.min(horizon),
            events: if cancelled > MOST_CANCELLED { 0 } else { events },
            history_bytes: self.memory.share.saturating_sub(in_transit),
            slice: self.rhythm.slice.max(by_backlog).max(by_quiet as u32),
            burst: self.longest_burst.min(self.affordable_burst),
        }
    }

    /// With no history to count or give back, bounds the messages that may be on their way, and
    /// keeps a worker that is ahead from filling the memory that the others will need.
    fn conservative_bounds(&self, promises: &Promises) -> (EventKey, u64) {
        let sent = self.partition.counters.remote_messages - self.ledger.at_gvt.remote_messages;
        let events = self.ledger.events_since_gvt;
        let room = (self.memory.share / message_bytes::<M::Event>()) as u64;
        let fan_out = sent.div_ceil(events.max(1)).max(1);
        let before = if self.memory.crowded { promises.near_gvt() } else { self.leash.before };
        (before, (room / fan_out).saturating_sub(events))
    }

    #[inline]
    fn flush(&mut self, link: Link<M>) {
        if self.partition.outbox.is_empty() {
            return;
        }
        let earliest = self.partition.outbox.earliest();
        self.partition.outbox.drain(|to, packets| {
            let colour = self.rounds.count_sent(packets.len(), earliest);
            match packets.len() {
                count if count <= self.rhythm.singly => {
                    packets.drain(..).for_each(|packet| link.send(to, Post::One(colour, packet)))
                }
                _ => link.send(to, Post::Many(colour, std::mem::take(packets))),
            }
        });
        self.lap(Activity::Exchange, link);
    }

    /// Rounds follow one another, and each worker joins when it is blocked or has done its part.
    #[inline]
    fn is_report_due(&mut self, blocked: bool) -> bool {
        match self.rounds.stage {
            Stage::AwaitingTotal => return false,
            Stage::ReportDue => return true,
            Stage::BetweenRounds if self.scheme.is_synchronous() => return blocked,
            Stage::BetweenRounds => {}
        }
        let now = self.stopwatch.last_reading();
        match self.ledger.next_tick {
            Some(tick) => {
                now >= tick || blocked && (self.is_winding_down() || self.is_short_of_budget())
            }
            None => {
                blocked
                    || self.ledger.events_since_report >= self.leash.pace
                    || self.ledger.peak_history_bytes
                        > (self.memory.share / 2).min(self.ledger.history_at_gvt + CACHED_HISTORY)
                    || now.seconds_since(self.ledger.last_report) > LONGEST_SILENCE
            }
        }
    }

    /// The events that its budget still pays for.
    #[inline]
    fn budget_left(&self) -> u64 {
        self.leash.most_executed.saturating_sub(self.partition.counters.executed)
    }

    /// Such a worker does not wait for the GVT period, or every run would start with several.
    fn is_short_of_budget(&self) -> bool {
        self.leash.is_narrowed || self.budget_left() == 0
    }

    /// Starting, pausing and ending do not wait for the GVT period.
    fn is_winding_down(&mut self) -> bool {
        !matches!(self.phase, Phase::Running)
            || self.partition.failure.is_some()
            || self.horizon < self.plan.settings.end
            || self.partition.next_key().time() >= self.horizon
    }

    /// Ends a stretch of one activity, and charges its work to an emulated clock.
    #[inline]
    fn lap(&mut self, activity: Activity, link: Link<M>) {
        if self.stopwatch.is_timing() {
            link.charge(self.partition.take_effort());
            self.stopwatch.lap(activity, link.now());
        }
    }
}
