//! A table's type as the API carries it: an Avro record and a map of properties.
//!
//! Column names may be illegal in Avro, so an Avro library's parser would refuse real tables.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::{BaseType, Column, Error, Result, TableSchema};

#[derive(Deserialize)]
struct Record {
    fields: Vec<RecordField>,
}

#[derive(Deserialize)]
struct RecordField {
    name: String,
    #[serde(rename = "type")]
    ty: serde_json::Value,
}

#[derive(Deserialize, Serialize)]
#[serde(untagged)]
enum FieldType {
    Required(BaseType),
    Wrapped {
        #[serde(rename = "type")]
        base: BaseType,
    },
    Nullable(BaseType, Null),
}

#[derive(Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
enum Null {
    Null,
}

impl TableSchema {
    /// Reads a type as `/show/table` gives it.
    pub fn from_avro(
        type_schema: &str,
        properties: &BTreeMap<String, Vec<String>>,
    ) -> Result<Self> {
        let record: Record = serde_json::from_str(type_schema).map_err(|error| {
            Error::InvalidDefinition(format!("its Avro schema is unreadable: {error}"))
        })?;
        let column = |field: &RecordField| {
            let (base, nullable) = match FieldType::deserialize(&field.ty) {
                Ok(FieldType::Required(base) | FieldType::Wrapped { base }) => (base, false),
                Ok(FieldType::Nullable(base, _)) => (base, true),
                Err(_) => {
                    return Err(Error::column(
                        &field.name,
                        format!("the Avro type {} is not Kinetica's", field.ty),
                    ));
                }
            };
            let properties = properties.get(&field.name).map_or(&[][..], Vec::as_slice);
            Ok(Column::from_wire(&field.name, base, nullable, properties))
        };
        Self::new(
            record
                .fields
                .iter()
                .map(column)
                .collect::<Result<Vec<_>>>()?,
        )
    }

    /// The Avro record of one row, as JSON.
    pub fn avro_schema(&self) -> String {
        let field = |column: &Column| {
            let base = column.ty.base();
            let ty = if column.nullable {
                FieldType::Nullable(base, Null::Null)
            } else {
                FieldType::Required(base)
            };
            json!({ "name": column.name, "type": ty })
        };
        let fields: Vec<_> = self.columns().iter().map(field).collect();
        json!({ "type": "record", "name": "type_name", "fields": fields }).to_string()
    }

    /// Each column's properties, as `/create/type` takes them.
    pub fn properties(&self) -> BTreeMap<String, Vec<String>> {
        self.columns()
            .iter()
            .map(|column| (column.name.clone(), column.wire_properties()))
            .collect()
    }
}
