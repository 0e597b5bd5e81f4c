//! Rejection-free kinetic Monte Carlo: what the n-fold way and thin-film growth share.
//!
//! Invariant: an LP's next event comes when the integral of its total rate reaches one
//! exponential random number (Lubachevsky and Weiss, Eq. 5.2). A message that changes the rate
//! moves the event, and draws nothing.

mod classes;
mod resolution;
mod table;

pub(crate) use classes::Classes;
pub(crate) use table::RateTable;

use crate::lattice::{Moment, take_sample};
use backspin_kernel::{Context, LpId, Model, Promise, RandomStream, VirtualTime};

/// What an event needs from the engine that runs it.
pub trait Host<Event> {
    /// The LP that is running.
    fn lp(&self) -> LpId;

    /// Its random stream.
    fn random(&mut self) -> &mut impl RandomStream;

    /// When the event runs, or `None` under an engine that never runs two neighbours at once.
    fn moment(&self) -> Option<Moment>;

    /// Tells `watcher` of a change to a site that it stores.
    fn tell(&mut self, watcher: LpId, change: Event);

    /// Declares `units` of extra computation.
    fn add_work(&mut self, units: u32);
}

impl<M: Model> Host<M::Event> for Context<'_, M> {
    #[inline(always)]
    fn lp(&self) -> LpId {
        Context::lp(self)
    }

    #[inline(always)]
    fn random(&mut self) -> &mut impl RandomStream {
        Context::random(self)
    }

    #[inline(always)]
    fn moment(&self) -> Option<Moment> {
        Some(Moment::of(self))
    }

    #[inline(always)]
    fn tell(&mut self, watcher: LpId, change: M::Event) {
        self.send(watcher, 0.0, change);
    }

    #[inline(always)]
    fn add_work(&mut self, units: u32) {
        Context::add_work(self, units);
    }
}

/// A model's rules, apart from any clock. A method that changes the state returns how many
/// container writes it made, for an engine that keeps no log to count them in.
pub trait RejectionFree: Model {
    /// The message that says that the sample with a number is due.
    const REMINDER: fn(u64) -> Self::Event;

    /// The number in a [`REMINDER`](Self::REMINDER).
    fn sample_due(event: &Self::Event) -> Option<u64>;

    fn classes(state: &mut Self::State) -> &mut Classes;

    fn table(&self) -> &RateTable;

    fn sample_every(&self) -> f64;

    /// The state of `lp` at time 0.
    fn start(&self, lp: LpId, seed: u64) -> Self::State;

    /// The sum of the rates of all that can happen in `lp`.
    fn total_rate(&self, lp: LpId, state: &Self::State) -> f64;

    /// Runs one event, chosen in proportion to its rate. The total rate must be above zero.
    fn fire(&self, state: &mut Self::State, host: &mut impl Host<Self::Event>) -> u32;

    /// Takes in a change that another LP made.
    fn mirror(&self, lp: LpId, state: &mut Self::State, change: &Self::Event) -> u32;

    /// What `lp` outputs at a sample time.
    fn sample(&self, lp: LpId, state: &Self::State) -> Self::Output;
}

/// [`Model::init`].
pub(crate) fn init<M: RejectionFree>(model: &M, context: &mut Context<M>) -> M::State {
    let mut state = model.start(context.lp(), context.seed());
    sample(model, &state, 0, context);
    schedule(model, &mut state, context);
    state
}

/// [`Model::on_alarm`].
#[inline(always)]
pub(crate) fn on_alarm<M: RejectionFree>(
    model: &M,
    state: &mut M::State,
    context: &mut Context<M>,
) {
    model.fire(state, context);
    schedule(model, state, context);
}

/// [`Model::handle`]. A change to the total rate moves the pending event.
#[inline(always)]
pub(crate) fn handle<M: RejectionFree>(
    model: &M,
    state: &mut M::State,
    event: &M::Event,
    context: &mut Context<M>,
) {
    if let Some(index) = M::sample_due(event) {
        return sample(model, state, index, context);
    }
    let before = model.total_rate(context.lp(), state);
    model.mirror(context.lp(), state, event);
    let after = model.total_rate(context.lp(), state);
    resolution::require(model.table(), before.max(after), context);
    if before != after {
        let residual = match context.alarm() {
            VirtualTime::NEVER => M::classes(state).parked(),
            alarm => (alarm.get() - context.now().get()) * before,
        };
        spend(residual, M::classes(state), after, context);
    }
}

fn sample<M: RejectionFree>(model: &M, state: &M::State, index: u64, context: &mut Context<M>) {
    let share = model.sample(context.lp(), state);
    take_sample(context, share, index, model.sample_every(), M::REMINDER);
}

/// Draws the LP's next event.
#[inline(always)]
fn schedule<M: RejectionFree>(model: &M, state: &mut M::State, context: &mut Context<M>) {
    let rate = model.total_rate(context.lp(), state);
    let residual = context.random().exponential();
    spend(residual, M::classes(state), rate, context);
}

/// Sets the alarm for when `rate` has used up `residual`, or keeps the residual if it never will.
#[inline(always)]
fn spend<M: Model>(residual: f64, classes: &mut Classes, rate: f64, context: &mut Context<M>) {
    let delay = residual / rate;
    if (context.now().get() + delay).is_finite() {
        context.set_alarm(delay);
    } else {
        classes.park(residual);
        context.clear_alarm();
    }
}

/// A uniform number below 1 from the top 53 of `bits`.
#[inline(always)]
pub(crate) fn fraction(bits: u64) -> f64 {
    (bits >> 11) as i64 as f64 / (1u64 << 53) as f64
}

/// Why the conservative engine cannot run `method`.
pub(crate) fn no_promise(method: &str) -> Promise {
    let reason = format!(
        "in {method}, a neighbour's event changes an LP's total rate and can bring its next \
         event forward to any time, so there is no lookahead"
    );
    Promise::Nothing { reason }
}
