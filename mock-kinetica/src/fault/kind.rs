//! What can go wrong with a request.

use std::time::Duration;

/// One thing that goes wrong. A [`Rule`](crate::Rule) says which requests it befalls.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    /// Closes the rank's port and idle connections for this long. Requests that have arrived,
    /// this one among them, are still answered.
    Refuse(Duration),
    /// Closes the connection without an answer.
    Drop(When),
    /// Applies and answers the request after this long, even if the client has gone by then.
    Delay(Duration),
    /// Never answers, and keeps the connection until the client goes away.
    Hold(When),
    /// Ends the exchange, and applies the request once this many later requests have been handled
    /// by any rank, or at [`settle`](crate::Cluster::settle).
    ApplyLate(u32, Ending),
    /// Applies the request, and closes the connection half way through the reply's body.
    CutReply,
    /// Applies the request, and sends a reply of the right length that cannot be decoded.
    GarbleReply,
    /// Answers with a proxy's HTML page under status 500, 502, 503 or 504.
    Status(u16, When),
    /// Answers `ERROR` with a message that reports an outage.
    Outage(Outage, When),
    /// Stops the worker of this rank for good. A request sent to that worker is lost unapplied.
    StopWorker(usize),
    /// Deals the shards anew before the request is applied.
    Rebalance,
    /// Drops every view, result table and paging table that has a time to live, before the
    /// request is applied.
    ExpireResults,
    /// Deletes the first row of the ordinary table that a read names, before the read. Only reads
    /// of such a table with rows in it match.
    DeleteFirstRow,
    /// Applies the first half of a statement's rows. Only SQL's `INSERT`, `DELETE` and
    /// `CREATE TABLE ... AS` match.
    StopHalfWay(Ending),
    /// Keeps a statement running for this long, with its tables in use and none of its rows
    /// applied. It matches the same statements as [`StopHalfWay`](Self::StopHalfWay).
    SlowStatement(Duration),
    /// [Drains](crate::Cluster::drain) the cluster for this long, starting with this request.
    Drain(Duration),
    /// Stores a write and publishes nothing for it, without any sign. This fault and the five
    /// after it match only writes to a table that has a monitor.
    DropMessage,
    /// Makes the middle row, or the count, of each of a write's messages undecodable.
    GarbleMessage,
    /// Stores a write, and publishes it after this many later messages, or at
    /// [`settle`](crate::Cluster::settle).
    PublishLate(u32),
    /// Stores a write, and closes the subscribers' connections in place of publishing it.
    DropSubscribers,
    /// As [`DropSubscribers`](Self::DropSubscribers), and loses late messages, views, result
    /// tables and paging tables too.
    Restart,
    /// A [`Restart`](Self::Restart) that the monitors do not outlive.
    LoseMonitors,
}

impl Fault {
    pub(super) fn concerns_monitors(self) -> bool {
        matches!(
            self,
            Self::DropMessage
                | Self::GarbleMessage
                | Self::PublishLate(_)
                | Self::DropSubscribers
                | Self::Restart
                | Self::LoseMonitors
        )
    }
}

/// Whether a fault strikes before or after the request takes effect.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum When {
    /// The request is never applied.
    Before,
    /// The request is applied in full.
    After,
}

/// What the client sees of a request that is applied late or in part.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ending {
    /// A proxy's 504 for a late request, and an `ERROR` reply for a statement that stopped.
    Error,
    /// The connection closes.
    Drop,
    /// No answer ever comes.
    Hold,
}

/// The error messages that the vendor's clients take for an outage.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outage {
    /// `Kinetica is exiting`
    Exiting,
    /// `Kinetica is offline`
    Offline,
    /// `system-limited-fatal`
    SystemLimited,
    /// `Connection refused`
    ConnectionRefused,
    /// `Connection reset`
    ConnectionReset,
    /// `Query planner is not running`
    PlannerDown,
    /// `Unexpected end of file from server`
    EndOfFile,
    /// `System shutting down`, under HTTP 400
    ShuttingDown,
    /// `Unavailable: Draining HA queue`, under HTTP 400
    Draining,
}

impl Outage {
    /// Every outage message.
    pub const ALL: &[Self] = &[
        Self::Exiting,
        Self::Offline,
        Self::SystemLimited,
        Self::ConnectionRefused,
        Self::ConnectionReset,
        Self::PlannerDown,
        Self::EndOfFile,
        Self::ShuttingDown,
        Self::Draining,
    ];

    /// The text of the error reply.
    pub fn message(self) -> &'static str {
        self.name_and_message().1
    }

    pub(super) fn name(self) -> &'static str {
        self.name_and_message().0
    }

    fn name_and_message(self) -> (&'static str, &'static str) {
        match self {
            Self::Exiting => ("exiting", "Kinetica is exiting"),
            Self::Offline => ("offline", "Kinetica is offline"),
            Self::SystemLimited => ("system-limited", "system-limited-fatal"),
            Self::ConnectionRefused => ("connection-refused", "Connection refused"),
            Self::ConnectionReset => ("connection-reset", "Connection reset"),
            Self::PlannerDown => ("planner-down", "Query planner is not running"),
            Self::EndOfFile => ("end-of-file", "Unexpected end of file from server"),
            Self::ShuttingDown => ("shutting-down", "System shutting down"),
            Self::Draining => ("draining", "Unavailable: Draining HA queue"),
        }
    }

    pub(crate) fn is_bad_request(self) -> bool {
        matches!(self, Self::ShuttingDown | Self::Draining)
    }
}
