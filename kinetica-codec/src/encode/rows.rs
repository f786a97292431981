//! Writes Avro rows in two steps, a tile of rows at a time.
//!
//! First each column's cells are made in vector registers, and neighbours that fit are joined into one word.
//! Then each row's words are stored straight into its lane, each over the unused end of the one before.
//! Neither step has a branch that depends on a value.

use super::RowBuffer;
use super::bind::Block;
use super::parts::{Part, Piece, TILE_ROWS};
use super::varint::{self, WORD_BYTES};
use crate::{Error, Result};

/// Text up to this long is copied in one move, which may write that far past its end.
const SHORT_TEXT: usize = 32;
/// A place in a row of up to this length fits a byte, and so needs no check of its bounds.
const SHORT_ROW: usize = 256;

/// A number for each row of a tile.
type Lengths = [u64; TILE_ROWS];

/// Appends each row of the block to the lane given for it, unless there is no such lane.
#[inline(always)]
pub(super) fn write(block: &Block, row_lanes: &[u16], lanes: &mut [RowBuffer]) -> Result<()> {
    let mut parts = Vec::new();
    for column in &block.columns {
        Part::of_column(column, &mut parts)?;
    }
    let longest: usize = parts.iter().map(|part| part.widest).sum();
    let longest = i32::try_from(longest).map_err(|_| Error::batch("a row exceeds 2 GiB"))?;
    let (mut pieces, places) = lay_out(&parts, varint::length(varint::zigzag(longest.into())));
    let is_short = longest as usize + WORD_BYTES <= SHORT_ROW
        && pieces.iter().all(|piece| piece.text.is_none());

    let tiles = row_lanes[..block.rows].chunks(TILE_ROWS);
    for (first, row_lanes) in (0..).step_by(TILE_ROWS).zip(tiles) {
        for piece in &mut pieces {
            piece.clear();
        }
        for (part, &place) in parts.iter().zip(&places) {
            part.append_to(&mut pieces[place], first..first + row_lanes.len());
        }
        let lengths = prefix_lengths(&mut pieces);
        match pieces.len() {
            _ if !is_short => store(&pieces, &lengths, row_lanes, lanes),
            1 => store_few::<1>(&pieces, &lengths, row_lanes, lanes),
            2 => store_few::<2>(&pieces, &lengths, row_lanes, lanes),
            3 => store_few::<3>(&pieces, &lengths, row_lanes, lanes),
            4 => store_few::<4>(&pieces, &lengths, row_lanes, lanes),
            _ => store_many(&pieces, &lengths, row_lanes, lanes),
        }
    }
    Ok(())
}

/// The pieces of a row, and which of them holds each part. The first keeps room for the row's length.
fn lay_out(parts: &[Part], length_bytes: u64) -> (Vec<Piece>, Vec<usize>) {
    let (mut pieces, mut taken) = (vec![Piece::new(None)], length_bytes as usize);
    let place = |part: &Part| {
        taken += part.widest;
        if taken > WORD_BYTES {
            pieces.push(Piece::new(part.long_text()));
            taken = part.widest;
        }
        pieces.len() - 1
    };
    let places = parts.iter().map(place).collect();
    (pieces, places)
}

/// Puts each row's length before it, and gives the lengths with that included.
#[inline(always)]
fn prefix_lengths(pieces: &mut [Piece]) -> Lengths {
    let mut totals = [0; TILE_ROWS];
    for piece in &*pieces {
        for (total, length) in totals.iter_mut().zip(&piece.lengths) {
            *total += length;
        }
    }
    let Piece { words, lengths, .. } = &mut pieces[0];
    for ((word, length), total) in words.iter_mut().zip(lengths).zip(&mut totals) {
        let (prefix, bytes) = varint::head(*total << 1);
        *word = prefix | *word << (8 * bytes % 64);
        *length += bytes;
        *total += bytes;
    }
    totals
}

// As functions of their own, these loops have the registers to themselves.

#[inline(never)]
fn store(pieces: &[Piece], lengths: &Lengths, row_lanes: &[u16], lanes: &mut [RowBuffer]) {
    for (row, (&length, &lane)) in lengths.iter().zip(row_lanes).enumerate() {
        let Some(lane) = lanes.get_mut(usize::from(lane)) else {
            continue;
        };
        let mut out = lane.push(length as usize, length as usize + SHORT_TEXT);
        for piece in pieces {
            let (word, length) = (piece.words[row], piece.lengths[row] as usize);
            match &piece.text {
                Some(text) => copy(&text[word as usize..], length, out),
                None => out[..WORD_BYTES].copy_from_slice(&word.to_le_bytes()),
            }
            out = &mut out[length..];
        }
    }
}

/// With their count known, the loop over the pieces is unrolled.
#[inline(never)]
fn store_few<const N: usize>(
    pieces: &[Piece],
    lengths: &Lengths,
    row_lanes: &[u16],
    lanes: &mut [RowBuffer],
) {
    store_short(&pieces[..N], lengths, row_lanes, lanes);
}

#[inline(never)]
fn store_many(pieces: &[Piece], lengths: &Lengths, row_lanes: &[u16], lanes: &mut [RowBuffer]) {
    store_short(pieces, lengths, row_lanes, lanes);
}

#[inline(always)]
fn store_short(pieces: &[Piece], lengths: &Lengths, row_lanes: &[u16], lanes: &mut [RowBuffer]) {
    for (row, (&length, &lane)) in lengths.iter().zip(row_lanes).enumerate() {
        let Some(lane) = lanes.get_mut(usize::from(lane)) else {
            continue;
        };
        let out = lane.push(length as usize, SHORT_ROW + WORD_BYTES);
        let mut at = 0_u8;
        for piece in pieces {
            out[at.into()..][..WORD_BYTES].copy_from_slice(&piece.words[row].to_le_bytes());
            at += piece.lengths[row] as u8;
        }
    }
}

#[inline(always)]
fn copy(text: &[u8], length: usize, out: &mut [u8]) {
    match text.first_chunk::<SHORT_TEXT>() {
        Some(short) if length <= SHORT_TEXT => out[..SHORT_TEXT].copy_from_slice(short),
        _ => out[..length].copy_from_slice(&text[..length]),
    }
}
