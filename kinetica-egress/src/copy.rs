//! Runs a filter or query once into a result table, so that pages of it cannot shift.

use kinetica_client::api::{AlterTable, CreateProjection, CreateTable, CreateType, ExecuteSql};
use kinetica_client::{Client, ErrorKind, Options, Result, TableName};

use crate::calls::{call_repeatable, exists};
use crate::page::Paging;
use crate::scratch::Scratch;
use crate::statement::log;

const PLACEHOLDER_TYPE: &str = r#"{"type":"record","name":"placeholder","fields":[{"name":"kinetica_placeholder","type":"int"}]}"#;

/// What to copy.
pub(crate) enum Recipe {
    Query {
        text: String,
        options: Options,
    },
    /// For servers without SQL.
    Projection {
        table: String,
        columns: Vec<String>,
        expression: Option<String>,
    },
}

/// Makes the copy in the user's default schema, or else beside the table that it is made from.
pub(crate) async fn make(
    client: &Client,
    recipe: &Recipe,
    beside: Option<&str>,
    paging: &Paging,
    scratch: &mut Scratch,
) -> crate::Result<TableName> {
    // A bare name in the statement would mean the query's current schema.
    let first = match recipe {
        Recipe::Query { options, .. } => options.get("current_schema").map(String::as_str),
        Recipe::Projection { .. } => None,
    };
    let may_move = beside.is_some() && client.version().has_schemas();
    match make_in(client, recipe, first, paging, scratch).await {
        Err(error) if may_move && error.client_error().is_some_and(is_refusal) => {
            make_in(client, recipe, beside, paging, scratch).await
        }
        made => made,
    }
}

/// Whether the server answered, and said no.
pub(crate) fn is_refusal(error: &kinetica_client::Error) -> bool {
    error.server_message().is_some() && error.kind() != ErrorKind::Unavailable
}

/// Each attempt has a fresh name, so that one which stopped half way or is still running is never read.
async fn make_in(
    client: &Client,
    recipe: &Recipe,
    schema: Option<&str>,
    paging: &Paging,
    scratch: &mut Scratch,
) -> crate::Result<TableName> {
    let mut backoff = client.backoff();
    loop {
        let table = format!("kinetica_read_{}", uuid::Uuid::new_v4().simple());
        let name = TableName::new(schema, &table).map_err(crate::Error::invalid)?;
        let wire_name = client.wire_name(&name);
        // Noted first, so that it is dropped even if the reply never comes.
        scratch.add(&wire_name);
        let filled = match paging.in_time(fill(client, recipe, &name, paging)).await {
            Ok(filled) => filled,
            Err(timed_out) => {
                // Otherwise it stays noted, and is dropped.
                if matches!(recipe, Recipe::Query { .. })
                    && occupy(client, &wire_name, paging).await.is_ok()
                {
                    scratch.forget_one(&wire_name);
                }
                return Err(timed_out);
            }
        };
        let Err(error) = filled else {
            if matches!(recipe, Recipe::Query { .. }) {
                set_ttl(client, &wire_name, paging).await;
            }
            return Ok(name);
        };
        // A refusal that leaves a table is a statement that stopped half way.
        let has_begun = error.may_have_applied()
            || (is_refusal(&error) && exists(client, &wire_name).await.unwrap_or(false));
        let may_never_expire = error.may_land_late() && matches!(recipe, Recipe::Query { .. });
        if has_begun && !(may_never_expire && occupy(client, &wire_name, paging).await.is_ok()) {
            scratch.discard(&wire_name).await;
        } else {
            scratch.forget_one(&wire_name);
        }
        if !(has_begun && backoff.wait().await) {
            return Err(error.into());
        }
        tracing::info!(%error, "making the result table again");
    }
}

/// `CREATE TABLE ... AS` has no documented way to set a time to live.
async fn set_ttl(client: &Client, table: &str, paging: &Paging) {
    let request = AlterTable {
        table_name: table.to_owned(),
        action: "ttl".to_owned(),
        value: paging.ttl_minutes(),
        ..Default::default()
    };
    if let Err(error) = call_repeatable(client, &request).await {
        tracing::warn!("the result table {table:?} will not expire if this process dies: {error}");
    }
}

/// Gives the name to an empty table that expires, so that a statement still on its way fails.
/// This fails in turn if the statement came first.
async fn occupy(client: &Client, table: &str, paging: &Paging) -> Result<()> {
    let create_type = CreateType {
        type_definition: PLACEHOLDER_TYPE.to_owned(),
        ..Default::default()
    };
    let options = [
        ("is_result_table", "true".to_owned()),
        ("no_error_if_exists", "true".to_owned()),
        ("ttl", paging.ttl_minutes()),
    ];
    let request = CreateTable {
        table_name: table.to_owned(),
        type_id: client.call(&create_type).await?.type_id,
        options: options.map(|(key, value)| (key.to_owned(), value)).into(),
    };
    client.call(&request).await.map(drop)
}

async fn fill(client: &Client, recipe: &Recipe, name: &TableName, paging: &Paging) -> Result<()> {
    match recipe {
        Recipe::Query { text, options } => {
            // The line breaks keep a comment at the query's end from swallowing the parenthesis.
            let statement = format!("CREATE TEMP TABLE {} AS (\n{text}\n)", name.quoted());
            log(&statement);
            let request = ExecuteSql {
                statement,
                limit: 1,
                encoding: "binary".into(),
                options: options.clone(),
                ..Default::default()
            };
            client.call(&request).await.map(drop)
        }
        Recipe::Projection {
            table,
            columns,
            expression,
        } => {
            let mut options = Options::from([("ttl".to_owned(), paging.ttl_minutes())]);
            options.extend(
                expression
                    .clone()
                    .map(|text| ("expression".to_owned(), text)),
            );
            let (table_name, column_names) = (table.clone(), columns.clone());
            client
                .call(&CreateProjection {
                    table_name,
                    projection_name: client.wire_name(name),
                    column_names,
                    options,
                })
                .await
                .map(drop)
        }
    }
}
