//! The settings of a cluster, checked when it starts.

use std::sync::{Arc, Mutex};

use crate::http::{Identity, Port};
use crate::monitor::{ABSENCE, Publisher};
use crate::state::{Advertised, Membership, Settings, lock};
use crate::store::{Catalog, qualify};
use crate::version::Version;
use crate::{Cluster, Error, FaultPlan, Reading, User};

/// Each worker costs a thread and a port.
const MAX_WORKERS: usize = 256;

/// Configures a [`Cluster`]; see [`Cluster::builder`].
#[derive(Clone, Debug)]
#[must_use]
pub struct ClusterBuilder {
    workers: usize,
    port: u16,
    stream_port: u16,
    stream_queue: usize,
    server_version: String,
    max_page_rows: usize,
    strict_routing: bool,
    sink: bool,
    users: Vec<User>,
    advertised_workers: Option<Vec<String>>,
    proxy: Option<String>,
    faults: FaultPlan,
    readings: Vec<Reading>,
    replicate: bool,
    tls: Option<Identity>,
    worker_tls: Option<Identity>,
    client_ca: Option<Vec<u8>>,
}

impl ClusterBuilder {
    pub(crate) fn new() -> Self {
        Self {
            workers: 2,
            port: 0,
            stream_port: 0,
            stream_queue: 100_000,
            server_version: Version::ARROW.to_string(),
            max_page_rows: 20_000,
            strict_routing: false,
            sink: false,
            users: Vec::new(),
            advertised_workers: None,
            proxy: None,
            faults: FaultPlan::new(),
            readings: Vec::new(),
            replicate: true,
            tls: None,
            worker_tls: None,
            client_ca: None,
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

    /// The port on which table monitors publish. The default, 0, picks a free one.
    pub fn stream_port(mut self, port: u16) -> Self {
        self.stream_port = port;
        self
    }

    /// The messages queued for a slow subscriber, 100,000 by default. Later ones are dropped
    /// without notice.
    pub fn stream_queue(mut self, messages: usize) -> Self {
        self.stream_queue = messages;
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

    /// Advertises each rank N, the head included, as `BASE/gpudb-N`, like Kinetica's own proxy.
    pub fn advertise_proxy(mut self, base: impl Into<String>) -> Self {
        self.proxy = Some(base.into());
        self
    }

    /// The faults to start with, as a plan or a single [`Rule`](crate::Rule).
    pub fn faults(mut self, plan: impl Into<FaultPlan>) -> Self {
        self.faults = plan.into();
        self
    }

    /// Adds another reading of a fact that the vendor's sources leave open.
    pub fn reading(mut self, reading: Reading) -> Self {
        self.readings.push(reading);
        self
    }

    /// Whether schemas and ordinary tables reach the other cluster of an
    /// [HA pair](Self::start_ha_pair) at once, as by default, or not at all.
    pub fn replicate(mut self, replicate: bool) -> Self {
        self.replicate = replicate;
        self
    }

    /// Serves https on every rank, with this certificate chain and private key.
    pub fn tls(mut self, certificate_pem: impl AsRef<[u8]>, key_pem: impl AsRef<[u8]>) -> Self {
        self.tls = Some(Identity::new(certificate_pem.as_ref(), key_pem.as_ref()));
        self
    }

    /// Gives the workers another certificate than the one that [`tls`](Self::tls) gives the head.
    pub fn worker_tls(
        mut self,
        certificate_pem: impl AsRef<[u8]>,
        key_pem: impl AsRef<[u8]>,
    ) -> Self {
        self.worker_tls = Some(Identity::new(certificate_pem.as_ref(), key_pem.as_ref()));
        self
    }

    /// Makes every rank demand a client certificate signed by one of these authorities.
    pub fn client_ca(mut self, pem: impl AsRef<[u8]>) -> Self {
        self.client_ca = Some(pem.as_ref().to_vec());
        self
    }

    /// Starts the cluster. Every rank accepts connections by the time this returns.
    pub async fn start(self) -> Result<Cluster, Error> {
        let settings = self.settings()?;
        let member = Membership {
            ring: Vec::new(),
            is_second: false,
            catalog: Arc::new(Mutex::new(Catalog::new(settings.version))),
            publisher: Publisher::start(self.stream_port, self.stream_queue)?,
        };
        self.launch(settings, member, Port::claim(self.port)?)
    }

    /// Starts two clusters that advertise each other as an HA ring, the first as `127.0.0.1` and
    /// the second as `localhost`. The second returns unsorted rows in the opposite order.
    ///
    /// The ports, the faults and what is advertised are set for the first alone.
    pub async fn start_ha_pair(self) -> Result<(Cluster, Cluster), Error> {
        let settings = self.settings()?;
        let (first, second) = (Port::claim(self.port)?, Port::claim(0)?);
        let ring = [(false, &first), (true, &second)]
            .map(|(is_second, head)| format!("{}:{}", settings.origin(is_second), head.number()));
        let new_catalog = || Arc::new(Mutex::new(Catalog::new(settings.version)));
        let common = self.replicate.then(new_catalog);
        let launch = |is_second, head| {
            let stream_port = if is_second { 0 } else { self.stream_port };
            let member = Membership {
                ring: ring.to_vec(),
                is_second,
                catalog: common.clone().unwrap_or_else(new_catalog),
                publisher: Publisher::start(stream_port, self.stream_queue)?,
            };
            self.launch(settings.clone(), member, head)
        };
        Ok((launch(false, first)?, launch(true, second)?))
    }

    fn settings(&self) -> Result<Settings, Error> {
        let version = Version::parse(&self.server_version)?;
        if let Some(problem) = self.problem() {
            return Err(Error::Settings(problem));
        }
        let mut users = self.users.clone();
        for (table, _) in users.iter_mut().flat_map(|user| &mut user.grants) {
            *table = qualify(version, table);
        }
        Ok(Settings {
            version,
            workers: self.workers,
            max_page_rows: self.max_page_rows,
            strict_routing: self.strict_routing,
            sink: self.sink,
            users,
            readings: self.readings.clone(),
            scheme: if self.tls.is_some() { "https" } else { "http" },
        })
    }

    fn launch(&self, settings: Settings, member: Membership, head: Port) -> Result<Cluster, Error> {
        let acceptor = |identity: &Option<Identity>, whose| {
            let accept = |identity: &Identity| identity.acceptor(whose, self.client_ca.as_deref());
            identity.as_ref().map(accept).transpose()
        };
        let head_tls = acceptor(&self.tls, "head's")?;
        let worker_tls = acceptor(&self.worker_tls, "workers'")?.or_else(|| head_tls.clone());
        let mut ranks = vec![(head, head_tls)];
        for _ in 0..self.workers {
            ranks.push((Port::claim(0)?, worker_tls.clone()));
        }
        Cluster::launch(settings, member, ranks, |shared| {
            if shared.is_second {
                return Ok(());
            }
            *lock(&shared.advertised) = match &self.proxy {
                Some(base) => Advertised::proxy(base, self.workers),
                None => Advertised {
                    workers: self.advertised_workers.clone(),
                    ..Advertised::default()
                },
            };
            shared.set_faults(self.faults.clone())
        })
    }

    fn problem(&self) -> Option<String> {
        if self.tls.is_none() && (self.worker_tls.is_some() || self.client_ca.is_some()) {
            return Some("a client CA or a workers' certificate needs TLS on the head".into());
        }
        if self.proxy.is_some() && self.advertised_workers.is_some() {
            return Some("advertise a proxy or the workers' entries, not both".into());
        }
        let is_given = |pair: &[Reading; 2]| pair.iter().all(|one| self.readings.contains(one));
        if let Some([one, other]) = Reading::EXCLUSIVE.into_iter().find(is_given) {
            return Some(format!("the readings {one} and {other} exclude each other"));
        }
        if self.sink && self.strict_routing {
            return Some("a sink decodes no rows, so it cannot check strict routing".into());
        }
        if self.max_page_rows == 0 {
            return Some("a page must hold at least one row".into());
        }
        if self.stream_queue == 0 {
            return Some("the stream's queue must hold at least one message".into());
        }
        if let (Some(reason), 1..) = (ABSENCE, self.stream_port) {
            return Some(reason.into());
        }
        if self.workers > MAX_WORKERS {
            return Some(format!("a cluster has at most {MAX_WORKERS} workers"));
        }
        let mut names = std::collections::HashSet::new();
        let repeated = self.users.iter().find(|user| !names.insert(&user.name))?;
        Some(format!("user {:?} is given twice", repeated.name))
    }
}
