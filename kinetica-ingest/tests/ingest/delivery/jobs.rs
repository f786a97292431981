//! Two jobs on one target.

use kinetica_ingest::Ingest;
use mock_kinetica::{Fault, Rule, When};

use super::cases::*;
use super::fixture::*;
use crate::support::*;

#[tokio::test]
async fn jobs_that_create_and_fill_one_table_at_once_each_store_their_rows_once() {
    let site = Site::on(strict()).await;
    let job = async |number: i64| {
        let ingest = Case::Create.ingest().resumable(number.to_string(), "v1");
        site.write(ingest, &numbered(number * 10..number * 10 + 10))
            .await
            .unwrap()
            .inserted
    };
    assert_eq!(futures::future::join_all((0..3).map(job)).await, [10; 3]);
    site.assert_only(&named(0..30));
}

#[tokio::test]
async fn as_many_rows_from_another_job_do_not_mislead_one_that_was_killed_while_publishing() {
    for when in [When::Before, When::After] {
        let site = Site::new().await;
        site.write(keyless(), &numbered(0..2)).await.unwrap();
        site.kill(
            on_publishing(Fault::Hold(when)),
            Case::Append.job(),
            &numbered(2..5),
        )
        .await;
        site.write(
            Case::Append.ingest().resumable("other", "v1"),
            &numbered(5..8),
        )
        .await
        .unwrap();
        assert_eq!(site.stages().await.len(), 1);
        site.write(Case::Append.job(), &numbered(2..5))
            .await
            .unwrap();
        site.assert_only(&named(0..8));
    }
}

#[tokio::test]
async fn one_job_name_on_tables_of_one_name_in_two_schemas_is_two_jobs() {
    let site = Site::new().await;
    let job = |table| {
        Ingest::to_table(table)
            .create(true)
            .staged(true)
            .resumable("job", "v1")
    };
    site.kill(
        on_publishing(Fault::Hold(When::Before)),
        job("s.t"),
        &numbered(0..2),
    )
    .await;
    assert_eq!(
        site.write(job("t"), &numbered(5..7)).await.unwrap().resumed,
        0
    );
    assert_eq!(
        site.write(job("s.t"), &numbered(0..2))
            .await
            .unwrap()
            .resumed,
        2
    );
    assert_eq!(
        (site.rows(), stored(&site.client, "s.t").await),
        (named(5..7), named(0..2))
    );
}

#[tokio::test]
async fn a_key_that_another_job_takes_at_the_last_moment_is_not_counted_as_inserted() {
    for (case, expected) in [
        (Case::Ignore, [1, 0, 1, 0, 0, 0]),
        (Case::Reject, [1, 0, 0, 1, 0, 0]),
    ] {
        let site = case.site().await;
        let input = numbered(3..5);
        let mut job = Box::pin(site.write(case.ingest(), &input));
        site.run_until([on_publishing(Fault::Delay(PATIENCE))], &mut job)
            .await;
        site.write(keyed(), &batch([(3, "other")])).await.unwrap();
        site.cluster.settle().await;
        assert_eq!(outcomes(&job.await.unwrap()), expected, "{case:?}");
        site.assert_only(&rows(&[(1, "old"), (2, "old"), (3, "other"), (4, "n4")]));
    }
}

#[tokio::test]
async fn of_two_overwrites_the_one_that_publishes_last_stands_whole() {
    let site = Case::Replace.site().await;
    let input = input();
    let mut slower = Box::pin(site.write(Case::Replace.ingest(), &input));
    let swapping_in = Rule::new(Fault::Delay(PATIENCE))
        .endpoint(ALTER)
        .containing("_new-");
    site.run_until([swapping_in], &mut slower).await;
    site.write(Case::Replace.ingest().create(true), &numbered(7..9))
        .await
        .unwrap();
    site.cluster.settle().await;
    slower.await.unwrap();
    site.assert_only(&rows(INPUT));
}
