//! A running cluster, and what a test can ask of it.

#[cfg(feature = "monitor")]
mod stream;

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use arrow_array::RecordBatch;
use tokio_rustls::TlsAcceptor;

use crate::encode::stored_batches;
use crate::http::{Gate, Port, Rank, RankServer};
use crate::state::{Advertised, Membership, Settings, Shared, lock};
use crate::store::qualify;
use crate::{ClusterBuilder, Error, FaultPlan, FiredFault};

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

    /// `prepare` runs before any rank listens.
    pub(crate) fn launch(
        settings: Settings,
        member: Membership,
        ranks: Vec<(Port, Option<TlsAcceptor>)>,
        prepare: impl FnOnce(&Shared) -> Result<(), Error>,
    ) -> Result<Self, Error> {
        let ports = ranks.iter().map(|(port, _)| port.number()).collect();
        let (gates, closures): (Vec<_>, Vec<_>) = ranks.iter().map(|_| Gate::new()).unzip();
        let shared = Arc::new(Shared::new(settings, member, ports, gates));
        prepare(&shared)?;
        let mut servers = Vec::new();
        for (number, ((port, tls), closures)) in ranks.into_iter().zip(closures).enumerate() {
            let server =
                RankServer::start(Rank::new(Arc::clone(&shared), number), port, tls, closures);
            let port = shared.ports[number];
            servers.push(server.map_err(|source| Error::Listen { port, source })?);
        }
        Ok(Self { shared, servers })
    }

    /// The head's URL, such as `http://127.0.0.1:40123`.
    pub fn url(&self) -> String {
        self.shared.urls[0].clone()
    }

    /// The real URLs of the workers, from rank 1 on.
    pub fn worker_urls(&self) -> Vec<String> {
        self.shared.urls[1..].to_vec()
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

    /// The stored rows of a table in the order of their arrival, past any fault; `None` if there
    /// is no such table. An empty table gives one empty batch.
    ///
    /// Types are those of an Arrow reply, except that UUIDs and WKT stay text, and vectors stay
    /// little-endian bytes.
    pub fn rows(&self, table: &str) -> Option<Vec<RecordBatch>> {
        let name = qualify(self.shared.settings.version, table);
        let relation = self.shared.catalog().peek(&name)?.table.snapshot();
        stored_batches(&relation).ok()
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
        self.shared.rebalance();
    }

    /// Replaces the fault plan, and counts requests afresh. An empty plan ends the faults, but not
    /// those already at work. A rule that names a missing rank or endpoint is an error.
    pub fn set_faults(&self, plan: impl Into<FaultPlan>) -> Result<(), Error> {
        self.shared.set_faults(plan.into())
    }

    /// The faults that have fired since the cluster started, in order.
    pub fn fired_faults(&self) -> Vec<FiredFault> {
        self.shared.injector().fired.clone()
    }

    /// Cuts delays short, applies the late requests in order, waits until no request is at work,
    /// and publishes the late messages. After it the tables change only through new requests.
    pub async fn settle(&self) {
        self.shared.settle().await;
    }

    /// Reports the cluster as draining, and refuses all but status and properties, until
    /// [`resume`](Self::resume).
    pub fn drain(&self) {
        self.shared.drain(Duration::MAX);
    }

    /// Ends a drain.
    pub fn resume(&self) {
        self.shared.drain(Duration::ZERO);
    }

    /// Advertises this entry from now on, in place of the head's real URL.
    pub fn advertise_head(&self, entry: impl Into<String>) {
        lock(&self.shared.advertised).head = Some(entry.into());
    }

    /// As [`ClusterBuilder::advertise_workers`], from now on.
    pub fn advertise_workers(&self, entries: Vec<String>) {
        lock(&self.shared.advertised).workers = Some(entries);
    }

    /// As [`ClusterBuilder::advertise_proxy`], from now on.
    pub fn advertise_proxy(&self, base: &str) {
        *lock(&self.shared.advertised) = Advertised::proxy(base, self.shared.settings.workers);
    }

    /// Closes a rank's port and idle connections now, and reopens it after `time`. A later call
    /// replaces the time, so zero reopens it.
    ///
    /// # Panics
    ///
    /// If there is no such rank; the head is 0.
    pub async fn refuse_connections(&self, rank: usize, time: Duration) {
        let workers = self.shared.settings.workers;
        assert!(
            rank <= workers,
            "there is no rank {rank} with {workers} workers"
        );
        self.shared.gates[rank].refuse(time).await;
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
        self.shared.gates[rank].stop().await;
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        self.servers.clear();
        self.shared.publisher.stop();
        // A slow statement would keep its thread.
        self.shared.activity.hurry_for_good();
    }
}

impl fmt::Debug for Cluster {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Cluster")
            .field("urls", &self.shared.urls)
            .finish_non_exhaustive()
    }
}
