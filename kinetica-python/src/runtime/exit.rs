//! Keeps daemon threads from ending the process while the interpreter exits.
//!
//! Before 3.14, CPython unwinds a thread that wants the GIL during its exit, and unwinding through Rust aborts.
//! PyO3 guards its own waits for the GIL, but not those of Python code that we call. So we call that only within a
//! [`Visit`], and the exit first lets each visit end and bars further ones.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Duration;

use pyo3::prelude::*;

use super::holds_within;
use super::process::{Counted, Tally};

static VISITS: Tally = Tally::new();
static IS_BARRED: AtomicBool = AtomicBool::new(false);

thread_local! {
    static RUNS_THE_EXIT: Cell<bool> = const { Cell::new(false) };
}

/// A short time in which Python code may run beneath ours.
pub struct Visit {
    _counted: Option<Counted>,
}

impl Visit {
    /// During the exit a daemon thread stays here for good, as it would at its next wait for the GIL.
    pub fn begin(py: Python<'_>) -> Self {
        let counted = VISITS.add().ok();
        if IS_BARRED.load(SeqCst) && !RUNS_THE_EXIT.get() {
            drop(counted);
            loop {
                py.detach(std::thread::park);
            }
        }
        Self { _counted: counted }
    }
}

/// Halts the other threads at their next visit, and waits at most `seconds` for the visits in progress.
#[pyfunction]
pub fn halt_other_threads(py: Python<'_>, seconds: u64) {
    RUNS_THE_EXIT.set(true);
    IS_BARRED.store(true, SeqCst);
    py.detach(|| holds_within(Duration::from_secs(seconds), || VISITS.is_zero()));
}
