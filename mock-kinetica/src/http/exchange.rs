//! One HTTP request and its reply: login, framing and compression.

use std::io;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use axum::body::Body;
use axum::extract::Request as HttpRequest;
use axum::http::header::{AUTHORIZATION, CONTENT_TYPE, WWW_AUTHENTICATE};
use axum::http::{HeaderMap, HeaderName, HeaderValue, Method, StatusCode};
use axum::response::Response;
use futures::StreamExt;

use super::answer::{Answer, Wrapped};
use super::sink::RowCounter;
use super::{control, disturb};
use crate::User;
use crate::endpoints::INSERT_PATH;
use crate::error::{Result, excerpt, failure, refuse};
use crate::job::Job;
use crate::protocol::{Endpoint, Format, Request};
use crate::state::{Shared, lock};

/// A Snappy copy of 64 bytes takes 3, so no honest block grows by more than this.
const MAX_SNAPPY_RATIO: usize = 22;

pub(crate) struct Rank {
    shared: Arc<Shared>,
    pub(super) number: usize,
    /// A sink's buffers for compressed and decompressed bodies, kept for the next request.
    spare_buffers: Mutex<Vec<[Vec<u8>; 2]>>,
}

/// A body that has arrived in full.
enum Received {
    Plain(Vec<u8>),
    Compressed(Vec<u8>),
    /// The number of an insert's records, and the request without them.
    Sunk(u64, Vec<u8>),
}

/// An error closes the connection without an answer.
pub(super) async fn respond(rank: Arc<Rank>, request: HttpRequest) -> io::Result<Response> {
    let started = Instant::now();
    let (head, body) = request.into_parts();
    let path = head.uri.path();
    let answer = match (&head.method, path.strip_prefix("/mock/")) {
        (method, Some(name)) => control::respond(&rank.shared, method, name, body).await,
        (&Method::GET, None) if path == "/" => Answer::plain("Kinetica is running!"),
        (&Method::POST, None) => rank.post(path, &head.headers, body).await,
        _ => Answer::plain((
            StatusCode::METHOD_NOT_ALLOWED,
            "Endpoints are called with POST",
        )),
    };
    let mut response = match answer {
        Answer::Send(response) => response,
        Answer::Drop => return Err(io::ErrorKind::ConnectionAborted.into()),
        Answer::Hold => std::future::pending().await,
    };
    if let Ok(seconds) = HeaderValue::try_from(format!("{:.5}", started.elapsed().as_secs_f64())) {
        response
            .headers_mut()
            .insert("x-request-time-secs", seconds);
    }
    Ok(response)
}

impl Rank {
    pub fn new(shared: Arc<Shared>, number: usize) -> Self {
        Self {
            shared,
            number,
            spare_buffers: Mutex::default(),
        }
    }

    async fn post(self: Arc<Self>, path: &str, headers: &HeaderMap, body: Body) -> Answer {
        let at_work = self.shared.activity.begin();
        *self
            .shared
            .stats()
            .calls
            .entry(path.to_owned())
            .or_default() += 1;
        let Some(user) = self.log_in(header(headers, AUTHORIZATION)) else {
            discard(body).await;
            let challenge = [(WWW_AUTHENTICATE, "Basic realm=\"Kinetica\"")];
            return Answer::plain((
                StatusCode::UNAUTHORIZED,
                challenge,
                "Insufficient credentials",
            ));
        };
        let content_type = header(headers, CONTENT_TYPE)
            .split(';')
            .next()
            .unwrap_or("")
            .trim();
        let format = match content_type {
            "application/json" => Format::Json,
            _ => Format::Avro,
        };
        let received = self.receive(path, content_type, body).await;
        let endpoint = Endpoint::find(path, self.shared.settings.version);
        // As on a server, a request that has arrived goes on when its client goes away.
        let handler = tokio::spawn(async move {
            let _at_work = at_work;
            let job = async { self.decode(user, format, received?, endpoint?).await };
            match job.await {
                Ok(job) => disturb::handle(&self.shared, job).await,
                Err(failure) => {
                    Wrapped::unreadable(&self.shared.settings, format, &failure).whole()
                }
            }
        });
        handler.await.unwrap_or_else(|_| Answer::proxy_page(500))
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

    async fn receive(&self, path: &str, content_type: &str, body: Body) -> Result<Received> {
        let is_sunk = self.shared.settings.sink && path == INSERT_PATH;
        let received = match content_type {
            "application/octet-stream" if is_sunk => return self.sink(body, false).await,
            "application/x-snappy" if is_sunk => return self.sink(body, true).await,
            "application/octet-stream" | "application/json" => Received::Plain,
            "application/x-snappy" => Received::Compressed,
            other => {
                discard(body).await;
                refuse!("Unsupported Content-Type '{}'", excerpt(other));
            }
        };
        let mut bytes = Vec::new();
        gather(body, &mut bytes).await?;
        Ok(received(bytes))
    }

    /// Counts the rows of an insert as they stream past.
    async fn sink(&self, body: Body, compressed: bool) -> Result<Received> {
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
        Ok(Received::Sunk(rows, envelope))
    }

    async fn decode(
        &self,
        user: User,
        format: Format,
        received: Received,
        endpoint: Endpoint,
    ) -> Result<Job> {
        let rank = self.number;
        let read = move |bytes: &[u8], sunk_rows| {
            Ok(Job {
                request: Request::decode(&endpoint, format, bytes)?,
                rank,
                user,
                endpoint,
                format,
                sunk_rows,
            })
        };
        match received {
            Received::Sunk(rows, envelope) => read(&envelope, Some(rows)),
            Received::Plain(bytes) => disturb::blocking(move || read(&bytes, None)).await,
            Received::Compressed(block) => {
                disturb::blocking(move || read(decompress(&block, &mut Vec::new())?, None)).await
            }
        }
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
