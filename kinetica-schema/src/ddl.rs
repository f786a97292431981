//! `CREATE TABLE` text.

use crate::column::{KEY_PROPERTIES, PRIMARY_KEY, SHARD_KEY, SOFT_PRIMARY_KEY, split_property};
use crate::{Column, TableName, TableSchema, quote_identifier};

impl TableSchema {
    /// The statement that creates this table, a column a line.
    pub fn create_table_sql(&self, name: &TableName, replicated: bool) -> String {
        let mut lines: Vec<String> = self.columns().iter().map(column_definition).collect();
        for (property, clause) in [
            (PRIMARY_KEY, "PRIMARY KEY"),
            (SOFT_PRIMARY_KEY, "SOFT PRIMARY KEY"),
            (SHARD_KEY, "SHARD KEY"),
        ] {
            let members = self
                .columns()
                .iter()
                .filter(|column| column.has_property(property));
            let names: Vec<String> = members
                .map(|column| quote_identifier(column.name()))
                .collect();
            if !names.is_empty() {
                lines.push(format!("{clause} ({})", names.join(", ")));
            }
        }
        let replicated = if replicated { "REPLICATED " } else { "" };
        format!(
            "CREATE {replicated}TABLE {} (\n    {}\n)",
            name.quoted(),
            lines.join(",\n    ")
        )
    }
}

fn column_definition(column: &Column) -> String {
    let mut inline = Vec::new();
    let mut default = String::new();
    for property in &column.properties {
        let (name, parameters) = split_property(property);
        match name.as_str() {
            key if KEY_PROPERTIES.contains(&key) => {}
            // A server reports both forms of one default; the SQL form wins.
            "default" if column.has_property("default_sql") => {}
            "default" | "default_sql" => default = format!(" DEFAULT {parameters}"),
            _ => inline.push(format!("{}{parameters}", name.to_ascii_uppercase())),
        }
    }
    let (ty, inline) = (column.ty.sql(), inline.join(", "));
    let ty = match ty.strip_suffix(')') {
        _ if inline.is_empty() => ty,
        Some(open) => format!("{open}, {inline})"),
        None => format!("{ty}({inline})"),
    };
    let not_null = if column.nullable { "" } else { " NOT NULL" };
    format!(
        "{} {ty}{default}{not_null}",
        quote_identifier(column.name())
    )
}
