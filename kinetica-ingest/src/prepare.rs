//! Makes the table ready for a direct write.

use kinetica_client::{Client, CreateOptions, TableInfo};
use kinetica_schema::TableName;

use crate::ledger::Ledger;
use crate::plan::{Plan, check_permissions};
use crate::{Error, Ingest, Result, SaveMode};

/// Carries out the plan. A failure says what had been done by then.
pub(crate) async fn prepare(
    plan: &Plan,
    ingest: &Ingest,
    client: &Client,
    ledger: &Ledger,
) -> Result<TableInfo> {
    let (mut changes, known_warnings) = (Vec::new(), client.warnings().len());
    let prepared = carry_out(plan, ingest, client, ledger, &mut changes).await;
    client
        .warnings()
        .into_iter()
        .skip(known_warnings)
        .for_each(|warning| ledger.warn(warning));
    prepared.map_err(|error| match changes.as_slice() {
        [] => error,
        changes => error.context(format_args!("{}, and then failed", changes.join(", "))),
    })
}

async fn carry_out(
    plan: &Plan,
    ingest: &Ingest,
    client: &Client,
    ledger: &Ledger,
    changes: &mut Vec<String>,
) -> Result<TableInfo> {
    let name = &plan.name;
    if let Some(table) = plan.existing.as_ref().filter(|_| plan.is_kept) {
        // Truncation comes last, so that an alteration which the server refuses costs no rows.
        plan.alter(client, ledger, changes).await?;
        let table = if changes.is_empty() {
            table.clone()
        } else {
            client.describe_table(name).await?
        };
        if ingest.truncate {
            client.truncate_table(name).await?;
            changes.push("deleted all rows".into());
        }
        return Ok(table);
    }
    if plan.existing.is_some() {
        rehearse(plan, client, ledger).await?;
        client.drop_table(name).await?;
        changes.push("dropped the table".into());
    }
    let shares_table = ingest.mode != SaveMode::ErrorIfExists && plan.existing.is_none();
    plan.create(client, name, shares_table, ledger).await?;
    changes.push("created the table".into());
    let table = client.describe_table(name).await?;
    check_permissions(ingest, client, &table, &[]).await?;
    Ok(table)
}

/// Makes and drops an empty twin of the new table. Nothing else shows, on every server version, that the
/// user may create it and that the server takes its definition.
async fn rehearse(plan: &Plan, client: &Client, ledger: &Ledger) -> Result<()> {
    let twin = format!("overwrite_check_{:016x}", rand::random::<u64>());
    let twin = TableName::new(plan.name.schema(), &twin)?;
    let options = CreateOptions::default()
        .replicated(plan.replicated)
        .if_not_exists(true);
    let created = client.create_table(&twin, &plan.columns, options).await;
    created.map_err(|error| {
        Error::from(error).context("it could not be created again, so it was not dropped")
    })?;
    if let Err(error) = client.drop_table(&twin).await {
        ledger.warn(format!("the empty table {twin} was left behind: {error}"));
    }
    Ok(())
}
