//! What a client gets for its request, whole or damaged.

use std::io;

use axum::body::{Body, Bytes};
use axum::http::StatusCode;
use axum::http::header::{CONTENT_LENGTH, CONTENT_TYPE};
use axum::response::{IntoResponse, Response};
use futures::{StreamExt, stream};

use crate::error::{Failure, Result};
use crate::protocol::{Format, error_body};
use crate::state::Settings;
use crate::{Outage, Reading};

/// No Avro length is this many bytes with the high bit set, and no JSON starts with them.
const GARBLED_BYTES: usize = 16;

pub(super) enum Answer {
    Send(Response),
    Drop,
    Hold,
}

impl Answer {
    pub fn plain(response: impl IntoResponse) -> Self {
        Self::Send(response.into_response())
    }

    pub fn proxy_page(status: u16) -> Self {
        let status = StatusCode::from_u16(status).unwrap_or(StatusCode::BAD_GATEWAY);
        let page = format!(
            "<html>\r\n<head><title>{status}</title></head>\r\n\
             <body><h1>{status}</h1></body>\r\n</html>\r\n"
        );
        Self::plain((status, [(CONTENT_TYPE, "text/html")], page))
    }
}

/// A reply in Kinetica's wrapper.
pub(super) struct Wrapped {
    status: StatusCode,
    format: Format,
    body: Vec<u8>,
}

impl Wrapped {
    /// The reply to a request that was read.
    pub fn new(settings: &Settings, format: Format, result: Result<Vec<u8>>) -> Self {
        match result {
            Ok(body) => Self {
                status: StatusCode::OK,
                format,
                body,
            },
            Err(failure) => Self::error(&failure.0, format, settings.reads(Reading::ErrorsAs400)),
        }
    }

    /// Servers report errors under both 200 and 400. The mock uses 400 for a request it cannot read.
    pub fn unreadable(settings: &Settings, format: Format, failure: &Failure) -> Self {
        Self::error(&failure.0, format, !settings.reads(Reading::ErrorsAs200))
    }

    pub fn outage(settings: &Settings, format: Format, outage: Outage) -> Self {
        let is_bad_request = outage.is_bad_request() || settings.reads(Reading::ErrorsAs400);
        Self::error(outage.message(), format, is_bad_request)
    }

    fn error(message: &str, format: Format, is_bad_request: bool) -> Self {
        let (status, body) = match error_body(message, format) {
            Ok(body) if is_bad_request => (StatusCode::BAD_REQUEST, body),
            Ok(body) => (StatusCode::OK, body),
            Err(failure) => (StatusCode::INTERNAL_SERVER_ERROR, failure.0.into_bytes()),
        };
        Self {
            status,
            format,
            body,
        }
    }

    fn content_type(&self) -> &'static str {
        match self.format {
            Format::Avro => "application/octet-stream",
            Format::Json => "application/json",
        }
    }

    pub fn whole(self) -> Answer {
        Answer::plain((
            self.status,
            [(CONTENT_TYPE, self.content_type())],
            self.body,
        ))
    }

    pub fn garbled(mut self) -> Answer {
        let start = self.body.iter_mut().take(GARBLED_BYTES);
        start.for_each(|byte| *byte = 0xff);
        self.whole()
    }

    /// Announces the whole body, and sends half.
    pub fn cut(mut self) -> Answer {
        let headers = [
            (CONTENT_TYPE, self.content_type().to_owned()),
            (CONTENT_LENGTH, self.body.len().to_string()),
        ];
        self.body.truncate(self.body.len() / 2);
        let half = stream::iter([Ok(Bytes::from(self.body))]);
        let failure = stream::once(async {
            // Lets the half be flushed first.
            tokio::task::yield_now().await;
            Err(io::Error::from(io::ErrorKind::ConnectionAborted))
        });
        Answer::plain((self.status, headers, Body::from_stream(half.chain(failure))))
    }
}
