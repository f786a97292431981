//! Connection settings, and the first contact with the server.

use std::sync::Arc;
use std::time::Duration;

use regex::Regex;

use crate::address::Address;
use crate::api::Options;
use crate::backoff::Pacing;
use crate::client::Connection;
use crate::error::excerpt;
use crate::failback::Failback;
use crate::heads::{Advertised, Given};
use crate::health::{all_failed, examine};
use crate::login::{Login, Secret};
use crate::pool::Turns;
use crate::ring::Ring;
use crate::transport::Transport;
use crate::warnings::Warnings;
use crate::{Client, Error, ErrorKind, Pool, Result, ServerVersion, Tls};

/// The settings of a [`Client`]. They are checked by [`connect`](Self::connect).
#[derive(Debug, Clone)]
#[must_use]
pub struct ClientBuilder {
    url: Secret<String>,
    basic_auth: Option<(String, Secret<String>)>,
    bearer_token: Option<Secret<String>>,
    timeout: Duration,
    connect_timeout: Duration,
    snappy: bool,
    ip_regex: String,
    pacing: Pacing,
    primary_url: Secret<String>,
    failback_interval: Duration,
    tls: Tls,
    pool: Pool,
}

impl ClientBuilder {
    pub(crate) fn new(url: String) -> Self {
        Self {
            url: Secret(url),
            basic_auth: None,
            bearer_token: None,
            timeout: Duration::from_secs(30 * 60),
            connect_timeout: Duration::from_secs(10),
            snappy: false,
            ip_regex: String::new(),
            pacing: Pacing::default(),
            primary_url: Secret(String::new()),
            failback_interval: Duration::from_secs(5),
            tls: Tls::default(),
            pool: Pool::default(),
        }
    }

    /// Logs in with a user name and password, in place of any in the URL. If both are empty,
    /// they count as not given.
    pub fn basic_auth(mut self, user: impl Into<String>, password: impl Into<String>) -> Self {
        let (user, password) = (user.into(), password.into());
        let given = !user.is_empty() || !password.is_empty();
        self.basic_auth = given.then_some((user, Secret(password)));
        self
    }

    /// Logs in with a token, in place of any user name and password. A token is sent only over
    /// https, or to a loopback address.
    pub fn bearer_token(mut self, token: impl Into<String>) -> Self {
        self.bearer_token = Some(Secret(token.into()));
        self
    }

    /// Limits each attempt at a call, from connecting to the last byte of the reply. The default
    /// is 30 minutes.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.timeout = timeout;
        self
    }

    /// Limits the making of a connection, and each check in [`connect`](Self::connect). The
    /// default is 10 seconds.
    pub fn connect_timeout(mut self, timeout: Duration) -> Self {
        self.connect_timeout = timeout;
        self
    }

    /// Compresses inserts with Snappy, which pays on slow networks. The default is off.
    pub fn snappy(mut self, compress: bool) -> Self {
        self.snappy = compress;
        self
    }

    /// Uses only those advertised addresses, of workers and of the HA ring, whose whole host
    /// matches, as `172\..*` does. The default, empty, allows all.
    pub fn ip_regex(mut self, pattern: impl Into<String>) -> Self {
        self.ip_regex = pattern.into();
        self
    }

    /// How many times a request may be sent again; 0 is never. Unset, it is 8, and
    /// [`connect`](Self::connect) stops retrying after two seconds unless
    /// [`retry_time`](Self::retry_time) is set.
    pub fn retry_count(mut self, count: u32) -> Self {
        self.pacing.count = Some(count);
        self
    }

    /// The wait before the first retry, which doubles up to `longest`. The defaults are 100
    /// milliseconds and 5 seconds.
    pub fn retry_wait(mut self, first: Duration, longest: Duration) -> Self {
        (self.pacing.first_wait, self.pacing.longest_wait) = (first, longest);
        self
    }

    /// How long after a request's first failure a retry may still start. The default is 5 minutes.
    pub fn retry_time(mut self, time: Duration) -> Self {
        self.pacing.time = Some(time);
        self
    }

    /// The HA cluster to try first and to return to, whether or not it is among the URLs. Unset or
    /// empty, a single URL is the primary, and a list has none.
    pub fn primary_url(mut self, url: impl Into<String>) -> Self {
        self.primary_url = Secret(url.into());
        self
    }

    /// The least time between checks on whether the primary cluster is back. The default is 5
    /// seconds.
    pub fn failback_interval(mut self, interval: Duration) -> Self {
        self.failback_interval = interval;
        self
    }

    /// Sets what https connections trust, and the client's own certificate. Certificates with an
    /// http URL are an error.
    pub fn tls(mut self, tls: Tls) -> Self {
        self.tls = tls;
        self
    }

    /// Limits the connections, and how long they are kept.
    pub fn pool(mut self, pool: Pool) -> Self {
        self.pool = pool;
        self
    }

    /// Finds the first cluster that is running and not draining, checks that it accepts the
    /// login, and learns its version and its HA ring.
    pub async fn connect(self) -> Result<Client> {
        let given = Given::parse(&self.url.0, &self.primary_url.0)?;
        let (user, password) = &given.credentials;
        let login = match (&self.bearer_token, &self.basic_auth) {
            (Some(token), _) => Login::bearer(&token.0),
            (None, Some((user, password))) => Login::basic(user.as_bytes(), password.0.as_bytes()),
            (None, None) => Login::basic(user, password),
        }?;
        let ip_regex = whole_host_regex(&self.ip_regex)?;
        let check_timeout = self.timeout.min(self.connect_timeout);
        if check_timeout.is_zero() {
            return Err(Error::invalid("a timeout must be longer than zero"));
        }
        self.pacing.check()?;
        let turns = Turns::new(&self.pool)?;

        let warnings = Warnings::default();
        let transport = Transport::new(
            login,
            self.connect_timeout,
            self.snappy,
            self.tls.clone(),
            self.pool,
        );
        let transport = Arc::new(transport);
        for head in &given.heads {
            if let Some(why) = transport.ruled_out(head) {
                return Err(Error::invalid(format!("{head} {why}")));
            }
        }
        // The URLs share their scheme.
        if let Some(head) = given.heads.first() {
            self.tls.review(head, &warnings)?;
            if head.is_https() {
                transport.tls_config().await?;
            }
        }

        let mut backoff = self.pacing.start_connecting();
        let (active, version, properties) = loop {
            match first_running(&transport, &given.heads, check_timeout, &warnings).await {
                Ok(found) => break found,
                Err(error) if !error.is_transient() => return Err(error),
                Err(error) if !backoff.wait().await => return Err(backoff.give_up(error)),
                Err(_) => {}
            }
        };
        let advertised = Advertised {
            head: &given.heads[active],
            properties: &properties,
            ip_regex: ip_regex.as_ref(),
            transport: &transport,
        };
        let members = advertised.members(&given.heads, &warnings);
        let fails_back = given.has_primary && members.len() > 1;
        let ring = Ring::new(members, active, version, transport.clone(), check_timeout);
        let connection = Connection {
            aliases: (ring.active().clone(), advertised.aliases()),
            ring: Arc::new(ring),
            failback: Failback::new(fails_back.then_some(self.failback_interval)),
            transport,
            turns,
            pacing: self.pacing,
            timeout: self.timeout,
            check_timeout,
            ip_regex,
            warnings,
        };
        Ok(Client {
            connection: Arc::new(connection),
            synchronous: false,
            pin: None,
        })
    }
}

/// The index, version and properties of the first head that can be used.
async fn first_running(
    transport: &Transport,
    heads: &[Address],
    timeout: Duration,
    warnings: &Warnings,
) -> Result<(usize, ServerVersion, Options)> {
    let mut errors = Vec::new();
    for (index, head) in heads.iter().enumerate() {
        match examine(transport, head, timeout).await {
            Ok((version, properties)) => {
                for error in errors {
                    warnings.add(format!("using {head}, because of {error}"));
                }
                return Ok((index, version, properties));
            }
            // A wrong password is wrong everywhere, and more tries could lock the account.
            Err(error) if error.kind() == ErrorKind::Authentication => return Err(error),
            Err(error) => errors.push(error),
        }
    }
    Err(all_failed(errors))
}

fn whole_host_regex(pattern: &str) -> Result<Option<Regex>> {
    if pattern.is_empty() {
        return Ok(None);
    }
    // On its own first, or `a)|(b` would become valid by escaping the group.
    let regex = Regex::new(pattern).and_then(|_| Regex::new(&format!("^(?:{pattern})$")));
    regex.map(Some).map_err(|error| {
        let report = error.to_string();
        let why = report.lines().last().unwrap_or_default();
        let why = excerpt(why.trim_start_matches("error: "));
        let cause = format!("the IP regex '{}' is not valid: {why}", excerpt(pattern));
        Error::invalid(cause).with_source(error)
    })
}
