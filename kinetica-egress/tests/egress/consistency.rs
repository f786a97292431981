//! Tables that change during a read, and users who may not make a copy.

use kinetica_client::{Options, api};
use kinetica_egress::{Client, ErrorKind, Read, Sql, StreamExt};
use mock_kinetica::Cluster;

use crate::support::*;

#[tokio::test]
async fn a_row_count_that_changes_fails_the_read_and_says_to_take_a_snapshot() {
    for (change, now) in [
        ("INSERT INTO t VALUES (99, 'late')", 11),
        ("DELETE FROM t WHERE id < 2", 8),
    ] {
        let fixture = Fixture::new(10).await;
        let settings = Read::table("t").partitions(1).page_rows(4);
        let mut table = settings.open(&fixture.client).await.unwrap().into_stream();
        let plain = Sql::new("SELECT id FROM t")
            .page_rows(4)
            .run(&fixture.client)
            .await
            .unwrap();
        table.next().await.unwrap().unwrap();
        fixture.run(change).await;

        let phrase = format!("t\" went from 10 to {now}");
        let error = assert_fails(collect(table).await, ErrorKind::Changed, &phrase);
        assert!(error.to_string().contains("snapshot"));
        assert_fails(
            collect(plain.into_stream()).await,
            ErrorKind::Changed,
            "snapshot",
        );
    }
}

#[tokio::test]
async fn a_snapshot_a_filter_and_a_stored_query_see_no_later_write() {
    let fixture = Fixture::new(10).await;
    let open = async |settings: Read| {
        settings
            .page_rows(3)
            .open(&fixture.client)
            .await
            .unwrap()
            .into_stream()
    };
    let streams = [
        open(Read::table("t").snapshot(true)).await,
        open(Read::table("t").filter("id >= 0")).await,
        open(Read::query(Sql::new("SELECT id FROM t"))).await,
        Sql::new(JOIN)
            .page_rows(3)
            .run(&fixture.client)
            .await
            .unwrap()
            .into_stream(),
    ];
    fixture.run("DELETE FROM t WHERE id < 5").await;
    fixture.add(10..30).await;
    for stream in streams {
        assert_eq!(sorted_ids(&collect(stream).await.unwrap()), ids(0..10));
    }
}

#[tokio::test]
async fn a_table_that_is_altered_or_dropped_fails_the_read() {
    for arrow_replies in [true, false] {
        let fixture = Fixture::new(10).await;
        let scan = Read::table("t")
            .arrow_replies(arrow_replies)
            .open(&fixture.client)
            .await
            .unwrap();
        let (table_name, action, value) = ("t".into(), "delete_column".into(), "name".into());
        fixture
            .client
            .call(&api::AlterTable {
                table_name,
                action,
                value,
                options: Options::new(),
            })
            .await
            .unwrap();
        assert_fails(
            collect(scan.partitions()[0].read(&fixture.client)).await,
            ErrorKind::Changed,
            "columns",
        );
        fixture.run("DROP TABLE t").await;
        assert_fails(
            collect(scan.into_stream()).await,
            ErrorKind::TableNotFound,
            "t'",
        );
    }
}

#[tokio::test]
async fn a_user_who_may_not_make_a_copy_gets_the_same_read_with_a_warning() {
    for version in VERSIONS {
        let (fixture, reader) = Fixture::with_reader(
            Cluster::builder().server_version(version).max_page_rows(4),
            30,
        )
        .await;
        let settings = Read::table("t")
            .columns(["name"])
            .filter("id >= 9")
            .offset(1)
            .page_rows(8);
        let scan = settings.clone().open(&reader).await.unwrap();
        assert!(scan.warnings()[0].contains("no result table"), "{version}");
        let (partitions, expected) = (
            scan.partitions(),
            read(&fixture.client, settings).await.unwrap(),
        );
        assert_eq!(texts(&expected, "name").len(), 20);
        assert_eq!(
            collect(scan.into_stream()).await.unwrap(),
            expected,
            "{version}"
        );

        fixture.add(30..31).await;
        assert_fails(
            collect(partitions[0].read(&reader)).await,
            ErrorKind::Changed,
            "from 21 to 22",
        );
        let snapshot = read(&reader, Read::table("t").snapshot(true)).await;
        assert_fails(
            snapshot,
            ErrorKind::PermissionDenied,
            "cannot read table \"t\"",
        );
    }
}

#[tokio::test]
async fn a_table_that_the_user_may_not_read_is_refused() {
    let (fixture, reader) = Fixture::with_reader(Cluster::builder(), 1).await;
    fixture.run("CREATE TABLE secret (id BIGINT)").await;
    for settings in [
        Read::table("secret"),
        Read::query(Sql::new("SELECT * FROM secret")),
    ] {
        assert_fails(
            read(&reader, settings).await,
            ErrorKind::PermissionDenied,
            "secret",
        );
    }
}

#[tokio::test]
async fn a_read_stays_on_its_cluster_and_the_next_one_fails_over() {
    let (first, second) = (Fixture::new(6).await, Fixture::new(0).await);
    second.add(100..106).await;
    let ring = Client::builder(format!("{},{}", first.cluster.url(), second.cluster.url()));
    let ring = ring.retry_count(3).connect().await.unwrap();
    let scan = Read::table("t").open(&ring).await.unwrap();
    let result = Sql::new("SELECT id FROM t")
        .page_rows(2)
        .run(&ring)
        .await
        .unwrap();
    let elsewhere = collect(scan.partitions()[0].read(&second.client)).await;
    assert_fails(elsewhere, ErrorKind::InvalidInput, &first.cluster.url());

    drop(first);
    for stream in [scan.into_stream(), result.into_stream()] {
        assert_eq!(
            collect(stream).await.unwrap_err().kind(),
            ErrorKind::Request
        );
    }
    assert_eq!(
        sorted_ids(&read(&ring, Read::table("t")).await.unwrap()),
        ids(100..106)
    );
}
