//! Messages that are lost, garbled or late, and subscribers that are dropped.

use std::net::{TcpListener, TcpStream};

use mock_kinetica::{Cluster, FaultPlan};
use serde_json::{Value as Json, json};

use super::subscriber::{Subscriber, create};
use crate::support::{AVRO, Client, counting, set_faults, start_with_table};

async fn insert_each(head: &Client, ids: std::ops::Range<i64>) {
    for id in ids {
        head.insert("t", json!([[id]]), json!({})).await.unwrap();
    }
}

#[test]
fn the_faults_have_a_text_form() {
    let text = "drop-message,garble-message,publish-late:2,drop-subscribers,restart,lose-monitors";
    assert_eq!(text.parse::<FaultPlan>().unwrap().to_string(), text);
}

#[tokio::test]
async fn only_writes_to_a_monitored_table_count() {
    let (cluster, head) = start_with_table(Cluster::builder()).await;
    head.run("CREATE TABLE other (id INT)").await;
    set_faults(&cluster, "drop-message nth=2 times=2");
    insert_each(&head, 0..2).await;
    let subscriber = Subscriber::start(&cluster, json!({})).await;
    head.run("INSERT INTO other SELECT * FROM t").await;
    head.query("SELECT * FROM t").await;
    insert_each(&head, 2..4).await;
    head.run("INSERT INTO t VALUES (4)").await;
    insert_each(&head, 5..6).await;
    assert_eq!(subscriber.values("id"), json!([[2], [5]]));
    assert_eq!(head.all_rows("t").await, counting(0..6));
    assert_eq!(cluster.fired_faults().len(), 2);
}

#[tokio::test]
async fn a_garbled_frame_has_whole_neighbours() {
    let (cluster, head) = start_with_table(Cluster::builder()).await;
    let subscriber = Subscriber::start(&cluster, json!({})).await;
    set_faults(&cluster, "garble-message times=2");
    head.insert("t", counting(1..4), json!({})).await.unwrap();
    insert_each(&head, 4..6).await;
    let garbled = || vec![0xff; 17];
    let expected = [
        vec![vec![2], garbled(), vec![6]],
        vec![garbled()],
        vec![vec![10]],
    ];
    assert_eq!(subscriber.frames(), expected);
}

#[tokio::test]
async fn a_late_message_follows_later_ones_or_comes_at_settle() {
    let (cluster, head) = start_with_table(Cluster::builder()).await;
    let subscriber = Subscriber::start(&cluster, json!({})).await;
    set_faults(&cluster, "publish-late:99; publish-late:2");
    insert_each(&head, 0..5).await;
    assert_eq!(head.all_rows("t").await, counting(0..5));
    assert_eq!(subscriber.values("id"), json!([[2], [3], [1], [4]]));
    cluster.settle().await;
    assert_eq!(subscriber.values("id"), json!([[0]]));
}

#[tokio::test]
async fn a_late_request_is_published_when_it_is_applied() {
    let (cluster, head) = start_with_table(Cluster::builder()).await;
    let subscriber = Subscriber::start(&cluster, json!({})).await;
    set_faults(&cluster, "late:1:drop");
    for id in 0..2 {
        head.attempt_insert(id).await.unwrap();
    }
    assert_eq!(subscriber.values("id"), json!([[1], [0]]));
}

/// A connection that the publisher has accepted, as its first byte shows.
fn accepted_connection(cluster: &Cluster) -> TcpStream {
    let connection = TcpStream::connect(("127.0.0.1", cluster.stream_port())).unwrap();
    connection
        .set_read_timeout(Some(std::time::Duration::from_secs(60)))
        .unwrap();
    connection.peek(&mut [0]).unwrap();
    connection
}

#[tokio::test]
async fn a_dropped_subscriber_misses_the_write_and_may_come_back() {
    for (fault, tables, after_settle) in [
        (
            "drop-subscribers",
            vec!["ki_home.t", "ki_home.v"],
            json!([[2], [0]]),
        ),
        ("restart", vec!["ki_home.t"], json!([[2]])),
    ] {
        let (cluster, head) = start_with_table(Cluster::builder()).await;
        head.call("/filter", json!({"table_name": "t", "view_name": "v"}))
            .await
            .unwrap();
        let subscriber = Subscriber::start(&cluster, json!({})).await;
        let mut connection = accepted_connection(&cluster);
        set_faults(&cluster, &format!("publish-late:99; {fault}"));
        insert_each(&head, 0..2).await;
        std::io::copy(&mut connection, &mut std::io::sink()).unwrap();

        subscriber.wait_until_live().await;
        insert_each(&head, 2..3).await;
        cluster.settle().await;
        assert_eq!(subscriber.values("id"), after_settle, "{fault}");
        assert_eq!(cluster.table_names(), tables);
        assert_eq!(cluster.row_count("t"), Some(3));
    }
}

#[tokio::test]
async fn a_restart_may_lose_the_monitors() {
    let (cluster, head) = start_with_table(Cluster::builder()).await;
    create(&head, "t", json!({})).await.unwrap();
    set_faults(&cluster, "lose-monitors");
    insert_each(&head, 0..1).await;
    assert_eq!(
        (cluster.monitors().len(), cluster.row_count("t")),
        (0, Some(1))
    );
}

#[tokio::test]
async fn a_closed_stream_keeps_its_port_and_no_message() {
    let (cluster, head) = start_with_table(Cluster::builder()).await;
    let subscriber = Subscriber::start(&cluster, json!({})).await;
    cluster.close_stream();
    cluster.drop_subscribers();
    insert_each(&head, 0..2).await;
    TcpListener::bind(("127.0.0.1", cluster.stream_port())).unwrap_err();
    cluster.open_stream();
    subscriber.wait_until_live().await;
    insert_each(&head, 2..3).await;
    assert_eq!(subscriber.values("id"), json!([[2]]));
}

#[tokio::test]
async fn another_process_can_watch_and_disturb_the_stream() {
    let (cluster, head) = start_with_table(Cluster::builder()).await;
    let subscriber = Subscriber::start(&cluster, json!({"monitor_id": "m"})).await;
    let post = async |name| {
        let reply = head.post(&format!("/mock/{name}"), AVRO, Vec::new()).await;
        assert_eq!(reply.status(), 204);
    };
    let stats = async || {
        let reply = head
            .http
            .get(format!("{}/mock/stats", head.url))
            .send()
            .await;
        serde_json::from_slice::<Json>(&reply.unwrap().bytes().await.unwrap()).unwrap()
    };
    let listed = |subscribed| json!([{"topic": "m", "table": "ki_home.t", "event": "insert", "subscribed": subscribed}]);
    assert_eq!(stats().await["stream_url"], cluster.stream_url());
    post("close-stream").await;
    assert_eq!(stats().await["monitors"], listed(false));
    for name in ["open-stream", "drop-subscribers", "restart"] {
        post(name).await;
        subscriber.wait_until_live().await;
        assert_eq!(stats().await["monitors"], listed(true));
    }
    post("lose-monitors").await;
    assert_eq!(stats().await["monitors"], json!([]));
}

#[tokio::test]
async fn a_subscriber_that_falls_behind_its_queue_loses_whole_messages() {
    const SENT: usize = 100;
    let (cluster, head) = start_with_table(Cluster::builder().stream_queue(2)).await;
    create(&head, "t", json!({"monitor_id": "m"}))
        .await
        .unwrap();
    let socket = zmq::Context::new().socket(zmq::SUB).unwrap();
    socket.set_linger(0).unwrap();
    socket.set_rcvhwm(1).unwrap();
    socket.set_rcvbuf(1 << 16).unwrap();
    socket.set_subscribe(b"m").unwrap();
    socket.connect(&cluster.stream_url()).unwrap();
    cluster.wait_for_subscribers(1).await;

    let megabyte = vec![0; 1 << 20];
    (0..SENT).for_each(|_| cluster.publish(&[b"m", &megabyte, b"end"]));
    let mut received = 0;
    loop {
        // The mark is dropped too while the queue is full.
        cluster.publish(&[b"m"]);
        if socket.poll(zmq::POLLIN, 5).unwrap() == 1 {
            match &socket.recv_multipart(0).unwrap()[..] {
                [_mark] => break,
                frames => assert_eq!(frames[2], b"end"),
            }
            received += 1;
        }
    }
    assert!((1..SENT).contains(&received), "{received}");
}
