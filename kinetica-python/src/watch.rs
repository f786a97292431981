//! Watches a table.

use std::task::Poll;
use std::time::{Duration, Instant};

use arrow_array::RecordBatch;
use futures::TryStreamExt;
use kinetica_loader::Purpose;
use kinetica_stream::{Event, Position, Receiver};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;

use crate::arrow::Batch;
use crate::error::{Failure, Kind, Result};
use crate::notices::Notices;
use crate::runtime::{Runtime, Shared, TICK, interruptibly};
use crate::settings::Given;

/// A live subscription to a table's changes.
#[pyclass(frozen, module = "kinetica_connector._native")]
pub struct Watcher {
    subscription: Shared<Subscription>,
    notices: Notices,
}

struct Subscription {
    receiver: Receiver,
    warnings_told: usize,
}

/// Subscribes, and returns once that is live.
#[pyfunction]
pub fn watch(
    py: Python<'_>,
    given: Given,
    position: Option<&str>,
    max_rows: Option<u64>,
) -> Result<Watcher> {
    let notices = Notices::default();
    let options = given.options(&[Purpose::Stream], &notices)?;
    let mut watch = options.watch()?;
    if let Some(position) = position {
        let position = position.parse::<Position>().map_err(|error| {
            Failure::new(Kind::Option, format!("the position is not valid: {error}"))
        })?;
        watch = watch.resume(position);
    }
    if let Some(rows) = max_rows {
        watch = watch.max_rows(rows);
    }
    let opening = async { Ok(watch.open(&options.connect().await?).await?) };
    let (runtime, receiver) = Runtime::open(py, &notices, opening)?;
    let mut subscription = Subscription {
        receiver,
        warnings_told: 0,
    };
    subscription.pass_on_warnings(&notices);
    let subscription = Shared::new(runtime.host(subscription));
    notices.deliver(py)?;
    Ok(Watcher {
        subscription,
        notices,
    })
}

#[pymethods]
impl Watcher {
    /// A kind (`rows`, `updated`, `deleted`, `gap`, `timeout` or `end`) and its value.
    fn next<'py>(
        &self,
        py: Python<'py>,
        timeout: Option<Duration>,
    ) -> Result<(&'static str, Bound<'py, PyAny>)> {
        // Not after the event is taken: a warning that is raised would lose it.
        self.notices.deliver(py)?;
        let started = Instant::now();
        let next = interruptibly(py, || {
            let left = timeout.map_or(TICK, |timeout| timeout.saturating_sub(started.elapsed()));
            let next = self
                .subscription
                .step(left.min(TICK), async |subscription| {
                    subscription.pass_on_warnings(&self.notices);
                    Ok(subscription.receiver.try_next().await?)
                });
            match next {
                Poll::Pending if left.is_zero() => Poll::Ready(Ok(None)),
                next => next.map_ok(Some),
            }
        })?;
        let nothing = py.None().into_bound(py);
        Ok(match next {
            None => ("timeout", nothing),
            Some(None) => ("end", nothing),
            Some(Some(event)) => describe(py, event)?,
        })
    }

    /// The columns, as a batch of no rows.
    fn header(&self, py: Python<'_>) -> Result<Batch> {
        let schema = self.with(py, |receiver| receiver.schema())?;
        Ok(Batch::new(RecordBatch::new_empty(schema)))
    }

    fn position(&self, py: Python<'_>) -> Result<Option<String>> {
        self.with(py, |receiver| Some(receiver.position()?.to_string()))
    }

    /// A half-written commit must not be overtaken by the next, so this one is never cut short.
    fn commit(&self, py: Python<'_>) -> Result<()> {
        interruptibly(py, || {
            self.subscription.step(Duration::MAX, async |subscription| {
                Ok(subscription.receiver.commit().await?)
            })
        })
    }

    /// Removes the monitors. What has arrived can still be taken.
    fn stop(&self, py: Python<'_>) -> Result<()> {
        interruptibly(py, || {
            self.subscription.step(TICK, async |subscription| {
                Ok(subscription.receiver.close().await?)
            })
        })
    }

    /// Removes the monitors, and waits for the server's answer.
    fn close(&self, py: Python<'_>) -> Result<()> {
        let Some(mut hosted) = py.detach(|| self.subscription.take()) else {
            return Ok(());
        };
        let (runtime, subscription) = hosted.parts()?;
        let closed = runtime.wait(py, async { Ok(subscription.receiver.close().await?) });
        subscription.pass_on_warnings(&self.notices);
        hosted.close(py);
        closed.and_then(|()| Ok(self.notices.deliver(py)?))
    }

    /// Leaves the removal of the monitors to the background.
    fn release(&self, py: Python<'_>) {
        py.detach(|| drop(self.subscription.take()));
    }
}

impl Watcher {
    fn with<T: Send>(&self, py: Python<'_>, look: impl Fn(&Receiver) -> T + Sync) -> Result<T> {
        interruptibly(py, || {
            (self.subscription).step(TICK, async |subscription| Ok(look(&subscription.receiver)))
        })
    }
}

impl Subscription {
    fn pass_on_warnings(&mut self, notices: &Notices) {
        for warning in self.receiver.warnings().iter().skip(self.warnings_told) {
            notices.warn(warning);
            self.warnings_told += 1;
        }
    }
}

fn describe(py: Python<'_>, event: Event) -> Result<(&'static str, Bound<'_, PyAny>)> {
    Ok(match event {
        Event::Rows(batch) => ("rows", Batch::new(batch).into_bound_py_any(py)?),
        Event::Updated(count) => ("updated", count.into_bound_py_any(py)?),
        Event::Deleted(count) => ("deleted", count.into_bound_py_any(py)?),
        Event::Gap(gap) => {
            let (cause, text) = (gap.cause(), gap.to_string());
            let fields = (cause.name(), gap.rows(), gap.since(), gap.until(), text);
            ("gap", fields.into_bound_py_any(py)?)
        }
        _ => {
            let message = "the stream gave an event of an unknown kind";
            return Err(Failure::new(Kind::Stream, message));
        }
    })
}
