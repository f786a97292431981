//! Generated values of each column type. Arrow parses them, so that no expected value passes through the codec.

use std::sync::Arc;

use datafusion::arrow::array::{
    Array, ArrayRef, BinaryArray, FixedSizeBinaryArray, FixedSizeListArray, Float32Array,
    Int32Array, RecordBatch, StringArray, UInt32Array,
};
use datafusion::arrow::compute::{CastOptions, cast_with_options, take};
use datafusion::arrow::datatypes::DataType;
use kinetica_client::ServerVersion;
use kinetica_schema::{Column, ColumnType, ElementType, TableSchema};

use crate::verdict::{Result, not_tried};

const fn decimal(precision: u8, scale: u8) -> ColumnType {
    ColumnType::Decimal { precision, scale }
}

const fn array(element: ElementType) -> ColumnType {
    ColumnType::Array {
        element,
        length: None,
    }
}

pub(crate) const BOOLEANS: ColumnType = array(ElementType::Boolean);

/// Each type with the ends of its range, as far as the vendor's sources agree on them. Bytes are in hex, and
/// geometry is the coordinates of a point or a line.
#[rustfmt::skip]
const FIXED: &[(ColumnType, &[&str])] = &[
    (ColumnType::Boolean, &["true", "false"]),
    (ColumnType::Int8, &["-128", "127", "0"]),
    (ColumnType::Int16, &["-32768", "32767", "0"]),
    (ColumnType::Int, &["-2147483648", "2147483647", "0"]),
    (ColumnType::Long, &["-9223372036854775808", "9223372036854775807", "0"]),
    (ColumnType::ULong, &["0", "18446744073709551615", "9223372036854775808"]),
    (ColumnType::Float, &["-3.4028235e38", "3.4028235e38", "1.1754944e-38", "0.1", "0"]),
    (ColumnType::Double, &["-1.7976931348623157e308", "1.7976931348623157e308", "2.2250738585072014e-308", "0.1", "0"]),
    (ColumnType::FixedDecimal, &["-99999999999999.9999", "99999999999999.9999", "-0.0001", "0"]),
    (decimal(10, 2), &["-99999999.99", "99999999.99", "-0.01", "0"]),
    (decimal(4, 4), &["-0.9999", "0.9999", "0.25", "0"]),
    (decimal(27, 18), &["-999999999.999999999999999999", "999999999.999999999999999999", "0.000000000000000001", "0"]),
    (ColumnType::String, &["", " a b ", "it's \"so\" \\", "two\nlines", "\u{e9}\u{65e5}\u{1f30d}"]),
    (ColumnType::Bytes, &["", "00", "ff00fe80"]),
    (ColumnType::Date, &["1000-01-01", "2900-01-01", "1969-12-31", "2024-02-29"]),
    (ColumnType::Time, &["00:00:00.000", "23:59:59.999", "12:00:00.010"]),
    (ColumnType::DateTime, &["1000-01-01T00:00:00", "2900-01-01T23:59:59.999", "1969-12-31T23:59:59.999"]),
    (ColumnType::Timestamp, &["1000-01-01T00:00:00Z", "2900-12-31T23:59:59.999Z", "1969-12-31T23:59:59.999Z"]),
    (ColumnType::Uuid, &["00000000000000000000000000000000", "ffffffffffffffffffffffffffffffff", "0123456789ab4def8123456789abcdef"]),
    (ColumnType::Ipv4, &["0.0.0.0", "255.255.255.255", "192.0.2.1"]),
    (ColumnType::Wkt, &["-180 -90", "180 90", "0.5 1.25 -3 4"]),
    (ColumnType::Wkb, &["-180 -90", "180 90", "0.5 1.25 -3 4"]),
    (ColumnType::Json, &["{}", "{\"a\":[1,null,\"\u{e9}\"]}"]),
    (BOOLEANS, &["[]", "[true,false]"]),
    (array(ElementType::Int), &["[]", "[-2147483648,2147483647]"]),
    (array(ElementType::Long), &["[]", "[-9223372036854775808,9223372036854775807]"]),
    (array(ElementType::ULong), &["[]", "[0,18446744073709551615]"]),
    (array(ElementType::Float), &["[]", "[-1.5,0.25]"]),
    (array(ElementType::Double), &["[]", "[-1.5,0.1]"]),
    (array(ElementType::String), &["[]", "[\"\",\"a,\\\"b\\\"\",\"\u{e9}\"]"]),
    (ColumnType::Vector(3), &["-3.4028235e38 3.4028235e38 0.1", "0 0 0"]),
];

#[derive(Clone)]
pub(crate) struct Sample {
    pub ty: ColumnType,
    pub values: Vec<String>,
}

impl Sample {
    pub fn new(ty: ColumnType, values: &[&str]) -> Self {
        let values = values.iter().map(|&value| value.to_owned()).collect();
        Self { ty, values }
    }

    pub fn all() -> Vec<Self> {
        let mut samples: Vec<_> = FIXED
            .iter()
            .map(|&(ty, values)| Self::new(ty, values))
            .collect();
        for width in (0..=8).map(|power| 1_u16 << power) {
            let bytes = usize::from(width);
            let values = vec![
                String::new(),
                "a".into(),
                "z".repeat(bytes),
                "\u{e9}".repeat(bytes / 2),
            ];
            samples.push(Self {
                ty: ColumnType::Char(width),
                values,
            });
        }
        samples
    }

    /// The type's name, in a form that needs no quotes in a shell.
    pub fn name(&self) -> String {
        self.ty
            .to_string()
            .replace(['(', ','], "-")
            .replace(')', "")
    }

    pub fn exists_in(&self, version: ServerVersion) -> bool {
        let asked = TableSchema::new([Column::new("v", self.ty)]);
        asked.is_ok_and(|asked| asked.for_server(version).is_ok_and(|given| given == asked))
    }

    pub fn require(&self, version: ServerVersion) -> Result<()> {
        match self.exists_in(version) {
            true => Ok(()),
            false => not_tried("the server's version lacks this type"),
        }
    }

    /// Adds so many different keys that a wrong hash cannot send them all to the right workers by chance.
    pub fn with_more_keys(mut self) -> Self {
        use ColumnType::*;
        let ty = self.ty;
        self.values.extend((1..60_u8).map(|n| {
            let date = format!(
                "{}-{:02}-{:02}",
                1850 + 5 * u32::from(n),
                n % 12 + 1,
                n % 28 + 1
            );
            let time = format!("{:02}:{n:02}:{:02}.{n:03}", n % 24, 59 - n);
            match ty {
                Boolean => (n % 2 == 0).to_string(),
                Decimal { .. } | FixedDecimal | Float | Double => format!("0.{n:02}"),
                Char(1) => char::from(b'A' + n).to_string(),
                Date => date,
                Time => time,
                DateTime | Timestamp => format!("{date}T{time}"),
                Uuid => format!("{n:02x}23456789ab4def8123456789abcdef"),
                Ipv4 => format!("192.0.2.{n}"),
                _ => n.to_string(),
            }
        }));
        self
    }

    /// The values, over and over, for this many rows.
    pub fn cycled(&self, rows: usize) -> Result<ArrayRef> {
        self.pick((0..self.values.len()).cycle().take(rows).map(Some))
    }

    /// The same, but that the last is null.
    pub fn ending_in_null(&self, rows: usize) -> Result<ArrayRef> {
        let places = (0..self.values.len()).cycle().take(rows.saturating_sub(1));
        self.pick(places.map(Some).chain([None]))
    }

    fn pick(&self, places: impl Iterator<Item = Option<usize>>) -> Result<ArrayRef> {
        let places: UInt32Array = places.map(|at| u32::try_from(at?).ok()).collect();
        Ok(take(self.parse()?.as_ref(), &places, None)?)
    }

    fn parse(&self) -> Result<ArrayRef> {
        let texts = || self.values.iter().map(String::as_str);
        let array: ArrayRef = match (self.ty, self.ty.arrow_type()) {
            (ColumnType::Bytes, _) => {
                Arc::new(BinaryArray::from_iter_values(texts().map(from_hex)))
            }
            (ColumnType::Uuid, _) => {
                Arc::new(FixedSizeBinaryArray::try_from_iter(texts().map(from_hex))?)
            }
            (ColumnType::Wkt | ColumnType::Wkb, _) => {
                Arc::new(BinaryArray::from_iter_values(texts().map(shape)))
            }
            (_, DataType::FixedSizeList(item, length)) => {
                let numbers = texts()
                    .flat_map(str::split_whitespace)
                    .map(str::parse::<f32>);
                let numbers =
                    Float32Array::from(numbers.collect::<std::result::Result<Vec<_>, _>>()?);
                Arc::new(FixedSizeListArray::try_new(
                    item,
                    length,
                    Arc::new(numbers),
                    None,
                )?)
            }
            (_, to) => {
                let strict = CastOptions {
                    safe: false,
                    ..Default::default()
                };
                cast_with_options(&StringArray::from_iter_values(texts()), &to, &strict)?
            }
        };
        Ok(array)
    }
}

/// A batch whose first column, `id`, numbers the rows of the others.
pub(crate) fn numbered(columns: Vec<(Column, ArrayRef)>) -> Result<(TableSchema, RecordBatch)> {
    let rows = columns.first().map_or(0, |(_, array)| array.len());
    let ids: ArrayRef = Arc::new(Int32Array::from_iter_values(0..i32::try_from(rows)?));
    let id = (Column::new("id", ColumnType::Int).not_null(), ids);
    let (columns, arrays): (Vec<_>, Vec<_>) = [id].into_iter().chain(columns).unzip();
    let table = TableSchema::new(columns)?;
    let batch = RecordBatch::try_new(Arc::new(table.to_arrow()), arrays)?;
    Ok((table, batch))
}

/// Rows for a table of `id` and `v`.
pub(crate) fn pairs(rows: &[(i32, &str)]) -> Result<RecordBatch> {
    let ids: ArrayRef = Arc::new(Int32Array::from_iter_values(rows.iter().map(|row| row.0)));
    let texts: ArrayRef = Arc::new(StringArray::from_iter_values(rows.iter().map(|row| row.1)));
    Ok(RecordBatch::try_from_iter([("id", ids), ("v", texts)])?)
}

/// Pairs with the ids from 0, whose `v` has only three values.
pub(crate) fn counting(rows: i32) -> Result<RecordBatch> {
    let rows: Vec<_> = (0..rows).zip(["a", "b", "c"].into_iter().cycle()).collect();
    pairs(&rows)
}

fn from_hex(text: &str) -> Vec<u8> {
    let byte = |at| u8::from_str_radix(text.get(at..at + 2)?, 16).ok();
    (0..text.len()).step_by(2).filter_map(byte).collect()
}

/// Little-endian well-known binary.
fn shape(text: &str) -> Vec<u8> {
    let coordinates: Vec<f64> = text.split_whitespace().flat_map(str::parse).collect();
    let header: &[u32] = if coordinates.len() == 2 {
        &[1]
    } else {
        &[2, 2]
    };
    let mut binary = vec![1];
    binary.extend(header.iter().flat_map(|word| word.to_le_bytes()));
    binary.extend(coordinates.iter().flat_map(|number| number.to_le_bytes()));
    binary
}
