//! What the ranks of one cluster share.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::error::{Result, refuse};
use crate::protocol::Options;
use crate::routing::ShardMap;
use crate::store::{Catalog, Relation, Table, qualify};
use crate::version::Version;
use crate::{Permission, User};

pub(crate) struct Settings {
    pub version: Version,
    pub workers: usize,
    pub max_page_rows: usize,
    pub strict_routing: bool,
    pub sink: bool,
    pub users: Vec<User>,
    pub advertised_workers: Option<Vec<String>>,
}

/// The counters behind `GET /mock/stats`. Lists are indexed by rank.
#[derive(serde::Serialize)]
pub(crate) struct Stats {
    pub rows_received: Vec<u64>,
    pub rows_refused: Vec<u64>,
    pub rows_rerouted: u64,
    pub calls: BTreeMap<String, u64>,
}

pub(crate) struct Shared {
    pub settings: Settings,
    /// Indexed by rank.
    pub ports: Vec<u16>,
    pub shards: Mutex<Arc<ShardMap>>,
    #[cfg(feature = "sql")]
    pub recent_results: crate::sql::RecentResults,
    catalog: Mutex<Catalog>,
    stats: Mutex<Stats>,
}

impl Shared {
    pub fn new(settings: Settings, ports: Vec<u16>) -> Self {
        Self {
            shards: Mutex::new(Arc::new(ShardMap::new(settings.workers))),
            #[cfg(feature = "sql")]
            recent_results: Default::default(),
            catalog: Mutex::new(Catalog::new(settings.version)),
            stats: Mutex::new(Stats {
                rows_received: vec![0; ports.len()],
                rows_refused: vec![0; ports.len()],
                rows_rerouted: 0,
                calls: BTreeMap::new(),
            }),
            settings,
            ports,
        }
    }

    pub fn urls(&self) -> Vec<String> {
        self.ports
            .iter()
            .map(|port| format!("http://127.0.0.1:{port}"))
            .collect()
    }

    /// The catalog, without the tables whose time to live has passed.
    pub fn catalog(&self) -> MutexGuard<'_, Catalog> {
        let mut catalog = lock(&self.catalog);
        catalog.expire();
        catalog
    }

    pub fn stats(&self) -> MutexGuard<'_, Stats> {
        lock(&self.stats)
    }

    pub fn shard_map(&self) -> Arc<ShardMap> {
        Arc::clone(&lock(&self.shards))
    }
}

/// Who is calling which rank, and with what options.
pub(crate) struct Call<'a> {
    pub shared: &'a Shared,
    pub rank: usize,
    pub user: &'a User,
    pub options: &'a Options,
}

impl Call<'_> {
    pub fn version(&self) -> Version {
        self.shared.settings.version
    }

    pub fn qualify(&self, table: &str) -> String {
        qualify(self.version(), table)
    }

    /// Finds a table for a use that the caller must be permitted, and restarts its time to live.
    pub fn open(&self, table: &str, permission: Permission) -> Result<Arc<Table>> {
        let name = self.qualify(table);
        let mut catalog = self.shared.catalog();
        let entry = catalog.touch(&name)?;
        if !entry.is_paged_by(self.user) {
            self.user.require(permission, &name)?;
        }
        if permission != Permission::Read && !entry.role.is_writable() {
            refuse!("'{name}' is a view or a paging table, and cannot be changed");
        }
        Ok(Arc::clone(&entry.table))
    }

    /// A table's rows as they are now.
    pub fn read(&self, table: &str) -> Result<Relation> {
        let opened = self.open(table, Permission::Read)?;
        self.require_rows(table)?;
        Ok(opened.snapshot())
    }

    /// Refuses work that needs the rows of a table when they have been discarded.
    pub fn require_rows(&self, table: &str) -> Result<()> {
        if self.shared.settings.sink {
            refuse!("The rows of '{table}' are unavailable: the mock is a sink and keeps none");
        }
        Ok(())
    }
}

/// Locks through poisoning: a request that panicked must not take the cluster with it.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
