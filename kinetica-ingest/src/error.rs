use std::fmt;
use std::sync::Arc;

use crate::Report;

/// The result of a write.
pub type Result<T> = std::result::Result<T, Error>;

/// What went wrong, in terms of what a caller can do about it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A name or setting is not valid.
    InvalidInput,
    /// The input's columns do not fit the table, or cannot make one.
    Schema,
    /// The table does not exist, and was not to be created.
    TableNotFound,
    /// The table exists, and the save mode makes that an error.
    TableExists,
    /// The user may not write to the table.
    PermissionDenied,
    /// A request failed and stored nothing. [`Error::client_error`] may say more.
    Request,
    /// Some rows may or may not have been stored. The report names them.
    InDoubt,
    /// There were more bad rows than allowed, or nothing but bad rows.
    BadRows,
    /// The stream or the records being written failed.
    Input,
    /// The writer's own task ended early, as when its runtime shuts down.
    Interrupted,
}

/// A failed write.
#[derive(Clone)]
pub struct Error {
    kind: ErrorKind,
    message: String,
    source: Option<Arc<dyn std::error::Error + Send + Sync>>,
    report: Option<Box<Report>>,
}

impl Error {
    /// What went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// What became of each row, if the writer had taken any.
    pub fn report(&self) -> Option<&Report> {
        self.report.as_deref()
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
            report: None,
        }
    }

    pub(crate) fn caused(
        kind: ErrorKind,
        source: impl Into<Box<dyn std::error::Error + Send + Sync>>,
    ) -> Self {
        let source: Arc<dyn std::error::Error + Send + Sync> = source.into().into();
        Self {
            kind,
            message: source.to_string(),
            source: Some(source),
            report: None,
        }
    }

    pub(crate) fn context(self, context: impl fmt::Display) -> Self {
        Self {
            message: format!("{context}: {}", self.message),
            ..self
        }
    }

    /// For a failure whose rows can never reach the table, whatever became of their requests.
    pub(crate) fn without_report(self) -> Self {
        let kind = match self.kind {
            ErrorKind::InDoubt => ErrorKind::Request,
            kind => kind,
        };
        Self {
            kind,
            report: None,
            ..self
        }
    }

    /// Rows in doubt matter more to the caller than what stopped the writer first.
    pub(crate) fn with_report(self, report: Report) -> Self {
        let kind = if report.in_doubt.is_empty() {
            self.kind
        } else {
            ErrorKind::InDoubt
        };
        Self {
            kind,
            report: Some(Box::new(report)),
            ..self
        }
    }
}

impl From<kinetica_client::Error> for Error {
    fn from(error: kinetica_client::Error) -> Self {
        use kinetica_client::ErrorKind as Client;
        let kind = match error.kind() {
            Client::InvalidInput => ErrorKind::InvalidInput,
            Client::TableNotFound => ErrorKind::TableNotFound,
            Client::PermissionDenied => ErrorKind::PermissionDenied,
            _ => ErrorKind::Request,
        };
        Self::caused(kind, error)
    }
}

impl From<kinetica_schema::Error> for Error {
    fn from(error: kinetica_schema::Error) -> Self {
        Self::caused(ErrorKind::Schema, error)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)?;
        self.report
            .as_ref()
            .map_or(Ok(()), |report| write!(f, " ({report})"))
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
