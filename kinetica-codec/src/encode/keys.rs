//! Shard keys: the key columns packed as the server packs them, and their hashes.

use chrono::Datelike;
use kinetica_schema::ColumnType;

use super::bind::Block;
use super::instructions::Instructions;
use super::murmur;
use super::values::{BoundColumn, Values};
use super::varint::{WORD_BYTES, low_bytes};
use crate::calendar::{clock_of, date_of, split};

/// The packed key and the hash of each row of a batch.
#[derive(Debug)]
pub struct ShardKeys {
    /// Each row's key, padded with at least one zero to a whole number of hash blocks.
    blocks: Vec<[u8; 16]>,
    blocks_per_row: usize,
    width: usize,
}

impl ShardKeys {
    pub(super) fn new(block: &Block, key_columns: &[usize]) -> Self {
        let columns = key_columns.iter().map(|&at| &block.columns[at]);
        let width = columns.clone().map(|column| width_of(column.ty)).sum();
        let blocks_per_row = width / 16 + 1;
        let mut keys = Self {
            blocks: vec![[0; 16]; block.rows * blocks_per_row],
            blocks_per_row,
            width,
        };
        let mut offset = 0;
        for column in columns {
            keys.pack(column, offset);
            offset += width_of(column.ty);
        }
        keys
    }

    /// A row's key.
    pub fn key(&self, row: usize) -> Option<&[u8]> {
        self.padded(row)
            .map(|blocks| &blocks.as_flattened()[..self.width])
    }

    /// The hash of a row's key.
    pub fn hash(&self, row: usize) -> Option<i64> {
        let (tail, whole) = self.padded(row)?.split_last()?;
        Some(murmur::hash_padded(whole, tail, self.width))
    }

    /// The slot that owns a row, in a shard map of `slots` entries.
    pub fn slot(&self, row: usize, slots: usize) -> Option<usize> {
        Some(self.hash(row)?.unsigned_abs().checked_rem(slots as u64)? as usize)
    }

    /// The hash of every row's key.
    pub(super) fn hashes(&self, instructions: Instructions) -> Vec<i64> {
        if self.blocks_per_row > 1 {
            return (0..).map_while(|row| self.hash(row)).collect();
        }
        let mut hashes = vec![0; self.blocks.len()];
        instructions.run(
            #[inline(always)]
            || {
                for (hash, key) in hashes.iter_mut().zip(&self.blocks) {
                    *hash = murmur::hash_padded(&[], key, self.width);
                }
            },
        );
        hashes
    }

    fn padded(&self, row: usize) -> Option<&[[u8; 16]]> {
        self.blocks
            .get(row.checked_mul(self.blocks_per_row)?..)?
            .get(..self.blocks_per_row)
    }

    fn pack(&mut self, column: &BoundColumn, offset: usize) {
        use {ColumnType as T, Values as V};
        let width = width_of(column.ty);
        let rows = self
            .blocks
            .as_flattened_mut()
            .chunks_exact_mut(self.blocks_per_row * 16);
        let fields = rows.map(|key| &mut key[offset..offset + width]);
        match (column.ty, &column.values) {
            (T::Date, V::I32(days)) => put(fields, days, |days| pack_date(days).to_le_bytes()),
            (T::Time, V::I32(times)) => put(fields, times, |ms| pack_time(ms).to_le_bytes()),
            (T::DateTime | T::Timestamp, V::I64(moments)) => {
                put(fields, moments, |ms| pack_moment(ms).to_le_bytes())
            }
            (_, V::I32(values)) => put(fields, values, i32::to_le_bytes),
            (_, V::I64(values)) => put(fields, values, i64::to_le_bytes),
            (_, V::I128(values)) => put(fields, values, i128::to_le_bytes),
            // Adding zero turns -0.0 into 0.0.
            (_, V::F32(values)) => {
                put(fields, values, |v| {
                    if v.is_nan() {
                        0x7fc0_0000
                    } else {
                        (v + 0.0).to_bits()
                    }
                    .to_le_bytes()
                });
            }
            (_, V::F64(values)) => {
                put(fields, values, |v| {
                    if v.is_nan() {
                        0x7ff8 << 48
                    } else {
                        (v + 0.0).to_bits()
                    }
                    .to_le_bytes()
                });
            }
            (T::Char(_), V::Bytes(texts)) if width <= WORD_BYTES => {
                let spans = texts.spans(0..texts.offsets.len() - 1);
                for (key, (start, length)) in fields.zip(spans) {
                    let text = texts.word_at(start as i32) & low_bytes(length);
                    put_low(key, (text.swap_bytes() >> (64 - 8 * width)).to_le_bytes());
                }
            }
            (T::Char(_), V::Bytes(texts)) => {
                for (row, field) in fields.enumerate() {
                    field
                        .iter_mut()
                        .rev()
                        .zip(texts.get(row))
                        .for_each(|(to, from)| *to = *from);
                }
            }
            (_, V::Bytes(texts)) => {
                for (row, field) in fields.enumerate() {
                    field.copy_from_slice(&murmur::hash(texts.get(row)).to_le_bytes());
                }
            }
        }
        let nulls = column.nulls.as_ref().map(|nulls| !nulls.inner());
        for row in nulls
            .iter()
            .chain(&column.blanks)
            .flat_map(|rows| rows.set_indices())
        {
            self.blocks.as_flattened_mut()[row * self.blocks_per_row * 16 + offset..][..width]
                .fill(0);
        }
    }
}

/// Writes each value's low bytes into its field.
#[inline]
fn put<'a, T: Copy, const N: usize>(
    fields: impl Iterator<Item = &'a mut [u8]>,
    values: &[T],
    little_endian: impl Fn(T) -> [u8; N],
) {
    for (field, &value) in fields.zip(values) {
        put_low(field, little_endian(value));
    }
}

/// The common widths are spelt out, because a copy of unknown length is a call.
#[inline(always)]
fn put_low<const N: usize>(field: &mut [u8], bytes: [u8; N]) {
    match field.len() {
        width if width == N => field.copy_from_slice(&bytes),
        1 => field.copy_from_slice(&bytes[..1]),
        2 => field.copy_from_slice(&bytes[..2]),
        4 => field.copy_from_slice(&bytes[..4]),
        width => field.copy_from_slice(&bytes[..width]),
    }
}

fn width_of(ty: ColumnType) -> usize {
    use ColumnType as T;
    match ty {
        T::Boolean | T::Int8 => 1,
        T::Int16 => 2,
        T::Int | T::Float | T::Ipv4 | T::Date | T::Time => 4,
        T::Decimal {
            precision: 19.., ..
        } => 12,
        T::Uuid => 16,
        _ => ty.char_capacity().unwrap_or(8),
    }
}

/// Years since 1900, month, day, day of the year, and day of the week from Sunday as 1.
fn date_fields(days: i32) -> [i64; 5] {
    let date = date_of(days);
    let [month, day, of_year, of_week] = [
        date.month(),
        date.day(),
        date.ordinal(),
        date.weekday().number_from_sunday(),
    ]
    .map(i64::from);
    [i64::from(date.year()) - 1900, month, day, of_year, of_week]
}

fn pack_date(days: i32) -> i32 {
    let [year, month, day, of_year, of_week] = date_fields(days);
    (year << 21 | month << 17 | day << 12 | of_year << 3 | of_week) as i32
}

fn pack_time(ms: i32) -> u32 {
    let [hour, minute, second, milli] = clock_of(ms);
    hour << 26 | minute << 20 | second << 14 | milli << 4
}

fn pack_moment(ms: i64) -> i64 {
    let (days, time) = split(ms);
    let [year, month, day, of_year, of_week] = date_fields(days);
    year << 53
        | month << 49
        | day << 44
        | i64::from(pack_time(time)) << 13
        | of_year << 8
        | of_week << 5
}
