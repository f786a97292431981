//! The leaf of a physical plan that streams rows from the server.

use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::{Field, SchemaRef};
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::common::{DataFusionError, Result, Statistics, exec_err, internal_err};
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::{EquivalenceProperties, PhysicalExpr, PhysicalSortExpr};
use datafusion::physical_plan::execution_plan::{Boundedness, EmissionType};
use datafusion::physical_plan::metrics::{BaselineMetrics, ExecutionPlanMetricsSet, MetricsSet};
use datafusion::physical_plan::statistics::StatisticsArgs;
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::{
    DisplayAs, DisplayFormatType, ExecutionPlan, Partitioning, PlanProperties,
};
use futures::future::{BoxFuture, Shared};
use futures::{FutureExt, StreamExt, TryStreamExt, stream};
use kinetica_egress::BatchStream;

use crate::conform::conform;
use crate::error::external;
use crate::fetch::{Fetch, Opened};
use crate::session::Connection;
use crate::table::estimate;

/// Sends the fetch when the first partition is polled, and gives all of them its outcome.
type Opening = Shared<BoxFuture<'static, Result<Arc<Opened>, Arc<DataFusionError>>>>;

/// An execution in which some partitions have yet to start.
struct Run {
    opening: Opening,
    started: Vec<bool>,
}

pub(crate) struct KineticaExec {
    reader: Reader,
    properties: Arc<PlanProperties>,
    rows: Option<u64>,
    run: Mutex<Option<Run>>,
    metrics: ExecutionPlanMetricsSet,
}

#[derive(Clone)]
struct Reader {
    connection: Arc<Connection>,
    fetch: Arc<Fetch>,
    schema: SchemaRef,
    /// Where each column of `schema` is among those fetched.
    positions: Arc<[usize]>,
}

impl KineticaExec {
    pub fn new(
        connection: &Arc<Connection>,
        fetch: Fetch,
        schema: SchemaRef,
        positions: Vec<usize>,
        rows: Option<u64>,
    ) -> Self {
        let properties = PlanProperties::new(
            EquivalenceProperties::new(Arc::clone(&schema)),
            Partitioning::UnknownPartitioning(fetch.partitions(connection)),
            EmissionType::Incremental,
            Boundedness::Bounded,
        );
        Self {
            reader: Reader {
                connection: Arc::clone(connection),
                fetch: Arc::new(fetch),
                schema,
                positions: positions.into(),
            },
            properties: Arc::new(properties),
            rows,
            run: Mutex::default(),
            metrics: ExecutionPlanMetricsSet::new(),
        }
    }

    /// Tells DataFusion the order of the statement's rows, if they come as one stream.
    pub fn ordered_by(mut self, order: Vec<PhysicalSortExpr>) -> Self {
        if matches!(*self.reader.fetch, Fetch::Stream(_)) {
            let known = EquivalenceProperties::new_with_orderings(self.schema(), [order]);
            Arc::make_mut(&mut self.properties).set_eq_properties(known);
        }
        self
    }

    fn partitions(&self) -> usize {
        self.properties.partitioning.partition_count()
    }

    /// The partitions of one execution share a result. One that starts twice begins another execution.
    fn join_run(&self, partition: usize) -> Opening {
        let mut slot = self.run.lock().unwrap_or_else(PoisonError::into_inner);
        let current = slot
            .take()
            .filter(|run| run.started.get(partition) == Some(&false));
        let mut run = current.unwrap_or_else(|| {
            let reader = self.reader.clone();
            let opening = async move {
                let opened = reader.fetch.open(&reader.connection).await;
                opened.map(Arc::new).map_err(Arc::new)
            };
            Run {
                opening: opening.boxed().shared(),
                started: vec![false; self.partitions()],
            }
        });
        if let Some(started) = run.started.get_mut(partition) {
            *started = true;
        }
        let opening = run.opening.clone();
        // Once all have started, only their streams keep the result table.
        *slot = run.started.contains(&false).then_some(run);
        opening
    }
}

impl Reader {
    /// A table can be altered between planning and reading.
    fn check_columns(&self, sent: &SchemaRef) -> Result<()> {
        let Fetch::Native(native) = &*self.fetch else {
            return Ok(());
        };
        let is_same = |(planned, sent): (&Arc<Field>, &Arc<Field>)| {
            planned.name() == sent.name() && planned.data_type() == sent.data_type()
        };
        let (planned, sent) = (native.columns.fields(), sent.fields());
        if planned.len() <= sent.len() && planned.iter().zip(sent).all(is_same) {
            return Ok(());
        }
        exec_err!(
            "the columns on the server changed after they were looked up, for {}",
            self.fetch
        )
    }

    async fn next(&self, batches: &mut Option<BatchStream>) -> Result<Option<RecordBatch>> {
        let Some(batches) = batches else {
            return Ok(None);
        };
        self.check_columns(&batches.schema())?;
        let batch = batches.try_next().await.map_err(external)?;
        batch
            .map(|batch| conform(&batch, &self.schema, &self.positions))
            .transpose()
    }
}

impl ExecutionPlan for KineticaExec {
    fn name(&self) -> &str {
        "KineticaExec"
    }

    fn properties(&self) -> &Arc<PlanProperties> {
        &self.properties
    }

    fn children(&self) -> Vec<&Arc<dyn ExecutionPlan>> {
        Vec::new()
    }

    fn apply_expressions(
        &self,
        _: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> Result<TreeNodeRecursion>,
    ) -> Result<TreeNodeRecursion> {
        Ok(TreeNodeRecursion::Continue)
    }

    fn with_new_children(
        self: Arc<Self>,
        _: Vec<Arc<dyn ExecutionPlan>>,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        Ok(self)
    }

    fn reset_state(self: Arc<Self>) -> Result<Arc<dyn ExecutionPlan>> {
        Ok(Arc::new(Self {
            reader: self.reader.clone(),
            properties: Arc::clone(&self.properties),
            rows: self.rows,
            run: Mutex::default(),
            metrics: ExecutionPlanMetricsSet::new(),
        }))
    }

    fn execute(&self, partition: usize, _: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        if partition >= self.partitions() {
            return internal_err!("KineticaExec has no partition {partition}");
        }
        let (opening, reader) = (self.join_run(partition), self.reader.clone());
        let batches = stream::once(async move {
            let opened = opening.await.map_err(DataFusionError::Shared)?;
            let batches = opened.partition(partition, &reader.connection.client);
            let state = (reader, opened, batches);
            let rows = stream::try_unfold(state, |(reader, opened, mut batches)| async move {
                match reader.next(&mut batches).await {
                    Ok(Some(batch)) => Ok(Some((batch, (reader, opened, batches)))),
                    end => {
                        if let Some(batches) = batches {
                            batches.close().await;
                        }
                        opened.release().await;
                        end.map(|_| None)
                    }
                }
            });
            Ok::<_, DataFusionError>(rows)
        });
        let metrics = BaselineMetrics::new(&self.metrics, partition);
        let counted = batches
            .try_flatten()
            .inspect_ok(move |batch| metrics.record_output(batch.num_rows()));
        let stream = RecordBatchStreamAdapter::new(self.schema(), counted.boxed());
        Ok(Box::pin(stream))
    }

    fn metrics(&self) -> Option<MetricsSet> {
        Some(self.metrics.clone_inner())
    }

    fn statistics_from_inputs(
        &self,
        _: &[Arc<Statistics>],
        args: &StatisticsArgs,
    ) -> Result<Arc<Statistics>> {
        let shares = args.partition().map_or(1, |_| self.partitions().max(1));
        let rows = self.rows.map(|rows| rows.div_ceil(shares as u64));
        Ok(Arc::new(estimate(&self.schema(), rows)))
    }
}

impl DisplayAs for KineticaExec {
    fn fmt_as(&self, format: DisplayFormatType, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (partitions, fetch) = (self.partitions(), &self.reader.fetch);
        match format {
            DisplayFormatType::TreeRender => write!(f, "partitions={partitions}\n{fetch}"),
            _ => write!(f, "KineticaExec: partitions={partitions}, {fetch}"),
        }
    }
}

impl fmt::Debug for KineticaExec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.fmt_as(DisplayFormatType::Default, f)
    }
}
