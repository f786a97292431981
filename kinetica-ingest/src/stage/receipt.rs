//! The record that a stream's micro-batches, up to one, are in their target: an empty table beside it.
//!
//! `kinetica_receipt_v1_<stream>_<batch>_<target>` is a stored format: a later release must still read it.
//! Numbers are in hex. One rename moves it on atomically.

use kinetica_client::{Client, CreateOptions};
use kinetica_schema::{Column, ColumnType, TableName, TableSchema};

use super::{name, server};
use crate::{Error, ErrorKind, Result};

const PREFIX: &str = "kinetica_receipt_v";
const VERSION: &str = "1";

#[derive(Debug, Clone)]
pub(super) struct Receipt {
    target: TableName,
    /// A digest of the target's name and the stream's.
    stream: u64,
    batch: u64,
}

impl Receipt {
    pub fn new(target: TableName, stream: &str, batch: u64) -> Self {
        Self {
            stream: name::digest([target.table(), stream]),
            target,
            batch,
        }
    }

    /// Whether the server has this receipt, or that of a later batch.
    pub async fn is_stored(&self, client: &Client) -> Result<bool> {
        let latest = self.latest(client).await?;
        Ok(latest.is_some_and(|(batch, _)| batch >= self.batch))
    }

    pub async fn store(&self, client: &Client) -> Result<()> {
        let table = self.table()?;
        match self.latest(client).await? {
            Some((batch, _)) if batch >= self.batch => Ok(()),
            Some((_, earlier)) => server::rename(client, &earlier, &table).await,
            None => {
                let columns = TableSchema::new([Column::new("kinetica_receipt", ColumnType::Int)])?;
                let options = CreateOptions::default().if_not_exists(true);
                client.create_table(&table, &columns, options).await?;
                Ok(())
            }
        }
    }

    fn table(&self) -> Result<TableName> {
        let Self {
            target,
            stream,
            batch,
        } = self;
        let label = name::label_of(target);
        let table = format!("{PREFIX}{VERSION}_{stream:016x}_{batch:x}_{label}");
        Ok(TableName::new(target.schema(), &table)?)
    }

    /// A creation that arrives late can leave a second, older receipt, so the highest counts.
    async fn latest(&self, client: &Client) -> Result<Option<(u64, TableName)>> {
        let own = format!("{:016x}", self.stream);
        let mut receipts = Vec::new();
        for table in server::tables(client, self.target.schema()).await? {
            let fields = table.table().strip_prefix(PREFIX).unwrap_or_default();
            let (version, batch) = match *fields.splitn(4, '_').collect::<Vec<_>>() {
                [version, stream, batch, ..] if stream == own => (version, batch),
                _ => continue,
            };
            match u64::from_str_radix(batch, 16) {
                Ok(batch) if version == VERSION => receipts.push((batch, table)),
                _ => {
                    let reason = format!(
                        "the stream's receipt {table} is not of version {VERSION}, so this release cannot tell which micro-batches are in the table"
                    );
                    return Err(Error::new(ErrorKind::InvalidInput, reason));
                }
            }
        }
        Ok(receipts.into_iter().max_by_key(|(batch, _)| *batch))
    }
}
