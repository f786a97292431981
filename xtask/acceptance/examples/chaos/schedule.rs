//! Everything that a seed decides.

use std::time::Duration;

use anyhow::Result;
use kinetica_ingest::Client;
use mock_kinetica::{Cluster, Ending, Fault, FaultPlan, Outage, Reading, Rule, When};
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

use crate::table::{self, Row};

/// Passing faults number far fewer than the retries, so a client that keeps trying gets through.
const MOST_PASSING_FAULTS: u32 = 8;
pub const AMPLE_RETRIES: u32 = 30;

/// The readings that bear on writes and reads, and those that bear on monitors alone.
pub fn split_readings() -> (&'static [Reading], &'static [Reading]) {
    let others = Reading::ALL
        .iter()
        .take_while(|one| **one != Reading::UpsertRaisesInsert);
    Reading::ALL.split_at(others.count())
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Work {
    DirectKeyless,
    DirectUpsert,
    DirectIgnore,
    StagedKeyless,
    StagedUpsert,
    StagedReplace,
    StagedTruncate,
    Read,
    FilteredRead,
}

#[derive(Debug, Clone)]
pub struct Schedule {
    pub seed: u64,
    pub work: Work,
    /// Whether the faults end before the retries do.
    pub faults_pass: bool,
    pub faults: FaultPlan,
    pub has_table: bool,
    pub is_sharded: bool,
    pub batch_rows: usize,
    pub request_rows: usize,
    pub threads: usize,
    pub partitions: usize,
    /// Whether late requests land before a failed job is run again, or while it runs.
    pub settles_early: bool,
    workers: usize,
    reading: Option<Reading>,
    version: &'static str,
}

impl Work {
    const ALL: [Self; 9] = [
        Self::DirectKeyless,
        Self::DirectUpsert,
        Self::DirectIgnore,
        Self::StagedKeyless,
        Self::StagedUpsert,
        Self::StagedReplace,
        Self::StagedTruncate,
        Self::Read,
        Self::FilteredRead,
    ];

    pub fn is_staged(self) -> bool {
        matches!(self, Self::StagedKeyless | Self::StagedUpsert) || self.overwrites()
    }

    pub fn overwrites(self) -> bool {
        matches!(self, Self::StagedReplace | Self::StagedTruncate)
    }

    pub fn is_keyed(self) -> bool {
        matches!(
            self,
            Self::DirectUpsert | Self::DirectIgnore | Self::StagedUpsert
        )
    }
}

impl Schedule {
    pub fn new(seed: u64) -> Self {
        let mut random = StdRng::seed_from_u64(seed);
        let work = Work::ALL[(seed % Work::ALL.len() as u64) as usize];
        let (faults_pass, workers) = (random.random_ratio(4, 5), random.random_range(1..=3));
        let is_read = matches!(work, Work::Read | Work::FilteredRead);
        Self {
            seed,
            work,
            faults_pass,
            faults: faults(&mut random, workers, faults_pass, is_read),
            has_table: is_read || random.random_ratio(5, 6),
            is_sharded: random.random(),
            batch_rows: random.random_range(7..150),
            request_rows: random.random_range(10..60),
            threads: random.random_range(1..=4),
            partitions: random.random_range(1..=5),
            settles_early: random.random(),
            workers,
            reading: split_readings()
                .0
                .choose(&mut random)
                .copied()
                .filter(|_| random.random()),
            version: if random.random_ratio(1, 4) {
                "7.1.9.0"
            } else {
                "7.2.3.24"
            },
        }
    }

    /// The rows that the table starts with.
    pub fn old_rows(&self) -> Vec<Row> {
        let rows = if matches!(self.work, Work::Read | Work::FilteredRead) {
            200
        } else {
            20
        };
        (1..=rows)
            .filter(|_| self.has_table)
            .map(|n| Row {
                id: -n,
                key: n * 3,
                is_bad: false,
            })
            .collect()
    }

    /// The rows to write, whose ids are their places. Keys repeat, and a few rows are bad.
    pub fn input(&self) -> Vec<Row> {
        let mut random = StdRng::seed_from_u64(!self.seed);
        let keys = if random.random() { 150 } else { 100_000 };
        (0..240)
            .map(|id| Row {
                id,
                key: random.random_range(0..keys),
                is_bad: random.random_ratio(1, 60),
            })
            .collect()
    }

    /// A cluster with the table, and with the faults switched on.
    pub async fn start(&self) -> Result<(Cluster, Client)> {
        let builder = Cluster::builder()
            .workers(self.workers)
            .max_page_rows(40)
            .server_version(self.version);
        let mock = self
            .reading
            .into_iter()
            .fold(builder, |builder, reading| builder.reading(reading))
            .start()
            .await?;
        if self.has_table {
            let client = Client::connect(mock.url()).await?;
            table::ingest(self)
                .load(&client, &[table::batch(&self.old_rows())?])
                .await?;
        }
        let client = self.connect(&mock, self.faults_pass).await?;
        mock.set_faults(self.faults.clone())?;
        Ok((mock, client))
    }

    pub async fn connect(&self, mock: &Cluster, is_patient: bool) -> Result<Client> {
        let retries = if is_patient {
            AMPLE_RETRIES
        } else {
            (self.seed / 9 % 3) as u32
        };
        let client = Client::builder(mock.url())
            .timeout(Duration::from_secs(2))
            .retry_count(retries);
        Ok(client
            .retry_wait(Duration::from_millis(2), Duration::from_millis(40))
            .connect()
            .await?)
    }
}

fn faults(random: &mut StdRng, workers: usize, pass: bool, is_read: bool) -> FaultPlan {
    let moment = Duration::from_millis(random.random_range(5..40));
    let status = *[500, 502, 503, 504].choose(random).unwrap_or(&500);
    let outage = *Outage::ALL.choose(random).unwrap_or(&Outage::Offline);
    let mut kinds = vec![
        Fault::Refuse(moment),
        Fault::Delay(moment),
        Fault::Drain(moment),
        Fault::CutReply,
        Fault::GarbleReply,
        Fault::Rebalance,
        Fault::StopWorker(random.random_range(1..=workers)),
        Fault::ApplyLate(random.random_range(1..8), Ending::Drop),
        Fault::ApplyLate(random.random_range(8..200), Ending::Error),
    ];
    for when in [When::Before, When::After] {
        kinds.extend([
            Fault::Drop(when),
            Fault::Status(status, when),
            Fault::Outage(outage, when),
        ]);
    }
    // Each of these costs a timeout.
    if random.random_ratio(1, 8) {
        kinds.extend([
            Fault::Hold(When::Before),
            Fault::Hold(When::After),
            Fault::ApplyLate(5, Ending::Hold),
        ]);
    }
    if is_read && random.random_ratio(1, 3) {
        kinds.extend([Fault::ExpireResults, Fault::DeleteFirstRow]);
    }
    let mut in_statements = kinds.clone();
    in_statements.extend([
        Fault::StopHalfWay(Ending::Error),
        Fault::StopHalfWay(Ending::Drop),
        Fault::SlowStatement(moment),
    ]);

    // Statements and renames are few and matter most, so they have rules of their own.
    let cap = |share: u32| {
        if pass {
            MOST_PASSING_FAULTS / share
        } else {
            1000
        }
    };
    let rules = [
        Rule::random(random.random(), in_statements, 0.6, cap(4))
            .endpoint("/execute/sql")
            .containing(if is_read { "CREATE" } else { "INSERT" }),
        Rule::random(random.random(), kinds.clone(), 0.3, cap(4)).endpoint("/alter/table"),
        Rule::random(
            random.random(),
            kinds,
            random.random_range(0.03..0.25),
            cap(2),
        ),
    ];
    rules.into_iter().collect()
}
