//! Samples at even intervals: each LP outputs its share, and a gatherer adds them up.
//!
//! Invariant: every LP outputs one share at each sample time, so in event order the shares of one
//! sample come together.

use crate::error::{ParameterError, within};
use backspin_kernel::{Context, Model, VirtualTime};
use serde::{Deserialize, Serialize};
use std::ops::AddAssign;

/// Adds up the shares that all LPs output at one time. It can be checkpointed, and holds one sum.
///
/// It suits any model whose LPs each output once at the same times, and at no other.
///
/// ```
/// use backspin_models::lattice::Gatherer;
///
/// let (lp_count, mut gatherer) = (3, Gatherer::default());
/// let sums = [1, 2, 3, 10, 20, 30].map(|share| gatherer.add(lp_count, share));
/// assert_eq!(sums, [None, None, Some(6), None, None, Some(60)]);
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Gatherer<Share> {
    sum: Share,
    lps_heard: u32,
}

impl<Share: Default + AddAssign> Gatherer<Share> {
    /// Takes one LP's share. The last of `lp_count` completes the sum, and starts the next.
    pub fn add(&mut self, lp_count: u32, share: Share) -> Option<Share> {
        self.sum += share;
        self.lps_heard = self.lps_heard.saturating_add(1);
        (self.lps_heard >= lp_count).then(|| std::mem::take(self).sum)
    }
}

pub(crate) fn check_sample_every(every: f64) -> Result<(), ParameterError> {
    within("sample-every", every, 1e-9, 1e100)
}

/// The time of sample number `index`. Multiplying, unlike adding up, does not drift.
pub(crate) fn sample_time(index: u64, every: f64) -> VirtualTime {
    VirtualTime::new(index as f64 * every)
}

/// Outputs the LP's `share` of sample number `index`, and sends itself the `reminder` of the next.
pub(crate) fn take_sample<M: Model>(
    context: &mut Context<M>,
    share: M::Output,
    index: u64,
    every: f64,
    reminder: fn(u64) -> M::Event,
) {
    context.output(share);
    context.send_at(context.lp(), sample_time(index + 1, every), reminder(index + 1));
}
