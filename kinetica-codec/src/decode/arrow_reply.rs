//! Arrow replies, brought to the same types as Avro ones.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::Decimal128Type;
use arrow_array::{ArrayRef, RecordBatch};
use arrow_cast::{CastOptions, cast_with_options};
use arrow_schema::{ArrowError, DataType, Field, Schema, SchemaRef};
use kinetica_schema::{Column, ColumnType};

use super::ipc_check::Framed;
use super::{ipc_read, refine};
use crate::{Error, Result};

pub(super) fn read(reply: &[u8]) -> Result<(SchemaRef, Vec<RecordBatch>)> {
    // A statement that is not a query may send nothing.
    if reply.is_empty() {
        return Ok((Arc::new(Schema::empty()), Vec::new()));
    }
    let stream = Framed::new(reply)
        .map_err(|cause| Error::Malformed(format!("its Arrow stream {cause}")))?;
    // The check covers the ways known to make Arrow's reader panic; this covers the others.
    guarded(|| ipc_read::batches(stream))
}

pub(super) fn joined(schema: &SchemaRef, mut batches: Vec<RecordBatch>) -> Result<RecordBatch> {
    match batches.len() {
        1 => Ok(batches.swap_remove(0)),
        _ => guarded(|| arrow_select::concat::concat_batches(schema, &batches)),
    }
}

fn guarded<T>(work: impl FnOnce() -> std::result::Result<T, ArrowError>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work))
        .map_err(|_| Error::malformed("Arrow's reader panicked"))?
        .map_err(Error::malformed)
}

pub(super) fn described(schema: &Schema) -> Result<Vec<(String, ColumnType)>> {
    schema
        .fields()
        .iter()
        .map(|field| Ok((field.name().clone(), type_of(field)?)))
        .collect()
}

/// The type that the metadata names, where the values agree with it.
fn type_of(field: &Field) -> Result<ColumnType> {
    let natural =
        || ColumnType::from_field(&Field::new(field.name(), field.data_type().clone(), true));
    match ColumnType::declared_by(field) {
        Ok(Some(ty)) if is_same_but_for_layout(field.data_type(), &ty.arrow_type()) => Ok(ty),
        _ => Ok(natural()?),
    }
}

pub(super) fn conform(array: &ArrayRef, column: &Column) -> Result<ArrayRef> {
    let wanted = column.column_type().arrow_type();
    let malformed = |error| Error::Malformed(format!("in column {:?}, {error}", column.name()));
    let cast = |to: &DataType| {
        cast_with_options(
            array,
            to,
            &CastOptions {
                safe: false,
                ..CastOptions::default()
            },
        )
        .map_err(malformed)
    };
    match (array.data_type(), &wanted) {
        (given, _) if *given == wanted => Ok(Arc::clone(array)),
        (DataType::Dictionary(_, values), _) => conform(&cast(values)?, column),
        (DataType::Null, _) => cast(&wanted),
        (given, _) if !is_same_but_for_layout(given, &wanted) => {
            Err(refine::changed_type(column, given))
        }
        // A bare decimal can hold more digits than the precision that it is labelled with.
        (DataType::Decimal128(..), &DataType::Decimal128(precision, _)) => {
            let decimals = array
                .as_primitive::<Decimal128Type>()
                .clone()
                .with_data_type(wanted.clone());
            decimals
                .validate_decimal_precision(precision)
                .map_err(malformed)?;
            Ok(Arc::new(decimals))
        }
        _ => cast(&wanted),
    }
}

fn is_same_but_for_layout(given: &DataType, wanted: &DataType) -> bool {
    use DataType as D;
    match (given, wanted) {
        (D::Dictionary(_, values), _) => is_same_but_for_layout(values, wanted),
        (D::LargeUtf8, D::Utf8) | (D::LargeBinary, D::Binary) | (D::Null, _) => true,
        (D::Decimal32(_, a) | D::Decimal64(_, a) | D::Decimal128(_, a), D::Decimal128(_, b)) => {
            a == b
        }
        (D::Timestamp(a, Some(_)), D::Timestamp(b, Some(_))) => a == b,
        _ => {
            given.equals_datatype(wanted)
                || matches!((given, wanted), (D::FixedSizeList(a, m), D::FixedSizeList(b, n)) if m == n && a.data_type() == b.data_type())
        }
    }
}
