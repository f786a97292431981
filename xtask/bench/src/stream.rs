//! A table monitor's rows, from a publisher whose messages are encoded beforehand.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use futures::StreamExt;
use kinetica_codec::{Conversion, Encoder, Keep, Routes};
use kinetica_ingest::Client;
use kinetica_ingest::client::CreateOptions;
use kinetica_ingest::schema::{Mapping, MatchBy};
use kinetica_stream::{Event, Receiver, Watch};
use mock_kinetica::Cluster;

use crate::figure::{Figure, Target, alternate};
use crate::flights;
use crate::python::Script;

const TABLE: &str = "bench.flights";
const DISTINCT_ROWS: usize = 200_000;
/// Long enough that the wait for the last partial batch counts for little.
const FLOOD: Flow = Flow {
    rows: 10 * DISTINCT_ROWS,
    message_rows: 1000,
    pause: Duration::ZERO,
};
/// For the delay, small messages come at a pace that leaves the receiver idle between them.
const TRICKLE: Flow = Flow {
    rows: DISTINCT_ROWS,
    message_rows: 100,
    pause: Duration::from_millis(2),
};
const PATIENCE: Duration = Duration::from_secs(300);

#[derive(Clone, Copy)]
struct Flow {
    rows: usize,
    message_rows: usize,
    pause: Duration,
}

struct Publisher {
    cluster: Cluster,
    client: Client,
    rows: Vec<Vec<u8>>,
}

impl Publisher {
    async fn start(csv: &str) -> Result<Self> {
        let cluster = Cluster::start(2).await?;
        let client = Client::connect(cluster.url()).await?;
        let (table, batches) = (&*flights::COLUMNS, flights::batches(csv)?);
        client
            .create_table(&TABLE.parse()?, table, CreateOptions::default())
            .await?;
        let mapping = Mapping::new(&table.to_arrow(), table, MatchBy::Name)?;
        let encoder = Encoder::new(&table.to_arrow(), table, &mapping, &Conversion::default())?;
        let encoded = encoder.encode(&batches, &Routes::single(), Keep::All)?;
        let rows = encoded.lanes[0]
            .iter()
            .take(DISTINCT_ROWS)
            .map(Vec::from)
            .collect();
        Ok(Self {
            cluster,
            client,
            rows,
        })
    }

    /// Sends every row to the one monitor that there is, and gives the time at which each message left.
    fn publish(&self, flow: Flow) -> Result<Vec<Instant>> {
        let topic = self
            .cluster
            .monitors()
            .pop()
            .context("there is no monitor")?;
        let send = |rows: &[Vec<u8>]| {
            std::thread::sleep(flow.pause);
            let frames: Vec<_> = [topic.as_bytes()]
                .into_iter()
                .chain(rows.iter().map(Vec::as_slice))
                .collect();
            let sent = Instant::now();
            self.cluster.publish(&frames);
            sent
        };
        let messages = self.rows.chunks(flow.message_rows).cycle();
        Ok(messages
            .take(flow.rows / flow.message_rows)
            .map(send)
            .collect())
    }

    /// For each message, when it left and when its last row was delivered.
    async fn watched(&self, watch: Watch, flow: Flow) -> Result<Vec<(Instant, Instant)>> {
        let receiver = watch
            .stream_url(self.cluster.stream_url())
            .open(&self.client)
            .await?;
        let arrivals = tokio::spawn(tokio::time::timeout(PATIENCE, arrivals(receiver, flow)));
        let departures = self.publish(flow)?;
        Ok(departures.into_iter().zip(arrivals.await???).collect())
    }

    async fn our_rate(&self) -> Result<f64> {
        let times = self.watched(Watch::table(TABLE), FLOOD).await?;
        Ok(FLOOD.rows as f64 / (times[times.len() - 1].1 - times[0].0).as_secs_f64())
    }

    async fn vendors_rate(&self) -> Result<f64> {
        let (url, port) = (self.cluster.url(), self.cluster.stream_port().to_string());
        // The client can wait for ever on a port that answers at once, so this one opens late.
        self.cluster.close_stream();
        let mut monitor = Script::start(
            "gpudb_monitor.py",
            &[&url, &port, TABLE, &FLOOD.rows.to_string()],
        )?;
        monitor.number()?;
        tokio::time::sleep(Duration::from_secs(1)).await;
        self.cluster.open_stream();
        tokio::time::timeout(PATIENCE, self.cluster.wait_for_subscribers(1)).await?;
        let start = self.publish(FLOOD)?[0];
        let rows = monitor.number()?;
        let seconds = start.elapsed().as_secs_f64();
        ensure!(
            rows == FLOOD.rows as f64,
            "the vendor's client got only {rows} rows"
        );
        monitor.finish()?;
        Ok(rows / seconds)
    }

    /// The median and the 99th percentile.
    async fn delays(&self, watch: Watch) -> Result<String> {
        let times = self.watched(watch, TRICKLE).await?;
        let mut delays: Vec<_> = times.iter().map(|&(left, came)| came - left).collect();
        delays.sort();
        let [median, worst] =
            [50, 99].map(|percent| delays[delays.len() * percent / 100].as_secs_f64() * 1e3);
        Ok(format!(
            "median {median:.2} ms, 99th percentile {worst:.2} ms"
        ))
    }
}

async fn arrivals(mut receiver: Receiver, flow: Flow) -> Result<Vec<Instant>> {
    let (mut rows, mut arrivals) = (0, Vec::new());
    while rows < flow.rows {
        match receiver.next().await.context("the stream ended")?? {
            Event::Rows(batch) => rows += batch.num_rows(),
            other => bail!("rows were missed: {other:?}"),
        }
        arrivals.resize(rows / flow.message_rows, Instant::now());
    }
    ensure!(rows == flow.rows, "{rows} rows came of {}", flow.rows);
    receiver.close().await?;
    Ok(arrivals)
}

pub async fn beside_vendor() -> Result<Figure> {
    let (csv, data) = flights::csv()?;
    let publisher = Publisher::start(&csv).await?;
    let (ours, peer) = alternate(
        async || publisher.our_rate().await,
        async || publisher.vendors_rate().await,
    )
    .await?;
    let batched = publisher.delays(Watch::table(TABLE)).await?;
    let prompt = publisher
        .delays(Watch::table(TABLE).batch_wait(Duration::ZERO))
        .await?;
    Ok(Figure {
        ours,
        peer,
        unit: "rows/s",
        target: Target::AtLeast(10.0),
        note: format!(
            "{} rows of {data}; gpudb's monitor client; delay: {batched}; with no wait for a batch: {prompt}",
            FLOOD.rows
        ),
    })
}
