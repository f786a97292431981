//! The vendor's schemas, read and written with `apache-avro`.

use std::sync::LazyLock;

use apache_avro::Schema;
use apache_avro::reader::datum::GenericDatumReader;
use apache_avro::types::Value;
use apache_avro::writer::datum::GenericDatumWriter;
use kinetica_client::Bytes;
use serde_json::{Value as Json, json};

static FILE: LazyLock<Json> = LazyLock::new(|| {
    serde_json::from_str(include_str!("../../../fixtures/endpoints.json")).unwrap()
});

pub fn paths() -> Vec<&'static str> {
    let endpoints = FILE["endpoints"].as_array().unwrap().iter();
    endpoints.map(|e| e["path"].as_str().unwrap()).collect()
}

fn endpoint(path: &str) -> &'static Json {
    let index = paths().iter().position(|known| *known == path).unwrap();
    &FILE["endpoints"][index]
}

pub fn request_schema(path: &str) -> &'static Json {
    &endpoint(path)["request_schema"]
}

/// `None` if the server line, such as `7.0`, lacks the endpoint.
pub fn response_schema(path: &str, line: &str) -> Option<&'static Json> {
    let older = &endpoint(path)["older"][line];
    let newest = &endpoint(path)["response_schema"];
    (older["absent"] != true).then(|| older.get("response_schema").unwrap_or(newest))
}

pub fn encode(schema: &Json, value: Value) -> Vec<u8> {
    let schema = Schema::parse(schema.clone()).unwrap();
    let writer = GenericDatumWriter::builder(&schema).build().unwrap();
    writer.write_value_to_vec(value).unwrap()
}

/// Reads a request, which must use every byte.
pub fn decode_request(path: &str, mut body: &[u8]) -> Value {
    let schema = Schema::parse(request_schema(path).clone()).unwrap();
    let reader = GenericDatumReader::builder(&schema).build().unwrap();
    let value = reader.read_value(&mut body).unwrap();
    assert_eq!(body, b"", "{path} has bytes left over");
    value
}

fn wrapper(status: &str, message: &str, data_type: &str, data: Vec<u8>) -> Vec<u8> {
    let fields = [
        ("status", status.into()),
        ("message", message.into()),
        ("data_type", data_type.into()),
        ("data", Value::Bytes(data)),
        ("data_str", "".into()),
    ];
    let record = Value::Record(fields.map(|(name, value)| (name.into(), value)).into());
    encode(&FILE["wrapper_schema"], record)
}

pub fn ok(data: Vec<u8>) -> Vec<u8> {
    wrapper("OK", "", "response", data)
}

pub fn error(message: &str) -> Vec<u8> {
    wrapper("ERROR", message, "none", Vec::new())
}

/// A 7.2 response with the given fields, and the others empty.
pub fn response(path: &str, fields: Json) -> Vec<u8> {
    let schema = response_schema(path, "7.2").unwrap();
    encode(schema, from_json(schema, &fields))
}

fn type_name(schema: &Json) -> &str {
    schema.as_str().or(schema["type"].as_str()).unwrap()
}

fn record(schema: &Json, mut value: impl FnMut(&str, &Json) -> Value) -> Value {
    let fields = schema["fields"].as_array().unwrap().iter().map(|field| {
        let name = field["name"].as_str().unwrap();
        (name.to_owned(), value(name, &field["type"]))
    });
    Value::Record(fields.collect())
}

fn from_json(schema: &Json, json: &Json) -> Value {
    match type_name(schema) {
        "string" => json.as_str().unwrap_or("").into(),
        "bytes" => Value::Bytes(json.as_str().unwrap_or("").into()),
        "int" => Value::Int(json.as_i64().unwrap_or(0).try_into().unwrap()),
        "long" => Value::Long(json.as_i64().unwrap_or(0)),
        "double" => Value::Double(json.as_f64().unwrap_or(0.0)),
        "boolean" => Value::Boolean(json == &json!(true)),
        "array" => {
            let items = json.as_array().into_iter().flatten();
            Value::Array(items.map(|v| from_json(&schema["items"], v)).collect())
        }
        "map" => {
            let entries = json.as_object().into_iter().flatten();
            let entries = entries.map(|(k, v)| (k.clone(), from_json(&schema["values"], v)));
            Value::Map(entries.collect())
        }
        _ => record(schema, |name, schema| from_json(schema, &json[name])),
    }
}

/// A value in which no two parts are alike, and every list and map has two items.
pub fn distinct_value(schema: &Json, counter: &mut i32) -> Value {
    *counter += 1;
    let n = *counter;
    match type_name(schema) {
        "string" => format!("té{n}").into(),
        "bytes" => Value::Bytes(vec![0, 0xff, n as u8]),
        "int" => Value::Int(i32::MIN + n),
        "long" => Value::Long(i64::MAX - i64::from(n)),
        "double" => Value::Double(f64::from(n) + 0.5),
        "boolean" => Value::Boolean(true),
        "array" => Value::Array(
            [(); 2]
                .map(|()| distinct_value(&schema["items"], counter))
                .into(),
        ),
        "map" => {
            let entry = |key: &str| (key.to_owned(), distinct_value(&schema["values"], counter));
            Value::Map(["a", "b"].map(entry).into())
        }
        _ => record(schema, |_, schema| distinct_value(schema, counter)),
    }
}

/// What `Debug` shows for the Rust form of a value, without the name of a struct.
pub fn debug_text(value: &Value) -> String {
    let join = |parts: Vec<String>| parts.join(", ");
    match value {
        Value::String(text) => format!("{text:?}"),
        Value::Bytes(bytes) => format!("{:?}", Bytes::from(bytes.clone())),
        Value::Int(n) => n.to_string(),
        Value::Long(n) => n.to_string(),
        Value::Double(n) => format!("{n:?}"),
        Value::Boolean(flag) => flag.to_string(),
        Value::Union(_, inner) if **inner == Value::Null => "None".into(),
        Value::Union(_, inner) => format!("Some({})", debug_text(inner)),
        Value::Array(items) => format!("[{}]", join(items.iter().map(debug_text).collect())),
        Value::Map(map) => {
            let entry = |(key, value)| format!("{key:?}: {}", debug_text(value));
            let mut entries: Vec<_> = map.iter().map(entry).collect();
            entries.sort();
            format!("{{{}}}", join(entries))
        }
        Value::Record(fields) => {
            let field = |(name, value): &(String, _)| format!("{name}: {}", debug_text(value));
            format!("{{ {} }}", join(fields.iter().map(field).collect()))
        }
        other => panic!("no endpoint uses {other:?}"),
    }
}

/// A record as `schema` has it: with the fields that it lacks added, empty.
pub fn widened(value: &Value, schema: &Json) -> Value {
    let Value::Record(fields) = value else {
        panic!("not a record: {value:?}");
    };
    record(schema, |name, schema| {
        let field = fields.iter().find(|(known, _)| known == name);
        field.map_or_else(|| from_json(schema, &Json::Null), |(_, v)| v.clone())
    })
}
