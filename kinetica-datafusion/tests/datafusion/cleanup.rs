//! However a query ends, it leaves no table on the server.

use futures::{FutureExt, StreamExt};
use kinetica_datafusion::sql;
use mock_kinetica::{Cluster, Fault, Rule};

use crate::support::{BY_COLUMN, Server, failure, plan, run};

const SMALL_PAGES: (&str, &str) = ("egress.batch_size", "2");
/// The first is read from a result table, and the second from the server's paging table.
const QUERIES: [&str; 2] = [
    "SELECT id FROM t WHERE k > 0",
    "SELECT a.id FROM t a JOIN t b ON a.id = b.id ORDER BY a.id",
];

fn is_clean(cluster: &Cluster) -> bool {
    cluster.table_names() == ["ki_home.t"]
}

#[tokio::test]
async fn a_finished_query_has_dropped_its_tables() {
    let server = Server::counting(30).await;
    let session = server.session(&[SMALL_PAGES]).await;
    for query in QUERIES {
        assert!(run(&session, query).await.rows.len() >= 20);
        assert!(is_clean(&server.cluster), "{query}");
    }
}

#[tokio::test]
async fn a_dropped_stream_drops_its_tables() {
    let server = Server::counting(30).await;
    let session = server.session(&[SMALL_PAGES]).await;
    for query in QUERIES {
        let plan = plan(&session, query).await.unwrap();
        let mut stream = plan.execute(0, session.task_ctx()).unwrap();
        stream.next().await.unwrap().unwrap();
        assert!(!is_clean(&server.cluster), "{query}");
        drop((stream, plan));
        server.wait_until(is_clean).await;
    }
}

#[tokio::test]
async fn a_query_cancelled_before_the_server_answers_drops_its_table() {
    let server = Server::counting(30).await;
    let session = server.session(&[]).await;
    let plan = plan(&session, QUERIES[0]).await.unwrap();
    let mut stream = plan.execute(0, session.task_ctx()).unwrap();
    // This runtime has one thread, so the request cannot have left.
    assert!(stream.next().now_or_never().is_none());
    drop((stream, plan));
    let has_dropped = |cluster: &Cluster| cluster.calls("/clear/table") > 0 && is_clean(cluster);
    server.wait_until(has_dropped).await;
}

#[tokio::test]
async fn a_local_error_or_limit_drops_the_tables_beneath_it() {
    let server = Server::counting(30).await;
    let session = server.session(&[SMALL_PAGES]).await;
    let message = failure(&session, "SELECT 1 / (id - 4) FROM t WHERE k > 0").await;
    assert!(message.contains("Divide by zero"), "{message}");
    server.wait_until(is_clean).await;

    let query = "SELECT id FROM t WHERE k > 0 AND id % 2 = 0 LIMIT 1";
    let frame = sql(&session, query).await.unwrap();
    assert_eq!(frame.count().await.unwrap(), 1);
    server.wait_until(is_clean).await;
}

#[tokio::test]
async fn a_failed_page_is_an_error_and_drops_the_table() {
    let server = Server::counting(30).await;
    let session = server.session(&[SMALL_PAGES]).await;
    for (query, endpoint) in QUERIES.into_iter().zip([BY_COLUMN, "/has/table"]) {
        let expire = Rule::new(Fault::ExpireResults).endpoint(endpoint).nth(3);
        server.cluster.set_faults(expire).unwrap();
        let message = failure(&session, query).await;
        assert!(message.contains("expired"), "{message}");
        server.wait_until(is_clean).await;
    }
}
