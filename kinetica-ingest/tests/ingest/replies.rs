//! Replies that name bad rows, do not add up, or never come.

use std::time::Duration;

use kinetica_ingest::{Client, ColumnType, ErrorKind, Ingest, OnExistingKey, TableDesign, client};
use wiremock::ResponseTemplate;

use crate::scripted::{Scripted, counts, refusal, silence};
use crate::support::*;

fn upsert() -> Ingest {
    keyed().on_existing_key(OnExistingKey::Update)
}

fn ignore() -> Ingest {
    keyed().on_existing_key(OnExistingKey::Ignore)
}

#[tokio::test]
async fn row_errors_inside_an_ok_are_traced_past_rows_that_were_not_sent() {
    let server = Scripted::start(|insert| match insert.number {
        0 => counts(
            3,
            0,
            &[
                ("bad_record_indices", "1"),
                ("error_1", "no\nroom"),
                ("warning_0", "low disk"),
            ],
        ),
        _ => counts(
            3,
            0,
            &[("bad_record_indices", "0,4"), ("ERROR_4", "too late")],
        ),
    })
    .await;
    let design = TableDesign::default()
        .primary_key(["id"])
        .column_type("name", ColumnType::Char(2));
    let mut input = named(0..10);
    input[1].1 = "too long".into();
    let ingest = keyless().design(design).max_request_rows(5);
    let report = ingest.load(&server.client, &[batch(input)]).await.unwrap();

    assert_eq!(outcomes(&report), [6, 0, 0, 4, 0, 0]);
    assert_eq!(rejected_places(&report), [1, 2, 5, 9]);
    assert_eq!(
        report.rejected_rows[1].to_string(),
        r#"row 2: the server says "no\nroom""#
    );
    assert!(report.rejected_rows[3].reason.contains("too late"));
    assert!(has_warning(&report, "low disk"));
}

#[tokio::test]
async fn rows_held_back_for_their_key_share_the_fate_of_the_row_sent() {
    let input = [batch([(1, "a"), (2, "b"), (1, "c")])];
    let server = Scripted::replying(counts(1, 0, &[("error_1", "no")])).await;
    let report = upsert().load(&server.client, &input).await.unwrap();
    assert_eq!(
        (outcomes(&report), rejected_places(&report)),
        ([1, 0, 0, 2, 0, 0], vec![0, 2])
    );

    for (reply, expected) in [
        (ResponseTemplate::new(502), [0, 0, 0, 0, 3, 0]),
        (refusal("no"), [0, 0, 0, 0, 0, 3]),
    ] {
        let server = Scripted::replying(reply).await;
        let error = upsert().load(&server.client, &input).await.unwrap_err();
        assert_eq!(outcomes(error.report().unwrap()), expected);
    }
}

#[tokio::test]
async fn a_reply_that_does_not_add_up_fails_the_write() {
    use ErrorKind::{InDoubt, Request};
    let cases = [
        (keyless(), counts(3, 0, &[]), InDoubt, [0, 0, 0, 0, 4, 0]),
        (upsert(), counts(1, 2, &[]), InDoubt, [0, 0, 0, 0, 4, 0]),
        (keyless(), counts(5, 0, &[]), InDoubt, [0, 0, 0, 0, 4, 0]),
        (keyless(), counts(-1, 0, &[]), InDoubt, [0, 0, 0, 0, 4, 0]),
        (
            keyless(),
            counts(4, 0, &[("error_0", "no")]),
            InDoubt,
            [0, 0, 0, 0, 4, 0],
        ),
        (
            keyless(),
            counts(3, 0, &[("error_4", "no")]),
            InDoubt,
            [0, 0, 0, 0, 4, 0],
        ),
        (
            keyed(),
            counts(1, 0, &[("error_1", "no")]),
            InDoubt,
            [0, 0, 0, 1, 3, 0],
        ),
        (keyless(), counts(0, 0, &[]), Request, [0, 0, 0, 0, 0, 4]),
        (
            keyed(),
            counts(0, 0, &[("error_2", "no")]),
            Request,
            [0, 0, 0, 1, 0, 3],
        ),
        (
            ignore(),
            counts(0, 0, &[("error_batch", "no")]),
            Request,
            [0, 0, 0, 0, 0, 4],
        ),
    ];
    for (ingest, reply, kind, expected) in cases {
        let server = Scripted::replying(reply).await;
        let error = failure(
            ingest.load(&server.client, &[numbered(0..4)]).await,
            kind,
            &["4"],
        );
        assert_eq!(outcomes(error.report().unwrap()), expected, "{error}");
        assert_eq!(server.inserts().len(), 1);
    }
}

#[tokio::test]
async fn rows_dropped_unnamed_are_skipped_keys_with_a_warning_unless_that_is_certain() {
    let cases = [
        (keyed(), counts(3, 0, &[]), [3, 0, 1, 0, 0, 0], true),
        (ignore(), counts(3, 0, &[]), [3, 0, 1, 0, 0, 0], false),
        (
            ignore(),
            counts(2, 0, &[("error_0", "no")]),
            [2, 0, 1, 1, 0, 0],
            false,
        ),
        (
            ignore(),
            counts(0, 0, &[("error_0", "no")]),
            [0, 0, 3, 1, 0, 0],
            true,
        ),
    ];
    for (ingest, reply, expected, warns) in cases {
        let server = Scripted::replying(reply).await;
        let report = ingest
            .load(&server.client, &[numbered(0..4)])
            .await
            .unwrap();
        assert_eq!(
            (outcomes(&report), has_warning(&report, "without naming")),
            (expected, warns)
        );
    }
}

#[tokio::test]
async fn a_lost_reply_leaves_its_rows_in_doubt_and_nothing_is_resent() {
    let html = ResponseTemplate::new(502).set_body_raw("<html>\n<h1>Bad Gateway</h1>", "text/html");
    let garbage = ResponseTemplate::new(200).set_body_bytes([0xfe; 40]);
    for lost in [
        html,
        ResponseTemplate::new(200),
        garbage,
        refusal("Kinetica is exiting"),
    ] {
        let server = Scripted::start(move |insert| match (insert.apply(), insert.number) {
            (_, 1) => lost.clone(),
            (reply, _) => reply,
        })
        .await;
        let written = keyed()
            .max_request_rows(10)
            .load(&server.client, &[numbered(0..50)])
            .await;
        let error = failure(
            written,
            ErrorKind::InDoubt,
            &["10 in doubt [10-19], 30 unsent [20-49]"],
        );

        assert_eq!(outcomes(error.report().unwrap()), [10, 0, 0, 0, 10, 30]);
        assert_eq!(server.inserts().len(), 2);
        assert_eq!(stored(&server.client, "t").await, named(0..20));
    }
}

#[tokio::test]
async fn a_reply_that_never_comes_leaves_its_rows_in_doubt() {
    let server = Scripted::replying(silence()).await;
    let impatient = Client::builder(server.url()).timeout(Duration::from_secs(2));
    let written = keyless()
        .load(&impatient.connect().await.unwrap(), &[numbered(0..5)])
        .await;
    let error = failure(written, ErrorKind::InDoubt, &["5 in doubt [0-4]"]);
    assert_eq!(
        error.client_error().unwrap().kind(),
        client::ErrorKind::Timeout
    );
    assert_eq!(server.inserts().len(), 1);
}

#[tokio::test]
async fn a_refused_request_leaves_its_rows_unsent() {
    let cases = [
        (ResponseTemplate::new(401), ErrorKind::Request, "401"),
        (
            refusal("Access denied"),
            ErrorKind::PermissionDenied,
            "Access denied",
        ),
        (
            refusal("Table 't' does not exist"),
            ErrorKind::TableNotFound,
            "does not exist",
        ),
    ];
    for (reply, kind, phrase) in cases {
        let server = Scripted::replying(reply).await;
        let written = keyed()
            .max_request_rows(2)
            .load(&server.client, &[numbered(0..6)])
            .await;
        failure(written, kind, &[phrase, "6 unsent [0-5]"]);
        assert_eq!(server.inserts().len(), 1);
    }
}

#[tokio::test]
async fn after_a_failure_every_call_gives_the_error_and_counts_its_rows() {
    let server = Scripted::replying(refusal("out of memory")).await;
    let mut writer = keyed().open(&server.client, schema()).await.unwrap();
    writer.write(&numbered(0..3)).await.unwrap();
    failure(
        writer.flush().await,
        ErrorKind::Request,
        &["out of memory", "3 unsent"],
    );
    failure(
        writer.write(&numbered(3..5)).await,
        ErrorKind::Request,
        &["out of memory", "5 unsent"],
    );
    failure(
        writer.finish().await,
        ErrorKind::Request,
        &["out of memory", "5 unsent [0-4]"],
    );
    assert_eq!(server.inserts().len(), 1);
}

#[tokio::test]
async fn a_failed_load_accounts_for_the_batches_that_it_had_not_reached() {
    let server = Scripted::replying(refusal("out of memory")).await;
    let batches: Vec<_> = (0..50).map(|at| numbered(at * 2..at * 2 + 2)).collect();
    let written = keyed()
        .max_request_rows(2)
        .threads(1)
        .load(&server.client, &batches)
        .await;
    failure(
        written,
        ErrorKind::Request,
        &["100 rows", "100 unsent [0-99]"],
    );
}
