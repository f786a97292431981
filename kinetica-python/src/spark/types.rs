//! The Arrow types that Spark takes, for the columns of a read.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, RecordBatch, RecordBatchOptions, StringArray};
use arrow_cast::display::FormatOptions;
use arrow_cast::{CastOptions, cast_with_options};
use arrow_schema::{DataType, Field, Schema, SchemaRef, TimeUnit};
use kinetica_schema::ColumnType;

use crate::error::{Failure, Kind, Result};

pub fn declared(field: &Field) -> Option<ColumnType> {
    ColumnType::declared_by(field).ok().flatten()
}

/// A `datetime` becomes the instant that has its wall clock in UTC, as it is when one is written.
pub fn for_spark(field: &Field) -> DataType {
    match field.data_type() {
        _ if declared(field) == Some(ColumnType::Wkt) => DataType::Utf8,
        DataType::UInt64 => DataType::Decimal128(20, 0),
        DataType::Time32(_) | DataType::FixedSizeBinary(_) => DataType::Utf8,
        DataType::Timestamp(..) => DataType::Timestamp(TimeUnit::Microsecond, Some("UTC".into())),
        DataType::FixedSizeList(item, _) => {
            DataType::List(Field::new("element", item.data_type().clone(), true).into())
        }
        other => other.clone(),
    }
}

pub fn schema_for_spark(schema: &Schema) -> Schema {
    let field =
        |field: &Arc<Field>| Field::new(field.name(), for_spark(field), field.is_nullable());
    Schema::new(schema.fields().iter().map(field).collect::<Vec<_>>())
}

/// Refuses a DataFrame's schema that names a column which is not there, or gives it a type that could alter a value.
pub fn check(wanted: &Schema, found: &Schema) -> Result<()> {
    wanted
        .fields()
        .iter()
        .try_for_each(|field| source_of(field, found).map(drop))
}

/// The batch's columns as the DataFrame has them.
pub fn conform(batch: &RecordBatch, wanted: &SchemaRef) -> Result<RecordBatch> {
    let column = |field: &Arc<Field>| {
        let at = source_of(field, batch.schema_ref())?;
        convert(batch.schema_ref().field(at), batch.column(at), field)
    };
    let columns = wanted.fields().iter().map(column).collect::<Result<_>>()?;
    let rows = RecordBatchOptions::new().with_row_count(Some(batch.num_rows()));
    Ok(RecordBatch::try_new_with_options(
        Arc::clone(wanted),
        columns,
        &rows,
    )?)
}

fn source_of(wanted: &Field, found: &Schema) -> Result<usize> {
    let (name, to) = (wanted.name(), wanted.data_type());
    let fault = match found.column_with_name(name) {
        None => "the table has no such column".to_owned(),
        Some((at, field)) if holds(to, &for_spark(field)) => return Ok(at),
        Some((_, field)) => format!("the table gives {}, not {to}", for_spark(field)),
    };
    let message = format!(
        "cannot read column {name:?}: {fault}; if the table has changed, load the DataFrame again"
    );
    Err(Failure::new(Kind::Changed, message))
}

fn holds(wide: &DataType, narrow: &DataType) -> bool {
    match (wide, narrow) {
        (DataType::Timestamp(..), DataType::Timestamp(..)) => true,
        (DataType::Float64, DataType::Float32) => true,
        _ if wide.is_signed_integer() && narrow.is_signed_integer() => {
            wide.primitive_width() >= narrow.primitive_width()
        }
        _ => wide.equals_datatype(narrow),
    }
}

fn convert(field: &Field, array: &ArrayRef, wanted: &Field) -> Result<ArrayRef> {
    let texts: StringArray = match array.data_type() {
        DataType::Binary if declared(field) == Some(ColumnType::Wkt) => {
            let text = |wkb: &[u8]| {
                kinetica_egress::geometry_text(field, wkb).ok_or_else(|| {
                    let message = format!("column {:?} has unreadable geometry", field.name());
                    Failure::new(Kind::Server, message)
                })
            };
            let values = array.as_binary::<i32>().iter();
            let texts = values.map(|wkb| wkb.map(text).transpose());
            texts.collect::<Result<_>>()?
        }
        DataType::FixedSizeBinary(_) => {
            let values = array.as_fixed_size_binary().iter();
            values.map(|bytes| bytes.map(uuid_text)).collect()
        }
        _ => {
            let options = CastOptions {
                safe: false,
                format_options: FormatOptions::new().with_time_format(Some("%H:%M:%S%.3f")),
            };
            return Ok(cast_with_options(array, wanted.data_type(), &options)?);
        }
    };
    Ok(Arc::new(texts))
}

fn uuid_text(bytes: &[u8]) -> String {
    let digits = bytes.iter().enumerate().map(|(at, byte)| {
        let dash = if matches!(at, 4 | 6 | 8 | 10) {
            "-"
        } else {
            ""
        };
        format!("{dash}{byte:02x}")
    });
    digits.collect()
}
