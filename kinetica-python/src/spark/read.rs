//! A read: planned on the driver, and fetched a partition at a time by executors.

use std::sync::{Arc, Mutex, OnceLock};

use arrow_array::RecordBatch;
use arrow_schema::{Schema, SchemaRef};
use futures::stream::BoxStream;
use futures::{StreamExt, TryStreamExt};
use kinetica_egress::{Partition, Read};
use kinetica_loader::Purpose;
use pyo3::prelude::*;

use super::{Job, alone, filter, from_json, to_json, types};
use crate::arrow::{Batch, import_schema, import_stream};
use crate::error::Result;
use crate::runtime::{self, Hosted, Runtime};
use crate::settings::Given;

/// A table or query.
#[pyclass(frozen, module = "kinetica_connector._native.spark")]
pub struct Source {
    job: Job,
    described: OnceLock<Described>,
}

struct Described {
    columns: SchemaRef,
    has_sql: bool,
}

/// What a DataFrame wants of it.
#[derive(FromPyObject)]
struct Request {
    #[pyo3(from_py_with = schema_of)]
    columns: SchemaRef,
    conditions: Vec<String>,
    /// Whether Spark applies the offset and limit, after a filter of its own. It then needs the rows in order.
    is_unbounded: bool,
}

fn schema_of(schema: &Bound<'_, PyAny>) -> PyResult<SchemaRef> {
    Ok(Arc::new(import_schema(schema)?))
}

#[pymethods]
impl Source {
    #[new]
    fn new(given: Given, on_executor: bool) -> Result<Self> {
        Ok(Self {
            job: Job::new(&given, &[Purpose::Read], on_executor)?,
            described: OnceLock::new(),
        })
    }

    /// Whether the rows are to be those of the moment of planning.
    #[getter]
    fn is_snapshot(&self) -> bool {
        self.job.options.snapshot()
    }

    /// The columns, as an empty batch of the types that Spark gets.
    fn schema(&self, py: Python<'_>) -> Result<Batch> {
        let columns = types::schema_for_spark(&self.describe(py)?.columns);
        Ok(Batch::new(RecordBatch::new_empty(Arc::new(columns))))
    }

    /// A column as an empty batch, if filters on it may be pushed.
    fn filterable(&self, py: Python<'_>, name: &str) -> Result<Option<Batch>> {
        if !self.job.options.pushdown() || !self.describe(py)?.has_sql {
            return Ok(None);
        }
        let columns = types::schema_for_spark(&self.describe(py)?.columns);
        let column = columns.index_of(name).and_then(|at| columns.project(&[at]));
        Ok(column
            .ok()
            .map(|column| Batch::new(RecordBatch::new_empty(Arc::new(column)))))
    }

    /// A filter as SQL, or `None` if Spark must apply it. `values` is a batch of that one column.
    fn condition(
        &self,
        py: Python<'_>,
        test: &str,
        negated: bool,
        values: &Bound<'_, PyAny>,
    ) -> Result<Option<String>> {
        let (columns, values) = (&self.describe(py)?.columns, batch_of(values)?);
        let field = values.schema_ref().fields().first();
        let field = field.and_then(|field| columns.column_with_name(field.name()));
        Ok(field.and_then(|(_, field)| filter::condition(field, test, negated, values.column(0))))
    }

    /// The partitions and their rows in all. Spark has no hook for the end of a read, so a result table expires.
    fn plan(&self, py: Python<'_>, request: Request) -> Result<(Vec<String>, u64)> {
        runtime::run(py, async {
            let client = self.job.options.connect().await?;
            let scan = self.read(&request)?.open(&client).await?;
            self.job.warn(scan.warnings().to_vec());
            types::check(&request.columns, &scan.schema())?;
            let rows = scan.row_count();
            let partitions: Result<_> = scan.detach().iter().map(to_json).collect();
            Ok((partitions?, rows))
        })
    }

    /// The rows that a plan would have now.
    fn count(&self, py: Python<'_>, request: Request) -> Result<u64> {
        runtime::run(py, async {
            let client = self.job.options.connect().await?;
            let scan = self.read(&request)?.open(&client).await?;
            let rows = scan.row_count();
            scan.close().await;
            Ok(rows)
        })
    }

    fn fetch(&self, py: Python<'_>, request: Request, partition: &str) -> Result<Cursor> {
        let (partition, runtime) = (from_json::<Partition>(partition)?, Runtime::new()?);
        let batches = runtime.wait(py, async {
            Ok(partition.read(&self.job.options.connect().await?))
        })?;
        let rows = batches.map(move |batch| Item::rows(&batch?, &request.columns));
        Ok(Cursor::new(runtime, rows.boxed()))
    }

    fn take_remarks(&self) -> Vec<String> {
        self.job.take_remarks()
    }
}

impl Source {
    fn describe(&self, py: Python<'_>) -> Result<&Described> {
        if let Some(described) = self.described.get() {
            return Ok(described);
        }
        let options = &self.job.options;
        let described = runtime::run(py, async {
            let read = options.read()?.offset(0).limit(0);
            let client = options.connect().await?;
            let is_stored = match options.table()? {
                Some(table) => !client.describe_table(&table).await?.is_view(),
                None => false,
            };
            // Only running a query shows its columns, but it need keep no rows.
            let read = match is_stored {
                true => read.snapshot(false).prefer_snapshot(false),
                false => read.filter("1 = 0"),
            };
            let scan = read.open(&client).await?;
            self.job.warn(scan.warnings().to_vec());
            let columns = scan.schema();
            scan.close().await;
            Ok(Described {
                columns,
                has_sql: client.version().has_sql(),
            })
        })?;
        Ok(self.described.get_or_init(|| described))
    }

    fn read(&self, request: &Request) -> Result<Read> {
        let names = request.columns.fields().iter().map(|field| field.name());
        let mut read = self.job.options.read()?.columns(names);
        if !request.conditions.is_empty() {
            read = read.filter(request.conditions.join(" AND "));
        }
        Ok(match request.is_unbounded {
            true => read.offset(0).limit(u64::MAX).partitions(1),
            false => read,
        })
    }
}

/// The one batch of a `pyarrow.RecordBatch`.
pub fn batch_of(batch: &Bound<'_, PyAny>) -> Result<RecordBatch> {
    let (py, mut reader) = (batch.py(), import_stream(batch)?);
    let schema: Arc<Schema> = arrow_array::RecordBatchReader::schema(&reader);
    let first = py.detach(|| reader.next()).transpose()?;
    Ok(first.unwrap_or_else(|| RecordBatch::new_empty(schema)))
}

/// Rows as the DataFrame has them, or the description of a gap in a stream.
#[derive(IntoPyObject)]
pub enum Item {
    Rows(Batch),
    Gap(String),
}

impl Item {
    pub fn rows(batch: &RecordBatch, columns: &SchemaRef) -> Result<Self> {
        Ok(Self::Rows(Batch::new(types::conform(batch, columns)?)))
    }
}

/// An iterator over what one task reads.
#[pyclass(module = "kinetica_connector._native.spark")]
pub struct Cursor(Mutex<Hosted<BoxStream<'static, Result<Item>>>>);

impl Cursor {
    pub fn new(runtime: Runtime, items: BoxStream<'static, Result<Item>>) -> Self {
        Self(Mutex::new(runtime.host(items)))
    }
}

#[pymethods]
impl Cursor {
    fn __iter__(this: PyRef<'_, Self>) -> PyRef<'_, Self> {
        this
    }

    fn __next__(&mut self, py: Python<'_>) -> Result<Option<Item>> {
        let (runtime, items) = alone(&mut self.0).parts()?;
        runtime.wait(py, items.try_next())
    }
}
