//! Retries and failover against the mock cluster, which keeps real state.

use std::time::Duration;

use kinetica_client::{Client, CreateOptions, InsertOutcome, Result, Worker};
use mock_kinetica::{Cluster, Fault, FaultPlan, Rule, When};

use crate::insert::with_lengths;
use crate::resent_rows::INSERT;
use crate::support::{name, one_column, quick};

async fn create(client: &Client) {
    let schema = one_column();
    let options = CreateOptions::default().if_not_exists(true);
    client
        .create_table(&name("s.t"), &schema, options)
        .await
        .unwrap();
}

async fn insert(client: &Client, to: Option<&Worker>) -> Result<InsertOutcome> {
    let row = vec![with_lengths(&["\x02".into()])];
    client
        .insert_rows(to, &name("s.t"), 1, row, &Default::default())
        .await
}

#[tokio::test]
async fn table_operations_survive_a_lost_reply_at_every_step() {
    let steps = [
        "/show/system/status",
        "/has/table",
        "/create/type",
        "/create/schema",
        "/create/table",
        "/delete/records",
        "/clear/table",
    ];
    for fault in [
        Fault::Drop(When::Before),
        Fault::Drop(When::After),
        Fault::Status(503, When::After),
        Fault::CutReply,
        Fault::GarbleReply,
    ] {
        let add = |plan: FaultPlan, step| plan.rule(Rule::new(fault).endpoint(step));
        let plan = steps.into_iter().fold(FaultPlan::new(), add);
        let cluster = Cluster::builder().faults(plan).start().await.unwrap();
        let client = quick(cluster.url()).connect().await.unwrap();

        create(&client).await;
        insert(&client, None).await.unwrap();
        client.truncate_table(&name("s.t")).await.unwrap();
        assert_eq!(cluster.row_count("s.t"), Some(0), "{fault:?}");
        client.drop_table(&name("s.t")).await.unwrap();
        assert_eq!(cluster.row_count("s.t"), None, "{fault:?}");
        assert_eq!(cluster.fired_faults().len(), steps.len(), "{fault:?}");
    }
}

#[tokio::test]
async fn a_keyless_row_whose_reply_is_lost_is_stored_once_and_in_doubt() {
    let lost = Rule::new(Fault::Drop(When::After)).endpoint(INSERT);
    let cluster = Cluster::builder().faults(lost).start().await.unwrap();
    let client = quick(cluster.url()).connect().await.unwrap();
    create(&client).await;
    assert!(insert(&client, None).await.unwrap_err().may_have_applied());
    assert_eq!(cluster.row_count("s.t"), Some(1));
}

#[tokio::test]
async fn a_client_given_one_cluster_of_a_pair_fails_over_and_back() {
    let (first, second) = Cluster::builder().start_ha_pair().await.unwrap();
    let builder = quick(first.url()).failback_interval(Duration::ZERO);
    let client = builder.connect().await.unwrap();
    assert_eq!(client.clusters(), [first.url(), second.url()]);
    create(&client).await;
    let stale = client.topology().await.unwrap();

    first.drain();
    assert_eq!(client.count_rows(&name("s.t")).await.unwrap(), 0);
    let outcome = insert(&client, stale.workers().first()).await.unwrap();
    assert!(outcome.bypassed_worker);
    assert_eq!(second.rows_received(), [1, 0, 0]);
    let fresh = client.topology().await.unwrap();
    assert_eq!(fresh.workers()[0].url(), second.worker_urls()[0]);

    first.resume();
    for _ in 0..100 {
        if client.cluster() != first.url() {
            assert_eq!(client.count_rows(&name("s.t")).await.unwrap(), 1);
        }
    }
    assert_eq!(client.cluster(), first.url());
}
