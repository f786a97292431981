//! Creating, showing and clearing monitors.

use mock_kinetica::{Cluster, Permission, Reading, User};
use serde_json::{Value as Json, json};

use super::subscriber::create;
use crate::ha::properties;
use crate::security::logged_in;
use crate::support::{Answer, Client, assert_refused, parse, start, start_with_table};

async fn show(head: &Client, ids: Json) -> Answer {
    head.call("/show/tablemonitors", json!({"monitor_ids": ids}))
        .await
}

async fn clear(head: &Client, topic: &Json, options: Json) -> Answer {
    head.call(
        "/clear/tablemonitor",
        json!({"topic_id": topic, "options": options}),
    )
    .await
}

async fn topic(head: &Client, options: Json) -> Json {
    create(head, "t", options).await.unwrap()["topic_id"].take()
}

#[tokio::test]
async fn monitors_are_listed_until_cleared() {
    let (cluster, head) = start_with_table(Cluster::builder()).await;
    let named = create(
        &head,
        "t",
        json!({"monitor_id": "m", "expression": "id > 1"}),
    )
    .await
    .unwrap();
    let table = head
        .call("/show/table", json!({"table_name": "t"}))
        .await
        .unwrap();
    assert_eq!(named["type_schema"], table["type_schemas"][0]);
    assert_eq!(named["info"]["insert_topic_id"], "m");
    assert_eq!(
        parse(&table["additional_info"][0]["table_monitor"]),
        json!({"m": "insert"})
    );
    let unnamed = topic(&head, json!({"event": "delete"})).await;

    for all in [json!([]), json!([""]), json!(["m", unnamed])] {
        let shown = show(&head, all).await.unwrap();
        assert_eq!(shown["monitor_ids"], json!(["m", unnamed]));
        assert_eq!(shown["table_names"], json!(["ki_home.t", "ki_home.t"]));
        assert_eq!(shown["events"], json!(["insert", "delete"]));
        assert_eq!(shown["filter_expressions"], json!(["id > 1", ""]));
    }
    clear(&head, &unnamed, json!({})).await.unwrap();
    assert_eq!(cluster.monitors(), ["m"]);
    assert_refused(clear(&head, &unnamed, json!({})).await, "does not exist");
    assert_refused(show(&head, json!(["m", unnamed])).await, "does not exist");
}

#[tokio::test]
async fn what_cannot_be_monitored_is_refused() {
    let (cluster, head) = start_with_table(Cluster::builder()).await;
    topic(&head, json!({"monitor_id": "m"})).await;
    head.call("/filter", json!({"table_name": "t", "view_name": "v"}))
        .await
        .unwrap();
    for (table, options, reason) in [
        ("missing", json!({}), "does not exist"),
        ("v", json!({}), "cannot be monitored"),
        ("t", json!({"monitor_id": "m"}), "already exists"),
        (
            "t",
            json!({"monitor_id": "a;b"}),
            "Invalid table monitor name",
        ),
        ("t", json!({"monitor_id": "nowhere.m"}), "Schema 'nowhere'"),
        ("t", json!({"event": "upsert"}), "option 'event'"),
        ("t", json!({"expression": "nothing > 1"}), "nothing"),
        (
            "t",
            json!({"expression": "id > 1", "event": "update"}),
            "'insert' alone",
        ),
        (
            "t",
            json!({"refresh_method": "periodic"}),
            "does not implement",
        ),
        (
            "t",
            json!({"increasing_column": "id"}),
            "does not implement",
        ),
    ] {
        assert_refused(create(&head, table, options).await, reason);
    }
    assert_eq!(cluster.monitors(), ["m"]);

    let (_sink, head) = start(Cluster::builder().sink(true)).await;
    head.create("t", json!([["id", "int"]]), json!({}))
        .await
        .unwrap();
    assert_refused(create(&head, "t", json!({})).await, "sink");
}

#[tokio::test]
async fn monitors_go_with_the_name_and_columns_of_their_table() {
    let (cluster, head) = start(Cluster::builder()).await;
    let alter = |action, value, options| {
        let request =
            json!({"table_name": "t", "action": action, "value": value, "options": options});
        ("/alter/table", request)
    };
    for (path, request) in [
        ("/clear/table", json!({"table_name": "t"})),
        alter("rename_table", "u", json!({})),
        alter("delete_column", "v", json!({})),
        alter("change_column", "v", json!({"rename_column": "w"})),
    ] {
        head.run("CREATE OR REPLACE TABLE t (id INT, v INT)").await;
        topic(&head, json!({"monitor_id": "m"})).await;
        head.run("TRUNCATE TABLE t").await;
        cluster.restart();
        assert_eq!(cluster.monitors(), ["m"]);
        head.call(path, request.clone()).await.unwrap();
        assert_eq!(cluster.monitors(), [""; 0], "{request}");
    }
}

#[tokio::test]
async fn equal_monitors_may_share_a_topic() {
    let (_cluster, head) = start_with_table(Cluster::builder()).await;
    assert_ne!(topic(&head, json!({})).await, topic(&head, json!({})).await);

    let builder = Cluster::builder().reading(Reading::EqualMonitorsShareTopic);
    let (cluster, head) = start_with_table(builder).await;
    let shared = topic(&head, json!({})).await;
    for _ in 0..3 {
        assert_eq!(topic(&head, json!({})).await, shared);
    }
    assert_ne!(topic(&head, json!({"expression": "id > 1"})).await, shared);
    clear(&head, &shared, json!({})).await.unwrap();
    let shown = show(&head, json!([shared])).await.unwrap();
    assert_eq!(shown["additional_info"][0]["references"], "3");
    clear(&head, &shared, json!({"clear_all_references": "true"}))
        .await
        .unwrap();
    assert_eq!(cluster.monitors().len(), 1);
}

#[tokio::test]
async fn ids_may_come_back_qualified() {
    let builder = Cluster::builder().reading(Reading::MonitorIdsQualified);
    let (cluster, head) = start_with_table(builder).await;
    for name in ["m", "ki_home.m"] {
        assert_eq!(topic(&head, json!({"monitor_id": "m"})).await, "ki_home.m");
        let shown = show(&head, json!([name])).await.unwrap();
        assert_eq!(shown["monitor_ids"], json!(["ki_home.m"]));
        clear(&head, &json!(name), json!({})).await.unwrap();
        assert_eq!(cluster.monitors(), [""; 0]);
    }
}

#[tokio::test]
async fn the_port_may_be_advertised() {
    let (cluster, head) = start(Cluster::builder()).await;
    let port = cluster.stream_port().to_string();
    assert_eq!(properties(&head).await["conf.set_monitor_port"], port);
    let (_cluster, head) =
        start(Cluster::builder().reading(Reading::MonitorPortNotAdvertised)).await;
    assert_eq!(properties(&head).await.get("conf.set_monitor_port"), None);
}

#[tokio::test]
async fn a_restricted_user_monitors_what_it_reads_and_clears_its_own() {
    let guest = User::new("guest", "g")
        .restricted()
        .grant("t", Permission::Read);
    let (cluster, head) = start(Cluster::builder().user(User::new("a", "b")).user(guest)).await;
    let (admin, guest) = (logged_in(&head, "a:b"), logged_in(&head, "guest:g"));
    for table in ["t", "secret"] {
        admin.run(&format!("CREATE TABLE {table} (id INT)")).await;
        create(&admin, table, json!({"monitor_id": table}))
            .await
            .unwrap();
    }
    assert_refused(create(&guest, "secret", json!({})).await, "Access denied");
    let own = topic(&guest, json!({})).await;
    assert_eq!(
        show(&guest, json!([])).await.unwrap()["monitor_ids"],
        json!(["t", own])
    );
    assert_refused(clear(&guest, &json!("t"), json!({})).await, "Access denied");
    clear(&guest, &own, json!({})).await.unwrap();
    assert_eq!(cluster.monitors(), ["secret", "t"]);
}

#[tokio::test]
async fn older_versions_have_fewer_options_and_no_list() {
    for (line, version, lacking) in [
        ("6.2", "6.2.0.14", "event"),
        ("7.0", "7.0.20.1", "monitor_id"),
    ] {
        let (cluster, mut head) = start(Cluster::builder().server_version(version)).await;
        head.line = line;
        head.create("t", json!([["id", "int"]]), json!({}))
            .await
            .unwrap();
        assert_refused(
            create(&head, "t", json!({lacking: "insert"})).await,
            "not supported",
        );
        assert_refused(show(&head, json!([])).await, "not supported");
        let topic = topic(&head, json!({})).await;
        assert_eq!(json!(cluster.monitors()), json!([topic]));
        clear(&head, &topic, json!({})).await.unwrap();
    }
}
