//! What a handler asked for, which its engine carries out afterwards.
//!
//! Invariant: the engine empties it after each event.

use crate::{
    LpId, Model,
    key::{EventKey, Moment},
};

// Not one list of an enum, which is copied whole just after its fields are written: a stall.
pub(crate) struct Actions<M: Model> {
    pub sends: Vec<Sent<M::Event>>,
    pub outputs: Vec<M::Output>,
    /// Delays above zero that were lost in rounding.
    pub lost_delays: u32,
    /// The first reason why the event failed.
    pub refusal: Option<String>,
}

pub(crate) struct Sent<Event> {
    pub target: LpId,
    // Not a key, for the same reason.
    moment: Moment,
    sender: LpId,
    serial: u64,
    pub event: Event,
}

impl<Event> Sent<Event> {
    #[inline(always)]
    pub fn new(target: LpId, key: EventKey, event: Event) -> Self {
        Self { target, moment: key.moment(), sender: key.sender, serial: key.serial, event }
    }

    #[inline(always)]
    pub fn key(&self) -> EventKey {
        EventKey::new(self.moment, self.sender, self.serial)
    }
}

impl<M: Model> Actions<M> {
    pub fn new() -> Self {
        Self { sends: Vec::new(), outputs: Vec::new(), lost_delays: 0, refusal: None }
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.sends.is_empty()
            && self.outputs.is_empty()
            && self.lost_delays == 0
            && self.refusal.is_none()
    }

    pub fn clear(&mut self) {
        self.sends.clear();
        self.outputs.clear();
        self.lost_delays = 0;
        self.refusal = None;
    }

    #[cold]
    pub fn refuse(&mut self, reason: String) {
        self.refusal.get_or_insert(reason);
    }
}
