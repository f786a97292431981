//! The rows of a read or statement, for any number of consumers.
//!
//! DuckDB asks for a stream to learn its schema, and for others to scan. So a stream claims nothing until its first
//! batch is pulled. The first to pull gets the read that is open, and later ones start their own.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::task::Poll;
use std::thread::{self, ThreadId};

use arrow_array::{RecordBatch, RecordBatchIterator, RecordBatchReader};
use arrow_schema::{ArrowError, SchemaRef};
use futures::TryStreamExt;
use futures::stream::BoxStream;
use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;

use crate::arrow::{Batch, Capsule, export_stream};
use crate::error::{Failure, Kind, Result};
use crate::runtime::{Process, Runtime, Shared, TICK, interruptibly};

pub type Batches = BoxStream<'static, Result<RecordBatch>>;
type Again = Box<dyn Fn() -> Batches + Send + Sync>;
/// One way through all the rows.
type Pass = Shared<Batches>;

/// What the server has answered to a read or statement.
pub struct Opened {
    pub schema: SchemaRef,
    pub row_count: u64,
    pub rows_affected: u64,
    pub batches: Batches,
    /// `None` for a statement, which must not run twice.
    pub again: Option<Again>,
}

/// The rows of a read or statement.
#[pyclass(frozen, module = "kinetica_connector._native")]
pub struct Rows {
    source: Arc<Source>,
    #[pyo3(get)]
    row_count: u64,
    #[pyo3(get)]
    rows_affected: u64,
}

struct Source {
    owner: Process,
    schema: SchemaRef,
    again: Option<Again>,
    /// Nothing is kept open for no rows.
    is_empty: bool,
    passes: Mutex<Passes>,
}

#[derive(Default)]
struct Passes {
    unclaimed: Option<Arc<Pass>>,
    claimed: Vec<Weak<Pass>>,
    is_closed: bool,
}

/// An iterator over the batches of some rows.
#[pyclass(module = "kinetica_connector._native")]
pub struct Cursor {
    source: Arc<Source>,
    place: Place,
}

enum Place {
    Start,
    Within(Arc<Pass>),
    End,
    /// A consumer that asks again must not take the failure for the end.
    Failed(String),
}

/// Batches in memory.
#[pyclass(frozen, module = "kinetica_connector._native")]
pub struct Table {
    schema: SchemaRef,
    batches: Vec<RecordBatch>,
}

/// A cursor behind the C interface, which any thread may call, with or without the GIL.
struct Exported {
    cursor: Cursor,
    python_thread: ThreadId,
}

impl Rows {
    pub fn new(py: Python<'_>, runtime: Runtime, opened: Opened) -> Self {
        let (first, is_empty) = (runtime.host(opened.batches), opened.row_count == 0);
        let mut passes = Passes::default();
        match is_empty {
            true => first.close(py),
            false => passes.unclaimed = Some(Arc::new(Shared::new(first))),
        }
        Self {
            source: Arc::new(Source {
                owner: Process::current(),
                schema: opened.schema,
                again: opened.again,
                is_empty,
                passes: Mutex::new(passes),
            }),
            row_count: opened.row_count,
            rows_affected: opened.rows_affected,
        }
    }
}

#[pymethods]
impl Rows {
    /// The columns, as a batch of no rows.
    fn header(&self) -> Batch {
        Batch::new(RecordBatch::new_empty(self.source.schema.clone()))
    }

    fn cursor(&self) -> Cursor {
        Cursor {
            source: self.source.clone(),
            place: Place::Start,
        }
    }

    fn stream<'py>(&self, py: Python<'py>) -> PyResult<Capsule<'py>> {
        let exported = Exported {
            cursor: self.cursor(),
            python_thread: thread::current().id(),
        };
        export_stream(py, exported)
    }

    fn collect(&self, py: Python<'_>) -> Result<Table> {
        let mut cursor = self.cursor();
        let batches = std::iter::from_fn(|| cursor.next_batch(py).transpose());
        Ok(Table {
            batches: batches.collect::<Result<_>>()?,
            schema: self.source.schema.clone(),
        })
    }

    fn close(&self, py: Python<'_>) {
        py.detach(|| self.source.end().iter().for_each(|pass| pass.close()));
    }

    /// Closes, and leaves the clean-up to the background.
    fn release(&self, py: Python<'_>) {
        py.detach(|| self.source.end().iter().for_each(|pass| drop(pass.take())));
    }
}

impl Source {
    fn claim(&self) -> Result<Place> {
        let mut passes = self.passes()?;
        let pass = match (passes.unclaimed.take(), &self.again) {
            (Some(first), _) => first,
            _ if passes.is_closed => return Err(Failure::closed()),
            _ if self.is_empty => return Ok(Place::End),
            (None, Some(again)) => Arc::new(Shared::new(Runtime::new()?.host(again()))),
            (None, None) => {
                let message = "the rows of a statement can be read once, and have been; \
                               keep them with to_arrow(), or use read(query=...)";
                return Err(Failure::new(Kind::Closed, message));
            }
        };
        passes.claimed.retain(|pass| pass.strong_count() > 0);
        passes.claimed.push(Arc::downgrade(&pass));
        Ok(Place::Within(pass))
    }

    /// Refuses further passes, and gives those that are open.
    fn end(&self) -> Vec<Arc<Pass>> {
        let closed = Passes {
            is_closed: true,
            ..Passes::default()
        };
        let open = (self.passes()).map(|mut passes| std::mem::replace(&mut *passes, closed));
        let open = open.unwrap_or_default();
        let claimed = open.claimed.iter().filter_map(Weak::upgrade);
        claimed.chain(open.unclaimed).collect()
    }

    fn passes(&self) -> Result<MutexGuard<'_, Passes>> {
        self.owner.check()?;
        Ok(self.passes.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

impl Cursor {
    fn next_batch(&mut self, py: Python<'_>) -> Result<Option<RecordBatch>> {
        interruptibly(py, || self.step())
    }

    fn step(&mut self) -> Poll<Result<Option<RecordBatch>>> {
        if let Place::Start = self.place {
            self.place = self.source.claim()?;
        }
        let pass = match &self.place {
            Place::Within(pass) => pass,
            Place::Failed(why) => return Poll::Ready(Err(Failure::new(Kind::Closed, why))),
            Place::Start | Place::End => return Poll::Ready(Ok(None)),
        };
        let next = std::task::ready!(pass.step(TICK, async |batches| batches.try_next().await));
        let place = match &next {
            Ok(Some(_)) => return Poll::Ready(next),
            Ok(None) => Place::End,
            Err(failure) => Place::Failed(format!("the read has failed: {failure}")),
        };
        pass.close();
        self.place = place;
        Poll::Ready(next)
    }
}

#[pymethods]
impl Cursor {
    fn __iter__(this: PyRef<'_, Self>) -> PyRef<'_, Self> {
        this
    }

    fn __next__(&mut self, py: Python<'_>) -> Result<Option<Batch>> {
        Ok(self.next_batch(py)?.map(Batch::new))
    }
}

#[pymethods]
impl Table {
    #[pyo3(signature = (requested_schema = None))]
    fn __arrow_c_stream__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Bound<'py, PyAny>>,
    ) -> PyResult<Capsule<'py>> {
        drop(requested_schema);
        let batches = self.batches.clone().into_iter().map(Ok);
        export_stream(py, RecordBatchIterator::new(batches, self.schema.clone()))
    }
}

impl Exported {
    /// Only the thread that asked for the stream minds the GIL and Ctrl-C. Another could wait for ever for a GIL
    /// that the consumer holds while it waits for that thread.
    fn pull(&mut self) -> std::result::Result<Option<RecordBatch>, String> {
        if thread::current().id() == self.python_thread
            && let Some(next) = Python::try_attach(|py| self.pull_attached(py))
        {
            return next;
        }
        loop {
            if let Poll::Ready(next) = self.cursor.step() {
                return next.map_err(|failure| failure.to_string());
            }
        }
    }

    fn pull_attached(
        &mut self,
        py: Python<'_>,
    ) -> std::result::Result<Option<RecordBatch>, String> {
        self.cursor.next_batch(py).map_err(|failure| {
            let text = failure.to_string();
            // The interface carries only text, so Ctrl-C is raised anew when the consumer returns to Python.
            if (failure.raised())
                .is_some_and(|error| error.is_instance_of::<PyKeyboardInterrupt>(py))
            {
                let module = py.import("_thread");
                drop(module.and_then(|module| module.call_method0("interrupt_main")));
            }
            text
        })
    }
}

impl Iterator for Exported {
    type Item = std::result::Result<RecordBatch, ArrowError>;

    fn next(&mut self) -> Option<Self::Item> {
        let next = catch_unwind(AssertUnwindSafe(|| self.pull()));
        let next = next.unwrap_or_else(|_| Err("the read failed unexpectedly".to_owned()));
        let error = |text: String| ArrowError::ExternalError(text.replace('\0', "\\0").into());
        next.map_err(error).transpose()
    }
}

impl RecordBatchReader for Exported {
    fn schema(&self) -> SchemaRef {
        self.cursor.source.schema.clone()
    }
}
