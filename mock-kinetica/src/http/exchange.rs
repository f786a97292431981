//! One HTTP request and its reply: login, framing and compression.

use std::sync::{Arc, Mutex};
use std::time::Instant;

use axum::body::Body;
use axum::extract::{Request as HttpRequest, State};
use axum::http::header::{AUTHORIZATION, CONTENT_TYPE, WWW_AUTHENTICATE};
use axum::http::{HeaderMap, HeaderName, HeaderValue, Method, StatusCode};
use axum::response::{IntoResponse, Response};
use futures::StreamExt;

use super::sink::RowCounter;
use crate::User;
use crate::endpoints::{self, INSERT_PATH};
use crate::error::{Failure, Result, excerpt, failure, refuse};
use crate::protocol::{Endpoint, Format, Request, error_body};
use crate::state::{Shared, lock};

/// A Snappy copy of 64 bytes takes 3, so no honest block grows by more than this.
const MAX_SNAPPY_RATIO: usize = 22;

pub(super) struct Rank {
    shared: Arc<Shared>,
    number: usize,
    /// A sink's buffers for compressed and decompressed bodies, kept for the next request.
    spare_buffers: Mutex<Vec<[Vec<u8>; 2]>>,
}

/// Servers report errors under both 200 and 400. The mock uses 400 for a request it cannot read.
struct Rejection(StatusCode, Failure);

impl From<Failure> for Rejection {
    fn from(failure: Failure) -> Self {
        Self(StatusCode::BAD_REQUEST, failure)
    }
}

pub(super) async fn respond(State(rank): State<Arc<Rank>>, request: HttpRequest) -> Response {
    let started = Instant::now();
    let (head, body) = request.into_parts();
    let mut response = match (&head.method, head.uri.path()) {
        (&Method::GET, "/") => "Kinetica is running!".into_response(),
        (&Method::GET, "/mock/stats") => {
            let stats = serde_json::json!(*rank.shared.stats()).to_string();
            ([(CONTENT_TYPE, "application/json")], stats).into_response()
        }
        (&Method::POST, path) => rank.post(path, &head.headers, body).await,
        _ => (
            StatusCode::METHOD_NOT_ALLOWED,
            "Endpoints are called with POST",
        )
            .into_response(),
    };
    if let Ok(seconds) = HeaderValue::try_from(format!("{:.5}", started.elapsed().as_secs_f64())) {
        response
            .headers_mut()
            .insert("x-request-time-secs", seconds);
    }
    response
}

impl Rank {
    pub fn new(shared: Arc<Shared>, number: usize) -> Self {
        Self {
            shared,
            number,
            spare_buffers: Mutex::default(),
        }
    }

    async fn post(self: Arc<Self>, path: &str, headers: &HeaderMap, body: Body) -> Response {
        *self
            .shared
            .stats()
            .calls
            .entry(path.to_owned())
            .or_default() += 1;
        let Some(user) = self.log_in(header(headers, AUTHORIZATION)) else {
            discard(body).await;
            let challenge = [(WWW_AUTHENTICATE, "Basic realm=\"Kinetica\"")];
            return (
                StatusCode::UNAUTHORIZED,
                challenge,
                "Insufficient credentials",
            )
                .into_response();
        };
        let content_type = header(headers, CONTENT_TYPE)
            .split(';')
            .next()
            .unwrap_or("")
            .trim();
        let (format, reply_type) = match content_type {
            "application/json" => (Format::Json, "application/json"),
            _ => (Format::Avro, "application/octet-stream"),
        };
        let is_sunk = self.shared.settings.sink && path == INSERT_PATH;
        let answer = match content_type {
            "application/octet-stream" if is_sunk => self.sink(&user, body, false).await,
            "application/x-snappy" if is_sunk => self.sink(&user, body, true).await,
            "application/octet-stream" | "application/json" => {
                self.call(user, path.to_owned(), format, body, false).await
            }
            "application/x-snappy" => self.call(user, path.to_owned(), format, body, true).await,
            other => {
                discard(body).await;
                Err(failure!("Unsupported Content-Type '{}'", excerpt(other)).into())
            }
        };
        let (status, body) = match answer {
            Ok(body) => (StatusCode::OK, Ok(body)),
            Err(Rejection(status, failure)) => (status, error_body(&failure.0, format)),
        };
        match body {
            Ok(body) => (status, [(CONTENT_TYPE, reply_type)], body).into_response(),
            Err(failure) => (StatusCode::INTERNAL_SERVER_ERROR, failure.0).into_response(),
        }
    }

    fn log_in(&self, authorization: &str) -> Option<User> {
        match self.shared.settings.users.as_slice() {
            [] => Some(User::new("anonymous", "")),
            users => users
                .iter()
                .find(|user| user.is_named_by(authorization))
                .cloned(),
        }
    }

    /// Reads the whole body, then decodes and answers it away from the thread that serves sockets.
    async fn call(
        self: Arc<Self>,
        user: User,
        path: String,
        format: Format,
        body: Body,
        compressed: bool,
    ) -> Result<Vec<u8>, Rejection> {
        let mut bytes = Vec::new();
        gather(body, &mut bytes).await?;
        let handler = tokio::task::spawn_blocking(move || {
            if compressed {
                let mut plain = Vec::new();
                decompress(&bytes, &mut plain)?;
                bytes = plain;
            }
            let endpoint = Endpoint::find(&path, self.shared.settings.version)?;
            let request = Request::decode(&endpoint, format, &bytes)?;
            drop(bytes);
            endpoints::answer(&self.shared, self.number, &user, &endpoint, &request)
                .and_then(|reply| reply.encode(&endpoint, format))
                .map_err(|failure| Rejection(StatusCode::OK, failure))
        });
        handler
            .await
            .map_err(|error| failure!("The mock failed on this request: {error}"))?
    }

    /// Counts the rows of an insert as they stream past.
    async fn sink(&self, user: &User, body: Body, compressed: bool) -> Result<Vec<u8>, Rejection> {
        let mut counter = RowCounter::default();
        if compressed {
            let [mut packed, mut plain] = lock(&self.spare_buffers).pop().unwrap_or_default();
            packed.clear();
            gather(body, &mut packed).await?;
            counter.feed(decompress(&packed, &mut plain)?);
            lock(&self.spare_buffers).push([packed, plain]);
        } else {
            for_each_frame(body, |frame| counter.feed(frame)).await?;
        }
        let (rows, envelope) = counter.finish()?;
        let endpoint = Endpoint::find(INSERT_PATH, self.shared.settings.version)?;
        let request = Request::decode(&endpoint, Format::Avro, &envelope)?;
        endpoints::answer_sunk(&self.shared, self.number, user, &endpoint, &request, rows)
            .and_then(|reply| reply.encode(&endpoint, Format::Avro))
            .map_err(|failure| Rejection(StatusCode::OK, failure))
    }
}

fn header(headers: &HeaderMap, name: HeaderName) -> &str {
    headers
        .get(name)
        .and_then(|value| value.to_str().ok())
        .unwrap_or("")
}

async fn for_each_frame(body: Body, mut take: impl FnMut(&[u8])) -> Result<()> {
    let mut frames = body.into_data_stream();
    while let Some(frame) = frames.next().await {
        take(&frame.map_err(|error| failure!("Cannot read the request body: {error}"))?);
    }
    Ok(())
}

async fn gather(body: Body, bytes: &mut Vec<u8>) -> Result<()> {
    for_each_frame(body, |frame| bytes.extend_from_slice(frame)).await
}

/// Reads an unwanted body to its end, so that the client sees the reply and not a reset.
async fn discard(body: Body) {
    for_each_frame(body, |_| {}).await.ok();
}

/// Decompresses one raw Snappy block into the start of `buffer`, which only ever grows.
fn decompress<'a>(block: &[u8], buffer: &'a mut Vec<u8>) -> Result<&'a [u8]> {
    let invalid = |error: snap::Error| failure!("Invalid Snappy body: {error}");
    let length = snap::raw::decompress_len(block).map_err(invalid)?;
    if length / MAX_SNAPPY_RATIO > block.len() {
        refuse!(
            "Invalid Snappy body: {} bytes cannot hold {length}",
            block.len()
        );
    }
    if buffer.len() < length {
        *buffer = vec![0; length];
    }
    snap::raw::Decoder::new()
        .decompress(block, buffer)
        .map_err(invalid)?;
    Ok(&buffer[..length])
}
