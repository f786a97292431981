//! The two loops that the compiler cannot vectorise by itself. Each takes eight rows at a time.

use std::arch::x86_64::{
    __m256i, _mm_or_si128, _mm_shuffle_epi8, _mm256_add_epi8, _mm256_castsi256_si128,
    _mm256_extracti128_si256, _mm256_set_m128i, _mm256_set1_epi32, _mm256_shuffle_epi8,
    _mm256_shuffle_epi32, _mm256_sub_epi8, _mm256_unpackhi_epi32, _mm256_unpackhi_epi64,
    _mm256_unpacklo_epi32, _mm256_unpacklo_epi64,
};

use bytemuck::{cast, cast_mut, pod_read_unaligned};

use super::Cells;
use super::recipes::{Choices, Recipes};
use crate::encode::tile::{PIECE_BYTES, PerRow, padded_from};

/// All of a tile's narrow texts start within a `u8` of its first, and so within this much a load needs no check.
const TEXT_BYTES: usize = u8::MAX as usize + PIECE_BYTES;

/// Makes a `cell` of each of some narrow texts that lie end to end. What follows a text in its cell is arbitrary.
#[target_feature(enable = "avx2")]
#[inline]
pub(super) fn gather(text: &[u8], starts: &PerRow<i32>, cells: &mut Cells, cell: usize) {
    const LOW_BYTES: [u8; 16] = [0, 0, 0, 0, 4, 4, 4, 4, 8, 8, 8, 8, 12, 12, 12, 12];
    let within_cell = _mm256_set1_epi32(i32::from_le_bytes([0, 1, 2, 3]));
    let first = starts[0];
    let text: &[u8; TEXT_BYTES] = match text[first as usize..].first_chunk() {
        Some(text) => text,
        None => &padded_from(text, first as usize),
    };
    for (starts, cells) in starts.as_chunks::<8>().0.iter().zip(cells) {
        // Four texts lie within one load, so the low bytes of their starts tell where.
        let load = |row: usize| {
            let start = usize::from(starts[row].wrapping_sub(first) as u8);
            pod_read_unaligned(&text[start..][..PIECE_BYTES])
        };
        let texts = _mm256_set_m128i(load(4), load(0));
        let starts = _mm256_shuffle_epi8(cast(*starts), cast([LOW_BYTES; 2]));
        let places = _mm256_sub_epi8(starts, _mm256_shuffle_epi32::<0>(starts));
        cells[cell] = cast(_mm256_shuffle_epi8(
            texts,
            _mm256_add_epi8(places, within_cell),
        ));
    }
}

/// Puts each row's cells side by side, and replaces them with the piece that the row's recipe makes.
#[target_feature(enable = "avx2")]
#[inline(never)]
pub(super) fn join(cells: &mut Cells, choices: &Choices, recipes: &Recipes) {
    for (eight, cells) in cells.iter_mut().enumerate() {
        let [a, b, c, d]: [__m256i; 4] = cast(*cells);
        let (ab_low, ab_high) = (_mm256_unpacklo_epi32(a, b), _mm256_unpackhi_epi32(a, b));
        let (cd_low, cd_high) = (_mm256_unpacklo_epi32(c, d), _mm256_unpackhi_epi32(c, d));
        // Each holds a row in its low half, and the fourth row after that in its high half.
        let pairs = [
            _mm256_unpacklo_epi64(ab_low, cd_low),
            _mm256_unpackhi_epi64(ab_low, cd_low),
            _mm256_unpacklo_epi64(ab_high, cd_high),
            _mm256_unpackhi_epi64(ab_high, cd_high),
        ];
        let pieces: &mut [[u32; 4]; 8] = cast_mut(cells);
        let mut finish = |row: usize, cells| {
            let [places, constants] = choices.recipe(8 * eight + row, recipes);
            pieces[row] = cast(_mm_or_si128(
                _mm_shuffle_epi8(cells, cast(places)),
                cast(constants),
            ));
        };
        for (row, pair) in pairs.into_iter().enumerate() {
            finish(row, _mm256_castsi256_si128(pair));
            finish(row + 4, _mm256_extracti128_si256::<1>(pair));
        }
    }
}
