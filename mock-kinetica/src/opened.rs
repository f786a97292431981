//! A table in the hands of a request. Every write goes through here, so that monitors hear of it.

use std::ops::Deref;
use std::sync::Arc;
use std::time::Duration;

use crate::Reading;
use crate::call::Call;
use crate::error::Result;
use crate::monitor::announce;
use crate::store::{Contents, Relation, Table};

/// How long a message is ahead of its rows under [`Reading::PublishedBeforeVisible`].
const HEAD_START: Duration = Duration::from_millis(20);

pub(crate) struct Opened<'a> {
    pub call: &'a Call<'a>,
    pub table: Arc<Table>,
}

impl Deref for Opened<'_> {
    type Target = Table;

    fn deref(&self) -> &Table {
        &self.table
    }
}

impl Opened<'_> {
    /// Runs a change, and shows it to readers and monitors before the next one starts. One that
    /// fails must leave the contents as they were.
    pub fn edit<T>(&self, change: impl FnOnce(&mut Contents) -> Result<T>) -> Result<T> {
        let mut contents = self.table.write();
        let result = change(&mut contents);
        let changes = std::mem::take(&mut contents.changes);
        let result = result?;
        let announce = || announce(self.call, &self.table, &contents.relation.layout, &changes);
        if self.call.reads(Reading::PublishedBeforeVisible) {
            if announce() {
                self.call.shared.activity.pause_thread(HEAD_START);
            }
            self.table.show(&contents);
        } else {
            self.table.show(&contents);
            announce();
        }
        Ok(result)
    }

    /// Deletes every row, and returns how many there were.
    pub fn truncate(&self) -> Result<u64> {
        self.edit(|contents| {
            let stored = contents.relation.rows.len();
            *contents = Contents::new(Relation::empty(contents.relation.layout.clone()))?;
            contents.changes.deleted = stored;
            Ok(stored as u64 + self.table.take_discarded())
        })
    }
}
