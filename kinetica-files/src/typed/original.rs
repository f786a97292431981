//! What a column was before it was written to Avro, which has fewer names and types than Arrow.

use std::collections::BTreeMap;

use arrow_array::ArrayRef;
use arrow_cast::{CastOptions, cast_with_options};
use arrow_schema::{ArrowError, DataType, Field};
use serde::{Deserialize, Serialize};

/// An attribute of an Avro field, which other readers ignore.
#[derive(Serialize, Deserialize)]
pub(crate) struct Original {
    name: String,
    #[serde(rename = "type")]
    data_type: String,
    metadata: BTreeMap<String, String>,
}

impl Original {
    pub const KEY: &str = "arrow_field";

    pub fn of(field: &Field) -> Self {
        Self {
            name: field.name().clone(),
            data_type: field.data_type().to_string(),
            metadata: field.metadata().clone().into_iter().collect(),
        }
    }

    pub fn json(&self) -> String {
        serde_json::to_string(self).unwrap_or_default()
    }

    /// `stored` as it was, if the JSON of its Avro field says so.
    pub(super) fn restore(stored: &Field, avro_field: &serde_json::Value) -> Option<Field> {
        let original = Self::deserialize(avro_field.get(Self::KEY)?).ok()?;
        // The parser recurses, and only flat types and vectors are stored as another.
        let data_type = Some(&original.data_type)
            .filter(|name| name.len() < 100)
            .and_then(|name| name.parse().ok())
            .filter(|original| is_stored_as(original, stored.data_type()));
        let data_type = data_type.unwrap_or_else(|| stored.data_type().clone());
        let field = Field::new(original.name, data_type, stored.is_nullable());
        Some(field.with_metadata(original.metadata.into_iter().collect()))
    }
}

fn is_stored_as(original: &DataType, stored: &DataType) -> bool {
    use DataType as D;
    match (original, stored) {
        (D::Int8 | D::Int16 | D::UInt8 | D::UInt16, D::Int32) | (D::UInt32, D::Int64) => true,
        (D::UInt64, D::Decimal128(20, 0)) => true,
        (D::FixedSizeList(item, 0..=0xffff), D::List(stored)) => {
            item.data_type() == stored.data_type()
        }
        (D::Timestamp(unit, Some(_)), D::Timestamp(stored, Some(_))) => unit == stored,
        _ => false,
    }
}

/// Fails on a value that does not fit, instead of making it null.
pub(crate) fn cast_exactly(values: &ArrayRef, to: &DataType) -> Result<ArrayRef, ArrowError> {
    let options = CastOptions {
        safe: false,
        ..CastOptions::default()
    };
    cast_with_options(values, to, &options)
}
