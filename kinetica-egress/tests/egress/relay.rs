//! A server in front of the mock, which records requests and can alter the replies.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::sync::{Arc, LazyLock, Mutex};

use apache_avro::Schema;
use apache_avro::reader::datum::GenericDatumReader;
use apache_avro::types::Value;
use apache_avro::writer::datum::GenericDatumWriter;
use arrow_array::{ArrayRef, DurationSecondArray, Int64Array, RecordBatch};
use arrow_ipc::writer::StreamWriter;
use kinetica_egress::Client;
use mock_kinetica::Cluster;
use serde_json::Value as Json;
use wiremock::{Mock, MockServer, Request, ResponseTemplate};

pub const SQL: &str = "/execute/sql";
pub const BY_COLUMN: &str = "/get/records/bycolumn";
pub const TOTAL: &str = "total_number_of_records";
pub const PAGE: &str = "binary_encoded_response";

/// An Avro record, read and written by the vendor's schema.
#[derive(Clone)]
pub struct Message {
    schema: &'static Schema,
    fields: Vec<(String, Value)>,
}

struct Schemas {
    wrapper: Schema,
    /// The path, the request and the response.
    endpoints: [(&'static str, Schema, Schema); 2],
}

static SCHEMAS: LazyLock<Schemas> = LazyLock::new(|| {
    let file: Json =
        serde_json::from_str(include_str!("../../../fixtures/endpoints.json")).unwrap();
    let parse = |schema: &Json| Schema::parse(schema.clone()).unwrap();
    let endpoints = [SQL, BY_COLUMN].map(|path| {
        let found = file["endpoints"]
            .as_array()
            .unwrap()
            .iter()
            .find(|known| known["path"] == path)
            .unwrap();
        (
            path,
            parse(&found["request_schema"]),
            parse(&found["response_schema"]),
        )
    });
    Schemas {
        wrapper: parse(&file["wrapper_schema"]),
        endpoints,
    }
});

impl Message {
    fn read(schema: &'static Schema, mut bytes: &[u8]) -> Self {
        match GenericDatumReader::builder(schema)
            .build()
            .unwrap()
            .read_value(&mut bytes)
            .unwrap()
        {
            Value::Record(fields) => Self { schema, fields },
            other => panic!("{other:?} is not a record"),
        }
    }

    fn write(self) -> Vec<u8> {
        let writer = GenericDatumWriter::builder(self.schema).build().unwrap();
        writer
            .write_value_to_vec(Value::Record(self.fields))
            .unwrap()
    }

    pub fn get(&self, name: &str) -> &Value {
        &self
            .fields
            .iter()
            .find(|(known, _)| known == name)
            .unwrap()
            .1
    }

    pub fn set(&mut self, name: &str, value: impl Into<Value>) {
        self.fields
            .iter_mut()
            .find(|(known, _)| known == name)
            .unwrap()
            .1 = value.into();
    }

    pub fn bytes(&self, name: &str) -> Vec<u8> {
        match self.get(name) {
            Value::Bytes(bytes) => bytes.clone(),
            other => panic!("{other:?} is not bytes"),
        }
    }

    pub fn json(&self, name: &str) -> Json {
        self.get(name).clone().try_into().unwrap()
    }

    /// Sets the kind of statement that a SQL reply claims to answer.
    pub fn set_group(&mut self, group: Option<&str>) {
        let entry = group.map(|group| ("X-Kinetica-Group".to_owned(), group.into()));
        self.set("info", Value::Map(entry.into_iter().collect()));
    }
}

/// A statement or a request for a page, on its way back.
pub struct Exchange {
    pub request: Message,
    pub response: Message,
    /// Sent instead of the response.
    pub substitute: Option<ResponseTemplate>,
}

type Script = Box<dyn FnMut(&mut Exchange) + Send>;

#[derive(Default)]
struct State {
    script: Option<Script>,
    before: Option<Box<dyn FnMut() + Send>>,
    requests: Vec<Message>,
}

pub struct Relay {
    pub client: Client,
    state: Arc<Mutex<State>>,
    _server: MockServer,
}

impl Relay {
    pub async fn to(cluster: &Cluster) -> Self {
        let (mock, state) = (cluster.url(), Arc::<Mutex<State>>::default());
        let shared = Arc::clone(&state);
        let server = MockServer::builder()
            .disable_request_recording()
            .start()
            .await;
        let respond = move |request: &Request| shared.lock().unwrap().respond(&mock, request);
        server
            .register(Mock::given(wiremock::matchers::any()).respond_with(respond))
            .await;
        Self {
            client: Client::builder(server.uri())
                .retry_count(0)
                .connect()
                .await
                .unwrap(),
            state,
            _server: server,
        }
    }

    /// A server whose Arrow replies give the second of two columns a type that is new to the client.
    pub async fn with_unknown_type(cluster: &Cluster, second: &'static str) -> Self {
        let relay = Self::to(cluster).await;
        relay.alter(move |exchange| {
            if exchange.request.json("encoding") == "arrow" {
                let batch = RecordBatch::try_from_iter([
                    ("id", Arc::new(Int64Array::from(vec![0])) as ArrayRef),
                    (second, Arc::new(DurationSecondArray::from(vec![0]))),
                ])
                .unwrap();
                let mut writer = StreamWriter::try_new(Vec::new(), &batch.schema()).unwrap();
                writer.write(&batch).unwrap();
                exchange
                    .response
                    .set(PAGE, Value::Bytes(writer.into_inner().unwrap()));
            }
        });
        relay
    }

    /// Alters the replies to statements and pages from now on.
    pub fn alter(&self, script: impl FnMut(&mut Exchange) + Send + 'static) {
        self.state.lock().unwrap().script = Some(Box::new(script));
    }

    /// Calls `hold` before the mock sees a statement or a request for a page.
    pub fn before(&self, hold: impl FnMut() + Send + 'static) {
        self.state.lock().unwrap().before = Some(Box::new(hold));
    }

    /// The statements and the requests for pages since the last call.
    pub fn take_requests(&self) -> Vec<Message> {
        std::mem::take(&mut self.state.lock().unwrap().requests)
    }
}

impl State {
    fn respond(&mut self, mock: &str, request: &Request) -> ResponseTemplate {
        let ok = |body| ResponseTemplate::new(200).set_body_bytes(body);
        let path = request.url.path();
        let Some((_, asked, answered)) =
            SCHEMAS.endpoints.iter().find(|(known, ..)| *known == path)
        else {
            return ok(post(mock, path, &request.body));
        };
        self.before.iter_mut().for_each(|hold| hold());
        let mut wrapper = Message::read(&SCHEMAS.wrapper, &post(mock, path, &request.body));
        let request = Message::read(asked, &request.body);
        self.requests.push(request.clone());
        if let (Some(script), true) = (&mut self.script, wrapper.json("status") == "OK") {
            let response = Message::read(answered, &wrapper.bytes("data"));
            let mut exchange = Exchange {
                request,
                response,
                substitute: None,
            };
            script(&mut exchange);
            if let Some(substitute) = exchange.substitute {
                return substitute;
            }
            wrapper.set("data", Value::Bytes(exchange.response.write()));
        }
        ok(wrapper.write())
    }
}

fn post(url: &str, path: &str, body: &[u8]) -> Vec<u8> {
    let mut socket = TcpStream::connect(&url["http://".len()..]).unwrap();
    let headers = format!(
        "Content-Type: application/octet-stream\r\nContent-Length: {}",
        body.len()
    );
    socket
        .write_all(
            &[
                format!("POST {path} HTTP/1.0\r\n{headers}\r\n\r\n").as_bytes(),
                body,
            ]
            .concat(),
        )
        .unwrap();
    let (mut reply, mut rest) = (BufReader::new(socket), Vec::new());
    reply
        .by_ref()
        .lines()
        .find(|line| line.as_ref().unwrap().is_empty());
    reply.read_to_end(&mut rest).unwrap();
    rest
}
