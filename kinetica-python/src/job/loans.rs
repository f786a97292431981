//! Makes the caller's thread the last owner of the memory that Python lends us.
//!
//! Freeing a NumPy or pyarrow buffer takes the GIL. On one of our threads that would stall the encoding, and end
//! the process if the interpreter were exiting.

use std::time::Duration;

use arrow_array::RecordBatch;
use arrow_buffer::Buffer;

use crate::runtime::holds_within;

/// The buffers of each batch that may be in use.
#[derive(Default)]
pub struct Loans {
    batches: Vec<Vec<Buffer>>,
    next_sweep: usize,
}

impl Loans {
    pub fn add(&mut self, batch: &RecordBatch) {
        if self.batches.len() >= self.next_sweep {
            self.sweep();
        }
        let mut buffers = Vec::new();
        let mut arrays: Vec<_> = batch
            .columns()
            .iter()
            .map(|array| array.to_data())
            .collect();
        while let Some(array) = arrays.pop() {
            buffers.extend(array.nulls().map(|nulls| nulls.buffer().clone()));
            buffers.extend_from_slice(array.buffers());
            arrays.extend_from_slice(array.child_data());
        }
        self.batches.push(buffers);
    }

    /// Frees all that comes back in time, and leaks the rest.
    pub fn recall(mut self, patience: Duration) {
        holds_within(patience, || {
            self.sweep();
            self.batches.is_empty()
        });
        self.batches.into_iter().for_each(std::mem::forget);
    }

    fn sweep(&mut self) {
        let is_in_use = |buffer: &Buffer| buffer.strong_count() > 1;
        self.batches.retain(|batch| batch.iter().any(is_in_use));
        // Sweeping for each batch would take quadratic time if a job kept them all.
        self.next_sweep = self.batches.len() + self.batches.len() / 8;
    }
}
