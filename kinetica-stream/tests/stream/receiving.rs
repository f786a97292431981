//! Batches, counts and filters.

use std::time::Duration;

use arrow_array::cast::AsArray;
use kinetica_stream::{Change, Event};
use mock_kinetica::{Cluster, Reading};

use crate::support::*;

#[tokio::test]
async fn batches_close_by_count_and_the_last_comes_at_close() {
    let bench = Bench::new().await;
    let mut receiver = bench
        .open(bench.watch().batch_rows(4).batch_wait(NEVER))
        .await;
    bench.insert(1..=3).await;
    bench.insert(4..=10).await;
    let first = receiver.batch().await;
    assert_eq!(first.schema(), receiver.schema());
    assert_eq!(first["note"].as_string::<i32>().value(3), "trip 4");
    assert_eq!(ids(&first), [1, 2, 3, 4]);
    assert_eq!(ids(&receiver.batch().await), [5, 6, 7, 8]);

    receiver.close().await.unwrap();
    bench.assert_tidy();
    assert_eq!(ids(&receiver.batch().await), [9, 10]);
    close_quietly(receiver).await;
}

#[tokio::test]
async fn a_batch_closes_by_time() {
    let bench = Bench::new().await;
    let watch = bench.watch().batch_wait(Duration::from_millis(30));
    let mut receiver = bench.open(watch.check_interval(NEVER)).await;
    bench.insert([1, 2]).await;
    assert_eq!(ids(&receiver.batch().await), [1, 2]);
    close_quietly(receiver).await;
}

#[tokio::test]
async fn a_limit_on_rows_cuts_a_batch_and_ends_the_stream() {
    let bench = Bench::new().await;
    let mut receiver = bench
        .open(bench.watch().max_rows(3).batch_wait(NEVER))
        .await;
    bench.insert(1..=5).await;
    assert_eq!(receiver.ids(3).await, [1, 2, 3]);
    assert_eq!(receiver.rest().await, []);
    bench.assert_tidy();
    assert_eq!(bench.open(bench.watch().max_rows(0)).await.rest().await, []);
}

#[tokio::test]
async fn inserts_updates_and_deletions_come_in_order_under_each_reading() {
    for reading in [
        Reading::WorkersPublishApart,
        Reading::CountAmongOtherFields,
        Reading::MonitorIdsQualified,
        Reading::ErrorsAs400,
    ] {
        let bench = Bench::with(Cluster::builder().workers(3).reading(reading)).await;
        let all = [Change::Insert, Change::Update, Change::Delete];
        let mut receiver = bench.open(bench.watch().events(all)).await;
        insert(&bench.client, 1..=20, true).await;
        bench.sql("UPDATE trips SET note = 'x' WHERE id = 3").await;
        bench.sql("DELETE FROM trips WHERE id = 4").await;
        assert_eq!(sorted(receiver.ids(20).await), list(1..=20), "{reading}");
        assert_eq!(receiver.event().await, Event::Updated(1), "{reading}");
        assert_eq!(receiver.event().await, Event::Deleted(1), "{reading}");
        close_quietly(receiver).await;
        bench.assert_tidy();
    }
}

#[tokio::test]
async fn a_filter_is_applied_by_the_server() {
    let bench = Bench::new().await;
    let mut receiver = bench.open(bench.watch().filter("id > 7 OR id = 2")).await;
    bench.insert(1..=9).await;
    assert_eq!(receiver.ids(3).await, [2, 8, 9]);
    close_quietly(receiver).await;
}

#[tokio::test]
async fn a_topic_that_only_starts_like_ours_is_not_ours() {
    let bench = Bench::new().await;
    let mut receiver = bench.open(bench.watch()).await;
    let topic = bench.topic();
    // The id 7 with a null note.
    let row: &[u8] = &[14, 2];
    bench
        .cluster
        .publish(&[format!("{topic}2").as_bytes(), row, row]);
    bench.cluster.publish(&[topic.as_bytes()]);
    bench.cluster.publish(&[topic.as_bytes(), row]);
    bench.insert([8]).await;
    assert_eq!(receiver.ids(2).await, [7, 8]);
    close_quietly(receiver).await;
}

#[tokio::test]
async fn two_receivers_of_one_table_do_not_disturb_each_other() {
    let bench = Bench::with(Cluster::builder().reading(Reading::EqualMonitorsShareTopic)).await;
    let (first, mut second) = (
        bench.open(bench.watch()).await,
        bench.open(bench.watch()).await,
    );
    close_quietly(first).await;
    bench.insert([1]).await;
    assert_eq!(second.ids(1).await, [1]);
    close_quietly(second).await;
}
