//! What HTTP can do to a call.

use std::error::Error as _;
use std::time::Duration;

use kinetica_client::ErrorKind::*;
use kinetica_client::{Error, api};
use serde_json::json;
use wiremock::ResponseTemplate;

use crate::support::{READ, Scripted, WRITE, client_with_raw_replies, failures, raw_reply};
use crate::vendor;

const PAGE: &str = "<html>\r\n<head><style>b { color: red }</style></head>\r\n\
                    <body><h1>Upstream is   away</h1></body></html>";

fn page(status: u16) -> ResponseTemplate {
    ResponseTemplate::new(status).set_body_raw(PAGE, "text/html")
}

fn wrapped_error(status: u16, message: &str) -> ResponseTemplate {
    ResponseTemplate::new(status).set_body_bytes(vendor::error(message))
}

#[tokio::test]
async fn each_reply_has_a_kind_and_says_whether_a_write_is_in_doubt() {
    let empty = ResponseTemplate::new;
    let cases = [
        (empty(401), Authentication, false, "a login is required"),
        (page(401), Authentication, false, "HTTP 401"),
        (page(403), PermissionDenied, false, "HTTP 403"),
        (
            wrapped_error(403, "Not you"),
            PermissionDenied,
            false,
            "Not you",
        ),
        (page(404), Protocol, false, "no such endpoint"),
        (page(413), Protocol, false, "too large"),
        (empty(429), Unavailable, false, "HTTP 429"),
        (empty(499), Protocol, true, "HTTP 499"),
        (
            wrapped_error(500, "Table not found"),
            Unavailable,
            true,
            "not found",
        ),
        (
            page(502),
            Unavailable,
            true,
            "Bad Gateway): Upstream is away",
        ),
        (empty(503), Unavailable, true, "HTTP 503"),
        (page(504), Unavailable, true, "HTTP 504"),
        (
            page(200),
            Protocol,
            true,
            "not from Kinetica: Upstream is away",
        ),
        (page(400), Protocol, true, "HTTP 400"),
        (empty(200), Protocol, true, "is empty"),
        (
            wrapped_error(200, "Bad option"),
            Server,
            false,
            "Bad option",
        ),
        (
            wrapped_error(400, "Bad option"),
            Server,
            false,
            "Bad option",
        ),
        (wrapped_error(200, ""), Server, false, "without a reason"),
        (
            wrapped_error(400, "System shutting down"),
            Unavailable,
            true,
            "shutting",
        ),
    ];
    for (reply, kind, in_doubt, text) in cases {
        let server = Scripted::start().await;
        server.reply(WRITE, reply.clone());
        server.reply(READ, reply);
        let (write, read) = failures(&server.client().await).await;

        let line = write.to_string();
        assert_eq!((write.kind(), read.kind()), (kind, kind), "{line}");
        assert_eq!(write.may_have_applied(), in_doubt, "{line}");
        assert!(!read.may_have_applied(), "{read}");
        assert!(line.starts_with(&format!("{WRITE} at {}: ", server.url())));
        assert!(line.contains(text), "{line}");
        assert_eq!(line.ends_with("may have been applied"), in_doubt, "{line}");
        assert_eq!(server.requests(WRITE).await.len(), 1, "resent: {line}");
        assert_eq!(server.requests(READ).await.len(), 1, "resent: {read}");
    }
}

#[tokio::test]
async fn the_wrapper_outranks_status_400() {
    let server = Scripted::start().await;
    let body = vendor::ok(vendor::response(READ, json!({"table_exists": true})));
    server.reply(READ, ResponseTemplate::new(400).set_body_bytes(body));
    let answer = server.client().await.call(&api::HasTable::default()).await;
    assert!(answer.unwrap().table_exists);
}

#[tokio::test]
async fn a_late_reply_is_a_timeout_and_nothing_is_resent() {
    let server = Scripted::start().await;
    let late = ResponseTemplate::new(200).set_delay(Duration::from_secs(60));
    server.reply(WRITE, late.clone());
    server.reply(READ, late);
    let builder = server.builder().timeout(Duration::from_secs(1));
    let (write, read) = failures(&builder.connect().await.unwrap()).await;
    assert_eq!((write.kind(), read.kind()), (Timeout, Timeout));
    assert!(write.may_have_applied() && !read.may_have_applied());
    assert!(write.to_string().contains("no reply within 1s"), "{write}");
    assert_eq!(server.requests(WRITE).await.len(), 1);
}

#[tokio::test]
async fn a_connection_closed_without_a_reply_leaves_a_write_in_doubt() {
    let client = client_with_raw_replies(vec![Vec::new(); 2]).await;
    let (write, read) = failures(&client).await;
    assert_eq!((write.kind(), read.kind()), (Transport, Transport));
    assert!(write.may_have_applied() && !read.may_have_applied());
    assert!(write.source().is_some());
}

#[tokio::test]
async fn a_connection_never_made_leaves_no_doubt() {
    let (write, _) = failures(&client_with_raw_replies(Vec::new()).await).await;
    assert_eq!(write.kind(), Unreachable, "{write}");
    assert!(!write.may_have_applied());
}

#[tokio::test]
async fn a_refusal_stands_when_its_page_is_cut() {
    let reply = raw_reply("401 Unauthorized", 100, b"Who");
    let (write, _) = failures(&client_with_raw_replies(vec![reply; 2]).await).await;
    assert_eq!(write.kind(), Authentication, "{write}");
    assert!(!write.may_have_applied());
}

#[tokio::test]
async fn redirects_are_reported_and_not_followed() {
    let (server, elsewhere) = (Scripted::start().await, Scripted::start().await);
    let client = server.builder().basic_auth("ann", "pw").connect().await;
    let client = client.unwrap();
    let target = format!("{}{WRITE}", elsewhere.url());
    for (status, in_doubt) in [
        (301, false),
        (302, true),
        (303, true),
        (307, false),
        (308, false),
    ] {
        let location = format!("{target}?ticket=abc");
        server.reply(WRITE, page(status).insert_header("location", location));
        let (write, _) = failures(&client).await;
        let line = write.to_string();
        assert_eq!(
            (write.kind(), write.may_have_applied()),
            (Protocol, in_doubt)
        );
        assert!(line.contains(&target) && !line.contains("ticket"), "{line}");
    }
    assert!(elsewhere.requests("").await.is_empty());
}

#[tokio::test]
async fn errors_and_calls_can_move_between_threads() {
    fn shareable<T: Send + Sync + Clone + 'static>(value: T) -> T {
        value
    }
    let server = Scripted::start().await;
    let client = tokio::spawn(server.builder().connect()).await.unwrap();
    let client = shareable(client.unwrap());
    let task = tokio::spawn(async move {
        client.topology().await?;
        let table = crate::support::name("t");
        let options = Default::default();
        client
            .insert_rows(None, &table, 0, Vec::new(), &options)
            .await?;
        client.count_rows(&table).await
    });
    let error: Error = shareable(task.await.unwrap().unwrap_err());
    assert_eq!(error.kind(), Protocol);
}
