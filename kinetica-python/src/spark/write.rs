//! A write, as the driver sees it: begun before the tasks run, and committed or aborted after them.

use std::sync::Arc;

use arrow_schema::{Schema, SchemaRef};
use kinetica_ingest::{Attempt, Columns, Ingest, MicroBatch, Report, Spread};
use kinetica_loader::Purpose;
use kinetica_schema::{Flattener, Sizes, TableName};
use pyo3::prelude::*;
use serde_json::json;

use super::task::{Course, Outcome, Task};
use super::{Job, from_json, to_json};
use crate::arrow::import_schema;
use crate::error::{Failure, Kind, Result};
use crate::runtime;
use crate::settings::Given;

/// The name in an analysis for which none is given.
const UNNAMED: &str = "table_name";

/// The table, and the rows that are to go to it.
#[pyclass(
    frozen,
    skip_from_py_object,
    module = "kinetica_connector._native.spark"
)]
#[derive(Clone)]
pub struct Sink {
    pub(super) job: Job,
    table: TableName,
    input: SchemaRef,
    refuses_narrowing: bool,
}

/// One micro-batch of a streaming query.
#[derive(Clone, FromPyObject)]
pub struct Step {
    query: String,
    number: u64,
    group: String,
    /// When its tasks were planned, in milliseconds since 1970.
    pub began: u64,
    /// Whether each batch is the whole result, and not more of it.
    is_complete: bool,
}

impl Step {
    pub fn micro_batch(&self) -> MicroBatch {
        MicroBatch::new(&self.query, self.number).group(&self.group)
    }
}

#[pymethods]
impl Sink {
    #[new]
    fn new(
        given: Given,
        input: &Bound<'_, PyAny>,
        refuses_narrowing: bool,
        on_executor: bool,
    ) -> Result<Self> {
        runtime::claim_thread_pool()?;
        let job = Job::new(&given, &[Purpose::Write], on_executor)?;
        let (options, refuse) = (&job.options, |why| Err(Failure::new(Kind::Option, why)));
        let table = match options.table()? {
            _ if options.rejects_path().is_some() || options.report_path().is_some() => {
                return refuse(
                    "ingester.rejects_path and ingester.report_path are refused: executors share no file; \
                     kinetica_connector.spark.last_report() has the counts and the first bad rows",
                );
            }
            Some(table) => table,
            None if options.query().is_some() => return refuse("a query cannot be written to"),
            None if options.analyze_only() => options.qualify(UNNAMED)?,
            None => return refuse("no table is named; set table.name, or give it as the path"),
        };
        let sink = Self {
            input: Arc::new(import_schema(input)?),
            job,
            table,
            refuses_narrowing,
        };
        // This checks the keys that depend on the columns.
        sink.ingest(&sink.input, None).map(|_| sink)
    }

    #[getter]
    fn analyze_only(&self) -> bool {
        self.job.options.analyze_only()
    }

    #[getter]
    fn is_staged(&self) -> Result<bool> {
        Ok(Spread::is_staged(&self.ingest(&self.input, None)?))
    }

    /// Checks the table, and gives what the tasks need.
    fn begin(&self, py: Python<'_>) -> Result<String> {
        let flat = self.flat_schema(self.flattener().as_ref())?;
        runtime::run(py, async {
            let (ingest, client) = (self.ingest(&flat, None)?, self.job.options.connect().await?);
            to_json(&Spread::begin(&ingest, &client, &flat, self.columns()).await?)
        })
    }

    /// One attempt at a partition: of a write that has begun, of a micro-batch, or with neither of an analysis.
    fn task(
        &self,
        partition: u32,
        id: u64,
        is_repeat: bool,
        begun: Option<&str>,
        step: Option<Step>,
    ) -> Result<Task> {
        let course = match begun {
            Some(begun) => Some(Course::Batch(from_json(begun)?)),
            None => step.map(Course::Stream),
        };
        let attempt = Attempt::new(partition, id).repeat(is_repeat);
        Task::new(self.clone(), course, attempt)
    }

    /// The statement that would create a table for what the tasks saw.
    fn analyze(&self, outcomes: Vec<String>) -> Result<String> {
        let (flat, all) = self.merge(&outcomes)?;
        let ingest = self.ingest(&flat, None)?.sized_for(all.sizes);
        Ok(ingest.create_table_sql(&flat)?)
    }

    /// Publishes what the tasks staged, and gives the report as JSON.
    fn commit(&self, py: Python<'_>, begun: &str, outcomes: Vec<String>) -> Result<String> {
        let (spread, (flat, all)) = (from_json::<Spread>(begun)?, self.merge(&outcomes)?);
        runtime::run(py, async {
            let (ingest, client) = (self.ingest(&flat, None)?, self.job.options.connect().await?);
            let report = spread.commit(&ingest, &client, &flat, &all.shares).await?;
            Ok(report_json(&report))
        })
    }

    fn commit_step(&self, py: Python<'_>, step: Step, outcomes: Vec<String>) -> Result<String> {
        let ((flat, all), batch) = (self.merge(&outcomes)?, step.micro_batch());
        runtime::run(py, async {
            let ingest = self.ingest(&flat, Some(&step))?;
            let client = self.job.options.connect().await?;
            let report = batch.commit(&ingest, &client, &flat, &all.shares).await?;
            Ok(report_json(&report))
        })
    }

    fn abort(&self, py: Python<'_>, begun: &str) -> Result<()> {
        let spread = from_json::<Spread>(begun)?;
        runtime::run(py, async {
            Ok(spread.abort(&self.job.options.connect().await?).await?)
        })
    }

    fn abort_steps(&self, py: Python<'_>, group: &str) -> Result<()> {
        runtime::run(py, async {
            let ingest = self.ingest(&self.input, None)?;
            let client = self.job.options.connect().await?;
            Ok(MicroBatch::abandon(&ingest, &client, group).await?)
        })
    }

    fn take_remarks(&self) -> Vec<String> {
        self.job.take_remarks()
    }
}

impl Sink {
    pub(super) fn flattener(&self) -> Option<Flattener> {
        self.job.options.flattener(&self.input)
    }

    pub(super) fn flat_schema(&self, flattener: Option<&Flattener>) -> Result<SchemaRef> {
        let unchanged = || Ok(Arc::clone(&self.input));
        Ok(flattener.map_or_else(unchanged, Flattener::schema)?)
    }

    pub(super) fn columns(&self) -> Columns {
        match self.flattener().is_some_and(|own| own.needs_scan()) {
            true => Columns::Varying,
            false => Columns::Fixed,
        }
    }

    /// A stream empties, replaces or insists on creating its table only with its first batch.
    pub(super) fn ingest(&self, flat: &Schema, step: Option<&Step>) -> Result<Ingest> {
        let ingest = self.job.options.ingest(&self.table, flat)?;
        let ingest = ingest.refuse_narrowing(self.refuses_narrowing);
        Ok(match step {
            Some(step) if step.number > 0 && !step.is_complete => ingest.appending(),
            _ => ingest,
        })
    }

    /// The flat columns of the whole input, and the outcomes of its tasks as one.
    fn merge(&self, outcomes: &[String]) -> Result<(SchemaRef, Outcome)> {
        let (mut flattener, mut shares, mut sizes) =
            (self.flattener(), Vec::new(), Sizes::default());
        for outcome in outcomes {
            let outcome: Outcome = from_json(outcome)?;
            if let Some(flattener) = &mut flattener {
                flattener.observe_keys(&outcome.keys)?;
            }
            shares.extend(outcome.shares);
            sizes.merge(&outcome.sizes);
        }
        let all = Outcome {
            shares,
            sizes,
            ..Outcome::default()
        };
        Ok((self.flat_schema(flattener.as_ref())?, all))
    }
}

fn report_json(report: &Report) -> String {
    let bad_rows = report
        .rejected_rows
        .iter()
        .map(|bad| json!([bad, bad.to_string()]));
    let adjusted = report.adjusted.iter();
    let adjusted =
        adjusted.map(|each| json!([each.column, each.adjustment.to_string(), each.values]));
    let report = json!({
        "rows": report.rows,
        "inserted": report.inserted,
        "updated": report.updated,
        "skipped": report.skipped,
        "bad": report.rejected,
        "resumed": report.resumed,
        "bad_rows": bad_rows.collect::<Vec<_>>(),
        "adjusted": adjusted.collect::<Vec<_>>(),
        "warnings": report.warnings,
    });
    report.to_string()
}
