//! A column's cells, cut into parts that can each be made for a tile of rows at once.

use arrow_buffer::ScalarBuffer;

use super::cells::Cells;
use super::tile::{MOVE_BYTES, PerRow, TILE_ROWS, Tile};
use super::values::{BoundColumn, ByteValues, Values};
use super::varint::{self, WORD_BYTES, zigzag, zigzag32};
use super::window::{self, Spans};
use crate::{Error, Result};

/// Some consecutive bytes of each row.
pub(super) struct Part {
    form: Form,
    /// 1 if it begins with the cell's union branch, or else 0.
    branch_bytes: u32,
    /// For each tile, a bit for each null. It is empty if there is none.
    nulls: Vec<u64>,
    /// The most bytes that it takes in a row, without the branch.
    widest: usize,
}

enum Form {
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
    /// Text that fits one move.
    ShortText(ByteValues),
    LongText(ByteValues),
}

/// Text that does not pass through the tile, but is copied straight to the lanes.
pub(super) struct Insert<'a> {
    /// Where in the tile's slots it belongs.
    pub places: PerRow<u32>,
    pub spans: Spans<'a>,
}

impl Part {
    #[inline(always)]
    pub fn of_column(column: &BoundColumn, parts: &mut Vec<Self>) -> Result<()> {
        let mut needs_branch = column.nullable;
        let mut add = |form, widest: usize| {
            if needs_branch && widest == WORD_BYTES {
                parts.push(Self::new(column, Form::Branch, true, 0));
                needs_branch = false;
            }
            parts.push(Self::new(column, form, needs_branch, widest));
            needs_branch = false;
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
                        ..=MOVE_BYTES => add(Form::ShortText(values), longest),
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

    fn new(column: &BoundColumn, form: Form, has_branch: bool, widest: usize) -> Self {
        let nulls = column.nulls.as_ref().map(|nulls| !nulls.inner());
        Self {
            form,
            branch_bytes: has_branch.into(),
            nulls: nulls.map_or(Vec::new(), |nulls| {
                nulls.bit_chunks().iter_padded().collect()
            }),
            widest,
        }
    }

    /// The most bytes that it takes in a row.
    pub fn row_bytes(&self) -> usize {
        self.branch_bytes as usize + self.widest
    }

    /// The most bytes that it takes in a tile's slot.
    pub fn slot_bytes(&self) -> usize {
        match self.form {
            Form::LongText(_) => 0,
            _ => self.row_bytes(),
        }
    }

    /// Appends it to the tile that begins with row `first`.
    #[inline(always)]
    pub fn append_to<'a>(&'a self, tile: &mut Tile, first: usize, inserts: &mut Vec<Insert<'a>>) {
        let cells = Cells {
            nulls: self.nulls.get(first / TILE_ROWS).copied().unwrap_or(0),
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
                    ..=3 => cells.append_varints(tile, widest, |row| zigzag(values[row]) as u32),
                    _ => cells.append(tile, |row| varint::head(zigzag(values[row]))),
                }
            }
            Form::LongTail(values) => {
                let values: &PerRow<_> = &window::values(values, first);
                cells.append(tile, |row| varint::tail(zigzag(values[row])));
            }
            Form::Float(values) => {
                let values: &PerRow<_> = &window::values(values, first);
                match cells.is_plain() {
                    true => tile.append(|_| 4, |row| values[row].to_le_bytes()),
                    false => cells.append(tile, |row| (values[row].to_bits().into(), 4)),
                }
            }
            Form::Double(values) => {
                let values: &PerRow<_> = &window::values(values, first);
                match cells.is_plain() {
                    true => tile.append(|_| 8, |row| values[row].to_le_bytes()),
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
                let (text, length) = ((spans.text, &spans.starts), |row| spans.lengths[row]);
                match widest {
                    ..=16 => tile.append_text::<16>(text, length, |_, bytes| bytes),
                    _ => tile.append_text::<MOVE_BYTES>(text, length, |_, bytes| bytes),
                }
            }
            Form::LongText(texts) => {
                let mut spans = window::spans(texts, first);
                cells.for_each_null(|row| spans.lengths[row] = 0);
                inserts.push(Insert {
                    places: tile.ends,
                    spans,
                });
            }
        }
    }
}
