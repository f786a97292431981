//! A tile's worth of a column, read while a later one is fetched from memory.

use std::ops::Deref;

use super::tile::{PerRow, Spans, TILE_ROWS, per_row};
use super::values::ByteValues;

const TILES_AHEAD: usize = 3;
/// Longer runs the processor reads ahead by itself.
const MOST_PREFETCHED: usize = 2048;

/// With the padded form on the stack, as in a `Cow`, the compiler would choose between the two for every value.
pub(super) enum Window<'a, T> {
    Whole(&'a PerRow<T>),
    Padded(Box<PerRow<T>>),
}

impl<T> Deref for Window<'_, T> {
    type Target = PerRow<T>;

    #[inline(always)]
    fn deref(&self) -> &PerRow<T> {
        match self {
            Self::Whole(values) => values,
            Self::Padded(values) => values,
        }
    }
}

/// The values from row `first` on. Past the end, the last one is repeated.
#[inline(always)]
pub(super) fn values<T: Copy>(column: &[T], first: usize) -> Window<'_, T> {
    #[cold]
    fn last<T: Copy>(rest: &[T]) -> Box<PerRow<T>> {
        Box::new(std::array::from_fn(|row| rest[row.min(rest.len() - 1)]))
    }
    let rest = &column[first..];
    match rest.first_chunk() {
        Some(whole) => Window::Whole(whole),
        None => Window::Padded(last(rest)),
    }
}

/// As [`values`], for a column that no earlier pass has brought into the cache.
#[inline(always)]
pub(super) fn fetched_values<T: Copy>(column: &[T], first: usize) -> Window<'_, T> {
    let ahead = column
        .as_ptr()
        .wrapping_add(first + TILES_AHEAD * TILE_ROWS);
    prefetch(ahead.cast(), size_of::<PerRow<T>>());
    values(column, first)
}

/// Where the texts from row `first` on start and end. Past the end, they are empty.
#[inline(always)]
pub(super) fn bounds(column: &ByteValues, first: usize) -> (Window<'_, i32>, Window<'_, i32>) {
    let starts = values(&column.offsets, first);
    let ends = values(&column.offsets, first + 1);
    let (start, bytes) = (
        starts[0] as usize,
        ends[TILE_ROWS - 1].abs_diff(starts[0]) as usize,
    );
    let ahead = column
        .data
        .as_ptr()
        .wrapping_add(start)
        .wrapping_add(bytes.wrapping_mul(TILES_AHEAD));
    prefetch(ahead, bytes.min(MOST_PREFETCHED));
    (starts, ends)
}

#[inline(always)]
pub(super) fn spans(column: &ByteValues, first: usize) -> Spans<'_> {
    let (starts, ends) = bounds(column, first);
    let (starts, ends): (&PerRow<_>, &PerRow<_>) = (&starts, &ends);
    Spans {
        starts: per_row(|row| starts[row].cast_unsigned()),
        lengths: per_row(|row| ends[row].wrapping_sub(starts[row]).cast_unsigned()),
        text: &column.data,
    }
}

/// The processor cannot read ahead in many columns at once.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
#[expect(unsafe_code)]
fn prefetch(from: *const u8, bytes: usize) {
    use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
    const CACHE_LINE: usize = 64;
    for line in 0..bytes.div_ceil(CACHE_LINE) {
        // SAFETY: every x86-64 has SSE, and a prefetch is a hint that faults at no address.
        unsafe { _mm_prefetch::<_MM_HINT_T1>(from.wrapping_add(line * CACHE_LINE).cast()) };
    }
}

#[cfg(not(target_arch = "x86_64"))]
fn prefetch(_from: *const u8, _bytes: usize) {}
