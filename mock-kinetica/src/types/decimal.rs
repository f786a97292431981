//! Decimal text and scales.

/// Reads plain decimal text as an unscaled value and the scale it was written with.
pub(super) fn parse(text: &str) -> Option<(i128, u8)> {
    let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    if whole.is_empty() && fraction.is_empty() {
        return None;
    }
    let mut unscaled = 0_i128;
    for digit in whole.chars().chain(fraction.chars()) {
        unscaled = unscaled
            .checked_mul(10)?
            .checked_add(digit.to_digit(10)?.into())?;
    }
    let scale = u8::try_from(fraction.len()).ok()?;
    Some((
        if text.starts_with('-') {
            -unscaled
        } else {
            unscaled
        },
        scale,
    ))
}

pub(super) fn format(unscaled: i128, scale: u8) -> String {
    let scale = usize::from(scale);
    let mut text = format!("{:0>1$}", unscaled.unsigned_abs(), scale + 1);
    if scale > 0 {
        text.insert(text.len() - scale, '.');
    }
    if unscaled < 0 {
        text.insert(0, '-');
    }
    text
}

/// Moves a value to another scale, rounding half away from zero, and says whether that was exact.
pub(super) fn rescale(unscaled: i128, from: u8, to: u8) -> Option<(i128, bool)> {
    let factor = 10_i128.checked_pow(from.abs_diff(to).into())?;
    if to >= from {
        return Some((unscaled.checked_mul(factor)?, true));
    }
    let lost = unscaled % factor;
    let carry = if lost.abs() >= factor / 2 {
        lost.signum()
    } else {
        0
    };
    Some((unscaled / factor + carry, lost == 0))
}
