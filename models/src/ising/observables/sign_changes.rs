//! Whether a run has sampled both signs of the magnetization.
//!
//! Below the critical temperature a finite lattice reverses as a whole, but seldom. A run that sees
//! no reversal looks well converged, since nothing in its series shows the slow mode.

use super::{Averages, Parameters};

/// With n changes, the share of the time spent at one sign is known to about 1 / √n.
const ENOUGH: u64 = 20;
/// Even independent samples change sign only every other time, so a short series needs one change
/// in this many samples at most. Its length earns a warning of its own.
const SAMPLES_PER_CHANGE: u64 = 10;

/// The fewest changes of sign that explain each block's ⟨m⟩ and ⟨|m|⟩. `rounding` is their relative
/// error.
pub(super) fn count(blocks: impl Iterator<Item = (f64, f64)>, rounding: f64) -> u64 {
    // Each mean is rebuilt from differences of up to 2, and two means are compared.
    let tolerance = 4.0 * (rounding + f64::EPSILON);
    let (mut changes, mut was_positive) = (0, None);
    for (m, abs_m) in blocks {
        match (abs_m + m > tolerance, abs_m - m > tolerance) {
            (false, false) => {}
            (true, true) => {
                changes += 1;
                was_positive = was_positive.map(|it: bool| !it);
            }
            (is_positive, _) => {
                changes += u64::from(was_positive.replace(is_positive) == Some(!is_positive));
            }
        }
    }
    changes
}

/// Whether the changes are too few, and the sign that the run neglects matters.
pub(super) fn are_too_few(averages: &Averages, parameters: &Parameters) -> bool {
    let needed = ENOUGH.min(averages.samples / SAMPLES_PER_CHANGE);
    averages.sign_changes < needed && other_sign_matters(averages, parameters)
}

/// Reversing every spin changes only the field's part of the energy, so the mirror image of what
/// the run saw has exp(−2 H N m / T) times its weight. That matters if it is the heavier, or if it
/// would move the susceptibility by more than its error.
fn other_sign_matters(averages: &Averages, parameters: &Parameters) -> bool {
    let m = averages.abs_magnetization.mean.copysign(averages.magnetization.mean);
    let sites = parameters.shape.site_count() as f64;
    // At T = 0 nothing can reverse the lattice, and less than a spin's worth of m has no sign.
    if parameters.temperature == 0.0 || (m * sites).abs() < 0.5 {
        return false;
    }
    let scale = sites / parameters.temperature;
    let weight = libm::exp(-2.0 * parameters.field * m * scale);
    let variance = 4.0 * m * m * weight / (1.0 + weight).powi(2);
    weight >= 1.0 || scale * variance > averages.susceptibility.error
}

#[cfg(test)]
mod tests {
    use crate::ising::{Averages, Counts, Measurements, Parameters};
    use backspin_kernel::VirtualTime;

    /// 100 spins at T = 1 that start at m = −0.7, and then have |m| near 0.9 and the given `sign`.
    fn averages(field: f64, samples: u32, sign: impl Fn(u32) -> i64) -> Averages {
        let mut parameters = Parameters::new("10x10".parse().unwrap(), "1x1".parse().unwrap());
        (parameters.temperature, parameters.field) = (1.0, field);
        let mut measurements = Measurements::new(None);
        for index in 0..samples {
            let size = 90 + 2 * (3.0 * f64::from(index).sin()) as i64;
            let spins = if index == 0 { -70 } else { sign(index) * size };
            let counts = Counts { spins, ..Counts::default() };
            measurements.record(&parameters, VirtualTime::new(index.into()), counts);
        }
        measurements.averages(&parameters)
    }

    #[test]
    fn changes_are_counted_within_blocks_and_between_them() {
        for samples in [1000, 100_000] {
            let changes = |sign: &dyn Fn(u32) -> i64| averages(0.0, samples, sign).sign_changes;
            assert_eq!([1, -1, 0].map(|sign| changes(&|_| sign)), [0; 3]);
            assert_eq!(changes(&|index| if index < samples / 2 { 1 } else { -1 }), 1);
            assert_eq!(changes(&|index| if index == samples / 2 { -1 } else { 1 }), 2);
            assert_eq!(changes(&|index| if index == samples / 2 { 0 } else { 1 }), 0);
        }
    }

    #[test]
    fn a_few_changes_are_too_few() {
        let lacks = |stay: u32| {
            averages(0.0, 10_000, |index| [1, -1][(index / stay % 2) as usize]).lacks_sign_changes
        };
        assert_eq!([10_000, 1000, 100, 1].map(lacks), [true, true, false, false]);
    }

    #[test]
    fn one_sign_is_enough_only_if_a_field_leaves_the_other_no_weight() {
        let lacks = |field| averages(field, 10_000, |_| 1).lacks_sign_changes;
        assert_eq!([-100.0, -0.2, 0.0, 0.01, 0.2].map(lacks), [true, true, true, true, false]);
        assert!(!averages(0.0, 10_000, |_| 0).lacks_sign_changes);
    }
}
