//! Avro values as the JSON encoding spells them. Bytes are text with one character a byte.

use apache_avro::Schema;
use apache_avro::types::Value;
use serde_json::Value as Json;

use crate::error::{Result, excerpt, failure};

pub(crate) fn to_avro(schema: &Schema, json: &Json) -> Result<Value> {
    let value = match (schema, json) {
        (Schema::Union(_), Json::Null) => Some(Value::Null),
        (Schema::Union(union), _) => {
            // A value may be bare, or tagged with its type as in {"int": 1}.
            let tagged = json.as_object().filter(|object| object.len() == 1);
            let inner = tagged
                .and_then(|object| object.values().next())
                .unwrap_or(json);
            union
                .variants()
                .first()
                .map(|schema| to_avro(schema, inner))
                .transpose()?
        }
        (Schema::Int, _) => json
            .as_i64()
            .and_then(|value| value.try_into().ok())
            .map(Value::Int),
        (Schema::Long, _) => json.as_i64().map(Value::Long),
        (Schema::Float, _) => json
            .as_f64()
            .map(|value| value as f32)
            .filter(|value| value.is_finite())
            .map(Value::Float),
        (Schema::Double, _) => json.as_f64().map(Value::Double),
        (Schema::String, Json::String(text)) => Some(Value::String(text.clone())),
        (Schema::Bytes, Json::String(text)) => text
            .chars()
            .map(|byte| u8::try_from(byte).ok())
            .collect::<Option<_>>()
            .map(Value::Bytes),
        (Schema::Array(array), Json::Array(items)) => {
            let items = items.iter().map(|item| to_avro(&array.items, item));
            Some(Value::Array(items.collect::<Result<_>>()?))
        }
        (Schema::Map(map), Json::Object(entries)) => {
            let entries = entries
                .iter()
                .map(|(key, value)| Ok((key.clone(), to_avro(&map.types, value)?)));
            Some(Value::Map(entries.collect::<Result<_>>()?))
        }
        _ => None,
    };
    value.ok_or_else(|| {
        failure!(
            "{} has the wrong type or is out of range",
            excerpt(&json.to_string())
        )
    })
}

/// A record as JSON text with its fields in order, which clients take for the order of the columns.
pub(crate) fn record_text(fields: impl IntoIterator<Item = (String, Value)>) -> String {
    let member = |(name, value)| format!("{}:{}", Json::String(name), from_avro(value));
    format!(
        "{{{}}}",
        fields.into_iter().map(member).collect::<Vec<_>>().join(",")
    )
}

pub(crate) fn from_avro(value: Value) -> Json {
    match value {
        Value::Boolean(value) => value.into(),
        Value::Int(value) => value.into(),
        Value::Long(value) => value.into(),
        Value::Float(value) => from_avro(Value::Double(value.into())),
        // JSON has no such numbers, and null would pass for a missing value.
        Value::Double(value) if !value.is_finite() => {
            value.to_string().replace("inf", "Infinity").into()
        }
        Value::Double(value) => value.into(),
        Value::String(text) => text.into(),
        Value::Bytes(bytes) => bytes.into_iter().map(char::from).collect::<String>().into(),
        Value::Union(_, inner) => from_avro(*inner),
        Value::Array(items) => items.into_iter().map(from_avro).collect(),
        Value::Map(entries) => entries
            .into_iter()
            .map(|(key, value)| (key, from_avro(value)))
            .collect(),
        Value::Record(fields) => fields
            .into_iter()
            .map(|(key, value)| (key, from_avro(value)))
            .collect(),
        _ => Json::Null,
    }
}
