//! Values to text and back, by the codec's own rules, so that they load the second time as they would have the first.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, BinaryArray, RecordBatch, StringArray, UInt64Array};
use arrow_schema::{DataType, Field, Schema};
use kinetica_codec::{Conversion, Decoder, Encoded, Encoder, Keep, Routes};
use kinetica_files::TextKind;
use kinetica_schema::{Column, ColumnType, Mapping, MatchBy, TableSchema};

use super::{Holds, Row};
use crate::{Error, ErrorKind, Result};

impl Holds {
    pub(super) fn of(field: &Field) -> Self {
        use ColumnType as T;
        let mut plain = field.data_type();
        while let DataType::Dictionary(_, values) = plain {
            plain = values;
        }
        match (TextKind::of(field), ColumnType::from_field(field)) {
            (Some(TextKind::Any | TextKind::Null | TextKind::Boolean), _) => Self::Fields,
            (Some(TextKind::Number), _) => Self::Numbers,
            (Some(TextKind::Json), _) => Self::Json,
            _ if plain.is_string() => Self::Strings,
            _ if plain.is_nested() => Self::Json,
            (_, Ok(T::Boolean)) => Self::Booleans,
            (_, Ok(T::Float)) => Self::Floats,
            _ if plain.is_numeric() => Self::Numbers,
            (_, Ok(T::Date)) => Self::Dates,
            (_, Ok(T::DateTime)) => Self::Datetimes,
            (_, Ok(T::Timestamp)) => Self::Instants,
            (_, Ok(T::Uuid)) => Self::Uuids,
            (_, Ok(T::Wkt | T::Wkb)) => Self::Geometry,
            (_, Ok(T::Bytes)) => Self::Hex,
            _ => Self::Strings,
        }
    }

    /// The type that the values get back.
    fn column_type(self) -> ColumnType {
        match self {
            Self::Fields | Self::Strings | Self::Numbers | Self::Json => ColumnType::String,
            Self::Booleans => ColumnType::Boolean,
            Self::Floats => ColumnType::Float,
            Self::Dates => ColumnType::Date,
            Self::Datetimes => ColumnType::DateTime,
            Self::Instants => ColumnType::Timestamp,
            Self::Uuids => ColumnType::Uuid,
            Self::Geometry => ColumnType::Wkb,
            Self::Hex => ColumnType::Bytes,
        }
    }

    pub(super) fn field(self, name: &str) -> Field {
        match self {
            Self::Fields => TextKind::Any.field(name),
            Self::Strings => TextKind::String.field(name),
            Self::Numbers => TextKind::Number.field(name),
            Self::Json => TextKind::Json.field(name),
            _ => Column::new(name, self.column_type()).to_field(),
        }
    }
}

/// Some rows of a batch, as a rejects file writes them.
pub(crate) fn rows_as_text(
    batch: &RecordBatch,
    rows: &[usize],
    names: &[String],
) -> Result<Vec<Row>> {
    let indices = UInt64Array::from_iter_values(rows.iter().map(|&row| row as u64));
    let mut texts = vec![Row::default(); rows.len()];
    for ((field, array), name) in batch
        .schema_ref()
        .fields()
        .iter()
        .zip(batch.columns())
        .zip(names)
    {
        let values = as_text(field, arrow_select::take::take(array, &indices, None)?)?;
        for (row, value) in texts.iter_mut().zip(values) {
            row.0.push((name.clone(), value));
        }
    }
    Ok(texts)
}

fn as_text(field: &Field, array: ArrayRef) -> Result<Vec<Option<String>>> {
    if let Some(texts) = array.as_string_opt::<i32>() {
        return Ok(texts.iter().map(|text| text.map(str::to_owned)).collect());
    }
    let mut values = vec![None; array.len()];
    let ty = if Holds::of(field) == Holds::Hex {
        ColumnType::Bytes
    } else {
        ColumnType::String
    };
    let batch = RecordBatch::try_new(Arc::new(Schema::new(vec![field.clone()])), vec![array])?;
    // What no column can hold was not loaded, and is no part of the row.
    let Ok((printed, outcome)) = convert(&batch, [Column::new(field.name(), ty)]) else {
        return Ok(values);
    };
    let printed: Vec<Option<String>> = match printed.column(0).as_binary_opt::<i32>() {
        Some(bytes) => bytes.iter().map(|bytes| bytes.map(hex::encode)).collect(),
        None => as_text(field, printed.column(0).clone())?,
    };
    let unprintable = outcome
        .bad_rows
        .iter()
        .map(|bad| (bad.row, bad.value.clone()));
    for (row, value) in outcome.rows_of(0).zip(printed).chain(unprintable) {
        values[row] = value;
    }
    Ok(values)
}

/// Checks that the text of a `hex` column is that.
pub(super) fn check(holds: Holds, value: &str) -> std::result::Result<(), String> {
    match holds == Holds::Hex && hex::decode(value).is_err() {
        true => Err("is not pairs of hexadecimal digits".to_owned()),
        false => Ok(()),
    }
}

/// The rows that have valid values, with their types back, and what became of each.
pub(super) fn restore(
    columns: &[super::Column],
    rows: &[Vec<Option<String>>],
) -> Result<(Vec<ArrayRef>, Encoded)> {
    let array = |(at, column): (usize, &super::Column)| {
        let texts = rows.iter().map(|row| row[at].as_deref());
        let array: ArrayRef = match column.holds {
            Holds::Hex => Arc::new(BinaryArray::from_iter(
                texts.map(|text| hex::decode(text?).ok()),
            )),
            _ => Arc::new(StringArray::from_iter(texts)),
        };
        (column.name.clone(), array, true)
    };
    let batch = RecordBatch::try_from_iter_with_nullable(columns.iter().enumerate().map(array))?;
    let types = columns
        .iter()
        .map(|column| Column::new(&column.name, column.holds.column_type()));
    let (restored, outcome) = convert(&batch, types)?;
    Ok((restored.columns().to_vec(), outcome))
}

fn convert(
    batch: &RecordBatch,
    columns: impl IntoIterator<Item = Column>,
) -> Result<(RecordBatch, Encoded)> {
    let table = TableSchema::new(columns)?;
    let mapping = Mapping::new(batch.schema_ref(), &table, MatchBy::Position)?;
    let convert = || -> kinetica_codec::Result<_> {
        let encoder = Encoder::new(batch.schema_ref(), &table, &mapping, &Conversion::default())?;
        let outcome = encoder.encode(std::slice::from_ref(batch), &Routes::single(), Keep::All)?;
        let rows = outcome.lanes.iter().flat_map(|lane| lane.iter());
        Ok((Decoder::new(&table).rows(rows)?, outcome))
    };
    convert().map_err(|error| Error::caused(ErrorKind::Input, error))
}
