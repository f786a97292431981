//! What the ranks of one cluster share.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::fault::{Activity, Injector};
use crate::http::Gate;
use crate::job::{Job, STACK_BYTES};
use crate::monitor::Publisher;
use crate::routing::ShardMap;
use crate::store::Catalog;
use crate::version::Version;
use crate::{Error, FaultPlan, FiredFault, Reading, User};

#[derive(Clone)]
pub(crate) struct Settings {
    pub version: Version,
    pub workers: usize,
    pub max_page_rows: usize,
    pub strict_routing: bool,
    pub sink: bool,
    pub users: Vec<User>,
    pub readings: Vec<Reading>,
    pub scheme: &'static str,
}

impl Settings {
    pub fn reads(&self, reading: Reading) -> bool {
        self.readings.contains(&reading)
    }

    /// The vendor's Python client tells the clusters of a ring apart by host name alone.
    pub fn origin(&self, is_second: bool) -> String {
        let host = if is_second { "localhost" } else { "127.0.0.1" };
        format!("{}://{host}", self.scheme)
    }
}

/// What is advertised in place of the ranks' real URLs.
#[derive(Clone, Debug, Default)]
pub(crate) struct Advertised {
    pub head: Option<String>,
    pub workers: Option<Vec<String>>,
    pub is_proxy: bool,
}

impl Advertised {
    pub fn proxy(base: &str, workers: usize) -> Self {
        let path = |rank| format!("{}/gpudb-{rank}", base.trim_end_matches('/'));
        Self {
            head: Some(path(0)),
            workers: Some((1..=workers).map(path).collect()),
            is_proxy: true,
        }
    }
}

/// A cluster's place in an HA pair, or on its own.
pub(crate) struct Membership {
    /// The heads of the pair; empty for a lone cluster.
    pub ring: Vec<String>,
    pub is_second: bool,
    /// A pair that replicates has one catalog.
    pub catalog: Arc<Mutex<Catalog>>,
    pub publisher: Publisher,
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
    /// Indexed by rank, as `urls` and `gates` are.
    pub ports: Vec<u16>,
    pub urls: Vec<String>,
    pub gates: Vec<Gate>,
    pub ring: Vec<String>,
    pub is_second: bool,
    pub advertised: Mutex<Advertised>,
    pub activity: Activity,
    pub publisher: Arc<Publisher>,
    #[cfg(feature = "sql")]
    pub recent_results: crate::sql::RecentResults,
    shards: Mutex<Arc<ShardMap>>,
    catalog: Arc<Mutex<Catalog>>,
    stats: Mutex<Stats>,
    injector: Mutex<Injector>,
    /// When the cluster last began to drain, and for how long.
    drain: Mutex<(Instant, Duration)>,
}

impl Shared {
    pub fn new(settings: Settings, member: Membership, ports: Vec<u16>, gates: Vec<Gate>) -> Self {
        let origin = settings.origin(member.is_second);
        Self {
            urls: ports
                .iter()
                .map(|port| format!("{origin}:{port}"))
                .collect(),
            gates,
            ring: member.ring,
            is_second: member.is_second,
            advertised: Mutex::default(),
            activity: Activity::default(),
            publisher: Arc::new(member.publisher),
            #[cfg(feature = "sql")]
            recent_results: Default::default(),
            shards: Mutex::new(Arc::new(ShardMap::new(settings.workers))),
            catalog: member.catalog,
            stats: Mutex::new(Stats {
                rows_received: vec![0; ports.len()],
                rows_refused: vec![0; ports.len()],
                rows_rerouted: 0,
                calls: BTreeMap::new(),
            }),
            injector: Mutex::default(),
            drain: Mutex::new((Instant::now(), Duration::ZERO)),
            settings,
            ports,
        }
    }

    /// The catalog as this cluster sees it, without the tables whose time to live has passed.
    pub fn catalog(&self) -> MutexGuard<'_, Catalog> {
        let mut catalog = lock(&self.catalog);
        catalog.turn_to(self.is_second);
        catalog.expire();
        catalog
    }

    pub fn stats(&self) -> MutexGuard<'_, Stats> {
        lock(&self.stats)
    }

    pub fn shard_map(&self) -> Arc<ShardMap> {
        Arc::clone(&lock(&self.shards))
    }

    pub fn rebalance(&self) {
        let running: Vec<usize> = (1..self.gates.len())
            .filter(|&rank| self.gates[rank].is_running())
            .collect();
        let mut shards = lock(&self.shards);
        *shards = Arc::new(shards.rebalanced(&running));
    }

    pub fn injector(&self) -> MutexGuard<'_, Injector> {
        lock(&self.injector)
    }

    pub fn set_faults(&self, plan: FaultPlan) -> Result<(), Error> {
        plan.check(self.settings.workers)?;
        self.injector().set_plan(plan);
        Ok(())
    }

    pub fn record(&self, fired: FiredFault) {
        self.injector().fired.push(fired);
    }

    pub fn drain(&self, time: Duration) {
        *lock(&self.drain) = (Instant::now(), time);
    }

    pub fn is_draining(&self) -> bool {
        let (since, time) = *lock(&self.drain);
        since.elapsed() < time
    }

    /// Returns when no request is at work or waiting to be applied, and no message is held back.
    pub async fn settle(self: &Arc<Self>) {
        let _hurry = self.activity.hurry();
        loop {
            self.activity.idle().await;
            let at_work = self.activity.begin();
            let late = self.injector().take_late();
            if late.is_empty() {
                self.publisher.release_held();
                return;
            }
            let shared = Arc::clone(self);
            // The caller's own stack may be too small to plan a query on.
            let thread = std::thread::Builder::new().stack_size(STACK_BYTES);
            let started = thread.spawn(move || {
                Job::run_unanswered(late, &shared);
                drop(at_work);
            });
            if let Err(error) = started {
                panic!("cannot start a thread to apply the late requests: {error}");
            }
        }
    }
}

/// Locks through poisoning: a request that panicked must not take the cluster with it.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
