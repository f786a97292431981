//! A table's rows and primary key index, and the locks around them.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard};

use super::{Relation, Rows};
use crate::error::{Result, refuse};
use crate::monitor::Monitor;
use crate::routing::{hash, key_bytes};
use crate::state::{Shared, lock};
use crate::types::{Cell, Layout};

/// A 128-bit digest of a primary key, which keeps the index small whatever the key's width.
pub(super) type Key = u128;

pub(super) fn primary_key(layout: &Layout, row: &[Cell]) -> Key {
    hash(&key_bytes(layout, &layout.primary_key, row))
}

/// What one write has done to a table, for its monitors.
#[derive(Clone, Default)]
pub(crate) struct Changes {
    pub inserted: Rows,
    /// The rows of an upsert that took the place of others.
    pub overwritten: Rows,
    pub updated: usize,
    pub deleted: usize,
}

#[derive(Clone)]
pub(crate) struct Contents {
    pub relation: Relation,
    /// The position of each primary key; empty for a table without one.
    pub(super) index: HashMap<Key, usize>,
    /// Empty between writes.
    pub changes: Changes,
}

impl Contents {
    /// Indexes rows, which fails if two share a primary key.
    pub fn new(relation: Relation) -> Result<Self> {
        let mut index = HashMap::new();
        if !relation.layout.primary_key.is_empty() {
            relation.rows.for_each(|row| {
                if index
                    .insert(primary_key(&relation.layout, &row), index.len())
                    .is_some()
                {
                    refuse!("Duplicate primary key: two rows would have the same key");
                }
                Ok(())
            })?;
        }
        Ok(Self {
            relation,
            index,
            changes: Changes::default(),
        })
    }

    /// Deletes the rows at these positions.
    pub fn delete(&mut self, positions: impl IntoIterator<Item = usize>) -> Result<()> {
        let mut keep = vec![true; self.relation.rows.len()];
        for position in positions {
            keep[position] = false;
        }
        self.relation.rows = self.relation.rows.filter(&keep)?;
        let mut moved_to = Vec::with_capacity(keep.len());
        let mut kept = 0;
        for &keep in &keep {
            moved_to.push(kept);
            kept += usize::from(keep);
        }
        self.changes.deleted += keep.len() - kept;
        self.index
            .retain(|_, position| keep[std::mem::replace(position, moved_to[*position])]);
        Ok(())
    }
}

pub(crate) struct Table {
    /// Held by one writer at a time, for as long as it needs.
    contents: Mutex<Contents>,
    /// What readers see. They never wait for a writer, so a statement may read what it changes.
    visible: Mutex<Relation>,
    /// The rows that a sink has counted and thrown away.
    discarded: AtomicU64,
    /// The requests that have the table open.
    users: Mutex<usize>,
    unused: Condvar,
    monitors: Mutex<Vec<Monitor>>,
    pub replicated: bool,
}

/// Marks a table as used by a request, until dropped.
pub(crate) struct InUse(Arc<Table>);

impl InUse {
    pub fn new(table: &Arc<Table>) -> Self {
        *lock(&table.users) += 1;
        Self(Arc::clone(table))
    }
}

impl Drop for InUse {
    fn drop(&mut self) {
        *lock(&self.0.users) -= 1;
        self.0.unused.notify_all();
    }
}

impl Table {
    pub fn new(relation: Relation, replicated: bool) -> Result<Self> {
        if replicated
            && relation
                .layout
                .columns
                .iter()
                .any(|column| column.has("shard_key"))
        {
            refuse!("A replicated table cannot have a shard key");
        }
        Ok(Self {
            visible: Mutex::new(relation.clone()),
            contents: Mutex::new(Contents::new(relation)?),
            discarded: AtomicU64::new(0),
            users: Mutex::new(0),
            unused: Condvar::new(),
            monitors: Mutex::default(),
            replicated,
        })
    }

    pub fn is_in_use(&self) -> bool {
        *lock(&self.users) > 0
    }

    pub fn wait_until_unused(&self) {
        drop(
            self.unused
                .wait_while(lock(&self.users), |users| *users > 0),
        );
    }

    pub fn snapshot(&self) -> Relation {
        lock(&self.visible).clone()
    }

    pub fn size(&self) -> u64 {
        lock(&self.visible).rows.len() as u64 + self.discarded.load(Ordering::Relaxed)
    }

    pub fn count_discarded(&self, rows: u64) {
        self.discarded.fetch_add(rows, Ordering::Relaxed);
    }

    pub fn take_discarded(&self) -> u64 {
        self.discarded.swap(0, Ordering::Relaxed)
    }

    /// Shuts other writers out. Readers see no change until it is [shown](Self::show).
    pub fn write(&self) -> MutexGuard<'_, Contents> {
        lock(&self.contents)
    }

    pub fn show(&self, contents: &Contents) {
        *lock(&self.visible) = contents.relation.clone();
    }

    /// The monitors of both clusters of a pair.
    pub fn monitors(&self) -> MutexGuard<'_, Vec<Monitor>> {
        lock(&self.monitors)
    }

    pub fn monitors_of(&self, shared: &Shared) -> Vec<Monitor> {
        let mut monitors = self.monitors().clone();
        monitors.retain(|monitor| monitor.is_of(shared));
        monitors
    }
}
