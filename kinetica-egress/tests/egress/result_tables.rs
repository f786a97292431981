//! The tables that a read makes on the server are dropped, however it ends.

use std::sync::mpsc;
use std::time::Duration;

use kinetica_client::{Options, api};
use kinetica_egress::{BatchStream, Client, ErrorKind, Read, Sql, StreamExt};
use mock_kinetica::Cluster;
use tokio::sync::mpsc::unbounded_channel;
use wiremock::ResponseTemplate;

use crate::relay::Relay;
use crate::support::*;

fn filtered() -> Read {
    Read::table("t").filter("id >= 2").page_rows(3)
}

fn joined() -> Sql {
    Sql::new(JOIN).page_rows(3)
}

/// Streams over a result table, a paging table, and the paging table of a user who may make no other.
async fn streams_with_tables(admin: &Client, reader: &Client) -> [BatchStream; 3] {
    let copied = filtered().open(admin).await.unwrap();
    let paged = joined().run(admin).await.unwrap();
    let restricted = Read::query(joined()).open(reader).await.unwrap();
    [
        copied.into_stream(),
        paged.into_stream(),
        restricted.into_stream(),
    ]
}

#[tokio::test]
async fn they_are_gone_when_a_stream_ends_or_a_scan_is_closed() {
    let (fixture, reader) = Fixture::with_reader(Cluster::builder(), 20).await;
    let streams = streams_with_tables(&fixture.client, &reader).await;
    let scan = filtered().open(&fixture.client).await.unwrap();
    for (stream, left) in streams.into_iter().zip([4, 3, 2]) {
        assert_eq!(fixture.extra_tables().len(), left);
        collect(stream).await.unwrap();
    }
    scan.close().await;
    assert_eq!(fixture.extra_tables(), [""; 0]);
}

#[tokio::test]
async fn they_are_gone_when_any_request_fails_and_the_stream_then_ends() {
    let fixture = Fixture::new(20).await;
    let relay = Relay::to(&fixture.cluster).await;
    let fail = |failing: usize| {
        let mut numbers = 0..;
        relay.alter(move |exchange| {
            exchange.substitute =
                (numbers.next() == Some(failing)).then(|| ResponseTemplate::new(503))
        });
    };
    // The reply to the statement that makes the table, the count, and a page.
    for failing in 0..3 {
        fail(failing);
        assert_fails(
            read(&relay.client, filtered()).await,
            ErrorKind::Request,
            "503",
        );
        assert_eq!(fixture.extra_tables(), [""; 0], "request {failing}");
    }
    let mut stream = joined().run(&relay.client).await.unwrap().into_stream();
    relay.alter(|exchange| exchange.substitute = Some(ResponseTemplate::new(503)));
    stream.next().await.unwrap().unwrap();
    assert_fails(stream.next().await.unwrap(), ErrorKind::Request, "503");
    assert_eq!(fixture.extra_tables(), [""; 0]);
    assert!(stream.next().await.is_none());
}

#[tokio::test]
async fn they_go_when_a_scan_a_result_or_a_half_read_stream_is_dropped() {
    let fixture = Fixture::new(20).await;
    let scan = filtered().open(&fixture.client).await.unwrap();
    let result = joined().run(&fixture.client).await.unwrap();
    let mut stream = filtered()
        .open(&fixture.client)
        .await
        .unwrap()
        .into_stream();
    stream.next().await.unwrap().unwrap();
    assert_eq!(fixture.extra_tables().len(), 3);
    drop((scan, result, stream));
    fixture.wait_until_clean().await;
}

/// Cancels `work` while the server is still on its first statement.
async fn cancel_early<T>(work: impl AsyncFnOnce(&Client) -> T) {
    let fixture = Fixture::new(20).await;
    let relay = Relay::to(&fixture.cluster).await;
    let ((arrived, mut arrivals), (gate, opened)) = (unbounded_channel(), mpsc::channel::<()>());
    let (answered, mut answers) = unbounded_channel();
    relay.before(move || {
        arrived.send(()).ok();
        opened.recv_timeout(PATIENCE).ok();
    });
    relay.alter(move |_| answered.send(()).unwrap_or_default());
    tokio::select! {
        _ = work(&relay.client) => panic!("the statement was not held"),
        _ = arrivals.recv() => drop(gate),
    }
    answers.recv().await;
    fixture.wait_until_clean().await;
    assert_eq!(fixture.cluster.calls("/clear/table"), 1);
}

#[tokio::test]
async fn they_go_when_the_call_that_makes_them_is_cancelled() {
    cancel_early(async |client| filtered().open(client).await).await;
    cancel_early(async |client| joined().run(client).await).await;
}

#[tokio::test]
async fn a_detached_one_stays_with_its_time_to_live() {
    for version in ["6.2.0.14", "7.2.3.24"] {
        let fixture = Fixture::on(Cluster::builder().server_version(version), 20).await;
        let scan = filtered()
            .ttl(Duration::from_secs(61))
            .open(&fixture.client)
            .await
            .unwrap();
        collect(scan.detach()[0].read(&fixture.client))
            .await
            .unwrap();
        let request = api::ShowTable {
            table_name: fixture.extra_tables().remove(0),
            options: Options::new(),
        };
        assert_eq!(
            fixture.client.call(&request).await.unwrap().additional_info[0]["table_ttl"],
            "2"
        );
    }
}

#[tokio::test]
async fn one_that_has_expired_is_an_error_and_the_query_does_not_run_again() {
    let (fixture, reader) = Fixture::with_reader(Cluster::builder(), 20).await;
    let streams = streams_with_tables(&fixture.client, &reader).await;
    fixture.expire_extra_tables().await;
    let statements = fixture.cluster.calls(SQL);
    for stream in streams {
        assert_fails(collect(stream).await, ErrorKind::Expired, "longer ttl");
    }
    assert_eq!(fixture.cluster.calls(SQL), statements);
}

#[tokio::test]
async fn later_pages_ask_for_no_paging_table_if_the_first_got_none() {
    let fixture = Fixture::new(7).await;
    let relay = Relay::to(&fixture.cluster).await;
    query(&relay.client, Sql::new("SELECT id FROM t").page_rows(3))
        .await
        .unwrap();
    let asks: Vec<_> = relay
        .take_requests()
        .iter()
        .map(|page| page.json("options")["paging_table_ttl"].is_string())
        .collect();
    assert_eq!(asks, [true, false, false]);
}
