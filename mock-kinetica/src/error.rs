//! Errors at start-up, and the failures that become `ERROR` replies.

/// Why a cluster could not start, or take a setting.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The settings are invalid or contradict each other.
    #[error("{0}")]
    Settings(String),
    /// A rank, or the publisher of the table monitors, could not listen on its port.
    #[error("cannot listen on 127.0.0.1:{port}")]
    Listen {
        /// The port asked for; 0 means any free one.
        port: u16,
        /// What the operating system said.
        source: std::io::Error,
    },
}

/// The message of an `ERROR` reply.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct Failure(pub String);

pub(crate) type Result<T, E = Failure> = std::result::Result<T, E>;

/// Builds a [`Failure`] from format arguments.
macro_rules! failure {
    ($($text:tt)*) => { $crate::error::Failure(format!($($text)*)) };
}

/// Returns a [`Failure`] from the enclosing function.
macro_rules! refuse {
    ($($text:tt)*) => { return Err($crate::error::Failure(format!($($text)*))) };
}

pub(crate) use {failure, refuse};

impl From<arrow_schema::ArrowError> for Failure {
    fn from(error: arrow_schema::ArrowError) -> Self {
        Self(error.to_string())
    }
}

impl From<apache_avro::Error> for Failure {
    fn from(error: apache_avro::Error) -> Self {
        Self(format!("Avro error: {error}"))
    }
}

/// The start of a value, short enough to quote in a message.
pub(crate) fn excerpt(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.to_owned(),
    }
}
