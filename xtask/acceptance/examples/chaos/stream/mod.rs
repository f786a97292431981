//! One stream under faults, beside a writer whose every row is stored.

mod script;
mod verdict;

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use arrow_array::{Int64Array, RecordBatch};
use futures::StreamExt;
use kinetica_ingest::Client;
use kinetica_stream::{Monitor, Receiver, Watch};
use mock_kinetica::{Cluster, FaultPlan};
use tempfile::TempDir;
use tokio::time::timeout_at;

use crate::schedule::AMPLE_RETRIES;
use crate::table::{self, Row, TABLE};
use script::{LONG_LATENESS, Step};
pub use script::{Script, Work};
use verdict::Taken;
pub use verdict::{Tally, Unreported};

/// Long enough that no time limit is met because the machine is busy.
const PATIENCE: Duration = Duration::from_secs(90);
const MOMENT: Duration = Duration::from_millis(40);
/// The rows that follow the script's have ids from here on.
const FIRST_MARK: i64 = 1_000_000;

pub async fn run(script: Script) -> Result<Tally> {
    let builder = Cluster::builder().workers(script.workers).max_page_rows(40);
    let builder = builder.server_version(script.version);
    let builder = (script.reading.into_iter()).fold(builder, |builder, one| builder.reading(one));
    let mocks = match script.is_pair {
        true => <[Cluster; 2]>::from(builder.start_ha_pair().await?).into(),
        false => vec![builder.start().await?],
    };
    let outcome = async { Run::start(&script, &mocks).await?.finish().await }.await;
    let fired: Vec<_> = mocks.iter().flat_map(Cluster::fired_faults).collect();
    let tally = outcome.with_context(|| crate::after(&fired))?;
    Ok(Tally {
        faults: fired.len(),
        ..tally
    })
}

async fn connect(mock: &Cluster) -> Result<Client> {
    let client = Client::builder(mock.url())
        .timeout(PATIENCE)
        .retry_count(AMPLE_RETRIES);
    Ok(client
        .retry_wait(Duration::from_millis(2), MOMENT)
        .connect()
        .await?)
}

/// When a write began and ended, and its lowest and highest id.
struct Written {
    began: Instant,
    ended: Instant,
    lowest: i64,
    highest: i64,
}

struct Run<'a> {
    script: &'a Script,
    mocks: &'a [Cluster],
    writer: Client,
    reader: Client,
    folder: TempDir,
    receiver: Option<Receiver>,
    has_extra_column: bool,
    written: Vec<Written>,
    taken: Taken,
}

impl<'a> Run<'a> {
    async fn start(script: &'a Script, mocks: &'a [Cluster]) -> Result<Self> {
        let mut run = Self {
            script,
            mocks,
            writer: connect(&mocks[0]).await?,
            reader: connect(&mocks[0]).await?,
            folder: TempDir::new()?,
            receiver: None,
            has_extra_column: false,
            written: Vec::new(),
            taken: Taken::default(),
        };
        run.write(&script.old_rows).await?;
        for mock in mocks {
            mock.set_faults(script.faults.clone())?;
        }
        run.take_step(&Step::Resume).await?;
        Ok(run)
    }

    fn watch(&self) -> Watch {
        let script = self.script;
        let urls: Vec<String> = self.mocks.iter().map(Cluster::stream_url).collect();
        let mut watch = Watch::table(TABLE)
            .stream_url(urls.join(","))
            .batch_rows(script.batch_rows)
            .batch_wait(Duration::from_millis(5))
            .buffer_bytes(script.buffer_bytes)
            .check_interval(Duration::from_millis(100))
            .connect_timeout(PATIENCE);
        if let Some(least) = script.least_key {
            watch = watch.filter(format!("k >= {least}"));
        }
        if script.work != Work::Unfilled {
            watch = watch.increasing_column("id").lateness(script.lateness);
            watch = watch.from_start(script.from_start);
        }
        if script.has_checkpoint {
            watch = watch.checkpoint(self.folder.path().join("checkpoint"));
        }
        watch
    }

    async fn write(&mut self, rows: &[Row]) -> Result<()> {
        let mut batch = table::batch(rows)?;
        if self.has_extra_column {
            let names = batch
                .schema_ref()
                .fields()
                .iter()
                .map(|field| field.name().as_str());
            let columns = names.zip(batch.columns().iter().cloned());
            let extra = Arc::new(Int64Array::from(vec![7; rows.len()])) as _;
            batch = RecordBatch::try_from_iter(columns.chain([("extra", extra)]))?;
        }
        let ingest = table::ingest_into(false, self.script.is_sharded).evolve(true);
        let began = Instant::now();
        let report = ingest.load(&self.writer, &[batch]).await?;
        ensure!(report.inserted == rows.len() as u64, "the writer: {report}");
        let ids = || rows.iter().map(|row| row.id);
        self.written.push(Written {
            began,
            ended: Instant::now(),
            lowest: ids().min().unwrap_or_default(),
            highest: ids().max().unwrap_or_default(),
        });
        Ok(())
    }

    async fn listen(&mut self, time: Duration) -> Result<()> {
        let end = tokio::time::Instant::now() + time;
        while let Some(receiver) = &mut self.receiver
            && let Ok(event) = timeout_at(end, receiver.next()).await
        {
            self.taken
                .push(event.context("the stream ended by itself")??)?;
        }
        Ok(())
    }

    async fn take_step(&mut self, step: &Step) -> Result<()> {
        match step {
            Step::Write(rows) => self.write(rows).await?,
            Step::Listen(time) => self.listen(*time).await?,
            Step::ClosePort => self.mocks.iter().for_each(Cluster::close_stream),
            Step::OpenPort => self.mocks.iter().for_each(Cluster::open_stream),
            Step::ClearMonitors => {
                for monitor in Monitor::list(&self.writer).await? {
                    if monitor.table() == TABLE {
                        monitor.clear(&self.writer).await?;
                    }
                }
            }
            Step::AddColumn => self.has_extra_column = true,
            Step::FailOver => {
                self.mocks[0].drain();
                self.writer = connect(&self.mocks[1]).await?;
            }
            Step::Stop => {
                let mut receiver = self.receiver.take().context("no stream is open")?;
                receiver.commit().await?;
                receiver.close().await?;
            }
            Step::Resume => {
                self.mocks.iter().for_each(Cluster::open_stream);
                self.receiver = Some(self.watch().open(&self.reader).await?);
            }
        }
        Ok(())
    }

    /// The rows that the stream should have, in the order of storing.
    fn wanted(&self) -> Result<Vec<Row>> {
        let mut rows = table::rows_in_order(&self.mocks[0].rows(TABLE).unwrap_or_default())?;
        rows.retain(|row| self.script.wants(row));
        Ok(rows)
    }

    /// Whether, by the clock, a row can have been stored the lateness after a higher one.
    fn may_be_too_late(&self) -> bool {
        let overtook = |first: &Written, late: &Written| {
            first.highest > late.lowest
                && late.ended.saturating_duration_since(first.began) >= self.script.lateness
        };
        let mut writes = self.written.iter().enumerate();
        self.script.work == Work::OutOfOrder
            && writes.any(|(at, late)| {
                self.written[..=at]
                    .iter()
                    .any(|first| overtook(first, late))
            })
    }

    /// Takes events until the stream has got past the script's rows, or patience ends.
    async fn catch_up(&mut self) -> Result<()> {
        let (began, script) = (Instant::now(), self.script);
        let waits_for_close = script.work == Work::OutOfOrder && script.lateness == LONG_LATENESS;
        for id in FIRST_MARK.. {
            if script.work == Work::Unfilled {
                if self.taken.has_id_from(FIRST_MARK) {
                    break;
                }
                self.write(&[Row {
                    id,
                    key: 99,
                    is_bad: false,
                }])
                .await?;
            } else if waits_for_close || self.taken.accounted() >= self.wanted()?.len() {
                break;
            }
            let accounted = self.taken.accounted();
            ensure!(
                began.elapsed() < PATIENCE,
                "the stream stalled after {accounted} rows"
            );
            self.listen(MOMENT).await?;
        }
        Ok(())
    }

    async fn finish(mut self) -> Result<Tally> {
        for step in &self.script.steps {
            self.take_step(step).await?;
        }
        for mock in self.mocks {
            mock.set_faults(FaultPlan::new())?;
        }
        self.catch_up().await?;
        // The messages that were held back are now all repeats.
        for mock in self.mocks {
            mock.settle().await;
        }
        self.listen(MOMENT).await?;
        let mut receiver = self.receiver.take().context("no stream is open")?;
        receiver.close().await?;
        while let Some(event) = receiver.next().await {
            self.taken.push(event?)?;
        }

        // What is on a cluster that the client has left may stay there.
        if let [mock] = self.mocks {
            let left = (mock.monitors(), mock.table_names());
            ensure!(left.0.is_empty() && left.1 == [TABLE], "it left {left:?}");
        }
        match self.script.work {
            Work::Unfilled => self.taken.check_gaps(&self.wanted()?),
            _ => (self.taken).check_filled(&self.wanted()?, self.may_be_too_late()),
        }
    }
}
