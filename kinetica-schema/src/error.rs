/// The result of a schema operation.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a name, type or schema cannot be used. Users' text is shown escaped.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A table, schema or column name breaks Kinetica's naming rules.
    #[error("{name:?} is not a valid {role} name: {reason}")]
    #[non_exhaustive]
    InvalidName {
        /// `table`, `schema` or `column`.
        role: &'static str,
        /// The name as given.
        name: String,
        /// The rule that it breaks.
        reason: String,
    },
    /// Text that names no column type.
    #[error("{0:?} is not a Kinetica column type")]
    UnknownType(String),
    /// Text that is no server version.
    #[error("{0:?} is not a server version such as 7.2.3.24")]
    InvalidVersion(String),
    /// One column cannot be stored as asked.
    #[error("column {column:?}: {reason}")]
    #[non_exhaustive]
    Column {
        /// The column's name.
        column: String,
        /// What is wrong with it.
        reason: String,
    },
    /// The table has NOT NULL columns that the input lacks.
    #[error("the input has no values for the NOT NULL column(s) {0:?}")]
    Unsupplied(Vec<String>),
    /// The input's columns cannot be paired with the table's.
    #[error("the input does not match the table: {0}")]
    Mismatch(String),
    /// A table definition is malformed or contradicts itself.
    #[error("invalid table definition: {0}")]
    InvalidDefinition(String),
}

impl Error {
    pub(crate) fn column(column: &str, reason: impl Into<String>) -> Self {
        Self::Column {
            column: column.to_owned(),
            reason: reason.into(),
        }
    }
}
