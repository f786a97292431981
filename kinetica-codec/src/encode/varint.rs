//! Avro's variable-length integers, made without branches or tables so that a loop over them is vectorised.

/// Up to eight bytes in the order of the wire, and how many they are.
pub(super) type Word = (u64, u32);

pub(super) const WORD_BYTES: usize = 8;
/// The most bytes that [`small`] makes.
pub(super) const SMALL_BYTES: usize = 3;
const TOP_BITS: u64 = 0x8080_8080_8080_8080;

#[inline(always)]
pub(super) fn zigzag(value: i64) -> u64 {
    ((value << 1) ^ (value >> 63)).cast_unsigned()
}

#[inline(always)]
pub(super) fn zigzag32(value: i32) -> u32 {
    ((value << 1) ^ (value >> 31)).cast_unsigned()
}

pub(super) fn length(value: u64) -> usize {
    (value | 1).ilog2() as usize / 7 + 1
}

/// For values below 2^21.
#[inline(always)]
pub(super) fn small(value: u32) -> (u32, u32) {
    let spread = (value & 0x7f) | (value & 0x3f80) << 1 | (value & 0x1f_c000) << 2;
    let [second, third] = [0x7f, 0x3fff].map(|most| u32::from(value.cast_signed() > most));
    (spread | second << 7 | third << 15, 1 + second + third)
}

/// For a value that is known to take `length` bytes, eight at most.
#[inline(always)]
pub(super) fn of_length(value: u64, length: usize) -> Word {
    (
        spread(value) | TOP_BITS & low_bytes(length as u64 - 1),
        length as u32,
    )
}

/// Seven bits to a byte.
#[inline(always)]
fn spread(value: u64) -> u64 {
    let word = (value & 0x0000_0000_0fff_ffff) | (value & 0x00ff_ffff_f000_0000) << 4;
    let word = (word & 0x0000_3fff_0000_3fff) | (word & 0x0fff_c000_0fff_c000) << 2;
    word + (word & 0x3f80_3f80_3f80_3f80)
}

/// The first eight bytes.
#[inline(always)]
pub(super) fn head(value: u64) -> Word {
    let spread = spread(value);
    // A byte is continued if any later one is not zero. AVX2 could not count the leading zeros.
    let later = spread >> 8 | (value & 0xff << 56);
    let later = later | later >> 8;
    let later = later | later >> 16;
    let later = later | later >> 32;
    let continued = (((later & !TOP_BITS) + !TOP_BITS) | later) & TOP_BITS;
    (spread | continued, 1 + (continued << 8).count_ones())
}

/// The ninth and tenth bytes, which only values from 2^56 have.
#[inline(always)]
pub(super) fn tail(value: u64) -> Word {
    // The top bit is both the ninth byte's continuation bit and the tenth byte's value.
    let (ninth, tenth) = (value >> 56, value >> 63);
    (ninth | tenth << 8, u32::from(ninth > 0) + tenth as u32)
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
