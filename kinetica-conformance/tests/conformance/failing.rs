//! A server that misbehaves fails the right check, and no other.

use std::time::Duration;

use kinetica_conformance::Outcome::{Failed, Held, NotTried};
use mock_kinetica::Reading;

use crate::support::{Server, assert_fails, assert_finds, mock, names};
use crate::tamper::Swap::{self, Reply, Request};
use crate::tamper::tampered;

/// What is changed, the checks that must fail, a check that must still hold, and words of the first failure.
type Case = (Swap, &'static [&'static str], &'static str, &'static str);

#[rustfmt::skip]
const WRONG_ANSWERS: &[Case] = &[
    (Reply(b"1000-01-01", b"1000-01-02"), &["type/date/avro"], "type/date/arrow", "\"1000-01-02\""),
    (Reply(b"192.0.2.1", b"192.0.2.2"), &["type/ipv4/avro", "type/ipv4/arrow", "staged/every-type"], "type/int/avro", "192.0.2.2"),
    (Request(b"2900-12-31", b"2900-01-01"), &["value/last-date"], "type/date/avro", "2900-01-01"),
    (Reply(b"does not exist", b"is off on tour"), &["protocol/missing-table"], "protocol/taken-name", "unexpected text"),
    (Reply(b"MixedCase", b"mixedcase"), &["protocol/names"], "rows/upsert", "other names"),
    (Reply(b"error_3", b"error_2"), &["rows/partial-batch", "rows/aborted-batch"], "rows/upsert", "[1, 2, 3]"),
    (Request(b"id DESC", b"id  ASC"), &["paging/sorted-query"], "paging/join", "expected (\"249\""),
    (Request(b"id >= 10", b"id >  10"), &["paging/result-table"], "paging/table/avro", "239 rows in place of 240"),
    (Request(b"\"kind\" >= 2", b"\"kind\" >= 3"), &["sql/integer-comparison"], "sql/like", "rows in place of"),
    (Request(b"LEFT JOIN", b"     JOIN"), &["sql/left-join"], "sql/inner-join", "rows in place of"),
    (Request(b"id < 3", b"id < 4"), &["stream/delete"], "monitor/id", "got 4, expected 3"),
    (Reply(b"\"count\"", b"\"total\""), &["monitor/count-layout"], "monitor/equal-monitors", "no field named count"),
];

#[tokio::test]
async fn each_wrong_answer_fails_its_check() {
    for (swap, failed, sound, words) in WRONG_ANSWERS {
        let server = tampered(mock(), std::slice::from_ref(swap)).await;
        let report = server.run(&[failed, &[*sound][..]].concat()).await;
        assert_fails(&report, failed);
        assert_finds(&report, failed[0], Failed, words);
        assert_finds(&report, sound, Held, "");
    }
}

#[tokio::test]
async fn workers_that_own_other_keys_fail_every_key_type() {
    let server = Server::start(mock()).await;
    server
        .cluster
        .advertise_workers(server.cluster.worker_urls().into_iter().rev().collect());
    let report = server.run(&["routing/key", "routing/primary-key"]).await;
    assert_eq!(names(&report, Held), ["scratch/create", "scratch/remove"]);
    assert_eq!(names(&report, NotTried), [""; 0]);
    assert_finds(&report, "routing/key/char16", Failed, "had to pass rows on");
}

#[tokio::test]
async fn faults_fail_the_check_that_they_befall() {
    for (plan, failed, sound) in [
        (
            "half-way:error containing=INSERT%20INTO",
            "staged/append",
            "staged/upsert",
        ),
        (
            "delete-first-row endpoint=/get/records/bycolumn nth=3",
            "paging/table/avro",
            "paging/table/arrow",
        ),
        (
            "garble endpoint=/insert/records",
            "rows/partial-batch",
            "rows/upsert",
        ),
        ("garble-message", "stream/insert", "monitor/id"),
    ] {
        let report = Server::with_faults(plan).await.run(&[failed, sound]).await;
        assert_fails(&report, &[failed]);
        assert_finds(&report, sound, Held, "");
    }
}

#[tokio::test]
async fn a_server_that_stores_part_of_a_batch_without_counting_it_fails() {
    let builder = mock()
        .server_version("6.2.0.0")
        .reading(Reading::RowsBeforeErrorStored);
    let report = Server::start(builder)
        .await
        .run(&["rows/aborted-batch"])
        .await;
    assert_finds(
        &report,
        "rows/aborted-batch",
        Failed,
        "1 rows in place of 0",
    );
}

#[tokio::test]
async fn a_check_that_gets_no_answer_fails_at_its_time_limit() {
    let server = Server::with_faults("hold:before endpoint=/create/type").await;
    let before = server.contents().await;
    let run = server
        .only(&["rows/upsert"])
        .time_limit(Duration::from_millis(50));
    let report = run.run(&server.client).await;
    assert_fails(&report, &["rows/upsert"]);
    assert_finds(&report, "rows/upsert", Failed, "no result within 50ms");
    assert_eq!(server.contents().await, before);
}

#[tokio::test]
async fn once_the_server_is_gone_the_rest_is_not_tried() {
    let plan = "status:503:before endpoint=/create/type; status:503:before times=1000 nth=4";
    let server = Server::with_faults(plan).await;
    let report = server.only(&["rows"]).run(&server.client).await;
    assert_fails(&report, &["rows/partial-batch", "scratch/remove"]);
    assert_finds(&report, "rows/upsert", NotTried, "stopped answering");
}

#[tokio::test]
async fn a_name_that_matches_nothing_is_no_pass() {
    let report = Server::start(mock()).await.run(&["type", "type/dat"]).await;
    assert_fails(&report, &["selection"]);
    assert_finds(&report, "selection", Failed, "name 2 ");
}
