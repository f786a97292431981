use std::io::Write;
use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_schema::Schema;
use futures::{Stream, StreamExt};
use kinetica_client::Client;
use tokio::sync::{mpsc, oneshot};
use tokio::task::JoinHandle;

use crate::driver::{Command, Driver};
use crate::job::Clerk;
use crate::lanes::Lanes;
use crate::ledger::Ledger;
use crate::target::Target;
use crate::{Error, ErrorKind, Ingest, Progress, Report, Result};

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
            });
        }
        let target = Arc::new(Target::open(&ingest, client, input, &ledger).await?);
        let lanes = Lanes::discover(&target, ingest.multi_head, &ledger).await;
        let Ingest {
            limits,
            max_bad_rows,
            on_rejected,
            ..
        } = ingest;
        let clerk = Clerk {
            ledger: ledger.clone(),
            on_existing_key: target.on_existing_key,
            max_bad_rows,
            on_rejected,
        };
        let (commands, receiver) = mpsc::channel(1);
        let task =
            tokio::spawn(Driver::new(Arc::clone(&target), limits, clerk, lanes).run(receiver));
        Ok(Self {
            target: Some(target),
            commands: Some(commands),
            task: Some(task),
            ledger,
            rows: 0,
        })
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

    /// Sends what is left and accounts for every row.
    ///
    /// It is an error if any row is in doubt or unsent, or if all rows were bad.
    pub async fn finish(mut self) -> Result<Report> {
        let report = self.end().await?;
        report
            .adjusted
            .iter()
            .for_each(|adjusted| tracing::warn!("{adjusted}"));
        match report.rejected_rows.first() {
            Some(first) if report.rejected == report.rows => {
                let error = Error::new(
                    ErrorKind::BadRows,
                    format!("every row was bad, starting with {first}"),
                );
                Err(self.in_context(error).with_report(report))
            }
            Some(first) => {
                tracing::warn!(
                    "{} of {} rows were rejected, starting with {first}",
                    report.rejected,
                    report.rows
                );
                Ok(report)
            }
            None => Ok(report),
        }
    }

    /// Sends nothing more, waits for the replies that are due, and accounts for every row.
    pub async fn abort(mut self) -> Report {
        self.ledger
            .fail(Error::new(ErrorKind::Interrupted, "it was aborted"));
        self.join().await;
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
        self.join().await;
        let account = self.ledger.lock();
        let report = account.close(self.rows);
        match account.failure.clone() {
            Some(error) => Err(self.in_context(error).with_report(report)),
            None => Ok(report),
        }
    }

    fn in_context(&self, error: Error) -> Error {
        match &self.target {
            Some(target) => error.context(format_args!(
                "the write to table {} failed",
                target.table.name()
            )),
            None => error,
        }
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        let (Some(task), Some(target)) = (&self.task, &self.target) else {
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
        if unsent + in_doubt + rejected == 0 {
            return;
        }
        let warning = format!(
            "the writer for table {} was dropped before `finish`: of {} rows, {unsent} were not sent, {in_doubt} are \
             in doubt and {rejected} were rejected",
            target.table.name(),
            self.rows,
        );
        if tracing::dispatcher::get_default(|logger| {
            logger.is::<tracing::subscriber::NoSubscriber>()
        }) {
            // Lost rows must be heard of even by a program that logs nothing.
            let _ = writeln!(std::io::stderr(), "warning: {warning}");
        }
        tracing::warn!("{warning}");
    }
}
