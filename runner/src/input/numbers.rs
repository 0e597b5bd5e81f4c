//! Whole numbers as people write them: `10_000`, `1e4`, `2.5e3` and `4.0`.
//!
//! Invariant: a number is rewritten digit by digit and never passes through a float, so a 64-bit
//! seed stays exact.

/// Why a text is no whole number of 64 bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum NotWhole {
    Malformed,
    Fraction,
    /// `10.000` is ten in some countries, and ten thousand in others.
    Ambiguous,
    TooLarge,
}

/// `text` with each whole number in it in plain digits: `1e3x2_000` becomes `1000x2000`.
pub(super) fn in_digits(text: &str) -> String {
    let (mut plain, mut rest) = (String::new(), text);
    while let Some(start) = rest.find(is_in_mantissa) {
        plain += &rest[..start];
        let number;
        (number, rest) = rest[start..].split_at(number_length(&rest[start..]));
        plain += &whole(number).map_or_else(|_| number.to_owned(), |value| value.to_string());
    }
    plain + rest
}

/// The value of a number that has no sign.
pub(super) fn whole(number: &str) -> Result<u64, NotWhole> {
    let (mantissa, power) = number.split_once(['e', 'E']).unwrap_or((number, "0"));
    let (units, decimals) = mantissa.split_once('.').unwrap_or((mantissa, "0"));
    let [Some(units), Some(decimals), Some(_)] =
        [units, decimals, power.strip_prefix(['+', '-']).unwrap_or(power)].map(digits)
    else {
        return Err(NotWhole::Malformed);
    };
    if mantissa == number && decimals.len() == 3 {
        return Err(NotWhole::Ambiguous);
    }
    let all = units + &decimals;
    let significant = all.trim_end_matches('0');
    if significant.is_empty() {
        return Ok(0);
    }
    let beyond = if power.starts_with('-') { i32::MIN } else { i32::MAX };
    let power = i64::from(power.replace('_', "").parse().unwrap_or(beyond));
    let zeros = power + (all.len() - significant.len()) as i64 - decimals.len() as i64;
    let zeros = u64::try_from(zeros).map_err(|_| NotWhole::Fraction)?;
    let value = || {
        significant.parse::<u64>().ok()?.checked_mul(10_u64.checked_pow(zeros.try_into().ok()?)?)
    };
    value().ok_or(NotWhole::TooLarge)
}

/// The digits of `text`, which may have single underscores between them.
fn digits(text: &str) -> Option<String> {
    let is_group = |group: &str| !group.is_empty() && group.bytes().all(|it| it.is_ascii_digit());
    text.split('_').all(is_group).then(|| text.replace('_', ""))
}

fn is_in_mantissa(character: char) -> bool {
    matches!(character, '0'..='9' | '.' | '_')
}

/// An `e` belongs to the number only if digits follow it, which they do not in `3000ev`.
fn number_length(text: &str) -> usize {
    let mut rest = text.trim_start_matches(is_in_mantissa);
    while let Some(signed) = rest.strip_prefix(['e', 'E'])
        && let power = signed.strip_prefix(['+', '-']).unwrap_or(signed)
        && power.starts_with(|first: char| first.is_ascii_digit())
    {
        rest = power.trim_start_matches(is_in_mantissa);
    }
    text.len() - rest.len()
}

#[cfg(test)]
mod tests {
    use super::{NotWhole::*, *};

    #[test]
    fn every_spelling_of_a_whole_number_is_exact() {
        for text in ["10000", "1e4", "1E+4", "10_000", "0.1e5", "100000e-1", "10000.0", "1.000e4"] {
            assert_eq!(whole(text), Ok(10_000), "{text}");
        }
        assert_eq!(whole("1.8446744073709551615e19"), Ok(u64::MAX));
        assert_eq!(whole("9_007_199_254_740_993"), Ok((1 << 53) + 1));
        assert_eq!(whole("0e99999999999"), Ok(0));
    }

    #[test]
    fn anything_else_gets_its_reason() {
        for (reason, texts) in [
            (Fraction, &["1.5", "1e-1", "1.0000000000000000001", "1e-99999999999"][..]),
            (TooLarge, &["1e30", "2e19", "18446744073709551616", "1e99999999999"]),
            (Ambiguous, &["10.000", "1.024"]),
            (Malformed, &["", "e4", "1e", "_1", "1__0", "1_", "1.2.3", "1e1.5", "1,000", "٣"]),
        ] {
            texts.iter().for_each(|text| assert_eq!(whole(text), Err(reason), "{text}"));
        }
    }

    #[test]
    fn only_the_whole_numbers_in_a_text_change() {
        assert_eq!(in_digits("1e3×2_000 copy:1e2 3e3ev -1e1"), "1000×2000 copy:100 3000ev -10");
        for text in ["1.5", "1e30", "2.5e-1", "1.0.0", "1e1e1", "3ev", "a_b.toml"] {
            assert_eq!(in_digits(text), text);
        }
    }
}
