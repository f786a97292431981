//! Flattening of random nested data, against a plain model over JSON values.

use std::collections::BTreeMap;

use arrow_schema::DataType;
use kinetica_schema::Flattener;
use proptest::collection::{btree_map, vec};
use proptest::prelude::*;
use serde_json::{Value, json};

use crate::support::{from_json, list, map, names, record, schema, seeded, to_rows};

/// A flat row's values that are not null.
type Row = BTreeMap<String, Value>;

fn nested_type() -> impl Strategy<Value = DataType> {
    prop_oneof![Just(DataType::Int64), Just(DataType::Utf8)].prop_recursive(3, 8, 2, |inner| {
        prop_oneof![
            inner.clone().prop_map(list),
            inner.clone().prop_map(map),
            (inner.clone(), inner).prop_map(|(x, y)| record([("x", x), ("y", y)])),
        ]
    })
}

fn map_values(entries: &DataType) -> &DataType {
    let DataType::Struct(pair) = entries else {
        panic!("a map's entries are structs")
    };
    pair[1].data_type()
}

fn value_of(data_type: &DataType) -> BoxedStrategy<Value> {
    let present = match data_type {
        DataType::Int64 => any::<i64>().prop_map(Value::from).boxed(),
        DataType::List(item) => vec(value_of(item.data_type()), 0..3)
            .prop_map(Value::from)
            .boxed(),
        DataType::Map(entries, _) => {
            btree_map("[a-c]", value_of(map_values(entries.data_type())), 0..3)
                .prop_map(|map| json!(map))
                .boxed()
        }
        DataType::Struct(fields) => {
            let members = (
                value_of(fields[0].data_type()),
                value_of(fields[1].data_type()),
            );
            members.prop_map(|(x, y)| json!({"x": x, "y": y})).boxed()
        }
        _ => "[a-zé]{0,6}".prop_map(Value::from).boxed(),
    };
    prop_oneof![1 => Just(Value::Null), 6 => present].boxed()
}

fn model(path: &str, value: &Value) -> Vec<Row> {
    match value {
        Value::Array(items) if !items.is_empty() => {
            items.iter().flat_map(|item| model(path, item)).collect()
        }
        Value::Null | Value::Array(_) => vec![Row::new()],
        Value::Object(members) => members
            .iter()
            .fold(vec![Row::new()], |rows, (name, member)| {
                let right = model(&format!("{path}_{name}"), member);
                let joined = |left: &Row| {
                    right
                        .iter()
                        .map(|right| left.clone().into_iter().chain(right.clone()).collect())
                        .collect::<Vec<Row>>()
                };
                rows.iter().flat_map(joined).collect()
            }),
        leaf => vec![Row::from([(path.to_owned(), leaf.clone())])],
    }
}

fn input() -> impl Strategy<Value = (DataType, Vec<Value>)> {
    (nested_type(), nested_type()).prop_flat_map(|(x, y)| {
        let root = record([("x", x), ("y", y)]);
        (Just(root.clone()), vec(value_of(&root), 1..6))
    })
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn flattening_loses_no_leaf_value((root, values) in input(), cut in 0..6_usize) {
        let rows: Value = values.iter().map(|value| json!({"r": value})).collect();
        let (whole, cut) = (from_json(&schema([("r", root)]), &rows), cut.min(values.len()));
        let batches = [(0, whole.slice(0, cut)), (cut, whole.slice(cut, values.len() - cut))];
        let mut flattener = Flattener::new(&whole.schema());
        for (_, batch) in &batches {
            flattener.observe(batch).unwrap();
        }
        let names = names(&flattener.schema().unwrap());

        let mut flat: Vec<(usize, Row)> = Vec::new();
        for (first, batch) in &batches {
            for part in flattener.flatten(batch).unwrap().map(Result::unwrap) {
                // The JSON writer gives no rows for a batch without columns.
                let rows = to_rows(&part.batch).into_iter().chain(std::iter::repeat(json!([])));
                for (source, row) in part.source_rows.iter().zip(rows) {
                    let cells = names.iter().cloned().zip(row.as_array().unwrap().clone());
                    flat.push((first + source, cells.filter(|(_, value)| !value.is_null()).collect()));
                }
            }
        }
        let expected = values.iter().enumerate().flat_map(|(at, value)| model("r", value).into_iter().map(move |row| (at, row)));
        prop_assert_eq!(flat, expected.collect::<Vec<_>>());
    }
}
