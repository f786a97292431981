//! From properties to the settings of the file readers, and back in messages.

use std::fmt::Display;

use arrow_schema::Schema;
use kinetica_files::{Setting, Source, SourceBuilder};
use kinetica_schema::Flattener;
use serde::{Deserialize, Serialize};

use crate::property::keys::*;
use crate::property::separator;
use crate::settings::Values;
use crate::{Error, ErrorKind, Property, Result};

/// How files are read.
#[derive(Clone)]
pub(crate) struct Reading {
    /// With no inputs yet.
    pub files: SourceBuilder,
    /// With only the limits set.
    pub limits: SourceBuilder,
    pub flattening: Flattening,
    pub dialect: Dialect,
    /// Whether what is not given is worked out from the files.
    pub detects: bool,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Flattening {
    pub is_on: bool,
    pub max_depth: usize,
    pub max_map_keys: usize,
    pub max_rows_per_row: usize,
    pub max_columns: usize,
}

/// What decides how one record is read, apart from its file's separator. A rejects file stores it.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Dialect {
    quote: Option<char>,
    quoted_nulls: Option<bool>,
    null_words: Vec<String>,
    pub flatten: bool,
}

impl Reading {
    /// With `detect`, what is not given is worked out from the files. Without, it takes its default.
    pub fn new(values: &Values, detect: bool) -> Result<Self> {
        let chosen = |property| {
            let value = values
                .text(property)
                .filter(|_| !detect || values.given(property).is_some());
            value.filter(|value| *value != "auto")
        };
        let switch = |property| chosen(property).map(|value| value == "true");
        let limit = |property| values.size(property).unwrap_or(usize::MAX);
        let limits = Source::builder()
            .max_field_bytes(limit(&MAX_FIELD_BYTES))
            .max_columns(limit(&MAX_COLUMNS))
            .max_depth(limit(&MAX_DEPTH));
        let dialect = Dialect {
            quote: match values.text(&QUOTE) {
                Some("none") => None,
                Some("single") => Some('\''),
                _ => Some('"'),
            },
            quoted_nulls: switch(&QUOTED_NULLS),
            null_words: values.list(&NULL_VALUES),
            flatten: values.flag(&FLATTEN),
        };

        let mut files = dialect
            .apply(limits.clone())
            .folder_columns(values.flag(&FOLDER_COLUMNS));
        let format = chosen(&DATA_FORMAT);
        // A default that means nothing to the format is left unset, or the reader would remark on it.
        let is_for = |property, formats: &[&str]| {
            values.given(property).is_some()
                || format.is_none_or(|format| formats.contains(&format))
        };
        if let Some(format) = format {
            files = files.format(format.parse()?);
        }
        if let Some(compression) = chosen(&COMPRESSION) {
            files = files.compression(compression.parse()?);
        }
        if let Some(encoding) =
            chosen(&ENCODING).filter(|_| is_for(&ENCODING, &["csv", "tsv", "json"]))
        {
            files = files.encoding(encoding.parse()?);
        }
        if let Some(header) = switch(&HEADER).filter(|_| is_for(&HEADER, &["csv", "tsv"])) {
            files = files.header(header);
        }
        let sign = match (values.given(&SEPARATOR), format) {
            (None, Some("tsv")) => Some(b'\t'),
            _ => chosen(&SEPARATOR)
                .filter(|_| is_for(&SEPARATOR, &["csv"]))
                .and_then(separator),
        };
        if let Some(sign) = sign {
            files = files.separator(sign);
        }
        if let Some(lines) = chosen(&SKIP_LINES).and(values.number(&SKIP_LINES)) {
            files = files.skip_lines(lines);
        }
        if let Some(keep) = switch(&KEEP_BLANK_ROWS) {
            files = files.keep_blank_rows(keep);
        }
        for (option, given) in values.members(&STORE_OPTION) {
            files = files.store_option(option, &given.value);
        }
        Ok(Self {
            files,
            limits,
            flattening: Flattening::new(values),
            dialect,
            detects: detect,
        })
    }
}

impl Flattening {
    pub fn new(values: &Values) -> Self {
        let limit = |property| values.size(property).unwrap_or(usize::MAX);
        Self {
            is_on: values.flag(&FLATTEN),
            max_depth: limit(&MAX_DEPTH),
            max_map_keys: limit(&MAX_MAP_KEYS),
            max_rows_per_row: limit(&MAX_FLATTENED_ROWS),
            max_columns: limit(&MAX_COLUMNS),
        }
    }

    /// `None` if it is off, or nothing is nested.
    pub fn flattener(self, input: &Schema) -> Option<Flattener> {
        let flattener = Flattener::new(input)
            .max_depth(self.max_depth)
            .max_map_keys(self.max_map_keys)
            .max_rows_per_row(self.max_rows_per_row);
        Some(flattener).filter(|flattener| self.is_on && flattener.is_needed())
    }
}

impl Dialect {
    pub fn apply(&self, files: SourceBuilder) -> SourceBuilder {
        let quote = self.quote.and_then(|quote| u8::try_from(quote).ok());
        let files = files
            .quote(quote)
            .null_words(&self.null_words)
            .nested_json(self.flatten);
        match self.quoted_nulls {
            Some(quoted_nulls) => files.quoted_nulls(quoted_nulls),
            None => files,
        }
    }
}

fn property_for(setting: Setting) -> Option<&'static Property> {
    Some(match setting {
        Setting::Format => &DATA_FORMAT,
        Setting::Compression => &COMPRESSION,
        Setting::Encoding => &ENCODING,
        Setting::Separator => &SEPARATOR,
        Setting::Quote => &QUOTE,
        Setting::Header => &HEADER,
        Setting::SkipLines => &SKIP_LINES,
        Setting::NullWords => &NULL_VALUES,
        Setting::QuotedNulls => &QUOTED_NULLS,
        Setting::KeepBlankRows => &KEEP_BLANK_ROWS,
        Setting::FolderColumns => &FOLDER_COLUMNS,
        Setting::StoreOption => &STORE_OPTION,
        Setting::MaxFieldBytes => &MAX_FIELD_BYTES,
        Setting::MaxColumns => &MAX_COLUMNS,
        Setting::MaxDepth => &MAX_DEPTH,
        _ => return None,
    })
}

/// A reader's message, with the property that overrules it.
pub(crate) fn explained(message: &impl Display, setting: Option<Setting>) -> String {
    match setting.and_then(property_for) {
        Some(property) => format!("{message}; see {}", property.usage()),
        None => message.to_string(),
    }
}

impl From<kinetica_files::Error> for Error {
    fn from(error: kinetica_files::Error) -> Self {
        use kinetica_files::ErrorKind::{Ambiguous, InvalidSetting, Limit};
        let advice = match error.kind() {
            Limit => "raise it with",
            Ambiguous => "settle it with",
            _ => "see",
        };
        let property = error.setting().and_then(property_for);
        let kind = if error.kind() == InvalidSetting {
            ErrorKind::Settings
        } else {
            ErrorKind::Input
        };
        let error = Self::caused(kind, error);
        match property {
            Some(property) => error.and(format_args!("{advice} {}", property.usage())),
            None => error,
        }
    }
}
