//! Base URLs, and the rules for which advertised ones may be used.

use std::fmt;

use percent_encoding::percent_decode_str;
use regex::Regex;
use url::{Host, Url};

/// The base URL of one rank. It never holds credentials, so it is safe to show.
#[derive(Debug, Clone)]
pub(crate) struct Address(Url);

/// A user name and password, as bytes because URLs can escape any byte.
pub(crate) type Credentials = (Vec<u8>, Vec<u8>);

impl Address {
    /// Splits a URL into its address and its credentials. An error never repeats the text, in
    /// which a password cannot be told from the rest.
    pub(crate) fn parse(text: &str) -> Result<(Self, Credentials), String> {
        const FORM: &str = "it must start with http:// or https://, as in http://localhost:9191";
        if !text.contains("://") {
            return Err(FORM.into());
        }
        let mut url = Url::parse(text.trim()).map_err(|error| error.to_string())?;
        if !matches!(url.scheme(), "http" | "https") {
            return Err(FORM.into());
        }
        if url.query().is_some() || url.fragment().is_some() || url.path().contains('@') {
            return Err("it cannot have a query, a fragment or an @ in its path \
                        (percent-encode / ? and # in a password)"
                .into());
        }
        if url.host_str().is_some_and(|host| host.contains(',')) || url.path().contains(',') {
            return Err("it has a comma that is not followed by another whole URL".into());
        }
        let decode = |part: &str| percent_decode_str(part).collect();
        let credentials = (decode(url.username()), decode(url.password().unwrap_or("")));
        url.set_username("")
            .and_then(|()| url.set_password(None))
            .map_err(|()| FORM)?;
        Ok((Self(url), credentials))
    }

    pub(crate) fn as_str(&self) -> &str {
        self.0.as_str().trim_end_matches('/')
    }

    pub(crate) fn scheme(&self) -> &str {
        self.0.scheme()
    }

    pub(crate) fn is_https(&self) -> bool {
        self.scheme() == "https"
    }

    /// Whether the address means this machine.
    pub(crate) fn is_loopback(&self) -> bool {
        let ip = match self.0.host() {
            Some(Host::Ipv4(ip)) => ip.into(),
            Some(Host::Ipv6(ip)) => ip.to_canonical(),
            Some(Host::Domain(name)) => {
                return name.trim_end_matches('.').rsplit('.').next() == Some("localhost");
            }
            None => return false,
        };
        ip.is_loopback() || ip.is_unspecified()
    }

    /// Whether going here from `head` would put the login and the rows in clear text.
    fn drops_tls_of(&self, head: &Self) -> bool {
        head.is_https() && !self.is_https()
    }

    /// Whether what is sent here can be read on a network.
    pub(crate) fn is_exposed(&self) -> bool {
        !self.is_https() && !self.is_loopback()
    }

    /// Why this advertised address must not be tried, if it must not.
    pub(crate) fn ruled_out(&self, head: &Self, ip_regex: Option<&Regex>) -> Option<&'static str> {
        let host = self.0.host_str().unwrap_or("").trim_matches(['[', ']']);
        if ip_regex.is_some_and(|regex| !regex.is_match(host)) {
            Some("does not match the IP regex")
        } else if self.drops_tls_of(head) {
            Some("is not https, although the head is")
        } else if ip_regex.is_none() && self.is_loopback() && !head.is_loopback() {
            // A cluster on this machine could answer there, and would be given the other's rows.
            Some("is a loopback address, although the head is not (an IP regex can select it)")
        } else {
            None
        }
    }
}

/// A final slash makes no difference.
impl PartialEq for Address {
    fn eq(&self, other: &Self) -> bool {
        self.as_str() == other.as_str()
    }
}

impl Eq for Address {}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}
