//! A stream's batch is published once, however often and wherever it is cut off.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, SystemTime};

use arrow_array::RecordBatch;
use kinetica_ingest::{
    Attempt, ColumnType, Columns, ErrorKind, Ingest, MicroBatch, Report, Result, Share,
};
use mock_kinetica::{Fault, Rule, When};

use super::cases::*;
use super::fixture::*;
use super::spread::task;
use crate::support::*;

/// Version 1, for batch 26 of stream `q` into table `t`. Later releases must still read this name.
const RECEIPT: &str = "kinetica_receipt_v1_649971ed1229e260_1a_t";

async fn stage(site: &Site, ingest: &Ingest, step: &MicroBatch, rows: &RecordBatch) -> Share {
    static RUNS: AtomicU64 = AtomicU64::new(0);
    let began = SystemTime::UNIX_EPOCH + Duration::from_secs(RUNS.fetch_add(1, Ordering::Relaxed));
    let spread = step
        .spread(ingest, &site.client, Columns::Fixed, began)
        .await
        .unwrap();
    task(site, ingest, &spread, Attempt::new(0, 0), rows)
        .await
        .unwrap()
}

async fn run(
    site: &Site,
    ingest: &Ingest,
    step: &MicroBatch,
    rows: &RecordBatch,
) -> Result<Report> {
    let share = stage(site, ingest, step, rows).await;
    step.commit(ingest, &site.client, &schema(), &[share]).await
}

fn other_names(site: &Site) -> Vec<String> {
    let names = site.other_tables().into_iter();
    names
        .filter_map(|name| Some(name.rsplit('.').next()?.to_owned()))
        .collect()
}

#[tokio::test]
async fn a_batch_that_comes_again_adds_nothing_and_one_receipt_stays() {
    let (site, ingest) = (Site::on(strict()).await, keyless());
    for (number, ids, inserted) in [(0, 0..3, 3), (0, 0..3, 0), (26, 100..102, 2), (1, 7..9, 0)] {
        let report = run(
            &site,
            &ingest,
            &MicroBatch::new("q", number),
            &numbered(ids),
        )
        .await;
        let report = report.unwrap();
        assert_eq!(report.inserted, inserted);
        assert_eq!(has_warning(&report, "in the table already"), inserted == 0);
    }
    assert_eq!(site.rows(), named((0..3).chain(100..102)));
    assert_eq!(other_names(&site), [RECEIPT]);
    let name = columns(&site.client, "t").await.columns()[1].column_type();
    assert_eq!(name, ColumnType::String);

    let other = run(
        &site,
        &ingest,
        &MicroBatch::new("other", 0),
        &numbered(5..6),
    )
    .await;
    assert_eq!(other.unwrap().inserted, 1);
}

#[tokio::test]
async fn a_commit_that_is_killed_at_any_step_is_finished_by_the_repeat() {
    for case in [Case::Append, Case::Replace] {
        let (ingest, step) = (case.ingest(), MicroBatch::new("q", 26));
        let commit = async |site: &Site, share| {
            step.commit(&ingest, &site.client, &schema(), &[share])
                .await
        };
        let site = case.site().await;
        let share = stage(&site, &ingest, &step, &input()).await;
        let (_, requests) = site.trace(commit(&site, share)).await;
        for (at, request) in requests.iter().enumerate() {
            let endpoint = request.endpoint();
            if ![CREATE, ALTER, CLEAR, SQL].contains(&endpoint)
                || request.subject().starts_with("SELECT")
            {
                continue;
            }
            let nth = requests[..=at]
                .iter()
                .filter(|other| other.endpoint() == endpoint)
                .count();
            let kill = Rule::new(Fault::Hold(When::After))
                .endpoint(endpoint)
                .nth(nth as u32);
            let site = case.site().await;
            let share = stage(&site, &ingest, &step, &input()).await;
            site.run_until([kill], commit(&site, share)).await;
            site.cluster.settle().await;

            run(&site, &ingest, &step, &input()).await.unwrap();
            let place = format!("{case:?}, killed at {endpoint} {}", request.subject());
            assert_eq!(site.rows(), case.expected(), "{place}");
            // An overwrite may leave an empty table that expires.
            let mut left = other_names(&site);
            left.retain(|name| !name.contains("_old-"));
            assert_eq!(left, [RECEIPT], "{place}");
        }
    }
}

#[tokio::test]
async fn a_failed_batch_leaves_nothing_and_spares_other_streams() {
    let (site, ingest) = (Case::Append.site().await, Case::Append.ingest());
    let (failed, other) = (
        MicroBatch::new("q", 0).group("checkpoint"),
        MicroBatch::new("q2", 0),
    );
    stage(&site, &ingest, &failed, &numbered(50..60)).await;
    let share = stage(&site, &ingest, &other, &input()).await;
    MicroBatch::abandon(&ingest, &site.client, "checkpoint")
        .await
        .unwrap();
    other
        .commit(&ingest, &site.client, &schema(), &[share])
        .await
        .unwrap();
    assert_eq!(site.rows(), Case::Append.expected());
    assert_eq!(site.stages().await.len(), 0);
}

#[tokio::test]
async fn a_receipt_of_a_later_version_is_refused() {
    let (site, ingest) = (Case::Append.site().await, Case::Append.ingest());
    let later = RECEIPT.replace("_v1_", "_v2_");
    sql(&site.client, &format!("CREATE TABLE {later} (n INT)")).await;
    let refused = run(&site, &ingest, &MicroBatch::new("q", 27), &input()).await;
    failure(
        refused,
        ErrorKind::InvalidInput,
        &[&later, "not of version 1"],
    );
    assert_eq!(site.rows(), rows(OLD));
}
