//! Peak memory, and how it grows with the input.

use anyhow::{Context, Result};
use kinetica_acceptance::generate_flights;
use kinetica_ingest::Client;

use crate::figure::{Figure, RUNS, Target, median};
use crate::sink::Sink;
use crate::{child, flights, ingest};

/// The one batch that is written again and again is small, so that the writer's memory is what shows.
const BATCH_ROWS: usize = 8192;
const BASE_BATCHES: usize = 250;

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

/// Compares the peak at ten times the input with the peak at one.
pub async fn growth(
    base_input: String,
    peak_at: impl AsyncFn(usize) -> Result<f64>,
) -> Result<Figure> {
    let (mut base, mut tenfold) = (Vec::new(), Vec::new());
    for _ in 0..RUNS {
        base.push(peak_at(1).await?);
        tenfold.push(peak_at(10).await?);
    }
    let note = format!("the whole process at ten times the input, against {base_input}");
    Ok(Figure {
        ours: median(tenfold),
        peer: median(base),
        unit: "MB at the peak",
        target: Target::AtMost(1.2),
        note,
    })
}

/// The child's part: write, then print the peak.
pub async fn write(url: &str, table: &str, batches: usize) -> Result<()> {
    let batch = flights::batches(&generate_flights(BATCH_ROWS))?;
    ingest::seconds_to_write(&Client::connect(url).await?, table, &batch, batches).await?;
    print_peak()
}

pub fn print_peak() -> Result<()> {
    let status = std::fs::read_to_string("/proc/self/status")
        .context("peak memory is measured on Linux only")?;
    let peak = status.lines().find_map(|line| {
        line.strip_prefix("VmHWM:")?
            .trim()
            .strip_suffix(" kB")?
            .parse::<f64>()
            .ok()
    });
    println!(
        "{}",
        peak.context("the kernel gives no peak")? * 1024.0 / 1e6
    );
    Ok(())
}
