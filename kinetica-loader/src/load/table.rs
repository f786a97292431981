//! Files as a table to query: read by the rules of a load, in the types that a load would give them.

use std::ffi::{OsStr, OsString};
use std::fmt;
use std::sync::Arc;

use arrow_array::{RecordBatch, RecordBatchOptions};
use arrow_schema::{Field, Schema, SchemaRef};
use futures::Stream;
use kinetica_codec::{Conversion, Decoder, Encoder, Keep, Routes};
use kinetica_files::TextKind;
use kinetica_schema::{Column, ColumnType, Mapping, MatchBy, TableSchema};
use tokio::sync::mpsc;

use super::scan::Scan;
use crate::background::{self, Wanted};
use crate::event::Listener;
use crate::input::{Files, Input, Origin, Piece, Reading};
use crate::property::keys::{COLUMN_TYPE, SQL_FILE};
use crate::settings::Values;
use crate::{Error, ErrorKind, Event, Options, Purpose, Result, Stage};

/// Files whose columns have been given types, and that can be read any number of times.
///
/// Text from CSV and JSON gets the type that [`Job`](crate::Job) would infer. Other formats keep their own.
/// Unlike in a load, a record that cannot be read is always an error.
#[derive(Clone)]
pub struct FileTable {
    input: Arc<Input>,
    /// For each column, the type that its text is parsed as, unless it stays as it is read.
    parsed_as: Arc<[Option<ColumnType>]>,
    conversion: Conversion,
    schema: SchemaRef,
    listener: Listener,
}

impl FileTable {
    /// Opens files, directories, globs or URLs as one table, and reads CSV and JSON once to find the types.
    /// Whatever `options` do not say of the files is detected.
    pub async fn open(
        options: &Options,
        inputs: impl IntoIterator<Item: AsRef<OsStr>>,
    ) -> Result<Self> {
        let inputs = inputs.into_iter().map(|input| input.as_ref().to_owned());
        let inputs: Vec<OsString> = inputs.collect();
        // In a job, the keys that choose types are meant for the query's result, not for its files.
        let is_job = options.values.given(&SQL_FILE).is_some();
        let values = options.values.only(|key| {
            let chooses_type = key.property.name() == COLUMN_TYPE.name();
            key.property.serves(Purpose::Files) && !(is_job && chooses_type)
        });
        let outer = options.listener.clone();
        let listener = Listener::new(move |event| match event {
            Event::Progress(_) => {}
            other => outer.tell(other.clone()),
        });
        background::run(move |wanted| Self::examine(&inputs, &values, listener, wanted)).await
    }

    /// The columns.
    pub fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }

    /// One pass over the files, in order, that converts only the columns at these positions.
    pub fn read(
        &self,
        columns: &[usize],
    ) -> Result<impl Stream<Item = Result<RecordBatch>> + Send + use<>> {
        let (table, parser) = (self.clone(), Parser::new(self, columns)?);
        // `None` marks the end, so that a thread that dies is not taken for the end of the files.
        let (sender, receiver) = mpsc::channel(2);
        background::spawn(move || {
            let wanted = Wanted::default();
            for piece in table.input.read(Stage::Scan, &wanted) {
                let batch = piece.and_then(|piece| parser.parse(&piece, &table.listener));
                let failed = batch.is_err();
                if sender.blocking_send(Some(batch)).is_err() || failed {
                    return;
                }
            }
            let _ = sender.blocking_send(None);
        })?;
        Ok(futures::stream::try_unfold(
            receiver,
            async |mut receiver| {
                let batch = receiver.recv().await.ok_or_else(background::lost)?;
                Ok(batch.transpose()?.map(|batch| (batch, receiver)))
            },
        ))
    }

    fn examine(
        inputs: &[OsString],
        values: &Values,
        listener: Listener,
        wanted: &Wanted,
    ) -> Result<Self> {
        let reading = Reading::new(values, true)?;
        let files = Files::open(inputs, reading.files.clone(), &listener)?;
        let files = files.ok_or_else(|| Error::input("the files have no columns"))?;
        let origin = Origin::Files(Box::new(files));
        let input = Input::new(origin, &reading, listener.clone(), wanted)?;
        let (parsed_as, conversion) = infer(&input, values, &listener, wanted)?;
        let columns = input.shape.schema.fields().iter().zip(&parsed_as);
        let fields = columns.map(|(field, ty)| match (TextKind::of(field), ty) {
            (None, _) => field.as_ref().clone(),
            (Some(_), None) => Field::new(field.name(), field.data_type().clone(), true),
            (Some(_), Some(ty)) => Field::new(field.name(), ty.arrow_type(), true),
        });
        Ok(Self {
            schema: Arc::new(Schema::new(fields.collect::<Vec<_>>())),
            input: Arc::new(input),
            parsed_as: parsed_as.into(),
            conversion,
            listener,
        })
    }
}

/// Makes a pass over the input, if it has text whose type is to be found.
fn infer(
    input: &Input,
    values: &Values,
    listener: &Listener,
    wanted: &Wanted,
) -> Result<(Vec<Option<ColumnType>>, Conversion)> {
    let schema = &input.shape.schema;
    let mut types = vec![None; schema.fields().len()];
    let mut conversion = Conversion::default();
    let untyped: Vec<usize> = (0..types.len())
        .filter(|&at| TextKind::of(schema.field(at)).is_some())
        .collect();
    if untyped.is_empty() {
        return Ok((types, conversion));
    }
    // A key for one column may be meant for another of the query's files.
    let values = values.only(|key| {
        let column = key.member.as_deref();
        column.is_none_or(|name| input.shape.column(name).is_some())
    });
    let scan = Scan {
        input,
        values: &values,
        existing: None,
        whole: true,
    };
    let (mut readable, mut blank_lines, mut repeated_headers) = (Ok(()), 0, 0);
    let findings = scan.run(listener, wanted, |piece| {
        if readable.is_ok() {
            readable = check_readable(piece);
        }
        blank_lines += piece.passed.blank_lines;
        repeated_headers += piece.passed.repeated_headers;
    });
    let findings = readable.and(findings)?;
    for (count, what) in [
        (blank_lines, "blank line(s)"),
        (repeated_headers, "repeat(s) of the header"),
    ] {
        if count > 0 {
            listener.note(format!("{}: {count} {what} skipped", describe(input)));
        }
    }
    let table = findings.design.apply(&schema.project(&untyped)?)?;
    for (&at, column) in untyped.iter().zip(table.columns()) {
        types[at] = Some(column.column_type()).filter(|ty| !ty.arrow_type().is_string());
        conversion = conversion.column_format(column.name(), findings.formats[at]);
    }
    Ok((types, conversion))
}

fn check_readable(piece: &Piece) -> Result<()> {
    match piece.unreadable.first() {
        Some(record) => Err(Error::input(record.fault.to_string())),
        None => Ok(()),
    }
}

fn describe(input: &Input) -> String {
    match input.origin.names()[..] {
        [only] => only.to_owned(),
        [first, ref others @ ..] => format!("{first} and {} more", others.len()),
        [] => String::new(),
    }
}

/// Turns pieces into batches of some columns. Text takes the way of a load, through the row codec, so both
/// give the same values.
struct Parser {
    schema: SchemaRef,
    columns: Vec<usize>,
    /// Those of the columns that are parsed, each once.
    parsed: Vec<usize>,
    codec: Option<(Encoder, Decoder)>,
}

impl Parser {
    fn new(table: &FileTable, columns: &[usize]) -> Result<Self> {
        let schema = Arc::new(table.schema.project(columns)?);
        let source = &table.input.shape.schema;
        let types = table.parsed_as.iter().enumerate();
        let (parsed, targets): (Vec<usize>, Vec<Column>) = types
            .filter(|(at, _)| columns.contains(at))
            .filter_map(|(at, ty)| Some((at, Column::new(source.field(at).name(), (*ty)?))))
            .unzip();
        let mut codec = None;
        if !parsed.is_empty() {
            let (text, typed) = (source.project(&parsed)?, TableSchema::new(targets)?);
            let mapping = Mapping::new(&text, &typed, MatchBy::Position)?;
            let encoder = Encoder::new(&text, &typed, &mapping, &table.conversion);
            codec = Some((encoder.map_err(unparsed)?, Decoder::new(&typed)));
        }
        Ok(Self {
            schema,
            columns: columns.to_vec(),
            parsed,
            codec,
        })
    }

    fn parse(&self, piece: &Piece, listener: &Listener) -> Result<RecordBatch> {
        check_readable(piece)?;
        let mut arrays = piece.batch.columns().to_vec();
        if let Some((encoder, decoder)) = &self.codec {
            let text = piece.batch.project(&self.parsed)?;
            let encoded = encoder.encode(&[text], &Routes::single(), Keep::All);
            let encoded = encoded.map_err(unparsed)?;
            if let Some(bad) = encoded.bad_rows.first() {
                let place = piece.locate(bad.row);
                let message = format!("{place}, column {:?}: {}", bad.column, bad.reason);
                return Err(Error::input(message));
            }
            for (column, adjustment, _) in &encoded.adjustments {
                listener.warn(format!(
                    "{}, column {column:?}: value(s) {adjustment}",
                    piece.file
                ));
            }
            let rows = encoded.lanes.iter().flat_map(|lane| lane.iter());
            let typed = decoder.rows(rows).map_err(unparsed)?;
            for (&at, array) in self.parsed.iter().zip(typed.columns()) {
                arrays[at] = array.clone();
            }
        }
        let arrays = self.columns.iter().map(|&at| arrays[at].clone()).collect();
        let options = RecordBatchOptions::new().with_row_count(Some(piece.batch.num_rows()));
        Ok(RecordBatch::try_new_with_options(
            self.schema.clone(),
            arrays,
            &options,
        )?)
    }
}

fn unparsed(error: kinetica_codec::Error) -> Error {
    Error::caused(ErrorKind::Input, error)
}

impl fmt::Debug for FileTable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "FileTable({:?})", describe(&self.input))
    }
}
