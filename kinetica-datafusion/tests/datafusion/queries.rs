//! A server query, or a range of rows, as a table.

use datafusion::prelude::SessionContext;
use kinetica_datafusion::{Kinetica, Sql};

use crate::support::{OFF, Server, agreed, failure, run};

async fn with_queries(kinetica: Kinetica, queries: &[(&str, Sql)]) -> SessionContext {
    let session = kinetica.session();
    for (name, query) in queries {
        let table = kinetica.query(query.clone()).await.unwrap();
        session.register_table(*name, table).unwrap();
    }
    session
}

#[tokio::test]
async fn work_is_pushed_over_a_query_with_its_parameters() {
    let server = Server::counting(9).await;
    let text = "SELECT id, IF(k = 0, 1, 0) AS flag FROM t WHERE id >= $1 -- recent\n;";
    let queries = [
        ("late", Sql::new(text).bind(5)),
        ("early", Sql::new("SELECT id FROM t WHERE id < $1").bind(6)),
    ];
    let on = with_queries(server.connect(&[]).await, &queries).await;
    let off = with_queries(server.connect(&[OFF]).await, &queries).await;
    for (query, expected, transferred) in [
        ("SELECT id FROM late", "5; 6; 7; 8", 4),
        (
            "SELECT flag, COUNT(*) FROM late GROUP BY flag",
            "0,3; 1,1",
            2,
        ),
        (
            "SELECT k FROM late JOIN t USING (id) WHERE flag = 1",
            "0",
            1,
        ),
        // Each has a `$1` of its own, so they are joined locally.
        ("SELECT id FROM late JOIN early USING (id)", "5", 10),
        ("SELECT id FROM late WHERE id > 100", "", 0),
    ] {
        let ran = agreed(&on, &off, query, false).await;
        assert_eq!((&*ran.text(), ran.transferred), (expected, transferred));
    }
}

#[tokio::test]
async fn a_plan_does_not_show_parameters() {
    let server = Server::counting(3).await;
    let query = Sql::new("SELECT id FROM t WHERE id <> $1").bind(987_654);
    let session = with_queries(server.connect(&[]).await, &[("q", query)]).await;
    for query in ["SELECT * FROM q", "SELECT MAX(id) FROM q"] {
        let plan = run(&session, &format!("EXPLAIN {query}")).await.text();
        assert!(
            plan.contains("id <> $1") && !plan.contains("987654"),
            "{plan}"
        );
    }
}

#[tokio::test]
async fn a_bad_query_gives_the_servers_message_and_a_write_does_not_run() {
    let server = Server::counting(3).await;
    let kinetica = server.connect(&[]).await;
    let error = kinetica.query(Sql::new("SELECT nope FROM t")).await;
    assert!(error.unwrap_err().to_string().contains("nope"));
    assert!(kinetica.query(Sql::new("DELETE FROM t")).await.is_err());
    assert_eq!(server.cluster.row_count("t"), Some(3));

    let session = with_queries(kinetica, &[("q", Sql::new("SELECT * FROM t"))]).await;
    let message = failure(&session, "INSERT INTO q VALUES (1, 1)").await;
    assert!(message.contains("not a view or a query"), "{message}");
}

#[tokio::test]
async fn an_offset_and_limit_define_the_table() {
    let server = Server::counting(9).await;
    for source in [("table.name", "t"), ("query", "SELECT * FROM t")] {
        let keys = [source, ("egress.offset", "2"), ("egress.limit", "4")];
        let kinetica = server.connect(&keys).await;
        let (session, table) = (kinetica.session(), kinetica.source().await.unwrap());
        session.register_table("part", table).unwrap();
        let matching = run(&session, "SELECT id FROM part WHERE k = 2").await;
        assert_eq!(matching.sorted().text(), "2; 5");
        let all = run(&session, "SELECT id FROM part LIMIT 100").await;
        assert_eq!(all.sorted().text(), "2; 3; 4; 5");
        assert_eq!(run(&session, "SELECT COUNT(*) FROM t").await.text(), "9");
    }
    let error = server.connect(&[]).await.source().await.unwrap_err();
    assert!(error.to_string().contains("table.name"));
}
