use crate::Limit;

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
    /// The table's columns cannot hold every value of the input's declared types. Each pair is described.
    #[error("the table is too narrow for the input's types: {}", .0.join(", "))]
    Narrowing(Vec<String>),
    /// A batch cannot be flattened, for instance because its columns are not those planned for.
    #[error("cannot flatten the input: {0}")]
    Flatten(String),
    /// Flattening would pass one of its limits.
    #[error("column {column:?}: flattening is limited to {max} {limit}")]
    #[non_exhaustive]
    Limit {
        /// Which limit.
        limit: Limit,
        /// Its value.
        max: usize,
        /// The input column at which it was passed.
        column: String,
        /// The row of the batch at which it was passed, unless the schema alone passes it.
        row: Option<usize>,
    },
}

impl Error {
    pub(crate) fn limit(limit: Limit, max: usize, column: &str, row: Option<usize>) -> Self {
        Self::Limit {
            limit,
            max,
            column: column.to_owned(),
            row,
        }
    }

    pub(crate) fn column(column: &str, reason: impl Into<String>) -> Self {
        Self::Column {
            column: column.to_owned(),
            reason: reason.into(),
        }
    }
}
