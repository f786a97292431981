//! Files for rows that keep coming.

use std::ffi::{OsStr, OsString};
use std::time::{Duration, Instant, SystemTime};

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
use chrono::{DateTime, Utc};

use super::place::Target;
use super::{Output, Writer, random_tag};
use crate::Result;

/// Adds files to a directory, each of which appears when it is whole. It makes no empty file and
/// replaces none, and the names sort by time.
///
/// A file ends at [`Output::part_rows`] rows, at [`max_age`](Self::max_age), or on [`roll`](Self::roll).
/// Dropping the writer discards the open file.
#[must_use = "the last rows appear only when the writer is rolled"]
pub struct RollingWriter {
    output: Output,
    directory: OsString,
    schema: SchemaRef,
    max_age: Option<Duration>,
    open: Option<(Writer, Instant)>,
    tag: String,
    files: u64,
}

impl RollingWriter {
    pub(super) fn start(output: Output, directory: &OsStr, schema: SchemaRef) -> Result<Self> {
        Target::new(directory)?.create_directory()?;
        let mut writer = Self {
            output,
            directory: directory.to_owned(),
            schema,
            max_age: None,
            open: None,
            tag: random_tag()?,
            files: 0,
        };
        // A directory or a type that cannot be written is found before any row is taken.
        drop(writer.begin_file()?);
        writer.files = 0;
        Ok(writer)
    }

    /// How long after its first row a file is due to end.
    pub fn max_age(self, max_age: Duration) -> Self {
        Self {
            max_age: Some(max_age),
            ..self
        }
    }

    /// Adds rows, and gives the paths or URLs of the files that this made whole.
    pub fn write(&mut self, batch: &RecordBatch) -> Result<Vec<String>> {
        let (mut whole, mut done) = (Vec::new(), 0);
        while done < batch.num_rows() {
            let open = match self.open.take() {
                Some(open) => open,
                None => (self.begin_file()?, Instant::now()),
            };
            let (writer, _) = self.open.insert(open);
            let room = self.output.part_rows - writer.rows();
            let rows = room.min((batch.num_rows() - done) as u64);
            writer.write(&batch.slice(done, rows as usize))?;
            done += rows as usize;
            if rows == room {
                whole.extend(self.roll()?);
            }
        }
        if self.deadline().is_some_and(|due| due <= Instant::now()) {
            whole.extend(self.roll()?);
        }
        Ok(whole)
    }

    /// When the open file is due. The writer has no timer: if no row comes by then, call [`roll`](Self::roll).
    pub fn deadline(&self) -> Option<Instant> {
        self.open.as_ref()?.1.checked_add(self.max_age?)
    }

    /// Ends the open file, if there is one, and gives its path or URL.
    pub fn roll(&mut self) -> Result<Option<String>> {
        let written = self.open.take().map(|(writer, _)| writer.finish());
        Ok(written
            .transpose()?
            .and_then(|written| written.files().first().cloned()))
    }

    fn begin_file(&mut self) -> Result<Writer> {
        let now = DateTime::<Utc>::from(SystemTime::now()).format("%Y%m%dT%H%M%S%3fZ");
        let (tag, number, extension) = (&self.tag, self.files, self.output.extension());
        let mut target = self.directory.clone();
        if !target.as_encoded_bytes().ends_with(b"/") {
            target.push("/");
        }
        target.push(format!("part-{now}-{tag}-{number:06}.{extension}"));
        self.files += 1;
        self.output.file(target, self.schema.clone())
    }
}

impl std::fmt::Debug for RollingWriter {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("RollingWriter")
            .field("open", &self.open)
            .finish_non_exhaustive()
    }
}
