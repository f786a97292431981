//! The first rows of a file, as one dialect reads them.

use std::collections::HashMap;

use super::tokenize::{Dialect, Extent, Form, Scan};
use crate::text::line_end;

const MOST_ROWS: usize = 1000;
const MOST_CELLS: usize = 200_000;

pub(super) struct Cell<'a> {
    /// Trimmed, with any doubled quotes still doubled.
    pub text: &'a str,
    pub quoted: bool,
    pub spaced: bool,
}

pub(super) struct Row<'a> {
    pub line: u64,
    pub lines: u64,
    pub raw: &'a str,
    /// Cut off just past the limit on columns.
    pub cells: Vec<Cell<'a>>,
    pub malformed: bool,
    pub unclosed: bool,
}

impl Row<'_> {
    pub fn width(&self) -> usize {
        self.cells.len()
    }

    pub fn filled(&self) -> usize {
        self.cells
            .iter()
            .filter(|cell| !cell.text.is_empty())
            .count()
    }

    /// The text in a column, empty where the row is too short.
    pub fn text(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", |cell| cell.text)
    }

    pub fn has_comment_mark(&self) -> bool {
        self.raw.starts_with('#') || self.raw.starts_with("//")
    }

    /// The first line past this row.
    pub fn next_line(&self) -> u64 {
        self.line + self.lines
    }
}

/// The top of a file's text.
#[derive(Clone, Copy)]
pub(super) struct Sample<'a> {
    pub text: &'a str,
    pub first_line: u64,
    pub ended: bool,
    pub max_columns: usize,
}

impl<'a> Sample<'a> {
    /// The whole rows of the sample, without the blank ones.
    pub fn rows(self, dialect: Dialect) -> Vec<Row<'a>> {
        let bytes = self.text.as_bytes();
        let (mut rows, mut start, mut line, mut cell_count) = (Vec::new(), 0, self.first_line, 0);
        while start < bytes.len()
            && rows.len() < MOST_ROWS
            && (cell_count < MOST_CELLS || rows.len() < 8)
        {
            let mut cells = Vec::new();
            let scan = dialect.tokenize(bytes, start, self.ended, |token| {
                if cells.len() <= self.max_columns + 1 {
                    let text = self.text[token.start..token.end].trim();
                    cells.push(Cell {
                        text,
                        quoted: token.quoted,
                        spaced: token.spaced,
                    });
                }
            });
            let unclosed = matches!(scan, Scan::Unclosed(_));
            let extent = match scan {
                Scan::Record(extent) => extent,
                Scan::Incomplete => break,
                // This may be a title, or the wrong dialect. If it is data, reading will fail on it.
                Scan::Unclosed(_) | Scan::Runaway { .. } => {
                    let Some((end, next)) = line_end(bytes, start, self.ended) else {
                        break;
                    };
                    let cell = |text: &'a str| Cell {
                        text: text.trim(),
                        quoted: false,
                        spaced: false,
                    };
                    cells = self.text[start..end]
                        .split(char::from(dialect.separator))
                        .take(self.max_columns + 2)
                        .map(cell)
                        .collect();
                    Extent {
                        end,
                        next,
                        lines: 1,
                        form: Form::Malformed,
                    }
                }
            };
            let malformed = extent.form == Form::Malformed;
            let row = Row {
                line,
                lines: extent.lines,
                raw: &self.text[start..extent.end],
                cells,
                malformed,
                unclosed,
            };
            (start, line) = (extent.next, row.next_line());
            if row.filled() > 0 || row.cells.iter().any(|cell| cell.quoted) {
                cell_count += row.width();
                rows.push(row);
            }
        }
        rows
    }

    /// The dialect with this separator that fits the sample, and the rows that it gives.
    pub fn read(self, separator: u8, quote: Option<u8>) -> (Dialect, Vec<Row<'a>>) {
        let mut dialect = Dialect {
            separator,
            quote,
            padded: true,
        };
        let rows = self.rows(dialect);
        let later_cells = || {
            rows.iter()
                .filter(|row| !row.has_comment_mark())
                .flat_map(|row| row.cells.iter().skip(1))
        };
        let spaced = later_cells().filter(|cell| cell.spaced).count();
        if spaced * 10
            > later_cells()
                .filter(|cell| cell.spaced || !cell.text.is_empty())
                .count()
                * 9
        {
            return (dialect, rows);
        }
        dialect.padded = false;
        (dialect, self.rows(dialect))
    }
}

/// The most common of `widths`; among equals, the one that comes first.
pub(super) fn usual_width(widths: impl Iterator<Item = usize>) -> Option<usize> {
    let mut tally = HashMap::new();
    for (index, width) in widths.enumerate() {
        tally
            .entry(width)
            .or_insert((0, std::cmp::Reverse(index)))
            .0 += 1;
    }
    tally
        .into_iter()
        .max_by_key(|&(_, rank)| rank)
        .map(|(width, _)| width)
}

/// The width of the table in `rows`, if from some row on they mostly have the same several fields.
pub(super) fn table_width(rows: &[Row]) -> Option<usize> {
    let split = || rows.iter().filter(|row| row.width() > 1 && !row.malformed);
    let width = usual_width(
        split()
            .filter(|row| !row.has_comment_mark())
            .map(Row::width),
    )
    .or_else(|| {
        usual_width(
            split()
                .filter(|row| !row.raw.starts_with("# "))
                .map(Row::width),
        )
    })?;
    let first = rows.iter().position(|row| row.width() == width)?;
    let fitting = split().filter(|row| row.width() == width).count();
    let heads_the_file = rows[..first].iter().all(Row::has_comment_mark);
    (fitting * 2 > rows.len() - first && (fitting > 1 || heads_the_file)).then_some(width)
}
