//! A go-between that swaps words on their way, to act out what the mock does not.

use std::sync::{Arc, Mutex};

use kinetica_ingest::Client;
use mock_kinetica::Cluster;
use tokio::net::tcp::{OwnedReadHalf, OwnedWriteHalf};
use tokio::net::{TcpListener, TcpStream};

/// Each word as the client knows it, and as the mock does. Both have one length, so that messages stay whole.
type Swaps = Vec<(&'static str, &'static str)>;
type Log = Arc<Mutex<Vec<u8>>>;

pub struct Relay {
    pub client: Client,
    sent: Log,
}

impl Relay {
    /// It ends with the test's runtime.
    pub async fn start(cluster: &Cluster, swaps: Swaps) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let (head, sent) = (cluster.url().replace("http://", ""), Log::default());
        let log = Arc::clone(&sent);
        tokio::spawn(async move {
            while let Ok((near, _)) = listener.accept().await {
                let (requests, to_client) = near.into_split();
                let (replies, to_mock) = TcpStream::connect(&head).await.unwrap().into_split();
                let back = swaps.iter().map(|&(ours, theirs)| (theirs, ours)).collect();
                tokio::spawn(pass(requests, to_mock, swaps.clone(), Arc::clone(&log)));
                tokio::spawn(pass(replies, to_client, back, Log::default()));
            }
        });
        Self {
            client: Client::connect(url).await.unwrap(),
            sent,
        }
    }

    /// Whether the client has sent these bytes.
    pub fn saw(&self, bytes: &[u8]) -> bool {
        self.sent
            .lock()
            .unwrap()
            .windows(bytes.len())
            .any(|window| window == bytes)
    }
}

async fn pass(
    from: OwnedReadHalf,
    to: OwnedWriteHalf,
    swaps: Swaps,
    log: Log,
) -> std::io::Result<()> {
    let mut buffer = vec![0; 1 << 16];
    loop {
        from.readable().await?;
        let bytes = match from.try_read(&mut buffer) {
            Ok(0) => return Ok(()),
            Ok(count) => &mut buffer[..count],
            Err(error) if error.kind() == std::io::ErrorKind::WouldBlock => continue,
            Err(error) => return Err(error),
        };
        log.lock().unwrap().extend_from_slice(bytes);
        for (word, other) in &swaps {
            while let Some(at) = bytes
                .windows(word.len())
                .position(|window| window == word.as_bytes())
            {
                bytes[at..at + word.len()].copy_from_slice(other.as_bytes());
            }
        }
        let mut rest = &bytes[..];
        while !rest.is_empty() {
            to.writable().await?;
            match to.try_write(rest) {
                Err(error) if error.kind() == std::io::ErrorKind::WouldBlock => {}
                written => rest = &rest[written?..],
            }
        }
    }
}
