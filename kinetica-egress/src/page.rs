//! One request for rows, from a table or from a statement.

use std::fmt;
use std::ops::Range;
use std::time::Duration;

use arrow_array::RecordBatch;
use kinetica_client::api::{ExecuteSql, ExecuteSqlResponse, GetRecordsByColumn};
use kinetica_client::{Bytes, Client, Options};
use kinetica_codec::Decoder;
use serde::{Deserialize, Serialize};

use crate::calls::{call_repeatable, exists};
use crate::scratch::Scratch;
use crate::statement::{log, only_reads};
use crate::unmappable::Foreign;
use crate::{Error, ErrorKind, Result, Unmappable};

/// The server's manual allows no larger offset.
const MAX_ROWS: u64 = i32::MAX as u64;

/// Settings that reads and statements share.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Paging {
    pub page_rows: u64,
    pub ttl: Duration,
    pub arrow_replies: bool,
    pub unmappable: Unmappable,
    pub result_table_timeout: Option<Duration>,
}

impl Default for Paging {
    fn default() -> Self {
        Self {
            page_rows: 20_000,
            ttl: Duration::from_secs(20 * 60),
            arrow_replies: true,
            unmappable: Unmappable::Fail,
            result_table_timeout: None,
        }
    }
}

impl Paging {
    pub fn check(&self) -> Result<()> {
        if self.page_rows == 0 {
            Err(Error::new(
                ErrorKind::InvalidInput,
                "page_rows must be at least 1",
            ))
        } else {
            Ok(())
        }
    }

    pub fn ttl_minutes(&self) -> String {
        self.ttl
            .as_secs()
            .div_ceil(60)
            .clamp(1, MAX_ROWS)
            .to_string()
    }

    /// Gives up on `building` a result table once the time allowed for that has passed.
    pub async fn in_time<T>(&self, building: impl Future<Output = T>) -> Result<T> {
        let Some(limit) = self.result_table_timeout else {
            return Ok(building.await);
        };
        tokio::time::timeout(limit, building).await.map_err(|_| {
            let message =
                format!("the result table was not built within the time limit of {limit:?}");
            Error::new(ErrorKind::TimedOut, message)
        })
    }

    pub fn encoding(&self, client: &Client) -> Encoding {
        if self.arrow_replies && client.version().has_arrow_replies() {
            Encoding::Arrow
        } else {
            Encoding::Avro
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Encoding {
    Avro,
    Arrow,
}

/// Rows that can be asked for by position.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Source {
    Table {
        name: String,
        columns: Vec<String>,
        /// A native expression, applied anew for each page.
        expression: Option<String>,
        /// Whether the read made the table for itself.
        is_copy: bool,
    },
    Statement {
        text: String,
        options: Options,
        /// The paging table, if the server made one and shows it to this user.
        watched_table: Option<String>,
    },
}

/// A reply that is not decoded yet.
pub(crate) struct Page {
    encoding: Encoding,
    schema: String,
    data: Bytes,
    /// The rows in the whole result.
    pub total: u64,
}

impl Page {
    pub fn of_statement(reply: &ExecuteSqlResponse, encoding: Encoding) -> Self {
        // A reply that gives no count and has rows is caught where the two are compared.
        Self {
            encoding,
            schema: reply.response_schema_str.clone(),
            data: reply.binary_encoded_response.clone(),
            total: reply.total_number_of_records.try_into().unwrap_or(0),
        }
    }

    /// A decoder for this page's columns.
    pub fn decoder(&self) -> Result<Decoder> {
        match self.encoding {
            Encoding::Avro => Decoder::for_columns(&self.schema, &self.data),
            Encoding::Arrow => Decoder::for_arrow(&self.data),
        }
        .map_err(|error| self.blame(error))
    }

    fn blame(&self, error: kinetica_codec::Error) -> Error {
        let unmappable = match self.encoding {
            Encoding::Avro => None,
            Encoding::Arrow => Foreign::in_reply(&self.data).into_error(),
        };
        unmappable.unwrap_or_else(|| Error::decoding(error))
    }

    /// Decodes a result's first page. Its total plans the whole read, so the rows must bear it out.
    pub fn decode_first(&self, decoder: &Decoder) -> Result<RecordBatch> {
        let batch = self.decode(decoder)?;
        match (batch.num_rows() as u64, self.total) {
            (got, total) if got > total || (got == 0 && total > 0) => Err(miscount(got, total)),
            _ => Ok(batch),
        }
    }

    /// As [`Self::decode`], without joining large batches.
    pub fn decode_apart(&self, decoder: &Decoder) -> Result<Vec<RecordBatch>> {
        if self.encoding == Encoding::Avro || self.data.is_empty() {
            return Ok(vec![self.decode(decoder)?]);
        }
        (decoder.arrow_batches(&self.data)).map_err(|error| self.blame(error))
    }

    pub fn decode(&self, decoder: &Decoder) -> Result<RecordBatch> {
        if self.data.is_empty() && !decoder.table_schema().columns().is_empty() {
            return Err(Error::new(ErrorKind::Decode, "the reply holds no page"));
        }
        match self.encoding {
            Encoding::Avro => decoder.columns(&self.schema, &self.data),
            Encoding::Arrow => decoder.arrow(&self.data),
        }
        .map_err(|error| self.blame(error))
    }
}

impl Encoding {
    fn name(self) -> String {
        if self == Self::Arrow {
            "arrow"
        } else {
            "binary"
        }
        .to_owned()
    }
}

impl Source {
    /// Runs a statement for its first rows. Later pages then come from the paging table, if there is one.
    pub async fn start_statement(
        client: &Client,
        text: String,
        mut options: Options,
        paging: &Paging,
        rows: u64,
        scratch: &mut Scratch,
    ) -> Result<(Self, ExecuteSqlResponse)> {
        options.insert("paging_table_ttl".to_owned(), paging.ttl_minutes());
        log(&text);
        let reply = execute(client, &text, &options, paging.encoding(client), 0..rows).await?;
        let mut watched_table = None;
        if reply.paging_table.is_empty() {
            // Each later page could otherwise leave a paging table of its own behind.
            options.remove("paging_table_ttl");
        } else {
            scratch.add(&reply.paging_table);
            reply
                .info
                .get("result_table_list")
                .into_iter()
                .flat_map(|list| list.split(','))
                .for_each(|t| scratch.add(t));
            options.insert("paging_table".to_owned(), reply.paging_table.clone());
            watched_table = match exists(client, &reply.paging_table).await {
                Err(error) if error.is_transient() => return Err(error.into()),
                shown => shown.unwrap_or(false).then(|| reply.paging_table.clone()),
            };
        }
        Ok((
            Self::Statement {
                text,
                options,
                watched_table,
            },
            reply,
        ))
    }

    /// Asks for `rows`. The server may give fewer.
    pub async fn fetch(
        &self,
        client: &Client,
        encoding: Encoding,
        rows: Range<u64>,
    ) -> Result<Page> {
        match self {
            Self::Table {
                name,
                columns,
                expression,
                is_copy,
            } => {
                let (offset, limit) = offset_and_limit(&rows)?;
                let request = GetRecordsByColumn {
                    table_name: name.clone(),
                    column_names: columns.clone(),
                    offset,
                    limit,
                    encoding: encoding.name(),
                    options: expression
                        .iter()
                        .map(|text| ("expression".to_owned(), text.clone()))
                        .collect(),
                };
                let reply = client
                    .call(&request)
                    .await
                    .map_err(|error| match error.kind() {
                        kinetica_client::ErrorKind::TableNotFound if *is_copy => expired(name),
                        _ => error.into(),
                    })?;
                let total = reply.total_number_of_records.try_into();
                Ok(Page {
                    encoding,
                    schema: reply.response_schema_str,
                    data: reply.binary_encoded_response,
                    total: total.map_err(|_| {
                        Error::new(ErrorKind::Decode, "the reply gives no row count")
                    })?,
                })
            }
            Self::Statement {
                text,
                options,
                watched_table,
            } => {
                // Without its paging table the server would run the query again and not say so.
                if let Some(table) = watched_table
                    && !exists(client, table).await?
                {
                    return Err(expired(table));
                }
                Ok(Page::of_statement(
                    &execute(client, text, options, encoding, rows).await?,
                    encoding,
                ))
            }
        }
    }
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Table { name, .. } => write!(f, "table {name:?}"),
            Self::Statement { .. } => f.write_str("the query's result"),
        }
    }
}

async fn execute(
    client: &Client,
    text: &str,
    options: &Options,
    encoding: Encoding,
    rows: Range<u64>,
) -> Result<ExecuteSqlResponse> {
    let (offset, limit) = offset_and_limit(&rows)?;
    let request = ExecuteSql {
        statement: text.to_owned(),
        offset,
        limit,
        encoding: encoding.name(),
        options: options.clone(),
        ..Default::default()
    };
    // Only a query is asked for a later page.
    Ok(match offset > 0 || only_reads(text) {
        true => call_repeatable(client, &request).await?,
        false => client.call(&request).await?,
    })
}

fn offset_and_limit(rows: &Range<u64>) -> Result<(i64, i64)> {
    check_offset(rows.start)?;
    Ok((
        rows.start as i64,
        rows.end.saturating_sub(rows.start).min(MAX_ROWS) as i64,
    ))
}

pub(crate) fn check_offset(offset: u64) -> Result<()> {
    if offset <= MAX_ROWS {
        return Ok(());
    }
    let message = format!(
        "the server cannot page beyond row {MAX_ROWS}; read the rows in parts, with a filter for each"
    );
    Err(Error::new(ErrorKind::Unsupported, message))
}

pub(crate) fn miscount(got: u64, total: u64) -> Error {
    let message = format!("the server sent {got} rows, and miscounts the result as {total}");
    Error::new(ErrorKind::Decode, message)
}

fn expired(table: &str) -> Error {
    Error::new(
        ErrorKind::Expired,
        format!(
            "the result table {table:?} has expired or was dropped; read again, with a longer ttl"
        ),
    )
}
