//! One partitioned read under faults.

use anyhow::{Result, ensure};
use arrow_array::RecordBatch;
use kinetica_egress::{Client, ErrorKind, Read, TryStreamExt};
use mock_kinetica::{Cluster, Fault};

use crate::Ending;
use crate::schedule::{Schedule, Work};
use crate::table::{self, TABLE};

const LEAST_KEY: i64 = 100;

async fn read(schedule: &Schedule, client: &Client) -> kinetica_egress::Result<Vec<RecordBatch>> {
    let read = Read::table(TABLE)
        .partitions(schedule.partitions)
        .page_rows(schedule.request_rows as u64);
    let read = if schedule.work == Work::FilteredRead {
        read.filter(format!("k >= {LEAST_KEY}"))
    } else {
        read
    };
    let scan = read.open(client).await?;
    let parts = scan
        .partitions()
        .into_iter()
        .map(|partition| partition.read(client).try_collect::<Vec<_>>());
    let parts = futures::future::try_join_all(parts).await;
    scan.close().await;
    Ok(parts?.concat())
}

pub async fn run(schedule: &Schedule, mock: &Cluster, client: &Client) -> Result<Ending> {
    let outcome = read(schedule, client).await;
    let fired = |fault: Fault| {
        mock.fired_faults()
            .iter()
            .any(|fired| fired.fault() == fault)
    };
    let batches = match outcome {
        Ok(batches) => batches,
        Err(error) => {
            // One partition can meet a fault's effect while the request that it befell is at work.
            mock.settle().await;
            let is_explained = match error.kind() {
                ErrorKind::Changed => fired(Fault::DeleteFirstRow),
                ErrorKind::Expired => fired(Fault::ExpireResults),
                _ => !schedule.faults_pass,
            };
            ensure!(is_explained, "it gave up without cause: {error}");
            return Ok(Ending::Stopped);
        }
    };
    // Only a row that was deleted may be missing.
    let got: Vec<_> = table::rows_in(&batches)?.into_values().collect();
    let all: Vec<_> = schedule
        .old_rows()
        .into_iter()
        .filter(|row| schedule.work == Work::Read || row.key >= LEAST_KEY)
        .collect();
    let now = table::stored(mock, TABLE)?;
    let missed: Vec<_> = all.iter().filter(|row| !got.contains(row)).collect();
    ensure!(
        missed.iter().all(|row| !now.contains_key(&row.id)),
        "the read missed {missed:?}"
    );
    ensure!(
        got.iter().all(|row| all.contains(row)),
        "the read gave rows that it should not"
    );
    Ok(Ending::Succeeded)
}
