//! Decodes a columnar file on all cores, each taking some of the columns.
//!
//! Sharing out row groups instead would hold whole groups in memory to keep the rows in order.

use std::ops::Range;

use arrow_array::{ArrayRef, RecordBatch, RecordBatchReader};
use rayon::prelude::*;

use super::{CHUNK_BYTES, undecodable};
use crate::chunk::Parsed;
use crate::options::Options;
use crate::reader::Sink;
use crate::{Error, Result};

/// Readers of consecutive columns, which yield batches of equal lengths.
pub(super) struct Readers {
    pub groups: Vec<Box<dyn RecordBatchReader + Send>>,
    /// What the file's footer declares.
    pub rows: u64,
}

/// More groups than threads, since columns differ in cost.
pub(super) fn column_groups(
    columns: usize,
    options: &Options,
) -> impl Iterator<Item = Range<usize>> {
    let groups = if options.threads == 1 {
        1
    } else {
        options.threads * 4
    };
    let size = columns.div_ceil(groups).max(1);
    (0..columns)
        .step_by(size)
        .map(move |start| start..columns.min(start + size))
}

pub(super) fn batch_rows(bytes_per_row: u64, options: &Options) -> usize {
    ((CHUNK_BYTES / bytes_per_row.max(1)) as usize).clamp(1, options.batch_size)
}

pub(super) fn read(mut readers: Readers, sink: &mut Sink) -> Result<()> {
    let mut done = 0;
    loop {
        let decode = || {
            readers
                .groups
                .par_iter_mut()
                .map(|group| group.next().transpose())
                .collect::<Result<Vec<_>, _>>()
        };
        let batches = sink.pool().install(decode).map_err(undecodable)?;
        let length = |batch: &Option<RecordBatch>| batch.as_ref().map(RecordBatch::num_rows);
        let rows = batches.first().and_then(length);
        if batches.iter().any(|batch| length(batch) != rows) {
            return Err(Error::corrupt(
                "the file is corrupt: its columns differ in length",
            ));
        }
        let Some(rows) = rows else { break };
        let columns: Vec<ArrayRef> = batches
            .iter()
            .flatten()
            .flat_map(|batch| batch.columns().iter().cloned())
            .collect();
        let parsed = Parsed::records(&columns, rows, done);
        done += rows as u64;
        if done > readers.rows {
            break;
        }
        sink.set_progress(done, readers.rows);
        sink.submit(
            columns
                .iter()
                .map(|column| column.get_array_memory_size())
                .sum(),
            move || Ok(parsed),
        )?;
    }
    if done != readers.rows {
        return Err(Error::corrupt(format!(
            "the file is corrupt: it does not hold the {} rows that it declares",
            readers.rows
        )));
    }
    Ok(())
}
