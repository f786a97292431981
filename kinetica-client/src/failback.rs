//! Returning to the primary cluster.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use tokio::task::{AbortHandle, JoinHandle};

use crate::ring::Ring;

/// How long a request waits for the check that it started. A primary that is back answers within
/// this; one that is silent must not hold up the working cluster.
const PATIENCE: Duration = Duration::from_millis(250);

/// Checks on the primary, the first cluster of the ring, as requests are made. An idle client
/// does nothing.
pub(crate) struct Failback {
    /// `None` if no cluster is preferred.
    interval: Option<Duration>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// When the last check began, or the primary was last the active cluster.
    since: Option<Instant>,
    check: Option<AbortHandle>,
}

impl Failback {
    pub(crate) fn new(interval: Option<Duration>) -> Self {
        Self {
            interval,
            state: Mutex::default(),
        }
    }

    pub(crate) async fn check_if_due(&self, ring: &Arc<Ring>) {
        if let Some(check) = self.start_if_due(ring) {
            // The ring holds the outcome, whenever it comes.
            let _ = tokio::time::timeout(PATIENCE, check).await;
        }
    }

    fn start_if_due(&self, ring: &Arc<Ring>) -> Option<JoinHandle<()>> {
        let interval = self.interval?;
        let mut state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        if ring.first_is_active() {
            state.since = Some(Instant::now());
            return None;
        }
        let due = state.since.get_or_insert_with(Instant::now).elapsed() >= interval;
        if !due || state.check.as_ref().is_some_and(|c| !c.is_finished()) {
            return None;
        }
        let ring = ring.clone();
        let check = tokio::spawn(async move { ring.return_to_first().await });
        state.since = Some(Instant::now());
        state.check = Some(check.abort_handle());
        Some(check)
    }
}

impl Drop for State {
    fn drop(&mut self) {
        if let Some(check) = &self.check {
            check.abort();
        }
    }
}
