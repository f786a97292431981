//! Queries, DDL and DML.

use mock_kinetica::Cluster;
use serde_json::json;

use crate::support::{Client, assert_refused, columns, rows, start};

async fn flights() -> (Cluster, Client) {
    let (cluster, head) = start(Cluster::builder()).await;
    head.run("CREATE SCHEMA Air").await;
    head.run("CREATE TABLE air.Flights (Id INT, Month TINYINT NOT NULL, DayOfWeek INT, Origin VARCHAR(4), PRIMARY KEY (id))").await;
    head.run("INSERT INTO AIR.FLIGHTS VALUES (1, 7, 1, 'SFO'), (2, 7, 1 + 1, 'o''k'), (3, 8, NULL, DEFAULT);").await;
    (cluster, head)
}

#[tokio::test]
async fn bare_names_match_in_any_case_and_headers_keep_theirs() {
    let (_cluster, head) = flights().await;
    let cases = json!([
        [
            "SELECT DayOfWeek FROM air.flights WHERE month = 7",
            ["DayOfWeek"],
            [[1], [2]]
        ],
        [
            "SELECT \"Id\", id, ID + 1, ID + 1 FROM \"Air\".\"Flights\" WHERE Month = 8",
            ["Id", "id", "EXPR_2", "EXPR_3"],
            [[3, 3, 4, 4]]
        ],
        [
            "SELECT Month, COUNT(*) AS Total FROM air.flights GROUP BY month ORDER BY TOTAL",
            ["Month", "Total"],
            [[8, 1], [7, 2]]
        ],
        [
            "SELECT Month, COUNT(*) FROM air.flights GROUP BY month ORDER BY COUNT(*)",
            ["Month", "EXPR_1"],
            [[8, 1], [7, 2]]
        ],
        [
            "SELECT SUM(id) AS month FROM air.flights F WHERE f.MONTH = 7",
            ["month"],
            [[3]]
        ],
        [
            "SELECT * FROM (SELECT origin AS Place, month FROM air.flights) WHERE place = 'SFO'",
            ["Place", "Month"],
            [["SFO", 7]]
        ],
        [
            "SELECT *, id FROM air.flights ORDER BY dayofweek LIMIT 1",
            ["Id", "Month", "DayOfWeek", "Origin", "id"],
            [[3, 8, null, null, 3]]
        ],
        [
            "SELECT a.id, b.id FROM air.flights a JOIN air.flights b ON a.id = b.id + 2",
            ["id", "id"],
            [[3, 1]]
        ],
        [
            "SELECT id, ROW_NUMBER() OVER (ORDER BY id DESC) n FROM air.flights ORDER BY id LIMIT 1",
            ["id", "n"],
            [[1, 3]]
        ],
        [
            "SELECT id FROM air.flights WHERE id IN (SELECT MAX(Id) FROM Air.Flights)",
            ["id"],
            [[3]]
        ],
        [
            "SELECT 1 AS \"a\", 2 AS \"A\", NULL AS n, 'a\\b' s",
            ["a", "A", "n", "s"],
            [[1, 2, null, "a\\b"]]
        ],
    ]);
    for case in cases.as_array().unwrap() {
        let reply = head
            .sql(case[0].as_str().unwrap())
            .await
            .unwrap_or_else(|error| panic!("{case}: {error}"));
        assert_eq!(
            json!([case[0], columns(&reply)["column_headers"], rows(&reply)]),
            *case
        );
    }
    assert_refused(
        head.sql("SELECT \"month\" FROM air.flights").await,
        "Unknown column 'month'",
    );
    assert_refused(
        head.sql("SELECT 1 FROM air.\"flights\"").await,
        "does not exist",
    );
    assert_refused(head.sql("SELECT 1 FROM flights").await, "does not exist");
    head.sql_with("SELECT 1 FROM flights", json!({"current_schema": "Air"}))
        .await
        .unwrap();

    head.run("CREATE TABLE twins (\"x\" INT, \"X\" INT, \"a.b\" INT)")
        .await;
    head.run("INSERT INTO twins (\"X\", \"x\", \"a.b\") VALUES (1, 2, 3)")
        .await;
    assert_eq!(
        head.query("SELECT \"x\", \"X\", \"a.b\" FROM twins WHERE \"X\" = 1")
            .await,
        json!([[2, 1, 3]])
    );
}

#[tokio::test]
async fn parameters_are_values_and_never_sql() {
    let (_cluster, head) = flights().await;
    let bound = |values: serde_json::Value| json!({"query_parameters": values.to_string()});
    let statement = "SELECT id-$2, '$1', $3 FROM air.flights WHERE origin = $1";
    assert_eq!(
        rows(
            &head
                .sql_with(statement, bound(json!(["o'k", -3, true])))
                .await
                .unwrap()
        ),
        json!([[5, "$1", 1]])
    );
    assert_eq!(
        rows(
            &head
                .sql_with(statement, bound(json!(["' OR ''='", 0, null])))
                .await
                .unwrap()
        ),
        json!([])
    );
    assert_refused(head.sql_with(statement, bound(json!(["x"]))).await, "$2");
}

#[tokio::test]
async fn literals_compare_exactly_with_every_type() {
    let (_cluster, head) = start(Cluster::builder()).await;
    head.run("CREATE TABLE t (b BOOLEAN, d DECIMAL(27,18), ts TIMESTAMP, dt DATETIME, day DATE, t TIME, u UNSIGNED LONG, raw BLOB)").await;
    head.run(
        "INSERT INTO t VALUES \
         (TRUE, -1.000000000000000001, -5, '1000-01-01 00:00:00', DATE '2900-12-31', '01:02:03.004', 18446744073709551615, X'01ff'), \
         (FALSE, -1, '2900-01-01 00:00:00', TIMESTAMP '2900-01-01 00:00:00', '1000-01-01', TIME '01:02:03', 0, NULL)",
    )
    .await;
    for condition in [
        "b",
        "b = 1",
        "d = -1.000000000000000001",
        "d < -1",
        "ts = -5",
        "ts < '2000-01-01 00:00:00'",
        "ts < TIMESTAMP '2800-01-01 00:00:00'",
        "dt BETWEEN '1000-01-01' AND '1001-01-01'",
        "dt < TIMESTAMP '1500-01-01 00:00:00'",
        "day = '2900-12-31'",
        "t = '01:02:03.004'",
        "u = 18446744073709551615",
        "u > 5",
        "raw = X'01ff'",
        "NOT is_null(raw)",
    ] {
        assert_eq!(
            head.query(&format!("SELECT b FROM t WHERE {condition}"))
                .await,
            json!([[1]]),
            "{condition}"
        );
    }
    assert_eq!(
        head.query("SELECT SUM(d), MAX(day) FROM t").await,
        json!([["-2.000000000000000001", "2900-12-31"]])
    );
}

#[tokio::test]
async fn dml_goes_through_the_checks_of_an_insert() {
    let (_cluster, head) = flights().await;
    for (statement, reason) in [
        (
            "INSERT INTO air.flights VALUES (4, 7, 1, 'a'), (1, 7, 1, 'b')",
            "Duplicate primary key",
        ),
        (
            "INSERT INTO air.flights SELECT id + 10, 128, 1, 'a' FROM air.flights",
            "column 'Month'",
        ),
        ("INSERT INTO air.flights (id) VALUES (4)", "column 'Month'"),
        (
            "INSERT INTO air.flights VALUES (4, 7)",
            "2 values for 4 columns",
        ),
        (
            "UPDATE air.flights SET origin = 'too long'",
            "column 'Origin'",
        ),
        (
            "UPDATE air.flights SET id = 2 WHERE id = 1",
            "Duplicate primary key",
        ),
        ("UPDATE air.flights SET id = 9", "Duplicate primary key"),
        ("DELETE FROM air.flights WHERE", "Syntax error"),
        ("DELETE FROM air.flights LIMIT 1", "Syntax error"),
    ] {
        assert_refused(head.sql(statement).await, reason);
    }
    assert_eq!(
        head.run("UPDATE air.flights SET id = id + 1, Origin = NULL WHERE flights.id > 1")
            .await,
        2
    );
    let upsert =
        "INSERT INTO air.flights (id, month) (SELECT id + 1, 9 FROM air.flights WHERE id > 2)";
    assert_eq!(
        head.sql_with(upsert, json!({"update_on_existing_pk": "true"}))
            .await
            .unwrap()["count_affected"],
        2
    );
    assert_eq!(
        head.run(
            "INSERT INTO /* KI_HINT_IGNORE_EXISTING_PK */ air.flights (id, month) VALUES (3, 1)"
        )
        .await,
        0
    );
    assert_eq!(
        head.run("DELETE FROM air.flights WHERE id = (SELECT MIN(id) FROM air.flights)")
            .await,
        1
    );
    assert_eq!(
        head.all_rows("Air.Flights").await,
        json!([[3, 7, 2, null], [4, 9, null, null], [5, 9, null, null]])
    );
}

#[tokio::test]
async fn ddl_defines_keys_replaces_and_drops() {
    let (cluster, head) = flights().await;
    head.run("CREATE TABLE t (a INT(SHARD_KEY), b VARCHAR(64, TEXT_SEARCH) NOT NULL, c DOUBLE[], SOFT PRIMARY KEY (b))").await;
    let shown = head
        .call("/show/table", json!({"table_name": "t"}))
        .await
        .unwrap();
    let expected = json!({
        "a": ["data", "shard_key", "nullable"],
        "b": ["data", "char64", "text_search", "soft_primary_key"],
        "c": ["data", "array(double)", "nullable"],
    });
    assert_eq!(shown["properties"][0], expected);
    head.run("CREATE TABLE IF NOT EXISTS t (z INT)").await;
    assert_eq!(head.run("CREATE OR REPLACE REPLICATED TEMP TABLE t AS (SELECT Month, origin FROM air.flights WHERE id < 3)").await, 2);
    let shown = head
        .call("/show/table", json!({"table_name": "t"}))
        .await
        .unwrap();
    assert_eq!(
        shown["properties"][0],
        json!({"Month": ["data", "int8"], "origin": ["data", "char4", "nullable"]})
    );
    assert_eq!(
        shown["table_descriptions"][0],
        json!(["RESULT_TABLE", "REPLICATED"])
    );

    for (statement, reason) in [
        ("CREATE TABLE t (a INT)", "already exists"),
        (
            "CREATE TABLE nowhere.t (a INT)",
            "Schema 'nowhere' does not exist",
        ),
        ("CREATE OR REPLACE TABLE t (a MONEY)", "MONEY"),
        (
            "CREATE OR REPLACE TABLE t AS SELECT 1 a, 2 a",
            "Duplicate column",
        ),
        (
            "CREATE TABLE u (a INT) USING TABLE PROPERTIES (CHUNK SIZE = 5)",
            "CHUNK",
        ),
        (
            "CREATE REPLICATED TABLE u (a INT, SHARD KEY (a))",
            "shard key",
        ),
        ("DROP TABLE u", "does not exist"),
        ("DROP SCHEMA air", "not empty"),
    ] {
        assert_refused(head.sql(statement).await, reason);
    }
    assert_eq!(cluster.row_count("t"), Some(2));
    for statement in [
        "DROP TABLE IF EXISTS u",
        "DROP TABLE t",
        "DROP SCHEMA air CASCADE",
    ] {
        head.run(statement).await;
    }
    assert!(cluster.table_names().is_empty());
}

#[tokio::test]
async fn the_engines_own_statements_and_files_are_out_of_reach() {
    let (cluster, head) = flights().await;
    let file = format!("{}/never-written.csv", env!("CARGO_TARGET_TMPDIR"));
    for (statement, reason) in [
        (format!("COPY (SELECT 1) TO '{file}'"), "does not implement"),
        (
            format!("CREATE EXTERNAL TABLE e STORED AS CSV LOCATION '{file}'"),
            "does not implement",
        ),
        (format!("SELECT * FROM '{file}'"), "does not exist"),
        (
            "SET datafusion.execution.batch_size = 1".into(),
            "does not implement",
        ),
        ("SELECT 1; DROP TABLE air.flights".into(), "several"),
        ("SELECT 1 a INTO made".into(), "not supported"),
        (
            "SELECT * FROM information_schema.tables".into(),
            "does not exist",
        ),
        (String::new(), "does not implement"),
    ] {
        assert_refused(head.sql(&statement).await, reason);
    }
    assert_eq!(cluster.table_names(), ["Air.Flights"]);
}

#[tokio::test]
async fn an_expression_too_deep_for_the_stack_is_refused_and_a_long_list_is_not() {
    let (_cluster, head) = flights().await;
    let filtered = |condition: String| format!("SELECT id FROM air.flights WHERE {condition}");
    for statement in [
        filtered(vec!["id = 0"; 20_000].join(" OR ")),
        filtered(format!("({}", vec!["(id = 0)"; 20_000].join(" OR "))),
        vec!["SELECT 1, 2"; 20_000].join(" UNION "),
    ] {
        assert_refused(head.sql(&statement).await, "tokens");
    }
    let list: Vec<String> = (3..6000).map(|id| id.to_string()).collect();
    assert_eq!(
        head.query(&filtered(format!("id IN ({})", list.join(","))))
            .await,
        json!([[3]])
    );
}

#[tokio::test]
async fn a_statement_without_a_result_still_describes_one_empty_column() {
    let (_cluster, head) = flights().await;
    for (statement, group) in [
        ("DELETE FROM air.flights", "DML"),
        ("CREATE SCHEMA s", "DDL"),
    ] {
        let reply = head.sql(statement).await.unwrap();
        assert_eq!(columns(&reply)["column_1"], json!([]));
        assert_eq!(reply["info"]["X-Kinetica-Group"], group);
    }
}
