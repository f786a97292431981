//! The kinds that the server's messages are given, and how they are shown.

use kinetica_client::ErrorKind::{self, *};

use crate::support::{Scripted, WRITE, failures};
use crate::vendor;

async fn check(cases: &[(&str, ErrorKind)]) {
    let server = Scripted::start().await;
    let client = server.client().await;
    for &(message, kind) in cases {
        server.reply_bytes(WRITE, vendor::error(message));
        let (error, _) = failures(&client).await;
        assert_eq!(error.kind(), kind, "{message}");
        assert_eq!(error.may_have_applied(), kind == Unavailable, "{message}");
        assert_eq!(error.server_message(), Some(message));
    }
}

#[tokio::test]
async fn wording_decides_the_kind() {
    check(&[
        ("Object 'x' not found (S/SDc:1603)", TableNotFound),
        ("Table 's.t' does not exist", TableNotFound),
        ("Table 't' doesn't exist in schema 's'", TableNotFound),
        ("Could not find the table: 's.t'", TableNotFound),
        ("Schema 's' does not exist", NotFound),
        ("Column 'c' not found in table 't'", NotFound),
        ("Column 'c' of table 't' does not exist", NotFound),
        ("Table monitor '7' not found", NotFound),
        ("Table 't' already exists", AlreadyExists),
        ("Access denied; table 't' not found", PermissionDenied),
        ("User 'u' lacks permission on 't'", PermissionDenied),
        ("Insufficient credentials", Authentication),
        ("Unknown URI: /has/permission", Unsupported),
        (
            "order_by not supported with aggregate(s) (E/Ec:162)",
            Server,
        ),
    ])
    .await;
}

#[tokio::test]
async fn outage_messages_leave_a_write_in_doubt() {
    let outages = [
        "Kinetica is exiting",
        "Kinetica is offline",
        "state: system-limited-fatal",
        "rank 2: Connection refused",
        "Connection reset by peer",
        "Query planner is not running",
        "Unexpected end of file from server",
        "System shutting down",
        "Unavailable: Draining HA queue",
        "Can't reach rank 2's port: Connection refused",
    ];
    check(&outages.map(|message| (message, Unavailable))).await;
}

#[tokio::test]
async fn echoed_names_and_values_decide_nothing() {
    check(&[
        ("Table \"permission\" does not exist", TableNotFound),
        ("Table permission does not exist", TableNotFound),
        ("Table demo.user does not exist", TableNotFound),
        ("Table 'column' does not exist", TableNotFound),
        ("Table 'not found' already exists", AlreadyExists),
        ("Bad type for permission_level in demo.permissions", Server),
        ("Value 'Connection refused' is too long", Server),
        ("Value 'it's Access denied' is too long", Server),
        ("Value 'a'' Access denied ''b' is too long", Server),
        (r#"Value "a\" Access denied \"b" is too long"#, Server),
        ("Can't convert 'Kinetica is offline' to long", Server),
        ("Bad record: {note,Connection reset}, {id,1}", Server),
        ("Cut short: 'the table does not exist", Server),
    ])
    .await;
}

#[tokio::test]
async fn a_message_is_shown_as_one_short_harmless_line() {
    let server = Scripted::start().await;
    let message = format!("a\nb\x1b[2J\u{202e}{}", "é".repeat(10_000));
    server.reply_bytes(WRITE, vendor::error(&message));
    let (error, _) = failures(&server.client().await).await;
    for line in [error.to_string(), format!("{error:?}")] {
        assert!(line.contains(r"a\nb\u{1b}[2J\u{202e}éé"), "{line}");
        assert!(line.ends_with("é...") && line.len() < 700, "{line}");
    }
    assert_eq!(error.server_message(), Some(message.as_str()));
}
