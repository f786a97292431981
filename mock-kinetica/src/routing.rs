//! Shard keys, and which worker owns them.

use std::net::Ipv4Addr;

use chrono::Datelike;

use crate::types::{Cell, Kind, Layout, temporal};

const SLOTS: u64 = 16_384;
const SEED: u32 = 10;

pub(crate) struct ShardMap {
    pub version: i64,
    /// The owning rank of each slot.
    pub ranks: Vec<usize>,
}

impl ShardMap {
    pub fn new(workers: usize) -> Self {
        Self::deal(1, &(1..=workers).collect::<Vec<_>>())
    }

    pub fn rebalanced(&self, workers: &[usize]) -> Self {
        Self::deal(self.version + 1, workers)
    }

    /// Scatters the slots, so that a client which guesses `slot % workers` is caught.
    fn deal(version: i64, workers: &[usize]) -> Self {
        const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;
        let owner = |slot: u64| {
            let mixed = (slot + SLOTS * version.unsigned_abs()).wrapping_mul(GOLDEN_RATIO);
            let mixed = (mixed ^ (mixed >> 29)).wrapping_mul(GOLDEN_RATIO) >> 33;
            // A cluster without worker ports still keeps its data on rank 1.
            (mixed as usize)
                .checked_rem(workers.len())
                .map_or(1, |pick| workers[pick])
        };
        Self {
            version,
            ranks: (0..SLOTS).map(owner).collect(),
        }
    }

    /// The rank that owns a row of a table with a shard key.
    pub fn owner(&self, layout: &Layout, row: &[Cell]) -> usize {
        self.ranks[slot(&key_bytes(layout, &layout.shard_key, row))]
    }
}

/// MurmurHash3 x64_128, whose low half is the hash that Kinetica routes by.
pub(crate) fn hash(mut bytes: &[u8]) -> u128 {
    // Reading from a slice cannot fail.
    murmur3::murmur3_x64_128(&mut bytes, SEED).unwrap_or_default()
}

fn slot(key: &[u8]) -> usize {
    ((hash(key) as i64).unsigned_abs() % SLOTS) as usize
}

/// The given columns of a row that has passed its type checks, packed as the server packs keys.
pub(crate) fn key_bytes(layout: &Layout, columns: &[usize], row: &[Cell]) -> Vec<u8> {
    let mut key = Vec::with_capacity(32);
    for &column in columns {
        let kind = layout.columns[column].kind;
        let width = kind.key_width().unwrap_or(0);
        match (&row[column], kind) {
            (Cell::Text(text), Kind::Char(_)) => {
                key.resize(key.len() + width.saturating_sub(text.len()), 0);
                key.extend(text.bytes().rev());
            }
            (Cell::Null, _) => key.resize(key.len() + width, 0),
            (cell, _) => key.extend_from_slice(&key_number(kind, cell).to_le_bytes()[..width]),
        }
    }
    key
}

fn key_number(kind: Kind, cell: &Cell) -> i128 {
    match cell {
        Cell::Int(value) => (*value).into(),
        Cell::ULong(value) => (*value).into(),
        Cell::Decimal(unscaled, _) => *unscaled,
        Cell::Float(value) if value.is_nan() => 0x7fc0_0000,
        Cell::Double(value) if value.is_nan() => 0x7ff8_0000_0000_0000,
        // Adding zero turns -0.0 into +0.0.
        Cell::Float(value) => (value + 0.0).to_bits().into(),
        Cell::Double(value) => (value + 0.0).to_bits().into(),
        Cell::Date(days) => pack_calendar(i64::from(*days) * temporal::DAY_MS, [21, 17, 12, 3, 0]),
        Cell::Time(ms) => pack_clock((*ms).into(), [26, 20, 14, 4]),
        Cell::Instant(ms) => {
            pack_calendar(*ms, [53, 49, 44, 8, 5]) + pack_clock(*ms, [39, 33, 27, 17])
        }
        Cell::Text(text) => match kind {
            Kind::Ipv4 => text.parse::<Ipv4Addr>().map_or(0, |ip| ip.to_bits().into()),
            Kind::Uuid => uuid::Uuid::try_parse(text).map_or(0, |id| id.as_u128() as i128),
            _ => hash(text.as_bytes()) as i128,
        },
        Cell::Null | Cell::Bytes(_) => 0,
    }
}

/// Year from 1900, month, day, day of the year and weekday, each shifted left as given.
fn pack_calendar(epoch_ms: i64, shifts: [u32; 5]) -> i128 {
    let Some(at) = temporal::civil(epoch_ms) else {
        return 0;
    };
    let rest = [
        at.month(),
        at.day(),
        at.ordinal(),
        at.weekday().number_from_sunday(),
    ];
    let fields = std::iter::once(i128::from(at.year() - 1900)).chain(rest.map(i128::from));
    fields
        .zip(shifts)
        .map(|(field, shift)| field << shift)
        .sum()
}

/// Hour, minute, second and millisecond, each shifted left as given.
fn pack_clock(epoch_ms: i64, shifts: [u32; 4]) -> i128 {
    let fields = temporal::clock(epoch_ms);
    fields
        .into_iter()
        .zip(shifts)
        .map(|(field, shift)| i128::from(field) << shift)
        .sum()
}
