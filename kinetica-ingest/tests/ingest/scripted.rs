//! A head whose replies to inserts are scripted. A mock behind it answers everything else.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::sync::{Mutex, mpsc};
use std::time::Duration;

use apache_avro::Schema;
use apache_avro::reader::datum::GenericDatumReader;
use apache_avro::types::Value;
use apache_avro::writer::datum::GenericDatumWriter;
use kinetica_ingest::Client;
use mock_kinetica::Cluster;
use serde_json::{Value as Json, json};
use tokio::sync::watch;
use wiremock::matchers::any;
use wiremock::{Mock, MockServer, Request, ResponseTemplate};

use crate::support::INSERT;

/// Longer than any test, which ends its server.
const NEVER: Duration = Duration::from_secs(3600);
/// Only a test that has already failed waits this long.
pub const PATIENCE: Duration = Duration::from_secs(60);

/// An insert as it arrived.
pub struct Insert<'a> {
    /// Its place among the inserts, from 0.
    pub number: usize,
    request: &'a Request,
    mock: &'a str,
}

impl Insert<'_> {
    /// Lets the mock store the rows, and gives its reply.
    pub fn apply(&self) -> ResponseTemplate {
        forward(self.mock, self.request)
    }
}

pub struct Scripted {
    pub cluster: Cluster,
    pub client: Client,
    server: MockServer,
    inserts: watch::Receiver<Vec<Request>>,
}

impl Scripted {
    pub async fn start(
        script: impl Fn(Insert) -> ResponseTemplate + Send + Sync + 'static,
    ) -> Self {
        let cluster = Cluster::start(0).await.unwrap();
        let (mock, (log, inserts)) = (cluster.url(), watch::channel(Vec::new()));
        let respond = move |request: &Request| {
            if request.url.path() != INSERT {
                return forward(&mock, request);
            }
            let number = log.borrow().len();
            log.send_modify(|log| log.push(request.clone()));
            script(Insert {
                number,
                request,
                mock: &mock,
            })
        };
        let server = MockServer::builder().start().await;
        Mock::given(any())
            .respond_with(respond)
            .mount(&server)
            .await;
        let millisecond = std::time::Duration::from_millis(1);
        let client = Client::builder(server.uri()).retry_wait(millisecond, millisecond);
        let client = client.connect().await.unwrap();
        Self {
            cluster,
            client,
            server,
            inserts,
        }
    }

    /// Gives every insert the same reply, and stores nothing.
    pub async fn replying(reply: ResponseTemplate) -> Self {
        Self::start(move |_| reply.clone()).await
    }

    /// Applies no insert until the sender is dropped.
    pub async fn gated() -> (Self, mpsc::Sender<()>) {
        let (gate, opened) = mpsc::channel();
        let opened = Mutex::new(opened);
        let script = move |insert: Insert| {
            opened.lock().unwrap().recv_timeout(PATIENCE).ok();
            insert.apply()
        };
        (Self::start(script).await, gate)
    }

    pub fn url(&self) -> String {
        self.server.uri()
    }

    pub fn inserts(&self) -> Vec<Request> {
        self.inserts.borrow().clone()
    }

    pub async fn wait_for_inserts(&self, count: usize) {
        let mut inserts = self.inserts.clone();
        let arrived = inserts.wait_for(|log| log.len() >= count);
        tokio::time::timeout(PATIENCE, arrived)
            .await
            .unwrap()
            .unwrap();
    }

    /// The length of each row of each insert.
    pub fn row_lengths(&self) -> Vec<Vec<usize>> {
        let rows = json!({"type": "array", "items": "bytes"});
        let schema = record_schema([json!("string"), rows]);
        let reader = GenericDatumReader::builder(&schema).build().unwrap();
        let length = |row: &Value| match row {
            Value::Bytes(bytes) => bytes.len(),
            other => panic!("{other:?} is not a row"),
        };
        let lengths = |request: &Request| match reader.read_value(&mut &request.body[..]).unwrap() {
            Value::Record(ref fields) if let Value::Array(rows) = &fields[1].1 => {
                rows.iter().map(length).collect()
            }
            other => panic!("{other:?} is not an insert"),
        };
        self.inserts().iter().map(lengths).collect()
    }
}

fn forward(mock: &str, request: &Request) -> ResponseTemplate {
    let mut stream = TcpStream::connect(mock.trim_start_matches("http://")).unwrap();
    let head = format!(
        "POST {} HTTP/1.0\r\nContent-Type: {}\r\nContent-Length: {}\r\n\r\n",
        request.url.path(),
        request.headers["content-type"].to_str().unwrap(),
        request.body.len()
    );
    stream
        .write_all(&[head.as_bytes(), &request.body].concat())
        .unwrap();
    let mut reply = Vec::new();
    stream.read_to_end(&mut reply).unwrap();
    let blank_line = reply
        .windows(4)
        .position(|bytes| bytes == b"\r\n\r\n")
        .unwrap();
    ResponseTemplate::new(200).set_body_bytes(&reply[blank_line + 4..])
}

fn record_schema(types: impl IntoIterator<Item = Json>) -> Schema {
    let field = |(at, ty)| json!({"name": format!("f{at}"), "type": ty});
    let fields: Json = types.into_iter().enumerate().map(field).collect();
    Schema::parse(json!({"type": "record", "name": "message", "fields": fields})).unwrap()
}

fn record<const N: usize>(fields: [(Json, Value); N]) -> Vec<u8> {
    let (types, values): (Vec<_>, Vec<_>) = fields.into_iter().unzip();
    let named = values
        .into_iter()
        .enumerate()
        .map(|(at, value)| (format!("f{at}"), value));
    let schema = record_schema(types);
    let writer = GenericDatumWriter::builder(&schema).build().unwrap();
    writer
        .write_value_to_vec(Value::Record(named.collect()))
        .unwrap()
}

fn wrapped(status: &str, message: &str, data_type: &str, data: Vec<u8>) -> ResponseTemplate {
    let text = |text: &str| (json!("string"), text.into());
    let data = (json!("bytes"), Value::Bytes(data));
    let body = record([text(status), text(message), text(data_type), data, text("")]);
    ResponseTemplate::new(200).set_body_bytes(body)
}

/// An `OK` with these counts and this `info`.
pub fn counts(inserted: i32, updated: i32, info: &[(&str, &str)]) -> ResponseTemplate {
    let info = info
        .iter()
        .map(|&(key, value)| (key.to_owned(), value.into()));
    let response = record([
        (
            json!({"type": "array", "items": "string"}),
            Value::Array(Vec::new()),
        ),
        (json!("int"), inserted.into()),
        (json!("int"), updated.into()),
        (
            json!({"type": "map", "values": "string"}),
            Value::Map(info.collect()),
        ),
    ]);
    wrapped("OK", "", "insert_records_response", response)
}

pub fn refusal(message: &str) -> ResponseTemplate {
    wrapped("ERROR", message, "none", Vec::new())
}

pub fn silence() -> ResponseTemplate {
    ResponseTemplate::new(200).set_delay(NEVER)
}
