//! What became of each input row. Rows are numbered from 0, across all the batches written.

use std::fmt;
use std::ops::Range;

use kinetica_codec::Adjustment;
use serde::{Deserialize, Serialize};

/// The account of a write: every input row is counted in exactly one of the six outcomes.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// All input rows.
    pub rows: u64,
    /// Rows added to the table.
    pub inserted: u64,
    /// Rows that replaced one with the same primary key.
    pub updated: u64,
    /// Rows left out because their primary key was taken.
    pub skipped: u64,
    /// Bad rows, refused here or by the server.
    pub rejected: u64,
    /// Rows that were sent, and may or may not have been stored.
    pub in_doubt: RowSet,
    /// Rows that are not stored, and can safely be written again.
    pub unsent: RowSet,
    /// Up to 10,000 of the rejected rows, in order. [`Ingest::on_rejected`](crate::Ingest::on_rejected) sees all.
    pub rejected_rows: Vec<RejectedRow>,
    /// Values that were changed as the conversion rules allow.
    pub adjusted: Vec<Adjusted>,
    /// What else the user should hear. Each is also logged through `tracing`.
    pub warnings: Vec<String>,
    /// Rows that an earlier run had staged, and that were not sent again.
    pub resumed: u64,
    /// Insert requests sent.
    pub requests: u64,
    /// Bytes of rows sent, before any compression.
    pub bytes: u64,
}

/// A bad row.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RejectedRow {
    /// Its place in the input.
    pub row: u64,
    /// The table's column that refused it. The server does not say.
    pub column: Option<String>,
    /// The start of the refused value, if it is known and not null.
    pub value: Option<String>,
    /// Why it was refused, on one line.
    pub reason: String,
}

/// Values of one column that were changed in one way.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Adjusted {
    /// The table's column.
    pub column: String,
    /// The change.
    pub adjustment: Adjustment,
    /// How many values it touched.
    pub values: u64,
}

/// How far a write has come.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// Rows inserted or updated so far; for a staged write, rows staged.
    pub stored: u64,
    /// Rows rejected so far.
    pub rejected: u64,
    /// Every row before this one has its outcome, though a staged write may yet reject it for its key.
    pub settled: u64,
}

/// A set of input rows.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct RowSet(Vec<Range<u64>>);

impl Report {
    /// Rows inserted or updated.
    pub fn stored(&self) -> u64 {
        self.inserted + self.updated
    }
}

impl RowSet {
    /// How many rows it holds.
    pub fn len(&self) -> u64 {
        self.0.iter().map(|range| range.end - range.start).sum()
    }

    /// Whether it holds none.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether it holds the row.
    pub fn contains(&self, row: u64) -> bool {
        self.0
            .get(self.0.partition_point(|range| range.end <= row))
            .is_some_and(|range| range.start <= row)
    }

    /// The rows, as ascending runs with gaps between them.
    pub fn ranges(&self) -> &[Range<u64>] {
        &self.0
    }

    /// The rows, ascending.
    pub fn iter(&self) -> impl Iterator<Item = u64> {
        self.0.iter().cloned().flatten()
    }

    /// Adds rows in any order; [`tidy`](Self::tidy) must follow.
    pub(crate) fn add(&mut self, rows: Range<u64>) {
        match self.0.last_mut() {
            _ if rows.is_empty() => {}
            Some(last) if last.end == rows.start => last.end = rows.end,
            _ => self.0.push(rows),
        }
    }

    pub(crate) fn tidy(&mut self) {
        let mut ranges = std::mem::take(&mut self.0);
        ranges.sort_unstable_by_key(|range| range.start);
        ranges.into_iter().for_each(|range| self.add(range));
    }
}

impl fmt::Display for RowSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: usize = 4;
        let run = |range: &Range<u64>| match range.end - 1 {
            last if last == range.start => last.to_string(),
            last => format!("{}-{last}", range.start),
        };
        f.write_str(
            &self
                .0
                .iter()
                .take(SHOWN)
                .map(run)
                .collect::<Vec<_>>()
                .join(", "),
        )?;
        match self.0.get(SHOWN..).and_then(<[_]>::last) {
            Some(last) => write!(f, " and others up to {}", last.end - 1),
            None => Ok(()),
        }
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} rows: {} inserted", self.rows, self.inserted)?;
        for (count, outcome) in [
            (self.updated, "updated"),
            (self.skipped, "skipped"),
            (self.rejected, "rejected"),
        ] {
            if count > 0 {
                write!(f, ", {count} {outcome}")?;
            }
        }
        for (rows, outcome) in [(&self.in_doubt, "in doubt"), (&self.unsent, "unsent")] {
            if !rows.is_empty() {
                write!(f, ", {} {outcome} [{rows}]", rows.len())?;
            }
        }
        Ok(())
    }
}

impl fmt::Display for RejectedRow {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.column {
            Some(column) => write!(f, "row {}, column {column:?}: {}", self.row, self.reason),
            None => write!(f, "row {}: {}", self.row, self.reason),
        }
    }
}

impl fmt::Display for Adjusted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "column {:?}: {} value(s) {}",
            self.column, self.values, self.adjustment
        )
    }
}
