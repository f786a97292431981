//! Which input column feeds which column of a table.

use arrow_schema::Schema;

use crate::{Column, Error, Result, TableSchema};

/// How input columns are paired with a table's.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum MatchBy {
    /// By exact name. Extra input columns are ignored, with a warning.
    #[default]
    Name,
    /// In order. Both sides must have the same number of columns.
    Position,
}

/// The source of each of a table's columns.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Mapping {
    sources: Vec<Option<usize>>,
    warnings: Vec<String>,
}

impl Mapping {
    /// Pairs the columns, and refuses an input that leaves a NOT NULL column without values.
    pub fn new(input: &Schema, table: &TableSchema, by: MatchBy) -> Result<Self> {
        let given: Vec<&str> = input
            .fields()
            .iter()
            .map(|field| field.name().as_str())
            .collect();
        let wanted: Vec<&str> = table.columns().iter().map(Column::name).collect();
        let mut mapping = match by {
            MatchBy::Name => Self::by_name(&given, &wanted)?,
            MatchBy::Position => Self::by_position(&given, &wanted)?,
        };
        for (column, source) in table.columns().iter().zip(&mapping.sources) {
            let has_default = column.has_property("default") || column.has_property("default_sql");
            if source.is_none() && has_default && !column.is_filled_by_server() {
                mapping.warnings.push(format!(
                    "the input lacks column {:?}, so it is sent as null and not as its default",
                    column.name()
                ));
            }
        }
        let unsupplied: Vec<String> = (table.columns().iter().zip(&mapping.sources))
            .filter(|(column, source)| {
                source.is_none() && !column.is_nullable() && !column.is_filled_by_server()
            })
            .map(|(column, _)| column.name().to_owned())
            .collect();
        if unsupplied.is_empty() {
            Ok(mapping)
        } else {
            Err(Error::Unsupplied(unsupplied))
        }
    }

    /// For each column of the table, the position of the input column that feeds it.
    pub fn sources(&self) -> &[Option<usize>] {
        &self.sources
    }

    /// What the user should hear: ignored columns, names that nearly match, and defaults that go unused.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    fn by_name(given: &[&str], wanted: &[&str]) -> Result<Self> {
        let mut sources = Vec::new();
        for name in wanted {
            let mut namesakes = (0..given.len()).filter(|&index| given[index] == *name);
            sources.push(namesakes.next());
            if namesakes.next().is_some() {
                return Err(Error::column(
                    name,
                    "the input has two columns of this name",
                ));
            }
        }
        if sources.iter().all(Option::is_none) {
            return Err(Error::Mismatch(format!(
                "no column name is shared, and case counts; the input has {given:?} and the table {wanted:?}"
            )));
        }
        let ignored = given.iter().filter(|name| !wanted.contains(name));
        let warnings = ignored.map(|name| {
            match wanted
                .iter()
                .find(|w| w.to_lowercase() == name.to_lowercase())
            {
                Some(alike) => format!(
                    "input column {name:?} is ignored: the table's {alike:?} differs in case"
                ),
                None => format!("input column {name:?} is ignored: the table has no such column"),
            }
        });
        Ok(Self {
            sources,
            warnings: warnings.collect(),
        })
    }

    fn by_position(given: &[&str], wanted: &[&str]) -> Result<Self> {
        if given.len() != wanted.len() {
            return Err(Error::Mismatch(format!(
                "columns are matched by position, but the input has {} and the table {}",
                given.len(),
                wanted.len()
            )));
        }
        let swapped = given
            .iter()
            .zip(wanted)
            .filter(|(from, to)| from != to && wanted.contains(from));
        let warnings = swapped.map(|(from, to)| {
            format!("input column {from:?} goes to {to:?} by position, though the table has a column {from:?}")
        });
        Ok(Self {
            sources: (0..wanted.len()).map(Some).collect(),
            warnings: warnings.collect(),
        })
    }
}
