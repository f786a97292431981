//! What is sent again, how often, and what the result says about the earlier attempts.

use std::time::Duration;

use kinetica_client::ErrorKind::*;
use kinetica_client::{Client, CreateOptions, Options, Request, api};
use serde_json::json;
use wiremock::ResponseTemplate;

use crate::support::{
    READ, STATUS, Scripted, WRITE, answer, failures, name, one_column, quick, refusal,
};
use crate::support::{closed_port, retrying_client_with_raw_replies};

fn on(keys: &[&str]) -> Options {
    let pair = |key: &&str| ((*key).to_owned(), "true".to_owned());
    keys.iter().map(pair).collect()
}

/// A request with the given options switched on.
macro_rules! request {
    ($name:ident $options:expr $(, $field:ident: $value:expr)*) => {
        api::$name { $($field: $value.into(),)* options: on(&$options), ..Default::default() }
    };
}

async fn is_resent<R: Request>(request: R) -> bool {
    let server = Scripted::start().await;
    let client = quick(server.url()).retry_count(1).connect().await.unwrap();
    server.reply(R::PATH, ResponseTemplate::new(503));
    assert!(client.call(&request).await.is_err());
    server.requests(R::PATH).await.len() == 2
}

#[tokio::test]
async fn only_harmless_requests_are_resent() {
    let (exists, missing) = ("no_error_if_exists", "no_error_if_not_exists");
    assert!(is_resent(request!(GetRecords [])).await);
    assert!(is_resent(request!(CreateType [])).await);
    assert!(is_resent(request!(CreateTable[exists])).await);
    assert!(is_resent(request!(CreateSchema[exists])).await);
    assert!(is_resent(request!(DropSchema[missing])).await);
    assert!(is_resent(request!(ClearTable [missing], table_name: "t")).await);
    let (table_names, options) = (vec!["t".into()], on(&[missing]));
    assert!(
        is_resent(api::ClearTables {
            table_names,
            options
        })
        .await
    );
    assert!(is_resent(request!(DeleteRecords["delete_all_records"])).await);
    assert!(is_resent(request!(ExecuteSql ["paging_table"], statement: "SELECT 1")).await);

    assert!(!is_resent(request!(CreateTable [])).await);
    assert!(!is_resent(request!(CreateTable [exists, "create_temp_table"])).await);
    assert!(!is_resent(request!(CreateSchema [])).await);
    assert!(!is_resent(request!(DropSchema [])).await);
    assert!(!is_resent(request!(ClearTable [], table_name: "t")).await);
    assert!(!is_resent(request!(DeleteRecords [])).await);
    assert!(!is_resent(request!(InsertRecords["update_on_existing_pk"])).await);
    assert!(!is_resent(request!(UpdateRecords [])).await);
    assert!(!is_resent(request!(AlterTable [])).await);
    assert!(!is_resent(request!(CreateProjection [])).await);
    assert!(!is_resent(request!(CreateTableMonitor [])).await);
    assert!(!is_resent(request!(Filter [], view_name: "v")).await);
    assert!(!is_resent(request!(ExecuteSql [], statement: "INSERT INTO t SELECT 1")).await);
}

#[tokio::test]
async fn outages_are_retried_and_refusals_are_not() {
    let status = ResponseTemplate::new;
    let cases = [
        (status(500), true),
        (status(502), true),
        (status(503), true),
        (status(504), true),
        (status(429), true),
        (status(200), true),
        (status(200).set_body_bytes([4, b'O', b'K', 9]), true),
        (refusal("Kinetica is offline"), true),
        (status(401), false),
        (status(403), false),
        (status(404), false),
        (status(413), false),
        (status(307), false),
        (status(400).set_body_string("<h1>Bad</h1>"), false),
        (refusal("Table 't' does not exist"), false),
        (refusal("Value 'Connection reset' is too long"), false),
    ];
    for (reply, transient) in cases {
        let server = Scripted::start().await;
        server.reply(WRITE, reply.clone());
        server.reply(READ, reply);
        let (write, read) = failures(&quick(server.url()).connect().await.unwrap()).await;
        assert_eq!(
            [write.is_transient(), read.is_transient()],
            [transient; 2],
            "{read}"
        );
        let reads = if transient { 9 } else { 1 };
        assert_eq!(server.requests(READ).await.len(), reads, "{read}");
        assert_eq!(server.requests(WRITE).await.len(), 1, "{write}");
    }
}

#[tokio::test]
async fn the_last_error_shows_both_caps() {
    let server = Scripted::start().await;
    server.reply(READ, ResponseTemplate::new(503));
    let hour = Duration::from_secs(3600);
    let cases = [
        (
            quick(server.url()).retry_count(2),
            "3 of 3 attempts",
            "of 300s",
        ),
        (
            quick(server.url())
                .retry_wait(hour, hour)
                .retry_time(hour / 60),
            "1 of 9 attempts",
            "of 60s",
        ),
    ];
    for (builder, attempts, time) in cases {
        let line = failures(&builder.connect().await.unwrap())
            .await
            .1
            .to_string();
        assert!(
            line.contains("HTTP 503") && line.contains(attempts),
            "{line}"
        );
        assert!(line.ends_with(time), "{line}");
    }
    assert_eq!(server.requests(READ).await.len(), 3 + 1);
}

#[tokio::test]
async fn a_caller_gets_the_same_caps() {
    let server = Scripted::start().await;
    for count in [0, 3] {
        let client = quick(server.url()).retry_count(count).connect().await;
        let mut backoff = client.unwrap().backoff();
        for wait in 0..5 {
            assert_eq!(backoff.wait().await, wait < count);
        }
    }
    let endless = quick(server.url()).retry_wait(Duration::MAX, Duration::MAX);
    assert!(!endless.connect().await.unwrap().backoff().wait().await);
}

#[tokio::test]
async fn any_request_is_resent_while_no_connection_is_made() {
    let (write, _) = failures(&retrying_client_with_raw_replies(2, Vec::new()).await).await;
    assert_eq!(
        (write.kind(), write.may_have_applied()),
        (Unreachable, false)
    );
    assert!(write.to_string().contains("3 of 3 attempts"), "{write}");
}

#[tokio::test]
async fn the_doubt_of_an_earlier_attempt_outlives_it() {
    let delete_all = request!(DeleteRecords["delete_all_records"]);
    let client = retrying_client_with_raw_replies(2, vec![Vec::new()]).await;
    let error = client.call(&delete_all).await.unwrap_err();
    assert_eq!(error.kind(), Unreachable, "{error}");
    assert!(error.may_have_applied() && error.may_land_late(), "{error}");

    let server = Scripted::start().await;
    let turns = vec![refusal("Kinetica is exiting"), refusal("Access denied")];
    server.reply_in_turn(WRITE, turns);
    let client = quick(server.url()).connect().await.unwrap();
    let error = client.call(&delete_all).await.unwrap_err();
    assert_eq!(error.kind(), PermissionDenied, "{error}");
    assert!(
        error.may_have_applied() && !error.may_land_late(),
        "{error}"
    );
}

#[tokio::test]
async fn connecting_rides_out_an_outage_but_tries_a_login_once() {
    let server = Scripted::start().await;
    let turns = vec![ResponseTemplate::new(503), answer(STATUS, json!({}))];
    server.reply_in_turn(STATUS, turns);
    quick(server.url()).connect().await.unwrap();
    assert_eq!(server.requests(STATUS).await.len(), 2);

    server.reply(STATUS, ResponseTemplate::new(401));
    let error = quick(server.url()).connect().await.unwrap_err();
    assert_eq!(error.kind(), Authentication);
    assert_eq!(server.requests(STATUS).await.len(), 3);

    let (_socket, closed) = closed_port();
    let error = quick(closed).retry_count(3).connect().await.unwrap_err();
    let line = error.to_string();
    assert!(line.contains("4 of 4") && line.ends_with("300s"), "{line}");
}

#[tokio::test]
async fn a_creation_whose_reply_is_lost_succeeds_if_the_table_may_exist() {
    let schema = one_column();
    for if_not_exists in [true, false] {
        let server = Scripted::start().await;
        let has_table = |exists| answer(READ, json!({"table_exists": exists}));
        server.reply_in_turn(READ, vec![has_table(false), has_table(true)]);
        server.answer("/has/schema", json!({"schema_exists": true}));
        server.answer("/create/type", json!({"type_id": "1"}));
        let turns = vec![
            ResponseTemplate::new(502),
            refusal("Table 't' already exists"),
        ];
        server.reply_in_turn("/create/table", turns);

        let client = quick(server.url()).connect().await.unwrap();
        let options = CreateOptions::default().if_not_exists(if_not_exists);
        let created = client.create_table(&name("s.t"), &schema, options).await;
        let expected = if if_not_exists { Ok(()) } else { Err(true) };
        assert_eq!(created.map_err(|e| e.may_have_applied()), expected);
    }
}

#[tokio::test]
async fn a_repeated_drop_or_truncation_warns_if_it_could_land_late() {
    async fn client_after(first: ResponseTemplate) -> Client {
        let server = Scripted::start().await;
        for path in [WRITE, "/clear/table"] {
            server.reply_in_turn(path, vec![first.clone(), answer(path, json!({}))]);
        }
        let client = quick(server.url()).connect().await.unwrap();
        client.truncate_table(&name("s.a")).await.unwrap();
        client.drop_table(&name("s.b")).await.unwrap();
        client
    }
    let answered = client_after(refusal("Kinetica is offline")).await;
    assert_eq!(answered.warnings(), [""; 0]);

    let warnings = client_after(ResponseTemplate::new(504)).await.warnings();
    assert_eq!(warnings.len(), 2);
    assert!(
        warnings[0].starts_with("/delete/records for 's.a'"),
        "{warnings:?}"
    );
    assert!(
        warnings[1].starts_with("/clear/table for 's.b'"),
        "{warnings:?}"
    );
}
