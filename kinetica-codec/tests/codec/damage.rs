//! Cut or garbled input is an error or a value, never a panic or a large allocation.

use arrow_array::{BinaryArray, RecordBatch, StringArray};
use arrow_ipc::CompressionType;
use kinetica_codec::{Conversion, Decoder};
use proptest::prelude::*;
use proptest::sample::Index;

use crate::random::{arrow_stream, samples};
use crate::support::{encode, one_column, seeded, table_of, text};

fn garbled(bytes: &[u8], edits: &[(Index, u8)]) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    for (index, byte) in edits {
        *index.get_mut(&mut bytes) = *byte;
    }
    bytes
}

fn damage() -> impl Strategy<Value = Vec<Vec<(Index, u8)>>> {
    let byte = prop_oneof![any::<u8>(), Just(0xff), Just(0x7f), 0..20_u8];
    prop::collection::vec(prop::collection::vec((any::<Index>(), byte), 1..4), 60)
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn a_cut_reply_is_an_error(sample in samples(), cut in any::<Index>()) {
        let (decoder, (schema, reply)) = (Decoder::new(&sample.table), sample.column_major());
        prop_assert!(decoder.columns(&schema, &reply[..cut.index(reply.len())]).is_err());
        for row in sample.rows() {
            prop_assert!(decoder.rows([&row[..cut.index(row.len())]]).is_err());
        }
        // An Arrow stream may end after any message, so a cut there shows as missing rows.
        let stream = arrow_stream(std::slice::from_ref(&sample.batch), None);
        if let Ok(batch) = decoder.arrow(&stream[..cut.index(stream.len())]) {
            prop_assert!(batch.num_rows() == 0 || batch == sample.batch);
        }
    }

    #[test]
    fn a_garbled_reply_never_panics_or_outgrows_its_bytes(
        sample in samples(),
        damage in damage(),
        compression in prop::sample::select(&[None, None, Some(CompressionType::LZ4_FRAME), Some(CompressionType::ZSTD)][..]),
    ) {
        let (decoder, (schema, reply)) = (Decoder::new(&sample.table), sample.column_major());
        let stream = arrow_stream(&[sample.batch], compression);
        for edits in damage {
            let reply = garbled(&reply, &edits);
            if let Ok(batch) = Decoder::for_columns(&schema, &reply).and_then(|decoder| decoder.columns(&schema, &reply)) {
                prop_assert!(batch.num_rows() <= reply.len());
            }
            let stream = garbled(&stream, &edits);
            for outcome in [Decoder::for_arrow(&stream).map(drop), decoder.arrow(&stream).map(drop)] {
                prop_assert!(!outcome.is_err_and(|error| error.to_string().contains("panicked")));
            }
            for column in decoder.arrow(&stream).iter().flat_map(RecordBatch::columns) {
                prop_assert!(column.to_data().validate_full().is_ok());
            }
        }
    }

    #[test]
    fn garbled_geometry_is_a_bad_row_or_a_geometry(damage in damage()) {
        let wkt = "GEOMETRYCOLLECTION(MULTIPOINT(1 2,3 4),MULTIPOLYGON(((0 0,1 0,1 1,0 0))),LINESTRING EMPTY,POINT EMPTY)";
        let (binary_table, text_table, conversion) = (table_of("wkb"), table_of("wkt"), Conversion::default());
        let encoded = encode(&one_column(text(wkt)), &binary_table, &conversion);
        let back = Decoder::new(&binary_table).rows(encoded.lanes[0].iter()).unwrap();
        let wkb = arrow_array::cast::as_generic_binary_array::<i32>(back.column(0)).value(0);
        for edits in damage {
            let as_text = String::from_utf8_lossy(&garbled(wkt.as_bytes(), &edits)).into_owned();
            let from_text = encode(&one_column(text(&as_text)), &binary_table, &conversion);
            let from_binary = encode(&one_column(BinaryArray::from_iter_values([garbled(wkb, &edits)])), &text_table, &conversion);
            for encoded in [from_text, from_binary] {
                prop_assert_eq!(encoded.bad_rows.len() + encoded.lanes[0].rows(), 1);
            }
        }
    }

    #[test]
    fn any_text_is_a_value_or_a_bad_row(value in "[0-9]{0,4}[-/.:, eTé+]?[0-9a-z]{0,3}[-/.:, é]?[0-9]{0,4}[ T]?[0-9:.+é-]{0,14}") {
        for ty in ["long", "double", "decimal", "date", "time", "timestamp", "uuid", "ipv4", "boolean"] {
            let encoded = encode(&one_column(text(&value)), &table_of(ty), &Conversion::default());
            prop_assert_eq!(encoded.bad_rows.len() + encoded.lanes[0].rows(), 1);
        }
    }
}

#[test]
fn a_huge_count_or_length_is_refused_without_allocating() {
    let schema = r#"{"fields":[{"name":"column_1","type":{"items":"string"}},
        {"name":"column_headers","type":{"items":"string"}},{"name":"column_datatypes","type":{"items":"string"}}]}"#;
    let huge = b"\xfe\xff\xff\xff\xff\xff\xff\xff\x7f";
    for reply in [
        huge.to_vec(),
        [b"\x02", &huge[..]].concat(),
        [b"\x00", &huge[..]].concat(),
    ] {
        assert!(
            Decoder::for_columns(schema, &reply)
                .unwrap_err()
                .to_string()
                .contains("ends too early")
        );
    }
    assert!(
        Decoder::for_arrow(b"\xff\xff\xff\xff\xff\xff\xff\x7f")
            .unwrap_err()
            .to_string()
            .contains("ends too early")
    );
}

#[test]
fn empty_points_inside_other_geometry_do_not_panic() {
    let nan_point = format!("0101000000{}", "000000000000f87f".repeat(2));
    let wkb = hex::decode(format!("010400000001000000{nan_point}")).unwrap();
    let outcomes = [
        encode(
            &one_column(BinaryArray::from_iter_values([wkb])),
            &table_of("wkt"),
            &Conversion::default(),
        ),
        encode(
            &one_column(text("MULTIPOINT (EMPTY, 1 2)")),
            &table_of("wkb"),
            &Conversion::default(),
        ),
    ];
    for encoded in outcomes {
        assert_eq!(encoded.bad_rows.len() + encoded.lanes[0].rows(), 1);
    }
}

#[test]
fn text_whose_offsets_or_bytes_are_wrong_is_refused() {
    let decoder = Decoder::new(&table_of("string"));
    let offsets = |offsets: [i32; 4]| offsets.map(i32::to_le_bytes).concat();
    let right = offsets([0, 2, 4, 6]);
    for (texts, from, to) in [
        (["ab", "cd", "ef"], &right, offsets([0, 4, 2, 6])),
        (["ab", "cd", "ef"], &right, offsets([0, 2, 4, 600])),
        (["ab", "cd", "ef"], &right, offsets([-1, 2, 4, 6])),
        (["ab", "é", "ef"], &right, offsets([0, 3, 4, 6])),
        (
            ["ab", "cd", "ef"],
            &b"abcdef".to_vec(),
            b"ab\xffdef".to_vec(),
        ),
    ] {
        let mut stream = arrow_stream(&[one_column(StringArray::from(texts.to_vec()))], None);
        assert_eq!(decoder.arrow(&stream).unwrap().num_rows(), 3);
        let at = stream.windows(from.len()).position(|bytes| bytes == from);
        stream[at.unwrap()..][..to.len()].copy_from_slice(&to);
        assert!(decoder.arrow(&stream).is_err(), "{to:?}");
    }
}
