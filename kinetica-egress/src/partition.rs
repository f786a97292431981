//! A range of a result's rows, as a value that can travel to another process.

use std::ops::Range;
use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
use futures::stream::{self, BoxStream};
use futures::{StreamExt, TryStreamExt};
use kinetica_client::Client;
use kinetica_codec::Decoder;
use kinetica_schema::TableSchema;
use serde::{Deserialize, Serialize};

use crate::page::{Encoding, Source};
use crate::unmappable::as_text;
use crate::{BatchStream, Error, ErrorKind, Result, task};

/// One slice of a [`Scan`](crate::Scan). It holds no connection and no secret, and can be read anywhere,
/// any number of times, while the scan's result table lives.
///
/// Its serialised form is for handing to a process of the same release, not for storing.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Partition {
    /// The cluster on which it was planned, the only one whose rows it describes.
    pub(crate) cluster: String,
    pub(crate) source: Source,
    pub(crate) encoding: Encoding,
    /// The columns that the server sends.
    pub(crate) fetched: TableSchema,
    /// The columns that the caller gets, which are among those fetched.
    pub(crate) wanted: TableSchema,
    pub(crate) rows: Range<u64>,
    /// The rows in the whole source, which every page must confirm.
    pub(crate) total: u64,
    pub(crate) page_rows: u64,
}

/// A partition being read.
struct Reading {
    partition: Partition,
    client: Client,
    decoder: Decoder,
    schema: SchemaRef,
}

impl Partition {
    /// How many rows it has.
    pub fn row_count(&self) -> u64 {
        self.rows.end.saturating_sub(self.rows.start)
    }

    /// The schema of its batches.
    pub fn schema(&self) -> SchemaRef {
        Arc::new(self.wanted.to_arrow())
    }

    /// Reads its rows, in order. The client must know the cluster on which the scan was opened.
    pub fn read(&self, client: &Client) -> BatchStream {
        BatchStream::new(self.schema(), self.batches(client, 2), None)
    }

    /// From the fetched columns to those of `schema`, which is this partition's.
    pub(crate) fn project(&self, batch: &RecordBatch, schema: &SchemaRef) -> Result<RecordBatch> {
        if self.fetched == self.wanted {
            return Ok(batch.clone());
        }
        let columns = schema.fields().iter().filter_map(|field| {
            let array = batch.column_by_name(field.name())?;
            Some(match array.data_type() == field.data_type() {
                true => Ok(Arc::clone(array)),
                false => as_text(array),
            })
        });
        columns
            .collect::<std::result::Result<_, _>>()
            .and_then(|columns| RecordBatch::try_new(Arc::clone(schema), columns))
            .map_err(|error| Error::caused(ErrorKind::Decode, error))
    }

    /// The rows in order, with up to `pages_ahead` requests at once.
    pub(crate) fn batches(
        &self,
        client: &Client,
        pages_ahead: usize,
    ) -> BoxStream<'static, Result<RecordBatch>> {
        let client = match client.pinned_to(&self.cluster) {
            Ok(client) => client,
            Err(error) => return stream::iter([Err(error.into())]).boxed(),
        };
        let reading = Arc::new(Reading {
            partition: self.clone(),
            client,
            decoder: Decoder::new(&self.fetched),
            schema: self.schema(),
        });
        let (end, step) = (self.rows.end, self.page_rows.max(1));
        let pages = self
            .rows
            .clone()
            .step_by(step.try_into().unwrap_or(usize::MAX));
        stream::iter(pages.map(move |start| start..end.min(start.saturating_add(step))))
            .map(move |rows| task::cancellable(Arc::clone(&reading).page(rows)))
            .buffered(pages_ahead.max(1))
            .map_ok(|batches| stream::iter(batches).map(Ok))
            .try_flatten()
            .boxed()
    }
}

impl Reading {
    /// Servers cap a reply's rows without saying so, so it may take several to fill a page.
    async fn page(self: Arc<Self>, mut rows: Range<u64>) -> Result<Vec<RecordBatch>> {
        let Partition {
            source,
            encoding,
            total,
            ..
        } = &self.partition;
        let mut batches = Vec::new();
        while !rows.is_empty() {
            let page = source.fetch(&self.client, *encoding, rows.clone()).await?;
            if page.total != *total {
                let message = format!(
                    "the row count of {source} went from {total} to {} during the read, so rows could be missed \
                     or repeated; read a snapshot of a table that is being written to",
                    page.total
                );
                return Err(Error::new(ErrorKind::Changed, message));
            }
            let decoded = page.decode_apart(&self.decoder)?;
            let got: u64 = decoded.iter().map(|batch| batch.num_rows() as u64).sum();
            let asked = rows.end - rows.start;
            if got == 0 || got > asked {
                let message = format!(
                    "asked for {asked} rows from row {} of the {total} in {source}, the server sent {got}",
                    rows.start
                );
                return Err(Error::new(ErrorKind::Decode, message));
            }
            rows.start += got;
            for batch in &decoded {
                batches.push(self.partition.project(batch, &self.schema)?);
            }
        }
        Ok(batches)
    }
}
