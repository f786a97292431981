use std::fmt;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
use futures::stream::{self, BoxStream};
use futures::{Stream, StreamExt};
use tokio::sync::Mutex;

use crate::Result;
use crate::scratch::Scratch;

/// Batches of one schema. It ends after its first error.
///
/// Result tables that it owns are dropped when it ends or fails, and in the background if it is dropped.
#[must_use = "a stream reads nothing until it is polled"]
pub struct BatchStream {
    schema: SchemaRef,
    batches: BoxStream<'static, Result<RecordBatch>>,
    scratch: Option<Arc<Mutex<Scratch>>>,
}

impl BatchStream {
    pub(crate) fn new(
        schema: SchemaRef,
        batches: BoxStream<'static, Result<RecordBatch>>,
        scratch: Option<Scratch>,
    ) -> Self {
        let scratch = scratch.map(|scratch| Arc::new(Mutex::new(scratch)));
        let batches = stream::unfold(Some((batches, scratch.clone())), |state| async {
            let (mut batches, scratch) = state?;
            match batches.next().await {
                Some(Ok(batch)) => Some((Ok(batch), Some((batches, scratch)))),
                last => {
                    drop(batches);
                    if let Some(scratch) = scratch {
                        scratch.lock().await.clear().await;
                    }
                    Some((last?, None))
                }
            }
        });
        Self {
            schema,
            batches: batches.fuse().boxed(),
            scratch,
        }
    }

    /// The schema of every batch, known even if there are none.
    pub fn schema(&self) -> SchemaRef {
        SchemaRef::clone(&self.schema)
    }

    /// Stops reading, drops the result tables now, and waits for that.
    pub async fn close(self) {
        drop(self.batches);
        if let Some(scratch) = self.scratch {
            scratch.lock().await.clear().await;
        }
    }
}

impl Stream for BatchStream {
    type Item = Result<RecordBatch>;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        self.batches.poll_next_unpin(context)
    }
}

impl fmt::Debug for BatchStream {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BatchStream")
            .field("schema", &self.schema)
            .finish_non_exhaustive()
    }
}
