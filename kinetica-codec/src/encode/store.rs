//! Stores each row of a tile in its lane, behind its length.

use super::RowBuffer;
use super::tile::{PIECE_BYTES, PerRow, Piece, Pieces, TILE_ROWS, Tile, per_row};
use super::varint::{self, WORD_BYTES};

/// Every place in a row of at most this many bytes fits a `u8`, which needs no check of bounds.
const SHORT_ROW: usize = u8::MAX as usize;

/// Up to this many lanes, finding each lane's rows costs less than turning from lane to lane with every row.
const FEW_LANES: usize = 4;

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

/// Rows with no lane are left out.
#[inline(always)]
pub(super) fn rows(tile: &Tile, row_lanes: &[u16], lanes: &mut [RowBuffer]) {
    let longest = tile
        .lengths
        .iter()
        .fold(0, |most, &length| length.max(most));
    if longest as usize > SHORT_ROW || !tile.long_texts.is_empty() {
        return store_any(tile, row_lanes, lanes);
    }
    let prefixes = per_row(|row| varint::small(tile.lengths[row] << 1).0);
    let store = UNROLLED.get(tile.pieces().len()).unwrap_or(&UNROLLED[0]);
    store(tile, &prefixes, row_lanes, lanes);
}

/// For short rows of `N` pieces, so that the loop over them is unrolled, or with 0 of any number.
#[inline(never)]
fn store_short<const N: usize>(
    tile: &Tile,
    prefixes: &PerRow<u32>,
    row_lanes: &[u16],
    lanes: &mut [RowBuffer],
) {
    const ROOM: usize = 2 + SHORT_ROW + PIECE_BYTES;
    let pieces = if N == 0 {
        tile.pieces()
    } else {
        &tile.pieces()[..N]
    };
    if lanes.len() > FEW_LANES {
        for (row, &lane) in (0..TILE_ROWS).zip(row_lanes) {
            if let Some(lane) = lanes.get_mut(usize::from(lane)) {
                let bytes = store_row(tile, pieces, prefixes, row, lane.room(ROOM));
                lane.keep(1, bytes);
            }
        }
        return;
    }
    for (number, lane) in (0..).zip(lanes) {
        let mut rows = rows_in(number, row_lanes);
        let count = rows.count_ones() as usize;
        let (room, mut bytes) = (lane.room(count * ROOM), 0);
        while rows != 0 {
            bytes += store_row(
                tile,
                pieces,
                prefixes,
                rows.trailing_zeros() as usize,
                &mut room[bytes..bytes + ROOM],
            );
            rows &= rows - 1;
        }
        lane.keep(count, bytes);
    }
}

/// Gives how many bytes the short row takes, with its prefix.
#[inline(always)]
fn store_row(
    tile: &Tile,
    pieces: &[Pieces],
    prefixes: &PerRow<u32>,
    row: usize,
    out: &mut [u8],
) -> usize {
    let length = tile.lengths[row] as usize;
    let prefix_bytes = 1 + usize::from(length >= 64);
    out[..2].copy_from_slice(&(prefixes[row] as u16).to_le_bytes());
    let out = &mut out[prefix_bytes..][..SHORT_ROW + PIECE_BYTES];
    for pieces in pieces {
        store(
            pieces.bytes[row],
            usize::from(pieces.places[row] as u8),
            out,
        );
    }
    prefix_bytes + length
}

/// A bit for each row of the tile that goes to `lane`.
#[inline(never)]
fn rows_in(lane: u16, row_lanes: &[u16]) -> u64 {
    let mut flags = [0; TILE_ROWS];
    for (flag, &of) in flags.iter_mut().zip(row_lanes) {
        *flag = u8::from(of == lane);
    }
    // The product has the low bits of the eight bytes side by side in its top byte.
    let bits = |eight: &[u8; 8]| {
        (u64::from_le_bytes(*eight).wrapping_mul(0x0102_0408_1020_4080) >> 56) as u8
    };
    let (eights, _) = flags.as_chunks();
    u64::from_le_bytes(std::array::from_fn(|at| bits(&eights[at])))
}

#[inline(always)]
fn store_any(tile: &Tile, row_lanes: &[u16], lanes: &mut [RowBuffer]) {
    for (row, &lane) in (0..TILE_ROWS).zip(row_lanes) {
        let Some(lane) = lanes.get_mut(usize::from(lane)) else {
            continue;
        };
        let (prefix, prefix_bytes) = varint::head(u64::from(tile.lengths[row]) << 1);
        let length = prefix_bytes as usize + tile.lengths[row] as usize;
        let out = lane.room(length + PIECE_BYTES);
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
        lane.keep(1, length);
    }
}

#[inline(always)]
fn store([low, high]: Piece, place: usize, out: &mut [u8]) {
    let bytes = [low.to_le_bytes(), high.to_le_bytes()];
    out[place..place + PIECE_BYTES].copy_from_slice(bytes.as_flattened());
}
