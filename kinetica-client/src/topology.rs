//! Finding the worker ranks and the shards that each owns.

use std::sync::Arc;
use std::time::Duration;

use futures::StreamExt;
use futures::future::join_all;
use futures::stream::FuturesOrdered;

use crate::address::Address;
use crate::api::{AdminShowShards, Options, ShowSystemProperties, ShowSystemStatus};
use crate::error::excerpt;
use crate::retry::{Resend, Route};
use crate::ring::Member;
use crate::{Client, ErrorKind, Result};

/// Advertised addresses are often private to the cluster, and then never answer.
const PROBE_TIMEOUT: Duration = Duration::from_secs(3);

/// Where rows can be sent, at one moment. It is empty, and its version 0, when the cluster takes
/// rows only at its head.
#[derive(Debug, Clone, Default)]
pub struct Topology {
    workers: Vec<Worker>,
    unreachable: Vec<String>,
    slot_ranks: Arc<[u32]>,
    version: i64,
}

impl Topology {
    /// The workers that answered, in order of rank.
    pub fn workers(&self) -> &[Worker] {
        &self.workers
    }

    /// A line for each worker that cannot be used, with its addresses and what is wrong with each.
    pub fn unreachable(&self) -> &[String] {
        &self.unreachable
    }

    /// The rank that owns each shard slot. It is one of the cluster's worker ranks, but not
    /// always one of [`workers`](Self::workers).
    pub fn slot_ranks(&self) -> &[u32] {
        &self.slot_ranks
    }

    /// The version of the shard map, which changes when the cluster rebalances.
    pub fn version(&self) -> i64 {
        self.version
    }
}

/// A worker rank that answered.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Worker {
    rank: u32,
    address: Arc<Address>,
    cluster: Arc<Address>,
}

impl Worker {
    /// The rank, from 1: the head is rank 0.
    pub fn rank(&self) -> u32 {
        self.rank
    }

    /// The base URL at which it answered.
    pub fn url(&self) -> &str {
        self.address.as_str()
    }

    pub(crate) fn address(&self) -> &Address {
        &self.address
    }

    pub(crate) fn is_of(&self, cluster: &Member) -> bool {
        *self.cluster == *cluster.name()
    }
}

impl Client {
    /// Asks the cluster for its workers and shard map, and probes the workers.
    ///
    /// Each worker gets the first of its addresses that matches the
    /// [`ip_regex`](crate::ClientBuilder::ip_regex) and answers within three seconds. An http
    /// address is never tried when the head is https. Nor, unless the regex selects it, is a
    /// loopback address when the head is remote, since another cluster could be listening there.
    pub async fn topology(&self) -> Result<Topology> {
        // One attempt asks everything, so that the workers and shards are those of one cluster.
        let attempt = |route: Route| async move { self.discover(&route).await };
        Ok(self.retrying(Resend::Always, None, attempt).await?.0)
    }

    async fn discover(&self, head: &Route) -> Result<Topology> {
        let request = ShowSystemProperties::default();
        let properties = self.call_once(&head.to, &request).await?;
        let ranks = advertised_ranks(&properties.property_map, head.to.scheme())
            .map_err(|cause| self.error::<ShowSystemProperties>(ErrorKind::Protocol, cause))?;
        if ranks.iter().skip(1).all(Vec::is_empty) {
            return Ok(Topology::default());
        }

        let shards = self
            .call_once(&head.to, &AdminShowShards::default())
            .await?;
        let slot_ranks = slot_ranks(&shards.rank, ranks.len())
            .map_err(|cause| self.error::<AdminShowShards>(ErrorKind::Protocol, cause))?;

        let mut searches = Vec::new();
        for (rank, urls) in (0..).zip(&ranks).skip(1) {
            let removed = urls.is_empty() && !slot_ranks.contains(&rank);
            if !removed {
                searches.push(self.find_worker(head, rank, urls));
            }
        }
        let mut topology = Topology {
            slot_ranks,
            version: shards.version,
            ..Topology::default()
        };
        for found in join_all(searches).await {
            match found {
                Ok(worker) => topology.workers.push(worker),
                Err(description) => topology.unreachable.push(description),
            }
        }
        Ok(topology)
    }

    async fn find_worker(
        &self,
        head: &Route,
        rank: u32,
        urls: &[String],
    ) -> Result<Worker, String> {
        let mut probes = FuturesOrdered::new();
        for url in urls {
            probes.push_back(self.probe(&head.to, url));
        }
        let mut reasons = Vec::new();
        while let Some(probed) = probes.next().await {
            match probed.map(Arc::new) {
                Ok(address) => {
                    let cluster = Arc::new(head.cluster.name().clone());
                    return Ok(Worker {
                        rank,
                        address,
                        cluster,
                    });
                }
                Err(reason) => reasons.push(reason),
            }
        }
        if reasons.is_empty() {
            reasons.push("it owns shards but advertises no address".into());
        }
        Err(format!("rank {rank}: {}", reasons.join("; ")))
    }

    async fn probe(&self, head: &Address, url: &str) -> Result<Address, String> {
        let connection = &*self.connection;
        let (address, _) =
            Address::parse(url).map_err(|why| format!("an address is not valid: {why}"))?;
        let shown = excerpt(address.as_str());
        let why = address.ruled_out(head, connection.ip_regex.as_ref());
        if let Some(why) = why.or_else(|| connection.transport.ruled_out(&address)) {
            return Err(format!("{shown} {why}"));
        }
        let timeout = connection.check_timeout.min(PROBE_TIMEOUT);
        let request = ShowSystemStatus::default();
        match connection.transport.call(&address, &request, timeout).await {
            Ok(_) => Ok(address),
            Err(error) if error.kind() == ErrorKind::Certificate => {
                Err(format!("{shown} failed verification ({})", error.cause()))
            }
            Err(error) => Err(format!("{shown} gave no answer ({})", error.cause())),
        }
    }
}

/// The alternative URLs of each rank, the head first. A removed rank has none.
pub(crate) fn advertised_ranks(
    properties: &Options,
    scheme: &str,
) -> Result<Vec<Vec<String>>, String> {
    let property = |key: &str| properties.get(key).map_or("", |value| value.trim());
    if !property("conf.enable_worker_http_servers").eq_ignore_ascii_case("true") {
        return Ok(Vec::new());
    }

    let urls = property("conf.worker_http_server_urls");
    if !urls.is_empty() {
        return Ok(url_lists(urls, scheme));
    }

    let ips = property("conf.worker_http_server_ips").split(';');
    let ports = property("conf.worker_http_server_ports").split(';');
    let (ip_count, port_count) = (ips.clone().count(), ports.clone().count());
    if ip_count != port_count {
        return Err(format!(
            "the server lists addresses for {ip_count} ranks but ports for {port_count}"
        ));
    }
    let rank = |(entry, port): (&str, &str)| {
        let url = |ip: &str| match ip.contains(':') && !ip.starts_with('[') {
            true => format!("{scheme}://[{ip}]:{}", port.trim()),
            false => format!("{scheme}://{ip}:{}", port.trim()),
        };
        let removed = port.trim().is_empty();
        alternatives(entry).filter(|_| !removed).map(url).collect()
    };
    Ok(ips.zip(ports).map(rank).collect())
}

/// Splits a property that has `;` between its entries and `,` between the URLs of each.
pub(crate) fn url_lists(property: &str, scheme: &str) -> Vec<Vec<String>> {
    let with_scheme = |url: &str| match url.contains("://") {
        true => url.to_owned(),
        false => format!("{scheme}://{url}"),
    };
    let urls = |entry| alternatives(entry).map(with_scheme).collect();
    property.split(';').map(urls).collect()
}

fn alternatives(entry: &str) -> impl Iterator<Item = &str> {
    entry.split(',').map(str::trim).filter(|s| !s.is_empty())
}

fn slot_ranks(owners: &[i32], rank_count: usize) -> Result<Arc<[u32]>, String> {
    if owners.is_empty() {
        return Err("the shard map is empty".into());
    }
    let checked = |(slot, &owner): (usize, &i32)| match u32::try_from(owner) {
        Ok(rank) if (1..rank_count).contains(&(rank as usize)) => Ok(rank),
        _ => Err(format!(
            "the shard map gives slot {slot} to rank {owner}, but the workers are ranks 1 to {}",
            rank_count.saturating_sub(1)
        )),
    };
    owners.iter().enumerate().map(checked).collect()
}
