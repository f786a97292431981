//! Sending rows that are already encoded, and accounting for them.

use std::collections::BTreeMap;

use bytes::Bytes;

use crate::api::{InsertRecords, InsertRecordsResponse, Options, Request};
use crate::avro::Encode;
use crate::error::excerpt;
use crate::retry::{Resend, Route};
use crate::transport::Call;
use crate::{Client, Error, ErrorKind, Result, TableName, Worker};

/// What the server did with the rows of one request. Messages are as the server wrote them.
///
/// A reply can report errors and still be a success, and rows that it neither counts nor names
/// were not stored.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct InsertOutcome {
    /// Rows added.
    pub inserted: u64,
    /// Rows that replaced one with the same primary key.
    pub updated: u64,
    /// The rejected rows in order, each once: its index in the request, from 0, and the reason.
    pub row_errors: Vec<(usize, String)>,
    /// Errors that name no row.
    pub other_errors: Vec<String>,
    /// The server's warnings.
    pub warnings: Vec<String>,
    /// The worker passed on rows that it does not own. They are stored and must not be sent
    /// again, but the [`Topology`](crate::Topology) is out of date.
    pub rerouted: bool,
    /// An earlier attempt may have been applied, so rows that it stored are counted here as
    /// updated, or not at all.
    pub repeated: bool,
    /// An earlier attempt got no answer from the server itself, so it could still be applied, even
    /// after rows that are sent later.
    pub may_land_late: bool,
    /// The rows went through the head, because the worker failed or belongs to a cluster that is
    /// no longer the active one. The [`Topology`](crate::Topology) is out of date.
    pub bypassed_worker: bool,
}

impl Client {
    /// Sends `rows` encoded rows to a worker or (with `None`) to the head. They are sent again,
    /// through the head, only if no connection was made, so they are stored at most once.
    ///
    /// Joined together, `chunks` must be exactly `rows` Avro records, each preceded by its length
    /// as an Avro long. They are neither parsed nor, without Snappy, copied. No rows means no
    /// request. `options` are those of [`InsertRecords`].
    ///
    /// The rows go to [`wire_name`](Self::wire_name), so before 7.1 it is for an earlier
    /// [`describe_table`](Self::describe_table) to rule out a namesake in another collection.
    pub async fn insert_rows(
        &self,
        to: Option<&Worker>,
        table: &TableName,
        rows: u32,
        chunks: Vec<Bytes>,
        options: &Options,
    ) -> Result<InsertOutcome> {
        (self.insert(Resend::IfUnsent, to, table, rows, chunks, options)).await
    }

    /// Like [`insert_rows`](Self::insert_rows), but also sends the rows again after a lost reply
    /// or an outage. The caller vouches that a repeat is harmless, as it is for a table with a
    /// primary key and `update_on_existing_pk` or `ignore_existing_pk`.
    pub async fn insert_rows_repeatable(
        &self,
        to: Option<&Worker>,
        table: &TableName,
        rows: u32,
        chunks: Vec<Bytes>,
        options: &Options,
    ) -> Result<InsertOutcome> {
        (self.insert(Resend::Always, to, table, rows, chunks, options)).await
    }

    async fn insert(
        &self,
        resend: Resend,
        worker: Option<&Worker>,
        table: &TableName,
        rows: u32,
        chunks: Vec<Bytes>,
        options: &Options,
    ) -> Result<InsertOutcome> {
        let size: usize = chunks.iter().map(Bytes::len).sum();
        if rows == 0 && size == 0 {
            return Ok(InsertOutcome::default());
        }
        if rows == 0 || size < rows as usize {
            let cause = format!("{size} bytes cannot be {rows} rows");
            return Err(self.error::<InsertRecords>(ErrorKind::InvalidInput, cause));
        }

        let body = &request_body(&self.wire_name(table), rows, chunks, options);
        let attempt = |Route { to, .. }| async move {
            let call = Call {
                to: &to,
                path: InsertRecords::PATH,
                writes: true,
                synchronous: self.synchronous,
                timeout: self.connection.timeout,
            };
            let response = self.connection.transport.send(call, body.clone()).await?;
            outcome(response, rows).map_err(|why| Error::garbled(why).at(InsertRecords::PATH, &to))
        };
        let (outcome, history) = self.retrying(resend, worker, attempt).await?;
        Ok(InsertOutcome {
            repeated: history.may_have_applied,
            may_land_late: history.may_land_late,
            bypassed_worker: history.bypassed_worker,
            ..outcome
        })
    }
}

/// An [`InsertRecords`] whose `list` is one block made of the chunks.
fn request_body(table: &str, rows: u32, chunks: Vec<Bytes>, options: &Options) -> Vec<Bytes> {
    let mut header = Vec::new();
    table.encode(&mut header);
    i64::from(rows).encode(&mut header);

    let (end_of_list, empty_list_str) = (0, 0);
    let mut trailer = vec![end_of_list, empty_list_str];
    "binary".encode(&mut trailer);
    options.encode(&mut trailer);

    let body = [header.into()].into_iter().chain(chunks);
    body.chain([trailer.into()]).collect()
}

fn outcome(response: InsertRecordsResponse, rows: u32) -> Result<InsertOutcome, String> {
    let (inserted, updated) = (response.count_inserted, response.count_updated);
    let mut outcome = match (u64::try_from(inserted), u64::try_from(updated)) {
        (Ok(inserted), Ok(updated)) if inserted + updated <= rows.into() => InsertOutcome {
            inserted,
            updated,
            ..InsertOutcome::default()
        },
        _ => {
            return Err(format!(
                "the reply counts {inserted} inserted and {updated} updated, of {rows} rows sent"
            ));
        }
    };
    let row_index = |text: &str| {
        let index = text.parse().ok().filter(|&index| index < rows as usize);
        index.ok_or_else(|| format!("the reply rejects row '{}', of {rows} sent", excerpt(text)))
    };

    let mut reasons = BTreeMap::<usize, String>::new();
    for (key, value) in response.info {
        let key = key.to_ascii_lowercase();
        if key == "bad_record_indices" {
            for index in value.split(',').map(str::trim).filter(|i| !i.is_empty()) {
                reasons.entry(row_index(index)?).or_default();
            }
        } else if let Some(index) = key.strip_prefix("error_").filter(|rest| is_integer(rest)) {
            let reason = reasons.entry(row_index(index)?).or_default();
            if reason.is_empty() {
                *reason = value;
            }
        } else if key.starts_with("error_") {
            outcome.other_errors.push(or_else(value, &key));
        } else if key.starts_with("warning_") {
            outcome.warnings.push(or_else(value, &key));
        } else if key == "data_rerouted" {
            outcome.rerouted |= value.eq_ignore_ascii_case("true");
        }
    }
    outcome.row_errors = reasons
        .into_iter()
        .map(|(index, reason)| (index, or_else(reason, "the server gave no reason")))
        .collect();
    Ok(outcome)
}

fn is_integer(text: &str) -> bool {
    let digits = text.strip_prefix('-').unwrap_or(text);
    !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit())
}

fn or_else(message: String, fallback: &str) -> String {
    if message.is_empty() {
        fallback.to_owned()
    } else {
        message
    }
}
