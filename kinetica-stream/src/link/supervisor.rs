//! The task that owns the subscription: it checks it, renews it when it is lost, and removes it.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use kinetica_client::{Client, TableInfo, TableName, TableSchema};
use tokio::sync::{oneshot, watch};
use tokio::time::{Instant, sleep, timeout};

use super::address::Address;
use super::control::{Control, Stop, task_stopped};
use super::holdings::Holdings;
use super::subscribe::{Attempt, Link};
use crate::inbox::{Inbox, Item};
use crate::warnings::Warnings;
use crate::{Error, ErrorKind, Gap, GapCause, Result, Watch, monitor};

const FIRST_RETRY_WAIT: Duration = Duration::from_millis(50);
const LONGEST_RETRY_WAIT: Duration = Duration::from_secs(5);
/// An attempt is let finish after a request to stop, lest it create a monitor after the clean-up.
const STOPPING_TIME: Duration = Duration::from_secs(10);
/// Asking a cluster that is down about its monitors must not hold up the failover, or the close.
const CHECK_TIME: Duration = Duration::from_secs(2);
const LAST_CHECK_TIME: Duration = Duration::from_secs(10);

/// Why a subscription has stopped working.
type Trouble = (GapCause, String);

pub(crate) struct Supervisor {
    watch: Watch,
    client: Client,
    table: TableName,
    columns: TableSchema,
    inbox: Arc<Inbox>,
    holdings: Holdings,
    warnings: Warnings,
    stop: Stop,
    /// When the last check that found all well began.
    checked: SystemTime,
}

impl Supervisor {
    /// Returns once the first subscription is live. If the caller stops waiting, the task cleans up.
    pub async fn start(
        watch: &Watch,
        client: &Client,
        table: &TableInfo,
        inbox: &Arc<Inbox>,
        warnings: &Warnings,
    ) -> Result<Control> {
        let (report_cleaned, cleaned) = watch::channel(None);
        let (report_ready, ready) = oneshot::channel();
        let control = Control {
            stop: Stop::default(),
            cleaned,
        };
        let supervisor = Self {
            watch: watch.clone(),
            client: client.clone(),
            table: table.name().clone(),
            columns: table.schema().clone(),
            inbox: Arc::clone(inbox),
            holdings: Holdings::default(),
            warnings: warnings.clone(),
            stop: control.stop(),
            checked: SystemTime::now(),
        };
        tokio::spawn(supervisor.run(report_ready, report_cleaned));
        ready.await.map_err(|_| task_stopped())??;
        Ok(control)
    }

    async fn run(
        mut self,
        ready: oneshot::Sender<Result<()>>,
        cleaned: watch::Sender<Option<Result<()>>>,
    ) {
        let mut ready = Some(ready);
        let outcome = match self.subscribe().await {
            Ok(Some(link)) => {
                self.inbox.open(None);
                ready.take().map(|ready| ready.send(Ok(())));
                self.maintain(link).await
            }
            Ok(None) => Ok(None),
            Err(error) => Err(error),
        };
        let mut trouble = None;
        if let Ok(Some(link)) = &outcome {
            // The last periodic check may be a moment too old.
            let check = timeout(LAST_CHECK_TIME, self.trouble(&link.client, &link.topics));
            trouble = check.await.ok().flatten();
        }
        let removal = self.holdings.remove_all(&self.client, &self.warnings).await;
        let outcome = match (outcome, &removal) {
            // With its monitors gone, the socket soon falls silent.
            (Ok(Some(link)), _) => {
                let address = link.socket.address.clone();
                let lost = link.socket.finish().await.err();
                if let Some(trouble) = trouble.or(lost.map(|why| disconnected(&address, &why))) {
                    self.inbox.open(Some(self.begin_gap(trouble)));
                }
                Ok(())
            }
            (Ok(None), _) => Ok(()),
            (Err(error), Ok(())) => Err(error),
            (Err(error), Err(left)) => Err(error.noting(left)),
        };
        self.inbox.shut();
        self.inbox.push(Item::End(outcome.clone()));
        cleaned.send_replace(Some(removal));
        ready.map(|ready| ready.send(outcome));
    }

    /// The first subscription. An unreachable publisher is more likely a mistake than an outage.
    async fn subscribe(&mut self) -> Result<Option<Link>> {
        let mut backoff = self.client.backoff();
        loop {
            let cluster = self.client.cluster();
            let error = match self.attempt().await {
                Err(error) => error,
                outcome => return outcome,
            };
            // The client has repeated every other request itself, but only on one cluster.
            let again = (error.client_error()).is_some_and(|error| {
                let has_others = self.client.clusters().len() > 1;
                error.may_have_applied() || (error.is_transient() && has_others)
            });
            if !(again || self.client.cluster() != cluster) || !backoff.wait().await {
                return Err(error);
            }
        }
    }

    /// Runs until a request to stop, and gives back the link if it was live then.
    async fn maintain(&mut self, mut link: Link) -> Result<Option<Link>> {
        loop {
            let (stop, address) = (self.stop.clone(), link.socket.address.clone());
            let trouble = tokio::select! {
                biased;
                why = link.socket.ended() => Ok(disconnected(&address, &why)),
                () = stop.requested() => return Ok(Some(link)),
                trouble = self.check_until_trouble(&link.client, &link.topics) => trouble,
            };
            let _ = link.socket.finish().await;
            let gap = self.begin_gap(trouble?);
            tracing::info!("{}; subscribing again", gap.detail);
            let renewed = self.renew().await;
            // The gap also ends if the stream does.
            self.inbox.open(Some(gap));
            match renewed? {
                Some(renewed) => link = renewed,
                None => return Ok(None),
            }
        }
    }

    /// No message tells of a dropped or altered table, or of a monitor that is gone.
    async fn check_until_trouble(&mut self, pinned: &Client, topics: &[String]) -> Result<Trouble> {
        loop {
            sleep(self.watch.check_interval).await;
            let began = SystemTime::now();
            match self.look_at_table().await {
                Err(error) if is_final(&error) => return Err(error),
                Err(error) => {
                    tracing::info!(%error, "the table could not be checked");
                    continue;
                }
                Ok(()) => {}
            }
            let Ok(trouble) = timeout(CHECK_TIME, self.trouble(pinned, topics)).await else {
                continue;
            };
            let Some(trouble) = trouble else {
                self.checked = began;
                continue;
            };
            // A dropped table takes its monitors along.
            return match self.look_at_table().await {
                Err(error) if is_final(&error) => Err(error),
                _ => Ok(trouble),
            };
        }
    }

    async fn trouble(&self, pinned: &Client, topics: &[String]) -> Option<Trouble> {
        let cluster = self.client.cluster();
        if cluster != pinned.cluster() {
            let detail = format!("the client moved to the cluster {cluster}");
            return Some((GapCause::Failover, detail));
        }
        let detail = "the server no longer had the table's monitor";
        let lost = monitor::any_lost(pinned, topics.to_vec()).await;
        lost.then(|| (GapCause::MonitorLost, detail.to_owned()))
    }

    /// Shuts the inbox, whose next opening ends the gap.
    fn begin_gap(&self, (cause, detail): Trouble) -> Gap {
        let last_heard = self.inbox.shut();
        // Heartbeats notice a dead connection only some time after it died.
        let since = (self.watch.heartbeat)
            .and_then(|limit| self.checked.checked_sub(limit * 2))
            .map_or(last_heard, |time| time.max(last_heard));
        Gap {
            counts: self.watch.has_counts(),
            since,
            ..Gap::new(cause, None, detail)
        }
    }

    async fn look_at_table(&mut self) -> Result<()> {
        let table = self.client.describe_table(&self.table).await;
        let table = table.map_err(|error| match Error::from(error) {
            error if error.kind() == ErrorKind::TableNotFound => dropped(&self.table),
            error => error,
        })?;
        if *table.schema() != self.columns {
            self.columns = table.schema().clone();
            self.inbox.push(Item::Columns(self.columns.clone()));
        }
        Ok(())
    }

    /// Subscribes again, with new monitors. `None` if asked to stop first.
    async fn renew(&mut self) -> Result<Option<Link>> {
        let (start, mut wait) = (Instant::now(), FIRST_RETRY_WAIT);
        loop {
            let error = match self.attempt().await {
                Err(error) if error.is_transient() => error,
                outcome => return outcome,
            };
            let limit = self.watch.reconnect_time;
            let left = limit.saturating_sub(start.elapsed());
            if left.is_zero() {
                let context = format!("the stream was lost, and not regained in {limit:?}");
                return Err(error.context(context));
            }
            tracing::info!(%error, "trying again");
            if timeout(wait.min(left), self.stop.requested()).await.is_ok() {
                return Ok(None);
            }
            wait = LONGEST_RETRY_WAIT.min(wait * 2);
        }
    }

    /// `None` if asked to stop first.
    async fn attempt(&mut self) -> Result<Option<Link>> {
        let stop = self.stop.clone();
        // This request is the one that fails over; the rest must all go to one cluster.
        tokio::select! {
            biased;
            () = stop.requested() => return Ok(None),
            looked = self.look_at_table() => looked?,
        }
        let attempt = Attempt {
            watch: &self.watch,
            client: self.client.pinned(),
            table: &self.table,
            inbox: &self.inbox,
            holdings: &mut self.holdings,
            warnings: &self.warnings,
        };
        tokio::select! {
            link = attempt.run() => link.map(Some),
            () = async { stop.requested().await; sleep(STOPPING_TIME).await } => Ok(None),
        }
    }
}

fn disconnected(address: &Address, why: &str) -> Trouble {
    (GapCause::Disconnected, format!("{address}: {why}"))
}

/// Whether a failed check ends the stream. Rows may well keep coming through any other failure.
fn is_final(error: &Error) -> bool {
    use kinetica_client::ErrorKind::Authentication;
    matches!(
        error.kind(),
        ErrorKind::TableNotFound | ErrorKind::PermissionDenied
    ) || (error.client_error()).is_some_and(|error| error.kind() == Authentication)
}

pub(crate) fn dropped(table: &TableName) -> Error {
    let message = format!("the table '{table}' was dropped or renamed while it was watched");
    Error::new(ErrorKind::TableNotFound, message)
}
