//! A few rows, held in the first-level cache as columns of pieces that each fit one move.
//!
//! A piece is stored whole, and the next one overwrites what lies past its end.

/// As many rows as one word of a null bitmap covers.
pub(super) const TILE_ROWS: usize = 64;
/// The size of a move, and so the most that one can write past a piece's end.
pub(super) const PIECE_BYTES: usize = 16;

/// A value for each row of a tile.
pub(super) type PerRow<T> = [T; TILE_ROWS];
/// Bytes in the order of the wire, as little-endian words.
pub(super) type Piece = [u64; 2];

/// One piece of each row, and where in the row it belongs.
#[derive(Clone)]
#[repr(C, align(64))]
pub(super) struct Pieces {
    pub bytes: PerRow<Piece>,
    pub places: PerRow<u32>,
}

/// Text that is too long for pieces, and is copied straight to the lanes.
pub(super) struct LongTexts<'a> {
    /// How many pieces of the row come before it.
    pub after: usize,
    pub places: PerRow<u32>,
    pub spans: Spans<'a>,
}

/// The text of each row of a tile. `starts` ascend.
pub(super) struct Spans<'a> {
    pub starts: PerRow<u32>,
    pub lengths: PerRow<u32>,
    pub text: &'a [u8],
}

#[repr(C, align(64))]
pub(super) struct Tile<'a> {
    /// The bytes of each row so far.
    pub lengths: PerRow<u32>,
    pub long_texts: Vec<LongTexts<'a>>,
    pieces: Vec<Pieces>,
    filled: usize,
}

impl<'a> Tile<'a> {
    pub fn new() -> Self {
        Self {
            lengths: [0; TILE_ROWS],
            long_texts: Vec::new(),
            pieces: Vec::new(),
            filled: 0,
        }
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        (self.lengths, self.filled) = ([0; TILE_ROWS], 0);
        self.long_texts.clear();
    }

    pub fn pieces(&self) -> &[Pieces] {
        &self.pieces[..self.filled]
    }

    /// Begins a piece of each row. The caller is to fill it in, and then to [`lengthen`](Self::lengthen) the rows.
    #[inline(always)]
    pub fn next_pieces(&mut self) -> &mut PerRow<Piece> {
        if self.filled == self.pieces.len() {
            self.grow();
        }
        let pieces = &mut self.pieces[self.filled];
        self.filled += 1;
        pieces.places = self.lengths;
        &mut pieces.bytes
    }

    #[inline(always)]
    pub fn lengthen(&mut self, bytes: impl Fn(usize) -> u32) {
        for (row, length) in self.lengths.iter_mut().enumerate() {
            *length += bytes(row);
        }
    }

    #[cold]
    fn grow(&mut self) {
        self.pieces.push(Pieces {
            bytes: [[0; 2]; TILE_ROWS],
            places: [0; TILE_ROWS],
        });
    }

    /// Appends to each row the first `length` bytes of its `word`.
    #[inline(always)]
    pub fn append(&mut self, length: impl Fn(usize) -> u32, word: impl Fn(usize) -> u64) {
        fill(self.next_pieces(), |row| [word(row), 0]);
        self.lengthen(length);
    }

    /// Appends to each row the first `length` bytes of what `piece` makes of the text at its start.
    #[inline(always)]
    pub fn append_text(
        &mut self,
        (text, starts): (&[u8], &PerRow<u32>),
        length: impl Fn(usize) -> u32,
        piece: impl Fn(usize, Piece) -> Piece,
    ) {
        let pieces = self.next_pieces();
        for (row, &start) in starts.iter().enumerate() {
            let bytes: [u8; PIECE_BYTES] = padded_from(text, start as usize);
            let (words, _) = bytes.as_chunks();
            pieces[row] = piece(row, [words[0], words[1]].map(u64::from_le_bytes));
        }
        self.lengthen(length);
    }

    #[inline(always)]
    pub fn append_long(&mut self, spans: Spans<'a>) {
        let places = self.lengths;
        self.lengthen(|row| spans.lengths[row]);
        self.long_texts.push(LongTexts {
            after: self.filled,
            places,
            spans,
        });
    }
}

/// The `N` bytes from `start` on, with zeros for any past the end.
#[inline(always)]
pub(super) fn padded_from<const N: usize>(text: &[u8], start: usize) -> [u8; N] {
    #[cold]
    fn near_the_end<const N: usize>(text: &[u8], start: usize) -> [u8; N] {
        let (rest, mut bytes) = (text.get(start..).unwrap_or_default(), [0; N]);
        bytes[..rest.len()].copy_from_slice(rest);
        bytes
    }
    match text.get(start..start + N).and_then(<[u8]>::as_array) {
        Some(&bytes) => bytes,
        None => near_the_end(text, start),
    }
}

/// Unlike `array::from_fn`, it is always inlined, and so gets its caller's vector instructions.
#[inline(always)]
pub(super) fn per_row<T: Copy + Default>(value: impl Fn(usize) -> T) -> PerRow<T> {
    let mut values = [T::default(); TILE_ROWS];
    fill(&mut values, value);
    values
}

#[inline(always)]
fn fill<T>(values: &mut PerRow<T>, value: impl Fn(usize) -> T) {
    for (row, slot) in values.iter_mut().enumerate() {
        *slot = value(row);
    }
}
