//! Columns that an Arrow reply gives a type which is none of Kinetica's.
//!
//! Avro replies hold only numbers, text and bytes, so such a result is read again as Avro.

use std::panic::catch_unwind;
use std::sync::Arc;

use arrow_array::{Array, ArrayRef, RecordBatch, StringArray};
use arrow_cast::display::{ArrayFormatter, FormatOptions};
use arrow_ipc::writer::StreamWriter;
use arrow_schema::{ArrowError, FieldRef, Schema};
use kinetica_codec::Decoder;
use kinetica_schema::{Column, ColumnType, TableSchema};

use crate::{Error, ErrorKind, Result};

/// What a read does with a column whose type it does not know.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Unmappable {
    /// Fails with [`ErrorKind::Unmappable`], naming the column and its type.
    #[default]
    Fail,
    /// Leaves the column out, with a warning.
    Skip,
    /// Reads the column as text, with a warning.
    Text,
}

/// The unmappable columns of a result.
#[derive(Debug, Clone, Default)]
pub(crate) struct Foreign(Vec<(usize, FieldRef)>);

impl Foreign {
    /// Looks at the schema alone, so that damaged rows are never taken for an unknown type.
    pub fn in_reply(reply: &[u8]) -> Self {
        // Arrow panics on some garbled schemas.
        let found = catch_unwind(|| {
            let schema = arrow_ipc::convert::try_schema_from_ipc_buffer(reply).ok()?;
            let fields = schema.fields().iter().cloned().enumerate();
            Some(fields.filter(|(_, field)| !is_mappable(field)).collect())
        });
        Self(found.ok().flatten().unwrap_or_default())
    }

    pub fn into_error(self) -> Option<Error> {
        let columns: Vec<String> = self.0.iter().map(|(_, field)| describe(field)).collect();
        let message = format!(
            "cannot map {}; select other columns, or choose to skip unmappable columns or read them as text",
            columns.join(" and ")
        );
        (!columns.is_empty()).then(|| Error::caused(ErrorKind::Unmappable, Refusal(message, self)))
    }

    /// The columns that `error` is about, if `choice` is to go on in spite of them.
    pub fn excused(error: &Error, choice: Unmappable) -> Option<Self> {
        let refusal = std::error::Error::source(error)?.downcast_ref::<Refusal>()?;
        (choice != Unmappable::Fail).then(|| refusal.1.clone())
    }

    /// What the caller gets of `wanted`, which are among the `fetched` columns.
    pub fn apply(
        &self,
        choice: Unmappable,
        fetched: &TableSchema,
        wanted: &TableSchema,
    ) -> Result<TableSchema> {
        let is_foreign = |column: &Column| {
            let position = fetched.index_of(column.name());
            self.0.iter().any(|(at, _)| position == Some(*at))
        };
        let kept = wanted.columns().iter().filter_map(|column| match choice {
            _ if !is_foreign(column) => Some(column.clone()),
            Unmappable::Skip => None,
            _ => Some(Column::new(column.name(), ColumnType::String)),
        });
        let kept = TableSchema::new(kept).map_err(Error::invalid)?;
        if kept.columns().is_empty() && !self.0.is_empty() {
            let message = "every column is unmappable, so skipping them leaves none";
            return Err(Error::new(ErrorKind::Unmappable, message));
        }
        Ok(kept)
    }

    pub fn warnings(&self, choice: Unmappable) -> impl Iterator<Item = String> {
        let fate = match choice {
            Unmappable::Skip => "left out",
            _ => "read as text",
        };
        let warning =
            move |(_, field): &(usize, FieldRef)| format!("{} is {fate}", describe(field));
        self.0.iter().map(warning)
    }
}

#[derive(Debug)]
struct Refusal(String, Foreign);

impl std::fmt::Display for Refusal {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Refusal {}

fn describe(field: &FieldRef) -> String {
    let data_type = field.data_type().to_string();
    format!(
        "column {:?} of type {}",
        field.name(),
        data_type.escape_debug()
    )
}

/// Asks the decoder itself, with a reply of this column and no rows.
fn is_mappable(field: &FieldRef) -> bool {
    let reply = || {
        let schema = Arc::new(Schema::new([field.clone()]));
        let mut writer = StreamWriter::try_new(Vec::new(), &schema)?;
        writer.write(&RecordBatch::new_empty(schema))?;
        writer.into_inner()
    };
    reply().is_ok_and(|reply| {
        Decoder::for_arrow(&reply)
            .and_then(|decoder| decoder.arrow(&reply))
            .is_ok()
    })
}

/// Bytes become hexadecimal digits.
pub(crate) fn as_text(array: &dyn Array) -> std::result::Result<ArrayRef, ArrowError> {
    let formatter = ArrayFormatter::try_new(array, &FormatOptions::new())?;
    let text = |row| {
        array
            .is_valid(row)
            .then(|| formatter.value(row).try_to_string())
    };
    let texts = (0..array.len()).map(|row| text(row).transpose());
    Ok(Arc::new(
        texts.collect::<std::result::Result<StringArray, _>>()?,
    ))
}
