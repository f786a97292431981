//! Every request and response, held to the vendor's schemas.

use std::collections::BTreeMap;
use std::fmt::Debug;

use kinetica_client::{Bytes, Client, ErrorKind, Request, api};
use serde_json::{Value as Json, json};
use wiremock::ResponseTemplate;

use crate::support::{Scripted, header};
use crate::vendor;

/// Values that differ from field to field, so that a swap shows.
pub trait Sample {
    fn sample(seed: &str) -> Self;
}

impl Sample for String {
    fn sample(seed: &str) -> Self {
        format!("é {seed}")
    }
}

impl Sample for Bytes {
    fn sample(seed: &str) -> Self {
        [&[0, 0xff], seed.repeat(20).as_bytes()].concat().into()
    }
}

impl Sample for i64 {
    fn sample(seed: &str) -> Self {
        if seed == "limit" {
            Self::MIN
        } else {
            Self::MAX
        }
    }
}

impl Sample for Option<String> {
    fn sample(seed: &str) -> Self {
        seed.ends_with('a').then(|| seed.to_owned())
    }
}

impl<T: Sample> Sample for Vec<T> {
    fn sample(seed: &str) -> Self {
        [0, 1].map(|n| T::sample(&format!("{seed}{n}"))).into()
    }
}

impl<T: Sample> Sample for BTreeMap<String, T> {
    fn sample(seed: &str) -> Self {
        let entry = |key: &str| (key.to_owned(), T::sample(&format!("{seed}{key}")));
        ["a", "b"].map(entry).into()
    }
}

/// Evaluates `$check` with `$request` bound to a filled-in request of each endpoint.
macro_rules! for_each_request {
    ($request:ident => $check:expr) => {
        for_each_request! { $request => $check;
            AdminShowShards {}
            AggregateGroupBy { table_name column_names offset limit encoding }
            AggregateMinMax { table_name column_name }
            AlterTable { table_name action value }
            AlterTableColumns { table_name column_alterations }
            ClearTable { table_name authorization }
            ClearTableMonitor { topic_id }
            ClearTables { table_names }
            CreateProjection { table_name projection_name column_names }
            CreateSchema { schema_name }
            CreateTable { table_name type_id }
            CreateTableMonitor { table_name }
            CreateType { type_definition label properties }
            DeleteRecords { table_name expressions }
            DropSchema { schema_name }
            ExecuteSql { statement offset limit encoding request_schema_str data }
            Filter { table_name view_name expression }
            GetRecords { table_name offset limit encoding }
            GetRecordsByColumn { table_name column_names offset limit encoding }
            HasPermission { principal object object_type permission }
            HasSchema { schema_name }
            HasTable { table_name }
            HasType { type_id }
            InsertRecords { table_name list list_str list_encoding }
            InsertRecordsFromPayload {
                table_name data_text data_bytes modify_columns create_table_options
            }
            ShowSchema { schema_name }
            ShowSecurity { names }
            ShowSystemProperties {}
            ShowSystemStatus {}
            ShowTable { table_name }
            ShowTableMonitors { monitor_ids }
            ShowTypes { type_id label }
            UpdateRecords {
                table_name expressions new_values_maps records_to_insert records_to_insert_str
                record_encoding
            }
        }
    };
    ($request:ident => $check:expr; $($name:ident { $($field:ident)* })+) => {
        $({
            let $request = kinetica_client::api::$name {
                $($field: $crate::endpoints::Sample::sample(stringify!($field)),)*
                options: $crate::endpoints::Sample::sample("options"),
            };
            $check;
        })+
    };
}
pub(crate) use for_each_request;

pub fn path_of<R: Request>(_: &R) -> &'static str {
    R::PATH
}

fn fields_of(value: &impl Debug) -> String {
    let text = format!("{value:?}");
    text.split_once(' ').unwrap().1.to_owned()
}

async fn check_response<R>(server: &Scripted, client: &Client, request: &R, schema: &Json)
where
    R: Request<Response: Debug>,
{
    let value = vendor::distinct_value(schema, &mut 0);
    let newest = vendor::response_schema(R::PATH, "7.2").unwrap();
    let expected = vendor::debug_text(&vendor::widened(&value, newest));
    let mut data = vendor::encode(schema, value);
    server.reply_bytes(R::PATH, vendor::ok(data.clone()));
    assert_eq!(fields_of(&client.call(request).await.unwrap()), expected);

    if client.version().has_sql() {
        data.extend(b"\x0aextra");
        server.reply_bytes(R::PATH, [vendor::ok(data), vec![7]].concat());
        assert_eq!(fields_of(&client.call(request).await.unwrap()), expected);
    }
}

async fn check_endpoint<R>(server: &Scripted, client: &Client, line: &str, request: R)
where
    R: Request<Response: Debug> + Debug,
{
    let Some(schema) = vendor::response_schema(R::PATH, line) else {
        let error = client.call(&request).await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Unsupported, "{error}");
        assert!(!error.may_have_applied());
        assert!(server.requests(R::PATH).await.is_empty());
        return;
    };
    check_response(server, client, &request, schema).await;

    let sent = server.last_request(R::PATH).await;
    assert_eq!(sent.url.path(), R::PATH);
    assert_eq!(sent.method, "POST");
    let content_type = header(&sent, "content-type");
    assert_eq!(content_type, Some("application/octet-stream"));
    let received = vendor::decode_request(R::PATH, &sent.body);
    assert_eq!(vendor::debug_text(&received), fields_of(&request));
}

#[tokio::test]
async fn every_endpoint_matches_its_schemas_on_every_server_line() {
    for line in ["6.2", "7.0", "7.1", "7.2"] {
        let server = Scripted::of_version(&format!("{line}.0.0")).await;
        let client = server.client().await;
        for_each_request!(r => Box::pin(check_endpoint(&server, &client, line, r)).await);
    }
}

#[test]
fn no_endpoint_is_left_out() {
    let mut ours = Vec::new();
    for_each_request!(request => ours.extend([path_of(&request)]));
    let mut theirs = vendor::paths();
    ours.sort_unstable();
    theirs.sort_unstable();
    assert_eq!(ours, theirs);
}

#[tokio::test]
async fn a_7_2_server_may_list_monitors_in_any_of_three_layouts() {
    let server = Scripted::start().await;
    let client = server.client().await;
    let request = api::ShowTableMonitors::default();
    let newest = vendor::response_schema(path_of(&request), "7.2").unwrap();
    let original = vendor::response_schema(path_of(&request), "7.1").unwrap();
    let mut with_joins = newest.clone();
    let added_last = [
        "max_consecutive_failures",
        "failed_notifications_table_names",
        "statuses",
    ];
    let fields = with_joins["fields"].as_array_mut().unwrap();
    fields.retain(|field| !added_last.contains(&field["name"].as_str().unwrap()));
    for layout in [original, &with_joins, newest] {
        check_response(&server, &client, &request, layout).await;
    }
}

#[tokio::test]
async fn lists_may_come_in_several_blocks_and_with_sizes() {
    let server = Scripted::start().await;
    // Version 1; ranks as a block of one, then a block of two that states its size; no toms.
    let data = vec![2, 2, 2, 3, 4, 4, 6, 0, 0];
    server.reply_bytes("/admin/show/shards", vendor::ok(data));
    let client = server.client().await;
    let shards = client.call(&api::AdminShowShards::default()).await;
    assert_eq!(shards.unwrap().rank, [1, 2, 3]);
}

#[tokio::test]
async fn payloads_are_slices_of_one_reply() {
    let server = Scripted::start().await;
    let record = "r".repeat(1 << 20);
    server.answer("/get/records", json!({"records_binary": [record, record]}));
    let client = server.client().await;
    let page = client.call(&api::GetRecords::default()).await.unwrap();
    let [first, second] = &page.records_binary[..] else {
        panic!("expected two records");
    };
    let length_prefix = 4;
    let distance = second.as_ptr().addr() - first.as_ptr().addr();
    assert_eq!(distance, record.len() + length_prefix);
    assert_eq!(second, record.as_bytes());
}

#[tokio::test]
async fn a_request_that_could_drop_every_table_is_never_sent() {
    let server = Scripted::start().await;
    let client = server.client().await;
    let mut lists = vec![Vec::new()];
    let mut errors = Vec::new();
    for blank in [
        "", " ", "\t\n", "\0", "\u{a0}", "demo.", "demo. ", "\"\"", "*",
    ] {
        let request = api::ClearTable {
            table_name: blank.into(),
            ..Default::default()
        };
        errors.push(client.call(&request).await.unwrap_err());
        lists.push(vec!["demo.trips".into(), blank.into()]);
    }
    for table_names in lists {
        let request = api::ClearTables {
            table_names,
            ..Default::default()
        };
        errors.push(client.call(&request).await.unwrap_err());
    }
    for error in errors {
        assert_eq!(error.kind(), ErrorKind::InvalidInput, "{error}");
    }
    assert!(server.requests("/clear/table").await.is_empty());
    assert!(server.requests("/clear/tables").await.is_empty());
}

async fn in_doubt_after_an_outage<R>(server: &Scripted, client: &Client, request: R) -> bool
where
    R: Request<Response: Debug>,
{
    server.reply(R::PATH, ResponseTemplate::new(502));
    client.call(&request).await.unwrap_err().may_have_applied()
}

#[tokio::test]
async fn only_calls_that_write_can_be_in_doubt() {
    let server = Scripted::start().await;
    let client = server.client().await;
    for_each_request!(request => {
        let path = path_of(&request);
        let reads = ["/show/", "/has/", "/get/", "/aggregate/"].iter().any(|p| path.contains(p));
        let in_doubt = Box::pin(in_doubt_after_an_outage(&server, &client, request)).await;
        assert_eq!(in_doubt, !reads, "{path}");
    });

    assert!(!in_doubt_after_an_outage(&server, &client, api::Filter::default()).await);
    let stored_groups = api::AggregateGroupBy {
        options: [("result_table".into(), "groups".into())].into(),
        ..Default::default()
    };
    assert!(in_doubt_after_an_outage(&server, &client, stored_groups).await);
    for (statement, writes) in [
        ("SELECT * FROM t", false),
        (" select\n1; ", false),
        ("SELECT 1; DELETE FROM t", true),
        ("SELECT * INTO u FROM t", true),
        ("/* select */ DELETE FROM t", true),
        ("INSERT INTO u SELECT * FROM t", true),
    ] {
        let request = api::ExecuteSql {
            statement: statement.into(),
            ..Default::default()
        };
        let in_doubt = in_doubt_after_an_outage(&server, &client, request).await;
        assert_eq!(in_doubt, writes, "{statement}");
    }
}
