//! From an input's Arrow schema and the user's wishes to a new table's columns.

use arrow_schema::{Field, Schema};

use crate::column::{KEY_PROPERTIES, PRIMARY_KEY, SHARD_KEY};
use crate::sizes::is_text;
use crate::{Column, ColumnType, Error, Result, Sizes, TableSchema};

#[derive(Debug, Clone)]
enum Wish {
    Type(ColumnType),
    NotNull,
    Property(String),
}

/// How a table is made from an input's schema: keys, types, properties and sizes.
///
/// Columns are nullable unless asked otherwise. Names match exactly, or else ignoring case, and a name
/// that matches no column is an error.
#[derive(Debug, Clone, Default)]
pub struct TableDesign {
    wishes: Vec<(String, Wish)>,
    sizes: Option<Sizes>,
    size_integers: bool,
    replicated: bool,
}

impl TableDesign {
    /// Makes these columns the primary key.
    pub fn primary_key(self, columns: impl IntoIterator<Item: Into<String>>) -> Self {
        self.property(PRIMARY_KEY, columns)
    }

    /// Makes these columns the shard key.
    pub fn shard_key(self, columns: impl IntoIterator<Item: Into<String>>) -> Self {
        self.property(SHARD_KEY, columns)
    }

    /// Makes these columns NOT NULL.
    pub fn not_null(self, columns: impl IntoIterator<Item: Into<String>>) -> Self {
        self.wish(Wish::NotNull, columns)
    }

    /// Gives these columns a property such as `dict` or `text_search`.
    pub fn property(self, property: &str, columns: impl IntoIterator<Item: Into<String>>) -> Self {
        self.wish(Wish::Property(property.to_owned()), columns)
    }

    /// Gives a column this type, whatever its Arrow type and its sizes.
    pub fn column_type(self, column: impl Into<String>, ty: ColumnType) -> Self {
        self.wish(Wish::Type(ty), [column])
    }

    /// Makes the table replicated on every worker, not sharded.
    pub fn replicated(self, replicated: bool) -> Self {
        Self { replicated, ..self }
    }

    /// Makes text columns just long enough for the measured data. Without sizes they are unrestricted.
    pub fn sized_for(self, sizes: Sizes) -> Self {
        Self {
            sizes: Some(sizes),
            ..self
        }
    }

    /// Also makes integer columns just wide enough for the measured data.
    pub fn size_integers(self, size_integers: bool) -> Self {
        Self {
            size_integers,
            ..self
        }
    }

    /// Whether the table is to be replicated.
    pub fn is_replicated(&self) -> bool {
        self.replicated
    }

    /// The columns of the table for `input`, checked against the server's rules.
    pub fn apply(&self, input: &Schema) -> Result<TableSchema> {
        let mut wishes = vec![Vec::new(); input.fields().len()];
        for (name, wish) in &self.wishes {
            wishes[find_column(input, name)?].push(wish);
        }
        let columns = input
            .fields()
            .iter()
            .zip(wishes)
            .map(|(field, wishes)| self.column(field, &wishes));
        let table = TableSchema::new(columns.collect::<Result<Vec<_>>>()?)?;
        table.check_creatable(self.replicated)?;
        Ok(table)
    }

    fn wish(mut self, wish: Wish, columns: impl IntoIterator<Item: Into<String>>) -> Self {
        self.wishes.extend(
            columns
                .into_iter()
                .map(|column| (column.into(), wish.clone())),
        );
        self
    }

    fn column(&self, field: &Field, wishes: &[&Wish]) -> Result<Column> {
        let chosen = wishes.iter().rev().find_map(|wish| match wish {
            Wish::Type(ty) => Some(Ok(*ty)),
            _ => None,
        });
        let mut column =
            Column::from_field(field, chosen.unwrap_or_else(|| self.sized_type(field))?);
        // Keys asked for here replace those that came along as metadata.
        let replaces_keys = self.names_a_key();
        column.properties.retain(|property| {
            !(replaces_keys && KEY_PROPERTIES.contains(&property.as_str())
                || self.replicated && property == SHARD_KEY)
        });
        Ok(wishes.iter().fold(column, |column, wish| match wish {
            Wish::Type(_) => column,
            Wish::NotNull => column.not_null(),
            Wish::Property(property) => column.with_property(property),
        }))
    }

    fn names_a_key(&self) -> bool {
        let is_key = |wish: &Wish| matches!(wish, Wish::Property(name) if KEY_PROPERTIES.contains(&name.as_str()));
        self.wishes.iter().any(|(_, wish)| is_key(wish))
    }

    fn sized_type(&self, field: &Field) -> Result<ColumnType> {
        let ty = ColumnType::from_field(field)?;
        let (Some(sizes), None) = (&self.sizes, ColumnType::declared_by(field)?) else {
            return Ok(ty);
        };
        if is_text(field.data_type()) {
            return Ok(ColumnType::text_for(
                sizes.text_bytes(field.name()).unwrap_or(0),
            ));
        }
        let range = sizes.integers(field.name()).filter(|_| self.size_integers);
        Ok(range
            .and_then(|(min, max)| ColumnType::integer_for(min, max))
            .unwrap_or(ty))
    }
}

fn find_column(input: &Schema, name: &str) -> Result<usize> {
    if let Ok(index) = input.index_of(name) {
        return Ok(index);
    }
    let names: Vec<&str> = input
        .fields()
        .iter()
        .map(|field| field.name().as_str())
        .collect();
    let mut alike =
        (0..names.len()).filter(|&index| names[index].to_lowercase() == name.to_lowercase());
    match (alike.next(), alike.next()) {
        (Some(index), None) => Ok(index),
        (Some(_), Some(_)) => Err(Error::column(
            name,
            "several columns differ from it only in case",
        )),
        (None, _) => Err(Error::column(
            name,
            format!("the input has no such column; it has {names:?}"),
        )),
    }
}
