//! The monitors on a server, and whose they are.

mod lease;

use kinetica_client::Client;
use kinetica_client::api::{ClearTableMonitor, ShowTableMonitors};

pub(crate) use self::lease::Lease;
use crate::Result;

/// Whether a monitor is still wanted, as far as this machine can tell.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum MonitorState {
    /// A running process on this machine holds it.
    InUse,
    /// A process on this machine made it, and has ended or given it up.
    Abandoned,
    /// This library made it, but on another machine, for another user, or before the temporary
    /// directory was emptied. It may be in use.
    Unknown,
    /// Another program made it.
    Foreign,
}

/// A table monitor on the server. It lasts, even across restarts, until it is cleared.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Monitor {
    id: String,
    table: String,
    event: String,
    state: MonitorState,
}

impl Monitor {
    /// The monitors that the user can see, by table and then id. From Kinetica 7.1.
    pub async fn list(client: &Client) -> Result<Vec<Self>> {
        let shown = client.call(&ShowTableMonitors::default()).await?;
        let item = |list: &[String], index: usize| list.get(index).cloned().unwrap_or_default();
        let monitor = |(index, id): (usize, &String)| Self {
            id: id.clone(),
            table: item(&shown.table_names, index),
            event: item(&shown.events, index),
            state: lease::state(id),
        };
        let mut all: Vec<_> = shown.monitor_ids.iter().enumerate().map(monitor).collect();
        all.sort_by(|a, b| (&a.table, &a.id).cmp(&(&b.table, &b.id)));
        Ok(all)
    }

    /// The monitor's id, which is also its topic.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// The table that it watches, as the server names it.
    pub fn table(&self) -> &str {
        &self.table
    }

    /// The kind of change that it publishes, as the server names it.
    pub fn event(&self) -> &str {
        &self.event
    }

    /// Whether it was still wanted when it was listed.
    pub fn state(&self) -> MonitorState {
        self.state
    }

    /// Removes it, whatever its state. One that is gone already is no error.
    pub async fn clear(&self, client: &Client) -> Result<()> {
        clear(client, &self.id).await?;
        if self.state == MonitorState::Abandoned {
            lease::forget(&self.id);
        }
        Ok(())
    }
}

/// Removes a monitor, if it is there.
pub(crate) async fn clear(client: &Client, topic: &str) -> Result<()> {
    let request = ClearTableMonitor {
        topic_id: topic.to_owned(),
        ..Default::default()
    };
    let mut backoff = client.backoff();
    loop {
        match client.call(&request).await {
            Err(error) if error.may_have_applied() && backoff.wait().await => {}
            Err(error) if !is_missing(&error) => return Err(error.into()),
            _ => return Ok(()),
        }
    }
}

/// Whether the server has lost one of these monitors. It is false where the server cannot say.
pub(crate) async fn any_lost(client: &Client, topics: Vec<String>) -> bool {
    let wanted = topics.len();
    let request = ShowTableMonitors {
        monitor_ids: topics,
        ..Default::default()
    };
    match client.call(&request).await {
        Ok(shown) => shown.monitor_ids.len() < wanted,
        Err(error) => is_missing(&error),
    }
}

fn is_missing(error: &kinetica_client::Error) -> bool {
    use kinetica_client::ErrorKind::{NotFound, TableNotFound};
    matches!(error.kind(), NotFound | TableNotFound)
}
