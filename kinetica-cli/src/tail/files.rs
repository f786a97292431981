//! The copy of a stream in files.

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
use clap::ArgMatches;
use kinetica_files::{Format, Output, RollingWriter};
use kinetica_loader::Options;
use tokio::task::block_in_place;

use crate::{Failure, output};

pub struct FileCopy {
    output: Output,
    directory: String,
    open: Option<(SchemaRef, RollingWriter)>,
    files: usize,
}

impl FileCopy {
    pub fn new(matches: &ArgMatches, options: &Options) -> Option<Self> {
        let directory = matches.get_one::<String>("output")?.clone();
        let format = match matches
            .get_one::<String>("output-format")
            .map(String::as_str)
        {
            Some("csv") => Format::Csv,
            Some("parquet") => Format::Parquet,
            _ => Format::Json,
        };
        let mut output = output::file_output(format);
        if let Some(&rows) = matches.get_one::<u64>("file-rows") {
            output = output.part_rows(rows);
        }
        for (option, value) in options.store_options() {
            output = output.store_option(option, value);
        }
        Some(Self {
            output,
            directory,
            open: None,
            files: 0,
        })
    }

    /// Later rows go to files with these columns.
    pub fn start(&mut self, schema: SchemaRef) -> Result<(), Failure> {
        self.flush()?;
        let writer = block_in_place(|| self.output.rolling(&self.directory, schema.clone()))?;
        self.open = Some((schema, writer));
        Ok(())
    }

    pub fn write(&mut self, batch: &RecordBatch) -> Result<(), Failure> {
        if (self.open.as_ref()).is_none_or(|(schema, _)| schema != batch.schema_ref()) {
            self.start(batch.schema())?;
        }
        if let Some((_, writer)) = &mut self.open {
            self.files += block_in_place(|| writer.write(batch))?.len();
        }
        Ok(())
    }

    /// Completes the open file. Until then none of its rows can be seen.
    pub fn flush(&mut self) -> Result<(), Failure> {
        if let Some((_, writer)) = &mut self.open {
            self.files += usize::from(block_in_place(|| writer.roll())?.is_some());
        }
        Ok(())
    }

    pub fn summary(&self) -> String {
        format!("{} file(s) written to {}", self.files, self.directory)
    }
}
