use std::fmt;

/// The result of a read.
pub type Result<T> = std::result::Result<T, Error>;

/// What went wrong, in terms of what a caller can do about it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A name, column, parameter or setting is not valid.
    InvalidInput,
    /// The table does not exist.
    TableNotFound,
    /// The user may not do this.
    PermissionDenied,
    /// The server's version cannot do this.
    Unsupported,
    /// A request failed for another reason, such as a bad statement. [`Error::client_error`] says more.
    Request,
    /// The rows or columns changed during the read.
    Changed,
    /// The result table that was being read is gone.
    Expired,
    /// A reply could not be decoded, or contradicts itself.
    Decode,
    /// A column has a type that is none of Kinetica's; see [`Unmappable`](crate::Unmappable).
    Unmappable,
    /// The result table was not built in the time allowed.
    TimedOut,
}

/// A failed read or statement.
pub struct Error {
    kind: ErrorKind,
    message: String,
    source: Option<Box<dyn std::error::Error + Send + Sync>>,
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

    pub(crate) fn caused(
        kind: ErrorKind,
        source: impl std::error::Error + Send + Sync + 'static,
    ) -> Self {
        Self {
            kind,
            message: source.to_string(),
            source: Some(Box::new(source)),
        }
    }

    pub(crate) fn context(self, context: impl fmt::Display) -> Self {
        Self {
            message: format!("{context}: {}", self.message),
            ..self
        }
    }

    pub(crate) fn decoding(error: kinetica_codec::Error) -> Self {
        let changed = matches!(error, kinetica_codec::Error::ColumnsChanged(_));
        Self::caused(
            if changed {
                ErrorKind::Changed
            } else {
                ErrorKind::Decode
            },
            error,
        )
    }

    pub(crate) fn invalid(error: kinetica_schema::Error) -> Self {
        Self::caused(ErrorKind::InvalidInput, error)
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
