//! The column-major reply: an Avro array for each column, then the names, then the types.

use kinetica_schema::{BaseType, ColumnType};
use serde::Deserialize;

use super::{RawColumn, Reader};
use crate::error::excerpt;
use crate::{Error, Result};

#[derive(Deserialize)]
struct Record {
    fields: Vec<Field>,
}

#[derive(Deserialize)]
struct Field {
    name: String,
    #[serde(rename = "type")]
    array: Array,
}

#[derive(Deserialize)]
struct Array {
    items: Items,
}

#[derive(Deserialize)]
#[serde(untagged)]
enum Items {
    Required(BaseType),
    Nullable(BaseType, Null),
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Null {
    Null,
}

#[derive(Default)]
pub(super) struct ColumnMajor {
    pub columns: Vec<RawColumn>,
    pub headers: Vec<String>,
    type_names: Vec<String>,
}

impl ColumnMajor {
    pub fn read(response_schema: &str, reply: &[u8]) -> Result<Self> {
        // A statement that is not a query may leave both out.
        if response_schema.trim().is_empty() && reply.is_empty() {
            return Ok(Self::default());
        }
        let record: Record = serde_json::from_str(response_schema).map_err(|error| {
            Error::Malformed(format!(
                "its schema {:?} is unreadable: {error}",
                excerpt(response_schema)
            ))
        })?;
        let fields = match record.fields.as_slice() {
            [] | [_, _] if reply.is_empty() => return Ok(Self::default()),
            [fields @ .., names, types]
                if names.name == "column_headers" && types.name == "column_datatypes" =>
            {
                fields
            }
            _ => {
                return Err(Error::malformed(
                    "its schema does not end with the columns' names and types",
                ));
            }
        };
        let mut reader = Reader::new(reply);
        let mut columns = Vec::new();
        for field in fields {
            let mut column = match field.array.items {
                Items::Required(base) => RawColumn::new(base, false),
                Items::Nullable(base, _) => RawColumn::new(base, true),
            };
            let read = reader.array(|reader, count| column.read(reader, count));
            read.map_err(|cause| Error::Malformed(format!("{:?} {cause}", field.name)))?;
            columns.push(column);
        }
        let mut list = |what| match reader.strings() {
            Ok(list) if list.len() == fields.len() => Ok(list),
            Ok(list) => Err(Error::Malformed(format!(
                "it has {} columns and {} {what}",
                fields.len(),
                list.len()
            ))),
            Err(cause) => Err(Error::Malformed(format!("its list of {what} {cause}"))),
        };
        Ok(Self {
            headers: list("names")?,
            type_names: list("types")?,
            columns,
        })
    }

    /// Each column's name and type. A type that is not known is read as its base type.
    pub fn described(self) -> Vec<(String, ColumnType)> {
        let types = self.columns.iter().zip(&self.type_names);
        let types = types.map(|(column, name)| {
            column
                .base
                .refined_by(name)
                .unwrap_or(column.base.column_type())
        });
        self.headers.into_iter().zip(types).collect()
    }
}
