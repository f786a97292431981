//! Creating the table, and pairing its columns with the input's.

use std::sync::Arc;

use arrow_array::{RecordBatch, RecordBatchOptions, record_batch};
use arrow_schema::Schema;
use kinetica_ingest::{ColumnType, Ingest, MatchBy, TableDesign};

use crate::support::*;

#[tokio::test]
async fn a_missing_table_is_created_with_its_schema_and_design() {
    let (_cluster, client) = start(strict()).await;
    let design = TableDesign::default()
        .primary_key(["id", "name"])
        .shard_key(["name"]);
    let ingest = Ingest::to_table("fresh.t").create(true).design(design);
    let report = ingest.load(&client, &[numbered(0..50)]).await.unwrap();

    assert_eq!(outcomes(&report), [50, 0, 0, 0, 0, 0]);
    assert_eq!(report.to_string(), "50 rows: 50 inserted");
    assert_eq!(report.warnings, [""; 0]);
    let table = columns(&client, "fresh.t").await;
    assert_eq!(
        (table.primary_key(), table.routing_key()),
        (vec![0, 1], vec![1])
    );
    assert_eq!(stored(&client, "fresh.t").await, named(0..50));
}

#[tokio::test]
async fn load_sizes_text_in_bytes_over_all_batches_and_open_leaves_it_unrestricted() {
    let (_cluster, client) = start(strict()).await;
    let batches = [batch([(1, "a")]), batch([(2, "äöü")])];
    keyless().load(&client, &batches).await.unwrap();
    let writer = Ingest::to_table("open")
        .create(true)
        .open(&client, schema());
    writer.await.unwrap().finish().await.unwrap();

    for (table, expected) in [("t", ColumnType::Char(8)), ("open", ColumnType::String)] {
        let name = &columns(&client, table).await.columns()[1].clone();
        assert_eq!((name.column_type(), name.is_nullable()), (expected, true));
    }
    assert_eq!(
        stored(&client, "t").await,
        [(1, "a".into()), (2, "äöü".into())]
    );
}

#[tokio::test]
async fn create_appends_to_a_table_that_exists() {
    let (_cluster, client) = start(strict()).await;
    keyless().load(&client, &[numbered(0..3)]).await.unwrap();
    keyed().load(&client, &[numbered(3..6)]).await.unwrap();
    assert_eq!(stored(&client, "t").await, named(0..6));
    assert!(columns(&client, "t").await.primary_key().is_empty());
}

#[tokio::test]
async fn by_name_order_is_free_extra_columns_are_named_and_missing_ones_are_null() {
    let (_cluster, client) = start(strict()).await;
    sql(&client, "CREATE TABLE t (name VARCHAR, id BIGINT)").await;
    let input = record_batch!(
        ("extra", Int32, [9]),
        ("id", Int32, [1]),
        ("Name", Utf8, ["x"])
    );
    let report = Ingest::to_table("t")
        .load(&client, &[input.unwrap()])
        .await
        .unwrap();

    assert_eq!(stored(&client, "t").await, [(1, "null".into())]);
    assert!(has_warning(&report, "\"extra\" is ignored"), "{report:?}");
    assert!(has_warning(&report, "differs in case"), "{report:?}");
}

#[tokio::test]
async fn by_position_names_do_not_count() {
    let (_cluster, client) = start(strict()).await;
    sql(&client, "CREATE TABLE t (id BIGINT, name VARCHAR)").await;
    let input = record_batch!(("name", Utf8, ["7"]), ("other", Int32, [8])).unwrap();
    let ingest = Ingest::to_table("t").match_by(MatchBy::Position);
    let report = ingest.load(&client, &[input]).await.unwrap();

    assert_eq!(stored(&client, "t").await, [(7, "8".into())]);
    assert!(
        has_warning(&report, "\"name\" goes to \"id\""),
        "{report:?}"
    );
}

#[tokio::test]
async fn no_rows_is_a_normal_load() {
    let (cluster, client) = start(strict()).await;
    let report = keyless().load(&client, &[numbered(0..0)]).await.unwrap();
    assert_eq!(outcomes(&report), [0; 6]);
    assert_eq!(
        (cluster.row_count("t"), cluster.calls(INSERT)),
        (Some(0), 0)
    );
}

#[tokio::test]
async fn no_columns_is_a_warning_and_nothing_else() {
    let (cluster, client) = start(strict()).await;
    let rows = RecordBatchOptions::new().with_row_count(Some(3));
    let empty =
        RecordBatch::try_new_with_options(Arc::new(Schema::empty()), vec![], &rows).unwrap();
    let mut writer = keyless().open(&client, empty.schema()).await.unwrap();
    writer.write(&empty).await.unwrap();
    writer.flush().await.unwrap();
    assert!(has_warning(&writer.finish().await.unwrap(), "no columns"));
    assert_eq!(cluster.table_names(), [""; 0]);
}

#[tokio::test]
async fn types_that_an_old_server_lacks_get_one_that_holds_the_values() {
    let input = [record_batch!(("flag", Boolean, [true, false])).unwrap()];
    for (version, expected) in [
        ("7.0.20.1", ColumnType::Int8),
        ("7.1.9.0", ColumnType::Boolean),
    ] {
        let (cluster, client) = start(strict().server_version(version)).await;
        keyless().load(&client, &input).await.unwrap();
        assert_eq!(
            columns(&client, "t").await.columns()[0].column_type(),
            expected
        );
        assert_eq!(cluster.row_count("t"), Some(2));
    }
}
