//! Changes that two LPs make at the very same instant, each unaware of the other's.
//!
//! Random times are rounded, so they do tie: for two given sites, in about t of every 10^16 updates
//! near time t. A long run on a small lattice meets that. The alarms of an instant all run before
//! the messages that they send, so each LP learns of the tie only from the other's message.

use backspin_kernel::{Context, CopyState, Model, VirtualTime};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// A time, and the zero-delay steps that order its events.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
// Without padding, a small change fits beside it in a savepoint.
#[repr(Rust, packed(4))]
pub struct Moment {
    time: VirtualTime,
    steps: u32,
}

impl Moment {
    /// That of the running event.
    #[inline(always)]
    pub fn of<M: Model>(context: &Context<M>) -> Self {
        Self { time: context.now(), steps: context.zero_delay_steps() }
    }
}

/// The last change that an LP told another of.
///
/// It matters only within its own time, and no snapshot falls there. So it is rolled back, but is no
/// part of a checkpoint, a digest or a comparison of states.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LastChange<Change> {
    made: Moment,
    change: Change,
}

impl<Change: Copy> LastChange<Change> {
    #[inline(always)]
    pub fn new(made: Moment, change: Change) -> Self {
        Self { made, change }
    }

    /// The change, if it was made at the instant at which the running message was sent.
    #[inline(always)]
    pub fn tied_with<M: Model>(&self, context: &Context<M>) -> Option<Change> {
        let Moment { time, steps } = self.made;
        (time == context.now() && steps + 1 == context.zero_delay_steps()).then_some(self.change)
    }
}

impl<Change: Default> Default for LastChange<Change> {
    fn default() -> Self {
        Self { made: Moment { time: VirtualTime::NEVER, steps: 0 }, change: Change::default() }
    }
}

impl<Change> PartialEq for LastChange<Change> {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl<Change> Serialize for LastChange<Change> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_unit()
    }
}

impl<'de, Change: Default> Deserialize<'de> for LastChange<Change> {
    fn deserialize<D: Deserializer<'de>>(source: D) -> Result<Self, D::Error> {
        <()>::deserialize(source).map(|()| Self::default())
    }
}

impl<Change: Copy + Default + Send + Sync + 'static> CopyState for LastChange<Change> {}
