use arrow_schema::SchemaRef;
use kinetica_client::Client;

use crate::scratch::Scratch;
use crate::{BatchStream, Partition};

/// The most pages that one stream fetches at once, however many partitions there are.
const MAX_PAGES_AHEAD: usize = 16;

/// A planned read. It owns the result table, if one was made, and drops it when it is closed or dropped.
#[derive(Debug)]
pub struct Scan {
    client: Client,
    whole: Partition,
    partitions: usize,
    scratch: Scratch,
    warnings: Vec<String>,
}

impl Scan {
    pub(crate) fn new(
        client: &Client,
        whole: Partition,
        partitions: usize,
        scratch: Scratch,
        warnings: Vec<String>,
    ) -> Self {
        warnings
            .iter()
            .for_each(|warning| tracing::warn!("{warning}"));
        Self {
            client: client.clone(),
            whole,
            partitions,
            scratch,
            warnings,
        }
    }

    /// The schema of every batch. Field metadata carries the Kinetica types.
    pub fn schema(&self) -> SchemaRef {
        self.whole.schema()
    }

    /// How many rows the read gives.
    pub fn row_count(&self) -> u64 {
        self.whole.row_count()
    }

    /// What the user should hear. Each is also logged through `tracing`.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The partitions, which hold each row once between them. Keep the scan until they have been read.
    pub fn partitions(&self) -> Vec<Partition> {
        let (first, rows, count) = (
            self.whole.rows.start,
            self.row_count(),
            self.partitions as u64,
        );
        let boundary = |index: u64| first + rows * index / count;
        (0..count)
            .map(|index| Partition {
                rows: boundary(index)..boundary(index + 1),
                ..self.whole.clone()
            })
            .collect()
    }

    /// The rows of all the partitions in order, with as many requests at once as there are partitions.
    pub fn into_stream(self) -> BatchStream {
        let batches = self
            .whole
            .batches(&self.client, self.partitions.min(MAX_PAGES_AHEAD));
        BatchStream::new(self.schema(), batches, Some(self.scratch))
    }

    /// The partitions, with the result table left to its time to live: for readers that outlive this process.
    pub fn detach(mut self) -> Vec<Partition> {
        self.scratch.forget();
        self.partitions()
    }

    /// Drops the result table now, and waits for that.
    pub async fn close(mut self) {
        self.scratch.clear().await;
    }
}
