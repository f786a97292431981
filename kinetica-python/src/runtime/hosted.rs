//! Values that outlive a call, each with its runtime.

use std::task::Poll;
use std::time::Duration;

use pyo3::Python;
use tokio::sync::Mutex;

use super::{Process, Runtime, step};
use crate::error::{Failure, Result};

/// A value that is dropped inside its runtime, where it can start its clean-up.
pub struct Hosted<T> {
    parts: Option<(Runtime, T)>,
}

impl<T> Hosted<T> {
    pub(super) fn new(runtime: Runtime, value: T) -> Self {
        Self {
            parts: Some((runtime, value)),
        }
    }

    pub fn parts(&mut self) -> Result<(&Runtime, &mut T)> {
        let (runtime, value) = self.parts.as_mut().ok_or_else(Failure::closed)?;
        runtime.owner.check()?;
        Ok((runtime, value))
    }

    /// Drops the value, and gives its clean-up a moment.
    pub fn close(self, py: Python<'_>)
    where
        T: Send,
    {
        py.detach(|| self.close_detached());
    }

    fn close_detached(mut self) {
        if let Some(runtime) = self.drop_value() {
            runtime.close();
        }
    }

    fn drop_value(&mut self) -> Option<Runtime> {
        let (runtime, value) = self.parts.take()?;
        match runtime.tokio() {
            Ok(tokio) => {
                let _entered = tokio.enter();
                drop(value);
            }
            // After a fork, cleaning up would take the parent's result table or monitor away from it.
            Err(_) => std::mem::forget(value),
        }
        Some(runtime)
    }
}

impl<T> Drop for Hosted<T> {
    fn drop(&mut self) {
        self.drop_value();
    }
}

/// A hosted value that one thread may close while another waits on it. Its methods block: call them without the GIL.
pub struct Shared<T> {
    owner: Process,
    /// This lock is fair, so a thread that steps again and again lets the others in.
    hosted: Mutex<Option<Hosted<T>>>,
}

impl<T> Shared<T> {
    pub fn new(hosted: Hosted<T>) -> Self {
        Self {
            owner: Process::current(),
            hosted: Mutex::new(Some(hosted)),
        }
    }

    /// Runs `work` for at most `limit`. It is dropped if that is not enough, and so must be safe to cancel.
    pub fn step<R>(
        &self,
        limit: Duration,
        work: impl AsyncFnOnce(&mut T) -> Result<R>,
    ) -> Poll<Result<R>> {
        self.owner.check()?;
        let mut hosted = self.hosted.blocking_lock();
        let (runtime, value) = hosted.as_mut().ok_or_else(Failure::closed)?.parts()?;
        step(runtime.tokio()?, limit, work(value))
    }

    /// Takes the value, unless it is closed or the parent process's.
    pub fn take(&self) -> Option<Hosted<T>> {
        if !self.owner.is_current() {
            return None;
        }
        self.hosted.blocking_lock().take()
    }

    pub fn close(&self) {
        if let Some(hosted) = self.take() {
            hosted.close_detached();
        }
    }
}
