//! The crate's error type.

use std::fmt::{self, Write};
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::Setting;

/// The result of opening, reading or writing files.
pub type Result<T, E = Error> = std::result::Result<T, E>;

type Cause = Box<dyn std::error::Error + Send + Sync>;

/// What kind of thing went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A setting or an input's name is wrong in itself.
    InvalidSetting,
    /// An input matches no file.
    NotFound,
    /// The disk, the network or the object store failed.
    Io,
    /// A file is of a kind that this crate does not read or write.
    Unsupported,
    /// A file is cut off or malformed.
    Corrupt,
    /// A file can be read in more than one way; [`Error::setting`] settles it.
    Ambiguous,
    /// The files have no columns, as when they are empty.
    NoColumns,
    /// The files do not fit one schema.
    Schema,
    /// A file is past a limit; [`Error::setting`] raises it.
    Limit,
    /// A file changed after the source was opened.
    Changed,
    /// The output exists, and replacing it was not asked for.
    Exists,
    /// The output is a pipe whose reader has gone.
    Closed,
}

/// Why files could not be opened, read or written. The text names the file, the line and the cause.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct Error(Box<Details>);

#[derive(Debug, thiserror::Error)]
struct Details {
    kind: ErrorKind,
    message: String,
    file: Option<String>,
    line: Option<u64>,
    setting: Option<Setting>,
    #[source]
    cause: Option<Cause>,
}

impl Error {
    /// What kind of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The file or input at fault, if it is one alone.
    pub fn file(&self) -> Option<&str> {
        self.0.file.as_deref()
    }

    /// The line at fault, counted from 1.
    pub fn line(&self) -> Option<u64> {
        self.0.line
    }

    /// The setting that settles this error, so that a program can name its own option for it.
    pub fn setting(&self) -> Option<Setting> {
        self.0.setting
    }

    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            kind,
            message: message.into(),
            file: None,
            line: None,
            setting: None,
            cause: None,
        }))
    }

    pub(crate) fn invalid(setting: Setting, message: impl Into<String>) -> Self {
        Self::new(ErrorKind::InvalidSetting, message).settled_by(setting)
    }

    pub(crate) fn ambiguous(setting: Setting, message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Ambiguous, message).settled_by(setting)
    }

    pub(crate) fn limit(setting: Setting, message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Limit, message).settled_by(setting)
    }

    pub(crate) fn corrupt(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Corrupt, message)
    }

    /// The cause's text is part of the message, so that printing the error alone tells it all.
    pub(crate) fn caused(kind: ErrorKind, context: &str, cause: impl Into<Cause>) -> Self {
        let cause = cause.into();
        let mut error = Self::new(kind, format!("{context}: {cause}"));
        error.0.cause = Some(cause);
        error
    }

    pub(crate) fn io(cause: io::Error) -> Self {
        match cause.kind() {
            io::ErrorKind::NotFound => Self::new(ErrorKind::NotFound, "no such file or directory"),
            _ => Self::caused(ErrorKind::Io, "cannot be read", cause),
        }
    }

    /// Tells our own storage errors, which pass through decompressors, from the decompressors' own.
    pub(crate) fn from_stream(cause: io::Error) -> Self {
        cause.downcast::<Self>().unwrap_or_else(|cause| {
            Self::caused(ErrorKind::Corrupt, "the file is cut off or corrupt", cause)
        })
    }

    pub(crate) fn message(&self) -> &str {
        &self.0.message
    }

    pub(crate) fn settled_by(mut self, setting: Setting) -> Self {
        self.0.setting = Some(setting);
        self
    }

    pub(crate) fn at_line(mut self, line: u64) -> Self {
        self.0.line.get_or_insert(line);
        self
    }

    pub(crate) fn in_file(mut self, name: &str) -> Self {
        self.0.file.get_or_insert_with(|| name.to_owned());
        self
    }
}

impl fmt::Display for Details {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.file, self.line) {
            (Some(file), Some(line)) => write!(f, "{}, line {line}: ", Printable(file))?,
            (Some(file), None) => write!(f, "{}: ", Printable(file))?,
            (None, _) => {}
        }
        Printable(&self.message).fmt(f)
    }
}

/// Text from a file, with its control characters escaped so that a terminal does not obey them.
pub(crate) struct Printable<'a>(pub &'a str);

impl fmt::Display for Printable<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|c| match c.is_control() {
            true => write!(f, "{}", c.escape_default()),
            false => f.write_char(c),
        })
    }
}

/// The start of `text` in quotes, short enough for a message.
pub(crate) fn excerpt(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// Runs `work`, turning a panic into an error: the format libraries panic on some corrupt files.
pub(crate) fn without_panic<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let text = panic
            .downcast_ref::<String>()
            .map(String::as_str)
            .or_else(|| panic.downcast_ref::<&str>().copied())
            .unwrap_or("no reason given");
        Err(Error::corrupt(format!(
            "the file is corrupt: its decoder failed ({text})"
        )))
    })
}
