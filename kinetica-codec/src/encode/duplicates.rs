//! Finds rows that share a primary key.

use std::collections::HashMap;
use std::hash::{Hash, Hasher};

use kinetica_schema::ColumnType;

use super::bind::Block;
use super::values::Values;
use super::{Keep, NO_LANE, ShardKeys};

/// Takes all but one row of each key out of their lanes, and pairs each with the row that stays.
pub(super) fn remove(
    blocks: &[Block],
    keys: &[ShardKeys],
    hashes: &[i64],
    key_columns: &[usize],
    keep: Keep,
    row_lanes: &mut [u16],
) -> Vec<(usize, usize)> {
    let may_repeat = &repeated_hashes(hashes);
    let mut rows = (blocks.iter().zip(keys)).flat_map(|(block, keys)| {
        let suspects = (0..block.rows).filter(|row| may_repeat(hashes[block.first_row + row]));
        suspects.map(move |row| Key {
            block,
            keys,
            key_columns,
            row,
        })
    });
    let mut kept = HashMap::new();
    let mut duplicates = Vec::new();
    while let Some(key) = if keep == Keep::Last {
        rows.next_back()
    } else {
        rows.next()
    } {
        let row = key.block.first_row + key.row;
        if row_lanes[row] == NO_LANE || key.is_made_by_server() {
            continue;
        }
        let keeper = *kept.entry(key).or_insert(row);
        if keeper != row {
            row_lanes[row] = NO_LANE;
            duplicates.push((row, keeper));
        }
    }
    duplicates.sort_unstable();
    duplicates
}

/// A quick test that holds for every hash that occurs twice, and for few others.
fn repeated_hashes(hashes: &[i64]) -> impl Fn(i64) -> bool {
    let words = hashes.len().div_ceil(2).next_power_of_two();
    let place = move |hash: i64| ((hash >> 6) as usize & (words - 1), 1_u64 << (hash & 63));
    let mut seen_once_and_twice = vec![(0, 0); words];
    for (word, bit) in hashes.iter().copied().map(place) {
        let (once, twice) = &mut seen_once_and_twice[word];
        *twice |= *once & bit;
        *once |= bit;
    }
    move |hash| {
        let (word, bit) = place(hash);
        seen_once_and_twice[word].1 & bit != 0
    }
}

struct Key<'a> {
    block: &'a Block,
    keys: &'a ShardKeys,
    key_columns: &'a [usize],
    row: usize,
}

impl Key<'_> {
    fn is_made_by_server(&self) -> bool {
        self.key_columns
            .iter()
            .any(|&at| self.block.columns[at].is_blank(self.row))
    }

    /// The packed key holds only a hash of unrestricted text, and equal hashes must not cost a row.
    fn hashed_texts(&self) -> impl Iterator<Item = &[u8]> {
        let columns = self.key_columns.iter().map(|&at| &self.block.columns[at]);
        columns.filter_map(|column| match &column.values {
            Values::Bytes(texts) if !matches!(column.ty, ColumnType::Char(_)) => {
                Some(texts.get(self.row))
            }
            _ => None,
        })
    }
}

impl Hash for Key<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write(self.keys.key(self.row).unwrap_or_default());
    }
}

impl PartialEq for Key<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.keys.key(self.row) == other.keys.key(other.row)
            && self.hashed_texts().eq(other.hashed_texts())
    }
}

impl Eq for Key<'_> {}
