//! Avro values of a base type, read straight into Arrow buffers.

use std::sync::Arc;

use arrow_array::{
    ArrayRef, BinaryArray, Float32Array, Float64Array, Int32Array, Int64Array, StringArray,
};
use arrow_buffer::{BooleanBufferBuilder, NullBuffer, OffsetBuffer};
use kinetica_schema::BaseType;

use super::Reader;
use crate::error::Reason;
use crate::{Error, Result};

/// Text up to this long is copied in one move.
const SHORT_TEXT: usize = 16;

pub(super) struct RawColumn {
    pub base: BaseType,
    values: RawValues,
    /// The rows that are null, for a nullable column.
    nulls: Option<Vec<usize>>,
}

enum RawValues {
    Int(Vec<i32>),
    Long(Vec<i64>),
    Float(Vec<f32>),
    Double(Vec<f64>),
    Bytes { ends: Vec<i32>, data: Vec<u8> },
}

type Read<T> = std::result::Result<T, Reason>;

impl RawColumn {
    pub fn new(base: BaseType, nullable: bool) -> Self {
        let values = match base {
            BaseType::Int => RawValues::Int(Vec::new()),
            BaseType::Long => RawValues::Long(Vec::new()),
            BaseType::Float => RawValues::Float(Vec::new()),
            BaseType::Double => RawValues::Double(Vec::new()),
            BaseType::String | BaseType::Bytes => RawValues::Bytes {
                ends: Vec::new(),
                data: Vec::new(),
            },
        };
        Self {
            base,
            values,
            nulls: nullable.then(Vec::new),
        }
    }

    /// Appends `count` values. The count must already be checked against the reader's length.
    pub fn read(&mut self, reader: &mut Reader<'_>, count: usize) -> Read<()> {
        self.append(InTurn { reader, count })
    }

    /// Appends the next value of each row.
    pub fn read_across(&mut self, rows: &mut [Reader<'_>]) -> Read<()> {
        self.append(rows)
    }

    fn append<'r>(&mut self, cells: impl Cells<'r>) -> Read<()> {
        let nulls = self.nulls.as_mut();
        match &mut self.values {
            RawValues::Int(values) => numbers(cells, values, nulls, Reader::int),
            RawValues::Long(values) => numbers(cells, values, nulls, Reader::long),
            RawValues::Float(values) => numbers(cells, values, nulls, |reader| {
                reader.fixed().map(f32::from_le_bytes)
            }),
            RawValues::Double(values) => numbers(cells, values, nulls, |reader| {
                reader.fixed().map(f64::from_le_bytes)
            }),
            RawValues::Bytes { ends, data } => texts(cells, ends, data, nulls),
        }
    }

    pub fn finish(self) -> Result<ArrayRef> {
        let rows = match &self.values {
            RawValues::Int(values) | RawValues::Bytes { ends: values, .. } => values.len(),
            RawValues::Long(values) => values.len(),
            RawValues::Float(values) => values.len(),
            RawValues::Double(values) => values.len(),
        };
        let nulls = self.nulls.filter(|nulls| !nulls.is_empty()).map(|nulls| {
            let mut present = BooleanBufferBuilder::new(rows);
            present.append_n(rows, true);
            nulls
                .into_iter()
                .for_each(|row| present.set_bit(row, false));
            NullBuffer::new(present.finish())
        });
        Ok(match self.values {
            RawValues::Int(values) => Arc::new(Int32Array::new(values.into(), nulls)),
            RawValues::Long(values) => Arc::new(Int64Array::new(values.into(), nulls)),
            RawValues::Float(values) => Arc::new(Float32Array::new(values.into(), nulls)),
            RawValues::Double(values) => Arc::new(Float64Array::new(values.into(), nulls)),
            RawValues::Bytes { mut ends, data } => {
                ends.insert(0, 0);
                let offsets = OffsetBuffer::new(ends.into());
                match self.base {
                    BaseType::String => Arc::new(
                        StringArray::try_new(offsets, data.into(), nulls)
                            .map_err(Error::malformed)?,
                    ),
                    _ => Arc::new(BinaryArray::new(offsets, data.into(), nulls)),
                }
            }
        })
    }
}

/// Where a run of one column's values lies.
trait Cells<'r> {
    fn count(&self) -> usize;

    /// Fills `out`, which has that count, with what `read` makes of each cell and its place in the run.
    fn fill<T>(
        self,
        out: &mut [T],
        read: impl FnMut(usize, &mut Reader<'r>) -> Read<T>,
    ) -> Read<()>;
}

/// Values that follow one another.
struct InTurn<'a, 'r> {
    reader: &'a mut Reader<'r>,
    count: usize,
}

impl<'r> Cells<'r> for InTurn<'_, 'r> {
    fn count(&self) -> usize {
        self.count
    }

    #[inline(always)]
    fn fill<T>(
        self,
        out: &mut [T],
        mut read: impl FnMut(usize, &mut Reader<'r>) -> Read<T>,
    ) -> Read<()> {
        // A copy stays in registers.
        let mut reader = self.reader.clone();
        for (at, value) in out.iter_mut().enumerate() {
            *value = read(at, &mut reader)?;
        }
        *self.reader = reader;
        Ok(())
    }
}

impl<'r> Cells<'r> for &mut [Reader<'r>] {
    fn count(&self) -> usize {
        self.len()
    }

    #[inline(always)]
    fn fill<T>(
        self,
        out: &mut [T],
        mut read: impl FnMut(usize, &mut Reader<'r>) -> Read<T>,
    ) -> Read<()> {
        for (at, (value, reader)) in out.iter_mut().zip(self).enumerate() {
            *value = read(at, reader)?;
        }
        Ok(())
    }
}

#[inline(never)]
fn numbers<'r, T: Default + Clone>(
    cells: impl Cells<'r>,
    out: &mut Vec<T>,
    nulls: Option<&mut Vec<usize>>,
    read: impl Fn(&mut Reader<'r>) -> Read<T>,
) -> Read<()> {
    each(
        cells,
        out,
        nulls,
        #[inline(always)]
        |reader| reader.map_or_else(|| Ok(T::default()), &read),
    )
}

#[inline(never)]
fn texts<'r>(
    cells: impl Cells<'r>,
    ends: &mut Vec<i32>,
    data: &mut Vec<u8>,
    nulls: Option<&mut Vec<usize>>,
) -> Read<()> {
    let mut used = data.len();
    let read = each(
        cells,
        ends,
        nulls,
        #[inline(always)]
        |reader| {
            if let Some(reader) = reader {
                let (onwards, length) = reader.bytes_and_beyond()?;
                if data.len() < used + length + SHORT_TEXT {
                    data.resize(used + length + 64 * SHORT_TEXT, 0);
                }
                match onwards.first_chunk::<SHORT_TEXT>() {
                    Some(short) if length <= SHORT_TEXT => {
                        data[used..used + SHORT_TEXT].copy_from_slice(short)
                    }
                    _ => data[used..used + length].copy_from_slice(&onwards[..length]),
                }
                used += length;
            }
            (used.try_into())
                .map_err(|_| "holds more than 2 GiB in one column; ask for smaller pages")
        },
    );
    data.truncate(used);
    read
}

/// `read` gets no reader for a null.
#[inline(always)]
fn each<'r, T: Default + Clone>(
    cells: impl Cells<'r>,
    out: &mut Vec<T>,
    nulls: Option<&mut Vec<usize>>,
    mut read: impl FnMut(Option<&mut Reader<'r>>) -> Read<T>,
) -> Read<()> {
    let first = out.len();
    out.resize(first + cells.count(), T::default());
    match nulls {
        None => cells.fill(
            &mut out[first..],
            #[inline(always)]
            |_, reader| read(Some(reader)),
        ),
        Some(nulls) => cells.fill(
            &mut out[first..],
            #[inline(always)]
            |at, reader| {
                if reader.is_present()? {
                    read(Some(reader))
                } else {
                    nulls.push(first + at);
                    read(None)
                }
            },
        ),
    }
}
