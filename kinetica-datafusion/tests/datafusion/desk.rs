//! A cluster, a folder and a session whose warnings are kept, for the tests of writes and files.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::util::display::{ArrayFormatter, FormatOptions};
use datafusion::common::Result;
use datafusion::prelude::SessionContext;
use kinetica_datafusion::{Kinetica, Options, Settings, Sql, sql};
use kinetica_loader::{Event, Purpose};
use mock_kinetica::{Cluster, ClusterBuilder};
use tempfile::TempDir;

pub struct Desk {
    pub cluster: Cluster,
    pub settings: Settings,
    folder: TempDir,
    warnings: Arc<Mutex<Vec<String>>>,
}

impl Desk {
    pub async fn new() -> Self {
        Self::with(Cluster::builder().strict_routing(true), &[]).await
    }

    /// `keys` serve every session, and the statements sent to the server.
    pub async fn with(cluster: ClusterBuilder, keys: &[(&str, &str)]) -> Self {
        let cluster = cluster.start().await.unwrap();
        let mut settings = Settings::default();
        for (key, value) in [("database.url", cluster.url().as_str())]
            .iter()
            .chain(keys)
        {
            settings.set_default(*key, *value, "the test");
        }
        Self {
            cluster,
            settings,
            folder: TempDir::new().unwrap(),
            warnings: Arc::default(),
        }
    }

    pub fn settings_with(&self, keys: &[(&str, &str)]) -> Settings {
        let mut settings = self.settings.clone();
        for (key, value) in keys {
            settings.set(*key, *value);
        }
        settings
    }

    pub fn options(&self, keys: &[(&str, &str)]) -> Options {
        let warnings = Arc::clone(&self.warnings);
        let keep = move |event: &Event| {
            if let Event::Warning(text) = event {
                warnings.lock().unwrap().push(text.clone());
            }
        };
        let purposes = [Purpose::Read, Purpose::Write, Purpose::Files];
        self.settings_with(keys).options(&purposes, keep).unwrap()
    }

    pub async fn session(&self, keys: &[(&str, &str)]) -> SessionContext {
        let options = self.options(keys);
        Kinetica::new(options.connect().await.unwrap(), options)
            .external_defaults(self.settings_with(keys))
            .session()
    }

    /// Runs statements on the server.
    pub async fn server(&self, statements: &[&str]) {
        let client = self.options(&[]).connect().await.unwrap();
        for statement in statements {
            Sql::new(*statement).run(&client).await.unwrap();
        }
    }

    pub fn file(&self, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
        let path = self.folder.path().join(name);
        std::fs::write(&path, contents).unwrap();
        path
    }

    /// The warnings since the last call, a line each.
    pub fn warnings(&self) -> String {
        std::mem::take(&mut *self.warnings.lock().unwrap()).join("\n")
    }

    /// A table's rows, sorted.
    pub async fn stored(&self, table: &str) -> Vec<String> {
        let session = self.session(&[]).await;
        let mut rows = rows(&session, &format!("SELECT * FROM {table}")).await;
        rows.sort();
        rows
    }
}

async fn run(session: &SessionContext, text: &str) -> Result<Vec<RecordBatch>> {
    sql(session, text).await?.collect().await
}

/// The rows, with `|` between values.
pub async fn rows(session: &SessionContext, text: &str) -> Vec<String> {
    let batches = run(session, text).await;
    let batches = batches.unwrap_or_else(|error| panic!("{text}: {error}"));
    let options = FormatOptions::new().with_null("NULL");
    let mut rows = Vec::new();
    for batch in &batches {
        let columns = batch.columns().iter();
        let columns = columns.map(|column| ArrayFormatter::try_new(column, &options).unwrap());
        let columns: Vec<_> = columns.collect();
        for row in 0..batch.num_rows() {
            let cells = columns.iter().map(|column| column.value(row).to_string());
            rows.push(cells.collect::<Vec<_>>().join("|"));
        }
    }
    rows
}

/// Checks that a statement fails with these words, and returns the whole message.
pub async fn refused(session: &SessionContext, text: &str, words: &str) -> String {
    let message = match run(session, text).await {
        Ok(_) => panic!("{text} did not fail"),
        Err(error) => error.to_string(),
    };
    assert!(message.contains(words), "{text}: no {words:?} in {message}");
    message
}
