//! The limits on connections, against a server that counts them and answers when it is told to.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use futures::future::try_join_all;
use kinetica_client::{Client, ErrorKind, Pool, api};
use serde_json::json;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;

use crate::support::{NEWEST, PROPERTIES, READ, STATUS};
use crate::vendor;

struct Server {
    connections: AtomicUsize,
    under_way: AtomicUsize,
    most_under_way: AtomicUsize,
    /// A permit is added for each read that arrives, and one is needed to answer it.
    arrivals: Semaphore,
    answers: Semaphore,
}

impl Server {
    async fn connect(pool: Pool, answers: usize) -> (Arc<Self>, Client) {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let server = Arc::new(Self {
            connections: AtomicUsize::new(0),
            under_way: AtomicUsize::new(0),
            most_under_way: AtomicUsize::new(0),
            arrivals: Semaphore::new(0),
            answers: Semaphore::new(answers),
        });
        let shared = server.clone();
        tokio::spawn(async move {
            while let Ok((stream, _)) = listener.accept().await {
                shared.connections.fetch_add(1, Ordering::SeqCst);
                tokio::spawn(shared.clone().serve(stream));
            }
        });
        let client = Client::builder(url).pool(pool).connect().await.unwrap();
        (server, client)
    }

    async fn serve(self: Arc<Self>, mut stream: TcpStream) -> Option<()> {
        loop {
            // Every request ends with the zero that closes its options, and no header holds one.
            let mut request = Vec::new();
            while request.last() != Some(&0) {
                stream
                    .read_buf(&mut request)
                    .await
                    .ok()
                    .filter(|&read| read > 0)?;
            }
            let request = String::from_utf8_lossy(&request);
            let path = [STATUS, PROPERTIES, READ]
                .into_iter()
                .find(|path| request.contains(path))?;
            if path == READ {
                let under_way = self.under_way.fetch_add(1, Ordering::SeqCst) + 1;
                self.most_under_way.fetch_max(under_way, Ordering::SeqCst);
                self.arrivals.add_permits(1);
                self.answers.acquire().await.ok()?.forget();
                self.under_way.fetch_sub(1, Ordering::SeqCst);
            }
            let fields = match path {
                PROPERTIES => json!({"property_map": {"version.gpudb_core_version": NEWEST}}),
                _ => json!({}),
            };
            let body = vendor::ok(vendor::response(path, fields));
            let head = format!("HTTP/1.1 200 OK\r\nContent-Length: {}\r\n\r\n", body.len());
            stream
                .write_all(&[head.as_bytes(), &body].concat())
                .await
                .ok()?;
        }
    }

    async fn wait_for_arrivals(&self, count: u32) {
        let arrived = self.arrivals.acquire_many(count);
        let arrived = tokio::time::timeout(Duration::from_secs(60), arrived).await;
        arrived.unwrap().unwrap().forget();
    }
}

async fn read(client: Client) -> kinetica_client::Result<()> {
    client.call(&api::HasTable::default()).await.map(drop)
}

/// The connections that 20 reads make, one after another, with at least this long between them.
async fn connections(pool: Pool, pause: Duration) -> usize {
    let (server, client) = Server::connect(pool, 20).await;
    let before = server.connections.load(Ordering::SeqCst);
    for _ in 0..20 {
        tokio::time::sleep(pause).await;
        read(client.clone()).await.unwrap();
    }
    server.connections.load(Ordering::SeqCst) - before
}

#[tokio::test]
async fn connections_are_kept_unless_a_limit_retires_them() {
    let (pause, brief) = (Duration::from_millis(3), Duration::from_millis(1));
    assert!(connections(Pool::new().idle_timeout(None), pause).await < 20);
    for pool in [
        Pool::new().max_idle(0),
        Pool::new().idle_timeout(Some(Duration::ZERO)),
        Pool::new().max_lifetime(Duration::ZERO),
        Pool::new().max_lifetime(brief),
    ] {
        assert!(connections(pool, pause).await >= 20, "{pool:?}");
    }
}

#[tokio::test]
async fn requests_beyond_the_limit_take_turns() {
    let (server, client) = Server::connect(Pool::new().max_in_use(3), 0).await;
    let reads = tokio::spawn(try_join_all((0..12).map(|_| read(client.clone()))));
    server.wait_for_arrivals(3).await;
    for _ in 3..12 {
        server.answers.add_permits(1);
        server.wait_for_arrivals(1).await;
    }
    server.answers.add_permits(3);
    reads.await.unwrap().unwrap();
    assert_eq!(server.most_under_way.load(Ordering::SeqCst), 3);
}

#[tokio::test]
async fn a_request_that_waits_too_long_fails_unsent_and_a_cancelled_one_gives_up_its_turn() {
    let pool = Pool::new().max_in_use(1).max_wait(Duration::from_millis(5));
    let (server, client) = Server::connect(pool, 0).await;
    let held = tokio::spawn(read(client.clone()));
    server.wait_for_arrivals(1).await;

    let error = client
        .call(&api::DeleteRecords::default())
        .await
        .unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Busy);
    assert!(!error.may_have_applied() && error.to_string().contains("all in use for 5ms"));

    held.abort();
    assert!(held.await.is_err());
    server.answers.add_permits(2);
    read(client).await.unwrap();
}

#[tokio::test]
async fn a_pool_of_no_connections_is_refused() {
    let (_port, url) = crate::support::closed_port();
    let connected = Client::builder(url)
        .pool(Pool::new().max_in_use(0))
        .connect()
        .await;
    assert_eq!(connected.unwrap_err().kind(), ErrorKind::InvalidInput);
}
