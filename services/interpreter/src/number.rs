//! Plain decimals, read exactly and without allocation.

/// Every power of ten up to this one, and every whole number of this many digits, is an exact `f64`.
const EXACT_DIGITS: usize = 15;
const POWERS_OF_TEN: [f64; EXACT_DIGITS + 1] =
    [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];

/// A number as it was written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Decimal {
    /// The nearest `f64`, which is finite.
    pub value: f64,
    /// How many bytes it took.
    pub length: usize,
    /// Whether it has a decimal point.
    pub has_point: bool,
}

/// The digits, with at most one point, that `bytes` start with. There is no sign and no exponent.
#[inline]
pub(crate) fn decimal(bytes: &[u8]) -> Option<Decimal> {
    let mut mantissa = 0_u64;
    let mut take_digits = |mut at: usize| {
        while let Some(digit @ b'0'..=b'9') = bytes.get(at) {
            mantissa = mantissa.wrapping_mul(10).wrapping_add(u64::from(digit - b'0'));
            at += 1;
        }
        at
    };
    let whole_digits = take_digits(0);
    let has_point = bytes.get(whole_digits) == Some(&b'.');
    let length = if has_point { take_digits(whole_digits + 1) } else { whole_digits };
    let value = match length - usize::from(has_point) {
        0 => return None,
        // One division of two exact numbers rounds correctly.
        digits @ ..=EXACT_DIGITS => mantissa as i64 as f64 / POWERS_OF_TEN[digits - whole_digits],
        _ => long_decimal(&bytes[..length])?,
    };
    Some(Decimal { value, length, has_point })
}

#[cold]
fn long_decimal(bytes: &[u8]) -> Option<f64> {
    str::from_utf8(bytes).ok()?.parse().ok().filter(|value: &f64| value.is_finite())
}

/// The whole number from 0 to `u32::MAX` that lies within 0.0001 of `value`.
pub(crate) fn whole(value: f64) -> Option<u32> {
    let nearest = (value + 0.5) as u32;
    ((value - f64::from(nearest)).abs() <= 1e-4).then_some(nearest)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decimals_of_any_length_round_as_the_standard_library_does() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..50_000 {
            let mut text: String = (0..random.usize(1..24)).map(|_| random.digit(10)).collect();
            text.insert(random.usize(..=text.len()), '.');
            assert_eq!(decimal(text.as_bytes()).unwrap().value, text.parse::<f64>().unwrap(), "{text}");
        }
    }

    #[test]
    fn a_number_ends_at_a_letter_or_a_second_point_and_is_never_infinite() {
        assert_eq!(decimal(b"0X10").map(|number| number.length), Some(1));
        assert_eq!(decimal(b"1E3").map(|number| number.value), Some(1.0));
        assert_eq!(decimal(b".02.48").map(|number| number.length), Some(3));
        assert_eq!(decimal(b"."), None);
        assert_eq!(decimal("9".repeat(400).as_bytes()), None);
    }

    #[test]
    fn only_what_is_nearly_whole_and_in_range_counts_as_whole() {
        assert_eq!(
            [2.99999, 0.0, 2.5, -1.0, 1e10, f64::NAN].map(whole),
            [Some(3), Some(0), None, None, None, None]
        );
    }
}
