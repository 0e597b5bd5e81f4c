//! Constants for each LP, worked out when they are first needed.
//!
//! Invariant: a page is filled only when one of its LPs is looked up, so an MPI rank holds entries
//! for its own LPs and not for those of the whole job.

use backspin_kernel::LpId;
use std::{fmt, sync::OnceLock};

const PAGE_LPS: u32 = 1024;

/// One `T` for each LP, in pages of consecutive LPs.
#[derive(Clone)]
pub(crate) struct LpTable<T> {
    pages: Box<[OnceLock<Box<[T]>>]>,
    lp_count: u32,
}

impl<T> LpTable<T> {
    pub fn new(lp_count: u32) -> Self {
        let pages = (0..lp_count.div_ceil(PAGE_LPS)).map(|_| OnceLock::new()).collect();
        Self { pages, lp_count }
    }

    /// The entry of `lp`. `make` gives that of any LP, and must be the same at every call.
    #[inline(always)]
    pub fn get(&self, lp: LpId, make: impl Fn(LpId) -> T) -> &T {
        let number = lp.0 / PAGE_LPS;
        let page = match self.pages[number as usize].get() {
            Some(page) => page,
            None => self.fill(number, make),
        };
        &page[(lp.0 % PAGE_LPS) as usize]
    }

    #[cold]
    #[inline(never)]
    fn fill(&self, number: u32, make: impl Fn(LpId) -> T) -> &[T] {
        let lps = (number * PAGE_LPS..self.lp_count).take(PAGE_LPS as usize);
        self.pages[number as usize].get_or_init(|| lps.map(LpId).map(make).collect())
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
        let (table, made) = (LpTable::new(2 * PAGE_LPS + 5), Cell::new(0));
        let make = |lp: LpId| {
            made.set(made.get() + 1);
            3 * lp.0
        };
        for (lp, entries) in [(2 * PAGE_LPS + 4, 5), (7, 5 + PAGE_LPS), (1023, 5 + PAGE_LPS)] {
            assert_eq!((*table.get(LpId(lp), make), made.get()), (3 * lp, entries));
        }
    }
}
