//! Which sites a rule may touch.
//!
//! Invariant: offsets that lead to the same site, round a short side, share one slot.

use crate::{
    error::{ParameterError, require},
    lattice::{Shape, Site},
};

/// A step from a site along x, y and z.
pub type Offset = [i32; 3];

const MAX_RADIUS: u32 = 8;

/// The sites round a site, which itself is always included. They lie at most 8 sites away.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Neighbourhood {
    /// Those within this many steps along the axes: 2, 4 or 6 sites for a radius of 1.
    VonNeumann(u32),
    /// Those within this distance on every axis: 2, 8 or 26 sites for a radius of 1.
    Moore(u32),
    /// Those at these offsets, which need not be symmetric.
    Custom(Vec<Offset>),
}

/// A neighbourhood on a lattice of a given shape.
#[derive(Clone, Debug)]
pub(crate) struct Stencil {
    /// At least 1, since bonds are measured.
    pub radius: u32,
    /// As the rule knows them, without the centre.
    pub offsets: Vec<Offset>,
    /// The slot of each of `offsets`.
    pub neighbours: Vec<usize>,
    /// One offset for each distinct site, the centre first; 0 on an axis whose side is 1.
    pub slots: Vec<Offset>,
    /// The slot of each offset in the cube of `radius`.
    table: Vec<Option<u16>>,
}

impl Stencil {
    pub fn new(neighbourhood: Neighbourhood, shape: Shape) -> Result<Self, ParameterError> {
        let radius = neighbourhood.radius().max(1);
        require(radius <= MAX_RADIUS, || {
            format!("the neighbourhood reaches {radius} sites; use at most {MAX_RADIUS}")
        })?;
        let offsets = neighbourhood.offsets(shape)?;
        let mut table = vec![None; (2 * radius as usize + 1).pow(3)];
        let (mut slots, mut sites, mut neighbours) = (Vec::new(), Vec::new(), Vec::new());
        for &offset in [[0; 3]].iter().chain(&offsets) {
            let site = shape.shifted(Site([0; 3]), offset);
            let slot = sites.iter().position(|&known| known == site).unwrap_or_else(|| {
                sites.push(site);
                slots.push(std::array::from_fn(|axis| offset[axis] * is_long(shape, axis)));
                slots.len() - 1
            });
            if let Some(place) = place_in_cube(offset, radius) {
                table[place] = Some(slot as u16);
            }
            neighbours.extend((offset != [0; 3]).then_some(slot));
        }
        Ok(Self { radius, offsets, neighbours, slots, table })
    }

    #[inline]
    pub fn slot_of(&self, offset: Offset) -> Option<usize> {
        self.table[place_in_cube(offset, self.radius)?].map(usize::from)
    }
}

impl Neighbourhood {
    fn radius(&self) -> u32 {
        match self {
            Self::VonNeumann(radius) | Self::Moore(radius) => *radius,
            Self::Custom(offsets) => {
                offsets.iter().flatten().map(|step| step.unsigned_abs()).max().unwrap_or(0)
            }
        }
    }

    fn offsets(self, shape: Shape) -> Result<Vec<Offset>, ParameterError> {
        let radius = self.radius() as i32;
        let span = |axis| -radius * is_long(shape, axis)..=radius * is_long(shape, axis);
        let cube =
            span(2).flat_map(|z| span(1).flat_map(move |y| span(0).map(move |x: i32| [x, y, z])));
        let mut offsets: Vec<Offset> = match self {
            Self::Moore(_) => cube.collect(),
            Self::VonNeumann(_) => {
                cube.filter(|[x, y, z]| x.abs() + y.abs() + z.abs() <= radius).collect()
            }
            Self::Custom(offsets) => offsets,
        };
        offsets.retain(|&offset| offset != [0; 3]);
        for (place, offset) in offsets.iter().enumerate() {
            require(offset[shape.dimension()..].iter().all(|&step| step == 0), || {
                format!(
                    "the neighbourhood has the offset {offset:?}, along an axis that the lattice \
                     {shape} lacks; use more dimensions"
                )
            })?;
            require(!offsets[..place].contains(offset), || {
                format!("the neighbourhood has the offset {offset:?} twice; list it once")
            })?;
        }
        Ok(offsets)
    }
}

/// The step that each offset makes in storage with these `strides`.
pub(crate) fn steps_in(offsets: &[Offset], strides: [u32; 3]) -> Vec<isize> {
    let step = |offset: &Offset| (0..3).map(|k| offset[k] as isize * strides[k] as isize).sum();
    offsets.iter().map(step).collect()
}

fn is_long(shape: Shape, axis: usize) -> i32 {
    i32::from(shape.sides()[axis] > 1)
}

#[inline]
fn place_in_cube(offset: Offset, radius: u32) -> Option<usize> {
    offset.iter().try_fold(0, |place, &step| {
        let along = radius.checked_add_signed(step).filter(|&along| along <= 2 * radius)?;
        Some(place * (2 * radius as usize + 1) + along as usize)
    })
}
