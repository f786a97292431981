//! Push-down and partitions never change a result.

use crate::data::tables;
use crate::generator::{Generator, Query};
use crate::support::{OFF, Server, agreed, run};

/// `KINETICA_TEST_QUERIES` makes each seed run for longer.
async fn check(seed: u64) {
    let queries = std::env::var("KINETICA_TEST_QUERIES").map_or(30, |n| n.parse().unwrap());
    let server = Server::with(&tables()).await;
    let mut pairs = Vec::new();
    for (partitions, mode) in [
        ("1", "automaticLite"),
        ("3", "automaticLite"),
        ("3", "forced"),
    ] {
        let count = ("parallelRead.numPartitions", partitions);
        let on = server.session(&[count, ("enableParallelRead", mode)]).await;
        pairs.push((on, server.session(&[count, OFF]).await));
    }
    let (mut generator, mut pushed, mut with_rows) = (Generator::new(seed), 0, 0);
    for index in 0..queries {
        let Query { text, is_ordered } = generator.query();
        let (one, several) = (&pairs[0], &pairs[1 + index % 2]);
        let ran = agreed(&one.0, &pairs[index % 3].1, &text, is_ordered).await;
        let again = run(&several.0, &text).await;
        let again = if is_ordered { again } else { again.sorted() };
        assert_eq!(ran.rows, again.rows, "{text}\n{}", again.plan);
        pushed += usize::from(ran.plan.contains("sql="));
        with_rows += usize::from(!ran.rows.is_empty());
    }
    assert!(pushed > queries / 3, "only {pushed} queries were pushed");
    assert!(with_rows > queries / 2, "only {with_rows} queries had rows");
}

#[tokio::test]
async fn random_queries_agree() {
    check(1).await;
}

#[tokio::test]
async fn other_random_queries_agree() {
    check(2).await;
}
