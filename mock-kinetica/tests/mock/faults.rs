//! What each fault shows the client, and what it leaves in the table.

use std::net::{TcpListener, TcpStream};
use std::time::Duration;

use mock_kinetica::{Cluster, Fault, Outage, Rule, When};
use serde_json::json;

use crate::support::{Seen, assert_refused, counting, rows, set_faults, start_with_table, until};

fn address(url: &str) -> &str {
    url.trim_start_matches("http://")
}

#[tokio::test]
async fn a_lost_or_damaged_reply_says_nothing_of_the_rows() {
    for sink in [false, true] {
        let (cluster, head) = start_with_table(Cluster::builder().sink(sink)).await;
        let Seen::Reply(200, whole) = head.attempt_insert(0).await.unwrap() else {
            panic!("no reply")
        };
        let garbled = [&[0xff; 16], &whole[16..]].concat();
        for (fault, seen, stored) in [
            ("drop:before", Seen::Dropped, 1),
            ("drop:after", Seen::Dropped, 2),
            ("cut", Seen::Cut, 3),
            ("garble", Seen::Reply(200, garbled), 4),
            ("delay:1ms", Seen::Reply(200, whole), 5),
        ] {
            set_faults(&cluster, fault);
            assert_eq!(head.attempt_insert(1).await.unwrap(), seen, "{fault}");
            cluster.settle().await;
            assert_eq!(cluster.row_count("t"), Some(stored), "{fault}");
        }
    }
}

#[tokio::test]
async fn statuses_and_outages_come_before_or_after_the_rows() {
    let (cluster, head) = start_with_table(Cluster::builder()).await;
    let mut stored = 0;
    for when in [When::Before, When::After] {
        for code in [500, 502, 503, 504] {
            cluster
                .set_faults(Rule::new(Fault::Status(code, when)))
                .unwrap();
            let seen = head.attempt_insert(1).await.unwrap();
            assert!(
                matches!(seen, Seen::Reply(status, page) if status == code && page.starts_with(b"<html>"))
            );
            stored += u64::from(when == When::After);
            assert_eq!(cluster.row_count("t"), Some(stored));
        }
        let expected = [
            (200, "Kinetica is exiting"),
            (200, "Kinetica is offline"),
            (200, "system-limited-fatal"),
            (200, "Connection refused"),
            (200, "Connection reset"),
            (200, "Query planner is not running"),
            (200, "Unexpected end of file from server"),
            (400, "System shutting down"),
            (400, "Unavailable: Draining HA queue"),
        ];
        assert_eq!(Outage::ALL.len(), expected.len());
        for (outage, (status, message)) in Outage::ALL.iter().zip(expected) {
            cluster
                .set_faults(Rule::new(Fault::Outage(*outage, when)))
                .unwrap();
            let seen = head.attempt_insert(1).await.unwrap();
            assert_eq!(seen.error(), (status, format!("{message} (S/Mock:1)")));
            stored += u64::from(when == When::After);
            assert_eq!(cluster.row_count("t"), Some(stored));
        }
    }
}

#[tokio::test]
async fn a_refusing_port_is_closed_kept_from_others_and_reopened() {
    let (cluster, head) = start_with_table(Cluster::builder()).await;
    set_faults(&cluster, "refuse:3600s");
    assert!(matches!(
        head.attempt_insert(1).await.unwrap(),
        Seen::Reply(200, _)
    ));
    assert_eq!(head.attempt_insert(2).await.unwrap(), Seen::Refused);
    assert!(TcpListener::bind(address(&head.url)).is_err());
    assert!(TcpStream::connect(address(&cluster.worker_urls()[0])).is_ok());

    cluster
        .refuse_connections(0, Duration::from_millis(5))
        .await;
    until(|| TcpStream::connect(address(&head.url)).is_ok()).await;
    assert_eq!(head.all_rows("t").await, json!([[1]]));
}

#[tokio::test]
async fn a_fixed_port_serves_one_cluster_at_a_time() {
    let (cluster, head) = start_with_table(Cluster::builder()).await;
    let port = head.url.rsplit_once(':').unwrap().1.parse().unwrap();
    assert!(Cluster::builder().port(port).start().await.is_err());
    // The connection that this closes lingers, and must not keep the port.
    drop(cluster);
    assert_eq!(
        Cluster::builder().port(port).start().await.unwrap().url(),
        head.url
    );
}

#[tokio::test]
async fn a_held_request_is_never_answered_and_a_delayed_one_outlives_its_client() {
    let (cluster, head) = start_with_table(Cluster::builder()).await;
    set_faults(&cluster, "hold:before; hold:after; delay:3600s");
    let mut clients = Vec::new();
    for (id, stored) in [(1, 0), (2, 1), (3, 1)] {
        clients.push(head.attempt_insert(id));
        until(|| cluster.fired_faults().len() == clients.len()).await;
        assert_eq!(cluster.row_count("t"), Some(stored));
    }
    clients.pop().unwrap().abort();
    cluster.settle().await;
    assert_eq!(head.all_rows("t").await, json!([[2], [3]]));
    assert!(clients.iter().all(|client| !client.is_finished()));
}

#[tokio::test]
async fn a_late_request_lands_after_later_ones_or_at_settle() {
    let (cluster, head) = start_with_table(Cluster::builder()).await;
    set_faults(&cluster, "late:2:drop");
    assert_eq!(head.attempt_insert(1).await.unwrap(), Seen::Dropped);
    head.attempt_insert(2).await.unwrap();
    assert_eq!(cluster.row_count("t"), Some(1));
    head.attempt_insert(3).await.unwrap();
    assert_eq!(cluster.row_count("t"), Some(3));

    set_faults(&cluster, "late:99:error; late:99:hold");
    assert!(matches!(
        head.attempt_insert(4).await.unwrap(),
        Seen::Reply(504, _)
    ));
    let held = head.attempt_sql("INSERT INTO t SELECT MAX(id) + 1 FROM t");
    until(|| cluster.fired_faults().len() == 3).await;
    assert_eq!(cluster.row_count("t"), Some(3));
    cluster.settle().await;
    assert_eq!(head.all_rows("t").await, json!([[2], [3], [1], [4], [5]]));
    assert!(!held.is_finished());
}

#[tokio::test]
async fn workers_stop_and_shards_move() {
    let (cluster, head) = start_with_table(Cluster::builder().workers(3)).await;
    let workers: Vec<_> = cluster
        .worker_urls()
        .iter()
        .map(|url| head.at(url))
        .collect();
    set_faults(&cluster, "stop-worker:1; stop-worker:2; rebalance");
    assert_eq!(workers[0].attempt_insert(1).await.unwrap(), Seen::Dropped);
    head.attempt_insert(2).await.unwrap();
    for worker in &workers[..2] {
        assert_eq!(worker.attempt_insert(3).await.unwrap(), Seen::Refused);
        assert!(TcpListener::bind(address(&worker.url)).is_err());
    }
    let shards = head.call("/admin/show/shards", json!({})).await.unwrap();
    assert_eq!(
        (&shards["version"], &shards["rank"]),
        (&json!(2), &json!(vec![3; 16_384]))
    );
    assert_eq!(head.all_rows("t").await, json!([[2]]));
}

#[tokio::test]
async fn tables_expire_and_shrink_under_a_reader() {
    let (cluster, head) = start_with_table(Cluster::builder()).await;
    head.insert("t", counting(0..4), json!({})).await.unwrap();
    head.run("CREATE TEMP TABLE copy AS SELECT * FROM t USING TABLE PROPERTIES (TTL = 9)")
        .await;
    head.run("CREATE TABLE stage (id INT) USING TABLE PROPERTIES (TTL = 9)")
        .await;

    set_faults(&cluster, "delete-first-row times=2");
    assert_eq!(head.all_rows("copy").await, counting(0..4));
    head.run("INSERT INTO stage SELECT * FROM t").await;
    assert_eq!(cluster.fired_faults(), []);
    assert_eq!(head.all_rows("t").await, counting(1..4));
    assert_eq!(
        rows(&head.sql(r#"SELECT id FROM "ki_home"."t""#).await.unwrap()),
        counting(2..4)
    );

    set_faults(&cluster, "expire");
    assert_refused(
        head.select("copy", &["*"], json!({})).await,
        "does not exist",
    );
    assert_eq!(cluster.table_names(), ["ki_home.stage", "ki_home.t"]);
}

#[tokio::test]
async fn a_statement_stops_half_way() {
    let (cluster, head) = start_with_table(Cluster::builder()).await;
    head.insert("t", counting(0..8), json!({})).await.unwrap();
    set_faults(&cluster, "half-way:error times=4; half-way:drop");
    head.run("CREATE TABLE empty (id INT)").await;
    for (statement, table, left) in [
        (
            "CREATE TABLE copy AS SELECT * FROM t",
            "copy",
            counting(0..4),
        ),
        (
            "/* note */ insert into empty SELECT * FROM copy",
            "empty",
            counting(0..2),
        ),
        ("DELETE FROM t WHERE id < 4", "t", counting(2..8)),
        ("DELETE FROM t", "t", counting(5..8)),
    ] {
        assert_refused(head.sql(statement).await, "interrupted");
        assert_eq!(head.query(&format!("SELECT * FROM {table}")).await, left);
    }
    let lost = head.attempt_sql("INSERT INTO t VALUES (8), (9)");
    assert_eq!(lost.await.unwrap(), Seen::Dropped);
    assert_eq!(head.all_rows("t").await, counting(5..9));
}
