//! Writes of the airline table from Python and from Spark.

use std::cell::RefCell;
use std::fs::File;

use anyhow::Result;
use arrow_array::RecordBatch;
use arrow_ipc::writer::FileWriter;
use tempfile::TempDir;

use crate::figure::{Figure, Target, alternate, fastest};
use crate::python::Script;
use crate::sink::Sink;
use crate::{flights, ingest};

const TABLE: &str = "bench.flights";
/// How often one run of ours writes the flights. The vendor's client is timed on one pass.
const REPEATS: usize = 10;
/// Enough rows to choose the vendor's settings by.
const TRIAL_ROWS: usize = 40_000;

struct Bench {
    script: RefCell<Script>,
    sink: Sink,
    batches: Vec<RecordBatch>,
    rows: usize,
    data: &'static str,
    _folder: TempDir,
}

impl Bench {
    async fn start(script: &str) -> Result<Self> {
        let (sink, (csv, data), folder) =
            (Sink::start().await?, flights::csv()?, tempfile::tempdir()?);
        sink.create(TABLE, &flights::COLUMNS).await?;
        let (batches, path) = (flights::batches(&csv)?, folder.path().join("flights.arrow"));
        let mut file = FileWriter::try_new(File::create(&path)?, batches[0].schema_ref())?;
        batches.iter().try_for_each(|batch| file.write(batch))?;
        file.finish()?;
        Ok(Self {
            script: Script::start(script, &[&sink.url, TABLE, &path.to_string_lossy()])?.into(),
            sink,
            rows: batches.iter().map(RecordBatch::num_rows).sum(),
            batches,
            data,
            _folder: folder,
        })
    }

    /// Rows a second, if the script writes `rows` to the sink when asked so.
    async fn rate(&self, question: &str, rows: usize) -> Result<f64> {
        let seconds = async { self.script.borrow_mut().ask(question) };
        Ok(rows as f64 / self.sink.counting(TABLE, rows, seconds).await?)
    }

    async fn our_rate(&self) -> Result<f64> {
        self.rate(&format!("ours {REPEATS}"), self.rows * REPEATS)
            .await
    }

    fn figure(self, (ours, peer): (f64, f64), target: Target, against: &str) -> Result<Figure> {
        self.script.into_inner().finish()?;
        Ok(Figure {
            ours,
            peer,
            unit: "rows/s",
            target,
            note: format!("{} rows of {}; {against}", self.rows, self.data),
        })
    }
}

pub async fn beside_vendor() -> Result<Figure> {
    let bench = Bench::start("write.py").await?;
    let peer = async |(way, batch_rows), rows| {
        bench
            .rate(&format!("{way} {batch_rows} {rows}"), rows)
            .await
    };
    let choices = ["ingestor", "table", "records"]
        .map(|way| [2_000, 10_000, 40_000].map(|batch_rows| (way, batch_rows)));
    let best = fastest(choices.concat(), async |choice| {
        peer(choice, TRIAL_ROWS).await
    })
    .await?;
    let rates = alternate(
        async || bench.our_rate().await,
        async || peer(best, bench.rows).await,
    )
    .await?;
    let against = format!("gpudb by its {}, in batches of {}", best.0, best.1);
    bench.figure(rates, Target::AtLeast(100.0), &against)
}

pub async fn beside_rust() -> Result<Figure> {
    let bench = Bench::start("write.py").await?;
    let rust = async || {
        let (sink, rows) = (&bench.sink, bench.rows * REPEATS);
        let seconds = ingest::seconds_to_write(&sink.client, TABLE, &bench.batches, REPEATS);
        Ok(rows as f64 / sink.counting(TABLE, rows, seconds).await?)
    };
    let rates = alternate(async || bench.our_rate().await, rust).await?;
    bench.figure(
        rates,
        Target::AtLeast(0.8),
        "from pyarrow against from Rust",
    )
}

pub async fn spark_beside_noop() -> Result<Figure> {
    let bench = Bench::start("spark_write.py").await?;
    let rows = bench.rows * REPEATS;
    let ours = async || bench.rate(&format!("kinetica {REPEATS}"), rows).await;
    let noop =
        async || Ok(rows as f64 / bench.script.borrow_mut().ask(&format!("noop {REPEATS}"))?);
    let rates = alternate(ours, noop).await?;
    bench.figure(
        rates,
        Target::None,
        "ten copies of them, cached in Spark; a direct write against the noop sink",
    )
}
