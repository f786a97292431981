//! Whole loads of the airline file, beside DuckDB reading the same file.

use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Context, Result};
use kinetica_loader::{Job, Settings};
use tempfile::TempDir;

use crate::figure::{Figure, RUNS, Target, median};
use crate::sink::Sink;
use crate::{child, flights, memory, python};

const TABLE: &str = "bench.flights";
const COPIES: usize = 10;

/// The flights as files, and a sink with their table.
struct Bench {
    sink: Sink,
    folder: TempDir,
    data: &'static str,
    rows_in_one_copy: usize,
}

impl Bench {
    async fn start() -> Result<Self> {
        let (csv, data) = flights::csv()?;
        let (header, rows) = csv.split_once('\n').context("the file has no rows")?;
        let bench = Self {
            sink: Sink::start().await?,
            folder: tempfile::tempdir()?,
            data,
            rows_in_one_copy: rows.lines().count(),
        };
        for copies in [1, COPIES] {
            std::fs::write(
                bench.file(copies, "csv"),
                format!("{header}\n{}", rows.repeat(copies)),
            )?;
        }
        bench.sink.create(TABLE, &flights::COLUMNS).await?;
        Ok(bench)
    }

    fn file(&self, copies: usize, format: &str) -> PathBuf {
        self.folder
            .path()
            .join(format!("flights-{copies}.{format}"))
    }

    /// Loads in a process of its own, which prints `measure`.
    async fn load(&self, table: &str, copies: usize, format: &str, measure: &str) -> Result<f64> {
        let loader = child::command(&[
            "loader",
            &self.sink.url,
            table,
            &self.file(copies, format).to_string_lossy(),
            measure,
        ])?;
        self.sink
            .counting(table, self.rows_in_one_copy * copies, async {
                child::number_from(loader)
            })
            .await
    }

    fn duckdb(&self, command: &str) -> Result<f64> {
        let kind = |column: &kinetica_ingest::schema::Column| {
            if column.column_type().char_capacity().is_some() {
                "VARCHAR"
            } else {
                "INTEGER"
            }
        };
        let types: Vec<_> = flights::COLUMNS
            .columns()
            .iter()
            .map(|column| (column.name(), kind(column)))
            .collect();
        let mut duckdb = python::command("duckdb_peer.py")?;
        duckdb.arg(command);
        duckdb
            .args(["csv", "parquet"].map(|format| self.file(COPIES, format)))
            .arg(serde_json::to_string(&types)?);
        child::number_from(duckdb)
    }
}

pub async fn beside_duckdb() -> Result<Figure> {
    let bench = Bench::start().await?;
    bench.duckdb("convert")?;
    let mut runs = Vec::new();
    for run in 0..RUNS {
        runs.push([
            bench.load(TABLE, COPIES, "csv", "seconds").await?,
            bench.duckdb("csv")?,
            bench
                .load(&format!("bench.created_{run}"), COPIES, "csv", "seconds")
                .await?,
            bench.load(TABLE, COPIES, "parquet", "seconds").await?,
            bench.duckdb("parquet")?,
        ]);
    }
    let [ours, peer, created, parquet, peer_parquet] =
        std::array::from_fn(|at| median(runs.iter().map(|run| run[at]).collect()));
    let note = format!(
        "{} rows of {} against DuckDB's parse; {created:.2} s with --create; from Parquet {parquet:.2} s against {peer_parquet:.2} s",
        bench.rows_in_one_copy * COPIES,
        bench.data
    );
    Ok(Figure {
        ours,
        peer,
        unit: "s",
        target: Target::AtMost(2.0),
        note,
    })
}

pub async fn peak_memory() -> Result<Figure> {
    let bench = Bench::start().await?;
    let base = format!("{} rows of {}", bench.rows_in_one_copy, bench.data);
    memory::growth(base, async |copies| {
        bench.load(TABLE, copies, "csv", "peak").await
    })
    .await
}

/// The child's part: what `kinetica load FILE --table T --create` does, from opening the file to the last reply.
pub async fn run_job(url: &str, table: &str, file: &str, measure: &str) -> Result<()> {
    let mut settings = Settings::default();
    settings
        .set("database.url", url)
        .set("table.name", table)
        .set("table.create", "true");
    let start = Instant::now();
    Job::new(settings).files([file]).run().await?;
    println!(
        "{}",
        if measure == "peak" {
            memory::peak()?
        } else {
            start.elapsed().as_secs_f64()
        }
    );
    Ok(())
}
