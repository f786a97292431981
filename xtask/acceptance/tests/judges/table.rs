//! A table and its rows, in the vendor's form and in Arrow's.

use std::sync::Arc;

use arrow_array::types::Int32Type;
use arrow_array::{RecordBatch, UInt32Array};
use arrow_schema::{Field, Schema};
use arrow_select::take::take;
use serde::{Deserialize, Serialize};

use crate::cell::{Cell, Rows};
use crate::samples::{self, Sample};

pub const SCHEMA: &str = "judged";

pub const NULLABLE: &str = "nullable";
pub const PRIMARY_KEY: &str = "primary_key";
pub const SHARD_KEY: &str = "shard_key";

/// A column as the vendor's clients declare it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Declaration {
    pub name: String,
    pub base: String,
    pub properties: Vec<String>,
}

/// Repeats its sample's values down the rows. A nullable one puts a null after each round.
#[derive(Debug, Clone)]
pub struct Column {
    pub name: String,
    pub sample: Sample,
    pub properties: Vec<&'static str>,
}

/// Its first column, `id`, numbers the rows.
#[derive(Debug, Clone)]
pub struct Table {
    pub name: String,
    pub columns: Vec<Column>,
    pub replicated: bool,
}

impl Column {
    pub fn is_nullable(&self) -> bool {
        self.properties.contains(&NULLABLE)
    }

    /// Which of the sample's values a row holds.
    fn pick(&self, row: usize) -> Option<usize> {
        let values = self.sample.cells.len();
        Some(row % (values + usize::from(self.is_nullable()))).filter(|index| *index < values)
    }
}

impl Table {
    pub fn new(name: &str, rows: usize, id_properties: &[&'static str]) -> Self {
        let ids: Vec<i32> = (0..).take(rows).collect();
        let id = Column {
            name: "id".into(),
            sample: samples::number::<Int32Type>("int", &ids),
            properties: id_properties.to_vec(),
        };
        Self {
            name: format!("{SCHEMA}.{}", identifier(name)),
            columns: vec![id],
            replicated: false,
        }
    }

    /// Adds a column, named after its type and place.
    pub fn with(mut self, sample: &Sample, properties: &[&'static str]) -> Self {
        self.columns.push(Column {
            name: format!("{}_{}", identifier(&sample.ty), self.columns.len()),
            sample: sample.clone(),
            properties: properties.to_vec(),
        });
        self
    }

    pub fn row_count(&self) -> usize {
        self.columns[0].sample.cells.len()
    }

    pub fn declarations(&self) -> Vec<Declaration> {
        let declare = |column: &Column| {
            let properties = column.sample.property().into_iter();
            let properties = properties.chain(column.properties.iter().copied());
            Declaration {
                name: column.name.clone(),
                base: column.sample.base.into(),
                properties: properties.map(str::to_owned).collect(),
            }
        };
        self.columns.iter().map(declare).collect()
    }

    pub fn rows(&self) -> Rows {
        let cell = |column: &Column, row| match column.pick(row) {
            Some(index) => column.sample.cells[index].clone(),
            None => Cell::Null,
        };
        (0..self.row_count())
            .map(|row| self.columns.iter().map(|c| cell(c, row)).collect())
            .collect()
    }

    pub fn batch(&self) -> RecordBatch {
        let column = |column: &Column| {
            let picks: UInt32Array = (0..self.row_count())
                .map(|row| column.pick(row).map(|index| index as u32))
                .collect();
            let array = take(&column.sample.array, &picks, None).unwrap();
            let field = Field::new(
                &column.name,
                array.data_type().clone(),
                column.is_nullable(),
            );
            (field, array)
        };
        let (fields, arrays): (Vec<_>, Vec<_>) = self.columns.iter().map(column).unzip();
        RecordBatch::try_new(Arc::new(Schema::new(fields)), arrays).unwrap()
    }

    /// Asserts that a vendor's client read exactly this table's rows, in any order.
    pub fn assert_rows(&self, mut read: Rows, context: &str) {
        read.sort_by_key(|row| match row[0] {
            Cell::Int(id) => id,
            ref other => panic!("{context}: {other:?} is no id"),
        });
        assert_eq!(read.len(), self.row_count(), "{context}: rows");
        for (id, (got, expected)) in read.iter().zip(self.rows()).enumerate() {
            assert_eq!(got.len(), expected.len(), "{context}: columns");
            for ((got, expected), column) in got.iter().zip(&expected).zip(&self.columns) {
                assert_eq!(got, expected, "{context}: row {id} of {}", column.name);
            }
        }
    }
}

fn identifier(text: &str) -> String {
    text.replace(['(', ','], "_").replace(')', "")
}
