//! Constants, typed and escaped.

use chrono::{DateTime, Datelike, NaiveDateTime};
use datafusion::common::ScalarValue;
use kinetica_schema::quote_literal;

use super::value::{Bounds, Kind, Value};

const DAY_MS: i64 = 86_400_000;

/// An integer or a double, for arithmetic.
pub(super) fn number(scalar: &ScalarValue) -> Option<Value> {
    if !scalar.data_type().is_integer() {
        return Some(Value::new(double(scalar)?, Kind::Double));
    }
    let number = integer(scalar)?;
    let kind = Kind::Integer(Bounds(number, number));
    Some(Value::new(number.to_string(), kind))
}

/// The constant as a value of `kind`, if it is one exactly. The server might round or cut any other.
pub(super) fn of_kind(scalar: &ScalarValue, kind: Kind) -> Option<String> {
    match (kind, scalar) {
        (Kind::Boolean, ScalarValue::Boolean(truth)) => Some(u8::from((*truth)?).to_string()),
        (Kind::Integer(_), _) => Some(integer(scalar)?.to_string()),
        (Kind::Unsigned, _) => Some(integer(scalar).filter(|n| *n >= 0)?.to_string()),
        (Kind::Double, _) => double(scalar),
        (Kind::Decimal { precision, scale }, _) => decimal(scalar, precision, scale),
        (Kind::Char(bytes), _) => text(scalar.try_as_str()??, bytes.into()),
        (Kind::Text, _) => text(scalar.try_as_str()??, usize::MAX),
        (Kind::Date, ScalarValue::Date32(days)) => {
            let date = wall_clock(i64::from((*days)?) * DAY_MS)?.date();
            Some(format!("DATE '{date}'"))
        }
        (Kind::Time, ScalarValue::Time32Millisecond(Some(ms @ 0..86_400_000))) => {
            let time = wall_clock(i64::from(*ms))?.format("%H:%M:%S%.3f");
            Some(format!("TIME '{time}'"))
        }
        (Kind::DateTime | Kind::Timestamp, ScalarValue::TimestampMillisecond(ms, _)) => {
            let time = wall_clock((*ms)?)?.format("%Y-%m-%d %H:%M:%S%.3f");
            Some(format!("TIMESTAMP '{time}'"))
        }
        _ => None,
    }
}

/// An exact number, counted in units of `10^-scale`, if it is a whole number of them.
fn units(scalar: &ScalarValue, scale: u8) -> Option<i128> {
    let (digits, own_scale) = match *scalar {
        ScalarValue::Int8(n) => (n?.into(), 0),
        ScalarValue::Int16(n) => (n?.into(), 0),
        ScalarValue::Int32(n) => (n?.into(), 0),
        ScalarValue::Int64(n) => (n?.into(), 0),
        ScalarValue::UInt8(n) => (n?.into(), 0),
        ScalarValue::UInt16(n) => (n?.into(), 0),
        ScalarValue::UInt32(n) => (n?.into(), 0),
        ScalarValue::UInt64(n) => (n?.into(), 0),
        ScalarValue::Decimal128(n, _, scale) => (n?, scale),
        _ => return None,
    };
    let shift = i32::from(scale) - i32::from(own_scale);
    let factor = 10_i128.checked_pow(shift.unsigned_abs())?;
    match shift >= 0 {
        true => digits.checked_mul(factor),
        false => (digits % factor == 0).then(|| digits / factor),
    }
}

/// The digits are read before the sign, so they must fit 64 bits without it.
pub(super) fn integer(scalar: &ScalarValue) -> Option<i128> {
    units(scalar, 0).filter(|n| n.unsigned_abs() <= i64::MAX as u128)
}

/// The exponent makes it a double, where `0.1` would be a decimal.
fn double(scalar: &ScalarValue) -> Option<String> {
    let number = match *scalar {
        ScalarValue::Float32(number) => f64::from(number?),
        ScalarValue::Float64(number) => number?,
        _ => return None,
    };
    let is_plain = number.is_normal() || number.to_bits() == 0;
    is_plain.then(|| format!("{number:E}"))
}

fn decimal(scalar: &ScalarValue, precision: u8, scale: u8) -> Option<String> {
    let units = units(scalar, scale)?;
    let places = usize::from(scale);
    if units.unsigned_abs() >= 10_u128.checked_pow(precision.into())? {
        return None;
    }
    let mut digits = format!("{:01$}", units.unsigned_abs(), places + 1);
    if places > 0 {
        digits.insert(digits.len() - places, '.');
    }
    let sign = if units < 0 { "-" } else { "" };
    Some(format!(
        "CAST('{sign}{digits}' AS DECIMAL({precision}, {scale}))"
    ))
}

/// The manual does not say whether a backslash escapes, or whether trailing spaces count.
/// And it lets a hint stand anywhere in a statement.
pub(super) fn text(text: &str, max_bytes: usize) -> Option<String> {
    let is_plain = text.len() <= max_bytes
        && !text.ends_with(' ')
        && !text.contains(|c: char| c == '\\' || c.is_control())
        && !text.to_ascii_uppercase().contains("KI_HINT");
    is_plain.then(|| quote_literal(text))
}

fn wall_clock(epoch_ms: i64) -> Option<NaiveDateTime> {
    let time = DateTime::from_timestamp_millis(epoch_ms)?.naive_utc();
    (1000..=2900).contains(&time.year()).then_some(time)
}
