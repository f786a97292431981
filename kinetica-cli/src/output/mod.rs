//! Rows on standard output: an aligned table, CSV or JSON lines.

mod table;

use std::fmt::Display;
use std::io::{self, IsTerminal};

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
use clap::builder::PossibleValue;
use clap::{Arg, ArgAction, ArgMatches};
use futures::{Stream, StreamExt};
use kinetica_files::{ErrorKind, Format, Output, Writer, Written};

use self::table::Table;
use crate::Failure;
use crate::console::written;

pub fn format_argument(default: &'static str) -> Arg {
    let json = PossibleValue::new("json").aliases(["jsonl", "ndjson"]);
    Arg::new("format")
        .long("format")
        .short('f')
        .value_name("FORMAT")
        .value_parser(["table".into(), "csv".into(), json])
        .ignore_case(true)
        .default_value(default)
        .help("An aligned table, CSV with a header, or JSON lines")
}

pub fn guard_argument() -> Arg {
    Arg::new("guard-formulas")
        .long("guard-formulas")
        .action(ArgAction::SetTrue)
        .help("Put ' before CSV text that a spreadsheet would run as a formula")
}

/// Writes geometry as well-known text, in the formats that are text.
pub fn file_output(format: Format) -> Output {
    Output::new(format).binary_text(kinetica_egress::geometry_text)
}

/// Prints the batches in the format that `--format` names. A closed pipe ends it quietly.
pub async fn print<E: Display>(
    matches: &ArgMatches,
    schema: SchemaRef,
    batches: impl Stream<Item = Result<RecordBatch, E>>,
) -> Result<(), Failure> {
    let mut printer = Printer::new(matches, schema)?;
    let mut batches = std::pin::pin!(batches);
    while let Some(batch) = batches.next().await {
        let batch = batch.map_err(|error| Failure::Job(error.to_string()))?;
        if !printer.write(batch).await? {
            break;
        }
    }
    printer.finish().await
}

enum Form {
    Table(Table),
    File(Box<Writer>),
}

/// Standard output. Its writes are on a thread of their own, so that a full pipe keeps no signal waiting.
pub struct Printer {
    /// `None` once the pipe is closed.
    form: Option<Form>,
}

/// A step's outcome, which is `None` if the pipe is closed.
type Step<T> = Result<Option<T>, Failure>;

impl Printer {
    pub fn new(matches: &ArgMatches, schema: SchemaRef) -> Result<Self, Failure> {
        let guards = matches!(
            matches.try_get_one::<bool>("guard-formulas"),
            Ok(Some(true))
        );
        match matches.get_one::<String>("format").map(|name| name.parse()) {
            Some(Ok(format)) => Self::of(file_output(format).guard_formulas(guards), schema),
            _ if guards => Err(Failure::Call("--guard-formulas is for --format csv".into())),
            _ => Ok(Self {
                form: Some(Form::Table(Table::new(schema))),
            }),
        }
    }

    pub fn of(output: Output, schema: SchemaRef) -> Result<Self, Failure> {
        let output = output.escape_controls(io::stdout().is_terminal());
        let writer = output.stream(io::stdout(), schema)?;
        Ok(Self {
            form: Some(Form::File(Box::new(writer))),
        })
    }

    /// Whether anybody still reads. A table holds its first rows back, to measure them.
    pub async fn write(&mut self, batch: RecordBatch) -> Result<bool, Failure> {
        self.advance(move |form| match form {
            Form::Table(table) => show(&table.add(&batch)?),
            Form::File(writer) => unless_closed(writer.write(&batch)),
        })
        .await
    }

    /// Prints the rows that are held back. Whether anybody still reads.
    pub async fn flush(&mut self) -> Result<bool, Failure> {
        self.advance(|form| match form {
            Form::Table(table) => show(&table.release()),
            Form::File(_) => Ok(Some(())),
        })
        .await
    }

    pub async fn finish(self) -> Result<(), Failure> {
        self.into_written().await.map(drop)
    }

    /// Finishes, and gives the counts of a format other than the table, unless the pipe was closed.
    pub async fn into_written(mut self) -> Step<Written> {
        self.flush().await?;
        match self.form {
            Some(Form::File(writer)) => blocking(|| unless_closed(writer.finish())).await,
            _ => Ok(None),
        }
    }

    async fn advance(
        &mut self,
        step: impl FnOnce(&mut Form) -> Step<()> + Send + 'static,
    ) -> Result<bool, Failure> {
        if let Some(mut form) = self.form.take() {
            self.form = blocking(move || Ok(step(&mut form)?.map(|()| form))).await?;
        }
        Ok(self.form.is_some())
    }
}

async fn blocking<T: Send + 'static>(step: impl FnOnce() -> Step<T> + Send + 'static) -> Step<T> {
    let outcome = tokio::task::spawn_blocking(step).await;
    outcome.map_err(|error| Failure::Job(format!("cannot write to standard output: {error}")))?
}

fn show(text: &str) -> Step<()> {
    use io::Write;
    let outcome = io::stdout().write_all(text.as_bytes());
    let is_open = outcome.is_ok();
    written(outcome).map(|()| is_open.then_some(()))
}

pub fn unless_closed<T>(outcome: kinetica_files::Result<T>) -> Step<T> {
    match outcome {
        Err(error) if error.kind() == ErrorKind::Closed => Ok(None),
        outcome => Ok(Some(outcome?)),
    }
}
