//! A job that is cut off, and run again.

use arrow_array::record_batch;
use kinetica_ingest::{ErrorKind, Ingest, SaveMode};
use mock_kinetica::{Ending, Fault, Rule, When};

use super::cases::*;
use super::fixture::*;
use crate::support::*;

async fn assert_resumes_after_each_step(fault: Fault, cases: &[Case]) {
    for &case in cases {
        let steps = case.own_steps().await;
        let filled = steps.iter().position(|step| step.endpoint == INSERT);
        let applied = usize::from(fault == Fault::Hold(When::After));
        // Applying the last step is the record of success.
        for (at, step) in steps.iter().enumerate().take(steps.len() - applied) {
            let site = case.site().await;
            site.kill(step.suffering(fault), case.job(), &input()).await;
            let (place, received) = (format!("{case:?} killed at {step:?}"), site.rows_received());
            let report = site.write(case.job(), &input()).await;
            let report = report.unwrap_or_else(|error| panic!("{place}: {error}"));
            let sent = site.rows_received() - received;
            site.cluster.settle().await;
            assert_eq!(
                (site.rows(), outcomes(&report)),
                (case.expected(), case.outcomes()),
                "{place}"
            );
            let staged = if filled.is_none_or(|filled| at + applied > filled) {
                4
            } else {
                0
            };
            assert_eq!((report.resumed, sent), (staged, 4 - staged), "{place}");
            let is_empty = |table: &String| site.cluster.row_count(table) == Some(0);
            assert!(site.other_tables().iter().all(is_empty), "{place}");
        }
    }
}

#[tokio::test]
async fn a_kill_after_any_step_is_made_good_by_the_same_job() {
    assert_resumes_after_each_step(
        Fault::Hold(When::After),
        &[
            Case::Append,
            Case::Create,
            Case::Reject,
            Case::Assign,
            Case::Replace,
            Case::Truncate,
        ],
    )
    .await;
}

#[tokio::test]
async fn so_is_a_kill_before_any_step_even_if_that_step_arrives_in_the_end() {
    assert_resumes_after_each_step(
        Fault::ApplyLate(ALWAYS, Ending::Hold),
        &[Case::Append, Case::Upsert, Case::Replace, Case::Truncate],
    )
    .await;
}

/// Stages the rows, and then drops the writer.
async fn abandon(site: &Site, ingest: Ingest, batch: &arrow_array::RecordBatch) {
    let mut writer = ingest.open(&site.client, batch.schema()).await.unwrap();
    writer.write(batch).await.unwrap();
    writer.flush().await.unwrap();
    assert_eq!(outcomes(&writer.abort().await)[5], batch.num_rows() as u64);
}

#[tokio::test]
async fn only_the_rows_that_the_stage_lacks_are_sent_whatever_its_gaps() {
    let site = Site::on(strict().max_page_rows(2)).await;
    let job = Case::Create.job().max_request_rows(1);
    let mut writer = job.clone().open(&site.client, schema()).await.unwrap();
    writer.write(&numbered(0..30)).await.unwrap();
    writer.flush().await.unwrap();
    drop(writer);
    let stage = site.stages().await[0].tables()[0].quoted();
    sql(
        &site.client,
        &format!("DELETE FROM {stage} WHERE id IN (0, 5, 6, 12, 20)"),
    )
    .await;

    let report = site.write(job, &numbered(0..40)).await.unwrap();
    assert_eq!((report.resumed, site.rows_received()), (25, 30 + 15));
    site.assert_only(&named(0..40));
}

#[tokio::test]
async fn other_request_sizes_resume_the_same_stage() {
    let site = Site::on(strict()).await;
    abandon(
        &site,
        Case::Create.job().max_request_rows(7),
        &numbered(0..50),
    )
    .await;
    let report = site
        .write(Case::Create.job().max_request_rows(11), &numbered(0..90))
        .await
        .unwrap();
    assert!(report.resumed > 0 && report.inserted == 90, "{report:?}");
    site.assert_only(&named(0..90));
}

#[tokio::test]
async fn changed_input_or_columns_are_never_mixed_with_the_old_stage() {
    let wider = record_batch!(
        ("id", Int64, [7, 8]),
        ("name", Utf8, ["n7", "n8"]),
        ("age", Int32, [1, 2])
    )
    .unwrap();
    for (version, changed) in [("v2", numbered(7..9)), ("v1", wider)] {
        let site = Site::new().await;
        abandon(&site, Case::Create.job(), &input()).await;
        let report = site
            .write(Case::Create.ingest().resumable("job", version), &changed)
            .await
            .unwrap();
        assert!(report.resumed == 0 && has_warning(&report, "have changed"));
        site.assert_only(&named(7..9));
    }
}

#[tokio::test]
async fn shorter_input_under_the_same_version_is_noticed() {
    let site = Case::Append.site().await;
    abandon(&site, Case::Append.job(), &input()).await;
    failure(
        site.write(Case::Append.job(), &numbered(0..2)).await,
        ErrorKind::Input,
        &["holds 4 rows"],
    );
    site.assert_only(&rows(OLD));
}

#[tokio::test]
async fn changed_input_after_a_kill_while_publishing_is_refused_and_the_stage_kept() {
    let site = Case::Append.site().await;
    site.kill(
        on_publishing(Fault::Hold(When::After)),
        Case::Append.job(),
        &input(),
    )
    .await;
    let changed = site
        .write(
            Case::Append.ingest().resumable("job", "v2"),
            &numbered(7..9),
        )
        .await;
    failure(
        changed,
        ErrorKind::InDoubt,
        &["input has changed", "kinetica_stage_v1"],
    );
    site.write(Case::Append.job(), &input()).await.unwrap();
    site.assert_only(&Case::Append.expected());
}

#[tokio::test]
async fn after_success_the_same_job_is_a_new_load() {
    let site = Site::new().await;
    for _run in 0..2 {
        assert_eq!(
            site.write(Case::Create.job(), &numbered(0..2))
                .await
                .unwrap()
                .resumed,
            0
        );
    }
    site.assert_only(&named([0, 0, 1, 1]));
}

#[tokio::test]
async fn a_table_that_the_job_created_itself_is_no_error_for_its_next_run() {
    let job = Case::Create.job().mode(SaveMode::ErrorIfExists);
    let site = Site::new().await;
    site.kill(
        on_publishing(Fault::Hold(When::Before)),
        job.clone(),
        &input(),
    )
    .await;
    site.write(job.clone(), &input()).await.unwrap();
    site.assert_only(&rows(INPUT));

    let site = Site::new().await;
    site.faults([on_publishing(Fault::Drop(When::Before)).times(ALWAYS)]);
    site.write(job.clone(), &input()).await.unwrap_err();
    site.faults([]);
    site.write(job, &input()).await.unwrap();
    site.assert_only(&rows(INPUT));
}

#[tokio::test]
async fn a_row_that_only_the_server_rejects_does_not_keep_a_job_from_finishing() {
    let site = Site::new().await;
    sql(
        &site.client,
        "CREATE TABLE t (id BIGINT, name VARCHAR, shape GEOMETRY)",
    )
    .await;
    let shapes = record_batch!(
        ("id", Int64, [1, 2]),
        ("name", Utf8, ["n1", "n2"]),
        ("shape", Utf8, ["POINT (1 2)", "nowhere"])
    )
    .unwrap();
    site.kill(
        on_publishing(Fault::Hold(When::After)),
        Case::Append.job(),
        &shapes,
    )
    .await;
    let report = site.write(Case::Append.job(), &shapes).await.unwrap();
    assert_eq!(
        (outcomes(&report), site.rows_received()),
        ([1, 0, 0, 1, 0, 0], 2)
    );
    site.assert_only(&named(1..2));
}

#[tokio::test]
async fn a_job_that_fails_while_staging_reports_every_row_unsent_and_keeps_only_a_resumable_stage()
{
    for (ingest, kept) in [(Case::Append.ingest(), 0), (Case::Append.job(), 1)] {
        let site = Case::Append.site().await;
        site.faults([Rule::new(Fault::Drop(When::After))
            .endpoint(INSERT)
            .times(ALWAYS)]);
        let error = failure(site.write(ingest, &input()).await, ErrorKind::Request, &[]);
        assert_eq!(outcomes(error.report().unwrap()), [0, 0, 0, 0, 0, 4]);
        assert_eq!((site.rows(), site.other_tables().len()), (rows(OLD), kept));
    }
}
