use std::sync::Arc;

use arrow_array::{Array, ArrayRef, RecordBatch, StringArray};
use arrow_cast::display::{ArrayFormatter, FormatOptions};
use kinetica_codec::{Conversion, Decoder, Encoded, Encoder, Keep, Routes};
use kinetica_schema::{Column, ColumnType, Mapping, MatchBy, TableSchema};
use proptest::test_runner::{Config, RngSeed};

pub fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(2008),
        failure_persistence: None,
        ..Config::default()
    }
}

pub fn encoder(batch: &RecordBatch, table: &TableSchema, conversion: &Conversion) -> Encoder {
    let mapping = Mapping::new(&batch.schema(), table, MatchBy::Name).unwrap();
    Encoder::new(&batch.schema(), table, &mapping, conversion).unwrap()
}

pub fn encode(batch: &RecordBatch, table: &TableSchema, conversion: &Conversion) -> Encoded {
    encoder(batch, table, conversion)
        .encode(std::slice::from_ref(batch), &Routes::single(), Keep::All)
        .unwrap()
}

pub fn one_column(array: impl Array + 'static) -> RecordBatch {
    RecordBatch::try_from_iter([("c", Arc::new(array) as ArrayRef)]).unwrap()
}

pub fn table_of(ty: &str) -> TableSchema {
    TableSchema::new([Column::new("c", ty.parse::<ColumnType>().unwrap())]).unwrap()
}

pub fn text(value: &str) -> StringArray {
    StringArray::from(vec![value])
}

/// What a column of type `ty` stores for the array's first value, as text; or why it refuses it.
pub fn stored_with(
    array: impl Array + 'static,
    ty: &str,
    conversion: &Conversion,
) -> Result<String, String> {
    let table = table_of(ty);
    let encoded = encode(&one_column(array), &table, conversion);
    if let Some(bad) = encoded.bad_rows.first() {
        assert_eq!(encoded.lanes[0].rows(), 0);
        return Err(bad.reason.clone());
    }
    let back = Decoder::new(&table).rows(encoded.lanes[0].iter()).unwrap();
    let column = match ty {
        "timestamp" => arrow_cast::cast(back.column(0), &arrow_schema::DataType::Int64).unwrap(),
        _ => Arc::clone(back.column(0)),
    };
    let options = FormatOptions::new()
        .with_null("null")
        .with_timestamp_format(Some("%Y-%m-%d %H:%M:%S%.3f"))
        .with_time_format(Some("%H:%M:%S%.3f"));
    Ok(ArrayFormatter::try_new(&column, &options)
        .unwrap()
        .value(0)
        .to_string())
}

pub fn stored(array: impl Array + 'static, ty: &str) -> Result<String, String> {
    stored_with(array, ty, &Conversion::default())
}

/// `expected` is the stored value, or `!` and a part of the reason.
#[track_caller]
pub fn assert_outcome(outcome: Result<String, String>, expected: &str, case: impl std::fmt::Debug) {
    match (&outcome, expected.strip_prefix('!')) {
        (Ok(value), None) if value == expected => {}
        (Err(reason), Some(part)) if reason.contains(part) => {}
        _ => panic!("{case:?}: expected {expected:?}, got {outcome:?}"),
    }
}
