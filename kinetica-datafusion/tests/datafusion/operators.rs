//! Each of the seven operators runs on the server, wholly or in part.

use std::sync::Arc;
use std::time::Duration;

use datafusion::execution::SessionStateBuilder;
use datafusion::prelude::SessionContext;
use kinetica_datafusion::with_pushdown;
use mock_kinetica::{Fault, Rule};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use crate::support::{BY_COLUMN, OFF, PASSWORD, SQL, Server, agreed, run};

/// The server receives `sent`, the plan has nothing but the scan, and only the result's rows travel.
async fn runs_on_the_server(query: &str, sent: &str, expected: &str) {
    let server = Server::counting(90).await;
    let witness = Rule::new(Fault::Delay(Duration::ZERO)).containing(sent);
    server.cluster.set_faults(witness).unwrap();

    let local = run(&server.session(&[OFF]).await, query).await;
    assert!(server.cluster.fired_faults().is_empty());
    assert!(local.transferred >= 90 || query.contains("LIMIT"));

    let mut ran = run(&server.session(&[]).await, query).await;
    if !query.ends_with("DESC") {
        ran = ran.sorted();
    }
    assert_eq!(ran.text(), expected);
    assert_eq!(server.cluster.fired_faults().len(), 1, "{}", ran.plan);
    let is_scan = |line: &str| line.contains("KineticaExec") || line.contains("CooperativeExec");
    assert!(ran.plan.lines().all(is_scan), "{}", ran.plan);
    assert_eq!(ran.transferred, ran.rows.len());
}

#[tokio::test]
async fn projection() {
    let server = Server::with(&[
        "CREATE TABLE t (wanted INTEGER, unwanted INTEGER)",
        "INSERT INTO t VALUES (1, 2)",
    ])
    .await;
    let witness = |name| Rule::new(Fault::Delay(Duration::ZERO)).containing(name);
    let (on, off) = (server.session(&[]).await, server.session(&[OFF]).await);
    for (name, requests) in [("\"wanted\"", 1), ("unwanted", 0)] {
        let before = server.cluster.fired_faults().len();
        server.cluster.set_faults(witness(name)).unwrap();
        let ran = run(&on, "SELECT wanted + 1 FROM t WHERE wanted > 0").await;
        assert_eq!(ran.text(), "2");
        assert_eq!(server.cluster.fired_faults().len() - before, requests);
    }
    for (session, columns) in [(on, "[wanted]"), (off, "[wanted, unwanted]")] {
        let ran = run(&session, "SELECT wanted FROM t").await;
        assert!(ran.plan.contains(columns), "{}", ran.plan);
        assert_eq!(ran.text(), "1");
    }
}

#[tokio::test]
async fn filter() {
    let query = "SELECT id FROM t WHERE id < 2 OR id = 50";
    runs_on_the_server(query, "\"id\" = 50", "0; 1; 50").await;
}

#[tokio::test]
async fn limit() {
    runs_on_the_server("SELECT k FROM t WHERE k = 2 LIMIT 2", "LIMIT 2", "2; 2").await;
}

#[tokio::test]
async fn sort() {
    let query = "SELECT id FROM t WHERE id < 4 ORDER BY k DESC, id DESC";
    runs_on_the_server(query, "ORDER BY", "2; 1; 3; 0").await;
}

#[tokio::test]
async fn aggregate() {
    let query = "SELECT k, COUNT(*), SUM(id), AVG(id) FROM t GROUP BY k HAVING MIN(id) > 0";
    runs_on_the_server(query, "GROUP BY", "1,30,1335,44.5; 2,30,1365,45.5").await;
}

#[tokio::test]
async fn join() {
    let query = "SELECT a.id, b.id FROM t a JOIN t b ON a.k = b.id WHERE a.id > 87";
    runs_on_the_server(query, "INNER JOIN", "88,1; 89,2").await;
}

#[tokio::test]
async fn window() {
    let ranked = "SELECT id, RANK() OVER (PARTITION BY k ORDER BY id DESC) AS r FROM t";
    let query = format!("SELECT id FROM ({ranked}) v WHERE r = 1");
    runs_on_the_server(&query, "RANK() OVER", "87; 88; 89").await;
}

/// With one row in a page, the server's count of requests is a count of rows.
#[tokio::test]
async fn a_pushed_aggregate_transfers_only_its_result() {
    let server = Server::counting(90).await;
    let query = "SELECT k, MAX(id) FROM t GROUP BY k";
    let mut pages = Vec::new();
    for pushdown in [("disablePushdown", "false"), OFF] {
        let before = server.cluster.calls(BY_COLUMN);
        let session = server
            .session(&[pushdown, ("egress.batch_size", "1")])
            .await;
        let ran = run(&session, query).await.sorted();
        assert_eq!(ran.text(), "0,87; 1,88; 2,89");
        // One more request learns the size.
        pages.push(server.cluster.calls(BY_COLUMN) - before - 1);
    }
    assert_eq!(pages, [3, 90]);
}

#[tokio::test]
async fn what_is_declined_runs_over_what_is_pushed() {
    let server = Server::counting(90).await;
    let (on, off) = (server.session(&[]).await, server.session(&[OFF]).await);
    for (query, transferred) in [
        ("SELECT id FROM t WHERE k = 1 AND id % 2 = 0", 30),
        (
            "SELECT k FROM t GROUP BY k HAVING MIN(id) > 0 AND SUM(id) % 2 = 1",
            2,
        ),
        ("SELECT k, MEDIAN(id) FROM t WHERE id < 9 GROUP BY k", 9),
        ("SELECT k, SUM(id * 9999999) FROM t GROUP BY k", 3),
        ("SELECT id / 2, id FROM t ORDER BY id DESC LIMIT 4", 4),
        (
            "SELECT * FROM (SELECT * FROM t ORDER BY id LIMIT 9) v WHERE k = 1",
            9,
        ),
        ("SELECT k, NTILE(2) OVER (ORDER BY k) FROM t GROUP BY k", 3),
        ("SELECT MIN(id) FROM t UNION ALL SELECT MAX(id) FROM t", 2),
        (
            "SELECT (SELECT MAX(id) FROM t WHERE k = 0) AS a, (SELECT MAX(id) FROM t WHERE k = 1) AS b",
            2,
        ),
        ("SELECT 1 FROM (SELECT MAX(id) FROM t WHERE id < 0) v", 0),
    ] {
        let ran = agreed(&on, &off, query, false).await;
        assert_eq!(ran.transferred, transferred, "{query}\n{}", ran.plan);
    }
}

#[tokio::test]
async fn tables_of_different_connections_are_joined_locally() {
    let (server, other) = (Server::counting(9).await, Server::counting(2).await);
    let session = server.session(&[]).await;
    session.register_catalog("far", other.connect(&[]).await.catalog());
    session.register_catalog("near", server.connect(&[]).await.catalog());
    for (catalog, count) in [("far", "2"), ("near", "9")] {
        let query = format!("SELECT COUNT(*) FROM t a JOIN {catalog}.ki_home.t b USING (id)");
        let ran = run(&session, &query).await;
        assert_eq!(ran.text(), count);
        assert_eq!(ran.plan.matches("KineticaExec").count(), 2, "{}", ran.plan);
    }
}

#[tokio::test]
async fn explain_shows_the_statement_and_runs_nothing() {
    let server = Server::counting(9).await;
    let session = server.session(&[]).await;
    let before = server.cluster.calls(SQL);
    let query = "SELECT k, COUNT(*) FROM t GROUP BY k";
    let statement = r#"SELECT "t1"."k" AS "out_1", COUNT(*) AS "out_2" FROM "ki_home"."t" AS "t1" GROUP BY "t1"."k""#;
    for explain in ["EXPLAIN", "EXPLAIN VERBOSE"] {
        let text = run(&session, &format!("{explain} {query}")).await.text();
        assert!(text.contains(statement), "{text}");
        assert!(!text.contains(PASSWORD));
    }
    assert!(!format!("{:?}", session.table_provider("t").await.unwrap()).contains(PASSWORD));
    assert_eq!(server.cluster.calls(SQL), before);
    assert_eq!(server.cluster.calls(BY_COLUMN), 0);

    let analysed = run(&session, &format!("EXPLAIN ANALYZE {query}")).await;
    assert!(analysed.text().contains(statement));
    assert!(analysed.text().contains("output_rows=3"));
}

#[tokio::test]
async fn the_switch_outranks_the_setting() {
    let server = Server::counting(9).await;
    let query = "SELECT COUNT(*) FROM t";
    let on = server.connect(&[OFF]).await.pushdown(true).session();
    let off = server.connect(&[]).await.pushdown(false).session();
    assert_eq!(run(&on, query).await.transferred, 1);
    assert_eq!(run(&off, query).await.transferred, 9);
}

#[tokio::test]
async fn a_table_works_in_any_session() {
    let server = Server::counting(9).await;
    let table = server.connect(&[]).await.table("t").await.unwrap();
    let prepared = with_pushdown(SessionStateBuilder::new_with_default_features()).build();
    for (session, transferred) in [(SessionContext::new(), 3), (prepared.into(), 1)] {
        session.register_table("mine", Arc::clone(&table)).unwrap();
        let ran = run(&session, "SELECT COUNT(*) FROM mine WHERE k = 1").await;
        assert_eq!((ran.text(), ran.transferred), ("3".into(), transferred));
        assert_eq!(run(&session, "SELECT COUNT(*) FROM mine").await.text(), "9");
    }
}

#[tokio::test]
async fn a_pushed_order_survives_local_steps() {
    let server = Server::counting(90).await;
    let pages = ("egress.batch_size", "7");
    let (on, off) = (server.session(&[pages]).await, server.session(&[OFF]).await);
    for query in [
        "SELECT id FROM t ORDER BY k, id DESC OFFSET 2",
        "SELECT id / 2, id FROM t ORDER BY id DESC LIMIT 80",
        "SELECT * FROM (SELECT * FROM t ORDER BY id DESC LIMIT 80) v WHERE id % 7 > 0 ORDER BY id DESC",
    ] {
        let plan = agreed(&on, &off, query, true).await.plan;
        assert!(plan.contains("ORDER BY"), "{plan}");
    }
}

#[tokio::test]
async fn an_expression_too_deep_to_send_runs_locally() {
    let server = Server::counting(3).await;
    let query = format!("SELECT id FROM t WHERE id{} > 81", " + 1".repeat(80));
    let ran = run(&server.session(&[]).await, &query).await;
    assert_eq!((ran.text(), ran.transferred), ("2".into(), 3));
}

#[tokio::test]
async fn the_log_has_the_statement() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let log = tracing_subscriber::fmt::layer().with_writer(Arc::new(file.reopen().unwrap()));
    let wanted = Targets::new().with_target("kinetica::pushdown", tracing::Level::TRACE);
    let server = Server::counting(3).await;
    let session = server.session(&[]).await;
    // Otherwise another test could be the first to log, and decide for good that nobody listens.
    run(&session, "SELECT k FROM t").await;
    tracing_subscriber::registry().with(log).with(wanted).init();
    tracing::callsite::rebuild_interest_cache();
    run(&session, "SELECT k FROM t WHERE id < 31337").await;
    let logged = std::fs::read(file.path()).unwrap();
    let logged = String::from_utf8_lossy(&logged);
    assert!(logged.contains(r#"FROM "ki_home"."t" AS "t1" WHERE "t1"."id" < 31337"#));
    assert!(!logged.contains(PASSWORD));
}

#[tokio::test]
async fn nan_is_the_greatest_value_of_a_group_wherever_it_comes() {
    let server = Server::with(&[
        "CREATE TABLE t (k INTEGER, f DOUBLE)",
        "INSERT INTO t VALUES (1, '-5'), (1, 'NaN'), (1, '2'), (2, 'NaN'), (3, '1'), (3, NULL), (4, NULL)",
    ])
    .await;
    let one = ("parallelRead.numPartitions", "1");
    let (on, off) = (server.session(&[]).await, server.session(&[OFF, one]).await);
    let query = "SELECT k, MIN(f), MAX(f) FROM t GROUP BY k";
    let ran = agreed(&on, &off, query, false).await;
    assert_eq!(ran.text(), "1,-5.0,NaN; 2,NaN,NaN; 3,1.0,1.0; 4,NULL,NULL");
    assert_eq!(ran.transferred, 4);
}
