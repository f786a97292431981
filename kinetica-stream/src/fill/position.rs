//! Which rows a stream has delivered.

use std::time::{Duration, UNIX_EPOCH};

use arrow_array::RecordBatch;
use serde::{Deserialize, Serialize};

use super::key::{Key, KeyColumn};
use super::key_set::KeySet;
use crate::{Error, ErrorKind, Result};

/// A place in a stream that has an increasing column: the rows that are behind it.
///
/// It displays as one line of JSON, the contents of a checkpoint file, which `parse` reads and later
/// releases will read too. Serde carries it as that text. Its size depends on how many rows came
/// within the [lateness](crate::Watch::lateness), and not at all if their values are consecutive.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Position {
    pub(super) subject: Subject,
    /// Rows up to this key were never wanted.
    pub(super) start: Option<Key>,
    pub(super) settled: Settled,
    /// The keys behind the position that are above the settled ones.
    pub(super) recent: KeySet,
    /// When the highest of them had been seen, in milliseconds since 1970. Without it, runs that
    /// are shorter than the lateness would never settle a key.
    pub(super) seen: u64,
    pub(super) rows: u64,
}

/// The rows that a position is about.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Subject {
    pub table: String,
    pub column: KeyColumn,
    pub filter: Option<String>,
}

/// The keys among which no new row is expected.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Settled {
    /// `None`, which is below every key, if there are none.
    pub(super) through: Option<Key>,
    /// How many rows the table is known to have among them, above the start.
    pub(super) rows: u64,
}

impl Position {
    /// How many rows the stream has delivered up to here, over all its runs.
    pub fn rows(&self) -> u64 {
        self.rows
    }

    pub(super) fn after(subject: Subject, start: Option<Key>) -> Self {
        Self {
            subject,
            start,
            settled: Settled {
                through: start,
                rows: 0,
            },
            recent: KeySet::default(),
            seen: now_millis(),
            rows: 0,
        }
    }

    pub(super) fn covers(&self, key: Key) -> bool {
        Some(key) <= self.settled.through || self.recent.contains(key)
    }

    pub(super) fn highest(&self) -> Option<Key> {
        self.recent.highest().max(self.settled.through)
    }

    /// Moves past a row. False if it is behind the position already.
    pub(super) fn add(&mut self, key: Key) -> bool {
        let new = Some(key) > self.settled.through && self.recent.insert(key);
        self.rows = self.rows.saturating_add(new.into());
        new
    }

    pub(crate) fn add_rows(&mut self, batch: &RecordBatch) -> Result<()> {
        for key in self.subject.column.of(batch)?.into_iter().flatten() {
            self.add(key);
        }
        self.seen = now_millis();
        Ok(())
    }

    /// How long ago the highest key had been seen.
    pub(super) fn age(&self) -> Duration {
        Duration::from_millis(now_millis().saturating_sub(self.seen))
    }

    pub(crate) fn settle(&mut self, settled: Settled) {
        self.settled = settled;
        if let Some(key) = settled.through {
            self.recent.remove_through(key);
        }
    }

    /// Refuses a position of another stream. `what` says where it comes from.
    pub(super) fn check_is_of(&self, wanted: &Subject, what: &str) -> Result<()> {
        let own = &self.subject;
        let filter = |subject: &Subject| match &subject.filter {
            Some(text) => format!("the filter {text:?}"),
            None => "no filter".to_owned(),
        };
        let difference = if own.table != wanted.table {
            format!("the table {:?}, not {:?}", own.table, wanted.table)
        } else if own.column.name != wanted.column.name {
            format!(
                "the column {:?}, not {:?}",
                own.column.name, wanted.column.name
            )
        } else if own.column != wanted.column {
            format!("a column {:?} of another type", own.column.name)
        } else if own.filter != wanted.filter {
            format!(
                "a stream with {}, and this has {}",
                filter(own),
                filter(wanted)
            )
        } else {
            return Ok(());
        };
        let message = format!("{what} is for {difference}");
        Err(Error::new(ErrorKind::Checkpoint, message))
    }
}

fn now_millis() -> u64 {
    UNIX_EPOCH.elapsed().unwrap_or_default().as_millis() as u64
}
