//! A server of prepared replies. It asks a mock once for each request, so that later runs cost the mock nothing.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use anyhow::{Context, Result};
use arrow_array::RecordBatch;
use axum::extract::State;
use axum::http::{StatusCode, Uri};
use bytes::Bytes;
use kinetica_ingest::client::CreateOptions;
use kinetica_ingest::{Client, Ingest};
use mock_kinetica::Cluster;
use tokio::net::TcpListener;
use tokio::task::JoinHandle;

use crate::flights;

/// A path and a body.
pub type Request = (String, Bytes);

pub struct Prepared {
    pub url: String,
    shared: Arc<Shared>,
    server: JoinHandle<std::io::Result<()>>,
}

struct Shared {
    cluster: Cluster,
    http: reqwest::Client,
    replies: Mutex<HashMap<Request, (StatusCode, Bytes)>>,
    pages_asked_for: Mutex<Vec<Request>>,
}

impl Prepared {
    pub async fn start() -> Result<Self> {
        let shared = Arc::new(Shared {
            cluster: Cluster::builder().max_page_rows(usize::MAX).start().await?,
            http: reqwest::Client::builder().no_proxy().build()?,
            replies: Mutex::default(),
            pages_asked_for: Mutex::default(),
        });
        let listener = TcpListener::bind("127.0.0.1:0").await?;
        let url = format!("http://{}", listener.local_addr()?);
        let listener = axum::serve::ListenerExt::tap_io(listener, |socket| {
            let _ = socket.set_nodelay(true);
        });
        let routes = axum::Router::new()
            .fallback(answer)
            .with_state(Arc::clone(&shared));
        Ok(Self {
            url,
            shared,
            server: tokio::spawn(axum::serve(listener, routes).into_future()),
        })
    }

    /// Makes a table of flights. No reply may be asked for before the last table is made.
    pub async fn store(&self, table: &str, batches: &[RecordBatch]) -> Result<usize> {
        let client = Client::connect(self.shared.cluster.url()).await?;
        let (name, options) = (table.parse()?, CreateOptions::default());
        client
            .create_table(&name, &flights::COLUMNS, options)
            .await?;
        let report = Ingest::to_table(table).load(&client, batches).await?;
        report.inserted.try_into().context("too many rows")
    }

    /// The requests for rows since the last call.
    pub fn take_page_requests(&self) -> Vec<Request> {
        std::mem::take(&mut self.shared.pages_asked_for.lock().unwrap())
    }
}

async fn answer(State(shared): State<Arc<Shared>>, uri: Uri, body: Bytes) -> (StatusCode, Bytes) {
    let request = (uri.path().to_owned(), body);
    if uri.path().starts_with("/get/records") {
        shared.pages_asked_for.lock().unwrap().push(request.clone());
    }
    if let Some(reply) = shared.replies.lock().unwrap().get(&request) {
        return reply.clone();
    }
    match post(&shared.http, &shared.cluster.url(), &request).await {
        Ok(reply) => {
            shared
                .replies
                .lock()
                .unwrap()
                .insert(request, reply.clone());
            reply
        }
        Err(error) => (StatusCode::BAD_GATEWAY, error.to_string().into()),
    }
}

pub async fn post(
    http: &reqwest::Client,
    url: &str,
    (path, body): &Request,
) -> Result<(StatusCode, Bytes)> {
    let request = http.post(format!("{url}{path}")).body(body.clone());
    let reply = request
        .header("content-type", "application/octet-stream")
        .send()
        .await?;
    Ok((reply.status(), reply.bytes().await?))
}

impl Drop for Prepared {
    fn drop(&mut self) {
        self.server.abort();
    }
}
