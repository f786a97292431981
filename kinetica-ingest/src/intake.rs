//! Cuts and joins the caller's batches into jobs of the right size.

use std::collections::VecDeque;

use arrow_array::RecordBatch;

/// What holding one more array costs, so that a flood of tiny batches is bounded too.
const ARRAY_OVERHEAD: usize = 64;

/// Rows that have been taken from the caller and are not yet being encoded.
#[derive(Default)]
pub(crate) struct Intake {
    /// Each batch with the estimated bytes of one of its rows.
    batches: VecDeque<(RecordBatch, usize)>,
    size: Size,
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Size {
    pub rows: usize,
    pub bytes: usize,
}

impl Intake {
    pub fn push(&mut self, batch: RecordBatch, estimated_bytes: usize) {
        let rows = batch.num_rows();
        let row_bytes = (estimated_bytes + ARRAY_OVERHEAD * batch.num_columns())
            .div_ceil(rows.max(1))
            .max(1);
        self.size = Size {
            rows: self.size.rows + rows,
            bytes: self.size.bytes + rows * row_bytes,
        };
        self.batches.push_back((batch, row_bytes));
    }

    pub fn is_empty(&self) -> bool {
        self.size.rows == 0
    }

    pub fn fills(&self, job: Size) -> bool {
        self.size.rows >= job.rows || self.size.bytes >= job.bytes
    }

    /// Takes the earliest rows until they fill `job`.
    pub fn take(&mut self, job: Size) -> (Vec<RecordBatch>, Size) {
        let (mut slices, mut taken) = (Vec::new(), Size::default());
        while taken.rows < job.rows
            && taken.bytes < job.bytes
            && let Some((batch, row_bytes)) = self.batches.pop_front()
        {
            let rows = batch
                .num_rows()
                .min(job.rows - taken.rows)
                .min((job.bytes - taken.bytes).div_ceil(row_bytes));
            taken = Size {
                rows: taken.rows + rows,
                bytes: taken.bytes + rows * row_bytes,
            };
            if rows < batch.num_rows() {
                self.batches
                    .push_front((batch.slice(rows, batch.num_rows() - rows), row_bytes));
            }
            slices.push(batch.slice(0, rows));
        }
        self.size = Size {
            rows: self.size.rows - taken.rows,
            bytes: self.size.bytes - taken.bytes,
        };
        (slices, taken)
    }
}
