//! What to watch, and how.

use std::collections::BTreeSet;
use std::fmt;
use std::path::PathBuf;
use std::time::Duration;

use kinetica_client::{Client, ServerVersion, TableName};

use crate::link::Publishers;
use crate::{Change, Error, ErrorKind, Position, Receiver, Replay, Result};

/// Keeps sums of times within what a clock can hold.
const LONGEST: Duration = Duration::from_secs(10 * 365 * 24 * 60 * 60);

/// The settings of a stream. They are checked by [`open`](Self::open).
#[derive(Debug, Clone)]
#[must_use]
pub struct Watch {
    table: String,
    pub(crate) publishers: Publishers,
    pub(crate) events: BTreeSet<Change>,
    pub(crate) filter: Option<String>,
    pub(crate) batch_rows: usize,
    pub(crate) batch_wait: Duration,
    pub(crate) buffer_bytes: usize,
    pub(crate) max_rows: Option<u64>,
    pub(crate) increasing_column: Option<String>,
    pub(crate) start_after: Option<String>,
    pub(crate) from_start: bool,
    pub(crate) lateness: Duration,
    pub(crate) checkpoint: Option<PathBuf>,
    pub(crate) resume: Option<Position>,
    pub(crate) probe: bool,
    pub(crate) heartbeat: Option<Duration>,
    pub(crate) connect_timeout: Duration,
    pub(crate) reconnect_time: Duration,
    pub(crate) check_interval: Duration,
}

impl Watch {
    /// Watches for rows inserted into `table` or `schema.table`.
    pub fn table(name: impl Into<String>) -> Self {
        Self {
            table: name.into(),
            publishers: Publishers::default(),
            events: [Change::Insert].into(),
            filter: None,
            batch_rows: 8192,
            batch_wait: Duration::from_millis(100),
            buffer_bytes: 128 << 20,
            max_rows: None,
            increasing_column: None,
            start_after: None,
            from_start: false,
            lateness: Duration::from_secs(10),
            checkpoint: None,
            resume: None,
            probe: true,
            heartbeat: Some(Duration::from_secs(10)),
            connect_timeout: Duration::from_secs(5),
            reconnect_time: Duration::from_secs(5 * 60),
            check_interval: Duration::from_secs(1),
        }
    }

    /// The server's publisher, as `tcp://host:port`, `host:port` or `host`. Several, separated by
    /// commas, are those of the clusters of an HA ring, in the order of [`Client::clusters`].
    ///
    /// The default is the host of the active cluster's head.
    pub fn stream_url(mut self, url: impl Into<String>) -> Self {
        self.publishers.urls = Some(url.into());
        self
    }

    /// The publisher's port, where [`stream_url`](Self::stream_url) gives none. The default is 9002.
    pub fn stream_port(mut self, port: u16) -> Self {
        self.publishers.port = port;
        self
    }

    /// The kinds of change to report. The default is inserts alone.
    pub fn events(mut self, events: impl IntoIterator<Item = Change>) -> Self {
        self.events = events.into_iter().collect();
        self
    }

    /// Has the server publish only the inserted rows that match this native expression. Counts of
    /// updates and deletions are not filtered. From Kinetica 7.1.
    pub fn filter(mut self, expression: impl Into<String>) -> Self {
        self.filter = Some(expression.into());
        self
    }

    /// The most rows in a batch. The default is 8192.
    pub fn batch_rows(mut self, rows: usize) -> Self {
        self.batch_rows = rows;
        self
    }

    /// How long a row waits for others to fill its batch. The default is 100 ms.
    pub fn batch_wait(mut self, wait: Duration) -> Self {
        self.batch_wait = wait.min(LONGEST);
        self
    }

    /// The most bytes of messages that wait for a slow consumer; later ones are dropped, and
    /// reported as a gap. The default is 128 MiB.
    pub fn buffer_bytes(mut self, bytes: usize) -> Self {
        self.buffer_bytes = bytes;
        self
    }

    /// Ends the stream after exactly this many inserted rows.
    pub fn max_rows(mut self, rows: u64) -> Self {
        self.max_rows = Some(rows);
        self
    }

    /// Fills gaps from the table, so that each row is delivered once. The column holds integers,
    /// timestamps, datetimes or dates. Its values must be unique and never null, and must increase
    /// with time, give or take the [`lateness`](Self::lateness).
    pub fn increasing_column(mut self, column: impl Into<String>) -> Self {
        self.increasing_column = Some(column.into());
        self
    }

    /// Starts with the rows whose increasing column is above `value`, including those that are in
    /// the table already. Times and dates are written as in ISO 8601.
    pub fn start_after(mut self, value: impl fmt::Display) -> Self {
        self.start_after = Some(value.to_string());
        self
    }

    /// Starts with all the rows that are in the table already. It needs an increasing column.
    pub fn from_start(mut self, from_start: bool) -> Self {
        self.from_start = from_start;
        self
    }

    /// How long after a row is stored one with a smaller value of the increasing column may still
    /// be stored. No row is held back for it. The default is 10 seconds.
    pub fn lateness(mut self, lateness: Duration) -> Self {
        self.lateness = lateness.min(LONGEST);
        self
    }

    /// The file that [`Receiver::commit`] writes. If it exists the stream resumes from it, wherever
    /// else it was told to start. It needs an increasing column.
    pub fn checkpoint(mut self, path: impl Into<PathBuf>) -> Self {
        self.checkpoint = Some(path.into());
        self
    }

    /// Resumes after a position that the caller has kept, wherever else the stream was told to start.
    pub fn resume(mut self, position: Position) -> Self {
        self.resume = Some(position);
        self
    }

    /// Whether to prove each subscription by sending a row through a scratch table. Without the
    /// proof, a subscription counts as live half a second after it was sent. The default is true.
    pub fn probe(mut self, probe: bool) -> Self {
        self.probe = probe;
        self
    }

    /// How long the publisher may leave heartbeats unanswered before the connection counts as lost.
    /// `None` sends none, for a publisher too old to answer them. The default is 10 seconds.
    pub fn heartbeat(mut self, timeout: Option<Duration>) -> Self {
        self.heartbeat = timeout.map(|timeout| timeout.min(LONGEST));
        self
    }

    /// The time allowed for reaching the publisher, and again for proving the subscription. The
    /// default is 5 seconds.
    pub fn connect_timeout(mut self, timeout: Duration) -> Self {
        self.connect_timeout = timeout.min(LONGEST);
        self
    }

    /// How long an outage may last before the stream ends with an error. The default is 5 minutes.
    pub fn reconnect_time(mut self, time: Duration) -> Self {
        self.reconnect_time = time.min(LONGEST);
        self
    }

    /// How often the table and the monitors are checked, and lost rows looked for. The default is
    /// 1 second.
    pub fn check_interval(mut self, interval: Duration) -> Self {
        self.check_interval = interval.min(LONGEST);
        self
    }

    /// The address, `tcp://host:port`, that is subscribed to while `client` uses its present cluster.
    pub fn stream_address(&self, client: &Client) -> Result<String> {
        Ok(self.publishers.address(client)?.to_string())
    }

    /// Creates the monitors and subscribes. It returns once the subscription is live, so rows
    /// inserted from then on arrive.
    ///
    /// The stream is driven by tasks on the current Tokio runtime, which must outlive it.
    pub async fn open(&self, client: &Client) -> Result<Receiver> {
        self.check()?;
        self.check_server(client.version())?;
        self.publishers.address(client)?;
        Receiver::open(self, client).await
    }

    /// Reads again from the table the rows that a stream delivered after `from`, up to `to`, in the
    /// order of the increasing column. It needs no monitor and no publisher.
    pub async fn replay(&self, client: &Client, from: &Position, to: &Position) -> Result<Replay> {
        self.check()?;
        Replay::open(self, client, from, to).await
    }

    pub(crate) fn table_name(&self) -> Result<TableName> {
        (self.table.parse()).map_err(|error| Error::caused(ErrorKind::InvalidInput, error))
    }

    fn check(&self) -> Result<()> {
        let inserts = self.events.contains(&Change::Insert);
        let fills = self.increasing_column.is_some();
        let has_start = self.start_after.is_some() || self.from_start;
        let blank_filter = (self.filter.as_deref()).is_some_and(|text| text.trim().is_empty());
        let faults = [
            (self.events.is_empty(), "stream.events names no event"),
            (self.batch_rows == 0, "stream.batch_rows must be at least 1"),
            (
                self.buffer_bytes == 0,
                "stream.buffer_bytes must be at least 1",
            ),
            (
                self.check_interval.is_zero(),
                "the check interval must be above 0",
            ),
            (
                self.connect_timeout.is_zero(),
                "the time to connect must be above 0",
            ),
            (
                self.heartbeat.is_some_and(|time| time.as_millis() < 100),
                "the heartbeat's time limit must be at least 100 ms",
            ),
            (blank_filter, "stream.filter is empty"),
            (
                !inserts && (fills || self.filter.is_some() || self.max_rows.is_some()),
                "a filter, an increasing column and a limit on rows apply to inserts, which \
                 stream.events leaves out",
            ),
            (
                !fills && (has_start || self.checkpoint.is_some() || self.resume.is_some()),
                "a place to start from and a checkpoint need stream.increasing_column",
            ),
            (
                self.start_after.is_some() && self.from_start,
                "stream.start_after and stream.from_start exclude each other",
            ),
            (
                self.checkpoint.is_some() && self.resume.is_some(),
                "a checkpoint file and a position to resume from exclude each other",
            ),
        ];
        match faults.into_iter().find(|(found, _)| *found) {
            Some((_, fault)) => Err(Error::invalid(fault)),
            None => Ok(()),
        }
    }

    /// An old server might ignore what it does not know, and publish the wrong changes.
    fn check_server(&self, version: ServerVersion) -> Result<()> {
        let need = if self.filter.is_some() && !version.has_schemas() {
            "a filter on a stream needs Kinetica 7.1"
        } else if self.has_counts() && !version.has_sql() {
            "watching updates or deletions needs Kinetica 7.0"
        } else {
            return Ok(());
        };
        let message = format!("{need}, and the server is {version}");
        Err(Error::new(ErrorKind::Unsupported, message))
    }

    pub(crate) fn has_counts(&self) -> bool {
        self.events.iter().any(|change| *change != Change::Insert)
    }
}
