//! The published list of constructs is true, and the docs give all of it.

use kinetica_datafusion::constructs::{ALL, SETUP};
use mock_kinetica::Cluster;

use crate::support::{OFF, Server, agreed};

#[tokio::test]
async fn each_construct_is_pushed_and_gives_the_local_result() {
    let server = Server::with(SETUP).await;
    let (on, off) = (server.session(&[]).await, server.session(&[OFF]).await);
    let mut unpushed = Vec::new();
    for construct in ALL {
        let ran = agreed(&on, &off, construct.query(), construct.is_ordered()).await;
        assert!(!ran.rows.is_empty(), "{}", construct.name());
        let has_local_work = ["Filter", "Aggregate", "Join", "Window", "Sort", "Limit"]
            .iter()
            .any(|operator| ran.plan.contains(operator));
        if has_local_work || !ran.plan.contains(construct.sent()) {
            unpushed.push(format!("{}:\n{}", construct.name(), ran.plan));
        }
    }
    assert!(unpushed.is_empty(), "{}", unpushed.join("\n"));
}

#[tokio::test]
async fn an_older_server_gives_the_same_results() {
    let server = Server::on(Cluster::builder().server_version("7.1.9.0"), SETUP).await;
    let (on, off) = (server.session(&[]).await, server.session(&[OFF]).await);
    for construct in ALL {
        let ran = agreed(&on, &off, construct.query(), construct.is_ordered()).await;
        assert!(!ran.plan.contains("DECIMAL(27"), "{}", ran.plan);
    }
}

#[test]
fn the_docs_give_each_construct_with_its_page() {
    let docs = include_str!("../../../docs/pushdown.md");
    for construct in ALL {
        let start = format!("| {} |", construct.name());
        let row = docs.lines().find(|line| line.starts_with(&start));
        let end = format!("| `{}` |", construct.manual());
        assert!(row.is_some_and(|row| row.ends_with(&end)), "{start} {end}");
    }
}
