//! Shard keys: the key columns packed as the server packs them, and their hashes.

use chrono::Datelike;
use kinetica_schema::ColumnType;

use super::bind::Block;
use super::instructions::Instructions;
use super::murmur::{self, BLOCK_BYTES};
use super::values::{BoundColumn, Values};
use super::varint::{WORD_BYTES, low_bytes};
use crate::calendar::{clock_of, date_of, split};

/// The packed key and the hash of each row of a batch.
#[derive(Debug)]
pub struct ShardKeys {
    /// Each row's key, padded with zeros: to a word if it fits one, or else past its last whole hash block.
    padded: Vec<u8>,
    stride: usize,
    width: usize,
}

impl ShardKeys {
    pub(super) fn new(block: &Block, key_columns: &[usize]) -> Self {
        let columns = key_columns.iter().map(|&at| &block.columns[at]);
        let width = columns.clone().map(|column| width_of(column.ty)).sum();
        let stride = match width {
            ..=WORD_BYTES => WORD_BYTES,
            _ => (width / BLOCK_BYTES + 1) * BLOCK_BYTES,
        };
        let mut keys = Self {
            padded: vec![0; block.rows * stride],
            stride,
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
        let padded = self.padded.chunks_exact(self.stride).nth(row)?;
        Some(&padded[..self.width])
    }

    /// The hash of a row's key.
    pub fn hash(&self, row: usize) -> Option<i64> {
        self.key(row).map(murmur::hash)
    }

    /// The slot that owns a row, in a shard map of `slots` entries.
    pub fn slot(&self, row: usize, slots: usize) -> Option<usize> {
        Some(self.hash(row)?.unsigned_abs().checked_rem(slots as u64)? as usize)
    }

    /// The hash of every row's key.
    pub(super) fn hashes(&self, instructions: Instructions) -> Vec<i64> {
        let mut hashes = vec![0; self.padded.len() / self.stride];
        if self.stride == WORD_BYTES {
            let words = hashes.iter_mut().zip(self.padded.as_chunks().0);
            instructions.run(
                #[inline(always)]
                || {
                    for (hash, &word) in words {
                        *hash = murmur::hash_word(u64::from_le_bytes(word), self.width);
                    }
                },
            );
        } else {
            for (hash, key) in hashes.iter_mut().zip(self.padded.chunks_exact(self.stride)) {
                let (blocks, _) = key.as_chunks();
                let (whole, tail) = blocks.split_at(blocks.len() - 1);
                *hash = murmur::hash_padded(whole, &tail[0], self.width);
            }
        }
        hashes
    }

    fn pack(&mut self, column: &BoundColumn, offset: usize) {
        use {ColumnType as T, Values as V};
        let (width, stride) = (width_of(column.ty), self.stride);
        let mut field = Field {
            keys: &mut self.padded,
            stride,
            offset,
            width,
        };
        match (column.ty, &column.values) {
            (T::Date, V::I32(days)) => field.put(days, |days| pack_date(days).to_le_bytes()),
            (T::Time, V::I32(times)) => field.put(times, |ms| pack_time(ms).to_le_bytes()),
            (T::DateTime | T::Timestamp, V::I64(moments)) => {
                field.put(moments, |ms| pack_moment(ms).to_le_bytes());
            }
            (_, V::I32(values)) => field.put(values, i32::to_le_bytes),
            (_, V::I64(values)) => field.put(values, i64::to_le_bytes),
            (_, V::I128(values)) => field.put(values, i128::to_le_bytes),
            // Adding zero turns -0.0 into 0.0.
            (_, V::F32(values)) => field.put(values, |v| match v.is_nan() {
                true => 0x7fc0_0000_u32.to_le_bytes(),
                false => (v + 0.0).to_le_bytes(),
            }),
            (_, V::F64(values)) => field.put(values, |v| match v.is_nan() {
                true => (0x7ff8_u64 << 48).to_le_bytes(),
                false => (v + 0.0).to_le_bytes(),
            }),
            (T::Char(_), V::Bytes(texts)) if width <= WORD_BYTES => {
                field.put_all(
                    texts
                        .words()
                        .map(|text| (text.swap_bytes() >> (64 - 8 * width)).to_le_bytes()),
                );
            }
            (T::Char(_), V::Bytes(texts)) => {
                for (row, field) in field.each().enumerate() {
                    let bytes = field.iter_mut().rev().zip(texts.get(row));
                    bytes.for_each(|(to, from)| *to = *from);
                }
            }
            (_, V::Bytes(texts)) => {
                field.put_all((0..).map(|row| murmur::hash(texts.get(row)).to_le_bytes()));
            }
        }
        let nulls = column.nulls.as_ref().map(|nulls| !nulls.inner());
        for row in nulls
            .iter()
            .chain(&column.blanks)
            .flat_map(|rows| rows.set_indices())
        {
            self.padded[row * stride + offset..][..width].fill(0);
        }
    }
}

/// One column's bytes in every key. They start as zeros.
struct Field<'a> {
    keys: &'a mut [u8],
    stride: usize,
    offset: usize,
    width: usize,
}

impl Field<'_> {
    fn each(&mut self) -> impl Iterator<Item = &mut [u8]> {
        (self.keys.chunks_exact_mut(self.stride)).map(|key| &mut key[self.offset..][..self.width])
    }

    fn put<T: Copy, const N: usize>(&mut self, values: &[T], little_endian: impl Fn(T) -> [u8; N]) {
        self.put_all(values.iter().map(|&value| little_endian(value)));
    }

    /// Keeps as many of each cell's low bytes as the field has.
    fn put_all<const N: usize>(&mut self, cells: impl Iterator<Item = [u8; N]>) {
        let (offset, width) = (self.offset, self.width);
        if self.stride == WORD_BYTES {
            for (key, cell) in self.keys.as_chunks_mut().0.iter_mut().zip(cells) {
                let mut word = [0; WORD_BYTES];
                word[..N.min(WORD_BYTES)].copy_from_slice(&cell[..N.min(WORD_BYTES)]);
                let word = (u64::from_le_bytes(word) & low_bytes(width as u64)) << (8 * offset);
                *key = (u64::from_le_bytes(*key) | word).to_le_bytes();
            }
        } else if width == N {
            // A loop of its own, because a copy of unknown length is a call.
            self.each()
                .zip(cells)
                .for_each(|(field, cell)| field.copy_from_slice(&cell));
        } else {
            self.each()
                .zip(cells)
                .for_each(|(field, cell)| field.copy_from_slice(&cell[..width]));
        }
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
