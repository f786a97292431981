//! A cluster whose tables are made and inspected as text.

use arrow_array::cast::AsArray;
use arrow_array::{Array, RecordBatch, downcast_primitive_array, record_batch};
use arrow_schema::DataType;
use kinetica_egress::Read;
use kinetica_ingest::client::CreateOptions;
use kinetica_ingest::schema::Column;
use kinetica_ingest::{Client, Ingest, Report, Result, TableSchema};
use mock_kinetica::{Cluster, ClusterBuilder};

use crate::support::{VERSIONS, columns, read, start, strict};

pub const TABLE: &str = "test.people";
pub const PEOPLE: &str = "id int primary_key, name char8, age int8";
pub const FIRST_THREE: [&str; 3] = ["1 Alice 20", "2 Bob 25", "3 Charlie 30"];

pub struct Server {
    pub cluster: Cluster,
    pub client: Client,
}

pub fn ingest() -> Ingest {
    Ingest::to_table(TABLE)
}

/// Columns written as `name type [property]...`, joined by `, `. `not_null` counts as a property.
pub fn definition(text: &str) -> TableSchema {
    let column = |text: &str| {
        let words: Vec<&str> = text.split(' ').collect();
        let plain = Column::new(words[0], words[1].parse().unwrap());
        words[2..].iter().fold(plain, |column, &word| {
            if word == "not_null" {
                column.not_null()
            } else {
                column.with_property(word)
            }
        })
    };
    TableSchema::new(text.split(", ").map(column)).unwrap()
}

/// Three rows, two of them with the keys of [`FIRST_THREE`].
pub fn newcomers() -> RecordBatch {
    record_batch!(
        ("id", Int32, [2, 3, 4]),
        ("name", Utf8, ["Daniel", "Eve", "Franklin"]),
        ("age", Int32, [22, 27, 35])
    )
    .unwrap()
}

impl Server {
    pub async fn start(builder: ClusterBuilder) -> Self {
        let (cluster, client) = start(builder).await;
        Self { cluster, client }
    }

    /// An empty server of each version.
    pub async fn of_each_version() -> Vec<Self> {
        let servers = VERSIONS.map(|version| Self::start(strict().server_version(version)));
        futures::future::join_all(servers).await
    }

    /// A server of each version, whose [`TABLE`] holds [`FIRST_THREE`].
    pub async fn each_with_people() -> Vec<Self> {
        let servers = Self::of_each_version().await;
        for server in &servers {
            server.add_people().await;
        }
        servers
    }

    pub async fn add_people(&self) {
        self.create(TABLE, PEOPLE).await;
        let rows = record_batch!(
            ("id", Int32, [1, 2, 3]),
            ("name", Utf8, ["Alice", "Bob", "Charlie"]),
            ("age", Int8, [20, 25, 30])
        );
        self.load(ingest(), rows.unwrap()).await.unwrap();
    }

    pub async fn create(&self, table: &str, columns: &str) {
        let (name, columns) = (table.parse().unwrap(), definition(columns));
        self.client
            .create_table(&name, &columns, CreateOptions::default())
            .await
            .unwrap();
    }

    /// On a task of its own, which holds the write to being `Send`.
    pub async fn load(&self, ingest: Ingest, batch: RecordBatch) -> Result<Report> {
        let client = self.client.clone();
        // Older servers cannot stage, so they try the direct overwrite.
        let can_stage = client.version().has_schemas();
        let ingest = if can_stage {
            ingest
        } else {
            ingest.staged(false)
        };
        tokio::spawn(async move { ingest.load(&client, &[batch]).await })
            .await
            .unwrap()
    }

    /// Checks [`TABLE`]'s columns and its sorted rows.
    pub async fn assert_table(&self, expected_columns: &str, expected_rows: &[&str]) {
        let version = self.client.version();
        assert_eq!(
            columns(&self.client, TABLE).await,
            definition(expected_columns),
            "on {version}"
        );
        let all = read(&self.client, Read::table(TABLE)).await;
        let row = |at| {
            all.columns()
                .iter()
                .map(|array| cell(array, at))
                .collect::<Vec<_>>()
                .join(" ")
        };
        let mut rows: Vec<String> = (0..all.num_rows()).map(row).collect();
        rows.sort();
        assert_eq!(rows, expected_rows, "on {version}");
    }

    /// Checks that the people are as they were, and that no other table was left behind.
    pub async fn assert_untouched(&self) {
        self.assert_table(PEOPLE, &FIRST_THREE).await;
        assert_eq!(self.cluster.table_names().len(), 1);
    }
}

fn cell(array: &dyn Array, at: usize) -> String {
    downcast_primitive_array!(
        array => if array.is_null(at) { "-".into() } else { format!("{:?}", array.value(at)) },
        _ if array.is_null(at) => "-".into(),
        DataType::Boolean => u8::from(array.as_boolean().value(at)).to_string(),
        DataType::Binary => array.as_binary::<i32>().value(at).escape_ascii().to_string(),
        _ => array.as_string::<i32>().value(at).into(),
    )
}
