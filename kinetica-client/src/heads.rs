//! The clusters that the user names, and those that the server adds.

use regex::Regex;

use crate::address::{Address, Credentials};
use crate::api::Options;
use crate::error::excerpt;
use crate::ring::Member;
use crate::topology::{advertised_ranks, url_lists};
use crate::transport::Transport;
use crate::warnings::Warnings;
use crate::{Error, Result};

/// The user's URLs.
pub(crate) struct Given {
    /// Each once, the primary first.
    pub heads: Vec<Address>,
    pub has_primary: bool,
    pub credentials: Credentials,
}

impl Given {
    pub(crate) fn parse(list: &str, primary: &str) -> Result<Self> {
        let primary = Some(primary).filter(|url| !url.trim().is_empty());
        let urls = split_list(list).into_iter().map(|url| ("server's", url));
        let mut heads = Vec::new();
        let mut login = Credentials::default();
        for (whose, url) in primary.map(|url| ("primary", url)).into_iter().chain(urls) {
            let (head, credentials) = Address::parse(url)
                .map_err(|why| Error::invalid(format!("the {whose} URL is not valid: {why}")))?;
            if login == Credentials::default() {
                login = credentials;
            } else if credentials != login && credentials != Credentials::default() {
                let cause = "the URLs hold different logins, but all clusters share one";
                return Err(Error::invalid(cause));
            }
            if !heads.contains(&head) {
                heads.push(head);
            }
        }
        if heads.iter().any(Address::is_https) && !heads.iter().all(Address::is_https) {
            let cause = "the URLs mix https and http, so a failover would drop TLS";
            return Err(Error::invalid(cause));
        }
        Ok(Self {
            has_primary: primary.is_some() || heads.len() == 1,
            heads,
            credentials: login,
        })
    }
}

/// Splits only where another URL starts, because a password can hold a comma.
fn split_list(mut list: &str) -> Vec<&str> {
    let starts_url = |text: &str| {
        let scheme = text.trim_start().split_once("://");
        scheme.is_some_and(|(scheme, _)| scheme.bytes().all(|byte| byte.is_ascii_alphabetic()))
    };
    let mut urls = Vec::new();
    while let Some((url, rest)) = (list.match_indices(','))
        .map(|(at, _)| (&list[..at], &list[at + 1..]))
        .find(|(_, rest)| starts_url(rest))
    {
        urls.push(url);
        list = rest;
    }
    urls.push(list);
    urls
}

/// What the cluster reached at `head` says of itself and of its HA ring.
pub(crate) struct Advertised<'a> {
    pub head: &'a Address,
    pub properties: &'a Options,
    pub ip_regex: Option<&'a Regex>,
    pub transport: &'a Transport,
}

impl Advertised<'_> {
    /// The other addresses of this same head.
    pub(crate) fn aliases(&self) -> Vec<Address> {
        let ranks = advertised_ranks(self.properties, self.head.scheme()).unwrap_or_default();
        let mut own = addresses(ranks.first().map_or(&[], Vec::as_slice));
        // Every remote cluster can call itself 127.0.0.1.
        own.retain(|address| !address.is_loopback() || self.head.is_loopback());
        let is_own = |address: &Address| address == self.head || own.contains(address);
        let entry = self.ring().find(|entry| entry.iter().any(is_own));
        own.extend(entry.into_iter().flatten());
        own
    }

    /// The user's clusters, then those of the ring that are new and may be given the login.
    pub(crate) fn members(&self, given: &[Address], warnings: &Warnings) -> Vec<Member> {
        let named = |head: &Address| Member::new(head.clone(), Vec::new());
        let mut members: Vec<_> = given.iter().map(named).collect();
        let mut known = [given, &self.aliases()].concat();
        for entry in self.ring() {
            if entry.iter().any(|address| known.contains(address)) {
                continue;
            }
            known.extend_from_slice(&entry);
            let mut allowed = entry
                .iter()
                .filter(|a| self.ruled_out(a).is_none())
                .cloned();
            if let Some(name) = allowed.next() {
                members.push(Member::new(name, allowed.collect()));
            } else if let Some((address, why)) =
                entry.iter().find_map(|a| Some((a, self.ruled_out(a)?)))
            {
                let address = excerpt(address.as_str());
                warnings.add(format!(
                    "a cluster of the HA ring is left out: {address} {why}"
                ));
            }
        }
        members
    }

    fn ruled_out(&self, address: &Address) -> Option<&'static str> {
        let why = address.ruled_out(self.head, self.ip_regex);
        why.or_else(|| self.transport.ruled_out(address))
    }

    fn ring(&self) -> impl Iterator<Item = Vec<Address>> {
        let property = |key| self.properties.get(key).map_or("", |value| value.trim());
        let ring = match property("conf.enable_ha").eq_ignore_ascii_case("true") {
            true => property("conf.ha_ring_head_nodes_full"),
            false => "",
        };
        let entries = url_lists(ring, self.head.scheme()).into_iter();
        entries.map(|urls| addresses(&urls))
    }
}

fn addresses(urls: &[String]) -> Vec<Address> {
    let parsed = urls.iter().filter_map(|url| Address::parse(url).ok());
    parsed.map(|(address, _)| address).collect()
}
