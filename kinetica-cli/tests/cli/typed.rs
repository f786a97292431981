//! Files that declare their types.

use std::sync::Arc;

use arrow_array::builder::{Int32Builder, MapBuilder, StringBuilder};
use arrow_array::{ArrayRef, Decimal128Array, Int32Array, Int64Array, RecordBatch, StringArray};

use crate::support::Bench;

fn write(bench: &Bench, name: &str, columns: Vec<(&str, ArrayRef)>) {
    bench.parquet(name, &RecordBatch::try_from_iter(columns).unwrap());
}

#[test]
fn declared_types_are_kept_and_text_is_sized() {
    let bench = Bench::new();
    let fare = Decimal128Array::from(vec![1250])
        .with_precision_and_scale(6, 2)
        .unwrap();
    let columns: Vec<(_, ArrayRef)> = vec![
        ("id", Arc::new(Int64Array::from(vec![1]))),
        ("code", Arc::new(StringArray::from(vec!["123"]))),
        ("fare", Arc::new(fare)),
    ];
    write(&bench, "in/year=2024/a.parquet", columns);
    assert_eq!(
        bench.run("analyze in").definition(),
        "id BIGINT, code VARCHAR(3), fare DECIMAL(6,2), year INTEGER"
    );
    assert!(
        bench
            .run("analyze in --table.size_integers true")
            .definition()
            .starts_with("id TINYINT")
    );
    bench.run("load in -t t -c").loads(1, 0);
    bench.run("load in -t t").loads(1, 0);
    assert_eq!(bench.rows("t"), ["1|123|12.50|2024"; 2]);
}

#[test]
fn narrowing_is_refused_before_the_table_is_touched_and_widening_works() {
    let bench = Bench::new();
    write(
        &bench,
        "long.parquet",
        vec![("id", Arc::new(Int64Array::from(vec![1])))],
    );
    write(
        &bench,
        "int.parquet",
        vec![("id", Arc::new(Int32Array::from(vec![2])))],
    );
    bench.run("load int.parquet -t narrow -c").loads(1, 0);
    bench
        .run("load long.parquet -t narrow --truncate")
        .exits(1)
        .says("\"id\" (Int64) into \"id\" (int)");
    assert_eq!(bench.rows("narrow"), ["2"]);
    bench.run("load long.parquet -t wide -c").loads(1, 0);
    bench.run("load int.parquet -t wide").loads(1, 0);
    assert_eq!(bench.rows("wide"), ["1", "2"]);
}

#[test]
fn a_map_gives_a_column_for_each_key_of_any_file() {
    let bench = Bench::new();
    for (file, key, number) in [("in/a.parquet", "home", 1), ("in/b.parquet", "cell", 2)] {
        let mut phones = MapBuilder::new(None, StringBuilder::new(), Int32Builder::new());
        phones.keys().append_value(key);
        phones.values().append_value(number);
        phones.append(true).unwrap();
        write(&bench, file, vec![("phone", Arc::new(phones.finish()))]);
    }
    bench.run("load in -t flat -c --flatten").loads(2, 0);
    assert_eq!(
        bench.columns("flat"),
        "phone_cell INTEGER, phone_home INTEGER"
    );
    assert_eq!(bench.rows("flat"), ["2|NULL", "NULL|1"]);
    bench.run("load in -t whole -c").loads(2, 0);
    assert_eq!(bench.rows("whole"), [r#"{"cell":2}"#, r#"{"home":1}"#]);
    bench
        .run("analyze in --flatten --limit.map_keys 1")
        .exits(1)
        .says("b.parquet, record 1")
        .says("raise it with limit.map_keys");
}
