//! Short ways to spell schemas and batches.

use std::collections::HashMap;
use std::fmt::Debug;
use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch};
use arrow_schema::{DataType, Field, Schema};
use kinetica_schema::{Column, ColumnType, Flattener, Result, Sizes, TYPE_KEY, TableSchema};
use proptest::test_runner::{Config, RngSeed};
use serde_json::Value;

pub fn seeded() -> Config {
    Config {
        cases: 400,
        rng_seed: RngSeed::Fixed(3),
        failure_persistence: None,
        ..Config::default()
    }
}

pub fn ty(name: &str) -> ColumnType {
    name.parse().unwrap()
}

/// Each column is `name type [property]...`, where `not_null` counts as a property.
pub fn table(columns: &[&str]) -> TableSchema {
    let column = |text: &&str| {
        let mut words = text.split(' ');
        let column = Column::new(words.next().unwrap(), ty(words.next().unwrap()));
        words.fold(column, |column, word| match word {
            "not_null" => column.not_null(),
            property => column.with_property(property),
        })
    };
    TableSchema::new(columns.iter().map(column)).unwrap()
}

pub fn field(name: &str, data_type: DataType) -> Field {
    Field::new(name, data_type, true)
}

pub fn declared(field: Field, ty: &str) -> Field {
    field.with_metadata(HashMap::from([(TYPE_KEY.into(), ty.into())]))
}

pub fn schema(fields: impl IntoIterator<Item = (&'static str, DataType)>) -> Schema {
    Schema::new(
        fields
            .into_iter()
            .map(|(name, data_type)| field(name, data_type))
            .collect::<Vec<_>>(),
    )
}

pub fn list(item: DataType) -> DataType {
    DataType::new_list(item, true)
}

pub fn record(fields: impl IntoIterator<Item = (&'static str, DataType)>) -> DataType {
    DataType::Struct(schema(fields).fields)
}

pub fn map(values: DataType) -> DataType {
    let key = Field::new("key", DataType::Utf8, false);
    Field::new_map("", "entries", key, field("value", values), false, true)
        .data_type()
        .clone()
}

pub fn batch(columns: impl IntoIterator<Item = (&'static str, ArrayRef)>) -> RecordBatch {
    RecordBatch::try_from_iter_with_nullable(
        columns.into_iter().map(|(name, array)| (name, array, true)),
    )
    .unwrap()
}

/// A batch from a JSON array of objects.
pub fn from_json(schema: &Schema, rows: &Value) -> RecordBatch {
    let schema = Arc::new(schema.clone());
    let mut decoder = arrow_json::ReaderBuilder::new(Arc::clone(&schema))
        .build_decoder()
        .unwrap();
    decoder.serialize(rows.as_array().unwrap()).unwrap();
    decoder
        .flush()
        .unwrap()
        .unwrap_or_else(|| RecordBatch::new_empty(schema))
}

/// Each row's values, in column order.
pub fn to_rows(batch: &RecordBatch) -> Vec<Value> {
    let mut writer = arrow_json::ArrayWriter::new(Vec::new());
    writer.write(batch).unwrap();
    writer.finish().unwrap();
    let objects: Vec<Value> = serde_json::from_slice(&writer.into_inner()).unwrap();
    let names = names(batch.schema_ref());
    objects
        .iter()
        .map(|object| names.iter().map(|name| object[name].clone()).collect())
        .collect()
}

pub fn names(schema: &Schema) -> Vec<String> {
    schema
        .fields()
        .iter()
        .map(|field| field.name().clone())
        .collect()
}

/// The flat columns' names and the flat rows of a whole input.
pub fn flattened(batches: &[RecordBatch]) -> Result<(Vec<String>, Value)> {
    let mut flattener = Flattener::new(batches[0].schema_ref());
    batches
        .iter()
        .try_for_each(|batch| flattener.observe(batch))?;
    let (schema, mut rows) = (flattener.schema()?, Vec::new());
    for batch in batches {
        for part in flattener.flatten(batch)? {
            let part = part?;
            assert_eq!(part.batch.schema(), schema);
            assert_eq!(part.source_rows.len(), part.batch.num_rows());
            rows.extend(to_rows(&part.batch));
        }
    }
    Ok((names(&schema), rows.into()))
}

pub fn measured(batch: &RecordBatch) -> Sizes {
    let mut sizes = Sizes::default();
    sizes.observe(batch);
    sizes
}

#[track_caller]
pub fn assert_refused<T: Debug>(result: Result<T>, phrase: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.contains(phrase), "{message:?} lacks {phrase:?}");
}
