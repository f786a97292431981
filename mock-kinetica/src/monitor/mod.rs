//! Table monitors: what they watch, the messages that a write gives, and the socket those leave by.

mod announce;
mod publisher;
#[cfg_attr(not(feature = "monitor"), path = "absent.rs")]
mod socket;

use std::sync::Arc;

use serde::Serialize;

use crate::state::Shared;

pub(crate) use announce::{announce, message_schema};
pub(crate) use publisher::Publisher;

/// Why a build without ZeroMQ refuses whatever concerns monitors.
pub(crate) const ABSENCE: Option<&str> = if cfg!(feature = "monitor") {
    None
} else {
    Some("Table monitors need the mock's `monitor` feature, and this build is without it")
};

/// A topic, followed by a frame for each row or one for a count.
type Message = Vec<Vec<u8>>;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Event {
    Insert,
    Update,
    Delete,
}

impl Event {
    pub const ALL: [Self; 3] = [Self::Insert, Self::Update, Self::Delete];

    pub fn name(self) -> &'static str {
        match self {
            Self::Insert => "insert",
            Self::Update => "update",
            Self::Delete => "delete",
        }
    }
}

/// Its table holds it, so that it goes when the table is dropped.
#[derive(Clone)]
pub(crate) struct Monitor {
    pub topic: String,
    pub event: Event,
    pub filter: Option<String>,
    /// The user who created it, and may clear it.
    pub owner: String,
    /// The creations that have not been cleared.
    pub references: u32,
    /// Why it last had to leave a write unannounced.
    pub failure: Option<String>,
    /// That of the cluster which has the monitor; a pair may share the table.
    pub publisher: Arc<Publisher>,
}

impl Monitor {
    pub fn is_of(&self, shared: &Shared) -> bool {
        Arc::ptr_eq(&self.publisher, &shared.publisher)
    }
}

/// A monitor as `GET /mock/stats` lists it.
#[derive(Serialize)]
pub(crate) struct Listed {
    pub topic: String,
    table: String,
    event: &'static str,
    pub subscribed: bool,
}

impl Shared {
    pub fn monitors(&self) -> Vec<Listed> {
        let mut found = Vec::new();
        for (table, entry) in self.catalog().entries() {
            let monitors = entry.table.monitors_of(self);
            found.extend(monitors.into_iter().map(|one| (table.clone(), one)));
        }
        let list = |(table, monitor): (String, Monitor)| Listed {
            subscribed: self.publisher.has_subscriber(&monitor.topic),
            topic: monitor.topic,
            table,
            event: monitor.event.name(),
        };
        found.into_iter().map(list).collect()
    }

    /// Loses what a server holds in memory alone.
    pub fn restart(&self) {
        self.catalog().drop_results();
        self.publisher.forget_held();
        self.publisher.drop_subscribers();
    }

    pub fn lose_monitors(&self) {
        for (_, entry) in self.catalog().entries() {
            entry.table.monitors().retain(|one| !one.is_of(self));
        }
        self.restart();
    }
}
