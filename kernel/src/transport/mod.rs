//! What lies between workers: threads, MPI, or an emulated cluster.
//!
//! A transport carries posts, sums one report from each worker, and tells the time.
//!
//! Invariant: posts from one worker to another arrive in the order of sending, which keeps an
//! antimessage apart from a twin that is sent again.

mod collector;
mod hub;
mod mailbox;
mod report;
pub(crate) mod threads;
pub(crate) mod waiting;
mod wake;

pub(crate) use collector::{Collector, Harvest, Parcel, Yield};
pub(crate) use hub::{Dispatch, Hub, PROGRESS_INTERVAL};
pub(crate) use report::Report;

use crate::{
    LpId, WorkerId,
    key::{EventKey, Moment},
    time::WallTime,
};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

pub(crate) trait Transport<Event, Output> {
    fn send(&mut self, to: WorkerId, post: Post<Event>);

    /// Never waits.
    fn receive(&mut self) -> Option<Delivery<Event>>;

    /// Adds to the present reduction. Once every worker has, each gets a [`Delivery::Total`].
    /// `parcel` is emptied, and its contents go to the observer.
    fn contribute(&mut self, report: Report, parcel: &mut Parcel<Output>);

    fn now(&mut self) -> WallTime;

    /// Moves an emulated clock on. Real clocks move by themselves.
    fn charge(&mut self, _effort: Effort) {}
}

pub(crate) enum Delivery<Event> {
    Post(Post<Event>),
    /// The sum of all workers' reports.
    Total(Arc<Report>),
    /// Another worker is lost, so no reduction will ever finish.
    Abort,
}

/// What one worker sends to another at a time.
#[derive(Serialize, Deserialize)]
pub(crate) enum Post<Event> {
    /// Saves the receiver a cache miss on a buffer.
    One(Colour, Packet<Event>),
    Many(Colour, Vec<Packet<Event>>),
    /// No later message from this worker is for a moment before `until`.
    Promise {
        from: WorkerId,
        until: Moment,
    },
}

impl<Event> Post<Event> {
    /// How many messages it counts as.
    pub fn size(&self) -> usize {
        match self {
            Self::Many(_, packets) => packets.len(),
            _ => 1,
        }
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) enum Packet<Event> {
    Message { target: LpId, key: EventKey, event: Event },
    Antimessage { key: EventKey, cascade: Cascade },
}

impl<Event> Packet<Event> {
    /// How far GVT may go while this is in transit. An antimessage holds it below its message, so
    /// that an event at GVT itself is certain to be real.
    #[inline]
    pub fn gvt_bound(&self) -> EventKey {
        match self {
            Self::Message { key, .. } => *key,
            Self::Antimessage { key, .. } => key.just_before(),
        }
    }
}

/// Whether a packet was sent in an even or an odd GVT round.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Colour(bool);

impl Colour {
    pub fn other(self) -> Self {
        Self(!self.0)
    }

    pub fn index(self) -> usize {
        usize::from(self.0)
    }
}

/// The straggler that a chain of antimessages goes back to, and the rollbacks since.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[repr(Rust, packed(4))]
pub(crate) struct Cascade {
    pub id: u64,
    pub depth: u32,
}

impl Cascade {
    /// For rollbacks that no straggler caused.
    pub const NONE: Self = Self { id: 0, depth: 0 };

    pub fn deeper(self) -> Self {
        Self { id: self.id, depth: self.depth.saturating_add(1) }
    }
}

/// Work done, in the units that an emulated cluster has costs for.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Effort {
    pub events: u64,
    pub writes: u64,
    pub work: u64,
    pub rollbacks: u64,
    pub undone: u64,
    pub copied_bytes: u64,
}
