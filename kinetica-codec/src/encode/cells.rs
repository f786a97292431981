//! Makes a tile's cells in vector registers, each with its union branch, and mends those of nulls afterwards.

use super::tile::{Spans, TILE_ROWS, Tile, per_row};
use super::varint;

/// The union branch of a null. That of a value is 0.
pub(super) const ABSENT: u8 = 2;

/// What one part's cells have in common in one tile.
#[derive(Clone, Copy)]
pub(super) struct Cells {
    /// A bit for each row.
    pub nulls: u64,
    /// 1 if each begins with its union branch, or else 0.
    pub branch_bytes: u32,
}

impl Cells {
    pub fn is_plain(self) -> bool {
        self.nulls == 0 && self.branch_bytes == 0
    }

    /// `cell` gives a row's bytes as a word, and how many they are.
    #[inline(always)]
    pub fn append(self, tile: &mut Tile, cell: impl Fn(usize) -> (u64, u32)) {
        let (mut words, mut lengths) = ([0; TILE_ROWS], [0; TILE_ROWS]);
        for row in 0..TILE_ROWS {
            let (word, length) = cell(row);
            (words[row], lengths[row]) =
                (word << (8 * self.branch_bytes), length + self.branch_bytes);
        }
        self.for_each_null(|row| (words[row], lengths[row]) = (ABSENT.into(), self.branch_bytes));
        tile.append(|row| lengths[row], |row| words[row]);
    }

    /// As `append`, with twice as many cells in a vector register.
    #[inline(always)]
    pub fn append_halves(self, tile: &mut Tile, cell: impl Fn(usize) -> (u32, u32)) {
        let mut words = per_row(|row| cell(row).0 << (8 * self.branch_bytes));
        let mut lengths = per_row(|row| cell(row).1 + self.branch_bytes);
        self.for_each_null(|row| (words[row], lengths[row]) = (ABSENT.into(), self.branch_bytes));
        tile.append(|row| lengths[row], |row| words[row].into());
    }

    #[inline(always)]
    pub fn append_varints(self, tile: &mut Tile, widest: usize, value: impl Fn(usize) -> u32) {
        match widest {
            1 => self.append_halves(tile, |row| (value(row), 1)),
            ..=varint::SMALL_BYTES => self.append_halves(tile, |row| varint::small(value(row))),
            _ => self.append(tile, |row| varint::head(value(row).into())),
        }
    }

    #[inline(always)]
    pub fn append_word_texts<const BRANCH: u32>(self, tile: &mut Tile, spans: &Spans) {
        let mut heads = per_row(|row| u64::from(spans.lengths[row] << (8 * BRANCH + 1)));
        let mut lengths = per_row(|row| spans.lengths[row] + BRANCH + 1);
        self.for_each_null(|row| (heads[row], lengths[row]) = (ABSENT.into(), BRANCH));
        tile.append_text(
            (spans.text, &spans.starts),
            |row| lengths[row],
            |row, [text, _]| [heads[row] | text << (8 * BRANCH + 8), 0],
        );
    }

    #[inline(always)]
    pub fn for_each_null(self, mut visit: impl FnMut(usize)) {
        let mut left = self.nulls;
        while left != 0 {
            visit(left.trailing_zeros() as usize);
            left &= left - 1;
        }
    }
}
