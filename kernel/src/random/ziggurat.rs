//! Exponential numbers by the ziggurat method (Marsaglia and Tsang), with 256 layers: the fastest
//! way to draw them one at a time.
//!
//! `rand_distr` has the same method, and the tests hold this against it. But it calls the
//! platform's `exp` and `ln`, whose last bit may differ between machines, and its rare path takes
//! registers from the caller's loop.
//!
//! Invariant: the result depends on the words drawn and on IEEE arithmetic alone.

use super::inversion::{self, minus_ln, open_uniform};
use rand::Rng;

const LAYERS: usize = 256;
/// Where the tail begins.
const TAIL: f64 = 7.697_117_470_131_05;
/// The area of each layer, the lowest with its tail.
const AREA: f64 = 0.003_949_659_822_581_557;

/// Layer `i` is `widths[i]` wide, and lies between `heights[i]` and `heights[i + 1]`.
struct Layers {
    widths: [f64; LAYERS + 1],
    heights: [f64; LAYERS + 1],
}

static STACK: Layers = {
    let (mut widths, mut heights) = ([0.0; LAYERS + 1], [1.0; LAYERS + 1]);
    (widths[0], heights[0]) = (TAIL + 1.0, 0.0);
    (widths[1], heights[1]) = (TAIL, AREA / (TAIL + 1.0));
    let mut layer = 2;
    while layer < LAYERS {
        heights[layer] = heights[layer - 1] + AREA / widths[layer - 1];
        widths[layer] = minus_ln(heights[layer]);
        layer += 1;
    }
    Layers { widths, heights }
};

#[inline(always)]
pub(super) fn exponential(random: &mut impl Rng) -> f64 {
    let (layer, x) = pick(random.next_u64());
    if x < STACK.widths[layer + 1] { x } else { at_edge(random, layer, x) }
}

/// A layer, and a place across it that is never 0.
#[inline(always)]
fn pick(bits: u64) -> (usize, f64) {
    let layer = bits as usize % LAYERS;
    (layer, open_uniform(bits) * STACK.widths[layer])
}

/// For the one draw in 45 that falls where the curve cuts its layer.
#[cold]
#[inline(never)]
fn at_edge(random: &mut impl Rng, layer: usize, x: f64) -> f64 {
    let word = random.next_u64();
    if layer == 0 {
        return TAIL + inversion::exponential(word);
    }
    let (bottom, top) = (STACK.heights[layer], STACK.heights[layer + 1]);
    if x < minus_ln(top + (bottom - top) * open_uniform(word)) { x } else { exponential(random) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{LpId, RandomStream, SmallRandom};
    use rand_distr::{Distribution, Exp1};

    #[test]
    fn the_numbers_are_those_of_rand_distr_but_for_rounding() {
        let mut ours = SmallRandom::for_lp(1, LpId(0));
        let (mut theirs, mut in_tail) = (ours, 0);
        for _ in 0..1_000_000 {
            let (number, expected): (f64, f64) = (exponential(&mut ours), Exp1.sample(&mut theirs));
            assert!((number / expected - 1.0).abs() < 1e-11, "{number} against {expected}");
            in_tail += u32::from(number > TAIL);
        }
        assert!(in_tail > 300, "{in_tail}");
    }

    #[test]
    fn the_top_layer_ends_at_the_top_of_the_curve() {
        let top = STACK.heights[LAYERS - 1] + AREA / STACK.widths[LAYERS - 1];
        assert!((top - 1.0).abs() < 1e-12, "{top}");
    }
}
