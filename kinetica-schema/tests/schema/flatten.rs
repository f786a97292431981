//! The rules and limits of flattening.

use std::sync::Arc;

use arrow_array::builder::{Int32Builder, MapBuilder};
use arrow_array::{ArrayRef, ListArray, NullArray, RecordBatch, StringArray};
use arrow_buffer::OffsetBuffer;
use arrow_schema::DataType::{Int32, Utf8};
use arrow_schema::{DataType, Field, Schema};
use kinetica_schema::{Error, Flattener, Limit, Result};
use serde_json::{Value, json};

use crate::support::{
    assert_refused, batch, declared, field, flattened, from_json, list, map, names, record, schema,
};

#[track_caller]
fn check(schema: Schema, rows: Value, columns: &str, expected: Value) {
    let (names, flat) = flattened(&[from_json(&schema, &rows)]).unwrap();
    assert_eq!((names.join(" ").as_str(), flat), (columns, expected));
}

/// One row with a list of this many nulls, which take no memory.
fn long_list(length: usize) -> ArrayRef {
    let item = Arc::new(field("item", DataType::Null));
    Arc::new(ListArray::new(
        item,
        OffsetBuffer::from_lengths([length]),
        Arc::new(NullArray::new(length)),
        None,
    ))
}

#[track_caller]
fn passed_limit<T: std::fmt::Debug>(result: Result<T>) -> (Limit, usize, String, Option<usize>) {
    match result {
        Err(Error::Limit {
            limit,
            max,
            column,
            row,
            ..
        }) => (limit, max, column, row),
        other => panic!("no limit was passed: {other:?}"),
    }
}

#[test]
fn a_struct_gives_a_column_for_each_leaf() {
    let street = record([("number", Int32), ("name", Utf8), ("unit", Utf8)]);
    let address = record([
        ("street", street),
        ("city", Utf8),
        ("state", Utf8),
        ("zip", Utf8),
    ]);
    check(
        schema([("customer_name", Utf8), ("customer_address", address)]),
        json!([
            {"customer_name": "John", "customer_address":
                {"street": {"number": 1, "name": "Elm"}, "city": "Salem", "state": "MA", "zip": "01970"}},
            {"customer_name": "Mary", "customer_address": {"city": "Reno"}},
            {"customer_name": "Omar"},
        ]),
        "customer_name customer_address_street_number customer_address_street_name customer_address_street_unit \
         customer_address_city customer_address_state customer_address_zip",
        json!([
            ["John", 1, "Elm", null, "Salem", "MA", "01970"],
            ["Mary", null, null, null, "Reno", null, null],
            ["Omar", null, null, null, null, null, null],
        ]),
    );
}

#[test]
fn a_list_gives_a_row_for_each_element() {
    check(
        schema([
            ("customer_name", Utf8),
            ("customer_order_number", list(Int32)),
        ]),
        json!([
            {"customer_name": "John", "customer_order_number": [1, 2, 4]},
            {"customer_name": "Mary", "customer_order_number": [3, 5]},
        ]),
        "customer_name customer_order_number",
        json!([
            ["John", 1],
            ["John", 2],
            ["John", 4],
            ["Mary", 3],
            ["Mary", 5]
        ]),
    );
}

#[test]
fn a_map_gives_a_column_for_each_key_however_the_input_is_cut() {
    let rows = json!([
        {"customer_name": "John", "customer_phone": {"home": "111-111-1111", "cell": "222-222-2222"}},
        {"customer_name": "Mary", "customer_phone": {"cell": "333-333-3333", "work": "444-444-4444"}},
    ]);
    let input = from_json(
        &schema([("customer_name", Utf8), ("customer_phone", map(Utf8))]),
        &rows,
    );
    let (john, mary) = (
        json!(["John", "222-222-2222", "111-111-1111", null]),
        json!(["Mary", "333-333-3333", null, "444-444-4444"]),
    );
    let columns = [
        "customer_name",
        "customer_phone_cell",
        "customer_phone_home",
        "customer_phone_work",
    ]
    .map(String::from)
    .to_vec();
    assert_eq!(
        flattened(&[input.slice(1, 1), input.slice(0, 1)]),
        Ok((columns.clone(), json!([mary, john])))
    );
    assert_eq!(flattened(&[input]), Ok((columns, json!([john, mary]))));
}

#[test]
fn lists_side_by_side_multiply_out_and_a_null_or_empty_one_keeps_its_row() {
    check(
        schema([("z", list(Int32)), ("a", list(Utf8))]),
        json!([{"z": [1, 2], "a": ["x", "y"]}, {"z": [], "a": ["e"]}, {"z": [3, null]}, {}]),
        "z a",
        json!([
            [1, "x"],
            [1, "y"],
            [2, "x"],
            [2, "y"],
            [null, "e"],
            [3, null],
            [null, null],
            [null, null]
        ]),
    );
}

#[test]
fn the_rules_repeat_until_nothing_is_nested() {
    check(
        schema([(
            "o",
            list(record([
                ("id", Int32),
                ("parts", list(list(Int32))),
                ("by", map(map(list(Utf8)))),
            ])),
        )]),
        json!([{"o": [{"id": 1, "parts": [[7, 8], []]}, null, {"id": 2, "by": {"a": {"x": ["p", "q"]}, "b": {"y": ["r"]}}}]}]),
        "o_id o_parts o_by_a_x o_by_b_y",
        json!([
            [1, 7, null, null],
            [1, 8, null, null],
            [1, null, null, null],
            [null, null, null, null],
            [2, null, "p", "r"],
            [2, null, "q", "r"],
        ]),
    );
}

#[test]
fn keys_become_legal_names_and_a_map_without_keys_gives_no_column() {
    check(
        schema([("m", map(Int32)), ("none", map(Int32))]),
        json!([{"m": {"first name": 1}, "none": {}}]),
        "m_first_name",
        json!([[1]]),
    );
}

#[test]
fn two_paths_cannot_give_one_name() {
    let clash = schema([("a_b", Int32), ("a", record([("b", Int32)]))]);
    assert_refused(
        Flattener::new(&clash).schema(),
        r#"column "a_b": flattening gives this name to both ["a_b"] and ["a", "b"]"#,
    );
    let keys = from_json(
        &schema([("m", map(Int32))]),
        &json!([{"m": {"a b": 1}}, {"m": {"a_b": 2}}]),
    );
    assert_refused(flattened(&[keys]), r#"both ["m", "a b"] and ["m", "a_b"]"#);
}

#[test]
fn keys_that_travel_and_merge_give_the_columns_and_limits_of_the_whole() {
    let input = from_json(
        &schema([("m", map(map(Int32)))]),
        &json!([{"m": {"b": {"y": 1}}}, {"m": {"a": {"x": 2}, "b": {"x": 3}}}]),
    );
    let merged = |max_keys| {
        let mut whole = Flattener::new(&input.schema()).max_map_keys(max_keys);
        for row in 0..2 {
            let mut own = Flattener::new(&input.schema());
            own.observe(&input.slice(row, 1))?;
            let sent = serde_json::to_string(&own.map_keys()).unwrap();
            whole.observe_keys(&serde_json::from_str(&sent).unwrap())?;
        }
        whole.schema()
    };
    let flat = merged(5).unwrap();
    let names: Vec<&String> = flat.fields().iter().map(|field| field.name()).collect();
    assert_eq!(names, ["m_a_x", "m_b_x", "m_b_y"]);
    assert_refused(merged(4), "distinct map keys");
}

#[test]
fn a_key_that_was_not_observed_is_an_error_until_it_is() {
    let input = from_json(
        &schema([("m", map(Int32))]),
        &json!([{"m": {"a": 1}}, {"m": {"b": 2}}]),
    );
    let mut flattener = Flattener::new(&input.schema());
    assert!(flattener.needs_scan());
    flattener.observe(&input.slice(0, 1)).unwrap();
    let mut parts = flattener.flatten(&input).unwrap();
    assert_refused(
        parts.next().unwrap(),
        r#"column "m": the map key "b" was not there"#,
    );
    assert!(parts.next().is_none());
    flattener.observe(&input).unwrap();
    assert_eq!(names(&flattener.schema().unwrap()), ["m_a", "m_b"]);
}

#[test]
fn keys_need_not_be_text_and_must_not_repeat_in_one_map() {
    let one_map = |keys: [i32; 2]| {
        let mut builder = MapBuilder::new(None, Int32Builder::new(), Int32Builder::new());
        builder.keys().append_slice(&keys);
        builder.values().append_slice(&[1, 2]);
        builder.append(true).unwrap();
        flattened(&[batch([("m", Arc::new(builder.finish()) as ArrayRef)])])
    };
    assert_eq!(
        one_map([9, 10]),
        Ok((vec!["m_10".into(), "m_9".into()], json!([[2, 1]])))
    );
    assert_refused(
        one_map([9, 9]),
        r#"column "m": one map has the key "9" twice"#,
    );
}

#[test]
fn leaves_keep_their_type_and_metadata_and_declared_fields_stay_whole() {
    let address = declared(Field::new("ip", Utf8, false), "ipv4");
    let vector = declared(
        field(
            "v",
            DataType::new_fixed_size_list(DataType::Float32, 2, true),
        ),
        "vector(2)",
    );
    let host = field(
        "host",
        DataType::Struct(vec![address.clone(), vector.clone()].into()),
    );
    let document = declared(field("doc", map(Int32)), "json");
    let input = Schema::new(vec![
        field("n", list(DataType::Int8)),
        host,
        document.clone(),
    ]);
    let flattener = Flattener::new(&input);
    assert!(flattener.is_needed() && !flattener.needs_scan());
    let expected = vec![
        field("n", DataType::Int8),
        address.with_name("host_ip").with_nullable(true),
        vector.clone().with_name("host_v"),
        document,
    ];
    assert_eq!(*flattener.schema().unwrap(), Schema::new(expected));
    check(
        input,
        json!([{"n": [1, 2], "host": {"ip": "10.0.0.1", "v": [0.5, 1.5]}, "doc": {"k": 1}}, {}]),
        "n host_ip host_v doc",
        json!([[1, "10.0.0.1", [0.5, 1.5], {"k": 1}], [2, "10.0.0.1", [0.5, 1.5], {"k": 1}], [null, null, null, null]]),
    );
    assert!(!Flattener::new(&Schema::new(vec![vector])).is_needed());
}

#[test]
fn a_batch_with_other_columns_is_refused() {
    let flattener = Flattener::new(&schema([("a", list(Int32))]));
    let flatten = |other| flattener.flatten(&RecordBatch::new_empty(Arc::new(other)));
    assert_eq!(flatten(schema([("a", list(Int32))])).unwrap().count(), 0);
    assert_refused(flatten(schema([("b", list(Int32))])), "has column \"b\"");
    assert_refused(flatten(schema([("a", Int32)])), "of type Int32 where");
    assert_refused(flatten(schema([])), "has 0 columns, and 1 were planned for");
}

#[test]
fn flat_batches_are_bounded_in_rows_and_in_bytes() {
    for (text_bytes, elements, most_rows) in [(1, 20_000, 8192), (1 << 20, 40, 16)] {
        let text: ArrayRef = Arc::new(StringArray::from(vec!["x".repeat(text_bytes)]));
        let input = batch([("text", text), ("items", long_list(elements))]);
        let parts = Flattener::new(&input.schema()).flatten(&input).unwrap();
        let rows: Vec<usize> = parts.map(|part| part.unwrap().batch.num_rows()).collect();
        assert_eq!(
            (rows.iter().sum::<usize>(), rows.iter().max()),
            (elements, Some(&most_rows))
        );
    }
}

#[test]
fn too_many_rows_from_one_row_are_refused_before_any_is_made() {
    let input = from_json(
        &schema([("a", list(Int32)), ("b", list(Int32))]),
        &json!([{}, {"a": [1, 2], "b": [1, 2, 3]}]),
    );
    let limited = |max| Flattener::new(&input.schema()).max_rows_per_row(max);
    assert_eq!(
        limited(6)
            .flatten(&input)
            .unwrap()
            .next()
            .unwrap()
            .unwrap()
            .source_rows,
        [0, 1, 1, 1, 1, 1, 1]
    );
    assert_eq!(
        passed_limit(limited(5).flatten(&input)),
        (Limit::RowsPerRow, 5, "b".into(), Some(1))
    );
    assert_refused(
        limited(5).observe(&input),
        "column \"b\": flattening is limited to 5 rows made from one row",
    );

    let vast = batch(["a", "b", "c"].map(|name| (name, long_list(1 << 30))));
    let flattener = Flattener::new(&vast.schema());
    assert_eq!(
        passed_limit(flattener.flatten(&vast)),
        (Limit::RowsPerRow, 10_000_000, "a".into(), Some(0))
    );
    assert_eq!(
        passed_limit(flattener.max_rows_per_row(usize::MAX).flatten(&vast)).2,
        "c"
    );
}

#[test]
fn too_many_map_keys_are_refused_counting_all_maps_and_batches() {
    let rows = json!([{"m": {"a": 1}, "n": {"a": 1}}, {"m": {"a": 1}}, {"m": {"b": 1}}]);
    let input = from_json(&schema([("m", map(Int32)), ("n", map(Int32))]), &rows);
    let mut flattener = Flattener::new(&input.schema()).max_map_keys(2);
    flattener.observe(&input.slice(0, 2)).unwrap();
    assert_eq!(
        passed_limit(flattener.observe(&input.slice(1, 2))),
        (Limit::MapKeys, 2, "m".into(), Some(1))
    );
}

#[test]
fn too_deep_a_schema_is_refused() {
    let nested = |depth| {
        schema([
            ("flat", Int32),
            ("deep", (0..depth).fold(Int32, |inner, _| list(inner))),
        ])
    };
    assert_eq!(
        names(&Flattener::new(&nested(64)).schema().unwrap()),
        ["flat", "deep"]
    );
    assert_eq!(
        passed_limit(Flattener::new(&nested(65)).schema()),
        (Limit::Depth, 64, "deep".into(), None)
    );
    let empty = RecordBatch::new_empty(Arc::new(nested(3)));
    assert_eq!(
        passed_limit(Flattener::new(&nested(3)).max_depth(2).observe(&empty)).0,
        Limit::Depth
    );
}
