//! What a worker reports to each reduction, and what it does with the total: commit, move the
//! window, share out memory, pause for a snapshot, or end the run.
//!
//! Invariant: every decision here that affects the phase rests on the total alone, so all workers
//! take it in the same round.

use super::{Link, Worker, gvt::Stage};
use crate::{
    Counters, Error, Model, StopReason, VirtualTime, WorkerId,
    error::Failure,
    key::EventKey,
    scheme::Scheme,
    telemetry::{Activity, Tally, WorkerSample},
    time::WallTime,
    transport::{Harvest, Report, Yield},
};

pub(super) enum Phase {
    /// Nothing runs before the first round, which finds the first event and the free memory.
    Starting,
    Running,
    /// An engine that cannot undo events stands still for a round, to learn how far the foremost
    /// worker has come. A pause can be no earlier.
    Halting,
    /// One more reduction delivers the last output, and keeps new messages out of a snapshot.
    Closing(Sequel),
    Done(Result<(StopReason, VirtualTime), Error>),
}

/// What follows a closing reduction.
pub(super) enum Sequel {
    GoOn,
    Stop(StopReason),
    Fail(Error),
}

/// A worker's running accounts.
#[derive(Default)]
pub(super) struct Ledger {
    pub events_since_report: u64,
    pub events_since_gvt: u64,
    pub events_since_post: u64,
    /// The worker's own counts when the last round ended.
    pub at_gvt: Counters,
    /// Since the last round.
    pub peak_history_bytes: usize,
    pub history_at_gvt: usize,
    pub last_report: WallTime,
    /// When the next round is due, under a fixed GVT period.
    pub next_tick: Option<WallTime>,
    /// Whether it joined the present round before that tick.
    joined_early: bool,
    /// The counts that belong to the run as a whole, not to a worker.
    whole_run: Counters,
    stop_wanted: bool,
    snapshot_wanted: bool,
}

impl Ledger {
    #[inline]
    pub fn count_events(&mut self, events: u64, history_bytes: usize) {
        self.events_since_report += events;
        self.events_since_gvt += events;
        self.events_since_post += events;
        self.peak_history_bytes = self.peak_history_bytes.max(history_bytes);
    }
}

impl<M: Model> Worker<'_, M> {
    pub(super) fn report(&mut self, link: Link<M>) {
        let now = link.now();
        if self.rounds.stage == Stage::BetweenRounds {
            self.flush(link);
            self.rounds.open();
            std::mem::take(&mut self.held).into_iter().for_each(|post| self.take_post(post));
            self.repair(link);
            self.ledger.joined_early = self.ledger.next_tick.is_some_and(|tick| now < tick);
            self.schedule_round(now);
        }
        self.partition.rollbacks.hand_over(&mut self.parcel.findings);
        let report = self.own_report(now);
        link.contribute(report, &mut self.parcel);
        self.rounds.stage = Stage::AwaitingTotal;
        (self.ledger.events_since_report, self.ledger.last_report) = (0, now);
        self.lap(Activity::Exchange, link);
    }

    /// Under a fixed GVT period, makes the next round due at the first tick after `time`.
    fn schedule_round(&mut self, time: WallTime) {
        // The small margin keeps rounding from giving the same tick twice.
        let tick = |period: f64| WallTime(((time.0 / period + 1e-6).floor() + 1.0) * period);
        self.ledger.next_tick = self.rhythm.gvt_period.map(tick);
    }

    fn own_report(&mut self, now: WallTime) -> Report {
        let partition = &mut self.partition;
        let mut counters = partition.counters;
        if self.id == WorkerId(0) {
            counters.add(&self.plan.origin().counters);
            counters.add(&self.ledger.whole_run);
        }
        let mut report = Report {
            in_transit: self.rounds.old_balance(),
            earliest: partition.local_minimum().min(self.rounds.earliest_sent()),
            sending: self.rounds.earliest_sent() != EventKey::NEVER || !partition.outbox.is_empty(),
            gvt: self.gvt.time(),
            last_committed: partition.last_committed,
            counters,
            clock: now,
            times: self.stopwatch.settle(now),
            message_bytes: partition.pending_bytes() as u64,
            history_bytes: self.ledger.peak_history_bytes as u64,
            speculating: partition.uncommitted() > 0,
            busiest: 0,
            cut: VirtualTime::NEVER,
            stop: false,
            snapshot: false,
            failure: partition.failure.clone().map(Box::new),
        };
        self.scheme.annotate(&mut report, partition);
        report
    }

    pub(super) fn take_total(&mut self, total: &Report, link: Link<M>) {
        self.ledger.stop_wanted |= total.stop;
        self.ledger.snapshot_wanted |= total.snapshot;
        let round_ended = self.rounds.settle(total.in_transit);
        match (std::mem::replace(&mut self.phase, Phase::Running), &total.failure) {
            (Phase::Closing(sequel), _) => self.close(sequel, total),
            (phase, Some(failure)) => {
                if matches!(phase, Phase::Starting) {
                    self.partition.commit(failure.key, &mut self.parcel);
                }
                self.begin_closing(Sequel::Fail(failure.error.clone()), false);
            }
            (phase, None) if round_ended => {
                self.take_gvt(total, matches!(phase, Phase::Halting), link);
            }
            (phase, None) => self.phase = phase,
        }
    }

    fn take_gvt(&mut self, total: &Report, stood_still: bool, link: Link<M>) {
        if total.earliest < self.gvt {
            return self.partition.fail(Failure::in_kernel(total.earliest, "GVT went backwards"));
        }
        if self.partition.has_work_before(total.earliest) {
            let reason = "GVT passed work that was still to do";
            return self.partition.fail(Failure::in_kernel(total.earliest, reason));
        }
        self.gvt = total.earliest;
        self.partition.commit(self.gvt, &mut self.parcel);
        let round = Counters {
            gvt_rounds: 1,
            peak_history_bytes: total.history_bytes,
            ..Counters::default()
        };
        self.ledger.whole_run.add(&round);
        self.ledger.events_since_gvt = 0;
        self.ledger.at_gvt = self.partition.counters;
        if self.ledger.joined_early {
            // The others may have joined only at the tick. It would then be a period ahead of them
            // for good, and its reports, and so GVT, would be a period old.
            self.schedule_round(total.clock);
        }
        self.memory.update(total);
        self.take_leash(total);
        let at_rest = self.gvt.time() >= self.horizon && !total.sending;
        if self.sampler.is_due(total.clock, at_rest) {
            self.sample(total.clock);
        }
        if self.memory.is_exhausted(total) {
            let error = Error::MemoryLimit { limit: self.memory.limit, time: self.gvt.time() };
            self.begin_closing(Sequel::Fail(error), false);
        } else if at_rest {
            self.come_to_rest();
        } else {
            let pause = self.plan_pause(total, stood_still);
            self.rein_in(pause, link);
        }
        self.ledger.history_at_gvt = self.partition.history_bytes();
        self.ledger.peak_history_bytes = self.ledger.history_at_gvt;
    }

    fn take_leash(&mut self, total: &Report) {
        /// GVT passes an LP's burst only once every other LP has come as far. Were the budget spent
        /// before that, the bursts would be given back, and the next ones too.
        const BURSTS_PER_LP: u64 = 4;
        let is_spent = self.partition.counters.executed > 0 && self.budget_left() == 0;
        self.partition.counters.budget_waits += u64::from(is_spent);
        self.leash = self.scheme.advance(total, &self.partition.counters);
        let bursts = BURSTS_PER_LP * self.partition.lp_count().max(1) as u64;
        let each = self.budget_left() / bursts;
        self.affordable_burst = each.clamp(1, u32::MAX.into()) as u32;
    }

    /// Draws the horizon in if a stop or a snapshot is wanted. Returns its key if it moved.
    fn plan_pause(&mut self, total: &Report, stood_still: bool) -> Option<EventKey> {
        let pause = self.gvt.time().max(total.last_committed).next();
        if !(self.ledger.stop_wanted || self.ledger.snapshot_wanted) || pause >= self.horizon {
            return None;
        }
        if matches!(self.scheme, Scheme::Conservative(_)) && !stood_still {
            self.phase = Phase::Halting;
            return None;
        }
        self.horizon = pause;
        Some(EventKey::first_at(pause))
    }

    /// Gives speculative work back, to pause or to make room.
    fn rein_in(&mut self, pause: Option<EventKey>, link: Link<M>) {
        let history_bytes = self.partition.history_bytes();
        // Work far ahead can fill the history of the very worker that all others wait for. It also
        // keeps the events behind it in the history from being committed, and so from earning budget.
        let jammed = (history_bytes > self.memory.share
            || self.budget_left() == 0
            || self.partition.uncommitted() >= self.leash.uncommitted)
            && self.partition.next_key() == self.gvt;
        let crowded = jammed || self.memory.must_give_back(history_bytes);
        if let Some(from) = crowded.then(|| self.gvt.just_after()).or(pause) {
            self.lap(Activity::Exchange, link);
            self.partition.give_back(from);
            // What was committed behind the undone work can go now.
            self.partition.commit(self.gvt, &mut self.parcel);
            self.lap(Activity::Rollback, link);
        }
    }

    /// Everything before the horizon is committed, nothing after it has run, and no packet is
    /// in transit.
    fn come_to_rest(&mut self) {
        let stop = StopReason::before(self.gvt.time(), self.plan.settings.end);
        let ends = stop != StopReason::Interrupted || self.ledger.stop_wanted;
        let snapshot =
            std::mem::take(&mut self.ledger.snapshot_wanted) || ends && self.plan.final_snapshot;
        if snapshot {
            match self.partition.save() {
                Ok(saved) => self.parcel.saved = saved,
                Err(error) => self.partition.fail(Failure { key: self.gvt, error }),
            }
        }
        self.begin_closing(if ends { Sequel::Stop(stop) } else { Sequel::GoOn }, snapshot);
    }

    fn begin_closing(&mut self, sequel: Sequel, snapshot: bool) {
        self.parcel.pause_at(self.horizon, snapshot);
        self.phase = Phase::Closing(sequel);
    }

    fn close(&mut self, sequel: Sequel, total: &Report) {
        let end = self.plan.settings.end;
        self.phase = match (sequel, &total.failure) {
            (Sequel::Fail(error), _) => Phase::Done(Err(error)),
            (_, Some(failure)) => Phase::Done(Err(failure.error.clone())),
            (Sequel::Stop(stop), None) => Phase::Done(Ok((
                stop,
                stop.committed_time(total.last_committed, self.horizon, end),
            ))),
            (Sequel::GoOn, None) => {
                self.horizon = end;
                Phase::Running
            }
        };
    }

    pub(super) fn abort(&mut self) {
        self.phase = Phase::Done(Err(Error::Kernel("another worker was lost".to_owned())));
    }

    fn sample(&mut self, clock: WallTime) {
        let end = self.plan.settings.end;
        let sample = WorkerSample::new(clock, self.id, &self.partition.counters)
            .at(self.partition.next_key().time().min(end), self.gvt.time().min(end))
            .with(self.leash.window, self.ledger.peak_history_bytes, self.stopwatch.times());
        let victims = self.partition.rollbacks.take_recent_victims();
        self.sampler.submit(sample, victims, &mut self.parcel.findings);
    }

    /// Call this once `step` has said that the worker is done.
    pub fn finish(mut self) -> Yield<M::State> {
        let Phase::Done(result) = self.phase else { unreachable!("the worker is not done") };
        let (stop, committed_time) = result?;
        let mut tally = Tally { times: self.stopwatch.times(), ..Tally::default() };
        let events = self.partition.events_by_lp().collect();
        self.partition.rollbacks.finish(events, &mut tally);
        self.stopwatch.finish(&mut tally);
        self.scheme.finish(&mut tally);
        let digest = self.partition.digest()?;
        tracing::debug!(counters = ?self.partition.counters, "worker finished");
        Ok((Harvest { stop, committed_time, digest, tally }, self.partition.into_states()))
    }
}
