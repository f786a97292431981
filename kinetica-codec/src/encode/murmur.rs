//! The first word of MurmurHash3 x64_128 with seed 10, Kinetica's shard hash.
//!
//! Library versions read through `io::Read`, which costs more than encoding the row.

use super::tile::padded_from;

pub(super) const BLOCK_BYTES: usize = 16;
const SEED: u64 = 10;
const C1: u64 = 0x87c3_7b91_1142_53d5;
const C2: u64 = 0x4cf5_ad43_2745_937f;

pub(super) fn hash(bytes: &[u8]) -> i64 {
    let (blocks, rest) = bytes.as_chunks();
    hash_padded(blocks, &padded_from(rest, 0), bytes.len())
}

/// Hashes up to eight bytes, with a quarter fewer multiplications.
#[inline(always)]
pub(super) fn hash_word(word: u64, length: usize) -> i64 {
    hash_padded(&[], &u128::from(word).to_le_bytes(), length)
}

/// Hashes `length` bytes, given as whole blocks and a tail padded with zeros, which mix to nothing.
#[inline(always)]
pub(super) fn hash_padded(
    blocks: &[[u8; BLOCK_BYTES]],
    tail: &[u8; BLOCK_BYTES],
    length: usize,
) -> i64 {
    let (mut h1, mut h2) = (SEED, SEED);
    for block in blocks {
        let (k1, k2) = mixed(block);
        h1 = (h1 ^ k1)
            .rotate_left(27)
            .wrapping_add(h2)
            .wrapping_mul(5)
            .wrapping_add(0x52dc_e729);
        h2 = (h2 ^ k2)
            .rotate_left(31)
            .wrapping_add(h1)
            .wrapping_mul(5)
            .wrapping_add(0x3849_5ab5);
    }
    let (k1, k2) = mixed(tail);
    h2 ^= k2 ^ length as u64;
    h1 = (h1 ^ k1 ^ length as u64).wrapping_add(h2);
    avalanche(h1)
        .wrapping_add(avalanche(h2.wrapping_add(h1)))
        .cast_signed()
}

#[inline(always)]
fn mixed(block: &[u8; BLOCK_BYTES]) -> (u64, u64) {
    let (words, _) = block.as_chunks();
    let (k1, k2) = (u64::from_le_bytes(words[0]), u64::from_le_bytes(words[1]));
    (
        k1.wrapping_mul(C1).rotate_left(31).wrapping_mul(C2),
        k2.wrapping_mul(C2).rotate_left(33).wrapping_mul(C1),
    )
}

#[inline(always)]
fn avalanche(word: u64) -> u64 {
    let word = (word ^ (word >> 33)).wrapping_mul(0xff51_afd7_ed55_8ccd);
    let word = (word ^ (word >> 33)).wrapping_mul(0xc4ce_b9fe_1a85_ec53);
    word ^ (word >> 33)
}
