//! A stage's columns: the target's, and then each row's place in the input as the primary key.

use std::sync::Arc;

use arrow_array::{ArrayRef, Int64Array, RecordBatch};
use arrow_schema::{DataType, Field, Schema, SchemaRef};
use kinetica_codec::Encoder;
use kinetica_schema::{Column, ColumnType, Mapping, TableSchema};

use crate::{Error, ErrorKind, Ingest, Result};

pub(super) const PART: &str = "kinetica_stage_part";
pub(super) const ROW: &str = "kinetica_stage_row";

/// The columns with no keys. Values that the server makes up are made while staging, and so only once.
pub(super) fn plain(columns: &TableSchema) -> impl Iterator<Item = Column> {
    columns.columns().iter().map(|column| {
        let fillers = ["init_with_now", "init_with_uuid"]
            .into_iter()
            .filter(|filler| column.has_property(filler));
        let plain = fillers.fold(
            Column::new(column.name(), column.column_type()),
            Column::with_property,
        );
        if column.is_nullable() {
            plain
        } else {
            plain.not_null()
        }
    })
}

pub(super) fn of_stage(target: &TableSchema, replicated: bool) -> Result<TableSchema> {
    let [part, row] = [PART, ROW].map(|name| Column::new(name, ColumnType::Long).primary_key());
    // Hashing one column is faster than hashing two.
    let row = if replicated { row } else { row.shard_key() };
    Ok(TableSchema::new(plain(target).chain([part, row]))?)
}

/// The target's columns, if these are a stage's.
pub(super) fn of_target(stage: &TableSchema) -> Option<TableSchema> {
    match stage.columns() {
        [columns @ .., part, row] if part.name() == PART && row.name() == ROW => {
            TableSchema::new(columns.to_vec()).ok()
        }
        _ => None,
    }
}

/// Encodes rows with their places.
#[derive(Debug)]
pub(crate) struct Stamp {
    pub encoder: Encoder,
    part: i64,
}

impl Stamp {
    pub(super) fn new(
        ingest: &Ingest,
        input: &Schema,
        stage: &TableSchema,
        part: u64,
    ) -> Result<Self> {
        let input = stamped_schema(input);
        let mapping = Mapping::new(&input, stage, ingest.match_by)?;
        let encoder = Encoder::new(&input, stage, &mapping, &ingest.conversion);
        Ok(Self {
            encoder: encoder.map_err(|error| Error::caused(ErrorKind::Schema, error))?,
            part: part.try_into().map_err(|_| {
                Error::new(
                    ErrorKind::InvalidInput,
                    "a part's number must be below 2^63",
                )
            })?,
        })
    }

    pub fn apply(&self, batches: &[RecordBatch], first_row: u64) -> Result<Vec<RecordBatch>> {
        let mut next = first_row.cast_signed();
        let stamp = |batch: &RecordBatch| {
            let rows = next..next + batch.num_rows() as i64;
            next = rows.end;
            let places = [
                Int64Array::from_value(self.part, batch.num_rows()),
                Int64Array::from_iter_values(rows),
            ];
            let columns = batch
                .columns()
                .iter()
                .cloned()
                .chain(places.map(|array| Arc::new(array) as ArrayRef));
            RecordBatch::try_new(stamped_schema(batch.schema_ref()), columns.collect())
        };
        batches
            .iter()
            .map(stamp)
            .collect::<std::result::Result<_, _>>()
            .map_err(|error| Error::caused(ErrorKind::Input, error))
    }
}

fn stamped_schema(input: &Schema) -> SchemaRef {
    let places = [PART, ROW].map(|name| Arc::new(Field::new(name, DataType::Int64, false)));
    Arc::new(Schema::new(
        input
            .fields()
            .iter()
            .cloned()
            .chain(places)
            .collect::<Vec<_>>(),
    ))
}
