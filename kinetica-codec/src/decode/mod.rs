//! Replies to Arrow: whole rows, column-major Avro, and Arrow streams all give the same types.

mod arrow_reply;
mod column_major;
mod ipc_check;
mod ipc_read;
mod raw;
mod reader;
mod refine;

use std::collections::HashSet;
use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch, RecordBatchOptions};
use arrow_schema::SchemaRef;
use kinetica_schema::{Column, ColumnType, TableSchema};

use self::column_major::ColumnMajor;
use self::raw::RawColumn;
pub(crate) use self::reader::Reader;
use crate::error::Reason;
use crate::{Error, Result};

/// Rows are read a column at a time, in runs that stay in the first-level cache.
const TILE_ROWS: usize = 128;
const LARGE_BATCH_ROWS: usize = 1024;

/// Decodes replies that have known columns. A reply with other columns is an error.
#[derive(Debug, Clone)]
pub struct Decoder {
    table: TableSchema,
    schema: SchemaRef,
}

impl Decoder {
    /// A decoder for replies with these columns.
    pub fn new(table: &TableSchema) -> Self {
        Self {
            table: table.clone(),
            schema: Arc::new(table.to_arrow()),
        }
    }

    /// A decoder for replies like this column-major one. Its columns are nullable, and repeated names
    /// get `_2`, `_3` and so on.
    pub fn for_columns(response_schema: &str, reply: &[u8]) -> Result<Self> {
        Self::for_result(ColumnMajor::read(response_schema, reply)?.described())
    }

    /// As [`for_columns`](Self::for_columns), for an Arrow reply.
    pub fn for_arrow(reply: &[u8]) -> Result<Self> {
        let (schema, _) = arrow_reply::read(reply)?;
        Self::for_result(arrow_reply::described(&schema)?)
    }

    fn for_result(columns: Vec<(String, ColumnType)>) -> Result<Self> {
        let names = distinct(columns.iter().map(|(name, _)| name.as_str()));
        let columns = names
            .into_iter()
            .zip(columns)
            .map(|(name, (_, ty))| Column::new(name, ty));
        Ok(Self::new(&TableSchema::new(columns)?))
    }

    /// The columns that it decodes.
    pub fn table_schema(&self) -> &TableSchema {
        &self.table
    }

    /// The schema of the batches that it gives.
    pub fn schema(&self) -> SchemaRef {
        Arc::clone(&self.schema)
    }

    /// Decodes whole Avro rows, as `/get/records` and table monitors give them.
    pub fn rows(&self, rows: impl IntoIterator<Item: AsRef<[u8]>>) -> Result<RecordBatch> {
        let (mut columns, mut rows) = (self.raw_columns(), rows.into_iter());
        for first in (0..).step_by(TILE_ROWS) {
            let tile: Vec<_> = rows.by_ref().take(TILE_ROWS).collect();
            if read_rows(&mut columns, &tile).is_err() {
                // Only now is it worth finding out which row it was.
                for (index, row) in (first..).zip(&tile) {
                    read_rows(&mut self.raw_columns(), &[row])
                        .map_err(|cause| Error::Malformed(format!("row {index} {cause}")))?;
                }
                return Err(Error::malformed(
                    "its rows hold more than 2 GiB in one column",
                ));
            }
            if tile.len() < TILE_ROWS {
                break;
            }
        }
        self.refined(columns)
    }

    /// Decodes a column-major reply, given its `response_schema_str`.
    pub fn columns(&self, response_schema: &str, reply: &[u8]) -> Result<RecordBatch> {
        let reply = ColumnMajor::read(response_schema, reply)?;
        self.check_names(reply.headers.iter().map(String::as_str))?;
        self.refined(reply.columns)
    }

    /// Decodes an Arrow reply.
    pub fn arrow(&self, reply: &[u8]) -> Result<RecordBatch> {
        let (schema, batches) = arrow_reply::read(reply)?;
        self.conformed(&arrow_reply::joined(&schema, batches)?)
    }

    /// As [`arrow`](Self::arrow), but a reply's large batches are not copied into one.
    pub fn arrow_batches(&self, reply: &[u8]) -> Result<Vec<RecordBatch>> {
        let (schema, mut batches) = arrow_reply::read(reply)?;
        batches.retain(|batch| batch.num_rows() > 0);
        let rows: usize = batches.iter().map(RecordBatch::num_rows).sum();
        if rows <= LARGE_BATCH_ROWS * batches.len() {
            batches = vec![arrow_reply::joined(&schema, batches)?];
        }
        batches.iter().map(|batch| self.conformed(batch)).collect()
    }

    fn conformed(&self, batch: &RecordBatch) -> Result<RecordBatch> {
        self.check_names(
            batch
                .schema_ref()
                .fields()
                .iter()
                .map(|field| field.name().as_str()),
        )?;
        let columns = batch.columns().iter().zip(self.table.columns());
        self.batch(
            columns
                .map(|(array, column)| arrow_reply::conform(array, column))
                .collect::<Result<_>>()?,
        )
    }

    fn raw_columns(&self) -> Vec<RawColumn> {
        let new =
            |column: &Column| RawColumn::new(column.column_type().base(), column.is_nullable());
        self.table.columns().iter().map(new).collect()
    }

    fn refined(&self, columns: Vec<RawColumn>) -> Result<RecordBatch> {
        let columns = columns.into_iter().zip(self.table.columns());
        self.batch(
            columns
                .map(|(raw, column)| refine::refine(raw.finish()?, column))
                .collect::<Result<_>>()?,
        )
    }

    fn batch(&self, arrays: Vec<ArrayRef>) -> Result<RecordBatch> {
        let options = RecordBatchOptions::new()
            .with_row_count(Some(arrays.first().map_or(0, |array| array.len())));
        RecordBatch::try_new_with_options(self.schema(), arrays, &options).map_err(Error::malformed)
    }

    fn check_names<'a>(&self, headers: impl Iterator<Item = &'a str> + Clone) -> Result<()> {
        let (got, expected) = (
            distinct(headers),
            self.table.columns().iter().map(Column::name),
        );
        if got.iter().map(String::as_str).eq(expected.clone()) {
            return Ok(());
        }
        Err(Error::ColumnsChanged(format!(
            "it has {got:?}, not {:?}",
            expected.collect::<Vec<_>>()
        )))
    }
}

fn read_rows(
    columns: &mut [RawColumn],
    rows: &[impl AsRef<[u8]>],
) -> std::result::Result<(), Reason> {
    let mut readers: Vec<_> = rows.iter().map(|row| Reader::new(row.as_ref())).collect();
    (columns.iter_mut()).try_for_each(|column| column.read_across(&mut readers))?;
    readers.iter().try_for_each(Reader::finish)
}

/// The names, with a number added to each repeat that clashes with no other name.
fn distinct<'a>(names: impl Iterator<Item = &'a str> + Clone) -> Vec<String> {
    let given: HashSet<&str> = names.clone().collect();
    let mut taken = HashSet::new();
    let unique = |name: &str| {
        let mut candidate = name.to_owned();
        let mut number = 1;
        while (number > 1 && given.contains(candidate.as_str())) || !taken.insert(candidate.clone())
        {
            number += 1;
            candidate = format!("{name}_{number}");
        }
        candidate
    };
    names.map(unique).collect()
}
