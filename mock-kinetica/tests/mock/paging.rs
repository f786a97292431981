//! Page limits, paging tables and times to live.

use mock_kinetica::Cluster;
use serde_json::{Value as Json, json};

use crate::support::{Client, arrow, assert_refused, counting, rows, start};

const SORTED: &str = "SELECT id FROM t ORDER BY id";

async fn ten_rows_in_pages_of_four() -> (Cluster, Client) {
    let (cluster, head) = start(Cluster::builder().max_page_rows(4)).await;
    head.create("t", json!([["id", "int"]]), json!({}))
        .await
        .unwrap();
    head.insert("t", counting(0..10), json!({})).await.unwrap();
    (cluster, head)
}

async fn page(head: &Client, statement: &str, offset: i64, options: &Json) -> Json {
    let request = json!({"statement": statement, "offset": offset, "options": options});
    head.page("/execute/sql", request).await.unwrap()
}

#[tokio::test]
async fn capped_pages_cover_every_row_once_and_in_order() {
    let (_cluster, head) = start(Cluster::builder().max_page_rows(700)).await;
    head.create("t", json!([["id", "int"]]), json!({}))
        .await
        .unwrap();
    for range in [0..1, 1..5, 5..1500, 1500..2600, 2600..2601] {
        head.insert("t", counting(range), json!({})).await.unwrap();
    }
    for (path, mut request) in [
        (
            "/get/records/bycolumn",
            json!({"table_name": "t", "column_names": ["id"], "limit": 5000}),
        ),
        (
            "/execute/sql",
            json!({"statement": "SELECT id FROM t WHERE id >= 0"}),
        ),
    ] {
        for offset in [0, 700, 1400, 2100, 2601, 9999] {
            request["offset"] = json!(offset);
            let reply = head.page(path, request.clone()).await.unwrap();
            assert_eq!(rows(&reply), counting(offset..(offset + 700).min(2601)));
            assert_eq!(reply["has_more_records"], offset < 2100);
            assert_eq!(reply["total_number_of_records"], 2601);
        }
    }
}

#[tokio::test]
async fn a_paging_table_is_a_snapshot_until_it_is_gone() {
    let (cluster, head) = ten_rows_in_pages_of_four().await;
    let first = page(&head, SORTED, 0, &json!({"paging_table": "p"})).await;
    assert_eq!(first["paging_table"], "sys_sql_temp.p");
    assert_eq!(cluster.table_names(), ["ki_home.t", "sys_sql_temp.p"]);
    head.run("DELETE FROM t WHERE id < 2").await;
    for name in ["p", "sys_sql_temp.p"] {
        assert_eq!(
            rows(&page(&head, SORTED, 4, &json!({"paging_table": name})).await),
            counting(4..8)
        );
    }
    assert_refused(
        head.sql_with("SELECT 1", json!({"paging_table": "p"}))
            .await,
        "already exists",
    );

    head.call("/clear/table", json!({"table_name": "sys_sql_temp.p"}))
        .await
        .unwrap();
    assert_eq!(
        rows(&page(&head, SORTED, 4, &json!({"paging_table": "p"})).await),
        counting(6..10)
    );
}

#[tokio::test]
async fn plain_and_short_results_get_no_paging_table_and_see_writes() {
    let (cluster, head) = ten_rows_in_pages_of_four().await;
    let options = json!({"paging_table_ttl": "20"});
    let plain = "SELECT id FROM t WHERE id >= 0";
    for statement in [plain, "SELECT MAX(id) FROM t"] {
        assert_eq!(
            page(&head, statement, 0, &options).await["paging_table"],
            ""
        );
    }
    head.run("DELETE FROM t WHERE id = 0").await;
    assert_eq!(rows(&page(&head, plain, 4, &options).await), counting(5..9));
    assert_eq!(cluster.table_names(), ["ki_home.t"]);
}

#[tokio::test]
async fn limit_zero_gives_the_schema_and_total() {
    let (cluster, head) = ten_rows_in_pages_of_four().await;
    let request = json!({"statement": SORTED, "limit": 0, "encoding": "arrow", "options": {"paging_table_ttl": "-1"}});
    let reply = head.page("/execute/sql", request).await.unwrap();
    let batch = arrow(&reply);
    assert_eq!(
        (batch.num_rows(), batch.schema().field(0).is_nullable()),
        (0, false)
    );
    assert_eq!(reply["total_number_of_records"], 10);
    assert_eq!(
        cluster.row_count(reply["paging_table"].as_str().unwrap()),
        Some(10)
    );
    for (field, value) in [("offset", -1), ("limit", -1), ("offset", 1_i64 << 31)] {
        assert_refused(
            head.page("/get/records", json!({"table_name": "t", field: value}))
                .await,
            field,
        );
    }
}

#[tokio::test]
async fn tables_expire() {
    let (cluster, head) = ten_rows_in_pages_of_four().await;
    head.run("CREATE TEMP TABLE gone AS (SELECT * FROM t) USING TABLE PROPERTIES (TTL = 0)")
        .await;
    assert_eq!(
        head.run("CREATE TEMP TABLE kept AS (SELECT * FROM t) USING TABLE PROPERTIES (TTL = 1)")
            .await,
        10
    );
    head.call(
        "/alter/table",
        json!({"table_name": "t", "action": "ttl", "value": "0"}),
    )
    .await
    .unwrap();
    assert_eq!(cluster.table_names(), ["ki_home.kept"]);
}
