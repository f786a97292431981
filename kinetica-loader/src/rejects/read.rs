//! Reads a rejects file as a load's input.

use std::collections::HashMap;
use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_schema::{Schema, SchemaRef};
use kinetica_files::Place;
use ring::digest::{Context, SHA256};

use super::{Entry, Header, MARK, Original, Row, Text, VERSION, values};
use crate::input::{Passed, Piece, Pieces, Reading, Unreadable, excerpt, failed};
use crate::{BadRow, Error, Result};

const PIECE_BYTES: u64 = 1 << 20;
/// Well above the longest record that the limits let through by default.
const MAX_LINE_BYTES: u64 = 1 << 30;
const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

pub(crate) struct RejectsFile {
    pub name: String,
    pub size: u64,
    pub header: Header,
    path: PathBuf,
    pub(super) reading: Reading,
    positions: HashMap<String, usize>,
}

/// The entries of a piece, before their values get their types.
#[derive(Default)]
pub(super) struct Draft {
    rows: Vec<Vec<Option<String>>>,
    lines: Vec<u64>,
    unreadable: Vec<Unreadable>,
    pub passed: Passed,
}

impl RejectsFile {
    /// Whether the path is a regular file that starts as a rejects file does.
    pub fn is_at(path: &Path) -> bool {
        let mut start = Vec::new();
        // Reading from a pipe would take its data away.
        if path.is_file() {
            let _ = File::open(path).and_then(|file| file.take(64).read_to_end(&mut start));
        }
        start.retain(|byte| !byte.is_ascii_whitespace());
        let start = start.strip_prefix(BYTE_ORDER_MARK).unwrap_or(&start);
        start.starts_with(format!("{{\"{MARK}\":").as_bytes())
    }

    pub fn open(path: &Path, reading: &Reading) -> Result<Self> {
        let name = path.display().to_string();
        let refusal = |why: &dyn std::fmt::Display| Error::input(format!("{name}, line 1: {why}"));
        let malformed = |error| {
            refusal(&format_args!(
                "the first line of the rejects file is damaged: {error}"
            ))
        };
        let file = File::open(path).map_err(|error| refusal(&error))?;
        let size = file.metadata().map_err(|error| refusal(&error))?.len();
        let (line, _) = next_line(&mut BufReader::new(file)).map_err(|why| refusal(&why))?;
        let first: serde_json::Value = serde_json::from_str(&line).map_err(malformed)?;
        if first[MARK] != VERSION {
            let version = &first[MARK];
            return Err(refusal(&format_args!(
                "this is a version {version} rejects file, and this release reads version {VERSION}"
            )));
        }
        let header: Header = serde_json::from_value(first).map_err(malformed)?;
        let positions: HashMap<_, _> = header
            .columns
            .iter()
            .map(|column| column.name.clone())
            .zip(0..)
            .collect();
        if positions.is_empty() || positions.len() < header.columns.len() {
            return Err(refusal(&"it must list columns, each of them once"));
        }
        Ok(Self {
            name,
            size,
            header,
            path: path.to_owned(),
            reading: reading.clone(),
            positions,
        })
    }

    pub fn schema(&self) -> SchemaRef {
        let fields = self
            .header
            .columns
            .iter()
            .map(|column| column.holds.field(&column.name));
        Arc::new(Schema::new(fields.collect::<Vec<_>>()))
    }

    pub fn fingerprint(&self) -> Result<String> {
        let unreadable = |error| Error::input(format!("{}: {error}", self.name));
        let mut file = BufReader::new(File::open(&self.path).map_err(unreadable)?);
        let mut digest = Context::new(&SHA256);
        loop {
            let bytes = file.fill_buf().map_err(unreadable)?;
            let length = bytes.len();
            if length == 0 {
                return Ok(hex::encode(digest.finish()));
            }
            digest.update(bytes);
            file.consume(length);
        }
    }

    pub fn read(&self) -> Pieces<'_> {
        let mut file = match File::open(&self.path) {
            Ok(file) => BufReader::new(file),
            Err(error) => return failed(Error::input(format!("{}: {error}", self.name))),
        };
        let mut number = 0;
        Box::new(std::iter::from_fn(move || {
            self.next_piece(&mut file, &mut number).transpose()
        }))
    }

    fn next_piece(&self, file: &mut impl BufRead, number: &mut u64) -> Result<Option<Piece>> {
        let mut draft = Draft::default();
        while draft.passed.bytes < PIECE_BYTES {
            *number += 1;
            let unreadable = |why| Error::input(format!("{}, line {number}: {why}", self.name));
            let (line, bytes) = next_line(file).map_err(unreadable)?;
            draft.passed.bytes += bytes;
            match line.trim() {
                _ if bytes == 0 => break,
                _ if *number == 1 => {}
                "" => draft.passed.blank_lines += 1,
                line if line.starts_with(&format!("{{\"{MARK}\"")) => {
                    return Err(unreadable(
                        "a second rejects file starts here; load each on its own".into(),
                    ));
                }
                line => self.take_line(line, *number, &mut draft)?,
            }
        }
        (draft.passed.bytes > 0)
            .then(|| self.finish(draft))
            .transpose()
    }

    fn take_line(&self, line: &str, number: u64, draft: &mut Draft) -> Result<()> {
        let reason = match serde_json::from_str::<Entry>(line) {
            Ok(Entry {
                row,
                text: Some(text),
                separator,
                columns,
                ..
            }) => {
                let columns = columns.map(Arc::from);
                return self.take_text(
                    &row,
                    &Text {
                        text,
                        separator,
                        columns,
                    },
                    number,
                    draft,
                );
            }
            Ok(Entry { row, .. }) if !row.is_empty() => {
                self.take_row(row, number, draft);
                return Ok(());
            }
            Ok(_) => "the line has neither a \"row\" nor a \"text\"".to_owned(),
            Err(error) => format!("the line is malformed: {error}")
                .replace(" at line 1 column ", " at column "),
        };
        self.refuse(
            draft,
            number,
            (None, Some(line)),
            reason,
            Original::Line(line.to_owned()),
        );
        Ok(())
    }

    /// Columns that the row leaves out are null.
    pub(super) fn take_row(&self, row: Row, number: u64, draft: &mut Draft) {
        let mut values: Vec<Option<&Option<String>>> = vec![None; self.positions.len()];
        let fault = row.0.iter().find_map(|(name, value)| {
            let reason = match self.positions.get(name) {
                None => "the first line of the rejects file lists no such column".to_owned(),
                Some(&at) if values[at].replace(value).is_some() => "it is given twice".to_owned(),
                Some(&at) => values::check(self.header.columns[at].holds, value.as_ref()?).err()?,
            };
            Some((name.clone(), value.clone(), reason))
        });
        match fault {
            None => {
                draft
                    .rows
                    .push(values.into_iter().map(|value| value?.clone()).collect());
                draft.lines.push(number);
            }
            Some((name, value, reason)) => {
                let original = Original::Record { row, text: None };
                self.refuse(
                    draft,
                    number,
                    (Some(name), value.as_deref()),
                    reason,
                    original,
                );
            }
        }
    }

    pub(super) fn refuse(
        &self,
        draft: &mut Draft,
        number: u64,
        (column, value): (Option<String>, Option<&str>),
        reason: String,
        original: Original,
    ) {
        let fault = BadRow {
            file: self.name.clone(),
            place: Place::Line(number),
            column,
            value: value.map(excerpt),
            reason,
        };
        draft.unreadable.push(Unreadable { fault, original });
    }

    fn finish(&self, mut draft: Draft) -> Result<Piece> {
        let (arrays, outcome) = values::restore(&self.header.columns, &draft.rows)?;
        for bad in &outcome.bad_rows {
            let names = self.header.columns.iter().map(|column| column.name.clone());
            let row = Row(names
                .zip(std::mem::take(&mut draft.rows[bad.row]))
                .collect());
            let (number, fault) = (
                draft.lines[bad.row],
                (Some(bad.column.clone()), bad.value.as_deref()),
            );
            self.refuse(
                &mut draft,
                number,
                fault,
                bad.reason.clone(),
                Original::Record { row, text: None },
            );
        }
        for (column, adjustment, _) in &outcome.adjustments {
            draft.passed.warnings.push(format!(
                "{}: values of column {column:?} are {adjustment}",
                self.name
            ));
        }
        Ok(Piece {
            batch: RecordBatch::try_new(self.schema(), arrays)?,
            file: self.name.as_str().into(),
            numbers: outcome.rows_of(0).map(|row| draft.lines[row]).collect(),
            numbered: Place::Line,
            unreadable: draft.unreadable,
            passed: draft.passed,
        })
    }
}

/// A line and the bytes that it took, which are 0 at the end of the file.
fn next_line(file: &mut impl BufRead) -> std::result::Result<(String, u64), String> {
    let mut line = Vec::new();
    let bytes = file
        .take(MAX_LINE_BYTES)
        .read_until(b'\n', &mut line)
        .map_err(|error| error.to_string())? as u64;
    if bytes == MAX_LINE_BYTES {
        return Err(format!("the line is longer than {MAX_LINE_BYTES} bytes"));
    }
    let text = str::from_utf8(line.strip_prefix(BYTE_ORDER_MARK).unwrap_or(&line));
    let text = text.map_err(|_| "a rejects file must be saved as UTF-8")?;
    Ok((text.to_owned(), bytes))
}
