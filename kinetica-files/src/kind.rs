//! The field metadata that says what a text column held in its file.

use std::collections::HashMap;

use arrow_schema::{DataType, Field};

/// What the values of a `Utf8` column were in a CSV or JSON file. It is kept in the field's metadata
/// under [`TextKind::KEY`]. Columns of files that declare their types have none.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum TextKind {
    /// CSV fields or folder names, which say nothing of their type.
    Any,
    /// JSON numbers, as written.
    Number,
    /// JSON `true` and `false`.
    Boolean,
    /// JSON strings, or values of mixed kinds.
    String,
    /// JSON objects and arrays, as JSON text.
    Json,
    /// Nothing but nulls.
    Null,
}

impl TextKind {
    /// The key in a field's metadata.
    pub const KEY: &'static str = "text.kind";

    /// The kind that `field` is marked with.
    pub fn of(field: &Field) -> Option<Self> {
        let name = field.metadata().get(Self::KEY)?;
        [
            Self::Any,
            Self::Number,
            Self::Boolean,
            Self::String,
            Self::Json,
            Self::Null,
        ]
        .into_iter()
        .find(|kind| kind.as_str() == name)
    }

    /// The value in a field's metadata.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Any => "any",
            Self::Number => "number",
            Self::Boolean => "boolean",
            Self::String => "string",
            Self::Json => "json",
            Self::Null => "null",
        }
    }

    /// A nullable `Utf8` field of this kind.
    pub fn field(self, name: impl Into<String>) -> Field {
        let metadata = HashMap::from([(Self::KEY.to_owned(), self.as_str().to_owned())]);
        Field::new(name, DataType::Utf8, true).with_metadata(metadata)
    }

    /// The kind of a column that holds values of both kinds.
    pub(crate) fn merge(self, other: Self) -> Self {
        match (self, other) {
            (Self::Null, kind) | (kind, Self::Null) => kind,
            _ if self == other => self,
            (Self::Any, Self::Number | Self::Boolean)
            | (Self::Number | Self::Boolean, Self::Any) => Self::Any,
            _ => Self::String,
        }
    }
}
