//! Checked conversion of input values to a column's type.

mod json;
mod rules;
mod source;

use std::collections::BTreeMap;
use std::fmt;

pub(crate) use rules::{Converter, Tally};
pub(crate) use source::{Kind, Source, Value};

use crate::{TextFormat, Zone};

/// Settings for turning input values into a table's types.
#[derive(Debug, Clone, Default)]
pub struct Conversion {
    zone: Zone,
    truncate_text: bool,
    format: TextFormat,
    column_formats: BTreeMap<String, TextFormat>,
}

impl Conversion {
    /// The zone whose wall clock is stored for values that carry a zone. The default is UTC.
    pub fn zone(self, zone: Zone) -> Self {
        Self { zone, ..self }
    }

    /// Cuts text to fit a `charN` column, on a character boundary. Otherwise it makes a bad row.
    pub fn truncate_text(self, truncate_text: bool) -> Self {
        Self {
            truncate_text,
            ..self
        }
    }

    /// How text is read as numbers and dates.
    pub fn text_format(self, format: TextFormat) -> Self {
        Self { format, ..self }
    }

    /// How the text of one input column is read.
    pub fn column_format(mut self, input_column: impl Into<String>, format: TextFormat) -> Self {
        self.column_formats.insert(input_column.into(), format);
        self
    }

    fn format_of(&self, input_column: &str) -> TextFormat {
        self.column_formats
            .get(input_column)
            .copied()
            .unwrap_or(self.format)
    }
}

/// A change that the rules allow, and that the user is told of. It displays as what happened to the values.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Adjustment {
    /// A time lost its digits below the millisecond.
    CutToMilliseconds,
    /// A date column dropped a time other than midnight.
    TimeOfDayDropped,
    /// A number became the nearest float.
    Rounded,
    /// Text was cut to fit, as asked.
    TextCut,
}

impl Adjustment {
    const ALL: [Self; 4] = [
        Self::CutToMilliseconds,
        Self::TimeOfDayDropped,
        Self::Rounded,
        Self::TextCut,
    ];
}

impl fmt::Display for Adjustment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::CutToMilliseconds => "cut to milliseconds",
            Self::TimeOfDayDropped => "stored without the time of day",
            Self::Rounded => "rounded to the nearest float",
            Self::TextCut => "cut to fit",
        })
    }
}
