//! The rate of staging rows beside the direct rate. Publishing is the server's work, and is not timed.

use std::cell::Cell;

use anyhow::{Context, Result};
use kinetica_ingest::{Ingest, StoredStage};

use crate::figure::{Figure, Target, alternate};
use crate::flights;
use crate::ingest::{seconds_to_fill, seconds_to_write};
use crate::sink::Sink;

const TABLE: &str = "bench.flights";
const REPEATS: usize = 20;

pub async fn beside_direct() -> Result<Figure> {
    let (sink, (csv, data)) = (Sink::start().await?, flights::csv()?);
    let (client, batches) = (&sink.client, flights::batches(&csv)?);
    let rows = REPEATS * batches.iter().map(|batch| batch.num_rows()).sum::<usize>();
    sink.create(TABLE, &flights::COLUMNS).await?;
    let stage = Ingest::to_table(TABLE)
        .stage(client, batches[0].schema())
        .await?;
    let stored = StoredStage::list(client, Some("bench")).await?;
    let stage_table = stored
        .iter()
        .flat_map(StoredStage::tables)
        .next()
        .context("there is no stage")?
        .to_string();

    let parts = Cell::new(0);
    let staged = async || {
        let part = parts.replace(parts.get() + 1);
        let writer = Ingest::to_table(TABLE)
            .open_part(client, batches[0].schema(), &stage.id()?, part)
            .await?;
        let seconds = seconds_to_fill(writer, &batches, REPEATS);
        Ok(rows as f64 / sink.counting(&stage_table, rows, seconds).await?)
    };
    let direct = async || {
        let seconds = seconds_to_write(client, TABLE, &batches, REPEATS);
        Ok(rows as f64 / sink.counting(TABLE, rows, seconds).await?)
    };
    let (ours, peer) = alternate(staged, direct).await?;
    stage.abort().await?;
    let note = format!("{rows} rows of {data}; staged against direct");
    Ok(Figure {
        ours,
        peer,
        unit: "rows/s",
        target: Target::AtLeast(0.7),
        note,
    })
}
