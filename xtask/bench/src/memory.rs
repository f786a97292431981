//! Peak memory, and how it grows with the input.

use std::time::Duration;

use anyhow::{Context, Result};
use kinetica_acceptance::generate_flights;
use kinetica_ingest::client::CreateOptions;
use kinetica_ingest::{Client, Ingest};
use mock_kinetica::{Cluster, Fault, Rule, When};

use crate::figure::{Figure, RUNS, Target, alternate, median};
use crate::sink::Sink;
use crate::{child, flights, ingest};

/// The one batch that is written again and again is small, so that the writer's memory is what shows.
const BATCH_ROWS: usize = 8192;
const BASE_BATCHES: usize = 250;
const BUDGET: usize = 64 << 20;

pub async fn of_writer() -> Result<Figure> {
    let (sink, table) = (Sink::start().await?, "bench.flights");
    sink.create(table, &flights::COLUMNS).await?;
    growth(
        format!("{} generated flights", BASE_BATCHES * BATCH_ROWS),
        async |scale| {
            let batches = BASE_BATCHES * scale;
            let writer = child::command(&["writer", &sink.url, table, &batches.to_string()])?;
            sink.counting(table, batches * BATCH_ROWS, async {
                child::number_from(writer)
            })
            .await
        },
    )
    .await
}

/// The server takes requests and never answers. It has enough workers for the budget to be what stops the writer.
pub async fn of_stalled_writer() -> Result<Figure> {
    let stall = Rule::new(Fault::Hold(When::Before))
        .endpoint("/insert/records")
        .times(u32::MAX);
    let (cluster, table) = (
        Cluster::builder().workers(32).faults(stall).start().await?,
        "flights",
    );
    Client::connect(cluster.url())
        .await?
        .create_table(&table.parse()?, &flights::COLUMNS, CreateOptions::default())
        .await?;
    let growths =
        (0..RUNS).map(|_| child::number_from(child::command(&["stalled", &cluster.url(), table])?));
    let note =
        "growth of the process while a server never answers, against the budget of bytes in flight"
            .to_owned();
    Ok(Figure {
        ours: median(growths.collect::<Result<_>>()?),
        peer: BUDGET as f64 / 1e6,
        unit: "MB",
        target: Target::AtMost(1.2),
        note,
    })
}

/// The child's part: write until the writer has long stopped taking rows, then print how much the peak grew.
pub async fn write_until_stalled(url: &str, table: &str) -> Result<()> {
    let batch = flights::batches(&generate_flights(BATCH_ROWS))?.remove(0);
    let ingest = Ingest::to_table(table).max_bytes_in_flight(BUDGET);
    let mut writer = ingest
        .open(&Client::connect(url).await?, batch.schema())
        .await?;
    let before = peak()?;
    for _ in 0..10 * BASE_BATCHES {
        match tokio::time::timeout(Duration::from_secs(1), writer.write(&batch)).await {
            Ok(taken) => taken?,
            Err(_) => break,
        }
    }
    println!("{}", peak()? - before);
    Ok(())
}

/// Compares the peak at ten times the input with the peak at one.
pub async fn growth(
    base_input: String,
    peak_at: impl AsyncFn(usize) -> Result<f64>,
) -> Result<Figure> {
    let (ours, peer) = alternate(async || peak_at(10).await, async || peak_at(1).await).await?;
    let note = format!("the whole process at ten times the input, against {base_input}");
    Ok(Figure {
        ours,
        peer,
        unit: "MB at the peak",
        target: Target::AtMost(1.2),
        note,
    })
}

/// The child's part: write, then print the peak.
pub async fn write(url: &str, table: &str, batches: usize) -> Result<()> {
    let batch = flights::batches(&generate_flights(BATCH_ROWS))?;
    ingest::seconds_to_write(&Client::connect(url).await?, table, &batch, batches).await?;
    println!("{}", peak()?);
    Ok(())
}

/// The most memory that this process has held, in MB.
pub fn peak() -> Result<f64> {
    let status = std::fs::read_to_string("/proc/self/status")
        .context("peak memory is measured on Linux only")?;
    let peak = status.lines().find_map(|line| {
        line.strip_prefix("VmHWM:")?
            .trim()
            .strip_suffix(" kB")?
            .parse::<f64>()
            .ok()
    });
    Ok(peak.context("the kernel gives no peak")? * 1024.0 / 1e6)
}
