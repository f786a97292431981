//! A few rows being put together in the first-level cache, each in a slot of its own.
//!
//! A cell is stored with one move of a fixed size, and the next one overwrites what lies past its end.

/// As many rows as one word of a null bitmap covers.
pub(super) const TILE_ROWS: usize = 64;
/// The longest move, and so the most that one can write past a cell's end.
pub(super) const MOVE_BYTES: usize = 32;

/// A value for each row of a tile.
pub(super) type PerRow<T> = [T; TILE_ROWS];

#[repr(C, align(64))]
pub(super) struct Tile {
    /// Where in `slots` each row begins, and where it has got to.
    pub starts: PerRow<u32>,
    pub ends: PerRow<u32>,
    pub slots: Vec<u8>,
}

impl Tile {
    /// A tile for rows of up to `longest` bytes, unless its places would not fit 32 bits.
    pub fn new(longest: usize) -> Option<Self> {
        // An odd number of moves, so that the slots do not compete for the same cache sets.
        let slot_bytes = ((longest.div_ceil(MOVE_BYTES) + 1) | 1) * MOVE_BYTES;
        let bytes = u32::try_from(slot_bytes.checked_mul(TILE_ROWS)?).ok()?;
        let starts = per_row(|row| (row * slot_bytes) as u32);
        Some(Self {
            starts,
            ends: starts,
            slots: vec![0; bytes as usize],
        })
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        self.ends = self.starts;
    }

    /// Appends to each row the first `length` of its `bytes`.
    #[inline(always)]
    pub fn append<const N: usize>(
        &mut self,
        length: impl Fn(usize) -> u32,
        bytes: impl Fn(usize) -> [u8; N],
    ) {
        let slots = self.slots.as_mut_slice();
        // The inner loop is unrolled, which one with a check of bounds would not be otherwise.
        for first in (0..TILE_ROWS).step_by(16) {
            for row in first..first + 16 {
                let end = self.ends[row] as usize;
                slots[end..end + N].copy_from_slice(&bytes(row));
            }
        }
        for (row, end) in self.ends.iter_mut().enumerate() {
            *end += length(row);
        }
    }

    /// Appends to each row the first `length` bytes of what `cell` makes of the text at its start. `starts` ascend.
    #[inline(always)]
    pub fn append_text<const N: usize>(
        &mut self,
        (text, starts): (&[u8], &PerRow<u32>),
        length: impl Fn(usize) -> u32,
        cell: impl Fn(usize, [u8; N]) -> [u8; N],
    ) {
        if starts[TILE_ROWS - 1] as usize + N <= text.len() {
            self.append(length, |row| {
                let (start, mut bytes) = (starts[row] as usize, [0; N]);
                bytes.copy_from_slice(&text[start..start + N]);
                cell(row, bytes)
            });
        } else {
            let texts = starts.map(|start| zero_padded(&text[start as usize..]));
            self.append(length, |row| cell(row, texts[row]));
        }
    }
}

/// The first `N` bytes, with zeros for any past the end.
#[cold]
pub(super) fn zero_padded<const N: usize>(text: &[u8]) -> [u8; N] {
    std::array::from_fn(|at| text.get(at).copied().unwrap_or(0))
}

/// Unlike `array::from_fn`, it is always inlined, and so gets its caller's vector instructions.
#[inline(always)]
pub(super) fn per_row<T: Copy + Default>(value: impl Fn(usize) -> T) -> PerRow<T> {
    let mut values = [T::default(); TILE_ROWS];
    for (row, slot) in values.iter_mut().enumerate() {
        *slot = value(row);
    }
    values
}
