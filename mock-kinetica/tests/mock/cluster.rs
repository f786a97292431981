//! Starting and stopping, discovery, and HTTP framing.

use std::net::TcpStream;

use mock_kinetica::{Cluster, Error, User};
use serde_json::{Value as Json, json};

use crate::support::{AVRO, assert_refused, counting, parse, request_body, start};

fn is_listening(url: &str) -> bool {
    TcpStream::connect(url.trim_start_matches("http://")).is_ok()
}

#[tokio::test]
async fn bad_settings_fail_at_the_start() {
    let twice = Cluster::builder()
        .user(User::new("a", "1"))
        .user(User::new("a", "2"));
    for (builder, reason) in [
        (Cluster::builder().server_version("latest"), "latest"),
        (Cluster::builder().server_version("8.0.0.0"), "8.0.0.0"),
        (
            Cluster::builder().sink(true).strict_routing(true),
            "strict routing",
        ),
        (Cluster::builder().max_page_rows(0), "at least one row"),
        (twice, "twice"),
    ] {
        assert_refused(
            builder.start().await.map_err(|error| error.to_string()),
            reason,
        );
    }
    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let started = Cluster::builder()
        .port(taken.local_addr().unwrap().port())
        .start()
        .await;
    assert!(matches!(started, Err(Error::Listen { .. })));
}

#[tokio::test]
async fn stopping_closes_ports_and_open_connections() {
    let (cluster, head) = start(Cluster::builder()).await;
    let workers = cluster.worker_urls();
    head.http
        .get(&workers[0])
        .send()
        .await
        .unwrap()
        .text()
        .await
        .unwrap();
    cluster.stop_worker(1).await;
    assert!(head.http.get(&workers[0]).send().await.is_err());
    assert!(is_listening(&workers[1]));

    cluster.rebalance();
    let shards = head.call("/admin/show/shards", json!({})).await.unwrap();
    assert_eq!(
        (&shards["version"], &shards["rank"]),
        (&json!(2), &json!(vec![2; 16_384]))
    );
    drop(cluster);
    assert!(!is_listening(&head.url) && !is_listening(&workers[1]));
}

#[tokio::test]
async fn properties_advertise_the_workers() {
    let entries = vec![
        "http://127.0.0.1:1,http://127.0.0.1:2".to_owned(),
        String::new(),
    ];
    for (builder, enabled, others) in [
        (Cluster::builder().workers(0), "FALSE", Some("")),
        (Cluster::builder(), "TRUE", None),
        (
            Cluster::builder().advertise_workers(entries),
            "TRUE",
            Some(";http://127.0.0.1:1,http://127.0.0.1:2;"),
        ),
    ] {
        let (cluster, head) = start(builder).await;
        let properties = &head
            .call("/show/system/properties", json!({}))
            .await
            .unwrap()["property_map"];
        let others = others.map_or(
            format!(";{}", cluster.worker_urls().join(";")),
            String::from,
        );
        assert_eq!(
            properties["conf.worker_http_server_urls"],
            cluster.url() + &others
        );
        assert_eq!(properties["conf.enable_worker_http_servers"], enabled);
    }
}

#[tokio::test]
async fn unreadable_and_unimplemented_requests_are_errors() {
    let (cluster, head) = start(Cluster::builder()).await;
    let body = request_body("/has/table", &json!({"table_name": "t"}));
    for (content_type, body, reason) in [
        (AVRO, body[..2].to_vec(), "Invalid request"),
        (AVRO, [&body[..], &[0]].concat(), "follow its last field"),
        ("text/plain", body, "Content-Type"),
        (
            "application/x-snappy",
            vec![0xff, 0xff, 0xff, 0xff, 0x0f, 0],
            "Snappy",
        ),
    ] {
        assert_refused(head.send("/has/table", content_type, body).await, reason);
    }
    assert_eq!(cluster.calls("/has/table"), 4);
    assert_refused(
        head.send("/no/such", AVRO, Vec::new()).await,
        "endpoint /no/such (S/",
    );
}

#[tokio::test]
async fn snappy_and_large_bodies_are_read() {
    let (cluster, head) = start(Cluster::builder()).await;
    head.create("t", json!([["v", "string"]]), json!({}))
        .await
        .unwrap();
    let list = head.records("t", json!([["x".repeat(3 << 20)]])).await;
    let body = request_body(
        "/insert/records",
        &json!({"table_name": "t", "list": list, "list_encoding": "binary"}),
    );
    let packed = snap::raw::Encoder::new().compress_vec(&body).unwrap();
    head.send("/insert/records", "application/x-snappy", packed)
        .await
        .unwrap();
    head.send("/insert/records", AVRO, body).await.unwrap();
    assert_eq!(cluster.row_count("ki_home.t"), Some(2));
}

#[tokio::test]
async fn json_requests_get_json_replies_and_stats_are_json() {
    let (cluster, head) = start(Cluster::builder()).await;
    head.create("t", json!([["id", "int"]]), json!({}))
        .await
        .unwrap();
    head.insert("t", counting(0..1), json!({})).await.unwrap();
    let call = async |path: &str, request: Json| {
        let reply = head
            .post(path, "application/json", request.to_string().into_bytes())
            .await;
        parse(&serde_json::from_str::<Json>(&reply.text().await.unwrap()).unwrap()["data_str"])
    };
    call(
        "/insert/records",
        json!({"table_name": "t", "list_str": [r#"{"id": 5}"#], "list_encoding": "json"}),
    )
    .await;
    let read = call(
        "/get/records",
        json!({"table_name": "t", "offset": 0, "limit": 9, "encoding": "json"}),
    )
    .await;
    assert_eq!(read["records_json"], json!([r#"{"id":0}"#, r#"{"id":5}"#]));

    let stats = head
        .http
        .get(format!("{}/mock/stats", cluster.url()))
        .send()
        .await
        .unwrap();
    let stats: Json = serde_json::from_str(&stats.text().await.unwrap()).unwrap();
    assert_eq!(
        (&stats["rows_received"], &stats["calls"]["/insert/records"]),
        (&json!([2, 0, 0]), &json!(2))
    );
}
