//! A connection, and the sessions, catalogs and tables that come from it.

use std::fmt;
use std::sync::Arc;

use datafusion::catalog::{CatalogProvider, TableProvider};
use datafusion::common::{Result, plan_err};
use datafusion::execution::SessionStateBuilder;
use datafusion::prelude::{SessionConfig, SessionContext};
use kinetica_client::Client;
use kinetica_egress::Sql;
use kinetica_loader::{Event, Options, Purpose, Settings};

use crate::catalog::{Catalog, DEFAULT_SCHEMA};
use crate::error::external;
use crate::extremes::FloatExtremes;
use crate::instants::ExactInstants;
use crate::pushdown::Planner;
use crate::table::Table;

const CATALOG: &str = "kinetica";

/// One login to one cluster. Only tables that share it are joined on the server.
#[derive(Debug)]
pub(crate) struct Connection {
    pub client: Client,
    pub options: Options,
    pub pushdown: bool,
}

impl Connection {
    /// Whether work may go to the server as SQL.
    pub fn pushes_sql(&self) -> bool {
        self.pushdown && self.client.version().has_sql()
    }
}

/// A Kinetica cluster as DataFusion sees it. Clones are cheap, and share the connection.
#[derive(Clone)]
pub struct Kinetica {
    connection: Arc<Connection>,
    external_defaults: Settings,
}

impl Kinetica {
    /// Connects with these settings, which external tables inherit. Notes and warnings go to `tracing`.
    pub async fn connect(settings: &Settings) -> Result<Self> {
        let options = settings
            .options(&[Purpose::Read, Purpose::Write], log)
            .map_err(external)?;
        let client = options.connect().await.map_err(external)?;
        Ok(Self::new(client, options).external_defaults(settings.clone()))
    }

    /// Uses a client that is connected already, with the read and write settings of `options`.
    pub fn new(client: Client, options: Options) -> Self {
        Self {
            connection: Arc::new(Connection {
                client,
                pushdown: options.pushdown(),
                options,
            }),
            external_defaults: Settings::default(),
        }
    }

    /// The settings that `CREATE EXTERNAL TABLE` starts from, before its own options.
    #[must_use]
    pub fn external_defaults(self, external_defaults: Settings) -> Self {
        Self {
            external_defaults,
            ..self
        }
    }

    /// Turns push-down on or off, whatever `disablePushdown` says, for sessions and tables made from now on.
    #[must_use]
    pub fn pushdown(self, pushdown: bool) -> Self {
        let connection = Arc::new(Connection {
            client: self.client().clone(),
            options: self.options().clone(),
            pushdown,
        });
        Self { connection, ..self }
    }

    /// The client.
    pub fn client(&self) -> &Client {
        &self.connection.client
    }

    /// The settings of reads and writes.
    pub fn options(&self) -> &Options {
        &self.connection.options
    }

    /// A session whose default catalog, `kinetica`, is this cluster. Run text on it with [`sql`](crate::sql).
    ///
    /// A bare name is a table registered in the session or, failing that, one in the user's default schema.
    pub fn session(&self) -> SessionContext {
        let session = local_session(&self.external_defaults);
        session.register_catalog(CATALOG, self.catalog());
        session
    }

    /// The cluster's schemas and tables, each looked up when a query names it.
    pub fn catalog(&self) -> Arc<dyn CatalogProvider> {
        Arc::new(Catalog::new(&self.connection))
    }

    /// The table or view `table` or `schema.table`, with the columns that it has now.
    pub async fn table(&self, name: &str) -> Result<Arc<dyn TableProvider>> {
        let name = self.options().qualify(name).map_err(external)?;
        Ok(Arc::new(Table::stored(&self.connection, &name).await?))
    }

    /// A query in Kinetica's SQL as a table. It runs on the server each time that the table is read.
    pub async fn query(&self, query: Sql) -> Result<Arc<dyn TableProvider>> {
        Ok(Arc::new(Table::query(&self.connection, query).await?))
    }

    /// The table or query that the settings name, cut to `egress.offset` and `egress.limit`.
    pub async fn source(&self) -> Result<Arc<dyn TableProvider>> {
        let options = self.options();
        let table = match (options.query(), options.table().map_err(external)?) {
            (Some(query), _) => Table::query(&self.connection, query).await?,
            (None, Some(name)) => Table::stored(&self.connection, &name).await?,
            (None, None) => return plan_err!("set table.name or query to say what to read"),
        };
        Ok(Arc::new(table.sliced(options.offset(), options.limit())))
    }

    /// Waits until the tables that this process's queries and inserts made for themselves are dropped.
    ///
    /// Drop the streams and plans first, and call this before the runtime ends.
    pub async fn close(&self) {
        crate::cleaned_up().await;
    }
}

fn log(event: &Event) {
    match event {
        Event::Note(text) => tracing::info!("{}", text.escape_debug()),
        Event::Warning(text) => tracing::warn!("{}", text.escape_debug()),
        Event::BadRow(row) => tracing::warn!("{}", row.to_string().escape_debug()),
        _ => {}
    }
}

impl fmt::Debug for Kinetica {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Kinetica")
            .field("client", self.client())
            .field("pushdown", &self.connection.pushdown)
            .finish_non_exhaustive()
    }
}

/// A session like [`Kinetica::session`] with no cluster behind it, for files and external tables.
///
/// `CREATE EXTERNAL TABLE ... STORED AS KINETICA` starts from `external_defaults`.
pub fn local_session(external_defaults: &Settings) -> SessionContext {
    let mut config = SessionConfig::new()
        .with_default_catalog_and_schema(CATALOG, DEFAULT_SCHEMA)
        .with_information_schema(true);
    config.options_mut().sql_parser.enable_ident_normalization = false;
    let factory = crate::external::Factory::new(external_defaults.clone());
    let state = SessionStateBuilder::new()
        .with_config(config)
        .with_default_features()
        .with_table_factory("KINETICA".to_owned(), Arc::new(factory));
    SessionContext::new_with_state(with_pushdown(state).build())
}

/// Prepares a session of your own for Kinetica's tables: whole plans are pushed down, constants finer than a
/// millisecond compare exactly, and `INSERT` checks its values as a load does. Call it after setting any
/// query planner, which it wraps.
///
/// Without it, a table still sends its columns, filters and limit to the server.
pub fn with_pushdown(mut state: SessionStateBuilder) -> SessionStateBuilder {
    let analyzer = state.analyzer().get_or_insert_default();
    analyzer.rules.insert(0, Arc::new(ExactInstants));
    analyzer.rules.push(Arc::new(FloatExtremes));
    let planner = Planner::new(state.query_planner().take());
    state
        .with_query_planner(Arc::new(planner))
        .with_analyzer_rule(Arc::new(crate::insert::AsWritten))
}
