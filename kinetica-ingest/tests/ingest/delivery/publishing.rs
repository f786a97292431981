//! Faults at each step of one run.

use std::time::Duration;

use kinetica_ingest::{Client, ErrorKind};
use mock_kinetica::{Ending, Fault, Rule, When};

use super::cases::*;
use super::fixture::*;
use crate::support::*;

async fn assert_survives(case: Case, rule: Rule) -> Site {
    let site = case.site().await;
    site.faults([rule.clone()]);
    let report = site.write(case.ingest(), &input()).await;
    let report = report.unwrap_or_else(|error| panic!("{case:?} under {rule}: {error}"));
    site.cluster.settle().await;
    assert_ne!(site.cluster.fired_faults(), [], "{case:?} under {rule}");
    assert_eq!(
        (site.rows(), outcomes(&report)),
        (case.expected(), case.outcomes()),
        "{case:?} under {rule}"
    );
    // A creation that comes late, or the guard against a late rename, can leave an empty table.
    for table in site.other_tables() {
        assert_eq!(
            site.cluster.row_count(&table),
            Some(0),
            "{table} of {case:?} under {rule}"
        );
    }
    site
}

async fn assert_each_step_survives(fault: Fault, cases: &[Case]) {
    for &case in cases {
        for step in case.own_steps().await {
            assert_survives(case, step.suffering(fault)).await;
        }
    }
}

#[tokio::test]
async fn any_step_may_be_applied_and_lose_its_reply() {
    assert_each_step_survives(
        Fault::Drop(When::After),
        &[
            Case::Append,
            Case::Create,
            Case::Upsert,
            Case::Assign,
            Case::Replace,
            Case::Truncate,
        ],
    )
    .await;
}

#[tokio::test]
async fn any_step_may_be_lost_and_arrive_after_the_job_has_ended() {
    assert_each_step_survives(
        Fault::ApplyLate(ALWAYS, Ending::Drop),
        &[Case::Append, Case::Upsert, Case::Replace, Case::Truncate],
    )
    .await;
}

#[tokio::test]
async fn any_step_may_arrive_just_after_the_next_request() {
    assert_each_step_survives(
        Fault::ApplyLate(1, Ending::Error),
        &[Case::Append, Case::Replace],
    )
    .await;
}

#[tokio::test]
async fn a_publishing_statement_may_be_lost_or_arrive_at_any_later_point() {
    let late = (1..=6).map(|requests| Fault::ApplyLate(requests, Ending::Drop));
    for fault in late.chain([Fault::Drop(When::Before), Fault::GarbleReply]) {
        assert_survives(Case::Append, on_publishing(fault)).await;
        assert_survives(Case::Truncate, on_publishing(fault)).await;
        assert_survives(Case::Truncate, Rule::new(fault).containing("DELETE")).await;
    }
}

#[tokio::test]
async fn a_statement_that_stops_half_way_is_made_good_wherever_that_cannot_double_a_row() {
    let publishing =
        [Case::Upsert, Case::Reject, Case::Assign, Case::Truncate].map(|case| (case, "\"t\" ("));
    let others = [
        (Case::Assign, "kinetica_stage_rank = 1"),
        (Case::Replace, "_new-"),
        (Case::Truncate, "_old-"),
        (Case::Truncate, "DELETE"),
    ];
    for (case, statement) in publishing.into_iter().chain(others) {
        for ending in [Ending::Error, Ending::Drop] {
            let site = assert_survives(
                case,
                Rule::new(Fault::StopHalfWay(ending)).containing(statement),
            )
            .await;
            assert_eq!(site.other_tables(), [""; 0]);
        }
    }
}

#[tokio::test]
async fn a_keyless_append_that_stops_half_way_is_in_doubt_and_is_never_sent_again() {
    for ending in [Ending::Error, Ending::Drop] {
        let site = Case::Append.site().await;
        site.faults([on_publishing(Fault::StopHalfWay(ending))]);
        for _run in 0..2 {
            let stopped = site.write(Case::Append.job(), &input()).await;
            let error = failure(stopped, ErrorKind::InDoubt, &["gained 2", "4 were staged"]);
            assert_eq!(outcomes(error.report().unwrap()), [0, 0, 0, 0, 4, 0]);
            assert_eq!(site.rows().len(), OLD.len() + 2);
            assert!(site.stages().await[0].is_publishing());
        }
    }
}

#[tokio::test]
async fn rows_that_the_target_had_already_are_not_taken_for_the_published_ones() {
    for when in [When::Before, When::After] {
        let site = Site::new().await;
        site.write(keyless(), &numbered(0..2)).await.unwrap();
        site.faults([on_publishing(Fault::Drop(when))]);
        site.write(Case::Append.ingest(), &numbered(0..2))
            .await
            .unwrap();
        site.assert_only(&named([0, 0, 1, 1]));
    }
}

#[tokio::test]
async fn a_statement_that_outlasts_the_timeout_is_waited_for_and_not_repeated() {
    let site = Case::Append.site().await;
    let impatient = Client::builder(site.cluster.url()).timeout(Duration::from_secs(4));
    let impatient = impatient.connect().await.unwrap();
    site.faults([on_publishing(Fault::SlowStatement(Duration::from_millis(
        4300,
    )))]);
    write(&impatient, Case::Append.ingest(), &input())
        .await
        .unwrap();
    site.cluster.settle().await;
    assert_eq!(site.rows(), Case::Append.expected());
}

#[tokio::test]
async fn an_append_that_never_gets_through_is_unsent_and_not_in_doubt() {
    let site = Case::Append.site().await;
    site.faults([on_publishing(Fault::ApplyLate(ALWAYS, Ending::Drop)).times(ALWAYS)]);
    let error = failure(
        site.write(Case::Append.ingest(), &input()).await,
        ErrorKind::Request,
        &[],
    );
    assert_eq!(outcomes(error.report().unwrap()), [0, 0, 0, 0, 0, 4]);
    site.cluster.settle().await;
    site.assert_only(&rows(OLD));
}

#[tokio::test]
async fn a_stage_that_cannot_be_dropped_never_invites_a_second_load() {
    let undroppable = Rule::new(Fault::Drop(When::Before))
        .endpoint(CLEAR)
        .times(ALWAYS);
    let site = Case::Append.site().await;
    site.faults([undroppable.clone()]);
    let report = site.write(Case::Append.ingest(), &input()).await.unwrap();
    assert!(
        has_warning(&report, "kinetica_stage_v1"),
        "{:?}",
        report.warnings
    );

    let site = Case::Append.site().await;
    site.faults([undroppable]);
    let error = site.write(Case::Append.job(), &input()).await.unwrap_err();
    assert!(
        error.to_string().contains("every row is published"),
        "{error}"
    );
    site.faults([]);
    site.write(Case::Append.job(), &input()).await.unwrap();
    site.assert_only(&Case::Append.expected());
}
