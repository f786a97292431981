//! Finding tables, and reading them as they are.

use std::sync::Arc;

use datafusion::common::stats::Precision;
use kinetica_client::CreateOptions;
use kinetica_schema::{Column, ColumnType, TableSchema};
use mock_kinetica::Cluster;

use crate::support::{OFF, READER, Server, agreed, failure, run};

const SCHEMAS: &[&str] = &[
    "CREATE SCHEMA sales",
    "CREATE TABLE t (home INTEGER)",
    "CREATE TABLE sales.t (sold INTEGER)",
    "INSERT INTO t VALUES (1)",
    "INSERT INTO sales.t VALUES (2)",
];

#[tokio::test]
async fn a_bare_name_is_in_the_default_schema() {
    let server = Server::with(SCHEMAS).await;
    let session = server.session(&[]).await;
    assert_eq!(server.cluster.calls("/show/table"), 0);
    let query = "SELECT * FROM t, sales.t AS b, kinetica.ki_home.t AS c";
    assert_eq!(run(&session, query).await.text(), "1,2,1");
    let in_sales = server.session(&[("database", "sales")]).await;
    assert_eq!(run(&in_sales, query).await.text(), "2,2,1");
}

#[tokio::test]
async fn each_query_sees_the_table_as_it_is_now() {
    let server = Server::counting(3).await;
    let session = server.session(&[]).await;
    for name in ["late", "nowhere.late", "\"no such $ name\""] {
        let message = failure(&session, &format!("SELECT * FROM {name}")).await;
        assert!(message.contains("not found"), "{message}");
    }
    server.run("CREATE TABLE late AS (SELECT k FROM t)").await;
    assert_eq!(run(&session, "SELECT MAX(k) FROM late").await.text(), "2");
}

#[tokio::test]
async fn a_table_that_may_not_be_read_is_not_called_missing() {
    let server = Server::with(SCHEMAS).await;
    let message = failure(&server.session(&[READER]).await, "SELECT * FROM sales.t").await;
    assert!(!message.contains("not found"), "{message}");
    assert!(message.contains("sales.t"), "{message}");
}

#[tokio::test]
async fn a_table_of_the_session_hides_the_servers_and_only_it_can_be_dropped() {
    let server = Server::with(SCHEMAS).await;
    let kinetica = server.connect(&[]).await;
    let session = kinetica.session();
    let other = kinetica.table("sales.t").await.unwrap();
    session.register_table("t", other).unwrap();
    assert_eq!(run(&session, "SELECT * FROM t").await.text(), "2");
    run(&session, "DROP TABLE t").await;
    for statement in [
        "DROP TABLE t",
        "DROP TABLE IF EXISTS t",
        "CREATE OR REPLACE TABLE t AS VALUES (5)",
    ] {
        let message = failure(&session, statement).await;
        assert!(message.contains("on the Kinetica server"), "{message}");
    }
    assert_eq!(run(&session, "SELECT * FROM t").await.text(), "1");
}

#[tokio::test]
async fn tables_are_listed() {
    let server = Server::with(SCHEMAS).await;
    let session = server.session(&[]).await;
    let listed = run(&session, "SHOW TABLES").await.text();
    assert!(listed.contains("kinetica,sales,t,BASE TABLE"), "{listed}");
    assert!(listed.contains("kinetica,ki_home,t,BASE TABLE"), "{listed}");
    run(&session, "SELECT * FROM sales.t, t AS home").await;
    assert_eq!(run(&session, "SHOW TABLES").await.text(), listed);
    server.run("DROP TABLE sales.t").await;
    assert!(!run(&session, "SHOW TABLES").await.text().contains("sales"));
    assert!(
        run(&session, "DESCRIBE t")
            .await
            .text()
            .starts_with("home,")
    );
}

#[tokio::test]
async fn the_row_count_is_an_estimate_and_never_an_answer() {
    let server = Server::counting(7).await;
    let kinetica = server.connect(&[OFF]).await;
    let (session, table) = (kinetica.session(), kinetica.table("t").await.unwrap());
    assert_eq!(table.statistics().unwrap().num_rows, Precision::Inexact(7));
    session.register_table("held", table).unwrap();
    server.run("INSERT INTO t VALUES (7, 7)").await;
    assert_eq!(run(&session, "SELECT COUNT(*) FROM held").await.text(), "8");
    let plan = run(&session, "EXPLAIN VERBOSE SELECT * FROM t")
        .await
        .text();
    assert!(plan.contains("Rows=Inexact(8)"), "{plan}");
}

#[tokio::test]
async fn a_column_that_changed_type_is_an_error() {
    let server = Server::counting(3).await;
    let kinetica = server.connect(&[]).await;
    let (session, table) = (kinetica.session(), kinetica.table("t").await.unwrap());
    session.register_table("held", Arc::clone(&table)).unwrap();
    server.run("DROP TABLE t").await;
    server.run("CREATE TABLE t (id DOUBLE, k INTEGER)").await;
    server.run("INSERT INTO t VALUES (1.5, 1)").await;
    let message = failure(&session, "SELECT id FROM held").await;
    assert!(message.contains("changed"), "{message}");
    let message = failure(&session, "SELECT id FROM held WHERE k = 1").await;
    assert!(message.contains("does not hold"), "{message}");
}

#[tokio::test]
async fn empty_results_keep_their_columns() {
    let server = Server::with(&["CREATE TABLE t (id INTEGER, name VARCHAR(4))"]).await;
    let (on, off) = (server.session(&[]).await, server.session(&[OFF]).await);
    for query in [
        "SELECT id, name FROM t",
        "SELECT id, name FROM t WHERE id > 5",
        "SELECT id, name FROM t ORDER BY id LIMIT 3",
        "SELECT MIN(id) AS id, name FROM t GROUP BY name",
    ] {
        let ran = agreed(&on, &off, query, false).await;
        let names: Vec<_> = ran.schema.fields().iter().map(|f| f.name()).collect();
        assert_eq!(names, ["id", "name"]);
        assert!(ran.rows.is_empty());
    }
}

#[tokio::test]
async fn every_type_comes_through_a_statement_unchanged() {
    let tables = [
        "CREATE TABLE t (id TINYINT, small SMALLINT, huge UNSIGNED BIGINT, bytes BLOB, uid UUID, ip IPV4, \
         doc JSON, list INTEGER[], shape GEOMETRY, point VECTOR(2), wide DECIMAL(27, 9), fixed DECIMAL(18, 4))",
        "INSERT INTO t VALUES (1, 2, 18446744073709551615, NULL, '1bd0b4cc-0cbc-11eb-97be-02420a000046', \
         '10.0.0.9', '{\"a\": 1}', '[1,2]', 'POINT(1 2)', '[1,2]', '123456789012345678.123456789', 1.5), \
         (2, 3, 5, NULL, NULL, '9.0.0.10', NULL, NULL, NULL, NULL, NULL, NULL)",
    ];
    for version in ["7.2.3.2", "7.2.3.24"] {
        let server = Server::on(Cluster::builder().server_version(version), &tables).await;
        let (on, off) = (server.session(&[]).await, server.session(&[OFF]).await);
        for query in [
            "SELECT * FROM t WHERE huge > 4",
            "SELECT * FROM t WHERE shape IS NOT NULL ORDER BY huge LIMIT 5",
            "SELECT ip, uid, COUNT(doc), MAX(huge), SUM(small), AVG(fixed) FROM t GROUP BY ip, uid",
        ] {
            let ran = agreed(&on, &off, query, false).await;
            assert!(ran.plan.contains("sql="), "{}", ran.plan);
            assert!(!ran.rows.is_empty());
        }
        // An address is text here, and a number to the server.
        let sorted = agreed(&on, &off, "SELECT ip FROM t ORDER BY ip", true).await;
        assert!(!sorted.plan.contains("sql="));
    }
}

#[tokio::test]
async fn old_servers_get_what_they_can_run() {
    for (version, has_sql) in [("6.2.0.14", false), ("7.0.20.1", true)] {
        let server = Server::on(Cluster::builder().server_version(version), &[""; 0]).await;
        let columns = TableSchema::new([Column::new("id", ColumnType::Int)]).unwrap();
        let (name, options) = ("old.t".parse().unwrap(), CreateOptions::default());
        let created = server.client.create_table(&name, &columns, options);
        created.await.unwrap();
        let session = server.session(&[("database", "old")]).await;
        run(&session, "INSERT INTO t VALUES (1), (2), (3)").await;
        let ran = run(
            &session,
            "SELECT id, COUNT(*) FROM T WHERE id > 2 GROUP BY id",
        )
        .await;
        assert_eq!(ran.text(), "3,1");
        assert_eq!(ran.plan.contains("sql="), has_sql, "{}", ran.plan);
    }
}
