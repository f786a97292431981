use std::collections::HashSet;

use serde::{Deserialize, Serialize};

use crate::column::{KEY_PROPERTIES, PRIMARY_KEY, SHARD_KEY};
use crate::{Column, Error, Result, ServerVersion};

/// The columns of a table or of a query's result, in order.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "Vec<Column>", into = "Vec<Column>")]
pub struct TableSchema {
    columns: Vec<Column>,
}

impl TableSchema {
    /// Checks that names are distinct and types within their limits.
    pub fn new(columns: impl IntoIterator<Item = Column>) -> Result<Self> {
        let columns: Vec<Column> = columns.into_iter().collect();
        let mut names = HashSet::new();
        for column in &columns {
            if !names.insert(column.name()) {
                return Err(Error::column(column.name(), "the name is used twice"));
            }
            if !column.ty.is_valid() {
                return Err(Error::column(
                    column.name(),
                    format!("{} is beyond Kinetica's limits", column.ty),
                ));
            }
        }
        Ok(Self { columns })
    }

    /// The columns, in order.
    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// The position of the column with exactly this name.
    pub fn index_of(&self, name: &str) -> Option<usize> {
        self.columns.iter().position(|column| column.name == name)
    }

    /// The positions of the primary key's columns.
    pub fn primary_key(&self) -> Vec<usize> {
        self.positions_with(PRIMARY_KEY)
    }

    /// The positions of the columns that place a row: the shard key, or else the primary key.
    pub fn routing_key(&self) -> Vec<usize> {
        let shard_key = self.positions_with(SHARD_KEY);
        if shard_key.is_empty() {
            self.primary_key()
        } else {
            shard_key
        }
    }

    /// The named columns, in the order given. Keys are kept only if all of their columns are.
    pub fn select<S: AsRef<str>>(&self, names: &[S]) -> Result<Self> {
        let find = |name: &S| {
            let found = self
                .columns
                .iter()
                .find(|column| column.name == name.as_ref());
            found
                .cloned()
                .ok_or_else(|| self.no_such_column(name.as_ref()))
        };
        let mut selected = Self::new(names.iter().map(find).collect::<Result<Vec<_>>>()?)?;
        if KEY_PROPERTIES
            .iter()
            .any(|key| selected.positions_with(key).len() != self.positions_with(key).len())
        {
            for column in &mut selected.columns {
                column
                    .properties
                    .retain(|property| !KEY_PROPERTIES.contains(&property.as_str()));
            }
        }
        Ok(selected)
    }

    /// The same table in the types that a server of `version` has. No value changes.
    pub fn for_server(&self, version: ServerVersion) -> Result<Self> {
        let adapt = |column: &Column| column.clone().for_server(version);
        Self::new(self.columns.iter().map(adapt).collect::<Result<Vec<_>>>()?)
    }

    /// Checks the rules that the server applies to a new table.
    pub fn check_creatable(&self, replicated: bool) -> Result<()> {
        if self.columns.is_empty() {
            return Err(Error::InvalidDefinition(
                "a table needs at least one column".into(),
            ));
        }
        let has_primary_key = !self.primary_key().is_empty();
        for column in &self.columns {
            column.check_creatable()?;
            let is_shard_key = column.has_property(SHARD_KEY);
            let reason = if is_shard_key && replicated {
                "a replicated table cannot have a shard key"
            } else if is_shard_key && has_primary_key && !column.has_property(PRIMARY_KEY) {
                "the shard key must lie within the primary key"
            } else {
                continue;
            };
            return Err(Error::column(column.name(), reason));
        }
        Ok(())
    }

    pub(crate) fn positions_with(&self, property: &str) -> Vec<usize> {
        let columns = self.columns.iter().enumerate();
        columns
            .filter(|(_, column)| column.has_property(property))
            .map(|(index, _)| index)
            .collect()
    }

    pub(crate) fn names(&self) -> Vec<&str> {
        self.columns.iter().map(Column::name).collect()
    }

    fn no_such_column(&self, name: &str) -> Error {
        let names = self.names();
        Error::column(name, format!("no such column; there are {names:?}"))
    }
}

impl TryFrom<Vec<Column>> for TableSchema {
    type Error = Error;

    fn try_from(columns: Vec<Column>) -> Result<Self> {
        Self::new(columns)
    }
}

impl From<TableSchema> for Vec<Column> {
    fn from(schema: TableSchema) -> Self {
        schema.columns
    }
}
