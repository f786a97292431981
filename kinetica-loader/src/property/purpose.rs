//! What a key is for.

/// A kind of work. A key that serves none of the purposes at hand is noted as unused.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Purpose {
    /// Writing rows to a table.
    Write,
    /// Reading a table or a query.
    Read,
    /// Watching a table's changes.
    Stream,
    /// Parsing files.
    Files,
    /// Running a [`Job`](crate::Job), which names its input and can keep rejects and a report.
    Job,
    /// Spreading the work over Spark's executors.
    Spark,
}

impl Purpose {
    pub(crate) const ALL: &[Self] = &[
        Self::Write,
        Self::Read,
        Self::Stream,
        Self::Files,
        Self::Job,
        Self::Spark,
    ];

    /// Completes "it is for".
    pub(crate) fn phrase(self) -> &'static str {
        match self {
            Self::Write => "writing a table",
            Self::Read => "reading a table",
            Self::Stream => "watching a table",
            Self::Files => "reading files",
            Self::Job => "a load",
            Self::Spark => "Spark's executors",
        }
    }
}
