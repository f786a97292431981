//! Exporting and loading back gives the same rows.

use std::sync::Arc;

use arrow_array::types::Float32Type;
use arrow_array::*;
use arrow_schema::{Field, Schema};

use crate::support::Bench;

const FORMATS: [&str; 6] = ["csv", "tsv.gz", "jsonl", "avro", "parquet", "arrow"];
/// The first and the last millisecond of the years 1000 to 2900.
const MOMENTS: [i64; 4] = [-30_610_224_000_000, 29_379_542_399_999, -1, 0];

/// Four values, and then a null.
fn values<T, A: FromIterator<Option<T>> + Array>(values: [T; 4]) -> A {
    values.into_iter().map(Some).chain([None]).collect()
}

fn point(code: u32, coordinates: &[f64]) -> Vec<u8> {
    let numbers = coordinates.iter().flat_map(|number| number.to_le_bytes());
    [1].into_iter()
        .chain(code.to_le_bytes())
        .chain(numbers)
        .collect()
}

#[rustfmt::skip]
fn every_type() -> RecordBatch {
    let texts = |texts: [&str; 4]| Arc::new(values::<_, StringArray>(texts)) as ArrayRef;
    let bytes = |bytes: [&[u8]; 4]| Arc::new(values::<_, BinaryArray>(bytes)) as ArrayRef;
    let decimals = |most: i128, precision, scale| {
        Arc::new(values::<_, Decimal128Array>([most, -most, 1, 0]).with_precision_and_scale(precision, scale).unwrap()) as ArrayRef
    };
    let uuids = [Some([0; 16]), Some([255; 16]), Some([1; 16]), Some([16; 16]), None];
    let vectors = [Some([0.1, -0.0]), None, Some([f32::NAN, f32::INFINITY]), Some([f32::MAX, f32::NEG_INFINITY]), None];
    let vectors = vectors.map(|vector| vector.map(|vector| vector.map(Some)));
    let (flat, high) = (point(1, &[-73.98765432109876, 0.1]), point(1001, &[1.0, 2.0, 3.0]));
    let with_reference_system = [&point(0x2000_0001, &[])[..], &3857_u32.to_le_bytes(), &flat[5..]].concat();
    let columns: Vec<(&str, ArrayRef)> = vec![
        ("int", Arc::new(Int32Array::from(vec![i32::MIN, i32::MAX, 0, 1, 2]))),
        ("boolean", Arc::new(values::<_, BooleanArray>([true, false, true, false]))),
        ("int8", Arc::new(values::<_, Int8Array>([i8::MIN, i8::MAX, 0, 1]))),
        ("int16", Arc::new(values::<_, Int16Array>([i16::MIN, i16::MAX, 0, 1]))),
        ("long", Arc::new(values::<_, Int64Array>([i64::MIN, i64::MAX, 0, 1]))),
        ("ulong", Arc::new(values::<_, UInt64Array>([u64::MAX, 1 << 63, 0, 1]))),
        ("float", Arc::new(values::<_, Float32Array>([f32::NAN, f32::INFINITY, f32::NEG_INFINITY, -0.0]))),
        ("float", Arc::new(values::<_, Float32Array>([f32::MAX, 1e-45, 0.1, 1.234]))),
        ("double", Arc::new(values::<_, Float64Array>([f64::NAN, f64::INFINITY, f64::NEG_INFINITY, -0.0]))),
        ("double", Arc::new(values::<_, Float64Array>([f64::MIN, 5e-324, 0.1 + 0.2, 1.234]))),
        ("decimal", decimals(i64::MAX.into(), 19, 4)),
        ("decimal(27,18)", decimals(10_i128.pow(27) - 1, 27, 18)),
        ("decimal(6,3)", decimals(999_999, 6, 3)),
        ("string", texts(["", " a,\"b\"\r\n\\ ", "\\x41", "\u{1b}é😀"])),
        ("char4", texts(["007", "NA", "null", " "])),
        ("bytes", bytes([b"", b"\0\xff", b"\\x41", b"text"])),
        ("date", Arc::new(values::<_, Date32Array>(MOMENTS.map(|ms| ms.div_euclid(86_400_000) as i32)))),
        ("time", Arc::new(values::<_, Time32MillisecondArray>([0, 86_399_999, 1, 60_000]))),
        ("datetime", Arc::new(values::<_, TimestampMillisecondArray>(MOMENTS))),
        ("timestamp", Arc::new(values::<_, TimestampMillisecondArray>(MOMENTS).with_timezone("UTC"))),
        ("uuid", Arc::new(FixedSizeBinaryArray::try_from_sparse_iter_with_size(uuids.into_iter(), 16).unwrap())),
        ("ipv4", texts(["0.0.0.0", "255.255.255.255", "192.0.2.1", "1.2.3.4"])),
        ("json", texts(["null", "\"a\"", "{\"a\": [1, 2.50]}", "1"])),
        ("wkt", bytes([&flat, &high, &point(7, &[]).into_iter().chain([0; 4]).collect::<Vec<_>>(), &flat])),
        ("wkb", bytes([&flat, &high, &with_reference_system, &flat])),
        ("array(long)", texts(["[]", "[9223372036854775807]", "[1,2]", "[0]"])),
        ("array(string)", texts(["[]", "[\"\"]", "[\"a,b\",\"\\\"\"]", "[\"é\"]"])),
        ("vector(2)", Arc::new(FixedSizeListArray::from_iter_primitive::<Float32Type, _, _>(vectors, 2))),
    ];
    let fields = columns.iter().enumerate().map(|(at, (kind, values))| {
        Field::new(format!("c {at}"), values.data_type().clone(), true)
            .with_metadata([("kinetica.type".into(), kind.to_string())].into())
    });
    let schema = Arc::new(Schema::new(fields.collect::<Vec<_>>()));
    RecordBatch::try_new(schema, columns.into_iter().map(|(_, values)| values).collect()).unwrap()
}

#[test]
fn every_type_survives_every_format() {
    let (bench, source) = (Bench::new(), every_type());
    bench.parquet("source.parquet", &source);
    bench.run("load source.parquet -t t --create").loads(5, 0);
    let mut expected = crate::support::lines(&source);
    expected.sort();
    assert_eq!(bench.rows("t"), expected);
    bench
        .run("load source.parquet -t copy --create")
        .loads(5, 0);
    for format in FORMATS {
        let exported = bench.run(&format!("export -t t -o out.{format}"));
        assert_eq!(exported.exits(0).err, "");
        let loaded = bench.run(&format!("load out.{format} -t copy --truncate"));
        assert!(
            !loaded.loads(5, 0).err.contains("warning"),
            "{format}: {}",
            loaded.err
        );
        assert_eq!(bench.rows("copy"), expected, "{format}");
    }
    for format in ["avro", "parquet", "arrow"] {
        bench
            .run(&format!("load out.{format} -t {format} --create"))
            .loads(5, 0);
        assert_eq!(
            (bench.columns(format), bench.rows(format)),
            (bench.columns("t"), bench.rows("t"))
        );
    }
}

#[test]
fn rows_of_only_nulls_survive_and_csv_says_how() {
    for (columns, rows) in [
        ("a VARCHAR", "(''), (NULL), ('x'), (NULL)"),
        ("a INT", "(NULL)"),
        (
            "a VARCHAR, b VARCHAR",
            "(NULL, NULL), ('', ''), ('x', 'y'), (NULL, NULL)",
        ),
    ] {
        let bench = Bench::new();
        bench
            .sql(&format!("CREATE TABLE t ({columns})"))
            .sql(&format!("CREATE TABLE copy ({columns})"))
            .sql(&format!("INSERT INTO t VALUES {rows}"));
        for format in FORMATS {
            let exported = bench.run(&format!("export -t t -o out.{format}"));
            let advice = exported
                .exits(0)
                .err
                .split_once(", add ")
                .unwrap_or_default()
                .1;
            assert_eq!(advice.is_empty(), !format.contains("sv"));
            bench
                .run(&format!("load out.{format} -t copy --truncate {advice}"))
                .exits(0);
            assert_eq!(bench.rows("copy"), bench.rows("t"), "{format}");
        }
    }
}
