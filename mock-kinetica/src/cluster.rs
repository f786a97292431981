//! A running cluster, and what a test can ask of it.

use std::fmt;
use std::net::{Ipv4Addr, TcpListener};
use std::sync::Arc;

use crate::http::RankServer;
use crate::state::{Settings, Shared, lock};
use crate::store::qualify;
use crate::{ClusterBuilder, Error};

/// A head (rank 0) and its workers (ranks 1 and up), listening on loopback until dropped.
///
/// The ranks run on threads of their own, so a test may block while they serve.
pub struct Cluster {
    shared: Arc<Shared>,
    servers: Vec<RankServer>,
}

impl Cluster {
    /// Starts a cluster with this many workers and default settings.
    pub async fn start(workers: usize) -> Result<Self, Error> {
        Self::builder().workers(workers).start().await
    }

    /// Configures a cluster.
    pub fn builder() -> ClusterBuilder {
        ClusterBuilder::new()
    }

    pub(crate) fn launch(settings: Settings, head_port: u16) -> Result<Self, Error> {
        let mut listeners = Vec::new();
        for port in std::iter::once(head_port).chain(std::iter::repeat_n(0, settings.workers)) {
            let bound = TcpListener::bind((Ipv4Addr::LOCALHOST, port))
                .and_then(|listener| Ok((listener.local_addr()?.port(), listener)));
            listeners.push(bound.map_err(|source| Error::Listen { port, source })?);
        }
        let ports = listeners.iter().map(|(port, _)| *port).collect();
        let shared = Arc::new(Shared::new(settings, ports));
        let mut servers = Vec::new();
        for (rank, (port, listener)) in listeners.into_iter().enumerate() {
            let server = RankServer::start(Arc::clone(&shared), rank, listener);
            servers.push(server.map_err(|source| Error::Listen { port, source })?);
        }
        Ok(Self { shared, servers })
    }

    /// The head's URL, such as `http://127.0.0.1:40123`.
    pub fn url(&self) -> String {
        self.shared.urls().swap_remove(0)
    }

    /// The real URLs of the workers, from rank 1 on.
    pub fn worker_urls(&self) -> Vec<String> {
        self.shared.urls().split_off(1)
    }

    /// The rows that each rank was sent through `/insert/records`, stored or not. Index 0 is the head.
    pub fn rows_received(&self) -> Vec<u64> {
        self.shared.stats().rows_received.clone()
    }

    /// The rows that each rank refused under strict routing because it does not own them.
    pub fn rows_refused(&self) -> Vec<u64> {
        self.shared.stats().rows_refused.clone()
    }

    /// The rows that workers passed on to their owners.
    pub fn rows_rerouted(&self) -> u64 {
        self.shared.stats().rows_rerouted
    }

    /// The rows in `schema.table`, or in a table of the default schema; `None` if there is none.
    pub fn row_count(&self, table: &str) -> Option<u64> {
        let name = qualify(self.shared.settings.version, table);
        self.shared
            .catalog()
            .peek(&name)
            .map(|entry| entry.table.size())
    }

    /// The sorted, qualified names of all tables, views, result tables and paging tables.
    pub fn table_names(&self) -> Vec<String> {
        self.shared
            .catalog()
            .entries()
            .map(|(name, _)| name.clone())
            .collect()
    }

    /// The requests that all ranks have seen for an endpoint such as `/insert/records`.
    pub fn calls(&self, path: &str) -> u64 {
        self.shared.stats().calls.get(path).copied().unwrap_or(0)
    }

    /// Deals the shards out anew among the running workers, under a new shard version.
    pub fn rebalance(&self) {
        let running: Vec<usize> = (1..self.servers.len())
            .filter(|&rank| self.servers[rank].is_running())
            .collect();
        let mut shards = lock(&self.shared.shards);
        *shards = Arc::new(shards.rebalanced(&running));
    }

    /// Closes a worker's port and connections. It stays advertised, and no stored row is lost.
    ///
    /// # Panics
    ///
    /// If `rank` is not that of a worker; they count from 1.
    pub async fn stop_worker(&self, rank: usize) {
        let workers = self.shared.settings.workers;
        assert!(
            (1..=workers).contains(&rank),
            "rank {rank} is not one of {workers} workers"
        );
        self.servers[rank].stop();
    }
}

impl fmt::Debug for Cluster {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Cluster")
            .field("urls", &self.shared.urls())
            .finish_non_exhaustive()
    }
}
