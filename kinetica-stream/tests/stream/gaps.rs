//! Losses are reported where they happen.

use std::time::{Duration, SystemTime};

use kinetica_stream::{Change, Client, ErrorKind, Event, GapCause};
use mock_kinetica::{Cluster, Fault};

use crate::relay::Relay;
use crate::support::*;

#[tokio::test]
async fn rows_lost_in_an_outage_lie_inside_its_gap() {
    let bench = Bench::new().await;
    let mut receiver = bench.open(bench.watch()).await;
    for round in [10, 20] {
        bench.insert([round]).await;
        assert_eq!(receiver.ids(1).await, [round]);
        bench.cluster.close_stream();
        let lost_at = SystemTime::now();
        bench.insert([round + 1]).await;
        bench.cluster.open_stream();

        let gap = receiver.gap().await;
        assert_eq!((gap.cause(), gap.rows()), (GapCause::Disconnected, None));
        assert!(gap.since() <= lost_at && lost_at <= gap.until(), "{gap}");
        assert_says(&gap, &bench.cluster.stream_url());
        assert_eq!(bench.cluster.monitors().len(), 1);
    }
    bench.insert([30]).await;
    assert_eq!(receiver.ids(1).await, [30]);
    close_quietly(receiver).await;
    bench.assert_tidy();
}

#[tokio::test]
async fn a_restart_is_a_gap_whether_or_not_the_monitor_outlives_it() {
    let bench = Bench::new().await;
    let mut receiver = bench.open(bench.watch()).await;
    for (fault, id) in [(Fault::Restart, 1), (Fault::LoseMonitors, 3)] {
        bench.insert_with(fault, [id]).await;
        receiver.gap().await;
        bench.insert([id + 1]).await;
        assert_eq!(receiver.ids(1).await, [id + 1]);
    }
    close_quietly(receiver).await;
    bench.assert_tidy();
}

#[tokio::test]
async fn heartbeats_notice_a_connection_that_has_gone_silent() {
    let bench = Bench::new().await;
    let relay = Relay::to(bench.cluster.stream_port());
    let watch = bench.watch().stream_url(relay.url());
    let watch = watch.heartbeat(Some(Duration::from_millis(500)));
    // A busy machine may miss so short a heartbeat while opening.
    let mut receiver = soon(async {
        loop {
            if let Ok(receiver) = watch.open(&bench.client).await {
                return receiver;
            }
        }
    })
    .await;
    relay.freeze();
    assert_eq!(receiver.gap().await.cause(), GapCause::Disconnected);
    receiver.close().await.unwrap();
    bench.assert_tidy();
}

#[tokio::test]
async fn an_outage_that_outlasts_the_stream_is_still_a_gap() {
    let bench = Bench::new().await;
    let mut impatient = bench
        .open(bench.watch().reconnect_time(Duration::ZERO))
        .await;
    bench.cluster.close_stream();
    assert_eq!(impatient.gap().await.cause(), GapCause::Disconnected);
    let error = impatient.failure().await;
    assert_eq!(error.kind(), ErrorKind::Unreachable);
    assert_says(error, "not regained");
    bench.assert_tidy();

    bench.cluster.open_stream();
    let mut patient = bench.open(bench.watch()).await;
    let asked = bench.cluster.calls("/show/system/properties");
    bench.cluster.close_stream();
    // It asks about the port after each failure to connect.
    until(|| bench.cluster.calls("/show/system/properties") > asked).await;
    patient.close().await.unwrap();
    assert_eq!(patient.gap().await.cause(), GapCause::Disconnected);
    assert_eq!(patient.rest().await, []);
    bench.assert_tidy();
}

#[tokio::test]
async fn an_undecodable_frame_costs_only_its_own_row() {
    let bench = Bench::new().await;
    let watch = bench.watch().events([Change::Insert, Change::Delete]);
    let mut receiver = bench.open(watch).await;
    bench.insert_with(Fault::GarbleMessage, 1..=5).await;
    assert_eq!(receiver.ids(2).await, [1, 2]);
    let gap = receiver.gap().await;
    assert_eq!((gap.cause(), gap.rows()), (GapCause::Undecodable, Some(1)));
    assert_eq!(receiver.ids(2).await, [4, 5]);

    let rule = mock_kinetica::Rule::new(Fault::GarbleMessage);
    bench.cluster.set_faults(rule).unwrap();
    bench.sql("DELETE FROM trips WHERE id = 1").await;
    assert_says(receiver.gap().await, "counts of updates or deletions");
    close_quietly(receiver).await;
}

#[tokio::test]
async fn a_slow_consumer_is_told_exactly_what_overflowed() {
    const MESSAGES: i64 = 40;
    let bench = Bench::new().await;
    let watch = bench.watch().batch_rows(10).buffer_bytes(2000);
    let mut receiver = bench.open(watch).await;
    for message in 0..MESSAGES {
        bench.insert(message * 10..message * 10 + 10).await;
    }
    // The socket takes in messages in order, and a disconnection after them.
    let topic = bench.topic();
    bench.cluster.drop_subscribers();
    until(|| !bench.cluster.monitors().contains(&topic)).await;

    let (mut next, mut kept) = (0, 0);
    loop {
        match receiver.event().await {
            Event::Rows(batch) => {
                assert_eq!(ids(&batch), list(next..next + 10));
                (next, kept) = (next + 10, kept + 1);
            }
            Event::Gap(gap) if gap.cause() == GapCause::Overflow => {
                assert_says(&gap, "stream.buffer_bytes");
                next += gap.rows().unwrap() as i64;
            }
            _ => break,
        }
    }
    assert!(next <= MESSAGES * 10 && next > kept * 10, "{next}, {kept}");
    assert!(kept <= 10, "{kept} messages fitted 2000 bytes");
    close_quietly(receiver).await;
}

#[tokio::test]
async fn a_failover_moves_the_stream_to_the_other_cluster() {
    for fills in [false, true] {
        let (first, second) = Cluster::builder().start_ha_pair().await.unwrap();
        let urls = format!("{},{}", first.url(), second.url());
        let client = Client::connect(urls).await.unwrap();
        create_trips(&client).await;
        let publishers = format!("{},{}", first.stream_url(), second.stream_url());
        let bench = Bench {
            cluster: second,
            client,
        };
        let watch = if fills {
            bench.filling()
        } else {
            bench.watch()
        };
        let mut receiver = bench.open(watch.stream_url(publishers)).await;
        bench.insert([1]).await;
        assert_eq!(receiver.ids(1).await, [1]);
        assert_eq!(
            (first.monitors().len(), bench.cluster.monitors().len()),
            (1, 0)
        );

        first.refuse_connections(0, NEVER).await;
        if !fills {
            assert_eq!(receiver.gap().await.cause(), GapCause::Failover);
        }
        until(|| bench.client.cluster().contains(&bench.cluster.url())).await;
        bench.insert([2]).await;
        assert_eq!(receiver.ids(1).await, [2]);
        until(|| !bench.cluster.monitors().is_empty()).await;
        receiver.close().await.unwrap();
        assert_says(receiver.warnings().concat(), &first.monitors()[0]);
        assert_eq!(receiver.rest().await, []);
        bench.assert_tidy();
    }
}
