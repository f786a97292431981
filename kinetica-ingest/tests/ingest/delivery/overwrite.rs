//! An overwrite that fails leaves the old rows.

use kinetica_ingest::{Error, SaveMode, TableDesign};
use mock_kinetica::{Ending, Fault, Rule, When};

use super::cases::*;
use super::fixture::*;
use crate::support::*;

const OVERWRITES: [Case; 2] = [Case::Replace, Case::Truncate];

/// The request that gives the new table the target's name.
fn on_swapping_in(fault: Fault) -> Rule {
    Rule::new(fault).endpoint(ALTER).containing("_new-")
}

/// Whether they are in the target, or in a table that a warning names.
fn has_old_rows(site: &Site, error: &Error) -> bool {
    let is_named = |table: &String| has_warning(error.report().unwrap(), table);
    let mut places = site
        .other_tables()
        .into_iter()
        .filter(is_named)
        .chain(["t".to_owned()]);
    places.any(|table| rows_on(&site.cluster, &table) == Some(rows(OLD)))
}

#[tokio::test]
async fn replacing_takes_the_new_definition_and_truncating_keeps_the_old() {
    let site = Case::Upsert.site().await;
    let before = columns(&site.client, "t").await;
    let report = site.write(Case::Truncate.ingest(), &input()).await.unwrap();
    assert_eq!(outcomes(&report), [3, 0, 0, 1, 0, 0]);
    site.assert_only(&rows(&[(2, "a"), (3, "b"), (4, "d")]));
    assert_eq!(columns(&site.client, "t").await, before);

    let by_name = Case::Replace
        .ingest()
        .design(TableDesign::default().primary_key(["name"]));
    site.write(by_name, &input()).await.unwrap();
    site.assert_only(&rows(INPUT));
    assert_eq!(columns(&site.client, "t").await.primary_key(), [1]);
    assert!(keyless().mode(SaveMode::Overwrite).is_staged());
}

#[tokio::test]
async fn a_failure_at_any_step_leaves_the_old_rows_or_all_the_new_ones() {
    for case in OVERWRITES {
        for step in case.steps().await {
            for when in [When::Before, When::After] {
                let site = case.site().await;
                let hasty = connect(&site.cluster, 0).await;
                site.faults([step.suffering(Fault::Drop(when))]);
                let outcome = write(&hasty, case.ingest(), &input()).await;
                let report = outcome.as_ref().map_or_else(Error::report, Some);
                let expected = if report.is_some_and(|report| report.inserted == 4) {
                    INPUT
                } else {
                    OLD
                };
                assert_eq!(
                    site.rows(),
                    rows(expected),
                    "{case:?}, {when:?} {step:?}: {outcome:?}"
                );
            }
        }
    }
}

#[tokio::test]
async fn a_lasting_failure_at_any_step_keeps_the_old_rows_and_the_next_run_finishes() {
    for case in OVERWRITES {
        for step in case
            .steps()
            .await
            .iter()
            .filter(|step| [ALTER, SQL].contains(&step.endpoint.as_str()))
        {
            let site = case.site().await;
            let hasty = connect(&site.cluster, 1).await;
            site.faults([step.suffering(Fault::Drop(When::Before)).times(ALWAYS)]);
            let error = write(&hasty, case.job(), &input()).await.unwrap_err();
            assert!(has_old_rows(&site, &error), "{case:?}, {step:?}: {error}");
            site.faults([]);
            site.write(case.job(), &input()).await.unwrap();
            assert_eq!(site.rows(), rows(INPUT), "{case:?}, {step:?}");
        }
    }
}

#[tokio::test]
async fn a_new_table_that_is_created_again_late_is_never_swapped_in() {
    let site = Case::Replace.site().await;
    let late = Rule::new(Fault::ApplyLate(ALWAYS, Ending::Drop))
        .endpoint(CREATE)
        .containing("_new-");
    let input = input();
    site.run_until(
        [late, on_swapping_in(Fault::Hold(When::After))],
        site.write(Case::Replace.job(), &input),
    )
    .await;
    site.cluster.settle().await;
    site.write(Case::Replace.job(), &input).await.unwrap();
    assert_eq!(site.rows(), rows(INPUT));
}

#[tokio::test]
async fn no_drop_that_comes_late_can_take_the_old_rows() {
    let site = Case::Replace.site().await;
    let late = Rule::new(Fault::ApplyLate(2, Ending::Drop))
        .endpoint(CLEAR)
        .containing("_old-");
    site.faults([
        late,
        on_swapping_in(Fault::Drop(When::Before)).times(ALWAYS),
    ]);
    site.write(Case::Replace.ingest(), &input())
        .await
        .unwrap_err();
    site.cluster.settle().await;
    assert_eq!(site.rows(), rows(OLD));
}

#[tokio::test]
async fn a_new_table_that_someone_drops_is_not_taken_for_published() {
    let site = Case::Replace.site().await;
    site.lose_new_table(Case::Replace.ingest(), &input())
        .await
        .unwrap_err();
    assert_eq!(site.rows(), rows(OLD));
}

#[tokio::test]
async fn the_old_rows_outlive_a_failure_after_another_writer_has_taken_the_name() {
    let site = Case::Replace.site().await;
    let (input, hasty) = (input(), connect(&site.cluster, 0).await);
    let mut job = Box::pin(write(&hasty, Case::Replace.ingest(), &input));
    site.run_until([on_swapping_in(Fault::Delay(PATIENCE))], &mut job)
        .await;
    site.write(keyless(), &numbered(7..8)).await.unwrap();
    site.cluster.settle().await;
    let error = job.await.unwrap_err();
    assert!(has_old_rows(&site, &error), "{error}");
}

#[tokio::test]
async fn old_rows_that_are_put_back_late_do_not_join_the_new_ones() {
    let site = Case::Truncate.site().await;
    let (input, hasty) = (input(), connect(&site.cluster, 0).await);
    let putting_back = on_publishing(Fault::ApplyLate(ALWAYS, Ending::Drop));
    site.faults([on_publishing(Fault::Drop(When::Before)), putting_back]);
    write(&hasty, Case::Truncate.job(), &input)
        .await
        .unwrap_err();

    let mut job = Box::pin(site.write(Case::Truncate.job(), &input));
    site.run_until([on_publishing(Fault::Delay(PATIENCE))], &mut job)
        .await;
    site.cluster.settle().await;
    job.await.unwrap();
    site.assert_only(&rows(INPUT));
}

#[tokio::test]
async fn a_rename_that_a_killed_run_left_on_its_way_cannot_take_the_new_table() {
    let site = Case::Replace.site().await;
    let stray = Rule::new(Fault::ApplyLate(ALWAYS, Ending::Drop))
        .endpoint(ALTER)
        .nth(2);
    let input = input();
    site.run_until(
        [stray, on_swapping_in(Fault::Hold(When::After))],
        site.write(Case::Replace.job(), &input),
    )
    .await;
    site.write(Case::Replace.job(), &input).await.unwrap();
    site.cluster.settle().await;
    assert_eq!(site.rows(), rows(INPUT));
}

#[tokio::test]
async fn rows_that_were_swapped_in_are_never_reported_as_unsent() {
    let site = Case::Replace.site().await;
    site.kill(
        Rule::new(Fault::Hold(When::After))
            .endpoint(CLEAR)
            .containing("_old-"),
        Case::Replace.job(),
        &input(),
    )
    .await;
    site.write(keyless(), &numbered(7..8)).await.unwrap();
    let outcome = site.write(Case::Replace.job(), &input()).await;
    let report = outcome.as_ref().map_or_else(Error::report, Some).unwrap();
    assert_eq!(
        (outcomes(report)[5], site.rows().len()),
        (0, 5),
        "{outcome:?}"
    );
}
