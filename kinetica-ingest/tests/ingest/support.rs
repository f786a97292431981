//! Clusters, batches and checks that the tests share.

use std::ops::Range;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::Int64Type;
use arrow_array::{ArrayRef, Int64Array, RecordBatch, StringArray};
use arrow_schema::SchemaRef;
use kinetica_egress::{Read, Sql, TryStreamExt};
use kinetica_ingest::schema::TableSchema;
use kinetica_ingest::{Client, Error, ErrorKind, Ingest, Report, Result, TableDesign};
use mock_kinetica::{Cluster, ClusterBuilder};
use proptest::test_runner::{Config, RngSeed, TestRunner};

pub const INSERT: &str = "/insert/records";
pub const VERSIONS: [&str; 5] = ["6.2.0.14", "7.0.20.1", "7.1.9.0", "7.2.2.0", "7.2.3.24"];

/// Three workers that refuse rows which they do not own.
pub fn strict() -> ClusterBuilder {
    Cluster::builder().workers(3).strict_routing(true)
}

/// The client tries nothing twice, so that a failure shows at once.
pub async fn start(builder: ClusterBuilder) -> (Cluster, Client) {
    let cluster = builder.start().await.unwrap();
    let client = Client::builder(cluster.url())
        .retry_count(0)
        .connect()
        .await
        .unwrap();
    (cluster, client)
}

pub async fn sql(client: &Client, statement: &str) {
    Sql::new(statement).run(client).await.unwrap();
}

/// A batch of the columns `id` and `name`.
pub fn batch<S: AsRef<str>>(rows: impl IntoIterator<Item = (i64, S)>) -> RecordBatch {
    let (ids, names): (Vec<i64>, Vec<S>) = rows.into_iter().unzip();
    RecordBatch::try_from_iter_with_nullable([
        ("id", Arc::new(Int64Array::from(ids)) as ArrayRef, true),
        ("name", Arc::new(StringArray::from_iter_values(names)), true),
    ])
    .unwrap()
}

pub fn named(ids: impl IntoIterator<Item = i64>) -> Vec<(i64, String)> {
    ids.into_iter().map(|id| (id, format!("n{id}"))).collect()
}

pub fn numbered(ids: Range<i64>) -> RecordBatch {
    batch(named(ids))
}

pub fn schema() -> SchemaRef {
    numbered(0..0).schema()
}

/// A write that creates table `t` with no key.
pub fn keyless() -> Ingest {
    Ingest::to_table("t").create(true)
}

/// A write that creates table `t` with `id` as its primary key.
pub fn keyed() -> Ingest {
    keyless().design(TableDesign::default().primary_key(["id"]))
}

pub async fn read(client: &Client, read: Read) -> RecordBatch {
    let scan = read.open(client).await.unwrap();
    let schema = scan.schema();
    let batches: Vec<_> = scan.into_stream().try_collect().await.unwrap();
    arrow_select::concat::concat_batches(&schema, &batches).unwrap()
}

/// The sorted `id` and `name` of a table's rows.
pub async fn stored(client: &Client, table: &str) -> Vec<(i64, String)> {
    let all = read(client, Read::table(table)).await;
    let ids = all["id"].as_primitive::<Int64Type>().values();
    let names = all["name"].as_string::<i32>().iter();
    let names = names.map(|name| name.unwrap_or("null").to_owned());
    let mut rows: Vec<_> = ids.iter().copied().zip(names).collect();
    rows.sort();
    rows
}

pub async fn columns(client: &Client, table: &str) -> TableSchema {
    let described = client.describe_table(&table.parse().unwrap()).await;
    described.unwrap().schema().clone()
}

/// Inserted, updated, skipped, rejected, in doubt and unsent, which must add up to the input.
#[track_caller]
pub fn outcomes(report: &Report) -> [u64; 6] {
    let (in_doubt, unsent) = (report.in_doubt.len(), report.unsent.len());
    let counts = [
        report.inserted,
        report.updated,
        report.skipped,
        report.rejected,
        in_doubt,
        unsent,
    ];
    assert_eq!(counts.iter().sum::<u64>(), report.rows, "{report}");
    counts
}

pub fn rejected_places(report: &Report) -> Vec<u64> {
    report.rejected_rows.iter().map(|bad| bad.row).collect()
}

/// The error, which must be of this kind and one line that has all the phrases.
#[track_caller]
pub fn failure<T: std::fmt::Debug>(result: Result<T>, kind: ErrorKind, phrases: &[&str]) -> Error {
    let error = result.unwrap_err();
    let text = error.to_string();
    assert_eq!(error.kind(), kind, "{text}");
    assert!(!text.contains('\n'), "{text}");
    for phrase in phrases {
        assert!(text.contains(phrase), "{phrase:?} is not in {text:?}");
    }
    error
}

pub fn has_warning(report: &Report, phrase: &str) -> bool {
    report.warnings.iter().any(|text| text.contains(phrase))
}

pub fn runtime() -> tokio::runtime::Runtime {
    tokio::runtime::Runtime::new().unwrap()
}

pub fn seeded(cases: u32) -> TestRunner {
    TestRunner::new(Config {
        cases,
        rng_seed: RngSeed::Fixed(9191),
        failure_persistence: None,
        max_shrink_iters: 200,
        ..Config::default()
    })
}
