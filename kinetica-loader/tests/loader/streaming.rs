//! What each key does to a watch.

use std::time::Duration;

use futures::TryStreamExt;
use kinetica_loader::{Purpose, Watch};
use kinetica_stream::{Change, Event, Receiver};

use crate::support::{Folder, Server, assert_mentions, checked, lines, settings};

const TABLE: &[&str] = &[
    "CREATE TABLE t (id BIGINT NOT NULL)",
    "INSERT INTO t VALUES (1), (2), (3)",
];

async fn open(server: &Server, pairs: &[(&str, &str)]) -> Receiver {
    let mut settings = server.settings(pairs);
    settings.set_default("database.stream_url", server.cluster.stream_url(), "a test");
    settings
        .set("stream.connect_timeout", "60s")
        .set("stream.heartbeat", "0");
    let watch = checked(&settings, &[Purpose::Stream]).0.unwrap().watch();
    watch.unwrap().open(&server.client).await.unwrap()
}

async fn next(receiver: &mut Receiver) -> Event {
    let event = tokio::time::timeout(Duration::from_secs(60), receiver.try_next());
    event.await.unwrap().unwrap().unwrap()
}

async fn rows(receiver: &mut Receiver, count: usize) -> Vec<String> {
    let mut rows = Vec::new();
    while rows.len() < count {
        match next(receiver).await {
            Event::Rows(batch) => rows.extend(lines(&[batch])),
            other => panic!("{other:?}"),
        }
    }
    rows
}

fn shown(pairs: &[(&str, &str)]) -> String {
    let mut settings = settings(pairs);
    settings.set("database", "s").set("table.name", "t");
    format!(
        "{:?}",
        checked(&settings, &[Purpose::Stream])
            .0
            .unwrap()
            .watch()
            .unwrap()
    )
}

#[test]
fn the_documented_defaults_are_those_of_a_watch() {
    assert_eq!(shown(&[]), format!("{:?}", Watch::table("s.t")));
}

#[test]
fn each_key_is_one_setting_of_the_watch() {
    let (watch, time) = (|| Watch::table("s.t"), Duration::from_secs(7));
    for (key, value, expected) in [
        (
            "database.stream_url",
            "tcp://h:1",
            watch().stream_url("tcp://h:1"),
        ),
        ("gpudb.port.stream", "1", watch().stream_port(1)),
        (
            "stream.events",
            "UPDATE, delete",
            watch().events([Change::Update, Change::Delete]),
        ),
        ("stream.filter", "a > 1", watch().filter("a > 1")),
        ("stream.batch_rows", "7", watch().batch_rows(7)),
        ("stream.batch_wait", "7s", watch().batch_wait(time)),
        ("stream.buffer_bytes", "7", watch().buffer_bytes(7)),
        (
            "stream.increasing_column",
            "id",
            watch().increasing_column("id"),
        ),
        ("stream.start_after", "7", watch().start_after(7)),
        ("stream.from_start", "true", watch().from_start(true)),
        ("stream.lateness", "7s", watch().lateness(time)),
        ("stream.checkpoint", "c.json", watch().checkpoint("c.json")),
        ("stream.probe", "false", watch().probe(false)),
        ("stream.heartbeat", "7s", watch().heartbeat(Some(time))),
        ("stream.heartbeat", "0", watch().heartbeat(None)),
        (
            "stream.connect_timeout",
            "7s",
            watch().connect_timeout(time),
        ),
        ("stream.reconnect_time", "7s", watch().reconnect_time(time)),
        ("stream.check_interval", "7s", watch().check_interval(time)),
    ] {
        assert_eq!(shown(&[(key, value)]), format!("{expected:?}"));
        assert_ne!(shown(&[(key, value)]), shown(&[]), "{key}");
    }
}

#[test]
fn what_cannot_be_watched_is_refused() {
    for (pairs, words) in [
        (
            [("dbtable", "(SELECT 1)"), ("gpudb.port.stream", "1")],
            "not a query",
        ),
        (
            [("dbtable", ""), ("gpudb.port.stream", "1")],
            "no table is named",
        ),
        (
            [("dbtable", "t"), ("gpudb.port.stream", "65536")],
            "at most 65535",
        ),
    ] {
        let options = checked(&settings(&pairs), &[Purpose::Stream]).0.unwrap();
        assert_mentions(options.watch().unwrap_err(), &[words]);
    }
}

#[tokio::test]
async fn the_port_the_filter_and_the_events_choose_what_arrives() {
    let server = Server::with(TABLE).await;
    let port = server.cluster.stream_port().to_string();
    let mut inserts = open(
        &server,
        &[("gpudb.port.stream", &port), ("stream.filter", "id > 4")],
    )
    .await;
    let mut deletes = open(&server, &[("stream.events", "delete")]).await;
    server.run("INSERT INTO t VALUES (4), (5)").await;
    server.run("DELETE FROM t WHERE id < 3").await;
    assert_eq!(rows(&mut inserts, 1).await, ["5"]);
    assert!(matches!(next(&mut deletes).await, Event::Deleted(2)));
}

#[tokio::test]
async fn a_watch_starts_after_a_value_and_resumes_from_its_checkpoint() {
    let (server, folder) = (Server::with(TABLE).await, Folder::new());
    let checkpoint = folder.write("other", "").with_file_name("checkpoint.json");
    let pairs = [
        ("stream.increasing_column", "id"),
        ("stream.start_after", "1"),
        ("stream.checkpoint", checkpoint.to_str().unwrap()),
    ];
    let mut first = open(&server, &pairs).await;
    assert_eq!(rows(&mut first, 2).await, ["2", "3"]);
    first.commit().await.unwrap();
    first.close().await.unwrap();
    drop(first);
    server.run("INSERT INTO t VALUES (4)").await;
    assert_eq!(rows(&mut open(&server, &pairs).await, 1).await, ["4"]);
}
