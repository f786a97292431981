//! A reply, and the wrapper around it.

use std::collections::{BTreeMap, HashMap};

use apache_avro::Schema;
use apache_avro::types::Value;
use apache_avro::writer::datum::GenericDatumWriter;

use super::endpoint::{fields, wrapper_schema};
use super::{Endpoint, json};
use crate::error::{Result, failure};

/// Servers end each message with the place in their source that raised it.
const SOURCE_TAG: &str = "(S/Mock:1)";

/// How a request and its reply are encoded.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Format {
    Avro,
    Json,
}

/// The fields of a reply. Those that the acted version lacks are left out when it is encoded.
#[derive(Default)]
pub(crate) struct Reply {
    fields: HashMap<&'static str, Value>,
    info: BTreeMap<String, String>,
}

impl Reply {
    pub fn with(mut self, field: &'static str, value: impl IntoAvro) -> Self {
        self.fields.insert(field, value.into_avro());
        self
    }

    pub fn info(mut self, key: impl Into<String>, value: impl ToString) -> Self {
        self.info.insert(key.into(), value.to_string());
        self
    }

    /// The whole body of a successful reply.
    pub fn encode(mut self, endpoint: &Endpoint, format: Format) -> Result<Vec<u8>> {
        self.fields.insert("info", self.info.into_avro());
        let mut record = Vec::new();
        for field in fields(endpoint.response) {
            let value = self.fields.remove(field.name.as_str());
            let value =
                value.ok_or_else(|| failure!("The mock left out field '{}'", field.name))?;
            record.push((field.name.clone(), value));
        }
        let data_type = endpoint
            .response
            .name()
            .map_or(String::new(), ToString::to_string);
        let record = Value::Record(record);
        match format {
            Format::Avro => envelope(
                format,
                ["OK", "", &data_type, ""],
                write(endpoint.response, &record)?,
            ),
            Format::Json => {
                let data = json::from_avro(record).to_string();
                envelope(format, ["OK", "", &data_type, &data], Vec::new())
            }
        }
    }
}

/// The whole body of an `ERROR` reply.
pub(crate) fn error_body(message: &str, format: Format) -> Result<Vec<u8>> {
    envelope(
        format,
        ["ERROR", &format!("{message} {SOURCE_TAG}"), "none", ""],
        Vec::new(),
    )
}

fn envelope(format: Format, texts: [&str; 4], data: Vec<u8>) -> Result<Vec<u8>> {
    let names = ["status", "message", "data_type", "data_str"];
    let mut record: Vec<_> = names
        .map(String::from)
        .into_iter()
        .zip(texts.map(IntoAvro::into_avro))
        .collect();
    record.insert(3, ("data".into(), Value::Bytes(data)));
    match format {
        Format::Avro => write(wrapper_schema()?, &Value::Record(record)),
        Format::Json => Ok(json::from_avro(Value::Record(record))
            .to_string()
            .into_bytes()),
    }
}

fn write(schema: &Schema, value: &Value) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    GenericDatumWriter::builder(schema)
        .build()?
        .write_value_ref(&mut bytes, value)?;
    Ok(bytes)
}

/// A Rust value that a reply can carry.
pub(crate) trait IntoAvro {
    fn into_avro(self) -> Value;
}

macro_rules! into_avro {
    ($($type:ty),*) => {$(
        impl IntoAvro for $type {
            fn into_avro(self) -> Value {
                self.into()
            }
        }
    )*};
}

into_avro!(Value, bool, i32, i64, f64, String, &str);

impl<T: IntoAvro> IntoAvro for Vec<T> {
    fn into_avro(self) -> Value {
        Value::Array(self.into_iter().map(IntoAvro::into_avro).collect())
    }
}

impl<K: Into<String>, T: IntoAvro> IntoAvro for BTreeMap<K, T> {
    fn into_avro(self) -> Value {
        Value::Map(
            self.into_iter()
                .map(|(key, value)| (key.into(), value.into_avro()))
                .collect(),
        )
    }
}
