//! One step of a stream that is spread over tasks. The engine may repeat it, and it is published once.

use std::time::SystemTime;

use arrow_schema::Schema;
use kinetica_client::Client;
use kinetica_schema::TableName;

use super::{Columns, Share, Spread, conclude, drop_filling, gather, name_in};
use crate::ledger::Ledger;
use crate::stage::name::{Family, digest};
use crate::stage::receipt::Receipt;
use crate::stage::{Earlier, Stage, check_version};
use crate::survey::Survey;
use crate::{Error, ErrorKind, Ingest, Report, Result, SaveMode};

/// A numbered batch of a stream. An empty table beside the target records the last number that was published,
/// so that one which comes again, even after a crash in the middle of its commit, adds nothing.
///
/// A new table's text is unrestricted, since later batches must fit it too.
#[derive(Debug, Clone)]
pub struct MicroBatch {
    stream: String,
    number: u64,
    group: Option<String>,
}

impl MicroBatch {
    /// `stream` names the stream for good, and its batches are committed in the order of their numbers.
    pub fn new(stream: impl Into<String>, number: u64) -> Self {
        Self {
            stream: stream.into(),
            number,
            group: None,
        }
    }

    /// What [`abandon`](Self::abandon) is to find its staged rows by. By default that is the stream's name.
    #[must_use]
    pub fn group(self, group: impl Into<String>) -> Self {
        Self {
            group: Some(group.into()),
            ..self
        }
    }

    /// What a task writes its rows to. This changes nothing, so each task can call it. `began` is when this run
    /// of the batch did: the same for all its tasks, and another for every other run.
    pub async fn spread(
        &self,
        ingest: &Ingest,
        client: &Client,
        columns: Columns,
        began: SystemTime,
    ) -> Result<Spread> {
        let planned = async {
            if !Spread::is_staged(ingest) {
                let reason = "only a staged write can take a repeated micro-batch without doubling its rows; leave staging on";
                return Err(Error::new(ErrorKind::InvalidInput, reason));
            }
            check_version(client)?;
            let mut job = self.job(ingest);
            let earlier = Earlier::find(&job, client, &Ledger::default()).await?;
            // Only the commit can tell whether an earlier run of this batch made the table.
            if job.mode == SaveMode::ErrorIfExists {
                job.mode = SaveMode::Append;
            }
            let survey = Survey::take(&earlier.settings(job), &earlier.client).await?;
            let (target, stream) = (name_in(&survey), digest([self.stream.as_str()]));
            let family = Family::new(target, self.group_digest(target), stream, began);
            Spread::new(ingest, &earlier.client, &survey, family, columns)
        };
        planned
            .await
            .map_err(|error| error.context(ingest.context()))
    }

    /// As [`Spread::commit`], unless the batch has been published before. If an earlier commit was cut off, this
    /// finishes it with the rows that it had.
    pub async fn commit(
        &self,
        ingest: &Ingest,
        client: &Client,
        input: &Schema,
        shares: &[Share],
    ) -> Result<Report> {
        let (job, ledger) = (self.job(ingest), Ledger::for_stage());
        let client = match shares.first() {
            Some(share) => client.pinned_to(&share.cluster)?,
            None => client.clone(),
        };
        let earlier = Earlier::find(&job, &client, &ledger).await;
        let earlier = earlier.map_err(|error| error.context(ingest.context()))?;
        let target = TableName::new(earlier.schema.as_deref(), table_of(ingest)?.table())?;
        let client = earlier.client.synchronous();

        let committed = async {
            let receipt = Receipt::new(target.clone(), &self.stream, self.number);
            let is_published = receipt.is_stored(&client).await?;
            earlier.discard(is_published).await?;
            if is_published {
                let why = format!("micro-batch {} is in the table already", self.number);
                return Ok(gather::nothing(&ledger, &why));
            }
            let is_kept = !job.replaces_table() && client.has_table(&target).await?;
            let only_adds = is_kept && job.mode == SaveMode::Append && !job.truncate;
            let is_empty = shares.iter().all(|share| share.rows == 0);
            if input.fields().is_empty() {
                return Ok(gather::nothing(&ledger, "the input has no columns"));
            } else if is_empty && only_adds && !earlier.is_publishing() {
                return Ok(Report::default());
            }
            gather::enter_bad_rows(&job, shares, &ledger)?;
            let job = match is_kept {
                true => job.clone().sized_for(gather::sizes_of(shares)),
                false => job.clone(),
            };
            let mut stage = Stage::open(job, &client, input, &ledger).await?;
            stage.receipt = Some(receipt);
            stage.gather_and_publish(input, shares).await
        };
        let committed = committed.await;
        let cleared = async {
            if committed.is_err() {
                let left = Earlier::find(&job, &client, &ledger).await?;
                left.discard(false).await?;
            }
            let own = (self.group_digest(&target), digest([self.stream.as_str()]));
            let is_own = |family: &Family| (family.job, family.input) == own;
            drop_filling(&client, target.schema(), is_own).await
        };
        let cleared = cleared.await;
        conclude(ingest, committed, cleared)
    }

    /// Drops what the tasks of a [group](Self::group) have staged, after a batch has failed.
    pub async fn abandon(ingest: &Ingest, client: &Client, group: &str) -> Result<()> {
        let target = table_of(ingest)?;
        let job = Self::new(group, 0).group_digest(&target);
        let is_own = |family: &Family| family.job == job;
        drop_filling(&client.synchronous(), target.schema(), is_own).await
    }

    fn job(&self, ingest: &Ingest) -> Ingest {
        let ingest = ingest.clone();
        ingest.resumable(&self.stream, self.number.to_string())
    }

    fn group_digest(&self, target: &TableName) -> u64 {
        let group = self.group.as_ref().unwrap_or(&self.stream);
        digest([target.table(), "tasks", group])
    }
}

fn table_of(ingest: &Ingest) -> Result<TableName> {
    let name = ingest.table.parse();
    name.map_err(|error| Error::caused(ErrorKind::InvalidInput, error))
}
