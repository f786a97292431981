//! What one attempt at a task stages, and what it hands back.

use arrow_array::RecordBatch;
use arrow_schema::Schema;
use kinetica_client::Client;
use kinetica_codec::Adjustment;
use kinetica_schema::{MatchBy, Sizes};
use serde::{Deserialize, Serialize};

use super::{Columns, Spread};
use crate::ledger::Ledger;
use crate::stage::part_target;
use crate::{Error, ErrorKind, Ingest, RejectedRow, Report, Result, Writer};

/// A part's number is its partition's, then its attempt's, then its piece's, so that parts sort as the input does.
const PARTITION_BITS: u32 = 22;
const ATTEMPT_BITS: u32 = 27;
const PIECE_BITS: u32 = 14;
/// Every task's share goes to one process, so each names only so many of its bad rows.
const MAX_BAD_ROWS_NAMED: usize = 100;
const ADJUSTMENTS: [Adjustment; 4] = [
    Adjustment::CutToMilliseconds,
    Adjustment::TimeOfDayDropped,
    Adjustment::Rounded,
    Adjustment::TextCut,
];

/// One try at writing one partition of the input. For one primary key, a higher partition counts as later input.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Attempt {
    partition: u32,
    id: u64,
    piece: u32,
    is_repeat: bool,
}

impl Attempt {
    /// `id` must differ from that of every other try at the partition, by less than 2^27.
    pub fn new(partition: u32, id: u64) -> Self {
        Self {
            partition,
            id,
            piece: 0,
            is_repeat: false,
        }
    }

    /// Says that the partition has been tried before. A direct write that would double rows then fails.
    #[must_use]
    pub fn repeat(self, is_repeat: bool) -> Self {
        Self { is_repeat, ..self }
    }

    /// The same try, going on with other [columns](Columns::Varying) in a share of their own.
    #[must_use]
    pub fn continued(self) -> Self {
        Self {
            piece: self.piece.saturating_add(1),
            ..self
        }
    }

    fn part(self) -> Result<u64> {
        let reason = if self.partition >> PARTITION_BITS > 0 {
            format!("there are more than 2^{PARTITION_BITS} partitions")
        } else if self.piece >> PIECE_BITS > 0 {
            format!("the columns of one partition change more than 2^{PIECE_BITS} times")
        } else {
            let attempt =
                (u64::from(self.partition) << ATTEMPT_BITS) | (self.id % (1 << ATTEMPT_BITS));
            return Ok((attempt << PIECE_BITS) | u64::from(self.piece));
        };
        Err(Error::new(ErrorKind::InvalidInput, reason))
    }
}

/// The rows that an [`Attempt`] staged. They reach the target only if this is given to the commit.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Share {
    pub(super) cluster: String,
    pub(super) table: String,
    pub(super) partition: u32,
    pub(super) part: u64,
    pub(super) rows: u64,
    pub(super) rejected: u64,
    pub(super) rejected_rows: Vec<RejectedRow>,
    pub(super) sizes: Sizes,
    /// Of a direct write: the rows inserted, updated and skipped.
    pub(super) direct: Option<[u64; 3]>,
    /// Column, change and count.
    adjusted: Vec<(String, String, u64)>,
    warnings: Vec<String>,
    requests: u64,
    bytes: u64,
}

/// Stages and measures the rows of one [`Attempt`].
#[derive(Debug)]
#[must_use = "rows are only known to be staged once `finish` returns"]
pub struct ShareWriter {
    writer: Writer,
    columns: Columns,
    max_bad_rows: Option<u64>,
    share: Share,
}

impl Spread {
    /// Opens a writer for batches with this schema. They go straight to the workers.
    pub async fn open(
        &self,
        ingest: &Ingest,
        client: &Client,
        input: &Schema,
        attempt: Attempt,
    ) -> Result<ShareWriter> {
        let opened = async {
            ingest.check_settings(input)?;
            let ingest = match self.columns {
                Columns::Fixed => ingest.clone(),
                Columns::Varying => ingest.clone().match_by(MatchBy::Name),
            };
            let mut share = Share {
                cluster: self.cluster.clone(),
                partition: attempt.partition,
                part: attempt.part()?,
                ..Share::default()
            };
            let max_bad_rows = ingest.max_bad_rows;
            let writer = if let Some(direct) = &self.direct {
                share.direct = Some([0; 3]);
                direct
                    .open(ingest, client, input, attempt.is_repeat)
                    .await?
            } else {
                let (client, input) = (self.bound(client)?, self.columns.padded(input));
                let table = self.table_for(&ingest, &client, &input).await?;
                let target = part_target(&ingest, &client, &input, &table, share.part).await?;
                share.table = table.to_string();
                Writer::start(ingest, target, Ledger::for_stage(), None).await
            };
            Ok::<_, Error>(ShareWriter {
                writer,
                columns: self.columns,
                max_bad_rows,
                share,
            })
        };
        opened
            .await
            .map_err(|error| error.context(ingest.context()))
    }
}

impl ShareWriter {
    /// Takes a batch, as [`Writer::write`] does.
    pub async fn write(&mut self, batch: &RecordBatch) -> Result<()> {
        let written = self.writer.write(&self.columns.pad(batch)?).await;
        written.map_err(|error| self.share.in_context(error))?;
        self.share.sizes.observe(batch);
        Ok(())
    }

    /// Waits until every row is staged or rejected. Whether all rows were bad is for the commit to judge.
    pub async fn finish(self) -> Result<Share> {
        let is_allowed = |error: &Error, report: &Report| {
            error.kind() == ErrorKind::BadRows
                && report.rejected == report.rows
                && self.max_bad_rows.is_none_or(|max| report.rejected <= max)
        };
        let mut report = match self.writer.finish().await {
            Ok(report) => report,
            Err(error) => match error.report() {
                Some(report) if is_allowed(&error, report) => report.clone(),
                _ => return Err(self.share.in_context(error)),
            },
        };
        report.rejected_rows.truncate(MAX_BAD_ROWS_NAMED);
        let outcomes = [report.inserted, report.updated, report.skipped];
        let adjusted = report.adjusted.into_iter();
        Ok(Share {
            direct: self.share.direct.and(Some(outcomes)),
            rows: report.rows,
            rejected: report.rejected,
            rejected_rows: report.rejected_rows,
            adjusted: adjusted
                .map(|each| (each.column, each.adjustment.to_string(), each.values))
                .collect(),
            warnings: report.warnings,
            requests: report.requests,
            bytes: report.bytes,
            ..self.share
        })
    }

    /// Sends nothing more. What was staged is never published.
    pub async fn abort(self) {
        self.writer.abort().await;
    }
}

impl Share {
    /// Enters all but its rows in the account of the whole write.
    pub(super) fn enter_remarks(&self, ledger: &Ledger) {
        for (column, change, values) in &self.adjusted {
            let mut known = ADJUSTMENTS.into_iter();
            match known.find(|known| known.to_string() == *change) {
                Some(adjustment) => ledger.lock().adjust(column.clone(), adjustment, *values),
                None => ledger.warn(format!("column {column:?}: values {change}")),
            }
        }
        for warning in &self.warnings {
            ledger.warn(warning.clone());
        }
        let report = &mut ledger.lock().report;
        report.requests += self.requests;
        report.bytes += self.bytes;
    }

    fn in_context(&self, error: Error) -> Error {
        let error = match self.direct {
            Some(_) => error,
            // Nothing of a failed attempt is published, so none of its rows is in doubt.
            None => error.without_report(),
        };
        error.context(format_args!("partition {}", self.partition))
    }
}
