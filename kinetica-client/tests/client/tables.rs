//! Table operations against the mock, as each server line.

use kinetica_client::{Bytes, Client, CreateOptions, ErrorKind, Options, TableSchema, api};
use mock_kinetica::Cluster;
use serde_json::json;
use wiremock::ResponseTemplate;

use crate::insert::with_lengths;
use crate::support::{Scripted, name};
use crate::vendor;

const VERSIONS: [&str; 4] = ["6.2.0.14", "7.0.20.1", "7.1.9.0", "7.2.3.24"];
const COLUMNS: &str = r#"{"type":"record","name":"t","fields":[
    {"name":"id","type":"int"},{"name":"code","type":"string"}]}"#;

async fn start(version: &str) -> (Cluster, Client) {
    let builder = Cluster::builder().workers(2).server_version(version);
    let cluster = builder.start().await.unwrap();
    let client = Client::connect(cluster.url()).await.unwrap();
    assert_eq!(client.version().to_string(), version);
    (cluster, client)
}

fn schema(code_type: &str) -> TableSchema {
    let properties = [("code".to_owned(), vec![code_type.to_owned()])];
    TableSchema::from_avro(COLUMNS, &properties.into()).unwrap()
}

fn rows(codes: &[&str]) -> Vec<Bytes> {
    let row = |code: &&str| {
        [&[2, code.len() as u8 * 2], code.as_bytes()]
            .concat()
            .into()
    };
    vec![with_lengths(&codes.iter().map(row).collect::<Vec<_>>())]
}

async fn create_with_two_rows(client: &Client, table: &str) {
    let (table, options) = (name(table), Options::new());
    let created = client
        .create_table(&table, &schema("char2"), CreateOptions::default())
        .await;
    created.unwrap();
    let outcome = client.insert_rows(None, &table, 2, rows(&["a", "b"]), &options);
    assert_eq!(outcome.await.unwrap().inserted, 2);
}

/// Checks that every operation treats the name as that of a missing table.
async fn assert_missing(client: &Client, table: &str) {
    let table = name(table);
    assert!(!client.has_table(&table).await.unwrap());
    for error in [
        client.describe_table(&table).await.unwrap_err(),
        client.count_rows(&table).await.unwrap_err(),
        client.truncate_table(&table).await.unwrap_err(),
    ] {
        assert_eq!(error.kind(), ErrorKind::TableNotFound, "{error}");
    }
    client.drop_table(&table).await.unwrap();
}

#[tokio::test]
async fn a_table_is_created_filled_emptied_and_dropped() {
    for version in VERSIONS {
        let (_cluster, client) = start(version).await;
        let table = name("demo.trips");
        assert_missing(&client, "demo.trips").await;
        create_with_two_rows(&client, "demo.trips").await;
        assert!(client.has_table(&table).await.unwrap());

        let info = client.describe_table(&table).await.unwrap();
        assert_eq!(info.name(), &table);
        assert_eq!(info.schema().avro_schema(), schema("char2").avro_schema());
        assert_eq!(info.schema().properties(), schema("char2").properties());
        assert!(!info.type_id().is_empty() && !info.is_replicated() && !info.is_view());

        let compressing = Client::builder(client.url())
            .snappy(true)
            .connect()
            .await
            .unwrap();
        for worker in client.topology().await.unwrap().workers() {
            let options = Options::new();
            let insert = compressing.insert_rows(Some(worker), &table, 1, rows(&["c"]), &options);
            assert_eq!(insert.await.unwrap().inserted, 1);
        }
        assert_eq!(client.count_rows(&table).await.unwrap(), 4);
        let expected = client.version().has_schemas().then_some(true);
        assert_eq!(
            client.has_permission(&table, "insert").await.unwrap(),
            expected
        );

        client.truncate_table(&table).await.unwrap();
        assert_eq!(client.count_rows(&table).await.unwrap(), 0);
        client.drop_table(&table).await.unwrap();
        assert_missing(&client, "demo.trips").await;
    }
}

#[tokio::test]
async fn an_existing_table_is_an_error_unless_it_may_exist() {
    for version in VERSIONS {
        let (_cluster, client) = start(version).await;
        create_with_two_rows(&client, "demo.trips").await;
        let (table, other, options) = (
            name("demo.trips"),
            schema("char8"),
            CreateOptions::default(),
        );
        let error = client
            .create_table(&table, &other, options)
            .await
            .unwrap_err();
        assert_eq!(error.kind(), ErrorKind::AlreadyExists, "{error}");
        client
            .create_table(&table, &other, options.if_not_exists(true))
            .await
            .unwrap();
        assert_eq!(client.count_rows(&table).await.unwrap(), 2);
    }
}

#[tokio::test]
async fn clients_that_race_to_create_a_table_all_succeed() {
    for version in VERSIONS {
        let (_cluster, client) = start(version).await;
        let (table, columns) = (name("demo.trips"), schema("char2"));
        let options = CreateOptions::default().if_not_exists(true);
        let racers = [(); 4].map(|()| client.create_table(&table, &columns, options));
        futures::future::try_join_all(racers).await.unwrap();
        assert!(client.has_table(&table).await.unwrap());
    }
}

#[tokio::test]
async fn a_schema_or_collection_is_created_only_when_missing() {
    for version in VERSIONS {
        let (cluster, client) = start(version).await;
        create_with_two_rows(&client, "demo.one").await;
        create_with_two_rows(&client, "demo.two").await;
        let calls = (
            cluster.calls("/create/schema"),
            cluster.calls("/create/table"),
        );
        assert_eq!(
            calls,
            if client.version().has_schemas() {
                (1, 2)
            } else {
                (0, 3)
            }
        );
    }
}

#[tokio::test]
async fn a_schema_or_collection_is_not_a_table() {
    for version in VERSIONS {
        let (cluster, client) = start(version).await;
        create_with_two_rows(&client, "demo.trips").await;
        assert_missing(&client, "demo").await;
        assert_eq!(
            cluster.calls("/clear/table") + cluster.calls("/delete/records"),
            0
        );
        assert_eq!(client.count_rows(&name("demo.trips")).await.unwrap(), 2);
    }
}

#[tokio::test]
async fn a_namesake_elsewhere_is_left_alone() {
    for version in VERSIONS {
        let (_cluster, client) = start(version).await;
        create_with_two_rows(&client, "theirs.trips").await;
        create_with_two_rows(&client, "loose").await;
        assert_missing(&client, "mine.trips").await;
        assert_missing(&client, "theirs.loose").await;

        let (mine, options) = (
            name("mine.trips"),
            CreateOptions::default().if_not_exists(true),
        );
        let created = client.create_table(&mine, &schema("char2"), options).await;
        if client.version().has_schemas() {
            created.unwrap();
            assert_eq!(client.wire_name(&mine), "mine.trips");
        } else {
            let error = created.unwrap_err();
            assert_eq!(error.kind(), ErrorKind::AlreadyExists);
            assert!(error.to_string().contains("collection 'theirs'"), "{error}");
            assert_eq!(client.wire_name(&mine), "trips");
        }
        assert_eq!(client.count_rows(&name("theirs.trips")).await.unwrap(), 2);
        assert_eq!(client.count_rows(&name("loose")).await.unwrap(), 2);
    }
}

#[tokio::test]
async fn a_bare_name_is_qualified_where_the_server_says() {
    for version in VERSIONS {
        let (_cluster, client) = start(version).await;
        let full = if client.version().has_schemas() {
            "ki_home.trips"
        } else {
            "demo.trips"
        };
        create_with_two_rows(&client, full).await;
        let info = client.describe_table(&name("trips")).await.unwrap();
        assert_eq!(info.name(), &name(full));
    }
}

#[tokio::test]
async fn replicated_tables_and_views_are_told_apart() {
    for version in VERSIONS {
        let (_cluster, client) = start(version).await;
        let (copied, options) = (name("copied"), CreateOptions::default().replicated(true));
        client
            .create_table(&copied, &schema("char2"), options)
            .await
            .unwrap();
        assert!(
            client
                .describe_table(&copied)
                .await
                .unwrap()
                .is_replicated()
        );
        let error = client
            .create_table(&name("keyed"), &schema("shard_key"), options)
            .await;
        assert_eq!(error.unwrap_err().kind(), ErrorKind::InvalidInput);

        create_with_two_rows(&client, "trips").await;
        let filter = api::Filter {
            table_name: "trips".into(),
            view_name: "some".into(),
            expression: "code = 'a'".into(),
            ..Default::default()
        };
        client.call(&filter).await.unwrap();
        assert!(
            client
                .describe_table(&name("some"))
                .await
                .unwrap()
                .is_view()
        );
        assert_eq!(client.count_rows(&name("some")).await.unwrap(), 1);
    }
}

#[tokio::test]
async fn the_mocks_row_errors_name_their_rows() {
    for version in &VERSIONS[1..] {
        let (_cluster, client) = start(version).await;
        create_with_two_rows(&client, "trips").await;
        let keys = ["return_individual_errors", "allow_partial_batch"];
        let options = keys.map(|key| (key.into(), "true".into())).into();
        let chunks = rows(&["ok", "too long", "ok"]);
        let outcome = client
            .insert_rows(None, &name("trips"), 3, chunks, &options)
            .await
            .unwrap();
        assert_eq!(outcome.inserted, 2);
        assert!(matches!(outcome.row_errors[..], [(1, _)]), "{outcome:?}");
    }
}

#[tokio::test]
async fn a_logical_view_is_counted_by_a_query() {
    let server = Scripted::start().await;
    let view =
        json!({"table_names": ["v"], "table_descriptions": [["LOGICAL_VIEW"]], "full_sizes": [0]});
    server.answer("/show/table", view);
    server.answer("/execute/sql", json!({"total_number_of_records": 9}));
    assert_eq!(
        server
            .client()
            .await
            .count_rows(&name("s.v"))
            .await
            .unwrap(),
        9
    );
}

#[tokio::test]
async fn an_incomplete_description_is_an_error() {
    let server = Scripted::start().await;
    let (client, table) = (server.client().await, name("s.t"));
    server.answer(
        "/show/table",
        json!({"table_names": ["t"], "full_sizes": [-1]}),
    );
    assert_eq!(
        client.count_rows(&table).await.unwrap_err().kind(),
        ErrorKind::Protocol
    );
    assert_eq!(
        client.describe_table(&table).await.unwrap_err().kind(),
        ErrorKind::Protocol
    );
}

#[tokio::test]
async fn only_a_missing_table_or_schema_excuses_a_failed_drop() {
    let server = Scripted::start().await;
    let client = server.client().await;
    for (message, excused) in [
        ("Schema 's' does not exist", true),
        ("User 'schema' not found", false),
    ] {
        server.reply_bytes("/clear/table", vendor::error(message));
        assert_eq!(
            client.drop_table(&name("s.t")).await.is_ok(),
            excused,
            "{message}"
        );
    }
}

#[tokio::test]
async fn a_permission_is_unknown_where_the_server_cannot_say() {
    let server = Scripted::of_version("7.1.0.0").await;
    let (client, table) = (server.client().await, name("s.t"));
    let ask = || client.has_permission(&table, "insert");
    server.answer("/has/permission", json!({"has_permission": false}));
    assert_eq!(ask().await.unwrap(), Some(false));
    server.reply("/has/permission", ResponseTemplate::new(404));
    assert_eq!(ask().await.unwrap(), None);
    server.reply_bytes(
        "/has/permission",
        vendor::error("Unknown URI: /has/permission"),
    );
    assert_eq!(ask().await.unwrap(), None);
    server.reply("/has/permission", ResponseTemplate::new(503));
    assert_eq!(ask().await.unwrap_err().kind(), ErrorKind::Unavailable);
}
