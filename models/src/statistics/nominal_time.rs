//! Sample times as a person would write them.

use crate::lattice::sample_time;
use backspin_kernel::VirtualTime;

/// A float tells apart all decimals whose digits make a number below this.
const EXACT_DIGITS: u64 = 10u64.pow(f64::DIGITS);

/// The time that a lattice model's sample at `time` stands for: 0.9 for the one at 3 × 0.3, which
/// in floats is 0.8999999999999999.
///
/// Use it to label a sample, and to compare it with a time that a user gave, such as the end of a
/// warm-up. A time that is no multiple of `sample_every`, or would need more than 15 digits, comes
/// back unchanged.
///
/// ```
/// use backspin_kernel::VirtualTime;
/// use backspin_models::statistics::nominal_time;
///
/// assert_eq!(nominal_time(VirtualTime::new(3.0 * 0.3), 0.3).get(), 0.9);
/// assert_eq!(nominal_time(VirtualTime::new(3.0 * 0.1), 0.1).get(), 0.3);
/// ```
pub fn nominal_time(time: VirtualTime, sample_every: f64) -> VirtualTime {
    // Whole numbers are exact already, and by far the most common.
    let is_exact = sample_every.fract() == 0.0 && time.get() < EXACT_DIGITS as f64;
    if is_exact || !sample_every.is_normal() || sample_every < 0.0 {
        return time;
    }
    let index = (time.get() / sample_every).round() as u64;
    if sample_time(index, sample_every) != time {
        return time;
    }
    decimal_product(index, sample_every).map_or(time, VirtualTime::new)
}

/// `count` times the shortest decimal that reads as `factor`, rounded once.
fn decimal_product(count: u64, factor: f64) -> Option<f64> {
    let text = format!("{factor:e}");
    let (mantissa, exponent) = text.split_once('e')?;
    let digits = mantissa.replace('.', "");
    let exponent = exponent.parse::<i32>().ok()? - (digits.len() as i32 - 1);
    let product = digits.parse::<u64>().ok()?.checked_mul(count).filter(|&it| it < EXACT_DIGITS)?;
    format!("{product}e{exponent}").parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sample_has_the_time_that_whole_numbers_give() {
        for (digits, exponent) in [(3, -1), (1, -1), (1, -2), (7, -9), (125, -3), (3, 0), (3, 21)] {
            let decimal = |digits: u64| format!("{digits}e{exponent}").parse::<f64>().unwrap();
            let every = decimal(digits);
            for index in (0..1000).chain([123_456_789_012]) {
                let time = nominal_time(sample_time(index, every), every);
                assert_eq!(time.get(), decimal(digits * index), "{index} × {every}");
                assert_eq!(nominal_time(time, every), time);
            }
        }
    }

    #[test]
    fn other_times_stay_as_they_are() {
        let tiny = 0.5f64.powi(29);
        for (time, every) in [(1.0, 1.0 / 3.0), (7.0 * tiny, tiny), (0.95, 0.3), (1.0, f64::NAN)] {
            assert_eq!(nominal_time(VirtualTime::new(time), every).get(), time);
        }
    }
}
