//! A column's cells, cut into parts that can each be made for a tile of rows at once.

use std::mem::take;
use std::rc::Rc;

use arrow_buffer::ScalarBuffer;

use super::cells::Cells;
use super::tile::{PIECE_BYTES, PerRow, TILE_ROWS, Tile};
use super::values::{BoundColumn, ByteValues, Values};
use super::varint::{self, WORD_BYTES, zigzag, zigzag32};
use super::window;
use crate::{Error, Result};

/// Longer text is copied whole, not as pieces.
const SHORT_TEXT: usize = 2 * PIECE_BYTES;

/// Some consecutive bytes of each row.
pub(super) struct Part {
    pub form: Form,
    /// 1 if it begins with the cell's union branch, or else 0.
    pub branch_bytes: u32,
    /// For each tile, a bit for each null.
    nulls: Option<Rc<[u64]>>,
    /// The most bytes that it takes in a row, without the branch.
    pub widest: usize,
}

pub(super) enum Form {
    /// The branch alone, before a value that leaves no room for it in its word.
    Branch,
    Int(ScalarBuffer<i32>),
    /// Longs that all take as many bytes, as times and serial numbers mostly do.
    EvenLong(ScalarBuffer<i64>),
    LongHead(ScalarBuffer<i64>),
    LongTail(ScalarBuffer<i64>),
    Float(ScalarBuffer<f32>),
    Double(ScalarBuffer<f64>),
    /// Text that fits one word together with its length.
    WordText(ByteValues),
    TextLength(ByteValues),
    ShortText(ByteValues),
    LongText(ByteValues),
}

impl Part {
    #[inline(always)]
    pub fn of_column(column: &BoundColumn, parts: &mut Vec<Self>) -> Result<()> {
        let nulls = column.nulls.as_ref().map(|nulls| {
            let valid = nulls.inner().bit_chunks();
            valid.iter_padded().map(|valid| !valid).collect()
        });
        let mut branch_bytes = u32::from(column.nullable);
        let mut push = |form, branch_bytes, widest| {
            let nulls = nulls.clone();
            parts.push(Self {
                form,
                branch_bytes,
                nulls,
                widest,
            });
        };
        let mut add = |form, widest: usize| {
            if branch_bytes == 1 && widest == WORD_BYTES {
                push(Form::Branch, take(&mut branch_bytes), 0);
            }
            push(form, take(&mut branch_bytes), widest);
        };
        match column.wire_values()? {
            Values::I32(values) => {
                let bits = values.iter().fold(0, |bits, &v| bits | zigzag32(v));
                add(Form::Int(values), varint::length(bits.into()));
            }
            Values::I64(values) => {
                let (any, all) = (values.iter().map(|&v| zigzag(v)))
                    .fold((0, u64::MAX), |(any, all), bits| (any | bits, all & bits));
                match varint::length(any) {
                    widest @ ..=WORD_BYTES if varint::length(all) == widest => {
                        add(Form::EvenLong(values), widest)
                    }
                    widest @ ..=WORD_BYTES => add(Form::LongHead(values), widest),
                    widest => {
                        add(Form::LongHead(values.clone()), WORD_BYTES);
                        add(Form::LongTail(values), widest - WORD_BYTES);
                    }
                }
            }
            Values::F32(values) => add(Form::Float(values), 4),
            Values::F64(values) => add(Form::Double(values), 8),
            Values::Bytes(values) => match values.longest {
                longest @ ..=6 => add(Form::WordText(values), 1 + longest),
                longest => {
                    let length_bytes = varint::length((longest as u64) << 1);
                    add(Form::TextLength(values.clone()), length_bytes);
                    match longest {
                        ..=SHORT_TEXT => add(Form::ShortText(values), longest),
                        _ => add(Form::LongText(values), longest),
                    }
                }
            },
            Values::I128(_) => {
                let ty = column.ty;
                return Err(Error::batch(format!("{ty} has no form on the wire")));
            }
        }
        Ok(())
    }

    /// The most bytes that it takes in a row.
    pub fn row_bytes(&self) -> usize {
        self.branch_bytes as usize + self.widest
    }

    /// A bit for each null in the tile that begins with row `first`.
    #[inline(always)]
    pub fn nulls_from(&self, first: usize) -> u64 {
        self.nulls
            .as_ref()
            .map_or(0, |nulls| nulls[first / TILE_ROWS])
    }

    /// Appends it to the tile that begins with row `first`.
    #[inline(always)]
    pub fn append_to<'a>(&'a self, tile: &mut Tile<'a>, first: usize) {
        let cells = Cells {
            nulls: self.nulls_from(first),
            branch_bytes: self.branch_bytes,
        };
        let widest = self.widest;
        match &self.form {
            Form::Branch => cells.append_halves(tile, |_| (0, 0)),
            Form::Int(values) => {
                let values: &PerRow<_> = &window::values(values, first);
                cells.append_varints(tile, widest, |row| zigzag32(values[row]));
            }
            Form::EvenLong(values) => {
                let values: &PerRow<_> = &window::values(values, first);
                cells.append(tile, |row| varint::of_length(zigzag(values[row]), widest));
            }
            Form::LongHead(values) => {
                let values: &PerRow<_> = &window::values(values, first);
                match widest {
                    ..=varint::SMALL_BYTES => {
                        cells.append_varints(tile, widest, |row| zigzag(values[row]) as u32)
                    }
                    _ => cells.append(tile, |row| varint::head(zigzag(values[row]))),
                }
            }
            Form::LongTail(values) => {
                let values: &PerRow<_> = &window::values(values, first);
                cells.append(tile, |row| varint::tail(zigzag(values[row])));
            }
            Form::Float(values) => {
                let values: &PerRow<_> = &window::fetched_values(values, first);
                match cells.is_plain() {
                    true => tile.append(|_| 4, |row| values[row].to_bits().into()),
                    false => cells.append(tile, |row| (values[row].to_bits().into(), 4)),
                }
            }
            Form::Double(values) => {
                let values: &PerRow<_> = &window::fetched_values(values, first);
                match cells.is_plain() {
                    true => tile.append(|_| 8, |row| values[row].to_bits()),
                    false => cells.append(tile, |row| (values[row].to_bits(), 8)),
                }
            }
            Form::WordText(texts) => {
                let spans = window::spans(texts, first);
                match self.branch_bytes {
                    0 => cells.append_word_texts::<0>(tile, &spans),
                    _ => cells.append_word_texts::<1>(tile, &spans),
                }
            }
            Form::TextLength(texts) => {
                let spans = window::spans(texts, first);
                cells.append_varints(tile, widest, |row| spans.lengths[row] << 1);
            }
            Form::ShortText(texts) => {
                let mut spans = window::spans(texts, first);
                cells.for_each_null(|row| spans.lengths[row] = 0);
                for skipped in (0..widest).step_by(PIECE_BYTES) {
                    let text = spans.text.get(skipped..).unwrap_or_default();
                    let left = |row: usize| spans.lengths[row].saturating_sub(skipped as u32);
                    let length = |row| left(row).min(PIECE_BYTES as u32);
                    tile.append_text((text, &spans.starts), length, |_, piece| piece);
                }
            }
            Form::LongText(texts) => {
                let mut spans = window::spans(texts, first);
                cells.for_each_null(|row| spans.lengths[row] = 0);
                tile.append_long(spans);
            }
        }
    }
}
