//! Schemas, types and tables.

use super::{Options, Properties};

endpoint! {
    /// Asks whether a schema exists. From 7.1.
    HasSchema = "/has/schema" {
        /// The schema.
        schema_name: String,
    }
    HasSchemaResponse {
        /// The schema.
        schema_name: String,
        /// Whether it exists.
        schema_exists: bool,
    }
}

endpoint! {
    /// Creates a schema. From 7.1.
    CreateSchema = "/create/schema" {
        /// The schema.
        schema_name: String,
    }
    CreateSchemaResponse {
        /// The schema.
        schema_name: String,
    }
}

endpoint! {
    /// Lists schemas and their tables. From 7.1.
    ShowSchema = "/show/schema" {
        /// The schema; empty for all.
        schema_name: String,
    }
    ShowSchemaResponse {
        /// The name that was asked for.
        schema_name: String,
        /// The schemas found. The other lists run parallel to this one.
        schema_names: Vec<String>,
        /// The tables of each.
        schema_tables: Vec<Vec<String>>,
        /// More about each.
        additional_info: Vec<Options>,
    }
}

endpoint! {
    /// Drops a schema. From 7.1.
    DropSchema = "/drop/schema" {
        /// The schema.
        schema_name: String,
    }
    DropSchemaResponse {
        /// The schema.
        schema_name: String,
    }
}

endpoint! {
    /// Asks whether a type exists.
    HasType = "/has/type" {
        /// The type.
        type_id: String,
    }
    HasTypeResponse {
        /// The type.
        type_id: String,
        /// Whether it exists.
        type_exists: bool,
    }
}

endpoint! {
    /// Registers the columns of a table. Equal types share an id.
    CreateType = "/create/type" {
        /// The Avro schema of a row.
        type_definition: String,
        /// A description of the type.
        label: String,
        /// The columns' properties.
        properties: Properties,
    }
    CreateTypeResponse {
        /// The id to create tables with.
        type_id: String,
        /// The Avro schema of a row.
        type_definition: String,
        /// A description of the type.
        label: String,
        /// The columns' properties.
        properties: Properties,
    }
}

endpoint! {
    /// Looks up types.
    ShowTypes = "/show/types" {
        /// The id to look for; empty for any.
        type_id: String,
        /// The label to look for; empty for any.
        label: String,
    }
    ShowTypesResponse {
        /// The types found. The other lists run parallel to this one.
        type_ids: Vec<String>,
        /// The Avro schema of each.
        type_schemas: Vec<String>,
        /// The label of each.
        labels: Vec<String>,
        /// The column properties of each.
        properties: Vec<Properties>,
    }
}

endpoint! {
    /// Asks whether a name is taken.
    HasTable = "/has/table" {
        /// The table.
        table_name: String,
    }
    HasTableResponse {
        /// The table.
        table_name: String,
        /// Whether it exists.
        table_exists: bool,
    }
}

endpoint! {
    /// Creates a table, or before 7.1 a collection.
    CreateTable = "/create/table" {
        /// The table.
        table_name: String,
        /// Its type, from [`CreateType`].
        type_id: String,
    }
    CreateTableResponse {
        /// The table.
        table_name: String,
        /// Its type.
        type_id: String,
        /// Whether a collection was created.
        is_collection: bool,
    }
}

endpoint! {
    /// Describes a table, or the contents of a schema or collection.
    ShowTable = "/show/table" {
        /// The table, schema or collection; `*` for everything.
        table_name: String,
    }
    ShowTableResponse {
        /// The name that was asked for.
        table_name: String,
        /// The objects found. The other lists run parallel to this one.
        table_names: Vec<String>,
        /// The flags of each, such as `REPLICATED`, `VIEW` or `SCHEMA`.
        table_descriptions: Vec<Vec<String>>,
        /// The type of each.
        type_ids: Vec<String>,
        /// The Avro schema of each.
        type_schemas: Vec<String>,
        /// The type label of each.
        type_labels: Vec<String>,
        /// The column properties of each.
        properties: Vec<Properties>,
        /// More about each, such as its `schema_name`.
        additional_info: Vec<Options>,
        /// With `get_sizes`, the rows of each; old servers count a track as one.
        sizes: Vec<i64>,
        /// With `get_sizes`, the rows of each.
        full_sizes: Vec<i64>,
        /// With `get_sizes`, the rows of each join before filtering.
        join_sizes: Vec<f64>,
        /// The sum of `sizes`, or -1.
        total_size: i64,
        /// The sum of `full_sizes`, or -1.
        total_full_size: i64,
    }
}

endpoint! {
    /// Changes a table.
    AlterTable = "/alter/table" {
        /// The table.
        table_name: String,
        /// `rename_table`, `add_column`, `ttl` and so on.
        action: String,
        /// The action's argument.
        value: String,
    }
    AlterTableResponse {
        /// The table.
        table_name: String,
        /// The action taken.
        action: String,
        /// Its argument.
        value: String,
        /// The table's type afterwards.
        type_id: String,
        /// That type's Avro schema.
        type_definition: String,
        /// That type's column properties.
        properties: Properties,
        /// That type's label.
        label: String,
    }
}

endpoint! {
    /// Changes several columns at once. From 7.0.
    AlterTableColumns = "/alter/table/columns" {
        /// The table.
        table_name: String,
        /// For each change, its `action`, `column_name` and options.
        column_alterations: Vec<Options>,
    }
    AlterTableColumnsResponse {
        /// The table.
        table_name: String,
        /// The table's type afterwards.
        type_id: String,
        /// That type's Avro schema.
        type_definition: String,
        /// That type's column properties.
        properties: Properties,
        /// That type's label.
        label: String,
        /// The changes made.
        column_alterations: Vec<Options>,
    }
}

endpoint! {
    /// Drops a table.
    ClearTable = "/clear/table" {
        /// The table. A blank name, which means every table to the server, is refused.
        table_name: String,
        /// Not used by the server.
        authorization: String,
    }
    ClearTableResponse {
        /// The table dropped.
        table_name: String,
    }
}

endpoint! {
    /// Drops several tables. From 7.2.
    ClearTables = "/clear/tables" {
        /// The tables. An empty list or a blank name, which can mean every table, is refused.
        table_names: Vec<String>,
    }
    ClearTablesResponse {
        /// For each table, its error, or an empty string if it was dropped.
        tables: Options,
    }
}
