//! Checked settings, and the clients, reads and writes that they describe.

mod read;
#[cfg(feature = "stream")]
mod stream;
mod write;

use std::sync::Arc;

use kinetica_client::{Client, TableName};

pub use self::read::ParallelRead;
use crate::event::Listener;
use crate::job::connection::{Connection, tell_warnings};
use crate::job::pool::PoolKeys;
use crate::job::target;
use crate::property::keys::*;
use crate::property::subquery;
use crate::settings::Values;
use crate::{Error, Event, Purpose, Result, Settings};

/// [`Settings`] that have been checked. This is where a key becomes behaviour, for every front end.
///
/// ```
/// use kinetica_loader::{Purpose, Settings};
///
/// # #[tokio::main]
/// # async fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let cluster = mock_kinetica::Cluster::start(2).await?;
/// # let url = cluster.url();
/// let mut settings = Settings::default();
/// settings.set("url", url).set("dbtable", "(SELECT 1 AS n UNION ALL SELECT 2) t").set("egress.limit", "1");
///
/// let options = settings.options(&[Purpose::Read], |event| eprintln!("{event:?}"))?;
/// let client = options.connect().await?;
/// assert_eq!(options.read()?.open(&client).await?.row_count(), 1);
/// # Ok(())
/// # }
/// ```
#[derive(Debug, Clone)]
pub struct Options {
    pub(crate) values: Arc<Values>,
    pub(crate) listener: Listener,
    connection: Arc<Connection>,
    is_executor: bool,
}

impl Settings {
    /// Checks every value. `on_event` hears, now and later, of keys that are unknown or repeated or serve none
    /// of the `purposes`, and of the connection's warnings.
    pub fn options(
        &self,
        purposes: &[Purpose],
        on_event: impl Fn(&Event) + Send + Sync + 'static,
    ) -> Result<Options> {
        let listener = Listener::new(on_event);
        Options::new(self.check_for(purposes, &listener)?, listener)
    }
}

impl Options {
    pub(crate) fn new(values: Values, listener: Listener) -> Result<Self> {
        Ok(Self {
            connection: Arc::new(Connection::new(&values, &listener)?),
            values: Arc::new(values),
            listener,
            is_executor: false,
        })
    }

    /// Makes [`connect`](Self::connect) go by `executorConnectionPool.*` in place of `driverConnectionPool.*`.
    #[must_use]
    pub fn on_executor(self) -> Self {
        Self {
            is_executor: true,
            ..self
        }
    }

    /// Whether a server is named.
    #[doc(hidden)]
    pub fn has_server(&self) -> bool {
        self.connection.client.is_some()
    }

    /// Connects to the server, and logs in.
    pub async fn connect(&self) -> Result<Client> {
        let mut builder = self.connection.builder()?;
        if self.is_executor {
            builder = builder.pool(PoolKeys::EXECUTOR.pool(&self.values));
        }
        let client = builder.connect().await?;
        tell_warnings(&client, &self.listener);
        Ok(client)
    }

    /// Passes an event to the handler. A note or warning is told only once.
    #[doc(hidden)]
    pub fn tell(&self, event: Event) {
        self.listener.tell(event);
    }

    /// The schema of a table name that has none, if it is not the user's own.
    pub fn default_schema(&self) -> Option<&str> {
        self.connection.schema.as_deref()
    }

    /// A table's name, in the [default schema](Self::default_schema) if it has none of its own.
    pub fn qualify(&self, name: &str) -> Result<TableName> {
        target::table_name(name, self.default_schema())
    }

    /// The table of `table.name`. It is `None` if that is unset, or a [query](Self::query) stands in its place.
    pub fn table(&self) -> Result<Option<TableName>> {
        let name = self
            .values
            .text(&TABLE)
            .filter(|_| self.query_text().is_none());
        name.map(|name| self.qualify(name)).transpose()
    }

    /// The options of object stores, from `source.store.<option>`. They may hold secrets.
    pub fn store_options(&self) -> impl Iterator<Item = (&str, &str)> {
        let options = self.values.members(&STORE_OPTION);
        options.map(|(option, given)| (option, given.value.as_str()))
    }

    fn query_text(&self) -> Option<&str> {
        let in_parentheses = || subquery(self.values.text(&TABLE)?);
        self.values.text(&QUERY).or_else(in_parentheses)
    }

    fn no_table(&self) -> Error {
        Error::settings(format!(
            "no table is named; set {} or --table",
            TABLE.name()
        ))
    }
}
