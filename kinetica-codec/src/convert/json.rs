//! Nested values as JSON text.

use std::sync::Arc;

use arrow_array::builder::LargeStringBuilder;
use arrow_array::cast::AsArray;
use arrow_array::types::{Float16Type, Float32Type, Float64Type};
use arrow_array::{Array, ArrayRef, ArrowPrimitiveType, MapArray, new_empty_array};
use arrow_json::writer::{Encoder, EncoderFactory, EncoderOptions, NullableEncoder, make_encoder};
use arrow_schema::{ArrowError, DataType, Field, FieldRef};

use crate::{Error, Result};

pub(super) fn can_print(data_type: &DataType) -> bool {
    data_type.is_nested()
        && !matches!(data_type, DataType::Union(..))
        && print(&new_empty_array(data_type)).is_ok()
}

pub(super) fn print(array: &ArrayRef) -> Result<ArrayRef> {
    let field = Arc::new(Field::new("", array.data_type().clone(), true));
    let options = EncoderOptions::default()
        .with_explicit_nulls(true)
        .with_encoder_factory(Arc::new(Lossless));
    let mut encoder = make_encoder(&field, array, &options).map_err(Error::batch)?;
    let (mut texts, mut text) = (LargeStringBuilder::new(), Vec::new());
    for row in 0..array.len() {
        if encoder.is_null(row) {
            texts.append_null();
        } else {
            text.clear();
            encoder.encode(row, &mut text);
            texts.append_value(std::str::from_utf8(&text).map_err(Error::batch)?);
        }
    }
    Ok(Arc::new(texts.finish()))
}

/// Left to itself the library prints NaN and infinities as null, and refuses map keys that are not text.
#[derive(Debug)]
struct Lossless;

impl EncoderFactory for Lossless {
    fn make_default_encoder<'a>(
        &self,
        field: &'a FieldRef,
        array: &'a dyn Array,
        options: &'a EncoderOptions,
    ) -> std::result::Result<Option<NullableEncoder<'a>>, ArrowError> {
        let encoder: Box<dyn Encoder> = match array.data_type() {
            DataType::Float16 => floats::<Float16Type, f32>(array),
            DataType::Float32 => floats::<Float32Type, f32>(array),
            DataType::Float64 => floats::<Float64Type, f64>(array),
            DataType::Map(..) => maps(field, array.as_map(), options)?,
            _ => return Ok(None),
        };
        Ok(Some(NullableEncoder::new(encoder, array.nulls().cloned())))
    }
}

struct Printer<F>(F);

impl<F: FnMut(usize, &mut Vec<u8>)> Encoder for Printer<F> {
    fn encode(&mut self, row: usize, out: &mut Vec<u8>) {
        (self.0)(row, out);
    }
}

fn floats<T, F>(array: &dyn Array) -> Box<dyn Encoder + '_>
where
    T: ArrowPrimitiveType<Native: Into<F>>,
    F: Into<f64> + Copy + std::fmt::Debug,
{
    let values = array.as_primitive::<T>().values();
    Box::new(Printer(move |row: usize, out: &mut Vec<u8>| {
        let value: F = values[row].into();
        match value.into() {
            f64::INFINITY => out.extend_from_slice(b"\"Infinity\""),
            f64::NEG_INFINITY => out.extend_from_slice(b"\"-Infinity\""),
            wide if wide.is_nan() => out.extend_from_slice(b"\"NaN\""),
            _ => out.extend_from_slice(format!("{value:?}").as_bytes()),
        }
    }))
}

fn maps<'a>(
    field: &'a FieldRef,
    map: &'a MapArray,
    options: &'a EncoderOptions,
) -> std::result::Result<Box<dyn Encoder + 'a>, ArrowError> {
    let mut keys = make_encoder(field, map.keys(), options)?;
    let mut values = make_encoder(field, map.values(), options)?;
    Ok(Box::new(Printer(move |row: usize, out: &mut Vec<u8>| {
        let [first, end] = [row, row + 1].map(|at| map.value_offsets()[at] as usize);
        out.push(b'{');
        for entry in first..end {
            if entry > first {
                out.push(b',');
            }
            let start = out.len();
            keys.encode(entry, out);
            if out.get(start) != Some(&b'"') {
                let key = serde_json::Value::from(String::from_utf8_lossy(&out.split_off(start)));
                out.extend_from_slice(key.to_string().as_bytes());
            }
            out.push(b':');
            if values.is_null(entry) {
                out.extend_from_slice(b"null")
            } else {
                values.encode(entry, out)
            }
        }
        out.push(b'}');
    })))
}
