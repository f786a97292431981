//! The native endpoints that take expressions, and those that manage tables.

use mock_kinetica::Cluster;
use serde_json::json;

use crate::support::{Client, assert_refused, columns, rows, start};

pub async fn sales() -> (Cluster, Client) {
    let (cluster, head) = start(Cluster::builder()).await;
    let layout = json!([
        ["id", "int", "primary_key"],
        ["Shop", "string", "char4", "nullable"],
        ["n:sold", "long"]
    ]);
    head.create("t", layout, json!({})).await.unwrap();
    head.insert(
        "t",
        json!([[1, "a", 10], [2, "a\"b", 30], [3, null, 20], [4, "a", 5]]),
        json!({}),
    )
    .await
    .unwrap();
    (cluster, head)
}

#[tokio::test]
async fn expressions_take_both_quotes_as_text() {
    let (_cluster, head) = sales().await;
    for (expression, count) in [
        ("Shop = 'a'", 2),
        (r#"Shop = "a""b""#, 1),
        (r#""Shop" = 'a'"#, 0),
        ("is_null(shop) or id == 1", 2),
        ("", 4),
    ] {
        let reply = head
            .call(
                "/filter",
                json!({"table_name": "t", "expression": expression}),
            )
            .await;
        assert_eq!(reply.unwrap()["count"], count, "{expression}");
    }
    assert_refused(
        head.select("t", &["id"], json!({"expression": "id = 1) or (id = 2"}))
            .await,
        "Syntax error",
    );
    assert_refused(
        head.select("t", &["nope"], json!({})).await,
        "Unknown column 'nope'",
    );
}

#[tokio::test]
async fn reads_compute_filter_and_sort() {
    let (_cluster, head) = sales().await;
    let options = json!({"expression": "id > 1", "order_by": "n:sold desc, id"});
    let reply = head
        .select("t", &["n:sold", "id * 2", "upper(Shop) as Loud"], options)
        .await
        .unwrap();
    assert_eq!(
        columns(&reply)["column_headers"],
        json!(["n:sold", "id * 2", "Loud"])
    );
    assert_eq!(
        rows(&reply),
        json!([[30, 4, "A\"B"], [20, 6, null], [5, 8, "A"]])
    );

    let options = json!({"expression": "id < 4", "sort_by": "id", "sort_order": "descending"});
    let reply = head
        .page(
            "/get/records",
            json!({"table_name": "t", "limit": 1, "options": options}),
        )
        .await
        .unwrap();
    assert_eq!(reply["records_binary"], json!(["060228"]));
    let known = head
        .call("/show/types", json!({"type_id": reply["type_name"]}))
        .await
        .unwrap();
    assert_eq!(known["type_schemas"][0], reply["type_schema"]);

    let range = head
        .call(
            "/aggregate/minmax",
            json!({"table_name": "t", "column_name": "n:sold"}),
        )
        .await
        .unwrap();
    assert_eq!((&range["min"], &range["max"]), (&json!(5.0), &json!(30.0)));
}

#[tokio::test]
async fn groups_are_sorted_filtered_and_stored() {
    let (_cluster, head) = sales().await;
    let group = async |options| {
        let request = json!({"table_name": "t", "column_names": ["Shop", "sum(id) as total"], "options": options});
        rows(&head.page("/aggregate/groupby", request).await.unwrap())
    };
    assert_eq!(
        group(json!({})).await,
        json!([["a\"b", 2], [null, 3], ["a", 5]])
    );
    assert_eq!(
        group(json!({"sort_by": "key", "sort_order": "descending"})).await,
        json!([["a\"b", 2], ["a", 5], [null, 3]])
    );
    assert_eq!(
        group(json!({"expression": "id > 1", "order_by": "total desc"})).await,
        json!([["a", 4], [null, 3], ["a\"b", 2]])
    );
    assert_eq!(
        group(json!({"having": "count(*) > 1", "result_table": "g"})).await,
        json!([])
    );
    assert_eq!(head.all_rows("g").await, json!([["a", 5]]));
}

#[tokio::test]
async fn views_and_projections_hold_their_rows() {
    let (_cluster, head) = sales().await;
    let options = json!({"create_temp_table": "true", "expression": "id > 1", "offset": "1", "limit": "1", "ttl": "5"});
    let request = json!({"table_name": "t", "column_names": ["id"], "options": options});
    let info = &head.call("/create/projection", request).await.unwrap()["info"];
    assert_eq!(info["count"], "1");
    assert_eq!(
        head.all_rows(info["qualified_projection_name"].as_str().unwrap())
            .await,
        json!([[3]])
    );

    head.call(
        "/filter",
        json!({"table_name": "t", "view_name": "v", "expression": "id = 3"}),
    )
    .await
    .unwrap();
    assert_eq!(head.all_rows("v").await, json!([[3, null, 20]]));
    assert_refused(
        head.call(
            "/delete/records",
            json!({"table_name": "v", "expressions": ["id = 3"]}),
        )
        .await,
        "view",
    );
}

#[tokio::test]
async fn updates_and_deletes_count_by_expression() {
    let (cluster, head) = sales().await;
    let mut request = json!({
        "table_name": "t",
        "expressions": ["Shop = 'a'", "id = 9"],
        "new_values_maps": [{"Shop": null, "n:sold": "0"}, {}],
        "records_to_insert": head.records("t", json!([[8, "x", 8], [9, "y", 9]])).await,
        "record_encoding": "binary",
    });
    let reply = head.call("/update/records", request.clone()).await.unwrap();
    assert_eq!(
        (&reply["counts_updated"], &reply["counts_inserted"]),
        (&json!([2, 0]), &json!([0, 1]))
    );

    request["new_values_maps"] = json!([{}, {"id": "id - 7"}]);
    request["records_to_insert"] = json!([]);
    request["options"] =
        json!({"use_expressions_in_new_values_maps": "true", "update_on_existing_pk": "true"});
    head.call("/update/records", request).await.unwrap();
    assert_eq!(
        head.all_rows("t").await,
        json!([[1, null, 0], [3, null, 20], [4, null, 0], [2, "y", 9]])
    );

    let request = json!({"table_name": "t", "expressions": ["id < 3", "id < 4"], "options": {"global_expression": "id > 1"}});
    assert_eq!(
        head.call("/delete/records", request).await.unwrap()["counts_deleted"],
        json!([1, 1])
    );
    assert_refused(
        head.call("/delete/records", json!({"table_name": "t"}))
            .await,
        "either",
    );
    let everything = json!({"table_name": "t", "options": {"delete_all_records": "true"}});
    assert_eq!(
        head.call("/delete/records", everything).await.unwrap()["count_deleted"],
        2
    );
    head.insert("t", json!([[1, "a", 1]]), json!({}))
        .await
        .unwrap();
    assert_eq!(cluster.row_count("t"), Some(1));
}

#[tokio::test]
async fn tables_and_schemas_are_created_shown_and_cleared() {
    let (cluster, head) = start(Cluster::builder()).await;
    let (layout, if_absent) = (
        json!([["id", "int"]]),
        json!({"no_error_if_exists": "true"}),
    );
    assert_refused(
        head.create("s.t", layout.clone(), json!({})).await,
        "Schema 's' does not exist",
    );
    head.call("/create/schema", json!({"schema_name": "s"}))
        .await
        .unwrap();
    assert_refused(
        head.call("/create/schema", json!({"schema_name": "s"}))
            .await,
        "already exists",
    );
    for _ in 0..2 {
        let created = head
            .create("s.t (1)", layout.clone(), if_absent.clone())
            .await
            .unwrap();
        assert_eq!(created["info"]["qualified_table_name"], "s.t (1)");
    }
    assert_refused(
        head.create("s.t (1)", json!([["id", "long"]]), if_absent)
            .await,
        "different type",
    );
    assert_refused(
        head.create("s.t;", layout, json!({})).await,
        "Invalid table name",
    );

    let shown = head
        .call("/show/table", json!({"table_name": "s"}))
        .await
        .unwrap();
    assert_eq!(
        json!([shown["table_names"], shown["sizes"], shown["total_size"]]),
        json!([["s.t (1)"], [], -1])
    );
    assert_eq!(
        head.call("/show/schema", json!({"schema_name": "s"}))
            .await
            .unwrap()["schema_tables"],
        json!([["t (1)"]])
    );
    let lenient = json!({"table_name": "none", "options": {"no_error_if_not_exists": "true"}});
    assert_eq!(
        head.call("/show/table", lenient.clone()).await.unwrap()["table_names"],
        json!([])
    );
    head.call("/clear/table", lenient).await.unwrap();
    assert_refused(
        head.call("/clear/table", json!({"table_name": ""})).await,
        "every table",
    );
    let cleared = head
        .call("/clear/tables", json!({"table_names": ["s.t (1)"]}))
        .await
        .unwrap();
    assert_eq!(cleared["tables"], json!({"s.t (1)": "OK"}));
    head.call("/drop/schema", json!({"schema_name": "s"}))
        .await
        .unwrap();
    assert_eq!(
        head.call("/has/schema", json!({"schema_name": "s"}))
            .await
            .unwrap()["schema_exists"],
        false
    );
    assert!(cluster.table_names().is_empty());
}

#[tokio::test]
async fn an_unimplemented_option_passes_only_at_its_default() {
    let (_cluster, head) = start(Cluster::builder()).await;
    for option in ["is_automatic_partition", "disallow_homogeneous_tables"] {
        let create = async |value| {
            head.create(option, json!([["id", "int"]]), json!({option: value}))
                .await
        };
        assert_refused(create("true").await, option);
        create("false").await.unwrap();
    }
}

#[tokio::test]
async fn json_records_keep_the_order_of_the_columns() {
    let (_cluster, head) = sales().await;
    let reply = head
        .page(
            "/get/records",
            json!({"table_name": "t", "encoding": "json"}),
        )
        .await;
    assert_eq!(
        reply.unwrap()["records_json"][2],
        r#"{"id":3,"Shop":null,"n:sold":20}"#
    );
}
