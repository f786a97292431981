//! Reads of the airline table from prepared replies.

use std::sync::Arc;
use std::time::Instant;

use anyhow::{Result, ensure};
use futures::{StreamExt, TryStreamExt, stream};
use gpudb_api::{Kinetica, KineticaOptions};
use kinetica_egress::{Client, Read};

use crate::figure::{Figure, Target, alternate, fastest};
use crate::flights::{self, Flight};
use crate::prepared::{Prepared, post};

const TABLE: &str = "bench.flights";
/// How often one run reads the table.
const REPEATS: usize = 5;
const REQUESTS_AT_ONCE: [usize; 4] = [1, 2, 4, 8];

struct Bench {
    server: Prepared,
    client: Client,
    rows: usize,
    data: &'static str,
}

impl Bench {
    async fn start() -> Result<Self> {
        let (server, (csv, data)) = (Prepared::start().await?, flights::csv()?);
        Ok(Self {
            rows: server.store(TABLE, &flights::batches(&csv)?).await?,
            client: Client::connect(&server.url).await?,
            server,
            data,
        })
    }

    /// The seconds that one of several reads takes. Each gives its count of rows.
    async fn seconds(&self, read: impl AsyncFn() -> Result<usize>) -> Result<f64> {
        let start = Instant::now();
        for _ in 0..REPEATS {
            let rows = read().await?;
            ensure!(rows == self.rows, "{rows} of {} rows were read", self.rows);
        }
        Ok(start.elapsed().as_secs_f64() / REPEATS as f64)
    }

    async fn ours(&self, arrow_replies: bool) -> Result<usize> {
        let read = Read::table(TABLE).arrow_replies(arrow_replies);
        let batches = read.open(&self.client).await?.into_stream();
        let count = async |rows, batch: arrow_array::RecordBatch| Ok(rows + batch.num_rows());
        Ok(batches.try_fold(0, count).await?)
    }

    async fn vendors(
        &self,
        client: &Arc<Kinetica>,
        (page_rows, at_once): (usize, usize),
    ) -> Result<usize> {
        let pages = (0..self.rows).step_by(page_rows).map(|offset| {
            let client = Arc::clone(client);
            tokio::spawn(async move {
                let page =
                    client.get_records::<Flight>(TABLE.into(), offset as i64, page_rows as i64);
                anyhow::Ok(page.await?.data.len())
            })
        });
        sum(stream::iter(pages).buffer_unordered(at_once)).await
    }
}

async fn sum(
    counts: impl futures::Stream<Item = Result<Result<usize>, tokio::task::JoinError>>,
) -> Result<usize> {
    let counts: Vec<_> = counts.try_collect().await?;
    counts.into_iter().sum()
}

pub async fn avro_beside_vendor() -> Result<Figure> {
    let bench = Bench::start().await?;
    let mut options = KineticaOptions::new();
    // Discovery would lead it past the prepared replies, to the mock.
    options
        .set_disable_auto_discovery(true)
        .set_disable_failover(true);
    let vendor = Arc::new(Kinetica::new(vec![bench.server.url.clone()], options).await?);
    let rate = |seconds| bench.rows as f64 / seconds;
    let peer = async |choice| {
        Ok(rate(
            bench
                .seconds(async || bench.vendors(&vendor, choice).await)
                .await?,
        ))
    };
    let page_rows = fastest([1_000, 5_000, 20_000], async |rows| peer((rows, 4)).await).await?;
    let at_once = fastest(REQUESTS_AT_ONCE, async |at_once| {
        peer((page_rows, at_once)).await
    })
    .await?;
    ensure!(
        !bench.server.take_page_requests().is_empty(),
        "the vendor's client did not read prepared replies"
    );

    bench.ours(false).await?;
    let ours = async || Ok(rate(bench.seconds(async || bench.ours(false).await).await?));
    let (ours, peer) = alternate(ours, async || peer((page_rows, at_once)).await).await?;
    Ok(Figure {
        ours,
        peer,
        unit: "rows/s",
        target: Target::AtLeast(4.0),
        note: format!(
            "{} rows of {}; gpudb-api into structs, with pages of {page_rows}, {at_once} at once",
            bench.rows, bench.data
        ),
    })
}

pub async fn arrow_beside_download() -> Result<Figure> {
    let bench = Bench::start().await?;
    bench.ours(true).await?;
    let requests = bench.server.take_page_requests();
    let http = reqwest::Client::builder().no_proxy().build()?;
    let download = async |at_once| {
        let pages = requests.iter().cloned().map(|request| {
            let (http, url) = (http.clone(), bench.server.url.clone());
            tokio::spawn(async move { Ok(post(&http, &url, &request).await?.1.len()) })
        });
        sum(stream::iter(pages).buffer_unordered(at_once)).await
    };
    let bytes = download(1).await?;
    let peer = async |at_once| {
        let whole = async || {
            Ok(if download(at_once).await? == bytes {
                bench.rows
            } else {
                0
            })
        };
        bench.seconds(whole).await
    };
    let at_once = fastest(REQUESTS_AT_ONCE, async |at_once| {
        Ok(1.0 / peer(at_once).await?)
    })
    .await?;
    let ours = async || bench.seconds(async || bench.ours(true).await).await;
    let (ours, peer) = alternate(ours, async || peer(at_once).await).await?;
    Ok(Figure {
        ours: ours * 1e3,
        peer: peer * 1e3,
        unit: "ms",
        target: Target::AtMost(1.5),
        note: format!(
            "{} rows of {} in {} MB; a bare download of the same replies, {at_once} at once",
            bench.rows,
            bench.data,
            bytes / 1_000_000
        ),
    })
}
