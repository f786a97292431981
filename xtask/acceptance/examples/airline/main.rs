//! Loads a file of flights, reads July back in partitions, and checks both against a plain pass over the file.

mod load;
mod summary;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use clap::Parser;
use kinetica_acceptance::{SAMPLE, generate_flights, sample_folder};
use kinetica_egress::{Client, Partition, Read, TryStreamExt};
use mock_kinetica::Cluster;

use crate::summary::{ByDay, Rows, Summary, csv_reader, for_each_row, positions_in};

const PARTITIONS: usize = 8;
const GENERATED_ROWS: usize = 100_000;
const SAMPLE_ROWS: u64 = 401_525;
/// The Data Expo file for 2008, and its July as the Spark connector's guide prints it.
const WHOLE_YEAR_ROWS: u64 = 7_009_728;
const WHOLE_YEAR_JULY: [[u64; 3]; 7] = [
    [84_095, 120, 1289],
    [103_429, 417, 1234],
    [103_315, 367, 2313],
    [105_035, 298, 1936],
    [79_349, 120, 903],
    [72_219, 174, 570],
    [80_489, 414, 2353],
];

/// Loads flights, reads July back, and checks both against the file
#[derive(Parser)]
#[command(name = "cargo xtask test-airline")]
struct Arguments {
    /// A CSV file in the layout of the 2008 airline data, plain or bz2
    #[arg(long, value_name = "FILE")]
    data: Option<PathBuf>,
    /// A server to use instead of a mock; KINETICA_USER and KINETICA_PASSWORD give the login
    #[arg(long)]
    url: Option<String>,
    /// The folder for July's rows [default: 2008.july in the target folder]
    #[arg(long, value_name = "FOLDER")]
    output: Option<PathBuf>,
}

struct Run {
    client: Client,
    url: String,
    table: String,
    data: PathBuf,
    output: PathBuf,
    /// The published answer, if the data is the sample.
    sample_answer: Option<ByDay>,
}

#[tokio::main]
async fn main() -> ExitCode {
    match run(Arguments::parse()).await {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {}", with_causes(&error));
            ExitCode::FAILURE
        }
    }
}

/// The libraries' errors already quote their causes.
fn with_causes(error: &anyhow::Error) -> String {
    let causes = error.chain().skip(1).map(ToString::to_string);
    causes.fold(error.to_string(), |text, cause| {
        if text.contains(&cause) {
            text
        } else {
            format!("{text}: {cause}")
        }
    })
}

async fn run(arguments: Arguments) -> Result<()> {
    let scratch = tempfile::tempdir()?;
    let (data, sample_answer) = choose_data(arguments.data, scratch.path())?;
    positions_in(
        csv_reader(&data)?
            .headers()
            .with_context(|| format!("cannot read {}", data.display()))?
            .iter(),
    )?;
    let output = match arguments.output {
        Some(output) => output,
        // This program is <target>/debug/examples/airline.
        None => std::env::current_exe()?
            .ancestors()
            .nth(3)
            .context("no target folder")?
            .join("2008.july"),
    };
    let (url, mock) = match arguments.url {
        Some(url) => (url, None),
        None => Cluster::builder()
            .workers(4)
            .strict_routing(true)
            .start()
            .await
            .map(|mock| (mock.url(), Some(mock)))?,
    };
    let client = match load::login() {
        Some((user, password)) => Client::builder(&url).basic_auth(user, password),
        None => Client::builder(&url),
    };
    let table = format!("airline_{}", uuid::Uuid::new_v4().simple());
    let run = Run {
        client: client.connect().await?,
        url,
        table,
        data,
        output,
        sample_answer,
    };

    let checked = tokio::select! {
        checked = run.load_and_check(scratch.path()) => checked,
        _ = tokio::signal::ctrl_c() => Err(anyhow::anyhow!("interrupted")),
    };
    let dropped = run.client.drop_table(&run.table.parse()?).await;
    checked?;
    dropped.with_context(|| format!("cannot drop table {}", run.table))?;
    if let Some(received) = mock.map(|mock| mock.rows_received()) {
        ensure!(
            received[0] == 0,
            "the load was not multi-head: the ranks received {received:?} rows"
        );
    }
    eprintln!("every check passed");
    Ok(())
}

fn choose_data(given: Option<PathBuf>, scratch: &Path) -> Result<(PathBuf, Option<ByDay>)> {
    if let Some(path) = given {
        return Ok((path, None));
    }
    if let Some(folder) = sample_folder()? {
        eprintln!("using the real sample of 2008 flights");
        return Ok((
            folder.join(SAMPLE),
            Some(ByDay::from_csv(
                &folder.join("expected/airline_july_by_day.csv"),
            )?),
        ));
    }
    eprintln!(
        "using {GENERATED_ROWS} generated flights, not real ones; --data or KINETICA_TEST_DATA gives real data"
    );
    let path = scratch.join("generated.csv");
    std::fs::write(&path, generate_flights(GENERATED_ROWS))?;
    Ok((path, None))
}

impl Run {
    async fn load_and_check(&self, scratch: &Path) -> Result<()> {
        load::load_twice(&self.url, &self.table, &self.data, scratch).await?;

        let mut batches = Read::table(&self.table)
            .open(&self.client)
            .await?
            .into_stream();
        let schema = batches.schema();
        let (mut stored, mut in_file) = (Summary::new(&schema)?, Summary::new(&schema)?);
        while let Some(batch) = batches.try_next().await? {
            stored.add_batch(&batch)?;
        }
        in_file.add_file(&self.data)?;
        eprintln!("{} rows stored", stored.all.count);
        same_rows("the table", stored.all, in_file.all)?;

        let mut july = Summary::new(&schema)?;
        self.export_july()
            .await?
            .iter()
            .try_for_each(|part| july.add_file(part))?;
        eprintln!(
            "{} July rows read in {PARTITIONS} partitions and written to {}",
            july.all.count,
            self.output.display()
        );
        print!("{}", july.july_by_day);
        same_rows("the July export", july.all, in_file.july)?;
        same_days(
            &july.july_by_day,
            &in_file.july_by_day,
            "a plain pass over the file",
        )?;
        if let Some(answer) = &self.sample_answer {
            ensure!(
                stored.all.count == SAMPLE_ROWS,
                "the sample should have {SAMPLE_ROWS} rows"
            );
            same_days(&july.july_by_day, answer, "the sample's known answer")?;
        }
        if stored.all.count == WHOLE_YEAR_ROWS {
            same_days(
                &july.july_by_day,
                &ByDay((1..).zip(WHOLE_YEAR_JULY).collect()),
                "the guide's figures for 2008",
            )?;
        }
        Ok(())
    }

    async fn export_july(&self) -> Result<Vec<PathBuf>> {
        std::fs::create_dir_all(&self.output)
            .with_context(|| format!("cannot make {}", self.output.display()))?;
        let scan = Read::table(&self.table)
            .filter("Month = 7")
            .partitions(PARTITIONS)
            .open(&self.client)
            .await?;
        scan.warnings()
            .iter()
            .for_each(|warning| eprintln!("warning: {warning}"));
        let exports = scan
            .partitions()
            .into_iter()
            .enumerate()
            .map(|(index, part)| self.export(index, part));
        let parts = futures::future::try_join_all(exports).await;
        scan.close().await;
        parts
    }

    async fn export(&self, index: usize, partition: Partition) -> Result<PathBuf> {
        let path = self.output.join(format!("part-{index:05}.csv"));
        let mut file = csv::Writer::from_path(&path)
            .with_context(|| format!("cannot write {}", path.display()))?;
        let mut batches = partition.read(&self.client);
        file.write_record(batches.schema().fields().iter().map(|field| field.name()))?;
        while let Some(batch) = batches.try_next().await? {
            for_each_row(&batch, |fields| Ok(file.write_record(fields)?))?;
        }
        file.flush()?;
        Ok(path)
    }
}

fn same_rows(what: &str, got: Rows, expected: Rows) -> Result<()> {
    ensure!(
        got.count == expected.count,
        "{what} has {} rows, and the file {}",
        got.count,
        expected.count
    );
    ensure!(
        got == expected,
        "{what} has the file's {} rows, but with other values",
        got.count
    );
    Ok(())
}

fn same_days(got: &ByDay, expected: &ByDay, source: &str) -> Result<()> {
    ensure!(
        got == expected,
        "July by day differs from {source}:\n{expected}"
    );
    eprintln!("July by day matches {source}");
    Ok(())
}
