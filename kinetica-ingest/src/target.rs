//! Settles how rows are encoded and sent to the table.

use arrow_array::RecordBatch;
use arrow_schema::Schema;
use kinetica_client::{Bytes, Client, InsertOutcome, Options, TableInfo, Worker};
use kinetica_codec::{Encoded, Encoder, Keep, Routes};
use kinetica_schema::{Column, TableSchema};

use crate::ledger::Ledger;
use crate::plan::Plan;
use crate::prepare::prepare;
use crate::stage::Stamp;
use crate::{Error, ErrorKind, Ingest, OnExistingKey, Result, RowSet};

/// The table that rows are sent to, with everything that stays the same from request to request.
#[derive(Debug)]
pub(crate) struct Target {
    pub client: Client,
    pub table: TableInfo,
    pub encoder: Encoder,
    options: Options,
    /// `None` for a table with no primary key.
    pub on_existing_key: Option<OnExistingKey>,
    /// Present if the table is a stage.
    stamp: Option<Stamp>,
    /// The rows that an earlier run staged.
    pub already_staged: RowSet,
}

impl Target {
    /// The table of a direct write, made ready for it.
    pub async fn open(
        ingest: &Ingest,
        client: &Client,
        input: &Schema,
        ledger: &Ledger,
    ) -> Result<Self> {
        let plan = Plan::new(ingest, client, input, ledger).await?;
        let table = prepare(&plan, ingest, client, ledger).await?;
        // The server has the last word on the columns: another writer may have made the table first.
        let (mapping, encoder) = ingest.encoder_for(input, table.schema())?;
        mapping
            .warnings()
            .iter()
            .for_each(|warning| ledger.warn(warning.clone()));
        Ok(Self::new(client, table, encoder, ingest.on_existing_key))
    }

    pub fn new(
        client: &Client,
        table: TableInfo,
        encoder: Encoder,
        on_existing_key: OnExistingKey,
    ) -> Self {
        let on_existing_key = (!table.schema().primary_key().is_empty()).then_some(on_existing_key);
        let options = insert_options(client, table.schema(), on_existing_key);
        Self {
            client: client.clone(),
            table,
            encoder,
            options,
            on_existing_key,
            stamp: None,
            already_staged: RowSet::default(),
        }
    }

    pub fn stamped(self, stamp: Stamp) -> Self {
        Self {
            stamp: Some(stamp),
            ..self
        }
    }

    pub fn is_stage(&self) -> bool {
        self.stamp.is_some()
    }

    /// Whether two rows can share a key, so that their order matters.
    pub fn is_ordered(&self) -> bool {
        self.on_existing_key.is_some() && !self.is_stage()
    }

    /// Only one row of each key is encoded, as the server would refuse a request that held two.
    pub fn encode(
        &self,
        batches: &[RecordBatch],
        first_row: u64,
        routes: &Routes,
    ) -> Result<Encoded> {
        let encoded = match (&self.stamp, self.on_existing_key) {
            (Some(stamp), _) => {
                stamp
                    .encoder
                    .encode(&stamp.apply(batches, first_row)?, routes, Keep::All)
            }
            (None, None) => self.encoder.encode(batches, routes, Keep::All),
            (None, Some(OnExistingKey::Update)) => self.encoder.encode(batches, routes, Keep::Last),
            (None, Some(_)) => self.encoder.encode(batches, routes, Keep::First),
        };
        encoded.map_err(|error| Error::caused(ErrorKind::Input, error))
    }

    /// Sends a request, and sends it again after a lost reply only if its keys make that harmless.
    pub async fn insert(
        &self,
        to: Option<&Worker>,
        rows: u32,
        body: Bytes,
    ) -> kinetica_client::Result<InsertOutcome> {
        let (client, name, columns) = (&self.client, self.table.name(), self.table.schema());
        let has_own_keys = columns
            .primary_key()
            .iter()
            .all(|&at| !columns.columns()[at].is_filled_by_server());
        let has_key_option = ["update_on_existing_pk", "ignore_existing_pk"]
            .iter()
            .any(|key| self.options.contains_key(*key));
        if has_own_keys && has_key_option {
            client
                .insert_rows_repeatable(to, name, rows, vec![body], &self.options)
                .await
        } else {
            client
                .insert_rows(to, name, rows, vec![body], &self.options)
                .await
        }
    }
}

fn insert_options(
    client: &Client,
    table: &TableSchema,
    on_existing_key: Option<OnExistingKey>,
) -> Options {
    let version = client.version();
    let switches = [
        ("allow_partial_batch", version.has_row_errors()),
        ("return_individual_errors", version.has_row_errors()),
        (
            "update_on_existing_pk",
            on_existing_key == Some(OnExistingKey::Update),
        ),
        // A server without this option either drops such rows unasked or refuses them, and says which.
        (
            "ignore_existing_pk",
            on_existing_key == Some(OnExistingKey::Ignore) && version.has_ignore_existing(),
        ),
    ];
    let switched_on = switches.into_iter().filter(|&(_, on)| on);
    let mut options: Options = switched_on
        .map(|(key, _)| (key.to_owned(), "true".to_owned()))
        .collect();
    if version.has_request_schema() {
        // With the layout stated, a table that is altered during the write cannot misread the rows.
        let layout = |column: &Column| {
            let mut entry = vec![
                column.name().to_owned(),
                column.column_type().base().column_type().to_string(),
            ];
            entry.extend(column.is_nullable().then(|| "nullable".to_owned()));
            entry
        };
        let layout: serde_json::Value = table.columns().iter().map(layout).collect();
        options.insert("request_schema_str".to_owned(), layout.to_string());
    }
    options
}
