//! How many connections a client uses, and how long it keeps them.

use std::time::{Duration, Instant};

use tokio::sync::{Mutex, Semaphore, SemaphorePermit};

use crate::{Client, Error, ErrorKind, Result};

/// Under the five seconds after which Apache HTTPD, Kinetica's proxy, closes an idle connection.
/// A request that meets such a close cannot be told from one whose reply was lost.
const IDLE_TIMEOUT: Duration = Duration::from_secs(4);

/// The limits on a client's connections. Clones of a client share them.
#[derive(Debug, Clone, Copy)]
#[must_use]
pub struct Pool {
    max_in_use: Option<usize>,
    max_wait: Option<Duration>,
    max_idle: usize,
    idle_timeout: Option<Duration>,
    max_lifetime: Option<Duration>,
}

impl Client {
    /// The limits on its connections.
    pub fn pool(&self) -> Pool {
        self.connection.transport.pool
    }
}

impl Default for Pool {
    fn default() -> Self {
        Self {
            max_in_use: None,
            max_wait: None,
            max_idle: usize::MAX,
            idle_timeout: Some(IDLE_TIMEOUT),
            max_lifetime: None,
        }
    }
}

impl Pool {
    /// Any number of connections, each kept until it has been idle for 4 seconds.
    pub fn new() -> Self {
        Self::default()
    }

    /// The most requests under way at once, to all ranks together; others wait their turn. Checks on
    /// a rank's health do not count.
    pub fn max_in_use(mut self, connections: usize) -> Self {
        self.max_in_use = Some(connections);
        self
    }

    /// How long a request waits for its turn before it fails, unsent, as [`ErrorKind::Busy`]. By
    /// default there is no limit.
    pub fn max_wait(mut self, wait: Duration) -> Self {
        self.max_wait = Some(wait);
        self
    }

    /// The most idle connections kept to each rank. With 0 every request makes a new one.
    pub fn max_idle(mut self, connections: usize) -> Self {
        self.max_idle = connections;
        self
    }

    /// How long an idle connection may be used again; `None` is for ever. Keep it below the server's own
    /// limit, because a write that meets a closing connection is in doubt.
    pub fn idle_timeout(mut self, timeout: Option<Duration>) -> Self {
        self.idle_timeout = timeout;
        self
    }

    /// The age past which a connection is given no new request. By default there is none.
    pub fn max_lifetime(mut self, lifetime: Duration) -> Self {
        self.max_lifetime = Some(lifetime);
        self
    }

    pub(crate) fn apply(&self, builder: reqwest::ClientBuilder) -> reqwest::ClientBuilder {
        let keeps_none = [self.idle_timeout, self.max_lifetime].contains(&Some(Duration::ZERO));
        let max_idle = self.max_idle.min(self.max_in_use.unwrap_or(usize::MAX));
        builder
            .pool_max_idle_per_host(if keeps_none { 0 } else { max_idle })
            .pool_idle_timeout(self.idle_timeout)
    }
}

/// Makes requests take turns, where the pool has a limit.
pub(crate) struct Turns {
    permits: Option<(Semaphore, usize)>,
    max_wait: Option<Duration>,
}

impl Turns {
    pub fn new(pool: &Pool) -> Result<Self> {
        if pool.max_in_use == Some(0) {
            return Err(Error::invalid("a pool must allow at least one connection"));
        }
        let permits = |count: usize| (Semaphore::new(count.min(Semaphore::MAX_PERMITS)), count);
        Ok(Self {
            permits: pool.max_in_use.map(permits),
            max_wait: pool.max_wait,
        })
    }

    /// The turn lasts until the permit is dropped.
    pub async fn take(&self) -> Result<Option<SemaphorePermit<'_>>> {
        let Some((permits, count)) = &self.permits else {
            return Ok(None);
        };
        // The semaphore is never closed.
        let turn = async { permits.acquire().await.ok() };
        let Some(wait) = self.max_wait else {
            return Ok(turn.await);
        };
        tokio::time::timeout(wait, turn).await.map_err(|_| {
            let cause =
                format!("not sent: the pool's {count} connection(s) were all in use for {wait:?}");
            Error::new(ErrorKind::Busy, cause).unsent(true)
        })
    }
}

/// An HTTP client, which holds the connections. To retire them, it is replaced.
#[derive(Default)]
pub(crate) struct Connections(Mutex<Option<(reqwest::Client, Instant)>>);

impl Connections {
    pub async fn get(
        &self,
        pool: &Pool,
        build: impl Future<Output = Result<reqwest::Client>>,
    ) -> Result<reqwest::Client> {
        // With no lifetime at all the client keeps no connection, so it can stay.
        let lifetime = pool.max_lifetime.filter(|lifetime| !lifetime.is_zero());
        let mut current = self.0.lock().await;
        current.take_if(|(_, built)| lifetime.is_some_and(|lifetime| built.elapsed() >= lifetime));
        if let Some((client, _)) = &*current {
            return Ok(client.clone());
        }
        Ok(current.insert((build.await?, Instant::now())).0.clone())
    }
}
