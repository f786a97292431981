//! A query's result as text, to compare with a known answer.

use std::fmt;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use arrow_array::RecordBatch;
use arrow_cast::display::array_value_to_string;
use arrow_schema::{DataType, SchemaRef};

pub struct Answer {
    headers: Vec<String>,
    /// Empty for an answer from a file.
    types: Vec<DataType>,
    /// A null is empty.
    rows: Vec<Vec<String>>,
}

impl Answer {
    pub fn new(schema: SchemaRef, batches: &[RecordBatch]) -> Result<Self> {
        let mut rows = Vec::new();
        for batch in batches {
            for row in 0..batch.num_rows() {
                let cells = batch.columns().iter();
                let cells = cells.map(|column| array_value_to_string(column, row));
                rows.push(cells.collect::<Result<_, _>>()?);
            }
        }
        let fields = schema.fields().iter();
        Ok(Self {
            headers: fields.clone().map(|field| field.name().clone()).collect(),
            types: fields.map(|field| field.data_type().clone()).collect(),
            rows,
        })
    }

    pub fn read(path: &Path) -> Result<Self> {
        let file = csv::Reader::from_path(path);
        let mut file = file.with_context(|| format!("cannot read {}", path.display()))?;
        Ok(Self {
            headers: file.headers()?.iter().map(String::from).collect(),
            types: Vec::new(),
            rows: file.deserialize().collect::<Result<_, _>>()?,
        })
    }

    pub fn row_count(&self) -> usize {
        self.rows.len()
    }

    pub fn sorted(mut self) -> Self {
        self.rows.sort();
        self
    }

    /// Each type is `text`, or `decimal` and a scale.
    pub fn check_types(&self, expected: &[&str]) -> Result<()> {
        let name = |data_type: &DataType| match data_type {
            DataType::Decimal128(_, scale) => format!("decimal {scale}"),
            text if text.is_string() => "text".to_owned(),
            other => other.to_string(),
        };
        let types: Vec<String> = self.types.iter().map(name).collect();
        ensure!(
            types == expected,
            "the types are {types:?}, not {expected:?}"
        );
        Ok(())
    }

    /// The rows must be the same and in the same order, to the last digit. Headers may differ in case.
    pub fn check(&self, expected: &Self, source: &Path) -> Result<()> {
        let source = source.display();
        let (ours, theirs) = (self.headers.join(","), expected.headers.join(","));
        ensure!(
            ours.eq_ignore_ascii_case(&theirs),
            "the columns are {ours}, and those of {source} are {theirs}"
        );
        for (number, (ours, theirs)) in (1..).zip(self.rows.iter().zip(&expected.rows)) {
            let mut cells = ours.iter().zip(theirs);
            ensure!(
                cells.all(|(ours, theirs)| unpadded(ours) == unpadded(theirs)),
                "row {number} is {ours:?}, and that of {source} is {theirs:?}"
            );
        }
        ensure!(
            self.rows.len() == expected.rows.len(),
            "there are {} rows, and {source} has {}",
            self.rows.len(),
            expected.rows.len()
        );
        Ok(())
    }
}

/// 75.9600 and 75.96 are one number.
fn unpadded(cell: &str) -> &str {
    match cell.contains('.') && cell.parse::<f64>().is_ok() {
        true => cell.trim_end_matches('0').trim_end_matches('.'),
        false => cell,
    }
}

impl fmt::Display for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut lines = [&self.headers].into_iter().chain(&self.rows);
        lines.try_for_each(|cells| writeln!(f, "{}", cells.join(",")))
    }
}
