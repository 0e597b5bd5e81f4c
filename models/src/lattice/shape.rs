//! The sides of a lattice, or of a grid of blocks, and the sites in it.

use crate::error::{ParameterError, require};
use serde::{Deserialize, Serialize};
use std::{fmt, str::FromStr};

/// A site of the whole lattice: x, y and z, with 0 on the axes that it lacks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Site(pub [u32; 3]);

/// One to three sides, written `256`, `96x40` or `32x32x32`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Shape {
    sides: [u32; 3],
    dimension: usize,
}

impl Shape {
    /// The most sites of a lattice.
    pub const MAX_SITES: u64 = 1 << 40;
    /// The longest side.
    pub const MAX_SIDE: u32 = 1 << 30;

    /// The shape with these sides.
    pub fn new(sides: &[u32]) -> Result<Self, ParameterError> {
        let dimension = sides.len();
        require((1..=3).contains(&dimension), || format!("{dimension} dimensions; use 1 to 3"))?;
        let mut shape = Self { sides: [1; 3], dimension };
        shape.sides[..dimension].copy_from_slice(sides);
        require(sides.iter().all(|side| (1..=Self::MAX_SIDE).contains(side)), || {
            format!("{shape} has a side out of range; use 1 to {}", Self::MAX_SIDE)
        })?;
        let sites: u128 = sides.iter().map(|&side| u128::from(side)).product();
        require(sites <= Self::MAX_SITES.into(), || {
            format!("{shape} has {sites} sites; the limit is 2^40")
        })?;
        Ok(shape)
    }

    /// The number of sides, from 1 to 3.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// All three sides, with 1 for those that it lacks.
    #[inline]
    pub fn sides(&self) -> [u32; 3] {
        self.sides
    }

    /// The number of sites.
    pub fn site_count(&self) -> u64 {
        self.sides.iter().map(|&side| u64::from(side)).product()
    }

    /// Whether `site` is one of its sites.
    pub fn contains(&self, Site(site): Site) -> bool {
        (0..3).all(|axis| site[axis] < self.sides[axis])
    }

    /// The site's number, with x running fastest.
    #[inline]
    pub fn number_of(&self, Site([x, y, z]): Site) -> u64 {
        let [width, height, _] = self.sides.map(u64::from);
        (u64::from(z) * height + u64::from(y)) * width + u64::from(x)
    }

    /// The site with this number, which is below the number of sites.
    #[inline]
    pub fn site_at(&self, number: u64) -> Site {
        let [width, height, _] = self.sides.map(u64::from);
        Site([number % width, number / width % height, number / (width * height)].map(|c| c as u32))
    }

    /// The site `offset` away, round the periodic edges.
    #[inline]
    pub fn shifted(&self, Site(site): Site, offset: [i32; 3]) -> Site {
        Site(std::array::from_fn(|axis| wrap(site[axis], offset[axis], self.sides[axis])))
    }

    /// 64 random bits that depend only on the site and `key`, so that every LP and every layout
    /// agrees on them.
    #[inline]
    pub fn random_bits(&self, site: Site, key: u64) -> u64 {
        mix(mix(key).wrapping_add(self.number_of(site)))
    }
}

#[inline]
pub(super) fn wrap(coordinate: u32, offset: i32, side: u32) -> u32 {
    match coordinate.checked_add_signed(offset) {
        Some(inside) if inside < side => inside,
        _ => (i64::from(coordinate) + i64::from(offset)).rem_euclid(side.into()) as u32,
    }
}

#[inline]
fn mix(word: u64) -> u64 {
    use rand::{Rng, SeedableRng};
    rand_xoshiro::SplitMix64::seed_from_u64(word).next_u64()
}

impl fmt::Display for Shape {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sides: Vec<_> = self.sides[..self.dimension].iter().map(u32::to_string).collect();
        formatter.write_str(&sides.join("x"))
    }
}

impl FromStr for Shape {
    type Err = ParameterError;

    fn from_str(text: &str) -> Result<Self, ParameterError> {
        let sides: Result<Vec<u32>, _> =
            text.split(['x', 'X', '×']).map(|side| side.trim().parse()).collect();
        Self::new(&sides.map_err(|_| {
            ParameterError(format!(
                "`{text}` is not a size; use whole numbers up to {}, as in 256, 96x40 or 32x32x32",
                Self::MAX_SIDE
            ))
        })?)
    }
}
