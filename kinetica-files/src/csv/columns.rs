//! Copies fields from a block into Arrow string arrays.

use std::sync::Arc;

use arrow_array::{ArrayRef, StringArray};
use arrow_buffer::{BooleanBuffer, NullBuffer, OffsetBuffer};

use super::split::PADDING;
use crate::options::Options;
use crate::{Error, ErrorKind, Result};

/// Most fields are no longer than this, and copying a fixed size needs no call.
const SHORT: usize = 16;

/// A field's place in a block. The limits keep blocks under 2 GiB.
#[derive(Clone, Copy)]
pub(super) struct Span {
    start: u32,
    /// Shifted left by one; the low bit says that the field is text even if empty or a null word.
    length: u32,
}

impl Span {
    pub fn new(start: usize, end: usize, never_null: bool) -> Self {
        Self {
            start: start as u32,
            length: ((end - start) as u32) << 1 | u32::from(never_null),
        }
    }

    pub fn len(self) -> usize {
        (self.length >> 1) as usize
    }

    pub fn of(self, text: &[u8]) -> &[u8] {
        &text[self.start as usize..][..self.len()]
    }

    fn may_be_null(self) -> bool {
        self.length & 1 == 0
    }
}

/// Appends the fields of the record `text[start..end]`, which holds no quote.
pub(super) fn split_plain(
    text: &[u8],
    start: usize,
    end: usize,
    separator: u8,
    spans: &mut Vec<Span>,
) {
    let mut field = start;
    let (pieces, _) = text[start..].as_chunks::<PADDING>();
    for (piece, base) in pieces.iter().zip((start..end).step_by(PADDING)) {
        let mut marks = positions_of(separator, piece);
        if end - base < PADDING {
            marks &= (1 << (end - base)) - 1;
        }
        spans.extend((0..marks.count_ones()).map(|_| {
            let at = base + marks.trailing_zeros() as usize;
            marks &= marks - 1;
            Span::new(std::mem::replace(&mut field, at + 1), at, false)
        }));
    }
    spans.push(Span::new(field, end, false));
}

/// One bit for each byte of `piece` that is `byte`, found eight bytes at a time. Fields are too
/// short for a search of each to pay.
fn positions_of(byte: u8, piece: &[u8; PADDING]) -> u64 {
    const LOW_BITS: u64 = 0x7f7f_7f7f_7f7f_7f7f;
    /// Gathers the lowest bit of each byte in the top byte.
    const GATHER: u64 = 0x0102_0408_1020_4080;
    let pattern = u64::from_ne_bytes([byte; 8]);
    let (words, _) = piece.as_chunks::<8>();
    words.iter().rev().fold(0, |marks, word| {
        let difference = u64::from_le_bytes(*word) ^ pattern;
        let zero_bytes = !(((difference & LOW_BITS) + LOW_BITS) | difference | LOW_BITS);
        marks << 8 | (zero_bytes >> 7).wrapping_mul(GATHER) >> 56
    })
}

struct Column {
    values: Vec<u8>,
    offsets: Vec<i32>,
    validity: Vec<u8>,
}

/// The columns of one block.
pub(super) struct Columns<'a> {
    columns: Vec<Column>,
    rows: usize,
    most_rows: usize,
    options: &'a Options,
    /// For each first byte, a bit for the length of each null word that starts with it.
    null_lengths: [u64; 256],
}

impl<'a> Columns<'a> {
    pub fn new(width: usize, records: usize, bytes: usize, options: &'a Options) -> Self {
        let mut null_lengths = [1; 256];
        for word in &options.null_words {
            if let Some(first) = word.bytes().next() {
                null_lengths[usize::from(first)] |= 1 << (word.len() % 64);
            }
        }
        // A row takes at least a byte for each column.
        let most_rows = records.min(bytes / width.max(1) + 1);
        let column = |_| {
            let mut offsets = Vec::with_capacity(most_rows + 1);
            offsets.push(0);
            Column {
                values: Vec::new(),
                offsets,
                validity: vec![0xff; most_rows.div_ceil(8)],
            }
        };
        Self {
            columns: (0..width).map(column).collect(),
            rows: 0,
            most_rows,
            options,
            null_lengths,
        }
    }

    /// Appends whole rows, a column at a time.
    pub fn append(&mut self, text: &[u8], spans: &[Span]) {
        let width = self.columns.len();
        let rows = spans.len() / width;
        for (index, column) in self.columns.iter_mut().enumerate() {
            let spans = spans.chunks_exact(width).map(|row| row[index]);
            if self.rows == 0 && rows > 0 {
                let bytes: usize = spans.clone().map(Span::len).sum();
                let expected = (bytes * self.most_rows / rows).min(text.len());
                column.values.reserve(expected + expected / 8 + SHORT);
            }
            // Locals, unlike fields behind a reference, stay in registers across the byte stores.
            let mut values = std::mem::take(&mut column.values);
            let validity = column.validity.as_mut_slice();
            column
                .offsets
                .extend(spans.zip(self.rows..self.rows + rows).map(|(span, row)| {
                    let (start, length) = (span.start as usize, span.len());
                    let short = &text[start..start + SHORT];
                    let suspect =
                        self.null_lengths[usize::from(short[0])] >> (length % 64) & 1 == 1;
                    if suspect
                        && span.may_be_null()
                        && (length == 0 || self.options.is_null_word(span.of(text)))
                    {
                        validity[row / 8] &= !(1 << (row % 8));
                    } else if length <= SHORT {
                        let end = values.len() + length;
                        values.extend_from_slice(short);
                        values.truncate(end);
                    } else {
                        values.extend_from_slice(span.of(text));
                    }
                    values.len() as i32
                }));
            column.values = values;
        }
        self.rows += rows;
    }

    pub fn finish(self) -> Result<Vec<ArrayRef>> {
        let finish = |column: Column| {
            let nulls = NullBuffer::new(BooleanBuffer::new(column.validity.into(), 0, self.rows));
            let nulls = (nulls.null_count() > 0).then_some(nulls);
            let array = StringArray::try_new(
                OffsetBuffer::new(column.offsets.into()),
                column.values.into(),
                nulls,
            )
            .map_err(|cause| Error::caused(ErrorKind::Corrupt, "a field is not text", cause))?;
            Ok(Arc::new(array) as ArrayRef)
        };
        self.columns.into_iter().map(finish).collect()
    }
}
