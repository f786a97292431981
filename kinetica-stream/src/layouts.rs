//! Decoding rows of a table whose columns may change. A row does not say which columns it has.

use std::ops::Range;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
use arrow_select::concat::concat_batches;
use kinetica_codec::Decoder;
use kinetica_schema::TableSchema;

use crate::frames::Frames;

const MAX_EARLIER: usize = 16;

/// A run of rows.
pub(crate) enum Piece {
    Rows(RecordBatch),
    Undecodable { rows: u64, why: String },
}

pub(crate) struct Layouts {
    current: Decoder,
    /// Newest first. Rows that were on their way when the table changed still have these columns.
    earlier: Vec<Decoder>,
}

impl Layouts {
    pub fn new(table: &TableSchema) -> Self {
        Self {
            current: Decoder::new(table),
            earlier: Vec::new(),
        }
    }

    pub fn schema(&self) -> SchemaRef {
        self.current.schema()
    }

    /// Takes these for the table's columns from now on.
    pub fn learn(&mut self, table: &TableSchema) {
        if table == self.current.table_schema() {
            return;
        }
        let before = std::mem::replace(&mut self.current, Decoder::new(table));
        let (old, new) = (before.table_schema().columns(), table.columns());
        let mut passed = Vec::new();
        if new.starts_with(old) {
            // Several columns may have been added one by one, with rows inserted in between.
            let steps = (old.len() + 1..new.len()).rev().take(MAX_EARLIER - 1);
            let tables = steps.filter_map(|width| TableSchema::new(new[..width].to_vec()).ok());
            passed.extend(tables.map(|table| Decoder::new(&table)));
        }
        passed.push(before);
        self.earlier.splice(..0, passed);
        self.earlier.truncate(MAX_EARLIER);
    }

    /// The rows as one batch, if all have the current columns.
    pub fn decode_current(&self, frames: &Frames, rows: Range<usize>) -> Option<RecordBatch> {
        self.current.rows(frames.get(rows)).ok()
    }

    /// The rows in order, in runs that have the same columns or none that are known.
    pub fn decode(&self, frames: &Frames, rows: Range<usize>) -> Vec<Piece> {
        let mut pieces = Vec::new();
        self.bisect(frames, rows, &mut pieces);
        pieces
    }

    fn bisect(&self, frames: &Frames, rows: Range<usize>, pieces: &mut Vec<Piece>) {
        let attempt = |decoder: &Decoder| decoder.rows(frames.get(rows.clone()));
        let decoded = attempt(&self.current).or_else(|error| {
            let mut earlier = self.earlier.iter();
            (earlier.find_map(|decoder| attempt(decoder).ok())).ok_or(error)
        });
        match (decoded, pieces.last_mut()) {
            (Ok(batch), Some(Piece::Rows(last))) if last.schema() == batch.schema() => {
                match concat_batches(&batch.schema(), [&*last, &batch]) {
                    Ok(both) => *last = both,
                    Err(_) => pieces.push(Piece::Rows(batch)),
                }
            }
            (Ok(batch), _) => pieces.push(Piece::Rows(batch)),
            (Err(_), _) if rows.len() > 1 => {
                let middle = rows.start + rows.len() / 2;
                self.bisect(frames, rows.start..middle, pieces);
                self.bisect(frames, middle..rows.end, pieces);
            }
            (Err(_), Some(Piece::Undecodable { rows, .. })) => *rows += 1,
            (Err(error), _) => pieces.push(Piece::Undecodable {
                rows: 1,
                why: error.to_string(),
            }),
        }
    }
}
