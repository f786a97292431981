//! Writes Avro rows in two steps, a tile of rows at a time.
//!
//! First the rows are put together in the tile, a column at a time. Then each is copied to its lane, behind its
//! length. Long text skips the tile, and is copied straight into its place.

use super::RowBuffer;
use super::bind::Block;
use super::instructions::Instructions;
use super::parts::{Insert, Part};
use super::tile::{MOVE_BYTES, PerRow, TILE_ROWS, Tile, per_row};
use super::varint::{self, WORD_BYTES};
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
    let mut tile = Tile::new(parts.iter().map(Part::slot_bytes).sum())
        .ok_or_else(|| Error::batch("a row has too many columns"))?;
    let mut inserts = Vec::new();

    let tiles = row_lanes[..block.rows].chunks(TILE_ROWS);
    for (first, row_lanes) in (0..).step_by(TILE_ROWS).zip(tiles) {
        tile.clear();
        inserts.clear();
        for part in &parts {
            part.append_to(&mut tile, first, &mut inserts);
        }
        let mut lengths = per_row(|row| tile.ends[row] - tile.starts[row]);
        for insert in &inserts {
            lengths = per_row(|row| lengths[row] + insert.spans.lengths[row]);
        }
        // As a function of its own, this has the registers to itself.
        instructions.run(
            #[inline(always)]
            || match lengths.iter().fold(0, |most, &length| length.max(most)) {
                _ if !inserts.is_empty() => store_any(&tile, &inserts, &lengths, row_lanes, lanes),
                ..=32 => store_short::<32>(&tile, &lengths, row_lanes, lanes),
                33..=64 => store_short::<64>(&tile, &lengths, row_lanes, lanes),
                65..=96 => store_short::<96>(&tile, &lengths, row_lanes, lanes),
                97..=128 => store_short::<128>(&tile, &lengths, row_lanes, lanes),
                129..=192 => store_short::<192>(&tile, &lengths, row_lanes, lanes),
                _ => store_any(&tile, &[], &lengths, row_lanes, lanes),
            },
        );
    }
    Ok(())
}

/// For rows that lie whole in the tile, and take at most `N` bytes.
#[inline(always)]
fn store_short<const N: usize>(
    tile: &Tile,
    lengths: &PerRow<u32>,
    row_lanes: &[u16],
    lanes: &mut [RowBuffer],
) {
    let slots = tile.slots.as_slice();
    let prefixes = per_row(|row| varint::small(lengths[row] << 1).0);
    let slots = slots.chunks_exact(slots.len() / TILE_ROWS);
    for (((slot, &length), prefix), &lane) in slots.zip(lengths).zip(&prefixes).zip(row_lanes) {
        let Some(lane) = lanes.get_mut(usize::from(lane)) else {
            continue;
        };
        let prefix_bytes = 1 + usize::from(N > 32 && length >= 64);
        let out = lane.push(prefix_bytes + length as usize, 2 + N);
        out[..4].copy_from_slice(&prefix.to_le_bytes());
        out[prefix_bytes..][..N].copy_from_slice(&slot[..N]);
    }
}

#[inline(always)]
fn store_any(
    tile: &Tile,
    inserts: &[Insert],
    lengths: &PerRow<u32>,
    row_lanes: &[u16],
    lanes: &mut [RowBuffer],
) {
    let slots = tile.slots.as_slice();
    for (row, &lane) in (0..TILE_ROWS).zip(row_lanes) {
        let Some(lane) = lanes.get_mut(usize::from(lane)) else {
            continue;
        };
        let (prefix, prefix_bytes) = varint::head(u64::from(lengths[row]) << 1);
        let length = prefix_bytes as usize + lengths[row] as usize;
        let mut out = lane.push(length, length + MOVE_BYTES);
        out[..WORD_BYTES].copy_from_slice(&prefix.to_le_bytes());
        out = &mut out[prefix_bytes as usize..];
        let mut start = tile.starts[row];
        for insert in inserts {
            out = copy(slots, start, insert.places[row] - start, out);
            out = copy(
                insert.spans.text,
                insert.spans.starts[row],
                insert.spans.lengths[row],
                out,
            );
            start = insert.places[row];
        }
        copy(slots, start, tile.ends[row] - start, out);
    }
}

/// Gives the room that is left.
#[inline(always)]
fn copy<'a>(from: &[u8], start: u32, length: u32, out: &'a mut [u8]) -> &'a mut [u8] {
    let (from, length) = (&from[start as usize..], length as usize);
    match from.first_chunk::<MOVE_BYTES>() {
        Some(short) if length <= MOVE_BYTES => out[..MOVE_BYTES].copy_from_slice(short),
        _ => out[..length].copy_from_slice(&from[..length]),
    }
    &mut out[length..]
}
