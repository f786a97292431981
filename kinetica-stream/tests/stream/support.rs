use std::sync::Arc;
use std::time::Duration;

use arrow_array::cast::AsArray;
use arrow_array::types::Int64Type;
use arrow_array::{ArrayRef, Int64Array, RecordBatch, StringArray};
use futures::{Stream, StreamExt};
use kinetica_client::api::{AlterTable, ExecuteSql};
use kinetica_ingest::Ingest;
use kinetica_stream::{Client, Error, Event, Gap, Receiver, Result, Watch};
use mock_kinetica::{Cluster, ClusterBuilder, Fault, Rule};

pub const TABLE: &str = "trips";
/// Longer than any test, for a timer that must not fire.
pub const NEVER: Duration = Duration::from_secs(3600);
const PATIENCE: Duration = Duration::from_secs(120);

/// A cluster with the table `trips`, of a long `id` and a text `note`.
pub struct Bench {
    pub cluster: Cluster,
    pub client: Client,
}

impl Bench {
    pub async fn new() -> Self {
        Self::with(Cluster::builder().workers(3)).await
    }

    pub async fn with(builder: ClusterBuilder) -> Self {
        let cluster = builder.start().await.unwrap();
        let client = Client::connect(cluster.url()).await.unwrap();
        create_trips(&client).await;
        Self { cluster, client }
    }

    pub fn watch(&self) -> Watch {
        self.watch_table(TABLE)
    }

    /// Quick to react, and slow to give up on a busy machine.
    pub fn watch_table(&self, table: &str) -> Watch {
        Watch::table(table)
            .stream_url(self.cluster.stream_url())
            .batch_wait(Duration::ZERO)
            .check_interval(Duration::from_millis(25))
            .connect_timeout(PATIENCE)
            .heartbeat(Some(PATIENCE))
    }

    /// No row is ever too late for it.
    pub fn filling(&self) -> Watch {
        self.watch().increasing_column("id").lateness(NEVER)
    }

    pub async fn open(&self, watch: Watch) -> Receiver {
        watch.open(&self.client).await.unwrap()
    }

    pub async fn refusal(&self, watch: Watch) -> Error {
        watch.open(&self.client).await.unwrap_err()
    }

    /// One request through the head, and so one message.
    pub async fn insert(&self, ids: impl IntoIterator<Item = i64>) {
        insert(&self.client, ids, false).await;
    }

    /// Inserts with a fault in the publishing.
    pub async fn insert_with(&self, fault: Fault, ids: impl IntoIterator<Item = i64>) {
        let rule = Rule::new(fault).containing(TABLE);
        self.cluster.set_faults(rule).unwrap();
        self.insert(ids).await;
    }

    pub async fn sql(&self, statement: &str) {
        let request = ExecuteSql {
            statement: statement.into(),
            limit: 1,
            encoding: "binary".into(),
            ..Default::default()
        };
        self.client.call(&request).await.unwrap();
    }

    pub async fn alter(&self, action: &str, column: &str, new_type: Option<&str>) {
        let options = new_type.map(|ty| [("column_type", ty), ("column_properties", "nullable")]);
        let options = options.into_iter().flatten();
        let request = AlterTable {
            table_name: TABLE.into(),
            action: action.into(),
            value: column.into(),
            options: options
                .map(|(key, value)| (key.into(), value.into()))
                .collect(),
        };
        self.client.call(&request).await.unwrap();
    }

    pub fn topic(&self) -> String {
        let [topic] = self.cluster.monitors().try_into().unwrap();
        topic
    }

    #[track_caller]
    pub fn assert_tidy(&self) {
        assert_eq!(self.cluster.monitors(), [""; 0]);
        let mut tables = self.cluster.table_names();
        tables.retain(|name| name.contains("kinetica_"));
        assert_eq!(tables, [""; 0]);
    }
}

pub async fn create_trips(client: &Client) {
    let fields = r#"[{"name":"id","type":"long"},{"name":"note","type":["string","null"]}]"#;
    let record = format!(r#"{{"type":"record","name":"trip","fields":{fields}}}"#);
    let properties = [("id", "shard_key"), ("note", "nullable")];
    let properties = properties.map(|(name, property)| (name.into(), vec![property.into()]));
    let columns = kinetica_client::TableSchema::from_avro(&record, &properties.into()).unwrap();
    let name = TABLE.parse().unwrap();
    let created = client.create_table(&name, &columns, Default::default());
    created.await.unwrap();
}

pub async fn insert(client: &Client, ids: impl IntoIterator<Item = i64>, multi_head: bool) {
    let ids: Vec<i64> = ids.into_iter().collect();
    let notes = StringArray::from_iter_values(ids.iter().map(|id| format!("trip {id}")));
    let columns: [(_, ArrayRef); 2] = [
        ("id", Arc::new(Int64Array::from(ids))),
        ("note", Arc::new(notes)),
    ];
    let batch = RecordBatch::try_from_iter(columns).unwrap();
    let ingest = Ingest::to_table(TABLE).multi_head(multi_head);
    let mut writer = ingest.open(client, batch.schema()).await.unwrap();
    writer.write(&batch).await.unwrap();
    assert_eq!(
        writer.finish().await.unwrap().inserted,
        batch.num_rows() as u64
    );
}

pub async fn soon<T>(work: impl Future<Output = T>) -> T {
    let outcome = tokio::time::timeout(PATIENCE, work).await;
    outcome.expect("it never happened")
}

pub async fn until(mut condition: impl FnMut() -> bool) {
    soon(async {
        while !condition() {
            tokio::time::sleep(Duration::from_millis(5)).await;
        }
    })
    .await;
}

pub fn ids(batch: &RecordBatch) -> Vec<i64> {
    batch["id"].as_primitive::<Int64Type>().values().to_vec()
}

pub fn sorted(mut ids: Vec<i64>) -> Vec<i64> {
    ids.sort();
    ids
}

pub fn list(ids: impl IntoIterator<Item = i64>) -> Vec<i64> {
    ids.into_iter().collect()
}

#[track_caller]
pub fn assert_says(message: impl ToString, words: &str) {
    let message = message.to_string();
    assert!(message.contains(words), "{words:?} is not in {message:?}");
}

/// Taking events of the kind that a test expects; any other kind fails it.
pub trait Take: Stream<Item = Result<Event>> + Unpin {
    async fn event(&mut self) -> Event {
        soon(self.next()).await.expect("the stream ended").unwrap()
    }

    async fn batch(&mut self) -> RecordBatch {
        match self.event().await {
            Event::Rows(batch) => batch,
            other => panic!("{other:?} came instead of rows"),
        }
    }

    async fn gap(&mut self) -> Gap {
        match self.event().await {
            Event::Gap(gap) => gap,
            other => panic!("{other:?} came instead of a gap"),
        }
    }

    /// The ids of the next batches, until there are at least `count`.
    async fn ids(&mut self, count: usize) -> Vec<i64> {
        let mut all = Vec::new();
        while all.len() < count {
            all.extend(ids(&self.batch().await));
        }
        all
    }

    async fn rest(&mut self) -> Vec<Event> {
        soon(self.map(Result::unwrap).collect()).await
    }

    /// The error that ends the stream.
    async fn failure(&mut self) -> Error {
        let error = soon(self.next()).await.unwrap().unwrap_err();
        assert!(self.next().await.is_none());
        error
    }
}

impl<S: Stream<Item = Result<Event>> + Unpin> Take for S {}

/// Closes, and checks that nothing else had come.
pub async fn close_quietly(mut receiver: Receiver) {
    receiver.close().await.unwrap();
    assert_eq!(receiver.rest().await, []);
}

/// Waits, with no event coming, until the receiver's position has settled every key up to `key`.
pub async fn until_settled(receiver: &mut Receiver, key: i64) {
    let wanted = format!("\"settled\":{key},");
    let position = |receiver: &Receiver| receiver.position().unwrap().to_string();
    quietly_until(receiver, |receiver| position(receiver).contains(&wanted)).await;
}

pub async fn quietly_until(receiver: &mut Receiver, condition: impl Fn(&Receiver) -> bool) {
    soon(async {
        while !condition(receiver) {
            let next = tokio::time::timeout(Duration::from_millis(5), receiver.next());
            if let Ok(event) = next.await {
                panic!("{event:?} came");
            }
        }
    })
    .await;
}
