//! One file or directory, from its first batch until it appears.

use std::fmt;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;

use super::encoder::Encoder;
use super::place::Place;
use super::{Output, unencodable};
use crate::{Error, ErrorKind, Result};

/// The most rows that are encoded at once, and so in an Avro block or an Arrow batch.
const STEP_ROWS: usize = 8192;

/// A file or directory that is being written. Nothing appears until [`finish`](Self::finish), and
/// dropping the writer leaves nothing behind.
#[must_use = "nothing appears until the writer is finished"]
pub struct Writer {
    output: Output,
    schema: SchemaRef,
    name: String,
    place: Box<dyn Place>,
    /// `None` after an error, since the file may then lack rows.
    encoder: Option<Encoder>,
    rows_in_file: u64,
    written: Written,
}

/// What a [`Writer`] wrote.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Written {
    rows: u64,
    files: Vec<String>,
    pub(super) blank_rows: u64,
    pub(super) guarded_cells: u64,
}

impl Written {
    /// The rows in all the files.
    pub fn rows(&self) -> u64 {
        self.rows
    }

    /// The paths or URLs of the files; none for a stream.
    pub fn files(&self) -> &[String] {
        &self.files
    }

    /// The CSV rows of nothing but nulls. They look like blank lines, so reading all of them back takes
    /// [`keep_blank_rows`](crate::SourceBuilder::keep_blank_rows).
    pub fn blank_rows(&self) -> u64 {
        self.blank_rows
    }

    /// The cells that [`Output::guard_formulas`] changed.
    pub fn guarded_cells(&self) -> u64 {
        self.guarded_cells
    }
}

impl Writer {
    pub(super) fn start(
        output: Output,
        schema: SchemaRef,
        place: Box<dyn Place>,
        name: String,
    ) -> Result<Self> {
        let is_terminal = output.escape_controls || place.is_terminal();
        let mut writer = Self {
            output: output.escape_controls(is_terminal),
            schema,
            name,
            place,
            encoder: None,
            rows_in_file: 0,
            written: Written::default(),
        };
        writer.output.check()?;
        if writer.schema.fields().is_empty() {
            return Err(Error::new(
                ErrorKind::NoColumns,
                "there are no columns to write",
            ));
        }
        let encoder = writer.begin_file();
        writer.encoder = Some(encoder.map_err(|error| error.in_file(&writer.name))?);
        Ok(writer)
    }

    /// Adds rows, which must have the types of the writer's schema. After an error, all calls fail.
    pub fn write(&mut self, batch: &RecordBatch) -> Result<()> {
        self.try_write(batch)
            .map_err(|error| error.in_file(&self.name))
    }

    /// Completes the file or directory, and puts it in its place.
    pub fn finish(mut self) -> Result<Written> {
        let encoder = self.encoder.take().ok_or_else(has_failed);
        let files = encoder
            .and_then(|encoder| self.end_file(encoder))
            .and_then(|()| self.place.publish());
        self.written.files = files.map_err(|error| error.in_file(&self.name))?;
        Ok(self.written)
    }

    pub(super) fn rows(&self) -> u64 {
        self.written.rows
    }

    fn try_write(&mut self, batch: &RecordBatch) -> Result<()> {
        let mut encoder = self.encoder.take().ok_or_else(has_failed)?;
        let batch = RecordBatch::try_new(self.schema.clone(), batch.columns().to_vec());
        let mut rest = batch.map_err(unencodable)?;
        while rest.num_rows() > 0 {
            if self.rows_in_file == self.output.part_rows {
                self.end_file(encoder)?;
                encoder = self.begin_file()?;
            }
            let room = (self.output.part_rows - self.rows_in_file).min(STEP_ROWS as u64);
            let rows = rest.num_rows().min(room as usize);
            encoder.encode(&rest.slice(0, rows), &mut self.written)?;
            self.place.append(&encoder.take())?;
            rest = rest.slice(rows, rest.num_rows() - rows);
            self.rows_in_file += rows as u64;
            self.written.rows += rows as u64;
        }
        self.encoder = Some(encoder);
        Ok(())
    }

    fn begin_file(&mut self) -> Result<Encoder> {
        let encoder = Encoder::new(&self.output, &self.schema, &mut self.written)?;
        self.place.begin()?;
        self.rows_in_file = 0;
        Ok(encoder)
    }

    fn end_file(&mut self, encoder: Encoder) -> Result<()> {
        self.place.append(&encoder.finish()?)?;
        self.place.end()
    }
}

fn has_failed() -> Error {
    Error::new(
        ErrorKind::Io,
        "an earlier write has failed, so rows are missing",
    )
}

impl fmt::Debug for Writer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Writer")
            .field("name", &self.name)
            .field("rows", &self.written.rows)
            .finish_non_exhaustive()
    }
}
