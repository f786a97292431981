//! How an existing table must grow to take an input.

use std::fmt;

use arrow_schema::Schema;

use crate::column::{DICT, KEY_PROPERTIES};
use crate::{Column, ColumnType, Error, Mapping, MatchBy, Result, Sizes, TableDesign, TableSchema};

/// The alterations that let a table take an input, and the table after them.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Drift {
    alterations: Vec<Alteration>,
    table: TableSchema,
}

/// One column to add or to widen. It displays as what was done.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Alteration {
    column: Column,
    widened_from: Option<ColumnType>,
    remark: String,
}

impl Drift {
    /// The alterations, in order.
    pub fn alterations(&self) -> &[Alteration] {
        &self.alterations
    }

    /// The table once they are made.
    pub fn table(&self) -> &TableSchema {
        &self.table
    }
}

impl Alteration {
    /// The column as it is to be.
    pub fn column(&self) -> &Column {
        &self.column
    }

    /// The type that the column has now, or `None` if it is to be added.
    pub fn widened_from(&self) -> Option<ColumnType> {
        self.widened_from
    }
}

impl fmt::Display for Alteration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (name, ty, remark) = (self.column.name(), self.column.ty, &self.remark);
        match self.widened_from {
            Some(from) => write!(f, "widened column {name:?} from {from} to {ty}{remark}"),
            None => write!(f, "added column {name:?} of type {ty}{remark}"),
        }
    }
}

impl TableDesign {
    /// The columns that `table` lacks, to be added at its end, and the `charN` and integer columns that are
    /// too small for the [measured](Self::sized_for) data. Nothing is narrowed, dropped or otherwise retyped.
    ///
    /// An added column is typed by this design, and is nullable and no key. By position, the columns that
    /// the table lacks are the input's last. A key column that is too small is an error, because the server
    /// cannot change one.
    pub fn drift(&self, input: &Schema, table: &TableSchema, by: MatchBy) -> Result<Drift> {
        let is_new = |at: &usize| match by {
            MatchBy::Name => table.index_of(input.field(*at).name()).is_none(),
            MatchBy::Position => *at >= table.columns().len(),
        };
        let new: Vec<usize> = (0..input.fields().len()).filter(is_new).collect();
        // An input that shares no name with the table is the wrong input, not one with all new columns.
        let mapping = match by {
            MatchBy::Name => Mapping::new(input, table, by)?,
            MatchBy::Position => {
                let shared = input.fields().iter().take(table.columns().len());
                Mapping::new(&Schema::new(shared.cloned().collect::<Vec<_>>()), table, by)?
            }
        };
        let (mut columns, mut alterations) = (table.columns().to_vec(), Vec::new());
        for (column, source) in columns.iter_mut().zip(mapping.sources()) {
            if let (Some(sizes), Some(at)) = (self.sizes(), source)
                && let Some(wider) = wider_type(column.ty, sizes, input.field(*at).name())
            {
                alterations.push(widen(column, wider)?);
            }
        }
        let wishes = self.wishes_that_match(input);
        for at in new {
            let mut column = self.column(input.field(at), &wishes[at])?;
            column.nullable = true;
            column
                .properties
                .retain(|property| !KEY_PROPERTIES.contains(&property.as_str()));
            column.check_creatable()?;
            let lower_case = column.name.to_lowercase();
            let alike = table
                .columns()
                .iter()
                .find(|old| old.name.to_lowercase() == lower_case);
            let remark =
                alike.map(|old| format!(", beside {:?}, which differs only in case", old.name));
            columns.push(column.clone());
            alterations.push(Alteration {
                column,
                widened_from: None,
                remark: remark.unwrap_or_default(),
            });
        }
        Ok(Drift {
            alterations,
            table: TableSchema::new(columns)?,
        })
    }
}

/// The smallest type of the same kind that holds both the old values and the measured ones, if `ty` does not.
fn wider_type(ty: ColumnType, sizes: &Sizes, source: &str) -> Option<ColumnType> {
    let integers = sizes.integers(source);
    if let Some(capacity) = ty.char_capacity() {
        let printed = integers.map(|(min, max)| min.to_string().len().max(max.to_string().len()));
        let needed = sizes.text_bytes(source).or(printed)?;
        return (needed > capacity).then(|| ColumnType::text_for(needed));
    }
    if !matches!(ty, ColumnType::Int8 | ColumnType::Int16 | ColumnType::Int) {
        return None;
    }
    let (range, (min, max)) = (ty.integer_range()?, integers?);
    // No type holds both negative old values and those past `long`, which are left to be bad rows.
    let wider = ColumnType::integer_for(min.min(*range.start()), max.max(*range.end()));
    Some(wider.unwrap_or(ColumnType::Long)).filter(|&wider| wider != ty)
}

fn widen(column: &mut Column, wider: ColumnType) -> Result<Alteration> {
    if KEY_PROPERTIES.iter().any(|key| column.has_property(key)) {
        let reason = format!(
            "the input needs {wider} where the table has {}, and the server cannot alter a key column; \
             recreate the table with the wider type",
            column.ty
        );
        return Err(Error::column(column.name(), reason));
    }
    let widened_from = Some(std::mem::replace(&mut column.ty, wider));
    let mut remark = String::new();
    if column.has_property(DICT) && !wider.takes_dict() {
        column.properties.retain(|property| property != DICT);
        remark.push_str(", without dictionary encoding");
    }
    Ok(Alteration {
        column: column.clone(),
        widened_from,
        remark,
    })
}
