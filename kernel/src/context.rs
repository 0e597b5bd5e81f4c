//! A handler's only way to act on the world outside its state.

use crate::{
    LpId, Model, VirtualTime,
    actions::{Actions, Sent},
    key::{EventKey, Moment},
};
use std::fmt;

/// What is the same for every event of a run.
#[derive(Clone, Copy)]
pub(crate) struct Constants {
    pub lp_count: u32,
    pub seed: u64,
    pub zero_delay_limit: u32,
}

/// The running event's clock, random stream, alarm and outbox.
///
/// A bad argument (a negative delay, an LP that does not exist) fails the event, as
/// [`fail`](Self::fail) does.
pub struct Context<'a, M: Model> {
    pub(crate) constants: &'a Constants,
    pub(crate) lp: LpId,
    pub(crate) now: Moment,
    pub(crate) is_alarm: bool,
    /// Whether it may have added to `actions`. Unlike their length, this is known at compile time.
    pub(crate) acted: bool,
    pub(crate) alarm: Moment,
    pub(crate) sent: &'a mut u64,
    pub(crate) work: &'a mut u64,
    pub(crate) random: &'a mut M::Random,
    pub(crate) actions: &'a mut Actions<M>,
}

impl<M: Model> Context<'_, M> {
    /// The LP that is running.
    #[inline(always)]
    pub fn lp(&self) -> LpId {
        self.lp
    }

    /// The time of the running event.
    #[inline(always)]
    pub fn now(&self) -> VirtualTime {
        self.now.time()
    }

    /// The zero-delay steps that led to the running event, which order the events of one time.
    #[inline(always)]
    pub fn zero_delay_steps(&self) -> u32 {
        self.now.depth()
    }

    /// The run's seed, for values that several LPs must agree on, such as a random start.
    pub fn seed(&self) -> u64 {
        self.constants.seed
    }

    /// This LP's random stream. After a rollback it gives the same numbers again.
    #[inline(always)]
    pub fn random(&mut self) -> &mut M::Random {
        self.random
    }

    /// Sends `event` to `target`, which may be this LP, to run `delay` from now.
    ///
    /// A delay of zero is legal. Messages that one LP sends with the same delay run in the order
    /// of sending.
    #[inline(always)]
    pub fn send(&mut self, target: LpId, delay: f64, event: M::Event) {
        if let Some(moment) = self.moment_after(delay, true) {
            self.send_in(target, moment, event);
        }
    }

    /// Sends `event` to `target`, to run at `time`, which is now or later.
    #[inline(always)]
    pub fn send_at(&mut self, target: LpId, time: VirtualTime, event: M::Event) {
        if let Some(moment) = self.moment_at(time) {
            self.send_in(target, moment, event);
        }
    }

    /// Has [`Model::on_alarm`] run `delay` from now, in place of any alarm that was set.
    ///
    /// An alarm is much cheaper than a message to oneself. An infinite delay clears it.
    #[inline(always)]
    pub fn set_alarm(&mut self, delay: f64) {
        self.alarm = self.moment_after(delay, false).unwrap_or(Moment::NEVER);
    }

    /// Has [`Model::on_alarm`] run at `time`, which is now or later.
    #[inline(always)]
    pub fn set_alarm_at(&mut self, time: VirtualTime) {
        self.alarm = self.moment_at(time).unwrap_or(Moment::NEVER);
    }

    /// Cancels the alarm.
    #[inline(always)]
    pub fn clear_alarm(&mut self) {
        self.alarm = Moment::NEVER;
    }

    /// When the alarm rings, or [`VirtualTime::NEVER`].
    #[inline(always)]
    pub fn alarm(&self) -> VirtualTime {
        self.alarm.time()
    }

    /// Reports `output`. Observers see it once this event is committed, in event order.
    #[inline(always)]
    pub fn output(&mut self, output: M::Output) {
        self.acted = true;
        self.actions.outputs.push(output);
    }

    /// Ends the run with an error, unless this event is rolled back. A panic does the same.
    pub fn fail(&mut self, reason: impl Into<String>) {
        self.acted = true;
        self.actions.refuse(reason.into());
    }

    /// Adds one to [`Counters::lost_delays`](crate::Counters::lost_delays). It is for a model that
    /// adds a delay to the time itself, and finds that the sum is no later.
    pub fn count_lost_delay(&mut self) {
        self.acted = true;
        self.actions.lost_delays += 1;
    }

    /// Declares `units` of computation, which an emulated cluster charges time for.
    #[inline(always)]
    pub fn add_work(&mut self, units: u32) {
        *self.work += u64::from(units);
    }

    #[inline(always)]
    fn send_in(&mut self, target: LpId, moment: Moment, event: M::Event) {
        self.acted = true;
        if target.0 >= self.constants.lp_count || moment == Moment::NEVER {
            return refuse_send(self.actions, target, self.constants.lp_count);
        }
        let serial = if self.is_alarm && moment.depth() > 0 {
            EventKey::FIRST_ALARM_SERIAL + self.actions.sends.len() as u64
        } else {
            *self.sent += 1;
            *self.sent
        };
        let key = EventKey::new(moment, self.lp, serial);
        self.actions.sends.push(Sent::new(target, key, event));
    }

    #[inline(always)]
    fn moment_after(&mut self, delay: f64, is_message: bool) -> Option<Moment> {
        let now = self.now().get();
        if now + delay > now {
            Some(Moment::first_at(VirtualTime::from_positive(now + delay)))
        } else {
            self.acted = true;
            without_delay(self.actions, self.constants, self.now, delay, is_message)
        }
    }

    #[inline(always)]
    fn moment_at(&mut self, time: VirtualTime) -> Option<Moment> {
        if time > self.now() {
            Some(Moment::first_at(time))
        } else {
            let delay = time.get() - self.now().get();
            self.acted = true;
            without_delay(self.actions, self.constants, self.now, delay, true)
        }
    }
}

impl<M: Model> fmt::Debug for Context<'_, M> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        (formatter.debug_struct("Context").field("lp", &self.lp).field("now", &self.now()))
            .field("alarm", &self.alarm())
            .finish_non_exhaustive()
    }
}

// The slow paths are free functions so that a context's address never escapes, which lets the
// compiler keep it in registers.

/// The moment for a delay that does not move the clock: zero, lost in rounding, or wrong.
#[cold]
fn without_delay<M: Model>(
    actions: &mut Actions<M>,
    constants: &Constants,
    now: Moment,
    delay: f64,
    is_message: bool,
) -> Option<Moment> {
    let is_lost = delay > 0.0;
    // The alarms of a model's only LP run one after another, however their times are rounded.
    let is_harmless = is_lost && !is_message && constants.lp_count == 1;
    let limit = if is_harmless { u32::MAX - 1 } else { constants.zero_delay_limit };
    let reason = if delay.is_nan() || delay < 0.0 {
        format!("it scheduled an event with a delay of {delay}; a delay must be 0 or more")
    } else if now.depth() < limit {
        actions.lost_delays += u32::from(is_lost && !is_harmless);
        return Some(now.deeper());
    } else if is_lost {
        format!(
            "time has lost its resolution: it moves in steps of {:.1e} here, so a delay of \
             {delay:.1e} is lost in rounding, and over {limit} events in a row took no time; use \
             an earlier end, or longer delays",
            now.time().next().get() - now.time().get()
        )
    } else {
        format!(
            "more than {limit} zero-delay events followed one another, which looks like an \
             endless loop; give the loop a delay, or raise the zero-delay limit"
        )
    };
    actions.refuse(reason);
    None
}

#[cold]
fn refuse_send<M: Model>(actions: &mut Actions<M>, target: LpId, lp_count: u32) {
    actions.refuse(if target.0 >= lp_count {
        format!("it sent to {target}, which does not exist; the LPs are 0 to {}", lp_count - 1)
    } else {
        "it sent a message with an infinite delay; a message must arrive".to_owned()
    });
}
