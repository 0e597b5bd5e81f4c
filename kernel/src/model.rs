//! What a model tells the kernel.

use crate::{
    Context, Foresight, LpId, Promise, RandomStream, State, Trials, VirtualTime, WorkerId,
};
use serde::{Serialize, de::DeserializeOwned};
use std::any::Any;

/// A value that can be copied, cross threads and machines, and be checkpointed.
///
/// Every type with these traits has this one, so it is never implemented by hand.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be copied, sent between threads and saved in a checkpoint",
    label = "not `Data`",
    note = "add `#[derive(Clone, serde::Serialize, serde::Deserialize)]` to the type",
    note = "keep no reference, `Rc`, `Cell` or `RefCell` in it"
)]
pub trait Data: Clone + Send + Sync + Serialize + DeserializeOwned + 'static {}

#[diagnostic::do_not_recommend]
impl<T: Clone + Send + Sync + Serialize + DeserializeOwned + 'static> Data for T {}

/// A simulation, written once as forward event handlers.
///
/// `self` holds the parameters, which never change. Whatever changes lives in the
/// [`State`](Model::State) of a logical process (LP). A handler may run many times, on states that
/// turn out to be wrong, so it must depend only on its arguments, act only through them, and end.
pub trait Model: Sync + Sized {
    /// What one LP remembers.
    type State: State;
    /// What LPs send to each other.
    type Event: Data;
    /// What the model reports. Use `()` for nothing.
    type Output: Data;
    /// Each LP's generator: [`Mersenne`](crate::Mersenne), or
    /// [`SmallRandom`](crate::SmallRandom) for a model with many LPs.
    type Random: RandomStream;

    /// The number of LPs. They are numbered from 0.
    fn lp_count(&self) -> u32;

    /// Builds the state of the LP `context.lp()` at time 0, and schedules its first events.
    fn init(&self, context: &mut Context<Self>) -> Self::State;

    /// Runs a message.
    fn handle(&self, state: &mut Self::State, event: &Self::Event, context: &mut Context<Self>);

    /// Runs the LP's alarm (see [`Context::set_alarm`]), which is clear again on entry.
    fn on_alarm(&self, _state: &mut Self::State, context: &mut Context<Self>) {
        context.fail("an alarm rang, but the model does not implement `on_alarm`");
    }

    /// An optional shortcut through many alarms at once, for a model whose alarms are the trials
    /// of a Poisson stream. See [`Trials`].
    #[inline(always)]
    fn run_trials(&self, _state: &mut Self::State, _trials: Trials<Self>) {}

    /// The worker, of `workers`, that runs `lp`. By default, blocks of consecutive LPs.
    fn worker_of(&self, lp: LpId, workers: u32) -> WorkerId {
        WorkerId((u64::from(lp.0) * u64::from(workers) / u64::from(self.lp_count())) as u32)
    }

    /// The heap memory that `value` owns, which then counts against the memory limit.
    ///
    /// `value` is an event, an output, or what a logged container holds: an element, a key, or the
    /// contents of a [`Logged`](crate::Logged). The same value must always give the same answer.
    ///
    /// ```
    /// # use std::any::Any;
    /// # struct Packet { payload: Vec<u8> }
    /// fn heap_bytes(value: &dyn Any) -> usize {
    ///     value.downcast_ref::<Packet>().map_or(0, |packet| packet.payload.capacity())
    /// }
    /// # assert_eq!(heap_bytes(&Packet { payload: vec![0; 1500] }), 1500);
    /// ```
    #[inline(always)]
    fn heap_bytes(_value: &dyn Any) -> usize {
        0
    }

    /// The greatest rate at which the border of one LP can change, per unit of virtual time.
    /// Only [`Cycle::Border`](crate::Cycle::Border) asks.
    fn border_rate(&self) -> Option<f64> {
        None
    }

    /// What the model can promise about its messages. Only the conservative engine asks.
    fn promise(&self) -> Promise {
        Promise::Nothing { reason: "the model does not implement `Model::promise`".to_owned() }
    }

    /// The LPs that `lp` may send to, or `None` for any. Only the conservative engine asks.
    fn neighbours(&self, _lp: LpId) -> Option<Vec<LpId>> {
        None
    }

    /// Under [`Promise::NextSend`]: a time before which this LP sends nothing to another LP,
    /// whatever messages reach it meanwhile.
    fn next_send(&self, _state: &Self::State, _foresight: &mut Foresight<Self>) -> VirtualTime {
        VirtualTime::ZERO
    }

    /// Lets a generic model of `backspin-models` show what it is to code that knows only this
    /// trait. The kernel never asks.
    #[doc(hidden)]
    fn erased_interface(&self) -> Option<Box<dyn Any>>
    where
        Self: 'static,
    {
        None
    }
}
