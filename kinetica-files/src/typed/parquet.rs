//! Parquet files.

use std::io;
use std::sync::Arc;

use arrow_array::RecordBatchReader;
use arrow_schema::{DataType, FieldRef, Fields, Schema, SchemaRef, TimeUnit};
use bytes::Bytes;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReaderBuilder,
};
use parquet::basic::Type;
use parquet::file::metadata::RowGroupMetaData;
use parquet::file::reader::{ChunkReader, Length};

use super::columnar::{Readers, batch_rows, column_groups};
use super::undecodable;
use crate::Result;
use crate::input::{Handle, Sequential};
use crate::options::Options;

impl Length for Handle {
    fn len(&self) -> u64 {
        self.size()
    }
}

impl ChunkReader for Handle {
    type T = Sequential;

    fn get_read(&self, start: u64) -> parquet::errors::Result<Sequential> {
        Ok(self.read_from(start, Arc::default()))
    }

    fn get_bytes(&self, start: u64, length: usize) -> parquet::errors::Result<Bytes> {
        Ok(self
            .read_at(start, length as u64)
            .map_err(io::Error::other)?)
    }
}

fn metadata(file: &Handle) -> Result<ArrowReaderMetadata> {
    let found = ArrowReaderMetadata::load(file, ArrowReaderOptions::new()).map_err(undecodable)?;
    let mut is_int96 = found
        .parquet_schema()
        .columns()
        .iter()
        .map(|column| column.physical_type() == Type::INT96);
    if !is_int96.clone().any(|is| is) {
        return Ok(found);
    }
    let fields: Fields = found
        .schema()
        .fields()
        .iter()
        .map(|field| in_microseconds(field, &mut is_int96))
        .collect();
    let options = ArrowReaderOptions::new().with_schema(Arc::new(Schema::new(fields)));
    ArrowReaderMetadata::try_new(found.metadata().clone(), options).map_err(undecodable)
}

/// As nanoseconds, the INT96 timestamps of Spark and Hive wrap around outside the years 1677 to 2262,
/// and 9999-12-31 is a common value. `is_int96` has an item for each leaf.
fn in_microseconds(field: &FieldRef, is_int96: &mut dyn Iterator<Item = bool>) -> FieldRef {
    let data_type = match field.data_type() {
        DataType::Struct(fields) => DataType::Struct(
            fields
                .iter()
                .map(|field| in_microseconds(field, is_int96))
                .collect(),
        ),
        DataType::List(item) => DataType::List(in_microseconds(item, is_int96)),
        DataType::LargeList(item) => DataType::LargeList(in_microseconds(item, is_int96)),
        DataType::FixedSizeList(item, size) => {
            DataType::FixedSizeList(in_microseconds(item, is_int96), *size)
        }
        DataType::Map(entries, sorted) => {
            DataType::Map(in_microseconds(entries, is_int96), *sorted)
        }
        leaf => match (is_int96.next(), leaf) {
            (Some(true), DataType::Timestamp(TimeUnit::Nanosecond, zone)) => {
                DataType::Timestamp(TimeUnit::Microsecond, zone.clone())
            }
            _ => leaf.clone(),
        },
    };
    Arc::new(field.as_ref().clone().with_data_type(data_type))
}

pub(super) fn schema(file: &Handle) -> Result<SchemaRef> {
    Ok(metadata(file)?.schema().clone())
}

fn bytes_per_row(group: &RowGroupMetaData) -> u64 {
    let sizes = group.columns().iter().map(|column| {
        column
            .uncompressed_size()
            .max(column.unencoded_byte_array_data_bytes().unwrap_or(0))
    });
    (sizes.fold(0, i64::saturating_add) / group.num_rows().max(1)).unsigned_abs()
}

pub(super) fn readers(file: &Handle, options: &Options) -> Result<Readers> {
    let metadata = metadata(file)?;
    let row_groups = metadata.metadata().row_groups();
    let batch = batch_rows(
        row_groups.iter().map(bytes_per_row).max().unwrap_or(0),
        options,
    );
    let reader = |columns| {
        let builder =
            ParquetRecordBatchReaderBuilder::new_with_metadata(file.clone(), metadata.clone());
        let projection = ProjectionMask::roots(metadata.parquet_schema(), columns);
        let reader = builder
            .with_projection(projection)
            .with_batch_size(batch)
            .build()
            .map_err(undecodable)?;
        Ok(Box::new(reader) as Box<dyn RecordBatchReader + Send>)
    };
    let groups = column_groups(metadata.schema().fields().len(), options)
        .map(reader)
        .collect::<Result<_>>()?;
    let rows = row_groups
        .iter()
        .map(|group| group.num_rows().unsigned_abs())
        .fold(0, u64::saturating_add);
    Ok(Readers { groups, rows })
}
