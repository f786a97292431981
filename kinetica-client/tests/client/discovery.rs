//! Workers and shards.

use std::time::Duration;

use kinetica_client::{Client, ErrorKind, Topology};
use mock_kinetica::Cluster;
use serde_json::{Value as Json, json};

use crate::support::{NEWEST, PROPERTIES, STATUS, Scripted, closed_port, header, silent_port};

const SHARDS: &str = "/admin/show/shards";

async fn head_with(mut properties: Json, slot_ranks: &[i32]) -> Scripted {
    let head = Scripted::start().await;
    properties["version.gpudb_core_version"] = json!(NEWEST);
    if properties["conf.enable_worker_http_servers"].is_null() {
        properties["conf.enable_worker_http_servers"] = json!("TRUE");
    }
    head.answer(PROPERTIES, json!({"property_map": properties}));
    head.answer(SHARDS, json!({"version": 7, "rank": slot_ranks}));
    head
}

/// A head that advertises a dead address for itself, followed by these entries.
pub async fn head_of(workers: &str, slot_ranks: &[i32]) -> Scripted {
    let urls = format!("not a URL;{workers}");
    head_with(json!({"conf.worker_http_server_urls": urls}), slot_ranks).await
}

fn workers(topology: &Topology) -> Vec<(u32, String)> {
    let workers = topology.workers().iter();
    workers.map(|w| (w.rank(), w.url().to_owned())).collect()
}

#[tokio::test]
async fn a_removed_rank_keeps_its_position() {
    let url = Scripted::start().await;
    let (one, three) = (url.url() + "/gpudb-1", url.url() + "/gpudb-3");
    let head = head_of(&format!("{one};;{three}/"), &[3, 1, 3]).await;
    let client = head.client().await;
    let topology = client.topology().await.unwrap();
    assert_eq!(workers(&topology), [(1, one), (3, three)]);
    assert_eq!(topology.slot_ranks(), [3, 1, 3]);
    assert_eq!(topology.version(), 7);
    assert!(topology.unreachable().is_empty());
    assert_eq!(client.url(), head.url());

    head.answer(SHARDS, json!({"version": 8, "rank": [1, 2]}));
    let topology = client.topology().await.unwrap();
    assert_eq!(topology.version(), 8);
    let expected = "rank 2: it owns shards but advertises no address";
    assert_eq!(topology.unreachable(), [expected]);
}

#[tokio::test]
async fn the_first_address_that_answers_is_chosen() {
    let (first, second) = (Scripted::start().await, Scripted::start().await);
    let ((_socket, closed), (_listener, silent)) = (closed_port(), silent_port().await);
    let (first, second) = (first.url(), second.url());
    let entries = format!("{closed}, {silent},{first},{second};{closed},{silent},ftp://x");
    let head = head_of(&entries, &[1, 2]).await;
    let builder = head.builder().connect_timeout(Duration::from_secs(3));
    let topology = builder.connect().await.unwrap().topology().await.unwrap();

    assert_eq!(workers(&topology), [(1, first)]);
    assert_eq!(topology.slot_ranks(), [1, 2]);
    let [line] = topology.unreachable() else {
        panic!("{topology:?}");
    };
    assert!(
        line.starts_with(&format!("rank 2: {closed} gave no answer")),
        "{line}"
    );
    assert!(line.contains(&format!("{silent} gave no answer")), "{line}");
    assert!(line.contains("an address is not valid"), "{line}");
}

#[tokio::test]
async fn the_ip_regex_must_match_the_whole_host() {
    let worker = Scripted::start().await;
    let (by_ip, by_name) = (worker.url(), worker.url().replace("127.0.0.1", "localhost"));
    let head = head_of(&format!("{by_name},{by_ip}"), &[1]).await;
    let topology = async |pattern: &str| {
        let client = head.builder().ip_regex(pattern).connect().await.unwrap();
        client.topology().await.unwrap()
    };
    for pattern in ["127", r"0\.0\.1", "local|x", r"127\.0\.0\.1:.*"] {
        let topology = topology(pattern).await;
        assert_eq!(workers(&topology), []);
        let why = "does not match the IP regex";
        let expected = format!("rank 1: {by_name} {why}; {by_ip} {why}");
        assert_eq!(topology.unreachable(), [expected]);
    }
    assert!(worker.requests("").await.is_empty());
    for pattern in ["127.*", r"x|127\.0\.0\.1"] {
        assert_eq!(workers(&topology(pattern).await), [(1, by_ip.clone())]);
    }
}

#[tokio::test]
async fn workers_get_the_users_login_and_not_an_advertised_one() {
    let worker = Scripted::start().await;
    let head = head_of(&worker.url().replace("//", "//other:pw@"), &[1]).await;
    let client = head.builder().bearer_token("t0k").connect().await.unwrap();
    assert_eq!(
        workers(&client.topology().await.unwrap()),
        [(1, worker.url())]
    );
    let probe = worker.last_request(STATUS).await;
    assert_eq!(header(&probe, "authorization"), Some("Bearer t0k"));
}

#[tokio::test]
async fn old_servers_list_addresses_and_ports_apart() {
    let worker = Scripted::start().await;
    let port = worker.url().rsplit(':').next().unwrap().to_owned();
    let lists = |ports: String| {
        json!({
            "conf.worker_http_server_ips": "127.0.0.1;;127.0.0.1",
            "conf.worker_http_server_ports": ports,
        })
    };
    let head = head_with(lists(format!("{port};;{port}")), &[2]).await;
    let topology = head.client().await.topology().await.unwrap();
    assert_eq!(workers(&topology), [(2, worker.url())]);

    let head = head_with(lists(port), &[2]).await;
    let error = head.client().await.topology().await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Protocol, "{error}");
}

#[tokio::test]
async fn without_multi_head_there_are_no_workers_or_slots() {
    let worker = Scripted::start().await;
    let switched_off = json!({
        "conf.enable_worker_http_servers": "FALSE",
        "conf.worker_http_server_urls": format!("{0};{0}", worker.url()),
    });
    for properties in [switched_off, json!({})] {
        let head = head_with(properties, &[1]).await;
        let topology = head.client().await.topology().await.unwrap();
        assert!(topology.workers().is_empty() && topology.unreachable().is_empty());
        assert!(topology.slot_ranks().is_empty());
        assert!(head.requests(SHARDS).await.is_empty());
    }
}

#[tokio::test]
async fn a_shard_map_must_name_worker_ranks() {
    let worker = Scripted::start().await;
    for slot_ranks in [&[][..], &[1, 0], &[1, 2], &[-1]] {
        let head = head_of(&worker.url(), slot_ranks).await;
        let error = head.client().await.topology().await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Protocol, "{error}");
    }
}

#[tokio::test]
async fn each_call_sees_the_cluster_as_it_is_now() {
    let cluster = Cluster::start(3).await.unwrap();
    let client = Client::connect(cluster.url()).await.unwrap();
    let before = client.topology().await.unwrap();
    assert_eq!(before.workers().len(), 3);
    assert_eq!(before.slot_ranks().len(), 16_384);

    cluster.rebalance();
    cluster.stop_worker(2).await;
    let after = client.topology().await.unwrap();
    assert_ne!(after.version(), before.version());
    assert_ne!(after.slot_ranks(), before.slot_ranks());
    let (lost, kept) = (
        &before.workers()[1],
        [0, 2].map(|i| before.workers()[i].clone()),
    );
    assert_eq!(after.workers(), kept);
    assert_eq!(after.unreachable().len(), 1);
    assert!(after.unreachable()[0].contains(lost.url()));
}
