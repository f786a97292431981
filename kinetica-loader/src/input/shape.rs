//! From the input's own columns to those that meet the table: flattened, and with valid names.

use std::collections::HashSet;
use std::sync::Arc;

use arrow_array::{RecordBatch, RecordBatchOptions};
use arrow_schema::{Schema, SchemaRef};
use kinetica_schema::{Flattener, Limit, legal_column_name};

use super::options::Flattening;
use super::{Piece, Pieces, failed};
use crate::property::keys::{MAX_COLUMNS, MAX_DEPTH, MAX_FLATTENED_ROWS, MAX_MAP_KEYS};
use crate::{Error, ErrorKind, Result};

/// Leaves room for a number within the longest valid name.
const STEM_CHARS: usize = 190;

pub(crate) struct Shape {
    flattener: Option<Flattener>,
    /// The names before they were made valid.
    pub headers: Vec<String>,
    pub schema: SchemaRef,
}

impl Shape {
    /// Calls `scan` only if map keys must be found.
    pub fn find<'a>(
        input: &SchemaRef,
        flattening: Flattening,
        scan: impl FnOnce() -> Pieces<'a>,
    ) -> Result<Self> {
        let mut flattener = flattening.flattener(input);
        if let Some(flattener) = flattener
            .as_mut()
            .filter(|flattener| flattener.needs_scan())
        {
            for piece in scan() {
                let piece = piece?;
                flattener
                    .observe(&piece.batch)
                    .map_err(|error| refusal(error, Some(&piece)))?;
            }
        }
        let flat = flattener
            .as_ref()
            .map_or_else(|| Ok(input.clone()), Flattener::schema);
        let flat = flat.map_err(|error| refusal(error, None))?;
        if flat.fields().len() > flattening.max_columns {
            return Err(Error::input(format!(
                "the input has {} columns, and the limit is {}; raise it with {}",
                flat.fields().len(),
                flattening.max_columns,
                MAX_COLUMNS.name()
            )));
        }
        let headers: Vec<String> = flat
            .fields()
            .iter()
            .map(|field| field.name().clone())
            .collect();
        let named = flat.fields().iter().zip(valid_names(&headers));
        let fields: Vec<_> = named
            .map(|(field, name)| field.as_ref().clone().with_name(name))
            .collect();
        Ok(Self {
            flattener,
            headers,
            schema: Arc::new(Schema::new(fields)),
        })
    }

    /// Columns that meet the table as they are.
    pub fn unchanged(input: &Schema) -> Self {
        Self {
            flattener: None,
            headers: (input.fields().iter())
                .map(|field| field.name().clone())
                .collect(),
            schema: Arc::new(input.clone()),
        }
    }

    /// Each header that is no valid name, with its column's name.
    pub fn renamed(&self) -> impl Iterator<Item = (&str, &str)> {
        let names = self
            .schema
            .fields()
            .iter()
            .map(|field| field.name().as_str());
        let pairs = self.headers.iter().map(String::as_str).zip(names);
        pairs.filter(|(header, name)| header != name)
    }

    /// The column that a setting means, by its name or its header: exactly, or else ignoring case.
    pub fn column(&self, wanted: &str) -> Option<usize> {
        let matching = |alike: &dyn Fn(&str) -> bool| -> Vec<usize> {
            let columns = self.schema.fields().iter().zip(&self.headers).enumerate();
            let found = columns.filter(|(_, (field, header))| alike(field.name()) || alike(header));
            found.map(|(at, _)| at).collect()
        };
        let lower_case = wanted.to_lowercase();
        let exact = matching(&|name| name == wanted).first().copied();
        exact.or_else(
            || match matching(&|name| name.to_lowercase() == lower_case)[..] {
                [only] => Some(only),
                _ => None,
            },
        )
    }

    pub fn apply<'a>(&'a self, pieces: Pieces<'a>) -> Pieces<'a> {
        Box::new(pieces.flat_map(|piece| match (piece, &self.flattener) {
            (Err(error), _) => failed(error),
            (Ok(piece), Some(flattener)) => self.flatten(piece, flattener),
            (Ok(piece), None) => {
                let renamed = self
                    .rename(&piece.batch)
                    .map(|batch| Piece { batch, ..piece });
                Box::new(std::iter::once(renamed))
            }
        }))
    }

    /// The first part takes over all that is not a row.
    fn flatten(&self, mut piece: Piece, flattener: &Flattener) -> Pieces<'_> {
        let mut parts = match flattener.flatten(&piece.batch) {
            Ok(parts) => parts,
            Err(error) => return failed(refusal(error, Some(&piece))),
        };
        let mut is_first = true;
        Box::new(std::iter::from_fn(move || {
            let (batch, sources) = match (parts.next(), std::mem::take(&mut is_first)) {
                (Some(Ok(part)), _) => (self.rename(&part.batch), part.source_rows),
                (Some(Err(error)), _) => (Err(refusal(error, Some(&piece))), Vec::new()),
                (None, true) => (Ok(RecordBatch::new_empty(self.schema.clone())), Vec::new()),
                (None, false) => return None,
            };
            let numbers: Vec<u64> = sources
                .iter()
                .map(|&row| piece.place(row).number())
                .collect();
            Some(batch.map(|batch| Piece {
                batch,
                file: piece.file.clone(),
                numbers,
                numbered: piece.numbered,
                unreadable: std::mem::take(&mut piece.unreadable),
                passed: std::mem::take(&mut piece.passed),
            }))
        }))
    }

    fn rename(&self, batch: &RecordBatch) -> Result<RecordBatch> {
        let options = RecordBatchOptions::new().with_row_count(Some(batch.num_rows()));
        Ok(RecordBatch::try_new_with_options(
            self.schema.clone(),
            batch.columns().to_vec(),
            &options,
        )?)
    }
}

/// A header that is valid keeps its name. Others that would share one are numbered.
fn valid_names(headers: &[String]) -> Vec<String> {
    let is_valid = |header: &&String| legal_column_name(header) == **header;
    let mut taken: HashSet<String> = headers.iter().filter(is_valid).cloned().collect();
    let name = |header: &String| {
        let mut name = legal_column_name(header);
        let stem: String = name.chars().take(STEM_CHARS).collect();
        let mut number = 1;
        while name != *header && !taken.insert(name.clone()) {
            number += 1;
            name = format!("{stem}_{number}");
        }
        name
    };
    headers.iter().map(name).collect()
}

fn refusal(error: kinetica_schema::Error, piece: Option<&Piece>) -> Error {
    let kinetica_schema::Error::Limit { limit, row, .. } = error else {
        return Error::caused(ErrorKind::Input, error);
    };
    let property = match limit {
        Limit::MapKeys => MAX_MAP_KEYS,
        Limit::RowsPerRow => MAX_FLATTENED_ROWS,
        _ => MAX_DEPTH,
    };
    let place = piece.zip(row).map(|(piece, row)| piece.locate(row) + ", ");
    Error::input(format!(
        "{}{error}; raise it with {}",
        place.unwrap_or_default(),
        property.name()
    ))
}
