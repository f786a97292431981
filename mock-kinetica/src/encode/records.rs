//! Whole rows, one Avro datum or JSON object each.

use apache_avro::Schema;
use apache_avro::reader::datum::GenericDatumReader;
use apache_avro::types::Value;
use apache_avro::writer::datum::GenericDatumWriter;

use super::{column_schema, wire_value};
use crate::error::{Result, failure, refuse};
use crate::protocol::json;
use crate::store::Relation;
use crate::types::{Cell, Column, Layout};

struct SentColumn {
    name: String,
    schema: Schema,
    /// Where the column is in the table.
    position: usize,
}

/// Reads the records of a request into rows of a table.
pub(crate) struct RecordReader {
    sent: Vec<SentColumn>,
    width: usize,
}

impl RecordReader {
    /// A reader of records that hold the columns `sent`, in that order.
    pub fn new(table: &Layout, sent: &[Column]) -> Result<Self> {
        let mut reader = Self {
            sent: Vec::new(),
            width: table.columns.len(),
        };
        for column in sent {
            let (name, position) = (&column.name, table.position(&column.name)?);
            let (base, expected) = (column.base().name(), table.columns[position].base().name());
            if base != expected {
                refuse!("Column '{name}' is sent as {base}, but the table holds it as {expected}");
            }
            if reader
                .sent
                .iter()
                .any(|earlier| earlier.position == position)
            {
                refuse!("Column '{name}' is sent twice");
            }
            reader.sent.push(SentColumn {
                name: name.clone(),
                schema: column_schema(column)?,
                position,
            });
        }
        for (position, column) in table.columns.iter().enumerate() {
            if !reader.sent.iter().any(|sent| sent.position == position) {
                column.generate()?;
            }
        }
        Ok(reader)
    }

    /// Decodes Avro (bytes) or JSON (string) records. A row has `None` for each column not sent.
    pub fn rows<'a>(
        &'a self,
        records: &'a [Value],
    ) -> Result<impl Iterator<Item = Result<Vec<Option<Cell>>>> + 'a> {
        let readers = self
            .sent
            .iter()
            .map(|sent| GenericDatumReader::builder(&sent.schema).build());
        let readers = readers.collect::<Result<Vec<_>, _>>()?;
        Ok(records.iter().map(move |record| match record {
            Value::Bytes(bytes) => self.avro_row(&readers, bytes),
            Value::String(text) => self.json_row(text),
            _ => refuse!("A record must be bytes or text"),
        }))
    }

    fn avro_row(
        &self,
        readers: &[GenericDatumReader],
        mut bytes: &[u8],
    ) -> Result<Vec<Option<Cell>>> {
        let mut row = vec![None; self.width];
        for (sent, reader) in self.sent.iter().zip(readers) {
            match reader.read_value(&mut bytes) {
                Ok(value) => row[sent.position] = Some(Cell::from_wire(value)),
                Err(error) => refuse!("Cannot decode column '{}': {error}", sent.name),
            }
        }
        if !bytes.is_empty() {
            refuse!(
                "Cannot decode the record: {} bytes follow its last column",
                bytes.len()
            );
        }
        Ok(row)
    }

    fn json_row(&self, text: &str) -> Result<Vec<Option<Cell>>> {
        let mut object: serde_json::Map<_, _> = serde_json::from_str(text)
            .map_err(|error| failure!("Cannot decode the record: {error}"))?;
        let mut row = vec![None; self.width];
        for sent in &self.sent {
            let Some(value) = object.remove(&sent.name) else {
                continue;
            };
            let value = json::to_avro(&sent.schema, &value)
                .map_err(|error| failure!("Cannot decode column '{}': {error}", sent.name))?;
            row[sent.position] = Some(Cell::from_wire(value));
        }
        match object.keys().next() {
            Some(name) => refuse!("Unknown column '{name}'"),
            None => Ok(row),
        }
    }
}

pub(crate) fn avro_records(page: &Relation) -> Result<Vec<Value>> {
    let columns = &page.layout.columns;
    let schemas = columns
        .iter()
        .map(column_schema)
        .collect::<Result<Vec<_>>>()?;
    let writers = schemas
        .iter()
        .map(|schema| GenericDatumWriter::builder(schema).validate(false).build());
    let writers = writers.collect::<Result<Vec<_>, _>>()?;
    let mut records = Vec::with_capacity(page.rows.len());
    page.rows.for_each(|row| {
        let mut record = Vec::new();
        for ((cell, column), writer) in row.into_iter().zip(columns).zip(&writers) {
            writer.write_value_ref(&mut record, &wire_value(column, cell))?;
        }
        records.push(Value::Bytes(record));
        Ok(())
    })?;
    Ok(records)
}

pub(crate) fn json_records(page: &Relation) -> Result<Vec<Value>> {
    let mut records = Vec::with_capacity(page.rows.len());
    page.rows.for_each(|row| {
        let cells = page.layout.columns.iter().zip(row);
        let fields = cells.map(|(column, cell)| (column.name.clone(), wire_value(column, cell)));
        records.push(Value::String(json::record_text(fields)));
        Ok(())
    })?;
    Ok(records)
}
