//! A cluster, sessions on it, and results in a form that can be compared.

use std::sync::Arc;
use std::time::Duration;

use datafusion::arrow::array::{Array, RecordBatch};
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::arrow::util::display::array_value_to_string;
use datafusion::error::Result;
use datafusion::physical_plan::{ExecutionPlan, collect, displayable};
use datafusion::prelude::SessionContext;
use kinetica_datafusion::{Client, Kinetica, Settings, Sql, sql};
use mock_kinetica::{Cluster, ClusterBuilder, Permission, User};

pub const SQL: &str = "/execute/sql";
pub const BY_COLUMN: &str = "/get/records/bycolumn";
pub const PASSWORD: &str = "open sesame";
pub const OFF: (&str, &str) = ("disablePushdown", "true");
pub const READER: (&str, &str) = ("database.username", "reader");
/// Only a test that has already failed waits this long.
const PATIENCE: Duration = Duration::from_secs(90);

pub type Row = Vec<Option<String>>;

pub struct Server {
    pub cluster: Cluster,
    pub client: Client,
}

impl Server {
    pub async fn with(statements: &[impl AsRef<str>]) -> Self {
        Self::on(Cluster::builder(), statements).await
    }

    /// The user `reader` may only read the table `t`.
    pub async fn on(builder: ClusterBuilder, statements: &[impl AsRef<str>]) -> Self {
        let reader = User::new("reader", PASSWORD).restricted();
        let builder = builder
            .workers(0)
            .user(User::new("admin", PASSWORD))
            .user(reader.grant("t", Permission::Read));
        let cluster = builder.start().await.unwrap();
        let client = Client::builder(cluster.url()).basic_auth("admin", PASSWORD);
        let client = client.connect().await.unwrap();
        let server = Self { cluster, client };
        for statement in statements {
            server.run(statement.as_ref()).await;
        }
        server
    }

    /// A table `t` whose `id` counts from 0, and whose `k` is that modulo 3.
    pub async fn counting(rows: usize) -> Self {
        let values: Vec<String> = (0..rows).map(|id| format!("({id}, {})", id % 3)).collect();
        let insert = format!("INSERT INTO t VALUES {}", values.join(", "));
        Self::with(&["CREATE TABLE t (id INTEGER NOT NULL, k INTEGER)", &insert]).await
    }

    pub async fn run(&self, statement: &str) {
        let result = Sql::new(statement).run(&self.client).await;
        result.unwrap_or_else(|error| panic!("{statement}: {error}"));
    }

    pub async fn connect(&self, keys: &[(&str, &str)]) -> Kinetica {
        let mut settings = Settings::default();
        settings.set("database.url", self.cluster.url());
        settings.set_default("database.username", "admin", "the test");
        settings.set("database.password", PASSWORD);
        for (key, value) in keys {
            settings.set(*key, *value);
        }
        Kinetica::connect(&settings).await.unwrap()
    }

    pub async fn session(&self, keys: &[(&str, &str)]) -> SessionContext {
        self.connect(keys).await.session()
    }

    pub async fn wait_until(&self, condition: impl Fn(&Cluster) -> bool) {
        let waited = tokio::time::timeout(PATIENCE, async {
            while !condition(&self.cluster) {
                tokio::time::sleep(Duration::from_millis(5)).await;
            }
        });
        assert!(waited.await.is_ok(), "{:?}", self.cluster.table_names());
    }
}

/// A query that has run.
pub struct Ran {
    pub schema: SchemaRef,
    pub rows: Vec<Row>,
    pub plan: String,
    /// The rows that came from the server.
    pub transferred: usize,
}

impl Ran {
    pub fn sorted(mut self) -> Self {
        self.rows.sort();
        self
    }

    /// Such as `1,a; 2,NULL`.
    pub fn text(&self) -> String {
        let cell = |cell: &Option<String>| cell.clone().unwrap_or("NULL".into());
        let row = |row: &Row| row.iter().map(cell).collect::<Vec<_>>().join(",");
        self.rows.iter().map(row).collect::<Vec<_>>().join("; ")
    }
}

pub async fn plan(session: &SessionContext, query: &str) -> Result<Arc<dyn ExecutionPlan>> {
    sql(session, query).await?.create_physical_plan().await
}

pub fn shown(plan: &dyn ExecutionPlan) -> String {
    displayable(plan).indent(false).to_string()
}

pub async fn try_run(session: &SessionContext, query: &str) -> Result<Ran> {
    let plan = plan(session, query).await?;
    let batches = collect(Arc::clone(&plan), session.task_ctx()).await?;
    Ok(Ran {
        schema: plan.schema(),
        rows: rows(&batches),
        plan: shown(&*plan),
        transferred: transferred(&*plan),
    })
}

pub async fn run(session: &SessionContext, query: &str) -> Ran {
    let ran = try_run(session, query).await;
    ran.unwrap_or_else(|error| panic!("{query}: {error}"))
}

pub async fn failure(session: &SessionContext, query: &str) -> String {
    match try_run(session, query).await {
        Ok(ran) => panic!("{query} gave {}", ran.text()),
        Err(error) => error.to_string(),
    }
}

pub fn rows(batches: &[RecordBatch]) -> Vec<Row> {
    let row = |batch: &RecordBatch, at| {
        let cell = |array| {
            let is_null = Array::is_null(array, at);
            (!is_null).then(|| array_value_to_string(array, at).unwrap())
        };
        batch.columns().iter().map(|array| cell(&**array)).collect()
    };
    let rows = |batch| (0..RecordBatch::num_rows(batch)).map(move |at| row(batch, at));
    batches.iter().flat_map(rows).collect()
}

fn transferred(plan: &dyn ExecutionPlan) -> usize {
    match plan.name() {
        "KineticaExec" => plan.metrics().unwrap().output_rows().unwrap_or(0),
        _ => plan.children().iter().map(|c| transferred(&***c)).sum(),
    }
}

/// Runs a query with push-down on and off, checks that the results are the same, and gives the first.
pub async fn agreed(
    on: &SessionContext,
    off: &SessionContext,
    query: &str,
    is_ordered: bool,
) -> Ran {
    let (mut pushed, mut local) = (run(on, query).await, run(off, query).await);
    if !is_ordered {
        (pushed, local) = (pushed.sorted(), local.sorted());
    }
    let columns = |ran: &Ran| {
        let fields = ran.schema.fields().iter();
        let columns = fields.map(|field| (field.name().clone(), field.data_type().clone()));
        columns.collect::<Vec<_>>()
    };
    assert!(!local.plan.contains("sql="), "{}", local.plan);
    assert_eq!(columns(&pushed), columns(&local), "{query}");
    assert_eq!(pushed.rows, local.rows, "{query}\n{}", pushed.plan);
    pushed
}
