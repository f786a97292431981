use std::fmt;
use std::sync::Arc;

use crate::Summary;

/// The result of reading or running a job.
pub type Result<T> = std::result::Result<T, Error>;

/// What went wrong, in terms of what a caller can do about it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A setting or job file is missing, malformed or not supported. Nothing was done.
    Settings,
    /// The input cannot be read, or has two readings.
    Input,
    /// The rejects file or the report cannot be written.
    Output,
    /// The table is missing, or the input does not fit it.
    Table,
    /// The server could not be reached, or refused a request.
    Server,
    /// Some rows may or may not have been stored.
    InDoubt,
    /// There were more bad rows than allowed, or nothing but bad rows.
    BadRows,
    /// The job was asked to stop.
    Interrupted,
}

/// A failed job. Its text holds no secret.
#[derive(Clone)]
pub struct Error {
    kind: ErrorKind,
    message: String,
    source: Option<Arc<dyn std::error::Error + Send + Sync>>,
    summary: Option<Box<Summary>>,
}

impl Error {
    /// What went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// What became of the rows, if writing had begun.
    pub fn summary(&self) -> Option<&Summary> {
        self.summary.as_deref()
    }

    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self {
            kind,
            message: message.into(),
            source: None,
            summary: None,
        }
    }

    pub(crate) fn settings(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Settings, message)
    }

    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    pub(crate) fn interrupted() -> Self {
        Self::new(ErrorKind::Interrupted, "the job was interrupted")
    }

    pub(crate) fn caused(
        kind: ErrorKind,
        source: impl std::error::Error + Send + Sync + 'static,
    ) -> Self {
        Self {
            message: source.to_string(),
            source: Some(Arc::new(source)),
            ..Self::new(kind, "")
        }
    }

    /// Adds what the user can do about it, or what else they should know.
    pub(crate) fn and(self, remark: impl fmt::Display) -> Self {
        Self {
            message: format!("{}; {remark}", self.message),
            ..self
        }
    }

    /// Rows in doubt matter more to the caller than what stopped the load.
    pub(crate) fn with_summary(self, summary: Summary) -> Self {
        let kind = match summary.in_doubt {
            0 => self.kind,
            _ => ErrorKind::InDoubt,
        };
        let outcome = summary.outcome();
        Self {
            kind,
            summary: Some(Box::new(summary)),
            ..self.and(outcome)
        }
    }
}

impl From<kinetica_client::Error> for Error {
    fn from(error: kinetica_client::Error) -> Self {
        match error.kind() {
            kinetica_client::ErrorKind::InvalidInput => Self::caused(ErrorKind::Settings, error),
            _ => Self::caused(ErrorKind::Server, error),
        }
    }
}

impl From<kinetica_schema::Error> for Error {
    fn from(error: kinetica_schema::Error) -> Self {
        Self::caused(ErrorKind::Table, error)
    }
}

impl From<arrow_schema::ArrowError> for Error {
    fn from(error: arrow_schema::ArrowError) -> Self {
        Self::caused(ErrorKind::Input, error)
    }
}

impl From<kinetica_ingest::Error> for Error {
    fn from(error: kinetica_ingest::Error) -> Self {
        use kinetica_ingest::ErrorKind as Write;
        let kind = match error.kind() {
            Write::PermissionDenied | Write::Request => ErrorKind::Server,
            Write::InDoubt => ErrorKind::InDoubt,
            Write::BadRows => ErrorKind::BadRows,
            Write::Input => ErrorKind::Input,
            Write::Interrupted => ErrorKind::Interrupted,
            _ => ErrorKind::Table,
        };
        // The writer numbers rows in its own way, and the summary gives the counts.
        let counts = error.report().map(|report| format!(" ({report})"));
        let mut error = Self::caused(kind, error);
        if let Some(cause) = counts.and_then(|counts| error.message.strip_suffix(&counts)) {
            error.message = cause.to_owned();
        }
        error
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
