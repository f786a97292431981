//! Avro's variable-length integers, made without branches or tables so that a loop over them is vectorised.

/// Up to eight bytes in the order of the wire, zero beyond their length; and that length.
pub(super) type Word = (u64, u64);

pub(super) const WORD_BYTES: usize = 8;

#[inline(always)]
pub(super) fn zigzag(value: i64) -> u64 {
    ((value << 1) ^ (value >> 63)).cast_unsigned()
}

#[inline(always)]
pub(super) fn zigzag32(value: i32) -> u32 {
    ((value << 1) ^ (value >> 31)).cast_unsigned()
}

#[inline(always)]
pub(super) fn length(value: u64) -> u64 {
    // Bits divided by seven, rounded up.
    (u64::from((value | 1).ilog2()) * 9 + 73) / 64
}

/// For values below 2^14.
#[inline(always)]
pub(super) fn small(value: u64) -> Word {
    let more = u64::from(value > 0x7f);
    ((value & 0x7f) | more << 7 | (value & 0x3f80) << 1, 1 + more)
}

/// The first eight bytes.
#[inline(always)]
pub(super) fn head(value: u64) -> Word {
    let word = (value & 0x0000_0000_0fff_ffff) | (value & 0x00ff_ffff_f000_0000) << 4;
    let word = (word & 0x0000_3fff_0000_3fff) | (word & 0x0fff_c000_0fff_c000) << 2;
    let spread = word + (word & 0x3f80_3f80_3f80_3f80);
    let length = length(value);
    let continued = 0x8080_8080_8080_8080 & low_bytes(length - 1);
    (spread | continued, length.min(8))
}

/// The ninth and tenth bytes, which only values from 2^56 have.
#[inline(always)]
pub(super) fn tail(value: u64) -> Word {
    // The top bit is both the ninth byte's continuation bit and the tenth byte's value.
    let (ninth, tenth) = (value >> 56, value >> 63);
    (ninth | tenth << 8, u64::from(ninth > 0) + tenth)
}

/// A mask of the first `count` bytes of a word, or of all eight.
#[inline(always)]
pub(super) fn low_bytes(count: u64) -> u64 {
    if count < 8 {
        !(u64::MAX << (8 * count))
    } else {
        u64::MAX
    }
}
