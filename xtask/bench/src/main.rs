//! Speed and memory, each as a ratio measured in one run against a sink or prepared replies. `docs/benchmarks.md` has the method.

mod chart;
mod child;
mod export;
mod figure;
mod flights;
mod ingest;
mod load;
mod memory;
mod narrow;
mod peer;
mod prepared;
mod python;
mod python_write;
mod read;
mod scale;
mod sink;
mod staged;
mod stream;
mod taxi;

use std::path::PathBuf;

use anyhow::Result;
use clap::{Parser, ValueEnum};

use crate::figure::Figure;

#[derive(Parser)]
#[command(name = "cargo xtask bench")]
struct Arguments {
    /// Run only the benchmarks whose name holds this text
    name: Option<String>,
    /// Draw the ratios to the vendor's clients in this SVG file
    #[arg(long, value_name = "PATH")]
    chart: Option<PathBuf>,
    /// Print one JSON object a line, for each figure that has a target
    #[arg(long)]
    json: bool,
    /// Play a part in another process's benchmark
    #[arg(long, hide = true, num_args = 1.., allow_hyphen_values = true)]
    child: Vec<String>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Benchmark {
    IngestNarrow,
    IngestAirline,
    IngestTaxi,
    IngestStaged,
    IngestMemory,
    IngestStalled,
    ReadAvro,
    ReadArrow,
    ExportCsvMemory,
    ExportParquetMemory,
    LoadCsv,
    LoadMemory,
    Stream,
    PythonWrite,
    PythonVsRust,
    SparkWrite,
    ScaleBytes,
    #[value(name = "scale-1-worker")]
    ScaleOneWorker,
    #[value(name = "scale-8-workers")]
    ScaleSomeWorkers,
    #[value(name = "scale-64-workers")]
    ScaleManyWorkers,
    ScaleDelay,
}

impl Benchmark {
    fn name(self) -> String {
        self.to_possible_value()
            .map(|value| value.get_name().to_owned())
            .unwrap_or_default()
    }

    async fn run(self) -> Result<Figure> {
        match self {
            Self::IngestNarrow => ingest::compare(narrow::workload()?, 10.0).await,
            Self::IngestAirline => ingest::compare(flights::workload()?, 8.0).await,
            Self::IngestTaxi => ingest::compare(taxi::workload()?, 8.0).await,
            Self::IngestStaged => staged::beside_direct().await,
            Self::IngestMemory => memory::of_writer().await,
            Self::IngestStalled => memory::of_stalled_writer().await,
            Self::ReadAvro => read::avro_beside_vendor().await,
            Self::ReadArrow => read::arrow_beside_download().await,
            Self::ExportCsvMemory => export::peak_memory("csv").await,
            Self::ExportParquetMemory => export::peak_memory("parquet").await,
            Self::LoadCsv => load::beside_duckdb().await,
            Self::LoadMemory => load::peak_memory().await,
            Self::Stream => stream::beside_vendor().await,
            Self::PythonWrite => python_write::beside_vendor().await,
            Self::PythonVsRust => python_write::beside_rust().await,
            Self::SparkWrite => python_write::spark_beside_noop().await,
            Self::ScaleBytes => scale::beside_copy().await,
            Self::ScaleOneWorker => scale::with_sink(1, 0).await,
            Self::ScaleSomeWorkers => scale::with_sink(8, 0).await,
            Self::ScaleManyWorkers => scale::with_sink(64, 0).await,
            Self::ScaleDelay => scale::with_sink(2, 20).await,
        }
    }
}

#[tokio::main]
async fn main() -> Result<()> {
    let arguments = Arguments::parse();
    if !arguments.child.is_empty() {
        return child::play(&arguments.child).await;
    }
    let wanted = arguments.name.unwrap_or_default();
    let all = Benchmark::value_variants();
    let chosen: Vec<_> = all
        .iter()
        .filter(|benchmark| benchmark.name().contains(&wanted))
        .collect();
    if chosen.is_empty() {
        let names: Vec<_> = all.iter().map(|benchmark| benchmark.name()).collect();
        eprintln!(
            "error: no benchmark is named {wanted:?}; there are {}",
            names.join(", ")
        );
        std::process::exit(2);
    }
    let mut figures = Vec::new();
    for benchmark in chosen {
        let name = benchmark.name();
        eprintln!("running {name}");
        if matches!(benchmark, Benchmark::SparkWrite) && !has_java() {
            eprintln!("skipped: {name} needs Java");
            continue;
        }
        let figure = benchmark.run().await?;
        if arguments.json {
            eprintln!("{}", figure.line(&name));
            figure.json(&name)?.inspect(|line| println!("{line}"));
        } else {
            println!("{}", figure.line(&name));
        }
        figures.push((name, figure));
    }
    (arguments.chart).map_or(Ok(()), |path| chart::draw(&path, &figures))
}

fn has_java() -> bool {
    let java = std::process::Command::new("java").arg("-version").output();
    std::env::var_os("JAVA_HOME").is_some() || java.is_ok_and(|ran| ran.status.success())
}
