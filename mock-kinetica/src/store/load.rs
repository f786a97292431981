//! One batch of rows on its way into a table: checked without a lock, then applied under one.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;

use super::arrays::to_array;
use super::table::{Key, primary_key};
use super::{Contents, Rows};
use crate::error::{Result, refuse};
use crate::types::{Cell, Layout};

const CHUNK_ROWS: usize = 8192;

#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum OnExistingKey {
    #[default]
    Fail,
    Update,
    Ignore,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum OnBadRow {
    /// Store none of the batch.
    #[default]
    Abort,
    Skip,
    /// Put the default or null in place of a bad cell, and skip the row if there is neither.
    Repair,
}

/// What becomes of a batch that has one key twice.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum OnRepeatedKey {
    #[default]
    Reject,
    FirstWins,
    /// Under upsert alone; otherwise the first row wins.
    LastWins,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Policy {
    pub on_repeated_key: OnRepeatedKey,
    /// Whether a bad row aborts only the rest of the batch.
    pub keeps_rows_before_error: bool,
    pub on_existing_key: OnExistingKey,
    pub on_bad_row: OnBadRow,
    pub truncate_strings: bool,
    pub dry_run: bool,
}

#[derive(Default)]
pub(crate) struct Outcome {
    pub inserted: usize,
    pub updated: usize,
    /// The table position of each row stored, in batch order.
    pub positions: Vec<usize>,
    /// Why each bad row was refused, by its place in the batch.
    pub errors: BTreeMap<usize, String>,
    /// Whether the bad rows aborted the batch.
    pub rejected: bool,
}

impl Outcome {
    /// Turns a rejected batch into a failure that names its first bad row.
    pub fn accepted(self) -> Result<Self> {
        match self.errors.first_key_value() {
            Some((place, reason)) if self.rejected => refuse!("Record {place}: {reason}"),
            _ => Ok(self),
        }
    }
}

/// A row that has passed the checks of its columns.
pub(crate) struct Admitted {
    pub cells: Vec<Cell>,
    /// Whether the server chose part of the shard key, so that no client could have routed the row.
    pub key_generated: bool,
}

pub(crate) struct Load {
    layout: Arc<Layout>,
    policy: Policy,
    /// The good rows that are not yet in `rows`, by column.
    pending: Vec<Vec<Cell>>,
    pub(super) rows: Rows,
    /// The place in the batch of each good row.
    places: Vec<usize>,
    pub(super) keys: Vec<Key>,
    errors: BTreeMap<usize, String>,
}

impl Load {
    pub fn new(layout: Arc<Layout>, policy: Policy) -> Self {
        Self {
            pending: vec![Vec::new(); layout.columns.len()],
            layout,
            policy,
            rows: Rows::default(),
            places: Vec::new(),
            keys: Vec::new(),
            errors: BTreeMap::new(),
        }
    }

    /// Checks a row that has an entry for each column, `None` where it leaves the column out.
    pub fn admit(&self, row: Vec<Option<Cell>>) -> Result<Admitted> {
        let mut admitted = Admitted {
            cells: Vec::with_capacity(row.len()),
            key_generated: false,
        };
        for cell in row {
            let index = admitted.cells.len();
            let column = &self.layout.columns[index];
            let generated = match cell {
                None => column.generate()?,
                Some(cell) => match column.admit(cell, self.policy.truncate_strings) {
                    Ok(cell) => {
                        admitted.cells.push(cell);
                        continue;
                    }
                    Err(_) if column.replaces_invalid() => column.generate()?,
                    Err(error) if self.policy.on_bad_row == OnBadRow::Repair => {
                        column.generate().map_err(|_| error)?
                    }
                    Err(error) => return Err(error),
                },
            };
            admitted.key_generated |= self.layout.shard_key.contains(&index);
            admitted.cells.push(generated);
        }
        Ok(admitted)
    }

    /// Takes the next row of the batch, good or bad.
    pub fn push(&mut self, row: Result<Admitted>) {
        let place = self.places.len() + self.errors.len();
        let cells = match row {
            Ok(admitted) => admitted.cells,
            Err(error) => {
                self.errors.insert(place, error.0);
                return;
            }
        };
        if !self.layout.primary_key.is_empty() {
            self.keys.push(primary_key(&self.layout, &cells));
        }
        for (column, cell) in self.pending.iter_mut().zip(cells) {
            column.push(cell);
        }
        self.places.push(place);
        if self.places.len().is_multiple_of(CHUNK_ROWS) {
            self.flush();
        }
    }

    /// Turns the pending rows into arrays.
    pub fn flush(&mut self) {
        let columns = self.layout.columns.iter().zip(&self.pending);
        self.rows.push(
            columns
                .map(|(column, cells)| to_array(column.kind, cells))
                .collect(),
        );
        self.pending.iter_mut().for_each(Vec::clear);
    }

    /// Stores the batch as far as the policy allows.
    pub fn apply(mut self, contents: &mut Contents) -> Result<Outcome> {
        if !Arc::ptr_eq(&self.layout, &contents.relation.layout) {
            refuse!("The table's type changed during the insert; no record was stored");
        }
        self.flush();
        let policy = self.policy;
        let (is_upsert, is_strict) = (
            policy.on_existing_key == OnExistingKey::Update,
            policy.on_existing_key == OnExistingKey::Fail,
        );
        let rejects_repeats = policy.on_repeated_key == OnRepeatedKey::Reject;
        let has_duplicates = rejects_repeats && self.report_duplicates();
        if is_strict && !rejects_repeats {
            self.report_duplicates();
        }
        for (key, place) in self.keys.iter().zip(&self.places) {
            if is_strict && contents.index.contains_key(key) {
                let reason = "Duplicate primary key: a record with this key is in the table";
                self.errors.insert(*place, reason.into());
            }
        }

        let first_error = self.errors.keys().next().copied();
        let aborted_at = first_error.filter(|_| policy.on_bad_row == OnBadRow::Abort);
        let mut outcome = Outcome {
            errors: std::mem::take(&mut self.errors),
            rejected: has_duplicates || aborted_at.is_some(),
            ..Outcome::default()
        };
        let is_all_lost = aborted_at.is_some() && !policy.keeps_rows_before_error;
        if has_duplicates || is_all_lost || policy.dry_run {
            return Ok(outcome);
        }

        let is_wanted = |place: &usize| {
            aborted_at.is_none_or(|end| *place < end) && !outcome.errors.contains_key(place)
        };
        let mut is_new: Vec<bool> = self.places.iter().map(is_wanted).collect();
        if !rejects_repeats {
            let last_wins = is_upsert && policy.on_repeated_key == OnRepeatedKey::LastWins;
            let losers = self.drop_repeats(&mut is_new, last_wins);
            outcome.updated = if is_upsert { losers } else { 0 };
        }
        let mut replacements = Vec::new();
        for (row, key) in self.keys.iter().enumerate() {
            if let Some(&position) = contents.index.get(key)
                && std::mem::take(&mut is_new[row])
                && is_upsert
            {
                replacements.push((position, row));
            }
        }

        let mut rows = contents.relation.rows.clone();
        rows.replace(&replacements, &self.rows)?;
        let inserted = self.rows.filter(&is_new)?;
        rows.append(&inserted)?;
        contents.changes.inserted.append(&inserted)?;
        if !replacements.is_empty() {
            let mut overwrites = vec![false; is_new.len()];
            replacements
                .iter()
                .for_each(|(_, row)| overwrites[*row] = true);
            (contents.changes.overwritten).append(&self.rows.filter(&overwrites)?)?;
        }
        let mut replaced = replacements.iter().peekable();
        for (row, is_new) in is_new.into_iter().enumerate() {
            if is_new {
                let position = contents.relation.rows.len() + outcome.inserted;
                contents
                    .index
                    .extend(self.keys.get(row).map(|key| (*key, position)));
                outcome.positions.push(position);
                outcome.inserted += 1;
            } else if let Some((position, _)) = replaced.next_if(|(_, from)| *from == row) {
                outcome.positions.push(*position);
                outcome.updated += 1;
            }
        }
        contents.relation.rows = rows;
        Ok(outcome)
    }

    /// Leaves one wanted row for each key, and returns how many others there were.
    fn drop_repeats(&self, is_wanted: &mut [bool], last_wins: bool) -> usize {
        let mut rows: Vec<usize> = (0..self.keys.len()).filter(|row| is_wanted[*row]).collect();
        if last_wins {
            rows.reverse();
        }
        let mut seen = HashSet::new();
        for &row in &rows {
            is_wanted[row] = seen.insert(self.keys[row]);
        }
        rows.len() - seen.len()
    }

    /// Marks the rows that repeat an earlier key of the batch, and says whether there are any.
    fn report_duplicates(&mut self) -> bool {
        let mut first_places = HashMap::with_capacity(self.keys.len());
        for (key, &place) in self.keys.iter().zip(&self.places) {
            let first = *first_places.entry(key).or_insert(place);
            if first != place {
                let reason =
                    format!("Duplicate primary key: record {first} of the batch has it too");
                self.errors.insert(place, reason);
            }
        }
        first_places.len() < self.keys.len()
    }
}
