//! Blocking work, kept off the async runtime.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use tokio::sync::oneshot;

use crate::{Error, ErrorKind, Result};

/// Tells blocking work that nobody waits for it any more.
#[derive(Debug, Clone, Default)]
pub(crate) struct Wanted(Arc<AtomicBool>);

impl Wanted {
    pub fn check(&self) -> Result<()> {
        match self.0.load(Ordering::Relaxed) {
            true => Err(Error::interrupted()),
            false => Ok(()),
        }
    }
}

struct Waiting(Wanted);

impl Drop for Waiting {
    fn drop(&mut self) {
        self.0.0.store(true, Ordering::Relaxed);
    }
}

/// Runs `work` on a thread of its own. A runtime would wait at its end for one of its blocking threads, and a
/// read from a pipe may never return.
pub(crate) async fn run<T: Send + 'static>(
    work: impl FnOnce(&Wanted) -> Result<T> + Send + 'static,
) -> Result<T> {
    let waiting = Waiting(Wanted::default());
    let (wanted, (sender, receiver)) = (waiting.0.clone(), oneshot::channel());
    spawn(move || drop(sender.send(work(&wanted))))?;
    receiver.await.map_err(|_| lost())?
}

pub(crate) fn spawn(work: impl FnOnce() + Send + 'static) -> Result<()> {
    let thread = std::thread::Builder::new()
        .name("loader".into())
        .spawn(work);
    thread
        .map(drop)
        .map_err(|error| Error::caused(ErrorKind::Input, error))
}

/// The work ended without a result.
pub(crate) fn lost() -> Error {
    Error::input("the thread that reads the input failed")
}
