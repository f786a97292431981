//! The error type.

use std::fmt;
use std::sync::Arc;

/// The result of watching a table.
pub type Result<T> = std::result::Result<T, Error>;

/// What went wrong, in terms of what a caller can do about it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A name, column or setting is not valid.
    InvalidInput,
    /// The table does not exist, or was dropped while it was watched.
    TableNotFound,
    /// The user may not do this.
    PermissionDenied,
    /// The server's version cannot do this.
    Unsupported,
    /// The server's publisher cannot be reached, or does not publish its changes.
    Unreachable,
    /// A checkpoint or position is damaged, newer, in use or for another stream, or cannot be
    /// read or written.
    Checkpoint,
    /// A reply could not be decoded, or contradicts the request.
    Decode,
    /// A request failed for another reason. [`Error::client_error`] says more.
    Request,
}

/// A failure to start, follow or end a stream.
#[derive(Clone)]
pub struct Error {
    kind: ErrorKind,
    message: String,
    source: Option<Arc<dyn std::error::Error + Send + Sync>>,
}

impl Error {
    /// What went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The failed call behind this error, if there was one.
    pub fn client_error(&self) -> Option<&kinetica_client::Error> {
        self.source.as_deref()?.downcast_ref()
    }

    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self {
            kind,
            message: message.into(),
            source: None,
        }
    }

    pub(crate) fn invalid(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::InvalidInput, message)
    }

    pub(crate) fn caused(
        kind: ErrorKind,
        source: impl std::error::Error + Send + Sync + 'static,
    ) -> Self {
        Self {
            kind,
            message: source.to_string(),
            source: Some(Arc::new(source)),
        }
    }

    pub(crate) fn decoding(source: impl std::error::Error + Send + Sync + 'static) -> Self {
        Self::caused(ErrorKind::Decode, source)
    }

    pub(crate) fn context(self, context: impl fmt::Display) -> Self {
        Self {
            message: format!("{context}: {}", self.message),
            ..self
        }
    }

    pub(crate) fn noting(self, note: impl fmt::Display) -> Self {
        Self {
            message: format!("{}; {note}", self.message),
            ..self
        }
    }

    /// Whether the same work could succeed later.
    pub(crate) fn is_transient(&self) -> bool {
        self.kind == ErrorKind::Unreachable
            || (self.client_error()).is_some_and(kinetica_client::Error::is_transient)
    }
}

impl From<kinetica_client::Error> for Error {
    fn from(error: kinetica_client::Error) -> Self {
        use kinetica_client::ErrorKind as Client;
        let kind = match error.kind() {
            Client::InvalidInput => ErrorKind::InvalidInput,
            Client::TableNotFound => ErrorKind::TableNotFound,
            Client::PermissionDenied => ErrorKind::PermissionDenied,
            Client::Unsupported => ErrorKind::Unsupported,
            Client::Protocol => ErrorKind::Decode,
            _ => ErrorKind::Request,
        };
        Self::caused(kind, error)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}: {self}", self.kind)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.source.as_deref().map(|source| source as _)
    }
}
