//! Rows that are stored after rows with higher values.

use std::time::Duration;

use kinetica_stream::GapCause;
use mock_kinetica::{Cluster, Fault};

use crate::support::*;

#[tokio::test]
async fn a_late_row_is_delivered_even_below_rows_from_before_the_start() {
    let bench = Bench::with(Cluster::builder().workers(3).max_page_rows(4)).await;
    bench.insert([1, 2, 3, 10, 20, 30]).await;
    let mut receiver = bench.open(bench.filling()).await;
    insert(&bench.client, [40, 15, 25], true).await;
    assert_eq!(sorted(receiver.ids(3).await), [15, 25, 40]);
    bench.insert_with(Fault::DropMessage, [35]).await;
    receiver.close().await.unwrap();
    assert_eq!(receiver.ids(1).await, [35]);
    close_quietly(receiver).await;
}

#[tokio::test]
async fn settling_finds_a_late_row_whose_message_was_lost() {
    let bench = Bench::new().await;
    let mut first = bench.open(bench.filling()).await;
    bench.insert([1, 3]).await;
    assert_eq!(sorted(first.ids(2).await), [1, 3]);
    let position = first.position().unwrap();
    close_quietly(first).await;

    bench.insert([2]).await;
    let watch = bench.filling().resume(position).lateness(Duration::ZERO);
    let mut second = bench.open(watch).await;
    assert_eq!(second.ids(1).await, [2]);
    until_settled(&mut second, 3).await;
    assert_says(
        second.position().unwrap(),
        r#""settled_rows":3,"recent":[],"#,
    );
    close_quietly(second).await;
}

#[tokio::test]
async fn a_row_later_than_the_lateness_is_reported_with_or_without_its_message() {
    for published in [true, false] {
        let bench = Bench::new().await;
        bench.insert([10, 20]).await;
        // With no periodic search, only the message can tell.
        let interval = if published {
            NEVER
        } else {
            Duration::from_millis(10)
        };
        let watch = bench
            .filling()
            .lateness(Duration::ZERO)
            .check_interval(interval);
        let mut receiver = bench.open(watch).await;
        until_settled(&mut receiver, 20).await;
        match published {
            true => bench.insert([11, 12]).await,
            false => bench.insert_with(Fault::DropMessage, [11, 12]).await,
        }
        let gap = receiver.gap().await;
        assert_eq!((gap.cause(), gap.rows()), (GapCause::Late, Some(2)));
        assert_says(
            gap,
            if published {
                "id from 11 to 12"
            } else {
                "id at most 20"
            },
        );
        close_quietly(receiver).await;
    }
}

#[tokio::test]
async fn rows_too_late_while_nobody_watched_are_reported_on_resuming_and_deletions_are_not() {
    let bench = Bench::new().await;
    bench.insert([10, 20, 30]).await;
    let mut first = bench.open(bench.filling().lateness(Duration::ZERO)).await;
    until_settled(&mut first, 30).await;
    let resumed = bench.filling().resume(first.position().unwrap());
    close_quietly(first).await;

    bench.insert([15]).await;
    let mut second = bench.open(resumed.clone()).await;
    let gap = second.gap().await;
    assert_eq!((gap.cause(), gap.rows()), (GapCause::Late, Some(1)));
    close_quietly(second).await;

    bench.sql("DELETE FROM trips WHERE id < 20").await;
    close_quietly(bench.open(resumed).await).await;
}

#[tokio::test]
async fn a_table_that_is_emptied_and_loaded_again_is_reported() {
    let bench = Bench::new().await;
    bench.insert([1, 2]).await;
    let mut receiver = bench.open(bench.filling()).await;
    bench.sql("DELETE FROM trips").await;
    bench.insert([1, 2]).await;
    let gap = receiver.gap().await;
    assert_eq!((gap.cause(), gap.rows()), (GapCause::Repeated, Some(2)));
    close_quietly(receiver).await;
}
