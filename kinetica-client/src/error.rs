//! The error type, and the rendering of other people's text inside it.

use std::fmt;
use std::sync::Arc;

/// The result of a call to a Kinetica server.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, in terms of what a caller can do about it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A setting or request is not valid. Nothing was sent.
    InvalidInput,
    /// No connection was made.
    Unreachable,
    /// No connection of the [`Pool`](crate::Pool) came free in time. Nothing was sent.
    Busy,
    /// The reply did not come in time.
    Timeout,
    /// The connection was lost.
    Transport,
    /// The server, or a proxy in front of it, reports an outage.
    Unavailable,
    /// The server's certificate failed verification, or the server refused the client's.
    Certificate,
    /// The login was refused.
    Authentication,
    /// The user may not do this.
    PermissionDenied,
    /// The table or view does not exist.
    TableNotFound,
    /// Something other than a table does not exist.
    NotFound,
    /// The name or key is taken.
    AlreadyExists,
    /// The server's version lacks the call, or this client cannot represent the answer.
    Unsupported,
    /// The reply is empty, undecodable, or not from Kinetica.
    Protocol,
    /// The server refused the request for another reason.
    Server,
}

/// A failed call. It displays as one line that names the endpoint, the address and the cause.
#[derive(Clone)]
pub struct Error(Box<Details>);

#[derive(Clone)]
struct Details {
    kind: ErrorKind,
    place: Option<String>,
    cause: String,
    may_have_applied: bool,
    unanswered: bool,
    unsent: bool,
    garbled: bool,
    http_status: Option<u16>,
    server_message: Option<String>,
    source: Option<Arc<dyn std::error::Error + Send + Sync>>,
}

impl Error {
    /// What went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// Whether the server may have carried out the request, so that sending it again could apply
    /// it twice.
    ///
    /// It is true when any attempt at a call that writes met a timeout, a lost or garbled reply
    /// or an outage. It is false for calls that only read, for requests that never left, and for
    /// the server's own refusals. Kinetica has no transactions, so a SQL statement that the server
    /// reports as failed can still have changed some rows.
    pub fn may_have_applied(&self) -> bool {
        self.0.may_have_applied
    }

    /// Whether an attempt that [may have applied](Self::may_have_applied) got no answer from the
    /// server itself, so that it could still be running, or be applied later.
    pub fn may_land_late(&self) -> bool {
        self.0.may_have_applied && self.0.unanswered
    }

    /// Whether this is an outage, or a lost or garbled reply, as against a refusal. The same
    /// request could succeed later; whether it is safe to send again is another matter.
    pub fn is_transient(&self) -> bool {
        use ErrorKind::{Timeout, Transport, Unavailable, Unreachable};
        self.0.garbled || matches!(self.0.kind, Unreachable | Timeout | Transport | Unavailable)
    }

    /// The server's own message in full, where it sent one. It is not escaped for a terminal.
    pub fn server_message(&self) -> Option<&str> {
        self.0.server_message.as_deref()
    }

    /// The HTTP status of the reply, where one came. A refusal can have 200.
    pub fn http_status(&self) -> Option<u16> {
        self.0.http_status
    }

    pub(crate) fn new(kind: ErrorKind, cause: impl Into<String>) -> Self {
        Self(Box::new(Details {
            kind,
            place: None,
            cause: cause.into(),
            may_have_applied: false,
            unanswered: false,
            unsent: false,
            garbled: false,
            http_status: None,
            server_message: None,
            source: None,
        }))
    }

    pub(crate) fn invalid(cause: impl Into<String>) -> Self {
        Self::new(ErrorKind::InvalidInput, cause)
    }

    /// A reply that came but makes no sense.
    pub(crate) fn garbled(cause: impl Into<String>) -> Self {
        let mut error = Self::new(ErrorKind::Protocol, cause).in_doubt(true);
        error.0.garbled = true;
        error
    }

    pub(crate) fn noting(mut self, note: String) -> Self {
        self.0.cause = format!("{}; {note}", self.0.cause);
        self
    }

    pub(crate) fn unanswered(mut self, unanswered: bool) -> Self {
        self.0.unanswered = unanswered;
        self
    }

    pub(crate) fn unsent(mut self, unsent: bool) -> Self {
        self.0.unsent = unsent;
        self
    }

    pub(crate) fn was_unsent(&self) -> bool {
        self.0.unsent
    }

    pub(crate) fn at(mut self, endpoint: &str, address: impl fmt::Display) -> Self {
        self.0.place = Some(format!("{endpoint} at {address}"));
        self
    }

    pub(crate) fn in_doubt(mut self, may_have_applied: bool) -> Self {
        self.0.may_have_applied = may_have_applied;
        self
    }

    pub(crate) fn with_http_status(mut self, status: u16) -> Self {
        self.0.http_status = Some(status);
        self
    }

    pub(crate) fn with_server_message(mut self, message: Option<String>) -> Self {
        self.0.server_message = message;
        self
    }

    pub(crate) fn with_source(
        mut self,
        source: impl std::error::Error + Send + Sync + 'static,
    ) -> Self {
        self.0.source = Some(Arc::new(source));
        self
    }

    pub(crate) fn cause(&self) -> &str {
        &self.0.cause
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(place) = &self.0.place {
            write!(f, "{place}: ")?;
        }
        f.write_str(&self.0.cause)?;
        if self.0.may_have_applied {
            f.write_str("; the request may have been applied")?;
        }
        Ok(())
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}: {self}", self.0.kind)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.0.source.as_deref().map(|source| source as _)
    }
}

/// Makes text from elsewhere fit for one line of a terminal or log.
pub(crate) fn excerpt(text: &str) -> String {
    const MAX_BYTES: usize = 500;
    let mut line = String::new();
    for c in text.trim().chars() {
        if line.len() >= MAX_BYTES {
            line.push_str("...");
            break;
        }
        // The ranges hold Unicode's line separators and the marks that reorder text.
        if c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}') {
            line.extend(c.escape_default());
        } else {
            line.push(c);
        }
    }
    line
}
