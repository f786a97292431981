//! Reads are right however a server settles what its manual leaves open about paging.

use kinetica_egress::{Read, Sql};
use mock_kinetica::{Cluster, Reading};

use crate::support::*;

const PAGING: [Reading; 6] = [
    Reading::NoMoreRecordsAtLimit,
    Reading::UnstableTies,
    Reading::PagingOnlyForJoins,
    Reading::ErrorsAs400,
    Reading::ErrorsAs200,
    Reading::UnknownOptionsIgnored,
];

#[tokio::test]
async fn each_row_is_read_once_under_every_reading() {
    for reading in PAGING {
        let (fixture, reader) =
            Fixture::with_reader(Cluster::builder().reading(reading).max_page_rows(4), 11).await;
        for client in [&fixture.client, &reader] {
            for settings in [
                Read::table("t"),
                Read::table("t").filter("id >= 0"),
                Read::query(Sql::new("SELECT id FROM t ORDER BY id % 2")),
            ] {
                let batches = read(client, settings.partitions(2).page_rows(3))
                    .await
                    .unwrap();
                assert_eq!(sorted_ids(&batches), ids(0..11), "{reading}");
            }
        }
        for text in [JOIN, "SELECT id FROM t", "SELECT id FROM t GROUP BY id"] {
            let batches = query(&reader, Sql::new(text).page_rows(3)).await.unwrap();
            assert_eq!(sorted_ids(&batches), ids(0..11), "{reading}: {text}");
        }
        assert_eq!(fixture.extra_tables(), [""; 0], "{reading}");
    }
}

#[tokio::test]
async fn ties_in_a_sort_that_runs_for_each_page_neither_lose_nor_repeat_rows() {
    let server = Cluster::builder()
        .reading(Reading::UnstableTies)
        .reading(Reading::PagingOnlyForJoins);
    let fixture = Fixture::on(server, 10).await;
    let evens_then_odds = [0, 2, 4, 6, 8, 1, 3, 5, 7, 9];
    for (text, rows) in [
        ("SELECT id FROM t ORDER BY id % 2", 0..10),
        (
            "SELECT id, name FROM t order /* é */ by\n(\"id\" % 2) ASC -- limit",
            0..10,
        ),
        (
            "SELECT id FROM t WHERE name <> ') limit;' ORDER BY id % 2;",
            0..10,
        ),
        (
            "SELECT id FROM (SELECT id FROM t ORDER BY id LIMIT 99) AS a ORDER BY id % 2 LIMIT 7 OFFSET 1",
            1..8,
        ),
    ] {
        let batches = query(&fixture.client, Sql::new(text).page_rows(3))
            .await
            .unwrap();
        assert_eq!(longs(&batches, "id"), evens_then_odds[rows], "{text}");
    }
}
