//! HA pairs, draining, and what a cluster advertises.

use mock_kinetica::Cluster;
use serde_json::{Value as Json, json};

use crate::support::{Client, assert_refused, counting, parse, set_faults, start};

pub async fn properties(client: &Client) -> Json {
    let reply = client.call("/show/system/properties", json!({})).await;
    reply.unwrap()["property_map"].take()
}

async fn drained(client: &Client) -> Json {
    let reply = client.call("/show/system/status", json!({})).await.unwrap();
    parse(&reply["status_map"]["ha_status"])["drained"].take()
}

#[tokio::test]
async fn a_pair_advertises_its_ring_and_drains_apart() {
    let (first, second) = Cluster::builder().start_ha_pair().await.unwrap();
    let (one, other) = (Client::new(&first.url()), Client::new(&second.url()));
    for (client, host) in [(&one, "http://127.0.0.1"), (&other, "http://localhost")] {
        let properties = properties(client).await;
        assert_eq!(properties["conf.enable_ha"], "TRUE");
        assert_eq!(properties["conf.host0_public_urls"], host);
        assert_eq!(
            properties["conf.ha_ring_head_nodes_full"],
            format!("{};{}", one.url, other.url)
        );
    }

    first.drain();
    assert_eq!(
        [drained(&one).await, drained(&other).await],
        ["draining", "drained"]
    );
    for rank in [one.clone(), one.at(&first.worker_urls()[0])] {
        let (status, message) = rank.attempt_insert(1).await.unwrap().error();
        assert!(status == 400 && message.starts_with("Unavailable: Draining HA queue"));
    }
    other.run("CREATE TABLE t (id INT)").await;
    first.resume();
    assert_eq!(one.all_rows("t").await, json!([]));

    set_faults(&second, "drain:3600s");
    assert_refused(other.sql("DROP TABLE t").await, "Draining");
    assert_eq!(
        [drained(&one).await, drained(&other).await],
        ["drained", "draining"]
    );
}

#[tokio::test]
async fn ordinary_tables_replicate_in_another_order_and_results_never() {
    let (first, second) = Cluster::builder().start_ha_pair().await.unwrap();
    let (one, other) = (Client::new(&first.url()), Client::new(&second.url()));
    one.run("CREATE TABLE t (id INT)").await;
    one.insert("t", counting(0..2), json!({})).await.unwrap();
    other.insert("t", counting(2..3), json!({})).await.unwrap();
    assert_eq!(one.all_rows("t").await, counting(0..3));
    assert_eq!(other.all_rows("t").await, json!([[2], [1], [0]]));
    assert_eq!(other.query("SELECT * FROM t").await, json!([[2], [1], [0]]));

    one.run("CREATE TEMP TABLE copy AS SELECT * FROM t WHERE id = 0")
        .await;
    let paged = json!({"statement": "SELECT id FROM t ORDER BY id", "limit": 1, "options": {"paging_table": "p"}});
    one.page("/execute/sql", paged).await.unwrap();
    assert_eq!(second.table_names(), ["ki_home.t"]);
    other
        .run("CREATE TEMP TABLE copy AS SELECT * FROM t ORDER BY id")
        .await;
    assert_eq!(other.all_rows("copy").await, counting(0..3));
    assert_eq!(one.all_rows("copy").await, counting(0..1));
    assert_eq!(
        first.table_names(),
        ["ki_home.copy", "ki_home.t", "sys_sql_temp.p"]
    );

    drop(first);
    assert_eq!(other.query("SELECT COUNT(*) FROM t").await, json!([[3]]));
}

#[tokio::test]
async fn without_replication_nothing_reaches_the_other_cluster() {
    let pair = Cluster::builder().replicate(false).start_ha_pair();
    let (first, second) = pair.await.unwrap();
    Client::new(&first.url())
        .run("CREATE TABLE t (id INT)")
        .await;
    assert_eq!(
        (first.row_count("t"), second.row_count("t")),
        (Some(0), None)
    );
}

#[tokio::test]
async fn the_advertised_urls_can_change_while_running() {
    let builder = Cluster::builder()
        .workers(1)
        .advertise_proxy("http://127.0.0.1:1/");
    let (cluster, head) = start(builder).await;
    let urls = async || properties(&head).await["conf.worker_http_server_urls"].take();
    assert_eq!(
        urls().await,
        "http://127.0.0.1:1/gpudb-0;http://127.0.0.1:1/gpudb-1"
    );
    cluster.advertise_proxy("http://127.0.0.1:2");
    assert_eq!(
        urls().await,
        "http://127.0.0.1:2/gpudb-0;http://127.0.0.1:2/gpudb-1"
    );
    cluster.advertise_head("http://127.0.0.1:3");
    cluster.advertise_workers(vec![String::new()]);
    assert_eq!(urls().await, "http://127.0.0.1:3;");
}
