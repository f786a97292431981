//! An engine that shares no code with ours or the mock's gives the right answers.

use std::io::Write;
use std::process::{Command, Stdio};

use serde_json::json;

use crate::data::tables;
use crate::support::{Row, Server, run};

const JUDGE: &str = r#"
import json, sys, duckdb
job = json.load(sys.stdin.buffer)
db = duckdb.connect()
for statement in job["tables"]:
    db.execute(statement)
def text(value):
    return None if value is None else str(value).lower() if isinstance(value, bool) else str(value)
json.dump([[[text(v) for v in row] for row in db.execute(q).fetchall()] for q in job["queries"]], sys.stdout)
"#;

/// Each is pushed at least in part, and fixes its order in words that mean the same to both engines.
const QUERIES: &[&str] = &[
    "SELECT id, c, s FROM t WHERE c = '' OR s = 'it''s' OR s IS NULL ORDER BY id",
    "SELECT id FROM t WHERE NOT (i > 0 OR c < 'a') ORDER BY id",
    "SELECT id FROM t WHERE i NOT IN (0, 1, 2, 3) AND s NOT IN ('a', '?', '$1', '--') ORDER BY id",
    "SELECT id FROM t WHERE (i IS DISTINCT FROM 1) AND ((ok OR b < 0) IS NOT TRUE) ORDER BY id",
    "SELECT id FROM t WHERE c LIKE 'a%' AND c NOT LIKE 'a_' ORDER BY id",
    "SELECT id FROM t WHERE f > 0.1 OR f = 0 ORDER BY id",
    "SELECT id FROM t WHERE NOT (r >= 2) ORDER BY id",
    "SELECT id, d FROM t WHERE d BETWEEN 0.01 AND 10.5 AND dt >= '1970-01-01' ORDER BY id",
    "SELECT id FROM t WHERE ts > '2024-02-29 00:00:00' AND ts < '2024-02-29 23:30:00' ORDER BY id",
    "SELECT id FROM t WHERE ts >= '2024-02-29 00:00:00.0005' OR ts = TIMESTAMP '1969-12-31 23:59:59.9995' ORDER BY id",
    "SELECT id FROM t WHERE ts NOT BETWEEN TIMESTAMP '1969-12-31 23:59:59.9991' AND '2024-02-29 00:00:00.0009' ORDER BY id",
    "SELECT id FROM t WHERE ts NOT IN ('2024-02-29 00:00:00.0001', '2024-02-29 23:30:00') ORDER BY id",
    "SELECT id, c FROM t ORDER BY c DESC NULLS FIRST, id LIMIT 25 OFFSET 4",
    "SELECT id, f FROM t WHERE f <> 0 ORDER BY f DESC NULLS LAST, id LIMIT 20",
    "SELECT id FROM (SELECT * FROM t ORDER BY id LIMIT 20) v WHERE i > 0 ORDER BY id",
    "SELECT COUNT(*), COUNT(s), COUNT(DISTINCT c), MIN(f), MAX(f), MAX(c), MIN(dt) FROM t",
    "SELECT COUNT(*), SUM(i), MIN(c) FROM t WHERE id < 0",
    "SELECT s, COUNT(*), SUM(i), AVG(i), SUM(n), SUM(d) FROM t GROUP BY s ORDER BY s NULLS FIRST",
    "SELECT ok, SUM(b) FROM t WHERE b BETWEEN -9999999999 AND 9999999999 GROUP BY ok ORDER BY ok NULLS LAST",
    "SELECT i, COUNT(*) AS x FROM t GROUP BY i HAVING SUM(n) > 0 ORDER BY x DESC, i NULLS LAST LIMIT 4",
    "SELECT t.id, u.id FROM t JOIN u ON c = e ORDER BY 1, 2",
    "SELECT t.id, u.id FROM t LEFT JOIN u ON i = j AND e <> 'a' AND i > 0 ORDER BY 1, 2 NULLS LAST",
    "SELECT t.id FROM t LEFT JOIN u ON s = z WHERE j IS NULL ORDER BY 1",
    "SELECT t.id, u.id FROM t FULL JOIN u ON i = j ORDER BY 1 NULLS LAST, 2 NULLS LAST",
    "SELECT id FROM t WHERE i IN (SELECT j FROM u WHERE e > 'a') ORDER BY id",
    "SELECT id, RANK() OVER (PARTITION BY ok ORDER BY c NULLS FIRST) FROM t ORDER BY id",
    "SELECT id, LAG(i) OVER (ORDER BY id), SUM(i) OVER (ORDER BY dt NULLS LAST) FROM t ORDER BY id",
    "SELECT id FROM (SELECT id, ROW_NUMBER() OVER (PARTITION BY i ORDER BY n DESC NULLS LAST, id) AS w FROM t) v \
     WHERE w <= 2 ORDER BY id",
];

/// The engines print numbers differently. Integers are kept apart, since a float could not tell large ones.
fn normalised(rows: Vec<Row>) -> Vec<Row> {
    let cell = |text: String| match (text.parse::<i128>(), text.parse::<f64>()) {
        (Err(_), Ok(number)) => number.to_string(),
        _ => text,
    };
    let row = |row: Row| row.into_iter().map(|text| text.map(cell)).collect();
    rows.into_iter().map(row).collect()
}

#[tokio::test]
async fn duckdb_gives_the_same_answers() {
    let Some(python) = std::env::var_os("KINETICA_TEST_PYTHON") else {
        // Written directly, since the test harness would swallow `eprintln!`.
        let notice = "skipped duckdb_gives_the_same_answers: KINETICA_TEST_PYTHON is not set";
        return writeln!(std::io::stderr(), "{notice}").unwrap();
    };
    let mut judge = Command::new(python)
        .args(["-c", JUDGE])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let job = json!({"tables": tables(), "queries": QUERIES});
    serde_json::to_writer(judge.stdin.take().unwrap(), &job).unwrap();
    let output = judge.wait_with_output().unwrap();
    assert!(output.status.success());
    let answers: Vec<Vec<Row>> = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(answers.len(), QUERIES.len());

    let server = Server::with(&tables()).await;
    let session = server.session(&[]).await;
    for (query, answer) in QUERIES.iter().zip(answers) {
        let ran = run(&session, query).await;
        assert!(ran.plan.contains("sql="), "{query}\n{}", ran.plan);
        assert!(!answer.is_empty(), "{query}");
        assert_eq!(normalised(ran.rows), normalised(answer), "{query}");
    }
}
