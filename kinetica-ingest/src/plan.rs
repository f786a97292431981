//! Decides what must happen to the table, and checks all that can be checked. Nothing is changed until asked for.

use arrow_schema::Schema;
use kinetica_client::{Client, CreateOptions, Options, TableInfo, api};
use kinetica_codec::Encoder;
use kinetica_schema::{Alteration, Column, Mapping, TableDesign, TableName, TableSchema};

use crate::ledger::Ledger;
use crate::survey::Survey;
use crate::{Error, ErrorKind, Ingest, OnExistingKey, Result};

/// The table as a write needs it.
#[derive(Debug)]
pub(crate) struct Plan {
    pub name: TableName,
    pub existing: Option<TableInfo>,
    /// Whether the existing table's definition stays.
    pub is_kept: bool,
    pub columns: TableSchema,
    pub replicated: bool,
    /// What a kept table needs.
    alterations: Vec<Alteration>,
    /// What a new table gets.
    indexes: Vec<String>,
}

impl Plan {
    pub async fn new(
        ingest: &Ingest,
        client: &Client,
        input: &Schema,
        ledger: &Ledger,
    ) -> Result<Self> {
        let survey = Survey::take(ingest, client).await?;
        let design = ingest.design.clone().for_server(client.version());
        // Before 7.1 a bare name finds a table in any collection, and a new one belongs there too.
        let name = survey
            .existing
            .as_ref()
            .map_or(&survey.name, TableInfo::name)
            .clone();
        let kept = survey.kept_table();
        let (columns, mut alterations) = match survey.columns() {
            Some(columns) => fit(ingest, &design, input, columns)?,
            None => (design.apply(input)?, Vec::new()),
        };
        let (mapping, _) = ingest.encoder_for(input, &columns)?;
        let replicated = survey.is_replicated(&design);
        let mut unmet = design.unmet_by(&columns, replicated);
        let indexes: Vec<String> = design
            .indexes(&columns)
            .into_iter()
            .map(str::to_owned)
            .collect();
        let context = match (kept, &survey.template) {
            (Some(table), template) => {
                let needs = [
                    ("delete", ingest.truncate),
                    ("admin", !alterations.is_empty()),
                ];
                check_permissions(ingest, client, table, &needs).await?;
                let other = template
                    .as_ref()
                    .filter(|template| !template.is_met_by(&columns));
                unmet.extend(other.map(|other| {
                    format!(
                        "its columns are not those of its newest template, {:?}",
                        other.name
                    )
                }));
                unmet.extend(
                    indexes
                        .iter()
                        .map(|column| format!("no index is made on {column:?}")),
                );
                Some(format!("table {name} exists and keeps its definition"))
            }
            (None, template) => {
                if let Some(old) = &survey.existing {
                    check_permissions(ingest, client, old, &[("admin", true)]).await?;
                }
                unmet.splice(
                    ..0,
                    alterations
                        .drain(..)
                        .map(|alteration| alteration.to_string()),
                );
                template.as_ref().map(|template| {
                    format!("table {name} was made from template {:?}", template.name)
                })
            }
        };
        if let Some(context) = context.filter(|_| !unmet.is_empty()) {
            ledger.warn(format!("{context}: {}", unmet.join("; ")));
        }
        mapping
            .warnings()
            .iter()
            .for_each(|warning| ledger.warn(warning.clone()));
        if columns.primary_key().is_empty() && ingest.on_existing_key != OnExistingKey::Reject {
            ledger.warn(format!("table {name} has no primary key, so every row is added and none is replaced or skipped"));
        }
        Ok(Self {
            name,
            is_kept: kept.is_some(),
            existing: survey.existing,
            columns,
            replicated,
            alterations,
            indexes,
        })
    }

    /// Creates the table, or one like it under another name.
    pub async fn create(
        &self,
        client: &Client,
        name: &TableName,
        if_not_exists: bool,
        ledger: &Ledger,
    ) -> Result<()> {
        let options = CreateOptions::default()
            .replicated(self.replicated)
            .if_not_exists(if_not_exists);
        client.create_table(name, &self.columns, options).await?;
        for column in &self.indexes {
            // The rows are right without an index, so they still load.
            if let Err(error) =
                alter_table(client, name, "create_index", column, Options::new()).await
            {
                ledger.warn(format!(
                    "table {}: column {column:?} was given no index: {error}",
                    self.name
                ));
            }
        }
        Ok(())
    }

    /// Alters a kept table, with one request for each column, as 6.2 has no call for several.
    pub async fn alter(
        &self,
        client: &Client,
        ledger: &Ledger,
        changes: &mut Vec<String>,
    ) -> Result<()> {
        for alteration in &self.alterations {
            let column = alteration.column();
            let action = if alteration.widened_from().is_some() {
                "change_column"
            } else {
                "add_column"
            };
            // A property that is not listed is lost, and an empty list would not say that the type's has gone.
            let mut properties = column.wire_properties();
            if properties.is_empty() {
                properties.push("data".into());
            }
            let options = Options::from([
                (
                    "column_type".into(),
                    column.column_type().base().column_type().to_string(),
                ),
                ("column_properties".into(), properties.join(",")),
            ]);

            let mut backoff = client.backoff();
            while let Err(error) =
                alter_table(client, &self.name, action, column.name(), options.clone()).await
            {
                let table = client.describe_table(&self.name).await?;
                let is_done = |found: &Column| {
                    found.name() == column.name()
                        && found.column_type().to_string() == column.column_type().to_string()
                };
                // The reply may have been lost, or another writer may have made the same change.
                if table.schema().columns().iter().any(is_done) {
                    break;
                }
                if !(error
                    .client_error()
                    .is_some_and(kinetica_client::Error::is_transient)
                    && backoff.wait().await)
                {
                    return Err(error);
                }
            }
            ledger.warn(format!("table {}: {alteration}", self.name));
            changes.push(alteration.to_string());
        }
        Ok(())
    }
}

impl Ingest {
    pub(crate) fn encoder_for(
        &self,
        input: &Schema,
        columns: &TableSchema,
    ) -> Result<(Mapping, Encoder)> {
        let mapping = Mapping::new(input, columns, self.match_by)?;
        let encoder = Encoder::new(input, columns, &mapping, &self.conversion)
            .map_err(|error| Error::caused(ErrorKind::Schema, error))?;
        for (index, schema) in self.batch_schemas.iter().enumerate() {
            let unlike = |error| {
                Error::caused(ErrorKind::Schema, error).context(format_args!("batch {index}"))
            };
            encoder.check_schema(schema).map_err(unlike)?;
        }
        Ok((mapping, encoder))
    }
}

/// Checks the input against columns that were not made for it, after any drift.
fn fit(
    ingest: &Ingest,
    design: &TableDesign,
    input: &Schema,
    columns: &TableSchema,
) -> Result<(TableSchema, Vec<Alteration>)> {
    let (columns, alterations) = if ingest.evolve {
        let drift = design.drift(input, columns, ingest.match_by)?;
        (drift.table().clone(), drift.alterations().to_vec())
    } else {
        (columns.clone(), Vec::new())
    };
    if ingest.refuse_narrowing {
        let (mapping, _) = ingest.encoder_for(input, &columns)?;
        // Drift widens integer columns as far as the data needs, which settles that they are wide enough.
        let measured = ingest.evolve.then(|| design.clone().size_integers(true));
        measured
            .as_ref()
            .unwrap_or(design)
            .check_lossless(input, &columns, &mapping)?;
    }
    Ok((columns, alterations))
}

pub(crate) async fn check_permissions(
    ingest: &Ingest,
    client: &Client,
    table: &TableInfo,
    also_needed: &[(&str, bool)],
) -> Result<()> {
    let upserts =
        ingest.key_rule() == OnExistingKey::Update && !table.schema().primary_key().is_empty();
    for &(permission, needed) in [("insert", true), ("update", upserts)]
        .iter()
        .chain(also_needed)
    {
        if needed && client.has_permission(table.name(), permission).await? == Some(false) {
            return Err(Error::new(
                ErrorKind::PermissionDenied,
                format!("the user lacks the {permission} permission"),
            ));
        }
    }
    Ok(())
}

async fn alter_table(
    client: &Client,
    name: &TableName,
    action: &str,
    column: &str,
    options: Options,
) -> Result<()> {
    let request = api::AlterTable {
        table_name: client.wire_name(name),
        action: action.into(),
        value: column.into(),
        options,
    };
    client.call(&request).await?;
    Ok(())
}
