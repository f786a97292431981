//! From a column's base values to its Arrow type.

use std::sync::Arc;

use arrow_array::builder::{BinaryBuilder, FixedSizeBinaryBuilder};
use arrow_array::cast::AsArray;
use arrow_array::types::{
    ArrowPrimitiveType, Date32Type, Decimal128Type, Int8Type, Int16Type, Int32Type, Int64Type,
    Time32MillisecondType, TimestampMillisecondType, UInt64Type,
};
use arrow_array::{
    Array, ArrayRef, BinaryArray, BooleanArray, FixedSizeListArray, Float32Array, Int32Array,
    StringArray,
};
use arrow_schema::{DataType, Field};
use kinetica_schema::{Column, ColumnType};

use crate::error::{Reason, excerpt};
use crate::text::moment::{Moment, TimeOfDay};
use crate::text::number::{self, OUT_OF_RANGE};
use crate::text::token;
use crate::{Error, Result, Zone, geometry};

/// Null vectors take memory that the reply's length does not account for.
const MAX_VECTOR_FLOATS: usize = 1 << 29;

type Parsed<T> = std::result::Result<T, Reason>;

pub(super) fn refine(base: ArrayRef, column: &Column) -> Result<ArrayRef> {
    use {ColumnType as T, DataType as D};
    let ty = column.column_type();
    let refined = match (ty, base.data_type()) {
        (_, given) if *given == ty.arrow_type() => return Ok(base),
        (T::Boolean, D::Int32) => booleans(base.as_primitive()),
        (T::Int8, D::Int32) => narrowed::<Int8Type>(base.as_primitive()),
        (T::Int16, D::Int32) => narrowed::<Int16Type>(base.as_primitive()),
        (T::Timestamp, D::Int64) => {
            let moments = base
                .as_primitive::<Int64Type>()
                .reinterpret_cast::<TimestampMillisecondType>();
            Ok(Arc::new(moments.with_data_type(ty.arrow_type())) as ArrayRef)
        }
        (T::Date, D::Utf8) => parsed::<Date32Type>(base.as_string(), ty, |text| {
            Ok(Moment::parse(text, None)?.days)
        }),
        (T::Time, D::Utf8) => parsed::<Time32MillisecondType>(base.as_string(), ty, |text| {
            Ok(TimeOfDay::parse(text)?.clock.ms as i32)
        }),
        (T::DateTime, D::Utf8) => {
            parsed::<TimestampMillisecondType>(base.as_string(), ty, |text| {
                Ok(Moment::parse(text, None)?.wall_clock(Zone::default())?.ms)
            })
        }
        (T::ULong, D::Utf8) => parsed::<UInt64Type>(base.as_string(), ty, |text| {
            text.parse().map_err(|_| "is not an unsigned integer")
        }),
        (T::Decimal { .. } | T::FixedDecimal, D::Utf8) => {
            let (scale, range) = ty.decimal_range().unwrap_or((0, 0..=0));
            parsed::<Decimal128Type>(base.as_string(), ty, |text| {
                Some(number::scaled(text, None, scale)?)
                    .filter(|value| range.contains(value))
                    .ok_or(OUT_OF_RANGE)
            })
        }
        (T::Uuid, D::Utf8) => uuids(base.as_string()),
        (T::Wkt | T::Wkb, D::Utf8) => geometries(base.as_string()),
        (T::Vector(length), D::Binary) => vectors(base.as_binary(), length),
        (_, given) => return Err(changed_type(column, given)),
    };
    refined.map_err(|cause| {
        Error::Malformed(format!(
            "in column {:?} of type {ty}, {cause}",
            column.name()
        ))
    })
}

pub(super) fn changed_type(column: &Column, given: &DataType) -> Error {
    Error::ColumnsChanged(format!(
        "column {:?} of type {} arrived as {given}",
        column.name(),
        column.column_type()
    ))
}

/// An array, or what is wrong with one of its values.
type Refined = std::result::Result<ArrayRef, String>;

fn fault(text: &str, reason: Reason) -> String {
    format!("{:?} {reason}", excerpt(text))
}

fn booleans(ints: &Int32Array) -> Refined {
    match ints.values().iter().find(|value| !(0..=1).contains(*value)) {
        Some(other) => Err(format!("{other} is neither 0 nor 1")),
        None => Ok(Arc::new(BooleanArray::from_unary(ints, |value| value == 1))),
    }
}

fn narrowed<T: ArrowPrimitiveType<Native: TryFrom<i32>>>(
    ints: &arrow_array::PrimitiveArray<Int32Type>,
) -> Refined {
    let narrow = |value: i32| {
        value
            .try_into()
            .map_err(|_| format!("{value} {OUT_OF_RANGE}"))
    };
    Ok(Arc::new(ints.try_unary::<_, T, _>(narrow)?))
}

fn parsed<T: ArrowPrimitiveType>(
    texts: &StringArray,
    ty: ColumnType,
    parse: impl Fn(&str) -> Parsed<T::Native>,
) -> Refined {
    let mut values = Vec::with_capacity(texts.len());
    for text in texts {
        values.push(text.map_or(Ok(T::Native::default()), |text| {
            parse(text).map_err(|reason| fault(text, reason))
        })?);
    }
    let array = arrow_array::PrimitiveArray::<T>::new(values.into(), texts.nulls().cloned());
    Ok(Arc::new(array.with_data_type(ty.arrow_type())))
}

fn uuids(texts: &StringArray) -> Refined {
    let mut uuids = FixedSizeBinaryBuilder::with_capacity(texts.len(), 16);
    for text in texts {
        match text {
            Some(text) => {
                let uuid = token::uuid(text).map_err(|reason| fault(text, reason))?;
                uuids
                    .append_value(uuid.to_be_bytes())
                    .map_err(|error| error.to_string())?;
            }
            None => uuids.append_null(),
        }
    }
    Ok(Arc::new(uuids.finish()))
}

fn geometries(texts: &StringArray) -> Refined {
    let (mut geometries, mut binary) = (BinaryBuilder::with_capacity(texts.len(), 0), Vec::new());
    for text in texts {
        binary.clear();
        // A server can hold an empty text for "no geometry", which is empty in binary too.
        if let Some(text) = text.filter(|text| !text.is_empty()) {
            geometry::text_to_binary(text, &mut binary).map_err(|reason| fault(text, reason))?;
        }
        if i32::try_from(geometries.values_slice().len() + binary.len()).is_err() {
            return Err("the page exceeds 2 GiB; ask for smaller pages".into());
        }
        geometries.append_option(text.map(|_| &binary));
    }
    Ok(Arc::new(geometries.finish()))
}

fn vectors(blobs: &BinaryArray, length: u16) -> Refined {
    let floats_each = usize::from(length);
    if let Some(blob) = blobs
        .iter()
        .flatten()
        .find(|blob| blob.len() != floats_each * 4)
    {
        return Err(format!("a value has {} bytes", blob.len()));
    }
    if blobs.len().saturating_mul(floats_each) > MAX_VECTOR_FLOATS {
        return Err("the page exceeds 2 GiB; ask for smaller pages".into());
    }
    let mut floats = Vec::new();
    for blob in blobs {
        match blob {
            Some(blob) => floats.extend(blob.as_chunks().0.iter().copied().map(f32::from_le_bytes)),
            None => floats.resize(floats.len() + floats_each, 0.0),
        }
    }
    let item = Arc::new(Field::new_list_field(DataType::Float32, true));
    let vectors = FixedSizeListArray::try_new(
        item,
        length.into(),
        Arc::new(Float32Array::from(floats)),
        blobs.nulls().cloned(),
    );
    Ok(Arc::new(vectors.map_err(|error| error.to_string())?))
}
