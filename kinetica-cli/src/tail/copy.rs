//! The copy of a stream in another table.

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
use kinetica_ingest::{Ingest, RejectedRow, SaveMode, Writer};
use kinetica_loader::{Client, Event, Options, TableName};
use kinetica_stream::Receiver;

use crate::Failure;
use crate::console::Console;

pub struct TableCopy {
    table: TableName,
    options: Options,
    console: Console,
    open: Option<Open>,
    stored: u64,
    skipped: u64,
    rejected: u64,
}

struct Open {
    client: Client,
    schema: SchemaRef,
    writer: Writer,
}

impl TableCopy {
    pub fn new(name: &str, options: &Options, console: &Console) -> Result<Self, Failure> {
        Ok(Self {
            table: options.qualify(name)?,
            options: options.clone(),
            console: console.clone(),
            open: None,
            stored: 0,
            skipped: 0,
            rejected: 0,
        })
    }

    pub async fn start(&mut self, client: &Client, receiver: &Receiver) -> Result<(), Failure> {
        let (watched, schema) = (receiver.table(), receiver.schema());
        if (client.describe_table(&self.table).await).is_ok_and(|table| table.name() == watched) {
            return Err(Failure::Call(format!(
                "--copy-to names the watched table '{watched}', whose rows would be copied for ever"
            )));
        }
        let mut ingest = self.options.ingest(&self.table, &schema)?;
        if ingest.clone().mode(SaveMode::Append).is_staged() {
            return Err(Failure::Call(
                "a staged write shows its rows only at its end, so it cannot take a stream".into(),
            ));
        }
        if (receiver.position()).is_some_and(|position| position.rows() > 0) {
            let table = &self.table;
            let note = format!("resuming from the checkpoint; {table} keeps the rows that it has");
            self.console.say("note", &note);
            ingest = appending(ingest);
        }
        self.open(ingest, client.clone(), schema).await
    }

    async fn open(
        &mut self,
        ingest: Ingest,
        client: Client,
        schema: SchemaRef,
    ) -> Result<(), Failure> {
        let (console, table) = (self.console.clone(), self.table.clone());
        let tell = move |row: &RejectedRow| {
            console.say("bad row", &format!("not copied to {table}: {row}"));
        };
        let ingest = ingest.staged(false).on_rejected(tell);
        let writer = ingest.open(&client, schema.clone()).await;
        self.open = Some(Open {
            writer: writer.map_err(|error| failure(&self.table, &error))?,
            client,
            schema,
        });
        Ok(())
    }

    pub async fn write(&mut self, batch: &RecordBatch) -> Result<(), Failure> {
        if let Some(open) = self
            .open
            .as_ref()
            .filter(|open| open.schema != batch.schema())
        {
            let client = open.client.clone();
            self.finish().await?;
            let ingest = appending(self.options.ingest(&self.table, batch.schema_ref())?);
            self.open(ingest, client, batch.schema()).await?;
        }
        let Some(open) = &mut self.open else {
            return Ok(());
        };
        let written = open.writer.write(batch).await;
        written.map_err(|error| failure(&self.table, &error))
    }

    /// Returns once every row is stored or has been reported as bad.
    pub async fn flush(&mut self) -> Result<(), Failure> {
        let Some(open) = &mut self.open else {
            return Ok(());
        };
        let flushed = open.writer.flush().await;
        flushed.map_err(|error| failure(&self.table, &error))
    }

    pub async fn finish(&mut self) -> Result<(), Failure> {
        let Some(open) = self.open.take() else {
            return Ok(());
        };
        let outcome = open.writer.finish().await;
        if let Some(report) = outcome.as_ref().map_or_else(|error| error.report(), Some) {
            self.stored += report.stored();
            self.skipped += report.skipped;
            self.rejected += report.rejected;
            let adjusted = report.adjusted.iter().map(ToString::to_string);
            for warning in report.warnings.iter().cloned().chain(adjusted) {
                self.options.tell(Event::Warning(warning));
            }
        }
        outcome
            .map(drop)
            .map_err(|error| failure(&self.table, &error))
    }

    pub fn summary(&self) -> String {
        let mut text = format!("{} row(s) copied to {}", self.stored, self.table);
        for (rows, fate) in [(self.skipped, "there already"), (self.rejected, "bad")] {
            if rows > 0 {
                text += &format!(", {rows} {fate}");
            }
        }
        text
    }
}

/// For a table that holds earlier rows of the stream, which must not be cleared away.
fn appending(ingest: Ingest) -> Ingest {
    ingest.mode(SaveMode::Append).truncate(false)
}

fn failure(table: &TableName, error: &kinetica_ingest::Error) -> Failure {
    Failure::Job(format!("cannot copy to {table}: {error}"))
}
