//! Keeps batches for a later pass: the first in memory, and the rest in a temporary file with no name.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, SeekFrom};
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{ArrayRef, RecordBatch};
use arrow_ipc::reader::StreamReader;
use arrow_ipc::writer::StreamWriter;
use arrow_schema::ArrowError;

use crate::{Error, ErrorKind, Result};

const MAX_BYTES_IN_MEMORY: usize = 32 << 20;

/// The batches kept so far. It must end, or be dropped, before another is kept.
pub(super) type Replay = Box<dyn Iterator<Item = Result<RecordBatch>>>;

#[derive(Default)]
pub(super) struct Spool {
    in_memory: Vec<RecordBatch>,
    /// Of all batches, so that none stays in memory after one has gone to the file.
    bytes: usize,
    file: Option<StreamWriter<BufWriter<File>>>,
    in_file: usize,
}

impl Spool {
    pub fn push(&mut self, batch: &RecordBatch) -> Result<()> {
        self.bytes = self.bytes.saturating_add(batch.get_array_memory_size());
        if self.bytes <= MAX_BYTES_IN_MEMORY {
            self.in_memory.push(batch.clone());
            return Ok(());
        }
        self.append(batch).map_err(unusable)
    }

    pub fn replay(&self) -> Result<Replay> {
        let stored = self.stored().map_err(unusable)?.into_iter().flatten();
        let stored = stored
            .take(self.in_file)
            .map(|batch| batch.map_err(unusable));
        Ok(Box::new(
            self.in_memory.clone().into_iter().map(Ok).chain(stored),
        ))
    }

    fn append(&mut self, batch: &RecordBatch) -> std::result::Result<(), ArrowError> {
        let writer = match &mut self.file {
            Some(writer) => writer,
            none => none.insert(StreamWriter::try_new_buffered(
                tempfile::tempfile()?,
                batch.schema_ref(),
            )?),
        };
        // A replay shares the file's position.
        writer.get_mut().seek(SeekFrom::End(0))?;
        writer.write(&compacted(batch)?)?;
        writer.flush()?;
        self.in_file += 1;
        Ok(())
    }

    fn stored(&self) -> std::result::Result<Option<StreamReader<impl Read + use<>>>, ArrowError> {
        let rewound = |writer: &StreamWriter<BufWriter<File>>| -> io::Result<File> {
            let mut file = writer.get_ref().get_ref().try_clone()?;
            file.rewind()?;
            Ok(file)
        };
        let file = self.file.as_ref().map(rewound).transpose()?;
        file.map(|file| StreamReader::try_new(BufReader::new(file), None))
            .transpose()
    }
}

/// Each slice of a view array would otherwise be written with the text of all the others.
fn compacted(batch: &RecordBatch) -> std::result::Result<RecordBatch, ArrowError> {
    let compact = |array: &ArrayRef| -> ArrayRef {
        match (array.as_string_view_opt(), array.as_binary_view_opt()) {
            (Some(text), _) => Arc::new(text.gc()),
            (_, Some(bytes)) => Arc::new(bytes.gc()),
            _ => array.clone(),
        }
    };
    RecordBatch::try_new(
        batch.schema(),
        batch.columns().iter().map(compact).collect(),
    )
}

fn unusable(error: ArrowError) -> Error {
    let folder = std::env::temp_dir();
    Error::new(
        ErrorKind::Output,
        format!(
            "the input is needed twice, and cannot be kept in {}: {error}",
            folder.display()
        ),
    )
}
