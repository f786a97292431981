//! A read on an HA pair, whose second cluster gives a table's rows in the opposite order.

use kinetica_egress::{ErrorKind, Partition, Read, Sql, StreamExt};
use mock_kinetica::Cluster;

use crate::support::*;

async fn pair() -> (Fixture, Cluster) {
    let (first, second) = Cluster::builder().workers(0).start_ha_pair().await.unwrap();
    (Fixture::fill(first, 12).await, second)
}

fn whole() -> Read {
    Read::table("t").partitions(1).page_rows(4)
}

fn reversed() -> Vec<i64> {
    (0..12).rev().collect()
}

#[tokio::test]
async fn a_read_or_statement_that_starts_on_a_draining_cluster_moves_to_the_other() {
    let (fixture, _second) = pair().await;
    let other = login(&fixture.cluster, "admin").await;
    fixture.cluster.drain();
    assert_eq!(
        longs(&read(&fixture.client, whole()).await.unwrap(), "id"),
        reversed()
    );
    let rows = query(&other, Sql::new("SELECT id FROM t").page_rows(4)).await;
    assert_eq!(longs(&rows.unwrap(), "id"), reversed());
}

#[tokio::test]
async fn one_that_has_begun_fails_with_its_cluster_and_asks_the_other_for_nothing() {
    let (fixture, second) = pair().await;
    let client = &fixture.client;
    let streams = [
        whole().open(client).await.unwrap().into_stream(),
        whole()
            .snapshot(true)
            .open(client)
            .await
            .unwrap()
            .into_stream(),
        Sql::new("SELECT id FROM t")
            .page_rows(4)
            .run(client)
            .await
            .unwrap()
            .into_stream(),
        Sql::new(JOIN)
            .page_rows(4)
            .run(client)
            .await
            .unwrap()
            .into_stream(),
    ];
    for mut stream in streams {
        stream.next().await.unwrap().unwrap();
        fixture.cluster.drain();
        assert_fails(collect(stream).await, ErrorKind::Request, "Draining");
        fixture.cluster.resume();
    }
    for endpoint in [SQL, BY_COLUMN, "/clear/table"] {
        assert_eq!(second.calls(endpoint), 0, "{endpoint}");
    }
}

#[tokio::test]
async fn it_stays_and_cleans_up_there_when_its_client_moves_on() {
    let (fixture, second) = pair().await;
    let scans = [
        whole().open(&fixture.client).await.unwrap(),
        whole().snapshot(true).open(&fixture.client).await.unwrap(),
    ];
    fixture.cluster.drain();
    assert_eq!(
        longs(&read(&fixture.client, whole()).await.unwrap(), "id"),
        reversed()
    );
    fixture.cluster.resume();

    let pages = second.calls(BY_COLUMN);
    for scan in scans {
        assert_eq!(
            longs(&collect(scan.into_stream()).await.unwrap(), "id"),
            ids(0..12)
        );
    }
    assert_eq!(
        (second.calls(BY_COLUMN), second.calls("/clear/table")),
        (pages, 0)
    );
    assert_eq!(fixture.extra_tables(), [""; 0]);
}

#[tokio::test]
async fn a_partition_is_read_on_its_own_cluster_by_a_client_of_the_other() {
    let (fixture, second) = pair().await;
    let clients = [fixture.client.clone(), login(&second, "admin").await];
    for (planner, expected) in clients.iter().zip([ids(0..12), reversed()]) {
        let scan = whole().partitions(2).open(planner).await.unwrap();
        let mut batches = Vec::new();
        for (partition, reader) in scan.partitions().iter().zip(&clients) {
            let partition: Partition =
                serde_json::from_str(&serde_json::to_string(partition).unwrap()).unwrap();
            batches.extend(collect(partition.read(reader)).await.unwrap());
        }
        assert_eq!(longs(&batches, "id"), expected);
    }
}
