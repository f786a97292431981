//! What the server has for a write: its table and its template. Nothing here changes anything.

use kinetica_client::{Client, Options, TableInfo, api};
use kinetica_schema::{TableDesign, TableName, TableSchema};

use crate::{Error, ErrorKind, Ingest, Result, SaveMode};

pub(crate) struct Survey {
    pub name: TableName,
    pub existing: Option<TableInfo>,
    pub template: Option<Template>,
    replaces: bool,
}

pub(crate) struct Template {
    pub name: String,
    pub columns: TableSchema,
    pub replicated: bool,
}

impl Survey {
    /// Fails if the table's presence or absence already rules the write out.
    pub async fn take(ingest: &Ingest, client: &Client) -> Result<Self> {
        let name: TableName = ingest
            .table
            .parse()
            .map_err(|error| Error::caused(ErrorKind::InvalidInput, error))?;
        let may_create = ingest.create || ingest.use_templates;
        let existing = match client.describe_table(&name).await {
            Err(error)
                if may_create && error.kind() == kinetica_client::ErrorKind::TableNotFound =>
            {
                None
            }
            described => Some(described?),
        };
        match &existing {
            Some(table) if table.is_view() => {
                return Err(Error::new(ErrorKind::InvalidInput, "it is a view"));
            }
            Some(_) if ingest.mode == SaveMode::ErrorIfExists => {
                let reason = "it already exists, and the save mode makes that an error";
                return Err(Error::new(ErrorKind::TableExists, reason));
            }
            _ => {}
        }
        let template = if ingest.use_templates {
            Some(Template::newest(client, &name).await?)
        } else {
            None
        };
        Ok(Self {
            name,
            existing,
            template,
            replaces: ingest.replaces_table(),
        })
    }

    /// The table, if it exists and its definition stays.
    pub fn kept_table(&self) -> Option<&TableInfo> {
        self.existing.as_ref().filter(|_| !self.replaces)
    }

    /// Whether the table that takes the rows is replicated.
    pub fn is_replicated(&self, design: &TableDesign) -> bool {
        let template = self.template.as_ref().map(|template| template.replicated);
        let kept = self.kept_table().map(TableInfo::is_replicated);
        kept.or(template).unwrap_or(design.is_replicated())
    }

    /// The columns that the input will meet, unless they are to be made from it.
    pub fn columns(&self) -> Option<&TableSchema> {
        let template = self.template.as_ref().map(|template| &template.columns);
        self.kept_table().map(TableInfo::schema).or(template)
    }
}

impl Template {
    async fn newest(client: &Client, target: &TableName) -> Result<Self> {
        let places = target.template_places(client.version());
        if places.is_empty() {
            let reason =
                "templates are found by the table's schema, so its name must be schema.table";
            return Err(Error::new(ErrorKind::InvalidInput, reason));
        }
        for place in &places {
            if let Some(template) = Self::newest_in(client, target, place).await? {
                return Ok(template);
            }
        }
        let reason = format!(
            "it has no template: no table \"{}_<version>\" is in {places:?}",
            target.table()
        );
        Err(Error::new(ErrorKind::TableNotFound, reason))
    }

    /// The listing itself gives the columns, as an old template's name may hold a dot that no other call takes.
    async fn newest_in(client: &Client, target: &TableName, place: &str) -> Result<Option<Self>> {
        use kinetica_client::ErrorKind::{NotFound, TableNotFound};
        let options = ["show_children", "no_error_if_not_exists"]
            .map(|key| (key.to_owned(), "true".to_owned()));
        let request = api::ShowTable {
            table_name: place.into(),
            options: Options::from(options),
        };
        let shown = match client.call(&request).await {
            Err(error) if matches!(error.kind(), NotFound | TableNotFound) => return Ok(None),
            shown => shown?,
        };
        let prefix = format!("{place}.");
        let names = shown
            .table_names
            .iter()
            .map(|name| name.strip_prefix(&prefix).unwrap_or(name));
        let names: Vec<&str> = names.collect();
        let Some(at) = target.newest_template(names.iter().copied()) else {
            return Ok(None);
        };
        let name = format!("{prefix}{}", names[at]);
        let Some((type_schema, properties)) =
            shown.type_schemas.get(at).zip(shown.properties.get(at))
        else {
            return Err(Error::new(
                ErrorKind::Request,
                format!("the server gives no type for template {name:?}"),
            ));
        };
        let columns = TableSchema::from_avro(type_schema, properties)
            .map_err(|error| Error::from(error).context(format_args!("template {name:?}")))?;
        let mut flags = shown.table_descriptions.get(at).into_iter().flatten();
        Ok(Some(Self {
            name,
            columns,
            replicated: flags.any(|flag| flag == "REPLICATED"),
        }))
    }

    /// Whether a table has all of the template's columns, as they are there.
    pub fn is_met_by(&self, table: &TableSchema) -> bool {
        self.columns
            .columns()
            .iter()
            .all(|column| table.columns().contains(column))
    }
}
