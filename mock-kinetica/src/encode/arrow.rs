//! A page as an Arrow IPC stream.

use std::collections::HashMap;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{
    Array, ArrayRef, FixedSizeBinaryArray, FixedSizeListArray, Float32Array, RecordBatch,
};
use arrow_ipc::writer::StreamWriter;
use arrow_schema::{DataType, Field, FieldRef, Schema};

use super::geometry_as_wkb;
use crate::error::Result;
use crate::store::Relation;
use crate::types::{Column, Kind};

pub(crate) fn arrow_stream(page: &Relation) -> Result<Vec<u8>> {
    let page = geometry_as_wkb(page)?;
    let columns = &page.layout.columns;
    let schema = Arc::new(Schema::new(columns.iter().map(field).collect::<Vec<_>>()));
    let mut writer = StreamWriter::try_new(Vec::new(), &schema)?;
    for arrays in page.rows.chunks() {
        let arrays = arrays
            .iter()
            .zip(columns)
            .map(|(array, column)| convert(array, column.kind));
        writer.write(&RecordBatch::try_new(
            Arc::clone(&schema),
            arrays.collect::<Result<_>>()?,
        )?)?;
    }
    Ok(writer.into_inner()?)
}

/// The rows in the types that they are stored as, in at least one batch.
pub(crate) fn stored_batches(relation: &Relation) -> Result<Vec<RecordBatch>> {
    let stored = |column: &Column| field(column).with_data_type(column.kind.stored_as());
    let fields: Vec<Field> = relation.layout.columns.iter().map(stored).collect();
    let schema = Arc::new(Schema::new(fields));
    if relation.rows.len() == 0 {
        return Ok(vec![RecordBatch::new_empty(schema)]);
    }
    let batch = |arrays: &[_]| Ok(RecordBatch::try_new(Arc::clone(&schema), arrays.to_vec())?);
    relation.rows.chunks().map(batch).collect()
}

fn field(column: &Column) -> Field {
    let data_type = match column.kind {
        Kind::Uuid => DataType::FixedSizeBinary(16),
        Kind::Vector(length) => DataType::FixedSizeList(vector_item(), length.into()),
        kind => kind.stored_as(),
    };
    Field::new(&column.name, data_type, column.nullable).with_metadata(HashMap::from([
        ("kinetica.type".to_owned(), column.kind.to_string()),
        (
            "kinetica.properties".to_owned(),
            column.properties().join(","),
        ),
        ("kinetica.nullable".to_owned(), column.nullable.to_string()),
    ]))
}

fn vector_item() -> FieldRef {
    Arc::new(Field::new_list_field(DataType::Float32, true))
}

fn convert(array: &ArrayRef, kind: Kind) -> Result<ArrayRef> {
    Ok(match kind {
        Kind::Uuid => {
            let texts = array.as_string::<i32>().iter();
            let ids = texts.map(|text| {
                uuid::Uuid::try_parse(text?)
                    .ok()
                    .map(uuid::Uuid::into_bytes)
            });
            Arc::new(FixedSizeBinaryArray::try_from_sparse_iter_with_size(
                ids, 16,
            )?)
        }
        Kind::Vector(length) => {
            let blank = vec![0; usize::from(length) * 4];
            let vectors = array
                .as_binary::<i32>()
                .iter()
                .map(|bytes| bytes.unwrap_or(&blank));
            let values = vectors
                .flat_map(|bytes| bytes.as_chunks().0)
                .map(|b| f32::from_le_bytes(*b));
            let values = Arc::new(Float32Array::from(values.collect::<Vec<_>>()));
            let nulls = array.nulls().cloned();
            Arc::new(FixedSizeListArray::try_new(
                vector_item(),
                length.into(),
                values,
                nulls,
            )?)
        }
        _ => Arc::clone(array),
    })
}
