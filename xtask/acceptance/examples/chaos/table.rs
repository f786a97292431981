//! The table under test, and what it may hold after a write.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::sync::Arc;

use anyhow::{Result, bail, ensure};
use arrow_array::cast::AsArray;
use arrow_array::types::Int64Type;
use arrow_array::{ArrayRef, Int64Array, RecordBatch, StringArray};
use kinetica_ingest::{ColumnType, Ingest, Report, TableDesign};
use mock_kinetica::Cluster;

use crate::schedule::{Schedule, Work};

pub const TABLE: &str = "chaos.rows";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Row {
    /// Unique, and negative for a row that was there before.
    pub id: i64,
    pub key: i64,
    pub is_bad: bool,
}

/// What a report claims of an input row.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Claim {
    /// Inserted, updated or skipped.
    Delivered,
    InDoubt,
    Absent,
}

#[derive(Debug)]
pub struct Doubled(i64);

impl fmt::Display for Doubled {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "row {} is in the table twice", self.0)
    }
}

impl std::error::Error for Doubled {}

fn note_of(row: &Row) -> String {
    if row.is_bad {
        "too long for its column".to_owned()
    } else {
        format!("é{}", row.id)
    }
}

pub fn batch(rows: &[Row]) -> Result<RecordBatch> {
    let longs = |field: fn(&Row) -> i64| {
        Arc::new(Int64Array::from_iter_values(rows.iter().map(field))) as ArrayRef
    };
    let notes = Arc::new(StringArray::from_iter_values(rows.iter().map(note_of)));
    Ok(RecordBatch::try_from_iter([
        ("id", longs(|row| row.id)),
        ("k", longs(|row| row.key)),
        ("note", notes),
    ])?)
}

pub fn ingest(schedule: &Schedule) -> Ingest {
    ingest_into(schedule.work.is_keyed(), schedule.is_sharded)
}

pub fn ingest_into(is_keyed: bool, is_sharded: bool) -> Ingest {
    let design = TableDesign::default().column_type("note", ColumnType::Char(8));
    let design = design
        .primary_key(is_keyed.then_some("k"))
        .shard_key(is_sharded.then_some("k"));
    Ingest::to_table(TABLE).create(true).design(design)
}

/// It fails on a row that is altered.
pub fn rows_in_order(batches: &[RecordBatch]) -> Result<Vec<Row>> {
    let mut rows = Vec::new();
    for batch in batches {
        let [ids, keys] = [0, 1].map(|column| batch.column(column).as_primitive::<Int64Type>());
        for (at, note) in batch.column(2).as_string::<i32>().iter().enumerate() {
            let row = Row {
                id: ids.value(at),
                key: keys.value(at),
                is_bad: false,
            };
            ensure!(
                note == Some(&note_of(&row)),
                "row {} has the note {note:?}",
                row.id
            );
            rows.push(row);
        }
    }
    Ok(rows)
}

/// The rows by id. It fails on one that is doubled or altered.
pub fn rows_in(batches: &[RecordBatch]) -> Result<BTreeMap<i64, Row>> {
    let mut rows = BTreeMap::new();
    for row in rows_in_order(batches)? {
        if rows.insert(row.id, row).is_some() {
            bail!(Doubled(row.id));
        }
    }
    Ok(rows)
}

pub fn stored(mock: &Cluster, table: &str) -> Result<BTreeMap<i64, Row>> {
    rows_in(&mock.rows(table).unwrap_or_default())
}

/// What the report says of each input row. Rows that the writer never took are absent.
pub fn claims(report: &Report, input: &[Row]) -> Result<Vec<Claim>> {
    let counted = report.stored()
        + report.skipped
        + report.rejected
        + report.in_doubt.len()
        + report.unsent.len();
    ensure!(
        counted == report.rows,
        "the report counts {counted} outcomes: {report}"
    );
    let rejected: BTreeSet<u64> = report
        .rejected_rows
        .iter()
        .map(|rejected| rejected.row)
        .collect();
    ensure!(
        rejected.iter().all(|&row| input[row as usize].is_bad),
        "a good row was rejected: {:?}",
        report.rejected_rows
    );
    let claim = |row: u64| match () {
        () if report.in_doubt.contains(row) => Claim::InDoubt,
        () if row >= report.rows || report.unsent.contains(row) || rejected.contains(&row) => {
            Claim::Absent
        }
        () => Claim::Delivered,
    };
    Ok((0..input.len() as u64).map(claim).collect())
}

/// Holds the table to the claims.
pub fn check(schedule: &Schedule, mock: &Cluster, claims: &[Claim]) -> Result<()> {
    let (input, old, stored) = (schedule.input(), schedule.old_rows(), stored(mock, TABLE)?);
    let old_claim = match (
        schedule.work.overwrites(),
        claims.contains(&Claim::Delivered),
        claims.contains(&Claim::InDoubt),
    ) {
        (true, true, _) => Claim::Absent,
        (true, _, true) => Claim::InDoubt,
        _ => Claim::Delivered,
    };
    let history: Vec<(Row, Claim)> = old
        .iter()
        .map(|&row| (row, old_claim))
        .chain(input.into_iter().zip(claims.iter().copied()))
        .collect();
    let known: BTreeMap<i64, Row> = history.iter().map(|(row, _)| (row.id, *row)).collect();
    if let Some(stranger) = stored.values().find(|row| known.get(&row.id) != Some(row)) {
        bail!("{stranger:?} was never written");
    }
    // In a table with no key, each row stands alone.
    let group_of = |row: &Row| {
        if schedule.work.is_keyed() {
            row.key
        } else {
            row.id
        }
    };
    let mut groups = BTreeMap::<i64, Vec<(Row, Claim)>>::new();
    history
        .into_iter()
        .for_each(|entry| groups.entry(group_of(&entry.0)).or_default().push(entry));
    for group in groups.values() {
        let present: Vec<i64> = group
            .iter()
            .map(|(row, _)| row.id)
            .filter(|id| stored.contains_key(id))
            .collect();
        let allowed = winners(group, schedule.work);
        ensure!(
            present.len() <= 1 && allowed.contains(&present.first().copied()),
            "the table has {present:?} of {group:?}"
        );
    }
    Ok(())
}

/// Which row of one key the table may hold, or none.
fn winners(group: &[(Row, Claim)], work: Work) -> Vec<Option<i64>> {
    let mut sent: Vec<_> = group
        .iter()
        .filter(|(_, claim)| *claim != Claim::Absent)
        .collect();
    if work != Work::DirectIgnore {
        sent.reverse();
    }
    // Behind an upsert that is in doubt, any earlier one may have landed late.
    let is_open = work == Work::DirectUpsert
        && sent
            .first()
            .is_some_and(|(_, claim)| *claim == Claim::InDoubt);
    let mut winners = Vec::new();
    for (row, claim) in &sent {
        winners.push(Some(row.id));
        if *claim == Claim::Delivered && !is_open {
            break;
        }
    }
    winners.extend(
        sent.iter()
            .all(|(_, claim)| *claim == Claim::InDoubt)
            .then_some(None),
    );
    winners
}
