//! A cluster with scripted faults, whose rows are read past them.

use std::time::Duration;

use arrow_array::RecordBatch;
use arrow_array::cast::AsArray;
use arrow_array::types::Int64Type;
use kinetica_ingest::{Client, Ingest, Report, Result, StoredStage};
use mock_kinetica::{Cluster, ClusterBuilder, Fault, FaultPlan, FiredFault, Rule};

pub const SQL: &str = "/execute/sql";
pub const ALTER: &str = "/alter/table";
pub const CREATE: &str = "/create/table";
pub const CLEAR: &str = "/clear/table";
/// For a rule that never ends. As a count of requests, it keeps a late one back until the cluster settles.
pub const ALWAYS: u32 = u32::MAX;
/// Only a test that has already failed waits this long.
pub const PATIENCE: Duration = Duration::from_secs(60);

pub type Rows = Vec<(i64, String)>;

pub struct Site {
    pub cluster: Cluster,
    pub client: Client,
}

pub fn rows(rows: &[(i64, &str)]) -> Rows {
    rows.iter().map(|&(id, name)| (id, name.into())).collect()
}

/// The statement that moves rows into table `t`.
pub fn on_publishing(fault: Fault) -> Rule {
    Rule::new(fault).endpoint(SQL).containing("\"t\" (")
}

pub async fn connect(cluster: &Cluster, retries: u32) -> Client {
    let waits = (Duration::from_millis(1), Duration::from_millis(4));
    let builder = Client::builder(cluster.url()).retry_count(retries);
    builder
        .retry_wait(waits.0, waits.1)
        .connect()
        .await
        .unwrap()
}

/// Unlike `load`, it leaves text columns unrestricted.
pub async fn write(client: &Client, ingest: Ingest, batch: &RecordBatch) -> Result<Report> {
    let mut writer = ingest.open(client, batch.schema()).await?;
    writer.write(batch).await?;
    writer.finish().await
}

pub fn rows_on(cluster: &Cluster, table: &str) -> Option<Rows> {
    let mut rows = Vec::new();
    for batch in cluster.rows(table)? {
        let ids = batch["id"].as_primitive::<Int64Type>().values().iter();
        let names = batch["name"].as_string::<i32>().iter();
        rows.extend(
            ids.copied()
                .zip(names.map(|name| name.unwrap_or("null").to_owned())),
        );
    }
    rows.sort();
    Some(rows)
}

impl Site {
    /// A head alone, so that requests come in the same order each time.
    pub async fn new() -> Self {
        Self::on(Cluster::builder().workers(0)).await
    }

    pub async fn on(builder: ClusterBuilder) -> Self {
        Self::of(builder.start().await.unwrap()).await
    }

    pub async fn of(cluster: Cluster) -> Self {
        let client = connect(&cluster, 4).await;
        Self { cluster, client }
    }

    pub async fn write(&self, ingest: Ingest, batch: &RecordBatch) -> Result<Report> {
        write(&self.client, ingest, batch).await
    }

    pub fn faults(&self, rules: impl IntoIterator<Item = Rule>) {
        self.cluster
            .set_faults(FaultPlan::from_iter(rules))
            .unwrap();
    }

    /// Every request that `work` sends.
    pub async fn trace<T>(&self, work: impl Future<Output = T>) -> (T, Vec<FiredFault>) {
        let before = self.cluster.fired_faults().len();
        self.faults([Rule::new(Fault::Delay(Duration::ZERO)).times(ALWAYS)]);
        let outcome = work.await;
        self.faults([]);
        (outcome, self.cluster.fired_faults().split_off(before))
    }

    /// Runs `work` until each rule has fired once.
    pub async fn run_until<T: std::fmt::Debug>(
        &self,
        rules: impl IntoIterator<Item = Rule>,
        work: impl Future<Output = T>,
    ) {
        let rules: Vec<Rule> = rules.into_iter().collect();
        let due = self.cluster.fired_faults().len() + rules.len();
        self.faults(rules.clone());
        let fired = async {
            while self.cluster.fired_faults().len() < due {
                tokio::time::sleep(Duration::from_millis(1)).await;
            }
        };
        tokio::select! {
            outcome = work => panic!("{} did not hold up {outcome:?}", FaultPlan::from_iter(rules)),
            fired = tokio::time::timeout(PATIENCE, fired) => fired.unwrap(),
        }
        self.faults([]);
    }

    /// Drops a write at the request that `rule` holds, which is all that a server sees of a kill.
    pub async fn kill(&self, rule: Rule, ingest: Ingest, batch: &RecordBatch) {
        self.run_until([rule], self.write(ingest, batch)).await;
    }

    /// A write whose table of new rows is dropped by someone else just before publishing.
    pub async fn lose_new_table(&self, ingest: Ingest, batch: &RecordBatch) -> Result<Report> {
        let mut job = Box::pin(self.write(ingest, batch));
        self.run_until(
            [Rule::new(Fault::Delay(PATIENCE)).endpoint(ALTER)],
            &mut job,
        )
        .await;
        let new = self
            .other_tables()
            .into_iter()
            .find(|name| name.contains("_new-"))
            .unwrap();
        self.client.drop_table(&new.parse().unwrap()).await.unwrap();
        self.cluster.settle().await;
        job.await
    }

    /// The sorted rows of table `t`.
    #[track_caller]
    pub fn rows(&self) -> Rows {
        rows_on(&self.cluster, "t").expect("table t is gone")
    }

    pub fn other_tables(&self) -> Vec<String> {
        let mut names = self.cluster.table_names();
        names.retain(|name| name.rsplit('.').next() != Some("t"));
        names
    }

    pub async fn stages(&self) -> Vec<StoredStage> {
        StoredStage::list(&self.client, None).await.unwrap()
    }

    pub fn rows_received(&self) -> u64 {
        self.cluster.rows_received().iter().sum()
    }

    /// Table `t` holds these rows, and nothing else is on the server.
    #[track_caller]
    pub fn assert_only(&self, expected: &[(i64, String)]) {
        assert_eq!(self.rows(), expected);
        assert_eq!(self.other_tables(), [""; 0]);
    }
}
