//! Scripted servers on loopback.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use kinetica_client::{Client, ClientBuilder, TableName, TableSchema, api};
use serde_json::{Value as Json, json};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpSocket};
use wiremock::matchers::any;
use wiremock::{Mock, MockServer, Request, ResponseTemplate};

use crate::vendor;

pub const STATUS: &str = "/show/system/status";
pub const PROPERTIES: &str = "/show/system/properties";
pub const NEWEST: &str = "7.2.3.24.20261101000000";

type Script = Arc<Mutex<Vec<(String, Vec<ResponseTemplate>)>>>;

/// A server that can be connected to, and otherwise answers as it was last told to.
pub struct Scripted {
    server: MockServer,
    script: Script,
}

impl Scripted {
    pub async fn start() -> Self {
        Self::of_version(NEWEST).await
    }

    pub async fn of_version(version: &str) -> Self {
        let server = MockServer::builder().start().await;
        let script = Script::default();
        let replies = script.clone();
        let respond = move |request: &Request| {
            let mut replies = replies.lock().unwrap();
            let asked = request.url.path();
            match replies.iter_mut().find(|(path, _)| asked.ends_with(path)) {
                Some((_, turns)) if turns.len() > 1 => turns.remove(0),
                Some((_, last)) => last[0].clone(),
                None => ResponseTemplate::new(404),
            }
        };
        Mock::given(any())
            .respond_with(respond)
            .mount(&server)
            .await;

        let scripted = Self { server, script };
        let status = json!({"system": r#"{"status":"running"}"#});
        scripted.answer(STATUS, json!({"status_map": status}));
        let properties = json!({"version.gpudb_core_version": version});
        scripted.answer(PROPERTIES, json!({"property_map": properties}));
        scripted
    }

    pub fn url(&self) -> String {
        self.server.uri()
    }

    /// Retries are off, so that a call shows what one reply means.
    pub fn builder(&self) -> ClientBuilder {
        Client::builder(self.url()).retry_count(0)
    }

    pub async fn client(&self) -> Client {
        self.builder().connect().await.unwrap()
    }

    pub fn reply(&self, path: &str, reply: ResponseTemplate) {
        self.reply_in_turn(path, vec![reply]);
    }

    /// The last reply is repeated.
    pub fn reply_in_turn(&self, path: &str, replies: Vec<ResponseTemplate>) {
        let mut script = self.script.lock().unwrap();
        script.retain(|(known, _)| known != path);
        script.push((path.to_owned(), replies));
    }

    pub fn reply_bytes(&self, path: &str, body: Vec<u8>) {
        self.reply(path, ResponseTemplate::new(200).set_body_bytes(body));
    }

    pub fn answer(&self, path: &str, fields: Json) {
        self.reply(path, answer(path, fields));
    }

    pub async fn requests(&self, path: &str) -> Vec<Request> {
        let mut requests = self.server.received_requests().await.unwrap();
        requests.retain(|request| request.url.path().ends_with(path));
        requests
    }

    pub async fn last_request(&self, path: &str) -> Request {
        self.requests(path).await.pop().unwrap()
    }
}

pub fn answer(path: &str, fields: Json) -> ResponseTemplate {
    ResponseTemplate::new(200).set_body_bytes(vendor::ok(vendor::response(path, fields)))
}

pub fn refusal(message: &str) -> ResponseTemplate {
    ResponseTemplate::new(200).set_body_bytes(vendor::error(message))
}

/// Settings with the default number of retries, and next to no wait between them.
pub fn quick(url: impl Into<String>) -> ClientBuilder {
    Client::builder(url).retry_wait(Duration::from_millis(1), Duration::from_millis(2))
}

pub fn header<'a>(request: &'a Request, name: &str) -> Option<&'a str> {
    request.headers.get(name).map(|v| v.to_str().unwrap())
}

pub fn name(text: &str) -> TableName {
    text.parse().unwrap()
}

pub fn one_column() -> TableSchema {
    let columns = r#"{"type":"record","name":"t","fields":[{"name":"id","type":"long"}]}"#;
    TableSchema::from_avro(columns, &Default::default()).unwrap()
}

pub const WRITE: &str = "/delete/records";
pub const READ: &str = "/has/table";

/// The errors of a call that writes and of one that reads.
pub async fn failures(client: &Client) -> (kinetica_client::Error, kinetica_client::Error) {
    let write = client.call(&api::DeleteRecords::default()).await;
    let read = client.call(&api::HasTable::default()).await;
    (write.unwrap_err(), read.unwrap_err())
}

/// A port that refuses connections, and that nobody else can take while the socket is held.
pub fn closed_port() -> (TcpSocket, String) {
    let socket = TcpSocket::new_v4().unwrap();
    socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
    let url = format!("http://{}", socket.local_addr().unwrap());
    (socket, url)
}

/// A port that takes connections and says nothing.
pub async fn silent_port() -> (TcpListener, String) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    (listener, url)
}

/// Connects to a server that then answers its requests with these raw bytes in turn, closing the
/// connection after each. Its port refuses connections after the last.
pub async fn client_with_raw_replies(replies: Vec<Vec<u8>>) -> Client {
    retrying_client_with_raw_replies(0, replies).await
}

pub async fn retrying_client_with_raw_replies(retries: u32, replies: Vec<Vec<u8>>) -> Client {
    let properties = json!({"property_map": {"version.gpudb_core_version": NEWEST}});
    let handshake = [(STATUS, json!({})), (PROPERTIES, properties)].map(|(path, fields)| {
        let body = vendor::ok(vendor::response(path, fields));
        raw_reply("200 OK", body.len() as u64, &body)
    });
    // A second socket keeps the port ours once the listener has gone.
    let shared_socket = |address| {
        let socket = TcpSocket::new_v4().unwrap();
        socket.set_reuseaddr(true).unwrap();
        socket.bind(address).unwrap();
        socket
    };
    let keeper = shared_socket(([127, 0, 0, 1], 0).into());
    let address = keeper.local_addr().unwrap();
    let mut listener = Some(shared_socket(address).listen(8).unwrap());
    let mut replies = handshake.into_iter().chain(replies).peekable();
    tokio::spawn(async move {
        let _keeper = keeper;
        while let Some(reply) = replies.next() {
            let (mut stream, _) = listener.as_ref().unwrap().accept().await.unwrap();
            listener.take_if(|_| replies.peek().is_none());
            // Every request ends with the zero that closes its options, and no header holds one.
            let mut request = Vec::new();
            while request.last() != Some(&0) {
                assert_ne!(stream.read_buf(&mut request).await.unwrap(), 0);
            }
            stream.write_all(&reply).await.unwrap();
        }
        std::future::pending::<()>().await;
    });
    let builder = quick(format!("http://{address}")).retry_count(retries);
    builder.connect().await.unwrap()
}

pub fn raw_reply(status: &str, content_length: u64, body: &[u8]) -> Vec<u8> {
    let head = format!(
        "HTTP/1.1 {status}\r\nConnection: close\r\nContent-Length: {content_length}\r\n\r\n"
    );
    [head.as_bytes(), body].concat()
}
