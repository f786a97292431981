//! Writes a rejects file.

use std::fs::File;
use std::io::{self, BufWriter, Write};

use arrow_schema::Field;
use kinetica_codec::{DateOrder, DecimalMark, TextFormat};
use kinetica_files::Place;
use serde::Serialize;

use super::{Column, Entry, Header, Holds, Original, VERSION};
use crate::input::{Dialect, Input};
use crate::{BadRow, Error, ErrorKind, Result};

pub(crate) struct RejectsWriter {
    pub name: String,
    file: BufWriter<File>,
    columns: Vec<String>,
}

impl Header {
    /// `formats` has an entry for each of the input's columns.
    pub fn new(input: &Input, formats: &[TextFormat], dialect: Dialect) -> Self {
        let columns = input
            .shape
            .schema
            .fields()
            .iter()
            .zip(&input.shape.headers)
            .zip(formats);
        Self {
            kinetica_rejects: VERSION,
            table: String::new(),
            time_zone: String::new(),
            by_position: false,
            semicolons: input.origin.decimal_comma_likely(),
            dialect,
            columns: columns
                .map(|((field, name), &format)| Column::new(name, field, format))
                .collect(),
        }
    }

    pub fn dialect(&self) -> &Dialect {
        &self.dialect
    }
}

impl Column {
    fn new(name: &str, field: &Field, format: TextFormat) -> Self {
        let orders = [
            (DateOrder::MonthFirst, "month-first"),
            (DateOrder::DayFirst, "day-first"),
        ];
        let marks = [(DecimalMark::Point, "point"), (DecimalMark::Comma, "comma")];
        let order = orders
            .into_iter()
            .find(|&(order, _)| format == format.date_order(order));
        let mark = marks
            .into_iter()
            .find(|&(mark, _)| format == format.decimal_mark(mark));
        Self {
            name: name.to_owned(),
            holds: Holds::of(field),
            date_order: order.map(|(_, name)| name.to_owned()),
            decimal_mark: mark.map(|(_, name)| name.to_owned()),
        }
    }
}

impl RejectsWriter {
    pub fn start(name: String, file: File, header: &Header) -> Result<Self> {
        let mut writer = Self {
            name,
            file: BufWriter::new(file),
            columns: header
                .columns
                .iter()
                .map(|column| column.name.clone())
                .collect(),
        };
        writer.line(header)?;
        writer.flush()?;
        Ok(writer)
    }

    pub fn write(&mut self, fault: &BadRow, original: Original) -> Result<()> {
        let (row, text) = match original {
            Original::Record { row, text } => (row, text),
            Original::Line(line) => {
                return writeln!(self.file, "{line}").map_err(|error| self.failure(error));
            }
        };
        let is_line = matches!(fault.place, Place::Line(_));
        let columns = text.as_ref().and_then(|text| text.columns.as_deref());
        self.line(&Entry {
            file: Some(fault.file.clone()),
            line: is_line.then(|| fault.place.number()),
            record: (!is_line).then(|| fault.place.number()),
            column: fault.column.clone(),
            // A second copy of an unreadable record would invite mending the wrong one.
            value: fault.value.clone().filter(|_| fault.column.is_some()),
            reason: Some(fault.reason.clone()),
            separator: text.as_ref().and_then(|text| text.separator),
            columns: columns
                .filter(|own| *own != self.columns)
                .map(<[_]>::to_vec),
            row,
            text: text.map(|text| text.text),
        })
    }

    pub fn flush(&mut self) -> Result<()> {
        self.file.flush().map_err(|error| self.failure(error))
    }

    fn line(&mut self, value: &impl Serialize) -> Result<()> {
        let written = serde_json::to_writer(&mut self.file, value).map_err(io::Error::from);
        written
            .and_then(|()| self.file.write_all(b"\n"))
            .map_err(|error| self.failure(error))
    }

    fn failure(&self, error: io::Error) -> Error {
        Error::new(
            ErrorKind::Output,
            format!("cannot write the rejects file {}: {error}", self.name),
        )
    }
}
