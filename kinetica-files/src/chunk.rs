//! What a read yields.

use std::fmt;
use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch};

use crate::{Notice, SourceFile};

/// Where a record is in its file, counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Place {
    /// The line on which it starts, in CSV and in JSON with one object a line.
    Line(u64),
    /// Its number among the file's records, in every other format.
    Record(u64),
}

impl Place {
    /// The line or record number.
    pub fn number(self) -> u64 {
        match self {
            Self::Line(number) | Self::Record(number) => number,
        }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Line(number) => write!(f, "line {number}"),
            Self::Record(number) => write!(f, "record {number}"),
        }
    }
}

/// A record that could not become a row.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BadRecord {
    place: Place,
    reason: String,
    raw: String,
}

impl BadRecord {
    pub(crate) fn new(place: Place, reason: String, raw: &[u8]) -> Self {
        Self {
            place,
            reason,
            raw: String::from_utf8_lossy(raw).into_owned(),
        }
    }

    /// Where the record starts.
    pub fn place(&self) -> Place {
        self.place
    }

    /// What is wrong with it.
    pub fn reason(&self) -> &str {
        &self.reason
    }

    /// The record as written, without its line end. It may hold control characters.
    pub fn raw(&self) -> &str {
        &self.raw
    }
}

/// A parsed block, with the columns of its own file.
#[derive(Debug, Default)]
pub(crate) struct Parsed {
    pub columns: Vec<ArrayRef>,
    /// The line or record number of each row.
    pub numbers: Vec<u64>,
    pub bad_records: Vec<BadRecord>,
    pub blank_rows: u64,
    pub repeated_headers: u64,
    pub notices: Vec<Notice>,
}

impl Parsed {
    /// Rows that follow `done` records, with none left out.
    pub fn records(columns: &[ArrayRef], rows: usize, done: u64) -> Self {
        Self {
            columns: columns.to_vec(),
            numbers: (done + 1..).take(rows).collect(),
            ..Self::default()
        }
    }
}

/// A run of consecutive records of one file. It may have no rows.
#[derive(Debug)]
pub struct Chunk {
    pub(crate) batch: RecordBatch,
    pub(crate) file: Arc<SourceFile>,
    pub(crate) parsed: Parsed,
    pub(crate) stored_bytes: u64,
}

impl Chunk {
    /// The rows, with the source's schema.
    pub fn batch(&self) -> &RecordBatch {
        &self.batch
    }

    /// The file that they come from.
    pub fn file(&self) -> &Arc<SourceFile> {
        &self.file
    }

    /// Where a row of the batch is in the file, or `None` past the batch's end.
    pub fn place(&self, row: usize) -> Option<Place> {
        self.parsed
            .numbers
            .get(row)
            .map(|&number| self.file.place(number))
    }

    /// The line or record number of every row; [`SourceFile::place`] says which of the two.
    pub fn place_numbers(&self) -> &[u64] {
        &self.parsed.numbers
    }

    /// The records of this run that are not in the batch, in input order.
    pub fn bad_records(&self) -> &[BadRecord] {
        &self.parsed.bad_records
    }

    /// How many blank lines and rows of bare separators were skipped.
    pub fn blank_rows(&self) -> u64 {
        self.parsed.blank_rows
    }

    /// How many repeats of the header line were skipped.
    pub fn repeated_headers(&self) -> u64 {
        self.parsed.repeated_headers
    }

    /// What the user should know that came to light only while reading. Each thing is told once for
    /// each file and read.
    pub fn notices(&self) -> &[Notice] {
        &self.parsed.notices
    }

    /// Stored bytes consumed since the previous chunk. Over a whole read they add up to
    /// [`Source::total_bytes`](crate::Source::total_bytes).
    pub fn stored_bytes(&self) -> u64 {
        self.stored_bytes
    }
}
