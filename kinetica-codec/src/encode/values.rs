//! A column's checked values, in the few layouts that keys and rows are made from.

use arrow_array::ArrowNativeTypeOp;
use arrow_buffer::{BooleanBuffer, Buffer, NullBuffer, ScalarBuffer};
use kinetica_schema::ColumnType;

use super::instructions::Instructions;
use super::tile::padded_from;
use super::varint::low_bytes;
use crate::calendar;
use crate::text::{number, token};
use crate::{Error, Result};

/// Values in null rows are arbitrary, but within the type's range.
#[derive(Debug, Clone)]
pub(super) enum Values {
    /// Booleans and small integers; dates in days, times in milliseconds, addresses as their bits.
    I32(ScalarBuffer<i32>),
    /// Longs, unsigned ones as their bits; timestamps and datetimes in milliseconds.
    I64(ScalarBuffer<i64>),
    /// Decimals at the column's scale, and UUIDs.
    I128(ScalarBuffer<i128>),
    F32(ScalarBuffer<f32>),
    F64(ScalarBuffer<f64>),
    Bytes(ByteValues),
}

#[derive(Debug, Clone)]
pub(super) struct ByteValues {
    pub offsets: ScalarBuffer<i32>,
    pub data: Buffer,
    pub longest: usize,
}

#[derive(Debug)]
pub(super) struct BoundColumn {
    pub ty: ColumnType,
    pub nullable: bool,
    pub values: Values,
    pub nulls: Option<NullBuffer>,
    /// Rows whose value the server is to supply.
    pub blanks: Option<BooleanBuffer>,
}

impl ByteValues {
    pub fn new(offsets: ScalarBuffer<i32>, data: Buffer, instructions: Instructions) -> Self {
        let ends = offsets.get(1..).unwrap_or_default();
        let lengths = ends
            .iter()
            .zip(&offsets)
            .map(|(end, start)| end.sub_wrapping(*start));
        let longest = instructions.run(
            #[inline(always)]
            || lengths.fold(0, i32::max),
        );
        Self {
            offsets,
            data,
            longest: longest as usize,
        }
    }

    /// Builds the values from what `append` adds for each row.
    pub fn build(rows: usize, mut append: impl FnMut(usize, &mut Vec<u8>)) -> Result<Self> {
        let (mut offsets, mut data) = (Vec::with_capacity(rows + 1), Vec::new());
        let mut longest = 0;
        offsets.push(0);
        for row in 0..rows {
            let start = data.len();
            append(row, &mut data);
            longest = longest.max(data.len() - start);
            offsets.push(
                i32::try_from(data.len())
                    .map_err(|_| Error::batch("a few rows of a column exceed 2 GiB"))?,
            );
        }
        Ok(Self {
            offsets: offsets.into(),
            data: data.into(),
            longest,
        })
    }

    /// The first eight bytes of each value, padded with zeros.
    pub fn words(&self) -> impl Iterator<Item = u64> {
        let text = self.data.as_slice();
        self.offsets.array_windows().map(move |&[start, end]| {
            let (start, length) = (start.cast_unsigned() as usize, end.wrapping_sub(start));
            u64::from_le_bytes(padded_from(text, start)) & low_bytes(length.cast_unsigned().into())
        })
    }

    pub fn get(&self, row: usize) -> &[u8] {
        &self.data[self.offsets[row] as usize..self.offsets[row + 1] as usize]
    }
}

impl BoundColumn {
    pub fn is_blank(&self, row: usize) -> bool {
        self.blanks.as_ref().is_some_and(|blanks| blanks.value(row))
    }

    /// The values in their Avro type: many of Kinetica's types travel as text.
    pub fn wire_values(&self) -> Result<Values> {
        use {ColumnType as T, Values as V};
        match (self.ty, &self.values) {
            (T::Date, V::I32(days)) => self.printed(days, calendar::print_date),
            (T::Time, V::I32(times)) => self.printed(times, calendar::print_time),
            (T::Ipv4, V::I32(addresses)) => self.printed(addresses, token::print_ipv4),
            (T::DateTime, V::I64(moments)) => self.printed(moments, calendar::print_datetime),
            (T::ULong, V::I64(bits)) => self.printed(bits, |bits, out| {
                out.extend_from_slice(itoa::Buffer::new().format(bits.cast_unsigned()).as_bytes());
            }),
            (T::Uuid, V::I128(uuids)) => self.printed(uuids, token::print_uuid),
            (_, V::I128(decimals)) => {
                let scale = self
                    .ty
                    .decimal_range()
                    .map_or(0, |(scale, _)| scale.cast_signed());
                self.printed(decimals, |digits, out| {
                    number::print_scaled(itoa::Buffer::new().format(digits), scale, out)
                })
            }
            (T::Timestamp, V::I64(moments)) if self.blanks.is_some() => {
                // The server fills in a timestamp that is out of range.
                let invalid = calendar::MILLIS.start() - 1;
                Ok(V::I64(
                    (0..)
                        .zip(moments)
                        .map(|(row, &ms)| if self.is_blank(row) { invalid } else { ms })
                        .collect(),
                ))
            }
            (_, values) => Ok(values.clone()),
        }
    }

    fn printed<T: Copy>(&self, values: &[T], print: impl Fn(T, &mut Vec<u8>)) -> Result<Values> {
        let print_row = |row, out: &mut Vec<u8>| {
            if !self.is_blank(row) {
                print(values[row], out);
            }
        };
        ByteValues::build(values.len(), print_row).map(Values::Bytes)
    }
}
