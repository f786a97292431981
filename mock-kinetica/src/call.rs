//! One request as its handler sees it.

use std::cell::RefCell;
use std::sync::Arc;

use crate::error::{Result, refuse};
use crate::opened::Opened;
use crate::protocol::Options;
use crate::state::Shared;
use crate::store::{InUse, Relation, Role, Table, qualify};
use crate::version::Version;
use crate::{Fault, FiredFault, Permission, Reading, User};

/// Who is calling which rank, and with what options.
pub(crate) struct Call<'a> {
    pub shared: &'a Shared,
    pub rank: usize,
    pub user: &'a User,
    pub options: &'a Options,
    /// A fault for the handler itself to act out.
    pub fault: Option<&'a FiredFault>,
    /// The tables opened so far, which keep their names until the request ends.
    in_use: RefCell<Vec<InUse>>,
}

impl<'a> Call<'a> {
    pub fn new(
        shared: &'a Shared,
        rank: usize,
        user: &'a User,
        options: &'a Options,
        fault: Option<&'a FiredFault>,
    ) -> Self {
        Self {
            shared,
            rank,
            user,
            options,
            fault,
            in_use: RefCell::default(),
        }
    }

    pub fn version(&self) -> Version {
        self.shared.settings.version
    }

    pub fn reads(&self, reading: Reading) -> bool {
        self.shared.settings.reads(reading)
    }

    pub fn qualify(&self, table: &str) -> String {
        qualify(self.version(), table)
    }

    /// Finds a table for a use that the caller must be permitted, and restarts its time to live.
    pub fn open(&self, table: &str, permission: Permission) -> Result<Opened<'_>> {
        let (table, _) = self.open_with_role(table, permission)?;
        Ok(Opened { call: self, table })
    }

    fn open_with_role(&self, table: &str, permission: Permission) -> Result<(Arc<Table>, Role)> {
        let name = self.qualify(table);
        let mut catalog = self.shared.catalog();
        let entry = catalog.touch(&name)?;
        if !entry.is_paged_by(self.user) {
            self.user.require(permission, &name)?;
        }
        if permission != Permission::Read && !entry.role.is_writable() {
            refuse!("'{name}' is a view or a paging table, and cannot be changed");
        }
        self.in_use.borrow_mut().push(InUse::new(&entry.table));
        Ok((Arc::clone(&entry.table), entry.role.clone()))
    }

    /// A table's rows as they are now.
    pub fn read(&self, table: &str) -> Result<Relation> {
        let (opened, role) = self.open_with_role(table, Permission::Read)?;
        self.require_rows(table)?;
        let mut relation = opened.snapshot();
        // A result keeps its order, which may be a sort's.
        if self.shared.is_second && role == Role::Table {
            relation.rows = relation.rows.reversed()?;
        }
        Ok(relation)
    }

    /// How many of a statement's rows to apply. It is asked just before they are.
    #[cfg_attr(
        not(feature = "sql"),
        expect(dead_code, reason = "only the SQL engine runs statements")
    )]
    pub fn rows_to_apply(&self, rows: usize) -> usize {
        match self.fault.map(|fired| (fired, fired.fault())) {
            Some((_, Fault::StopHalfWay(_))) => rows / 2,
            Some((fired, Fault::SlowStatement(time))) => {
                self.shared.record(fired.clone());
                self.shared.activity.pause_thread(time);
                rows
            }
            _ => rows,
        }
    }

    pub fn stops_half_way(&self) -> bool {
        matches!(
            self.fault.map(FiredFault::fault),
            Some(Fault::StopHalfWay(_))
        )
    }

    /// Refuses work that needs the rows of a table when they have been discarded.
    pub fn require_rows(&self, table: &str) -> Result<()> {
        if self.shared.settings.sink {
            refuse!("The rows of '{table}' are unavailable: the mock is a sink and keeps none");
        }
        Ok(())
    }
}
