//! Several files under one schema.

use std::sync::Arc;

use arrow_array::{ArrayRef, Int64Array, ListArray, RecordBatch, StringArray, StructArray};
use arrow_buffer::OffsetBuffer;
use arrow_schema::DataType::{self, *};
use arrow_schema::{Field, TimeUnit};
use kinetica_files::{ErrorKind, Result, Setting, TextKind};

use crate::support::{Folder, Loaded};
use crate::typed::{parquet, table};

fn load_pair(first: impl AsRef<[u8]>, second: impl AsRef<[u8]>) -> Result<Loaded> {
    let folder = Folder::new();
    folder.write("first", first);
    folder.write("second", second);
    folder.load()
}

fn file_of(column: ArrayRef) -> Vec<u8> {
    parquet(&RecordBatch::try_from_iter([("v", column)]).unwrap())
}

fn value(text: &str, data_type: &DataType) -> ArrayRef {
    arrow_cast::cast(&StringArray::from(vec![text]), data_type).unwrap()
}

#[test]
fn columns_are_matched_by_name() {
    let loaded = load_pair("a,b\n1,2\n", "c;B;a\n3;4;5\n").unwrap();
    assert_eq!(
        (loaded.names().as_str(), loaded.rows.join(" ").as_str()),
        ("a|b|c", "1|2|~ 5|4|3")
    );
    loaded.assert_told("first: missing columns are read as null: \"c\"");
    loaded.assert_told("letter case: \"B\"");
    assert_eq!(loaded.source.files()[1].separator(), Some(b';'));
    assert_eq!(
        load_pair("a\n1\n", "A,a\n2,3\n").unwrap().rows,
        ["1|~", "3|2"]
    );
}

#[test]
fn text_kinds_cover_all_files() {
    let json = load_pair("{\"a\":1,\"b\":null}", "[{\"b\":true,\"a\":\"x\",\"c\":2}]").unwrap();
    assert_eq!(json.rows, ["1|~|~", "x|true|2"]);
    assert_eq!(
        json.kinds(),
        [TextKind::String, TextKind::Boolean, TextKind::Number].map(Some)
    );
    assert_eq!(
        load_pair("a\n1\n", "{\"a\":2}").unwrap().kinds(),
        [Some(TextKind::Any)]
    );
}

#[test]
fn an_empty_text_file_is_told_and_an_empty_input_fails() {
    let loaded = load_pair("", "a\n1\n").unwrap();
    assert_eq!(loaded.rows, ["1"]);
    loaded.assert_told("first: the file has no columns");
    assert_eq!(
        load_pair("", " \n").unwrap_err().kind(),
        ErrorKind::NoColumns
    );
    assert_eq!(
        load_pair("", parquet(&table(1))).unwrap_err().kind(),
        ErrorKind::Corrupt
    );
}

#[test]
fn files_that_do_not_belong_together_are_both_named() {
    for (first, second, setting) in [
        (b"id\n1\n".to_vec(), parquet(&table(1)), None),
        (
            b"a,b\n1,2\n".to_vec(),
            b"3,4\n".to_vec(),
            Some(Setting::Header),
        ),
        (
            b"name,city\nAnn,Oslo\n".to_vec(),
            b"Bo,Rome\nCy,Bern\n".to_vec(),
            Some(Setting::Header),
        ),
    ] {
        let error = load_pair(first, second).unwrap_err();
        assert_eq!(error.setting(), setting);
        assert!(
            error.to_string().contains("/first") && error.to_string().contains("/second"),
            "{error}"
        );
    }
}

#[test]
fn declared_types_widen_without_loss() {
    let time = |unit| Timestamp(unit, None);
    for (a, a_type, b, b_type, wider) in [
        ("-128", Int8, "2147483647", Int32, Int32),
        ("4294967295", UInt32, "-1", Int8, Int64),
        ("255", UInt8, "65535", UInt16, UInt16),
        (
            "18446744073709551615",
            UInt64,
            "-1",
            Int64,
            Decimal128(20, 0),
        ),
        ("0.5", Float32, "0.1", Float64, Float64),
        (
            "99.999",
            Decimal128(5, 3),
            "9999.900",
            Decimal128(5, 1),
            Decimal128(7, 3),
        ),
        (
            "x",
            Dictionary(Box::new(Int32), Box::new(Utf8)),
            "y",
            Utf8,
            Utf8,
        ),
        (
            "2024-01-02T03:04:05.006",
            time(TimeUnit::Millisecond),
            "2024-01-02T03:04:05.000007",
            time(TimeUnit::Microsecond),
            time(TimeUnit::Microsecond),
        ),
    ] {
        let files = [file_of(value(a, &a_type)), file_of(value(b, &b_type))];
        for (first, second, rows) in [(0, 1, [a, b]), (1, 0, [b, a])] {
            let loaded = load_pair(&files[first], &files[second]).unwrap();
            assert_eq!(loaded.source.schema().field(0).data_type(), &wider);
            assert_eq!(loaded.rows, rows);
        }
    }
    assert_eq!(
        load_pair(
            file_of(value("16777217", &Int32)),
            file_of(value("0.5", &Float32))
        )
        .unwrap()
        .rows,
        ["16777217.0", "0.5"]
    );
}

#[test]
fn lossy_pairs_are_refused() {
    let time = |zone: Option<&str>| Timestamp(TimeUnit::Millisecond, zone.map(Into::into));
    for (text, a, b) in [
        ("1", Int64, Float64),
        ("1", Int32, Utf8),
        ("1", Decimal128(9, 2), Float64),
        ("2024-01-02", time(None), time(Some("+00:00"))),
    ] {
        let error = load_pair(file_of(value(text, &a)), file_of(value(text, &b))).unwrap_err();
        let message = error.to_string();
        assert!(
            error.kind() == ErrorKind::Schema
                && ["/first", "/second", "\"v\""]
                    .iter()
                    .all(|part| message.contains(part)),
            "{error}"
        );
    }
    let far = file_of(value("9999-12-31", &time(None)));
    let fine = file_of(value("2024-01-02", &Timestamp(TimeUnit::Nanosecond, None)));
    assert_eq!(load_pair(far, fine).unwrap_err().kind(), ErrorKind::Schema);
}

#[test]
fn structs_in_lists_are_matched_by_name() {
    let list = |members: Vec<(&str, ArrayRef)>| {
        let items: ArrayRef = Arc::new(StructArray::try_from(members).unwrap());
        let item = Arc::new(Field::new("element", items.data_type().clone(), false));
        file_of(Arc::new(ListArray::new(
            item,
            OffsetBuffer::from_lengths([1]),
            items,
            None,
        )))
    };
    let first = list(vec![("x", value("1", &Int32)), ("y", value("a", &Utf8))]);
    let second = list(vec![
        ("z", value("b", &Utf8)),
        ("x", Arc::new(Int64Array::from(vec![1 << 40]))),
    ]);
    assert_eq!(
        load_pair(first, second).unwrap().rows,
        ["[{x: 1, y: a, z: ~}]", "[{x: 1099511627776, y: ~, z: b}]"]
    );
}
