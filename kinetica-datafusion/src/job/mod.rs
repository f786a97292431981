//! Jobs whose input is a query: `source.sql_file`.

mod statement;

pub use statement::Statement;

use std::pin::pin;

use datafusion::arrow::array::{RecordBatch, RecordBatchIterator};
use datafusion::arrow::error::ArrowError;
use datafusion::common::{DataFusionError, Result, exec_err, plan_err};
use datafusion::execution::SendableRecordBatchStream;
use datafusion::execution::context::SQLOptions;
use futures::StreamExt;
use kinetica_loader::{Job, Outcome, SqlSource};
use tokio::sync::mpsc;
use tokio::task::JoinSet;

use crate::error::external;

/// A batch, or `None` at the end, so that a query that is cut off is never taken for a whole one.
type Delivery = Option<Result<RecordBatch>>;

/// Runs a job as [`Job::run_until`] does. If it has a `source.sql_file`, that query is run here, over the job's
/// files and Kinetica's tables, and its result is what is loaded or analysed.
///
/// A failure of the job itself is a [`DataFusionError::External`] that holds the loader's error.
/// A program that ends with the job should then wait for [`cleaned_up`].
pub async fn run_job(job: Job, stop: impl Future<Output = ()> + Send) -> Result<Outcome> {
    let Some(source) = job.sql_source().map_err(external)? else {
        return job.run_until(stop).await.map_err(external);
    };
    let mut stop = pin!(stop);
    let batches = tokio::select! {
        biased;
        () = &mut stop => exec_err!("the job was interrupted; the table was not touched"),
        started = start(&source) => started,
    };
    load(job, batches?, stop).await
}

/// Waits until no query or `INSERT` of this process has a table of its own left on the server.
///
/// Drop their streams first, and call this before the runtime ends.
pub async fn cleaned_up() {
    crate::insert::settled().await;
    kinetica_egress::cleaned_up().await;
}

async fn start(source: &SqlSource) -> Result<SendableRecordBatchStream> {
    let statement = source
        .files()
        .fold(Statement::new(source.sql()), |statement, (name, path)| {
            statement.file(name, path)
        });
    let frame = statement.plan(source.options()).await?;
    let reads_only = SQLOptions::new().with_allow_dml(false);
    if reads_only.verify_plan(frame.logical_plan()).is_err() {
        return plan_err!("source.sql_file must hold a query");
    }
    frame.execute_stream().await
}

/// The loader reads on a thread of its own, and the query stays on the runtime, which its clean-up needs.
async fn load(
    job: Job,
    batches: SendableRecordBatchStream,
    stop: impl Future<Output = ()> + Send,
) -> Result<Outcome> {
    let (schema, (sender, mut receiver)) = (batches.schema(), mpsc::channel(2));
    let mut query = JoinSet::new();
    query.spawn(deliver(batches, sender));
    let received = std::iter::from_fn(move || {
        let delivery = receiver.blocking_recv();
        let batch = delivery.unwrap_or_else(|| Some(exec_err!("the query was cut off")))?;
        Some(batch.map_err(|error: DataFusionError| ArrowError::ExternalError(error.into())))
    });
    let job = job.batches(RecordBatchIterator::new(received, schema));
    let outcome = job.run_until(stop).await;
    query.shutdown().await;
    outcome.map_err(external)
}

async fn deliver(mut batches: SendableRecordBatchStream, sender: mpsc::Sender<Delivery>) {
    loop {
        let delivery = batches.next().await;
        let goes_on = matches!(delivery, Some(Ok(_)));
        if sender.send(delivery).await.is_err() || !goes_on {
            return;
        }
    }
}
