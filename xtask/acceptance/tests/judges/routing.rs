//! Multi-head inserts by both sides. A worker refuses any row that the mock would place elsewhere, so
//! rows that all go in show that the vendor's hash, the mock's and ours agree.

use crate::samples::Sample;
use crate::setup::{Mode, OLDER, PLAIN, SNAPPY, Setup, Side};
use crate::table::{NULLABLE, PRIMARY_KEY, SHARD_KEY, Table};
use crate::vendor::Language;
use crate::{keys, ours};

for_both_clients!(
    each_type_as_the_shard_key,
    each_type_as_the_primary_key,
    composite_keys,
    a_table_without_a_key_goes_to_the_workers,
    a_replicated_table_goes_to_the_head,
);

async fn start(language: &Language, mode: Mode) -> (Setup, Vec<Sample>) {
    let mut keys = keys::all(language);
    keys.retain(|key| mode.has(key));
    (Setup::start(language, mode, 1000).await, keys)
}

/// The vendor's client creates the table, and each side fills it from empty. Keys that are too `few` to
/// reach every worker must only stay off the head.
async fn both_insert(setup: &mut Setup, table: &Table, few: bool) {
    setup.vendor.create(table).await.unwrap();
    for side in [Side::Theirs, Side::Ours] {
        if few {
            assert_eq!(setup.write(side, table).await[0], 0, "{}", table.name);
        } else {
            setup.write_multi_head(side, table).await;
        }
        // Routing by the wrong value would pass if that value were also the one stored.
        match side {
            Side::Theirs => ours::assert_reads(&setup.client, table, "theirs").await,
            Side::Ours => {
                table.assert_rows(setup.vendor.read_records(table).await.unwrap(), &table.name);
            }
        }
        let name = table.name.parse().unwrap();
        setup.client.truncate_table(&name).await.unwrap();
    }
}

async fn each_type_as_the_shard_key(language: Language) {
    for mode in [PLAIN, OLDER] {
        let (mut setup, keys) = start(&language, mode).await;
        for key in &keys {
            // The last row's key is null.
            let table = Table::new(&format!("by_{}", key.ty), key.cells.len() + 1, &[]);
            let table = table.with(key, &[SHARD_KEY, NULLABLE]);
            both_insert(&mut setup, &table, key.ty == "boolean").await;
        }
    }
}

async fn each_type_as_the_primary_key(language: Language) {
    let (mut setup, keys) = start(&language, SNAPPY).await;
    for key in keys {
        // -0.0 and 0.0 would be one key.
        let key = key.filter(|cell| *cell != (-0.0).into());
        let table = Table::new(&format!("by_{}", key.ty), key.cells.len(), &[]);
        let table = table.with(&key, &[PRIMARY_KEY]);
        both_insert(&mut setup, &table, key.ty == "boolean").await;
    }
}

async fn composite_keys(language: Language) {
    const ROWS: usize = 40;
    for mode in [SNAPPY, OLDER] {
        let (mut setup, keys) = start(&language, mode).await;
        let key = |ty: &str| keys.iter().find(|key| key.ty == ty).unwrap();
        let with_every_key = |table, properties: &[&'static str]| {
            let add = |table: Table, key| table.with(key, properties);
            keys.iter().fold(table, add)
        };
        let tables = [
            with_every_key(Table::new("shard_key", ROWS, &[]), &[SHARD_KEY]),
            with_every_key(Table::new("with_nulls", ROWS, &[]), &[SHARD_KEY, NULLABLE]),
            with_every_key(
                Table::new("primary_key", ROWS, &[PRIMARY_KEY]),
                &[PRIMARY_KEY],
            ),
            Table::new("columns_apart", ROWS, &[SHARD_KEY])
                .with(key("string"), &[NULLABLE])
                .with(key("boolean"), &[SHARD_KEY]),
            Table::new("part_of_the_primary_key", ROWS, &[PRIMARY_KEY])
                .with(key("date"), &[PRIMARY_KEY, SHARD_KEY])
                .with(key("uuid"), &[PRIMARY_KEY])
                .with(key("char4"), &[PRIMARY_KEY, SHARD_KEY]),
        ];
        for table in &tables {
            both_insert(&mut setup, table, false).await;
        }
    }
}

async fn a_table_without_a_key_goes_to_the_workers(language: Language) {
    let mut setup = Setup::start(&language, PLAIN, 1000).await;
    // Which worker gets a row is left to chance.
    both_insert(&mut setup, &Table::new("keyless", 60, &[]), true).await;
}

async fn a_replicated_table_goes_to_the_head(language: Language) {
    let mut setup = Setup::start(&language, PLAIN, 1000).await;
    let mut table = Table::new("replicated", 40, &[]);
    table.replicated = true;
    setup.vendor.create(&table).await.unwrap();
    for side in [Side::Theirs, Side::Ours] {
        assert_eq!(setup.write(side, &table).await, [40, 0, 0, 0], "{side:?}");
    }
}
