//! Asking a subscription to end, and learning that it has.

use tokio::sync::watch;

use crate::{Error, ErrorKind, Result};

/// A request to end that any task can make, and any can wait for.
#[derive(Clone, Default)]
pub(crate) struct Stop(watch::Sender<bool>);

impl Stop {
    pub fn request(&self) {
        self.0.send_replace(true);
    }

    pub fn is_requested(&self) -> bool {
        *self.0.borrow()
    }

    pub async fn requested(&self) {
        let _ = self.0.subscribe().wait_for(|stop| *stop).await;
    }
}

/// The owner's handle on a subscription, which ends when this is dropped.
pub(crate) struct Control {
    pub(super) stop: Stop,
    /// Whether the monitors were removed, once that has been tried.
    pub(super) cleaned: watch::Receiver<Option<Result<()>>>,
}

impl Control {
    pub fn stop(&self) -> Stop {
        self.stop.clone()
    }

    pub async fn close(&self) -> Result<()> {
        self.stop.request();
        let mut cleaned = self.cleaned.clone();
        let outcome = cleaned.wait_for(Option::is_some).await;
        (outcome.ok().and_then(|outcome| outcome.clone())).unwrap_or_else(|| Err(task_stopped()))
    }
}

impl Drop for Control {
    fn drop(&mut self) {
        self.stop.request();
    }
}

pub(super) fn task_stopped() -> Error {
    let message = "the stream's task was stopped before it had removed its monitors";
    Error::new(ErrorKind::Request, message)
}
