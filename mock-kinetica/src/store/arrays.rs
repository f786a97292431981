//! Cells to Arrow arrays and back.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{
    Date32Type, Decimal128Type, Float32Type, Float64Type, Int8Type, Int16Type, Int32Type,
    Int64Type, Time32MillisecondType, TimestampMillisecondType, UInt64Type,
};
use arrow_array::{
    Array, ArrayRef, ArrowPrimitiveType, BinaryArray, BooleanArray, PrimitiveArray, StringArray,
};
use arrow_schema::DataType;

use crate::error::{Result, refuse};
use crate::types::{Cell, Kind};

/// Maps the cells of one variant to values, and the others, which are nulls, to `None`.
macro_rules! values {
    ($cells:expr, $variant:pat => $value:expr) => {
        $cells.iter().map(|cell| match cell {
            $variant => Some($value),
            _ => None,
        })
    };
}

/// Stores cells that a column of this kind has admitted.
pub(crate) fn to_array(kind: Kind, cells: &[Cell]) -> ArrayRef {
    let mut array: ArrayRef = match kind.stored_as() {
        DataType::Boolean => Arc::new(BooleanArray::from_iter(
            values!(cells, Cell::Int(n) => *n != 0),
        )),
        DataType::Int8 => primitive::<Int8Type>(kind, values!(cells, Cell::Int(n) => *n as i8)),
        DataType::Int16 => primitive::<Int16Type>(kind, values!(cells, Cell::Int(n) => *n as i16)),
        DataType::Int32 => primitive::<Int32Type>(kind, values!(cells, Cell::Int(n) => *n as i32)),
        DataType::Int64 => primitive::<Int64Type>(kind, values!(cells, Cell::Int(n) => *n)),
        DataType::UInt64 => primitive::<UInt64Type>(kind, values!(cells, Cell::ULong(n) => *n)),
        DataType::Float32 => primitive::<Float32Type>(kind, values!(cells, Cell::Float(n) => *n)),
        DataType::Float64 => primitive::<Float64Type>(kind, values!(cells, Cell::Double(n) => *n)),
        DataType::Date32 => primitive::<Date32Type>(kind, values!(cells, Cell::Date(n) => *n)),
        DataType::Time32(_) => {
            primitive::<Time32MillisecondType>(kind, values!(cells, Cell::Time(n) => *n))
        }
        DataType::Timestamp(..) => {
            primitive::<TimestampMillisecondType>(kind, values!(cells, Cell::Instant(n) => *n))
        }
        DataType::Decimal128(..) => {
            primitive::<Decimal128Type>(kind, values!(cells, Cell::Decimal(n, _) => *n))
        }
        DataType::Binary => Arc::new(BinaryArray::from_iter(values!(cells, Cell::Bytes(b) => b))),
        _ => Arc::new(StringArray::from_iter(
            values!(cells, Cell::Text(text) => text),
        )),
    };
    array.shrink_to_fit();
    array
}

fn primitive<T: ArrowPrimitiveType>(
    kind: Kind,
    values: impl Iterator<Item = Option<T::Native>>,
) -> ArrayRef {
    Arc::new(PrimitiveArray::<T>::from_iter(values).with_data_type(kind.stored_as()))
}

/// The cells of a stored array.
pub(crate) fn to_cells(array: &dyn Array) -> Result<Vec<Cell>> {
    Ok(match array.data_type() {
        DataType::Boolean => cells(array.as_boolean(), |value| Cell::Int(value.into())),
        DataType::Int8 => cells(array.as_primitive::<Int8Type>(), |n| Cell::Int(n.into())),
        DataType::Int16 => cells(array.as_primitive::<Int16Type>(), |n| Cell::Int(n.into())),
        DataType::Int32 => cells(array.as_primitive::<Int32Type>(), |n| Cell::Int(n.into())),
        DataType::Int64 => cells(array.as_primitive::<Int64Type>(), Cell::Int),
        DataType::UInt64 => cells(array.as_primitive::<UInt64Type>(), Cell::ULong),
        DataType::Float32 => cells(array.as_primitive::<Float32Type>(), Cell::Float),
        DataType::Float64 => cells(array.as_primitive::<Float64Type>(), Cell::Double),
        DataType::Date32 => cells(array.as_primitive::<Date32Type>(), Cell::Date),
        DataType::Time32(_) => cells(array.as_primitive::<Time32MillisecondType>(), Cell::Time),
        DataType::Timestamp(..) => cells(
            array.as_primitive::<TimestampMillisecondType>(),
            Cell::Instant,
        ),
        DataType::Decimal128(_, scale) => cells(array.as_primitive::<Decimal128Type>(), |n| {
            Cell::Decimal(n, *scale as u8)
        }),
        DataType::Binary => cells(array.as_binary::<i32>(), |bytes| {
            Cell::Bytes(bytes.to_vec())
        }),
        DataType::Utf8 => cells(array.as_string::<i32>(), |text| Cell::Text(text.to_owned())),
        other => refuse!("No column type is stored as {other}"),
    })
}

fn cells<T>(values: impl IntoIterator<Item = Option<T>>, cell: impl Fn(T) -> Cell) -> Vec<Cell> {
    values
        .into_iter()
        .map(|value| value.map_or(Cell::Null, &cell))
        .collect()
}
