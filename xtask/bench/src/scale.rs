//! The narrow table's rate against other sinks, and beside a bare copy. None of these has a target.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::time::Instant;

use anyhow::{Result, anyhow, ensure};
use kinetica_ingest::Ingest;

use crate::figure::{Figure, Target, alternate};
use crate::ingest::{Workload, seconds_to_write};
use crate::narrow::{self, Reading};
use crate::sink::Sink;

const TABLE: &str = "bench.rows";
/// What the vendor quotes for a whole cluster.
const VENDORS_ROWS_A_MINUTE: f64 = 3e9;
const COPY_BYTES: usize = 1 << 20;

struct Bench(Workload<Reading>, Sink);

impl Bench {
    async fn start() -> Result<Self> {
        let bench = Self(narrow::workload()?, Sink::start().await?);
        bench.1.create(TABLE, &bench.0.columns).await?;
        Ok(bench)
    }

    async fn rate(&self, sink: &Sink) -> Result<f64> {
        let Workload {
            batches,
            records,
            repeats,
            ..
        } = &self.0;
        let (rows, write) = (
            records.len() * repeats,
            seconds_to_write(&sink.client, TABLE, batches, *repeats),
        );
        Ok(rows as f64 / sink.counting(TABLE, rows, write).await?)
    }
}

/// A sink with this many workers and this delay of each reply, against the usual one.
pub async fn with_sink(workers: usize, delay_ms: u64) -> Result<Figure> {
    let (bench, other) = (Bench::start().await?, Sink::with(workers, delay_ms).await?);
    other.create(TABLE, &bench.0.columns).await?;
    let (ours, peer) = alternate(
        async || bench.rate(&other).await,
        async || bench.rate(&bench.1).await,
    )
    .await?;
    Ok(Figure {
        ours,
        peer,
        unit: "rows/s",
        target: Target::None,
        note: format!("{workers} worker(s) and {delay_ms} ms of delay, against two and none"),
    })
}

pub async fn beside_copy() -> Result<Figure> {
    let bench = Bench::start().await?;
    let report = Ingest::to_table(TABLE)
        .load(&bench.1.client, &bench.0.batches)
        .await?;
    let (row_bytes, bytes) = (
        report.bytes as f64 / report.rows as f64,
        report.bytes as usize * bench.0.repeats,
    );
    let (rows, peer) = alternate(async || bench.rate(&bench.1).await, async || copy(bytes)).await?;
    Ok(Figure {
        ours: rows * row_bytes,
        peer,
        unit: "bytes/s",
        target: Target::None,
        note: format!(
            "against a bare copy over loopback; {:.2} billion rows a minute, where the vendor quotes {} billion for a cluster",
            rows * 60.0 / 1e9,
            VENDORS_ROWS_A_MINUTE / 1e9
        ),
    })
}

/// Bytes a second from one thread to another.
fn copy(bytes: usize) -> Result<f64> {
    let listener = TcpListener::bind("127.0.0.1:0")?;
    let (mut sender, (mut receiver, _)) = (
        TcpStream::connect(listener.local_addr()?)?,
        listener.accept()?,
    );
    let (blocks, start) = (bytes.div_ceil(COPY_BYTES), Instant::now());
    let receiving = std::thread::spawn(move || {
        let mut block = vec![0; COPY_BYTES];
        (0..blocks)
            .take_while(|_| receiver.read_exact(&mut block).is_ok())
            .count()
    });
    let block = vec![1; COPY_BYTES];
    (0..blocks).try_for_each(|_| sender.write_all(&block))?;
    let received = receiving
        .join()
        .map_err(|_| anyhow!("the receiver panicked"))?;
    ensure!(
        received == blocks,
        "{received} of {blocks} blocks were copied"
    );
    Ok((blocks * COPY_BYTES) as f64 / start.elapsed().as_secs_f64())
}
