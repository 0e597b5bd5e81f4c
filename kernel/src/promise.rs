//! What a model promises to the conservative engine about the messages it has yet to send.

use crate::{LpId, Model, VirtualTime};
use std::fmt;

/// The kind of promise that a model can keep.
///
/// A broken promise ends the run with an error if a message really arrives late. One that happens
/// to arrive in time goes unnoticed, and does no harm.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Promise {
    /// None, so the conservative engine refuses the model.
    Nothing {
        /// Told to the user.
        reason: String,
    },
    /// Every message to another LP has at least this delay, which is above zero.
    Lookahead(f64),
    /// Each LP can tell when it will next send: see [`Model::next_send`].
    NextSend,
}

/// An LP's view of its own future.
pub struct Foresight<'a, M: Model> {
    pub(crate) lp: LpId,
    pub(crate) alarm: VirtualTime,
    pub(crate) random: &'a mut M::Random,
}

impl<M: Model> Foresight<'_, M> {
    /// The LP that is asked.
    pub fn lp(&self) -> LpId {
        self.lp
    }

    /// When its alarm rings, or [`VirtualTime::NEVER`].
    pub fn alarm(&self) -> VirtualTime {
        self.alarm
    }

    /// The numbers that the LP's handlers will draw next. Reading them here does not use them up.
    pub fn random(&mut self) -> &mut M::Random {
        self.random
    }
}

impl<M: Model> fmt::Debug for Foresight<'_, M> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        (formatter.debug_struct("Foresight").field("lp", &self.lp).field("alarm", &self.alarm))
            .finish_non_exhaustive()
    }
}
