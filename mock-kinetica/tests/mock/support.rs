//! A bare client that speaks Avro on the wire and JSON to the tests.

use std::sync::LazyLock;

use apache_avro::Schema;
use apache_avro::reader::datum::GenericDatumReader;
use apache_avro::types::Value;
use apache_avro::writer::datum::GenericDatumWriter;
use arrow_array::RecordBatch;
use mock_kinetica::{Cluster, ClusterBuilder};
use serde_json::{Value as Json, json};

pub const AVRO: &str = "application/octet-stream";

static ENDPOINTS: LazyLock<Json> = LazyLock::new(|| {
    serde_json::from_str(include_str!("../../src/protocol/endpoints.json")).unwrap()
});

/// The reply's fields, or the error's message.
pub type Answer = Result<Json, String>;

/// Bytes are hex, non-finite floats are text, and a missing field is empty.
fn to_avro(schema: &Schema, json: &Json) -> Value {
    let float = || {
        json.as_f64()
            .unwrap_or_else(|| json.as_str().unwrap().parse().unwrap())
    };
    match schema {
        Schema::Union(_) if json.is_null() => Value::Union(1, Box::new(Value::Null)),
        Schema::Union(union) => Value::Union(0, Box::new(to_avro(&union.variants()[0], json))),
        Schema::Int => Value::Int(json.as_i64().unwrap().try_into().unwrap()),
        Schema::Long => Value::Long(json.as_i64().unwrap_or(0)),
        Schema::Float => Value::Float(float() as f32),
        Schema::Double => Value::Double(float()),
        Schema::String => Value::String(json.as_str().unwrap_or("").into()),
        Schema::Bytes => Value::Bytes(hex::decode(json.as_str().unwrap_or("")).unwrap()),
        Schema::Array(array) => Value::Array(
            json.as_array()
                .into_iter()
                .flatten()
                .map(|item| to_avro(&array.items, item))
                .collect(),
        ),
        Schema::Map(map) => {
            let entries = json.as_object().into_iter().flatten();
            Value::Map(
                entries
                    .map(|(key, value)| (key.clone(), to_avro(&map.types, value)))
                    .collect(),
            )
        }
        Schema::Record(record) => {
            let fields = record.fields.iter();
            Value::Record(
                fields
                    .map(|f| (f.name.clone(), to_avro(&f.schema, &json[&f.name])))
                    .collect(),
            )
        }
        other => panic!("unexpected schema {other:?}"),
    }
}

fn to_json(value: Value) -> Json {
    match value {
        Value::Bytes(bytes) => hex::encode(bytes).into(),
        Value::Float(value) => to_json(Value::Double(value.into())),
        Value::Double(value) if !value.is_finite() => {
            value.to_string().replace("inf", "Infinity").into()
        }
        Value::Union(_, inner) => to_json(*inner),
        Value::Array(items) => items.into_iter().map(to_json).collect(),
        Value::Record(fields) => fields
            .into_iter()
            .map(|(key, value)| (key, to_json(value)))
            .collect(),
        other => other.try_into().unwrap(),
    }
}

pub fn encode(schema: &Json, datum: &Json) -> Vec<u8> {
    let schema = Schema::parse_str(&schema.to_string()).unwrap();
    let writer = GenericDatumWriter::builder(&schema).build().unwrap();
    writer.write_value_to_vec(to_avro(&schema, datum)).unwrap()
}

pub fn decode(schema: &Json, mut bytes: &[u8]) -> Json {
    let schema = Schema::parse_str(&schema.to_string()).unwrap();
    let value = GenericDatumReader::builder(&schema)
        .build()
        .unwrap()
        .read_value(&mut bytes)
        .unwrap();
    assert!(bytes.is_empty(), "bytes follow the datum");
    to_json(value)
}

pub fn unhex(text: &Json) -> Vec<u8> {
    hex::decode(text.as_str().unwrap()).unwrap()
}

pub fn parse(text: &Json) -> Json {
    serde_json::from_str(text.as_str().unwrap()).unwrap()
}

fn endpoint(path: &str) -> &'static Json {
    let mut known = ENDPOINTS["endpoints"].as_array().unwrap().iter();
    known
        .find(|endpoint| endpoint["path"] == path)
        .unwrap_or(&Json::Null)
}

pub fn request_body(path: &str, request: &Json) -> Vec<u8> {
    encode(&endpoint(path)["request_schema"], request)
}

#[track_caller]
pub fn assert_refused(answer: Result<impl std::fmt::Debug, String>, reason: &str) {
    match answer {
        Err(message) => assert!(
            message.contains(reason),
            "expected {reason:?} in {message:?}"
        ),
        Ok(reply) => panic!("expected {reason:?}, got {reply:?}"),
    }
}

pub async fn start(builder: ClusterBuilder) -> (Cluster, Client) {
    let cluster = builder.start().await.unwrap();
    let client = Client::new(&cluster.url());
    (cluster, client)
}

#[derive(Clone)]
pub struct Client {
    pub http: reqwest::Client,
    pub url: String,
    pub authorization: Option<String>,
    /// The release line whose reply layouts to expect.
    pub line: &'static str,
}

impl Client {
    pub fn new(url: &str) -> Self {
        let http = reqwest::Client::builder()
            .no_proxy()
            .tls_built_in_root_certs(false)
            .build()
            .unwrap();
        Self {
            http,
            url: url.into(),
            authorization: None,
            line: "7.2",
        }
    }

    pub fn at(&self, url: &str) -> Self {
        Self {
            url: url.into(),
            ..self.clone()
        }
    }

    pub async fn post(&self, path: &str, content_type: &str, body: Vec<u8>) -> reqwest::Response {
        let mut request = self
            .http
            .post(format!("{}{path}", self.url))
            .header("content-type", content_type);
        if let Some(authorization) = &self.authorization {
            request = request.header("authorization", authorization);
        }
        request.body(body).send().await.unwrap()
    }

    pub async fn send(&self, path: &str, content_type: &str, body: Vec<u8>) -> Answer {
        let response = self.post(path, content_type, body).await;
        response.headers()["x-request-time-secs"]
            .to_str()
            .unwrap()
            .parse::<f64>()
            .unwrap();
        if response.status() == 401 {
            return Err("HTTP 401".into());
        }
        self.unwrap(path, &response.bytes().await.unwrap())
    }

    pub fn unwrap(&self, path: &str, body: &[u8]) -> Answer {
        let wrapper = decode(&ENDPOINTS["wrapper_schema"], body);
        if wrapper["status"] != "OK" {
            assert_eq!(
                (&wrapper["status"], &wrapper["data_type"]),
                (&json!("ERROR"), &json!("none"))
            );
            return Err(wrapper["message"].as_str().unwrap().into());
        }
        let older = endpoint(path)["older"][self.line].get("response_schema");
        Ok(decode(
            older.unwrap_or(&endpoint(path)["response_schema"]),
            &unhex(&wrapper["data"]),
        ))
    }

    pub async fn call(&self, path: &str, request: Json) -> Answer {
        self.send(path, AVRO, request_body(path, &request)).await
    }

    /// Creates a table from columns given as `[name, base type, property...]`.
    pub async fn create(&self, table: &str, columns: Json, options: Json) -> Answer {
        let (mut fields, mut properties) = (Vec::new(), json!({}));
        for column in columns.as_array().unwrap() {
            let [name, base, rest @ ..] = &column.as_array().unwrap()[..] else {
                panic!("{column}")
            };
            let nullable = rest.contains(&json!("nullable"));
            fields.push(json!({"name": name, "type": if nullable { json!([base, "null"]) } else { base.clone() }}));
            properties[name.as_str().unwrap()] = rest.into();
        }
        let definition =
            json!({"type": "record", "name": "type_name", "fields": fields}).to_string();
        let created = self
            .call(
                "/create/type",
                json!({"type_definition": definition, "properties": properties}),
            )
            .await?;
        self.call(
            "/create/table",
            json!({"table_name": table, "type_id": created["type_id"], "options": options}),
        )
        .await
    }

    /// Encodes rows, each an array of values, for a table.
    pub async fn records(&self, table: &str, rows: Json) -> Vec<String> {
        let shown = self
            .call("/show/table", json!({"table_name": table}))
            .await
            .unwrap();
        let schema = parse(&shown["type_schemas"][0]);
        let types = schema["fields"].as_array().unwrap().iter();
        let types: Vec<_> = types
            .map(|field| Schema::parse_str(&field["type"].to_string()).unwrap())
            .collect();
        let cell = |(schema, value)| {
            let writer = GenericDatumWriter::builder(schema).build().unwrap();
            hex::encode(writer.write_value_to_vec(to_avro(schema, value)).unwrap())
        };
        let record = |row| {
            types
                .iter()
                .zip(Json::as_array(row).unwrap())
                .map(cell)
                .collect()
        };
        rows.as_array().unwrap().iter().map(record).collect()
    }

    pub async fn insert_records(&self, table: &str, list: &[String], options: Json) -> Answer {
        let request = json!({"table_name": table, "list": list, "list_encoding": "binary", "options": options});
        self.call("/insert/records", request).await
    }

    pub async fn insert(&self, table: &str, rows: Json, options: Json) -> Answer {
        self.insert_records(table, &self.records(table, rows).await, options)
            .await
    }

    /// Calls an endpoint that pages, by default for as many binary rows as it gives.
    pub async fn page(&self, path: &str, mut request: Json) -> Answer {
        let fields = request.as_object_mut().unwrap();
        fields.entry("limit").or_insert(json!(-9999));
        fields.entry("encoding").or_insert(json!("binary"));
        self.call(path, request).await
    }

    pub async fn select(&self, table: &str, columns: &[&str], options: Json) -> Answer {
        let request = json!({"table_name": table, "column_names": columns, "options": options});
        self.page("/get/records/bycolumn", request).await
    }

    pub async fn all_rows(&self, table: &str) -> Json {
        rows(&self.select(table, &["*"], json!({})).await.unwrap())
    }

    pub async fn sql_with(&self, statement: &str, options: Json) -> Answer {
        self.page(
            "/execute/sql",
            json!({"statement": statement, "options": options}),
        )
        .await
    }

    pub async fn sql(&self, statement: &str) -> Answer {
        self.sql_with(statement, json!({})).await
    }

    /// Runs a statement that must work, and returns the count of rows affected.
    pub async fn run(&self, statement: &str) -> Json {
        self.sql(statement)
            .await
            .unwrap_or_else(|error| panic!("{statement}: {error}"))["count_affected"]
            .take()
    }

    pub async fn query(&self, statement: &str) -> Json {
        rows(
            &self
                .sql(statement)
                .await
                .unwrap_or_else(|error| panic!("{statement}: {error}")),
        )
    }
}

/// The column-major datum of a reply.
pub fn columns(reply: &Json) -> Json {
    decode(
        &parse(&reply["response_schema_str"]),
        &unhex(&reply["binary_encoded_response"]),
    )
}

pub fn rows(reply: &Json) -> Json {
    let columns = columns(reply);
    let width = columns["column_headers"].as_array().unwrap().len();
    let row = |row: usize| {
        (1..=width)
            .map(|n| columns[format!("column_{n}")][row].clone())
            .collect::<Json>()
    };
    (0..columns["column_1"].as_array().unwrap().len())
        .map(row)
        .collect()
}

pub fn arrow(reply: &Json) -> RecordBatch {
    let bytes = unhex(&reply["binary_encoded_response"]);
    let reader = arrow_ipc::reader::StreamReader::try_new(&bytes[..], None).unwrap();
    let schema = reader.schema();
    arrow_select::concat::concat_batches(&schema, &reader.map(Result::unwrap).collect::<Vec<_>>())
        .unwrap()
}

/// Rows of one column that counts through a range.
pub fn counting(range: std::ops::Range<i64>) -> Json {
    range.map(|n| json!([n])).collect()
}

/// A cluster with an empty keyless table `t` of one column, `id`.
pub async fn start_with_table(builder: ClusterBuilder) -> (Cluster, Client) {
    let (cluster, head) = start(builder).await;
    head.run("CREATE TABLE t (id INT NOT NULL)").await;
    (cluster, head)
}

pub fn set_faults(cluster: &Cluster, plan: &str) {
    let plan: mock_kinetica::FaultPlan = plan.parse().unwrap();
    cluster.set_faults(plan).unwrap();
}

/// Waits for something that another thread brings about.
pub async fn until(condition: impl Fn() -> bool) {
    for _ in 0..12_000 {
        if condition() {
            return;
        }
        tokio::time::sleep(std::time::Duration::from_millis(5)).await;
    }
    panic!("the condition never came true");
}

/// An exchange as a client sees it, however it ends.
#[derive(Debug, PartialEq)]
pub enum Seen {
    Refused,
    Dropped,
    Cut,
    Reply(u16, Vec<u8>),
}

impl Seen {
    /// The status and message of an `ERROR` reply.
    pub fn error(&self) -> (u16, String) {
        let Self::Reply(status, body) = self else {
            panic!("no reply: {self:?}")
        };
        let wrapper = decode(&ENDPOINTS["wrapper_schema"], body);
        assert_eq!(wrapper["status"], "ERROR");
        (*status, wrapper["message"].as_str().unwrap().into())
    }
}

impl Client {
    /// Sends a request in the background.
    pub fn attempt(&self, path: &str, request: Json) -> tokio::task::JoinHandle<Seen> {
        let request = self
            .http
            .post(format!("{}{path}", self.url))
            .header("content-type", AVRO)
            .body(request_body(path, &request));
        tokio::spawn(async move {
            match request.send().await {
                Err(error) if error.is_connect() => Seen::Refused,
                Err(_) => Seen::Dropped,
                Ok(reply) => {
                    let status = reply.status().as_u16();
                    let body = reply.bytes().await;
                    body.map_or(Seen::Cut, |body| Seen::Reply(status, body.to_vec()))
                }
            }
        })
    }

    /// Inserts one row into the table of [`start_with_table`].
    pub fn attempt_insert(&self, id: i32) -> tokio::task::JoinHandle<Seen> {
        let record = hex::encode(encode(&json!("int"), &json!(id)));
        let request = json!({"table_name": "t", "list": [record], "list_encoding": "binary"});
        self.attempt("/insert/records", request)
    }

    pub fn attempt_sql(&self, statement: &str) -> tokio::task::JoinHandle<Seen> {
        let request = json!({"statement": statement, "limit": -9999, "encoding": "binary"});
        self.attempt("/execute/sql", request)
    }
}
