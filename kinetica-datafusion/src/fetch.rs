//! What is asked of the server, and how its rows are shared among partitions.

use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use datafusion::arrow::datatypes::SchemaRef;
use datafusion::common::Result;
use kinetica_egress::client::ErrorKind;
use kinetica_egress::{BatchStream, Client, Read, Scan, Sql};
use kinetica_loader::{Event, ParallelRead};

use crate::error::external;
use crate::session::Connection;
use crate::table::{Origin, parenthesised};

#[derive(Debug, Clone)]
pub(crate) enum Fetch {
    Native(Native),
    /// A statement whose rows come as one stream, in its order.
    Stream(Sql),
    /// A statement that fills a result table, which the partitions share.
    Shared(Sql),
}

/// Columns and a range of rows of a table or of the user's query.
#[derive(Debug, Clone)]
pub(crate) struct Native {
    pub origin: Origin,
    /// Whether it is a view or a query, whose rows the server does not store.
    pub is_computed: bool,
    pub columns: SchemaRef,
    /// Whether those are all the columns.
    pub is_whole: bool,
    pub offset: u64,
    pub limit: Option<u64>,
}

/// A fetch that the server has begun. It owns any result table.
#[derive(Debug)]
pub(crate) enum Opened {
    Slices(Box<Scan>),
    /// The first partition takes it, and the others are empty.
    Stream(Mutex<Option<BatchStream>>),
}

impl Native {
    fn names(&self) -> impl Iterator<Item = &str> {
        let fields = self.columns.fields().iter();
        fields.map(|field| field.name().as_str())
    }

    async fn open(&self, connection: &Connection) -> Result<Opened> {
        let mut read = connection.options.tune(self.origin.read());
        if !self.is_whole {
            read = read.columns(self.names());
        }
        if let Some(limit) = self.limit {
            read = read.limit(limit);
        }
        if self.is_computed && connection.options.parallel_read() == ParallelRead::Forced {
            read = read.snapshot(true);
        }
        let scan = read.offset(self.offset).open(&connection.client).await;
        let scan = scan.map_err(external)?;
        for warning in scan.warnings() {
            connection.options.tell(Event::Warning(warning.clone()));
        }
        Ok(Opened::Slices(Box::new(scan)))
    }
}

impl Fetch {
    pub fn partitions(&self, connection: &Connection) -> usize {
        match self {
            Self::Stream(_) => 1,
            Self::Native(_) | Self::Shared(_) => connection.options.partitions(),
        }
    }

    pub async fn open(&self, connection: &Connection) -> Result<Opened> {
        tracing::debug!(target: "kinetica::pushdown", "{self}");
        match self {
            Self::Native(native) => native.open(connection).await,
            Self::Stream(statement) => one_stream(statement, &connection.client).await,
            Self::Shared(statement) => shared(statement, connection).await,
        }
    }
}

async fn one_stream(statement: &Sql, client: &Client) -> Result<Opened> {
    let result = statement.clone().run(client).await.map_err(external)?;
    Ok(Opened::Stream(Mutex::new(Some(result.into_stream()))))
}

/// Without a result table each slice would run the statement for itself, and could meet other rows.
async fn shared(statement: &Sql, connection: &Connection) -> Result<Opened> {
    let Connection {
        client, options, ..
    } = connection;
    let read = options.tune(Read::query(statement.clone())).snapshot(true);
    let error = match read.open(client).await {
        Ok(scan) => return Ok(Opened::Slices(Box::new(scan))),
        Err(error) => error,
    };
    let is_refusal = error.client_error().is_some_and(|cause| {
        cause.server_message().is_some() && cause.kind() != ErrorKind::Unavailable
    });
    if !is_refusal || options.snapshot() {
        return Err(external(error));
    }
    if options.parallel_read() == ParallelRead::Forced {
        let why = "enableParallelRead is forced, and no result table could be made";
        return Err(external(error).context(why));
    }
    // A fault in the statement itself shows here.
    let opened = one_stream(statement, client).await?;
    tracing::debug!("{error}");
    let warning =
        "no result table could be made, so rows come as one stream, in which updates can go unseen";
    options.tell(Event::Warning(warning.to_owned()));
    Ok(opened)
}

impl Opened {
    pub fn partition(&self, index: usize, client: &Client) -> Option<BatchStream> {
        match self {
            Self::Slices(scan) => Some(scan.partitions().get(index)?.read(client)),
            Self::Stream(_) if index > 0 => None,
            Self::Stream(stream) => stream.lock().unwrap_or_else(PoisonError::into_inner).take(),
        }
    }

    /// Drops the result table now, if no other partition needs it.
    pub async fn release(self: Arc<Self>) {
        if let Some(Self::Slices(scan)) = Arc::into_inner(self) {
            scan.close().await;
        }
    }
}

/// Bound parameters are left out, since they may be secret.
impl fmt::Display for Fetch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let native = match self {
            Self::Native(native) => native,
            Self::Stream(statement) | Self::Shared(statement) => {
                return write!(f, "sql={}", statement.text());
            }
        };
        match &native.origin {
            Origin::Stored(name) => write!(f, "table={name}")?,
            Origin::Query(query) => write!(f, "query={}", parenthesised(query))?,
        }
        let names: Vec<&str> = native.names().collect();
        write!(f, ", columns=[{}]", names.join(", "))?;
        if native.offset > 0 {
            write!(f, ", offset={}", native.offset)?;
        }
        native
            .limit
            .map_or(Ok(()), |limit| write!(f, ", limit={limit}"))
    }
}
