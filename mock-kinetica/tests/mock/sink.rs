//! Counting rows without decoding them.

use std::io::{Read, Write};
use std::net::TcpStream;

use mock_kinetica::Cluster;
use serde_json::json;

use crate::support::{AVRO, Client, assert_refused, encode, start};

const PATH: &str = "/insert/records";

fn long(value: i64) -> Vec<u8> {
    encode(&json!("long"), &json!(value))
}

/// 18 records in three blocks, one with a byte size, whose lengths take one to three bytes.
fn body() -> Vec<u8> {
    let record = |length: usize| [long(length as i64), vec![0x81; length]].concat();
    let records = [0, 63, 64, 8191, 8192, 1].map(record).concat();
    let blocks = [
        long(6),
        records.clone(),
        long(-6),
        long(records.len() as i64),
        records.clone(),
        long(6),
        records,
    ];
    [b"\x02t", &blocks.concat()[..], b"\0\0\x0cbinary\0"].concat()
}

async fn sink() -> (Cluster, Client) {
    let (cluster, head) = start(Cluster::builder().sink(true)).await;
    head.create("t", json!([["id", "int"]]), json!({}))
        .await
        .unwrap();
    (cluster, head)
}

#[tokio::test]
async fn a_sink_counts_plain_and_compressed_rows_and_refuses_reads() {
    let (cluster, head) = sink().await;
    let packed = snap::raw::Encoder::new().compress_vec(&body()).unwrap();
    let short = snap::raw::Encoder::new()
        .compress_vec(b"\x02t\x02\0\0\0\x0cbinary\0")
        .unwrap();
    let worker = head.at(&cluster.worker_urls()[0]);
    assert_eq!(
        head.send(PATH, AVRO, body()).await.unwrap()["count_inserted"],
        18
    );
    assert_eq!(
        worker
            .send(PATH, "application/x-snappy", packed)
            .await
            .unwrap()["count_inserted"],
        18
    );
    assert_eq!(
        worker
            .send(PATH, "application/x-snappy", short)
            .await
            .unwrap()["count_inserted"],
        1
    );

    let shown = head
        .call(
            "/show/table",
            json!({"table_name": "t", "options": {"get_sizes": "true"}}),
        )
        .await;
    assert_eq!(shown.unwrap()["sizes"], json!([37]));
    assert_eq!(cluster.rows_received(), [18, 19, 0]);
    assert_refused(head.select("t", &["id"], json!({})).await, "sink");
    assert_refused(head.sql("SELECT COUNT(*) FROM t").await, "sink");
    assert_eq!(head.run("TRUNCATE TABLE t").await, 37);
    assert_eq!(cluster.row_count("t"), Some(0));
}

#[tokio::test]
async fn the_count_does_not_depend_on_where_frames_end() {
    let (cluster, head) = sink().await;
    for size in [1, 2, 3, 67, 4096] {
        let mut request = format!(
            "POST {PATH} HTTP/1.1\r\nhost: mock\r\ncontent-type: {AVRO}\r\ntransfer-encoding: chunked\r\nconnection: close\r\n\r\n"
        )
        .into_bytes();
        for frame in body().chunks(size).chain([&[][..]]) {
            request.extend([format!("{:x}\r\n", frame.len()).as_bytes(), frame, b"\r\n"].concat());
        }
        let mut stream = TcpStream::connect(cluster.url().trim_start_matches("http://")).unwrap();
        stream.write_all(&request).unwrap();
        let mut reply = Vec::new();
        stream.read_to_end(&mut reply).unwrap();
        let start = reply
            .windows(4)
            .position(|bytes| bytes == b"\r\n\r\n")
            .unwrap()
            + 4;
        assert_eq!(
            head.unwrap(PATH, &reply[start..]).unwrap()["count_inserted"],
            18,
            "frames of {size}"
        );
    }
}

#[tokio::test]
async fn a_sink_counts_nothing_of_a_malformed_request() {
    let (cluster, head) = sink().await;
    let whole = body();
    for bad in [
        &whole[..100],
        &whole[..whole.len() - 1],
        b"\x02t\x02\x01\0\0\x0cbinary\0",
        &[0xff; 40],
        b"\x02t\x7f\0\0\0\x0cbinary\0",
    ] {
        assert_refused(head.send(PATH, AVRO, bad.to_vec()).await, "Invalid request");
    }
    assert_refused(
        head.insert_records("missing", &["00".into()], json!({}))
            .await,
        "does not exist",
    );
    assert_refused(
        head.insert_records("t", &["00".into()], json!({"dry_run": "true"}))
            .await,
        "dry_run",
    );
    assert_eq!(cluster.row_count("t"), Some(0));
}
