//! A spread write with staging turned off, for a server or a user that cannot have a stage.

use arrow_schema::Schema;
use kinetica_client::Client;
use kinetica_schema::{Column, TableName};
use serde::{Deserialize, Serialize};

use super::{Columns, Share, gather};
use crate::ledger::Ledger;
use crate::{Error, ErrorKind, Ingest, OnExistingKey, Report, Result, Writer};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Direct {
    /// The table's rows at the start. `None` if its keys make it harmless to write a row twice.
    rows_before: Option<u64>,
    warnings: Vec<String>,
}

impl Direct {
    /// Creates, alters or empties the table.
    pub async fn begin(
        ingest: &Ingest,
        client: &Client,
        input: &Schema,
        columns: Columns,
    ) -> Result<Self> {
        let refuse = |reason| Err(Error::new(ErrorKind::InvalidInput, reason));
        if columns == Columns::Varying {
            return refuse(
                "columns that depend on the data, as those of a flattened map do, need a staged write",
            );
        } else if ingest.on_duplicate_key_sql.is_some() {
            return refuse("assignments on duplicate keys need a staged write");
        }
        ingest.check_settings(input)?;
        let writer = Writer::open(ingest.clone(), client, input).await?;
        let warnings = writer.finish().await?.warnings;

        let name: TableName = ingest.table.parse()?;
        let table = client.describe_table(&name).await?;
        let (columns, key) = (table.schema().columns(), table.schema().primary_key());
        let is_given = |column: &Column| !column.is_filled_by_server();
        let has_own_keys = !key.is_empty() && key.iter().all(|&at| is_given(&columns[at]));
        let rows_before = match has_own_keys && ingest.on_existing_key != OnExistingKey::Reject {
            true => None,
            false => Some(client.count_rows(&name).await?),
        };
        Ok(Self {
            rows_before,
            warnings,
        })
    }

    pub async fn open(
        &self,
        ingest: Ingest,
        client: &Client,
        input: &Schema,
        is_repeat: bool,
    ) -> Result<Writer> {
        if is_repeat && self.rows_before.is_some() {
            let reason = "an earlier attempt at this partition failed or is still running, with its own error in the log; \
                it may have stored some rows, and another could double them; \
                a staged write, or an upsert, can be repeated";
            return Err(Error::new(ErrorKind::InDoubt, reason));
        }
        Writer::open(ingest.appending().evolve(false), client, input).await
    }

    /// The rows are in the table already, whatever this finds.
    pub async fn account(
        &self,
        ingest: &Ingest,
        client: &Client,
        shares: &[Share],
        ledger: &Ledger,
    ) -> Result<Report> {
        self.warnings
            .iter()
            .for_each(|warning| ledger.warn(warning.clone()));
        let entered = gather::enter_bad_rows(ingest, shares, ledger);
        entered.map_err(|error| error.context("its good rows are stored"))?;
        let total = |at: usize| {
            let outcomes = shares.iter().filter_map(|share| share.direct);
            outcomes.map(|outcomes| outcomes[at]).sum::<u64>()
        };
        // An engine can run a task again without saying that it is a repeat.
        if let Some(before) = self.rows_before {
            let rows = client.count_rows(&ingest.table.parse()?).await?;
            let surplus = rows.saturating_sub(before + total(0));
            if surplus > 0 {
                ledger.warn(format!(
                    "the table has gained {surplus} rows more than were written: they are another writer's, or a task ran twice"
                ));
            }
        }
        let mut report = ledger
            .lock()
            .close(shares.iter().map(|share| share.rows).sum());
        [report.inserted, report.updated, report.skipped] = [0, 1, 2].map(total);
        Ok(report)
    }
}
