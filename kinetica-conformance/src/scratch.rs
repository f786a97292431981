//! The schema that holds a run's tables. Before 7.1 it is a collection.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use kinetica_client::api::{
    ClearTable, CreateSchema, CreateTable, DropSchema, HasSchema, HasTable,
};
use kinetica_client::{Client, Options, TableName};

use crate::verdict::{Result, wrong};

#[derive(Clone)]
pub(crate) struct Scratch {
    client: Client,
    name: String,
    state: Arc<Mutex<State>>,
}

#[derive(Default)]
struct State {
    tables_named: usize,
    /// Tables that do not go with the schema.
    strays: Vec<String>,
}

/// Removes the schema in the background if a run is dropped before it could.
pub(crate) struct Guard(pub Option<Scratch>);

pub(crate) fn switched_on(keys: &[&str]) -> Options {
    keys.iter()
        .map(|&key| (key.to_owned(), "true".to_owned()))
        .collect()
}

impl Scratch {
    pub fn new(client: &Client) -> Self {
        let (high, low) = uuid::Uuid::new_v4().as_u64_pair();
        Self {
            client: client.clone(),
            name: format!("kinetica_conformance_{:016x}", high ^ low),
            state: Arc::default(),
        }
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// A name that no table has.
    pub fn new_table(&self) -> Result<TableName> {
        let mut state = self.state();
        state.tables_named += 1;
        let mut table = format!("T{}", state.tables_named);
        if !self.client.version().has_schemas() {
            // Table names are global there.
            table = format!("{}_{table}", self.name);
            state.strays.push(table.clone());
        }
        Ok(TableName::new(Some(&self.name), &table)?)
    }

    /// Takes charge of a table that the server made for one of the run's queries.
    pub fn adopt(&self, table: &str) {
        self.state().strays.push(table.to_owned());
    }

    pub async fn create(&self) -> kinetica_client::Result<()> {
        if self.client.version().has_schemas() {
            let request = CreateSchema {
                schema_name: self.name.clone(),
                options: switched_on(&["no_error_if_exists"]),
            };
            return self.client.call(&request).await.map(drop);
        }
        let request = CreateTable {
            table_name: self.name.clone(),
            options: switched_on(&["is_collection", "no_error_if_exists"]),
            ..Default::default()
        };
        self.client.call(&request).await.map(drop)
    }

    pub async fn remove(&self) -> Result<()> {
        let strays = self.state().strays.clone();
        let mut strays_cleared = Ok(());
        for table in strays {
            strays_cleared = strays_cleared.and(self.clear(table).await);
            if strays_cleared.is_err() {
                break;
            }
        }
        let dropped = self.drop_schema().await;
        // A drop whose reply was lost may have worked, and one that was acknowledged may not have.
        if self.exists().await? {
            dropped?;
            return wrong("the server acknowledged the drop, and still has the schema");
        }
        strays_cleared
    }

    async fn drop_schema(&self) -> Result<()> {
        if !self.client.version().has_schemas() {
            return self.clear(self.name.clone()).await;
        }
        let request = DropSchema {
            schema_name: self.name.clone(),
            options: switched_on(&["cascade", "no_error_if_not_exists"]),
        };
        self.client.call(&request).await?;
        Ok(())
    }

    async fn clear(&self, table_name: String) -> Result<()> {
        let request = ClearTable {
            table_name,
            options: switched_on(&["no_error_if_not_exists"]),
            ..Default::default()
        };
        self.client.call(&request).await?;
        Ok(())
    }

    async fn exists(&self) -> Result<bool> {
        let (name, options) = (self.name.clone(), Options::new());
        if self.client.version().has_schemas() {
            let request = HasSchema {
                schema_name: name,
                options,
            };
            return Ok(self.client.call(&request).await?.schema_exists);
        }
        let request = HasTable {
            table_name: name,
            options,
        };
        Ok(self.client.call(&request).await?.table_exists)
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Guard {
    fn drop(&mut self) {
        if let (Some(scratch), Ok(runtime)) = (self.0.take(), tokio::runtime::Handle::try_current())
        {
            runtime.spawn(async move { scratch.remove().await });
        }
    }
}
