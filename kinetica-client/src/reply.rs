//! From an HTTP reply to a response or an error.

use bytes::Bytes;
use reqwest::StatusCode;

use crate::address::Address;
use crate::avro::{Decode, Malformed, decode_message};
use crate::classify::classify;
use crate::error::excerpt;
use crate::login::Login;
use crate::{Error, ErrorKind, Result};

pub(crate) struct Reply {
    pub status: StatusCode,
    pub location: Option<String>,
    pub body: Bytes,
}

/// The record that every response travels in.
enum Wrapper {
    Ok(Bytes),
    Error(String),
}

impl Decode for Wrapper {
    fn decode(input: &mut Bytes) -> Result<Self, Malformed> {
        let status = Bytes::decode(input)?;
        let message = decode_message(input)?;
        let _data_type = Bytes::decode(input)?;
        let data = Bytes::decode(input)?;
        let _data_str = Bytes::decode(input)?;
        match status.as_ref() {
            b"OK" => Ok(Self::Ok(data)),
            b"ERROR" => Ok(Self::Error(message)),
            _ => Err(Malformed("its status is neither OK nor ERROR")),
        }
    }
}

impl Reply {
    /// Whether the wrapper, rather than the HTTP status, says how the call went.
    pub(crate) fn holds_wrapper(status: StatusCode) -> bool {
        status.is_success() || status == StatusCode::BAD_REQUEST
    }

    pub(crate) fn decode<T: Decode>(self, login: &Login, writes: bool) -> Result<T> {
        let trusted = Self::holds_wrapper(self.status);
        let error = match Wrapper::decode(&mut self.body.clone()) {
            Ok(Wrapper::Ok(mut data)) if trusted => match T::decode(&mut data) {
                Ok(response) => return Ok(response),
                Err(malformed) => undecodable(malformed),
            },
            Ok(Wrapper::Error(message)) => {
                let message = login.redact(&message);
                let text = Some(excerpt(&message)).filter(|text| !text.is_empty());
                let error = if trusted {
                    let kind = classify(&message);
                    // No source promises that an outage message means that nothing was done.
                    Error::new(kind, text.as_deref().unwrap_or("refused without a reason"))
                        .in_doubt(kind == ErrorKind::Unavailable)
                } else {
                    self.status_error(login, text)
                };
                error.with_server_message(Some(message))
            }
            Err(malformed) if trusted => self.not_a_wrapper(login, malformed),
            Ok(Wrapper::Ok(_)) => self.status_error(login, None).in_doubt(true),
            Err(_) => {
                // A gateway gave up on the server, which may be at work still.
                let abandoned = matches!(self.status.as_u16(), 502 | 504..=599);
                let error = self.status_error(login, self.page_text(login));
                error.unanswered(abandoned)
            }
        };
        let in_doubt = writes && error.may_have_applied();
        Err(error
            .in_doubt(in_doubt)
            .with_http_status(self.status.as_u16()))
    }

    fn not_a_wrapper(&self, login: &Login, malformed: Malformed) -> Error {
        let status = self.status;
        let cause = match self.page_text(login) {
            Some(text) => format!("the reply (HTTP {status}) is not from Kinetica: {text}"),
            None if self.body.is_empty() => format!("the reply (HTTP {status}) is empty"),
            None => return undecodable(malformed),
        };
        if status == StatusCode::BAD_REQUEST && self.body.trim_ascii_start().starts_with(b"<") {
            // A proxy's refusal, which would only be repeated. nginx refuses clients this way,
            // rather than in the handshake.
            return match cause.contains("SSL certificate") {
                true => Error::new(ErrorKind::Certificate, cause),
                false => Error::new(ErrorKind::Protocol, cause).in_doubt(true),
            };
        }
        Error::garbled(cause)
    }

    fn status_error(&self, login: &Login, text: Option<String>) -> Error {
        let (kind, meaning) = match self.status.as_u16() {
            401 if login.header().is_none() => (ErrorKind::Authentication, "a login is required"),
            401 => (ErrorKind::Authentication, "the login was refused"),
            403 => (ErrorKind::PermissionDenied, "access is forbidden"),
            407 => (ErrorKind::Authentication, "a proxy requires a login"),
            404 | 405 => (ErrorKind::Protocol, "there is no such endpoint at this URL"),
            408 => (ErrorKind::Timeout, "the request timed out"),
            413 => (ErrorKind::Protocol, "the request is too large"),
            429 | 500..=599 => (ErrorKind::Unavailable, "the server is unavailable"),
            300..=399 => (ErrorKind::Protocol, "redirects are not followed"),
            _ => (ErrorKind::Protocol, "the reply is unexpected"),
        };
        // 302 and 303 are missing because they can also follow a POST that worked.
        let refused = matches!(
            self.status.as_u16(),
            301 | 307 | 308 | 401..=407 | 410..=417 | 421 | 426 | 429 | 431
        );
        let mut cause = format!("{meaning} (HTTP {})", self.status);
        if let Some(detail) = self.redirect_target(login).or(text) {
            cause = format!("{cause}: {detail}");
        }
        Error::new(kind, cause).in_doubt(!refused)
    }

    /// Without the query, where sign-on pages keep their tokens.
    fn redirect_target(&self, login: &Login) -> Option<String> {
        let location = self.location.as_deref()?.split(['?', '#']).next()?;
        let (target, _) = Address::parse(location).ok()?;
        let target = excerpt(&login.redact(target.as_str()));
        Some(format!("it points to {target}"))
    }

    /// The words of a text or HTML body; `None` for a binary or empty one.
    fn page_text(&self, login: &Login) -> Option<String> {
        const MAX_PAGE: usize = 1 << 16;
        let start = self.body.get(..MAX_PAGE).unwrap_or(&self.body);
        let damaged_wrapper = start.starts_with(b"\x04OK") || start.starts_with(b"\x0aERROR");
        if damaged_wrapper || start.contains(&0) {
            return None;
        }
        let page = String::from_utf8_lossy(start);
        let pieces = if page.trim_start().starts_with('<') {
            page.split('<').filter_map(text_after_tag).collect()
        } else {
            vec![page.as_ref()]
        };
        let words: Vec<_> = pieces.into_iter().flat_map(str::split_whitespace).collect();
        (!words.is_empty()).then(|| excerpt(&login.redact(&words.join(" "))))
    }
}

fn text_after_tag(element: &str) -> Option<&str> {
    let (tag, text) = element.split_once('>')?;
    (!tag.starts_with("style") && !tag.starts_with("script")).then_some(text)
}

fn undecodable(malformed: Malformed) -> Error {
    let cause = format!("the reply cannot be decoded: {malformed}");
    Error::garbled(cause).with_source(malformed)
}
