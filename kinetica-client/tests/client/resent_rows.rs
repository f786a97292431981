//! Inserts that meet a fault.

use std::time::Duration;

use kinetica_client::{Client, ErrorKind, InsertOutcome, Options, Result, Worker};
use serde_json::json;
use wiremock::ResponseTemplate;

use crate::discovery::head_of;
use crate::insert::with_lengths;
use crate::support::retrying_client_with_raw_replies;
use crate::support::{Scripted, answer, name, quick, raw_reply, refusal};
use crate::vendor;

pub const INSERT: &str = "/insert/records";

pub async fn insert(
    client: &Client,
    to: Option<&Worker>,
    repeatable: bool,
) -> Result<InsertOutcome> {
    let (table, row, options) = (
        name("s.t"),
        vec![with_lengths(&["row".into()])],
        Options::new(),
    );
    match repeatable {
        true => {
            client
                .insert_rows_repeatable(to, &table, 1, row, &options)
                .await
        }
        false => client.insert_rows(to, &table, 1, row, &options).await,
    }
}

pub fn stored() -> ResponseTemplate {
    answer(INSERT, json!({"count_inserted": 1}))
}

#[tokio::test]
async fn rows_that_may_be_stored_are_resent_only_if_the_caller_vouches() {
    let status = ResponseTemplate::new;
    // The first reply, whether it leaves doubt, and whether its request may still be running.
    let cases = [
        (stored().set_delay(Duration::from_secs(60)), true, true),
        (status(502), true, true),
        (status(504), true, true),
        (status(500), true, false),
        (status(503), true, false),
        (status(200).set_body_bytes([4, b'O']), true, false),
        (answer(INSERT, json!({"count_inserted": 2})), true, false),
        (refusal("Kinetica is exiting"), true, false),
        (status(429), false, false),
    ];
    for (first, doubt, late) in cases {
        let server = Scripted::start().await;
        let client = quick(server.url()).timeout(Duration::from_secs(3));
        let client = client.connect().await.unwrap();

        server.reply_in_turn(INSERT, vec![first.clone(), stored()]);
        let error = insert(&client, None, false).await.unwrap_err();
        assert_eq!(
            (error.may_have_applied(), error.may_land_late()),
            (doubt, late),
            "{error}"
        );
        assert_eq!(server.requests(INSERT).await.len(), 1, "{error}");

        server.reply_in_turn(INSERT, vec![first, stored()]);
        let outcome = insert(&client, None, true).await.unwrap();
        assert_eq!(
            (outcome.repeated, outcome.may_land_late),
            (doubt, late),
            "{error}"
        );
        assert_eq!((outcome.inserted, outcome.bypassed_worker), (1, false));
        let requests = server.requests(INSERT).await;
        assert_eq!(requests.len(), 3, "{error}");
        assert_eq!(requests[1].body, requests[2].body);
    }
}

#[tokio::test]
async fn a_cut_reply_is_an_answer_and_a_lost_connection_is_not() {
    let body = vendor::ok(vendor::response(INSERT, json!({"count_updated": 1})));
    let whole = raw_reply("200 OK", body.len() as u64, &body);
    let cut = whole[..whole.len() - 3].to_vec();
    for (first, late) in [(cut, false), (Vec::new(), true)] {
        let client = retrying_client_with_raw_replies(1, vec![first, whole.clone()]).await;
        let outcome = insert(&client, None, true).await.unwrap();
        assert_eq!((outcome.repeated, outcome.may_land_late), (true, late));
    }
}

#[tokio::test]
async fn a_failing_worker_is_bypassed_but_a_refusing_one_is_not() {
    let worker = Scripted::start().await;
    let head = head_of(&worker.url(), &[1]).await;
    head.reply(INSERT, stored());
    let client = quick(head.url()).connect().await.unwrap();
    let topology = client.topology().await.unwrap();
    let to = topology.workers().first();

    worker.reply(INSERT, refusal("Access denied"));
    let error = insert(&client, to, true).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::PermissionDenied);
    worker.reply(INSERT, ResponseTemplate::new(503));
    assert!(
        insert(&client, to, false)
            .await
            .unwrap_err()
            .may_have_applied()
    );
    assert!(head.requests(INSERT).await.is_empty());

    let outcome = insert(&client, to, true).await.unwrap();
    assert!(outcome.bypassed_worker && outcome.repeated);
    assert_eq!(worker.requests(INSERT).await.len(), 3);
    assert_eq!(head.requests(INSERT).await.len(), 1);
}

#[tokio::test]
async fn rows_for_a_worker_that_is_gone_go_through_the_head_without_doubt() {
    let cluster = mock_kinetica::Cluster::start(1).await.unwrap();
    let head = head_of(&cluster.worker_urls()[0], &[1]).await;
    head.reply(INSERT, stored());
    let topology = head.client().await.topology().await.unwrap();
    cluster.stop_worker(1).await;

    // A new client, which has no connection to the worker left over.
    let client = quick(head.url()).connect().await.unwrap();
    let outcome = insert(&client, Some(&topology.workers()[0]), false)
        .await
        .unwrap();
    assert!(outcome.bypassed_worker && !outcome.repeated && !outcome.may_land_late);
    assert_eq!(head.requests(INSERT).await.len(), 1);
}
