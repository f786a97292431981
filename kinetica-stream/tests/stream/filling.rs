//! With an increasing column each row is delivered once.

use std::time::Duration;

use arrow_array::cast::AsArray;
use kinetica_stream::{Change, ErrorKind, Event, GapCause, Receiver};
use mock_kinetica::{Cluster, Fault, FaultPlan, Reading, Rule};
use rand::rngs::StdRng;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{Rng, SeedableRng};

use crate::support::*;

#[tokio::test]
async fn every_kind_of_loss_is_filled_though_no_message_follows_it() {
    let bench = Bench::new().await;
    bench.insert([0]).await;
    let mut receiver = bench.open(bench.filling()).await;
    let faults = [
        Fault::DropMessage,
        Fault::GarbleMessage,
        Fault::PublishLate(1),
        Fault::DropSubscribers,
        Fault::DropMessage,
    ];
    for (first, fault) in (1..).step_by(3).zip(faults) {
        bench.insert_with(fault, first..first + 3).await;
        assert_eq!(
            sorted(receiver.ids(3).await),
            list(first..first + 3),
            "{fault:?}"
        );
    }
    assert_eq!(receiver.position().unwrap().rows(), 15);
    close_quietly(receiver).await;
    bench.assert_tidy();
}

#[tokio::test]
async fn closing_reads_the_rows_of_a_last_lost_message() {
    let bench = Bench::new().await;
    let mut receiver = bench.open(bench.filling().check_interval(NEVER)).await;
    bench.insert([1]).await;
    assert_eq!(receiver.ids(1).await, [1]);
    bench.insert_with(Fault::DropMessage, [2, 3]).await;
    receiver.close().await.unwrap();
    assert_eq!(receiver.ids(2).await, [2, 3]);
    close_quietly(receiver).await;
}

#[tokio::test]
async fn closing_with_a_long_backlog_says_that_rows_are_unread() {
    let bench = Bench::with(Cluster::builder().max_page_rows(1)).await;
    bench.insert(1..=40).await;
    let mut receiver = bench.open(bench.filling().from_start(true)).await;
    receiver.close().await.unwrap();
    let rest = receiver.rest().await;
    assert!(matches!(rest.last(), Some(Event::Gap(gap)) if gap.cause() == GapCause::Unread));
}

#[tokio::test]
async fn a_stream_starts_where_it_is_told_across_short_pages() {
    let bench = Bench::with(Cluster::builder().workers(3).max_page_rows(7)).await;
    insert(&bench.client, (-10..30).map(|n| n * 3), true).await;
    for (watch, wanted) in [
        (
            bench.filling().from_start(true),
            list((-10..30).map(|n| n * 3)),
        ),
        (
            bench.filling().start_after(-7),
            list((-2..30).map(|n| n * 3)),
        ),
        (
            bench.filling().start_after(80).filter("id = 84 OR id = 3"),
            list([84]),
        ),
        (bench.filling(), list([])),
    ] {
        let mut receiver = bench.open(watch).await;
        assert_eq!(receiver.ids(wanted.len()).await, wanted);
        assert!(!receiver.is_caught_up());
        quietly_until(&mut receiver, Receiver::is_caught_up).await;
        close_quietly(receiver).await;
    }

    let mut receiver = bench.open(bench.filling().start_after(101)).await;
    bench.insert(100..=102).await;
    assert_eq!(receiver.ids(1).await, [102]);
    close_quietly(receiver).await;
}

#[tokio::test]
async fn every_type_of_column_can_be_followed() {
    let bench = Bench::new().await;
    let times = [
        "'2024-05-01 12:00:00.001'",
        "'2024-05-01 12:00:00.002'",
        "'2024-05-02 00:00:00'",
    ];
    let cases = [
        ("TINYINT", "-128", ["-128", "-127", "127"]),
        (
            "BIGINT",
            "9223372036854775805",
            [
                "9223372036854775805",
                "9223372036854775806",
                "9223372036854775807",
            ],
        ),
        (
            "UNSIGNED BIGINT",
            "18446744073709551613",
            [
                "18446744073709551613",
                "18446744073709551614",
                "18446744073709551615",
            ],
        ),
        ("TIMESTAMP", "2024-05-01T14:00:00.001+02:00", times),
        ("DATETIME", "2024-05-01T12:00:00.001", times),
        (
            "DATE",
            "1969-12-30",
            ["'1969-12-30'", "'1969-12-31'", "'2024-05-01'"],
        ),
    ];
    for (number, (sql_type, start, [before, stored, new])) in cases.into_iter().enumerate() {
        let table = format!("t{number}");
        bench
            .sql(&format!("CREATE TABLE {table} (id BIGINT, seq {sql_type})"))
            .await;
        bench
            .sql(&format!(
                "INSERT INTO {table} VALUES (1, {before}), (2, {stored})"
            ))
            .await;
        let watch = bench.watch_table(&table).increasing_column("SEQ");
        let mut receiver = bench
            .open(watch.start_after(start).lateness(Duration::ZERO))
            .await;
        assert_eq!(receiver.ids(1).await, [2], "{sql_type}");
        bench
            .cluster
            .set_faults(Rule::new(Fault::DropMessage))
            .unwrap();
        bench
            .sql(&format!("INSERT INTO {table} VALUES (3, {new})"))
            .await;
        assert_eq!(receiver.ids(1).await, [3], "{sql_type}");
        close_quietly(receiver).await;
    }
}

#[tokio::test]
async fn an_overflow_is_filled() {
    let bench = Bench::new().await;
    let mut receiver = bench
        .open(bench.filling().buffer_bytes(1).batch_rows(5))
        .await;
    for first in (0..100).step_by(5) {
        bench.insert(first..first + 5).await;
    }
    assert_eq!(sorted(receiver.ids(100).await), list(0..100));
    close_quietly(receiver).await;
}

#[tokio::test]
async fn counts_cannot_be_filled_so_their_gap_remains() {
    let bench = Bench::new().await;
    let mut receiver = bench
        .open(bench.filling().events([Change::Insert, Change::Update]))
        .await;
    bench.cluster.drop_subscribers();
    let gap = receiver.gap().await;
    assert_eq!((gap.cause(), gap.rows()), (GapCause::Disconnected, Some(0)));
    close_quietly(receiver).await;
}

#[tokio::test]
async fn a_column_that_is_not_unique_is_reported() {
    let bench = Bench::new().await;
    let mut receiver = bench.open(bench.filling()).await;
    bench.insert_with(Fault::DropMessage, [1, 2, 2]).await;
    assert_eq!(receiver.ids(2).await, [1, 2]);
    let gap = receiver.gap().await;
    assert_eq!((gap.cause(), gap.rows()), (GapCause::Repeated, Some(1)));
    assert_says(gap, "id = 2");
    close_quietly(receiver).await;

    let error = bench.refusal(bench.filling()).await;
    assert_eq!(error.kind(), ErrorKind::InvalidInput);
    assert_says(error, "is not unique");
}

#[tokio::test]
async fn a_row_with_no_value_is_delivered_with_a_warning() {
    let bench = Bench::new().await;
    bench
        .sql("CREATE TABLE loose (id BIGINT, note VARCHAR)")
        .await;
    let mut receiver = bench
        .open(bench.watch_table("loose").increasing_column("id"))
        .await;
    bench.sql("INSERT INTO loose VALUES (NULL, 'a')").await;
    assert_eq!(
        receiver.batch().await["note"].as_string::<i32>().value(0),
        "a"
    );
    assert_says(
        receiver.warnings().concat(),
        "no value in the increasing column",
    );
    close_quietly(receiver).await;
}

#[tokio::test]
async fn a_search_that_fails_is_made_again() {
    let bench = Bench::new().await;
    let client = kinetica_stream::Client::builder(bench.cluster.url()).retry_count(0);
    let client = client.connect().await.unwrap();
    let mut receiver = bench.filling().open(&client).await.unwrap();
    let plan: FaultPlan = "drop:after endpoint=/get/records times=2".parse().unwrap();
    let plan = plan.rule(Rule::new(Fault::DropMessage));
    bench.cluster.set_faults(plan).unwrap();
    bench.insert([1, 2]).await;
    assert_eq!(receiver.ids(2).await, [1, 2]);
    assert_eq!(bench.cluster.fired_faults().len(), 3);
    close_quietly(receiver).await;
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn shuffled_rows_from_several_workers_come_once_under_random_faults() {
    let readings = [
        Reading::WorkersPublishApart,
        Reading::PublishedBeforeVisible,
        Reading::UnstableTies,
    ];
    for (seed, reading) in (0..).zip(readings) {
        let mut random = StdRng::seed_from_u64(seed);
        let bench = Bench::with(
            Cluster::builder()
                .workers(3)
                .reading(reading)
                .max_page_rows(40),
        )
        .await;
        let mut receiver = bench.open(bench.filling().batch_rows(16)).await;
        let wanted = list((0..240).map(|n| n * 3 + random.random_range(0..3)));
        let mut order = wanted.clone();
        order
            .chunks_mut(80)
            .for_each(|window| window.shuffle(&mut random));

        let writing = async {
            for rows in order.chunks(20) {
                let faults = [
                    Fault::DropMessage,
                    Fault::GarbleMessage,
                    Fault::PublishLate(2),
                    Fault::DropSubscribers,
                    Fault::LoseMonitors,
                ];
                let rule = Rule::new(*faults.choose(&mut random).unwrap()).containing(TABLE);
                bench
                    .cluster
                    .set_faults(rule.nth(random.random_range(1..5)))
                    .unwrap();
                insert(&bench.client, rows.iter().copied(), true).await;
            }
            bench.cluster.settle().await;
        };
        let ((), mut got) = tokio::join!(writing, receiver.ids(120));
        receiver.close().await.unwrap();
        got.extend(receiver.ids(wanted.len() - got.len()).await);
        assert_eq!(sorted(got), wanted, "seed {seed}");
        assert_eq!(receiver.rest().await, []);
        bench.assert_tidy();
    }
}
