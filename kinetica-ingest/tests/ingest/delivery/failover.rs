//! A stage lives on one cluster of an HA pair. These two share no tables, so a split would show.

use kinetica_ingest::ErrorKind;
use mock_kinetica::{Cluster, Fault, When};

use super::cases::*;
use super::fixture::*;
use crate::support::*;

async fn pair() -> (Site, Cluster) {
    let (first, second) = Cluster::builder()
        .replicate(false)
        .start_ha_pair()
        .await
        .unwrap();
    (Site::of(first).await, second)
}

#[tokio::test]
async fn a_load_that_starts_on_a_draining_cluster_runs_wholly_on_the_other() {
    let (site, second) = pair().await;
    site.cluster.drain();
    site.write(Case::Create.job(), &input()).await.unwrap();
    assert_eq!(
        (rows_on(&second, "t"), second.table_names().len()),
        (Some(rows(INPUT)), 1)
    );
    assert_eq!(site.cluster.table_names(), [""; 0]);
}

#[tokio::test]
async fn one_that_loses_its_cluster_fails_and_is_resumed_there_from_either() {
    let (site, second) = pair().await;
    let mut writer = Case::Create
        .job()
        .open(&site.client, schema())
        .await
        .unwrap();
    writer.write(&numbered(0..10)).await.unwrap();
    writer.flush().await.unwrap();
    site.cluster.drain();
    writer.write(&numbered(10..20)).await.unwrap();
    let error = failure(writer.finish().await, ErrorKind::Request, &["Draining"]);
    assert_eq!(outcomes(error.report().unwrap()), [0, 0, 0, 0, 0, 20]);

    site.cluster.resume();
    write(
        &connect(&second, 4).await,
        Case::Create.job(),
        &numbered(0..20),
    )
    .await
    .unwrap();
    site.assert_only(&named(0..20));
    assert_eq!((second.calls(INSERT), second.table_names()), (0, vec![]));
}

#[tokio::test]
async fn a_rerun_that_cannot_look_at_the_other_cluster_says_so() {
    let (site, second) = pair().await;
    site.kill(
        on_publishing(Fault::Hold(When::After)),
        Case::Create.job(),
        &input(),
    )
    .await;
    site.cluster.drain();
    let report = write(&connect(&second, 1).await, Case::Create.job(), &input())
        .await
        .unwrap();
    assert!(
        has_warning(&report, "would go unseen"),
        "{:?}",
        report.warnings
    );
}

#[tokio::test]
async fn a_part_goes_to_the_cluster_of_its_stage_whichever_its_writer_is_on() {
    let (site, second) = pair().await;
    let (ingest, elsewhere) = (Case::Create.ingest(), connect(&second, 4).await);
    let stage = ingest.clone().stage(&site.client, schema()).await.unwrap();
    let mut writer = ingest
        .open_part(&elsewhere, schema(), &stage.id().unwrap(), 0)
        .await
        .unwrap();
    writer.write(&input()).await.unwrap();
    stage
        .commit([(0, writer.finish().await.unwrap().stored())])
        .await
        .unwrap();
    site.assert_only(&rows(INPUT));
    assert_eq!(second.calls(INSERT), 0);
}
