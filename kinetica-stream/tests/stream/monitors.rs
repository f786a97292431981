//! Monitors are removed, and those that are not can be told apart.

use kinetica_client::api::CreateTableMonitor;
use kinetica_stream::{GapCause, Monitor, MonitorState};
use mock_kinetica::{Cluster, FaultPlan, Reading};

use crate::support::*;

#[tokio::test]
async fn a_dropped_receiver_removes_its_monitor() {
    let bench = Bench::new().await;
    drop(bench.open(bench.watch()).await);
    until(|| bench.cluster.monitors().is_empty()).await;
}

#[tokio::test]
async fn an_opening_that_is_given_up_removes_what_it_made() {
    let bench = Bench::new().await;
    let relay = crate::relay::Relay::to(bench.cluster.stream_port());
    relay.hold_subscriptions(true);
    let watch = bench.watch().stream_url(relay.url());
    tokio::select! {
        opened = watch.open(&bench.client) => panic!("{opened:?}"),
        () = until(|| bench.cluster.monitors().len() == 2) => {}
    }
    relay.hold_subscriptions(false);
    until(|| bench.cluster.monitors().is_empty() && bench.cluster.table_names().len() == 1).await;
}

#[tokio::test]
async fn monitors_are_told_apart_by_who_holds_them() {
    let bench = Bench::with(Cluster::builder().reading(Reading::MonitorIdsQualified)).await;
    for id in [
        "dashboard",
        "kinetica_watch_v1_0123456789abcdef0123456789abcdef",
    ] {
        let request = CreateTableMonitor {
            table_name: TABLE.into(),
            options: [("monitor_id".into(), id.into())].into(),
        };
        bench.client.call(&request).await.unwrap();
    }
    let receiver = bench.open(bench.watch()).await;
    let listed = Monitor::list(&bench.client).await.unwrap();
    assert_eq!(listed.len(), 3);
    for monitor in listed {
        let state = match monitor.id() {
            id if id.ends_with("dashboard") => MonitorState::Foreign,
            id if id.ends_with("0123456789abcdef") => MonitorState::Unknown,
            _ => MonitorState::InUse,
        };
        assert_eq!((monitor.state(), monitor.event()), (state, "insert"));
        assert!(monitor.table().ends_with(TABLE));
    }
    close_quietly(receiver).await;
    assert_eq!(bench.cluster.monitors().len(), 2);
}

#[tokio::test]
async fn a_monitor_that_cannot_be_removed_is_named_and_left_abandoned() {
    let bench = Bench::new().await;
    let client = kinetica_stream::Client::builder(bench.cluster.url()).retry_count(0);
    let client = client.connect().await.unwrap();
    let mut receiver = bench.watch().open(&client).await.unwrap();
    let plan: FaultPlan = "drop:before endpoint=/clear/tablemonitor".parse().unwrap();
    bench.cluster.set_faults(plan).unwrap();
    let error = receiver.close().await.unwrap_err();
    assert_says(&error, &bench.topic());
    assert_says(&error, "kinetica monitors clear");

    let [monitor] = Monitor::list(&client).await.unwrap().try_into().unwrap();
    assert_eq!(monitor.state(), MonitorState::Abandoned);
    monitor.clear(&client).await.unwrap();
    monitor.clear(&client).await.unwrap();
    bench.assert_tidy();
}

#[tokio::test]
async fn a_monitor_cleared_under_a_receiver_is_a_gap_even_just_before_the_close() {
    let bench = Bench::new().await;
    let clear = async || {
        let [monitor] = Monitor::list(&bench.client)
            .await
            .unwrap()
            .try_into()
            .unwrap();
        monitor.clear(&bench.client).await.unwrap();
    };
    let mut checking = bench.open(bench.watch()).await;
    clear().await;
    assert_eq!(checking.gap().await.cause(), GapCause::MonitorLost);
    bench.insert([1]).await;
    assert_eq!(checking.ids(1).await, [1]);
    close_quietly(checking).await;

    let mut unaware = bench.open(bench.watch().check_interval(NEVER)).await;
    clear().await;
    unaware.close().await.unwrap();
    assert_eq!(unaware.gap().await.cause(), GapCause::MonitorLost);
}
