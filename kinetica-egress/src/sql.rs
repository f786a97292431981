//! Statements that run on the server as written.

use std::time::Duration;

use arrow_schema::SchemaRef;
use futures::{StreamExt, stream};
use kinetica_client::{Client, Options};

use crate::page::{Page, Paging, Source, check_offset};
use crate::scratch::Scratch;
use crate::{BatchStream, Error, ErrorKind, Parameter, Partition, Result};

/// A statement in Kinetica's SQL. A query's rows come as one stream, in the query's order.
#[derive(Debug, Clone)]
#[must_use]
pub struct Sql {
    pub(crate) text: String,
    parameters: Vec<Parameter>,
    current_schema: Option<String>,
    pub(crate) paging: Paging,
}

/// What a statement returned.
#[derive(Debug)]
pub struct SqlResult {
    rows_affected: u64,
    row_count: u64,
    rows: BatchStream,
}

impl Sql {
    /// A statement, with `$1`, `$2` and so on for its parameters.
    pub fn new(statement: impl Into<String>) -> Self {
        Self {
            text: statement.into(),
            parameters: Vec::new(),
            current_schema: None,
            paging: Paging::default(),
        }
    }

    /// Binds the next parameter.
    pub fn bind(mut self, value: impl Into<Parameter>) -> Self {
        self.parameters.push(value.into());
        self
    }

    /// The schema in which bare table names are looked up, instead of the user's default.
    pub fn current_schema(mut self, schema: impl Into<String>) -> Self {
        self.current_schema = Some(schema.into());
        self
    }

    /// The rows to ask for in one request; 20,000 by default. The server may send fewer.
    pub fn page_rows(mut self, rows: u64) -> Self {
        self.paging.page_rows = rows;
        self
    }

    /// How long the server keeps the result between two pages, in whole minutes; 20 by default.
    pub fn ttl(mut self, ttl: Duration) -> Self {
        self.paging.ttl = ttl;
        self
    }

    /// Whether to ask for Arrow replies where the server has them, as by default. The values are the same.
    pub fn arrow_replies(mut self, arrow_replies: bool) -> Self {
        self.paging.arrow_replies = arrow_replies;
        self
    }

    /// Runs the statement. One that is not a query is sent exactly once.
    pub async fn run(self, client: &Client) -> Result<SqlResult> {
        let paging = self.paging;
        paging.check()?;
        let (options, encoding, mut scratch) = (
            self.options(client)?,
            paging.encoding(client),
            Scratch::new(client),
        );
        let (source, reply) = Source::start_statement(
            client,
            self.text,
            options,
            &paging,
            paging.page_rows,
            &mut scratch,
        )
        .await?;
        let page = Page::of_statement(&reply, encoding);
        let decoder = page.decoder()?;
        let first = page.decode(&decoder)?;
        let got = first.num_rows() as u64;
        // Paging sends the statement again, so only what has shown itself to be a query is paged.
        let is_query = match reply.info.get("X-Kinetica-Group") {
            Some(group) if group == "QUERY" => first.num_columns() > 0,
            Some(group) if group == "DDL" => false,
            _ => got > 0,
        };
        let total = if is_query { page.total } else { got };
        if got > total
            || (got == total && is_query && reply.has_more_records && got < paging.page_rows)
        {
            return Err(Error::new(
                ErrorKind::Decode,
                format!("the server sent {got} rows, and miscounts the result as {total}"),
            ));
        }
        check_offset(total)?;
        let columns = decoder.table_schema().clone();
        let rest = Partition {
            source,
            encoding,
            fetched: columns.clone(),
            wanted: columns,
            rows: got..total,
            total,
            page_rows: paging.page_rows,
        };
        let batches = stream::iter((got > 0).then_some(Ok(first)))
            .chain(rest.batches(client, 1))
            .boxed();
        Ok(SqlResult {
            rows_affected: reply.count_affected.try_into().unwrap_or(0),
            row_count: total,
            rows: BatchStream::new(decoder.schema(), batches, Some(scratch)),
        })
    }

    /// The request options that carry the parameters and the schema.
    pub(crate) fn options(&self, client: &Client) -> Result<Options> {
        let mut options = Options::new();
        if !self.parameters.is_empty() {
            let value = |(number, parameter): (usize, &Parameter)| {
                let not_finite = || {
                    Error::new(
                        ErrorKind::InvalidInput,
                        format!("parameter ${number} is not a finite number"),
                    )
                };
                parameter.0.clone().ok_or_else(not_finite)
            };
            let values: serde_json::Value = (1..)
                .zip(&self.parameters)
                .map(value)
                .collect::<Result<_>>()?;
            options.insert("query_parameters".to_owned(), values.to_string());
        }
        options.extend(
            self.current_schema
                .clone()
                .map(|schema| ("current_schema".to_owned(), schema)),
        );
        if !options.is_empty() && !client.version().has_sql_parameters() {
            let message = format!(
                "server {} takes neither parameters nor a current schema",
                client.version()
            );
            return Err(Error::new(ErrorKind::Unsupported, message));
        }
        Ok(options)
    }
}

impl SqlResult {
    /// The rows that the statement inserted, updated or deleted.
    pub fn rows_affected(&self) -> u64 {
        self.rows_affected
    }

    /// The rows in a query's result.
    pub fn row_count(&self) -> u64 {
        self.row_count
    }

    /// The result's columns; none for a statement that is not a query.
    pub fn schema(&self) -> SchemaRef {
        self.rows.schema()
    }

    /// The result's rows, paged to the end.
    pub fn into_stream(self) -> BatchStream {
        self.rows
    }
}
