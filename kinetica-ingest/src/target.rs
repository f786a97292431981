//! Settles how rows are encoded and sent to the table.

use arrow_schema::Schema;
use kinetica_client::{Client, Options, TableInfo};
use kinetica_codec::{Encoder, Keep};
use kinetica_schema::{Column, TableSchema};

use crate::ledger::Ledger;
use crate::prepare::Preparation;
use crate::{Ingest, OnExistingKey, Result};

/// The table of a write, with everything that stays the same from request to request.
#[derive(Debug)]
pub(crate) struct Target {
    pub client: Client,
    pub table: TableInfo,
    pub encoder: Encoder,
    pub options: Options,
    /// `None` for a table with no primary key.
    pub on_existing_key: Option<OnExistingKey>,
}

impl Target {
    pub async fn open(
        ingest: &Ingest,
        client: &Client,
        input: &Schema,
        ledger: &Ledger,
    ) -> Result<Self> {
        let (table, encoder) = Preparation::new(ingest, client, input, ledger)
            .run()
            .await?;
        let name = table.name();
        let on_existing_key =
            (!table.schema().primary_key().is_empty()).then_some(ingest.on_existing_key);
        if on_existing_key.is_none() && ingest.on_existing_key != OnExistingKey::Reject {
            ledger.warn(format!("table {name} has no primary key, so every row is added and none is replaced or skipped"));
        }
        let options = insert_options(client, table.schema(), on_existing_key);
        Ok(Self {
            client: client.clone(),
            table,
            encoder,
            options,
            on_existing_key,
        })
    }

    /// Which of the rows with one key is sent, as the server would refuse a request that held two.
    pub fn keep(&self) -> Keep {
        match self.on_existing_key {
            None => Keep::All,
            Some(OnExistingKey::Update) => Keep::Last,
            Some(OnExistingKey::Reject | OnExistingKey::Ignore) => Keep::First,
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
