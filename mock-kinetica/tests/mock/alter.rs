//! Altering tables.

use serde_json::json;

use crate::native::sales;
use crate::support::assert_refused;

#[tokio::test]
async fn columns_are_added_changed_and_deleted_with_their_rows() {
    let (_cluster, head) = sales().await;
    let steps = json!([
        {"action": "add_column", "column_name": "price", "column_type": "string", "column_properties": "decimal(5,2),nullable", "column_default_value": "1.5"},
        {"action": "change_column", "column_name": "Shop", "column_type": "char1", "rename_column": "s", "validate_change_column": "false"},
        {"action": "change_column", "column_name": "n:sold", "column_type": "double"},
    ]);
    let reply = head
        .call(
            "/alter/table/columns",
            json!({"table_name": "t", "column_alterations": steps}),
        )
        .await
        .unwrap();
    assert_eq!(
        reply["properties"]["s"],
        json!(["data", "char1", "nullable"])
    );
    assert_eq!(
        head.call("/has/type", json!({"type_id": reply["type_id"]}))
            .await
            .unwrap()["type_exists"],
        true
    );
    assert_eq!(head.all_rows("t").await[1], json!([2, "a", 30.0, "1.50"]));

    head.call(
        "/alter/table",
        json!({"table_name": "t", "action": "delete_column", "value": "s"}),
    )
    .await
    .unwrap();
    assert_eq!(head.all_rows("t").await[1], json!([2, 30.0, "1.50"]));
    assert_refused(
        head.insert("t", json!([[2, 0, null]]), json!({})).await,
        "Duplicate primary key",
    );
}

#[tokio::test]
async fn a_refused_alteration_undoes_those_before_it() {
    let (_cluster, head) = sales().await;
    let before = head.all_rows("t").await;
    for (step, reason) in [
        (
            json!({"action": "change_column", "column_name": "Shop", "column_type": "char1"}),
            "too long",
        ),
        (
            json!({"action": "change_column", "column_name": "id", "column_type": "long"}),
            "primary key",
        ),
        (
            json!({"action": "delete_column", "column_name": "id"}),
            "Key column",
        ),
        (
            json!({"action": "add_column", "column_name": "x", "column_type": "int"}),
            "no default",
        ),
        (
            json!({"action": "add_column", "column_name": "x", "type": "int"}),
            "key 'type'",
        ),
        (
            json!({"action": "create_index", "column_name": "id"}),
            "create_index",
        ),
    ] {
        let steps = json!([{"action": "delete_column", "column_name": "n:sold"}, step]);
        assert_refused(
            head.call(
                "/alter/table/columns",
                json!({"table_name": "t", "column_alterations": steps}),
            )
            .await,
            reason,
        );
    }
    assert_eq!(head.all_rows("t").await, before);
}

#[tokio::test]
async fn tables_are_renamed_and_moved() {
    let (cluster, head) = sales().await;
    let alter = async |table, action, value| {
        head.call(
            "/alter/table",
            json!({"table_name": table, "action": action, "value": value}),
        )
        .await
    };
    head.run("CREATE TABLE taken (a INT)").await;
    assert_refused(alter("t", "rename_table", "taken").await, "already exists");
    assert_refused(alter("t", "move_to_schema", "s").await, "does not exist");
    head.run("CREATE SCHEMA s").await;
    alter("t", "move_to_schema", "s").await.unwrap();
    alter("s.t", "rename_table", "u").await.unwrap();
    assert_eq!(cluster.table_names(), ["ki_home.taken", "s.u"]);
    assert_eq!(cluster.row_count("s.u"), Some(4));
}
