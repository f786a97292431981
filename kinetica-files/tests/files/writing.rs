//! What the writers put in a file.

use std::sync::Arc;

use arrow_array::builder::{Int32Builder, MapBuilder, StringBuilder};
use arrow_array::cast::AsArray;
use arrow_array::types::{Float32Type, Int32Type};
use arrow_array::*;
use arrow_schema::{Field, Schema};
use arrow_select::concat::concat_batches;
use kinetica_files::{Compression, ErrorKind, Format, Output, Written};
use proptest::prelude::*;

use crate::support::{Folder, auto, load_file, rows, seeded};

fn written(output: &Output, batch: &RecordBatch) -> (Vec<u8>, Written) {
    let folder = Folder::new();
    let path = folder.path().join("out");
    let mut writer = output.file(&path, batch.schema()).unwrap();
    writer.write(batch).unwrap();
    let written = writer.finish().unwrap();
    (std::fs::read(path).unwrap(), written)
}

fn text(output: Output, batch: &RecordBatch) -> String {
    String::from_utf8(written(&output, batch).0).unwrap()
}

fn column(name: &str, values: impl Array + 'static) -> RecordBatch {
    RecordBatch::try_from_iter_with_nullable([(name, Arc::new(values) as ArrayRef, true)]).unwrap()
}

fn vectors() -> FixedSizeListArray {
    let values = [None, Some([Some(0.1), Some(f32::NAN)])];
    FixedSizeListArray::from_iter_primitive::<Float32Type, _, _>(values, 2)
}

#[test]
fn each_type_has_one_spelling_in_csv_and_json() {
    let mut map = MapBuilder::new(None, Int32Builder::new(), StringBuilder::new());
    map.keys().append_value(1);
    map.values().append_null();
    map.append(true).unwrap();
    let list = ListArray::from_iter_primitive::<Int32Type, _, _>([
        Some(vec![Some(9)]),
        Some(vec![Some(1), None]),
    ]);
    let decimal =
        Decimal128Array::from(vec![-123456789012345678901234567]).with_precision_and_scale(27, 18);
    let uuid = FixedSizeBinaryArray::try_from_iter(
        [std::array::from_fn::<u8, 16, _>(|at| at as u8)].iter(),
    );
    #[rustfmt::skip]
    let cases: [(ArrayRef, &str, &str); 19] = [
        (Arc::new(NullArray::new(1)), "", "null"),
        (Arc::new(BooleanArray::from(vec![true])), "true", "true"),
        (Arc::new(UInt64Array::from(vec![u64::MAX])), "18446744073709551615", "18446744073709551615"),
        (Arc::new(Float32Array::from(vec![0.1])), "0.1", "0.1"),
        (Arc::new(Float64Array::from(vec![5e-324])), "5e-324", "5e-324"),
        (Arc::new(Float64Array::from(vec![f64::NEG_INFINITY])), "-Infinity", r#""-Infinity""#),
        (Arc::new(decimal.unwrap()), "-123456789.012345678901234567", "-123456789.012345678901234567"),
        (Arc::new(StringViewArray::from(vec![""])), r#""""#, r#""""#),
        (Arc::new(DictionaryArray::<Int32Type>::from_iter(["a\"\n"])), "\"a\"\"\n\"", r#""a\"\n""#),
        (Arc::new(BinaryArray::from(vec![&[0, 255][..]])), r"\x00ff", r#""\\x00ff""#),
        (Arc::new(uuid.unwrap()), "00010203-0405-0607-0809-0a0b0c0d0e0f", r#""00010203-0405-0607-0809-0a0b0c0d0e0f""#),
        (Arc::new(Date32Array::from(vec![-354285])), "1000-01-01", r#""1000-01-01""#),
        (Arc::new(Time32MillisecondArray::from(vec![86_399_999])), "23:59:59.999", r#""23:59:59.999""#),
        (Arc::new(TimestampMillisecondArray::from(vec![-1])), "1969-12-31 23:59:59.999", r#""1969-12-31 23:59:59.999""#),
        (Arc::new(TimestampSecondArray::from(vec![0]).with_timezone("Asia/Tokyo")), "1970-01-01T00:00:00Z", r#""1970-01-01T00:00:00Z""#),
        (Arc::new(vectors().slice(1, 1)), r#""[0.1,""NaN""]""#, r#"[0.1,"NaN"]"#),
        (Arc::new(list.slice(1, 1)), r#""[1,null]""#, "[1,null]"),
        (Arc::new(StructArray::from(column("a", Int8Array::from(vec![1])))), r#""{""a"":1}""#, r#"{"a":1}"#),
        (Arc::new(map.finish()), r#""{""1"":null}""#, r#"{"1":null}"#),
    ];
    for (values, csv, json) in cases {
        let batch = column("x", values);
        assert_eq!(
            text(Output::new(Format::Csv), &batch),
            format!("x\n{csv}\n")
        );
        assert_eq!(
            text(Output::new(Format::Json), &batch),
            format!("{{\"x\":{json}}}\n")
        );
    }
}

#[test]
fn typed_files_keep_names_types_and_metadata_even_with_no_rows() {
    let columns: [(&str, ArrayRef); 5] = [
        ("a b", Arc::new(Int8Array::from(vec![None, Some(i8::MIN)]))),
        (
            "a_b",
            Arc::new(UInt64Array::from(vec![None, Some(u64::MAX)])),
        ),
        ("1é", Arc::new(vectors())),
        (
            "id",
            Arc::new(FixedSizeBinaryArray::try_from_iter([[7; 16]; 2].iter()).unwrap()),
        ),
        (
            "at",
            Arc::new(TimestampMillisecondArray::from(vec![-1, 1]).with_timezone("UTC")),
        ),
    ];
    let fields = columns.iter().map(|(name, values)| {
        Field::new(*name, values.data_type().clone(), true)
            .with_metadata([("unit".into(), "1".into())].into())
    });
    let schema = Arc::new(Schema::new(fields.collect::<Vec<_>>()));
    let whole = RecordBatch::try_new(schema, columns.map(|(_, values)| values).to_vec()).unwrap();
    for format in [Format::Avro, Format::Parquet, Format::Arrow] {
        for batch in [whole.clone(), whole.slice(1, 1), whole.slice(0, 0)] {
            let folder = Folder::new();
            let path = folder.write("out", written(&Output::new(format), &batch).0);
            let source = auto().input(path).open().unwrap();
            let read: Vec<_> = source
                .read()
                .map(|chunk| chunk.unwrap().batch().clone())
                .collect();
            assert_eq!(
                source.schema().fields(),
                batch.schema().fields(),
                "{format}"
            );
            assert_eq!(
                concat_batches(&batch.schema(), &read).unwrap(),
                batch,
                "{format}"
            );
        }
    }
}

#[test]
fn another_library_reads_the_avro() {
    let (bytes, _) = written(
        &Output::new(Format::Avro),
        &column("a b", UInt64Array::from(vec![u64::MAX])),
    );
    let records: Vec<_> = apache_avro::Reader::new(&bytes[..])
        .unwrap()
        .map(Result::unwrap)
        .collect();
    let shown = format!("{records:?}");
    assert!(
        shown.contains("\"a_b\"") && shown.contains("18446744073709551615"),
        "{shown}"
    );
}

#[test]
fn compression_goes_by_the_name() {
    let batch = column("id", Int32Array::from_iter_values(0..20_000));
    for (name, compression) in [
        ("a.csv.gz", Compression::Gzip),
        ("a.JSONL.zst", Compression::Zstd),
        ("a.tsv.bz2", Compression::Bzip2),
    ] {
        let (bytes, _) = written(&Output::for_name(name).unwrap(), &batch);
        let loaded = load_file(auto(), "out", bytes).unwrap();
        assert_eq!(loaded.source.files()[0].compression(), compression);
        assert_eq!(loaded.rows, rows(&batch));
    }
    assert!(Output::for_name("2008.july").is_none());
}

#[test]
fn only_text_is_guarded_against_formulas() {
    let cells = ["=1+1", " +1", "-x", "@a", "\tb", "＝c", "a=b"];
    let guarding = Output::new(Format::Csv).guard_formulas(true);
    let (bytes, counts) = written(&guarding, &column("=x", StringArray::from(cells.to_vec())));
    assert_eq!(
        String::from_utf8(bytes).unwrap(),
        "\"'=x\"\n\"'=1+1\"\n\"' +1\"\n\"'-x\"\n\"'@a\"\n\"'\tb\"\n\"'＝c\"\na=b\n"
    );
    assert_eq!(counts.guarded_cells(), 7);
    assert_eq!(
        text(guarding, &column("x", Int8Array::from(vec![-1]))),
        "x\n-1\n"
    );
}

#[test]
fn controls_are_escaped_only_for_a_terminal() {
    let batch = column("\u{9b}", StringArray::from(vec!["\x1b\x7f\u{202e}\n"]));
    let shown = |format| text(Output::new(format).escape_controls(true), &batch);
    assert_eq!(shown(Format::Csv), "\\u{9b}\n\\u{1b}\\u{7f}\\u{202e}\\n\n");
    assert_eq!(
        shown(Format::Json),
        "{\"\\u009b\":\"\\u001b\\u007f\\u202e\\n\"}\n"
    );
    assert_eq!(
        text(Output::new(Format::Csv), &batch),
        "\u{9b}\n\"\x1b\x7f\u{202e}\n\"\n"
    );
}

#[test]
fn settings_that_cannot_work_are_refused() {
    let (csv, parquet) = (|| Output::new(Format::Csv), || Output::new(Format::Parquet));
    for output in [
        Output::new(Format::Orc),
        parquet().compression(Compression::Gzip),
        parquet().guard_formulas(true),
        parquet().escape_controls(true),
        csv().compression(Compression::Gzip).escape_controls(true),
        csv().separator(b'"'),
        csv().part_rows(0),
    ] {
        let error = output
            .stream(Vec::new(), column("x", vectors()).schema())
            .unwrap_err();
        assert_eq!(error.kind(), ErrorKind::InvalidSetting, "{output:?}");
    }
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn any_text_reads_back_with_null_apart_from_empty(
        width in 1..4_usize,
        cells in prop::collection::vec(prop::option::weighted(0.8, "c[012]|[a ,;|\t\"'\r\n#=\\\\é\u{feff}]{0,4}"), 3..40),
    ) {
        let column = |at: usize| {
            let values: StringArray = cells.chunks_exact(width).map(|row| row[at].clone()).collect();
            (format!("c{at}"), Arc::new(values) as ArrayRef)
        };
        let batch = RecordBatch::try_from_iter((0..width).map(column)).unwrap();
        for (format, settings) in [(Format::Csv, auto().header(true).keep_blank_rows(true)), (Format::Json, auto())] {
            let (folder, (bytes, counts)) = (Folder::new(), written(&Output::new(format), &batch));
            let source = settings.input(folder.write(&format!("out.{format}"), bytes)).open().unwrap();
            let mut read = Vec::new();
            for chunk in source.read() {
                let batch = chunk.unwrap().batch().clone();
                for row in 0..batch.num_rows() {
                    let cell = |values: &ArrayRef| values.is_valid(row).then(|| values.as_string::<i32>().value(row).to_owned());
                    read.extend(batch.columns().iter().map(cell));
                }
            }
            prop_assert_eq!(&read, &cells[..batch.num_rows() * width]);
            let blank = read.chunks(width).filter(|row| format == Format::Csv && row.iter().all(Option::is_none));
            prop_assert_eq!(counts.blank_rows(), blank.count() as u64);
        }
    }
}
