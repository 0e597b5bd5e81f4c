//! A lattice cut into a grid of blocks, one for each LP.
//!
//! Invariant: every site has one owner, and blocks along an axis differ by at most one site.

use super::{Block, CellIndex, LpTable, Shape, Site, shape::wrap};
use crate::error::{ParameterError, require};
use backspin_kernel::LpId;
use smallvec::SmallVec;

/// A few LPs.
pub(crate) type Watchers = SmallVec<[LpId; 8]>;

/// How far from a site its rule reads, and so how wide the ghost border is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Reach {
    /// This many sites along one axis at a time. Corner ghosts are not kept up to date.
    Cross(u32),
    /// This many sites along all axes at once, corners included.
    Box(u32),
}

impl Reach {
    fn radius(self) -> u32 {
        let (Self::Cross(radius) | Self::Box(radius)) = self;
        radius
    }
}

/// A periodic lattice and its division among LPs. An axis whose side is 1 does not count: it has
/// no ghosts, and gives a site no neighbours.
///
/// Its lookups are on the path of every event, and like indexing they trust their arguments: a
/// site, position or LP must be one of this lattice. [`Shape::contains`] checks a site.
#[derive(Clone, Debug)]
pub struct Decomposition {
    shape: Shape,
    layout: Shape,
    reach: Reach,
    halo: [u32; 3],
    blocks: LpTable<Block>,
}

impl PartialEq for Decomposition {
    fn eq(&self, other: &Self) -> bool {
        (self.shape, self.layout, self.reach) == (other.shape, other.layout, other.reach)
    }
}

impl Eq for Decomposition {}

impl Decomposition {
    /// The most blocks of a lattice.
    pub const MAX_LPS: u32 = 1 << 20;
    const MAX_RADIUS: u32 = 16;
    const MAX_CELLS: u64 = 1 << 31;

    /// Cuts `shape` into `layout` blocks along each axis.
    pub fn new(shape: Shape, layout: Shape, reach: Reach) -> Result<Self, ParameterError> {
        let (sides, parts) = (shape.sides(), layout.sides());
        require((0..3).all(|axis| parts[axis] <= sides[axis]), || {
            format!(
                "the layout {layout} has more blocks than the lattice {shape} has sites along an axis; use fewer"
            )
        })?;
        Self::check_count(shape, layout.site_count())?;
        require(reach.radius() <= Self::MAX_RADIUS, || {
            format!("a rule reaches {} sites; the limit is {}", reach.radius(), Self::MAX_RADIUS)
        })?;
        let halo = sides.map(|side| if side > 1 { reach.radius() } else { 0 });
        let widest = |axis: usize| u64::from(sides[axis].div_ceil(parts[axis]) + 2 * halo[axis]);
        require((0..3).map(widest).product::<u64>() <= Self::MAX_CELLS, || {
            format!(
                "a block of the lattice {shape} would have over 2^31 cells; use a smaller size or more LPs"
            )
        })?;
        let bare = Self { shape, layout, reach, halo, blocks: LpTable::default() };
        Ok(Self { blocks: LpTable::new(bare.lp_count(), |lp| bare.compute_block(lp)), ..bare })
    }

    /// The layout of `lps` blocks with the least border. Of equals, the one most like strips.
    pub fn best_layout(shape: Shape, lps: u32) -> Result<Shape, ParameterError> {
        Self::check_count(shape, lps.into())?;
        let sides = shape.sides();
        let divisors = |of: u32| (1..=of).filter(move |part| of.is_multiple_of(*part));
        let border = |parts: &[u32; 3]| -> u64 {
            let cuts = |axis: usize| if parts[axis] > 1 { u64::from(parts[axis]) } else { 0 };
            (0..3).map(|axis| cuts(axis) * (shape.site_count() / u64::from(sides[axis]))).sum()
        };
        let best = divisors(lps)
            .flat_map(|x| divisors(lps / x).map(move |y| [x, y, lps / x / y]))
            .filter(|parts| (0..3).all(|axis| parts[axis] <= sides[axis]))
            .min_by_key(border)
            .ok_or_else(|| {
                ParameterError(format!(
                    "lps is {lps}, and no grid of {lps} blocks fits the lattice {shape}; use a \
                     product of numbers no greater than its sides"
                ))
            })?;
        Shape::new(&best[..shape.dimension()])
    }

    fn check_count(shape: Shape, lps: u64) -> Result<(), ParameterError> {
        let sites = shape.site_count();
        require(lps <= sites, || {
            format!("lps is {lps}, but the lattice {shape} has only {sites} sites; use fewer LPs")
        })?;
        require((1..=Self::MAX_LPS.into()).contains(&lps), || {
            format!("lps is {lps}; use 1 to {}", Self::MAX_LPS)
        })
    }

    /// The whole lattice.
    #[inline]
    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// The blocks along each axis.
    pub fn layout(&self) -> Shape {
        self.layout
    }

    /// The number of blocks.
    pub fn lp_count(&self) -> u32 {
        self.layout.site_count() as u32
    }

    /// The block of `lp`, for its handlers. It is kept from the first call on, together with the
    /// blocks of the LPs that are numbered next to it.
    ///
    /// # Panics
    /// If there is no such LP.
    #[inline]
    pub fn block(&self, lp: LpId) -> &Block {
        self.blocks.get(lp, |lp| self.compute_block(lp))
    }

    /// The block of `lp`, worked out anew and not kept. Use it to go through all the LPs, as a
    /// recorder does, so that one MPI rank does not end up with the blocks of the whole job.
    ///
    /// # Panics
    /// If there is no such LP.
    pub fn compute_block(&self, lp: LpId) -> Block {
        assert!(lp.0 < self.lp_count(), "the layout {} has no {lp}", self.layout);
        let (sides, parts) = (self.shape.sides(), self.layout.sides());
        let Site(place) = self.layout.site_at(lp.0.into());
        let cut = |axis: usize, next: u32| {
            (u64::from(place[axis] + next) * u64::from(sides[axis]) / u64::from(parts[axis])) as u32
        };
        let origin = std::array::from_fn(|axis| cut(axis, 0));
        let extent = std::array::from_fn(|axis| cut(axis, 1) - origin[axis]);
        Block::new(self.shape, origin, extent, self.halo)
    }

    /// Cuts are rounded down, so no block is longer than the last on any axis.
    pub(crate) fn largest_block(&self) -> Block {
        self.compute_block(LpId(self.lp_count() - 1))
    }

    /// The cells of all blocks, ghosts included.
    pub fn cell_count(&self) -> u64 {
        let (sides, parts) = (self.shape.sides(), self.layout.sides());
        (0..3).map(|axis| u64::from(sides[axis] + 2 * self.halo[axis] * parts[axis])).product()
    }

    /// The LP that owns `site`.
    #[inline]
    pub fn owner(&self, Site(site): Site) -> LpId {
        self.lp_at(std::array::from_fn(|axis| self.part_of(axis, site[axis])))
    }

    /// The LP that owns `site`, and the site's cell in that LP's block.
    pub(crate) fn locate(&self, site: Site) -> (LpId, CellIndex) {
        let owner = self.owner(site);
        let block = self.block(owner);
        (owner, block.cell_at(block.position_of(site).expect("a site lies in its owner's block")))
    }

    /// The LPs that store `site`, as their own or as a ghost, apart from `except`.
    pub fn watchers(
        &self,
        site: Site,
        except: LpId,
    ) -> impl ExactSizeIterator<Item = LpId> + use<> {
        let own = std::array::from_fn(|axis| self.part_of(axis, site.0[axis]));
        self.lps_near(own, site.0, site.0, except).into_iter()
    }

    /// The other LPs that mirror a site of `lp`.
    pub fn neighbours(&self, lp: LpId) -> Vec<LpId> {
        let block = self.compute_block(lp);
        let (Site(first), Site(last)) =
            (block.site_at([0; 3]), block.site_at(block.extent().map(|side| side - 1)));
        self.lps_near(self.layout.site_at(lp.0.into()).0, first, last, lp).into_vec()
    }

    /// Whether another LP mirrors an own position of `block`.
    #[inline]
    pub fn is_shared(&self, block: &Block, position: [u32; 3]) -> bool {
        let (parts, extent) = (self.layout.sides(), block.extent());
        (0..3).any(|axis| {
            let from_edge = position[axis].min(extent[axis] - 1 - position[axis]);
            parts[axis] > 1 && from_edge < self.halo[axis]
        })
    }

    /// The most sites that one block shares with other LPs.
    pub fn longest_border(&self) -> u64 {
        let block = self.largest_block();
        let private = (0..3).map(|axis| match self.layout.sides()[axis] {
            1 => block.extent()[axis],
            _ => block.extent()[axis].saturating_sub(2 * self.halo[axis]),
        });
        u64::from(block.site_count() - private.product::<u32>())
    }

    /// The rate for [`Model::border_rate`](backspin_kernel::Model::border_rate), if no site changes
    /// faster than `site_rate`.
    pub fn border_rate(&self, site_rate: f64) -> f64 {
        self.longest_border().max(1) as f64 * site_rate
    }

    /// The LPs within reach of the sites from `first` to `last`, which lie in the block at `own`.
    fn lps_near(&self, own: [u32; 3], first: [u32; 3], last: [u32; 3], except: LpId) -> Watchers {
        let (parts, mut near) = (self.layout.sides(), Watchers::new());
        near.push(self.lp_at(own));
        for axis in (0..3).filter(|&axis| parts[axis] > 1) {
            let (side, stride) = (self.shape.sides()[axis], parts[..axis].iter().product::<u32>());
            let bases = if matches!(self.reach, Reach::Box(_)) { near.len() } else { 1 };
            for step in 1..=self.halo[axis] as i32 {
                for coordinate in [wrap(first[axis], -step, side), wrap(last[axis], step, side)] {
                    let part = self.part_of(axis, coordinate);
                    for base in 0..bases {
                        let lp = LpId(near[base].0 - own[axis] * stride + part * stride);
                        if !near.contains(&lp) {
                            near.push(lp);
                        }
                    }
                }
            }
        }
        near.retain(|lp| *lp != except);
        near
    }

    /// Block `part` starts at `part × side / parts`, rounded down.
    #[inline]
    fn part_of(&self, axis: usize, coordinate: u32) -> u32 {
        let [parts, side] = [self.layout, self.shape].map(|it| u64::from(it.sides()[axis]));
        if parts == 1 { 0 } else { (((u64::from(coordinate) + 1) * parts - 1) / side) as u32 }
    }

    #[inline]
    fn lp_at(&self, place: [u32; 3]) -> LpId {
        LpId(self.layout.number_of(Site(place)) as u32)
    }
}
