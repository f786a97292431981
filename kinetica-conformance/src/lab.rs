//! What the checks share: the client, the scratch schema, and ways to fill and read its tables.

use std::sync::OnceLock;
use std::time::Duration;

use datafusion::arrow::array::RecordBatch;
use futures::TryStreamExt;
use kinetica_client::api::ShowSystemProperties;
use kinetica_client::{
    Bytes, Client, CreateOptions, InsertOutcome, ServerVersion, TableName, Worker,
};
use kinetica_codec::{Conversion, Encoder, Keep, Routes, RowBuffer};
use kinetica_egress::{BatchStream, Read, Sql};
use kinetica_ingest::Ingest;
use kinetica_schema::{Column, ColumnType, Mapping, MatchBy, TableSchema};

use crate::rows::{Row, rows_of, same_rows};
use crate::samples::pairs;
use crate::scratch::{Scratch, switched_on};
use crate::verdict::{Problem, Result};

#[derive(Clone)]
pub(crate) enum Publisher {
    Url(String),
    Port(u16),
}

pub(crate) struct Lab {
    pub client: Client,
    pub scratch: Scratch,
    pub publisher: Option<Publisher>,
    pub time_limit: Duration,
    pub learnt: Learnt,
}

/// What one check finds out for the later ones.
#[derive(Default)]
pub(crate) struct Learnt {
    pub misrouting_shows: OnceLock<bool>,
    pub publisher_is_unreachable: OnceLock<()>,
    pub sql_tables_begun: OnceLock<()>,
    pub sql_tables_made: OnceLock<()>,
}

#[derive(Clone, Copy)]
pub(crate) enum Key {
    None,
    Primary,
    Shard,
}

impl Lab {
    pub fn new(
        client: Client,
        scratch: Scratch,
        publisher: Option<Publisher>,
        time_limit: Duration,
    ) -> Self {
        Self {
            client,
            scratch,
            publisher,
            time_limit,
            learnt: Learnt::default(),
        }
    }

    pub fn version(&self) -> ServerVersion {
        self.client.version()
    }

    pub async fn property(&self, key: &str) -> Result<Option<i64>> {
        let shown = self.client.call(&ShowSystemProperties::default()).await?;
        Ok(shown
            .property_map
            .get(key)
            .and_then(|value| value.parse().ok()))
    }

    pub async fn create(&self, columns: &TableSchema) -> Result<TableName> {
        let table = self.scratch.new_table()?;
        // The name is new, and this makes the request safe to repeat.
        let options = CreateOptions::default().if_not_exists(true);
        self.client.create_table(&table, columns, options).await?;
        Ok(table)
    }

    /// An empty table of `id` and `v`, which holds four bytes.
    pub async fn pairs_table(&self, key: Key) -> Result<TableName> {
        self.create(&pair_columns(key, ColumnType::Char(4))?).await
    }

    pub async fn table_with(&self, key: Key, batch: &RecordBatch) -> Result<TableName> {
        let table = self.pairs_table(key).await?;
        self.fill(&table, batch).await?;
        Ok(table)
    }

    /// Writes through the head, so that a fault of routing fails only the checks of routing.
    pub fn ingest(&self, table: &TableName) -> Ingest {
        Ingest::to_table(table.to_string()).multi_head(false)
    }

    pub async fn fill(&self, table: &TableName, batch: &RecordBatch) -> Result<()> {
        self.load(self.ingest(table), batch).await.map(drop)
    }

    /// A bad row is an error.
    pub async fn load(
        &self,
        ingest: Ingest,
        batch: &RecordBatch,
    ) -> Result<kinetica_ingest::Report> {
        let outcome = ingest.load(&self.client, std::slice::from_ref(batch)).await;
        let report = outcome.as_ref().map_or_else(|error| error.report(), Some);
        if let Some(bad) = report.and_then(|report| report.rejected_rows.first()) {
            return Err(Problem::Error(format!(
                "row {} was rejected: {}",
                bad.row, bad.reason
            )));
        }
        Ok(outcome?)
    }

    /// Sends pairs in one request, past the writer's own checks, with these options switched on.
    pub async fn send(
        &self,
        to: Option<&Worker>,
        table: &TableName,
        batch: &RecordBatch,
        options: &[&str],
    ) -> Result<kinetica_client::Result<InsertOutcome>> {
        let columns = pair_columns(Key::None, ColumnType::String)?;
        let lanes = encode(&columns, batch, &Routes::single())?;
        let (rows, chunks) = (
            batch.num_rows().try_into()?,
            lanes.into_iter().map(Bytes::from_owner).collect(),
        );
        Ok(self
            .client
            .insert_rows(to, table, rows, chunks, &switched_on(options))
            .await)
    }

    pub async fn read(&self, read: Read) -> Result<Vec<Row>> {
        rows_of(&collect(read.open(&self.client).await?.into_stream()).await?)
    }

    pub async fn rows(&self, table: &TableName) -> Result<Vec<Row>> {
        self.read(
            Read::table(table.to_string())
                .partitions(1)
                .arrow_replies(false),
        )
        .await
    }

    pub fn sql(&self, statement: impl Into<String>) -> Sql {
        Sql::new(statement).current_schema(self.scratch.name())
    }

    pub async fn query(&self, query: Sql) -> Result<Vec<Row>> {
        rows_of(&collect(query.run(&self.client).await?.into_stream()).await?)
    }

    pub async fn expect_batch(&self, table: &TableName, batch: &RecordBatch) -> Result<()> {
        same_rows(self.rows(table).await?, batch_rows(batch)?)
    }

    pub async fn expect(&self, table: &TableName, rows: &[(i32, &str)]) -> Result<()> {
        self.expect_batch(table, &pairs(rows)?).await
    }
}

pub(crate) fn pair_columns(key: Key, text: ColumnType) -> Result<TableSchema> {
    let id = Column::new("id", ColumnType::Int).not_null();
    let id = match key {
        Key::None => id,
        Key::Primary => id.primary_key(),
        Key::Shard => id.shard_key(),
    };
    Ok(TableSchema::new([id, Column::new("v", text)])?)
}

pub(crate) fn batch_rows(batch: &RecordBatch) -> Result<Vec<Row>> {
    rows_of(std::slice::from_ref(batch))
}

pub(crate) async fn collect(stream: BatchStream) -> Result<Vec<RecordBatch>> {
    Ok(stream.try_collect().await?)
}

pub(crate) fn encode(
    columns: &TableSchema,
    batch: &RecordBatch,
    routes: &Routes,
) -> Result<Vec<RowBuffer>> {
    let mapping = Mapping::new(batch.schema_ref(), columns, MatchBy::Name)?;
    let encoder = Encoder::new(
        batch.schema_ref(),
        columns,
        &mapping,
        &Conversion::default(),
    )?;
    let encoded = encoder.encode(std::slice::from_ref(batch), routes, Keep::All)?;
    match encoded.bad_rows.first() {
        Some(bad) => Err(Problem::Error(bad.reason.clone())),
        None => Ok(encoded.lanes),
    }
}
