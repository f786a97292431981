//! The vendor's bulk inserter.

use std::fmt;
use std::sync::Arc;
use std::time::Instant;

use anyhow::{Result, anyhow, ensure};
use gpudb_api::{BulkInserter, Kinetica, KineticaOptions, KineticaRecord, ShardKeyExtractor};

use crate::figure::fastest;
use crate::ingest::{BATCH_ROWS, Workload};

pub trait Record: KineticaRecord + ShardKeyExtractor + Send + Sync + 'static {}

impl<T: KineticaRecord + ShardKeyExtractor + Send + Sync + 'static> Record for T {}

#[derive(Clone, Copy, PartialEq)]
pub struct Settings {
    batch_rows: usize,
    threads: usize,
    snappy: bool,
    /// Whether records are queued many at a call, or one by one.
    in_bulk: bool,
}

impl Settings {
    /// Tries the choices for one setting at a time, keeping the fastest of two runs each.
    pub async fn best(rate: impl AsyncFn(Self) -> Result<f64>) -> Result<Self> {
        let choices: [fn(Self) -> Vec<Self>; 4] = [
            |base| [false, true].map(|in_bulk| Self { in_bulk, ..base }).into(),
            |base| {
                [2_000, 10_000, 50_000, 200_000]
                    .map(|batch_rows| Self { batch_rows, ..base })
                    .into()
            },
            |base| {
                [1, 2, 4, 8, 16]
                    .map(|threads| Self { threads, ..base })
                    .into()
            },
            |base| [false, true].map(|snappy| Self { snappy, ..base }).into(),
        ];
        let mut best = Self {
            batch_rows: 10_000,
            threads: 4,
            snappy: false,
            in_bulk: true,
        };
        for choice in choices {
            best = fastest(choice(best), &rate).await?;
        }
        Ok(best)
    }

    /// From the first row to the last acknowledgement. Making and freeing the records is not timed.
    pub async fn seconds_to_write<T: Record>(
        self,
        url: &str,
        table: &str,
        workload: &Workload<T>,
        repeats: usize,
    ) -> Result<f64> {
        let mut options = KineticaOptions::new();
        options.set_use_snappy(self.snappy);
        let client = Arc::new(Kinetica::new(vec![url.to_owned()], options).await?);
        let schema = workload.records[0].avro_schema();
        let inserter = BulkInserter::with_schema(
            client,
            table.into(),
            self.batch_rows,
            self.threads,
            None,
            schema,
        )
        .await?;
        ensure!(
            inserter.is_multi_head_enabled(),
            "the vendor's client did not find the workers"
        );

        let start = Instant::now();
        for records in (0..repeats).flat_map(|_| workload.records.chunks(BATCH_ROWS)) {
            let queued = match self.in_bulk {
                true => inserter.insert_batch_arc(records.to_vec()),
                false => records
                    .iter()
                    .try_for_each(|record| inserter.insert(Arc::clone(record))),
            };
            queued.map_err(|error| anyhow!("{error}"))?;
        }
        inserter.flush().await?;
        let seconds = start.elapsed().as_secs_f64();
        let (acknowledged, rows) = (inserter.count_inserted(), workload.records.len() * repeats);
        ensure!(
            acknowledged == rows as i64,
            "the vendor's client had {acknowledged} of {rows} rows acknowledged"
        );
        inserter.close().await?;
        Ok(seconds)
    }
}

impl fmt::Display for Settings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (snappy, queued) = (
            if self.snappy {
                "Snappy"
            } else {
                "no compression"
            },
            if self.in_bulk { "in bulk" } else { "singly" },
        );
        write!(
            f,
            "batches of {}, {} threads, {snappy}, queued {queued}",
            self.batch_rows, self.threads
        )
    }
}
