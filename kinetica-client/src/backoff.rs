//! The pacing of retries.

use std::time::Duration;

use tokio::time::Instant;

use crate::{Error, Result};

const DEFAULT_COUNT: u32 = 8;
const DEFAULT_TIME: Duration = Duration::from_secs(5 * 60);
/// A mistyped address must not look like a hang.
const DEFAULT_CONNECT_TIME: Duration = Duration::from_secs(2);

/// The retry settings. `None` is a cap that the user left unset.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Pacing {
    pub count: Option<u32>,
    pub time: Option<Duration>,
    pub first_wait: Duration,
    pub longest_wait: Duration,
}

impl Default for Pacing {
    fn default() -> Self {
        Self {
            count: None,
            time: None,
            first_wait: Duration::from_millis(100),
            longest_wait: Duration::from_secs(5),
        }
    }
}

impl Pacing {
    pub(crate) fn check(&self) -> Result<()> {
        let (first, longest) = (self.first_wait, self.longest_wait);
        if first > longest {
            return Err(Error::invalid(format!(
                "the first retry wait ({first:?}) is longer than the longest ({longest:?})"
            )));
        }
        Ok(())
    }

    pub(crate) fn start(&self) -> Backoff {
        Backoff {
            max_retries: self.count.unwrap_or(DEFAULT_COUNT),
            max_time: self.time.unwrap_or(DEFAULT_TIME),
            next_wait: self.first_wait,
            longest_wait: self.longest_wait,
            retries: 0,
            since: None,
        }
    }

    pub(crate) fn start_connecting(&self) -> Backoff {
        let mut backoff = self.start();
        if self.count.is_none() && self.time.is_none() {
            backoff.max_time = DEFAULT_CONNECT_TIME;
            backoff.since = Some(Instant::now());
        }
        backoff
    }
}

/// The waits between the attempts at one piece of work, from [`Client::backoff`](crate::Client::backoff).
///
/// Each wait is twice the last, up to the longest, and is then shortened at random by up to half,
/// so that clients that failed together do not come back together.
#[derive(Debug, Clone)]
pub struct Backoff {
    max_retries: u32,
    max_time: Duration,
    next_wait: Duration,
    longest_wait: Duration,
    retries: u32,
    since: Option<Instant>,
}

impl Backoff {
    /// Waits until the next attempt is due and returns true, or returns false at once if the
    /// retries or their time are spent. The time counts from the first call.
    pub async fn wait(&mut self) -> bool {
        let spent = self.since.get_or_insert_with(Instant::now).elapsed();
        let wait = rand::random_range(self.next_wait / 2..=self.next_wait);
        if self.retries >= self.max_retries || spent.saturating_add(wait) >= self.max_time {
            return false;
        }
        self.retries += 1;
        self.next_wait = self.next_wait.saturating_mul(2).min(self.longest_wait);
        tokio::time::sleep(wait).await;
        true
    }

    /// Adds the caps to the error of the last attempt, unless retries are off.
    pub(crate) fn give_up(&self, error: Error) -> Error {
        if self.max_retries == 0 {
            return error;
        }
        let spent = self.since.map_or(Duration::ZERO, |since| since.elapsed());
        error.noting(format!(
            "gave up after {} of {} attempts, in {spent:.1?} of {:?}",
            u64::from(self.retries) + 1,
            u64::from(self.max_retries) + 1,
            self.max_time,
        ))
    }
}
