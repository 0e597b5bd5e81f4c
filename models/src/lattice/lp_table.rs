//! Constants for each LP, worked out when they are first needed.
//!
//! Invariant: any page but the first is filled only when one of its LPs is looked up, so an MPI rank
//! holds entries for its own LPs and not for those of the whole job.

use backspin_kernel::LpId;
use std::{fmt, sync::OnceLock};

const PAGE_LPS: u32 = 1024;

/// One `T` for each LP, in pages of consecutive LPs.
#[derive(Clone)]
pub(crate) struct LpTable<T> {
    /// Filled at once. Most models have no other page, and their lookups are those of a slice.
    first: Box<[T]>,
    later: Box<[OnceLock<Box<[T]>>]>,
    lp_count: u32,
}

impl<T> LpTable<T> {
    /// `make` gives the entry of any LP.
    pub fn new(lp_count: u32, make: impl Fn(LpId) -> T) -> Self {
        let later = (1..lp_count.div_ceil(PAGE_LPS)).map(|_| OnceLock::new()).collect();
        Self { first: page(0, lp_count, make), later, lp_count }
    }

    /// The entry of `lp`. `make` must be the one that the table was built with.
    #[inline(always)]
    pub fn get(&self, lp: LpId, make: impl Fn(LpId) -> T) -> &T {
        if let Some(entry) = self.first.get(lp.index()) {
            return entry;
        }
        let number = lp.0 / PAGE_LPS;
        let slot = &self.later[number as usize - 1];
        &slot.get_or_init(|| page(number, self.lp_count, make))[(lp.0 % PAGE_LPS) as usize]
    }
}

fn page<T>(number: u32, lp_count: u32, make: impl Fn(LpId) -> T) -> Box<[T]> {
    (number * PAGE_LPS..lp_count).take(PAGE_LPS as usize).map(LpId).map(make).collect()
}

impl<T> Default for LpTable<T> {
    fn default() -> Self {
        Self { first: Box::default(), later: Box::default(), lp_count: 0 }
    }
}

impl<T> fmt::Debug for LpTable<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("LpTable").field("lp_count", &self.lp_count).finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::cell::Cell;

    #[test]
    fn a_lookup_fills_its_own_page_once() {
        let made = Cell::new(0);
        let make = |lp: LpId| {
            made.set(made.get() + 1);
            3 * lp.0
        };
        let table = LpTable::new(3 * PAGE_LPS + 5, make);
        for (lp, entries) in [(1023, 1024), (3076, 1029), (1024, 2053), (2047, 2053)] {
            assert_eq!((*table.get(LpId(lp), make), made.get()), (3 * lp, entries));
        }
    }
}
