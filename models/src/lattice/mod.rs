//! Periodic lattices in one to three dimensions, cut into blocks with ghost borders.
//!
//! Every lattice model shares this decomposition. An LP stores its [`Block`] together with a
//! border of ghost cells that mirror the sites round it, so that a rule reads its neighbours
//! without asking another LP. Only a change to a mirrored site sends a message.

mod block;
mod decomposition;
mod lp_table;
mod picture;
mod sampling;
mod shape;
mod ties;

pub use block::{Block, CellIndex};
pub use decomposition::{Decomposition, Reach};
pub use picture::Thumbnail;
pub use sampling::Gatherer;
pub use shape::{Shape, Site};
pub(crate) use {
    decomposition::Watchers,
    lp_table::LpTable,
    sampling::{check_sample_every, sample_time, take_sample},
    ties::{LastChange, Moment},
};

#[cfg(test)]
mod tests;
