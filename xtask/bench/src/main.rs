//! Speed and memory, each as a ratio measured in one run against a sink. `docs/benchmarks.md` has the method.

mod child;
mod figure;
mod flights;
mod ingest;
mod load;
mod memory;
mod narrow;
mod peer;
mod sink;
mod staged;

use anyhow::Result;
use clap::{Parser, ValueEnum};

use crate::figure::Figure;

#[derive(Parser)]
#[command(name = "cargo xtask bench")]
struct Arguments {
    /// Run only the benchmarks whose name holds this text
    name: Option<String>,
    /// Print one JSON object a line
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
    IngestStaged,
    IngestMemory,
    IngestStalled,
    LoadCsv,
    LoadMemory,
}

impl Benchmark {
    fn name(self) -> String {
        self.to_possible_value()
            .map(|value| value.get_name().to_owned())
            .unwrap_or_default()
    }

    async fn run(self) -> Result<Figure> {
        match self {
            Self::IngestNarrow => ingest::compare(narrow::workload()?).await,
            Self::IngestAirline => ingest::compare(flights::workload()?).await,
            Self::IngestStaged => staged::beside_direct().await,
            Self::IngestMemory => memory::of_writer().await,
            Self::IngestStalled => memory::of_stalled_writer().await,
            Self::LoadCsv => load::beside_duckdb().await,
            Self::LoadMemory => load::peak_memory().await,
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
    for benchmark in chosen {
        eprintln!("running {}", benchmark.name());
        let figure = benchmark.run().await?;
        println!(
            "{}",
            if arguments.json {
                figure.json(&benchmark.name())?
            } else {
                figure.line(&benchmark.name())
            }
        );
    }
    Ok(())
}
