//! Flattening gives the same rows however the arrays are laid out.

use std::sync::Arc;

use arrow_array::types::{Int8Type, Int32Type};
use arrow_array::{
    Array, ArrayRef, DictionaryArray, FixedSizeListArray, Int8Array, Int32Array, LargeListArray,
    LargeListViewArray, ListArray, ListViewArray, MapArray, RunArray, StringArray, StructArray,
    new_null_array,
};
use arrow_buffer::{NullBuffer, OffsetBuffer};
use arrow_schema::{DataType, Field, UnionFields, UnionMode};
use kinetica_schema::Flattener;
use serde_json::{Value, json};

use crate::support::{assert_refused, batch, field, flattened, from_json, list, map, schema};

fn rows(array: &dyn Array) -> Value {
    flattened(&[batch([("c", array.slice(0, array.len()))])])
        .unwrap()
        .1
}

fn item() -> Arc<Field> {
    Arc::new(field("item", DataType::Int32))
}

fn numbers() -> ArrayRef {
    Arc::new(Int32Array::from(vec![1, 2, 3, 4, 5, 6]))
}

fn second_is_null() -> Option<NullBuffer> {
    Some(vec![true, false, true].into())
}

#[test]
fn every_list_layout_gives_its_elements_and_hides_what_lies_under_a_null() {
    let nulls = second_is_null;
    let lists: [&dyn Array; 5] = [
        &ListArray::new(
            item(),
            OffsetBuffer::from_lengths([2, 2, 2]),
            numbers(),
            nulls(),
        ),
        &LargeListArray::new(
            item(),
            OffsetBuffer::from_lengths([2, 2, 2]),
            numbers(),
            nulls(),
        ),
        &ListViewArray::new(
            item(),
            vec![0, 2, 4].into(),
            vec![2, 2, 2].into(),
            numbers(),
            nulls(),
        ),
        &LargeListViewArray::new(
            item(),
            vec![0, 2, 4].into(),
            vec![2, 2, 2].into(),
            numbers(),
            nulls(),
        ),
        &FixedSizeListArray::new(item(), 2, numbers(), nulls()),
    ];
    for list in lists {
        assert_eq!(
            rows(list),
            json!([[1], [2], [null], [5], [6]]),
            "{}",
            list.data_type()
        );
        assert_eq!(
            rows(&list.slice(1, 2)),
            json!([[null], [5], [6]]),
            "{}",
            list.data_type()
        );
        assert_eq!(rows(&new_null_array(list.data_type(), 1)), json!([[null]]));
    }
}

#[test]
fn views_may_overlap_and_run_backwards() {
    let views = ListViewArray::new(
        item(),
        vec![4, 1, 6, 2].into(),
        vec![1, 2, 0, 2].into(),
        numbers(),
        None,
    );
    assert_eq!(rows(&views), json!([[5], [2], [3], [null], [3], [4]]));
}

#[test]
fn a_null_struct_or_map_hides_what_lies_under_it() {
    let lists: ArrayRef = Arc::new(ListArray::new(
        item(),
        OffsetBuffer::from_lengths([1, 4, 1]),
        numbers(),
        None,
    ));
    let members = vec![Field::new("l", lists.data_type().clone(), false)];
    assert_eq!(
        rows(&StructArray::new(
            members.into(),
            vec![lists],
            second_is_null()
        )),
        json!([[1], [null], [6]])
    );

    let maps = json!([{"m": {"a": 1}}, {"m": {"hidden": 2}}, {"m": {"a": 3}}]);
    let maps = from_json(&schema([("m", map(DataType::Int32))]), &maps);
    let (entry, offsets, entries, _, sorted) =
        MapArray::from(maps.column(0).to_data()).into_parts();
    assert_eq!(
        rows(&MapArray::new(
            entry,
            offsets,
            entries,
            second_is_null(),
            sorted
        )),
        json!([[1], [null], [3]])
    );
}

#[test]
fn nested_values_may_be_dictionary_or_run_end_encoded() {
    let lists = ListArray::new(
        item(),
        OffsetBuffer::from_lengths([2, 3, 1]),
        numbers(),
        second_is_null(),
    );
    let keys = Int8Array::from(vec![Some(2), None, Some(1), Some(0)]);
    let dictionary = DictionaryArray::new(keys, Arc::new(lists.clone()));
    assert_eq!(rows(&dictionary), json!([[6], [null], [null], [1], [2]]));
    assert_eq!(
        rows(&new_null_array(dictionary.data_type(), 2)),
        json!([[null], [null]])
    );
    let runs = RunArray::try_new(&Int32Array::from(vec![3, 4, 5]), &lists).unwrap();
    assert_eq!(
        rows(&runs.slice(1, 4)),
        json!([[1], [2], [1], [2], [null], [6]])
    );
}

#[test]
fn encoded_leaves_are_null_where_their_list_is_empty() {
    let leaves: [ArrayRef; 3] = [
        Arc::new(DictionaryArray::<Int8Type>::from_iter(["a", "a", "b"])),
        Arc::new(RunArray::<Int32Type>::from_iter(["a", "a", "b"])),
        Arc::new(StringArray::from(vec!["a", "a", "b"])),
    ];
    for leaves in leaves {
        let item = Arc::new(Field::new("item", leaves.data_type().clone(), false));
        let lists = ListArray::new(item, OffsetBuffer::from_lengths([2, 0, 1]), leaves, None);
        assert_eq!(rows(&lists), json!([["a"], ["a"], [null], ["b"]]));
    }
}

#[test]
fn a_union_is_refused() {
    let union = DataType::Union(UnionFields::empty(), UnionMode::Dense);
    assert_refused(
        Flattener::new(&schema([("u", list(union))])).schema(),
        "column \"u\": a union cannot be flattened",
    );
}
