//! Rows with a value that does not fit.

use std::sync::{Arc, Mutex};

use arrow_array::{RecordBatch, record_batch};
use kinetica_ingest::{Adjustment, Client, Conversion, ErrorKind, Ingest};
use mock_kinetica::Cluster;

use crate::support::*;

/// A cluster whose table takes no null id, and names of up to four bytes.
async fn narrow_table() -> (Cluster, Client, Ingest) {
    let (cluster, client) = start(strict()).await;
    sql(
        &client,
        "CREATE TABLE t (id BIGINT NOT NULL, name VARCHAR(4), SHARD KEY (id))",
    )
    .await;
    (cluster, client, Ingest::to_table("t"))
}

fn with_bad_rows(rows: i64, bad: &[i64]) -> RecordBatch {
    let spoil = |(id, name)| {
        (
            id,
            if bad.contains(&id) {
                "too long".into()
            } else {
                name
            },
        )
    };
    batch(named(0..rows).into_iter().map(spoil))
}

#[tokio::test]
async fn each_has_its_place_column_value_and_reason_while_the_others_load() {
    let (_cluster, client, ingest) = narrow_table().await;
    let batches = [
        record_batch!(
            ("id", Utf8, [Some("0"), Some("1.5"), Some("2")]),
            ("name", Utf8, ["n0", "n1", "n2"])
        ),
        record_batch!(
            ("id", Utf8, [None, Some("4"), Some("5")]),
            ("name", Utf8, ["n3", "n4", "a\nbcd"])
        ),
    ];
    let ingest = ingest.max_request_rows(1);
    let report = ingest
        .load(&client, &batches.map(Result::unwrap))
        .await
        .unwrap();

    assert_eq!(outcomes(&report), [3, 0, 0, 3, 0, 0]);
    assert_eq!(stored(&client, "t").await, named([0, 2, 4]));
    let expected = [
        (1, "id", Some("1.5"), "1.5"),
        (3, "id", None, "null"),
        (5, "name", Some("a\nbcd"), "char4"),
    ];
    for (bad, (row, column, value, phrase)) in report.rejected_rows.iter().zip(expected) {
        assert_eq!(
            (bad.row, bad.column.as_deref(), bad.value.as_deref()),
            (row, Some(column), value)
        );
        assert!(
            bad.reason.contains(phrase) && !bad.reason.contains('\n'),
            "{bad}"
        );
        assert!(
            bad.to_string()
                .starts_with(&format!("row {row}, column {column:?}: "))
        );
    }
}

#[tokio::test]
async fn as_many_as_allowed_pass_and_one_more_fails_the_write() {
    let (cluster, client, ingest) = narrow_table().await;
    let input = [with_bad_rows(20, &[3, 11])];
    let report = ingest
        .clone()
        .max_bad_rows(2)
        .load(&client, &input)
        .await
        .unwrap();
    assert_eq!(outcomes(&report), [18, 0, 0, 2, 0, 0]);

    for (max, phrase) in [
        (1, "more than 1 bad rows, the last at row 11"),
        (0, "bad row 3, column \"name\""),
    ] {
        let written = ingest.clone().max_bad_rows(max).load(&client, &input).await;
        let error = failure(written, ErrorKind::BadRows, &[phrase]);
        assert_eq!(outcomes(error.report().unwrap()), [0, 0, 0, 2, 0, 18]);
        assert_eq!(cluster.row_count("t"), Some(18));
    }
}

#[tokio::test]
async fn rows_that_the_server_rejects_count_towards_the_limit() {
    let (_cluster, client) = start(strict()).await;
    keyed().load(&client, &[numbered(2..3)]).await.unwrap();
    let written = keyed()
        .max_bad_rows(0)
        .load(&client, &[numbered(0..5)])
        .await;
    let error = failure(written, ErrorKind::BadRows, &["bad row 2"]);
    assert_eq!(outcomes(error.report().unwrap()), [4, 0, 0, 1, 0, 0]);
}

#[tokio::test]
async fn a_write_in_which_every_row_is_bad_fails() {
    let (cluster, client, ingest) = narrow_table().await;
    let written = ingest.load(&client, &[with_bad_rows(2, &[0, 1])]).await;
    let error = failure(
        written,
        ErrorKind::BadRows,
        &["every row was bad", "row 0, column \"name\""],
    );
    assert_eq!(outcomes(error.report().unwrap()), [0, 0, 0, 2, 0, 0]);
    assert_eq!(cluster.calls(INSERT), 0);
}

#[tokio::test]
async fn the_report_keeps_ten_thousand_and_the_handler_sees_all() {
    let (_cluster, client, ingest) = narrow_table().await;
    let seen = Arc::new(Mutex::new(Vec::new()));
    let log = Arc::clone(&seen);
    let ingest = ingest.on_rejected(move |bad| log.lock().unwrap().push(bad.row));
    // From id 1000 on, the names take five bytes.
    let report = ingest
        .load(&client, &[numbered(990..11_100)])
        .await
        .unwrap();

    assert_eq!(outcomes(&report), [10, 0, 0, 10_100, 0, 0]);
    assert_eq!(rejected_places(&report), Vec::from_iter(10..10_010));
    assert_eq!(*seen.lock().unwrap(), Vec::from_iter(10..10_110));
}

#[tokio::test]
async fn a_handler_that_panics_fails_the_write_and_every_row_keeps_one_outcome() {
    let (cluster, client, ingest) = narrow_table().await;
    let ingest = ingest
        .max_request_rows(3)
        .on_rejected(|_| panic!("the disk is full"));
    let written = ingest.load(&client, &[with_bad_rows(90, &[70])]).await;
    let error = failure(written, ErrorKind::Interrupted, &["on_rejected", "row 70"]);
    let [inserted, _, _, rejected, in_doubt, _] = outcomes(error.report().unwrap());
    assert_eq!(
        (Some(inserted), rejected, in_doubt),
        (cluster.row_count("t"), 1, 0)
    );
}

#[tokio::test]
async fn values_that_were_changed_on_request_are_counted_across_requests() {
    let (_cluster, client, ingest) = narrow_table().await;
    let ingest = ingest
        .conversion(Conversion::default().truncate_text(true))
        .max_request_rows(1);
    let report = ingest
        .load(&client, &[with_bad_rows(9, &[0, 8])])
        .await
        .unwrap();

    let [cut] = &report.adjusted[..] else {
        panic!("{report:?}")
    };
    assert_eq!(
        (cut.column.as_str(), cut.adjustment, cut.values),
        ("name", Adjustment::TextCut, 2)
    );
    assert_eq!(stored(&client, "t").await[8], (8, "too ".into()));
}
