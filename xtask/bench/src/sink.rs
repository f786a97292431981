//! A mock cluster that counts rows and discards them, in a process of its own.

use std::io::{BufRead, BufReader, Read};
use std::process::{Child, Stdio};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use kinetica_ingest::Client;
use kinetica_ingest::client::CreateOptions;
use kinetica_ingest::schema::TableSchema;
use mock_kinetica::{Cluster, Fault, Rule};

const WORKERS: usize = 2;

pub struct Sink {
    process: Child,
    pub url: String,
    pub client: Client,
}

/// Serves until the parent closes standard input, as it does however it ends.
pub async fn serve(workers: usize, delay: Duration) -> Result<()> {
    let cluster = Cluster::builder()
        .workers(workers)
        .sink(true)
        .start()
        .await?;
    if !delay.is_zero() {
        let slow = Rule::new(Fault::Delay(delay)).endpoint("/insert/records");
        cluster.set_faults(slow.times(u32::MAX))?;
    }
    println!("{}", cluster.url());
    tokio::task::spawn_blocking(|| std::io::stdin().read_to_end(&mut Vec::new())).await??;
    Ok(())
}

impl Sink {
    pub async fn start() -> Result<Self> {
        Self::with(WORKERS, 0).await
    }

    pub async fn with(workers: usize, delay_ms: u64) -> Result<Self> {
        let mut process =
            crate::child::command(&["sink", &workers.to_string(), &delay_ms.to_string()])?
                .stdin(Stdio::piped())
                .stdout(Stdio::piped())
                .spawn()?;
        let url = BufReader::new(process.stdout.take().context("no pipe")?)
            .lines()
            .next()
            .context("the sink did not start")??;
        Ok(Self {
            client: Client::connect(&url).await?,
            url,
            process,
        })
    }

    pub async fn create(&self, table: &str, columns: &TableSchema) -> Result<()> {
        Ok(self
            .client
            .create_table(&table.parse()?, columns, CreateOptions::default())
            .await?)
    }

    /// Runs a write, and checks that the sink counted exactly `rows` more.
    pub async fn counting<T>(
        &self,
        table: &str,
        rows: usize,
        write: impl Future<Output = Result<T>>,
    ) -> Result<T> {
        let table = table.parse()?;
        let before = if self.client.has_table(&table).await? {
            self.client.count_rows(&table).await?
        } else {
            0
        };
        let outcome = write.await?;
        let counted = self.client.count_rows(&table).await? - before;
        ensure!(
            counted == rows as u64,
            "the sink counted {counted} of {rows} rows"
        );
        Ok(outcome)
    }
}

impl Drop for Sink {
    fn drop(&mut self) {
        // Waiting closes its standard input first.
        let _ = self.process.wait();
    }
}
