//! The calls that a stage makes, each safe to use when replies get lost.

use arrow_array::Array;
use arrow_array::cast::AsArray;
use arrow_array::types::Int64Type;
use kinetica_client::api::{AlterTable, ClearTable, ExecuteSql, ShowTable};
use kinetica_client::{Backoff, Client, ErrorKind as Refusal, Options};
use kinetica_codec::Decoder;
use kinetica_schema::TableName;

use super::name::{Family, Role};
use crate::{Error, ErrorKind, OnExistingKey, Result};

/// A statement that the server itself stopped is tried this often; one that is simply wrong fails the same each time.
const TRIES_AFTER_REFUSAL: u32 = 3;

/// The tables of every stage in a schema, or in all schemas.
pub(super) async fn stage_tables(
    client: &Client,
    schema: Option<&str>,
) -> Result<Vec<(Family, Role)>> {
    let tables = tables(client, schema).await?;
    Ok(tables.iter().filter_map(Family::parse).collect())
}

/// The tables in a schema, or in all schemas.
pub(super) async fn tables(client: &Client, schema: Option<&str>) -> Result<Vec<TableName>> {
    let options =
        ["show_children", "no_error_if_not_exists"].map(|key| (key.to_owned(), "true".to_owned()));
    let shown = client
        .call(&ShowTable {
            table_name: schema.unwrap_or("*").to_owned(),
            options: options.into(),
        })
        .await?;
    let names = shown
        .table_names
        .iter()
        .filter_map(|name| name.parse::<TableName>().ok());
    let qualified =
        names.filter_map(|name| TableName::new(name.schema().or(schema), name.table()).ok());
    Ok(qualified.collect())
}

/// Renames a table to a name that nobody else would use, or from one.
pub(super) async fn rename(client: &Client, from: &TableName, to: &TableName) -> Result<()> {
    rename_counting(client, from, to, &mut 0).await
}

/// As [`rename`], adding to `strays` the requests that went unanswered and could still arrive.
pub(super) async fn rename_counting(
    client: &Client,
    from: &TableName,
    to: &TableName,
    strays: &mut u32,
) -> Result<()> {
    let request = AlterTable {
        table_name: from.to_string(),
        action: "rename_table".into(),
        value: to.table().to_owned(),
        ..Default::default()
    };
    let (mut backoff, before) = (client.backoff(), *strays);
    loop {
        let Err(error) = client.call(&request).await else {
            return Ok(());
        };
        *strays += u32::from(error.may_have_applied());
        if *strays > before && client.has_table(to).await? && !client.has_table(from).await? {
            *strays -= 1;
            return Ok(());
        }
        if !(error.may_have_applied() && backoff.wait().await) {
            return Err(error.into());
        }
    }
}

/// Sends a statement that writes, once. It gives the rows affected.
pub(super) async fn execute(
    client: &Client,
    statement: String,
    on_existing_key: Option<OnExistingKey>,
) -> Result<u64> {
    let option = match on_existing_key {
        Some(OnExistingKey::Update) => Some("update_on_existing_pk"),
        Some(_) => Some("ignore_existing_pk"),
        None => None,
    };
    let options = option
        .into_iter()
        .map(|key| (key.to_owned(), "true".to_owned()))
        .collect();
    let request = ExecuteSql {
        statement,
        limit: 1,
        encoding: "binary".into(),
        options,
        ..Default::default()
    };
    Ok(client
        .call(&request)
        .await?
        .count_affected
        .try_into()
        .unwrap_or(0))
}

/// Visits each row of a query whose columns are all `BIGINT` and not negative. A null counts as 0.
pub(super) async fn each_row<const N: usize>(
    client: &Client,
    statement: String,
    mut visit: impl FnMut([u64; N]),
) -> Result<()> {
    let unreadable = |cause: String| {
        Error::new(
            ErrorKind::Request,
            format!("cannot read the counts of the stage: {cause}"),
        )
    };
    let options = Options::from([("paging_table_ttl".to_owned(), "20".to_owned())]);
    let mut request = ExecuteSql {
        statement,
        limit: 20_000,
        encoding: "binary".into(),
        options,
        ..Default::default()
    };
    loop {
        let reply = client.call(&request).await?;
        let (schema, data) = (&reply.response_schema_str, &reply.binary_encoded_response);
        let batch =
            Decoder::for_columns(schema, data).and_then(|decoder| decoder.columns(schema, data));
        let batch = batch.map_err(|error| unreadable(error.to_string()))?;
        let columns: Vec<_> = batch
            .columns()
            .iter()
            .filter_map(|column| column.as_primitive_opt::<Int64Type>())
            .collect();
        let columns: [_; N] = columns
            .try_into()
            .map_err(|_| unreadable(format!("they are {}", batch.schema())))?;
        for row in 0..batch.num_rows() {
            visit(columns.map(|column| {
                if column.is_null(row) {
                    0
                } else {
                    column.value(row).unsigned_abs()
                }
            }));
        }
        request.offset += batch.num_rows() as i64;
        if !reply.paging_table.is_empty() {
            request
                .options
                .insert("paging_table".to_owned(), reply.paging_table);
        }
        if request.offset >= reply.total_number_of_records {
            break;
        } else if batch.num_rows() == 0 {
            return Err(unreadable("a page is empty".to_owned()));
        }
    }
    if let Some(table_name) = request.options.remove("paging_table") {
        // It expires by itself if this fails.
        let _ = client
            .call(&ClearTable {
                table_name,
                ..Default::default()
            })
            .await;
    }
    Ok(())
}

/// The one row of an aggregate query.
pub(super) async fn counts<const N: usize>(client: &Client, statement: String) -> Result<[u64; N]> {
    let mut counts = [0; N];
    each_row(client, statement, |row| counts = row).await?;
    Ok(counts)
}

/// Decides whether a step of several calls is tried again.
pub(super) struct Tries {
    backoff: Backoff,
    refusals: u32,
}

impl Tries {
    pub fn new(client: &Client) -> Self {
        Self {
            backoff: client.backoff(),
            refusals: 0,
        }
    }

    /// Waits for another job, which has this table, to finish publishing.
    pub async fn wait_for(&mut self, rival: &TableName) -> Result<()> {
        let reason = format!(
            "another job is publishing to it, with table {rival}; let that job finish, or clear its stage"
        );
        if self.backoff.wait().await {
            Ok(())
        } else {
            Err(Error::new(ErrorKind::Request, reason))
        }
    }

    /// Waits before the next try, or gives the error back.
    pub async fn after(&mut self, error: Error) -> Result<()> {
        let is_worth_it = error.client_error().is_some_and(|cause| {
            self.refusals += u32::from(!cause.is_transient());
            // Another job's overwrite can take or free the target's name for a moment.
            let may_pass = matches!(
                cause.kind(),
                Refusal::Server | Refusal::AlreadyExists | Refusal::TableNotFound
            );
            cause.is_transient() || (may_pass && self.refusals < TRIES_AFTER_REFUSAL)
        });
        if is_worth_it && self.backoff.wait().await {
            Ok(())
        } else {
            Err(error)
        }
    }
}
