//! Writes Avro rows in two steps, a tile of rows at a time.
//!
//! First the columns are turned into pieces. Then each row's pieces are stored in its lane, behind its length.

use super::bind::Block;
use super::instructions::Instructions;
use super::parts::Part;
use super::step::Step;
use super::tile::{TILE_ROWS, Tile};
use super::{RowBuffer, store};
use crate::{Error, Result};

/// Appends each row of the block to the lane given for it, unless there is no such lane.
#[inline(always)]
pub(super) fn write(
    block: &Block,
    row_lanes: &[u16],
    lanes: &mut [RowBuffer],
    instructions: Instructions,
) -> Result<()> {
    let mut parts = Vec::with_capacity(block.columns.len());
    for column in &block.columns {
        Part::of_column(column, &mut parts)?;
    }
    let longest: usize = parts.iter().map(Part::row_bytes).sum();
    i32::try_from(longest).map_err(|_| Error::batch("a row exceeds 2 GiB"))?;
    let steps = Step::plan(&parts, instructions);
    let mut tile = Tile::new();

    let tiles = row_lanes[..block.rows].chunks(TILE_ROWS);
    for (first, row_lanes) in (0..).step_by(TILE_ROWS).zip(tiles) {
        tile.clear();
        for step in &steps {
            step.append_to(&mut tile, first);
        }
        store::rows(&tile, row_lanes, lanes);
    }
    Ok(())
}
