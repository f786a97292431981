//! Acknowledged rows a second: our writer with its defaults, and the vendor's with its best settings.

use std::sync::Arc;
use std::time::Instant;

use anyhow::Result;
use arrow_array::RecordBatch;
use kinetica_ingest::schema::TableSchema;
use kinetica_ingest::{Client, Ingest, Writer};

use crate::figure::{Figure, Target, alternate};
use crate::peer::{Record, Settings};
use crate::sink::Sink;

pub const BATCH_ROWS: usize = 65_536;
const TABLE: &str = "bench.rows";

/// The same rows in each side's own form.
pub struct Workload<T> {
    pub data: &'static str,
    pub columns: TableSchema,
    pub batches: Vec<RecordBatch>,
    pub records: Vec<Arc<T>>,
    /// How often one run writes them.
    pub repeats: usize,
}

pub async fn compare<T: Record>(workload: Workload<T>, target: f64) -> Result<Figure> {
    let sink = Sink::start().await?;
    sink.create(TABLE, &workload.columns).await?;
    let rate = async |repeats: usize, peer: Option<Settings>| {
        let rows = workload.records.len() * repeats;
        let write = async {
            match peer {
                Some(settings) => {
                    settings
                        .seconds_to_write(&sink.url, TABLE, &workload, repeats)
                        .await
                }
                None => seconds_to_write(&sink.client, TABLE, &workload.batches, repeats).await,
            }
        };
        anyhow::Ok(rows as f64 / sink.counting(TABLE, rows, write).await?)
    };
    let best =
        Settings::best(async |settings| rate(workload.repeats.div_ceil(4), Some(settings)).await)
            .await?;
    let (ours, peer) = alternate(
        async || rate(workload.repeats, None).await,
        async || rate(workload.repeats, Some(best)).await,
    )
    .await?;
    let note = format!(
        "{} rows of {}; gpudb-api with {best}",
        workload.records.len() * workload.repeats,
        workload.data
    );
    Ok(Figure {
        ours,
        peer,
        unit: "rows/s",
        target: Target::AtLeast(target),
        note,
    })
}

pub async fn seconds_to_write(
    client: &Client,
    table: &str,
    batches: &[RecordBatch],
    repeats: usize,
) -> Result<f64> {
    seconds_to_fill(
        Ingest::to_table(table)
            .open(client, batches[0].schema())
            .await?,
        batches,
        repeats,
    )
    .await
}

/// From the first row to the last acknowledgement.
pub async fn seconds_to_fill(
    mut writer: Writer,
    batches: &[RecordBatch],
    repeats: usize,
) -> Result<f64> {
    let start = Instant::now();
    for batch in std::iter::repeat_n(batches, repeats).flatten() {
        writer.write(batch).await?;
    }
    writer.finish().await?;
    Ok(start.elapsed().as_secs_f64())
}
