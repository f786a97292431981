//! Decides what must happen to the table, checks all that can be checked, and only then does it.

use std::hash::{BuildHasher, RandomState};

use arrow_schema::Schema;
use kinetica_client::{Client, CreateOptions, Options, TableInfo, api};
use kinetica_codec::Encoder;
use kinetica_schema::{Alteration, Mapping, TableDesign, TableName, TableSchema};

use crate::ledger::Ledger;
use crate::survey::Survey;
use crate::{Error, ErrorKind, Ingest, OnExistingKey, Result, SaveMode};

/// One write's preparation of its table.
pub(crate) struct Preparation<'a> {
    ingest: &'a Ingest,
    client: &'a Client,
    input: &'a Schema,
    ledger: &'a Ledger,
    design: TableDesign,
    /// What has been done to the table so far.
    changes: Vec<String>,
}

impl<'a> Preparation<'a> {
    pub fn new(
        ingest: &'a Ingest,
        client: &'a Client,
        input: &'a Schema,
        ledger: &'a Ledger,
    ) -> Self {
        let design = ingest.design.clone().for_server(client.version());
        Self {
            ingest,
            client,
            input,
            ledger,
            design,
            changes: Vec::new(),
        }
    }

    /// The table, ready for rows, and their encoder. A failure says what had been done by then.
    pub async fn run(mut self) -> Result<(TableInfo, Encoder)> {
        self.prepare()
            .await
            .map_err(|error| match self.changes.as_slice() {
                [] => error,
                changes => error.context(format_args!("{}, and then failed", changes.join(", "))),
            })
    }

    async fn prepare(&mut self) -> Result<(TableInfo, Encoder)> {
        let survey = Survey::take(self.ingest, self.client).await?;
        let table = match survey.kept_table() {
            Some(table) => self.keep(table, &survey).await?,
            None => self.make(&survey).await?,
        };
        // The server has the last word on the columns: another writer may have made the table first.
        let (mapping, encoder) = self.plan(table.schema())?;
        mapping
            .warnings()
            .iter()
            .for_each(|warning| self.ledger.warn(warning.clone()));
        Ok((table, encoder))
    }

    async fn keep(&mut self, table: &TableInfo, survey: &Survey) -> Result<TableInfo> {
        let name = table.name();
        let (columns, alterations) = self.fit(table.schema())?;
        let also_needed = [
            ("delete", self.ingest.truncate),
            ("admin", !alterations.is_empty()),
        ];
        self.check_permissions(table, &also_needed).await?;

        // Truncation comes last, so that an alteration which the server refuses costs no rows.
        for alteration in &alterations {
            self.alter(name, alteration).await?;
            self.ledger.warn(format!("table {name}: {alteration}"));
            self.changes.push(alteration.to_string());
        }
        let table = if alterations.is_empty() {
            table.clone()
        } else {
            self.client.describe_table(name).await?
        };
        if self.ingest.truncate {
            self.client.truncate_table(name).await?;
            tracing::info!("table {name}: deleted all rows");
            self.changes.push("deleted all rows".into());
        }

        let mut unmet = self.design.unmet_by(&columns, table.is_replicated());
        unmet.extend(
            survey
                .template
                .as_ref()
                .filter(|template| !template.is_met_by(&columns))
                .map(|template| {
                    format!(
                        "its columns are not those of its newest template, {:?}",
                        template.name
                    )
                }),
        );
        self.warn_of(
            unmet,
            format!("table {name} exists and keeps its definition"),
        );
        Ok(table)
    }

    async fn make(&mut self, survey: &Survey) -> Result<TableInfo> {
        let (client, name) = (self.client, &survey.name);
        let (columns, alterations, replicated) = match &survey.template {
            Some(template) => {
                let (columns, alterations) = self.fit(&template.columns)?;
                (columns, alterations, template.replicated)
            }
            None => {
                let columns = self.design.apply(self.input)?;
                self.plan(&columns)?;
                (columns, Vec::new(), self.design.is_replicated())
            }
        };
        let options = CreateOptions::default().replicated(replicated);

        if let Some(old) = &survey.existing {
            self.check_permissions(old, &[("admin", true)]).await?;
            self.rehearse(old.name(), &columns, options).await?;
            client.drop_table(old.name()).await?;
            tracing::info!("table {name}: dropped, to be overwritten");
            self.changes.push("dropped the table".into());
        }
        // Before 7.1 a bare name finds a table in any collection, and the new one belongs there too.
        let name = survey.existing.as_ref().map_or(name, TableInfo::name);
        let shares_table = self.ingest.mode != SaveMode::ErrorIfExists && survey.existing.is_none();
        client
            .create_table(name, &columns, options.if_not_exists(shares_table))
            .await?;
        tracing::info!("table {name}: created");
        self.changes.push("created the table".into());
        let table = client.describe_table(name).await?;
        self.check_permissions(&table, &[]).await?;

        if let Some(template) = &survey.template {
            let origin = format!("table {name} was made from template {:?}", template.name);
            self.warn_of(
                alterations.iter().map(Alteration::to_string).collect(),
                origin.clone(),
            );
            self.warn_of(self.design.unmet_by(&columns, replicated), origin);
        }
        for column in self.design.indexes(&columns) {
            // The rows are right without an index, so they still load.
            if let Err(error) = self
                .alter_table(name, "create_index", column, Options::new())
                .await
            {
                self.ledger.warn(format!(
                    "table {name}: column {column:?} was given no index: {error}"
                ));
            }
        }
        Ok(table)
    }

    /// Checks the input against columns that were not made for it, after any drift.
    fn fit(&self, columns: &TableSchema) -> Result<(TableSchema, Vec<Alteration>)> {
        let Ingest {
            evolve,
            refuse_narrowing,
            match_by,
            ..
        } = *self.ingest;
        let (columns, alterations) = if evolve {
            let drift = self.design.drift(self.input, columns, match_by)?;
            (drift.table().clone(), drift.alterations().to_vec())
        } else {
            (columns.clone(), Vec::new())
        };
        let (mapping, _) = self.plan(&columns)?;
        if refuse_narrowing {
            // Drift widens integer columns as far as the data needs, which settles that they are wide enough.
            let measured = evolve.then(|| self.design.clone().size_integers(true));
            measured
                .as_ref()
                .unwrap_or(&self.design)
                .check_lossless(self.input, &columns, &mapping)?;
        }
        Ok((columns, alterations))
    }

    fn plan(&self, columns: &TableSchema) -> Result<(Mapping, Encoder)> {
        let mapping = Mapping::new(self.input, columns, self.ingest.match_by)?;
        let encoder = Encoder::new(self.input, columns, &mapping, &self.ingest.conversion)
            .map_err(|error| Error::caused(ErrorKind::Schema, error))?;
        for (index, schema) in self.ingest.batch_schemas.iter().enumerate() {
            let unlike = |error| {
                Error::caused(ErrorKind::Schema, error).context(format_args!("batch {index}"))
            };
            encoder.check_schema(schema).map_err(unlike)?;
        }
        Ok((mapping, encoder))
    }

    async fn check_permissions(
        &self,
        table: &TableInfo,
        also_needed: &[(&str, bool)],
    ) -> Result<()> {
        let upserts = self.ingest.on_existing_key == OnExistingKey::Update
            && !table.schema().primary_key().is_empty();
        for &(permission, needed) in [("insert", true), ("update", upserts)]
            .iter()
            .chain(also_needed)
        {
            if needed && self.client.has_permission(table.name(), permission).await? == Some(false)
            {
                let lack = format!("the user lacks the {permission} permission");
                return Err(Error::new(ErrorKind::PermissionDenied, lack));
            }
        }
        Ok(())
    }

    /// Makes and drops an empty twin of the new table. Nothing else shows, on every server version, that the
    /// user may create it and that the server takes its definition.
    async fn rehearse(
        &self,
        name: &TableName,
        columns: &TableSchema,
        options: CreateOptions,
    ) -> Result<()> {
        let twin = format!("overwrite_check_{:016x}", RandomState::new().hash_one(name));
        let twin = TableName::new(name.schema(), &twin)?;
        let created = self.client.create_table(&twin, columns, options).await;
        created.map_err(|error| {
            Error::from(error).context("it could not be created again, so it was not dropped")
        })?;
        if let Err(error) = self.client.drop_table(&twin).await {
            self.ledger
                .warn(format!("the empty table {twin} was left behind: {error}"));
        }
        Ok(())
    }

    /// One request for each column, as 6.2 has no call for several.
    async fn alter(&self, name: &TableName, alteration: &Alteration) -> Result<()> {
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
        self.alter_table(name, action, column.name(), options).await
    }

    async fn alter_table(
        &self,
        name: &TableName,
        action: &str,
        column: &str,
        options: Options,
    ) -> Result<()> {
        let request = api::AlterTable {
            table_name: self.client.wire_name(name),
            action: action.into(),
            value: column.into(),
            options,
        };
        self.client.call(&request).await?;
        Ok(())
    }

    fn warn_of(&self, phrases: Vec<String>, context: String) {
        if !phrases.is_empty() {
            self.ledger
                .warn(format!("{context}: {}", phrases.join("; ")));
        }
    }
}
