//! Exponential numbers by inversion: one word each, and no branch, so a block of them vectorises.
//!
//! Invariant: the result depends on the word and on IEEE arithmetic alone. Rust never fuses or
//! reorders float operations, so every vector width gives the same bits.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2};

const FRACTION_BITS: u32 = 52;
const ONE: u64 = 1f64.to_bits();

/// Above 0 and below 37.
#[inline(always)]
pub(super) fn exponential(word: u64) -> f64 {
    minus_ln(open_uniform(word))
}

/// Between 0 and 1, and never either.
#[inline(always)]
pub(super) fn open_uniform(word: u64) -> f64 {
    f64::from_bits(ONE | word >> (64 - FRACTION_BITS)) - (1.0 - f64::EPSILON / 2.0)
}

/// −ln `value`, for a normal `value` above 0, to a few units in the last place.
#[inline(always)]
pub(super) const fn minus_ln(value: f64) -> f64 {
    // The value is 2^exponent times a mantissa between √½ and √2.
    const LEAST: u64 = FRAC_1_SQRT_2.to_bits();
    let shifted = value.to_bits() + (ONE - LEAST);
    let mantissa = f64::from_bits(shifted % (1 << FRACTION_BITS) + LEAST);
    // Few processors can convert a vector of 64-bit integers to floats.
    const UNIT_STEPS: f64 = (1u64 << FRACTION_BITS) as f64;
    let biased = f64::from_bits(UNIT_STEPS.to_bits() | shifted >> FRACTION_BITS);
    // The series of the inverse hyperbolic tangent, in pairs of terms that do not wait for each other.
    let ratio = (1.0 - mantissa) / (1.0 + mantissa);
    let square = ratio * ratio;
    let fourth = square * square;
    let odd = 2.0 / 3.0 + fourth * (2.0 / 7.0 + fourth * (2.0 / 11.0 + fourth * (2.0 / 15.0)));
    let even = 2.0 / 5.0 + fourth * (2.0 / 9.0 + fourth * (2.0 / 13.0 + fourth * (2.0 / 17.0)));
    (UNIT_STEPS + 1023.0 - biased) * LN_2 + ratio * (2.0 + (square * odd + fourth * even))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{LpId, RandomStream, SmallRandom};

    #[test]
    fn the_logarithm_is_that_of_the_platform_but_for_rounding() {
        let mut random = SmallRandom::for_lp(1, LpId(0));
        let ends = (0..64).flat_map(|shift| [u64::MAX >> shift, u64::MAX << shift]);
        for word in ends.chain((0..100_000).map(|_| random.bits())) {
            let (number, expected) = (exponential(word), -open_uniform(word).ln());
            assert!((number / expected - 1.0).abs() < 2e-15, "{number} against {expected}");
            assert!(number > 0.0 && number < 37.0, "{number}");
        }
    }
}
