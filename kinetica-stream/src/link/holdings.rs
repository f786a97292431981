//! What a stream has made on the server, and must remove.
//!
//! Each thing is noted before it is asked for, since a request whose reply is lost may have worked.

use std::time::Duration;

use futures::future::join_all;
use kinetica_client::api::{
    CreateTable, CreateTableMonitor, CreateTableMonitorResponse, CreateType,
};
use kinetica_client::{Client, Options, TableName, TableSchema};
use tokio::time::timeout;

use crate::monitor::{self, Lease};
use crate::warnings::Warnings;
use crate::{Error, ErrorKind, Result};

const REMOVAL_TIME: Duration = Duration::from_secs(30);
/// A cluster that the client has left is probably down.
const OTHER_CLUSTER_TIME: Duration = Duration::from_secs(2);
/// The server drops a scratch table that a killed process has left.
const SCRATCH_MINUTES: &str = "10";

enum Thing {
    Monitor { topic: String, lease: Option<Lease> },
    Table(TableName),
}

struct Holding {
    /// Pinned to the cluster that has the thing.
    client: Client,
    thing: Thing,
}

impl Holding {
    async fn remove(&self, limit: Duration) -> Result<()> {
        let removal = async {
            match &self.thing {
                Thing::Monitor { topic, .. } => monitor::clear(&self.client, topic).await,
                Thing::Table(table) => Ok(self.client.drop_table(table).await?),
            }
        };
        let outcome = timeout(limit, removal).await.unwrap_or_else(|_| {
            let message = format!("{} gave no answer in {limit:?}", self.client.url());
            Err(Error::new(ErrorKind::Request, message))
        });
        outcome.map_err(|error| match &self.thing {
            Thing::Monitor { topic, .. } => error
                .context(format!("the monitor {topic:?} was not removed"))
                .noting("`kinetica monitors clear` removes it"),
            Thing::Table(table) => error
                .context(format!("the scratch table '{table}' was not dropped"))
                .noting(format!("it expires in {SCRATCH_MINUTES} minutes")),
        })
    }

    fn end(self) {
        if let Thing::Monitor {
            lease: Some(lease), ..
        } = self.thing
        {
            lease.end();
        }
    }
}

#[derive(Default)]
pub(super) struct Holdings(Vec<Holding>);

impl Holdings {
    pub async fn create_monitor(
        &mut self,
        client: &Client,
        table: &TableName,
        mut options: Options,
    ) -> Result<CreateTableMonitorResponse> {
        // Before 7.1 the server chooses the name.
        let named = client.version().has_schemas();
        if named {
            let lease = Lease::new();
            let topic = lease.name().to_owned();
            options.insert("monitor_id".into(), topic.clone());
            let lease = Some(lease);
            self.note(client, Thing::Monitor { topic, lease });
        }
        let request = CreateTableMonitor {
            table_name: client.wire_name(table),
            options,
        };
        let reply = client.call(&request).await;
        match (&reply, self.0.last_mut().filter(|_| named)) {
            (
                Ok(reply),
                Some(Holding {
                    thing: Thing::Monitor { topic, .. },
                    ..
                }),
            ) => {
                topic.clone_from(&reply.topic_id);
            }
            (Ok(reply), _) => {
                let topic = reply.topic_id.clone();
                self.note(client, Thing::Monitor { topic, lease: None });
            }
            (Err(error), Some(_)) => self.forget_unless_applied(error),
            (Err(_), None) => {}
        }
        Ok(reply?)
    }

    pub async fn create_table(
        &mut self,
        client: &Client,
        table: &TableName,
        columns: &TableSchema,
    ) -> Result<()> {
        let create_type = CreateType {
            type_definition: columns.avro_schema(),
            properties: columns.properties(),
            ..Default::default()
        };
        let request = CreateTable {
            table_name: client.wire_name(table),
            type_id: client.call(&create_type).await?.type_id,
            options: [("ttl".to_owned(), SCRATCH_MINUTES.to_owned())].into(),
        };
        self.note(client, Thing::Table(table.clone()));
        let reply = client.call(&request).await;
        reply.inspect_err(|error| self.forget_unless_applied(error))?;
        Ok(())
    }

    fn note(&mut self, client: &Client, thing: Thing) {
        let client = client.clone();
        self.0.push(Holding { client, thing });
    }

    fn forget_unless_applied(&mut self, error: &kinetica_client::Error) {
        if !error.may_have_applied()
            && let Some(holding) = self.0.pop()
        {
            holding.end();
        }
    }

    /// Removes what is on the client's cluster, but for the monitors of `topics`, newest first.
    /// What cannot be removed is kept for another try.
    pub async fn tidy(&mut self, client: &Client, topics: &[String]) -> Result<()> {
        let cluster = client.cluster();
        let mut refusal = Ok(());
        for index in (0..self.0.len()).rev() {
            let holding = &self.0[index];
            let kept =
                matches!(&holding.thing, Thing::Monitor { topic, .. } if topics.contains(topic));
            if kept || holding.client.cluster() != cluster {
                continue;
            }
            match holding.remove(REMOVAL_TIME).await {
                Ok(()) => self.0.remove(index).end(),
                // An outage would make each of the others wait as long.
                Err(error) if error.client_error().is_none() || error.is_transient() => {
                    return Err(error);
                }
                Err(error) => refusal = refusal.and(Err(error)),
            }
        }
        refusal
    }

    /// Removes everything. What stays on a cluster that the client has left is only a warning.
    pub async fn remove_all(&mut self, client: &Client, warnings: &Warnings) -> Result<()> {
        let client = client.pinned();
        let outcome = self.tidy(&client, &[]).await;
        let elsewhere = std::mem::take(&mut self.0)
            .into_iter()
            .filter(|holding| holding.client.cluster() != client.cluster());
        let removals = elsewhere.map(|holding| async move {
            match holding.remove(OTHER_CLUSTER_TIME).await {
                Ok(()) => holding.end(),
                Err(error) => warnings.add(error.to_string()),
            }
        });
        join_all(removals).await;
        outcome
    }
}
