//! The guide's streaming example, run by the `kinetica` command against a mock: `airline_in` is
//! copied to `airline_out` and to files, and all must hold the rows that were loaded.

mod command;
mod rows;

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Result, ensure};
use clap::Parser;
use kinetica_acceptance::{SAMPLE, generate_flights, sample_folder};
use kinetica_egress::Client;
use mock_kinetica::Cluster;

use crate::command::Kinetica;
use crate::rows::Rows;

const LOADS: usize = 2;

/// Copies a stream of flights to a table and to files, and checks that all hold the same rows
#[derive(Parser)]
#[command(name = "cargo xtask test-stream")]
struct Arguments {
    /// A CSV file with a header, plain or bz2 [default: the real sample, or else generated flights]
    #[arg(long, value_name = "FILE")]
    data: Option<PathBuf>,
    /// How many of its lines to load
    #[arg(long, value_name = "N", default_value_t = 10_000, value_parser = clap::value_parser!(u32).range(1..))]
    rows: u32,
}

fn main() -> ExitCode {
    match run(Arguments::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}

fn run(arguments: Arguments) -> Result<()> {
    let scratch = tempfile::tempdir()?;
    let folder = scratch.path();
    let flights = folder.join("flights.csv");
    std::fs::write(&flights, choose_flights(&arguments)?)?;
    let loaded = Rows::of_csv(&flights)?.repeated(LOADS);
    ensure!(loaded.count() > 0, "the file has no rows");

    let runtime = tokio::runtime::Runtime::new()?;
    let cluster = runtime.block_on(Cluster::builder().workers(4).strict_routing(true).start())?;
    let kinetica = Kinetica::build(&cluster, folder)?;
    let definition = kinetica.run(&[
        "analyze",
        "flights.csv",
        "--header",
        "--table",
        "airline_in",
    ])?;
    kinetica.run(&["sql", &definition])?;

    let limit = loaded.count().to_string();
    let tail = |format, more: &[&str]| {
        let watch = [
            "--table",
            "airline_in",
            "--max-rows",
            &limit,
            "--fail-on-gap",
        ];
        let files = [
            "--output",
            format,
            "--output-format",
            format,
            "--file-rows",
            "7000",
        ];
        kinetica.tail(
            &[&watch, &files[..], more].concat(),
            &format!("{format}.out"),
        )
    };
    let tails = [
        tail("csv", &["--copy-to", "airline_out", "--create"])?,
        tail("json", &["--quiet"])?,
        tail("parquet", &["--quiet"])?,
    ];
    for _ in 0..LOADS {
        kinetica.run(&["load", "flights.csv", "--header", "--table", "airline_in"])?;
    }
    for tail in tails {
        tail.wait()?;
    }

    let client = runtime.block_on(Client::connect(cluster.url()))?;
    let check = |name: &str, rows: Rows| {
        rows.must_equal(&loaded, name)?;
        println!("{name}: {} rows, the same as were loaded", rows.count());
        anyhow::Ok(())
    };
    for table in ["airline_in", "airline_out"] {
        check(table, runtime.block_on(Rows::of_table(&client, table))?)?;
    }
    check("standard output", Rows::of_files(&folder.join("csv.out"))?)?;
    for format in ["csv", "json", "parquet"] {
        check(
            &format!("{format} files"),
            Rows::of_files(&folder.join(format))?,
        )?;
    }
    let left = cluster.monitors();
    ensure!(
        left.is_empty(),
        "monitors were left on the server: {left:?}"
    );
    eprintln!("every check passed");
    Ok(())
}

fn choose_flights(arguments: &Arguments) -> Result<String> {
    let rows = arguments.rows as usize;
    let sample = sample_folder()?.map(|folder| folder.join(SAMPLE));
    match arguments.data.as_ref().or(sample.as_ref()) {
        Some(path) => first_lines(path, rows + 1),
        None => {
            eprintln!("using generated flights, since KINETICA_TEST_DATA is not set");
            Ok(generate_flights(rows))
        }
    }
}

fn first_lines(path: &Path, count: usize) -> Result<String> {
    let lines = BufReader::new(kinetica_acceptance::open(path)?).lines();
    lines.take(count).map(|line| Ok(line? + "\n")).collect()
}
