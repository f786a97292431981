//! Bare names match in any case, and exact ones win.

use crate::support::{Server, failure, run};

const TABLES: &[&str] = &[
    "CREATE SCHEMA \"Sales\"",
    "CREATE TABLE \"Sales\".\"Totals\" (\"ALL_tp\" INTEGER, \"OBJECTID\" INTEGER)",
    "INSERT INTO \"Sales\".\"Totals\" VALUES (561, 1)",
    "CREATE TABLE \"Airline\" (\"Month\" INTEGER, objectid INTEGER)",
    "INSERT INTO \"Airline\" VALUES (7, 1)",
    "CREATE TABLE other (month INTEGER)",
    "INSERT INTO other VALUES (12)",
];

#[tokio::test]
async fn bare_names_match_in_any_case() {
    let server = Server::with(TABLES).await;
    let session = server.session(&[]).await;
    run(
        &session,
        "CREATE TABLE Zones (ObjectId INT, Zone TEXT) AS VALUES (1, 'Park')",
    )
    .await;
    for (query, expected) in [
        ("SELECT Month FROM Airline", "7"),
        ("SELECT month FROM airline WHERE MONTH = 7", "7"),
        ("SELECT all_tp FROM sales.totals", "561"),
        ("SELECT TOTALS.all_tp FROM KINETICA.SALES.TOTALS", "561"),
        ("SELECT A.* FROM airline a", "7,1"),
        ("SELECT * EXCEPT (month) FROM airline", "1"),
        (
            "SELECT SUM(month) AS month FROM airline ORDER BY month",
            "7",
        ),
        (
            "SELECT month AS M, COUNT(*) AS n FROM airline GROUP BY m HAVING N > 0 ORDER BY m",
            "7,1",
        ),
        (
            "WITH Recent AS (SELECT month AS m FROM airline) SELECT M FROM recent",
            "7",
        ),
        (
            "SELECT zone, all_tp FROM sales.totals JOIN zones USING (objectid)",
            "Park,561",
        ),
        (
            "SELECT month, z.OBJECTID FROM airline JOIN zones z USING (ObjectID)",
            "7,1",
        ),
        (
            "SELECT 1 FROM other WHERE EXISTS (SELECT 1 FROM airline a WHERE a.OBJECTID < OTHER.month)",
            "1",
        ),
        // Both spellings are in the statement.
        ("SELECT Month, month FROM airline, other", "7,12"),
        ("SELECT a.month, o.Month FROM airline a, other o", "7,12"),
        (
            "SELECT month FROM airline UNION ALL SELECT Month FROM other",
            "12; 7",
        ),
        ("INSERT INTO airline (MONTH) VALUES (8)", "1"),
    ] {
        assert_eq!(
            run(&session, query).await.sorted().text(),
            expected,
            "{query}"
        );
    }
    let plan = run(&session, "EXPLAIN SELECT MAX(month) FROM airline").await;
    assert!(plan.text().contains(r#"MAX("t1"."Month")"#));
}

#[tokio::test]
async fn quoted_and_ambiguous_names_are_not_guessed() {
    let server = Server::with(TABLES).await;
    server.run("CREATE TABLE \"OTHER\" (x INTEGER)").await;
    let session = server.session(&[]).await;
    for (query, cause) in [
        ("SELECT \"month\" FROM airline", "No field named month"),
        ("SELECT * FROM \"airline\"", "not found"),
        ("SELECT MONTH FROM airline, other", "No field named"),
        ("SELECT * FROM Other", "not found"),
        ("SELECT year FROM airline", "No field named year"),
    ] {
        let message = failure(&session, query).await;
        assert!(message.contains(cause), "{query}: {message}");
    }
}

#[tokio::test]
async fn datafusions_own_entry_point_takes_names_as_written() {
    let server = Server::with(TABLES).await;
    let session = server.session(&[]).await;
    let frame = session.sql("SELECT Month FROM Airline").await.unwrap();
    assert_eq!(frame.count().await.unwrap(), 1);
}

#[tokio::test]
async fn awkward_names_are_quoted() {
    let server = Server::with(&[
        "CREATE TABLE \"1st (a-b)\" (\"select\" INTEGER, \"a.b\" INTEGER, out_1 INTEGER)",
        "INSERT INTO \"1st (a-b)\" VALUES (1, 2, 3), (4, 5, 3)",
    ])
    .await;
    let query = r#"SELECT SUM("select"), MAX("a.b") FROM "1st (a-b)" GROUP BY out_1"#;
    let ran = run(&server.session(&[]).await, query).await;
    assert_eq!((ran.text(), ran.transferred), ("5,5".into(), 1));
}
