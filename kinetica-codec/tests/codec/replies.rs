use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Decimal128Type, Int32Type};
use arrow_array::{ArrayRef, Decimal128Array, DictionaryArray, RecordBatch, record_batch};
use arrow_ipc::CompressionType;
use arrow_schema::DataType;
use kinetica_codec::{Decoder, Error};
use proptest::prelude::*;

use crate::random::{arrow_stream, samples};
use crate::support::{one_column, seeded, table_of};

fn schema_of(items: &[&str]) -> String {
    let field = |name: String, items: &str| {
        format!(r#"{{"name":"{name}","type":{{"type":"array","items":{items}}}}}"#)
    };
    let columns = items
        .iter()
        .zip(1..)
        .map(|(items, number)| field(format!("column_{number}"), items));
    let lists =
        ["column_headers", "column_datatypes"].map(|name| field(name.into(), r#""string""#));
    format!(
        r#"{{"type":"record","name":"generic_response","fields":[{}]}}"#,
        columns.chain(lists).collect::<Vec<_>>().join(",")
    )
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn avro_and_arrow_replies_give_the_same_batch(
        sample in samples(),
        compression in prop::sample::select(&[None, Some(CompressionType::LZ4_FRAME), Some(CompressionType::ZSTD)][..]),
    ) {
        let (decoder, (schema, reply), rows) = (Decoder::new(&sample.table), sample.column_major(), sample.batch.num_rows());
        let stream = arrow_stream(&[sample.batch.slice(0, rows / 2), sample.batch.slice(rows / 2, rows - rows / 2)], compression);
        prop_assert_eq!(&decoder.columns(&schema, &reply).unwrap(), &sample.batch);
        prop_assert_eq!(&decoder.arrow(&stream).unwrap(), &sample.batch);

        let (from_avro, from_arrow) = (Decoder::for_columns(&schema, &reply).unwrap(), Decoder::for_arrow(&stream).unwrap());
        prop_assert_eq!(from_avro.schema(), from_arrow.schema());
        let described = from_avro.columns(&schema, &reply).unwrap();
        prop_assert_eq!(described.columns(), sample.batch.columns());
    }
}

#[test]
fn arrays_may_come_in_several_blocks_with_negative_counts() {
    let reply = b"\x02\x0e\x03\x04\x10\x12\x00\x02\x02c\x00\x02\x06int\x00";
    let batch = Decoder::new(&table_of("int"))
        .columns(&schema_of(&[r#""int""#]), reply)
        .unwrap();
    assert_eq!(
        batch.column(0).as_primitive::<Int32Type>().values(),
        &[7, 8, 9]
    );
}

#[test]
fn repeated_names_are_numbered_and_unknown_types_read_as_their_base() {
    let reply = b"\x00\x00\x00\x06\x02a\x02a\x06a_2\x00\x06\x06new\x10geometry\x0cstring\x00";
    let decoder = Decoder::for_columns(
        &schema_of(&[r#""int""#, r#""string""#, r#""string""#]),
        reply,
    )
    .unwrap();
    let fields: Vec<_> = decoder
        .schema()
        .fields()
        .iter()
        .map(|field| (field.name().clone(), field.data_type().clone()))
        .collect();
    assert_eq!(
        fields,
        [
            ("a".into(), DataType::Int32),
            ("a_3".into(), DataType::Binary),
            ("a_2".into(), DataType::Utf8)
        ]
    );
}

#[test]
fn a_statement_may_send_no_columns_at_all() {
    for decoder in [
        Decoder::for_columns("", b""),
        Decoder::for_columns(&schema_of(&[]), b"\x00\x00"),
        Decoder::for_arrow(b""),
    ] {
        assert_eq!(decoder.unwrap().schema().fields().len(), 0);
    }
}

#[test]
fn arrow_replies_in_other_layouts_are_brought_to_the_columns_type() {
    let dictionary: DictionaryArray<Int32Type> = ["a", "b", "a"].into_iter().collect();
    let batch = Decoder::new(&table_of("char1"))
        .arrow(&arrow_stream(&[one_column(dictionary)], None))
        .unwrap();
    assert_eq!(
        batch
            .column(0)
            .as_string::<i32>()
            .iter()
            .flatten()
            .collect::<String>(),
        "aba"
    );

    let overfull = Decimal128Array::from(vec![i128::from(i64::MAX)])
        .with_precision_and_scale(18, 4)
        .unwrap();
    let batch = Decoder::new(&table_of("decimal"))
        .arrow(&arrow_stream(&[one_column(overfull)], None))
        .unwrap();
    assert_eq!(
        batch
            .column(0)
            .as_primitive::<Decimal128Type>()
            .value_as_string(0),
        "922337203685477.5807"
    );
}

#[test]
fn a_reply_with_other_columns_is_an_error() {
    let narrower = RecordBatch::try_from_iter([(
        "c",
        Arc::new(arrow_array::Int32Array::from(vec![1])) as ArrayRef,
    )])
    .unwrap();
    let others = [record_batch!(("d", Int64, [1])).unwrap(), narrower];
    for other in others {
        assert!(matches!(
            Decoder::new(&table_of("long")).arrow(&arrow_stream(&[other], None)),
            Err(Error::ColumnsChanged(_))
        ));
    }
}

#[test]
fn a_value_that_its_type_does_not_allow_is_an_error_naming_the_column() {
    let cases: [(&str, &[u8]); 5] = [
        ("int8", b"\x00\x80\x02"),
        ("boolean", b"\x00\x04"),
        ("date", b"\x00\x02x"),
        ("vector(2)", b"\x00\x02x"),
        ("decimal(2,1)", b"\x00\x0410"),
    ];
    for (ty, row) in cases {
        let error = Decoder::new(&table_of(ty))
            .rows([row])
            .unwrap_err()
            .to_string();
        assert!(error.contains(r#"in column "c""#), "{error}");
    }
    assert!(
        Decoder::new(&table_of("int"))
            .rows([b"\x00\x02\x02"])
            .unwrap_err()
            .to_string()
            .contains("bytes after")
    );
}

#[test]
fn only_the_small_batches_of_an_arrow_reply_are_joined() {
    let decoder = Decoder::new(&table_of("long"));
    let numbers = |rows| one_column(arrow_array::Int64Array::from_iter_values(0..rows));
    for (sent, expected) in [
        ([2000, 0, 1500], &[2000, 1500][..]),
        ([3, 0, 4], &[7]),
        ([0, 0, 0], &[0]),
    ] {
        let stream = arrow_stream(&sent.map(numbers), None);
        let batches = decoder.arrow_batches(&stream).unwrap();
        let rows: Vec<_> = batches.iter().map(|batch| batch.num_rows()).collect();
        assert_eq!(rows, expected);
        let whole = arrow_select::concat::concat_batches(&decoder.schema(), &batches);
        assert_eq!(whole.unwrap(), decoder.arrow(&stream).unwrap());
    }
}
