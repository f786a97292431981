//! Everyday table operations that mean the same on every server version.

use crate::api::{self, Options, ShowTable, switched_on};
use crate::error::excerpt;
use crate::lookup::{Lookup, has_flag, unless_missing};
use crate::retry::Resend;
use crate::{Client, Error, ErrorKind, Result, TableName, TableSchema};

const VIEW_FLAGS: &[&str] = &["VIEW", "JOIN", "LOGICAL_VIEW", "MATERIALIZED_VIEW"];
/// Objects that store no rows, so that the server has no size for them.
const UNSTORED_FLAGS: &[&str] = &["LOGICAL_VIEW", "LOGICAL_EXTERNAL_TABLE"];

/// A table or view as the server describes it.
#[derive(Debug, Clone)]
pub struct TableInfo {
    name: TableName,
    schema: TableSchema,
    type_id: String,
    replicated: bool,
    view: bool,
}

impl TableInfo {
    /// The name, with its schema or collection where the server gives one.
    pub fn name(&self) -> &TableName {
        &self.name
    }

    /// The columns.
    pub fn schema(&self) -> &TableSchema {
        &self.schema
    }

    /// The id of the table's type, which changes when its columns do.
    pub fn type_id(&self) -> &str {
        &self.type_id
    }

    /// Whether every worker holds all the rows.
    pub fn is_replicated(&self) -> bool {
        self.replicated
    }

    /// Whether it is a view of any kind: filtered, joined, logical or materialized.
    pub fn is_view(&self) -> bool {
        self.view
    }
}

/// How [`Client::create_table`] creates a table. Both options are off by default.
#[derive(Debug, Clone, Copy, Default)]
#[must_use]
pub struct CreateOptions {
    replicated: bool,
    if_not_exists: bool,
}

impl CreateOptions {
    /// Keeps all the rows on every worker, instead of sharding them.
    pub fn replicated(mut self, replicated: bool) -> Self {
        self.replicated = replicated;
        self
    }

    /// Leaves an existing table as it is, whatever its columns, instead of failing.
    pub fn if_not_exists(mut self, if_not_exists: bool) -> Self {
        self.if_not_exists = if_not_exists;
        self
    }
}

impl Client {
    /// Whether the table or view exists. A schema or collection is not a table.
    pub async fn has_table(&self, table: &TableName) -> Result<bool> {
        Ok(matches!(self.identify(table).await?, Lookup::Table(())))
    }

    /// Describes a table or view; a missing one is [`ErrorKind::TableNotFound`].
    pub async fn describe_table(&self, table: &TableName) -> Result<TableInfo> {
        let shown = self.show_table(table, Options::new()).await?;
        let (Some(type_id), Some(type_schema), Some(properties)) = (
            shown.type_ids.first(),
            shown.type_schemas.first(),
            shown.properties.first(),
        ) else {
            let cause = format!("the reply gives no type for table '{table}'");
            return Err(self.error::<ShowTable>(ErrorKind::Protocol, cause));
        };
        let schema = TableSchema::from_avro(type_schema, properties).map_err(|error| {
            let why = excerpt(&error.to_string());
            let cause = format!("the type of table '{table}' cannot be used: {why}");
            self.error::<ShowTable>(ErrorKind::Unsupported, cause)
                .with_source(error)
        })?;
        Ok(TableInfo {
            name: self.qualified_name(table, &shown),
            schema,
            type_id: type_id.clone(),
            replicated: has_flag(&shown, &["REPLICATED"]),
            view: has_flag(&shown, VIEW_FLAGS),
        })
    }

    /// Creates a table, and its schema or collection if that is missing.
    ///
    /// The types are sent as they are; [`TableSchema::for_server`] adapts them to an old server.
    /// Before 7.1, a table of the same name in another collection is
    /// [`ErrorKind::AlreadyExists`] whatever the options.
    pub async fn create_table(
        &self,
        table: &TableName,
        schema: &TableSchema,
        options: CreateOptions,
    ) -> Result<()> {
        let cluster = self.cluster();
        match self.try_create_table(table, schema, options).await {
            // The type or schema may have been made on the cluster that was left.
            Err(error)
                if self.cluster() != cluster
                    && !error.is_transient()
                    && (options.if_not_exists || !error.may_have_applied()) =>
            {
                let again = self.try_create_table(table, schema, options).await;
                again.map_err(|last| {
                    let in_doubt = last.may_have_applied() || error.may_have_applied();
                    last.in_doubt(in_doubt)
                })
            }
            result => result,
        }
    }

    async fn try_create_table(
        &self,
        table: &TableName,
        schema: &TableSchema,
        options: CreateOptions,
    ) -> Result<()> {
        let cannot_create = |kind, why: String| {
            let cause = format!("cannot create table '{table}': {}", excerpt(&why));
            self.error::<api::CreateTable>(kind, cause)
        };
        match self.identify(table).await? {
            Lookup::Table(()) if options.if_not_exists => return Ok(()),
            Lookup::Table(()) => {
                let why = "it already exists".into();
                return Err(cannot_create(ErrorKind::AlreadyExists, why));
            }
            // From 7.1 it is for the server to say whether a schema's name is free for a table.
            Lookup::Namesake(what) if !self.version().has_schemas() => {
                return Err(cannot_create(ErrorKind::AlreadyExists, what));
            }
            Lookup::Namesake(_) | Lookup::Missing => {}
        }
        schema
            .check_creatable(options.replicated)
            .map_err(|e| cannot_create(ErrorKind::InvalidInput, e.to_string()).with_source(e))?;

        let create_type = api::CreateType {
            type_definition: schema.avro_schema(),
            properties: schema.properties(),
            ..Default::default()
        };
        let mut request = api::CreateTable {
            table_name: self.wire_name(table),
            type_id: self.call(&create_type).await?.type_id,
            options: Options::new(),
        };
        if options.replicated {
            request.options = switched_on(["is_replicated"]);
        }
        match table.schema() {
            Some(name) if self.version().has_schemas() => self.ensure_schema(name).await?,
            Some(name) => {
                self.ensure_collection(name).await?;
                request
                    .options
                    .insert("collection_name".into(), name.into());
            }
            None => {}
        }
        let resend = match options.if_not_exists {
            true => Resend::Always,
            false => Resend::IfUnsent,
        };
        match self.call_resending(&request, resend).await {
            Ok(_) => Ok(()),
            // Another client, or an attempt whose reply was lost, can create it after the check.
            Err(error) if options.if_not_exists && error.kind() == ErrorKind::AlreadyExists => {
                self.has_table(table).await?.then_some(()).ok_or(error)
            }
            Err(error) => Err(error),
        }
    }

    /// Drops a table or view. A missing one is not an error, and a schema or collection of that
    /// name is left alone.
    pub async fn drop_table(&self, table: &TableName) -> Result<()> {
        if self.can_have_namesakes(table) && !self.has_table(table).await? {
            return Ok(());
        }
        let request = api::ClearTable {
            table_name: self.wire_name(table),
            options: switched_on(["no_error_if_not_exists"]),
            ..Default::default()
        };
        unless_missing(self.call(&request).await).map(drop)
    }

    /// Deletes every row of a table, and keeps its definition.
    pub async fn truncate_table(&self, table: &TableName) -> Result<()> {
        if self.can_have_namesakes(table) {
            self.show_table(table, Options::new()).await?;
        }
        let request = api::DeleteRecords {
            table_name: self.wire_name(table),
            options: switched_on(["delete_all_records"]),
            ..Default::default()
        };
        self.call(&request).await.map(drop)
    }

    /// The number of rows in a table or view.
    pub async fn count_rows(&self, table: &TableName) -> Result<u64> {
        let shown = self.show_table(table, switched_on(["get_sizes"])).await?;
        let count = if has_flag(&shown, UNSTORED_FLAGS) {
            Some(self.count_by_query(table).await?)
        } else {
            // On old servers `sizes` counts all the points of a track as one.
            shown.full_sizes.first().or(shown.sizes.first()).copied()
        };
        count.and_then(|n| u64::try_from(n).ok()).ok_or_else(|| {
            let cause = format!("the reply gives no size for table '{table}'");
            self.error::<ShowTable>(ErrorKind::Protocol, cause)
        })
    }

    /// Whether the user holds a permission, such as `read`, `insert`, `update` or `delete`, on a
    /// table. `None` if the server cannot say, as none can before 7.1.
    pub async fn has_permission(
        &self,
        table: &TableName,
        permission: &str,
    ) -> Result<Option<bool>> {
        let request = api::HasPermission {
            object: self.wire_name(table),
            object_type: "table".into(),
            permission: permission.into(),
            ..Default::default()
        };
        let cannot_say = |error: &Error| {
            matches!(
                error.kind(),
                ErrorKind::Unsupported | ErrorKind::PermissionDenied
            ) || error.http_status() == Some(404)
        };
        match self.call(&request).await {
            Ok(response) => Ok(Some(response.has_permission)),
            Err(error) if cannot_say(&error) => Ok(None),
            Err(error) => Err(error),
        }
    }

    async fn count_by_query(&self, table: &TableName) -> Result<i64> {
        let request = api::ExecuteSql {
            statement: format!("SELECT * FROM {}", table.quoted()),
            limit: 0,
            encoding: "binary".into(),
            ..Default::default()
        };
        Ok(self.call(&request).await?.total_number_of_records)
    }

    /// Asks first, because a user who may create tables in a schema need not be allowed to create
    /// schemas.
    async fn ensure_schema(&self, name: &str) -> Result<()> {
        let has_schema = api::HasSchema {
            schema_name: name.into(),
            ..Default::default()
        };
        if !self.call(&has_schema).await?.schema_exists {
            let create_schema = api::CreateSchema {
                schema_name: name.into(),
                options: switched_on(["no_error_if_exists"]),
            };
            self.call(&create_schema).await?;
        }
        Ok(())
    }

    async fn ensure_collection(&self, name: &str) -> Result<()> {
        if !self.name_is_taken(name.into()).await? {
            let create_collection = api::CreateTable {
                table_name: name.into(),
                options: switched_on(["is_collection", "no_error_if_exists"]),
                ..Default::default()
            };
            self.call(&create_collection).await?;
        }
        Ok(())
    }
}
