//! The handle to a cluster.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use regex::Regex;

use crate::address::Address;
use crate::transport::Transport;
use crate::{ClientBuilder, Error, ErrorKind, Request, Result, ServerVersion};

/// A connection to a Kinetica cluster. Clones are cheap and share their sockets.
#[derive(Clone)]
pub struct Client(pub(crate) Arc<Connection>);

pub(crate) struct Connection {
    pub transport: Transport,
    pub head: Address,
    pub version: ServerVersion,
    pub timeout: Duration,
    /// The limit for calls that only check whether a rank is there.
    pub check_timeout: Duration,
    pub ip_regex: Option<Regex>,
}

impl Client {
    /// Connects with the default settings.
    pub async fn connect(url: impl Into<String>) -> Result<Self> {
        Self::builder(url).connect().await
    }

    /// Starts the settings for the head rank at `url`, such as `http://host:9191` or, behind a
    /// proxy, `https://host:8082/gpudb-0`. A user name and password in the URL are the login.
    ///
    /// Redirects are not followed. `HTTP_PROXY`, `HTTPS_PROXY` and `NO_PROXY` apply to all but
    /// loopback addresses.
    pub fn builder(url: impl Into<String>) -> ClientBuilder {
        ClientBuilder::new(url.into())
    }

    /// The server's version, as it was on connecting.
    pub fn version(&self) -> ServerVersion {
        self.0.version
    }

    /// The head rank's URL, without credentials or a final slash.
    pub fn url(&self) -> &str {
        self.0.head.as_str()
    }

    /// Sends one of the requests in [`api`](crate::api) to the head rank, once.
    ///
    /// An endpoint that the server's version lacks is [`ErrorKind::Unsupported`], and is not sent.
    pub async fn call<R: Request>(&self, request: &R) -> Result<R::Response> {
        if let Some(why) = request.refusal() {
            return Err(self.error::<R>(ErrorKind::InvalidInput, why));
        }
        let Connection { head, version, .. } = &*self.0;
        if let Some((major, minor)) = R::SINCE
            && *version < ServerVersion::new(major.into(), minor.into(), 0, 0)
        {
            let cause = format!("this needs Kinetica {major}.{minor}, and the server is {version}");
            return Err(self.error::<R>(ErrorKind::Unsupported, cause));
        }
        self.0.transport.call(head, request, self.0.timeout).await
    }

    /// An error about a call of `R` to the head.
    pub(crate) fn error<R: Request>(&self, kind: ErrorKind, cause: impl Into<String>) -> Error {
        Error::new(kind, cause).at(R::PATH, &self.0.head)
    }
}

impl fmt::Debug for Client {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Client")
            .field("url", &self.url())
            .field("version", &format_args!("{}", self.version()))
            .finish_non_exhaustive()
    }
}
