//! A decoded request.

use std::collections::BTreeMap;

use apache_avro::Schema;
use apache_avro::reader::datum::GenericDatumReader;
use apache_avro::types::Value;

use super::endpoint::fields;
use super::{Endpoint, Format, Options, json};
use crate::error::{Result, failure, refuse};

/// The fields of a request. They match the endpoint's schema, so the getters need not fail.
pub(crate) struct Request(BTreeMap<&'static str, Value>);

impl Request {
    pub fn decode(endpoint: &Endpoint, format: Format, body: &[u8]) -> Result<Self> {
        let decoded = match format {
            Format::Avro => Self::from_avro(endpoint.request, body),
            Format::Json => Self::from_json(endpoint.request, body),
        };
        decoded.map_err(|error| failure!("Invalid request for {}: {error}", endpoint.path))
    }

    fn from_avro(schema: &'static Schema, mut body: &[u8]) -> Result<Self> {
        let mut values = BTreeMap::new();
        for field in fields(schema) {
            let value = match &field.schema {
                Schema::Array(array) => read_array(&array.items, &mut body),
                other => read(other, &mut body),
            };
            let value = value.map_err(|error| failure!("field '{}': {error}", field.name))?;
            values.insert(field.name.as_str(), value);
        }
        if !body.is_empty() {
            refuse!("{} bytes follow its last field", body.len());
        }
        Ok(Self(values))
    }

    fn from_json(schema: &'static Schema, body: &[u8]) -> Result<Self> {
        let object: serde_json::Map<_, _> =
            serde_json::from_slice(body).map_err(|error| failure!("{error}"))?;
        let fields = fields(schema);
        if let Some(key) = object
            .keys()
            .find(|key| !fields.iter().any(|field| field.name == **key))
        {
            refuse!("unknown field '{key}'");
        }
        let mut values = BTreeMap::new();
        for field in fields {
            let value = match (object.get(&field.name), &field.schema) {
                (Some(given), schema) => json::to_avro(schema, given)
                    .map_err(|error| failure!("field '{}': {error}", field.name))?,
                (None, Schema::Array(_) | Schema::Map(_) | Schema::String) => continue,
                (None, _) => refuse!("field '{}' is missing", field.name),
            };
            values.insert(field.name.as_str(), value);
        }
        Ok(Self(values))
    }

    pub fn text(&self, field: &str) -> &str {
        self.0.get(field).and_then(as_text).unwrap_or("")
    }

    pub fn long(&self, field: &str) -> i64 {
        match self.0.get(field) {
            Some(Value::Long(value)) => *value,
            _ => 0,
        }
    }

    pub fn items(&self, field: &str) -> &[Value] {
        self.0.get(field).map_or(&[], as_items)
    }

    pub fn texts(&self, field: &str) -> Vec<&str> {
        self.items(field).iter().filter_map(as_text).collect()
    }

    /// An array of maps to strings, which are `None` where null.
    pub fn maps(&self, field: &str) -> Vec<BTreeMap<String, Option<String>>> {
        let text = |value: &Value| as_text(value).map(String::from);
        self.items(field)
            .iter()
            .map(|map| entries(Some(map), text))
            .collect()
    }

    /// A map to arrays of strings.
    pub fn lists(&self, field: &str) -> BTreeMap<String, Vec<String>> {
        entries(self.0.get(field), |list| {
            as_items(list)
                .iter()
                .filter_map(as_text)
                .map(String::from)
                .collect()
        })
    }

    pub fn options(&self) -> Options {
        Options(entries(self.0.get("options"), |value| {
            as_text(value).unwrap_or("").to_owned()
        }))
    }
}

fn as_text(value: &Value) -> Option<&str> {
    match value {
        Value::String(text) => Some(text),
        Value::Union(_, inner) => as_text(inner),
        _ => None,
    }
}

fn as_items(value: &Value) -> &[Value] {
    match value {
        Value::Array(items) => items,
        _ => &[],
    }
}

fn entries<T>(map: Option<&Value>, convert: impl Fn(&Value) -> T) -> BTreeMap<String, T> {
    match map {
        Some(Value::Map(map)) => map
            .iter()
            .map(|(key, value)| (key.clone(), convert(value)))
            .collect(),
        _ => BTreeMap::new(),
    }
}

fn read(schema: &Schema, body: &mut &[u8]) -> Result<Value> {
    Ok(GenericDatumReader::builder(schema)
        .build()?
        .read_value(body)?)
}

fn read_long(body: &mut &[u8]) -> Result<i64> {
    match read(&Schema::Long, body)? {
        Value::Long(value) => Ok(value),
        _ => refuse!("expected a long"),
    }
}

/// Reads an array item by item: the library caps the size of one datum, and does not check the
/// byte size that a block declares.
fn read_array(item: &Schema, body: &mut &[u8]) -> Result<Value> {
    let reader = GenericDatumReader::builder(item).build()?;
    let mut items = Vec::new();
    loop {
        let count = read_long(body)?;
        if count == 0 {
            return Ok(Value::Array(items));
        }
        let declared = if count < 0 {
            Some(read_long(body)?)
        } else {
            None
        };
        let before = body.len();
        for _ in 0..count.unsigned_abs() {
            items.push(reader.read_value(body)?);
        }
        let size = before - body.len();
        if let Some(declared) = declared.filter(|declared| *declared != size as i64) {
            refuse!("a block declares {declared} bytes and holds {size}");
        }
    }
}
