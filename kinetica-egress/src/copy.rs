//! Runs a filter or query once into a result table, so that pages of it cannot shift.

use kinetica_client::api::{AlterTable, CreateProjection, ExecuteSql};
use kinetica_client::{Client, ErrorKind, Options, Result, TableName};

use crate::page::Paging;
use crate::scratch::Scratch;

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
    let table = format!("kinetica_read_{}", uuid::Uuid::new_v4().simple());
    let name = |schema| TableName::new(schema, &table).map_err(crate::Error::invalid);
    // A bare name in the statement would mean the query's current schema.
    let first = match recipe {
        Recipe::Query { options, .. } => options.get("current_schema").map(String::as_str),
        Recipe::Projection { .. } => None,
    };
    Ok(
        match make_as(client, recipe, name(first)?, paging, scratch).await {
            Err(error)
                if is_refusal(&error) && beside.is_some() && client.version().has_schemas() =>
            {
                make_as(client, recipe, name(beside)?, paging, scratch).await?
            }
            made => made?,
        },
    )
}

/// Whether the server answered, and said no.
pub(crate) fn is_refusal(error: &kinetica_client::Error) -> bool {
    error.server_message().is_some() && error.kind() != ErrorKind::Unavailable
}

async fn make_as(
    client: &Client,
    recipe: &Recipe,
    name: TableName,
    paging: &Paging,
    scratch: &mut Scratch,
) -> Result<TableName> {
    // Noted first, so that it is dropped even if the reply never comes.
    scratch.add(&client.wire_name(&name));
    let made = fill(client, recipe, &name, paging).await;
    if made.as_ref().is_err_and(is_refusal) {
        scratch.forget();
    }
    made?;
    if matches!(recipe, Recipe::Query { .. }) {
        // `CREATE TABLE ... AS` has no documented way to set a time to live.
        let (table_name, action, value) = (
            client.wire_name(&name),
            "ttl".to_owned(),
            paging.ttl_minutes(),
        );
        if let Err(error) = client
            .call(&AlterTable {
                table_name,
                action,
                value,
                ..Default::default()
            })
            .await
        {
            tracing::warn!("the result table {name} will not expire if this process dies: {error}");
        }
    }
    Ok(name)
}

async fn fill(client: &Client, recipe: &Recipe, name: &TableName, paging: &Paging) -> Result<()> {
    match recipe {
        Recipe::Query { text, options } => {
            // The line breaks keep a comment at the query's end from swallowing the parenthesis.
            let statement = format!("CREATE TEMP TABLE {} AS (\n{text}\n)", name.quoted());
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
