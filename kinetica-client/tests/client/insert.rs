//! The body of an insert, and the reading of its reply.

use apache_avro::types::Value;
use kinetica_client::{Bytes, Client, ErrorKind, InsertOutcome, Options, Result, api};
use serde_json::{Value as Json, json};

use crate::discovery::head_of;
use crate::support::{STATUS, Scripted, header, name, silent_port};
use crate::vendor;

const INSERT: &str = "/insert/records";

/// Rows in the form that `insert_rows` takes.
pub fn with_lengths(rows: &[Bytes]) -> Bytes {
    let prefixed = |row: &Bytes| vendor::encode(&json!("bytes"), Value::Bytes(row.to_vec()));
    rows.iter().flat_map(prefixed).collect()
}

async fn insert_five(client: &Client) -> Result<InsertOutcome> {
    let chunks = vec![with_lengths(&vec![Bytes::from("row"); 5])];
    let (table, options) = (name("s.t"), Options::new());
    client.insert_rows(None, &table, 5, chunks, &options).await
}

async fn outcome_of(fields: Json) -> Result<InsertOutcome> {
    let server = Scripted::start().await;
    server.answer(INSERT, fields);
    insert_five(&server.client().await).await
}

#[tokio::test]
async fn chunks_go_out_as_the_typed_request_would_plain_or_compressed() {
    let typed = api::InsertRecords {
        table_name: "s.t".into(),
        list: (0..300).map(|n| vec![n as u8; n].into()).collect(),
        list_encoding: "binary".into(),
        options: [("update_on_existing_pk".into(), "true".into())].into(),
        ..Default::default()
    };
    let all = with_lengths(&typed.list);
    let chunks = vec![all.slice(..1000), Bytes::new(), all.slice(1000..)];
    let server = Scripted::start().await;
    server.answer(INSERT, json!({"count_inserted": 300}));
    server.client().await.call(&typed).await.unwrap();
    let expected = server.last_request(INSERT).await.body;

    for (snappy, content_type) in [(false, "octet-stream"), (true, "x-snappy")] {
        let client = server.builder().snappy(snappy).connect().await.unwrap();
        let table = name("s.t");
        let outcome = client.insert_rows(None, &table, 300, chunks.clone(), &typed.options);
        assert_eq!(outcome.await.unwrap().inserted, 300);

        let sent = server.last_request(INSERT).await;
        let content_type = format!("application/{content_type}");
        assert_eq!(header(&sent, "content-type"), Some(&*content_type));
        let length = sent.body.len().to_string();
        assert_eq!(header(&sent, "content-length"), Some(&*length));
        assert_eq!(header(&sent, "transfer-encoding"), None);
        let body = match snappy {
            true => snap::raw::Decoder::new()
                .decompress_vec(&sent.body)
                .unwrap(),
            false => sent.body,
        };
        assert_eq!(body, expected);
        let other = server.last_request(STATUS).await;
        assert_eq!(
            header(&other, "content-type"),
            Some("application/octet-stream")
        );
    }
}

#[tokio::test]
async fn rows_for_a_worker_go_to_that_worker() {
    let worker = Scripted::start().await;
    worker.answer(INSERT, json!({"count_updated": 1}));
    let head = head_of(&(worker.url() + "/gpudb-1"), &[1]).await;
    let client = head.builder().bearer_token("t0k").connect().await.unwrap();
    let topology = client.topology().await.unwrap();
    let (to, chunks) = (
        topology.workers().first(),
        vec![with_lengths(&["row".into()])],
    );
    let outcome = client
        .insert_rows(to, &name("t"), 1, chunks, &Options::new())
        .await;
    assert_eq!(outcome.unwrap().updated, 1);

    let sent = worker.last_request(INSERT).await;
    assert_eq!(sent.url.path(), "/gpudb-1/insert/records");
    assert_eq!(header(&sent, "authorization"), Some("Bearer t0k"));
    assert!(head.requests(INSERT).await.is_empty());
}

#[tokio::test]
async fn row_errors_inside_an_ok_are_reported() {
    let info = json!({
        "Bad_Record_Indices": "4, 0,0,",
        "error_0": "too long",
        "ERROR_2": "not a date",
        "error_batch": "rank 2 is full",
        "Warning_0": "value was cut",
        "data_rerouted": "TRUE",
        "unrelated": "x",
    });
    let fields = json!({"count_inserted": 1, "count_updated": 1, "info": info});
    let outcome = outcome_of(fields).await.unwrap();
    assert_eq!((outcome.inserted, outcome.updated), (1, 1));
    let expected = [
        (0, "too long"),
        (2, "not a date"),
        (4, "the server gave no reason"),
    ];
    assert_eq!(
        outcome.row_errors,
        expected.map(|(i, why)| (i, why.to_owned()))
    );
    assert_eq!(outcome.other_errors, ["rank 2 is full"]);
    assert_eq!(outcome.warnings, ["value was cut"]);
    assert!(outcome.rerouted);

    let clean = json!({"info": {"bad_record_indices": "", "data_rerouted": "false"}});
    assert_eq!(outcome_of(clean).await.unwrap(), InsertOutcome::default());
}

#[tokio::test]
async fn a_reason_that_quotes_half_a_character_is_still_a_row_error() {
    let mut data = vendor::response(INSERT, json!({"info": {"error_3": "cut: ~"}}));
    *data.iter_mut().find(|byte| **byte == b'~').unwrap() = 0xc3;
    let server = Scripted::start().await;
    server.reply_bytes(INSERT, vendor::ok(data));
    let outcome = insert_five(&server.client().await).await.unwrap();
    assert_eq!(outcome.row_errors, [(3, "cut: \u{fffd}".to_owned())]);
}

#[tokio::test]
async fn a_reply_that_cannot_be_about_these_rows_leaves_them_in_doubt() {
    for fields in [
        json!({"count_inserted": -1}),
        json!({"count_inserted": 6, "count_updated": -1}),
        json!({"count_inserted": 3, "count_updated": 3}),
        json!({"count_inserted": i32::MAX, "count_updated": i32::MAX}),
        json!({"info": {"bad_record_indices": "5"}}),
        json!({"info": {"bad_record_indices": "1,x"}}),
        json!({"info": {"error_5": "bad"}}),
        json!({"info": {"error_-1": "bad"}}),
        json!({"info": {"error_99999999999999999999999": "bad"}}),
    ] {
        let error = outcome_of(fields).await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Protocol, "{error}");
        assert!(error.may_have_applied());
    }
}

#[tokio::test]
async fn nothing_is_sent_without_rows_or_with_an_impossible_count() {
    let server = Scripted::start().await;
    let client = server.client().await;
    let (table, options) = (name("t"), Options::new());
    let insert = |rows, bytes| client.insert_rows(None, &table, rows, vec![bytes], &options);
    assert_eq!(
        insert(0, Bytes::new()).await.unwrap(),
        InsertOutcome::default()
    );
    for (rows, bytes) in [(0, "\x02a"), (1, ""), (3, "\x02a")] {
        let error = insert(rows, bytes.into()).await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::InvalidInput, "{error}");
    }
    assert!(server.requests(INSERT).await.is_empty());
}

#[tokio::test]
async fn inserts_reuse_their_connection() {
    let server = Scripted::start().await;
    server.answer(INSERT, json!({"count_inserted": 5}));
    // The relay carries one connection and no other.
    let (relay, url) = silent_port().await;
    let target = server.url().replace("http://", "");
    tokio::spawn(async move {
        let (mut inbound, _) = relay.accept().await?;
        let mut outbound = tokio::net::TcpStream::connect(target).await?;
        tokio::io::copy_bidirectional(&mut inbound, &mut outbound).await
    });
    let client = Client::builder(url).timeout(std::time::Duration::from_secs(10));
    let client = client.connect().await.unwrap();
    for _ in 0..3 {
        assert_eq!(insert_five(&client).await.unwrap().inserted, 5);
    }
}
