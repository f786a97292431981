//! Failures on their way to becoming the exceptions of `kinetica_connector.errors`.

use std::error::Error;
use std::fmt;

use kinetica_loader::Summary;
use pyo3::prelude::*;

use crate::job::report;
use crate::runtime::Visit;

pub type Result<T> = std::result::Result<T, Failure>;

/// An exception class.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Other,
    Option,
    Input,
    Output,
    Table,
    TableNotFound,
    TableExists,
    Server,
    Unreachable,
    Authentication,
    PermissionDenied,
    Unsupported,
    InDoubt,
    BadRows,
    Changed,
    Stream,
    Stopped,
    Closed,
    Fork,
}

/// A failure that any thread can make and hold.
#[derive(Debug)]
pub struct Failure {
    what: What,
    summary: Option<Box<Summary>>,
}

#[derive(Debug)]
enum What {
    Ours {
        kind: Kind,
        message: String,
        cause: Option<PyErr>,
    },
    Raised(PyErr),
}

impl Failure {
    pub fn new(kind: Kind, message: impl Into<String>) -> Self {
        Self {
            what: What::Ours {
                kind,
                message: message.into(),
                cause: None,
            },
            summary: None,
        }
    }

    pub fn closed() -> Self {
        Self::new(Kind::Closed, "it has been closed")
    }

    pub fn with_summary(self, summary: Option<Summary>) -> Self {
        Self {
            summary: summary.map(Box::new),
            ..self
        }
    }

    pub fn caused_by(mut self, error: PyErr) -> Self {
        if let What::Ours { cause, .. } = &mut self.what {
            *cause = Some(error);
        }
        self
    }

    /// The exception that Python itself raised, if that is what this is.
    pub fn raised(&self) -> Option<&PyErr> {
        match &self.what {
            What::Raised(error) => Some(error),
            What::Ours { .. } => None,
        }
    }

    /// A broad kind gives way to the narrower one of a cause.
    fn from_error(kind: Kind, error: &(dyn Error + 'static)) -> Self {
        let causes = std::iter::successors(Some(error), |&error| error.source());
        let narrower = match kind {
            Kind::Table | Kind::Server | Kind::Stream => causes.filter_map(narrow_kind).next(),
            _ => None,
        };
        // Arrow wraps the failure of a source in these words, which tell a user nothing.
        let text = error.to_string();
        let text = text.strip_prefix("External error: ").unwrap_or(&text);
        Self::new(narrower.unwrap_or(kind), text)
    }

    fn into_exception(self, py: Python<'_>) -> PyResult<PyErr> {
        let _visit = Visit::begin(py);
        let error = match self.what {
            What::Raised(error) => error,
            What::Ours {
                kind,
                message,
                cause,
            } => {
                let class = match kind {
                    Kind::Other => "KineticaError".to_owned(),
                    _ => format!("{kind:?}Error"),
                };
                let class = py.import("kinetica_connector.errors")?.getattr(class)?;
                let error = PyErr::from_value(class.call1((message,))?);
                if cause.is_some() {
                    error.set_cause(py, cause);
                }
                error
            }
        };
        if let Some(summary) = self.summary {
            // The user's own exception may take no attributes, and matters more than the report.
            drop(error.value(py).setattr("report", report(py, &summary)?));
        }
        Ok(error)
    }
}

fn narrow_kind(error: &(dyn Error + 'static)) -> Option<Kind> {
    use kinetica_client::ErrorKind as Client;
    use kinetica_ingest::ErrorKind as Write;
    if let Some(error) = error.downcast_ref::<kinetica_ingest::Error>() {
        return match error.kind() {
            Write::InvalidInput => Some(Kind::Option),
            Write::TableNotFound => Some(Kind::TableNotFound),
            Write::TableExists => Some(Kind::TableExists),
            Write::PermissionDenied => Some(Kind::PermissionDenied),
            _ => None,
        };
    }
    match error.downcast_ref::<kinetica_client::Error>()?.kind() {
        Client::Unreachable => Some(Kind::Unreachable),
        Client::Authentication => Some(Kind::Authentication),
        Client::PermissionDenied => Some(Kind::PermissionDenied),
        Client::TableNotFound => Some(Kind::TableNotFound),
        Client::Unsupported => Some(Kind::Unsupported),
        _ => None,
    }
}

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> Self {
        Python::attach(|py| failure.into_exception(py).unwrap_or_else(|error| error))
    }
}

impl From<PyErr> for Failure {
    fn from(error: PyErr) -> Self {
        Self {
            what: What::Raised(error),
            summary: None,
        }
    }
}

impl From<kinetica_loader::Error> for Failure {
    fn from(error: kinetica_loader::Error) -> Self {
        use kinetica_loader::ErrorKind as Load;
        let kind = match error.kind() {
            Load::Settings => Kind::Option,
            Load::Input => Kind::Input,
            Load::Output => Kind::Output,
            Load::Table => Kind::Table,
            Load::Server => Kind::Server,
            Load::InDoubt => Kind::InDoubt,
            Load::BadRows => Kind::BadRows,
            Load::Interrupted => Kind::Stopped,
            _ => Kind::Other,
        };
        Self::from_error(kind, &error).with_summary(error.summary().cloned())
    }
}

impl From<kinetica_ingest::Error> for Failure {
    fn from(error: kinetica_ingest::Error) -> Self {
        let summary = error.report().map(|report| {
            let mut summary = Summary::default();
            (summary.rows, summary.bad) = (report.rows, report.rejected);
            (summary.inserted, summary.updated) = (report.inserted, report.updated);
            (summary.skipped, summary.resumed) = (report.skipped, report.resumed);
            (summary.in_doubt, summary.unsent) = (report.in_doubt.len(), report.unsent.len());
            summary.adjusted.clone_from(&report.adjusted);
            summary
        });
        let text = error.to_string();
        let mut failure = Self::from(kinetica_loader::Error::from(error));
        if let What::Ours { message, .. } = &mut failure.what {
            *message = text;
        }
        failure.with_summary(summary)
    }
}

impl From<kinetica_egress::Error> for Failure {
    fn from(error: kinetica_egress::Error) -> Self {
        use kinetica_egress::ErrorKind as Read;
        let in_doubt = (error.client_error()).is_some_and(kinetica_client::Error::may_have_applied);
        let kind = match error.kind() {
            _ if in_doubt => Kind::InDoubt,
            Read::InvalidInput => Kind::Option,
            Read::TableNotFound => Kind::TableNotFound,
            Read::PermissionDenied => Kind::PermissionDenied,
            Read::Unsupported => Kind::Unsupported,
            Read::Changed | Read::Expired => Kind::Changed,
            _ => Kind::Server,
        };
        Self::from_error(kind, &error)
    }
}

impl From<kinetica_stream::Error> for Failure {
    fn from(error: kinetica_stream::Error) -> Self {
        use kinetica_stream::ErrorKind as Watch;
        let kind = match error.kind() {
            Watch::InvalidInput => Kind::Option,
            Watch::TableNotFound => Kind::TableNotFound,
            Watch::PermissionDenied => Kind::PermissionDenied,
            Watch::Unsupported => Kind::Unsupported,
            Watch::Unreachable => Kind::Unreachable,
            Watch::Checkpoint => Kind::Output,
            _ => Kind::Stream,
        };
        Self::from_error(kind, &error)
    }
}

impl From<kinetica_client::Error> for Failure {
    fn from(error: kinetica_client::Error) -> Self {
        let kind = match error.kind() {
            _ if error.may_have_applied() => Kind::InDoubt,
            kinetica_client::ErrorKind::InvalidInput => Kind::Option,
            _ => Kind::Server,
        };
        Self::from_error(kind, &error)
    }
}

impl From<kinetica_schema::Error> for Failure {
    fn from(error: kinetica_schema::Error) -> Self {
        Self::from_error(Kind::Table, &error)
    }
}

impl From<arrow_schema::ArrowError> for Failure {
    fn from(error: arrow_schema::ArrowError) -> Self {
        Self::from_error(Kind::Input, &error)
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.what {
            What::Ours { message, .. } => f.write_str(message),
            What::Raised(error) => error.fmt(f),
        }
    }
}
