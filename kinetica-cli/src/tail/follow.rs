//! Passing a stream's events to standard output and the copies, until it ends or is stopped.

use std::io::Write;
use std::time::Duration;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
use clap::ArgMatches;
use futures::future::{BoxFuture, Fuse};
use futures::{FutureExt, StreamExt};
use kinetica_loader::{Client, Options};
use kinetica_stream::{Event, Receiver};
use tokio::time::{Instant, sleep_until, timeout};

use super::copy::TableCopy;
use super::files::FileCopy;
use crate::Failure;
use crate::console::{Console, printable};
use crate::output::Printer;

/// After a signal, a reader that takes nothing for this long is given up.
const READER_PATIENCE: Duration = Duration::from_secs(5);

pub struct Follower<'a> {
    receiver: Receiver,
    matches: &'a ArgMatches,
    options: &'a Options,
    console: &'a Console,
    interruption: Fuse<BoxFuture<'static, ()>>,
    /// Whether the receiver has been closed, so that only what had arrived is left.
    closing: bool,
    printer: Option<(SchemaRef, Printer)>,
    prints: bool,
    table: Option<TableCopy>,
    files: Option<FileCopy>,
    /// Whether every row taken has reached where the checkpoint vouches for.
    may_commit: bool,
    gaps: u64,
}

impl<'a> Follower<'a> {
    pub fn new(
        receiver: Receiver,
        matches: &'a ArgMatches,
        options: &'a Options,
        console: &'a Console,
        interruption: impl Future<Output = ()> + Send + 'static,
    ) -> Self {
        Self {
            receiver,
            matches,
            options,
            console,
            interruption: interruption.boxed().fuse(),
            closing: false,
            printer: None,
            prints: !matches.get_flag("quiet"),
            table: None,
            files: None,
            may_commit: true,
            gaps: 0,
        }
    }

    /// However it ends, the monitor is removed and the rows already taken are flushed.
    pub async fn run(
        mut self,
        client: &Client,
        table: Option<TableCopy>,
        files: Option<FileCopy>,
    ) -> Result<(), Failure> {
        (self.table, self.files) = (table, files);
        if let Err(failure) = self.start(client).await {
            let closed = self.receiver.close().await.map_err(Failure::from);
            return self.first_of([Err(failure), closed]);
        }
        let followed = self.follow().await;
        let closed = self.receiver.close().await.map_err(Failure::from);
        let table = match &mut self.table {
            Some(table) => table.finish().await,
            None => Ok(()),
        };
        self.may_commit &= table.is_ok();
        let flushed = self.flush().await;
        let printed = self.end_printing().await;
        self.summarise();
        self.first_of([followed, table, flushed, printed, closed])
    }

    async fn start(&mut self, client: &Client) -> Result<(), Failure> {
        let (watched, schema) = (self.receiver.table(), self.receiver.schema());
        if let Some(files) = &mut self.files {
            files.start(schema)?;
        }
        if let Some(table) = &mut self.table {
            table.start(client, &self.receiver).await?;
        }
        self.warn();
        let name = self.options.table()?.unwrap_or_else(|| watched.clone());
        let line = format!("watching {}\n", printable(&name.to_string()));
        let _ = std::io::stderr().write_all(line.as_bytes());
        Ok(())
    }

    async fn follow(&mut self) -> Result<(), Failure> {
        let every = self.matches.get_one::<Duration>("flush-every");
        let every = every.copied().unwrap_or_default();
        let mut due = Instant::now() + every;
        loop {
            tokio::select! {
                biased;
                () = &mut self.interruption => self.close().await,
                () = sleep_until(due) => {
                    self.flush().await?;
                    due = Instant::now() + every;
                }
                event = self.receiver.next() => match event {
                    Some(event) => self.pass_on(event?).await?,
                    None => return Ok(()),
                },
            }
            // With no copy and no reader left, the other rows have nowhere to go.
            if !self.may_commit {
                return Ok(());
            }
        }
    }

    /// A failure to remove the monitor is reported at the end, when closing gives it again.
    async fn close(&mut self) {
        self.closing = true;
        let _ = self.receiver.close().await;
    }

    async fn pass_on(&mut self, event: Event) -> Result<(), Failure> {
        match event {
            Event::Rows(batch) => {
                let written = self.write(batch).await;
                self.may_commit &= written.is_ok();
                written?;
            }
            Event::Updated(rows) => self.console.say("update", &format!("{rows} row(s)")),
            Event::Deleted(rows) => self.console.say("delete", &format!("{rows} row(s)")),
            Event::Gap(gap) => {
                self.gaps += 1;
                self.console.say("gap", &gap.to_string());
                if self.matches.get_flag("fail-on-gap") {
                    return Err(Failure::Job(
                        "stopped at a gap, as --fail-on-gap asks".into(),
                    ));
                }
            }
            _ => {}
        }
        Ok(())
    }

    async fn write(&mut self, batch: RecordBatch) -> Result<(), Failure> {
        if let Some(files) = &mut self.files {
            files.write(&batch)?;
        }
        if let Some(table) = &mut self.table {
            table.write(&batch).await?;
        }
        if (self.printer.as_ref()).is_some_and(|(schema, _)| schema != batch.schema_ref()) {
            self.end_printing().await?;
        }
        if self.prints && self.printer.is_none() {
            self.printer = Some((batch.schema(), Printer::new(self.matches, batch.schema())?));
        }
        self.print(async |printer| printer.write(batch).await).await
    }

    /// Uses the printer, and ends the stream if its reader has gone. A reader that has merely stopped
    /// reading must not keep a signal from removing the monitor.
    async fn print(
        &mut self,
        work: impl AsyncFnOnce(&mut Printer) -> Result<bool, Failure>,
    ) -> Result<(), Failure> {
        let Some((schema, mut printer)) = self.printer.take() else {
            return Ok(());
        };
        let has_reader = {
            let mut work = std::pin::pin!(work(&mut printer));
            let mut done = None;
            if !self.closing {
                tokio::select! {
                    outcome = &mut work => done = Some(outcome),
                    () = &mut self.interruption => self.close().await,
                }
            }
            match done {
                Some(outcome) => outcome,
                None => timeout(READER_PATIENCE, work).await.unwrap_or_else(|_| {
                    let text =
                        "standard output is not being read, so the last rows are not printed";
                    self.console.say("warning", text);
                    Ok(false)
                }),
            }
        };
        if matches!(has_reader, Ok(true)) {
            self.printer = Some((schema, printer));
            return Ok(());
        }
        self.prints = false;
        self.may_commit &= self.table.is_some() || self.files.is_some();
        self.close().await;
        has_reader.map(drop)
    }

    async fn end_printing(&mut self) -> Result<(), Failure> {
        self.print(async |printer| printer.flush().await).await?;
        match self.printer.take() {
            Some((_, printer)) => printer.finish().await,
            None => Ok(()),
        }
    }

    /// Makes every row taken so far durable, and only then moves the checkpoint.
    async fn flush(&mut self) -> Result<(), Failure> {
        let files = self.files.as_mut().map_or(Ok(()), FileCopy::flush);
        let table = match &mut self.table {
            Some(table) => table.flush().await,
            None => Ok(()),
        };
        self.may_commit &= files.is_ok() && table.is_ok();
        let printed = self.print(async |printer| printer.flush().await).await;
        self.warn();
        self.first_of([files, table, printed])?;
        if self.may_commit {
            self.receiver.commit().await?;
        }
        Ok(())
    }

    /// Each warning is shown once.
    fn warn(&self) {
        for warning in self.receiver.warnings() {
            self.options.tell(kinetica_loader::Event::Warning(warning));
        }
    }

    fn summarise(&self) {
        let table = self.table.as_ref().map(TableCopy::summary);
        let files = self.files.as_ref().map(FileCopy::summary);
        for line in table.into_iter().chain(files) {
            self.console.say("note", &line);
        }
        if self.gaps > 0 {
            let text = format!("the stream had {} gap(s)", self.gaps);
            self.console.say("warning", &text);
        }
    }

    /// The first failure. Any other that says something new is shown at once.
    fn first_of<const N: usize>(&self, outcomes: [Result<(), Failure>; N]) -> Result<(), Failure> {
        let mut failures = outcomes.into_iter().filter_map(Result::err);
        let Some(first) = failures.next() else {
            return Ok(());
        };
        let (Failure::Job(told) | Failure::Call(told)) = &first;
        for Failure::Job(other) | Failure::Call(other) in failures {
            if !told.contains(&other) {
                self.console.say("error", &other);
            }
        }
        Err(first)
    }
}
