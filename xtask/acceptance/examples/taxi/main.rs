//! The two taxi examples of the Spark connector's guide, on real samples whose answers are known: geospatial
//! SQL on the server, and a server's pivot joined to a local file.

mod answer;
mod queries;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result, bail, ensure};
use clap::Parser;
use kinetica_acceptance::sample_folder;
use kinetica_datafusion::Statement;
use kinetica_egress::TryStreamExt;
use kinetica_loader::{Client, Event, Job, Options, Outcome, Purpose, Settings, Sql};
use mock_kinetica::Cluster;

use crate::answer::Answer;

const ZONES: &str = "taxi_zone.csv.gz";
const ZONE_COUNT: u64 = 263;

struct Sample {
    /// What its file and its answers are named after.
    name: &'static str,
    trips: u64,
    /// The guide lists zones with over 500 pickups, which no zone has in so few trips.
    min_pickups: u32,
}

const SAMPLES: [Sample; 2] = [
    Sample {
        name: "kinetica",
        trips: 1081,
        min_pickups: 5,
    },
    Sample {
        name: "2016_01",
        trips: 50_000,
        min_pickups: 50,
    },
];

/// Runs the guide's taxi examples on the samples in KINETICA_TEST_DATA, and checks their answers
#[derive(Parser)]
#[command(name = "cargo xtask test-taxi")]
struct Arguments {
    /// A server to use instead of a mock; KINETICA_USER and KINETICA_PASSWORD give the login
    #[arg(long)]
    url: Option<String>,
}

struct Run {
    settings: Settings,
    options: Options,
    client: Client,
    data: PathBuf,
}

#[tokio::main]
async fn main() -> ExitCode {
    match run(Arguments::parse()).await {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}

async fn run(arguments: Arguments) -> Result<()> {
    let Some(data) = sample_folder()? else {
        eprintln!("skipped: the taxi examples need the real samples; set KINETICA_TEST_DATA");
        return Ok(());
    };
    let (url, _mock) = match arguments.url {
        Some(url) => (url, None),
        None => {
            let mock = Cluster::builder().strict_routing(true).start().await?;
            (mock.url(), Some(mock))
        }
    };
    // In a schema of their own, the tables can have the guide's names.
    let schema = format!("taxi_{}", uuid::Uuid::new_v4().simple());
    let mut settings = Settings::default();
    settings
        .set("database.url", url)
        .set("database.schema", &schema)
        .read_environment();
    let options = settings.options(&[Purpose::Read, Purpose::Files], show)?;
    let run = Run {
        client: options.connect().await?,
        settings,
        options,
        data,
    };

    let checked = tokio::select! {
        checked = run.load_and_check() => checked,
        _ = tokio::signal::ctrl_c() => Err(anyhow::anyhow!("interrupted")),
    };
    kinetica_datafusion::cleaned_up().await;
    let drop_schema = Sql::new(format!("DROP SCHEMA IF EXISTS {schema} CASCADE"));
    let dropped = drop_schema.run(&run.client).await;
    checked?;
    dropped.with_context(|| format!("cannot drop schema {schema}"))?;
    eprintln!("every check passed");
    Ok(())
}

fn show(event: &Event) {
    match event {
        Event::Warning(warning) => eprintln!("warning: {warning}"),
        Event::BadRow(row) => eprintln!("bad row: {row}"),
        _ => {}
    }
}

impl Run {
    async fn load_and_check(&self) -> Result<()> {
        let zone_design = [("table.is_replicated", "true"), ("table.wkt", "geom")];
        self.load(ZONES, "taxi_zone", &zone_design, ZONE_COUNT)
            .await?;
        for sample in &SAMPLES {
            let file = format!("nyctaxi_{}_sample.csv.gz", sample.name);
            let replace = [("table.save_mode", "overwrite")];
            self.load(&file, "nyctaxi", &replace, sample.trips).await?;
            self.check(sample).await?;
        }
        Ok(())
    }

    async fn load(&self, file: &str, table: &str, keys: &[(&str, &str)], rows: u64) -> Result<()> {
        let mut settings = self.settings.clone();
        settings
            .set("table.name", table)
            .set("table.create", "true");
        for (key, value) in keys {
            settings.set(*key, *value);
        }
        let job = Job::new(settings).files([self.data.join(file)]);
        let Outcome::Loaded(summary) = job.on_event(show).run().await? else {
            bail!("the job loaded nothing")
        };
        ensure!(
            (summary.rows, summary.inserted) == (rows, rows),
            "{file} should load as {rows} rows:\n{summary}"
        );
        eprintln!("{rows} rows of {file} are in {table}");
        Ok(())
    }

    async fn check(&self, sample: &Sample) -> Result<()> {
        let expected = |case: &str| {
            self.data
                .join(format!("expected/{case}_{}.csv", sample.name))
        };

        let distances = self.on_server(queries::DISTANCES).await?;
        distances.check_types(&["text", "decimal 4", "decimal 4", "decimal 4"])?;
        compare(&distances.sorted(), &expected("geodist_by_vendor"), true)?;

        let pivot = self.federated(queries::WHOLE_PIVOT).await?;
        compare(&pivot, &expected("zone_pivot"), false)?;

        let night = self.federated(&queries::night(sample.min_pickups)).await?;
        compare(&night, &expected("night_pickups"), true)
    }

    async fn on_server(&self, query: &str) -> Result<Answer> {
        let batches = self.options.sql(query).run(&self.client).await?;
        let batches = batches.into_stream();
        Answer::new(batches.schema(), &batches.try_collect::<Vec<_>>().await?)
    }

    async fn federated(&self, query: &str) -> Result<Answer> {
        let statement = Statement::new(query)
            .server_query("stats", queries::PIVOT)
            .file("zones", self.data.join(ZONES));
        let frame = statement.plan(&self.options).await?;
        Answer::new(frame.schema().inner().clone(), &frame.collect().await?)
    }
}

fn compare(answer: &Answer, expected: &Path, is_printed: bool) -> Result<()> {
    if is_printed {
        println!("{answer}");
    }
    answer.check(&Answer::read(expected)?, expected)?;
    eprintln!("{} rows match {}", answer.row_count(), expected.display());
    Ok(())
}
