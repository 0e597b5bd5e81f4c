//! The flip rule as tables, by a spin's class: 8 if it is up, plus its neighbours that are up.

use super::{Counts, Parameters};
use std::ops::AddAssign;

const CLASSES: usize = 16;
/// Where a spin that agrees with all its neighbours flips more often than this, about a tenth or more
/// of all trials are accepted.
const RESTLESS: f64 = 0.015;

#[derive(Clone, Debug)]
pub(super) struct FlipTable {
    /// The flip probability as a fraction of 2^63.
    thresholds: [u64; CLASSES],
    pub changes: [Change; CLASSES],
    /// Whether no branch could predict the outcome of a trial.
    pub flips_are_common: bool,
}

impl FlipTable {
    pub fn new(parameters: &Parameters) -> Self {
        let coordination = parameters.coordination();
        let probability = |class: u32| parameters.flip_probability(class >= 8, class % 8);
        let change = |class: i64| {
            let mut counts = Counts::default();
            counts.book_flip(class / 8 * 2 - 1, 2 * (class % 8) - i64::from(coordination));
            Change(1 + (counts.bonds << FIELD) + (counts.spins << (2 * FIELD)))
        };
        let mut classes = (0..=coordination).flat_map(|up| [up, 8 + up]);
        Self {
            thresholds: std::array::from_fn(|it| (probability(it as u32) * 2f64.powi(63)) as u64),
            changes: std::array::from_fn(|class| change(class as i64)),
            flips_are_common: classes.all(|class| probability(class) > RESTLESS),
        }
    }

    /// `chance` is a uniform fraction of 2^64.
    #[inline(always)]
    pub fn accepts(&self, class: usize, chance: u64) -> bool {
        chance >> 1 < self.thresholds[class]
    }
}

const FIELD: u32 = 21;

/// What up to 65,536 flips add to the counts, in one word so that summing takes one register.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Change(i64);

impl Change {
    /// The flips, and the change in the bonds and the spins.
    #[inline(always)]
    pub fn unpack(self) -> [i64; 3] {
        let mut rest = self.0;
        std::array::from_fn(|_| {
            let field = rest << (64 - FIELD) >> (64 - FIELD);
            rest = (rest - field) >> FIELD;
            field
        })
    }

    /// Nothing unless `condition` holds, with no branch.
    #[inline(always)]
    pub fn only_if(self, condition: bool) -> Self {
        Self(std::hint::select_unpredictable(condition, self.0, 0))
    }
}

impl AddAssign for Change {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        self.0 += other.0;
    }
}
