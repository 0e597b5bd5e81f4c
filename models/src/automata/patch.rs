//! What a rule sees: a copy of a site and its neighbourhood.
//!
//! Invariant: a rule can reach nothing else, so no engine's storage shows through.

use super::{Offset, neighbourhood::Stencil};
use crate::{error::describe_panic, lattice::Site};
use smallvec::SmallVec;
use std::panic::{self, AssertUnwindSafe};

/// A site and its neighbourhood. An offset has one to three steps: `[-1]`, `[0, 1]`, `[1, 0, 0]`.
///
/// An offset outside the neighbourhood ends the run with an error.
#[derive(Debug)]
pub struct Patch<'a, C> {
    pub(super) stencil: &'a Stencil,
    pub(super) site: Site,
    pub(super) now: f64,
    pub(super) writes_neighbours: bool,
    /// By slot.
    pub(super) cells: SmallVec<[C; 27]>,
}

impl<'a, C: Copy> Patch<'a, C> {
    /// The site that is updating.
    pub fn site(&self) -> Site {
        self.site
    }

    /// The time of the update.
    pub fn now(&self) -> f64 {
        self.now
    }

    /// The site's own cell.
    #[inline]
    pub fn cell(&self) -> C {
        self.cells[0]
    }

    /// Changes the site's own cell.
    #[inline]
    pub fn set(&mut self, cell: C) {
        self.cells[0] = cell;
    }

    /// Where the neighbours are.
    pub fn offsets(&self) -> &'a [Offset] {
        &self.stencil.offsets
    }

    /// The neighbours' cells, in the order of [`offsets`](Self::offsets).
    #[inline]
    pub fn neighbours(&self) -> impl ExactSizeIterator<Item = C> {
        let cells = self.cells.as_slice();
        self.stencil.neighbours.iter().map(move |&slot| cells[slot])
    }

    /// The cell `offset` away.
    #[inline]
    pub fn at<const D: usize>(&self, offset: [i32; D]) -> C {
        self.cells[self.slot(offset)]
    }

    /// Changes the cell `offset` away. This needs
    /// [`WRITES_NEIGHBOURS`](super::Automaton::WRITES_NEIGHBOURS).
    #[inline]
    pub fn set_at<const D: usize>(&mut self, offset: [i32; D], cell: C) {
        let slot = self.slot(offset);
        if !self.writes_neighbours && offset != [0; D] {
            trespass(format!(
                "wrote to the neighbour at {offset:?}; set `WRITES_NEIGHBOURS` to allow that"
            ));
        }
        self.cells[slot] = cell;
    }

    /// The cells that the rule may have changed, by slot.
    #[inline]
    pub(crate) fn writable(&self) -> &[C] {
        &self.cells[..if self.writes_neighbours { self.cells.len() } else { 1 }]
    }

    #[inline]
    fn slot<const D: usize>(&self, offset: [i32; D]) -> usize {
        const { assert!(D <= 3, "an offset has at most three steps") };
        let full = std::array::from_fn(|axis| offset.get(axis).copied().unwrap_or(0));
        self.stencil.slot_of(full).unwrap_or_else(|| {
            trespass(format!(
                "reached the offset {offset:?}, outside its neighbourhood; widen `neighbourhood`"
            ))
        })
    }
}

struct Trespass(String);

/// Leaves the rule at once, and quietly: no made-up cell could be trusted to let it end.
#[cold]
fn trespass(reason: String) -> ! {
    panic::resume_unwind(Box::new(Trespass(reason)))
}

/// Runs a user's rule for `site`. A trespass or a panic becomes the reason for an error.
#[inline]
pub(super) fn guarded<T>(
    site: Site,
    rule: impl FnOnce() -> Result<T, String>,
) -> Result<T, String> {
    let result = panic::catch_unwind(AssertUnwindSafe(rule)).unwrap_or_else(|payload| {
        let trespass = payload.downcast_ref::<Trespass>();
        Err(trespass.map_or_else(|| describe_panic(&*payload), |it| it.0.clone()))
    });
    result.map_err(|reason| format!("the rule at site {:?} {reason}", site.0))
}
