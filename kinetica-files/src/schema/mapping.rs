//! Turns the columns of one file into a batch of the source's schema.

use std::collections::HashMap;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{
    Array, ArrayRef, GenericListArray, MapArray, OffsetSizeTrait, RecordBatch, StringArray,
    StructArray, new_null_array,
};
use arrow_buffer::OffsetBuffer;
use arrow_cast::{CastOptions, cast_with_options};
use arrow_schema::{ArrowError, DataType, FieldRef, SchemaRef};

use crate::error::excerpt;
use crate::{Error, ErrorKind, Result};

/// Where a file gets the values of a column.
pub(super) enum Origin {
    Column(usize),
    Folder(Option<String>),
}

/// The origin of each column of the schema; the rest are null.
pub(crate) struct Mapping(HashMap<usize, Origin>);

impl Mapping {
    pub(super) fn new(origins: HashMap<usize, Origin>) -> Self {
        Self(origins)
    }

    pub fn apply(
        &self,
        columns: &[ArrayRef],
        rows: usize,
        schema: &SchemaRef,
    ) -> Result<RecordBatch> {
        if rows == 0 {
            return Ok(RecordBatch::new_empty(schema.clone()));
        }
        // A narrow file among wide ones misses many columns, which can share their nulls.
        let mut nulls: HashMap<&DataType, ArrayRef> = HashMap::new();
        let mut arrays = Vec::with_capacity(schema.fields().len());
        for (position, field) in schema.fields().iter().enumerate() {
            let wanted = field.data_type();
            arrays.push(match self.0.get(&position) {
                Some(Origin::Column(index)) => {
                    let column = columns.get(*index).ok_or_else(|| {
                        Error::corrupt("the file has fewer columns than it declares")
                    })?;
                    convert(column, wanted).map_err(|cause| {
                        let context = format!(
                            "column {} cannot be widened to the {wanted} of other files",
                            excerpt(field.name())
                        );
                        Error::caused(ErrorKind::Schema, &context, cause)
                    })?
                }
                Some(Origin::Folder(Some(value))) => {
                    Arc::new(StringArray::new_repeated(value, rows))
                }
                Some(Origin::Folder(None)) | None => nulls
                    .entry(wanted)
                    .or_insert_with(|| new_null_array(wanted, rows))
                    .clone(),
            });
        }
        RecordBatch::try_new(schema.clone(), arrays).map_err(|cause| {
            Error::caused(
                ErrorKind::Corrupt,
                "the data does not fit the file's schema",
                cause,
            )
        })
    }
}

/// Like Arrow's cast, but matches the fields of structs by name and fills the missing ones.
fn convert(array: &ArrayRef, wanted: &DataType) -> Result<ArrayRef, ArrowError> {
    Ok(match (array.data_type(), wanted) {
        (found, _) if found == wanted => array.clone(),
        (DataType::Null, _) => new_null_array(wanted, array.len()),
        (DataType::Struct(_), DataType::Struct(fields)) => {
            let array = array.as_struct();
            let child = |field: &FieldRef| match array.column_by_name(field.name()) {
                Some(child) => convert(child, field.data_type()),
                None => Ok(new_null_array(field.data_type(), array.len())),
            };
            let children = fields.iter().map(child).collect::<Result<_, _>>()?;
            Arc::new(StructArray::try_new_with_length(
                fields.clone(),
                children,
                array.nulls().cloned(),
                array.len(),
            )?)
        }
        (DataType::List(_), DataType::List(item)) => convert_items(array.as_list::<i32>(), item)?,
        (DataType::LargeList(_), DataType::LargeList(item)) => {
            convert_items(array.as_list::<i64>(), item)?
        }
        (DataType::List(own), DataType::LargeList(item)) => {
            let (_, offsets, items, nulls) = array.as_list::<i32>().clone().into_parts();
            let offsets = OffsetBuffer::new(offsets.iter().copied().map(i64::from).collect());
            convert_items(
                &GenericListArray::try_new(own.clone(), offsets, items, nulls)?,
                item,
            )?
        }
        (DataType::Map(..), DataType::Map(entry, sorted)) => {
            let (map, DataType::Struct(parts)) = (array.as_map(), entry.data_type()) else {
                return Err(ArrowError::CastError(
                    "the entries of a map must be structs".to_owned(),
                ));
            };
            let columns = map
                .entries()
                .columns()
                .iter()
                .zip(parts)
                .map(|(column, part)| convert(column, part.data_type()));
            let entries =
                StructArray::try_new(parts.clone(), columns.collect::<Result<_, _>>()?, None)?;
            Arc::new(MapArray::try_new(
                entry.clone(),
                map.offsets().clone(),
                entries,
                map.nulls().cloned(),
                *sorted,
            )?)
        }
        _ => cast_with_options(
            array,
            wanted,
            &CastOptions {
                safe: false,
                ..CastOptions::default()
            },
        )?,
    })
}

fn convert_items<O: OffsetSizeTrait>(
    list: &GenericListArray<O>,
    item: &FieldRef,
) -> Result<ArrayRef, ArrowError> {
    let items = convert(list.values(), item.data_type())?;
    Ok(Arc::new(GenericListArray::try_new(
        item.clone(),
        list.offsets().clone(),
        items,
        list.nulls().cloned(),
    )?))
}
