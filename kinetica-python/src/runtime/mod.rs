//! Runs async work for a Python thread, with the GIL released and an eye on Ctrl-C.
//!
//! Each call, read and watcher has a runtime of its own. Between them no tokio thread exists, so a fork is safe,
//! and a runtime with no tasks left is one that has cleaned up on the server.

mod exit;
mod hosted;
mod process;

use std::task::Poll;
use std::time::{Duration, Instant};

use pyo3::prelude::*;

pub use self::exit::{Visit, halt_other_threads};
pub use self::hosted::{Hosted, Shared};
use self::process::{Counted, Tally};
pub use self::process::{Process, claim_thread_pool};
use crate::error::{Failure, Kind, Result};
use crate::notices::Notices;

/// The longest that a Ctrl-C goes unseen.
pub const TICK: Duration = Duration::from_millis(50);
/// How long a caller waits for clean-up, before it goes on in the background.
const FOREGROUND_CLEANUP: Duration = Duration::from_secs(1);
/// A query that was given up must end before its result table can be dropped.
const BACKGROUND_CLEANUP: Duration = Duration::from_secs(30 * 60);
/// No read fetches more pages at once.
const MAX_WORKERS: usize = 16;

static RUNTIMES: Tally = Tally::new();
static CLEANING_UP: Tally = Tally::new();

/// A tokio runtime that, once dropped, lives on until its tasks have ended.
pub struct Runtime {
    owner: Process,
    running: Option<Running>,
}

struct Running {
    tokio: tokio::runtime::Runtime,
    counted: Counted,
}

/// Runs `work` to its end, or drops it on Ctrl-C.
pub fn run<T: Send>(py: Python<'_>, work: impl Future<Output = Result<T>> + Send) -> Result<T> {
    let runtime = Runtime::new()?;
    let outcome = runtime.wait(py, work);
    py.detach(|| runtime.close());
    outcome
}

/// Repeats `step`, which blocks for about a [`TICK`], until it is ready or a signal handler raises.
pub fn interruptibly<T: Send>(
    py: Python<'_>,
    mut step: impl FnMut() -> Poll<Result<T>> + Send,
) -> Result<T> {
    loop {
        py.check_signals()?;
        if let Poll::Ready(outcome) = py.detach(&mut step) {
            return outcome;
        }
    }
}

/// Waits, for at most `seconds`, until nothing is being cleaned up in the background.
#[pyfunction]
pub fn await_cleanup(py: Python<'_>, seconds: u64) -> Result<()> {
    let (started, limit) = (Instant::now(), Duration::from_secs(seconds));
    interruptibly(py, || {
        match holds_within(TICK, || CLEANING_UP.is_zero()) || started.elapsed() >= limit {
            true => Poll::Ready(Ok(())),
            false => Poll::Pending,
        }
    })
}

impl Runtime {
    pub fn new() -> Result<Self> {
        let counted = RUNTIMES.add()?;
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let tokio = tokio::runtime::Builder::new_multi_thread()
            .worker_threads(cores.min(MAX_WORKERS))
            .thread_name("kinetica")
            .enable_all()
            .build()
            .map_err(|error| Failure::new(Kind::Other, format!("cannot start threads: {error}")))?;
        Ok(Self {
            owner: Process::current(),
            running: Some(Running { tokio, counted }),
        })
    }

    /// Starts a runtime and opens something on it, which the caller must then [host](Self::host).
    pub fn open<T: Send>(
        py: Python<'_>,
        notices: &Notices,
        opening: impl Future<Output = Result<T>> + Send,
    ) -> Result<(Self, T)> {
        // If the user has made warnings errors, those about the options must come before anything is done.
        notices.deliver(py)?;
        let runtime = Self::new()?;
        match runtime.wait(py, opening) {
            Ok(opened) => Ok((runtime, opened)),
            Err(failure) => {
                py.detach(|| runtime.close());
                // The failure matters more than a warning that is raised.
                drop(notices.deliver(py));
                Err(failure)
            }
        }
    }

    /// Runs `work` to its end, or drops it on Ctrl-C.
    pub fn wait<T: Send>(
        &self,
        py: Python<'_>,
        work: impl Future<Output = Result<T>> + Send,
    ) -> Result<T> {
        let (tokio, mut work) = (self.tokio()?, Box::pin(work));
        let outcome = interruptibly(py, || step(tokio, TICK, &mut work));
        py.detach(|| {
            let _entered = tokio.enter();
            drop(work);
        });
        outcome
    }

    /// Keeps `value` with the runtime that it needs.
    pub fn host<T>(self, value: T) -> Hosted<T> {
        Hosted::new(self, value)
    }

    pub fn tokio(&self) -> Result<&tokio::runtime::Runtime> {
        self.owner.check()?;
        let running = self.running.as_ref().ok_or_else(Failure::closed)?;
        Ok(&running.tokio)
    }

    /// Blocks for a moment, so that the server is normally tidy on return.
    pub fn close(self) {
        if let (true, Some(running)) = (self.owner.is_current(), &self.running) {
            holds_within(FOREGROUND_CLEANUP, || running.is_idle());
        }
    }
}

impl Drop for Runtime {
    fn drop(&mut self) {
        match self.running.take() {
            // Its threads are not here to be joined, and its sockets are still the parent's.
            running if !self.owner.is_current() => std::mem::forget(running),
            Some(running) => running.retire(),
            None => {}
        }
    }
}

impl Running {
    fn is_idle(&self) -> bool {
        self.tokio.metrics().num_alive_tasks() == 0
    }

    /// A thread of its own does this, since the one that drops a runtime may hold the GIL or be in async code.
    fn retire(self) {
        let cleaning_up = CLEANING_UP.add();
        let retire = move || {
            holds_within(BACKGROUND_CLEANUP, || self.is_idle());
            self.tokio.shutdown_timeout(FOREGROUND_CLEANUP);
            drop(self.counted);
            drop(cleaning_up);
        };
        // Failing that, the runtime stops at once, and what is on the server expires.
        let thread = std::thread::Builder::new().name("kinetica-cleanup".into());
        drop(thread.spawn(retire));
    }
}

/// Runs `work` for at most `limit`.
fn step<T>(
    tokio: &tokio::runtime::Runtime,
    limit: Duration,
    work: impl Future<Output = T>,
) -> Poll<T> {
    let timed = tokio.block_on(async { tokio::time::timeout(limit, work).await });
    timed.map_or(Poll::Pending, Poll::Ready)
}

/// Blocks until `condition` holds, for at most `limit`.
pub fn holds_within(limit: Duration, mut condition: impl FnMut() -> bool) -> bool {
    let started = Instant::now();
    while !condition() {
        if started.elapsed() >= limit {
            return false;
        }
        std::thread::sleep((started.elapsed() / 4).clamp(Duration::from_micros(100), TICK));
    }
    true
}
