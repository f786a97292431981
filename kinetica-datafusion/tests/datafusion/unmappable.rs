//! Columns whose type in an Arrow reply is none of Kinetica's.

use kinetica_datafusion::Kinetica;

use crate::desk::{Desk, refused, rows};
use crate::relay::Relay;

#[tokio::test]
async fn such_a_column_is_named_or_skipped_or_read_as_text() {
    let desk = Desk::new().await;
    desk.server(&[
        "CREATE TABLE t (id BIGINT, span BIGINT)",
        "INSERT INTO t VALUES (1, 60), (2, 120), (3, 9)",
    ])
    .await;
    let relay = Relay::with_unknown_type(&desk.cluster, "span").await;
    let session = |choice| {
        let options = desk.options(&[("egress.unmappable_columns", choice)]);
        Kinetica::new(relay.client.clone(), options).session()
    };
    let some = "SELECT * FROM t WHERE id > 1 ORDER BY id";

    refused(&session("fail"), some, "column \"span\" of type Duration").await;

    assert_eq!(rows(&session("skip"), some).await, ["2", "3"]);
    refused(&session("skip"), "SELECT span FROM t", "span").await;

    assert_eq!(rows(&session("text"), some).await, ["2|120", "3|9"]);
    // As a number on the server, the greatest would be 120.
    assert_eq!(
        rows(&session("text"), "SELECT MAX(span) FROM t").await,
        ["9"]
    );
}
