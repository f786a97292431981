//! Avro values of a base type, read straight into Arrow buffers.

use std::sync::Arc;

use arrow_array::{
    ArrayRef, BinaryArray, Float32Array, Float64Array, Int32Array, Int64Array, StringArray,
};
use arrow_buffer::{NullBufferBuilder, OffsetBuffer};
use kinetica_schema::BaseType;

use super::Reader;
use crate::error::Reason;
use crate::{Error, Result};

pub(super) struct RawColumn {
    pub base: BaseType,
    values: RawValues,
    /// Present for a nullable column.
    nulls: Option<NullBufferBuilder>,
}

enum RawValues {
    Int(Vec<i32>),
    Long(Vec<i64>),
    Float(Vec<f32>),
    Double(Vec<f64>),
    Bytes { offsets: Vec<i32>, data: Vec<u8> },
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
                offsets: vec![0],
                data: Vec::new(),
            },
        };
        Self {
            base,
            values,
            nulls: nullable.then(|| NullBufferBuilder::new(0)),
        }
    }

    /// Appends `count` values. The count must already be checked against the reader's length.
    pub fn read(&mut self, reader: &mut Reader<'_>, count: usize) -> Read<()> {
        let block = Block {
            reader,
            count,
            nulls: self.nulls.as_mut(),
        };
        match &mut self.values {
            RawValues::Int(values) => block.numbers(values, Reader::int),
            RawValues::Long(values) => block.numbers(values, Reader::long),
            RawValues::Float(values) => {
                block.numbers(values, |reader| reader.fixed().map(f32::from_le_bytes))
            }
            RawValues::Double(values) => {
                block.numbers(values, |reader| reader.fixed().map(f64::from_le_bytes))
            }
            RawValues::Bytes { offsets, data } => block.each(offsets, |reader| {
                if let Some(reader) = reader {
                    data.extend_from_slice(reader.bytes()?);
                }
                data.len()
                    .try_into()
                    .map_err(|_| "holds more than 2 GiB in one column; ask for smaller pages")
            }),
        }
    }

    pub fn finish(self) -> Result<ArrayRef> {
        let nulls = self.nulls.and_then(|mut nulls| nulls.finish());
        Ok(match self.values {
            RawValues::Int(values) => Arc::new(Int32Array::new(values.into(), nulls)),
            RawValues::Long(values) => Arc::new(Int64Array::new(values.into(), nulls)),
            RawValues::Float(values) => Arc::new(Float32Array::new(values.into(), nulls)),
            RawValues::Double(values) => Arc::new(Float64Array::new(values.into(), nulls)),
            RawValues::Bytes { offsets, data } => {
                let offsets = OffsetBuffer::new(offsets.into());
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

/// A run of one column's values.
struct Block<'a, 'r> {
    reader: &'a mut Reader<'r>,
    count: usize,
    nulls: Option<&'a mut NullBufferBuilder>,
}

impl<'r> Block<'_, 'r> {
    #[inline(always)]
    fn numbers<T: Default>(
        self,
        out: &mut Vec<T>,
        read: impl Fn(&mut Reader<'r>) -> Read<T>,
    ) -> Read<()> {
        self.each(out, |reader| reader.map_or_else(|| Ok(T::default()), &read))
    }

    /// `read` gets no reader for a null.
    #[inline(always)]
    fn each<T>(
        self,
        out: &mut Vec<T>,
        mut read: impl FnMut(Option<&mut Reader<'r>>) -> Read<T>,
    ) -> Read<()> {
        out.reserve(self.count);
        match self.nulls {
            None => {
                for _ in 0..self.count {
                    out.push(read(Some(self.reader))?);
                }
            }
            Some(nulls) => {
                for _ in 0..self.count {
                    let present = self.reader.is_present()?;
                    nulls.append(present);
                    out.push(read(present.then_some(self.reader))?);
                }
            }
        }
        Ok(())
    }
}
