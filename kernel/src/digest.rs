//! The fingerprint of a trajectory.
//!
//! Invariant: it depends on the committed events only, not on how the LPs were spread over
//! workers, and it costs nothing per event.

use crate::{Error, LpId, VirtualTime};
use serde::{Deserialize, Serialize};
use std::fmt;
use xxhash_rust::xxh3::xxh3_64_with_seed;

/// A hash of each LP's final state, random position and event count, and of all output.
///
/// Runs with the same model, LPs, seed and end time have the same digest under every
/// [`Engine`](crate::Engine).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Digest(u64);

impl Digest {
    /// The digest of any value, for an engine outside the kernel. It cannot be compared with the
    /// digest of a run under the kernel's engines.
    pub fn of(value: &impl Serialize) -> Result<Self, Error> {
        Hasher::default().hash(Self::default(), value)
    }

    /// Joins the digests of separate LPs, in any order.
    pub(crate) fn merge(self, other: Self) -> Self {
        Self(self.0.wrapping_add(other.0))
    }
}

impl fmt::Display for Digest {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{:016x}", self.0)
    }
}

/// Hashes serialized values, reusing one buffer.
#[derive(Default)]
pub(crate) struct Hasher(Vec<u8>);

impl Hasher {
    pub fn lp(&mut self, id: LpId, lp: &impl Serialize) -> Result<Digest, Error> {
        self.hash(Digest::default(), &(id, lp))
    }

    /// Chains an output on to those before it, so that their order counts.
    pub fn output(
        &mut self,
        earlier: Digest,
        time: VirtualTime,
        output: &impl Serialize,
    ) -> Result<Digest, Error> {
        self.hash(earlier, &(time, output))
    }

    fn hash(&mut self, seed: Digest, value: &impl Serialize) -> Result<Digest, Error> {
        self.0.clear();
        self.0 = encode_into(std::mem::take(&mut self.0), value)?;
        Ok(Digest(xxh3_64_with_seed(&self.0, seed.0)))
    }
}

/// Appends `value` in the portable encoding that digests and snapshots share.
pub(crate) fn encode_into(bytes: Vec<u8>, value: &impl Serialize) -> Result<Vec<u8>, Error> {
    postcard::to_extend(value, bytes).map_err(|error| {
        Error::Kernel(format!(
            "the model's state, event or output cannot be serialized ({error}); derive \
             `Serialize` without `flatten`"
        ))
    })
}
