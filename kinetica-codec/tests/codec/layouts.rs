//! Every Arrow layout of the same values gives the same rows.

use std::sync::Arc;

use arrow_array::types::Int32Type;
use arrow_array::{
    Array, ArrayRef, DictionaryArray, Int8Array, Int32Array, NullArray, RunArray, StringArray,
};
use arrow_buffer::NullBuffer;
use arrow_schema::DataType;
use kinetica_codec::Conversion;

use crate::support::{encode, one_column, table_of};

fn rows(array: ArrayRef, ty: &str) -> Vec<Vec<u8>> {
    let encoded = encode(&one_column(array), &table_of(ty), &Conversion::default());
    assert_eq!(encoded.bad_rows, []);
    encoded.lanes[0].iter().map(<[u8]>::to_vec).collect()
}

#[test]
fn large_view_dictionary_and_sliced_arrays_work_as_they_come() {
    let plain = StringArray::from(vec![
        Some("skipped"),
        Some("é"),
        None,
        Some("longer than twelve bytes"),
        Some("é"),
        Some(""),
    ]);
    let dictionary = |values| DataType::Dictionary(Box::new(DataType::Int8), Box::new(values));
    let layouts = [
        DataType::LargeUtf8,
        DataType::Utf8View,
        DataType::Binary,
        DataType::LargeBinary,
        DataType::BinaryView,
        dictionary(DataType::Utf8),
        dictionary(DataType::LargeUtf8),
    ];
    for ty in ["char32", "bytes"] {
        let expected = rows(Arc::new(plain.slice(1, 5)), ty);
        assert_eq!(expected[..2], [&b"\x00\x04\xc3\xa9"[..], b"\x02"]);
        for layout in &layouts {
            assert_eq!(
                rows(arrow_cast::cast(&plain, layout).unwrap().slice(1, 5), ty),
                expected,
                "{layout} into {ty}"
            );
        }
    }
}

#[test]
fn a_null_among_a_dictionarys_values_is_a_null() {
    let dictionary = DictionaryArray::new(
        Int8Array::from(vec![Some(1), Some(0), None]),
        Arc::new(Int32Array::from(vec![None, Some(4)])),
    );
    assert_eq!(rows(Arc::new(dictionary), "int"), [&[0, 8][..], &[2], &[2]]);
}

#[test]
fn run_encoded_and_null_arrays_work() {
    let runs: RunArray<Int32Type> = ["a", "a", "b", "b"].into_iter().collect();
    assert_eq!(
        rows(Array::slice(&runs, 1, 2), "string"),
        [b"\x00\x02a", b"\x00\x02b"]
    );
    assert_eq!(rows(Arc::new(NullArray::new(2)), "datetime"), [[2], [2]]);
}

#[test]
fn what_lies_under_a_null_is_not_judged() {
    let nulls = Some(NullBuffer::from(vec![false, true]));
    let (offsets, data, _) = StringArray::from(vec!["far too long", "a"]).into_parts();
    assert_eq!(
        rows(
            Arc::new(StringArray::new(offsets, data, nulls.clone())),
            "char1"
        ),
        [&[2][..], b"\x00\x02a"]
    );
    let days = arrow_array::Date32Array::new(vec![i32::MAX, 0].into(), nulls);
    assert_eq!(
        rows(Arc::new(days), "date"),
        [&[2][..], b"\x00\x141970-01-01"]
    );
}
