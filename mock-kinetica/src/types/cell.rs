//! One value on its way into or out of a table.

use std::fmt;

use apache_avro::types::Value;

use super::{Kind, decimal, temporal};

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Cell {
    Null,
    /// Any signed integer, or a boolean as 0 or 1.
    Int(i64),
    ULong(u64),
    Float(f32),
    Double(f64),
    /// The unscaled value and the scale.
    Decimal(i128, u8),
    /// Days since 1970.
    Date(i32),
    /// Milliseconds since midnight.
    Time(i32),
    /// Milliseconds since 1970.
    Instant(i64),
    Text(String),
    Bytes(Vec<u8>),
}

impl Cell {
    /// A numeric literal, kept exact wherever it has no exponent.
    pub fn from_number(text: &str) -> Option<Self> {
        if let Ok(integer) = text.parse() {
            return Some(Self::Int(integer));
        }
        let exact = decimal::parse(text).map(|(unscaled, scale)| Self::Decimal(unscaled, scale));
        exact.or_else(|| {
            text.parse()
                .ok()
                .filter(|n: &f64| n.is_finite())
                .map(Self::Double)
        })
    }

    /// A value of one of the base types, or null.
    pub fn from_wire(value: Value) -> Self {
        match value {
            Value::Union(_, inner) => Self::from_wire(*inner),
            Value::Int(value) => Self::Int(value.into()),
            Value::Long(value) => Self::Int(value),
            Value::Float(value) => Self::Float(value),
            Value::Double(value) => Self::Double(value),
            Value::String(text) => Self::Text(text),
            Value::Bytes(bytes) => Self::Bytes(bytes),
            _ => Self::Null,
        }
    }

    /// A stored value in the base type of its column.
    pub fn into_wire(self, kind: Kind) -> Value {
        match self {
            Self::Null => Value::Null,
            Self::Int(value) if kind == Kind::Long => Value::Long(value),
            Self::Int(value) => Value::Int(value as i32),
            Self::Instant(ms) if kind == Kind::Timestamp => Value::Long(ms),
            Self::Float(value) => Value::Float(value),
            Self::Double(value) => Value::Double(value),
            Self::Text(text) => Value::String(text),
            Self::Bytes(bytes) => Value::Bytes(bytes),
            other => Value::String(other.to_string()),
        }
    }
}

/// The canonical text of the value.
impl fmt::Display for Cell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Null => f.write_str("null"),
            Self::Int(value) => value.fmt(f),
            Self::ULong(value) => value.fmt(f),
            Self::Float(value) => value.fmt(f),
            Self::Double(value) => value.fmt(f),
            Self::Decimal(unscaled, scale) => f.write_str(&decimal::format(*unscaled, *scale)),
            Self::Date(days) => temporal::write_date(f, i64::from(*days) * temporal::DAY_MS),
            Self::Time(ms) => temporal::write_time(f, (*ms).into()),
            Self::Instant(ms) => {
                temporal::write_date(f, *ms)?;
                f.write_str(" ")?;
                temporal::write_time(f, *ms)
            }
            Self::Text(text) => f.write_str(text),
            Self::Bytes(bytes) => write!(f, "<{} bytes>", bytes.len()),
        }
    }
}
