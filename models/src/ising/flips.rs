//! The flip rule as tables, by a spin's class: 8 if it is up, plus its neighbours that are up.
//!
//! A trial picks its spin and its chance from one 64-bit number, so in a block of N sites the
//! chances that one spin can get lie N / 2^64 apart. A flip whose probability is not far above that
//! step is *rare*: the table only screens it, and a second random number decides.

use super::{Counts, Parameters};
use std::ops::AddAssign;

const CLASSES: usize = 16;
/// Where a spin that agrees with all its neighbours flips more often than this, about a tenth or more
/// of all trials are accepted.
const RESTLESS: f64 = 0.015;
/// A flip is rare if its probability is fewer steps than this. Rounding to a step then changes no
/// other probability by more than one part in 10,000, which would take 10^14 trials to see.
const RARE_STEPS: f64 = 1e4;

#[derive(Clone, Debug)]
pub(super) struct FlipTable {
    /// The flip probability as a fraction of 2^63. That of a rare flip is raised by a step, so that
    /// every chance which the second random number could accept gets that far.
    thresholds: [u64; CLASSES],
    /// The probability of each rare flip, and 0 for the others.
    rare: [f64; CLASSES],
    pub changes: [Change; CLASSES],
    /// Whether no branch could predict the outcome of a trial.
    pub flips_are_common: bool,
}

impl FlipTable {
    /// For blocks of up to `sites` sites.
    pub fn new(parameters: &Parameters, sites: u64) -> Self {
        let coordination = parameters.coordination();
        let probability = |class: u32| parameters.flip_probability(class >= 8, class % 8);
        let change = |class: i64| {
            let mut counts = Counts::default();
            counts.book_flip(class / 8 * 2 - 1, 2 * (class % 8) - i64::from(coordination));
            Change(1 + (counts.bonds << FIELD) + (counts.spins << (2 * FIELD)))
        };
        let rare: [f64; CLASSES] = std::array::from_fn(|class| {
            let probability = probability(class as u32);
            if in_steps(probability, sites) < RARE_STEPS { probability } else { 0.0 }
        });
        let threshold = |class: usize| {
            let margin = if rare[class] > 0.0 { sites + 1 } else { 0 };
            (probability(class as u32) * 2f64.powi(63)) as u64 + margin
        };
        let is_common = |class: u32| probability(class) > RESTLESS && rare[class as usize] == 0.0;
        Self {
            thresholds: std::array::from_fn(threshold),
            rare,
            changes: std::array::from_fn(|class| change(class as i64)),
            flips_are_common: (0..=coordination).flat_map(|up| [up, 8 + up]).all(is_common),
        }
    }

    /// Whether the flip is accepted, or is rare and may be. `chance` is a uniform fraction of 2^64.
    #[inline(always)]
    pub fn passes(&self, class: usize, chance: u64) -> bool {
        chance >> 1 < self.thresholds[class]
    }

    #[inline(always)]
    pub fn is_rare(&self, class: usize) -> bool {
        self.rare[class] > 0.0
    }

    /// Decides a rare flip in a block of `sites`. `uniform`, from 0 to 1, places the trial within
    /// the step that `chance` falls in.
    pub fn accepts_rare(&self, class: usize, chance: u64, sites: u64, uniform: f64) -> bool {
        uniform < in_steps(self.rare[class], sites) - (chance / sites) as f64
    }
}

/// A probability in units of the step between the chances of one spin among `sites`.
fn in_steps(probability: f64, sites: u64) -> f64 {
    probability * 2f64.powi(64) / sites as f64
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lattice::Shape;

    /// An up spin among four that are up.
    const ALIGNED: usize = 8 + 4;

    /// The flip probability of a spin whose least chance is `first`, summed over all its chances,
    /// as a multiple of the true one.
    fn ratio(temperature: f64, sites: u64, first: u64) -> f64 {
        const POINTS: u32 = 100_000;
        let shape = |sides: &[u32]| Shape::new(sides).unwrap();
        let mut parameters = Parameters::new(shape(&[4, 4]), shape(&[1]));
        parameters.temperature = temperature;
        let table = FlipTable::new(&parameters, sites);
        let share = |chance| {
            let accepts = |uniform| table.accepts_rare(ALIGNED, chance, sites, uniform);
            let points = (0..POINTS).map(|point| (f64::from(point) + 0.5) / f64::from(POINTS));
            points.filter(|&uniform| accepts(uniform)).count() as f64 / f64::from(POINTS)
        };
        let passing = (first..).step_by(sites as usize).take_while(|&it| table.passes(ALIGNED, it));
        let steps: f64 =
            passing.map(|it| if table.is_rare(ALIGNED) { share(it) } else { 1.0 }).sum();
        steps * sites as f64 / 2f64.powi(64) / (-8.0 / temperature).exp()
    }

    #[test]
    fn every_spin_of_a_large_block_flips_with_the_true_probability() {
        for (temperature, sites) in
            [(0.3, 1 << 30), (0.4, 1 << 30), (0.7, 1 << 30), (0.3, 1_000_000_007), (0.18, 1)]
        {
            for first in [0, sites / 2, sites - 1] {
                let ratio = ratio(temperature, sites, first);
                assert!((ratio - 1.0).abs() < 2e-4, "{ratio} at T = {temperature}, {sites} sites");
            }
        }
    }
}
