//! `INSERT INTO`, `INSERT OVERWRITE` and `REPLACE INTO`.

use std::sync::Arc;

use datafusion::arrow::array::{Int32Array, RecordBatch};
use datafusion::arrow::datatypes::{DataType, Field, Schema, SchemaRef};
use datafusion::catalog::streaming::StreamingTable;
use datafusion::common::exec_err;
use datafusion::dataframe::DataFrameWriteOptions;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::streaming::PartitionStream;
use datafusion::prelude::SessionContext;
use futures::{StreamExt, stream};
use kinetica_datafusion::sql;
use mock_kinetica::{Cluster, FaultPlan, Permission, User};
use tokio::sync::Notify;

use crate::desk::{Desk, refused, rows};

const KEYED: [&str; 2] = [
    "CREATE TABLE t (id INT NOT NULL, Name VARCHAR(4), PRIMARY KEY (id))",
    "INSERT INTO t VALUES (1, 'old')",
];

#[tokio::test]
async fn values_of_each_type_arrive_as_written() {
    let desk = Desk::new().await;
    desk.server(&["CREATE TABLE t (b BOOLEAN, n BIGINT, x DOUBLE, d DECIMAL(20,2), s VARCHAR(8), day DATE, at DATETIME, tm TIME, ip IPV4, g WKT)"]).await;
    let session = desk.session(&[]).await;
    let insert = "INSERT INTO t VALUES \
        (true, 9007199254740993, 0.1, '123456789012345678.90', 'o''k', '1000-01-01', '2900-12-31 23:59:59.999', '01:02:03', '10.0.0.1', 'POINT(1 2)'), \
        (NULL, 2.0, -3, 1.1, '', DATE '2024-02-29', NULL, NULL, NULL, NULL)";
    assert_eq!(rows(&session, insert).await, ["2"]);
    let point = "0101000000000000000000f03f0000000000000040";
    let expected = [
        "NULL|2|-3.0|1.10||2024-02-29|NULL|NULL|NULL|NULL".to_owned(),
        format!(
            "true|9007199254740993|0.1|123456789012345678.90|o'k|1000-01-01|2900-12-31T23:59:59.999|01:02:03|10.0.0.1|{point}"
        ),
    ];
    assert_eq!(desk.stored("t").await, expected);

    desk.server(&["CREATE TABLE copy AS SELECT * FROM t WHERE n < 0"])
        .await;
    assert_eq!(
        rows(&session, "INSERT INTO copy SELECT * FROM t").await,
        ["2"]
    );
    assert_eq!(desk.stored("copy").await, expected);
    assert_eq!(desk.warnings(), "");
}

#[tokio::test]
async fn a_uuid_is_written_as_its_bytes() {
    const HEX: &str = "123e4567e89b12d3a456426614174000";
    const TEXT: &str = "'123e4567-e89b-12d3-a456-426614174000'";
    let desk = Desk::new().await;
    desk.server(&["CREATE TABLE t (id INT, u UUID)"]).await;
    let session = desk.session(&[]).await;
    for source in [
        format!("VALUES (1, X'{HEX}'), (2, NULL)"),
        format!("SELECT 3, decode(replace({TEXT}, '-', ''), 'hex')"),
    ] {
        rows(&session, &format!("INSERT INTO t {source}")).await;
    }
    refused(
        &session,
        "INSERT INTO t VALUES (4, X'12')",
        "not 16 bytes long",
    )
    .await;
    refused(
        &session,
        &format!("INSERT INTO t VALUES (5, {TEXT})"),
        "Utf8",
    )
    .await;

    let stored = [format!("1|{HEX}"), "2|NULL".into(), format!("3|{HEX}")];
    assert_eq!(desk.stored("t").await, stored);
    let found = format!("SELECT id FROM t WHERE u = X'{HEX}' ORDER BY id");
    assert_eq!(rows(&session, &found).await, ["1", "3"]);
}

#[tokio::test]
async fn a_column_that_is_not_named_gets_its_default() {
    let desk = Desk::new().await;
    desk.server(&[
        "CREATE TABLE t (id INT, kind VARCHAR(8) DEFAULT 'it''s, ok' NOT NULL, Note VARCHAR(8), n INT DEFAULT -5)",
    ])
    .await;
    let session = desk.session(&[]).await;
    rows(&session, "INSERT INTO t (note, id) VALUES ('a', 1)").await;
    rows(&session, "INSERT INTO t (id) SELECT 2").await;
    rows(&session, "INSERT INTO t (id, n) VALUES (3, NULL)").await;
    assert_eq!(
        desk.stored("t").await,
        [
            "1|it's, ok|a|-5",
            "2|it's, ok|NULL|-5",
            "3|it's, ok|NULL|NULL"
        ]
    );
}

#[tokio::test]
async fn a_bad_row_fails_the_statement_and_stores_nothing() {
    let desk = Desk::new().await;
    desk.server(&KEYED).await;
    let session = desk.session(&[]).await;
    for (source, words) in [
        (
            "VALUES (2, 'ok'), (3, 'too long')",
            "row 1, column \"Name\"",
        ),
        ("VALUES (2, 'ok'), (3.9, 'x')", "3.9"),
        ("SELECT 2.5, 'x'", "2.5"),
        ("VALUES (2, 'ok'), (4294967298, 'x')", "4294967298"),
        ("VALUES (2, 'ok'), (NULL, 'x')", "column \"id\""),
        ("VALUES (2, 'ok'), (1, 'new')", "primary key"),
    ] {
        for verb in ["INSERT INTO", "INSERT OVERWRITE"] {
            if (verb, words) != ("INSERT OVERWRITE", "primary key") {
                let message = refused(&session, &format!("{verb} t {source}"), words).await;
                assert!(message.contains("0 inserted"), "{message}");
            }
        }
    }
    assert_eq!(desk.stored("t").await, ["1|old"]);
    assert_eq!(desk.cluster.table_names(), ["ki_home.t"]);

    let on_purpose = "INSERT INTO t SELECT CAST(2.5 AS INT), 'cut'";
    assert_eq!(rows(&session, on_purpose).await, ["1"]);
}

#[tokio::test]
async fn rows_that_are_left_out_or_changed_are_reported() {
    let desk = Desk::new().await;
    desk.server(&KEYED).await;
    let insert = "INSERT INTO t VALUES (2, 'ok'), (3, 'too long'), (1, 'new')";
    let session = desk.session(&[("maxErrors", "2")]).await;
    refused(&session, insert, "0 inserted").await;

    let session = desk.session(&[("ingester.fail_on_errors", "false")]).await;
    assert_eq!(rows(&session, insert).await, ["1"]);
    let warnings = desk.warnings();
    assert!(warnings.contains("row 1, column \"Name\""), "{warnings}");
    assert!(
        warnings.contains("3 rows: 1 inserted, 2 rejected"),
        "{warnings}"
    );

    let session = desk.session(&[("table.truncate_to_size", "true")]).await;
    rows(&session, "INSERT INTO t VALUES (3, 'too long')").await;
    assert!(desk.warnings().contains("column \"Name\": 1 value(s)"));
    assert_eq!(desk.stored("t").await, ["1|old", "2|ok", "3|too "]);
}

#[tokio::test]
async fn the_statement_alone_decides_what_becomes_of_stored_rows() {
    let desk = Desk::new().await;
    desk.server(&KEYED).await;
    let destructive = [("table.truncate", "true"), ("table.save_mode", "overwrite")];
    let session = desk.session(&destructive).await;
    assert_eq!(
        rows(&session, "INSERT INTO t VALUES (2, 'two')").await,
        ["1"]
    );
    let replace = "REPLACE INTO t VALUES (2, 'new'), (3, 'c')";
    assert_eq!(rows(&session, replace).await, ["2"]);
    assert_eq!(desk.stored("t").await, ["1|old", "2|new", "3|c"]);

    let overwrite = "INSERT OVERWRITE t SELECT id * 10, name FROM t WHERE id > 1";
    assert_eq!(rows(&session, overwrite).await, ["2"]);
    assert_eq!(desk.stored("t").await, ["20|new", "30|c"]);
    refused(&session, "INSERT INTO t VALUES (20, 'x')", "primary key").await;
    refused(&session, "INSERT INTO t VALUES (4, 'too long')", "Name").await;

    let direct = desk.session(&[("ingester.staged", "false")]).await;
    refused(&direct, overwrite, "ingester.staged").await;
    let nothing = "INSERT OVERWRITE t SELECT * FROM t WHERE false";
    assert_eq!(rows(&session, nothing).await, ["0"]);
    assert_eq!(desk.cluster.row_count("t"), Some(0));
    assert_eq!(desk.cluster.table_names(), ["ki_home.t"]);
}

#[tokio::test]
async fn a_table_can_be_read_in_many_pages_while_it_is_written() {
    let desk = Desk::with(Cluster::builder().max_page_rows(50), &[]).await;
    desk.server(&["CREATE TABLE t (n BIGINT)"]).await;
    let session = desk.session(&[("ingester.batch_size", "40")]).await;
    rows(&session, "INSERT INTO t SELECT * FROM range(500)").await;
    let double = "INSERT INTO t SELECT n + 500 FROM t";
    assert_eq!(rows(&session, double).await, ["500"]);
    let check = "SELECT count(*), count(DISTINCT n), max(n) FROM t";
    assert_eq!(rows(&session, check).await, ["1000|1000|999"]);
}

#[tokio::test]
async fn a_lost_reply_doubles_no_row() {
    let desk = Desk::new().await;
    desk.server(&["CREATE TABLE t (n INT)"]).await;
    let plan: FaultPlan = "drop:after endpoint=/insert/records".parse().unwrap();
    desk.cluster.set_faults(plan).unwrap();
    let session = desk.session(&[]).await;
    assert_eq!(rows(&session, "INSERT INTO t VALUES (7), (7)").await, ["2"]);
    assert_eq!(desk.cluster.fired_faults().len(), 1);
    assert_eq!(desk.stored("t").await, ["7", "7"]);
}

/// Three rows, and then a failure or a wait without end.
#[derive(Debug)]
struct Input {
    schema: SchemaRef,
    /// Told when the rows have been taken; without it the input fails.
    stalled: Option<Arc<Notify>>,
}

impl PartitionStream for Input {
    fn schema(&self) -> &SchemaRef {
        &self.schema
    }

    fn execute(&self, _: Arc<TaskContext>) -> SendableRecordBatchStream {
        let numbers = Arc::new(Int32Array::from(vec![1, 2, 3]));
        let batch = RecordBatch::try_new(self.schema.clone(), vec![numbers]).unwrap();
        let stalled = self.stalled.clone();
        let end = stream::once(async move {
            let Some(stalled) = stalled else {
                return exec_err!("the input broke");
            };
            stalled.notify_one();
            std::future::pending().await
        });
        let batches = stream::iter([Ok(batch)]).chain(end);
        Box::pin(RecordBatchStreamAdapter::new(self.schema.clone(), batches))
    }
}

fn register_input(session: &SessionContext, stalled: Option<Arc<Notify>>) {
    let schema = Arc::new(Schema::new(vec![Field::new("n", DataType::Int32, false)]));
    let input = Arc::new(Input {
        schema: schema.clone(),
        stalled,
    });
    let table = StreamingTable::try_new(schema, vec![input]).unwrap();
    session.register_table("input", Arc::new(table)).unwrap();
}

#[tokio::test]
async fn a_failing_input_is_accounted_for() {
    let desk = Desk::new().await;
    desk.server(&["CREATE TABLE t (n INT)", "INSERT INTO t VALUES (0)"])
        .await;
    let session = desk.session(&[]).await;
    register_input(&session, None);
    for verb in ["INSERT INTO", "INSERT OVERWRITE"] {
        let insert = format!("{verb} t SELECT * FROM input");
        let message = refused(&session, &insert, "the input broke").await;
        assert!(
            message.contains("3 rows: 0 inserted, 3 unsent"),
            "{message}"
        );
    }
    assert_eq!(desk.stored("t").await, ["0"]);
    assert_eq!(desk.cluster.table_names(), ["ki_home.t"]);

    let direct = desk.session(&[("ingester.staged", "false")]).await;
    register_input(&direct, None);
    let message = refused(&direct, "INSERT INTO t SELECT * FROM input", "broke").await;
    let stored = desk.cluster.row_count("t").unwrap() - 1;
    assert!(
        message.contains(&format!("3 rows: {stored} inserted")),
        "{message}"
    );
}

#[tokio::test]
async fn a_dropped_statement_drops_its_stage() {
    let desk = Desk::new().await;
    desk.server(&["CREATE TABLE t (n INT)"]).await;
    let (session, stalled) = (desk.session(&[]).await, Arc::new(Notify::new()));
    register_input(&session, Some(stalled.clone()));
    let insert = sql(&session, "INSERT INTO t SELECT * FROM input")
        .await
        .unwrap();
    tokio::select! {
        outcome = insert.collect() => panic!("it ended: {outcome:?}"),
        () = stalled.notified() => assert!(desk.cluster.table_names().len() > 1),
    }
    kinetica_datafusion::cleaned_up().await;
    assert_eq!(desk.cluster.table_names(), ["ki_home.t"]);
    assert_eq!(desk.cluster.row_count("t"), Some(0));
    assert!(desk.warnings().contains("cancelled (3 rows: 0 inserted"));
}

#[tokio::test]
async fn a_user_who_may_only_insert_writes_directly() {
    let clerk = User::new("clerk", "pw").restricted();
    let users = Cluster::builder()
        .user(User::new("admin", "pw"))
        .user(clerk.grant("ki_home.t", Permission::Insert));
    let desk = Desk::with(users, &[("user", "admin"), ("password", "pw")]).await;
    desk.server(&["CREATE TABLE t (n INT)"]).await;
    let session = desk.session(&[("user", "clerk")]).await;
    assert_eq!(rows(&session, "INSERT INTO t VALUES (1)").await, ["1"]);
    assert!(desk.warnings().contains("no stage can be made"));
    refused(&session, "INSERT OVERWRITE t VALUES (2)", "cannot write").await;

    let insists = [("user", "clerk"), ("ingester.staged", "true")];
    let session = desk.session(&insists).await;
    refused(&session, "INSERT INTO t VALUES (3)", "cannot write").await;
    assert_eq!(desk.stored("t").await, ["1"]);
}

#[tokio::test]
async fn a_data_frame_is_written_by_name_and_explain_writes_nothing() {
    let desk = Desk::new().await;
    desk.server(&KEYED).await;
    let session = desk.session(&[]).await;
    let plan = rows(&session, "EXPLAIN INSERT INTO t VALUES (5, 'x')").await;
    assert!(plan.concat().contains("\"t\", staged"), "{plan:?}");

    let write = async |query: &str| {
        let frame = sql(&session, query).await.unwrap();
        frame.write_table("t", DataFrameWriteOptions::new()).await
    };
    write("SELECT 'b' AS \"Name\", 2 AS id").await.unwrap();
    let error = write("SELECT 3 AS id, 'c' AS other").await.unwrap_err();
    assert!(error.to_string().contains("no column \"other\""), "{error}");
    assert_eq!(desk.stored("t").await, ["1|old", "2|b"]);
}
