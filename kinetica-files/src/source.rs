//! An opened source and its files.

use std::fmt;
use std::sync::Arc;

use arrow_schema::SchemaRef;
use ring::digest::{Context, SHA256};

use crate::input::Content;
use crate::options::Options;
use crate::schema::Mapping;
use crate::{
    Choices, Compression, Encoding, Format, Place, Reader, Result, SourceBuilder, csv, json, typed,
};

/// Files that have been listed and examined, with the one schema that holds them all.
#[derive(Clone, Debug)]
pub struct Source {
    pub(crate) files: Vec<Arc<SourceFile>>,
    pub(crate) schema: SchemaRef,
    pub(crate) choices: Choices,
    pub(crate) options: Arc<Options>,
}

impl Source {
    /// Starts a source with no inputs and everything to be detected.
    pub fn builder() -> SourceBuilder {
        SourceBuilder::default()
    }

    /// The columns of all files, in first-seen order, followed by those of `key=value` folders.
    pub fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }

    /// The files, in the order in which they are read.
    pub fn files(&self) -> &[Arc<SourceFile>] {
        &self.files
    }

    /// The stored size of all files.
    pub fn total_bytes(&self) -> u64 {
        self.files.iter().map(|file| file.size()).sum()
    }

    /// How the files are read, and what the user should know about it.
    pub fn choices(&self) -> &Choices {
        &self.choices
    }

    /// False for CSV without a header, whose columns are called `_c0`, `_c1` and so on.
    pub fn has_names(&self) -> bool {
        !self
            .files
            .iter()
            .any(|file| matches!(&file.layout, Layout::Csv(layout) if layout.header.is_none()))
    }

    /// True for Avro, ORC and Parquet. Folder columns are text even then.
    pub fn has_declared_types(&self) -> bool {
        self.files
            .iter()
            .any(|file| file.format().has_declared_types())
    }

    /// A SHA-256, in hexadecimal, of the files' stored bytes and the values of their folders, in order. It
    /// is the same in every release, and does not cover the settings.
    ///
    /// It reads all but the objects of a store, for which key, ETag, version, size and time stand in.
    pub fn fingerprint(&self) -> Result<String> {
        let mut digest = Context::new(&SHA256);
        for SourceFile { content, .. } in self.files.iter().map(Arc::as_ref) {
            content
                .stored
                .add_to(&mut digest)
                .map_err(|error| content.blame(error))?;
        }
        Ok(hex::encode(digest.finish()))
    }

    /// Starts a pass over all files. Every pass gives the same records, or fails if a file has
    /// changed since the source was opened.
    pub fn read(&self) -> Reader {
        Reader::start(
            self.files.clone(),
            self.schema.clone(),
            self.options.clone(),
        )
    }
}

/// How the records of a file are laid out.
pub(crate) enum Layout {
    Csv(Arc<csv::Layout>),
    Json(json::Layout),
    Typed(typed::Layout),
    /// Text with nothing but white space.
    Empty,
}

/// One file of a [`Source`].
pub struct SourceFile {
    pub(crate) content: Content,
    pub(crate) format: Format,
    pub(crate) encoding: Option<Encoding>,
    pub(crate) layout: Layout,
    pub(crate) mapping: Mapping,
}

impl SourceFile {
    /// The file's path, its URL without any password or query, or `standard input`.
    pub fn name(&self) -> &str {
        &self.content.stored.name
    }

    /// Its size as stored.
    pub fn size(&self) -> u64 {
        self.content.stored.size
    }

    /// Its format.
    pub fn format(&self) -> Format {
        self.format
    }

    /// Its compression.
    pub fn compression(&self) -> Compression {
        self.content.compression
    }

    /// The encoding of a text file, judged by its start. A file that starts as plain ASCII counts as
    /// UTF-8; should it turn out to be Windows-1252, a chunk's notice says so.
    pub fn encoding(&self) -> Option<Encoding> {
        self.encoding
    }

    /// The separator of a CSV file.
    pub fn separator(&self) -> Option<u8> {
        match &self.layout {
            Layout::Csv(layout) => Some(layout.dialect.separator),
            _ => None,
        }
    }

    /// The place that one of [`Chunk::place_numbers`](crate::Chunk::place_numbers) stands for.
    pub fn place(&self, number: u64) -> Place {
        match &self.layout {
            Layout::Csv(_) => Place::Line(number),
            Layout::Json(layout) => layout.framing.place(number),
            Layout::Typed(_) | Layout::Empty => Place::Record(number),
        }
    }

    pub(crate) fn describe(&self) -> String {
        let mut parts = vec![self.format.to_string()];
        if self.compression() != Compression::None {
            parts.push(self.compression().to_string());
        }
        parts.extend(self.encoding.map(|encoding| encoding.to_string()));
        match &self.layout {
            Layout::Csv(layout) => parts.push(layout.to_string()),
            Layout::Json(layout) => parts.push(layout.framing.to_string()),
            Layout::Typed(_) => {}
            Layout::Empty => return "empty".to_owned(),
        }
        parts.join(", ")
    }
}

impl fmt::Debug for SourceFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} ({})", self.name(), self.describe())
    }
}
