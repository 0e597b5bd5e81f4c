//! One LP's part of a lattice, with its ghost border.
//!
//! Invariant: the stored cells show, in order, the sites from `halo` before the block to `halo`
//! after it on each axis. One site may so be shown several times.

use super::{Shape, Site, shape::wrap};
use serde::{Deserialize, Serialize};

/// A place in a block's storage, own or ghost.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct CellIndex(pub u32);

impl CellIndex {
    /// For indexing the block's storage.
    #[inline]
    pub const fn index(self) -> usize {
        self.0 as usize
    }
}

/// The geometry of one LP's sites. A *position* counts from the block's own first site.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Block {
    shape: Shape,
    origin: [u32; 3],
    extent: [u32; 3],
    /// 0 on an axis whose side is 1.
    halo: [u32; 3],
    padded: [u32; 3],
    strides: [u32; 3],
    first_own: u32,
    /// How many positions on each axis no ghost mirrors.
    core: [u32; 3],
}

impl Block {
    /// The padded size must fit in a `u32`.
    pub(super) fn new(shape: Shape, origin: [u32; 3], extent: [u32; 3], halo: [u32; 3]) -> Self {
        let padded: [u32; 3] = std::array::from_fn(|axis| extent[axis] + 2 * halo[axis]);
        let strides = [1, padded[0], padded[0] * padded[1]];
        let first_own = (0..3).map(|axis| halo[axis] * strides[axis]).sum();
        let core = std::array::from_fn(|axis| extent[axis].saturating_sub(2 * halo[axis]));
        Self { shape, origin, extent, halo, padded, strides, first_own, core }
    }

    /// Its own sites along each axis.
    #[inline]
    pub fn extent(&self) -> [u32; 3] {
        self.extent
    }

    /// The number of its own sites.
    #[inline]
    pub fn site_count(&self) -> u32 {
        self.extent.iter().product()
    }

    /// The number of cells to store, ghosts included.
    pub fn cell_count(&self) -> usize {
        self.padded.iter().map(|&side| side as usize).product()
    }

    /// The step in storage along each axis.
    #[inline]
    pub fn strides(&self) -> [u32; 3] {
        self.strides
    }

    /// The cell of an own position.
    #[inline]
    pub fn cell_at(&self, [x, y, z]: [u32; 3]) -> CellIndex {
        CellIndex(self.first_own + x + y * self.strides[1] + z * self.strides[2])
    }

    /// The site at an own position.
    #[inline]
    pub fn site_at(&self, position: [u32; 3]) -> Site {
        Site(std::array::from_fn(|axis| self.origin[axis] + position[axis]))
    }

    /// The position of `site`, if the block owns it.
    #[inline]
    pub fn position_of(&self, Site(site): Site) -> Option<[u32; 3]> {
        let position: [u32; 3] =
            std::array::from_fn(|axis| site[axis].wrapping_sub(self.origin[axis]));
        (0..3).all(|axis| position[axis] < self.extent[axis]).then_some(position)
    }

    /// The site that any cell shows.
    #[inline]
    pub fn site_in(&self, CellIndex(cell): CellIndex) -> Site {
        let padded = [
            cell % self.padded[0],
            cell % self.strides[2] / self.padded[0],
            cell / self.strides[2],
        ];
        self.site_of_padded(padded)
    }

    /// Whether no ghost anywhere mirrors an own position, so that a change there is private.
    #[inline]
    pub fn is_interior(&self, position: [u32; 3]) -> bool {
        let inside = |axis: usize| position[axis].wrapping_sub(self.halo[axis]) < self.core[axis];
        inside(0) & inside(1) & inside(2)
    }

    /// A uniformly random own position, and the part of `bits` that the choice left unused: a
    /// uniform fraction of 2^64.
    ///
    /// For one position, the fractions lie [`site_count`](Self::site_count) apart: in a block of
    /// 2^30 sites, a chance is resolved only to 2^-34. Draw another number for a rare event.
    #[inline]
    pub fn pick(&self, bits: u64) -> ([u32; 3], u64) {
        let (x, rest) = scale(bits, self.extent[0]);
        let (y, rest) = scale(rest, self.extent[1]);
        let (z, rest) = scale(rest, self.extent[2]);
        ([x, y, z], rest)
    }

    /// Every own position, in the order of storage.
    pub fn positions(&self) -> impl Iterator<Item = [u32; 3]> + use<> {
        grid(self.extent)
    }

    /// The site that each cell shows, in the order of storage. Use it to fill a new block.
    pub fn stored_sites(&self) -> impl Iterator<Item = Site> {
        grid(self.padded).map(|padded| self.site_of_padded(padded))
    }

    /// Calls `visit` with every cell that shows `site`, own or ghost.
    #[inline]
    pub fn for_each_copy(&self, Site(site): Site, mut visit: impl FnMut(CellIndex)) {
        let sides = self.shape.sides();
        let first: [u32; 3] = std::array::from_fn(|axis| {
            wrap(site[axis], self.halo[axis] as i32 - self.origin[axis] as i32, sides[axis])
        });
        let mut z = first[2];
        while z < self.padded[2] {
            let mut y = first[1];
            while y < self.padded[1] {
                let mut x = first[0];
                while x < self.padded[0] {
                    visit(CellIndex(x + y * self.strides[1] + z * self.strides[2]));
                    x += sides[0];
                }
                y += sides[1];
            }
            z += sides[2];
        }
    }

    #[inline]
    fn site_of_padded(&self, padded: [u32; 3]) -> Site {
        let offset = std::array::from_fn(|axis| padded[axis] as i32 - self.halo[axis] as i32);
        self.shape.shifted(Site(self.origin), offset)
    }
}

/// A whole number below `side` from a fraction of 2^64, and the fraction that is left over.
#[inline(always)]
fn scale(fraction: u64, side: u32) -> (u32, u64) {
    let product = u128::from(fraction) * u128::from(side);
    ((product >> 64) as u32, product as u64)
}

fn grid([width, height, depth]: [u32; 3]) -> impl Iterator<Item = [u32; 3]> {
    (0..depth).flat_map(move |z| (0..height).flat_map(move |y| (0..width).map(move |x| [x, y, z])))
}
