//! Values as text, in forms that read back as the same values.

use std::fmt::Write;

use arrow_array::cast::AsArray;
use arrow_array::types::{
    ArrowPrimitiveType, Float16Type, Float32Type, Float64Type, TimestampMicrosecondType,
    TimestampMillisecondType, TimestampNanosecondType, TimestampSecondType,
};
use arrow_array::{Array, ArrayAccessor, downcast_integer_array};
use arrow_buffer::{ArrowNativeType, NullBuffer};
use arrow_cast::display::{ArrayFormatter, FormatOptions};
use arrow_schema::{DataType, Field, TimeUnit};
use chrono::DateTime;

use super::output::BinaryText;
use super::unencodable;
use crate::{Error, ErrorKind, Result};

/// What a column's text is like, which decides its quotes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Shape {
    /// Integers, decimals and booleans.
    Literal,
    /// As those, but JSON has no literal for NaN or an infinity.
    Float,
    /// Dates, times and bytes.
    Token,
    /// Anything that a user may have typed.
    Text,
    /// Nested values.
    Json,
}

type Print<'a> = Box<dyn Fn(usize, &mut String) -> Result<()> + 'a>;

enum Values<'a> {
    Stored(Box<dyn Fn(usize) -> &'a str + 'a>),
    Printed(Print<'a>),
}

/// One column of a batch.
pub(super) struct Cells<'a> {
    pub shape: Shape,
    nulls: Option<NullBuffer>,
    values: Values<'a>,
}

impl<'a> Cells<'a> {
    pub fn new(field: &'a Field, array: &'a dyn Array, binary_text: BinaryText) -> Result<Self> {
        use DataType as D;
        let (shape, values) = match array.data_type() {
            D::Utf8 => stored(array.as_string::<i32>()),
            D::LargeUtf8 => stored(array.as_string::<i64>()),
            D::Utf8View => stored(array.as_string_view()),
            _ => {
                let (shape, print) = printer(field, array, binary_text)?;
                (shape, Values::Printed(print))
            }
        };
        Ok(Self {
            shape,
            nulls: array.logical_nulls(),
            values,
        })
    }

    /// `None` for a null. The text may be built in `buffer`.
    pub fn text<'b>(&'b self, row: usize, buffer: &'b mut String) -> Result<Option<&'b str>> {
        if self.nulls.as_ref().is_some_and(|nulls| nulls.is_null(row)) {
            return Ok(None);
        }
        Ok(Some(match &self.values {
            Values::Stored(value) => value(row),
            Values::Printed(print) => {
                buffer.clear();
                print(row, buffer)?;
                buffer
            }
        }))
    }

    pub fn push_json(&self, row: usize, buffer: &mut String, out: &mut String) -> Result<()> {
        match (self.text(row, buffer)?, self.shape) {
            (None, _) => out.push_str("null"),
            (Some(text), Shape::Literal | Shape::Json) => out.push_str(text),
            (Some(text), Shape::Float) if text.ends_with(|c: char| c.is_ascii_digit()) => {
                out.push_str(text);
            }
            (Some(text), _) => push_json_string(text, out),
        }
        Ok(())
    }
}

pub(super) fn push_json_string(text: &str, out: &mut String) {
    if text.bytes().any(|b| b < b' ' || b == b'"' || b == b'\\') {
        out.push_str(&serde_json::Value::from(text).to_string());
    } else {
        out.extend(["\"", text, "\""]);
    }
}

fn stored<'a>(array: impl ArrayAccessor<Item = &'a str> + 'a) -> (Shape, Values<'a>) {
    let value = Box::new(move |row| array.value(row));
    (Shape::Text, Values::Stored(value))
}

fn infallible<'a>(print: impl Fn(usize, &mut String) + 'a) -> Print<'a> {
    Box::new(move |row, out| {
        print(row, out);
        Ok(())
    })
}

fn printer<'a>(
    field: &'a Field,
    array: &'a dyn Array,
    binary_text: BinaryText,
) -> Result<(Shape, Print<'a>)> {
    use {DataType as D, TimeUnit as U};
    let child = |field: &'a Field, values: &'a dyn Array| Cells::new(field, values, binary_text);
    Ok(match array.data_type() {
        D::Float16 => floats::<Float16Type, f32>(array),
        D::Float32 => floats::<Float32Type, f32>(array),
        D::Float64 => floats::<Float64Type, f64>(array),
        D::Binary => bytes(field, array.as_binary::<i32>(), binary_text),
        D::LargeBinary => bytes(field, array.as_binary::<i64>(), binary_text),
        D::BinaryView => bytes(field, array.as_binary_view(), binary_text),
        D::FixedSizeBinary(16) => uuids(array),
        D::FixedSizeBinary(_) => bytes(field, array.as_fixed_size_binary(), binary_text),
        D::Timestamp(U::Second, _) => moments::<TimestampSecondType>(field, array, 1),
        D::Timestamp(U::Millisecond, _) => moments::<TimestampMillisecondType>(field, array, 1000),
        D::Timestamp(U::Microsecond, _) => {
            moments::<TimestampMicrosecondType>(field, array, 1_000_000)
        }
        D::Timestamp(U::Nanosecond, _) => {
            moments::<TimestampNanosecondType>(field, array, 1_000_000_000)
        }
        D::List(item) => {
            let list = array.as_list::<i32>();
            lists(child(item, list.values())?, between(list.value_offsets()))
        }
        D::LargeList(item) => {
            let list = array.as_list::<i64>();
            lists(child(item, list.values())?, between(list.value_offsets()))
        }
        D::FixedSizeList(item, length) => {
            let (items, length) = (array.as_fixed_size_list().values(), length.as_usize());
            lists(child(item, items)?, move |row| {
                row * length..(row + 1) * length
            })
        }
        D::Struct(fields) => {
            let members = fields.iter().zip(array.as_struct().columns());
            let members = members.map(|(field, values)| Ok((field.name(), child(field, values)?)));
            structs(members.collect::<Result<_>>()?)
        }
        D::Map(entries, _) => {
            let map = array.as_map();
            let (keys, values) = (child(entries, map.keys())?, child(entries, map.values())?);
            maps(keys, values, between(map.value_offsets()))
        }
        D::Dictionary(..) if !array.as_any_dictionary().values().is_empty() => {
            let dictionary = array.as_any_dictionary();
            let (values, keys) = (
                child(field, dictionary.values())?,
                dictionary.normalized_keys(),
            );
            let shape = values.shape;
            let print = move |row: usize, out: &mut String| {
                out.push_str(
                    values
                        .text(keys[row], &mut String::new())?
                        .unwrap_or_default(),
                );
                Ok(())
            };
            (shape, Box::new(print))
        }
        _ => downcast_integer_array!(
            array => (Shape::Literal, infallible(move |row, out| {
                out.push_str(itoa::Buffer::new().format(array.value(row)));
            })),
            _ => as_arrow_prints(array)?,
        ),
    })
}

fn as_arrow_prints(array: &dyn Array) -> Result<(Shape, Print<'_>)> {
    let shape = match array.data_type() {
        data_type if data_type.is_numeric() || data_type == &DataType::Boolean => Shape::Literal,
        data_type if data_type.is_temporal() => Shape::Token,
        _ => Shape::Text,
    };
    let formatter = ArrayFormatter::try_new(array, &FormatOptions::new()).map_err(unencodable)?;
    let print = move |row, out: &mut String| formatter.value(row).write(out).map_err(unencodable);
    Ok((shape, Box::new(print)))
}

/// The shortest digits that give the same float back.
fn floats<T, F>(array: &dyn Array) -> (Shape, Print<'_>)
where
    T: ArrowPrimitiveType<Native: Into<F>>,
    F: Into<f64> + Copy + std::fmt::Debug,
{
    let values = array.as_primitive::<T>();
    let print = move |row, out: &mut String| {
        let value: F = values.value(row).into();
        match value.into() {
            f64::INFINITY => out.push_str("Infinity"),
            f64::NEG_INFINITY => out.push_str("-Infinity"),
            _ => write!(out, "{value:?}").unwrap_or_default(),
        }
    };
    (Shape::Float, infallible(print))
}

fn bytes<'a>(
    field: &'a Field,
    array: impl ArrayAccessor<Item = &'a [u8]> + 'a,
    binary_text: BinaryText,
) -> (Shape, Print<'a>) {
    let print = move |row, out: &mut String| match binary_text(field, array.value(row)) {
        Some(text) => out.push_str(&text),
        None => out.extend(["\\x", &hex::encode(array.value(row))]),
    };
    (Shape::Token, infallible(print))
}

fn uuids(array: &dyn Array) -> (Shape, Print<'_>) {
    let values = array.as_fixed_size_binary();
    let print = move |row, out: &mut String| {
        for (at, digit) in hex::encode(values.value(row)).char_indices() {
            if matches!(at, 8 | 12 | 16 | 20) {
                out.push('-');
            }
            out.push(digit);
        }
    };
    (Shape::Token, infallible(print))
}

/// An instant is printed in UTC, whatever its column's zone.
fn moments<'a, T: ArrowPrimitiveType<Native = i64>>(
    field: &'a Field,
    array: &'a dyn Array,
    per_second: i64,
) -> (Shape, Print<'a>) {
    let values = array.as_primitive::<T>();
    let is_instant = matches!(array.data_type(), DataType::Timestamp(_, Some(_)));
    let print = move |row, out: &mut String| {
        let ticks = values.value(row);
        let nanoseconds = ticks.rem_euclid(per_second) * (1_000_000_000 / per_second);
        let moment = DateTime::from_timestamp(ticks.div_euclid(per_second), nanoseconds as u32);
        let moment = moment.ok_or_else(|| {
            let message = format!(
                "in column {:?}, the timestamp {ticks} has no date",
                field.name()
            );
            Error::new(ErrorKind::Unsupported, message)
        })?;
        let printed = match is_instant {
            true => write!(out, "{moment:?}"),
            false => write!(out, "{}", moment.naive_utc()),
        };
        printed.map_err(unencodable)
    };
    (Shape::Token, Box::new(print))
}

fn between<O: ArrowNativeType>(offsets: &[O]) -> impl Fn(usize) -> std::ops::Range<usize> + '_ {
    |row| offsets[row].as_usize()..offsets[row + 1].as_usize()
}

/// Prints `items` with commas between them, inside `brackets`.
fn enclose<I>(
    [open, close]: [char; 2],
    items: impl IntoIterator<Item = I>,
    out: &mut String,
    mut print: impl FnMut(I, &mut String, &mut String) -> Result<()>,
) -> Result<()> {
    let mut buffer = String::new();
    out.push(open);
    for (at, item) in items.into_iter().enumerate() {
        if at > 0 {
            out.push(',');
        }
        print(item, &mut buffer, out)?;
    }
    out.push(close);
    Ok(())
}

fn lists<'a>(
    items: Cells<'a>,
    range: impl Fn(usize) -> std::ops::Range<usize> + 'a,
) -> (Shape, Print<'a>) {
    let print = move |row, out: &mut String| {
        enclose(['[', ']'], range(row), out, |at, buffer, out| {
            items.push_json(at, buffer, out)
        })
    };
    (Shape::Json, Box::new(print))
}

fn structs<'a>(members: Vec<(&'a String, Cells<'a>)>) -> (Shape, Print<'a>) {
    let print = move |row, out: &mut String| {
        enclose(['{', '}'], &members, out, |(name, values), buffer, out| {
            push_json_string(name, out);
            out.push(':');
            values.push_json(row, buffer, out)
        })
    };
    (Shape::Json, Box::new(print))
}

fn maps<'a>(
    keys: Cells<'a>,
    values: Cells<'a>,
    range: impl Fn(usize) -> std::ops::Range<usize> + 'a,
) -> (Shape, Print<'a>) {
    let print = move |row, out: &mut String| {
        enclose(['{', '}'], range(row), out, |at, buffer, out| {
            push_json_string(keys.text(at, buffer)?.unwrap_or_default(), out);
            out.push(':');
            values.push_json(at, buffer, out)
        })
    };
    (Shape::Json, Box::new(print))
}
