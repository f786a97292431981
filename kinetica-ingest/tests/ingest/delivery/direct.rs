//! Direct writes: resent where a key makes that harmless, and never otherwise.

use arrow_array::record_batch;
use kinetica_ingest::{ErrorKind, Ingest, OnExistingKey};
use mock_kinetica::{Cluster, Ending, Fault, Outage, Reading, Rule, When};

use super::cases::*;
use super::fixture::*;
use crate::support::*;

const LOST: [Fault; 7] = [
    Fault::Drop(When::Before),
    Fault::Drop(When::After),
    Fault::CutReply,
    Fault::GarbleReply,
    Fault::Status(504, When::After),
    Fault::Outage(Outage::ConnectionReset, When::After),
    Fault::ApplyLate(1, Ending::Drop),
];

fn on_insert(fault: Fault) -> Rule {
    Rule::new(fault).endpoint(INSERT)
}

#[tokio::test]
async fn keyed_rows_are_sent_again_after_a_lost_reply() {
    for case in [Case::Upsert, Case::Ignore] {
        for fault in LOST {
            let site = case.site().await;
            site.faults([on_insert(fault).times(2)]);
            let report = site
                .write(case.ingest().staged(false), &input())
                .await
                .unwrap();
            site.cluster.settle().await;
            assert_eq!(
                (site.rows(), site.cluster.calls(INSERT)),
                (case.expected(), 4),
                "{case:?} under {fault}"
            );
            assert_eq!(outcomes(&report)[3..], [0; 3]);
            assert!(has_warning(&report, "sent again"), "{case:?} under {fault}");
        }
    }
}

#[tokio::test]
async fn rows_with_no_key_or_no_key_option_are_never_sent_again() {
    for ingest in [
        keyless(),
        keyless().on_existing_key(OnExistingKey::Update),
        keyed(),
    ] {
        for fault in LOST {
            let site = Site::new().await;
            let mut writer = ingest.clone().open(&site.client, schema()).await.unwrap();
            writer.write(&numbered(0..3)).await.unwrap();
            writer.flush().await.unwrap();
            site.faults([on_insert(fault)]);
            writer.write(&numbered(3..5)).await.unwrap();
            let error = failure(
                writer.finish().await,
                ErrorKind::InDoubt,
                &["2 in doubt [3-4]"],
            );
            site.cluster.settle().await;
            assert_eq!(
                (
                    outcomes(error.report().unwrap()),
                    site.cluster.calls(INSERT)
                ),
                ([3, 0, 0, 0, 2, 0], 2)
            );
            assert_eq!(
                site.rows(),
                named(0..if fault == LOST[0] { 3 } else { 5 }),
                "{fault}"
            );
        }
    }
}

#[tokio::test]
async fn nor_are_rows_whose_key_the_server_makes_up() {
    let site = Site::new().await;
    sql(&site.client, "CREATE TABLE t (k UUID(INIT_WITH_UUID) NOT NULL, id BIGINT, name VARCHAR, PRIMARY KEY (k))").await;
    site.faults([on_insert(Fault::Drop(When::After))]);
    failure(
        site.write(Case::Upsert.ingest().staged(false), &numbered(0..3))
            .await,
        ErrorKind::InDoubt,
        &[],
    );
    site.assert_only(&named(0..3));
}

#[tokio::test]
async fn a_key_written_again_after_an_upsert_that_may_land_late_is_in_doubt() {
    let site = Case::Upsert.site().await;
    site.faults([on_insert(Fault::ApplyLate(ALWAYS, Ending::Error))]);
    let input = batch([(3, "early"), (4, "only"), (5, "only"), (3, "late")]);
    let outcome = site
        .write(
            Case::Upsert.ingest().staged(false).max_request_rows(2),
            &input,
        )
        .await;
    let error = failure(outcome, ErrorKind::InDoubt, &["1 in doubt [3]"]);
    assert_eq!(outcomes(error.report().unwrap()), [3, 0, 0, 0, 1, 0]);
    assert_eq!(site.rows()[2], (3, "late".to_owned()));
    site.cluster.settle().await;
    assert_eq!(site.rows()[2], (3, "early".to_owned()));
}

#[tokio::test]
async fn it_is_not_when_the_server_answered_or_the_first_row_wins_anyway() {
    for (case, fault) in [
        (Case::Upsert, Fault::Outage(Outage::Offline, When::After)),
        (Case::Ignore, Fault::ApplyLate(ALWAYS, Ending::Drop)),
    ] {
        let site = case.site().await;
        site.faults([on_insert(fault)]);
        site.write(case.ingest().staged(false).max_request_rows(2), &input())
            .await
            .unwrap();
        site.cluster.settle().await;
        assert_eq!(
            (site.rows(), site.cluster.fired_faults().len()),
            (case.expected(), 1)
        );
    }
}

#[tokio::test]
async fn keyed_rows_outlive_a_lost_worker_and_a_rebalance() {
    let site = Site::on(Cluster::builder().workers(3)).await;
    site.faults([
        on_insert(Fault::StopWorker(2)).rank(2).nth(2),
        on_insert(Fault::Rebalance).nth(9),
    ]);
    let ingest = keyed()
        .on_existing_key(OnExistingKey::Update)
        .max_request_rows(5);
    let report = site.write(ingest, &numbered(0..200)).await.unwrap();
    assert_eq!(
        (report.stored(), site.cluster.fired_faults().len()),
        (200, 2)
    );
    site.assert_only(&named(0..200));
}

#[tokio::test]
async fn each_key_rule_holds_under_every_reading() {
    for &reading in Reading::ALL {
        for case in [Case::Upsert, Case::Ignore, Case::Reject] {
            let site = case
                .prepare(Site::on(Cluster::builder().workers(1).reading(reading)).await)
                .await;
            let report = site
                .write(case.ingest().staged(false), &input())
                .await
                .unwrap();
            let stored = case.outcomes()[0] + case.outcomes()[1];
            assert_eq!(
                (site.rows(), report.stored(), &outcomes(&report)[4..]),
                (case.expected(), stored, &[0; 2][..]),
                "{case:?} under {reading}"
            );
        }
    }
}

#[tokio::test]
async fn a_row_that_the_server_rejects_costs_no_other_under_any_reading() {
    let shapes = record_batch!(
        ("id", Int64, [0, 8, 1, 9, 2]),
        ("name", Utf8, ["n0", "", "n1", "", "n2"]),
        (
            "shape",
            Utf8,
            [
                "POINT (0 0)",
                "nowhere",
                "POINT (0 0)",
                "nowhere",
                "POINT (0 0)"
            ]
        )
    );
    let shapes = shapes.unwrap();
    for &reading in Reading::ALL {
        let site = Site::on(Cluster::builder().workers(0).reading(reading)).await;
        sql(
            &site.client,
            "CREATE TABLE t (id BIGINT, name VARCHAR, shape GEOMETRY)",
        )
        .await;
        let report = site.write(Ingest::to_table("t"), &shapes).await.unwrap();
        assert_eq!(
            (site.rows(), rejected_places(&report)),
            (named(0..3), vec![1, 3]),
            "{reading}"
        );
    }
}
