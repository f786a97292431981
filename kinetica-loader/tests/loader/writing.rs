//! What the keys do to a write whose rows the caller sends.

use std::sync::Arc;

use arrow_array::builder::{MapBuilder, StringBuilder};
use arrow_array::{ArrayRef, RecordBatch, record_batch};
use kinetica_loader::{Options, Purpose, Settings};

use crate::support::{Server, assert_mentions, checked, settings};

async fn write(options: &Options, batch: RecordBatch) -> kinetica_ingest::Report {
    let table = options.table().unwrap().unwrap();
    let ingest = options.ingest(&table, &batch.schema()).unwrap();
    let client = options.connect().await.unwrap();
    ingest.load(&client, &[batch]).await.unwrap()
}

#[tokio::test]
async fn design_mode_and_conversion_all_apply_with_keys_in_lower_case() {
    let server = Server::with(&[]).await;
    let options = server.options(
        Purpose::Write,
        &[
            ("database", "s"),
            ("table.create", "true"),
            ("tablekey.primary", "id"),
            ("table.update_on_existing_pk", "true"),
            ("table.unrestricted_text", "*"),
            ("table.column_type.born", "DATE"),
            ("table.column_type.seen", "DATETIME"),
            ("source.date_order.born", "day-first"),
            ("ingester.use_timezone", "GMT-05"),
        ],
    );
    for name in ["old", "new"] {
        let batch = record_batch!(
            ("Id", Int32, [1]),
            ("Name", Utf8, [name]),
            ("Born", Utf8, ["01/02/2024"]),
            ("Seen", Utf8, ["2024-01-01T12:00:00Z"])
        );
        write(&options, batch.unwrap()).await;
    }
    assert_eq!(
        server.columns("s.t").await,
        ["Id int", "Name string", "Born date", "Seen datetime"]
    );
    assert_eq!(
        server.rows("SELECT * FROM s.t").await,
        ["1,new,2024-02-01,2024-01-01T07:00:00"]
    );
}

#[tokio::test]
async fn a_job_overrides_a_default_for_the_same_column_in_any_case() {
    let server = Server::with(&[]).await;
    let mut settings = server.settings(&[
        ("table.create", "true"),
        ("table.column_type.fare", "DOUBLE"),
        ("table.column_type.tip", "DOUBLE"),
        ("table.primary_key", "id"),
    ]);
    for (key, value) in [
        ("table.column_type.Fare", "BIGINT"),
        ("table.column_type.tip", "BIGINT"),
        ("table.primary_key", "tip"),
    ] {
        settings.set_default(key, value, "a test");
    }
    let batch = record_batch!(
        ("id", Int32, [1]),
        ("Fare", Int32, [2]),
        ("tip", Int32, [3])
    )
    .unwrap();
    write(&checked(&settings, &[Purpose::Write]).0.unwrap(), batch).await;
    assert_eq!(
        server.columns("t").await,
        ["id int", "Fare double", "tip double"]
    );
    let table = server
        .client
        .describe_table(&"t".parse().unwrap())
        .await
        .unwrap();
    assert_eq!(table.schema().primary_key(), [0]);
}

#[tokio::test]
async fn a_key_may_name_a_column_that_flattening_a_map_will_make() {
    let mut map = MapBuilder::new(None, StringBuilder::new(), StringBuilder::new());
    map.keys().append_value("born");
    map.values().append_value("01/02/2024");
    map.append(true).unwrap();
    let batch = RecordBatch::try_from_iter([("m", Arc::new(map.finish()) as ArrayRef)]).unwrap();
    let server = Server::with(&["CREATE TABLE t (m_born DATE)"]).await;
    let flatten = ("ingester.flatten_source_schema", "true");
    let options = server.options(
        Purpose::Write,
        &[flatten, ("source.date_order.m_born", "day-first")],
    );
    write(&options, batch.clone()).await;
    assert_eq!(server.rows("SELECT * FROM t").await, ["2024-02-01"]);

    assert!(
        server
            .options(Purpose::Write, &[])
            .flattener(&batch.schema())
            .is_none()
    );
    let flat = record_batch!(("a", Int32, [1])).unwrap();
    let error = options
        .ingest(&"t".parse().unwrap(), &flat.schema())
        .unwrap_err();
    assert_mentions(error, &["source.date_order.m_born", "no such column"]);
}

#[test]
fn a_write_is_refused_where_only_an_analysis_is_wanted_unless_spark_sees_to_that() {
    let schema = record_batch!(("a", Int32, [1])).unwrap().schema();
    let ingest = |purposes| {
        let options = checked(&settings(&[("ingester.dry_run", "true")]), purposes)
            .0
            .unwrap();
        assert!(options.analyze_only());
        options.ingest(&"t".parse().unwrap(), &schema)
    };
    assert_mentions(
        ingest(&[Purpose::Write]).unwrap_err(),
        &["ingester.dry_run", "is refused"],
    );
    assert!(ingest(&[Purpose::Write, Purpose::Spark]).is_ok());
}

#[test]
fn bad_rows_are_skipped_on_purpose_only_if_a_key_says_so() {
    let skips = |settings: Settings| {
        checked(&settings, &[Purpose::Write])
            .0
            .unwrap()
            .skips_bad_rows()
    };
    assert!(!skips(settings(&[])));
    assert!(!skips(settings(&[
        ("ingester.fail_on_errors", "true"),
        ("maxErrors", "5")
    ])));
    assert!(skips(settings(&[("ingester.fail_on_errors", "false")])));
    assert!(skips(settings(&[("maxErrors", "5")])));
}
