//! The caller's Arrow data. It is pulled on the caller's thread, since a generator or cursor may be tied to that.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use arrow_array::ffi_stream::ArrowArrayStreamReader;
use arrow_array::{RecordBatch, RecordBatchOptions, RecordBatchReader};
use arrow_schema::{Field, Schema, SchemaRef};

use super::loans::Loans;

/// A job's threads let go of its batches just after it ends.
const PATIENCE: Duration = Duration::from_secs(30);

/// The parts of the input, each an Arrow stream, read one after the other.
pub struct Feed {
    part: Option<ArrowArrayStreamReader>,
    parts_taken: u64,
    schema: SchemaRef,
    loans: Loans,
}

impl Feed {
    /// The first part gives the columns.
    pub fn new(first: ArrowArrayStreamReader) -> Self {
        Self {
            schema: first.schema(),
            part: Some(first),
            parts_taken: 1,
            loans: Loans::default(),
        }
    }

    pub fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }

    /// The next batch of the current part. It blocks: call it without the GIL.
    pub fn next_batch(&mut self) -> Option<Result<RecordBatch, String>> {
        let part = self.part.as_mut()?;
        // Arrow panics if a producer fails and gives no text.
        let Ok(next) = catch_unwind(AssertUnwindSafe(|| part.next())) else {
            return Some(Err("the Arrow stream failed".to_owned()));
        };
        if next.is_none() {
            self.part = None;
        }
        let batch = next?.and_then(|batch| {
            self.loans.add(&batch);
            let (_, columns, rows) = batch.into_parts();
            let options = RecordBatchOptions::new().with_row_count(Some(rows));
            RecordBatch::try_new_with_options(self.schema(), columns, &options)
        });
        Some(batch.map_err(|error| error.to_string()))
    }

    pub fn next_part(&mut self, part: ArrowArrayStreamReader) -> Result<(), String> {
        self.parts_taken += 1;
        if let Some(difference) = difference(&self.schema, &part.schema()) {
            let number = self.parts_taken;
            return Err(format!("part {number} of the input has {difference}"));
        }
        self.part = Some(part);
        Ok(())
    }

    /// It blocks: call it without the GIL.
    pub fn close(self) {
        self.loans.recall(PATIENCE);
    }

    /// Does not wait for a job that is still running.
    pub fn abandon(self) {
        self.loans.recall(Duration::ZERO);
    }
}

fn difference(first: &Schema, later: &Schema) -> Option<String> {
    let (first, later) = (first.fields(), later.fields());
    if first.len() != later.len() {
        let (wanted, found) = (first.len(), later.len());
        return Some(format!("{found} columns, where the first has {wanted}"));
    }
    let show = |field: &Field| format!("{:?} of type {}", field.name(), field.data_type());
    let (wanted, found) = first.iter().zip(later).find(|(wanted, found)| {
        wanted.name() != found.name() || wanted.data_type() != found.data_type()
    })?;
    let (wanted, found) = (show(wanted), show(found));
    Some(format!("the column {found}, where the first has {wanted}"))
}
