//! The increasing column, and its values as whole numbers.

use arrow_array::cast::AsArray;
use arrow_array::temporal_conversions::{date32_to_datetime, timestamp_ms_to_datetime};
use arrow_array::types::{Date32Type, Int64Type, TimestampMillisecondType, UInt64Type};
use arrow_array::{Array, RecordBatch};
use arrow_cast::parse::Parser;
use arrow_schema::{DataType, TimeUnit};
use kinetica_schema::{ColumnType, TableSchema};
use serde::{Deserialize, Serialize};

use crate::{Error, ErrorKind, Result};

/// Wide enough for signed and unsigned longs. Times are in milliseconds, and dates in days, since 1970.
pub(crate) type Key = i128;

pub(super) const KEYS: std::ops::RangeInclusive<Key> = i64::MIN as Key..=u64::MAX as Key;

/// The spellings are part of the checkpoint's format.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Unit {
    Integer,
    Timestamp,
    DateTime,
    Date,
}

impl Unit {
    fn of(data_type: &DataType) -> Option<Self> {
        match data_type {
            DataType::Timestamp(TimeUnit::Millisecond, Some(_)) => Some(Self::Timestamp),
            DataType::Timestamp(TimeUnit::Millisecond, None) => Some(Self::DateTime),
            DataType::Date32 => Some(Self::Date),
            other => other.is_integer().then_some(Self::Integer),
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct KeyColumn {
    pub name: String,
    pub unit: Unit,
}

impl KeyColumn {
    /// Finds the column by its exact name, or else in any case.
    pub fn find(table: &TableSchema, name: &str) -> Result<Self> {
        let refuse = |why: String| Error::invalid(format!("stream.increasing_column: {why}"));
        let columns = || table.columns().iter();
        let column = (columns().find(|column| column.name() == name))
            .or_else(|| columns().find(|column| column.name().eq_ignore_ascii_case(name)))
            .ok_or_else(|| {
                let names: Vec<_> = columns().map(|column| column.name()).collect();
                refuse(format!("there is no column {name:?}, only {names:?}"))
            })?;
        use ColumnType as Type;
        let unit = match column.column_type() {
            Type::Int8 | Type::Int16 | Type::Int | Type::Long | Type::ULong => Unit::Integer,
            Type::Timestamp => Unit::Timestamp,
            Type::DateTime => Unit::DateTime,
            Type::Date => Unit::Date,
            other => {
                return Err(refuse(format!(
                    "{name:?} is of type {other}, not an integer, timestamp, datetime or date"
                )));
            }
        };
        let plain = |c: char| c.is_ascii_alphanumeric() || c == '_';
        if !name.chars().all(plain) || name.starts_with(|c: char| c.is_ascii_digit()) {
            return Err(refuse(format!(
                "the server's filter expressions have no way to name the column {name:?}"
            )));
        }
        let name = column.name().to_owned();
        Ok(Self { name, unit })
    }

    /// A value as the user writes it.
    pub fn parse(&self, text: &str) -> Result<Key> {
        let text = text.trim();
        let time = || TimestampMillisecondType::parse(text).map(Key::from);
        let (key, wanted) = match self.unit {
            Unit::Integer => (text.parse().ok(), "a whole number of at most 64 bits"),
            Unit::Timestamp => (
                text.parse::<i64>().ok().map(Key::from).or_else(time),
                "milliseconds since 1970, or a time such as 2024-05-01T12:00:00Z",
            ),
            Unit::DateTime => (time(), "a time such as 2024-05-01T12:00:00"),
            Unit::Date => (
                Date32Type::parse(text).map(Key::from),
                "a date such as 2024-05-01",
            ),
        };
        key.filter(|key| KEYS.contains(key)).ok_or_else(|| {
            let name = &self.name;
            Error::invalid(format!(
                "stream.start_after: {text:?} is not a value of column {name:?}; write {wanted}"
            ))
        })
    }

    /// A value as a native expression takes it.
    pub fn literal(&self, key: Key) -> String {
        let text = match self.unit {
            Unit::Integer | Unit::Timestamp => None,
            Unit::DateTime => (key.try_into().ok().and_then(timestamp_ms_to_datetime))
                .map(|time| time.format("'%Y-%m-%d %H:%M:%S%.3f'").to_string()),
            Unit::Date => (key.try_into().ok().and_then(date32_to_datetime))
                .map(|time| time.format("'%Y-%m-%d'").to_string()),
        };
        text.unwrap_or_else(|| key.to_string())
    }

    /// Each row's key.
    pub fn of(&self, batch: &RecordBatch) -> Result<Vec<Option<Key>>> {
        let column = batch.column_by_name(&self.name);
        match column.filter(|column| Unit::of(column.data_type()) == Some(self.unit)) {
            Some(column) => keys(column),
            None => Err(Error::invalid(format!(
                "the increasing column {:?} was dropped, renamed or given another type",
                self.name
            ))),
        }
    }
}

pub(super) fn keys(array: &dyn Array) -> Result<Vec<Option<Key>>> {
    if let Some(unsigned) = array.as_primitive_opt::<UInt64Type>() {
        return Ok(unsigned.iter().map(|key| key.map(Key::from)).collect());
    }
    if Unit::of(array.data_type()).is_none() {
        let message = format!("the increasing column came as {}", array.data_type());
        return Err(Error::new(ErrorKind::Decode, message));
    }
    let signed = arrow_cast::cast(array, &DataType::Int64).map_err(Error::decoding)?;
    let signed = signed.as_primitive::<Int64Type>();
    Ok(signed.iter().map(|key| key.map(Key::from)).collect())
}
