//! One HTTP exchange with one rank.

use std::error::Error as _;
use std::time::{Duration, Instant};

use bytes::Bytes;
use reqwest::header::{AUTHORIZATION, CONTENT_TYPE, LOCATION};
use tokio::sync::OnceCell;
use tokio::task::spawn_blocking;

use crate::address::Address;
use crate::api::{InsertRecords, Request};
use crate::avro::Decode;
use crate::body::{ChunkedBody, Departure};
use crate::error::excerpt;
use crate::login::Login;
use crate::pool::Connections;
use crate::reply::Reply;
use crate::tls::certificate_failure;
use crate::{Error, ErrorKind, Pool, Result, Tls};

/// How much of an error page is read.
const MAX_ERROR_BODY: usize = 1 << 20;
/// Beyond this, a buffer grows with what arrives and not with what `Content-Length` claims.
const MAX_BODY_ON_TRUST: u64 = 16 << 20;

/// A request that is ready to send.
pub(crate) struct Call<'a> {
    pub to: &'a Address,
    pub path: &'static str,
    pub writes: bool,
    pub timeout: Duration,
    /// Whether the reply must wait for the other clusters of an HA ring.
    pub synchronous: bool,
}

pub(crate) struct Transport {
    login: Login,
    connect_timeout: Duration,
    snappy: bool,
    tls: Tls,
    tls_config: OnceCell<rustls::ClientConfig>,
    pub pool: Pool,
    /// By whether the address is loopback, then by whether it is https. Most clients need one.
    connections: [[Connections; 2]; 2],
}

impl Transport {
    pub(crate) fn new(
        login: Login,
        connect_timeout: Duration,
        snappy: bool,
        tls: Tls,
        pool: Pool,
    ) -> Self {
        Self {
            login,
            connect_timeout,
            snappy,
            tls,
            tls_config: OnceCell::new(),
            pool,
            connections: Default::default(),
        }
    }

    /// Why the login must not go to this address, if it must not.
    pub(crate) fn ruled_out(&self, to: &Address) -> Option<&'static str> {
        (self.login.is_token() && to.is_exposed())
            .then_some("is not https, and a bearer token is sent only over TLS or to loopback")
    }

    /// Reads the certificates and keys, the first time.
    pub(crate) async fn tls_config(&self) -> Result<&rustls::ClientConfig> {
        let load = || async {
            let tls = self.tls.clone();
            off_thread(move || tls.load()).await?
        };
        self.tls_config.get_or_try_init(load).await
    }

    pub(crate) async fn call<R: Request>(
        &self,
        to: &Address,
        request: &R,
        timeout: Duration,
    ) -> Result<R::Response> {
        self.call_replicating(to, request, timeout, false).await
    }

    pub(crate) async fn call_replicating<R: Request>(
        &self,
        to: &Address,
        request: &R,
        timeout: Duration,
        synchronous: bool,
    ) -> Result<R::Response> {
        let mut body = Vec::new();
        request.encode(&mut body);
        let call = Call {
            to,
            path: R::PATH,
            writes: request.writes(),
            synchronous,
            timeout,
        };
        self.send(call, vec![body.into()]).await
    }

    /// Sends the chunks once, as one body, and decodes the reply.
    pub(crate) async fn send<T: Decode>(&self, call: Call<'_>, body: Vec<Bytes>) -> Result<T> {
        let started = Instant::now();
        let result = self
            .exchange(&call, body)
            .await
            .and_then(|reply| reply.decode(&self.login, call.writes));
        tracing::debug!(
            endpoint = call.path,
            address = %call.to,
            elapsed = ?started.elapsed(),
            error = result.as_ref().err().map(Error::cause),
            "called Kinetica"
        );
        result.map_err(|error| error.at(call.path, call.to))
    }

    async fn exchange(&self, call: &Call<'_>, body: Vec<Bytes>) -> Result<Reply> {
        let (content_type, body) = if self.snappy && call.path == InsertRecords::PATH {
            off_thread(|| compress(body)).await?
        } else {
            (AVRO, body)
        };
        let departure = Departure::default();
        let mut request = self
            .http_client(call.to)
            .await?
            .post(format!("{}{}", call.to, call.path))
            .header(CONTENT_TYPE, content_type)
            .body(reqwest::Body::wrap(ChunkedBody::new(
                body,
                departure.clone(),
            )));
        if let Some(header) = self.login.header() {
            request = request.header(AUTHORIZATION, header);
        }
        if call.synchronous && call.writes {
            request = request.header("X-Kinetica-Group", "REPL_SYNC");
        }
        let mut answered = false;
        let reply = receive(request, &mut answered);
        let error = match tokio::time::timeout(call.timeout, reply).await {
            Ok(Ok(reply)) => return Ok(reply),
            Ok(Err(error)) => self.connection_error(error.without_url(), answered),
            Err(_) if departure.cancel() => no_connection_within(call.timeout),
            Err(elapsed) => {
                let cause = format!("no reply within {:?}", call.timeout);
                Error::new(ErrorKind::Timeout, cause).with_source(elapsed)
            }
        };
        let sent = !departure.cancel() && error.kind() != ErrorKind::Certificate;
        let error = error.in_doubt(sent && call.writes);
        Err(error.unsent(!sent).unanswered(!answered))
    }

    fn connection_error(&self, error: reqwest::Error, answered: bool) -> Error {
        if let Some(cause) = certificate_failure(&error).filter(|_| !answered) {
            return Error::new(ErrorKind::Certificate, cause).with_source(error);
        }
        let root = std::iter::successors(error.source(), |&cause| cause.source()).last();
        let root = excerpt(&root.map_or_else(|| error.to_string(), ToString::to_string));
        match (error.is_connect(), error.is_timeout()) {
            (true, true) => no_connection_within(self.connect_timeout),
            (true, false) => Error::new(ErrorKind::Unreachable, format!("cannot connect: {root}")),
            (false, _) => Error::new(ErrorKind::Transport, format!("connection lost: {root}")),
        }
        .with_source(error)
    }

    async fn http_client(&self, to: &Address) -> Result<reqwest::Client> {
        let (loopback, https) = (to.is_loopback(), to.is_https());
        let build = async {
            let mut builder = self
                .pool
                .apply(reqwest::Client::builder())
                .user_agent(concat!("kinetica-client/", env!("CARGO_PKG_VERSION")))
                .http1_only()
                .tcp_nodelay(true)
                .connect_timeout(self.connect_timeout)
                .redirect(reqwest::redirect::Policy::none())
                .retry(reqwest::retry::never());
            if loopback {
                builder = builder.no_proxy().tls_built_in_root_certs(false);
            }
            if https {
                builder = builder.use_preconfigured_tls(self.tls_config().await?.clone());
            }
            // Building can read the system's certificates from disk.
            off_thread(|| builder.build()).await?.map_err(|error| {
                let cause = error.source().map(ToString::to_string).unwrap_or_default();
                let cause = format!("cannot set up HTTP: {}", excerpt(&cause));
                Error::invalid(cause).with_source(error)
            })
        };
        self.connections[usize::from(loopback)][usize::from(https)]
            .get(&self.pool, build)
            .await
    }
}

fn no_connection_within(limit: Duration) -> Error {
    let cause = format!("cannot connect within {limit:?}");
    Error::new(ErrorKind::Unreachable, cause)
}

async fn off_thread<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<T> {
    spawn_blocking(work).await.map_err(|error| {
        Error::new(ErrorKind::Transport, format!("not sent: {error}")).with_source(error)
    })
}

const AVRO: &str = "application/octet-stream";
const SNAPPY: &str = "application/x-snappy";

/// Kinetica takes one raw Snappy block. A body too large for one goes as it is.
fn compress(chunks: Vec<Bytes>) -> (&'static str, Vec<Bytes>) {
    match snap::raw::Encoder::new().compress_vec(&chunks.concat()) {
        Ok(block) => (SNAPPY, vec![block.into()]),
        Err(_) => (AVRO, chunks),
    }
}

/// Sets `answered` once the server's own reply has begun.
async fn receive(request: reqwest::RequestBuilder, answered: &mut bool) -> reqwest::Result<Reply> {
    let mut response = request.send().await?;
    let status = response.status();
    *answered = Reply::holds_wrapper(status);
    let location = response.headers().get(LOCATION);
    let location = location.and_then(|value| value.to_str().ok().map(str::to_owned));
    let status_says_enough = !Reply::holds_wrapper(status);

    let claimed = response.content_length().unwrap_or(0);
    let mut body = Vec::with_capacity(claimed.min(MAX_BODY_ON_TRUST) as usize);
    while !(status_says_enough && body.len() > MAX_ERROR_BODY) {
        match response.chunk().await {
            Ok(Some(chunk)) => body.extend_from_slice(&chunk),
            Ok(None) => break,
            Err(_) if status_says_enough => break,
            Err(error) => return Err(error),
        }
    }
    Ok(Reply {
        status,
        location,
        body: body.into(),
    })
}
