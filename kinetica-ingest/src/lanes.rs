//! Where rows go: a lane for each rank that takes some.

use std::time::{Duration, Instant};

use kinetica_client::{Topology, Worker};
use kinetica_codec::Routes;
use kinetica_schema::Column;

use crate::ledger::Ledger;
use crate::target::Target;

const FIRST_PAUSE: Duration = Duration::from_secs(1);
const LONGEST_PAUSE: Duration = Duration::from_secs(60);

#[derive(Debug)]
pub(crate) struct Lanes {
    /// `None` is the head.
    destinations: Vec<Option<Worker>>,
    routes: Routes,
    /// Whether rows are placed by key. Otherwise each job goes whole to the next lane.
    by_key: bool,
    next: usize,
    slot_ranks: Vec<u32>,
    is_stale: bool,
    /// After a refresh that changed nothing: when it was, and how long to wait before another.
    paused: Option<(Instant, Duration)>,
}

impl Lanes {
    /// Anything that keeps rows from the workers sends them through the head, which always works.
    pub async fn discover(target: &Target, multi_head: bool, ledger: &Ledger) -> Self {
        let columns = target.table.schema().columns();
        let key: Vec<&Column> = target
            .table
            .schema()
            .routing_key()
            .into_iter()
            .map(|at| &columns[at])
            .collect();
        // Only the server can place a row whose key it makes up itself.
        if !multi_head
            || target.table.is_replicated()
            || key.iter().any(|column| column.is_filled_by_server())
        {
            return Self::head();
        }
        match target.client.topology().await {
            Ok(topology) => {
                let instead = if key.is_empty() && !topology.workers().is_empty() {
                    "to the other workers"
                } else {
                    "through the head"
                };
                for worker in topology.unreachable() {
                    ledger.warn(format!("{worker}; its rows go {instead}"));
                }
                if key.is_empty() {
                    Self::in_turn(&topology)
                } else {
                    Self::by_key(&topology)
                }
                .unwrap_or_else(Self::head)
            }
            Err(error) => {
                ledger.warn(format!(
                    "the workers could not be found, so rows go through the head: {error}"
                ));
                Self::head()
            }
        }
    }

    fn head() -> Self {
        Self {
            destinations: vec![None],
            routes: Routes::single(),
            by_key: false,
            next: 0,
            slot_ranks: Vec::new(),
            is_stale: false,
            paused: None,
        }
    }

    fn in_turn(topology: &Topology) -> Option<Self> {
        let destinations: Vec<_> = topology.workers().iter().cloned().map(Some).collect();
        // Many short writes should not all start on the first worker.
        let seed = rand::random::<u32>() as usize;
        Some(Self {
            next: seed.checked_rem(destinations.len())?,
            destinations,
            ..Self::head()
        })
    }

    fn by_key(topology: &Topology) -> Option<Self> {
        let workers = topology.workers();
        let lane_of = |rank: &u32| {
            workers
                .iter()
                .position(|worker| worker.rank() == *rank)
                .unwrap_or(workers.len())
        };
        let slot_lanes: Vec<u16> = topology
            .slot_ranks()
            .iter()
            .map(|rank| lane_of(rank).try_into().ok())
            .collect::<Option<_>>()?;
        let lanes = usize::from(*slot_lanes.iter().max()?) + 1;
        Some(Self {
            destinations: (0..lanes).map(|lane| workers.get(lane).cloned()).collect(),
            routes: Routes::by_slot(slot_lanes).ok()?,
            by_key: true,
            slot_ranks: topology.slot_ranks().to_vec(),
            ..Self::head()
        })
    }

    pub fn len(&self) -> usize {
        self.destinations.len()
    }

    pub fn destination(&self, lane: usize) -> Option<Worker> {
        self.destinations[lane].clone()
    }

    /// Among how many lanes the rows of one job are split.
    pub fn spread(&self) -> usize {
        if self.by_key { self.len() } else { 1 }
    }

    /// The routes for the next job, and the lane that its lane 0 stands for.
    pub fn next_job(&mut self) -> (Routes, usize) {
        if !self.by_key {
            self.next = (self.next + 1) % self.len();
        }
        (self.routes.clone(), self.next)
    }

    /// Notes that a worker had to pass rows on, or could not be reached.
    pub fn mark_stale(&mut self) {
        self.is_stale |= self.destinations.iter().any(Option::is_some)
            && self
                .paused
                .is_none_or(|(since, pause)| since.elapsed() >= pause);
    }

    pub fn is_stale(&self) -> bool {
        self.is_stale
    }

    /// Reloads the shard map. Nothing may be in flight, or a key's rows could overtake each other.
    pub async fn refresh(&mut self, target: &Target, ledger: &Ledger) {
        let fresh = Self::discover(target, true, ledger).await;
        let pause = self
            .paused
            .map_or(FIRST_PAUSE, |(_, pause)| (pause * 2).min(LONGEST_PAUSE));
        let is_same =
            fresh.slot_ranks == self.slot_ranks && fresh.destinations == self.destinations;
        let paused = is_same.then(|| (Instant::now(), pause));
        *self = Self { paused, ..fresh };
    }
}
