use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use arrow_array::{ArrayRef, RecordBatch, RecordBatchIterator, RecordBatchReader};
use arrow_cast::display::array_value_to_string;
use futures::TryStreamExt;
use kinetica_loader::{
    Client, Error, Event, Job, Options, Outcome, Purpose, Result, Settings, Sql, Summary,
};
use mock_kinetica::{Cluster, ClusterBuilder};
use tempfile::TempDir;

pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
        let path = self.0.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, contents).unwrap();
        path
    }

    /// The settings of a job file with these contents.
    pub fn job(&self, contents: impl AsRef<[u8]>) -> Result<Settings> {
        let mut settings = Settings::default();
        settings.read_job_file(self.write("job.properties", contents))?;
        Ok(settings)
    }
}

pub fn settings(pairs: &[(&str, &str)]) -> Settings {
    let mut settings = Settings::default();
    for (key, value) in pairs {
        settings.set(*key, *value);
    }
    settings
}

pub struct Run {
    pub outcome: Result<Outcome>,
    pub events: Vec<Event>,
}

pub async fn run(job: Job) -> Run {
    let events = Arc::new(Mutex::new(Vec::new()));
    let sink = events.clone();
    let job = job.on_event(move |event| sink.lock().unwrap().push(event.clone()));
    // Spawning also shows that a job can move between threads.
    let outcome = tokio::spawn(job.run()).await.unwrap();
    let events = events.lock().unwrap().clone();
    Run { outcome, events }
}

/// Analyses a small file with these settings.
pub async fn analyze(mut settings: Settings) -> Run {
    let folder = Folder::new();
    settings.set("ingester.dry_run", "true");
    run(Job::new(settings).files([folder.write("data.csv", "a,b\n1,2\n")])).await
}

impl Run {
    #[track_caller]
    pub fn summary(&self) -> &Summary {
        match &self.outcome {
            Ok(Outcome::Loaded(summary)) => summary,
            other => panic!("{other:?}"),
        }
    }

    #[track_caller]
    pub fn error(&self) -> &Error {
        self.outcome.as_ref().unwrap_err()
    }

    pub fn warnings(&self) -> Vec<&str> {
        let warnings = self.events.iter().filter_map(|event| match event {
            Event::Warning(text) => Some(text.as_str()),
            _ => None,
        });
        warnings.collect()
    }

    pub fn says(&self, words: &str) -> bool {
        (self.events.iter()).any(|event| matches!(event, Event::Note(text) | Event::Warning(text) if text.contains(words)))
    }
}

#[track_caller]
pub fn assert_mentions(text: impl ToString, parts: &[&str]) {
    let text = text.to_string();
    assert!(
        parts.iter().all(|part| text.contains(part)),
        "{text:?} lacks one of {parts:?}"
    );
}

/// A sample of a stored format.
pub fn frozen(name: &str) -> String {
    format!("{}/tests/formats/{name}", env!("CARGO_MANIFEST_DIR"))
}

/// The rows of `SELECT * FROM <rest>`.
pub async fn count(cluster: &mock_kinetica::Cluster, rest: &str) -> u64 {
    let client = kinetica_egress::Client::connect(cluster.url())
        .await
        .unwrap();
    let query = kinetica_egress::Sql::new(format!("SELECT * FROM {rest}"));
    query.run(&client).await.unwrap().row_count()
}

/// A mock cluster, and a client of it for making and checking tables.
pub struct Server {
    pub cluster: Cluster,
    pub client: Client,
}

impl Server {
    pub async fn with(statements: &[&str]) -> Self {
        Self::on(Cluster::builder().workers(2), statements).await
    }

    /// A cluster with users must have one called `admin`, with the password `pw`.
    pub async fn on(builder: ClusterBuilder, statements: &[&str]) -> Self {
        let cluster = builder.start().await.unwrap();
        let client = Client::builder(cluster.url()).basic_auth("admin", "pw");
        let client = client.connect().await.unwrap();
        let server = Self { cluster, client };
        for statement in statements {
            server.run(statement).await;
        }
        server
    }

    pub async fn run(&self, statement: &str) {
        Sql::new(statement).run(&self.client).await.unwrap();
    }

    /// Settings that name this server, and by default the table `t`.
    pub fn settings(&self, pairs: &[(&str, &str)]) -> Settings {
        let mut settings = settings(pairs);
        settings.set_default("url", self.cluster.url(), "a test");
        settings.set_default("table.name", "t", "a test");
        settings
    }

    pub fn options(&self, purpose: Purpose, pairs: &[(&str, &str)]) -> Options {
        self.settings(pairs).options(&[purpose], |_| {}).unwrap()
    }

    /// The rows of a query, each as its values with commas between them.
    pub async fn rows(&self, query: &str) -> Vec<String> {
        let result = Sql::new(query).run(&self.client).await.unwrap();
        lines(&result.into_stream().try_collect::<Vec<_>>().await.unwrap())
    }

    /// Each column's name and type.
    pub async fn columns(&self, table: &str) -> Vec<String> {
        let table = self
            .client
            .describe_table(&table.parse().unwrap())
            .await
            .unwrap();
        let columns = table.schema().columns().iter();
        columns
            .map(|column| format!("{} {}", column.name(), column.column_type()))
            .collect()
    }
}

pub fn lines(batches: &[RecordBatch]) -> Vec<String> {
    let line = |batch: &RecordBatch, row| {
        let value = |array: &ArrayRef| array_value_to_string(array, row).unwrap();
        batch
            .columns()
            .iter()
            .map(value)
            .collect::<Vec<_>>()
            .join(",")
    };
    let rows = |batch: &RecordBatch| {
        (0..batch.num_rows())
            .map(|row| line(batch, row))
            .collect::<Vec<_>>()
    };
    batches.iter().flat_map(rows).collect()
}

pub fn reader(batches: Vec<RecordBatch>) -> impl RecordBatchReader + Send + 'static {
    let schema = batches[0].schema();
    RecordBatchIterator::new(batches.into_iter().map(Ok), schema)
}

/// The options for these purposes, and what was said of them.
pub fn checked(settings: &Settings, purposes: &[Purpose]) -> (Result<Options>, Vec<String>) {
    let said = Arc::new(Mutex::new(Vec::new()));
    let sink = said.clone();
    let options = settings.options(purposes, move |event| {
        if let Event::Note(text) | Event::Warning(text) = event {
            sink.lock().unwrap().push(text.clone());
        }
    });
    let said = said.lock().unwrap().clone();
    (options, said)
}
