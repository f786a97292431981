//! Changing stored rows.

use std::collections::BTreeMap;

use super::{Contents, Load, OnExistingKey, Policy, Relation};
use crate::error::{Result, refuse};
use crate::types::Cell;

/// New values for one row, each with the index of its column.
pub(crate) type Change = Vec<(usize, Cell)>;

impl Contents {
    /// The contents after changing the rows at the given positions, and the positions that changed.
    pub fn updated(
        &self,
        changes: &BTreeMap<usize, Change>,
        policy: Policy,
    ) -> Result<(Self, Vec<usize>)> {
        let Relation { layout, rows } = &self.relation;
        let is_changed: Vec<bool> = (0..rows.len())
            .map(|row| changes.contains_key(&row))
            .collect();
        let mut load = Load::new(layout.clone(), policy);
        let mut pending = changes.values();
        rows.filter(&is_changed)?.for_each(|mut row| {
            for (column, cell) in pending.next().into_iter().flatten() {
                row[*column] = cell.clone();
            }
            let admitted = load.admit(row.into_iter().map(Some).collect())?;
            load.push(Ok(admitted));
            Ok(())
        })?;
        load.flush();

        let mut replacements = Vec::new();
        let mut keep = vec![true; rows.len()];
        for (row, &position) in changes.keys().enumerate() {
            let holder = load.keys.get(row).and_then(|key| self.index.get(key));
            match (
                holder.filter(|holder| !is_changed[**holder]),
                policy.on_existing_key,
            ) {
                (None, _) => {}
                (Some(&holder), OnExistingKey::Update) => keep[holder] = false,
                (Some(_), OnExistingKey::Ignore) => continue,
                (Some(_), OnExistingKey::Fail) => {
                    refuse!(
                        "Duplicate primary key: the update would repeat the key of another record"
                    )
                }
            }
            replacements.push((position, row));
        }
        let mut rows = rows.clone();
        rows.replace(&replacements, &load.rows)?;
        let mut contents = Self::new(Relation {
            layout: layout.clone(),
            rows: rows.filter(&keep)?,
        })?;
        contents.changes.updated = replacements.len();
        Ok((
            contents,
            replacements
                .into_iter()
                .map(|(position, _)| position)
                .collect(),
        ))
    }
}
