//! The requests at work, so that a test can hurry them and wait for them.

use std::time::{Duration, Instant};

use tokio::sync::watch;

#[derive(Default)]
pub(crate) struct Activity {
    requests: watch::Sender<usize>,
    /// While any caller is in a hurry, no fault takes its time.
    hurried: watch::Sender<usize>,
}

/// Counts as one until it is dropped.
pub(crate) struct Counted(watch::Sender<usize>);

impl Counted {
    fn new(counter: &watch::Sender<usize>) -> Self {
        counter.send_modify(|count| *count += 1);
        Self(counter.clone())
    }
}

impl Drop for Counted {
    fn drop(&mut self) {
        self.0.send_modify(|count| *count -= 1);
    }
}

impl Activity {
    pub fn begin(&self) -> Counted {
        Counted::new(&self.requests)
    }

    pub fn hurry(&self) -> Counted {
        Counted::new(&self.hurried)
    }

    pub fn hurry_for_good(&self) {
        self.hurried.send_modify(|count| *count += 1);
    }

    pub async fn idle(&self) {
        let mut requests = self.requests.subscribe();
        requests.wait_for(|count| *count == 0).await.ok();
    }

    pub async fn pause(&self, time: Duration) {
        let mut hurried = self.hurried.subscribe();
        let cut_short = hurried.wait_for(|count| *count > 0);
        tokio::time::timeout(time, cut_short).await.ok();
    }

    /// A pause for a handler's thread, which may outlive the runtime and its timers.
    pub fn pause_thread(&self, time: Duration) {
        let started = Instant::now();
        while started.elapsed() < time && *self.hurried.borrow() == 0 {
            std::thread::sleep(Duration::from_millis(2));
        }
    }
}
