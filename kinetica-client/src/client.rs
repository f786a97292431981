//! The handle to a cluster, or to a ring of them.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use regex::Regex;

use crate::address::Address;
use crate::backoff::Pacing;
use crate::error::excerpt;
use crate::failback::Failback;
use crate::pool::Turns;
use crate::retry::{Resend, Route};
use crate::ring::{Member, Ring};
use crate::transport::Transport;
use crate::warnings::Warnings;
use crate::{Backoff, ClientBuilder, Error, ErrorKind, Request, Result, ServerVersion};

/// A connection to a Kinetica cluster, or to the clusters of an HA ring. Clones are cheap, and
/// share their sockets and their choice of cluster.
#[derive(Clone)]
pub struct Client {
    pub(crate) connection: Arc<Connection>,
    /// Whether writes wait for the whole HA ring.
    pub(crate) synchronous: bool,
    pub(crate) pin: Option<Arc<Member>>,
}

pub(crate) struct Connection {
    pub transport: Arc<Transport>,
    pub turns: Turns,
    pub ring: Arc<Ring>,
    /// The cluster that was reached first, and the addresses that it gives for its own head.
    pub aliases: (Arc<Member>, Vec<Address>),
    pub failback: Failback,
    pub pacing: Pacing,
    pub timeout: Duration,
    /// The limit for calls that only check whether a rank is there.
    pub check_timeout: Duration,
    pub ip_regex: Option<Regex>,
    pub warnings: Warnings,
}

impl Client {
    /// Connects with the default settings.
    pub async fn connect(url: impl Into<String>) -> Result<Self> {
        Self::builder(url).connect().await
    }

    /// Starts the settings for the head rank at `url`, such as `http://host:9191` or, behind a
    /// proxy, `https://host:8082/gpudb-0`. A user name and password in the URL are the login.
    /// Several URLs, separated by commas, name the clusters of an HA ring in order of preference.
    ///
    /// Redirects are not followed. `HTTP_PROXY`, `HTTPS_PROXY` and `NO_PROXY` apply to all but
    /// loopback addresses.
    pub fn builder(url: impl Into<String>) -> ClientBuilder {
        ClientBuilder::new(url.into())
    }

    /// The server's version, as it was on connecting. The client does not fail over to a cluster
    /// of another version.
    pub fn version(&self) -> ServerVersion {
        self.connection.ring.version()
    }

    /// The URL of the active cluster's head rank, without credentials or a final slash.
    pub fn url(&self) -> &str {
        self.member().head().as_str()
    }

    /// The name of the active cluster: the first URL known for its head, without credentials.
    pub fn cluster(&self) -> String {
        self.member().name().to_string()
    }

    /// The names of all the clusters, in order of preference: those given, then those that the
    /// server advertised on connecting.
    pub fn clusters(&self) -> Vec<String> {
        let members = self.connection.ring.members().iter();
        members.map(|member| member.name().to_string()).collect()
    }

    /// A clone bound to the active cluster, for work whose steps must not be split across
    /// clusters, such as the pages of a read. It retries, but never fails over or back.
    ///
    /// Pinning sends nothing, so pin after a request that has just succeeded.
    #[must_use]
    pub fn pinned(&self) -> Self {
        self.with_pin(self.member())
    }

    /// A clone whose writes are answered only once every cluster of an HA ring has applied them, so that
    /// they are applied everywhere in the order sent. Servers before 7.1 ignore this.
    #[must_use]
    pub fn synchronous(&self) -> Self {
        Self {
            synchronous: self.connection.ring.members().len() > 1,
            ..self.clone()
        }
    }

    /// Like [`pinned`](Self::pinned), for a cluster named by [`cluster`](Self::cluster), perhaps
    /// in another process.
    ///
    /// The name must be one of this client's own URLs, be in its ring, or be an address that the
    /// cluster it connected to advertises for its own head. Any other is
    /// [`ErrorKind::InvalidInput`], even with a single cluster, and is never contacted.
    pub fn pinned_to(&self, cluster: &str) -> Result<Self> {
        let (name, _) = Address::parse(cluster)
            .map_err(|why| Error::invalid(format!("the cluster's name is not valid: {why}")))?;
        let (first, aliases) = &self.connection.aliases;
        let mut members = self.connection.ring.members().iter();
        let member = members.find(|member| member.addresses().any(|address| *address == name));
        match member.or(aliases.contains(&name).then_some(first)) {
            Some(member) => Ok(self.with_pin(member)),
            None => Err(Error::invalid(format!(
                "the cluster {} is not one of this client's: {}",
                excerpt(name.as_str()),
                excerpt(&self.clusters().join(", "))
            ))),
        }
    }

    /// What the user should know, oldest first: TLS checks that are off, clusters that were left
    /// out, and deletions that could still land late. Each was also logged when it arose.
    pub fn warnings(&self) -> Vec<String> {
        self.connection.warnings.all()
    }

    /// Fresh pacing with this client's retry settings, for a caller that repeats work of its own.
    pub fn backoff(&self) -> Backoff {
        self.connection.pacing.start()
    }

    /// Sends one of the requests in [`api`](crate::api) to the head rank.
    ///
    /// After a [transient](Error::is_transient) failure it is sent again, perhaps to another
    /// cluster, if it never left or if a repeat is harmless: a read, `/create/type`, a deletion of
    /// all rows, or a creation or drop with `no_error_if_exists` or `no_error_if_not_exists`.
    ///
    /// An endpoint that the server's version lacks is [`ErrorKind::Unsupported`], and is not sent.
    pub async fn call<R: Request>(&self, request: &R) -> Result<R::Response> {
        let resend = match request.repeatable() {
            true => Resend::Always,
            false => Resend::IfUnsent,
        };
        self.call_resending(request, resend).await
    }

    pub(crate) async fn call_resending<R: Request>(
        &self,
        request: &R,
        resend: Resend,
    ) -> Result<R::Response> {
        if let Some(why) = request.refusal() {
            return Err(self.error::<R>(ErrorKind::InvalidInput, why));
        }
        let version = self.version();
        if let Some((major, minor)) = R::SINCE
            && version < ServerVersion::new(major.into(), minor.into(), 0, 0)
        {
            let cause = format!("this needs Kinetica {major}.{minor}, and the server is {version}");
            return Err(self.error::<R>(ErrorKind::Unsupported, cause));
        }
        let attempt = |route: Route| async move { self.call_once(&route.to, request).await };
        let (response, history) = self.retrying(resend, None, attempt).await?;
        if let Some(target) = request.destroys().filter(|_| history.may_land_late) {
            self.connection.warnings.add(format!(
                "{} for '{}' was sent again after an attempt got no answer; if that attempt still \
                 reaches the server, it will remove what has been written there since",
                R::PATH,
                excerpt(&target)
            ));
        }
        Ok(response)
    }

    pub(crate) async fn call_once<R: Request>(
        &self,
        to: &Address,
        request: &R,
    ) -> Result<R::Response> {
        let connection = &self.connection;
        (connection
            .transport
            .call_replicating(to, request, connection.timeout, self.synchronous))
        .await
    }

    /// An error about a call of `R` to the head.
    pub(crate) fn error<R: Request>(&self, kind: ErrorKind, cause: impl Into<String>) -> Error {
        Error::new(kind, cause).at(R::PATH, self.url())
    }

    fn member(&self) -> &Arc<Member> {
        self.pin.as_ref().unwrap_or(self.connection.ring.active())
    }

    fn with_pin(&self, member: &Arc<Member>) -> Self {
        Self {
            connection: self.connection.clone(),
            synchronous: self.synchronous,
            pin: Some(member.clone()),
        }
    }
}

impl fmt::Debug for Client {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Client")
            .field("url", &self.url())
            .field("version", &format_args!("{}", self.version()))
            .field("pinned", &self.pin.is_some())
            .finish_non_exhaustive()
    }
}
