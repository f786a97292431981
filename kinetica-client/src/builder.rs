//! Connection settings, and the first contact with the server.

use std::sync::Arc;
use std::time::Duration;

use regex::Regex;

use crate::address::Address;
use crate::api::{Options, Request, ShowSystemProperties, ShowSystemStatus};
use crate::client::Connection;
use crate::error::excerpt;
use crate::login::{Login, Secret};
use crate::transport::Transport;
use crate::{Client, Error, ErrorKind, Result, ServerVersion};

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

    /// Logs in with a token, in place of any user name and password.
    pub fn bearer_token(mut self, token: impl Into<String>) -> Self {
        self.bearer_token = Some(Secret(token.into()));
        self
    }

    /// Limits each call, from connecting to the last byte of the reply. The default is 30 minutes.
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

    /// Uses only those addresses of a worker whose whole host matches, as `172\..*` does. The
    /// default, empty, allows all.
    pub fn ip_regex(mut self, pattern: impl Into<String>) -> Self {
        self.ip_regex = pattern.into();
        self
    }

    /// Checks that the server is running and accepts the login, and learns its version.
    pub async fn connect(self) -> Result<Client> {
        let (head, (user, password)) = Address::parse(&self.url.0)
            .map_err(|why| Error::invalid(format!("the server's URL is not valid: {why}")))?;
        let login = match (&self.bearer_token, &self.basic_auth) {
            (Some(token), _) => Login::bearer(&token.0),
            (None, Some((user, password))) => Login::basic(user.as_bytes(), password.0.as_bytes()),
            (None, None) => Login::basic(&user, &password),
        }?;
        let ip_regex = whole_host_regex(&self.ip_regex)?;
        let check_timeout = self.timeout.min(self.connect_timeout);
        if check_timeout.is_zero() {
            return Err(Error::invalid("a timeout must be longer than zero"));
        }

        let transport = Transport::new(login, self.connect_timeout, self.snappy);
        let request = ShowSystemStatus::default();
        let status = transport.call(&head, &request, check_timeout).await?;
        check_running(&status.status_map).map_err(|e| e.at(ShowSystemStatus::PATH, &head))?;
        let request = ShowSystemProperties::default();
        let properties = transport.call(&head, &request, check_timeout).await?;
        let version = server_version(&properties.property_map)
            .map_err(|error| error.at(ShowSystemProperties::PATH, &head))?;

        Ok(Client(Arc::new(Connection {
            transport,
            head,
            version,
            timeout: self.timeout,
            check_timeout,
            ip_regex,
        })))
    }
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

fn check_running(status: &Options) -> Result<()> {
    let field = |entry: &str, name: &str| {
        let json: serde_json::Value = serde_json::from_str(status.get(entry)?).ok()?;
        Some(json.get(name)?.as_str()?.to_owned())
    };
    let cause = match (field("system", "status"), field("ha_status", "drained")) {
        (Some(state), _) if state != "running" => {
            format!("the server is not running: it is '{}'", excerpt(&state))
        }
        (_, Some(queue)) if queue == "draining" => "the cluster is draining its HA queue".into(),
        _ => return Ok(()),
    };
    Err(Error::new(ErrorKind::Unavailable, cause))
}

fn server_version(properties: &Options) -> Result<ServerVersion> {
    let Some(text) = properties.get("version.gpudb_core_version") else {
        let cause = "the server does not give its version";
        return Err(Error::new(ErrorKind::Protocol, cause));
    };
    text.parse().map_err(|error| {
        let cause = format!("the server's version '{}' cannot be read", excerpt(text));
        Error::new(ErrorKind::Protocol, cause).with_source(error)
    })
}
