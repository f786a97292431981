//! What a stream yields.

use std::fmt;
use std::str::FromStr;
use std::time::SystemTime;

use arrow_array::RecordBatch;

use crate::{Error, Result};

/// A kind of change to watch for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Change {
    /// New rows, which arrive whole.
    Insert,
    /// Updates, of which only the count arrives.
    Update,
    /// Deletions, of which only the count arrives.
    Delete,
}

impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Insert => "insert",
            Self::Update => "update",
            Self::Delete => "delete",
        })
    }
}

impl FromStr for Change {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        [Self::Insert, Self::Update, Self::Delete]
            .into_iter()
            .find(|change| text.trim().eq_ignore_ascii_case(&change.to_string()))
            .ok_or_else(|| Error::invalid(format!("{text:?} is not insert, update or delete")))
    }
}

/// One item of a stream.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// Inserted rows. The batch is never empty, and has the columns that the table had at the time.
    Rows(RecordBatch),
    /// One operation updated this many rows.
    Updated(u64),
    /// One operation deleted this many rows.
    Deleted(u64),
    /// Changes were missed here, or may have been.
    Gap(Gap),
}

/// Why changes were missed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum GapCause {
    /// The connection to the publisher was lost.
    Disconnected,
    /// The server no longer had the monitor.
    MonitorLost,
    /// The client moved to another cluster.
    Failover,
    /// The consumer fell further behind than the buffer allows.
    Overflow,
    /// A message could not be decoded.
    Undecodable,
    /// Rows came later than the [lateness](crate::Watch::lateness) allows.
    Late,
    /// Rows repeated a value of the increasing column.
    Repeated,
    /// The stream was closed before it had caught up with the table.
    Unread,
    /// A [replay](crate::Watch::replay) found other rows than were first delivered.
    Changed,
}

impl GapCause {
    /// The cause as one lower-case word, such as `overflow` or `monitor_lost`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Disconnected => "disconnected",
            Self::MonitorLost => "monitor_lost",
            Self::Failover => "failover",
            Self::Overflow => "overflow",
            Self::Undecodable => "undecodable",
            Self::Late => "late",
            Self::Repeated => "repeated",
            Self::Unread => "unread",
            Self::Changed => "changed",
        }
    }
}

/// A place in the stream where changes were missed, or may have been. It displays as one line.
///
/// What was lost on the way was published after the event before the gap, and before the event
/// after it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Gap {
    pub(crate) cause: GapCause,
    pub(crate) detail: String,
    pub(crate) rows: Option<u64>,
    /// Whether counts of updates or deletions may be among what was lost.
    pub(crate) counts: bool,
    pub(crate) since: SystemTime,
    pub(crate) until: SystemTime,
}

impl Gap {
    /// Why changes were missed.
    pub fn cause(&self) -> GapCause {
        self.cause
    }

    /// How many inserted rows were missed, if that is known.
    pub fn rows(&self) -> Option<u64> {
        self.rows
    }

    /// When the loss began, by this machine's clock. For a lost connection or monitor it is the last
    /// time at which the stream is known to have worked, and otherwise when the loss was noticed.
    pub fn since(&self) -> SystemTime {
        self.since
    }

    /// When the loss ended, by this machine's clock.
    pub fn until(&self) -> SystemTime {
        self.until
    }

    pub(crate) fn new(cause: GapCause, rows: Option<u64>, detail: impl Into<String>) -> Self {
        let now = SystemTime::now();
        Self {
            cause,
            detail: detail.into(),
            rows,
            counts: false,
            since: now,
            until: now,
        }
    }
}

impl fmt::Display for Gap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}; ", self.detail)?;
        match (self.rows, self.counts) {
            (None, _) => f.write_str("changes may have been missed")?,
            (Some(0), true) => {
                f.write_str("counts of updates or deletions may have been missed")?
            }
            (Some(1), false) => f.write_str("1 row was missed")?,
            (Some(rows), false) => write!(f, "{rows} rows were missed")?,
            (Some(rows), true) => write!(f, "counts of changes and {rows} row(s) were missed")?,
        }
        if self.since < self.until {
            let [since, until] = [self.since, self.until].map(humantime::format_rfc3339_millis);
            write!(f, " between {since} and {until}")?;
        }
        Ok(())
    }
}
