//! The columns of a table, which Kinetica calls its type.

use std::collections::{BTreeMap, HashSet};

use serde_json::{Value as Json, json};

use super::{Base, Column, Kind, split_list};
use crate::error::{Result, excerpt, failure, refuse};
use crate::routing::hash;
use crate::version::Version;

#[derive(Debug)]
pub(crate) struct Layout {
    pub label: String,
    pub columns: Vec<Column>,
    pub primary_key: Vec<usize>,
    /// The shard key columns or else the primary key, in table order; empty without either.
    pub shard_key: Vec<usize>,
}

impl Layout {
    /// The layout of a query result, whose names may repeat and need not be valid.
    pub fn of_result(columns: Vec<Column>) -> Self {
        Self {
            label: String::new(),
            columns,
            primary_key: Vec::new(),
            shard_key: Vec::new(),
        }
    }

    /// The layout of a table, held to the rules of the server version.
    pub fn new(label: &str, columns: Vec<Column>, version: Version) -> Result<Self> {
        if columns.is_empty() {
            refuse!("A type needs at least one column");
        }
        let mut names = HashSet::new();
        for column in &columns {
            check_name("column", &column.name, "{}[]:.")?;
            if !names.insert(&column.name) {
                refuse!("Duplicate column name '{}'", column.name);
            }
            let what = format!("Type {} of column '{}'", column.kind, column.name);
            version.require(column.kind.since(), what)?;
            column.check_traits()?;
        }
        let with = |property| -> Vec<usize> {
            (0..columns.len())
                .filter(|&index| columns[index].has(property))
                .collect()
        };
        let (primary_key, mut shard_key) = (with("primary_key"), with("shard_key"));
        if !primary_key.is_empty() && !shard_key.iter().all(|index| primary_key.contains(index)) {
            refuse!("The shard key must be a subset of the primary key");
        }
        if shard_key.is_empty() {
            shard_key.clone_from(&primary_key);
        }
        Ok(Self {
            label: label.to_owned(),
            columns,
            primary_key,
            shard_key,
        })
    }

    /// Reads the arguments of `/create/type`.
    pub fn parse(
        definition: &str,
        label: &str,
        properties: &BTreeMap<String, Vec<String>>,
        version: Version,
    ) -> Result<Self> {
        let mut columns = if definition.trim_start().starts_with('[') {
            version.require(Version::V7_2, "A type definition in list form")?;
            compact_columns(definition)?
        } else {
            record_columns(definition)?
        };
        for (name, properties) in properties {
            let Some(column) = columns.iter_mut().find(|column| column.name == *name) else {
                refuse!("Properties are given for unknown column '{name}'");
            };
            *column = column.clone().with_properties(properties)?;
        }
        Self::new(label, columns, version)
    }

    /// Equal layouts share an id.
    pub fn type_id(&self) -> String {
        let identity = json!([self.label, self.definition(), self.properties()]).to_string();
        (hash(identity.as_bytes()) as u64).to_string()
    }

    /// The Avro record of a row, as JSON.
    pub fn definition(&self) -> String {
        let fields: Vec<String> = self
            .columns
            .iter()
            .map(|column| {
                format!(
                    r#"{{"name":{},"type":{}}}"#,
                    json!(column.name),
                    Self::avro_type(column)
                )
            })
            .collect();
        format!(
            r#"{{"type":"record","name":"type_name","fields":[{}]}}"#,
            fields.join(",")
        )
    }

    pub fn avro_type(column: &Column) -> Json {
        let base = column.base().name();
        if column.nullable {
            json!([base, "null"])
        } else {
            json!(base)
        }
    }

    pub fn properties(&self) -> BTreeMap<String, Vec<String>> {
        self.columns
            .iter()
            .map(|column| (column.name.clone(), column.properties()))
            .collect()
    }

    /// The column with exactly this name.
    pub fn position(&self, name: &str) -> Result<usize> {
        let position = self.columns.iter().position(|column| column.name == name);
        position.ok_or_else(|| failure!("Unknown column '{name}'"))
    }

    /// The column with this name, or else the only one that differs from it in case alone.
    pub fn position_ignoring_case(&self, name: &str) -> Result<usize> {
        self.position(name).or_else(|unknown| {
            let folded = name.to_lowercase();
            let mut alike =
                (0..self.columns.len()).filter(|&i| self.columns[i].name.to_lowercase() == folded);
            alike
                .next()
                .filter(|_| alike.next().is_none())
                .ok_or(unknown)
        })
    }
}

/// Reads an Avro record by hand, because column names need not be legal Avro names.
fn record_columns(definition: &str) -> Result<Vec<Column>> {
    let record: Json = serde_json::from_str(definition)
        .map_err(|error| failure!("Invalid type definition: {error}"))?;
    let (Some("record"), Some(fields)) = (record["type"].as_str(), record["fields"].as_array())
    else {
        refuse!("Invalid type definition: expected an Avro record with fields");
    };
    let column = |field: &Json| {
        let (base, nullable) = match field["type"].as_array().map(Vec::as_slice) {
            Some([base, null]) if null == "null" => (base, true),
            _ => (&field["type"], false),
        };
        match (field["name"].as_str(), base.as_str().and_then(Base::parse)) {
            (Some(name), Some(base)) => Ok(Column::new(name, base.plain(), nullable)),
            _ => refuse!(
                "Invalid field {field}: it needs a name, and a type that is int, long, float, \
                 double, string or bytes, alone or as [type, \"null\"]"
            ),
        }
    };
    fields.iter().map(column).collect()
}

/// Reads columns given as `[["id","int","primary_key"],["v","char8","nullable"]]`.
pub(crate) fn compact_columns(definition: &str) -> Result<Vec<Column>> {
    let entries: Vec<Vec<String>> = serde_json::from_str(definition)
        .map_err(|error| failure!("Invalid column list '{}': {error}", excerpt(definition)))?;
    let column = |entry: &Vec<String>| {
        let [name, kind, rest @ ..] = entry.as_slice() else {
            refuse!("Invalid column {entry:?}: it needs a name and a type");
        };
        let properties: Vec<&str> = rest.iter().flat_map(|list| split_list(list)).collect();
        Column::new(name, Kind::parse(kind)?, properties.contains(&"nullable"))
            .with_properties(&properties)
    };
    entries.iter().map(column).collect()
}

/// Holds a name to the server's rules; `extra` is the punctuation allowed after the first character.
pub(crate) fn check_name(what: &str, name: &str, extra: &str) -> Result<()> {
    let is_word = |character: char| character.is_alphanumeric() || character == '_';
    let valid = name.starts_with(is_word)
        && name.chars().count() <= 200
        && name
            .chars()
            .all(|character| is_word(character) || extra.contains(character));
    if !valid {
        refuse!(
            "Invalid {what} name '{}': use 1 to 200 letters, digits or underscores and, after \
             the first, any of \"{extra}\"",
            excerpt(name)
        );
    }
    Ok(())
}
