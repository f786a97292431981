//! A table's new rows: followed on the driver, and read again by an executor after a restart.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use arrow_schema::SchemaRef;
use futures::StreamExt;
use kinetica_loader::Purpose;
use kinetica_stream::{Event, Position, Receiver};
use pyo3::prelude::*;

use super::read::{Cursor, Item};
use super::{Job, alone, types};
use crate::arrow::import_schema;
use crate::error::{Failure, Kind, Result};
use crate::runtime::{Hosted, Runtime};
use crate::settings::Given;

/// A table to follow.
#[pyclass(frozen, module = "kinetica_connector._native.spark")]
pub struct Monitor {
    job: Job,
    columns: SchemaRef,
    #[pyo3(get)]
    has_increasing_column: bool,
}

#[pymethods]
impl Monitor {
    #[new]
    fn new(given: Given, columns: &Bound<'_, PyAny>, on_executor: bool) -> Result<Self> {
        let settings = given.settings()?;
        let events = settings.get("stream.events")?;
        let refusal = if settings.get("stream.checkpoint")?.is_some() {
            "stream.checkpoint is refused: Spark keeps the position, in the query's checkpointLocation"
        } else if events.is_some_and(|events| !events.trim().eq_ignore_ascii_case("insert")) {
            "stream.events must be insert: the server sends no rows for updates and deletes"
        } else {
            return Ok(Self {
                job: Job::new(&given, &[Purpose::Stream], on_executor)?,
                columns: Arc::new(import_schema(columns)?),
                has_increasing_column: settings.get("stream.increasing_column")?.is_some(),
            });
        };
        Err(Failure::new(Kind::Option, refusal))
    }

    /// Subscribes, and goes on from a position if one is given.
    fn open(&self, py: Python<'_>, position: Option<&str>) -> Result<Feed> {
        let (mut watch, runtime) = (self.job.options.watch()?, Runtime::new()?);
        if let Some(position) = position {
            watch = watch.resume(position.parse()?);
        }
        let receiver = runtime.wait(py, async {
            let receiver = watch.open(&self.job.options.connect().await?).await?;
            types::check(&self.columns, &receiver.schema())?;
            Ok(receiver)
        })?;
        Ok(Feed {
            job: self.job.clone(),
            columns: Arc::clone(&self.columns),
            receiver: Mutex::new(runtime.host(receiver)),
        })
    }

    /// The rows that were delivered between two positions.
    fn replay(&self, py: Python<'_>, from: &str, to: &str) -> Result<Cursor> {
        let (from, to): (Position, Position) = (from.parse()?, to.parse()?);
        let (options, runtime) = (&self.job.options, Runtime::new()?);
        let events = runtime.wait(py, async {
            let client = options.connect().await?;
            Ok(options.watch()?.replay(&client, &from, &to).await?)
        })?;
        let columns = Arc::clone(&self.columns);
        let items = events.map(move |event| item(event?, &columns));
        Ok(Cursor::new(runtime, items.boxed()))
    }

    fn take_remarks(&self) -> Vec<String> {
        self.job.take_remarks()
    }
}

/// A live subscription.
#[pyclass(module = "kinetica_connector._native.spark")]
pub struct Feed {
    job: Job,
    columns: SchemaRef,
    receiver: Mutex<Hosted<Receiver>>,
}

#[pymethods]
impl Feed {
    /// `None` if nothing comes within the time.
    fn next(&mut self, py: Python<'_>, milliseconds: u64) -> Result<Option<Item>> {
        let (runtime, receiver) = alone(&mut self.receiver).parts()?;
        let event = runtime.wait(py, async {
            let limit = Duration::from_millis(milliseconds);
            Ok(tokio::time::timeout(limit, receiver.next()).await.ok())
        })?;
        self.job.warn(receiver.warnings());
        event
            .map(|event| item(event.ok_or_else(Failure::closed)??, &self.columns))
            .transpose()
    }

    /// The place after what has been taken. It is `None` without an increasing column.
    fn position(&mut self) -> Result<Option<String>> {
        let (_, receiver) = alone(&mut self.receiver).parts()?;
        Ok(receiver.position().as_ref().map(Position::to_string))
    }

    /// Whether the rows that the table had on opening have all been taken.
    fn is_caught_up(&mut self) -> Result<bool> {
        Ok(alone(&mut self.receiver).parts()?.1.is_caught_up())
    }

    /// Removes the monitor from the server.
    fn close(&mut self, py: Python<'_>) -> Result<()> {
        let (runtime, receiver) = alone(&mut self.receiver).parts()?;
        runtime.wait(py, async { Ok(receiver.close().await?) })
    }
}

fn item(event: Event, columns: &SchemaRef) -> Result<Item> {
    match event {
        Event::Rows(batch) => Item::rows(&batch, columns),
        Event::Gap(gap) => Ok(Item::Gap(gap.to_string())),
        other => {
            let message = format!("a stream of inserts gave {other:?}");
            Err(Failure::new(Kind::Stream, message))
        }
    }
}
