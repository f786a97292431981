//! The server's schemas and tables, looked up when a query names them.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use async_trait::async_trait;
use datafusion::catalog::{CatalogProvider, MemorySchemaProvider, SchemaProvider, TableProvider};
use datafusion::common::{DataFusionError, Result, plan_err};
use datafusion::datasource::TableType;
use kinetica_client::api::ShowTable;
use kinetica_client::{ErrorKind, TableName};

use crate::error::external;
use crate::session::Connection;
use crate::table::Table;

/// Stands for the user's default schema, whose name only the server knows. No real schema can have this name.
pub(crate) const DEFAULT_SCHEMA: &str = "$default";

/// The server's tables, by schema.
type Listing = BTreeMap<String, BTreeMap<String, TableType>>;

#[derive(Debug)]
pub(crate) struct Catalog {
    connection: Arc<Connection>,
    schemas: Mutex<BTreeMap<String, Arc<Schema>>>,
}

#[derive(Debug)]
struct Schema {
    connection: Arc<Connection>,
    /// `None` for the user's default.
    name: Option<String>,
    /// Tables registered in the session, which hide the server's.
    local: MemorySchemaProvider,
    /// DataFusion lists tables without waiting, so it is told of those that the server last listed.
    listed: Mutex<BTreeMap<String, TableType>>,
    /// The server's tables that have been looked up, which cannot be deregistered.
    found: Mutex<BTreeSet<String>>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Catalog {
    pub fn new(connection: &Arc<Connection>) -> Self {
        Self {
            connection: Arc::clone(connection),
            schemas: Mutex::default(),
        }
    }

    fn entry(&self, name: &str) -> Arc<Schema> {
        let mut schemas = lock(&self.schemas);
        let schema = schemas.entry(name.to_owned()).or_insert_with(|| {
            Arc::new(Schema {
                connection: Arc::clone(&self.connection),
                name: match name {
                    DEFAULT_SCHEMA => self.connection.options.default_schema().map(str::to_owned),
                    _ => Some(name.to_owned()),
                },
                local: MemorySchemaProvider::new(),
                listed: Mutex::default(),
                found: Mutex::default(),
            })
        });
        Arc::clone(schema)
    }

    /// Asks the server for all the tables that the user may see.
    pub async fn list(&self) -> Result<()> {
        let request = ShowTable {
            table_name: "*".to_owned(),
            ..Default::default()
        };
        let shown = self.connection.client.call(&request).await;
        let shown = shown.map_err(external)?;
        let mut listing = Listing::new();
        for (name, flags) in shown.table_names.iter().zip(&shown.table_descriptions) {
            let (schema, table) = name.split_once('.').unwrap_or((DEFAULT_SCHEMA, name));
            let table_type = match flags.iter().any(|flag| flag.ends_with("VIEW")) {
                true => TableType::View,
                false => TableType::Base,
            };
            let tables = listing.entry(schema.to_owned()).or_default();
            tables.insert(table.to_owned(), table_type);
        }
        for schema in lock(&self.schemas).values() {
            lock(&schema.listed).clear();
        }
        for (schema, tables) in listing {
            *lock(&self.entry(&schema).listed) = tables;
        }
        Ok(())
    }
}

impl CatalogProvider for Catalog {
    fn schema_names(&self) -> Vec<String> {
        let schemas = lock(&self.schemas);
        let used = schemas
            .iter()
            .filter(|(_, schema)| !schema.table_names().is_empty());
        used.map(|(name, _)| name.clone()).collect()
    }

    /// Any name may be a schema. Looking for a table in it tells.
    fn schema(&self, name: &str) -> Option<Arc<dyn SchemaProvider>> {
        Some(self.entry(name))
    }
}

fn is_missing(error: &DataFusionError) -> bool {
    let DataFusionError::External(cause) = error else {
        return false;
    };
    let cause = cause.downcast_ref::<kinetica_client::Error>();
    cause.is_some_and(|cause| cause.kind() == ErrorKind::TableNotFound)
}

#[async_trait]
impl SchemaProvider for Schema {
    fn table_names(&self) -> Vec<String> {
        let mut names: BTreeSet<String> = lock(&self.listed).keys().cloned().collect();
        names.extend(self.local.table_names());
        names.into_iter().collect()
    }

    async fn table(&self, name: &str) -> Result<Option<Arc<dyn TableProvider>>> {
        if let Some(table) = self.local.table(name).await? {
            return Ok(Some(table));
        }
        let Ok(qualified) = TableName::new(self.name.as_deref(), name) else {
            return Ok(None);
        };
        match Table::stored(&self.connection, &qualified).await {
            Ok(table) => {
                lock(&self.found).insert(name.to_owned());
                Ok(Some(Arc::new(table)))
            }
            Err(error) if is_missing(&error) => {
                lock(&self.found).remove(name);
                Ok(None)
            }
            Err(error) => Err(error),
        }
    }

    async fn table_type(&self, name: &str) -> Result<Option<TableType>> {
        let local = self.local.table_type(name).await?;
        Ok(local.or_else(|| lock(&self.listed).get(name).copied()))
    }

    fn register_table(
        &self,
        name: String,
        table: Arc<dyn TableProvider>,
    ) -> Result<Option<Arc<dyn TableProvider>>> {
        self.local.register_table(name, table)
    }

    fn deregister_table(&self, name: &str) -> Result<Option<Arc<dyn TableProvider>>> {
        match self.local.deregister_table(name)? {
            None if lock(&self.found).contains(name) => plan_err!(
                "{name:?} is on the Kinetica server, and only a statement sent to the server can drop or replace it"
            ),
            table => Ok(table),
        }
    }

    /// Only what is registered here, so that a local table may take the name of one on the server.
    fn table_exist(&self, name: &str) -> bool {
        self.local.table_exist(name)
    }
}
