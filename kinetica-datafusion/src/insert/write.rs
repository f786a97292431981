//! One statement's write. It runs as a task of its own, so that it ends tidily when the statement is dropped.

use std::sync::LazyLock;

use datafusion::arrow::datatypes::SchemaRef;
use datafusion::common::Result;
use datafusion::execution::SendableRecordBatchStream;
use kinetica_client::Client;
use kinetica_ingest::{ErrorKind, Ingest, Report, Writer};
use kinetica_loader::{Event, Options};
use kinetica_schema::TableName;
use tokio::sync::{oneshot, watch};

use crate::error::external;

const BAD_ROWS_TOLD: usize = 10;

/// Each write whose statement is gone holds a receiver until it has ended.
static ABANDONED: LazyLock<watch::Sender<()>> = LazyLock::new(|| watch::Sender::new(()));

/// Waits until the writes of dropped statements have ended, and have dropped their stages.
pub(crate) async fn settled() {
    ABANDONED.closed().await;
}

/// Tells the task, when dropped, that nobody waits for it.
struct Waiting(Option<oneshot::Sender<watch::Receiver<()>>>);

impl Drop for Waiting {
    fn drop(&mut self) {
        if let Some(task) = self.0.take().filter(|task| !task.is_closed()) {
            let _ = task.send(ABANDONED.subscribe());
        }
    }
}

#[derive(Debug, Clone)]
pub(super) struct Write {
    pub client: Client,
    pub options: Options,
    pub table: TableName,
    pub ingest: Ingest,
    /// Whether the rows may go straight to the table if no stage can be made.
    pub may_go_direct: bool,
}

impl Write {
    /// The count of rows inserted or updated.
    pub async fn run(self, batches: SendableRecordBatchStream) -> Result<u64> {
        let (sender, abandoned) = oneshot::channel();
        let _waiting = Waiting(Some(sender));
        let task = tokio::spawn(self.complete(batches, abandoned));
        task.await.map_err(external)?.map_err(external)
    }

    async fn complete(
        self,
        batches: SendableRecordBatchStream,
        mut abandoned: oneshot::Receiver<watch::Receiver<()>>,
    ) -> kinetica_ingest::Result<u64> {
        let table = &self.table;
        let mut writer = self.open(batches.schema()).await?;
        let written = tokio::select! {
            biased;
            _ending = &mut abandoned => {
                let report = writer.discard().await;
                self.warn(format!("the INSERT into {table} was cancelled ({report})"));
                return Ok(report.stored());
            }
            written = writer.write_all(batches) => written,
        };
        let outcome = match written {
            Ok(()) => writer.finish().await,
            Err(error) => Err(error),
        };
        let ending = abandoned.try_recv();
        match (&outcome, &ending) {
            (Ok(report), Ok(_)) => self.warn(format!(
                "the INSERT into {table} was cancelled too late, and is complete ({report})"
            )),
            (Err(error), Ok(_)) => self.warn(error.to_string()),
            (_, Err(_)) => {}
        }
        let report = outcome?;
        self.tell(&report);
        Ok(report.stored())
    }

    async fn open(&self, schema: SchemaRef) -> kinetica_ingest::Result<Writer> {
        let opened = self.ingest.clone().open(&self.client, schema.clone()).await;
        let cannot_stage = |error: &kinetica_ingest::Error| {
            error.kind() == ErrorKind::PermissionDenied || !self.client.version().has_schemas()
        };
        match opened {
            Err(error) if self.may_go_direct && cannot_stage(&error) => {
                let direct = self.ingest.clone().staged(false);
                let writer = direct.open(&self.client, schema).await?;
                self.warn(format!(
                    "no stage can be made for {}, so rows go straight to it, and those sent before a \
                     failure would stay; set ingester.staged to choose",
                    self.table
                ));
                Ok(writer)
            }
            opened => opened,
        }
    }

    /// What the count alone does not say.
    fn tell(&self, report: &Report) {
        let table = &self.table;
        for warning in &report.warnings {
            self.warn(warning.clone());
        }
        for adjusted in &report.adjusted {
            self.warn(format!("table {table}, {adjusted}"));
        }
        for row in report.rejected_rows.iter().take(BAD_ROWS_TOLD) {
            self.warn(format!("table {table} did not take {row}"));
        }
        if report.rejected + report.skipped > 0 {
            self.warn(format!("the INSERT into {table} left rows out ({report})"));
        }
    }

    fn warn(&self, text: String) {
        self.options.tell(Event::Warning(text));
    }
}
