//! What the vendor's clients produce for the same values.

use std::collections::BTreeMap;
use std::sync::Arc;

use arrow_array::{
    ArrayRef, BinaryArray, Float32Array, Float64Array, Int32Array, Int64Array, RecordBatch,
    StringArray,
};
use kinetica_codec::{Conversion, Decoder, Keep, Routes};
use kinetica_schema::{BaseType, TableSchema};
use serde_json::{Value, json};

use crate::support::{encode, encoder};

fn vectors(file: &str) -> Vec<Value> {
    let text =
        std::fs::read_to_string(format!("{}/../fixtures/{file}", env!("CARGO_MANIFEST_DIR")))
            .unwrap();
    text.lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

/// One row of values in their base types, as the vendor's clients take them.
fn row_of(table: &TableSchema, values: impl Iterator<Item = Value>) -> RecordBatch {
    let columns = table.columns().iter().zip(values).map(|(column, value)| {
        let float = value.as_f64().or_else(|| value.as_str()?.parse().ok());
        let array: ArrayRef = match column.column_type().base() {
            BaseType::Int => Arc::new(Int32Array::from(vec![value.as_i64().map(|int| int as i32)])),
            BaseType::Long => Arc::new(Int64Array::from(vec![value.as_i64()])),
            BaseType::Float => Arc::new(Float32Array::from(vec![float.map(|float| float as f32)])),
            BaseType::Double => Arc::new(Float64Array::from(vec![float])),
            BaseType::String => Arc::new(StringArray::from(vec![value.as_str()])),
            BaseType::Bytes => Arc::new(BinaryArray::from_iter([value
                .as_str()
                .map(|text| hex::decode(text).unwrap())])),
        };
        (column.name(), array)
    });
    RecordBatch::try_from_iter(columns).unwrap()
}

fn record_table(vector: &Value) -> TableSchema {
    let properties = serde_json::from_value(vector["properties"].clone()).unwrap();
    TableSchema::from_avro(&vector["type_schema"].to_string(), &properties).unwrap()
}

fn only_row(batch: &RecordBatch, table: &TableSchema) -> String {
    let encoded = encode(batch, table, &Conversion::default());
    assert_eq!(encoded.bad_rows, []);
    hex::encode(encoded.lanes[0].iter().next().unwrap())
}

#[test]
fn every_record_vector_is_encoded_byte_for_byte() {
    let vectors = vectors("record-vectors.jsonl");
    assert_eq!(vectors.len(), 40);
    for vector in vectors {
        let table = record_table(&vector);
        let batch = row_of(
            &table,
            table
                .columns()
                .iter()
                .map(|column| vector["record"][column.name()].clone()),
        );
        assert_eq!(
            only_row(&batch, &table),
            vector["avro_hex"],
            "{}",
            vector["id"]
        );
    }
}

#[test]
fn record_vectors_decode_to_values_that_encode_the_same() {
    let mut checked = 0;
    for vector in vectors("record-vectors.jsonl") {
        let table = record_table(&vector);
        // A placeholder is never read back, and geometry comes back as binary, whose text is spaced otherwise.
        let is_kept = |column: &kinetica_schema::Column| {
            !column.is_filled_by_server() && column.column_type().to_string() != "wkt"
        };
        let kept: Vec<&str> = table
            .columns()
            .iter()
            .filter(|column| is_kept(column))
            .map(|column| column.name())
            .collect();
        if kept.is_empty() {
            continue;
        }
        let batch = Decoder::new(&table)
            .rows([hex::decode(vector["avro_hex"].as_str().unwrap()).unwrap()])
            .unwrap();
        let part = table.select(&kept).unwrap();
        let original = row_of(
            &part,
            kept.iter().map(|name| vector["record"][name].clone()),
        );
        assert_eq!(
            only_row(&batch, &part),
            only_row(&original, &part),
            "{}",
            vector["id"]
        );
        checked += 1;
    }
    assert_eq!(checked, 38);
}

#[test]
fn every_valid_routing_vector_gives_the_same_key_hash_and_slot() {
    let vectors: Vec<Value> = vectors("routing-vectors.jsonl")
        .into_iter()
        .filter(|vector| vector["input"] == "valid")
        .collect();
    assert_eq!(vectors.len(), 382);
    let routes = Routes::by_slot((0..16_384).map(|slot| slot % 7)).unwrap();
    for vector in vectors {
        let (mut fields, mut properties) = (Vec::new(), BTreeMap::new());
        for column in vector["columns"].as_array().unwrap() {
            let own: Vec<String> = serde_json::from_value(column["properties"].clone()).unwrap();
            let ty = if own.iter().any(|p| p == "nullable") {
                json!([column["type"], "null"])
            } else {
                column["type"].clone()
            };
            fields.push(json!({ "name": column["name"], "type": ty }));
            properties.insert(column["name"].as_str().unwrap().to_owned(), own);
        }
        let table =
            TableSchema::from_avro(&json!({ "fields": fields }).to_string(), &properties).unwrap();
        let batch = row_of(&table, vector["values"].as_array().unwrap().iter().cloned());
        let encoder = encoder(&batch, &table, &Conversion::default());
        let keys = encoder.shard_keys(&batch).unwrap();

        let expected = vector.get("recommended").unwrap_or(&vector);
        let got = json!([
            hex::encode(keys.key(0).unwrap()),
            keys.hash(0),
            keys.slot(0, 16_384)
        ]);
        assert_eq!(
            got,
            json!([expected["key_hex"], expected["hash"], expected["slot"]]),
            "{}",
            vector["id"]
        );
        let lane = expected["slot"].as_u64().unwrap() as usize % 7;
        assert_eq!(
            encoder.encode(&[batch], &routes, Keep::All).unwrap().lanes[lane].rows(),
            1,
            "{}",
            vector["id"]
        );
    }
}
