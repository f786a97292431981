//! What must not cross a `fork`. A child inherits our memory but none of our threads, so whatever waited for one
//! of them there would wait for ever. Nothing here takes a lock, since a lock can be inherited while held.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicU32, AtomicU64};

use crate::error::{Failure, Kind, Result};

const USE_SPAWN: &str = "start the child with multiprocessing's \"spawn\" or \"forkserver\" method";

/// The process that made something.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Process(u32);

impl Process {
    pub fn current() -> Self {
        Self(std::process::id())
    }

    pub fn is_current(self) -> bool {
        self == Self::current()
    }

    pub fn check(self) -> Result<()> {
        match self.is_current() {
            true => Ok(()),
            false => Err(Failure::new(
                Kind::Fork,
                "this was opened before a fork, and belongs to the parent process",
            )),
        }
    }
}

/// A count in the low half, and in the high half the process that it belongs to.
pub struct Tally(AtomicU64);

/// One of the things that a [`Tally`] counts, until it is dropped.
pub struct Counted(&'static Tally);

impl Tally {
    pub const fn new() -> Self {
        Self(AtomicU64::new(0))
    }

    /// Fails if the parent's count was above zero at the fork.
    pub fn add(&'static self) -> Result<Counted> {
        let process = u64::from(std::process::id());
        let added = self.0.fetch_update(SeqCst, SeqCst, |tally| {
            let (owner, count) = Self::split(tally);
            (owner == process || count == 0).then_some((process << 32) + count + 1)
        });
        added.map(|_| Counted(self)).map_err(|_| {
            let message = format!(
                "this process was forked while its parent had a call running, or rows or a watcher open; \
                 finish or close those before the fork, or {USE_SPAWN}"
            );
            Failure::new(Kind::Fork, message)
        })
    }

    /// Whether this process has none.
    pub fn is_zero(&self) -> bool {
        let (owner, count) = Self::split(self.0.load(SeqCst));
        count == 0 || owner != u64::from(std::process::id())
    }

    fn split(tally: u64) -> (u64, u64) {
        (tally >> 32, tally & u64::from(u32::MAX))
    }
}

impl Drop for Counted {
    fn drop(&mut self) {
        self.0.0.fetch_sub(1, SeqCst);
    }
}

/// Must precede work that uses rayon, whose global pool cannot be started a second time.
pub fn claim_thread_pool() -> Result<()> {
    static OWNER: AtomicU32 = AtomicU32::new(0);
    let process = std::process::id();
    match OWNER.compare_exchange(0, process, SeqCst, SeqCst) {
        Err(owner) if owner != process => {
            let message = format!(
                "this process was forked after its parent had written or analysed rows, and the threads \
                 for that do not survive a fork; fork before the first write, or {USE_SPAWN}"
            );
            Err(Failure::new(Kind::Fork, message))
        }
        _ => Ok(()),
    }
}
