//! The clusters that a client may use, and which of them is active.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicUsize};
use std::time::{Duration, Instant};

use tokio::sync::Mutex;

use crate::address::Address;
use crate::api::{Request, ShowSystemProperties};
use crate::health::{all_failed, examine};
use crate::transport::Transport;
use crate::{Error, ErrorKind, Result, ServerVersion};

/// After this many failures in a row, a head's own word that it is running counts for little.
const FAILURES_TO_LEAVE: u32 = 2;

/// One cluster.
pub(crate) struct Member {
    name: Address,
    /// Other addresses of its head, tried when `name` does not answer.
    alternatives: Vec<Address>,
    /// The one in use, counting `name` as 0.
    reached_at: AtomicUsize,
    /// It has been seen running the right version.
    admitted: AtomicBool,
    /// It must be checked before an unpinned request goes there.
    doubted: AtomicBool,
    failures: AtomicU32,
}

impl Member {
    pub(crate) fn new(name: Address, alternatives: Vec<Address>) -> Self {
        Self {
            name,
            alternatives,
            reached_at: AtomicUsize::new(0),
            admitted: AtomicBool::new(false),
            doubted: AtomicBool::new(false),
            failures: AtomicU32::new(0),
        }
    }

    pub(crate) fn name(&self) -> &Address {
        &self.name
    }

    pub(crate) fn addresses(&self) -> impl Iterator<Item = &Address> {
        std::iter::once(&self.name).chain(&self.alternatives)
    }

    pub(crate) fn head(&self) -> &Address {
        let reached = self.addresses().nth(self.reached_at.load(Relaxed));
        reached.unwrap_or(&self.name)
    }

    pub(crate) fn doubt(&self) {
        self.doubted.store(true, Relaxed);
    }

    pub(crate) fn head_failed(&self) {
        self.failures.fetch_add(1, Relaxed);
        self.doubt();
    }

    pub(crate) fn head_answered(&self) {
        self.failures.store(0, Relaxed);
    }
}

pub(crate) struct Ring {
    /// In order of preference. Never empty, and `active` is an index into it.
    members: Vec<Arc<Member>>,
    active: AtomicUsize,
    /// Held while the active cluster is chosen. It keeps the last search that found none.
    search: Mutex<Option<(Instant, Error)>>,
    transport: Arc<Transport>,
    timeout: Duration,
    version: ServerVersion,
}

impl Ring {
    /// `members[active]` has just been found running `version`.
    pub(crate) fn new(
        members: Vec<Member>,
        active: usize,
        version: ServerVersion,
        transport: Arc<Transport>,
        timeout: Duration,
    ) -> Self {
        members[active].admitted.store(true, Relaxed);
        Self {
            members: members.into_iter().map(Arc::new).collect(),
            active: AtomicUsize::new(active),
            search: Mutex::default(),
            transport,
            timeout,
            version,
        }
    }

    pub(crate) fn version(&self) -> ServerVersion {
        self.version
    }

    pub(crate) fn members(&self) -> &[Arc<Member>] {
        &self.members
    }

    pub(crate) fn active(&self) -> &Arc<Member> {
        &self.members[self.active.load(Relaxed)]
    }

    pub(crate) fn first_is_active(&self) -> bool {
        self.active.load(Relaxed) == 0
    }

    /// The active cluster, after failing over if it is in doubt and turns out to be down.
    pub(crate) async fn healthy(&self) -> Result<Arc<Member>> {
        let trusted = || {
            let active = self.active();
            (self.members.len() == 1 || !active.doubted.load(Relaxed)).then(|| active.clone())
        };
        if let Some(active) = trusted() {
            return Ok(active);
        }
        let asked = Instant::now();
        let mut last_search = self.search.lock().await;
        // Requests that fail together share one search.
        match (trusted(), &*last_search) {
            (Some(active), _) => return Ok(active),
            (None, Some((ended, error))) if *ended > asked => return Err(error.clone()),
            (None, _) => {}
        }
        let found = self.find_healthy().await;
        *last_search = found.as_ref().err().map(|e| (Instant::now(), e.clone()));
        found
    }

    /// One lost reply does not move the client: the other clusters may lag behind this one.
    async fn find_healthy(&self) -> Result<Arc<Member>> {
        let active = self.active.load(Relaxed);
        let mut candidates: Vec<_> = self.members.iter().enumerate().collect();
        candidates.sort_by_key(|(index, member)| {
            let keeps_failing = member.failures.load(Relaxed) >= FAILURES_TO_LEAVE;
            match (keeps_failing, *index == active) {
                (false, true) => 0,
                (false, false) => 1,
                (true, false) => 2,
                (true, true) => 3,
            }
        });
        let mut errors = Vec::new();
        for (index, member) in candidates {
            match self.check(member).await {
                Ok(()) => {
                    self.activate(index);
                    return Ok(member.clone());
                }
                Err(error) => errors.push(error),
            }
        }
        Err(all_failed(errors))
    }

    /// Makes the first cluster the active one, if it can be used.
    pub(crate) async fn return_to_first(&self) {
        if self.check(&self.members[0]).await.is_ok() {
            let _search = self.search.lock().await;
            self.activate(0);
        }
    }

    fn activate(&self, index: usize) {
        let previous = self.active.swap(index, Relaxed);
        if previous != index {
            let (from, to) = (self.members[previous].name(), self.members[index].name());
            tracing::warn!(%from, %to, "switched to another cluster");
        }
    }

    /// Checks a cluster that has not been used before.
    pub(crate) async fn admit(&self, member: &Member) -> Result<()> {
        if member.admitted.load(Relaxed) {
            return Ok(());
        }
        self.check(member).await
    }

    async fn check(&self, member: &Member) -> Result<()> {
        let mut errors = Vec::new();
        for (index, head) in member.addresses().enumerate() {
            match examine(&self.transport, head, self.timeout).await {
                Ok((version, _)) if version == self.version => {
                    member.reached_at.store(index, Relaxed);
                    member.admitted.store(true, Relaxed);
                    member.doubted.store(false, Relaxed);
                    return Ok(());
                }
                // Callers have chosen types, options and encodings by the version.
                Ok((version, _)) => {
                    let cause = format!(
                        "this cluster runs Kinetica {version}, and the client connected to {}",
                        self.version
                    );
                    let error = Error::new(ErrorKind::Unsupported, cause);
                    errors.push(error.at(ShowSystemProperties::PATH, head));
                }
                Err(error) => errors.push(error),
            }
        }
        Err(all_failed(errors))
    }
}
