//! The settings of written files.

use std::ffi::OsStr;
use std::fmt;
use std::io::Write;

use arrow_array::Array;
use arrow_schema::{Field, SchemaRef};

use super::cells::Cells;
use super::place::{self, Target};
use super::{RollingWriter, Writer};
use crate::format::extensions;
use crate::{Compression, Error, ErrorKind, Format, Result, Setting};

pub(super) type BinaryText = fn(&Field, &[u8]) -> Option<String>;

/// How batches are written. What it opens blocks, and is safe to use on any thread.
///
/// ```
/// use std::sync::Arc;
/// use arrow_array::{ArrayRef, RecordBatch, StringArray};
/// use kinetica_files::{Format, Output};
///
/// let zones: ArrayRef = Arc::new(StringArray::from(vec![Some("Harlem, East"), None, Some("")]));
/// let batch = RecordBatch::try_from_iter([("zone", zones)])?;
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("zones.csv");
/// let mut writer = Output::new(Format::Csv).file(&path, batch.schema())?;
/// writer.write(&batch)?;
/// assert!(!path.exists());
/// writer.finish()?;
/// assert_eq!(std::fs::read_to_string(&path)?, "zone\n\"Harlem, East\"\n\n\"\"\n");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Output {
    pub(super) format: Format,
    pub(super) compression: Compression,
    pub(super) separator: u8,
    pub(super) header: bool,
    pub(super) guard_formulas: bool,
    pub(super) escape_controls: bool,
    pub(super) overwrite: bool,
    pub(super) part_rows: u64,
    pub(super) binary_text: BinaryText,
    pub(super) store_options: Vec<(String, String)>,
}

impl Output {
    /// Writes this format. JSON is one object a line, and ORC is refused.
    pub fn new(format: Format) -> Self {
        Self {
            format,
            compression: Compression::None,
            separator: b',',
            header: true,
            guard_formulas: false,
            escape_controls: false,
            overwrite: false,
            part_rows: u64::MAX,
            binary_text: |_, _| None,
            store_options: Vec::new(),
        }
    }

    /// Goes by the extensions of a name such as `trips.tsv.gz`. `None` if they name no format.
    pub fn for_name(name: &str) -> Option<Self> {
        let (extension, _) = extensions(name);
        let output = Self::new(extension.parse().ok()?).compression(Compression::for_name(name));
        Some(match extension.as_str() {
            "tsv" => output.separator(b'\t'),
            _ => output,
        })
    }

    /// The format that is written.
    pub fn format(&self) -> Format {
        self.format
    }

    /// Compresses CSV or JSON. Inside, Avro always uses deflate, Parquet Snappy, and Arrow nothing.
    pub fn compression(self, compression: Compression) -> Self {
        Self {
            compression,
            ..self
        }
    }

    /// What stands between CSV fields; a comma by default.
    pub fn separator(self, separator: u8) -> Self {
        Self { separator, ..self }
    }

    /// Whether each CSV file starts with the columns' names, as by default.
    pub fn header(self, header: bool) -> Self {
        Self { header, ..self }
    }

    /// Puts `'` before CSV text that a spreadsheet would run as a formula. This changes those values.
    pub fn guard_formulas(self, guard_formulas: bool) -> Self {
        Self {
            guard_formulas,
            ..self
        }
    }

    /// For a terminal: escapes control characters, which changes CSV values, and refuses binary output.
    pub fn escape_controls(self, escape_controls: bool) -> Self {
        Self {
            escape_controls,
            ..self
        }
    }

    /// Replaces an existing file, or a directory that holds only parts, once the new one is whole.
    pub fn overwrite(self, overwrite: bool) -> Self {
        Self { overwrite, ..self }
    }

    /// The most rows in one file of a directory. By default there is no limit.
    pub fn part_rows(self, part_rows: u64) -> Self {
        Self { part_rows, ..self }
    }

    /// Gives binary values a text for CSV and JSON, such as that of a geometry.
    /// Where it gives none, they are `\x` and hexadecimal digits.
    pub fn binary_text(self, binary_text: fn(&Field, &[u8]) -> Option<String>) -> Self {
        Self {
            binary_text,
            ..self
        }
    }

    /// As [`SourceBuilder::store_option`](crate::SourceBuilder::store_option).
    pub fn store_option(mut self, key: impl Into<String>, value: impl Into<String>) -> Self {
        self.store_options.push((key.into(), value.into()));
        self
    }

    /// Starts one file, at a path or an object-store URL.
    pub fn file(&self, target: impl AsRef<OsStr>, schema: SchemaRef) -> Result<Writer> {
        self.check()?;
        let target = Target::new(target.as_ref())?;
        let place = target.file(self)?;
        let whole = self.clone().part_rows(u64::MAX);
        Writer::start(whole, schema, place, target.into_name())
    }

    /// Starts a directory of parts, at a path or an object-store URL. It has at least one part.
    pub fn directory(&self, target: impl AsRef<OsStr>, schema: SchemaRef) -> Result<Writer> {
        self.check()?;
        let target = Target::new(target.as_ref())?;
        let place = target.directory(self)?;
        Writer::start(self.clone(), schema, place, target.into_name())
    }

    /// Writes to `stream`, and flushes it after each batch. What has been written cannot be taken back.
    pub fn stream(&self, stream: impl Write + Send + 'static, schema: SchemaRef) -> Result<Writer> {
        self.check()?;
        let whole = self.clone().part_rows(u64::MAX);
        Writer::start(whole, schema, place::stream(stream), "output".to_owned())
    }

    /// Adds files to a directory for as long as rows come. Each appears when it is whole.
    pub fn rolling(&self, target: impl AsRef<OsStr>, schema: SchemaRef) -> Result<RollingWriter> {
        self.check()?;
        RollingWriter::start(self.clone().overwrite(false), target.as_ref(), schema)
    }

    /// Fails as [`file`](Self::file) would for this target or these settings, but writes nothing.
    pub fn check_file(&self, target: impl AsRef<OsStr>) -> Result<()> {
        self.check()?;
        Target::new(target.as_ref())?.check_file(self)
    }

    /// Fails as [`directory`](Self::directory) would for this target or these settings, but writes nothing.
    pub fn check_directory(&self, target: impl AsRef<OsStr>) -> Result<()> {
        self.check()?;
        Target::new(target.as_ref())?.check_directory(self)
    }

    /// A column's values as CSV has them, before any quotes or escapes. Nulls are `None`.
    #[doc(hidden)]
    pub fn texts(&self, field: &Field, values: &dyn Array) -> Result<Vec<Option<String>>> {
        let cells = Cells::new(field, values, self.binary_text)?;
        let text = |row| {
            let mut buffer = String::new();
            Ok(cells.text(row, &mut buffer)?.map(str::to_owned))
        };
        (0..values.len()).map(text).collect()
    }

    pub(super) fn extension(&self) -> String {
        let format = match self.format {
            Format::Csv if self.separator == b'\t' => "tsv".to_owned(),
            Format::Json => "jsonl".to_owned(),
            format => format.to_string().to_ascii_lowercase(),
        };
        let packed = match self.compression {
            Compression::None => "",
            Compression::Gzip => ".gz",
            Compression::Bzip2 => ".bz2",
            Compression::Zstd => ".zst",
        };
        format + packed
    }

    pub(super) fn check(&self) -> Result<()> {
        let (format, is_packed) = (self.format, self.compression != Compression::None);
        let refusal = |message: String| Err(Error::new(ErrorKind::InvalidSetting, message));
        let has_csv_setting = self.separator != b',' || !self.header || self.guard_formulas;
        if format == Format::Orc {
            let message = "ORC is read but not written; use csv, json, avro, parquet or arrow";
            Err(Error::invalid(Setting::Format, message))
        } else if is_packed && format.has_declared_types() {
            let message = format!("only CSV and JSON are compressed whole, not {format}");
            Err(Error::invalid(Setting::Compression, message))
        } else if has_csv_setting && format != Format::Csv {
            refusal(format!(
                "the separator, the header and the guard against formulas are for CSV, not {format}"
            ))
        } else if !self.separator.is_ascii()
            || self.separator.is_ascii_alphanumeric()
            || b"\"\r\n".contains(&self.separator)
        {
            let message = "the separator must be an ASCII sign other than a quote or a line end";
            Err(Error::invalid(Setting::Separator, message))
        } else if self.escape_controls && (is_packed || format.has_declared_types()) {
            refusal("binary output is not written to a terminal; name a file, or use a pipe".into())
        } else if self.part_rows == 0 {
            refusal("a part must hold at least one row".into())
        } else {
            Ok(())
        }
    }
}

impl fmt::Debug for Output {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Output")
            .field("format", &self.format)
            .field("compression", &self.compression)
            .field("overwrite", &self.overwrite)
            .finish_non_exhaustive()
    }
}
