//! The exact SQL that the server gets, since the mock cannot judge the dialect.

use datafusion::prelude::SessionContext;

use crate::data::tables;
use crate::support::{Server, plan, shown};

/// The statements of a query's plan, with the test's schema left out.
async fn sent(session: &SessionContext, query: &str) -> String {
    let plan = plan(session, query).await;
    let plan = shown(&*plan.unwrap_or_else(|error| panic!("{query}: {error}")));
    let statements = plan.lines().filter_map(|line| line.split_once("sql="));
    let statements: Vec<&str> = statements.map(|(_, sql)| sql).collect();
    statements.join("; ").replace("\"ki_home\".", "")
}

/// Reads cases of a query, a line with what is sent, and an empty line.
async fn check(cases: &str, query: impl Fn(&str) -> String, part: impl Fn(&str) -> &str) {
    let server = Server::with(&tables()).await;
    let session = server.session(&[]).await;
    let mut wrong = Vec::new();
    for case in cases.trim_end().split("\n\n") {
        let (written, expected) = case.split_once('\n').unwrap();
        let sent = sent(&session, &query(written)).await;
        let sent = if sent.is_empty() {
            "local"
        } else {
            part(&sent)
        };
        if sent != expected {
            wrong.push(format!("{written}\n{sent}"));
        }
    }
    assert!(
        wrong.is_empty(),
        "sent instead:\n\n{}\n",
        wrong.join("\n\n")
    );
}

#[tokio::test]
async fn conditions() {
    check(
        include_str!("pinned/conditions.txt"),
        |condition| format!("SELECT id FROM t WHERE {condition}"),
        |sent| sent.split_once(" WHERE ").unwrap().1,
    )
    .await;
}

#[tokio::test]
async fn statements() {
    check(
        include_str!("pinned/statements.txt"),
        str::to_owned,
        |sent| sent,
    )
    .await;
}
