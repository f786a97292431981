//! Faults that give one error before any row is sent.

use std::sync::Arc;

use arrow_array::{ArrayRef, DurationSecondArray, RecordBatch, record_batch};
use kinetica_ingest::{Client, ErrorKind, Ingest, MatchBy, OnExistingKey, TableDesign, client};
use mock_kinetica::{Permission, User};

use crate::support::*;

#[tokio::test]
async fn a_server_that_cannot_be_reached() {
    let (cluster, client) = start(strict()).await;
    let url = cluster.url();
    cluster.stop_worker(1).await;
    let refused = Client::builder(&cluster.worker_urls()[0])
        .retry_count(0)
        .connect()
        .await
        .unwrap_err();
    assert_eq!(refused.kind(), client::ErrorKind::Unreachable);

    drop(cluster);
    let error = failure(
        keyed().open(&client, schema()).await,
        ErrorKind::Request,
        &["table \"t\"", &url],
    );
    assert!(error.report().is_none() && !error.client_error().unwrap().may_have_applied());
}

#[tokio::test]
async fn a_wrong_password() {
    let cluster = strict()
        .user(User::new("ann", "right"))
        .start()
        .await
        .unwrap();
    let login = |password| {
        Client::builder(cluster.url())
            .basic_auth("ann", password)
            .connect()
    };
    let error = login("hunter2").await.unwrap_err();
    assert_eq!(error.kind(), client::ErrorKind::Authentication);
    assert!(!format!("{error:?}").contains("hunter2"));
    assert_eq!(cluster.calls(INSERT), 0);

    keyed()
        .load(&login("right").await.unwrap(), &[numbered(0..30)])
        .await
        .unwrap();
    assert_eq!(
        (cluster.rows_received()[0], cluster.row_count("t")),
        (0, Some(30))
    );
}

#[tokio::test]
async fn a_missing_permission() {
    let reader = User::new("reader", "pw")
        .restricted()
        .grant("t", Permission::Read);
    let adder = User::new("adder", "pw")
        .restricted()
        .grant("t", Permission::Insert);
    let cluster = strict()
        .user(User::new("admin", "pw"))
        .user(reader)
        .user(adder)
        .start()
        .await
        .unwrap();
    let login = async |user| {
        Client::builder(cluster.url())
            .basic_auth(user, "pw")
            .connect()
            .await
            .unwrap()
    };
    keyed()
        .load(&login("admin").await, &[numbered(9..10)])
        .await
        .unwrap();

    let cases = [
        ("reader", keyed(), "insert permission"),
        (
            "adder",
            keyed().on_existing_key(OnExistingKey::Update),
            "update permission",
        ),
        ("adder", Ingest::to_table("other").create(true), "\"other\""),
    ];
    for (user, ingest, phrase) in cases {
        let written = ingest.load(&login(user).await, &[numbered(0..3)]).await;
        failure(written, ErrorKind::PermissionDenied, &[phrase]);
    }
    assert_eq!(cluster.calls(INSERT), 1);
    assert_eq!(
        keyed()
            .load(&login("adder").await, &[numbered(0..3)])
            .await
            .unwrap()
            .inserted,
        3
    );
}

#[tokio::test]
async fn names_settings_and_columns_that_do_not_fit() {
    use ErrorKind::{InvalidInput, Schema, TableNotFound};
    let (cluster, client) = start(strict()).await;
    sql(
        &client,
        "CREATE TABLE old (id BIGINT NOT NULL, name VARCHAR, day DATE)",
    )
    .await;
    let view = client::api::Filter {
        table_name: "old".into(),
        view_name: "seen".into(),
        expression: "id > 0".into(),
        ..Default::default()
    };
    client.call(&view).await.unwrap();
    let tables = cluster.table_names();

    let (to, rows) = (Ingest::to_table, || numbered(0..3));
    let waits = Arc::new(DurationSecondArray::from(vec![1])) as ArrayRef;
    let waits = RecordBatch::try_from_iter([("id", waits)]).unwrap();
    let names = record_batch!(("name", Utf8, ["a"])).unwrap();
    let flags = record_batch!(("id", Int64, [1]), ("day", Boolean, [true])).unwrap();
    let strangers = record_batch!(("ID", Int64, [1])).unwrap();
    let unknown_key = TableDesign::default().primary_key(["nope"]);
    let cases: [(Ingest, RecordBatch, ErrorKind, &[&str]); 15] = [
        (
            to("missing"),
            rows(),
            TableNotFound,
            &["\"missing\"", "does not exist"],
        ),
        (to("").create(true), rows(), InvalidInput, &["empty"]),
        (
            to("a.b.c").create(true),
            rows(),
            InvalidInput,
            &["more than one dot"],
        ),
        (to("seen"), rows(), InvalidInput, &["view"]),
        (to("old"), names, Schema, &["NOT NULL", "\"id\""]),
        (to("old"), flags, Schema, &["\"day\"", "Boolean", "date"]),
        (to("old"), strangers, Schema, &["no column name is shared"]),
        (to("old"), waits.clone(), Schema, &["\"id\"", "Duration"]),
        (
            to("old").match_by(MatchBy::Position),
            rows(),
            Schema,
            &["input has 2", "table 3"],
        ),
        (keyless(), waits, Schema, &["\"id\"", "Duration"]),
        (keyless().design(unknown_key), rows(), Schema, &["\"nope\""]),
        (keyless().threads(0), rows(), InvalidInput, &["threads"]),
        (
            keyless().request_bytes(0),
            rows(),
            InvalidInput,
            &["request_bytes"],
        ),
        (
            keyless().max_request_rows(0),
            rows(),
            InvalidInput,
            &["max_request_rows"],
        ),
        (
            keyless().max_bytes_in_flight(0),
            rows(),
            InvalidInput,
            &["max_bytes_in_flight"],
        ),
    ];
    for (ingest, input, kind, phrases) in cases {
        let error = failure(ingest.load(&client, &[input]).await, kind, phrases);
        assert!(
            error.to_string().starts_with("cannot write to table"),
            "{error}"
        );
        assert_eq!(
            (cluster.calls(INSERT), &cluster.table_names()),
            (0, &tables),
            "{error}"
        );
    }
}

#[tokio::test]
async fn a_batch_with_other_columns_is_refused_and_the_writer_goes_on() {
    let (cluster, client) = start(strict()).await;
    let swapped = numbered(0..1).project(&[1, 0]).unwrap();
    let loaded = keyed()
        .load(&client, &[numbered(0..2), swapped.clone()])
        .await;
    failure(loaded, ErrorKind::Schema, &["\"name\""]);
    assert_eq!(cluster.calls(INSERT), 0);

    let mut writer = keyed().open(&client, schema()).await.unwrap();
    failure(
        writer.write(&swapped).await,
        ErrorKind::Schema,
        &["\"name\"", "\"id\""],
    );
    writer.write(&numbered(0..2)).await.unwrap();
    assert_eq!(
        outcomes(&writer.finish().await.unwrap()),
        [2, 0, 0, 0, 0, 0]
    );
}
