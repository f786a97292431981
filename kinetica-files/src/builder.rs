//! The builder of a source.

use std::ffi::{OsStr, OsString};
use std::fmt;

use crate::options::Options;
use crate::{Compression, Encoding, Format, Result, Source, input, open};

/// Names the inputs of a [`Source`] and says how to read them. What is not set is detected for each
/// file; what is set is never second-guessed.
#[derive(Clone, Default)]
#[must_use]
pub struct SourceBuilder {
    inputs: Vec<OsString>,
    store_options: Vec<(String, String)>,
    options: Options,
}

impl SourceBuilder {
    /// Adds an input: a file, a directory, a glob, `-` for standard input, or a `file`, `s3`, `gs`,
    /// `az`, `abfss`, `http` or `https` URL.
    ///
    /// Directories are read recursively, leaving out names that start with `_` or `.`. Pipes and
    /// HTTP downloads are copied to a temporary file, so that they can be read more than once.
    pub fn input(mut self, input: impl AsRef<OsStr>) -> Self {
        self.inputs.push(input.as_ref().to_owned());
        self
    }

    /// Adds several inputs, each as for [`input`](Self::input).
    pub fn inputs(self, inputs: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Self {
        inputs.into_iter().fold(self, Self::input)
    }

    /// Sets an option of the object store, such as `endpoint`, `region` or `access_key_id`. The keys
    /// are those of the `object_store` crate, and win over its environment variables.
    ///
    /// A store without credentials is refused, unless `skip_signature` (anonymous access) or
    /// `instance_credentials` (ask the machine's metadata service) is `true`.
    pub fn store_option(mut self, key: impl Into<String>, value: impl Into<String>) -> Self {
        self.store_options.push((key.into(), value.into()));
        self
    }

    /// Sets the format of every file.
    pub fn format(mut self, format: Format) -> Self {
        self.options.format = Some(format);
        self
    }

    /// Sets the compression of every file.
    pub fn compression(mut self, compression: Compression) -> Self {
        self.options.compression = Some(compression);
        self
    }

    /// Sets the encoding of CSV and JSON files that have no byte-order mark.
    pub fn encoding(mut self, encoding: Encoding) -> Self {
        self.options.encoding = Some(encoding);
        self
    }

    /// Sets the ASCII character between CSV fields.
    pub fn separator(mut self, separator: u8) -> Self {
        self.options.separator = Some(separator);
        self
    }

    /// Sets the ASCII character around CSV fields, `"` by default. With `None`, quotes are text.
    pub fn quote(mut self, quote: Option<u8>) -> Self {
        self.options.quote = quote;
        self
    }

    /// Says whether the first CSV row names the columns.
    pub fn header(mut self, header: bool) -> Self {
        self.options.header = Some(header);
        self
    }

    /// Skips exactly this many lines at the top of each CSV or JSON file. Any value, 0 included,
    /// turns off the search for titles, comments and a `sep=` line.
    pub fn skip_lines(mut self, lines: u64) -> Self {
        self.options.skip_lines = Some(lines);
        self
    }

    /// Lists the words that mean null, as unquoted CSV fields and as JSON strings.
    pub fn null_words(mut self, words: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.options.null_words = words.into_iter().map(Into::into).collect();
        self
    }

    /// Says whether a CSV field that is empty or a null word is null even in quotes. By default it
    /// is so only in a file that quotes every field.
    pub fn quoted_nulls(mut self, quoted_nulls: bool) -> Self {
        self.options.quoted_nulls = Some(quoted_nulls);
        self
    }

    /// Says whether a CSV row whose fields are all empty is a row of nulls, or is skipped and
    /// counted. By default it is kept only in a file of one column, and there not at the very end.
    pub fn keep_blank_rows(mut self, keep: bool) -> Self {
        self.options.keep_blank_rows = Some(keep);
        self
    }

    /// Delivers JSON objects and arrays as Arrow structs and lists, not as JSON text.
    pub fn nested_json(mut self, nested: bool) -> Self {
        self.options.nested_json = nested;
        self
    }

    /// Says whether `key=value` folders below an input become columns, as they do by default.
    pub fn folder_columns(mut self, folder_columns: bool) -> Self {
        self.options.folder_columns = folder_columns;
        self
    }

    /// Limits the size of a CSV field or JSON value: 16 MiB by default, 256 MiB at most. A whole
    /// record may be four times as long.
    pub fn max_field_bytes(mut self, bytes: usize) -> Self {
        self.options.max_field_bytes = bytes;
        self
    }

    /// Limits the number of columns, with those inside structs: 10,000 by default.
    pub fn max_columns(mut self, columns: usize) -> Self {
        self.options.max_columns = columns;
        self
    }

    /// Limits how deep values are nested: 64 levels by default, 256 at most.
    pub fn max_depth(mut self, levels: usize) -> Self {
        self.options.max_depth = levels;
        self
    }

    /// Sets how many threads parse; by default, one for each core.
    pub fn threads(mut self, threads: usize) -> Self {
        self.options.threads = threads;
        self
    }

    /// Sets the most rows in a chunk, 8,192 by default. Long rows make chunks of fewer.
    pub fn batch_size(mut self, rows: usize) -> Self {
        self.options.batch_size = rows;
        self
    }

    /// Lists the files, works out how to read each and settles the schema. This blocks: it reads the
    /// top of each CSV file, the metadata of each typed file and the whole of each JSON file.
    pub fn open(self) -> Result<Source> {
        self.options.check()?;
        let listing = input::list(&self.inputs, &self.store_options)?;
        open::open(listing, self.options)
    }
}

impl fmt::Debug for SourceBuilder {
    // URLs and store options may hold secrets.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SourceBuilder")
            .field("options", &self.options)
            .finish_non_exhaustive()
    }
}
