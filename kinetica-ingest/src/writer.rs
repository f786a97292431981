use std::io::Write;
use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_schema::Schema;
use futures::{Stream, StreamExt};
use kinetica_client::{Client, TableName};
use tokio::sync::{mpsc, oneshot};
use tokio::task::JoinHandle;

use crate::clerk::Clerk;
use crate::driver::{Command, Driver};
use crate::lanes::Lanes;
use crate::ledger::Ledger;
use crate::target::Target;
use crate::{Error, ErrorKind, Ingest, Progress, Report, Result, Stage};

/// An open write. Rows are encoded and sent in the background, and [`finish`](Self::finish) accounts for them.
///
/// Dropping it instead stops the write and warns of the rows that were not sent.
#[derive(Debug)]
#[must_use = "rows are only known to be stored once `finish` returns"]
pub struct Writer {
    /// `None` for an input with no columns, where there is nothing to do.
    target: Option<Arc<Target>>,
    commands: Option<mpsc::Sender<Command>>,
    task: Option<JoinHandle<()>>,
    ledger: Ledger,
    rows: u64,
    /// The stage that it fills and then publishes.
    stage: Option<Stage>,
    /// The cluster that it began on.
    cluster: String,
}

impl Writer {
    pub(crate) async fn open(ingest: Ingest, client: &Client, input: &Schema) -> Result<Self> {
        let ledger = Ledger::default();
        if input.fields().is_empty() {
            ledger.warn(format!(
                "the input has no columns, so nothing is written to table {:?}",
                ingest.table
            ));
            return Ok(Self {
                target: None,
                commands: None,
                task: None,
                ledger,
                rows: 0,
                stage: None,
                cluster: client.cluster(),
            });
        }
        if !ingest.is_staged() {
            let target = Target::open(&ingest, client, input, &ledger).await?;
            return Ok(Self::start(ingest, target, ledger, None).await);
        }
        let ledger = Ledger::for_stage();
        let stage = Stage::open(ingest.clone(), client, input, &ledger).await?;
        match stage.sole_target(input).await {
            Ok(target) => Ok(Self::start(ingest, target, ledger, Some(stage)).await),
            Err(error) => {
                stage.give_up(&error).await;
                Err(error)
            }
        }
    }

    pub(crate) async fn start(
        ingest: Ingest,
        target: Target,
        ledger: Ledger,
        stage: Option<Stage>,
    ) -> Self {
        let (cluster, target) = (target.client.cluster(), Arc::new(target));
        let lanes = Lanes::discover(&target, ingest.multi_head, &ledger).await;
        let clerk = Clerk::new(&ingest, &ledger, target.on_existing_key);
        let (commands, receiver) = mpsc::channel(1);
        let task = tokio::spawn(
            Driver::new(Arc::clone(&target), ingest.limits, clerk, lanes).run(receiver),
        );
        Self {
            target: Some(target),
            commands: Some(commands),
            task: Some(task),
            ledger,
            rows: 0,
            stage,
            cluster,
        }
    }

    /// Takes a batch, waiting while the budget of bytes in flight is spent. If the call is cancelled, or the
    /// batch has other columns than the writer was opened for, the batch is not taken and the writer goes on.
    ///
    /// Any other error means that the write has failed, and carries the report.
    pub async fn write(&mut self, batch: &RecordBatch) -> Result<()> {
        self.check(batch)?;
        if self.target.is_none() || batch.num_rows() == 0 {
            return Ok(());
        }
        let taken = self.send(Command::Write(batch.clone())).await;
        self.rows += batch.num_rows() as u64;
        if taken {
            Ok(())
        } else {
            self.end().await.map(drop)
        }
    }

    /// Takes every batch of a stream. If the stream fails, so does the write.
    pub async fn write_all<E>(
        &mut self,
        batches: impl Stream<Item = std::result::Result<RecordBatch, E>>,
    ) -> Result<()>
    where
        E: Into<Box<dyn std::error::Error + Send + Sync>>,
    {
        let mut batches = std::pin::pin!(
            batches.map(|batch| batch.map_err(|error| Error::caused(ErrorKind::Input, error)))
        );
        while let Some(batch) = batches.next().await {
            match batch.and_then(|batch| self.check(&batch).map(|()| batch)) {
                Ok(batch) => self.write(&batch).await?,
                Err(error) => {
                    self.ledger.fail(error);
                    return self.end().await.map(drop);
                }
            }
        }
        Ok(())
    }

    /// Sends the rows that wait for a request to fill, and waits until every row taken has its outcome.
    pub async fn flush(&mut self) -> Result<()> {
        let (flushed, done) = oneshot::channel();
        if self.send(Command::Flush(flushed)).await && done.await.is_ok() {
            Ok(())
        } else {
            self.end().await.map(drop)
        }
    }

    /// How far the write has come.
    pub fn progress(&self) -> Progress {
        self.ledger.lock().progress()
    }

    /// Sends what is left, publishes a staged write, and accounts for every row.
    ///
    /// It is an error if any row is in doubt or unsent, or if all rows were bad.
    pub async fn finish(mut self) -> Result<Report> {
        let report = self.end().await?;
        report
            .adjusted
            .iter()
            .for_each(|adjusted| tracing::warn!("{adjusted}"));
        if let Some(first) = report.rejected_rows.first() {
            tracing::warn!(
                "{} of {} rows were rejected, starting with {first}",
                report.rejected,
                report.rows
            );
        }
        Ok(report)
    }

    /// Sends nothing more, waits for the replies that are due, and accounts for every row. A staged write
    /// publishes nothing, and keeps its stage only if it is [resumable](Ingest::resumable).
    pub async fn abort(self) -> Report {
        self.stop(Error::new(ErrorKind::Interrupted, "it was aborted"))
            .await
    }

    /// As [`abort`](Self::abort), for input that is of no use: even a resumable write drops its stage.
    pub async fn discard(self) -> Report {
        self.stop(Error::new(ErrorKind::Input, "it was discarded"))
            .await
    }

    async fn stop(mut self, reason: Error) -> Report {
        self.ledger.fail(reason);
        // The outcome is that failure, and the ledger has the rest.
        let _ = self.conclude().await;
        self.ledger.lock().close(self.rows)
    }

    pub(crate) fn check(&self, batch: &RecordBatch) -> Result<()> {
        let checked = match &self.target {
            Some(target) => target
                .encoder
                .check_schema(batch.schema_ref())
                .map_err(|error| Error::caused(ErrorKind::Schema, error)),
            None if batch.num_columns() == 0 => Ok(()),
            None => Err(Error::new(
                ErrorKind::Schema,
                "the batch has columns, and the writer was opened for none",
            )),
        };
        checked.map_err(|error| self.in_context(error))
    }

    async fn send(&self, command: Command) -> bool {
        match &self.commands {
            Some(commands) if !self.ledger.has_failed() => commands.send(command).await.is_ok(),
            _ => false,
        }
    }

    async fn join(&mut self) {
        self.commands = None;
        if let Some(task) = &mut self.task {
            if let Err(error) = task.await {
                self.ledger
                    .fail(Error::caused(ErrorKind::Interrupted, error));
            }
            self.task = None;
        }
    }

    async fn end(&mut self) -> Result<Report> {
        let outcome = self.conclude().await;
        let report = self.ledger.lock().close(self.rows);
        match outcome {
            Ok(()) => Ok(report),
            Err(error) => Err(self.in_context(error).with_report(report)),
        }
    }

    async fn conclude(&mut self) -> Result<()> {
        self.join().await;
        let Some(target) = &self.target else {
            return Ok(());
        };
        if target.client.cluster() != self.cluster {
            self.ledger.warn(format!(
                "the write moved from cluster {} to {}",
                self.cluster,
                target.client.cluster()
            ));
        }
        let verdict = self.ledger.lock().verdict_on_bad_rows();
        let Some(stage) = &mut self.stage else {
            let report = &mut self.ledger.lock().report;
            if target.is_stage() {
                // Such rows were staged by a request whose reply was lost.
                report.inserted += std::mem::take(&mut report.skipped);
            }
            let overtaken =
                "an upsert that got no answer could still undo later rows with its keys";
            return verdict.and(
                report
                    .in_doubt
                    .is_empty()
                    .then_some(())
                    .ok_or(Error::new(ErrorKind::InDoubt, overtaken)),
            );
        };
        let staged = self.ledger.lock().stage_rows(self.rows);
        let Err(error) = verdict else {
            return stage.publish(&[(0, staged)].into()).await;
        };
        self.ledger.lock().unpublish(stage.is_publishing());
        stage.give_up(&error).await;
        Err(error)
    }

    fn table_name(&self) -> Option<&TableName> {
        self.stage
            .as_ref()
            .map(Stage::target)
            .or(self.target.as_ref().map(|target| target.table.name()))
    }

    fn in_context(&self, error: Error) -> Error {
        match self.table_name() {
            Some(name) => error.context(format_args!("the write to table {name} failed")),
            None => error,
        }
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        let (Some(task), Some(name)) = (&self.task, self.table_name()) else {
            return;
        };
        self.ledger
            .fail(Error::new(ErrorKind::Interrupted, "it was dropped"));
        let account = self.ledger.lock();
        let report = &account.report;
        let in_doubt = account.in_flight + report.in_doubt.len();
        let unsent = self
            .rows
            .saturating_sub(account.counted() + account.in_flight)
            + report.unsent.len();
        let rejected = report.rejected;
        drop(account);
        task.abort();
        let loss = match &self.stage {
            Some(_) => format!(
                "none of its {} rows is published, and its stage is left on the server",
                self.rows
            ),
            None if unsent + in_doubt + rejected == 0 => return,
            None => format!(
                "of {} rows, {unsent} were not sent, {in_doubt} are in doubt and {rejected} were rejected",
                self.rows
            ),
        };
        let warning = format!("the writer for table {name} was dropped before `finish`: {loss}");
        if tracing::dispatcher::get_default(|logger| {
            logger.is::<tracing::subscriber::NoSubscriber>()
        }) {
            // Lost rows must be heard of even by a program that logs nothing.
            let _ = writeln!(std::io::stderr(), "warning: {warning}");
        }
        tracing::warn!("{warning}");
    }
}
