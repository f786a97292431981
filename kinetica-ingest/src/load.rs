//! Writes batches that are all at hand, which can be measured and flattened before the table is touched.

use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_schema::Schema;
use kinetica_client::Client;
use kinetica_schema::Flattener;

use crate::{Error, Ingest, Report, Result, SaveMode};

impl Ingest {
    /// Writes batches that are all at hand. They must have the same columns, which is checked before the
    /// table is touched. A table that this creates or [evolves](Self::evolve) is sized to fit them.
    pub async fn load(mut self, client: &Client, batches: &[RecordBatch]) -> Result<Report> {
        let schema = batches
            .first()
            .map_or_else(|| Arc::new(Schema::empty()), RecordBatch::schema);
        let mut flattener = self.flattener(&schema);
        let examined = self.examine(batches, flattener.as_mut());
        examined.map_err(|error| error.context(self.context()))?;
        let schema = flattener.as_ref().map_or(Ok(schema), Flattener::schema)?;

        let mut writer = self.open(client, schema).await?;
        if flattener.is_none() {
            // A first batch with no columns opens no table, so nothing has checked the others yet.
            batches.iter().try_for_each(|batch| writer.check(batch))?;
        }
        let parts = || flat(batches, flattener.as_ref());
        if let Err(error) = writer.write_all(futures::stream::iter(parts())).await {
            let rows = parts().flatten().map(|batch| batch.num_rows() as u64).sum();
            return Err(with_untaken_rows(error, rows));
        }
        writer.finish().await
    }

    /// Goes through the whole input, so that whatever it needs or fails on is known beforehand.
    fn examine(
        &mut self,
        batches: &[RecordBatch],
        mut flattener: Option<&mut Flattener>,
    ) -> Result<()> {
        match &mut flattener {
            Some(flattener) => {
                for (index, batch) in batches.iter().enumerate() {
                    let in_batch =
                        |error| Error::from(error).context(format_args!("batch {index}"));
                    flattener.observe(batch).map_err(in_batch)?;
                }
                flattener.schema()?;
            }
            None => self.batch_schemas = batches.iter().map(RecordBatch::schema).collect(),
        }
        if self.create || self.evolve || self.refuse_narrowing || self.mode == SaveMode::Overwrite {
            let mut sizes = self.design.sizes().cloned().unwrap_or_default();
            for batch in flat(batches, flattener.as_deref()) {
                sizes.observe(&batch?);
            }
            self.design = std::mem::take(&mut self.design).sized_for(sizes);
        }
        Ok(())
    }
}

/// The writer accounts for the rows that it took. The rest of the input's `rows` are unsent too.
fn with_untaken_rows(error: Error, rows: u64) -> Error {
    let Some(mut report) = error.report().cloned() else {
        return error;
    };
    report.unsent.add(report.rows..rows);
    report.rows = rows;
    error.with_report(report)
}

/// The rows to write. Flat rows are made anew for each pass, as they can be far larger than the input.
fn flat<'a>(
    batches: &'a [RecordBatch],
    flattener: Option<&'a Flattener>,
) -> Box<dyn Iterator<Item = kinetica_schema::Result<RecordBatch>> + Send + 'a> {
    let Some(flattener) = flattener else {
        return Box::new(batches.iter().cloned().map(Ok));
    };
    Box::new(batches.iter().flat_map(|batch| {
        let (parts, refusal) = match flattener.flatten(batch) {
            Ok(parts) => (Some(parts), None),
            Err(error) => (None, Some(Err(error))),
        };
        parts
            .into_iter()
            .flatten()
            .map(|part| part.map(|part| part.batch))
            .chain(refusal)
    }))
}
