//! A generator small enough to be copied before every event.

use super::RandomStream;
use crate::{CopyState, LpId};
use rand::{Rng, TryRng, rand_core::utils};
use serde::{Deserialize, Serialize};
use std::convert::Infallible;
use xxhash_rust::xxh3::xxh3_128_with_seed;

/// xoroshiro128++ (Blackman and Vigna): 16 bytes of state, for models with many LPs.
// The generator of `rand_xoshiro` is not `Copy`, and getting at its state costs a call per event.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SmallRandom(u64, u64);

impl CopyState for SmallRandom {}

impl RandomStream for SmallRandom {
    fn for_lp(seed: u64, lp: LpId) -> Self {
        // A state of zero would stay zero.
        let hash = xxh3_128_with_seed(&lp.0.to_le_bytes(), seed).max(1);
        Self(hash as u64, (hash >> 64) as u64)
    }
}

impl TryRng for SmallRandom {
    type Error = Infallible;

    #[inline]
    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        Ok((self.next_u64() >> 32) as u32)
    }

    #[inline]
    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        let Self(first, second) = *self;
        let mixed = first ^ second;
        *self = Self(first.rotate_left(49) ^ mixed ^ mixed << 21, mixed.rotate_left(28));
        Ok(first.wrapping_add(second).rotate_left(17).wrapping_add(first))
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        utils::fill_bytes_via_next_word(bytes, || self.try_next_u64())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::SeedableRng;

    #[test]
    fn the_words_are_those_of_xoroshiro128_plus_plus() {
        let mut ours = SmallRandom::for_lp(7, LpId(3));
        let seed = (u128::from(ours.1) << 64 | u128::from(ours.0)).to_le_bytes();
        let mut reference = rand_xoshiro::Xoroshiro128PlusPlus::from_seed(seed);
        assert!((0..1000).all(|_| ours.bits() == reference.next_u64()));
    }
}
