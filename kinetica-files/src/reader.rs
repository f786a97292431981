//! One pass over the files of a source.

use std::collections::HashSet;
use std::fmt;
use std::io::Read;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use arrow_schema::SchemaRef;
use rayon::ThreadPool;

use crate::chunk::Parsed;
use crate::error::without_panic;
use crate::input::Handle;
use crate::options::Options;
use crate::pipeline::{Feed, Ordered};
use crate::source::Layout;
use crate::{Chunk, Result, Setting, SourceFile, csv, json, typed};

/// A blocking iterator over the chunks of a [`Source`](crate::Source), in input order.
///
/// It ends after the first error. Dropping it stops its threads, once each has finished the block
/// that it is working on. In an async program, drive it from a blocking thread.
pub struct Reader {
    chunks: Ordered<Chunk>,
    /// The notices already given for the current file.
    told: HashSet<String>,
    file: Option<Arc<SourceFile>>,
}

impl Reader {
    pub(crate) fn start(
        files: Vec<Arc<SourceFile>>,
        schema: SchemaRef,
        options: Arc<Options>,
    ) -> Self {
        let chunks = Ordered::start(options.threads, move |feed| {
            for file in &files {
                let sink = Sink {
                    feed,
                    file,
                    schema: &schema,
                    consumed: Arc::default(),
                    reported: 0,
                };
                without_panic(|| sink.read_file(&options))
                    .map_err(|error| file.content.blame(error))?;
            }
            files
                .iter()
                .try_for_each(|file| file.content.stored.check_unchanged())
        });
        Self {
            chunks,
            told: HashSet::new(),
            file: None,
        }
    }
}

impl Iterator for Reader {
    type Item = Result<Chunk>;

    fn next(&mut self) -> Option<Result<Chunk>> {
        Some(self.chunks.next()?.map(|mut chunk| {
            if !self
                .file
                .as_ref()
                .is_some_and(|file| Arc::ptr_eq(file, &chunk.file))
            {
                self.file = Some(chunk.file.clone());
                self.told.clear();
            }
            // An encoding guessed from the top of the file is among the choices already.
            let guess_was_told = chunk
                .file
                .encoding
                .is_some_and(|encoding| !encoding.is_utf8());
            chunk.parsed.notices = std::mem::take(&mut chunk.parsed.notices)
                .into_iter()
                .filter(|notice| !(guess_was_told && notice.setting() == Some(Setting::Encoding)))
                .filter(|notice| self.told.insert(notice.message().to_owned()))
                .map(|notice| notice.in_file(chunk.file.name()))
                .collect();
            chunk
        }))
    }
}

impl fmt::Debug for Reader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reader")
            .field("file", &self.file)
            .finish_non_exhaustive()
    }
}

/// Where a format's reader sends the blocks of one file.
pub(crate) struct Sink<'a> {
    feed: &'a mut Feed<Chunk>,
    file: &'a Arc<SourceFile>,
    schema: &'a SchemaRef,
    consumed: Arc<AtomicU64>,
    reported: u64,
}

impl Sink<'_> {
    fn read_file(mut self, options: &Arc<Options>) -> Result<()> {
        let file = self.file;
        match &file.layout {
            Layout::Csv(layout) => csv::read(layout, options, &mut self)?,
            Layout::Json(layout) => json::read(layout, options, &mut self)?,
            Layout::Typed(layout) => typed::read(layout, options, &mut self)?,
            Layout::Empty => {}
        }
        if self.reported < file.size() {
            self.set_progress(1, 1);
            self.submit(0, || Ok(Parsed::default()))?;
        }
        Ok(())
    }

    /// The file's decompressed bytes. Reading them counts as progress.
    pub fn stream(&self) -> Result<Box<dyn Read + Send>> {
        self.file.content.counted_stream(self.consumed.clone())
    }

    /// The file's decompressed bytes on local disk, for reading in any order.
    pub fn local_copy(&self) -> Result<Handle> {
        self.file.content.local_copy(|| self.feed.check_wanted())
    }

    pub fn set_progress(&self, done: u64, total: u64) {
        let bytes = u128::from(self.file.size()) * u128::from(done) / u128::from(total.max(1));
        self.consumed
            .store(u64::try_from(bytes).unwrap_or(u64::MAX), Ordering::Relaxed);
    }

    pub fn pool(&self) -> &ThreadPool {
        self.feed.pool()
    }

    /// Queues the parsing of a block of `weight` bytes.
    pub fn submit(
        &mut self,
        weight: usize,
        parse: impl FnOnce() -> Result<Parsed> + Send + 'static,
    ) -> Result<()> {
        let consumed = self.consumed.load(Ordering::Relaxed).min(self.file.size());
        let stored_bytes = consumed.saturating_sub(self.reported);
        self.reported += stored_bytes;
        let (file, schema) = (self.file.clone(), self.schema.clone());
        self.feed.submit(weight, move || {
            let outcome = without_panic(|| {
                let mut parsed = parse()?;
                let columns = std::mem::take(&mut parsed.columns);
                Ok((
                    file.mapping
                        .apply(&columns, parsed.numbers.len(), &schema)?,
                    parsed,
                ))
            });
            let (batch, parsed) = outcome.map_err(|error| file.content.blame(error))?;
            Ok(Chunk {
                batch,
                file,
                parsed,
                stored_bytes,
            })
        })
    }
}
