//! One logical process, and the calls into the model that every engine shares.

use crate::{
    Context, HeapMeter, LogLost, LogSize, LpId, Model, RandomStream, State, Trials, VirtualTime,
    actions::Actions,
    context::Constants,
    error::Failure,
    key::{EventKey, Moment},
    panics,
};
use serde::{Deserialize, Serialize};

/// Everything about an LP that the trajectory fixes. Snapshots and the digest serialize it.
#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
pub(crate) struct Lp<M: Model> {
    pub state: M::State,
    pub random: M::Random,
    pub alarm: Moment,
    /// The serial of its last message.
    pub sent: u64,
    pub executed: u64,
}

impl<M: Model> Clone for Lp<M> {
    fn clone(&self) -> Self {
        Self { state: self.state.clone(), random: self.random.clone(), ..*self }
    }
}

/// An LP as it was before a burst of events.
pub(crate) struct Savepoint<M: Model> {
    // Not a `Moment`, so that a small mark can fill what would be its padding.
    alarm_time: VirtualTime,
    alarm_depth: u32,
    random: <M::Random as State>::Mark,
    state: <M::State as State>::Mark,
}

impl<M: Model> Savepoint<M> {
    #[inline]
    pub fn alarm(&self) -> Moment {
        Moment::new(self.alarm_time, self.alarm_depth)
    }
}

impl<M: Model> Clone for Savepoint<M> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<M: Model> Copy for Savepoint<M> {}

impl<M: Model> Lp<M> {
    /// Whether there may be a log. Plain values, which are saved by copy, own no memory.
    pub const HAS_LOGS: bool = std::mem::needs_drop::<Self>();

    #[inline(always)]
    pub fn savepoint(&self) -> Savepoint<M> {
        Savepoint {
            alarm_time: self.alarm.time(),
            alarm_depth: self.alarm.depth(),
            random: self.random.mark(),
            state: self.state.mark(),
        }
    }

    #[inline]
    pub fn restore(&mut self, savepoint: Savepoint<M>) -> Result<(), LogLost> {
        self.alarm = savepoint.alarm();
        self.random.restore(savepoint.random)?;
        self.state.restore(savepoint.state)
    }

    #[inline]
    pub fn release(&mut self, savepoint: Savepoint<M>) -> Result<(), LogLost> {
        self.random.release(savepoint.random)?;
        self.state.release(savepoint.state)
    }

    pub fn start_logging(&mut self) {
        let origins = &mut Default::default();
        self.random.start_logging(origins);
        self.state.start_logging(origins);
    }

    #[inline]
    pub fn log_size(&self) -> LogSize {
        self.random.log_size() + self.state.log_size()
    }
}

/// How far a run of alarms has come. It includes an alarm that panics.
#[derive(Clone, Copy)]
pub(crate) struct Streak {
    /// How many more may ring.
    pub left: u32,
    pub last: Moment,
    /// A panic now is the shortcut's. Its trials are not yet counted, and `last` is their first.
    pub in_shortcut: bool,
}

impl Streak {
    #[inline]
    pub fn of_at_most(most: u32) -> Self {
        Self { left: most, last: Moment::START, in_shortcut: false }
    }
}

/// Runs a model's handlers, and gathers what they ask for.
pub(crate) struct Handlers<'m, M: Model> {
    pub model: &'m M,
    constants: Constants,
    pub actions: Actions<M>,
    /// Units declared with [`Context::add_work`].
    pub work: u64,
    /// Whether [`Model::run_trials`] is called.
    pub takes_shortcut: bool,
}

impl<'m, M: Model> Handlers<'m, M> {
    pub fn new(model: &'m M, constants: Constants) -> Self {
        panics::install_hook();
        Self { model, constants, actions: Actions::new(), work: 0, takes_shortcut: true }
    }

    pub fn init(&mut self, id: LpId) -> Result<Lp<M>, Failure> {
        let (mut random, mut sent) = (M::Random::for_lp(self.constants.seed, id), 0);
        let model = self.model;
        let mut context = self.context(id, Moment::START, Moment::NEVER, &mut random, &mut sent);
        let result = panics::catch(|| model.init(&mut context));
        let alarm = context.alarm;
        let state = self.verdict(result, id, EventKey::initialisation(id))?;
        Ok(Lp { state, random, alarm, sent, executed: 0 })
    }

    /// Runs a message. It may panic, and leaves `executed` to the caller.
    #[inline(always)]
    pub fn message(&mut self, lp: &mut Lp<M>, id: LpId, now: Moment, event: &M::Event) {
        let model = self.model;
        let mut context = self.context(id, now, lp.alarm, &mut lp.random, &mut lp.sent);
        model.handle(&mut lp.state, event, &mut context);
        lp.alarm = context.alarm;
        lp.state.count_logged_heap(HeapMeter::of::<M>());
    }

    /// Runs the alarm. It may panic, and leaves `executed` to the caller.
    #[inline(always)]
    pub fn alarm(&mut self, lp: &mut Lp<M>, id: LpId) {
        (lp.alarm, _) = self.alarm_at(self.model, lp, id, lp.alarm);
    }

    /// Runs the LP's alarm, and the next ones back to back, until one acts outside the LP or logs
    /// heap memory, the next is at the same time or not `before`, or the streak has none left. It
    /// must start with some.
    ///
    /// It is never inlined, and takes the model again, so that the compiler knows that none of its
    /// arguments alias and keeps the loop in registers.
    #[inline(never)]
    pub fn alarms(
        &mut self,
        model: &M,
        lp: &mut Lp<M>,
        id: LpId,
        before: VirtualTime,
        streak: &mut Streak,
    ) {
        let mut now = lp.alarm;
        // The worker sizes a burst by a guess at what an alarm logs. Heap memory can be far above any
        // guess, so an alarm that logs some ends the burst, and the worker checks its memory again.
        let logged_heap = lp.state.log_size().heap_bytes;
        let is_over = |next: Moment, streak: &Streak| {
            next.depth() > 0 || next.time().get() >= before.get() || streak.left == 0
        };
        loop {
            let left = streak.left;
            if left > 1 && self.takes_shortcut {
                *streak = Streak { left, last: now, in_shortcut: true };
                // The trials count only once it returns, since it may panic after taking them.
                let (random, mut after) = (&mut lp.random, *streak);
                let trials = Trials { lp: id, random, alarm: &mut now, streak: &mut after, before };
                model.run_trials(&mut lp.state, trials);
                lp.state.count_logged_heap(HeapMeter::of::<M>());
                *streak = Streak { in_shortcut: false, ..after };
                if streak.left < left && is_over(now, streak) {
                    break;
                }
            }
            *streak = Streak { left: streak.left - 1, last: now, in_shortcut: false };
            let acted;
            (now, acted) = self.alarm_at(model, lp, id, now);
            if acted || is_over(now, streak) || lp.state.log_size().heap_bytes > logged_heap {
                break;
            }
        }
        lp.alarm = now;
    }

    /// Offers the LP's shortcut no trials, to see whether it asks for any.
    pub fn has_shortcut(&self, lp: &mut Lp<M>, id: LpId) -> bool {
        let (Lp { state, random, alarm, .. }, mut streak) = (lp, Streak::of_at_most(0));
        let trials =
            Trials { lp: id, random, alarm, streak: &mut streak, before: VirtualTime::ZERO };
        panics::catch(|| self.model.run_trials(state, trials)).is_ok() && streak.in_shortcut
    }

    /// Returns the next alarm, and whether there may be actions.
    #[inline(always)]
    fn alarm_at(&mut self, model: &M, lp: &mut Lp<M>, id: LpId, now: Moment) -> (Moment, bool) {
        let mut context = self.context(id, now, Moment::NEVER, &mut lp.random, &mut lp.sent);
        context.is_alarm = true;
        model.on_alarm(&mut lp.state, &mut context);
        lp.state.count_logged_heap(HeapMeter::of::<M>());
        (context.alarm, context.acted)
    }

    /// Runs one event, the alarm if there is no message, and counts it.
    #[inline]
    pub fn run(
        &mut self,
        lp: &mut Lp<M>,
        id: LpId,
        key: EventKey,
        message: Option<&M::Event>,
    ) -> Result<(), Failure> {
        let result = panics::catch(|| match message {
            Some(event) => self.message(lp, id, key.moment(), event),
            None => self.alarm(lp, id),
        });
        lp.executed += 1;
        self.verdict(result, id, key)
    }

    /// Whether the event that just ran failed. If so, nothing that it asked for is done.
    #[inline(always)]
    pub fn verdict<T>(
        &mut self,
        result: Result<T, String>,
        id: LpId,
        key: EventKey,
    ) -> Result<T, Failure> {
        match result {
            Ok(value) if self.actions.refusal.is_none() => Ok(value),
            result => Err(self.failure(result.err(), id, key)),
        }
    }

    #[cold]
    fn failure(&mut self, panic: Option<String>, id: LpId, key: EventKey) -> Failure {
        let refusal = self.actions.refusal.take();
        self.actions.clear();
        Failure::in_model(id, key, refusal.or(panic).unwrap_or_default())
    }

    #[inline(always)]
    fn context<'a>(
        &'a mut self,
        lp: LpId,
        now: Moment,
        alarm: Moment,
        random: &'a mut M::Random,
        sent: &'a mut u64,
    ) -> Context<'a, M> {
        let Self { constants, actions, work, .. } = self;
        Context {
            constants,
            lp,
            now,
            is_alarm: false,
            acted: false,
            alarm,
            sent,
            work,
            random,
            actions,
        }
    }
}
