//! Acting as older servers.

use mock_kinetica::Cluster;
use serde_json::json;

use crate::support::{Client, assert_refused, counting, start};

async fn acting_as(version: &'static str) -> (Cluster, Client) {
    let (cluster, head) = start(Cluster::builder().server_version(version)).await;
    let head = Client {
        line: &version[..3],
        ..head
    };
    head.create("t", json!([["id", "int"]]), json!({}))
        .await
        .unwrap();
    (cluster, head)
}

#[tokio::test]
async fn each_feature_starts_with_its_version() {
    let versions = [
        "6.2.0.14", "7.0.20.1", "7.1.9.0", "7.2.0.0", "7.2.3.17", "7.2.3.23", "7.2.3.24",
    ];
    for (position, version) in versions.into_iter().enumerate() {
        let (_cluster, head) = acting_as(version).await;
        let column = async |table, property| {
            head.create(table, json!([["c", "string", property]]), json!({}))
                .await
        };
        let insert = async |key: &str, value: &str| {
            head.insert("t", counting(0..1), json!({key: value})).await
        };
        let arrow = json!({"table_name": "t", "column_names": ["id"], "encoding": "arrow"});
        // Each feature with the position of the first version that has it.
        let features = [
            (1, head.sql("SELECT id FROM t").await),
            (1, insert("allow_partial_batch", "true").await),
            (1, column("a", "ulong").await),
            (2, column("b", "uuid").await),
            (2, insert("ignore_existing_pk", "true").await),
            (
                2,
                head.call("/has/schema", json!({"schema_name": "s"})).await,
            ),
            (3, column("c", "json").await),
            (3, insert("error_handling", "skip").await),
            (4, column("d", "decimal(10,2)").await),
            (
                4,
                head.call("/clear/tables", json!({"table_names": ["a"]}))
                    .await,
            ),
            (5, insert("request_schema_str", r#"[["id","int"]]"#).await),
            (6, head.page("/get/records/bycolumn", arrow).await),
        ];
        for (since, answer) in features {
            if position >= since {
                answer.unwrap();
            } else {
                assert_refused(
                    answer,
                    &format!("not supported by server version {version}"),
                );
            }
        }
        let reply = head
            .call("/show/system/properties", json!({}))
            .await
            .unwrap();
        assert!(
            reply["property_map"]["version.gpudb_core_version"]
                .as_str()
                .unwrap()
                .starts_with(version)
        );
        assert_eq!(reply.get("info").is_some(), position > 0);
    }
}

#[tokio::test]
async fn old_servers_have_collections_and_global_names() {
    for version in ["6.2.0.14", "7.0.20.1"] {
        let (cluster, head) = acting_as(version).await;
        head.create("u", json!([["id", "int"]]), json!({"collection_name": "c"}))
            .await
            .unwrap();
        assert_eq!(cluster.table_names(), ["t", "u"]);
        assert_refused(
            head.create("c.v", json!([["id", "int"]]), json!({})).await,
            "Invalid table name",
        );
        let shown = head
            .call("/show/table", json!({"table_name": "c"}))
            .await
            .unwrap();
        assert_eq!(
            json!([
                shown["table_names"],
                shown["additional_info"][0]["collection_names"]
            ]),
            json!([["u"], "c"])
        );

        head.call(
            "/create/table",
            json!({"table_name": "d", "options": {"is_collection": "true"}}),
        )
        .await
        .unwrap();
        assert_eq!(
            head.call("/has/table", json!({"table_name": "d"}))
                .await
                .unwrap()["table_exists"],
            true
        );
        head.call("/clear/table", json!({"table_name": "c"}))
            .await
            .unwrap();
        assert_eq!(cluster.table_names(), ["t"]);
    }
}
