use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use kinetica_loader::{Error, Event, Job, Outcome, Result, Settings, Summary};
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
