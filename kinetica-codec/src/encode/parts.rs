//! A column's cells, cut into parts that can each be made for many rows at once.

use std::ops::Range;

use arrow_buffer::{Buffer, ScalarBuffer};

use super::values::{BoundColumn, ByteValues, Values};
use super::varint::{self, WORD_BYTES, Word, zigzag, zigzag32};
use crate::{Error, Result};

/// As many rows as one word of a null bitmap covers.
pub(super) const TILE_ROWS: usize = 64;
/// The union branch of a null. That of a value is 0.
const ABSENT: u64 = 2;

/// Some consecutive bytes of each row.
pub(super) struct Part {
    form: Form,
    /// For each tile, a bit for each row that is not null. It is empty if none is null.
    present: Vec<u64>,
    /// The most bytes that it takes in a row.
    pub widest: usize,
}

enum Form {
    Branch,
    Int(ScalarBuffer<i32>),
    LongHead(ScalarBuffer<i64>),
    LongTail(ScalarBuffer<i64>),
    Float(ScalarBuffer<f32>),
    Double(ScalarBuffer<f64>),
    TextLength(ByteValues),
    Text(ByteValues),
}

/// One run of bytes for each row of a tile.
#[repr(align(64))]
pub(super) struct Piece {
    /// The bytes themselves, or else where they start in `text`.
    pub words: [u64; TILE_ROWS],
    pub lengths: [u64; TILE_ROWS],
    pub text: Option<Buffer>,
}

impl Part {
    #[inline(always)]
    pub fn of_column(column: &BoundColumn, parts: &mut Vec<Self>) -> Result<()> {
        let present: Vec<u64> = match &column.nulls {
            Some(nulls) => nulls.inner().bit_chunks().iter_padded().collect(),
            None => Vec::new(),
        };
        let mut add = |form, widest: u64| {
            parts.push(Self {
                form,
                present: present.clone(),
                widest: widest as usize,
            });
        };
        if column.nullable {
            add(Form::Branch, 1);
        }
        match column.wire_values()? {
            Values::I32(values) => {
                let bits = values.iter().fold(0, |bits, &v| bits | zigzag32(v));
                add(Form::Int(values), varint::length(bits.into()));
            }
            Values::I64(values) => {
                let widest = varint::length(values.iter().fold(0, |bits, &v| bits | zigzag(v)));
                add(Form::LongHead(values.clone()), widest.min(8));
                if widest > 8 {
                    add(Form::LongTail(values), widest - 8);
                }
            }
            Values::F32(values) => add(Form::Float(values), 4),
            Values::F64(values) => add(Form::Double(values), 8),
            Values::Bytes(values) => {
                let longest = values.longest as u64;
                let length_bytes = varint::length(longest << 1);
                add(Form::TextLength(values.clone()), length_bytes);
                if longest > 0 {
                    values.warm();
                    add(Form::Text(values), longest);
                }
            }
            Values::I128(_) => {
                let ty = column.ty;
                return Err(Error::batch(format!("{ty} has no form on the wire")));
            }
        }
        Ok(())
    }

    /// The bytes to copy from, if it is too long for a word.
    pub fn long_text(&self) -> Option<Buffer> {
        match &self.form {
            Form::Text(values) if self.widest > WORD_BYTES => Some(values.data.clone()),
            _ => None,
        }
    }

    /// Appends it to a piece that has room for it. `rows` are one tile.
    #[inline(always)]
    pub fn append_to(&self, piece: &mut Piece, rows: Range<usize>) {
        let present = self.present.get(rows.start / TILE_ROWS).copied();
        let present = present.unwrap_or(u64::MAX);
        let widest = self.widest;
        match &self.form {
            Form::Branch if present == u64::MAX => piece.append(u64::MAX, [(0, 1); TILE_ROWS]),
            Form::Branch => {
                let branches = (0..TILE_ROWS).map(|row| (ABSENT * (!present >> row & 1), 1));
                piece.append(u64::MAX, branches);
            }
            Form::Int(values) => {
                let values = values[rows].iter().map(|&value| zigzag32(value).into());
                piece.append_varints(present, values, widest);
            }
            Form::LongHead(values) => {
                let values = values[rows].iter().map(|&value| zigzag(value));
                piece.append_varints(present, values, widest);
            }
            Form::LongTail(values) => {
                let values = values[rows].iter();
                piece.append(present, values.map(|&value| varint::tail(zigzag(value))));
            }
            Form::Float(values) => {
                let values = values[rows].iter();
                piece.append(present, values.map(|value| (value.to_bits().into(), 4)));
            }
            Form::Double(values) => {
                let values = values[rows].iter();
                piece.append(present, values.map(|value| (value.to_bits(), 8)));
            }
            Form::TextLength(values) => {
                let lengths = values.spans(rows).map(|(_, length)| length << 1);
                piece.append_varints(present, lengths, widest);
            }
            Form::Text(values) if widest > WORD_BYTES => piece.append(present, values.spans(rows)),
            Form::Text(values) => {
                let mut words = [0; TILE_ROWS];
                for (word, &start) in words.iter_mut().zip(&values.offsets[rows.clone()]) {
                    *word = values.word_at(start);
                }
                let texts = words.iter().zip(values.spans(rows));
                let texts =
                    texts.map(|(word, (_, bytes))| (word & varint::low_bytes(bytes), bytes));
                piece.append(present, texts);
            }
        }
    }
}

impl Piece {
    pub fn new(text: Option<Buffer>) -> Self {
        Self {
            words: [0; TILE_ROWS],
            lengths: [0; TILE_ROWS],
            text,
        }
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        (self.words, self.lengths) = ([0; TILE_ROWS], [0; TILE_ROWS]);
    }

    #[inline(always)]
    fn append_varints(&mut self, present: u64, values: impl Iterator<Item = u64>, widest: usize) {
        match widest {
            1 => self.append(present, values.map(|value| (value, 1))),
            2 => self.append(present, values.map(varint::small)),
            _ => self.append(present, values.map(varint::head)),
        }
    }

    /// Appends to each row whose bit is set in `present`.
    #[inline(always)]
    fn append(&mut self, present: u64, more: impl IntoIterator<Item = Word>) {
        let cells = self.words.iter_mut().zip(&mut self.lengths).zip(more);
        if present == u64::MAX {
            for ((word, length), (bytes, count)) in cells {
                *word |= bytes << (8 * *length % 64);
                *length += count;
            }
        } else {
            for (row, ((word, length), (bytes, count))) in cells.enumerate() {
                let kept = (present >> row & 1).wrapping_neg();
                *word |= (bytes & kept) << (8 * *length % 64);
                *length += count & kept;
            }
        }
    }
}
