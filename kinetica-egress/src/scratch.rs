//! Tables that a read made on the server, and must drop.

use kinetica_client::api::ClearTable;
use kinetica_client::{Client, Options};

use crate::cleanup::Outstanding;

/// Drops its tables when cleared, or in the background when it is dropped itself.
#[derive(Debug)]
pub(crate) struct Scratch {
    client: Client,
    tables: Vec<(String, Outstanding)>,
}

impl Scratch {
    pub fn new(client: &Client) -> Self {
        Self {
            client: client.clone(),
            tables: Vec::new(),
        }
    }

    pub fn add(&mut self, table: &str) {
        let table = table.trim().to_owned();
        if !table.is_empty() && self.tables.iter().all(|(known, _)| *known != table) {
            self.tables.push((table, Outstanding::new()));
        }
    }

    /// Leaves the tables to their time to live.
    pub fn forget(&mut self) {
        self.tables.clear();
    }

    pub fn forget_one(&mut self, table: &str) {
        self.tables.retain(|(known, _)| known != table);
    }

    /// Drops one table now. If that fails, it is tried again with the others.
    pub async fn discard(&mut self, table: &str) {
        if drop_table(&self.client, table).await {
            self.forget_one(table);
        }
    }

    /// A table that cannot be dropped expires later, so that is only a warning.
    pub async fn clear(&mut self) {
        while let Some((table, _)) = self.tables.last() {
            drop_table(&self.client, table).await;
            self.tables.pop();
        }
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        if let (false, Ok(runtime)) = (
            self.tables.is_empty(),
            tokio::runtime::Handle::try_current(),
        ) {
            let (client, tables) = (self.client.clone(), std::mem::take(&mut self.tables));
            runtime.spawn(async move {
                for (table, _outstanding) in tables {
                    drop_table(&client, &table).await;
                }
            });
        }
    }
}

async fn drop_table(client: &Client, table: &str) -> bool {
    let request = ClearTable {
        table_name: table.to_owned(),
        options: Options::from([("no_error_if_not_exists".to_owned(), "true".to_owned())]),
        ..Default::default()
    };
    let dropped = client.call(&request).await;
    dropped
        .inspect_err(|error| {
            tracing::warn!("the result table {table:?} could not be dropped: {error}")
        })
        .is_ok()
}
