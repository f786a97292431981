//! Writes Avro rows a column at a time.
//!
//! Rows are built in a tile that fits the first-level cache, each in a slot wide enough for the longest
//! row and some slack. The slack lets a value be stored with one fixed-size move, whatever its length,
//! so the inner loops have no branches that depend on the data. Finished rows are copied to their lanes.

use arrow_buffer::NullBuffer;

use super::RowBuffer;
use super::bind::Block;
use super::values::{BoundColumn, ByteValues, Values};
use crate::{Error, Result};

const TILE_BYTES: usize = 24 << 10;
/// Text up to this long is copied in one move.
const SHORT_TEXT: usize = 16;
/// How far past its value a fixed-size move may write.
const SLACK: usize = SHORT_TEXT;
/// Rows up to this long are copied in one move.
const SHORT_ROW: usize = 32;
const MAX_VARINT: usize = 10;
/// The union branches of a nullable column.
const PRESENT: u8 = 0;
const ABSENT: u8 = 2;

#[derive(Default)]
pub(super) struct RowWriter {
    tile: Vec<u8>,
    /// Where each row of the tile ends so far.
    ends: Vec<u32>,
}

struct WireColumn<'a> {
    values: Values,
    nullable: bool,
    nulls: Option<&'a NullBuffer>,
    /// The most bytes that one value takes, without its union branch.
    widest: usize,
}

impl RowWriter {
    /// Appends each row of the block to the lane given for it, unless there is no such lane.
    pub fn write(
        &mut self,
        block: &Block,
        row_lanes: &[u16],
        lanes: &mut [RowBuffer],
    ) -> Result<()> {
        let columns = block
            .columns
            .iter()
            .map(WireColumn::new)
            .collect::<Result<Vec<_>>>()?;
        let longest: usize = columns
            .iter()
            .map(|column| column.widest + usize::from(column.nullable))
            .sum();
        let stride = (longest + SLACK).max(SHORT_ROW);
        if i32::try_from(stride).is_err() {
            return Err(Error::batch("a row exceeds 2 GiB"));
        }
        let tile_rows = (TILE_BYTES / stride).clamp(1, block.rows.max(1));
        if self.tile.len() < tile_rows * stride {
            self.tile.resize(tile_rows * stride, 0);
        }
        for first in (0..block.rows).step_by(tile_rows) {
            let rows = tile_rows.min(block.rows - first);
            self.ends.clear();
            self.ends.extend((0..rows).map(|row| (row * stride) as u32));
            for column in &columns {
                column.write(first, &mut self.tile, &mut self.ends);
            }
            self.distribute(stride, longest, &row_lanes[first..first + rows], lanes);
        }
        Ok(())
    }

    fn distribute(
        &self,
        stride: usize,
        longest: usize,
        row_lanes: &[u16],
        lanes: &mut [RowBuffer],
    ) {
        let slots = self.tile.chunks_exact(stride).zip((0..).step_by(stride));
        for (((slot, start), &end), &lane) in slots.zip(&self.ends).zip(row_lanes) {
            let Some(lane) = lanes.get_mut(usize::from(lane)) else {
                continue;
            };
            let length = end as usize - start;
            if longest <= SHORT_ROW {
                lane.push(1 + SHORT_ROW, |out| {
                    out[0] = (length << 1) as u8;
                    out[1..].copy_from_slice(&slot[..SHORT_ROW]);
                    1 + length
                });
            } else {
                lane.push(MAX_VARINT + length, |out| put_bytes(&slot[..length], out));
            }
        }
    }
}

impl<'a> WireColumn<'a> {
    fn new(column: &'a BoundColumn) -> Result<Self> {
        let values = column.wire_values()?;
        let widest = match &values {
            Values::I32(values) => {
                varint_bytes(values.iter().fold(0, |bits, &v| bits | zigzag32(v)).into())
            }
            Values::I64(values) => varint_bytes(values.iter().fold(0, |bits, &v| bits | zigzag(v))),
            Values::F32(_) => 4,
            Values::F64(_) => 8,
            Values::Bytes(values) => varint_bytes((values.longest as u64) << 1) + values.longest,
            Values::I128(_) => {
                return Err(Error::batch(format!(
                    "{} has no form on the wire",
                    column.ty
                )));
            }
        };
        Ok(Self {
            values,
            nullable: column.nullable,
            nulls: column.nulls.as_ref(),
            widest,
        })
    }

    fn write(&self, first: usize, tile: &mut [u8], ends: &mut [u32]) {
        let rows = first..first + ends.len();
        let out = Cells {
            column: self,
            first,
            tile,
            ends,
        };
        match &self.values {
            Values::I32(values) => {
                out.varints(values[rows].iter().map(|&value| zigzag32(value).into()))
            }
            Values::I64(values) => out.varints(values[rows].iter().map(|&value| zigzag(value))),
            Values::F32(values) => out.each(values[rows].iter(), |value, out| {
                put_fixed(value.to_le_bytes(), 4, out)
            }),
            Values::F64(values) => out.each(values[rows].iter(), |value, out| {
                put_fixed(value.to_le_bytes(), 8, out)
            }),
            Values::Bytes(values) => out.texts(values),
            Values::I128(_) => {}
        }
    }
}

/// One column's cells in the rows of a tile.
struct Cells<'a> {
    column: &'a WireColumn<'a>,
    first: usize,
    tile: &'a mut [u8],
    ends: &'a mut [u32],
}

impl Cells<'_> {
    #[inline(always)]
    fn varints(self, values: impl Iterator<Item = u64>) {
        match self.column.widest {
            1 => self.each(values, |value, out| put_fixed([value as u8], 1, out)),
            2 => self.each(values, put_small_varint),
            ..=8 => self.each(values, put_medium_varint),
            _ => self.each(values, put_varint),
        }
    }

    fn texts(self, values: &ByteValues) {
        let offsets = &values.offsets[self.first..=self.first + self.ends.len()];
        let spans = offsets
            .iter()
            .zip(&offsets[1..])
            .map(|(&start, &end)| (start as u32 as usize, end as u32 as usize));
        let data = values.data.as_slice();
        let can_overread = offsets
            .last()
            .is_some_and(|&end| end as usize + SHORT_TEXT <= data.len());
        if values.longest <= SHORT_TEXT && can_overread {
            self.each(spans, |(start, end), out| {
                let (out, length) = (&mut out[..=SHORT_TEXT], end - start);
                out[0] = (length << 1) as u8;
                out[1..].copy_from_slice(&data[start..start + SHORT_TEXT]);
                1 + length
            });
        } else {
            self.each(spans, |(start, end), out| put_bytes(&data[start..end], out));
        }
    }

    #[inline(always)]
    fn each<T>(self, values: impl Iterator<Item = T>, put: impl Fn(T, &mut [u8]) -> usize) {
        let Self {
            column,
            first,
            tile,
            ends,
        } = self;
        match (column.nullable, column.nulls) {
            (false, _) => append(tile, ends, values, put),
            (true, None) => append(tile, ends, values, |value, out| {
                out[0] = PRESENT;
                1 + put(value, &mut out[1..])
            }),
            (true, Some(nulls)) => {
                let (bits, first_bit) = (nulls.validity(), nulls.offset() + first);
                append(tile, ends, values.zip(first_bit..), |(value, bit), out| {
                    let present = bits[bit / 8] >> (bit % 8) & 1;
                    out[0] = ABSENT * (1 - present);
                    1 + usize::from(present) * put(value, &mut out[1..])
                });
            }
        }
    }
}

/// Appends one value to each row. `put` writes it and returns its length.
///
/// As a function of its own it has the registers to itself, and knows that the slices do not overlap.
#[inline(never)]
fn append<T>(
    tile: &mut [u8],
    ends: &mut [u32],
    values: impl Iterator<Item = T>,
    put: impl Fn(T, &mut [u8]) -> usize,
) {
    for (end, value) in ends.iter_mut().zip(values) {
        *end += put(value, &mut tile[*end as usize..]) as u32;
    }
}

#[inline(always)]
fn zigzag(value: i64) -> u64 {
    ((value << 1) ^ (value >> 63)).cast_unsigned()
}

#[inline(always)]
fn zigzag32(value: i32) -> u32 {
    ((value << 1) ^ (value >> 31)).cast_unsigned()
}

#[inline(always)]
fn varint_bytes(value: u64) -> usize {
    // Bits divided by seven, rounded up.
    ((value | 1).ilog2() as usize * 9 + 73) / 64
}

#[inline(always)]
fn put_fixed<const N: usize>(bytes: [u8; N], length: usize, out: &mut [u8]) -> usize {
    out[..N].copy_from_slice(&bytes);
    length
}

/// For values below 2^14.
#[inline(always)]
fn put_small_varint(value: u64, out: &mut [u8]) -> usize {
    let more = u64::from(value > 0x7f);
    let word = (value & 0x7f) | more << 7 | (value & 0x3f80) << 1;
    put_fixed((word as u16).to_le_bytes(), 1 + more as usize, out)
}

/// Spreads the low 56 bits over eight bytes, seven to a byte.
#[inline(always)]
fn spread(value: u64) -> u64 {
    let word = (value & 0x0000_0000_0fff_ffff) | (value & 0x00ff_ffff_f000_0000) << 4;
    let word = (word & 0x0000_3fff_0000_3fff) | (word & 0x0fff_c000_0fff_c000) << 2;
    word + (word & 0x3f80_3f80_3f80_3f80)
}

/// For each length, the continuation bits of a varint's first eight bytes.
const CONTINUATION: [u64; 16] = {
    let mut masks = [0; 16];
    let mut length = 2;
    while length < masks.len() {
        masks[length] = masks[length - 1] << 8 | 0x80;
        length += 1;
    }
    masks
};

/// For values below 2^56.
#[inline(always)]
fn put_medium_varint(value: u64, out: &mut [u8]) -> usize {
    let length = varint_bytes(value);
    put_fixed(
        (spread(value) | CONTINUATION[length]).to_le_bytes(),
        length,
        out,
    )
}

#[inline(always)]
fn put_varint(value: u64, out: &mut [u8]) -> usize {
    let out = &mut out[..MAX_VARINT];
    // The top bit is both the ninth byte's continuation bit and the tenth byte's value.
    out[8] = (value >> 56) as u8;
    out[9] = 1;
    put_medium_varint(value, out)
}

#[inline(always)]
fn put_bytes(bytes: &[u8], out: &mut [u8]) -> usize {
    let prefix = put_medium_varint((bytes.len() as u64) << 1, out);
    out[prefix..prefix + bytes.len()].copy_from_slice(bytes);
    prefix + bytes.len()
}
