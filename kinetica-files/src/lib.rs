//! CSV, JSON, Avro, ORC, Parquet and Arrow files as Arrow streams, local or in an object store.
//!
//! A [`Source`] is a list of files with one schema. Opening it works out whatever the
//! [`SourceBuilder`] was not told: format, compression, encoding, separator and header. Reading it
//! yields [`Chunk`]s in input order, parsed on all cores in bounded memory.
//!
//! Every record of the input ends up as a row, as a [`BadRecord`], or in a count of skipped lines.
//! CSV and JSON values arrive as text, exactly as written, for the caller to parse once; see
//! [`TextKind`].
//!
//! An [`Output`] writes batches in any of these formats but ORC, to files that appear only when whole.
//!
//! ```
//! use arrow_array::cast::AsArray;
//! use kinetica_files::Source;
//!
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("trips.csv");
//! std::fs::write(&path, "zone;fare\nAstoria;12,50\nMidtown\nHarlem;8,00\n")?;
//!
//! let source = Source::builder().input(&path).open()?;
//! assert_eq!(source.choices().separator(), Some(b';'));
//! assert_eq!(source.schema().field(1).name(), "fare");
//!
//! let chunks = source.read().collect::<Result<Vec<_>, _>>()?;
//! let fares = chunks[0].batch().column(1).as_string::<i32>();
//! assert_eq!(fares.value(0), "12,50");
//! assert_eq!(chunks[0].bad_records()[0].place().to_string(), "line 3");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod builder;
mod choices;
mod chunk;
mod compression;
mod csv;
mod error;
mod format;
mod input;
mod json;
mod kind;
mod open;
mod options;
mod pipeline;
mod reader;
mod schema;
mod source;
mod text;
mod typed;
mod write;

#[cfg(doctest)]
#[doc = include_str!("../../docs/files.md")]
struct Manual;

pub use builder::SourceBuilder;
pub use choices::{Choices, Notice};
pub use chunk::{BadRecord, Chunk, Place};
pub use compression::Compression;
pub use error::{Error, ErrorKind, Result};
pub use format::Format;
pub use kind::TextKind;
pub use options::Setting;
pub use reader::Reader;
pub use source::{Source, SourceFile};
pub use text::Encoding;
pub use write::{Output, RollingWriter, Writer, Written};
