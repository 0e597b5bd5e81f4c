//! Sums over the lattice. They are whole numbers, so the order of adding cannot show.

use crate::Sealed;
use backspin_kernel::{CopyState, Data};
use serde::{Deserialize, Serialize};
use std::{fmt::Debug, ops::AddAssign};

/// A few whole numbers that are summed over a lattice: `()`, `i64` or `[i64; N]` with N up to 32.
///
/// Only this crate can implement it.
pub trait Sums: Data + Copy + PartialEq + Debug + Sealed {
    /// The sum of nothing.
    const ZERO: Self;

    /// `self + factor × other`, wrapping on overflow.
    #[doc(hidden)]
    fn plus(self, factor: i64, other: Self) -> Self;
}

impl Sealed for () {}
impl Sealed for i64 {}
impl<const N: usize> Sealed for [i64; N] {}

impl Sums for () {
    const ZERO: Self = ();

    fn plus(self, _: i64, (): Self) {}
}

impl Sums for i64 {
    const ZERO: Self = 0;

    #[inline]
    fn plus(self, factor: i64, other: Self) -> Self {
        self.wrapping_add(factor.wrapping_mul(other))
    }
}

impl<const N: usize> Sums for [i64; N]
where
    Self: Data,
{
    const ZERO: Self = [0; N];

    #[inline]
    fn plus(self, factor: i64, other: Self) -> Self {
        std::array::from_fn(|place| self[place].plus(factor, other[place]))
    }
}

/// An LP's share of the totals. Those of all LPs at one time add up to the whole lattice's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Totals<S> {
    /// Times that the rule ran.
    pub updates: u64,
    /// Times that it changed a cell.
    pub changes: u64,
    /// The measures of the sites and of their bonds.
    pub sums: S,
}

impl<S: Sums> CopyState for Totals<S> {}

impl<S: Sums> Totals<S> {
    /// Books that one term of the sums went from `old` to `new`.
    #[inline]
    pub(crate) fn replace(&mut self, old: S, new: S) {
        self.sums = self.sums.plus(-1, old).plus(1, new);
    }
}

impl<S: Sums> Default for Totals<S> {
    fn default() -> Self {
        Self { updates: 0, changes: 0, sums: S::ZERO }
    }
}

impl<S: Sums> AddAssign for Totals<S> {
    fn add_assign(&mut self, other: Self) {
        self.updates += other.updates;
        self.changes += other.changes;
        self.sums = self.sums.plus(1, other.sums);
    }
}
