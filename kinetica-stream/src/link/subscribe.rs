//! One attempt at a live subscription.
//!
//! ZeroMQ does not acknowledge a subscription, and its handshake ends before one is even sent. But
//! the publisher applies the subscriptions of one connection in order. So the last one is to a
//! probe, the monitor of a scratch table: once a row inserted there arrives, all are live.

use std::sync::Arc;
use std::time::Duration;

use kinetica_client::api::{InsertRecords, ShowSystemProperties};
use kinetica_client::{Bytes, Client, Options, TableName, TableSchema};
use kinetica_schema::{Column, ColumnType};
use tokio::time::timeout;

use super::holdings::Holdings;
use super::socket::Socket;
use super::topic::Topic;
use crate::inbox::Inbox;
use crate::warnings::Warnings;
use crate::{Change, Error, ErrorKind, Result, Watch};

/// How long a subscription that cannot be proven is given to take effect.
const UNPROVEN_WAIT: Duration = Duration::from_millis(500);
const FIRST_PROBE_WAIT: Duration = Duration::from_millis(10);
const LONGEST_PROBE_WAIT: Duration = Duration::from_millis(500);
const ADVICE_TIME: Duration = Duration::from_secs(2);
/// The Avro encoding of the probe's row, one integer that is 0.
const PROBE_ROW: &[u8] = &[0];

/// A live subscription.
pub(super) struct Link {
    /// Pinned to the cluster that has the monitors.
    pub client: Client,
    pub socket: Socket,
    pub topics: Vec<String>,
}

pub(super) struct Attempt<'a> {
    pub watch: &'a Watch,
    pub client: Client,
    pub table: &'a TableName,
    pub inbox: &'a Arc<Inbox>,
    pub holdings: &'a mut Holdings,
    pub warnings: &'a Warnings,
}

impl Attempt<'_> {
    pub async fn run(mut self) -> Result<Link> {
        let address = self.watch.publishers.address(&self.client)?;
        let port = address.port;
        let mut socket = match Socket::dial(address, self.watch, self.inbox).await {
            Ok(socket) => socket,
            Err(error) => return Err(self.with_advice(error, port).await),
        };
        self.tidy(&[]).await;

        let mut topics = Vec::new();
        for &change in &self.watch.events {
            topics.push(self.monitor(change).await?);
        }
        let ids: Vec<String> = topics.iter().map(|topic| topic.id.clone()).collect();
        let probe = match self.watch.probe {
            true => Some(self.create_probe().await),
            false => None,
        };
        let probe = self.unless_refused(probe)?;
        socket.subscribe(topics, probe.as_ref().map(|(_, topic)| topic.clone()));

        let proof = match &probe {
            Some((table, _)) => Some(self.prove(&mut socket, table).await),
            None => None,
        };
        let live = match self.unless_refused(proof) {
            Ok(Some(())) => Ok(()),
            Ok(None) => match timeout(UNPROVEN_WAIT, socket.ended()).await {
                Ok(why) => Err(socket.unreachable(&why)),
                Err(_) => Ok(()),
            },
            Err(error) => Err(error),
        };
        if let Err(error) = live {
            // Its last messages must not be taken for those of the next connection.
            let _ = socket.finish().await;
            return Err(error);
        }
        self.tidy(&ids).await;
        Ok(Link {
            client: self.client,
            socket,
            topics: ids,
        })
    }

    async fn tidy(&mut self, keep: &[String]) {
        if let Err(error) = self.holdings.tidy(&self.client, keep).await {
            tracing::info!(%error, "left until the stream ends");
        }
    }

    async fn monitor(&mut self, change: Change) -> Result<Topic> {
        let option = match change {
            Change::Insert => (self.watch.filter.clone()).map(|text| ("expression".into(), text)),
            _ => Some(("event".into(), change.to_string())),
        };
        let options: Options = option.into_iter().collect();
        let created = (self.holdings).create_monitor(&self.client, self.table, options);
        let reply = (created.await)
            .map_err(|error| error.context(format!("cannot watch table '{}'", self.table)))?;
        Topic::new(reply.topic_id, change, &reply.type_schema)
    }

    /// A scratch table, in the user's default schema or else in the watched table's, and its topic.
    async fn create_probe(&mut self) -> Result<(TableName, String)> {
        let invalid = |error| Error::caused(ErrorKind::InvalidInput, error);
        let column = Column::new("probe", ColumnType::Int).not_null();
        let columns = TableSchema::new([column]).map_err(invalid)?;
        let name = format!("kinetica_probe_{}", uuid::Uuid::new_v4().simple());
        let mut table = TableName::new(None, &name).map_err(invalid)?;
        let (client, holdings) = (&self.client, &mut *self.holdings);
        match holdings.create_table(client, &table, &columns).await {
            Err(error) if !error.is_transient() && client.version().has_schemas() => {
                table = TableName::new(self.table.schema(), &name).map_err(invalid)?;
                holdings.create_table(client, &table, &columns).await?;
            }
            outcome => outcome?,
        }
        let monitor = holdings.create_monitor(client, &table, Options::new());
        let topic = monitor.await?.topic_id;
        Ok((table, topic))
    }

    /// Inserts into the probe's table until one of its rows arrives.
    async fn prove(&self, socket: &mut Socket, table: &TableName) -> Result<()> {
        let request = InsertRecords {
            table_name: self.client.wire_name(table),
            list: vec![Bytes::from_static(PROBE_ROW)],
            list_encoding: "binary".into(),
            ..Default::default()
        };
        // Only the waits are counted, since a slow insert is not the publisher's fault.
        let (mut waited, mut wait) = (Duration::ZERO, FIRST_PROBE_WAIT);
        while waited < self.watch.connect_timeout {
            self.client.call(&request).await?;
            match timeout(wait, socket.proven()).await {
                Ok(outcome) => return outcome.map_err(|why| socket.unreachable(&why)),
                Err(_) => (waited, wait) = (waited + wait, LONGEST_PROBE_WAIT.min(wait * 2)),
            }
        }
        Err(socket.unreachable(&format!(
            "a publisher is there, but a test row inserted at {} did not come through it, so it \
             may be another cluster's (stream.probe=false leaves out this test)",
            self.client.url()
        )))
    }

    /// A user who may not make the probe can still watch.
    fn unless_refused<T>(&self, outcome: Option<Result<T>>) -> Result<Option<T>> {
        match outcome.transpose() {
            Err(error) if !error.is_transient() => {
                tracing::info!(%error, "the server refused the probe");
                self.warnings.add(format!(
                    "the server refused the scratch table that proves a subscription to be live, \
                     so it is taken to be after {UNPROVEN_WAIT:?}; stream.probe=false skips the attempt"
                ));
                Ok(None)
            }
            outcome => outcome,
        }
    }

    /// Adds what the server says about its publisher, if that explains the failure.
    async fn with_advice(&self, error: Error, dialled: u16) -> Error {
        let request = ShowSystemProperties::default();
        let Ok(Ok(shown)) = timeout(ADVICE_TIME, self.client.call(&request)).await else {
            return error;
        };
        let port = shown.property_map.get("conf.set_monitor_port");
        match port.and_then(|port| port.parse::<i32>().ok()) {
            Some(..0) => error.noting("the server says that its publisher is turned off"),
            Some(port) if port != i32::from(dialled) => {
                error.noting(format!("the server says that this is {port}"))
            }
            _ => error,
        }
    }
}
