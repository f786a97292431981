//! `PIVOT`, and `ROLLUP` with `GROUPING`.

use mock_kinetica::Cluster;
use serde_json::{Value as Json, json};

use crate::support::{Client, assert_refused, columns, rows, start};

async fn sales() -> (Cluster, Client) {
    let (cluster, head) = start(Cluster::builder()).await;
    head.run("CREATE TABLE sales (Shop VARCHAR(4), Item VARCHAR(4), Units INT)")
        .await;
    head.run(
        "INSERT INTO sales VALUES ('n', 'Tea', 1), ('n', 'Tea', 2), ('n', 'Jam', 4), \
         ('s', 'Tea', 8), ('s', 'tea', 16), ('s', NULL, 32)",
    )
    .await;
    (cluster, head)
}

/// Each case is a statement, its headers and its rows.
async fn check(head: &Client, cases: Json) {
    for case in cases.as_array().unwrap() {
        let reply = head.sql(case[0].as_str().unwrap()).await;
        let reply = reply.unwrap_or_else(|error| panic!("{case}: {error}"));
        assert_eq!(
            json!([case[0], columns(&reply)["column_headers"], rows(&reply)]),
            *case
        );
    }
}

#[tokio::test]
async fn pivot_makes_a_column_of_each_value_and_aggregate() {
    let (_cluster, head) = sales().await;
    let cases = json!([
        [
            "SELECT * FROM sales PIVOT (SUM(units) AS Sold, MAX(units) most FOR item IN ('Tea', 'Jam')) ORDER BY shop",
            ["Shop", "Tea_Sold", "Tea_most", "Jam_Sold", "Jam_most"],
            [["n", 3, 2, 4, 4], ["s", 8, 8, null, null]]
        ],
        [
            "SELECT tea_sold, \"Jam_Sold\" FROM sales PIVOT (SUM(units) AS Sold FOR item IN ('Tea', 'Jam')) WHERE TEA_SOLD < 5",
            ["tea_sold", "Jam_Sold"],
            [[3, 4]]
        ],
        [
            "SELECT * FROM sales PIVOT (SUM(units) AS N FOR item IN ('Tea', 'tea')) ORDER BY \"tea_N\"",
            ["Shop", "Tea_N", "tea_N"],
            [["n", 3, null], ["s", 8, 16]]
        ],
        [
            "SELECT * FROM (SELECT item, units FROM sales) PIVOT (DOUBLE(SUM(units)) FOR item IN ('Jam', 'Tea' AS Cha, 'o''k'))",
            ["Jam", "Cha", "o'k"],
            [[4.0, 11.0, null]]
        ],
        [
            "SELECT p.* FROM (SELECT shop, units FROM sales) s PIVOT (COUNT(*) AS n FOR units IN (1, 8)) AS p WHERE p.shop = 'n'",
            ["Shop", "1_n", "8_n"],
            [["n", 1, 0]]
        ],
        [
            "WITH wide AS (SELECT * FROM sales PIVOT (MIN(units) AS least FOR shop IN ('n', 's'))) \
             SELECT item, n_least, s_least FROM wide WHERE item IS NULL OR n_least = 1 ORDER BY item",
            ["item", "n_least", "s_least"],
            [[null, null, 32], ["Tea", 1, 8]]
        ],
        [
            "SELECT * FROM (SELECT * FROM sales WHERE units < 0) PIVOT (SUM(units) FOR item IN ('Tea'))",
            ["Shop", "Tea"],
            []
        ],
    ]);
    check(&head, cases).await;
}

#[tokio::test]
async fn the_manuals_pivot_has_the_columns_that_it_lists() {
    let page = include_str!("../../../docs/mock-sql.md");
    let mut example = page
        .lines()
        .skip_while(|line| !line.contains("sales PIVOT"));
    let (query, listed) = (example.next().unwrap(), example.next().unwrap());
    let (_cluster, head) = sales().await;
    let reply = head.sql(query).await.unwrap();
    let listed: Vec<_> = listed.trim_start_matches("-- ").split(", ").collect();
    assert_eq!(columns(&reply)["column_headers"], json!(listed));
}

#[tokio::test]
async fn a_pivot_that_makes_no_sense_is_refused() {
    let (_cluster, head) = sales().await;
    for (clause, reason) in [
        ("abs(units) FOR item IN ('Tea')", "needs an aggregate"),
        (
            "MIN(units), MAX(units) FOR item IN ('Tea')",
            "second column",
        ),
        ("MIN(units) FOR item IN ('shop')", "second column"),
        ("MIN(units) FOR item IN (ANY)", "a list of its values"),
        ("MIN(units) FOR colour IN ('red')", "colour"),
    ] {
        let statement = format!("SELECT * FROM sales PIVOT ({clause})");
        assert_refused(head.sql(&statement).await, reason);
    }
}

#[tokio::test]
async fn grouping_tells_a_total_from_a_null() {
    let (_cluster, head) = sales().await;
    let cases = json!([
        [
            "SELECT item, GROUPING(item) AS g, SUM(units) AS n FROM sales WHERE shop = 's' GROUP BY ROLLUP(item) ORDER BY g, item",
            ["item", "g", "n"],
            [[null, 0, 32], ["Tea", 0, 8], ["tea", 0, 16], [null, 1, 56]]
        ],
        [
            "SELECT IF(Grouping(shop), 'ALL', shop) s, IF(GROUPING(item) = 1, 'ALL', item) i, SUM(units) n \
             FROM sales WHERE units < 16 GROUP BY ROLLUP(shop, item) ORDER BY n, i",
            ["s", "i", "n"],
            [
                ["n", "Tea", 3],
                ["n", "Jam", 4],
                ["n", "ALL", 7],
                ["s", "ALL", 8],
                ["s", "Tea", 8],
                ["ALL", "ALL", 15]
            ]
        ],
        [
            "SELECT * FROM (SELECT shop, IF(GROUPING(item) = 1, 'ALL', item) AS what, COUNT(*) AS n FROM sales \
             GROUP BY shop, ROLLUP(item)) PIVOT (MAX(n) AS sales FOR what IN ('ALL', 'Jam')) ORDER BY shop",
            ["Shop", "ALL_sales", "Jam_sales"],
            [["n", 3, 1], ["s", 3, null]]
        ],
    ]);
    check(&head, cases).await;
}
