//! ORC files.

use std::io;
use std::sync::Arc;

use arrow_array::RecordBatchReader;
use arrow_schema::SchemaRef;
use bytes::Bytes;
use orc_rust::projection::ProjectionMask;
use orc_rust::reader::ChunkReader;
use orc_rust::statistics::TypeStatistics;
use orc_rust::{ArrowReaderBuilder, TimestampPrecision};

use super::columnar::{Readers, batch_rows, column_groups};
use super::undecodable;
use crate::Result;
use crate::input::{Handle, Sequential};
use crate::options::Options;

/// The milliseconds from 1970 that nanoseconds can hold, less a day for any time zone.
const NANOSECOND_RANGE: u64 = i64::MAX.unsigned_abs() / 1_000_000 - 86_400_000;

impl ChunkReader for Handle {
    type T = Sequential;

    fn len(&self) -> u64 {
        self.size()
    }

    fn get_read(&self, start: u64) -> io::Result<Sequential> {
        Ok(self.read_from(start, Arc::default()))
    }

    fn get_bytes(&self, start: u64, length: u64) -> io::Result<Bytes> {
        self.read_at(start, length).map_err(io::Error::other)
    }
}

fn statistics(builder: &ArrowReaderBuilder<Handle>) -> impl Iterator<Item = &TypeStatistics> {
    builder
        .file_metadata()
        .column_file_statistics()
        .iter()
        .filter_map(|column| column.type_statistics())
}

/// Timestamps come as nanoseconds, unless the file holds dates too far off for them.
fn builder(file: Handle) -> Result<ArrowReaderBuilder<Handle>> {
    let builder = ArrowReaderBuilder::try_new(file).map_err(undecodable)?;
    let far_off = statistics(&builder).any(|column| match column {
        TypeStatistics::Timestamp {
            min,
            max,
            min_utc,
            max_utc,
        } => [min, max, min_utc, max_utc]
            .iter()
            .any(|time| time.unsigned_abs() > NANOSECOND_RANGE),
        _ => false,
    });
    Ok(builder.with_timestamp_precision(if far_off {
        TimestampPrecision::Microsecond
    } else {
        TimestampPrecision::Nanosecond
    }))
}

pub(super) fn schema(file: Handle) -> Result<SchemaRef> {
    Ok(builder(file)?.schema())
}

pub(super) fn readers(file: Handle, options: &Options) -> Result<Readers> {
    let whole = builder(file.clone())?;
    let rows = whole.file_metadata().number_of_rows();
    let text_bytes = statistics(&whole).map(|column| match column {
        TypeStatistics::String { sum, .. } | TypeStatistics::Binary { sum } => sum.unsigned_abs(),
        _ => 0,
    });
    let batch = batch_rows(
        text_bytes.fold(0, u64::saturating_add).max(file.size()) / rows.max(1),
        options,
    );
    let root = whole.file_metadata().root_data_type();
    let reader = |columns: std::ops::Range<usize>| {
        let indices = root.children()[columns]
            .iter()
            .map(|column| column.data_type().column_index());
        let reader = builder(file.clone())?
            .with_projection(ProjectionMask::roots(root, indices))
            .with_batch_size(batch)
            .build();
        Ok(Box::new(reader) as Box<dyn RecordBatchReader + Send>)
    };
    let groups = column_groups(root.children().len(), options)
        .map(reader)
        .collect::<Result<_>>()?;
    Ok(Readers { groups, rows })
}
