//! Statements that run on the server as written.

use std::time::Duration;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
use futures::{StreamExt, stream};
use kinetica_client::{Client, Options, TableSchema};
use kinetica_codec::Decoder;

use crate::calls::pin;
use crate::page::{Page, Paging, Source, check_offset, miscount};
use crate::scratch::Scratch;
use crate::statement::{Effect, only_reads, with_numbered_placeholders, with_ties_broken};
use crate::unmappable::Foreign;
use crate::{BatchStream, Error, ErrorKind, Parameter, Partition, Result, Unmappable, task};

/// A statement in Kinetica's SQL. A query's rows come as one stream, in the query's order.
#[derive(Debug, Clone)]
#[must_use]
pub struct Sql {
    text: String,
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
    warnings: Vec<String>,
}

impl Sql {
    /// A statement, with either `?` or `$1`, `$2` and so on for its parameters.
    pub fn new(statement: impl Into<String>) -> Self {
        Self {
            text: statement.into(),
            parameters: Vec::new(),
            current_schema: None,
            paging: Paging::default(),
        }
    }

    /// The statement, as it was given.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Another statement, with the same parameters and settings.
    pub fn with_text(self, statement: impl Into<String>) -> Self {
        Self {
            text: statement.into(),
            ..self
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

    /// What to do with a column of an unknown type; by default, fail.
    pub fn unmappable(mut self, choice: Unmappable) -> Self {
        self.paging.unmappable = choice;
        self
    }

    /// Runs the statement. One that is not a query is sent exactly once.
    ///
    /// Cancelling the call does not stop the statement.
    pub async fn run(self, client: &Client) -> Result<SqlResult> {
        let client = client.clone();
        task::to_completion(async move { self.settle(&client).await }).await
    }

    async fn settle(mut self, client: &Client) -> Result<SqlResult> {
        self.paging.check()?;
        let client = &pin(client).await?;
        self.text = self.numbered_text()?;
        let mut foreign = Foreign::default();
        let (result, runs_for_each_page) = match self.start(client, &foreign).await {
            Err(error) if only_reads(&self.text) => {
                foreign = Foreign::excused(&error, self.paging.unmappable).ok_or(error)?;
                self.paging.arrow_replies = false;
                self.start(client, &foreign).await?
            }
            started => started?,
        };
        // Rows that tie under a sort may come in another order each time, and so be missed or repeated.
        match runs_for_each_page.and_then(|columns| with_ties_broken(&self.text, &columns)) {
            Some(text) => match (Self { text, ..self }).start(client, &foreign).await {
                Ok((result, _)) => Ok(result),
                Err(error) => Err(error.context("cannot give the query's pages one order")),
            },
            None => Ok(result),
        }
    }

    /// Also gives the result's columns, if it has further pages and the server has not stored them.
    async fn start(
        &self,
        client: &Client,
        foreign: &Foreign,
    ) -> Result<(SqlResult, Option<TableSchema>)> {
        let (effect, mut paging) = (Effect::of(&self.text), self.paging);
        // Arrow replies are only known to be given for queries.
        paging.arrow_replies &= effect != Effect::Writes;
        let (options, encoding, mut scratch) = (
            self.options(client)?,
            paging.encoding(client),
            Scratch::new(client),
        );
        let (source, reply) = Source::start_statement(
            client,
            self.text.clone(),
            options,
            &paging,
            paging.page_rows,
            &mut scratch,
        )
        .await?;
        // Paging sends the statement again, so only a query is paged.
        let is_query = effect.allows_paging(reply.info.get("X-Kinetica-Group").map(String::as_str));
        let page = Page::of_statement(&reply, encoding);
        let (decoder, first) = match is_query {
            true => first_rows(&page, reply.has_more_records, paging.page_rows)?,
            false => only_rows(&page, reply.has_more_records).map_err(|error| {
                error.context("the statement ran, but its reply cannot be read")
            })?,
        };
        let got = first.num_rows() as u64;
        let total = if is_query { page.total } else { got };
        check_offset(total)?;
        let columns = decoder.table_schema().clone();
        let unstored = (got < total && reply.paging_table.is_empty()).then(|| columns.clone());
        let rest = Partition {
            cluster: client.cluster(),
            source,
            encoding,
            wanted: foreign.apply(paging.unmappable, &columns, &columns)?,
            fetched: columns,
            rows: got..total,
            total,
            page_rows: paging.page_rows,
        };
        let schema = rest.schema();
        let batches = stream::iter((got > 0).then(|| rest.project(&first, &schema)))
            .chain(rest.batches(client, 1))
            .boxed();
        let result = SqlResult {
            rows_affected: reply.count_affected.try_into().unwrap_or(0),
            row_count: total,
            rows: BatchStream::new(schema, batches, Some(scratch)),
            warnings: foreign.warnings(paging.unmappable).collect(),
        };
        result
            .warnings
            .iter()
            .for_each(|warning| tracing::warn!("{warning}"));
        Ok((result, unstored))
    }

    /// The statement as the server takes it.
    pub(crate) fn numbered_text(&self) -> Result<String> {
        with_numbered_placeholders(&self.text, self.parameters.len())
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

fn first_rows(page: &Page, has_more: bool, asked: u64) -> Result<(Decoder, RecordBatch)> {
    let decoder = page.decoder()?;
    let rows = page.decode_first(&decoder)?;
    let got = rows.num_rows() as u64;
    // A server may say that there is more whenever the limit ended the page.
    if has_more && got == page.total && got < asked {
        return Err(miscount(got, page.total));
    }
    Ok((decoder, rows))
}

/// The rows of a statement that must not be sent again.
fn only_rows(page: &Page, has_more: bool) -> Result<(Decoder, RecordBatch)> {
    let decoder = page.decoder()?;
    let rows = page.decode(&decoder)?;
    let got = rows.num_rows() as u64;
    if got == 0 {
        // A server may describe a placeholder column, which means nothing to the caller.
        let decoder = Decoder::new(&TableSchema::new([]).map_err(Error::invalid)?);
        let rows = RecordBatch::new_empty(decoder.schema());
        return Ok((decoder, rows));
    }
    if has_more && got < page.total {
        let message = format!(
            "it holds {got} of {} rows, and asking for the others would run the statement again",
            page.total
        );
        return Err(Error::new(ErrorKind::Unsupported, message));
    }
    Ok((decoder, rows))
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

    /// What the user should hear. Each is also logged through `tracing`.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The result's rows, paged to the end.
    pub fn into_stream(self) -> BatchStream {
        self.rows
    }
}
