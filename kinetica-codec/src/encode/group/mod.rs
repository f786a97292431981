//! Joins neighbouring narrow cells into one piece with AVX2's byte shuffles, since a store costs more than a cell.

mod member;
mod recipes;
mod shuffle;

use self::member::Member;
use self::recipes::{CELL_BYTES, Choices, GROUP_CELLS, Header, Recipes};
use super::instructions::Instructions;
use super::parts::Part;
use super::tile::{PIECE_BYTES, TILE_ROWS, Tile};

/// A group's cells in one tile: for each eight rows, a vector of each member's.
type Cells = [[[u32; 8]; GROUP_CELLS]; TILE_ROWS / 8];

/// Parts that fit one piece together. Only [`Self::at_start_of`] makes one.
pub(super) struct Group<'a> {
    members: Vec<Member<'a>>,
    recipes: &'static Recipes,
}

impl<'a> Group<'a> {
    /// As many of the first parts as fit, if they are two or more and the processor has AVX2.
    pub fn at_start_of(parts: &'a [Part], instructions: Instructions) -> Option<Self> {
        if !instructions.has_avx2() {
            return None;
        }
        let mut room = PIECE_BYTES;
        let members: Vec<_> = (0..GROUP_CELLS)
            .zip(parts)
            .map_while(|(cell, part)| {
                room = room.checked_sub(part.row_bytes())?;
                Member::new(part, cell)
            })
            .collect();
        let header = |cell| members.get(cell).map_or(Header::NONE, Member::header);
        (members.len() > 1)
            .then(|| Recipes::of(std::array::from_fn(header)))
            .map(|recipes| Self { members, recipes })
    }

    /// How many parts it holds.
    pub fn parts(&self) -> usize {
        self.members.len()
    }

    /// Appends it to the tile that begins with row `first`.
    #[expect(unsafe_code)]
    pub fn append_to(&self, tile: &mut Tile, first: usize) {
        // SAFETY: the function only needs AVX2, and `at_start_of` makes no group without it.
        unsafe { self.append_with_avx2(tile, first) }
    }

    #[target_feature(enable = "avx2")]
    fn append_with_avx2(&self, tile: &mut Tile, first: usize) {
        let mut choices = Choices::new();
        // The cells are made where their pieces will be, which spares the first-level cache.
        let cells = bytemuck::cast_mut(tile.next_pieces());
        for member in &self.members {
            member.make(first, cells, &mut choices);
        }
        shuffle::join(cells, &choices, self.recipes);
        tile.lengthen(|row| choices.length(row));
    }
}
