//! The report can be pasted anywhere, and read by a program.

use kinetica_conformance::Outcome::Failed;
use serde_json::{Value, json};

use crate::support::{Server, assert_finds, mock};
use crate::tamper::{Swap, tampered};

/// Each takes the place of a server's "does not exist", and has a part that must not be shown.
#[rustfmt::skip]
const MESSAGES: &[(&[u8], &str)] = &[
    (b"by alice at 10", "alice"),
    (b"at db1.corp.io", "corp"),
    (b"at 10.11.12.13", "12.13"),
    (b"at [fe80::1]:1", "fe80"),
    (b"in payroll2024", "payroll"),
    (b"in the 'queue'", "queue"),
    (b"in hr.salaries", "salaries"),
    (b"key s3cr3t+/==", "s3cr3t"),
    (b"by window user", "window"),
    (b"an \x1b[31m error", "[31m"),
    (b"an \xe2\x80\xae\r\n\x07 time", "202e"),
];

#[tokio::test]
async fn a_servers_message_shows_only_harmless_words() {
    for (message, secret) in MESSAGES {
        let server = tampered(mock(), &[Swap::Reply(b"does not exist", message)]).await;
        let report = server
            .only(&["protocol/missing-table"])
            .hide("Window")
            .run(&server.client)
            .await;
        let kept = "/get/records at <hidden>: Table 'kinetica_conformance_";
        assert_finds(&report, "protocol/missing-table", Failed, kept);
        for text in [report.to_string(), report.to_json()] {
            assert!(
                !text.contains(secret) && !text.contains("127.0.0.1"),
                "{text}"
            );
            assert!(
                text.chars().all(|sign| matches!(sign, ' '..='~' | '\n')),
                "{text}"
            );
        }
    }
}

#[tokio::test]
async fn a_wrong_value_is_escaped() {
    let server = tampered(mock(), &[Swap::Reply(b" a b ", b"\x1b[2J\x07")]).await;
    let report = server.run(&["type/string/avro"]).await;
    assert_finds(&report, "type/string/avro", Failed, r#""\u{1b}[2J\u{7}""#);
}

#[tokio::test]
async fn version_1_of_the_json() {
    let server = Server::start(mock()).await;
    let run = kinetica_conformance::Conformance::new()
        .only("rows/existing-key")
        .only("stream/insert");
    // A run can be given to another thread.
    let client = server.client.clone();
    let report = tokio::spawn(async move { run.run(&client).await })
        .await
        .unwrap();
    let wanted = json!({
        "format": "kinetica-conformance",
        "version": 1,
        "client_version": env!("CARGO_PKG_VERSION"),
        "server_version": "7.2.3.24",
        "passed": true,
        "interrupted": false,
        "left_behind": null,
        "held": 3,
        "failed": 0,
        "not_tried": 1,
        "checks": [
            {"name": "scratch/create", "outcome": "held", "detail": ""},
            {"name": "rows/existing-key", "outcome": "held", "detail": "it is a row error"},
            {"name": "stream/insert", "outcome": "not_tried", "detail": "no stream address was given"},
            {"name": "scratch/remove", "outcome": "held", "detail": ""},
        ],
    });
    assert_eq!(
        serde_json::from_str::<Value>(&report.to_json()).unwrap(),
        wanted
    );
}
