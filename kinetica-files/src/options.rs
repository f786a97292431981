//! The settings of a source, and their checks.

use std::fmt;

use crate::{Compression, Encoding, Error, Format, Result};

/// A setting of [`SourceBuilder`](crate::SourceBuilder), as named by errors and notices.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Setting {
    /// [`format`](crate::SourceBuilder::format)
    Format,
    /// [`compression`](crate::SourceBuilder::compression)
    Compression,
    /// [`encoding`](crate::SourceBuilder::encoding)
    Encoding,
    /// [`separator`](crate::SourceBuilder::separator)
    Separator,
    /// [`quote`](crate::SourceBuilder::quote)
    Quote,
    /// [`header`](crate::SourceBuilder::header)
    Header,
    /// [`skip_lines`](crate::SourceBuilder::skip_lines)
    SkipLines,
    /// [`null_words`](crate::SourceBuilder::null_words)
    NullWords,
    /// [`quoted_nulls`](crate::SourceBuilder::quoted_nulls)
    QuotedNulls,
    /// [`keep_blank_rows`](crate::SourceBuilder::keep_blank_rows)
    KeepBlankRows,
    /// [`folder_columns`](crate::SourceBuilder::folder_columns)
    FolderColumns,
    /// [`store_option`](crate::SourceBuilder::store_option)
    StoreOption,
    /// [`max_field_bytes`](crate::SourceBuilder::max_field_bytes)
    MaxFieldBytes,
    /// [`max_columns`](crate::SourceBuilder::max_columns)
    MaxColumns,
    /// [`max_depth`](crate::SourceBuilder::max_depth)
    MaxDepth,
    /// [`threads`](crate::SourceBuilder::threads)
    Threads,
    /// [`batch_size`](crate::SourceBuilder::batch_size)
    BatchSize,
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Format => "format",
            Self::Compression => "compression",
            Self::Encoding => "encoding",
            Self::Separator => "separator",
            Self::Quote => "quote",
            Self::Header => "header",
            Self::SkipLines => "skip_lines",
            Self::NullWords => "null_words",
            Self::QuotedNulls => "quoted_nulls",
            Self::KeepBlankRows => "keep_blank_rows",
            Self::FolderColumns => "folder_columns",
            Self::StoreOption => "store_option",
            Self::MaxFieldBytes => "max_field_bytes",
            Self::MaxColumns => "max_columns",
            Self::MaxDepth => "max_depth",
            Self::Threads => "threads",
            Self::BatchSize => "batch_size",
        })
    }
}

/// `None` means that the value is detected for each file.
#[derive(Clone, Debug)]
pub(crate) struct Options {
    pub format: Option<Format>,
    pub compression: Option<Compression>,
    pub encoding: Option<Encoding>,
    pub separator: Option<u8>,
    pub quote: Option<u8>,
    pub header: Option<bool>,
    pub skip_lines: Option<u64>,
    pub null_words: Vec<String>,
    pub quoted_nulls: Option<bool>,
    pub keep_blank_rows: Option<bool>,
    pub nested_json: bool,
    pub folder_columns: bool,
    pub max_field_bytes: usize,
    pub max_columns: usize,
    pub max_depth: usize,
    pub threads: usize,
    pub batch_size: usize,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            format: None,
            compression: None,
            encoding: None,
            separator: None,
            quote: Some(b'"'),
            header: None,
            skip_lines: None,
            null_words: Vec::new(),
            quoted_nulls: None,
            keep_blank_rows: None,
            nested_json: false,
            folder_columns: true,
            max_field_bytes: 16 << 20,
            max_columns: 10_000,
            max_depth: 64,
            threads: std::thread::available_parallelism().map_or(1, usize::from),
            batch_size: 8192,
        }
    }
}

impl Options {
    pub fn check(&self) -> Result<()> {
        for (setting, value, most) in [
            // A block of records then stays within Arrow's 32-bit offsets.
            (Setting::MaxFieldBytes, self.max_field_bytes, 256 << 20),
            (Setting::MaxColumns, self.max_columns, 1 << 20),
            // Nested values are walked by recursion.
            (Setting::MaxDepth, self.max_depth, 256),
            (Setting::Threads, self.threads, 4096),
            (Setting::BatchSize, self.batch_size, 1 << 20),
        ] {
            if !(1..=most).contains(&value) {
                let message = format!("{setting} must be from 1 to {most}, not {value}");
                return Err(Error::invalid(setting, message));
            }
        }
        for (setting, mark) in [
            (Setting::Separator, self.separator),
            (Setting::Quote, self.quote),
        ] {
            if mark.is_some_and(|mark| !mark.is_ascii() || b"\r\n".contains(&mark)) {
                let message =
                    format!("the {setting} must be an ASCII character other than a line end");
                return Err(Error::invalid(setting, message));
            }
        }
        if self.separator.is_some() && self.separator == self.quote {
            return Err(Error::invalid(
                Setting::Quote,
                "the quote and the separator must differ",
            ));
        }
        Ok(())
    }

    /// The settings that were given but mean nothing to files of this format.
    pub fn idle_for(&self, format: Format) -> impl Iterator<Item = Setting> {
        let (csv, text) = (format == Format::Csv, !format.has_declared_types());
        [
            (Setting::Encoding, self.encoding.is_some(), text),
            (
                Setting::SkipLines,
                self.skip_lines.is_some_and(|lines| lines > 0),
                text,
            ),
            (Setting::NullWords, !self.null_words.is_empty(), text),
            (Setting::Separator, self.separator.is_some(), csv),
            (Setting::Quote, self.quote != Some(b'"'), csv),
            (Setting::Header, self.header.is_some(), csv),
            (Setting::QuotedNulls, self.quoted_nulls.is_some(), csv),
            (Setting::KeepBlankRows, self.keep_blank_rows.is_some(), csv),
        ]
        .into_iter()
        .filter_map(|(setting, given, applies)| (given && !applies).then_some(setting))
    }

    /// How much text makes one unit of work.
    pub fn block_bytes(&self) -> usize {
        (self.batch_size * 128).min(4 << 20)
    }

    pub fn max_record_bytes(&self) -> usize {
        (self.max_field_bytes * 4).max(1 << 20)
    }

    pub fn is_null_word(&self, text: &[u8]) -> bool {
        self.null_words.iter().any(|word| word.as_bytes() == text)
    }

    pub fn check_field(&self, bytes: usize) -> Result<()> {
        let limit = self.max_field_bytes;
        if bytes > limit {
            let message = format!("a field of {bytes} bytes is over the limit of {limit}");
            return Err(Error::limit(Setting::MaxFieldBytes, message));
        }
        Ok(())
    }

    pub fn check_record(&self, bytes: usize) -> Result<()> {
        let limit = self.max_record_bytes();
        if bytes > limit {
            let message = format!(
                "the record that starts here is over {limit} bytes long; \
                 a quote is never closed, or the limit on field size is too low"
            );
            return Err(Error::limit(Setting::MaxFieldBytes, message));
        }
        Ok(())
    }

    pub fn check_columns(&self, count: usize) -> Result<()> {
        let limit = self.max_columns;
        if count > limit {
            let message = format!("there are more columns than the limit of {limit}");
            return Err(Error::limit(Setting::MaxColumns, message));
        }
        Ok(())
    }

    /// A column of lists or objects has depth 1.
    pub fn check_depth(&self, depth: usize) -> Result<()> {
        let limit = self.max_depth;
        if depth > limit {
            let message = format!("values are nested deeper than the limit of {limit} levels");
            return Err(Error::limit(Setting::MaxDepth, message));
        }
        Ok(())
    }
}
