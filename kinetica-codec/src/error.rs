/// The result of encoding or decoding.
pub type Result<T> = std::result::Result<T, Error>;

/// Why one value cannot be stored. It completes a sentence that starts with the value.
pub(crate) type Reason = &'static str;

/// A failure of a whole batch or reply. One bad value is a [`BadRow`](crate::BadRow) instead.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// No value of an input column could be stored in the column that it feeds.
    #[error(
        "input column {input:?} holds {from}, which cannot be stored in column {column:?} of type {to}"
    )]
    #[non_exhaustive]
    Unmappable {
        /// The input column's name.
        input: String,
        /// Its Arrow type.
        from: String,
        /// The table column's name.
        column: String,
        /// Its Kinetica type.
        to: String,
    },
    /// A batch cannot be encoded, for instance because its columns are not those planned for.
    #[error("cannot encode the batch: {0}")]
    Batch(String),
    /// Text that names no time zone.
    #[error(
        "{0:?} is not a time zone; use a region such as America/New_York, UTC, or an offset such as GMT-05"
    )]
    UnknownZone(String),
    /// A reply is cut short, garbled, or holds a value that its type does not allow.
    #[error("cannot decode the reply: {0}")]
    Malformed(String),
    /// A reply has other columns than the decoder was made for.
    #[error("the reply's columns have changed: {0}")]
    ColumnsChanged(String),
    /// A schema is invalid.
    #[error(transparent)]
    Schema(#[from] kinetica_schema::Error),
}

impl Error {
    pub(crate) fn malformed(cause: impl std::fmt::Display) -> Self {
        Self::Malformed(cause.to_string())
    }

    pub(crate) fn batch(cause: impl std::fmt::Display) -> Self {
        Self::Batch(cause.to_string())
    }
}

/// The start of a value, short enough for a message.
pub(crate) fn excerpt(text: &str) -> String {
    const MAX_BYTES: usize = 80;
    let cut = text.floor_char_boundary(MAX_BYTES);
    if cut == text.len() {
        text.to_owned()
    } else {
        format!("{}...", &text[..cut])
    }
}
