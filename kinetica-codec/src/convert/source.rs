//! Reads any Arrow array a value at a time, for the conversions that have no faster way.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{
    ArrowPrimitiveType, Date32Type, Date64Type, Decimal32Type, Decimal64Type, Decimal128Type,
    Decimal256Type, Float16Type, Float32Type, Float64Type, Time32MillisecondType, Time32SecondType,
    Time64MicrosecondType, Time64NanosecondType, TimestampMicrosecondType,
    TimestampMillisecondType, TimestampNanosecondType, TimestampSecondType,
};
use arrow_array::{Array, ArrayRef, downcast_integer_array};
use arrow_buffer::i256;
use arrow_schema::{DataType, Field, TimeUnit};
use kinetica_schema::ColumnType;

use super::json;
use crate::calendar::Millis;
use crate::{Error, Result};

/// What an input column's values mean, whatever their layout.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Null,
    Boolean,
    Integer,
    Fractional,
    Text,
    Bytes,
    Uuid,
    Geometry,
    Date,
    Time,
    WallClock,
    Instant,
    Nested,
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Value<'a> {
    Boolean(bool),
    Integer(i128),
    F32(f32),
    F64(f64),
    Decimal(i256, i8),
    Text(&'a str),
    Bytes(&'a [u8]),
    Uuid(&'a [u8]),
    Geometry(&'a [u8]),
    Date(i32),
    Time(Millis),
    WallClock(Millis),
    Instant(Millis),
}

impl Kind {
    pub fn of(field: &Field) -> Option<Self> {
        let declared = ColumnType::declared_by(field).ok().flatten();
        Some(match (Self::of_type(field.data_type())?, declared) {
            (Self::Bytes, Some(ColumnType::Wkt | ColumnType::Wkb)) => Self::Geometry,
            (Self::Uuid, Some(ColumnType::Bytes)) => Self::Bytes,
            (kind, _) => kind,
        })
    }

    fn of_type(data_type: &DataType) -> Option<Self> {
        use DataType as D;
        Some(match data_type {
            D::Null => Self::Null,
            D::Boolean => Self::Boolean,
            D::FixedSizeBinary(16) => Self::Uuid,
            D::Binary | D::LargeBinary | D::BinaryView | D::FixedSizeBinary(_) => Self::Bytes,
            D::Date32 | D::Date64 => Self::Date,
            D::Time32(_) | D::Time64(_) => Self::Time,
            D::Timestamp(_, None) => Self::WallClock,
            D::Timestamp(_, Some(_)) => Self::Instant,
            D::Dictionary(_, values) => Self::of_type(values)?,
            D::RunEndEncoded(_, values) => Self::of_type(values.data_type())?,
            _ if data_type.is_integer() => Self::Integer,
            _ if data_type.is_numeric() => Self::Fractional,
            _ if data_type.is_string() => Self::Text,
            _ if json::can_print(data_type) => Self::Nested,
            _ => return None,
        })
    }

    /// Whether some value of this kind can be stored in a column of type `ty`.
    pub fn fits(self, ty: ColumnType) -> bool {
        use ColumnType as T;
        let number = ty.integer_range().is_some()
            || ty.decimal_range().is_some()
            || matches!(ty, T::Float | T::Double);
        let moment = matches!(ty, T::Date | T::DateTime | T::Timestamp);
        match self {
            _ if matches!(ty, T::String | T::Char(_)) => true,
            Self::Null | Self::Text => true,
            Self::Boolean | Self::Fractional => number || ty == T::Json,
            Self::Integer => number || moment || ty == T::Json,
            Self::Bytes | Self::Uuid => {
                matches!(ty, T::Bytes | T::Uuid | T::Wkt | T::Wkb | T::Vector(_))
            }
            Self::Geometry => matches!(ty, T::Bytes | T::Wkt | T::Wkb),
            Self::Date | Self::WallClock | Self::Instant => moment || ty == T::Long,
            Self::Time => ty == T::Time,
            Self::Nested => matches!(ty, T::Json | T::Array { .. } | T::Vector(_)),
        }
    }
}

/// An input array with no dictionary or run encoding.
pub(crate) struct Source {
    pub array: ArrayRef,
    pub kind: Kind,
}

type Reader<'a> = Box<dyn Fn(usize) -> Value<'a> + 'a>;

impl Source {
    pub fn new(array: &ArrayRef, kind: Kind) -> Result<Self> {
        let unpacked = match array.data_type() {
            DataType::Dictionary(..) => {
                let dictionary = array.as_any_dictionary();
                arrow_select::take::take(dictionary.values(), dictionary.keys(), None)
            }
            DataType::RunEndEncoded(_, values) => arrow_cast::cast(array, values.data_type()),
            _ => {
                return Ok(Self {
                    array: Arc::clone(array),
                    kind,
                });
            }
        };
        Self::new(&unpacked.map_err(Error::batch)?, kind)
    }

    /// Nested values as JSON text; others as they are.
    pub fn flat(self) -> Result<Self> {
        match self.kind {
            Kind::Nested => Ok(Self {
                array: json::print(&self.array)?,
                ..self
            }),
            _ => Ok(self),
        }
    }

    /// Gives the value of a row that is not null.
    pub fn reader(&self) -> Result<Reader<'_>> {
        use {DataType as D, TimeUnit as U};
        let array = self.array.as_ref();
        let bytes = match self.kind {
            Kind::Uuid => Value::Uuid,
            Kind::Geometry => Value::Geometry,
            _ => Value::Bytes,
        };
        let moment = if self.kind == Kind::Instant {
            Value::Instant
        } else {
            Value::WallClock
        };
        macro_rules! read {
            ($typed:expr, $wrap:expr) => {{
                let (typed, wrap) = ($typed, $wrap);
                Box::new(move |row| wrap(typed.value(row)))
            }};
        }
        Ok(match *array.data_type() {
            D::Boolean => read!(array.as_boolean(), Value::Boolean),
            D::Float16 => read!(array.as_primitive::<Float16Type>(), |v| Value::F32(
                f32::from(v)
            )),
            D::Float32 => read!(array.as_primitive::<Float32Type>(), Value::F32),
            D::Float64 => read!(array.as_primitive::<Float64Type>(), Value::F64),
            D::Decimal32(_, s) => read!(array.as_primitive::<Decimal32Type>(), move |v| decimal(
                v, s
            )),
            D::Decimal64(_, s) => read!(array.as_primitive::<Decimal64Type>(), move |v| decimal(
                v, s
            )),
            D::Decimal128(_, s) => read!(array.as_primitive::<Decimal128Type>(), move |v| decimal(
                v, s
            )),
            D::Decimal256(_, s) => read!(array.as_primitive::<Decimal256Type>(), move |v| {
                Value::Decimal(v, s)
            }),
            D::Utf8 => read!(array.as_string::<i32>(), Value::Text),
            D::LargeUtf8 => read!(array.as_string::<i64>(), Value::Text),
            D::Utf8View => read!(array.as_string_view(), Value::Text),
            D::Binary => read!(array.as_binary::<i32>(), bytes),
            D::LargeBinary => read!(array.as_binary::<i64>(), bytes),
            D::BinaryView => read!(array.as_binary_view(), bytes),
            D::FixedSizeBinary(_) => read!(array.as_fixed_size_binary(), bytes),
            D::Date32 => read!(array.as_primitive::<Date32Type>(), Value::Date),
            D::Date64 => times::<Date64Type>(array, U::Millisecond, Value::WallClock),
            D::Time32(unit @ U::Second) => times::<Time32SecondType>(array, unit, Value::Time),
            D::Time32(unit @ U::Millisecond) => {
                times::<Time32MillisecondType>(array, unit, Value::Time)
            }
            D::Time64(unit @ U::Microsecond) => {
                times::<Time64MicrosecondType>(array, unit, Value::Time)
            }
            D::Time64(unit @ U::Nanosecond) => {
                times::<Time64NanosecondType>(array, unit, Value::Time)
            }
            D::Timestamp(unit @ U::Second, _) => times::<TimestampSecondType>(array, unit, moment),
            D::Timestamp(unit @ U::Millisecond, _) => {
                times::<TimestampMillisecondType>(array, unit, moment)
            }
            D::Timestamp(unit @ U::Microsecond, _) => {
                times::<TimestampMicrosecondType>(array, unit, moment)
            }
            D::Timestamp(unit @ U::Nanosecond, _) => {
                times::<TimestampNanosecondType>(array, unit, moment)
            }
            _ => downcast_integer_array!(
                array => read!(array, |v| Value::Integer(i128::from(v))),
                other => return Err(Error::batch(format!("{other} values cannot be read"))),
            ),
        })
    }
}

fn decimal(value: impl Into<i128>, scale: i8) -> Value<'static> {
    Value::Decimal(i256::from_i128(value.into()), scale)
}

fn times<'a, T: ArrowPrimitiveType<Native: Into<i64>>>(
    array: &'a dyn Array,
    unit: TimeUnit,
    wrap: fn(Millis) -> Value<'a>,
) -> Reader<'a> {
    let values = array.as_primitive::<T>().values();
    let cut = |ticks: i64, per_ms: i64| Millis {
        ms: ticks.div_euclid(per_ms),
        was_cut: ticks % per_ms != 0,
    };
    Box::new(move |row| {
        let ticks: i64 = values[row].into();
        wrap(match unit {
            // A saturated value is out of every column's range.
            TimeUnit::Second => Millis::exact(ticks.saturating_mul(1000)),
            TimeUnit::Millisecond => Millis::exact(ticks),
            TimeUnit::Microsecond => cut(ticks, 1000),
            TimeUnit::Nanosecond => cut(ticks, 1_000_000),
        })
    })
}
