//! Fits Arrow's names and types to Avro's. Each field notes what it was, for the reader to restore.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use arrow_schema::{DataType, Field, Schema, SchemaRef, TimeUnit};

use crate::typed::Original;
use crate::{Error, ErrorKind, Result};

/// The schema that batches are cast to before they are encoded.
pub(super) fn stored_schema(schema: &Schema) -> Result<SchemaRef> {
    let mut taken = HashSet::new();
    let field = |field: &Arc<Field>| {
        let mut metadata = HashMap::from([(Original::KEY.to_owned(), Original::of(field).json())]);
        if field.data_type() == &DataType::FixedSizeBinary(16) {
            metadata.insert("logicalType".to_owned(), "uuid".to_owned());
        }
        let data_type = stored_type(field.data_type()).ok_or_else(|| {
            let (name, data_type) = (field.name(), field.data_type());
            let message = format!("Avro cannot hold column {name:?} of type {data_type}");
            Error::new(ErrorKind::Unsupported, message)
        })?;
        let name = valid_name(field.name(), &mut taken);
        Ok(Field::new(name, data_type, field.is_nullable()).with_metadata(metadata))
    };
    let fields = schema.fields().iter().map(field);
    Ok(Arc::new(Schema::new(fields.collect::<Result<Vec<_>>>()?)))
}

/// `None` where the library would drop digits.
fn stored_type(data_type: &DataType) -> Option<DataType> {
    use DataType as D;
    Some(match data_type {
        D::UInt64 => D::Decimal128(20, 0),
        D::Dictionary(_, values) => stored_type(values)?,
        D::List(item) | D::LargeList(item) | D::FixedSizeList(item, _) => {
            D::new_list(stored_type(item.data_type())?, item.is_nullable())
        }
        D::Time64(TimeUnit::Nanosecond) => return None,
        other => other.clone(),
    })
}

fn valid_name(name: &str, taken: &mut HashSet<String>) -> String {
    let mut stem = name.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
    if !stem.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_') {
        stem.insert(0, '_');
    }
    let (mut name, mut number) = (stem.clone(), 1);
    while !taken.insert(name.clone()) {
        number += 1;
        name = format!("{stem}_{number}");
    }
    name
}
