//! Finds the value that makes text of a column that looked like numbers or dates, so that the user can be told.

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef};
use kinetica_codec::TextProfile;
use kinetica_schema::ColumnType;

use crate::input::{Piece, excerpt};

/// How many later rows speak for a column whose very first value is text.
const WITNESSES: usize = 32;

pub(super) fn is_text(profile: &TextProfile) -> bool {
    profile.longest_bytes() > 0 && profile.column_type() == ColumnType::String
}

/// The value and its place. `before` is the profile, not yet text, of the rows ahead of `array`.
pub(super) fn find(before: &TextProfile, array: &ArrayRef, piece: &Piece) -> Option<String> {
    let with = |start: usize, rows: usize| {
        let mut profile = before.clone();
        profile.observe(&array.slice(start, rows.min(array.len() - start)));
        profile
    };
    // Most text columns show it at once, so the search starts small.
    let mut limit = 1;
    while limit < array.len() && !is_text(&with(0, limit)) {
        limit *= 2;
    }
    let rows: Vec<usize> = (0..limit.min(array.len())).collect();
    let row = rows.partition_point(|&row| !is_text(&with(0, row + 1)));
    let value = array.as_string_opt::<i32>()?.iter().nth(row)??;
    let others = [with(0, row), with(row + 1, WITNESSES)];
    let looked_typed = others
        .iter()
        .any(|profile| profile.column_type() != ColumnType::String);
    looked_typed.then(|| format!("{:?} ({})", excerpt(value), piece.locate(row)))
}
