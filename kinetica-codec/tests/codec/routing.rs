use arrow_array::{StringArray, record_batch};
use kinetica_codec::{Conversion, Keep, Routes};
use kinetica_schema::{Column, ColumnType, TableSchema};
use proptest::prelude::*;

use crate::support::{encoder, one_column, seeded};

fn library_hash(bytes: &[u8]) -> i64 {
    murmur3::murmur3_x64_128(&mut &bytes[..], 10).unwrap() as i64
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn each_row_goes_to_the_lane_that_the_library_hash_names(
        keys in prop::collection::vec(prop::option::of("[a-zé]{0,40}"), 1..50),
        slots in prop::sample::select(&[1_usize, 16, 1000, 16_384][..]),
    ) {
        let batch = one_column(StringArray::from(keys.clone()));
        let table = TableSchema::new([Column::new("c", ColumnType::String).shard_key()]).unwrap();
        let routes = Routes::by_slot((0..slots).map(|slot| (slot % 5) as u16)).unwrap();
        let encoded = encoder(&batch, &table, &Conversion::default()).encode(&[batch], &routes, Keep::All).unwrap();
        for (row, key) in keys.iter().enumerate() {
            let packed = key.as_ref().map_or(0, |key| library_hash(key.as_bytes())).to_le_bytes();
            let lane = library_hash(&packed).unsigned_abs() as usize % slots % 5;
            prop_assert!(encoded.rows_of(lane).any(|member| member == row));
        }
        prop_assert_eq!(encoded.lanes.iter().map(|lane| lane.rows()).sum::<usize>(), keys.len());
    }
}

#[test]
fn one_good_row_of_each_primary_key_is_kept() {
    let batch = record_batch!(
        ("k", Utf8, ["a", "b", "a", "a"]),
        ("v", Int32, [1, 2, 3, 999])
    )
    .unwrap();
    let table = TableSchema::new([
        Column::new("k", ColumnType::String).primary_key(),
        Column::new("v", ColumnType::Int8),
    ]);
    let encoder = encoder(&batch, &table.unwrap(), &Conversion::default());
    let cases: [(_, &[usize], &[_]); 3] = [
        (Keep::All, &[0, 1, 2], &[]),
        (Keep::First, &[0, 1], &[(2, 0)]),
        (Keep::Last, &[1, 2], &[(0, 2)]),
    ];
    for (keep, sent, duplicates) in cases {
        let encoded = encoder
            .encode(
                &[batch.slice(0, 2), batch.slice(2, 2)],
                &Routes::single(),
                keep,
            )
            .unwrap();
        assert_eq!(encoded.rows_of(0).collect::<Vec<_>>(), sent);
        assert_eq!(
            (
                &encoded.duplicates[..],
                encoded.lanes[0].rows(),
                encoded.bad_rows.len()
            ),
            (duplicates, sent.len(), 1)
        );
    }
}

#[test]
fn keys_that_the_server_makes_up_are_never_duplicates() {
    let batch = one_column(StringArray::from(vec!["", ""]));
    let table = TableSchema::new([Column::new("c", ColumnType::Uuid)
        .primary_key()
        .with_property("init_with_uuid")]);
    let encoded = encoder(&batch, &table.unwrap(), &Conversion::default()).encode(
        &[batch],
        &Routes::single(),
        Keep::Last,
    );
    assert_eq!(encoded.unwrap().lanes[0].rows(), 2);
}

#[test]
fn an_empty_shard_map_is_refused() {
    assert!(Routes::by_slot([]).is_err());
}
