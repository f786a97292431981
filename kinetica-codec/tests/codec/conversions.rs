use std::sync::Arc;

use arrow_array::builder::{Float64Builder, Int32Builder, MapBuilder};
use arrow_array::types::{Float32Type, Float64Type, Int32Type};
use arrow_array::*;
use arrow_buffer::i256;
use arrow_schema::{DataType, Field};
use kinetica_codec::{Adjustment, Conversion, DecimalMark, Encoder, Error, TextFormat};
use kinetica_schema::{Mapping, MatchBy};

use crate::support::{assert_outcome, encode, one_column, stored, stored_with, table_of, text};

const POINT: &str = "0101000000000000000000f03f0000000000000040";

#[test]
fn text_is_parsed_as_the_columns_type() {
    let cases = [
        ("42", "int8", "42"),
        (" +42 ", "int", "42"),
        ("\u{2212}7", "int", "-7"),
        ("4.0", "int", "4"),
        ("1E3", "int16", "1000"),
        ("4.5", "int", "!not a whole number"),
        ("128", "int8", "!out of range"),
        ("-9223372036854775808", "long", "-9223372036854775808"),
        ("9223372036854775808", "long", "!out of range"),
        ("18446744073709551615", "ulong", "18446744073709551615"),
        ("-1", "ulong", "!out of range"),
        ("1e999999999", "long", "!out of range"),
        ("NA", "int", "!not a number"),
        ("", "int", "!not a number"),
        ("-", "double", "!not a number"),
        ("1,234", "int", "!set the decimal mark"),
        ("1,5", "double", "!not a number"),
        ("TRUE", "boolean", "true"),
        ("0", "boolean", "false"),
        ("no", "boolean", "false"),
        ("2", "boolean", "!out of range"),
        ("maybe", "boolean", "!not true or false"),
        ("true", "int8", "1"),
        ("N", "int8", "!not a number"),
        ("0.1", "float", "0.1"),
        ("1e39", "float", "!out of range"),
        ("-Infinity", "double", "-inf"),
        ("1.5", "decimal(10,2)", "1.50"),
        ("1.500", "decimal(10,2)", "1.50"),
        ("1.505", "decimal(10,2)", "!more digits after the point"),
        ("100000000", "decimal(10,2)", "!out of range"),
        ("922337203685477.5807", "decimal", "922337203685477.5807"),
        ("922337203685477.5808", "decimal", "!out of range"),
        (" a ", "char4", " a "),
        ("éé", "char4", "éé"),
        ("ééa", "char4", "!too long"),
        ("é", "bytes", "c3a9"),
        (
            "00112233445566778899AABBCCDDEEFF",
            "uuid",
            "00112233445566778899aabbccddeeff",
        ),
        ("0011", "uuid", "!not a UUID"),
        ("192.0.2.1", "ipv4", "192.0.2.1"),
        ("192.0.2.256", "ipv4", "!not an IPv4"),
        ("{\"a\": 1", "json", "!not JSON"),
        ("[1, 2]", "array(int)", "[1, 2]"),
        ("[2147483648]", "array(int)", "!an element"),
        ("[\"a\"]", "array(double)", "!an element"),
        ("[1.5,2]", "vector(2)", "[1.5, 2.0]"),
        ("[1.5]", "vector(2)", "!number of elements"),
        ("POINT (1 2)", "wkt", POINT),
        ("point(1 2)", "wkb", POINT),
        (
            "POINT (1 2 3)",
            "wkb",
            "01e9030000000000000000f03f00000000000000400000000000000840",
        ),
        ("POINT (1 2) POINT (3 4)", "wkb", "!not well-known text"),
    ];
    for (value, ty, expected) in cases {
        assert_outcome(stored(text(value), ty), expected, (value, ty));
    }
    assert_outcome(
        stored(text(&"GEOMETRYCOLLECTION(".repeat(100_000)), "wkb"),
        "!nested too deeply",
        "deep",
    );
}

#[test]
fn a_decimal_mark_allows_grouped_thousands() {
    let cases = [
        (DecimalMark::Comma, "1.234,5", "1234.5"),
        (DecimalMark::Comma, "-1\u{a0}234,5", "-1234.5"),
        (DecimalMark::Comma, "1.234", "1234.0"),
        (DecimalMark::Comma, "1.5", "!not a number"),
        (DecimalMark::Point, "1,234,567.5", "1234567.5"),
        (DecimalMark::Point, "12,34", "!not a number"),
        (DecimalMark::Point, "0,234", "!not a number"),
    ];
    for (mark, value, expected) in cases {
        let conversion =
            Conversion::default().column_format("c", TextFormat::default().decimal_mark(mark));
        assert_outcome(
            stored_with(text(value), "double", &conversion),
            expected,
            value,
        );
    }
}

#[test]
fn blank_text_is_null_on_request_unless_the_column_holds_text() {
    let conversion = Conversion::default().text_format(TextFormat::default().blank_is_null(true));
    assert_eq!(stored_with(text("  "), "int", &conversion).unwrap(), "null");
    assert_eq!(stored_with(text("  "), "char2", &conversion).unwrap(), "  ");
}

#[test]
fn typed_values_are_never_wrapped_or_clamped() {
    let long = |value: i64| Arc::new(Int64Array::from(vec![value])) as ArrayRef;
    let double = |value: f64| Arc::new(Float64Array::from(vec![value])) as ArrayRef;
    let decimal = |value, scale| {
        Arc::new(
            Decimal128Array::from(vec![value])
                .with_precision_and_scale(38, scale)
                .unwrap(),
        ) as ArrayRef
    };
    let wide = Decimal256Array::from(vec![
        i256::from_i128(10_i128.pow(38)) * i256::from_i128(1500),
    ]);
    let binary = |bytes: &[u8]| Arc::new(BinaryArray::from(vec![bytes])) as ArrayRef;
    let cases: Vec<(ArrayRef, &str, &str)> = vec![
        (long(127), "int8", "127"),
        (long(1 << 32), "int", "!out of range"),
        (long(-1), "ulong", "!out of range"),
        (long(12), "decimal(4,2)", "12.00"),
        (long(100), "decimal(4,2)", "!out of range"),
        (long(-12), "string", "-12"),
        (long(12345), "char4", "!too long"),
        (
            Arc::new(UInt64Array::from(vec![u64::MAX])),
            "long",
            "!out of range",
        ),
        (Arc::new(BooleanArray::from(vec![true])), "long", "1"),
        (Arc::new(BooleanArray::from(vec![true])), "string", "true"),
        (double(3.0), "int", "3"),
        (double(3.5), "int", "!not a whole number"),
        (double(9.3e18), "long", "!out of range"),
        (double(f64::NAN), "int", "!not a number"),
        (double(0.1), "decimal(4,2)", "0.10"),
        (double(0.125), "decimal(4,2)", "!more digits"),
        (double(1e300), "float", "!out of range"),
        (double(f64::INFINITY), "float", "inf"),
        (double(f64::NAN), "json", "!not JSON"),
        (double(2.5), "string", "2.5"),
        (decimal(1500, 3), "decimal(4,2)", "1.50"),
        (decimal(1505, 3), "decimal(4,2)", "!more digits"),
        (decimal(10_000, 2), "decimal(4,2)", "!out of range"),
        (decimal(150, 2), "long", "!not a whole number"),
        (decimal(15, -2), "int", "1500"),
        (decimal(-5, 3), "string", "-0.005"),
        (decimal(25, 1), "double", "2.5"),
        (
            Arc::new(wide.with_precision_and_scale(60, 41).unwrap()),
            "decimal(4,2)",
            "1.50",
        ),
        (binary(b"\xff"), "string", "!not UTF-8"),
        (binary(b"short"), "uuid", "!not 16 bytes"),
        (binary(&hex::decode(POINT).unwrap()), "wkt", POINT),
        (
            binary(b"\x01\x03\x00\x00\x00\xff\xff\xff\xff"),
            "wkt",
            "!not well-known binary",
        ),
        (
            binary(&hex::decode("0101000020110f0000000000000000f03f0000000000000040").unwrap()),
            "wkt",
            "!reference system",
        ),
    ];
    for (array, ty, expected) in cases {
        assert_outcome(stored(Arc::clone(&array), ty), expected, (&array, ty));
    }
}

#[test]
fn nested_values_become_json_that_loses_nothing() {
    let doubles = ListArray::from_iter_primitive::<Float64Type, _, _>([Some([
        Some(1.5),
        None,
        Some(f64::NAN),
    ])]);
    assert_eq!(
        stored(doubles.clone(), "string").unwrap(),
        r#"[1.5,null,"NaN"]"#
    );
    assert_outcome(stored(doubles, "array(double)"), "!an element", "NaN");
    let ints = ListArray::from_iter_primitive::<Int32Type, _, _>([Some([Some(1), Some(2)])]);
    assert_eq!(stored(ints.clone(), "array(int)").unwrap(), "[1,2]");
    assert_eq!(stored(ints, "vector(2)").unwrap(), "[1.0, 2.0]");
    let holed =
        FixedSizeListArray::from_iter_primitive::<Float32Type, _, _>([Some([Some(1.0), None])], 2);
    assert_outcome(stored(holed, "vector(2)"), "!no float", "a null element");

    let name = (
        Arc::new(Field::new("name", DataType::Utf8, true)),
        Arc::new(StringArray::new_null(1)) as ArrayRef,
    );
    assert_eq!(
        stored(StructArray::from(vec![name]), "json").unwrap(),
        r#"{"name":null}"#
    );
    let mut map = MapBuilder::new(None, Int32Builder::new(), Float64Builder::new());
    map.keys().append_slice(&[7, 8]);
    map.values().extend([Some(0.5), None]);
    map.append(true).unwrap();
    assert_eq!(
        stored(map.finish(), "json").unwrap(),
        r#"{"7":0.5,"8":null}"#
    );
}

#[test]
fn text_is_cut_on_a_character_boundary_only_on_request() {
    let cutting = Conversion::default().truncate_text(true);
    assert_eq!(stored_with(text("aéé"), "char4", &cutting).unwrap(), "aé");
    assert_outcome(
        stored_with(Int64Array::from(vec![12345]), "char4", &cutting),
        "!too long",
        "a number",
    );
}

#[test]
fn allowed_changes_are_counted() {
    let cases: Vec<(ArrayRef, &str, Adjustment, u64)> = vec![
        (
            Arc::new(TimestampMicrosecondArray::from(vec![1000, 1001, -1])),
            "timestamp",
            Adjustment::CutToMilliseconds,
            2,
        ),
        (
            Arc::new(StringArray::from(vec![
                "2020-01-01 00:00",
                "2020-01-01 12:00",
            ])),
            "date",
            Adjustment::TimeOfDayDropped,
            1,
        ),
        (
            Arc::new(Float64Array::from(vec![0.5, 0.1, f64::NAN])),
            "float",
            Adjustment::Rounded,
            1,
        ),
        (
            Arc::new(Int64Array::from(vec![1 << 53, (1 << 53) + 1])),
            "double",
            Adjustment::Rounded,
            1,
        ),
        (
            Arc::new(StringArray::from(vec![
                "0.1",
                "0",
                "9007199254740993",
                "1e-999",
                "-73.990371704101563",
            ])),
            "double",
            Adjustment::Rounded,
            2,
        ),
        (
            Arc::new(StringArray::from(vec!["1.5", "1234567.89"])),
            "float",
            Adjustment::Rounded,
            1,
        ),
        (
            Arc::new(StringArray::from(vec!["a", "ab"])),
            "char1",
            Adjustment::TextCut,
            1,
        ),
    ];
    for (array, ty, adjustment, count) in cases {
        let encoded = encode(
            &one_column(array),
            &table_of(ty),
            &Conversion::default().truncate_text(true),
        );
        assert_eq!(
            encoded.adjustments,
            [("c".to_owned(), adjustment, count)],
            "{ty}"
        );
    }
}

#[test]
fn types_that_no_value_could_cross_are_refused_when_planning() {
    let cases = [
        (DataType::Date32, "int"),
        (DataType::Float64, "timestamp"),
        (DataType::Binary, "long"),
        (DataType::Int32, "ipv4"),
        (DataType::Duration(arrow_schema::TimeUnit::Second), "string"),
        (DataType::new_list(DataType::Int32, true), "int"),
    ];
    for (from, to) in cases {
        let (input, table) = (one_column(new_empty_array(&from)).schema(), table_of(to));
        let planned = Encoder::new(
            &input,
            &table,
            &Mapping::new(&input, &table, MatchBy::Name).unwrap(),
            &Conversion::default(),
        );
        assert!(
            matches!(planned, Err(Error::Unmappable { ref column, .. }) if column == "c"),
            "{from} into {to}"
        );
    }
}

#[test]
fn hexadecimal_text_is_bytes_only_on_request() {
    let asked = Conversion::default().text_format(TextFormat::default().hex_bytes(true));
    let point = format!("\\x{POINT}");
    for (value, ty, expected) in [
        (r"\x00fF", "bytes", "00ff"),
        (r"\x", "bytes", ""),
        (r"\x0", "bytes", "5c7830"),
        (r"\x00", "string", r"\x00"),
        (&point, "wkt", POINT),
        (&point, "wkb", POINT),
        (r"\x", "wkt", ""),
        (r"\x00", "wkt", "!well-known binary"),
    ] {
        assert_outcome(stored_with(text(value), ty, &asked), expected, (value, ty));
    }
    assert_outcome(stored(text(r"\x00"), "bytes"), "5c783030", "not asked");
}
