//! Damaged replies give errors or values, never a panic or an allocation of a claimed size.

use std::fmt::Debug;

use apache_avro::types::Value;
use kinetica_client::{Client, ErrorKind, Request, api};
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;
use serde_json::json;

use crate::endpoints::for_each_request;
use crate::support::{Scripted, client_with_raw_replies, failures, raw_reply};
use crate::vendor;

/// Lengths and counts that abort the process if anything is allocated by them.
const HUGE: [i64; 5] = [1 << 46, 1 << 60, i64::MAX, -(1 << 46), i64::MIN];

fn long(n: i64) -> Vec<u8> {
    vendor::encode(&json!("long"), Value::Long(n))
}

/// Where to damage some bytes, how many to remove there, and what to put in.
fn damage() -> impl Strategy<Value = (Index, usize, Vec<u8>)> {
    let insertion = prop_oneof![
        prop::collection::vec(any::<u8>(), 0..12),
        prop::sample::select(&HUGE[..]).prop_map(long),
    ];
    let removed = prop_oneof![3 => 0..3_usize, 1 => Just(usize::MAX)];
    (any::<Index>(), removed, insertion)
}

fn damaged(bytes: &[u8], runner: &mut TestRunner) -> Vec<u8> {
    let (place, removed, insertion) = damage().new_tree(runner).unwrap().current();
    let (before, after) = bytes.split_at(place.index(bytes.len()));
    [before, &insertion, after.get(removed..).unwrap_or(&[])].concat()
}

/// How many of the damaged replies were noticed.
async fn try_damage<R>(
    server: &Scripted,
    client: &Client,
    request: R,
    runner: &mut TestRunner,
) -> u32
where
    R: Request<Response: Debug>,
{
    let schema = vendor::response_schema(R::PATH, "7.2").unwrap();
    let data = vendor::encode(schema, vendor::distinct_value(schema, &mut 0));
    let whole = vendor::ok(data.clone());
    let mut noticed = 0;
    for case in 0..40 {
        let body = match case % 4 {
            0 => damaged(&whole, runner),
            _ => vendor::ok(damaged(&data, runner)),
        };
        server.reply_bytes(R::PATH, body.clone());
        if let Err(error) = client.call(&request).await {
            assert_eq!(error.kind(), ErrorKind::Protocol, "{error} for {body:?}");
            assert!(!error.to_string().contains(char::is_control), "{error}");
            noticed += 1;
        }
    }
    noticed
}

#[tokio::test]
async fn random_damage_is_a_protocol_error_or_a_value() {
    let server = Scripted::start().await;
    let client = server.client().await;
    let mut runner = TestRunner::deterministic();
    for_each_request!(request => {
        let noticed = Box::pin(try_damage(&server, &client, request, &mut runner)).await;
        assert!(noticed > 0);
    });
}

#[tokio::test]
async fn a_reply_cut_anywhere_is_an_error_in_doubt() {
    let server = Scripted::start().await;
    let client = server.client().await;
    let fields = json!({"count_inserted": 1, "info": {"error_1": "too long"}});
    let inserted = vendor::ok(vendor::response("/insert/records", fields));
    for whole in [inserted, vendor::error("Table 't' does not exist")] {
        for length in 0..whole.len() {
            server.reply_bytes("/insert/records", whole[..length].to_vec());
            let result = client.call(&api::InsertRecords::default()).await;
            let error = result.unwrap_err();
            assert_eq!(error.kind(), ErrorKind::Protocol, "{error}");
            assert!(error.may_have_applied());
        }
    }
}

#[tokio::test]
async fn a_claimed_length_or_count_is_checked_before_it_is_used() {
    let server = Scripted::start().await;
    let client = server.client().await;
    for claim in HUGE.map(long) {
        // The wrapper's status; a string; a list after three strings; a map after the counts.
        let places = [0, 3, 7].map(|empty| [&vec![0; empty], &claim[..], &[0; 16]].concat());
        for body in places.map(vendor::ok).into_iter().chain([claim]) {
            server.reply_bytes("/get/records", body);
            let result = client.call(&api::GetRecords::default()).await;
            assert_eq!(result.unwrap_err().kind(), ErrorKind::Protocol);
        }
    }
}

#[tokio::test]
async fn a_claimed_content_length_sizes_nothing() {
    let reply = raw_reply("200 OK", 1 << 60, b"\x04OK");
    let client = client_with_raw_replies(vec![reply; 2]).await;
    let (write, read) = failures(&client).await;
    assert_eq!(write.kind(), ErrorKind::Transport, "{write}");
    assert!(write.may_have_applied() && !read.may_have_applied());
}
