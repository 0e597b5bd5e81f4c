//! Charts, pictures and the page that holds them. Nothing here knows of simulations.
//!
//! Any data can be drawn: what has no place on an axis is left out. Any text stays text.

mod axis;
mod canvas;
mod chart;
mod envelope;
mod frame;
mod heatmap;
mod legend;
mod number;
mod page;
mod picture;
mod raster;
mod series;
mod shares;
mod table;
#[cfg(test)]
mod tests;
mod text;

pub use canvas::Figure;
pub use chart::Chart;
pub(crate) use envelope::Envelope;
pub use heatmap::Heatmap;
pub use number::{rounded, significant, with_error};
pub use page::{Page, Tone};
pub use picture::Picture;
pub use series::Series;
pub use shares::Shares;
pub use table::{Cell, Table};
