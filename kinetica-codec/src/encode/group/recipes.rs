//! How four narrow cells, side by side in a vector register, become one piece.
//!
//! A cell's state is its length, or null. The four states of a row are the digits of its recipe's number.

use std::sync::OnceLock;

use crate::encode::cells::ABSENT;
use crate::encode::tile::{PIECE_BYTES, PerRow, TILE_ROWS};

pub(super) const GROUP_CELLS: usize = 4;
/// The most bytes of a narrow cell, without its header.
pub(super) const CELL_BYTES: usize = PIECE_BYTES / GROUP_CELLS;
const NULL: usize = CELL_BYTES + 1;
const STATES: usize = NULL + 1;
/// The place that a shuffle takes a zero from.
const NOWHERE: u8 = 0x80;
/// With this much room, a recipe at a `u16` offset needs no check of bounds.
const TABLE_BYTES: usize = u16::MAX as usize + size_of::<Recipe>();

/// For each byte of a piece: its place in the register, and what is to be added to it.
pub(super) type Recipe = [[u8; PIECE_BYTES]; 2];

/// A recipe for each combination of states.
#[repr(align(32))]
pub(super) struct Recipes([u8; TABLE_BYTES]);

/// What precedes a cell's bytes.
#[derive(Clone, Copy)]
pub(super) struct Header {
    pub has_branch: bool,
    pub has_length: bool,
}

/// For each row of a tile, its recipe's offset in the low half, and its piece's length in the high half.
#[repr(align(32))]
pub(super) struct Choices(PerRow<u32>);

/// What one cell adds to a row's choice.
#[derive(Clone, Copy)]
pub(super) struct Terms {
    empty: u32,
    each_byte: u32,
    null: u32,
}

impl Header {
    pub const NONE: Self = Self {
        has_branch: false,
        has_length: false,
    };
    const KINDS: usize = 4;

    fn kind(self) -> usize {
        usize::from(self.has_branch) * 2 + usize::from(self.has_length)
    }

    pub fn terms(self, cell: usize) -> Terms {
        let state = (STATES.pow(cell as u32) * size_of::<Recipe>()) as u32;
        let byte = 1 << u16::BITS;
        let branch = byte * u32::from(self.has_branch);
        Terms {
            empty: branch + byte * u32::from(self.has_length),
            each_byte: state + byte,
            null: branch + state * NULL as u32,
        }
    }
}

impl Choices {
    pub fn new() -> Self {
        Self([0; TILE_ROWS])
    }

    /// Adds a cell to each row. `nulls` has a bit for each row.
    #[inline(always)]
    pub fn add(&mut self, terms: Terms, nulls: u64, length: impl Fn(usize) -> u32) {
        let term = |row| terms.empty + length(row) * terms.each_byte;
        if nulls == 0 {
            for (row, choice) in self.0.iter_mut().enumerate() {
                *choice += term(row);
            }
            return;
        }
        // Half of the bitmap at a time, so that a row's bit is found in a lane no wider than its choice.
        for first in [0, 32] {
            let nulls = (nulls >> first) as u32;
            for (bit, row) in (first..first + 32).enumerate() {
                let term = term(row);
                self.0[row] += if nulls & 1 << bit == 0 {
                    term
                } else {
                    terms.null
                };
            }
        }
    }

    #[inline(always)]
    pub fn length(&self, row: usize) -> u32 {
        self.0[row] >> u16::BITS
    }

    #[inline(always)]
    pub fn recipe(&self, row: usize, recipes: &Recipes) -> Recipe {
        let offset = usize::from(self.0[row] as u16);
        let (halves, _) = recipes.0[offset..][..size_of::<Recipe>()].as_chunks();
        [halves[0], halves[1]]
    }
}

impl Recipes {
    /// The recipes for cells with these headers. They are made when first needed, and kept.
    pub fn of(headers: [Header; GROUP_CELLS]) -> &'static Self {
        const SHAPES: usize = Header::KINDS.pow(GROUP_CELLS as u32);
        static MADE: [OnceLock<Box<Recipes>>; SHAPES] = [const { OnceLock::new() }; SHAPES];
        let shape = (headers.iter()).fold(0, |shape, header| shape * Header::KINDS + header.kind());
        MADE[shape].get_or_init(|| {
            let mut recipes = Box::new(Self([0; TABLE_BYTES]));
            let slots = recipes.0.chunks_exact_mut(size_of::<Recipe>());
            for (number, slot) in (0..STATES.pow(GROUP_CELLS as u32)).zip(slots) {
                slot.copy_from_slice(recipe(headers, number).as_flattened());
            }
            recipes
        })
    }
}

fn recipe(headers: [Header; GROUP_CELLS], number: usize) -> Recipe {
    let (mut places, mut constants) = ([NOWHERE; PIECE_BYTES], [0; PIECE_BYTES]);
    let mut bytes = places.iter_mut().zip(&mut constants);
    // States that overflow a piece are never chosen: a group's widest cells fit.
    let mut push = |place, constant| {
        if let Some(byte) = bytes.next() {
            (*byte.0, *byte.1) = (place, constant);
        }
    };
    for (cell, header) in headers.into_iter().enumerate() {
        let state = number / STATES.pow(cell as u32) % STATES;
        if header.has_branch {
            push(NOWHERE, if state == NULL { ABSENT } else { 0 });
        }
        if state != NULL {
            if header.has_length {
                push(NOWHERE, (state << 1) as u8);
            }
            (0..state).for_each(|byte| push((cell * CELL_BYTES + byte) as u8, 0));
        }
    }
    [places, constants]
}
