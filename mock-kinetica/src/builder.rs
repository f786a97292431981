//! The settings of a cluster, checked when it starts.

use crate::state::Settings;
use crate::store::qualify;
use crate::version::Version;
use crate::{Cluster, Error, User};

/// Each worker costs a thread and a port.
const MAX_WORKERS: usize = 256;

/// Configures a [`Cluster`]; see [`Cluster::builder`].
#[derive(Clone, Debug)]
#[must_use]
pub struct ClusterBuilder {
    workers: usize,
    port: u16,
    server_version: String,
    max_page_rows: usize,
    strict_routing: bool,
    sink: bool,
    users: Vec<User>,
    advertised_workers: Option<Vec<String>>,
}

impl ClusterBuilder {
    pub(crate) fn new() -> Self {
        Self {
            workers: 2,
            port: 0,
            server_version: Version::ARROW.to_string(),
            max_page_rows: 20_000,
            strict_routing: false,
            sink: false,
            users: Vec::new(),
            advertised_workers: None,
        }
    }

    /// The number of workers, 2 by default. With 0, multi-head ingest is off.
    pub fn workers(mut self, workers: usize) -> Self {
        self.workers = workers;
        self
    }

    /// The head's port. The default, 0, picks a free one, as workers always do.
    pub fn port(mut self, port: u16) -> Self {
        self.port = port;
        self
    }

    /// The 6.2, 7.0, 7.1 or 7.2 release to act as, `7.2.3.24` by default.
    pub fn server_version(mut self, version: impl Into<String>) -> Self {
        self.server_version = version.into();
        self
    }

    /// The most rows in one reply, 20,000 by default. Longer pages are cut without notice.
    pub fn max_page_rows(mut self, rows: usize) -> Self {
        self.max_page_rows = rows;
        self
    }

    /// Makes a worker refuse a request with rows it does not own, instead of passing them on.
    pub fn strict_routing(mut self, strict: bool) -> Self {
        self.strict_routing = strict;
        self
    }

    /// Counts inserted rows and discards them undecoded, so that a benchmark measures the client.
    pub fn sink(mut self, sink: bool) -> Self {
        self.sink = sink;
        self
    }

    /// Adds a login. With any user given, every rank answers 401 to everyone else.
    pub fn user(mut self, user: User) -> Self {
        self.users.push(user);
        self
    }

    /// Advertises these entries, one per worker, in place of the workers' real URLs. An entry may
    /// list alternatives with commas, or be empty like that of a removed rank.
    pub fn advertise_workers(mut self, entries: Vec<String>) -> Self {
        self.advertised_workers = Some(entries);
        self
    }

    /// Starts the cluster. Every rank accepts connections by the time this returns.
    pub async fn start(self) -> Result<Cluster, Error> {
        let version = Version::parse(&self.server_version)?;
        if let Some(problem) = self.problem() {
            return Err(Error::Settings(problem));
        }
        let mut users = self.users;
        for (table, _) in users.iter_mut().flat_map(|user| &mut user.grants) {
            *table = qualify(version, table);
        }
        let settings = Settings {
            version,
            workers: self.workers,
            max_page_rows: self.max_page_rows,
            strict_routing: self.strict_routing,
            sink: self.sink,
            users,
            advertised_workers: self.advertised_workers,
        };
        Cluster::launch(settings, self.port)
    }

    fn problem(&self) -> Option<String> {
        if self.sink && self.strict_routing {
            return Some("a sink decodes no rows, so it cannot check strict routing".into());
        }
        if self.max_page_rows == 0 {
            return Some("a page must hold at least one row".into());
        }
        if self.workers > MAX_WORKERS {
            return Some(format!("a cluster has at most {MAX_WORKERS} workers"));
        }
        let mut names = std::collections::HashSet::new();
        let repeated = self.users.iter().find(|user| !names.insert(&user.name))?;
        Some(format!("user {:?} is given twice", repeated.name))
    }
}
