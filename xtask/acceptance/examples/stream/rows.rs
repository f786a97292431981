//! Rows as text, to be compared whatever their order and wherever they are kept.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Result, bail, ensure};
use arrow_array::RecordBatch;
use arrow_cast::display::{ArrayFormatter, FormatOptions};
use kinetica_egress::{Client, Read, TryStreamExt};
use kinetica_files::Source;

#[derive(Default)]
pub struct Rows {
    columns: Vec<String>,
    /// How often each row occurs. A null is empty text.
    counts: BTreeMap<Vec<String>, usize>,
}

impl Rows {
    /// Reads the input with a parser that is not ours.
    pub fn of_csv(path: &Path) -> Result<Self> {
        let mut reader = csv::Reader::from_path(path)?;
        let mut rows = Self {
            columns: reader.headers()?.iter().map(str::to_owned).collect(),
            ..Self::default()
        };
        for row in reader.deserialize() {
            *rows.counts.entry(row?).or_default() += 1;
        }
        Ok(rows)
    }

    pub async fn of_table(client: &Client, table: &str) -> Result<Self> {
        let mut rows = Self::default();
        let mut batches = Read::table(table).open(client).await?.into_stream();
        while let Some(batch) = batches.try_next().await? {
            rows.add(&batch)?;
        }
        Ok(rows)
    }

    /// Reads a file, or all those of a directory.
    pub fn of_files(path: &Path) -> Result<Self> {
        let mut rows = Self::default();
        for chunk in Source::builder().input(path).open()?.read() {
            let chunk = chunk?;
            ensure!(
                chunk.bad_records().is_empty(),
                "{} has bad records",
                path.display()
            );
            rows.add(chunk.batch())?;
        }
        Ok(rows)
    }

    fn add(&mut self, batch: &RecordBatch) -> Result<()> {
        let fields = batch.schema_ref().fields().iter();
        self.columns = fields.map(|field| field.name().clone()).collect();
        let options = FormatOptions::new();
        let columns =
            (batch.columns().iter()).map(|column| ArrayFormatter::try_new(column, &options));
        let columns = columns.collect::<Result<Vec<_>, _>>()?;
        for row in 0..batch.num_rows() {
            let cells = columns.iter().map(|column| column.value(row).to_string());
            *self.counts.entry(cells.collect()).or_default() += 1;
        }
        Ok(())
    }

    pub fn repeated(mut self, times: usize) -> Self {
        self.counts.values_mut().for_each(|count| *count *= times);
        self
    }

    pub fn count(&self) -> usize {
        self.counts.values().sum()
    }

    pub fn must_equal(&self, wanted: &Self, name: &str) -> Result<()> {
        let columns = &self.columns;
        ensure!(
            *columns == wanted.columns,
            "{name} has the columns {columns:?}"
        );
        for row in wanted.counts.keys().chain(self.counts.keys()) {
            let [found, loaded] = [self, wanted].map(|rows| rows.counts.get(row).unwrap_or(&0));
            if found != loaded {
                bail!("{name} has {found} of this row, and {loaded} were loaded: {row:?}");
            }
        }
        Ok(())
    }
}
