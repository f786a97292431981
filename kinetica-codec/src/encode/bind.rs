//! Checks a block of input rows against the table, converting each column as a whole.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use arrow_array::cast::AsArray;
use arrow_array::types::{ByteArrayType, Float32Type};
use arrow_array::{Array, ArrayAccessor, GenericByteArray, RecordBatch, downcast_primitive_array};
use arrow_buffer::{ArrowNativeType, BooleanBuffer, NullBuffer, ScalarBuffer};
use arrow_schema::{DataType, Field, TimeUnit};
use kinetica_schema::{Column, ColumnType};

use super::BadRow;
use super::instructions::Instructions;
use super::values::{BoundColumn, ByteValues, Values};
use crate::calendar::{DAYS, MILLIS, TIMES};
use crate::convert::{Converter, Kind, Source, Tally, Value};
use crate::error::Reason;
use crate::text::number::plain_integer;
use crate::{Conversion, Error, Result};

/// Where one column of the table gets its values.
#[derive(Debug)]
pub(super) struct ColumnPlan {
    column: Column,
    source: Option<(usize, Kind)>,
    converter: Converter,
}

/// Some consecutive input rows, as the table's columns.
pub(super) struct Block {
    pub first_row: usize,
    pub rows: usize,
    pub columns: Vec<BoundColumn>,
    pub bad_rows: Vec<BadRow>,
}

/// The first fault of each row of a block.
type Faults = BTreeMap<usize, BadRow>;

impl Block {
    pub fn bind(
        plans: &[ColumnPlan],
        batch: &RecordBatch,
        first_row: usize,
        tallies: &mut [Tally],
        instructions: Instructions,
    ) -> Result<Self> {
        let mut faults = Faults::new();
        let columns = plans
            .iter()
            .zip(tallies)
            .map(|(plan, tally)| plan.bind(batch, &mut faults, tally, instructions));
        let columns = columns.collect::<Result<_>>()?;
        let bad_rows = faults
            .into_values()
            .map(|bad| BadRow {
                row: first_row + bad.row,
                ..bad
            })
            .collect();
        Ok(Self {
            first_row,
            rows: batch.num_rows(),
            columns,
            bad_rows,
        })
    }
}

impl ColumnPlan {
    pub fn new(
        column: &Column,
        source: Option<(usize, &Field)>,
        conversion: &Conversion,
    ) -> Result<Self> {
        let ty = column.column_type();
        let converter =
            Converter::new(ty, source.map_or("", |(_, field)| field.name()), conversion);
        let with_kind = |(at, field): (usize, &Field)| match Kind::of(field) {
            Some(kind) if kind.fits(ty) => Ok((at, kind)),
            _ => Err(Error::Unmappable {
                input: field.name().clone(),
                from: field.data_type().to_string(),
                column: column.name().to_owned(),
                to: ty.to_string(),
            }),
        };
        Ok(Self {
            column: column.clone(),
            source: source.map(with_kind).transpose()?,
            converter,
        })
    }

    pub fn name(&self) -> &str {
        self.column.name()
    }

    pub fn column_type(&self) -> ColumnType {
        self.converter.ty
    }

    pub fn source(&self) -> Option<usize> {
        self.source.map(|(at, _)| at)
    }

    fn bind(
        &self,
        batch: &RecordBatch,
        faults: &mut Faults,
        tally: &mut Tally,
        instructions: Instructions,
    ) -> Result<BoundColumn> {
        let rows = batch.num_rows();
        let source = self
            .source
            .map(|(at, kind)| Source::new(batch.column(at), kind))
            .transpose()?;
        let mut pass = Pass {
            plan: self,
            rows,
            nulls: None,
            blanks: None,
            faults,
            tally,
        };
        let values = match source {
            Some(source) if source.array.logical_null_count() < rows => {
                pass.nulls = source.array.logical_nulls();
                match self.as_they_are(&source, instructions) {
                    Some(values) => values,
                    None => pass.convert(&source.flat()?)?,
                }
            }
            unsupplied => {
                if unsupplied.is_none() && self.column.is_filled_by_server() {
                    pass.blanks = Some(BooleanBuffer::new_set(rows));
                } else {
                    pass.nulls = Some(NullBuffer::new_null(rows));
                }
                pass.convert_each(&|_| Value::Text(""))?
            }
        };
        let nullable = self.column.is_nullable();
        let nulls = pass.nulls.take().filter(|nulls| nulls.null_count() > 0);
        if let (false, Some(nulls)) = (nullable, &nulls) {
            for row in (!nulls.inner()).set_indices() {
                pass.fault(
                    row,
                    None,
                    "the value is null, and the column is NOT NULL".to_owned(),
                );
            }
        }
        Ok(BoundColumn {
            ty: self.column_type(),
            nullable,
            values,
            nulls,
            blanks: pass.blanks,
        })
    }

    /// The input's values, if they need no conversion and every slot is within the column's limits.
    fn as_they_are(&self, source: &Source, instructions: Instructions) -> Option<Values> {
        use {ColumnType as T, DataType as D, TimeUnit::Millisecond};
        let array = source.array.as_ref();
        let range = &self.converter.range;
        match (self.column_type(), array.data_type()) {
            (T::Bytes, from) if from.is_string() && self.converter.format.hex_bytes => None,
            (T::Int, D::Int32) => reinterpret(array).map(Values::I32),
            (T::Long, D::Int64) | (T::ULong, D::UInt64) => reinterpret(array).map(Values::I64),
            (T::Float, D::Float32) => reinterpret(array).map(Values::F32),
            (T::Double, D::Float64) => reinterpret(array).map(Values::F64),
            (T::Int8, D::Int8) => {
                reinterpret::<i8>(array).map(|values| Values::I32(widened(&values)))
            }
            (T::Int16 | T::Int, D::Int16) => {
                reinterpret::<i16>(array).map(|values| Values::I32(widened(&values)))
            }
            (T::Long, D::Int32) => {
                reinterpret::<i32>(array).map(|values| Values::I64(widened(&values)))
            }
            (T::Boolean | T::Int8, D::Boolean) => Some(Values::I32(
                array.as_boolean().values().iter().map(i32::from).collect(),
            )),
            (T::Date, D::Date32) => within(array, &DAYS, instructions).map(Values::I32),
            (T::Time, D::Time32(Millisecond)) => {
                within(array, &TIMES, instructions).map(Values::I32)
            }
            (T::DateTime, D::Timestamp(_, Some(_))) if !self.converter.keeps_utc() => None,
            (T::Timestamp | T::DateTime, D::Timestamp(Millisecond, _)) => {
                within(array, &MILLIS, instructions).map(Values::I64)
            }
            (ty, &D::Decimal128(_, scale))
                if ty
                    .decimal_range()
                    .is_some_and(|(own, _)| own.cast_signed() == scale) =>
            {
                within(array, range, instructions).map(Values::I128)
            }
            (T::String | T::Char(_) | T::Bytes, D::Utf8) => {
                self.short_enough(borrowed(array.as_string::<i32>(), instructions))
            }
            (T::String | T::Char(_) | T::Bytes, D::LargeUtf8) => {
                self.short_enough(copied(array.as_string::<i64>())?)
            }
            (T::String | T::Char(_) | T::Bytes, D::Utf8View) => {
                self.short_enough(copied(array.as_string_view())?)
            }
            (T::Bytes | T::Wkb, D::Binary) => {
                self.short_enough(borrowed(array.as_binary::<i32>(), instructions))
            }
            (T::Vector(length), &D::FixedSizeList(_, given)) if given == i32::from(length) => {
                vectors(array, given)
            }
            _ => None,
        }
    }

    fn short_enough(&self, values: ByteValues) -> Option<Values> {
        let capacity = self.column_type().char_capacity().unwrap_or(usize::MAX);
        (values.longest <= capacity).then_some(Values::Bytes(values))
    }
}

fn borrowed<T: ByteArrayType<Offset = i32>>(
    array: &GenericByteArray<T>,
    instructions: Instructions,
) -> ByteValues {
    ByteValues::new(
        array.offsets().inner().clone(),
        array.values().clone(),
        instructions,
    )
}

fn copied<'a>(texts: impl ArrayAccessor<Item = &'a str>) -> Option<ByteValues> {
    let append = |row, out: &mut Vec<u8>| {
        if texts.is_valid(row) {
            out.extend_from_slice(texts.value(row).as_bytes());
        }
    };
    ByteValues::build(texts.len(), append).ok()
}

/// A primitive array's values as `T`, which the caller has matched to its width.
fn reinterpret<T: ArrowNativeType>(array: &dyn Array) -> Option<ScalarBuffer<T>> {
    downcast_primitive_array!(array => Some(array.values().inner().clone().into()), _ => None)
}

fn widened<T: Copy, Wide: ArrowNativeType + From<T>>(values: &[T]) -> ScalarBuffer<Wide> {
    values
        .iter()
        .map(|&value| Wide::from(value))
        .collect::<Vec<_>>()
        .into()
}

fn within<T: ArrowNativeType>(
    array: &dyn Array,
    range: &RangeInclusive<T>,
    instructions: Instructions,
) -> Option<ScalarBuffer<T>> {
    let (min, max) = (*range.start(), *range.end());
    // No early exit, so that the loop is vectorised.
    reinterpret(array).filter(|values| {
        let is_within = |all, &value| all & (min <= value) & (value <= max);
        instructions.run(
            #[inline(always)]
            || values.iter().fold(true, is_within),
        )
    })
}

fn vectors(array: &dyn Array, length: i32) -> Option<Values> {
    let list = array.as_fixed_size_list();
    let floats = list.values().as_primitive_opt::<Float32Type>()?;
    let length = length as usize;
    let null_in_vector = |at: usize| list.is_valid(at / length);
    if floats
        .nulls()
        .is_some_and(|nulls| (!nulls.inner()).set_indices().any(null_in_vector))
    {
        return None;
    }
    let append = |row: usize, out: &mut Vec<u8>| {
        out.extend(
            floats.values()[row * length..][..length]
                .iter()
                .flat_map(|float| float.to_le_bytes()),
        );
    };
    ByteValues::build(list.len(), append)
        .ok()
        .map(Values::Bytes)
}

/// One column of one block, converted a value at a time.
struct Pass<'a> {
    plan: &'a ColumnPlan,
    rows: usize,
    nulls: Option<NullBuffer>,
    blanks: Option<BooleanBuffer>,
    faults: &'a mut Faults,
    tally: &'a mut Tally,
}

type Read<'a, 'v> = &'a dyn Fn(usize) -> Value<'v>;

impl Pass<'_> {
    fn convert(&mut self, source: &Source) -> Result<Values> {
        if let Some(values) = self.plain_integers(source) {
            return Ok(values);
        }
        let read = source.reader()?;
        if source.kind == Kind::Text {
            self.find_blanks(&read);
        }
        self.convert_each(&read)
    }

    /// The common case of a text file: nothing but plain integers that fit.
    fn plain_integers(&self, source: &Source) -> Option<Values> {
        let text = source.array.as_string_opt::<i32>()?;
        let range = self.plan.column_type().integer_range()?;
        let (min, max) = (
            i64::try_from(*range.start()).ok()?,
            i64::try_from(*range.end()).unwrap_or(i64::MAX),
        );
        let mut values = Vec::with_capacity(text.len());
        for (row, ends) in text.value_offsets().windows(2).enumerate() {
            values.push(
                match plain_integer(&text.value_data()[ends[0] as usize..ends[1] as usize]) {
                    Some(value) if min <= value && value <= max => value,
                    _ if text.is_null(row) => 0,
                    _ => return None,
                },
            );
        }
        Some(match self.plan.column_type() {
            ColumnType::Long | ColumnType::ULong => Values::I64(values.into()),
            _ => Values::I32(
                values
                    .iter()
                    .map(|&value| value as i32)
                    .collect::<Vec<_>>()
                    .into(),
            ),
        })
    }

    fn find_blanks(&mut self, read: Read<'_, '_>) {
        let holds_text = matches!(
            self.plan.column_type(),
            ColumnType::String | ColumnType::Char(_) | ColumnType::Bytes
        );
        let filled = self.plan.column.is_filled_by_server();
        if holds_text || !(filled || self.plan.converter.format.blank_is_null) {
            return;
        }
        let is_blank = |row| {
            self.has_value(row)
                && matches!(read(row), Value::Text(text) if text.trim_start().is_empty())
        };
        let blanks = BooleanBuffer::collect_bool(self.rows, is_blank);
        if filled {
            self.blanks = Some(blanks);
        } else {
            self.nulls = NullBuffer::union(self.nulls.as_ref(), Some(&NullBuffer::new(!&blanks)));
        }
    }

    fn convert_each(&mut self, read: Read<'_, '_>) -> Result<Values> {
        use ColumnType as T;
        let rules = &self.plan.converter;
        // The narrowing casts follow a check of the column's range.
        Ok(match rules.ty {
            T::Boolean | T::Int8 | T::Int16 | T::Int => {
                Values::I32(self.each(read, |value, tally| {
                    rules.exact(value, tally).map(|exact| exact as i32)
                }))
            }
            T::Long | T::ULong => Values::I64(self.each(read, |value, tally| {
                rules.exact(value, tally).map(|exact| exact as i64)
            })),
            T::Decimal { .. } | T::FixedDecimal => {
                Values::I128(self.each(read, |v, tally| rules.exact(v, tally)))
            }
            T::Float => Values::F32(self.each(read, |value, tally| rules.float(value, tally))),
            T::Double => Values::F64(self.each(read, |value, tally| rules.double(value, tally))),
            T::Date => Values::I32(self.each(read, |value, tally| rules.date(value, tally))),
            T::Time => Values::I32(self.each(read, |value, tally| rules.time(value, tally))),
            T::DateTime | T::Timestamp => {
                Values::I64(self.each(read, |value, tally| rules.moment(value, tally)))
            }
            T::Uuid => Values::I128(self.each(read, |value, _| Converter::uuid(value))),
            T::Ipv4 => Values::I32(self.each(read, |value, _| Converter::ipv4(value))),
            _ => Values::Bytes(ByteValues::build(self.rows, |row, out| {
                let start = out.len();
                if self
                    .attempt(row, read, |value, tally| rules.bytes(value, out, tally))
                    .is_none()
                {
                    out.truncate(start);
                }
            })?),
        })
    }

    fn each<T: ArrowNativeType>(
        &mut self,
        read: Read<'_, '_>,
        convert: impl Fn(Value<'_>, &mut Tally) -> std::result::Result<T, Reason>,
    ) -> ScalarBuffer<T> {
        (0..self.rows)
            .map(|row| self.attempt(row, read, &convert).unwrap_or_default())
            .collect::<Vec<_>>()
            .into()
    }

    fn attempt<T>(
        &mut self,
        row: usize,
        read: Read<'_, '_>,
        convert: impl FnOnce(Value<'_>, &mut Tally) -> std::result::Result<T, Reason>,
    ) -> Option<T> {
        let value = self.has_value(row).then(|| read(row))?;
        convert(value, self.tally)
            .map_err(|reason| self.refuse(row, value, reason))
            .ok()
    }

    fn has_value(&self, row: usize) -> bool {
        self.nulls.as_ref().is_none_or(|nulls| nulls.is_valid(row))
            && self.blanks.as_ref().is_none_or(|blanks| !blanks.value(row))
    }

    #[cold]
    fn refuse(&mut self, row: usize, value: Value<'_>, reason: Reason) {
        let shown = self.plan.converter.shown(value);
        let reason = format!(
            "{shown:?} {reason} (the column is {})",
            self.plan.column_type()
        );
        self.fault(row, Some(shown), reason);
    }

    fn fault(&mut self, row: usize, value: Option<String>, reason: String) {
        self.faults.entry(row).or_insert_with(|| BadRow {
            row,
            column: self.plan.name().to_owned(),
            value,
            reason,
        });
    }
}
