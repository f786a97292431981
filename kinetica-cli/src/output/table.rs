//! An aligned table of any length. Its first rows set the widths, and a later, longer value widens its column from there on.

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
use kinetica_files::Format;
use unicode_width::UnicodeWidthStr;

use super::file_output;
use crate::Failure;
use crate::console::printable;

const MEASURED_ROWS: usize = 1000;
/// A longer value is shown whole, but the others are not padded to match it.
const MAX_WIDTH: usize = 80;

pub struct Table {
    schema: SchemaRef,
    widths: Vec<usize>,
    held: Vec<Vec<String>>,
    has_begun: bool,
}

impl Table {
    pub fn new(schema: SchemaRef) -> Self {
        let mut table = Self {
            widths: vec![1; schema.fields().len()],
            schema,
            held: Vec::new(),
            has_begun: false,
        };
        let names = table.schema.fields().iter();
        table.hold(names.map(|field| printable(field.name())).collect());
        table
    }

    /// The lines that can be printed now.
    pub fn add(&mut self, batch: &RecordBatch) -> Result<String, Failure> {
        let output = file_output(Format::Csv);
        let columns = self.schema.fields().iter().zip(batch.columns());
        let columns = columns.map(|(field, values)| output.texts(field, values));
        let columns = columns.collect::<Result<Vec<_>, _>>()?;
        for row in 0..batch.num_rows() {
            let cell = |column: &Vec<Option<String>>| match column[row].as_deref() {
                None => "NULL".to_owned(),
                Some("NULL") => "\"NULL\"".to_owned(),
                Some(text) => printable(text),
            };
            self.hold(columns.iter().map(cell).collect());
        }
        Ok(match self.has_begun || self.held.len() > MEASURED_ROWS {
            true => self.release(),
            false => String::new(),
        })
    }

    /// The lines of all the rows that are held.
    pub fn release(&mut self) -> String {
        let mut lines = String::new();
        for row in std::mem::take(&mut self.held) {
            self.push_line(&row, &mut lines);
            if !std::mem::replace(&mut self.has_begun, true) {
                let rules: Vec<String> =
                    self.widths.iter().map(|&width| "-".repeat(width)).collect();
                self.push_line(&rules, &mut lines);
            }
        }
        lines
    }

    fn hold(&mut self, row: Vec<String>) {
        for (width, cell) in self.widths.iter_mut().zip(&row) {
            *width = cell.width().min(MAX_WIDTH).max(*width);
        }
        self.held.push(row);
    }

    fn push_line(&self, row: &[String], lines: &mut String) {
        // Spaces are written only before a value, so that no line ends in them.
        let mut gap = 0;
        for ((cell, width), field) in row.iter().zip(&self.widths).zip(self.schema.fields()) {
            let padding = width.saturating_sub(cell.width());
            let before = if field.data_type().is_numeric() {
                padding
            } else {
                0
            };
            gap += before;
            if !cell.is_empty() {
                lines.extend(std::iter::repeat_n(' ', std::mem::take(&mut gap)));
                lines.push_str(cell);
            }
            gap += padding - before + 2;
        }
        lines.push('\n');
    }
}
