//! Writes Avro rows in two steps, a tile of rows at a time.
//!
//! First the columns are turned into pieces. Then each row's pieces are stored in its lane, behind its length.

use super::RowBuffer;
use super::bind::Block;
use super::instructions::Instructions;
use super::parts::Part;
use super::step::Step;
use super::tile::{PIECE_BYTES, PerRow, Piece, Pieces, TILE_ROWS, Tile, per_row};
use super::varint::{self, WORD_BYTES};
use crate::{Error, Result};

/// Every place in a row of at most this many bytes fits a `u8`, which needs no check of bounds.
const SHORT_ROW: usize = u8::MAX as usize;

type Store = fn(&Tile, &PerRow<u32>, &[u16], &mut [RowBuffer]);

/// By the number of pieces in a row.
const UNROLLED: [Store; 13] = [
    store_short::<0>,
    store_short::<1>,
    store_short::<2>,
    store_short::<3>,
    store_short::<4>,
    store_short::<5>,
    store_short::<6>,
    store_short::<7>,
    store_short::<8>,
    store_short::<9>,
    store_short::<10>,
    store_short::<11>,
    store_short::<12>,
];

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
        let longest = tile
            .lengths
            .iter()
            .fold(0, |most, &length| length.max(most));
        if longest as usize > SHORT_ROW || !tile.long_texts.is_empty() {
            store_any(&tile, row_lanes, lanes);
            continue;
        }
        let prefixes = per_row(|row| varint::small(tile.lengths[row] << 1).0);
        let unrolled = UNROLLED.get(tile.pieces().len());
        unrolled.unwrap_or(&UNROLLED[0])(&tile, &prefixes, row_lanes, lanes);
    }
    Ok(())
}

/// For short rows of `N` pieces, so that the loop over them is unrolled, or with 0 of any number.
#[inline(never)]
fn store_short<const N: usize>(
    tile: &Tile,
    prefixes: &PerRow<u32>,
    row_lanes: &[u16],
    lanes: &mut [RowBuffer],
) {
    let pieces = if N == 0 {
        tile.pieces()
    } else {
        &tile.pieces()[..N]
    };
    for (row, &lane) in (0..TILE_ROWS).zip(row_lanes) {
        let Some(lane) = lanes.get_mut(usize::from(lane)) else {
            continue;
        };
        let length = tile.lengths[row] as usize;
        let prefix_bytes = 1 + usize::from(length >= 64);
        let out = lane.push(prefix_bytes + length, 2 + SHORT_ROW + PIECE_BYTES);
        out[..2].copy_from_slice(&(prefixes[row] as u16).to_le_bytes());
        let out = &mut out[prefix_bytes..][..SHORT_ROW + PIECE_BYTES];
        for pieces in pieces {
            store(
                pieces.bytes[row],
                usize::from(pieces.places[row] as u8),
                out,
            );
        }
    }
}

#[inline(always)]
fn store_any(tile: &Tile, row_lanes: &[u16], lanes: &mut [RowBuffer]) {
    for (row, &lane) in (0..TILE_ROWS).zip(row_lanes) {
        let Some(lane) = lanes.get_mut(usize::from(lane)) else {
            continue;
        };
        let (prefix, prefix_bytes) = varint::head(u64::from(tile.lengths[row]) << 1);
        let length = prefix_bytes as usize + tile.lengths[row] as usize;
        let out = lane.push(length, length + PIECE_BYTES);
        out[..WORD_BYTES].copy_from_slice(&prefix.to_le_bytes());
        let out = &mut out[prefix_bytes as usize..];
        let store_all = |pieces: &[Pieces], out: &mut [u8]| {
            for pieces in pieces {
                store(pieces.bytes[row], pieces.places[row] as usize, out);
            }
        };
        let mut stored = 0;
        for texts in &tile.long_texts {
            store_all(&tile.pieces()[stored..texts.after], out);
            stored = texts.after;
            let (spans, place) = (&texts.spans, texts.places[row] as usize);
            let text = &spans.text[spans.starts[row] as usize..][..spans.lengths[row] as usize];
            out[place..][..text.len()].copy_from_slice(text);
        }
        store_all(&tile.pieces()[stored..], out);
    }
}

#[inline(always)]
fn store([low, high]: Piece, place: usize, out: &mut [u8]) {
    let bytes = [low.to_le_bytes(), high.to_le_bytes()];
    out[place..place + PIECE_BYTES].copy_from_slice(bytes.as_flattened());
}
