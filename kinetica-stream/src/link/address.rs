//! Where the publisher is.

use std::fmt;
use std::io;
use std::net::{SocketAddr, ToSocketAddrs};

use kinetica_client::Client;
use url::Url;

use crate::{Error, Result};

const DEFAULT_PORT: u16 = 9002;

/// The publishers as the user gave them.
#[derive(Clone)]
pub(crate) struct Publishers {
    pub urls: Option<String>,
    pub port: u16,
}

impl Default for Publishers {
    fn default() -> Self {
        Self {
            urls: None,
            port: DEFAULT_PORT,
        }
    }
}

impl fmt::Debug for Publishers {
    /// A URL that will be refused may hold a password.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.listed() {
            Ok(listed) if listed.is_empty() => write!(f, "port {} of the head", self.port),
            Ok(listed) => (f
                .debug_list()
                .entries(listed.iter().map(Address::to_string)))
            .finish(),
            Err(_) => f.write_str("not valid"),
        }
    }
}

impl Publishers {
    /// The publisher of the client's present cluster.
    pub fn address(&self, client: &Client) -> Result<Address> {
        if self.port == 0 {
            return Err(Error::invalid("gpudb.port.stream must be from 1 to 65535"));
        }
        let (listed, clusters) = (self.listed()?, client.clusters());
        let found = match listed.as_slice() {
            [] => Url::parse(client.url()).ok().and_then(|head| {
                let (host, port) = (head.host_str()?.to_owned(), self.port);
                Some(Address { host, port })
            }),
            [only] => Some(only.clone()),
            _ => {
                let cluster = client.cluster();
                let index = clusters.iter().position(|name| *name == cluster);
                index.and_then(|index| listed.get(index).cloned())
            }
        };
        found.ok_or_else(|| {
            let cluster = client.cluster();
            Error::invalid(format!(
                "database.stream_url gives no publisher for the cluster {cluster}; list one for \
                 each of {}",
                clusters.join(", ")
            ))
        })
    }

    fn listed(&self) -> Result<Vec<Address>> {
        let urls = self.urls.iter().flat_map(|urls| urls.split(','));
        let parsed = urls.map(|url| Address::parse(url.trim(), self.port));
        parsed
            .collect::<std::result::Result<_, _>>()
            .map_err(|why| {
                Error::invalid(format!(
                    "database.stream_url is not valid: {why}; write tcp://host:port"
                ))
            })
    }
}

#[derive(Clone)]
pub(crate) struct Address {
    /// An IPv6 address keeps its brackets.
    host: String,
    pub port: u16,
}

impl Address {
    fn parse(text: &str, default_port: u16) -> std::result::Result<Self, String> {
        let url = match text.contains("://") {
            true => Url::parse(text),
            false => Url::parse(&format!("tcp://{text}")),
        };
        let url = url.map_err(|error| error.to_string())?;
        let port = url.port().unwrap_or(default_port);
        let why = if !url.username().is_empty() || url.password().is_some() {
            "the publisher takes no login"
        } else if url.scheme() != "tcp" {
            "the publisher speaks ZeroMQ over plain TCP"
        } else if !matches!(url.path(), "" | "/") || url.query().or(url.fragment()).is_some() {
            "something follows the port"
        } else if port == 0 {
            "the port is 0"
        } else if let Some(host) = url.host_str().filter(|host| !host.is_empty()) {
            let host = host.to_owned();
            return Ok(Self { host, port });
        } else {
            "it has no host"
        };
        Err(why.to_owned())
    }

    /// Blocks while the name is looked up.
    pub fn resolve(&self) -> io::Result<Vec<SocketAddr>> {
        let host = self.host.trim_matches(['[', ']']);
        Ok((host, self.port).to_socket_addrs()?.collect())
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "tcp://{}:{}", self.host, self.port)
    }
}
