//! Numbers as text. Integers and decimals are read exactly, never through a float.

use std::borrow::Cow;
use std::str::FromStr;

use super::DecimalMark;
use crate::error::Reason;

pub(crate) const NOT_A_NUMBER: Reason = "is not a number";
pub(crate) const OUT_OF_RANGE: Reason = "is out of range";
pub(crate) const TOO_PRECISE: Reason = "has more digits after the point than the column holds";

/// An optional minus and up to 18 digits: nearly every integer in a file.
#[inline]
pub(crate) fn plain_integer(text: &[u8]) -> Option<i64> {
    let (negative, digits) = match text {
        [b'-', digits @ ..] => (true, digits),
        digits => (false, digits),
    };
    if digits.is_empty() || digits.len() > 18 {
        return None;
    }
    let mut value = 0_i64;
    for digit in digits {
        let digit = digit.wrapping_sub(b'0');
        if digit > 9 {
            return None;
        }
        value = value * 10 + i64::from(digit);
    }
    Some(if negative { -value } else { value })
}

/// The number without padding and grouping, with an ASCII minus and a decimal point.
pub(crate) fn canonical(text: &str, mark: Option<DecimalMark>) -> Result<Cow<'_, str>, Reason> {
    let text = text.trim();
    let (point, group) = if mark == Some(DecimalMark::Comma) {
        (',', '.')
    } else {
        ('.', ',')
    };
    if text
        .bytes()
        .all(|b| b.is_ascii_alphanumeric() || b == b'-' || b == b'+' || (b == b'.' && point == '.'))
    {
        return Ok(text.into());
    }
    let (sign, unsigned) = match text.strip_prefix(['-', '\u{2212}']) {
        Some(rest) => ("-", rest),
        None => ("", text.strip_prefix('+').unwrap_or(text)),
    };
    let (whole, fraction) = unsigned
        .split_once(point)
        .map_or((unsigned, None), |(w, f)| (w, Some(f)));
    let groups: Vec<&str> = whole
        .split([group, ' ', '\u{a0}', '\u{202f}', '\''])
        .collect();
    if let [first, rest @ ..] = groups.as_slice()
        && !rest.is_empty()
    {
        let has_digits = |part: &str, counts: std::ops::RangeInclusive<usize>| {
            counts.contains(&part.len()) && part.bytes().all(|b| b.is_ascii_digit())
        };
        if !has_digits(first, 1..=3)
            || first.starts_with('0')
            || !rest.iter().all(|part| has_digits(part, 3..=3))
        {
            return Err(NOT_A_NUMBER);
        }
        if mark.is_none() {
            return Err("groups its digits; set the decimal mark to say how it is read");
        }
    }
    let point = if fraction.is_some() { "." } else { "" };
    Ok(format!("{sign}{}{point}{}", groups.concat(), fraction.unwrap_or("")).into())
}

/// The parts of a number in canonical form.
pub(crate) struct Digits<'a> {
    pub negative: bool,
    pub whole: &'a str,
    pub fraction: &'a str,
    pub exponent: Option<i32>,
}

impl<'a> Digits<'a> {
    pub fn parse(text: &'a str) -> Result<Self, Reason> {
        let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
        let digits_at =
            |text: &'a str| text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
        let (whole, rest) = digits_at(unsigned);
        let (fraction, rest) = rest.strip_prefix('.').map_or(("", rest), digits_at);
        let exponent = match rest.strip_prefix(['e', 'E']) {
            Some(exponent) => Some(exponent.parse().map_err(|_| NOT_A_NUMBER)?),
            None if rest.is_empty() => None,
            None => return Err(NOT_A_NUMBER),
        };
        if whole.is_empty() && fraction.is_empty() {
            return Err(NOT_A_NUMBER);
        }
        Ok(Self {
            negative: text.starts_with('-'),
            whole,
            fraction,
            exponent,
        })
    }

    /// The number times ten to the `scale`, which must be whole.
    pub fn scaled(&self, scale: u8) -> Result<i128, Reason> {
        let fraction = self.fraction.trim_end_matches('0');
        let mut value = 0_i128;
        for digit in self.whole.bytes().chain(fraction.bytes()) {
            let next = value
                .checked_mul(10)
                .and_then(|v| v.checked_add((digit - b'0').into()));
            value = next.ok_or(if fraction.len() > scale.into() {
                TOO_PRECISE
            } else {
                OUT_OF_RANGE
            })?;
        }
        let shift =
            i64::from(scale) + i64::from(self.exponent.unwrap_or(0)) - fraction.len() as i64;
        shifted(if self.negative { -value } else { value }, shift)
    }
}

/// `value` times ten to the `shift`, which must be whole.
pub(crate) fn shifted(value: i128, shift: i64) -> Result<i128, Reason> {
    if value == 0 || shift == 0 {
        return Ok(value);
    }
    let power = u32::try_from(shift.unsigned_abs())
        .ok()
        .and_then(|n| 10_i128.checked_pow(n));
    if shift > 0 {
        power
            .and_then(|power| value.checked_mul(power))
            .ok_or(OUT_OF_RANGE)
    } else {
        power
            .filter(|power| value % power == 0)
            .map(|power| value / power)
            .ok_or(TOO_PRECISE)
    }
}

pub(crate) fn scaled(text: &str, mark: Option<DecimalMark>, scale: u8) -> Result<i128, Reason> {
    Digits::parse(&canonical(text, mark)?)?.scaled(scale)
}

/// Rounds to the nearest float. Infinity must be spelt out, never reached by overflow.
pub(crate) fn float<F: FromStr + Into<f64> + Copy>(
    text: &str,
    mark: Option<DecimalMark>,
) -> Result<F, Reason> {
    let text = canonical(text, mark)?;
    let value: F = text.parse().map_err(|_| NOT_A_NUMBER)?;
    let overflowed = value.into().is_infinite() && text.bytes().any(|b| b.is_ascii_digit());
    if overflowed {
        Err(OUT_OF_RANGE)
    } else {
        Ok(value)
    }
}

/// Prints the integer `digits` (with any minus) divided by ten to the `scale`.
pub(crate) fn print_scaled(digits: &str, scale: i8, out: &mut Vec<u8>) {
    let unsigned = digits.trim_start_matches('-').as_bytes();
    out.extend_from_slice(&digits.as_bytes()[..digits.len() - unsigned.len()]);
    let places = usize::from(scale.unsigned_abs());
    if scale <= 0 {
        out.extend_from_slice(unsigned);
        out.extend(std::iter::repeat_n(
            b'0',
            if unsigned == b"0" { 0 } else { places },
        ));
        return;
    }
    let (whole, fraction) = unsigned.split_at(unsigned.len().saturating_sub(places));
    out.extend_from_slice(if whole.is_empty() { b"0" } else { whole });
    out.push(b'.');
    out.extend(std::iter::repeat_n(b'0', places - fraction.len()));
    out.extend_from_slice(fraction);
}

/// The digits from the first to the last that is not zero, without any exponent.
pub(crate) fn significant_digits(text: &str) -> impl Iterator<Item = u8> {
    let is_significant = |byte: &u8| (b'1'..=b'9').contains(byte);
    let mantissa = text
        .as_bytes()
        .split(|byte| matches!(byte, b'e' | b'E'))
        .next()
        .unwrap_or_default();
    let span = mantissa
        .iter()
        .position(is_significant)
        .zip(mantissa.iter().rposition(is_significant));
    span.map_or(&[][..], |(first, last)| &mantissa[first..=last])
        .iter()
        .copied()
        .filter(u8::is_ascii_digit)
}

/// Whether `text` is `value` correctly printed, at its shortest or to as many digits as `text` has.
pub(crate) fn prints_as(value: impl std::fmt::LowerExp, text: &str) -> bool {
    // No float has more digits than this, and the formatter refuses a much larger count.
    let places = significant_digits(text).count().clamp(1, 800) - 1;
    let matches = |printed: String| significant_digits(&printed).eq(significant_digits(text));
    matches(format!("{value:e}")) || matches(format!("{value:.places$e}")) || {
        // Rust rounds an exact half to even, and many other printers round it up.
        let number = |text: &str| {
            significant_digits(text).try_fold(0_u128, |n, digit| {
                n.checked_mul(10)?.checked_add((digit - b'0').into())
            })
        };
        let half = number(&format!("{value:.*e}", places + 20)).filter(|digits| digits % 10 == 5);
        half.is_some_and(|half| number(&(half / 10 + 1).to_string()) == number(text))
    }
}
