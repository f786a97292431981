//! Choosing among the clusters of an HA ring.

use std::time::Duration;

use kinetica_client::{Client, CreateOptions, ErrorKind, Result, api};
use serde_json::json;
use wiremock::ResponseTemplate;

use crate::discovery::head_of;
use crate::resent_rows::{INSERT, insert, stored};
use crate::support::{NEWEST, PROPERTIES, READ, STATUS, Scripted, WRITE, one_column};
use crate::support::{answer, closed_port, header, name, quick, refusal};

async fn cluster() -> Scripted {
    let server = Scripted::start().await;
    restore(&server);
    server
}

fn restore(server: &Scripted) {
    for path in [STATUS, READ, WRITE] {
        server.answer(path, json!({}));
    }
    server.reply(INSERT, stored());
}

fn drain(server: &Scripted) {
    let status = json!({"ha_status": r#"{"drained":"draining"}"#});
    server.answer(STATUS, json!({"status_map": status}));
    for path in [READ, WRITE, INSERT] {
        server.reply(path, refusal("Unavailable: Draining HA queue"));
    }
}

fn advertise(server: &Scripted, enabled: &str, ring: &str, own_head: &str) {
    let properties = json!({
        "version.gpudb_core_version": NEWEST,
        "conf.enable_ha": enabled,
        "conf.ha_ring_head_nodes_full": ring,
        "conf.enable_worker_http_servers": "TRUE",
        "conf.worker_http_server_urls": own_head,
    });
    server.answer(PROPERTIES, json!({"property_map": properties}));
}

fn list(a: &Scripted, b: &Scripted) -> String {
    format!("{}, {}", a.url(), b.url())
}

async fn pair() -> (Scripted, Scripted, Client) {
    let (a, b) = (cluster().await, cluster().await);
    let client = quick(list(&a, &b)).connect().await.unwrap();
    (a, b, client)
}

async fn read(client: &Client) -> Result<()> {
    client.call(&api::HasTable::default()).await.map(drop)
}

#[tokio::test]
async fn connecting_takes_the_first_cluster_that_can_be_used() {
    let (a, b, c) = (cluster().await, cluster().await, cluster().await);
    let (_socket, closed) = closed_port();
    drain(&a);
    let with_login = closed.replace("//", "//ann:p,w@");
    let urls = format!("{with_login},{},{}/,{}", list(&a, &b), b.url(), c.url());
    let client = quick(&urls).connect().await.unwrap();
    assert_eq!(client.cluster(), b.url());
    assert_eq!(
        client.clusters(),
        [closed.clone(), a.url(), b.url(), c.url()]
    );
    assert_eq!(client.warnings().len(), 2);
    let request = b.last_request(STATUS).await;
    assert_eq!(
        header(&request, "authorization"),
        Some("Basic YW5uOnAsdw==")
    );

    let client = quick(&urls).primary_url(c.url()).connect().await.unwrap();
    assert_eq!(client.cluster(), c.url());

    let error = quick(format!("{closed},{}", a.url())).connect().await;
    let line = error.unwrap_err().to_string();
    assert!(
        line.contains("refused") && line.contains("draining"),
        "{line}"
    );
}

#[tokio::test]
async fn a_refused_login_is_not_tried_on_the_next_cluster() {
    let (a, b) = (cluster().await, cluster().await);
    a.reply(STATUS, ResponseTemplate::new(401));
    let error = quick(list(&a, &b)).connect().await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Authentication);
    assert!(b.requests("").await.is_empty());
}

#[tokio::test]
async fn the_advertised_ring_is_used_by_the_address_that_answers() {
    let (a, b) = (cluster().await, cluster().await);
    let (_socket, closed) = closed_port();
    let a_by_name = a.url().replace("127.0.0.1", "localhost");
    let ring = format!("{a_by_name};;{closed},{}", b.url());
    advertise(&a, "FALSE", &ring, &a_by_name);
    assert_eq!(a.client().await.clusters(), [a.url()]);

    advertise(&a, "TRUE", &ring, &a_by_name);
    let client = quick(a.url()).connect().await.unwrap();
    assert_eq!(client.clusters(), [a.url(), closed.clone()]);
    drain(&a);
    read(&client).await.unwrap();
    assert_eq!((client.cluster(), client.url()), (closed, &*b.url()));

    restore(&a);
    let narrow = quick(a.url())
        .ip_regex("localhost")
        .connect()
        .await
        .unwrap();
    assert_eq!(narrow.clusters(), [a.url()]);
    assert!(narrow.warnings()[0].contains("does not match the IP regex"));
}

#[tokio::test]
async fn a_write_in_doubt_fails_and_the_next_goes_to_a_healthy_cluster() {
    let (a, b, client) = pair().await;
    drain(&a);
    assert!(
        insert(&client, None, false)
            .await
            .unwrap_err()
            .may_have_applied()
    );
    assert!(b.requests(INSERT).await.is_empty());

    insert(&client, None, false).await.unwrap();
    assert_eq!(client.cluster(), b.url());
    assert_eq!(a.requests(INSERT).await.len(), 1);
}

#[tokio::test]
async fn one_lost_reply_does_not_move_the_client_but_two_in_a_row_do() {
    let (a, b, client) = pair().await;
    for _ in 0..3 {
        a.reply_in_turn(
            READ,
            vec![ResponseTemplate::new(502), answer(READ, json!({}))],
        );
        read(&client).await.unwrap();
    }
    a.reply(READ, refusal("Access denied"));
    read(&client).await.unwrap_err();
    assert!(b.requests("").await.is_empty());

    a.reply(READ, refusal("Query planner is not running"));
    read(&client).await.unwrap();
    assert_eq!(client.cluster(), b.url());
}

#[tokio::test]
async fn nothing_is_written_while_every_cluster_is_down() {
    let (a, b, client) = pair().await;
    drain(&a);
    drain(&b);
    let line = read(&client).await.unwrap_err().to_string();
    assert!(line.contains(&a.url()) && line.contains(&b.url()), "{line}");
    let error = insert(&client, None, false).await.unwrap_err();
    assert!(error.is_transient() && !error.may_have_applied(), "{error}");

    restore(&b);
    insert(&client, None, false).await.unwrap();
    assert!(a.requests(INSERT).await.is_empty());
}

#[tokio::test]
async fn a_cluster_of_another_version_is_refused() {
    let (a, old) = (cluster().await, Scripted::of_version("7.1.9.0.1").await);
    let client = quick(list(&a, &old)).connect().await.unwrap();
    let error = read(&client.pinned_to(&old.url()).unwrap())
        .await
        .unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Unsupported, "{error}");

    drain(&a);
    let line = read(&client).await.unwrap_err().to_string();
    assert!(line.contains("runs Kinetica 7.1.9"), "{line}");
    assert!(old.requests(READ).await.is_empty());
}

#[tokio::test]
async fn a_pinned_client_retries_but_stays() {
    let (a, b, client) = pair().await;
    let pinned = client.pinned();
    drain(&a);
    read(&pinned).await.unwrap_err();
    assert_eq!(a.requests(READ).await.len(), 9);
    assert!(b.requests("").await.is_empty());

    read(&client).await.unwrap();
    assert_eq!((pinned.cluster(), client.cluster()), (a.url(), b.url()));
    restore(&a);
    read(&pinned).await.unwrap();
    assert_eq!(a.requests(READ).await.len(), 10);
}

#[tokio::test]
async fn only_a_known_cluster_can_be_pinned_by_name() {
    let (a, b, client) = pair().await;
    read(&client.pinned_to(&b.url()).unwrap()).await.unwrap();
    assert_eq!(b.requests(READ).await.len(), 1);
    assert_eq!(client.cluster(), a.url());

    let inner_name = a.url() + "/inner";
    advertise(&a, "FALSE", "", &inner_name);
    let single = a.client().await;
    assert_eq!(single.pinned_to(&inner_name).unwrap().cluster(), a.url());
    for unknown in [b.url(), "ann:hunter22@x".into()] {
        let error = single.pinned_to(&unknown).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::InvalidInput);
        assert!(!error.to_string().contains("hunter"), "{error}");
    }
}

#[tokio::test]
async fn a_worker_of_the_cluster_that_was_left_is_bypassed() {
    let (worker, b) = (cluster().await, cluster().await);
    let a = head_of(&worker.url(), &[1]).await;
    let client = quick(list(&a, &b)).connect().await.unwrap();
    let topology = client.topology().await.unwrap();
    let to = topology.workers().first();
    assert!(!insert(&client, to, false).await.unwrap().bypassed_worker);

    drain(&a);
    read(&client).await.unwrap();
    let outcome = insert(&client, to, false).await.unwrap();
    assert!(outcome.bypassed_worker && !outcome.repeated);
    assert_eq!(worker.requests(INSERT).await.len(), 1);
    assert_eq!(b.requests(INSERT).await.len(), 1);
}

#[tokio::test]
async fn a_creation_that_straddles_a_failover_starts_again() {
    let (a, b, client) = pair().await;
    for server in [&a, &b] {
        server.answer("/has/schema", json!({"schema_exists": true}));
        server.answer("/create/type", json!({"type_id": "1"}));
    }
    a.reply("/create/table", ResponseTemplate::new(503));
    let turns = vec![
        refusal("Type '1' not found"),
        answer("/create/table", json!({})),
    ];
    b.reply_in_turn("/create/table", turns);

    let schema = one_column();
    let options = CreateOptions::default().if_not_exists(true);
    client
        .create_table(&name("s.t"), &schema, options)
        .await
        .unwrap();
    assert_eq!(b.requests("/create/type").await.len(), 1);
}

/// A client that has left `a` for `b`.
async fn failed_over(a: &Scripted, b: &Scripted, primary: &str, interval: Duration) -> Client {
    let builder = quick(list(a, b)).primary_url(primary);
    let client = builder.failback_interval(interval).connect().await.unwrap();
    drain(a);
    read(&client).await.unwrap();
    assert_eq!(client.cluster(), b.url());
    restore(a);
    client
}

#[tokio::test]
async fn the_client_returns_to_its_primary() {
    let (a, b) = (cluster().await, cluster().await);
    let client = failed_over(&a, &b, &a.url(), Duration::ZERO).await;
    let pinned = client.pinned();
    for _ in 0..100 {
        if client.cluster() != a.url() {
            read(&client).await.unwrap();
        }
    }
    assert_eq!((client.cluster(), pinned.cluster()), (a.url(), b.url()));
}

#[tokio::test]
async fn nothing_is_checked_early_or_without_a_primary() {
    let (a, b) = (cluster().await, cluster().await);
    for (primary, interval) in [(a.url(), Duration::MAX), (String::new(), Duration::ZERO)] {
        let client = failed_over(&a, &b, &primary, interval).await;
        let before = a.requests("").await.len();
        read(&client).await.unwrap();
        assert_eq!(a.requests("").await.len(), before);
    }
}

#[tokio::test]
async fn a_silent_primary_holds_nothing_up_and_its_check_ends_with_the_client() {
    use tokio::io::AsyncReadExt;

    let b = cluster().await;
    let (socket, primary) = closed_port();
    let builder = quick(b.url())
        .primary_url(primary)
        .connect_timeout(Duration::MAX);
    let client = builder
        .failback_interval(Duration::ZERO)
        .connect()
        .await
        .unwrap();
    let listener = socket.listen(8).unwrap();
    read(&client).await.unwrap();
    let (mut check, _) = listener.accept().await.unwrap();

    drop(client);
    let mut request = Vec::new();
    let closed = tokio::time::timeout(Duration::from_secs(60), check.read_to_end(&mut request));
    assert!(closed.await.is_ok());
}

#[tokio::test]
async fn only_a_synchronous_client_of_a_ring_asks_for_synchronous_replication() {
    let (a, _b, ring) = pair().await;
    let alone = a.client().await;
    for (client, expected) in [
        (ring.synchronous().pinned(), Some("REPL_SYNC")),
        (ring, None),
        (alone.synchronous(), None),
    ] {
        client
            .insert_rows(
                None,
                &name("t"),
                1,
                vec![vec![2, 0].into()],
                &Default::default(),
            )
            .await
            .unwrap();
        assert_eq!(
            header(&a.last_request(INSERT).await, "X-Kinetica-Group"),
            expected
        );
    }
}
