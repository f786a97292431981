//! One attempt at writing a partition, on an executor.

use std::sync::Mutex;
use std::time::{Duration, SystemTime};

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
use kinetica_client::Client;
use kinetica_ingest::{Attempt, Share, ShareWriter, Spread};
use kinetica_schema::{Flattener, MapKeys, Sizes};
use pyo3::prelude::*;
use serde::{Deserialize, Serialize};

use super::read::batch_of;
use super::write::{Sink, Step};
use super::{alone, to_json};
use crate::error::Result;
use crate::runtime::{Hosted, Runtime};

/// What the rows are for.
pub enum Course {
    Batch(Box<Spread>),
    Stream(Step),
}

/// What a task hands to the driver, through Spark.
#[derive(Default, Serialize, Deserialize)]
pub struct Outcome {
    pub shares: Vec<Share>,
    pub keys: MapKeys,
    /// The measures of an analysis. A share has its own.
    pub sizes: Sizes,
}

/// Takes a partition's batches. It connects at the first row, so an empty partition costs the server nothing.
#[pyclass(module = "kinetica_connector._native.spark")]
pub struct Task(Mutex<Hosted<Work>>);

struct Work {
    flattener: Option<Flattener>,
    output: Output,
}

struct Output {
    sink: Sink,
    /// `None` for an analysis.
    course: Option<Course>,
    attempt: Attempt,
    connection: Option<(Client, Spread)>,
    /// With the columns that it was opened for.
    writer: Option<(ShareWriter, SchemaRef)>,
    outcome: Outcome,
}

impl Task {
    pub fn new(sink: Sink, course: Option<Course>, attempt: Attempt) -> Result<Self> {
        let work = Work {
            flattener: sink.flattener(),
            output: Output {
                sink,
                course,
                attempt,
                connection: None,
                writer: None,
                outcome: Outcome::default(),
            },
        };
        Ok(Self(Mutex::new(Runtime::new()?.host(work))))
    }
}

#[pymethods]
impl Task {
    fn write(&mut self, py: Python<'_>, batch: &Bound<'_, PyAny>) -> Result<()> {
        let batch = batch_of(batch)?;
        let (runtime, Work { flattener, output }) = alone(&mut self.0).parts()?;
        runtime.wait(py, async {
            let Some(flattener) = flattener else {
                return output.write(&batch).await;
            };
            if flattener.needs_scan() {
                flattener.observe(&batch)?;
            }
            for flat in flattener.flatten(&batch)? {
                output.write(&flat?.batch).await?;
            }
            Ok(())
        })
    }

    /// Waits for the server, and gives the outcome as JSON.
    fn finish(&mut self, py: Python<'_>) -> Result<String> {
        let (runtime, Work { flattener, output }) = alone(&mut self.0).parts()?;
        runtime.wait(py, output.close_share())?;
        output.outcome.keys = flattener
            .as_ref()
            .map(Flattener::map_keys)
            .unwrap_or_default();
        to_json(&output.outcome)
    }

    /// Stops sending, if it has not finished.
    fn close(&mut self, py: Python<'_>) -> Result<()> {
        let (runtime, work) = alone(&mut self.0).parts()?;
        runtime.wait(py, async {
            if let Some((writer, _)) = work.output.writer.take() {
                writer.abort().await;
            }
            Ok(())
        })
    }
}

impl Output {
    async fn write(&mut self, batch: &RecordBatch) -> Result<()> {
        if batch.num_rows() == 0 {
            return Ok(());
        }
        let schema = batch.schema();
        if self.writer.as_ref().is_none_or(|(_, own)| *own != schema) {
            self.close_share().await?;
            self.writer = self.open(&schema).await?.map(|writer| (writer, schema));
        }
        match &mut self.writer {
            Some((writer, _)) => writer.write(batch).await?,
            None => self.outcome.sizes.observe(batch),
        }
        Ok(())
    }

    /// `None` for an analysis.
    async fn open(&mut self, schema: &SchemaRef) -> Result<Option<ShareWriter>> {
        let Some(course) = &self.course else {
            return Ok(None);
        };
        let ingest = match course {
            Course::Batch(_) => self.sink.ingest(schema, None)?,
            Course::Stream(step) => self.sink.ingest(schema, Some(step))?,
        };
        let (client, spread) = match self.connection.take() {
            Some(connection) => connection,
            None => {
                let client = self.sink.job.options.connect().await?;
                let spread = match course {
                    Course::Batch(spread) => Spread::clone(spread),
                    Course::Stream(step) => {
                        let began = SystemTime::UNIX_EPOCH + Duration::from_millis(step.began);
                        let (batch, columns) = (step.micro_batch(), self.sink.columns());
                        batch.spread(&ingest, &client, columns, began).await?
                    }
                };
                (client, spread)
            }
        };
        let writer = spread.open(&ingest, &client, schema, self.attempt).await?;
        self.connection = Some((client, spread));
        Ok(Some(writer))
    }

    async fn close_share(&mut self) -> Result<()> {
        if let Some((writer, _)) = self.writer.take() {
            self.outcome.shares.push(writer.finish().await?);
            self.attempt = self.attempt.continued();
        }
        Ok(())
    }
}
