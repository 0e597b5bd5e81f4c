//! Asynchronous cellular automata (Overeinder, section 5.2).
//!
//! Implement [`Automaton`], and [`Cellular`] turns it into a model for every engine, with the
//! decomposition, ghost borders, messages, sums and rollback supplied.
//!
//! Invariant: under [`Clock::Site`], the automaton, the shape and the seed fix the lattice at
//! every time. The layout of the LPs does not enter.

mod agenda;
pub mod contact;
mod dynamics;
mod handlers;
mod model;
mod neighbourhood;
mod patch;
mod sites;
mod totals;

pub use handlers::Event;
pub use model::{Cellular, Clock, Setup, SitesOf};
pub use neighbourhood::{Neighbourhood, Offset};
pub use patch::Patch;
pub use sites::Sites;
pub use totals::{Sums, Totals};
pub(crate) use {
    dynamics::{Dynamics, SiteClock, Tick},
    model::position_in,
    neighbourhood::steps_in,
};

use crate::lattice::Site;
use backspin_kernel::{Data, SmallRandom};
use std::fmt;

/// A local rule on a periodic lattice. `self` holds its parameters, which never change.
///
/// A rule may run many times, so it must depend only on its arguments.
pub trait Automaton: Sync + Sized {
    /// What a site holds. Writing a value that equals the old one is no change.
    type Cell: Data + Copy + PartialEq;
    /// What is summed over the lattice: `i64`, `[i64; N]`, or `()` for nothing.
    type Sums: Sums;

    /// Whether the rule may change its neighbours. If not, sites that are due at the same time
    /// update together, from the lattice as it was before. If so, they take turns.
    const WRITES_NEIGHBOURS: bool = false;

    /// The sites that the rule may touch, besides its own.
    fn neighbourhood(&self) -> Neighbourhood;

    /// When a site updates.
    fn timing(&self) -> Timing<Self>;

    /// What `site` holds at time 0, in the run with `seed`. `random` is the site's own stream.
    fn start(&self, site: Site, seed: u64, random: &mut SmallRandom) -> Self::Cell;

    /// The local rule.
    fn update(&self, here: &mut Patch<Self::Cell>, random: &mut SmallRandom);

    /// What one site adds to the sums.
    fn measure(&self, _cell: Self::Cell) -> Self::Sums {
        Self::Sums::ZERO
    }

    /// What a site and the next one along an axis add to the sums, as a pair.
    fn measure_bond(&self, _cell: Self::Cell, _next: Self::Cell) -> Self::Sums {
        Self::Sums::ZERO
    }

    /// The units of computation in one update, which an emulated cluster charges time for.
    fn work(&self) -> u32 {
        0
    }
}

/// The next-update-time rule.
#[non_exhaustive]
pub enum Timing<A: Automaton> {
    /// At random, at this rate for each site. Only this timing can share a clock within an LP.
    Poisson(f64),
    /// All sites at once, at each multiple of this period after 0.
    Every(f64),
    /// After the wait that this function gives, at time 0 and after each of the site's updates.
    /// An infinite wait ends the site's updates.
    Wait(fn(&A, &Patch<A::Cell>, &mut SmallRandom) -> f64),
}

// Derived, these would ask the same of the automaton.
impl<A: Automaton> Copy for Timing<A> {}

impl<A: Automaton> Clone for Timing<A> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<A: Automaton> fmt::Debug for Timing<A> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Poisson(rate) => write!(formatter, "Poisson({rate:?})"),
            Self::Every(period) => write!(formatter, "Every({period:?})"),
            Self::Wait(_) => formatter.write_str("Wait(..)"),
        }
    }
}
