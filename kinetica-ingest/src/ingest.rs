//! The settings of a write.

use std::fmt;
use std::num::NonZeroUsize;
use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
use kinetica_client::Client;
use kinetica_codec::Conversion;
use kinetica_schema::{MatchBy, Sizes, TableDesign};

use crate::{Error, ErrorKind, RejectedRow, Report, Result, Writer};

/// What happens to a row whose primary key the table already holds. A table with no key is unaffected.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum OnExistingKey {
    /// It is a bad row.
    #[default]
    Reject,
    /// It replaces the whole stored row: an upsert.
    Update,
    /// It is skipped.
    Ignore,
}

#[derive(Clone)]
pub(crate) struct RejectHandler(pub Arc<dyn Fn(&RejectedRow) + Send + Sync>);

impl fmt::Debug for RejectHandler {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("RejectHandler")
    }
}

/// The settings of a write to one table.
#[derive(Debug, Clone)]
#[must_use]
pub struct Ingest {
    pub(crate) table: String,
    pub(crate) create: bool,
    pub(crate) design: TableDesign,
    pub(crate) match_by: MatchBy,
    pub(crate) conversion: Conversion,
    pub(crate) on_existing_key: OnExistingKey,
    pub(crate) multi_head: bool,
    pub(crate) max_bad_rows: Option<u64>,
    pub(crate) on_rejected: Option<RejectHandler>,
    pub(crate) limits: Limits,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Limits {
    pub bytes_in_flight: usize,
    pub request_bytes: usize,
    pub request_rows: usize,
    pub threads: usize,
}

impl Ingest {
    /// A write to `table` or `schema.table`.
    pub fn to_table(table: impl Into<String>) -> Self {
        Self {
            table: table.into(),
            create: false,
            design: TableDesign::default(),
            match_by: MatchBy::default(),
            conversion: Conversion::default(),
            on_existing_key: OnExistingKey::default(),
            multi_head: true,
            max_bad_rows: None,
            on_rejected: None,
            limits: Limits {
                bytes_in_flight: 64 << 20,
                request_bytes: 1 << 20,
                request_rows: i32::MAX as usize,
                threads: std::thread::available_parallelism().map_or(1, NonZeroUsize::get),
            },
        }
    }

    /// Creates the table, and its schema, if it is missing.
    pub fn create(self, create: bool) -> Self {
        Self { create, ..self }
    }

    /// The keys, types and sizes that the table gets if it is created.
    pub fn design(self, design: TableDesign) -> Self {
        Self { design, ..self }
    }

    /// How the input's columns are paired with the table's. The default is by name.
    pub fn match_by(self, match_by: MatchBy) -> Self {
        Self { match_by, ..self }
    }

    /// The time zone, and other settings for converting values.
    pub fn conversion(self, conversion: Conversion) -> Self {
        Self { conversion, ..self }
    }

    /// Chooses upsert or ignore-existing. By default a row whose key is taken is a bad row.
    pub fn on_existing_key(self, on_existing_key: OnExistingKey) -> Self {
        Self {
            on_existing_key,
            ..self
        }
    }

    /// Whether rows go straight to the workers, as they do by default, or through the head.
    pub fn multi_head(self, multi_head: bool) -> Self {
        Self { multi_head, ..self }
    }

    /// Fails the write once there are more bad rows than this; 0 fails it at the first. Rows stored by then
    /// stay. By default bad rows are counted and the others load.
    pub fn max_bad_rows(self, max: u64) -> Self {
        Self {
            max_bad_rows: Some(max),
            ..self
        }
    }

    /// Calls `handler` for every bad row, on the writer's task and not always in input order.
    pub fn on_rejected(self, handler: impl Fn(&RejectedRow) + Send + Sync + 'static) -> Self {
        Self {
            on_rejected: Some(RejectHandler(Arc::new(handler))),
            ..self
        }
    }

    /// The budget for rows that are being encoded or await a reply; 64 MiB by default. A single row may exceed it.
    pub fn max_bytes_in_flight(mut self, bytes: usize) -> Self {
        self.limits.bytes_in_flight = bytes;
        self
    }

    /// The size to aim at for one request; 1 MiB by default.
    pub fn request_bytes(mut self, bytes: usize) -> Self {
        self.limits.request_bytes = bytes;
        self
    }

    /// The most rows in one request. By default only its size decides.
    pub fn max_request_rows(mut self, rows: usize) -> Self {
        self.limits.request_rows = rows.min(i32::MAX as usize);
        self
    }

    /// How many threads may encode at once; by default, one for each core.
    pub fn threads(mut self, threads: usize) -> Self {
        self.limits.threads = threads;
        self
    }

    /// Opens a writer for batches with this schema. All that can be checked is checked here, before the
    /// table is created or any row is sent.
    ///
    /// The data is not known yet, so text columns are created unrestricted unless the
    /// [`design`](Self::design) has sizes.
    pub async fn open(self, client: &Client, schema: SchemaRef) -> Result<Writer> {
        let context = format!("cannot write to table {:?}", self.table);
        let Limits {
            bytes_in_flight,
            request_bytes,
            request_rows,
            threads,
        } = self.limits;
        let limits = [
            ("max_bytes_in_flight", bytes_in_flight),
            ("request_bytes", request_bytes),
            ("max_request_rows", request_rows),
            ("threads", threads),
        ];
        let opened = match limits.iter().find(|(_, limit)| *limit == 0) {
            Some((name, _)) => Err(Error::new(
                ErrorKind::InvalidInput,
                format!("{name} must be at least 1"),
            )),
            None => Writer::open(self, client, &schema).await,
        };
        opened.map_err(|error| error.context(context))
    }

    /// Writes batches that are all at hand. A table that this creates has text columns sized to fit them.
    pub async fn load(mut self, client: &Client, batches: &[RecordBatch]) -> Result<Report> {
        let Some(first) = batches.first() else {
            return Ok(Report::default());
        };
        if self.create {
            let mut sizes = Sizes::default();
            batches.iter().for_each(|batch| sizes.observe(batch));
            self.design = self.design.sized_for(sizes);
        }
        let mut writer = self.open(client, first.schema()).await?;
        batches.iter().try_for_each(|batch| writer.check(batch))?;
        for batch in batches {
            writer.write(batch).await?;
        }
        writer.finish().await
    }
}
