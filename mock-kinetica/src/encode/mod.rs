//! The forms that rows take on the wire.

mod arrow;
mod columns;
mod records;

pub(crate) use arrow::{arrow_stream, stored_batches};
pub(crate) use columns::{avro_columns, geometry_as_wkb, json_columns, response_schema};
pub(crate) use records::{RecordReader, avro_records, json_records};

use apache_avro::Schema;
use apache_avro::types::Value;

use crate::error::Result;
use crate::types::{Cell, Column, Layout};

/// Columns are read and written one at a time, because their names need not be legal in a record.
fn column_schema(column: &Column) -> Result<Schema> {
    Ok(Schema::parse_str(&Layout::avro_type(column).to_string())?)
}

fn wire_value(column: &Column, cell: Cell) -> Value {
    match cell.into_wire(column.kind) {
        Value::Null => Value::Union(1, Box::new(Value::Null)),
        value if column.nullable => Value::Union(0, Box::new(value)),
        value => value,
    }
}
