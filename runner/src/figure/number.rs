//! Numbers written for people, with no more digits than mean something.

use std::ops::Range;

/// Stands for a value that is not a number.
pub(super) const MISSING: &str = "–";
/// Powers of ten that are written out in full.
const PLAIN: Range<i32> = -4..6;

/// `value` to `digits` significant digits: `0.0123`, `45,700`, `1.23×10⁷`.
pub fn significant(value: f64, digits: usize) -> String {
    match value {
        0.0 => return "0".to_owned(),
        f64::INFINITY => return "∞".to_owned(),
        f64::NEG_INFINITY => return "−∞".to_owned(),
        _ if value.is_nan() => return MISSING.to_owned(),
        _ => {}
    }
    let digits = digits.clamp(1, 15) as i32;
    let (mantissa, power) = scientific(value, digits);
    if PLAIN.contains(&power) {
        fixed(value, digits - 1 - power)
    } else {
        format!("{}×10{}", fixed(mantissa, digits - 1), superscript(power))
    }
}

/// The number that `value` is to `digits` significant digits.
pub fn rounded(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

/// `1.235 ± 0.012`: the error to two digits, and the value to the same place.
/// Without a positive, finite error, the value alone, to four digits.
pub fn with_error(value: f64, error: f64) -> String {
    if !(value.is_finite() && error.is_normal() && error > 0.0) {
        return significant(value, 4);
    }
    let (_, power) = scientific(value.abs().max(error), 15);
    let places = (1 - scientific(error, 2).1).min(14 - power);
    if PLAIN.contains(&power) {
        return format!("{} ± {}", fixed(value, places), fixed(error, places));
    }
    let [value, error] = [value, error].map(|v| fixed(v / ten_to(power), places + power));
    format!("({value} ± {error})×10{}", superscript(power))
}

pub(super) fn ten_to(power: i32) -> f64 {
    10f64.powf(power.into())
}

/// The mantissa and the power of ten of a finite value, after rounding to `digits` digits.
pub(super) fn scientific(value: f64, digits: i32) -> (f64, i32) {
    let text = format!("{value:.*e}", digits as usize - 1);
    let (mantissa, power) = text.split_once('e').unwrap_or_default();
    (mantissa.parse().unwrap_or(value), power.parse().unwrap_or(0))
}

/// `value` to `places` decimal places; a negative count rounds to tens, hundreds and so on.
pub(super) fn fixed(value: f64, places: i32) -> String {
    let unit = ten_to(-places);
    let size = if places < 0 { (value.abs() / unit).round() * unit } else { value.abs() };
    let mut text = format!("{size:.*}", places.max(0) as usize);
    let whole = text.find('.').unwrap_or(text.len());
    if whole > 4 {
        (1..=(whole - 1) / 3).for_each(|group| text.insert(whole - 3 * group, ','));
    }
    if value < 0.0 && text.contains(|c| matches!(c, '1'..='9')) {
        text.insert(0, '−');
    }
    text
}

fn superscript(power: i32) -> String {
    const DIGITS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    power.to_string().chars().map(|c| c.to_digit(10).map_or('⁻', |d| DIGITS[d as usize])).collect()
}
