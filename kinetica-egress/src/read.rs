//! The settings of a partitioned read.

use std::time::Duration;

use kinetica_client::Client;

use crate::calls::pin;
use crate::page::Paging;
use crate::unmappable::Foreign;
use crate::{Error, ErrorKind, Result, Scan, Sql, Unmappable, plan, task};

#[derive(Debug, Clone)]
pub(crate) enum Origin {
    Table(String),
    Query(Sql),
}

/// The settings of a read of a table or query, in partitions. By default rows come in no promised order.
#[derive(Debug, Clone)]
#[must_use]
pub struct Read {
    pub(crate) origin: Origin,
    pub(crate) columns: Option<Vec<String>>,
    pub(crate) filter: Option<String>,
    pub(crate) offset: u64,
    pub(crate) limit: Option<u64>,
    pub(crate) partitions: usize,
    pub(crate) snapshot: bool,
    pub(crate) prefer_snapshot: bool,
    pub(crate) keep_order: bool,
    pub(crate) paging: Paging,
}

impl Read {
    /// Reads `table` or `schema.table`.
    pub fn table(table: impl Into<String>) -> Self {
        Self::new(Origin::Table(table.into()), Paging::default())
    }

    /// Reads a query's result. To keep the order of an `ORDER BY`, set [`keep_order`](Self::keep_order).
    pub fn query(query: Sql) -> Self {
        let paging = query.paging;
        Self::new(Origin::Query(query), paging)
    }

    fn new(origin: Origin, paging: Paging) -> Self {
        Self {
            origin,
            columns: None,
            filter: None,
            offset: 0,
            limit: None,
            partitions: 4,
            snapshot: false,
            prefer_snapshot: false,
            keep_order: false,
            paging,
        }
    }

    /// Only these columns, in this order. Names are exact.
    pub fn columns(self, columns: impl IntoIterator<Item: Into<String>>) -> Self {
        Self {
            columns: Some(columns.into_iter().map(Into::into).collect()),
            ..self
        }
    }

    /// Only the rows that pass this SQL condition, which runs on the server as written.
    ///
    /// A 6.2 server has no SQL and takes it as a native expression, where names cannot be quoted.
    pub fn filter(self, condition: impl Into<String>) -> Self {
        Self {
            filter: Some(condition.into()),
            ..self
        }
    }

    /// Skips this many of the rows that pass the filter.
    pub fn offset(self, offset: u64) -> Self {
        Self { offset, ..self }
    }

    /// Reads at most this many rows.
    pub fn limit(self, limit: u64) -> Self {
        Self {
            limit: Some(limit),
            ..self
        }
    }

    /// Splits the rows into this many even partitions; 4 by default. With fewer rows, some are empty.
    pub fn partitions(self, partitions: usize) -> Self {
        Self { partitions, ..self }
    }

    /// Copies the rows on the server first, even with no filter, and fails if the user may not.
    pub fn snapshot(self, snapshot: bool) -> Self {
        Self { snapshot, ..self }
    }

    /// Copies the rows on the server first if the user may, and otherwise reads them directly, with a warning.
    pub fn prefer_snapshot(self, prefer_snapshot: bool) -> Self {
        Self {
            prefer_snapshot,
            ..self
        }
    }

    /// Reads a query that has an outermost `ORDER BY` in that order, partition after partition.
    ///
    /// Such a query is paged as [`Sql::run`] pages it, with no result table, and takes no filter.
    pub fn keep_order(self, keep_order: bool) -> Self {
        Self { keep_order, ..self }
    }

    /// The time that the server has to build the result table, after which the read fails with
    /// [`ErrorKind::TimedOut`]. By default only the client's own time limit applies.
    pub fn result_table_timeout(mut self, limit: Duration) -> Self {
        self.paging.result_table_timeout = Some(limit);
        self
    }

    /// What to do with a column of an unknown type; by default, fail.
    pub fn unmappable(mut self, choice: Unmappable) -> Self {
        self.paging.unmappable = choice;
        self
    }

    /// The rows to ask for in one request; 20,000 by default. The server may send fewer.
    pub fn page_rows(mut self, rows: u64) -> Self {
        self.paging.page_rows = rows;
        self
    }

    /// How long an unread result table lives, in whole minutes; 20 by default.
    pub fn ttl(mut self, ttl: Duration) -> Self {
        self.paging.ttl = ttl;
        self
    }

    /// Whether to ask for Arrow replies where the server has them, as by default. The values are the same.
    pub fn arrow_replies(mut self, arrow_replies: bool) -> Self {
        self.paging.arrow_replies = arrow_replies;
        self
    }

    /// Runs any filter or query, counts the rows and plans the partitions.
    pub async fn open(self, client: &Client) -> Result<Scan> {
        let context = match &self.origin {
            Origin::Table(name) => format!("cannot read table {name:?}"),
            Origin::Query(_) => "cannot read the query".to_owned(),
        };
        let client = client.clone();
        let opened = task::to_completion(async move {
            self.check()?;
            let client = pin(&client).await?;
            let error = match plan::open(&self, &client, &Foreign::default()).await {
                Ok(scan) => return Ok(scan),
                Err(error) => error,
            };
            let foreign = Foreign::excused(&error, self.paging.unmappable).ok_or(error)?;
            plan::open(&self.arrow_replies(false), &client, &foreign).await
        });
        opened.await.map_err(|error| error.context(context))
    }

    fn check(&self) -> Result<()> {
        const MAX_PARTITIONS: usize = 1 << 20;
        let fault = if !(1..=MAX_PARTITIONS).contains(&self.partitions) {
            format!("partitions must be from 1 to {MAX_PARTITIONS}")
        } else if self.columns.as_ref().is_some_and(Vec::is_empty) {
            "the list of columns is empty".to_owned()
        } else if self
            .filter
            .as_ref()
            .is_some_and(|filter| filter.trim().is_empty())
        {
            "the filter is empty".to_owned()
        } else {
            return self.paging.check();
        };
        Err(Error::new(ErrorKind::InvalidInput, fault))
    }
}
