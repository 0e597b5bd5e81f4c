//! A small picture and a fingerprint of a whole lattice, built one block at a time.

use super::{Block, CellIndex, Shape, Site};

/// What is kept of a final lattice, whatever its size and layout.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Thumbnail {
    shape: Shape,
    /// One site in this many along each axis is shown.
    step: u32,
    width: u32,
    values: Vec<u64>,
    digest: u64,
}

impl Thumbnail {
    const LONGEST_SIDE: u32 = 512;

    /// An empty picture of the plane z = 0 of `shape`, at most 512 values wide and high.
    pub fn new(shape: Shape) -> Self {
        let [width, height, _] = shape.sides();
        let step = width.max(height).div_ceil(Self::LONGEST_SIDE);
        let (width, height) = (width.div_ceil(step), height.div_ceil(step));
        Self { shape, step, width, values: vec![0; (width * height) as usize], digest: 0 }
    }

    /// Adds the own sites of `block`. Each block of the lattice must be added once, in any order.
    pub fn add_block(&mut self, block: &Block, value_in: impl Fn(CellIndex) -> u64) {
        block.positions().for_each(|at| self.add(block.site_at(at), value_in(block.cell_at(at))));
    }

    /// Each site must be added once, in any order.
    #[inline]
    fn add(&mut self, site: Site, value: u64) {
        self.digest = self.digest.wrapping_add(self.shape.random_bits(site, value));
        let Site([x, y, z]) = site;
        if z == 0 && y.is_multiple_of(self.step) && x.is_multiple_of(self.step) {
            self.values[(y / self.step * self.width + x / self.step) as usize] = value;
        }
    }

    /// A hash of every site's value, in hexadecimal. It does not depend on the layout.
    pub fn digest(&self) -> String {
        format!("{:016x}", self.digest)
    }

    /// The number of values in a row.
    pub fn width(&self) -> usize {
        self.width as usize
    }

    /// One site in this many along each axis is shown.
    pub fn step(&self) -> u32 {
        self.step
    }

    /// The values of the sites that are shown, row by row.
    pub fn values(&self) -> &[u64] {
        &self.values
    }
}
