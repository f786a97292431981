//! Builds Arrow arrays of text leaves from JSON values.

use std::collections::HashMap;
use std::sync::Arc;

use arrow_array::builder::StringBuilder;
use arrow_array::{ArrayRef, ListArray, StructArray};
use arrow_buffer::{NullBufferBuilder, OffsetBuffer};
use arrow_schema::{DataType, FieldRef, Fields};

use super::value::{Members, Value};
use crate::options::Options;
use crate::{Error, ErrorKind, Result, TextKind};

/// The columns of a record, or of a struct.
pub(super) struct Object<'a> {
    fields: &'a Fields,
    positions: HashMap<&'a str, usize>,
    /// Each column with the number of values in it; nulls for absent keys are added late.
    columns: Vec<(Column<'a>, usize)>,
    rows: usize,
}

enum Column<'a> {
    Text(StringBuilder),
    Struct(Object<'a>, NullBufferBuilder),
    List {
        item: &'a FieldRef,
        items: Box<Column<'a>>,
        lengths: Vec<usize>,
        nulls: NullBufferBuilder,
    },
}

impl<'a> Object<'a> {
    pub fn new(fields: &'a Fields) -> Self {
        Self {
            fields,
            positions: fields
                .iter()
                .enumerate()
                .map(|(index, field)| (field.name().as_str(), index))
                .collect(),
            columns: fields.iter().map(|field| (Column::new(field), 0)).collect(),
            rows: 0,
        }
    }

    pub fn push(&mut self, members: Members, options: &Options) -> Result<()> {
        for (index, (key, value)) in members.into_iter().enumerate() {
            let position = match self.fields.get(index) {
                Some(usual) if *usual.name() == key => index,
                _ => *self.positions.get(&*key).ok_or_else(unseen)?,
            };
            let (column, length) = &mut self.columns[position];
            column.push_nulls(self.rows - *length);
            column.push(value, options)?;
            *length = self.rows + 1;
        }
        self.rows += 1;
        Ok(())
    }

    pub fn finish(self) -> Result<Vec<ArrayRef>> {
        let finish = |(mut column, length): (Column, usize)| {
            column.push_nulls(self.rows - length);
            column.finish()
        };
        self.columns.into_iter().map(finish).collect()
    }
}

impl<'a> Column<'a> {
    fn new(field: &'a FieldRef) -> Self {
        let nulls = NullBufferBuilder::new(0);
        match field.data_type() {
            DataType::Struct(fields) => Self::Struct(Object::new(fields), nulls),
            DataType::List(item) => Self::List {
                item,
                items: Box::new(Self::new(item)),
                lengths: Vec::new(),
                nulls,
            },
            _ => Self::Text(StringBuilder::with_capacity(0, 0)),
        }
    }

    fn push_nulls(&mut self, count: usize) {
        match self {
            _ if count == 0 => {}
            Self::Text(text) => text.append_nulls(count),
            Self::Struct(object, nulls) => {
                object.rows += count;
                nulls.append_n_nulls(count);
            }
            Self::List { lengths, nulls, .. } => {
                lengths.resize(lengths.len() + count, 0);
                nulls.append_n_nulls(count);
            }
        }
    }

    fn push(&mut self, value: Value, options: &Options) -> Result<()> {
        match self {
            _ if value.kind(options)? == TextKind::Null => self.push_nulls(1),
            Self::Text(text) => text.append_value(value.text()?),
            Self::Struct(object, nulls) if value.is_object() => {
                object.push(value.members()?, options)?;
                nulls.append_non_null();
            }
            Self::List {
                items,
                lengths,
                nulls,
                ..
            } if value.is_array() => {
                let length = value.items()?.try_fold(0, |length, item| {
                    items.push(item, options).map(|()| length + 1)
                })?;
                lengths.push(length);
                nulls.append_non_null();
            }
            _ => return Err(unseen()),
        }
        Ok(())
    }

    fn finish(self) -> Result<ArrayRef> {
        let failed = |cause| {
            Error::caused(
                ErrorKind::Corrupt,
                "the values do not fit their column",
                cause,
            )
        };
        Ok(match self {
            Self::Text(mut text) => Arc::new(text.finish()),
            Self::Struct(object, mut nulls) => Arc::new(
                StructArray::try_new(object.fields.clone(), object.finish()?, nulls.finish())
                    .map_err(failed)?,
            ),
            Self::List {
                item,
                items,
                lengths,
                mut nulls,
            } => {
                let offsets = OffsetBuffer::from_lengths(lengths);
                Arc::new(
                    ListArray::try_new(item.clone(), offsets, items.finish()?, nulls.finish())
                        .map_err(failed)?,
                )
            }
        })
    }
}

/// The columns were made to fit every record, so one that does not fit is new.
fn unseen() -> Error {
    Error::new(
        ErrorKind::Changed,
        "this record has changed since the file was opened",
    )
}
