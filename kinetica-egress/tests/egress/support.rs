//! Clusters, tables and checks that the tests share.

use std::ops::Range;
use std::time::Duration;

use arrow_array::cast::AsArray;
use arrow_array::types::Int64Type;
use arrow_array::{Array, RecordBatch};
use arrow_schema::Schema;
use kinetica_client::{CreateOptions, Options, api};
use kinetica_egress::{BatchStream, Client, Error, ErrorKind, Read, Result, Sql, TryStreamExt};
use kinetica_schema::{Column, ColumnType, TableSchema};
use mock_kinetica::{Cluster, ClusterBuilder, Permission, User};
use serde_json::{Value, json};

pub use crate::relay::{BY_COLUMN, SQL};

pub const VERSIONS: [&str; 5] = ["6.2.0.14", "7.0.20.1", "7.1.9.0", "7.2.2.0", "7.2.3.24"];
/// A query that the server stores in a paging table, as it does not a plain one.
pub const JOIN: &str = "SELECT a.id FROM t a JOIN t b ON a.id = b.id ORDER BY a.id";
/// Only a test that has already failed waits this long.
pub const PATIENCE: Duration = Duration::from_secs(60);

/// A cluster with a table `t`, whose rows have an `id` from 0 up and a `name` such as `n7`.
pub struct Fixture {
    pub cluster: Cluster,
    pub client: Client,
}

impl Fixture {
    pub async fn new(rows: i64) -> Self {
        Self::on(Cluster::builder(), rows).await
    }

    pub async fn on(builder: ClusterBuilder, rows: i64) -> Self {
        Self::fill(builder.workers(0).start().await.unwrap(), rows).await
    }

    pub async fn fill(cluster: Cluster, rows: i64) -> Self {
        let client = login(&cluster, "admin").await;
        let columns = [
            Column::new("id", ColumnType::Long).not_null(),
            Column::new("name", ColumnType::Char(8)),
        ];
        create(&client, "t", columns).await;
        let fixture = Self { cluster, client };
        fixture.add(0..rows).await;
        fixture
    }

    /// Also gives the client of a user who may only read `t`.
    pub async fn with_reader(builder: ClusterBuilder, rows: i64) -> (Self, Client) {
        let reader = User::new("reader", PASSWORD)
            .restricted()
            .grant("t", Permission::Read);
        let fixture = Self::on(
            builder.user(User::new("admin", PASSWORD)).user(reader),
            rows,
        )
        .await;
        let reader = login(&fixture.cluster, "reader").await;
        (fixture, reader)
    }

    pub async fn add(&self, ids: Range<i64>) {
        insert(
            &self.client,
            "t",
            ids.map(|id| json!({"id": id, "name": format!("n{id}")})),
        )
        .await;
    }

    pub async fn run(&self, statement: &str) {
        Sql::new(statement).run(&self.client).await.unwrap();
    }

    /// The tables other than `t`.
    pub fn extra_tables(&self) -> Vec<String> {
        let mut names = self.cluster.table_names();
        names.retain(|name| name.rsplit('.').next() != Some("t"));
        names
    }

    /// Waits for tables that are dropped in the background.
    pub async fn wait_until_clean(&self) {
        let cleaned = tokio::time::timeout(PATIENCE, async {
            while !self.extra_tables().is_empty() {
                tokio::time::sleep(Duration::from_millis(5)).await;
            }
        });
        assert!(cleaned.await.is_ok(), "{:?} remain", self.extra_tables());
    }

    /// Does what their time to live would.
    pub async fn expire_extra_tables(&self) {
        assert_ne!(self.extra_tables(), [""; 0]);
        for table_name in self.extra_tables() {
            self.client
                .call(&api::ClearTable {
                    table_name,
                    ..Default::default()
                })
                .await
                .unwrap();
        }
    }
}

pub const PASSWORD: &str = "open sesame";

pub async fn login(cluster: &Cluster, user: &str) -> Client {
    Client::builder(cluster.url())
        .basic_auth(user, PASSWORD)
        .retry_wait(Duration::from_millis(1), Duration::from_millis(20))
        .connect()
        .await
        .unwrap()
}

pub async fn create(client: &Client, table: &str, columns: impl IntoIterator<Item = Column>) {
    let (name, columns) = (table.parse().unwrap(), TableSchema::new(columns).unwrap());
    client
        .create_table(&name, &columns, CreateOptions::default())
        .await
        .unwrap();
}

pub async fn insert(client: &Client, table: &str, rows: impl IntoIterator<Item = Value>) {
    let request = api::InsertRecords {
        table_name: client.wire_name(&table.parse().unwrap()),
        list: Vec::new(),
        list_str: rows.into_iter().map(|row| row.to_string()).collect(),
        list_encoding: "json".into(),
        options: Options::new(),
    };
    client.call(&request).await.unwrap();
}

/// The batches of a stream, each of which must have the stream's schema.
pub async fn collect(stream: BatchStream) -> Result<Vec<RecordBatch>> {
    let schema = stream.schema();
    let batches: Vec<RecordBatch> = stream.try_collect().await?;
    assert!(batches.iter().all(|batch| batch.schema() == schema));
    Ok(batches)
}

pub async fn read(client: &Client, read: Read) -> Result<Vec<RecordBatch>> {
    collect(read.open(client).await?.into_stream()).await
}

pub async fn query(client: &Client, sql: Sql) -> Result<Vec<RecordBatch>> {
    collect(sql.run(client).await?.into_stream()).await
}

/// A column of 64-bit integers, in the order read.
pub fn longs(batches: &[RecordBatch], column: &str) -> Vec<i64> {
    let values = |batch: &RecordBatch| batch[column].as_primitive::<Int64Type>().values().to_vec();
    batches.iter().flat_map(values).collect()
}

pub fn sorted_ids(batches: &[RecordBatch]) -> Vec<i64> {
    let mut ids = longs(batches, "id");
    ids.sort_unstable();
    ids
}

pub fn texts(batches: &[RecordBatch], column: &str) -> Vec<Option<String>> {
    let arrays = batches.iter().map(|batch| batch[column].as_string::<i32>());
    arrays
        .flat_map(|array| {
            (0..array.len()).map(|row| array.is_valid(row).then(|| array.value(row).to_owned()))
        })
        .collect()
}

pub fn names(schema: &Schema) -> Vec<&str> {
    schema
        .fields()
        .iter()
        .map(|field| field.name().as_str())
        .collect()
}

pub fn ids(range: Range<i64>) -> Vec<i64> {
    range.collect()
}

#[track_caller]
pub fn assert_fails<T>(result: Result<T>, kind: ErrorKind, phrase: &str) -> Error {
    let error = result
        .err()
        .unwrap_or_else(|| panic!("no error says {phrase:?}"));
    assert!(
        error.kind() == kind && error.to_string().contains(phrase),
        "{error:?} is not {kind:?} with {phrase:?}"
    );
    error
}
