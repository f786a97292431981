//! DataFusion's output in the types that the mock stores.

use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_cast::{CastOptions, cast_with_options};
use arrow_schema::DataType;

use crate::error::{Result, failure, refuse};
use crate::store::{Relation, Rows};
use crate::types::{Column, Kind, Layout};
use crate::version::Version;

/// The Kinetica type of a computed column. DataFusion counts with unsigned integers, so those are
/// `ulong` only where the query has such values to begin with.
pub(super) fn computed_kind(
    data_type: &DataType,
    has_ulong: bool,
    version: Version,
) -> Result<Kind> {
    Ok(match data_type {
        DataType::Boolean if version >= Kind::Boolean.since() => Kind::Boolean,
        DataType::Boolean | DataType::Int8 => Kind::Int8,
        DataType::Int16 | DataType::UInt8 => Kind::Int16,
        DataType::Int32 | DataType::UInt16 => Kind::Int,
        DataType::UInt64 if has_ulong => Kind::ULong,
        DataType::Int64 | DataType::UInt32 | DataType::UInt64 => Kind::Long,
        DataType::Float32 => Kind::Float,
        DataType::Float64 => Kind::Double,
        DataType::Null | DataType::Utf8 | DataType::LargeUtf8 | DataType::Utf8View => Kind::String,
        DataType::Binary | DataType::LargeBinary | DataType::BinaryView => Kind::Bytes,
        DataType::Date32 | DataType::Date64 => Kind::Date,
        DataType::Time32(_) | DataType::Time64(_) => Kind::Time,
        DataType::Timestamp(_, None) => Kind::DateTime,
        DataType::Timestamp(_, Some(_)) => Kind::Timestamp,
        DataType::Decimal128(..) if version < Version::SIZED_DECIMALS => Kind::BareDecimal,
        DataType::Decimal128(precision, scale) => Kind::Decimal {
            precision: (*precision).min(Kind::MAX_PRECISION),
            scale: u8::try_from(*scale).unwrap_or(0).min(Kind::MAX_SCALE),
        },
        DataType::Dictionary(_, values) => computed_kind(values, has_ulong, version)?,
        other => refuse!("A result of type {other} has no Kinetica column type"),
    })
}

/// Converts batches to the types of `columns`; a value that does not fit is an error.
pub(super) fn to_relation(mut columns: Vec<Column>, batches: &[RecordBatch]) -> Result<Relation> {
    let checked = CastOptions {
        safe: false,
        ..CastOptions::default()
    };
    let mut rows = Rows::default();
    for batch in batches {
        let mut arrays = Vec::with_capacity(columns.len());
        for (array, column) in batch.columns().iter().zip(&mut columns) {
            let array =
                cast_with_options(array, &column.kind.stored_as(), &checked).map_err(|error| {
                    failure!(
                        "Column '{}' does not fit {}: {error}",
                        column.name,
                        column.kind
                    )
                })?;
            column.nullable |= array.null_count() > 0;
            arrays.push(array);
        }
        rows.push(arrays);
    }
    Ok(Relation {
        layout: Arc::new(Layout::of_result(columns)),
        rows,
    })
}
