//! The distributions of a clock's advance. Each has mean 1.

use std::f32::consts::{FRAC_1_SQRT_2, LN_2};
use std::f64::consts::FRAC_PI_2;

use rand::{Rng, RngExt};
use rand_distr::{Distribution, Exp1, StandardNormal};
use serde::Serialize;

pub(super) type Stream = rand_xoshiro::Xoshiro256PlusPlus;

/// Exponential advances computed at a time.
const BATCH: usize = 256;

/// The distribution of a clock's advance. Each has mean 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Noise {
    /// Poisson arrivals.
    #[default]
    Exponential,
    /// Uniform between 0 and 2.
    Uniform,
    /// The magnitude of a Gaussian.
    HalfNormal,
    /// Always 1, as in time stepping.
    Constant,
}

impl Noise {
    #[inline(always)]
    pub(super) fn draw(self, stream: &mut Stream) -> f64 {
        match self {
            Self::Exponential => Exp1.sample(stream),
            Self::Uniform => 2.0 * stream.random::<f64>(),
            Self::HalfNormal => stream.sample::<f64, _>(StandardNormal).abs() * FRAC_PI_2.sqrt(),
            Self::Constant => 1.0,
        }
    }

    /// Replaces each of `draws`.
    #[inline(never)]
    pub(super) fn fill(self, draws: &mut [f64], stream: &mut Stream) {
        if self != Self::Exponential {
            return draws.fill_with(|| self.draw(stream));
        }
        let (mut bits, mut reduced) = ([[0; 4]; BATCH], [0.0; BATCH]);
        let mut powers = [0.0; BATCH];
        for chunk in draws.chunks_mut(BATCH) {
            let bits = &mut bits[..chunk.len()];
            stream.fill_bytes(bits.as_flattened_mut());
            // Two passes, because the processor overlaps short chains of arithmetic better.
            for ((&bits, power), s) in bits.iter().zip(&mut powers).zip(&mut reduced) {
                (*power, *s) = reduce(u32::from_le_bytes(bits));
            }
            for ((draw, &power), &s) in chunk.iter_mut().zip(&powers).zip(&reduced) {
                *draw = negative_logarithm((power, s)).into();
            }
        }
    }
}

/// Writes the uniform u in (0, 1) that the top 30 of `bits` give as 2^−power × (1 + s) / (1 − s),
/// with |s| < 0.18, and returns the power and s.
#[inline(always)]
fn reduce(bits: u32) -> (f32, f32) {
    let scaled = ((bits >> 1 | 1) as i32 as f32).to_bits();
    let exponent = (scaled - FRAC_1_SQRT_2.to_bits()) >> 23;
    let mantissa = f32::from_bits(scaled - (exponent << 23));
    ((31 - exponent as i32) as f32, (mantissa - 1.0) / (mantissa + 1.0))
}

/// −ln(u) = power × ln 2 − 2 artanh(s), to within 3 × 10⁻⁶: an exponential variate.
///
/// Drawing is half the cost of a step. Unlike a ziggurat or the library's logarithm, this has no
/// branch and no table, so a loop over it vectorises. Only the advance has single precision, not
/// the clock, and the tail that is cut off, beyond 21, has probability below 10⁻⁹.
#[inline(always)]
fn negative_logarithm((power, s): (f32, f32)) -> f32 {
    let square = s * s;
    let (low, high) = (2.0 + square * (2.0 / 3.0), 2.0 / 5.0 + square * (2.0 / 7.0));
    (power * LN_2 - s * low) - (s * square) * square * high
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;

    #[test]
    fn the_fast_logarithm_matches_the_library() {
        let exponential = |bits| negative_logarithm(reduce(bits));
        let (mut cases, mut bias) = (0.0, 0.0);
        let error = |bits: u32| {
            let exact = -(f64::from(bits >> 1 | 1) / 2f64.powi(31)).ln();
            let error = f64::from(exponential(bits)) - exact;
            assert!(exponential(bits) >= 0.0 && error.abs() < 3e-6, "{bits}: {error}");
            error
        };
        for bits in (0..=u32::MAX).step_by(4099) {
            (cases, bias) = (cases + 1.0, bias + error(bits));
        }
        assert!((bias / cases).abs() < 1e-8, "{}", bias / cases);
        for bits in 0..10_000 {
            error(bits);
            error(!bits);
        }
    }

    #[test]
    fn every_distribution_has_mean_one_and_its_own_variance() {
        let mut draws = vec![f64::NAN; 1_000_001];
        let noises = [Noise::Exponential, Noise::Uniform, Noise::HalfNormal, Noise::Constant];
        for (noise, variance) in noises.into_iter().zip([1.0, 1.0 / 3.0, FRAC_PI_2 - 1.0, 0.0]) {
            noise.fill(&mut draws, &mut Stream::seed_from_u64(1));
            let moment = |n| draws.iter().map(|x| (x - 1.0).powi(n)).sum::<f64>() / 1_000_001.0;
            // Four standard errors of the widest distribution, the exponential.
            assert!(moment(1).abs() < 0.004, "{noise:?}");
            assert!((moment(2) - variance).abs() < 0.004 * 8f64.sqrt(), "{noise:?}");
        }
    }
}
