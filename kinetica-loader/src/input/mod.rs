//! A job's input, as pieces that know where each of their rows came from.

mod batches;
mod files;
mod options;
mod shape;
mod spool;

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, RecordBatch};
use arrow_schema::SchemaRef;
use kinetica_files::Place;

pub(crate) use batches::{BatchReader, Batches};
pub(crate) use files::Files;
pub(crate) use options::{Dialect, Flattening, Reading, explained};
pub(crate) use shape::Shape;

use crate::background::Wanted;
use crate::event::Listener;
use crate::rejects::{Original, RejectsFile};
use crate::{BadRow, Error, Event, Progress, Result, Stage};

pub(crate) type Pieces<'a> = Box<dyn Iterator<Item = Result<Piece>> + 'a>;

/// What is read: data files, the rejects of an earlier load, or Arrow batches.
pub(crate) enum Origin {
    Files(Box<Files>),
    Rejects(Box<RejectsFile>),
    Batches(Box<Batches>),
}

/// An origin, with its columns as the table will meet them.
pub(crate) struct Input {
    pub origin: Origin,
    pub shape: Shape,
    listener: Listener,
}

/// Consecutive records of one file.
pub(crate) struct Piece {
    pub batch: RecordBatch,
    pub file: Arc<str>,
    /// The line or record number of each row.
    pub numbers: Vec<u64>,
    pub numbered: fn(u64) -> Place,
    pub unreadable: Vec<Unreadable>,
    pub passed: Passed,
}

/// What a piece used up besides its records.
#[derive(Default)]
pub(crate) struct Passed {
    pub bytes: u64,
    pub blank_lines: u64,
    pub repeated_headers: u64,
    pub warnings: Vec<String>,
}

/// A record that could not become a row.
pub(crate) struct Unreadable {
    pub fault: BadRow,
    pub original: Original,
}

impl Origin {
    pub fn schema(&self) -> SchemaRef {
        match self {
            Self::Files(files) => files.source.schema(),
            Self::Rejects(rejects) => rejects.schema(),
            Self::Batches(batches) => batches.schema.clone(),
        }
    }

    /// The paths or URLs of its files.
    pub fn names(&self) -> Vec<&str> {
        match self {
            Self::Files(files) => files
                .source
                .files()
                .iter()
                .map(|file| file.name())
                .collect(),
            Self::Rejects(rejects) => vec![&rejects.name],
            Self::Batches(_) => Vec::new(),
        }
    }

    /// Whether its columns cannot be paired by name.
    pub fn is_positional(&self) -> bool {
        match self {
            Self::Files(files) => !files.source.has_names(),
            Self::Rejects(rejects) => rejects.header.by_position,
            Self::Batches(_) => false,
        }
    }

    pub fn has_declared_types(&self) -> bool {
        match self {
            Self::Files(files) => files.source.has_declared_types(),
            Self::Rejects(_) => false,
            Self::Batches(batches) => batches.is_query,
        }
    }

    /// Files are separated by semicolons where the comma is the decimal mark.
    pub fn decimal_comma_likely(&self) -> bool {
        match self {
            Self::Files(files) => {
                (files.source.files().iter()).any(|file| file.separator() == Some(b';'))
            }
            Self::Rejects(rejects) => rejects.header.semicolons,
            Self::Batches(_) => false,
        }
    }

    /// A digest of its contents, unless nothing promises the same rows in the same order again. It blocks.
    pub fn fingerprint(&self) -> Result<Option<String>> {
        match self {
            Self::Files(files) => Ok(Some(files.source.fingerprint()?)),
            Self::Rejects(rejects) => rejects.fingerprint().map(Some),
            Self::Batches(_) => Ok(None),
        }
    }

    fn total_bytes(&self) -> u64 {
        match self {
            Self::Files(files) => files.source.total_bytes(),
            Self::Rejects(rejects) => rejects.size,
            Self::Batches(_) => 0,
        }
    }

    /// One pass, which reports its progress and what it notices.
    fn read<'a>(&'a self, stage: Stage, listener: &'a Listener, wanted: &'a Wanted) -> Pieces<'a> {
        let pieces = match self {
            Self::Files(files) => files.read(),
            Self::Rejects(rejects) => rejects.read(),
            Self::Batches(batches) => batches.read(stage),
        };
        let mut progress = Progress {
            stage,
            rows: 0,
            bytes: 0,
            total_bytes: self.total_bytes(),
        };
        Box::new(pieces.map(move |piece| {
            wanted.check()?;
            let piece = piece?;
            piece
                .passed
                .warnings
                .iter()
                .for_each(|warning| listener.warn(warning));
            progress.rows += piece.records();
            progress.bytes += piece.passed.bytes;
            listener.tell(Event::Progress(progress));
            Ok(piece)
        }))
    }
}

impl Input {
    /// Blocks for a pass over the input, if it has maps to flatten.
    pub fn new(
        origin: Origin,
        reading: &Reading,
        listener: Listener,
        wanted: &Wanted,
    ) -> Result<Self> {
        let scan = || origin.read(Stage::Scan, &listener, wanted);
        let shape = Shape::find(&origin.schema(), reading.flattening, scan)?;
        for (header, name) in shape.renamed() {
            listener.warn(format!(
                "{header:?} is not a valid column name, so it becomes {name:?}"
            ));
        }
        Ok(Self {
            origin,
            shape,
            listener,
        })
    }

    /// One blocking pass. It must not be continued after an error.
    pub fn read<'a>(&'a self, stage: Stage, wanted: &'a Wanted) -> Pieces<'a> {
        self.shape
            .apply(self.origin.read(stage, &self.listener, wanted))
    }
}

impl Piece {
    /// Rows and unreadable records.
    pub fn records(&self) -> u64 {
        (self.batch.num_rows() + self.unreadable.len()) as u64
    }

    pub fn place(&self, row: usize) -> Place {
        (self.numbered)(self.numbers.get(row).copied().unwrap_or_default())
    }

    /// A row's file and place, for a message.
    pub fn locate(&self, row: usize) -> String {
        format!("{}, {}", self.file, self.place(row))
    }

    /// The memory that it takes.
    pub fn weight(&self) -> usize {
        let unreadable = self
            .unreadable
            .iter()
            .map(|record| size_of::<Unreadable>() + record.original.weight());
        let columns = self.batch.columns().iter().map(own_bytes);
        columns.chain(unreadable).sum::<usize>() + size_of_val(&*self.numbers)
    }
}

/// A slice counts for its part of the buffers that it shares. Spare capacity is less than half, and counts.
fn own_bytes(array: &ArrayRef) -> usize {
    let whole = array.get_array_memory_size();
    let viewed = match (array.as_string_view_opt(), array.as_binary_view_opt()) {
        (Some(text), _) => text.total_buffer_bytes_used(),
        (_, Some(bytes)) => bytes.total_buffer_bytes_used(),
        _ => 0,
    };
    let part = array.to_data().get_slice_memory_size().unwrap_or(whole) + viewed;
    if whole / 2 > part { part } else { whole }
}

/// The start of a record, short enough for a message.
pub(crate) fn excerpt(text: &str) -> String {
    match text.char_indices().nth(80) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.to_owned(),
    }
}

pub(crate) fn failed<'a>(error: Error) -> Pieces<'a> {
    Box::new(std::iter::once(Err(error)))
}
