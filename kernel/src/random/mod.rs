//! Each LP's random numbers.
//!
//! Invariant: a stream is part of its LP's state, so a rollback replays the same numbers.

mod inversion;
mod ring;
mod small;
mod timetable;
mod twister;
mod ziggurat;

pub use ring::Mersenne;
pub use small::SmallRandom;
pub(crate) use timetable::Upcoming;

use crate::{LpId, State};
use rand::{Rng, RngExt};

/// A generator that the kernel can roll back.
///
/// It is a [`rand::Rng`] too, so every distribution of `rand` and `rand_distr` can draw from it.
///
/// A generator of your own must be a [`CopyState`](crate::CopyState), and needs only `for_lp`.
pub trait RandomStream: State + Rng {
    /// The stream of `lp` in the run with `seed`.
    fn for_lp(seed: u64, lp: LpId) -> Self;

    /// 64 random bits.
    #[inline]
    fn bits(&mut self) -> u64 {
        self.next_u64()
    }

    /// A uniform number from 0 up to, but not including, 1.
    #[inline]
    fn uniform(&mut self) -> f64 {
        self.random()
    }

    /// A uniform whole number below `bound`, from one draw. The bias is under 2^-32.
    #[inline]
    fn below(&mut self, bound: u32) -> u32 {
        ((u128::from(self.next_u64()) * u128::from(bound)) >> 64) as u32
    }

    /// An exponentially distributed number with mean 1, the same to the last bit on every machine.
    #[inline(always)]
    fn exponential(&mut self) -> f64 {
        ziggurat::exponential(self)
    }
}
