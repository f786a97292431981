//! Listing and clearing the stages that jobs left behind.

use std::time::{Duration, SystemTime};

use kinetica_ingest::{ErrorKind, StoredStage};
use mock_kinetica::{Fault, Rule, When};

use super::cases::*;
use super::fixture::*;
use crate::support::*;

const STAGE_COLUMNS: &str = "id BIGINT, kinetica_stage_part BIGINT, kinetica_stage_row BIGINT";

/// Every release must recognise these. Add to the list, and never change it.
const VERSION_1: [(&str, &str, bool); 6] = [
    (
        "kinetica_stage_v1_00000000000000a1_0000000000000000_18bcfe56800_fill-9f86d081884c7d65_trips",
        "s.trips",
        false,
    ),
    (
        "kinetica_stage_v1_00000000000000a2_ffffffffffffffff_18bcfe56800_publish-1c2d3e4f-0-3e8-0_trips",
        "s.trips",
        true,
    ),
    (
        "kinetica_stage_v1_00000000000000a3_0123456789abcdef_18bcfe56800_publish-7-2-3e8-2710-a_my_trips-2",
        "s.my_trips-2",
        true,
    ),
    (
        "kinetica_stage_v1_00000000000000a4_0123456789abcdef_18bcfe56800_new-ffffffff_trips",
        "s.trips",
        false,
    ),
    (
        "kinetica_stage_v1_00000000000000a5_0123456789abcdef_18bcfe56800_old-0_Taxi trips",
        "s.Taxi trips",
        false,
    ),
    (
        "kinetica_stage_v1_00000000000000a6_0123456789abcdef_18bcfe56800_fill-0__",
        "s._",
        false,
    ),
];

async fn with_tables(names: impl IntoIterator<Item = &str>, columns: &str) -> Site {
    let site = Site::new().await;
    sql(&site.client, "CREATE SCHEMA s").await;
    for name in names {
        sql(
            &site.client,
            &format!("CREATE TABLE s.\"{name}\" ({columns})"),
        )
        .await;
    }
    site
}

#[tokio::test]
async fn the_names_of_version_1_are_recognised() {
    let site = with_tables(VERSION_1.map(|(name, ..)| name), STAGE_COLUMNS).await;
    let stages = site.stages().await;
    assert_eq!(stages.len(), VERSION_1.len());
    for (stage, (name, target, is_publishing)) in stages.into_iter().zip(VERSION_1) {
        assert_eq!(
            (
                stage.tables()[0].table(),
                stage.target().as_str(),
                stage.is_publishing()
            ),
            (name, target, is_publishing)
        );
        assert_eq!(
            stage.created(),
            SystemTime::UNIX_EPOCH + Duration::from_secs(1_700_000_000)
        );
        assert_eq!(stage.clear(&site.client, true).await.unwrap(), None);
    }
    assert_eq!(site.cluster.table_names(), [""; 0]);
}

#[tokio::test]
async fn a_job_keeps_its_digests_so_that_a_later_release_finds_its_stage() {
    let site = Case::Append.site().await;
    site.kill(
        on_publishing(Fault::Hold(When::Before)),
        Case::Append.job(),
        &input(),
    )
    .await;
    let tables = site.stages().await[0].tables();
    let start = "kinetica_stage_v1_e88f4ee9bc4ddec5_686195194e47d055_";
    assert!(tables[0].table().starts_with(start), "{tables:?}");
}

#[tokio::test]
async fn tables_that_only_look_like_stages_are_never_dropped() {
    let (real, ..) = VERSION_1[0];
    let alike = [
        "kinetica_stage_v1_notes".to_owned(),
        real.replace("_v1_", "_v2_"),
        real.replace("00a1", "a1"),
        real.replace("9f86", "9F86"),
        real.replace("fill-", "full-"),
        format!("my_{real}"),
    ];
    let site = with_tables(alike.iter().map(String::as_str), STAGE_COLUMNS).await;
    assert!(site.stages().await.is_empty());

    let site = with_tables([real], "id BIGINT").await;
    failure(
        site.stages()
            .await
            .remove(0)
            .clear(&site.client, true)
            .await,
        ErrorKind::InvalidInput,
        &["is none"],
    );
    assert_eq!(site.cluster.table_names().len(), 1);
}

#[tokio::test]
async fn an_abandoned_stage_is_cleared_and_one_that_was_publishing_only_by_force() {
    let site = Case::Append.site().await;
    site.kill(
        Rule::new(Fault::Hold(When::After)).endpoint(INSERT),
        Case::Append.ingest(),
        &input(),
    )
    .await;
    site.kill(
        on_publishing(Fault::Hold(When::Before)),
        Case::Append.job(),
        &input(),
    )
    .await;
    assert!(
        StoredStage::list(&site.client, Some("elsewhere"))
            .await
            .unwrap()
            .is_empty()
    );
    let [filling, publishing] = site.stages().await.try_into().unwrap();
    assert!(filling.target().ends_with(".t") && !filling.is_publishing());

    filling.clear(&site.client, false).await.unwrap();
    failure(
        publishing.clone().clear(&site.client, false).await,
        ErrorKind::InvalidInput,
        &["run its job again"],
    );
    assert_eq!(site.other_tables().len(), 1);
    publishing.clear(&site.client, true).await.unwrap();
    site.assert_only(&rows(OLD));
}

#[tokio::test]
async fn the_rows_of_a_table_that_was_moved_aside_are_handed_back() {
    let site = Case::Replace.site().await;
    site.kill(
        Rule::new(Fault::Hold(When::Before))
            .endpoint(ALTER)
            .containing("_new-"),
        Case::Replace.job(),
        &input(),
    )
    .await;
    let kept = site
        .stages()
        .await
        .remove(0)
        .clear(&site.client, true)
        .await
        .unwrap()
        .unwrap()
        .to_string();
    assert_eq!(rows_on(&site.cluster, &kept), Some(rows(OLD)));
    assert_eq!(site.cluster.table_names(), [kept]);
}

#[tokio::test]
async fn a_clearing_that_is_cut_off_does_not_make_its_job_look_finished() {
    for case in [Case::Replace, Case::Assign] {
        let site = case.site().await;
        site.kill(
            Rule::new(Fault::Hold(When::After)).endpoint(ALTER),
            case.job(),
            &input(),
        )
        .await;
        let clearing = site.stages().await.remove(0).clear(&site.client, true);
        site.run_until(
            [Rule::new(Fault::Hold(When::After)).endpoint(CLEAR)],
            clearing,
        )
        .await;
        site.write(case.job(), &input()).await.unwrap();
        assert_eq!(site.rows(), case.expected(), "{case:?}");
    }
}
