use arrow_array::{Int64Array, StringArray, record_batch};
use kinetica_codec::{Conversion, Decoder, Error, Keep, Routes};
use kinetica_schema::{Column, ColumnType, TableSchema};
use proptest::prelude::*;

use crate::random::samples;
use crate::support::{encode, encoder, one_column, seeded, table_of};

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn row_bytes_equal_the_avro_librarys_and_decode_to_the_input(sample in samples(), skip in 0..9_usize) {
        let skip = skip.min(sample.batch.num_rows());
        let batch = sample.batch.slice(skip, sample.batch.num_rows() - skip);
        let encoded = encode(&batch, &sample.table, &Conversion::default());
        prop_assert_eq!(&encoded.bad_rows, &[]);
        prop_assert_eq!(&encoded.adjustments, &[]);
        prop_assert_eq!(encoded.lanes[0].iter().collect::<Vec<_>>(), &sample.rows()[skip..]);
        prop_assert_eq!(Decoder::new(&sample.table).rows(encoded.lanes[0].iter()).unwrap(), batch);
    }
}

#[test]
fn integers_at_each_varint_boundary_come_back() {
    let table = table_of("long");
    for bits in 0..63 {
        for edge in [(1_i64 << bits) - 1, 1 << bits] {
            let batch = one_column(Int64Array::from(vec![edge, -edge - 1, 0, 1]));
            let back = Decoder::new(&table)
                .rows(encode(&batch, &table, &Conversion::default()).lanes[0].iter())
                .unwrap();
            assert_eq!(back.column(0), batch.column(0), "{edge}");
        }
    }
}

#[test]
fn a_huge_value_among_many_small_ones_comes_back() {
    let values = (0..9000).map(|row| {
        if row == 5000 {
            "x".repeat(303_065)
        } else {
            row.to_string()
        }
    });
    let (batch, table) = (
        one_column(StringArray::from_iter_values(values)),
        table_of("string"),
    );
    let back = Decoder::new(&table)
        .rows(encode(&batch, &table, &Conversion::default()).lanes[0].iter())
        .unwrap();
    assert_eq!(back.column(0), batch.column(0));
}

#[test]
fn bad_rows_are_numbered_across_blocks_and_batches() {
    let batch = one_column(Int64Array::from_iter_values(
        (0..9000).map(|row| if row % 8999 == 0 { 128 } else { 1 }),
    ));
    let encoder = encoder(&batch, &table_of("int8"), &Conversion::default());
    let encoded = encoder
        .encode(&[batch.clone(), batch], &Routes::single(), Keep::All)
        .unwrap();
    assert_eq!(
        encoded
            .bad_rows
            .iter()
            .map(|bad| bad.row)
            .collect::<Vec<_>>(),
        [0, 8999, 9000, 17_999]
    );
    assert_eq!(
        encoded.bad_rows[0].to_string(),
        r#"row 0, column "c": "128" is out of range (the column is int8)"#
    );
    assert_eq!(encoded.lanes[0].rows(), 17_996);
    assert_eq!(encoded.rows_of(0).nth(8998), Some(9001));
}

#[test]
fn a_null_for_a_not_null_column_is_a_bad_row_and_names_the_first_column() {
    let batch = record_batch!(
        ("a", Int32, [Some(1), None, Some(3)]),
        ("b", Utf8, ["x", "too long", "y"])
    )
    .unwrap();
    let table = TableSchema::new([
        Column::new("a", ColumnType::Int).not_null(),
        Column::new("b", ColumnType::Char(1)),
    ])
    .unwrap();
    let encoded = encode(&batch, &table, &Conversion::default());
    assert_eq!(encoded.bad_rows.len(), 1);
    assert_eq!(
        (
            encoded.bad_rows[0].row,
            &*encoded.bad_rows[0].column,
            &encoded.bad_rows[0].value
        ),
        (1, "a", &None)
    );
    assert_eq!(
        encoded.lanes[0].iter().collect::<Vec<_>>(),
        [b"\x02\x00\x02x", b"\x06\x00\x02y"]
    );
}

#[test]
fn unsupplied_columns_are_null_or_left_for_the_server_to_fill() {
    let table = TableSchema::new([
        Column::new("c", ColumnType::Long).not_null(),
        Column::new("note", ColumnType::Date),
        Column::new("id", ColumnType::Uuid)
            .not_null()
            .with_property("init_with_uuid"),
    ]);
    let encoded = encode(
        &one_column(Int64Array::from(vec![1])),
        &table.unwrap(),
        &Conversion::default(),
    );
    assert_eq!(encoded.lanes[0].iter().collect::<Vec<_>>(), [[2, 2, 0]]);
}

#[test]
fn a_batch_with_other_columns_is_refused() {
    let encoder = encoder(
        &one_column(Int64Array::from(vec![1])),
        &table_of("string"),
        &Conversion::default(),
    );
    let others = [
        record_batch!(("d", Int64, [1])),
        record_batch!(("c", Utf8, ["1"])),
        record_batch!(("c", Int64, [1]), ("d", Int64, [1])),
    ];
    for other in others {
        assert!(matches!(
            encoder.encode(&[other.unwrap()], &Routes::single(), Keep::All),
            Err(Error::Batch(_))
        ));
    }
}

#[test]
fn runs_are_even_and_cover_the_buffer() {
    let encoded = encode(
        &one_column(Int64Array::from_iter_values(0..10)),
        &table_of("long"),
        &Conversion::default(),
    );
    assert_eq!(encoded.lanes[0].runs(4), [(4, 12), (3, 9), (3, 9)]);
    assert_eq!(encoded.lanes[0].runs(10), [(10, 30)]);
}
