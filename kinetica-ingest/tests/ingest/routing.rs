//! Which rank gets each row.

use kinetica_ingest::{Client, ErrorKind, Ingest, OnExistingKey, TableDesign};
use mock_kinetica::Cluster;

use crate::scripted::Scripted;
use crate::support::*;

const SHARDS: &str = "/admin/show/shards";

#[track_caller]
fn assert_only_workers_got(cluster: &Cluster, rows: u64) {
    let received = cluster.rows_received();
    assert_eq!(
        (received[0], received.iter().sum()),
        (0, rows),
        "{received:?}"
    );
    assert!(!received[1..].contains(&0), "{received:?}");
    assert_eq!(
        cluster.rows_refused().iter().sum::<u64>() + cluster.rows_rerouted(),
        0
    );
}

#[tokio::test]
async fn keyed_rows_go_to_their_owners_on_every_server_line() {
    let designs = [
        TableDesign::default().primary_key(["id"]),
        TableDesign::default().shard_key(["name"]),
    ];
    for (version, design) in VERSIONS
        .iter()
        .flat_map(|v| designs.iter().map(move |d| (v, d)))
    {
        let (cluster, client) = start(strict().server_version(*version)).await;
        let ingest = Ingest::to_table("demo.t")
            .create(true)
            .design(design.clone());
        let batches = [numbered(0..170), numbered(170..300)];
        let report = ingest
            .max_request_rows(40)
            .load(&client, &batches)
            .await
            .unwrap();

        assert_eq!(outcomes(&report), [300, 0, 0, 0, 0, 0], "{version}");
        assert_eq!(report.requests, cluster.calls(INSERT));
        assert_only_workers_got(&cluster, 300);
        assert_eq!(stored(&client, "demo.t").await, named(0..300));
    }
}

#[tokio::test]
async fn keyless_rows_are_spread_evenly() {
    let (cluster, client) = start(strict()).await;
    keyless()
        .max_request_rows(10)
        .load(&client, &[numbered(0..90)])
        .await
        .unwrap();
    assert_eq!(cluster.rows_received(), [0, 30, 30, 30]);
    assert_eq!(stored(&client, "t").await, named(0..90));
}

#[tokio::test]
async fn a_replicated_table_is_written_through_the_head() {
    let (cluster, client) = start(strict()).await;
    let design = TableDesign::default().primary_key(["id"]).replicated(true);
    keyless()
        .design(design)
        .load(&client, &[numbered(0..40)])
        .await
        .unwrap();
    assert_eq!(cluster.rows_received(), [40, 0, 0, 0]);
    let table = client.describe_table(&"t".parse().unwrap()).await.unwrap();
    assert!(table.is_replicated());
}

#[tokio::test]
async fn with_multi_head_off_on_either_side_the_head_takes_all_without_a_warning() {
    for (workers, multi_head) in [(3, false), (0, true)] {
        let (cluster, client) = start(strict().workers(workers)).await;
        let ingest = keyed().multi_head(multi_head);
        let report = ingest.load(&client, &[numbered(0..40)]).await.unwrap();
        assert_eq!(report.warnings, [""; 0]);
        assert_eq!(cluster.rows_received()[0], 40);
    }
}

#[tokio::test]
async fn a_key_that_the_server_fills_in_goes_to_the_head_and_costs_no_row() {
    let (cluster, client) = start(strict()).await;
    sql(&client, "CREATE TABLE t (k UUID(INIT_WITH_UUID) NOT NULL, id BIGINT, name VARCHAR, PRIMARY KEY (k))").await;
    Ingest::to_table("t")
        .load(&client, &[numbered(0..20)])
        .await
        .unwrap();
    assert_eq!(cluster.rows_received(), [20, 0, 0, 0]);
    assert_eq!(stored(&client, "t").await, named(0..20));
}

#[tokio::test]
async fn workers_that_cannot_be_reached_at_the_start_mean_the_head_and_a_warning() {
    for ingest in [keyed(), keyless()] {
        let (cluster, client) = start(strict()).await;
        for rank in 1..=3 {
            cluster.stop_worker(rank).await;
        }
        let report = ingest.load(&client, &[numbered(0..60)]).await.unwrap();
        assert_eq!(cluster.rows_received(), [60, 0, 0, 0]);
        assert_eq!(report.warnings.len(), 3);
        assert!(
            report.warnings[0].starts_with("rank 1") && has_warning(&report, "through the head")
        );
    }
}

#[tokio::test]
async fn one_worker_that_cannot_be_reached_leaves_the_others_in_use() {
    for (ingest, instead, head_helps) in [
        (keyed(), "through the head", true),
        (keyless(), "other workers", false),
    ] {
        let (cluster, client) = start(strict()).await;
        cluster.stop_worker(2).await;
        let report = ingest
            .max_request_rows(20)
            .load(&client, &[numbered(0..90)])
            .await
            .unwrap();

        let got_rows: Vec<_> = cluster
            .rows_received()
            .iter()
            .map(|&rows| rows > 0)
            .collect();
        assert_eq!(got_rows, [head_helps, true, false, true]);
        assert!(
            has_warning(&report, "rank 2") && has_warning(&report, instead),
            "{report:?}"
        );
        assert_eq!(stored(&client, "t").await, named(0..90));
    }
}

#[tokio::test]
async fn without_retries_a_worker_that_stops_fails_the_write_and_the_report_names_exactly_the_missing_rows()
 {
    let (cluster, client) = start(strict()).await;
    let mut writer = keyed()
        .max_request_rows(20)
        .open(&client, schema())
        .await
        .unwrap();
    writer.write(&numbered(0..100)).await.unwrap();
    writer.flush().await.unwrap();
    cluster.stop_worker(2).await;
    writer.write(&numbered(100..400)).await.unwrap();
    let error = writer.finish().await.unwrap_err();

    assert!(
        error.to_string().contains(&cluster.worker_urls()[1]),
        "{error}"
    );
    assert!([ErrorKind::Request, ErrorKind::InDoubt].contains(&error.kind()));
    let report = error.report().unwrap();
    let lost: Vec<u64> = report.unsent.iter().chain(report.in_doubt.iter()).collect();
    let kept = named((0..400).filter(|&id| !lost.contains(&(id as u64))));
    assert_eq!((report.rows, outcomes(report)[0]), (400, kept.len() as u64));
    assert_eq!(stored(&client, "t").await, kept);
}

#[tokio::test]
async fn with_retries_a_worker_that_stops_is_left_out_with_a_warning() {
    for ingest in [keyed(), keyless()] {
        let (cluster, _) = start(strict()).await;
        let client = Client::connect(cluster.url()).await.unwrap();
        let mut writer = ingest
            .max_request_rows(20)
            .open(&client, schema())
            .await
            .unwrap();
        cluster.stop_worker(2).await;
        // Rows that met a connection as it closed would be in doubt, so this uses up the one that is open.
        client.topology().await.unwrap();
        for ids in [0..60, 60..200] {
            writer.write(&numbered(ids)).await.unwrap();
            writer.flush().await.unwrap();
        }
        let report = writer.finish().await.unwrap();
        assert!(has_warning(&report, "rank 2"), "{report:?}");
        assert_eq!(stored(&client, "t").await, named(0..200));
    }
}

#[tokio::test]
async fn a_rebalance_refreshes_the_map_and_resends_nothing() {
    let (cluster, client) = start(Cluster::builder().workers(3)).await;
    let mut writer = keyed().open(&client, schema()).await.unwrap();
    cluster.rebalance();
    writer.write(&numbered(0..200)).await.unwrap();
    writer.flush().await.unwrap();
    let rerouted = cluster.rows_rerouted();
    assert!(rerouted > 0);

    writer.write(&numbered(200..400)).await.unwrap();
    assert_eq!(
        outcomes(&writer.finish().await.unwrap()),
        [400, 0, 0, 0, 0, 0]
    );
    assert_eq!(
        (cluster.rows_rerouted(), cluster.calls(SHARDS)),
        (rerouted, 2)
    );
    assert_eq!(cluster.rows_received().iter().sum::<u64>(), 400);
    assert_eq!(stored(&client, "t").await, named(0..400));
}

#[tokio::test]
async fn the_last_row_of_a_key_wins_across_rebalances() {
    let (cluster, client) = start(Cluster::builder().workers(3)).await;
    let ingest = keyed()
        .on_existing_key(OnExistingKey::Update)
        .max_request_rows(4);
    let mut writer = ingest.open(&client, schema()).await.unwrap();
    let round = |round: i64| (0..30).map(move |id| (id, round.to_string()));
    for number in 0..12 {
        writer.write(&batch(round(number))).await.unwrap();
        if number % 3 == 0 {
            cluster.rebalance();
        }
    }
    assert_eq!(
        outcomes(&writer.finish().await.unwrap()),
        [30, 330, 0, 0, 0, 0]
    );
    assert_eq!(stored(&client, "t").await, round(11).collect::<Vec<_>>());
}

#[tokio::test]
async fn snappy_requests_are_smaller_and_store_the_same_rows() {
    let server = Scripted::start(|insert| insert.apply()).await;
    let client = Client::builder(server.url())
        .snappy(true)
        .connect()
        .await
        .unwrap();
    let rows: Vec<_> = (0..200).map(|id| (id, "la".repeat(50))).collect();
    let report = keyed().load(&client, &[batch(rows.clone())]).await.unwrap();

    let sent = &server.inserts()[0];
    assert_eq!(sent.headers["content-type"], "application/x-snappy");
    assert!((sent.body.len() as u64) < report.bytes / 2);
    assert_eq!(stored(&client, "t").await, rows);
}
