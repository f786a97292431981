//! The rejects file: a line of JSON that describes the columns, then a line for each bad row.
//!
//! It is a stored format. Any change to what is written or how it is read needs a new version.

mod read;
mod record;
mod values;
mod write;

use std::fmt;
use std::sync::Arc;

use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::value::RawValue;

pub(crate) use read::RejectsFile;
pub(crate) use values::rows_as_text;
pub(crate) use write::RejectsWriter;

use crate::input::Dialect;

/// The first key of the file. Its value is the version.
pub(crate) const MARK: &str = "kinetica_rejects";
const VERSION: u64 = 1;

/// The first line: what a later load needs to read the values as this one did.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Header {
    kinetica_rejects: u64,
    pub table: String,
    pub time_zone: String,
    pub by_position: bool,
    pub semicolons: bool,
    #[serde(flatten)]
    dialect: Dialect,
    pub columns: Vec<Column>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Column {
    /// As the input names it, after flattening.
    name: String,
    holds: Holds,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub date_order: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub decimal_mark: Option<String>,
}

/// What a column's values were in their file. All are written as text.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Holds {
    /// CSV fields, which say nothing of their type.
    Fields,
    Strings,
    Numbers,
    Json,
    // From here on, values would not go into every column as their text does, so they get their type back.
    Booleans,
    Floats,
    Dates,
    Datetimes,
    Instants,
    Uuids,
    Geometry,
    Hex,
}

/// A bad row's data.
#[derive(Debug, Clone)]
pub(crate) enum Original {
    /// Its values; or the text of a record that could not be read, and the values of its folders.
    Record { row: Row, text: Option<Text> },
    /// A line of a rejects file that was mended wrongly.
    Line(String),
}

#[derive(Debug, Clone)]
pub(crate) struct Text {
    pub text: String,
    /// `None` for JSON.
    pub separator: Option<char>,
    /// The columns of a CSV record; `None` for those of the header.
    pub columns: Option<Arc<[String]>>,
}

/// Values by column name, in order.
#[derive(Debug, Clone, Default)]
pub(crate) struct Row(pub Vec<(String, Option<String>)>);

/// A line after the first.
#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Entry {
    file: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    line: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    record: Option<u64>,
    column: Option<String>,
    value: Option<String>,
    reason: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    separator: Option<char>,
    #[serde(skip_serializing_if = "Option::is_none")]
    columns: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Row::is_empty")]
    row: Row,
    #[serde(skip_serializing_if = "Option::is_none")]
    text: Option<String>,
}

impl Original {
    pub fn weight(&self) -> usize {
        match self {
            Self::Record { text, .. } => text.as_ref().map_or(0, |text| text.text.len()),
            Self::Line(line) => line.len(),
        }
    }
}

impl Row {
    fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl Serialize for Row {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(name, value)| (name, value)))
    }
}

/// A person may well mend a value without its quotes. It is then taken as written, not through a float.
impl<'de> Deserialize<'de> for Row {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Row::default())
    }
}

impl<'de> Visitor<'de> for Row {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object with a value for each column")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some((name, value)) = map.next_entry::<String, Box<RawValue>>()? {
            let value = match value.get() {
                "null" => None,
                text if text.starts_with('"') => {
                    Some(serde_json::from_str(text).map_err(serde::de::Error::custom)?)
                }
                other => Some(other.to_owned()),
            };
            self.0.push((name, value));
        }
        Ok(self)
    }
}
