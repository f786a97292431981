//! What each write publishes.

use mock_kinetica::{Cluster, ClusterBuilder, Reading};
use serde_json::{Value as Json, json};

use super::subscriber::Subscriber;
use crate::support::{Client, counting, parse, set_faults, start, start_with_table};

async fn start_keyed(builder: ClusterBuilder) -> (Cluster, Client) {
    let (cluster, head) = start(builder).await;
    head.run("CREATE TABLE t (id INT NOT NULL, v VARCHAR(4), PRIMARY KEY (id))")
        .await;
    (cluster, head)
}

async fn all_events(cluster: &Cluster) -> [Subscriber<'_>; 3] {
    let start = |event| Subscriber::start(cluster, json!({"event": event}));
    [
        start("insert").await,
        start("update").await,
        start("delete").await,
    ]
}

#[tokio::test]
async fn inserts_by_any_way_give_a_message_each() {
    let (cluster, head) = start_keyed(Cluster::builder()).await;
    head.run("INSERT INTO t VALUES (0, 'old')").await;
    head.run("CREATE TABLE other (id INT)").await;
    let subscriber = Subscriber::start(&cluster, json!({})).await;

    head.insert("t", json!([[1, "é"], [2, null]]), json!({}))
        .await
        .unwrap();
    let first = json!([[{"id": 1, "v": "é"}, {"id": 2, "v": null}]]);
    assert_eq!(subscriber.messages(), first);

    for (id, worker) in (3..).zip(cluster.worker_urls()) {
        let records = head.records("t", json!([[id, "w"]])).await;
        head.at(&worker)
            .insert_records("t", &records, json!({}))
            .await
            .unwrap();
    }
    head.run("INSERT INTO other VALUES (70)").await;
    head.run("INSERT INTO t VALUES (5, 'a'), (6, 'b')").await;
    head.run("INSERT INTO t (id) SELECT id FROM other").await;
    assert_eq!(subscriber.values("id"), json!([[3], [4], [5, 6], [70]]));
}

#[tokio::test]
async fn only_stored_rows_are_published_and_as_they_are_stored() {
    let (cluster, head) = start_keyed(Cluster::builder()).await;
    let subscriber = Subscriber::start(&cluster, json!({})).await;
    let rows = json!([[1, "a"], [2, "too long"]]);
    head.insert("t", rows.clone(), json!({})).await.unwrap_err();
    for options in [
        json!({"dry_run": "true", "allow_partial_batch": "true"}),
        json!({"return_individual_errors": "true"}),
        json!({"allow_partial_batch": "true"}),
        json!({"ignore_existing_pk": "true", "truncate_strings": "true"}),
    ] {
        head.insert("t", rows.clone(), options).await.unwrap();
    }
    assert_eq!(subscriber.values("v"), json!([["a"], ["too "]]));
}

#[tokio::test]
async fn updates_and_deletes_give_counts() {
    let (cluster, head) = start_keyed(Cluster::builder()).await;
    let rows: Json = (0..20).map(|id| json!([id, "a"])).collect();
    head.insert("t", rows, json!({})).await.unwrap();
    let [inserts, updates, deletes] = all_events(&cluster).await;

    head.run("UPDATE t SET v = 'b' WHERE id < 3").await;
    head.run("UPDATE t SET v = 'b' WHERE id > 99").await;
    head.sql("UPDATE t SET id = 1").await.unwrap_err();
    let update = json!({
        "table_name": "t",
        "expressions": ["id < 5", "id = 50"],
        "new_values_maps": [{"v": "c"}, {"v": "c"}],
        "records_to_insert": head.records("t", json!([[49, "c"], [50, "c"]])).await,
        "record_encoding": "binary",
    });
    head.call("/update/records", update).await.unwrap();
    head.run("DELETE FROM t WHERE id < 2").await;
    let delete = json!({"table_name": "t", "expressions": ["id < 5", "id = 50"]});
    head.call("/delete/records", delete).await.unwrap();
    set_faults(&cluster, "delete-first-row");
    head.all_rows("t").await;
    head.run("TRUNCATE TABLE t").await;
    head.run("DELETE FROM t").await;

    assert_eq!(inserts.values("id"), json!([[50]]));
    assert_eq!(updates.messages(), json!([[{"count": 3}], [{"count": 5}]]));
    assert_eq!(deletes.values("count"), json!([[2], [4], [1], [14]]));
}

#[tokio::test]
async fn an_upsert_raises_either_event() {
    let reading = Cluster::builder().reading(Reading::UpsertRaisesInsert);
    for (builder, inserted, updated) in [
        (Cluster::builder(), json!([["new"]]), json!([[1]])),
        (reading, json!([["new", "over"]]), json!([])),
    ] {
        let (cluster, head) = start_keyed(builder).await;
        head.run("INSERT INTO t VALUES (1, 'old')").await;
        let [inserts, updates, deletes] = all_events(&cluster).await;
        let upsert = json!({"update_on_existing_pk": "true"});
        head.insert("t", json!([[1, "over"], [2, "new"]]), upsert)
            .await
            .unwrap();
        assert_eq!(inserts.values("v"), inserted);
        assert_eq!(updates.values("count"), updated);
        assert_eq!(deletes.messages(), json!([]));
    }
}

#[tokio::test]
async fn a_count_may_stand_among_other_fields() {
    let builder = Cluster::builder().reading(Reading::CountAmongOtherFields);
    let (cluster, head) = start_with_table(builder).await;
    let deletes = Subscriber::start(&cluster, json!({"event": "delete"})).await;
    head.run("INSERT INTO t VALUES (1), (2)").await;
    head.run("DELETE FROM t").await;
    assert_eq!(
        deletes.messages(),
        json!([[{"table_name": "ki_home.t", "count": 2}]])
    );
}

#[tokio::test]
async fn workers_may_publish_apart() {
    let builder = Cluster::builder().reading(Reading::WorkersPublishApart);
    let (cluster, head) = start_keyed(builder.workers(3)).await;
    let subscriber = Subscriber::start(&cluster, json!({})).await;
    let rows: Json = (0..40).map(|id| json!([id, "a"])).collect();
    head.insert("t", rows, json!({})).await.unwrap();
    let mut held = Vec::new();
    for worker in cluster.worker_urls().iter().rev() {
        let page = head.at(worker).select("t", &["id"], json!({})).await;
        held.push(crate::support::columns(&page.unwrap())["column_1"].take());
    }
    assert_eq!(subscriber.values("id"), json!(held));
}

#[tokio::test]
async fn a_filter_keeps_rows_out_of_its_own_topic() {
    let (cluster, head) = start_with_table(Cluster::builder()).await;
    let some = Subscriber::start(&cluster, json!({"expression": "id >= 2 and id <> 3"})).await;
    let all = Subscriber::start(&cluster, json!({})).await;
    for range in [0..2, 2..5] {
        head.insert("t", counting(range), json!({})).await.unwrap();
    }
    assert_eq!(some.values("id"), json!([[2, 4]]));
    assert_eq!(all.values("id"), json!([[0, 1], [2, 3, 4]]));
}

#[tokio::test]
async fn a_filter_that_fails_spares_the_write_and_shows_in_the_status() {
    let (cluster, head) = start_with_table(Cluster::builder()).await;
    let subscriber = Subscriber::start(&cluster, json!({"expression": "10 / id > 1"})).await;
    head.run("INSERT INTO t VALUES (0)").await;
    assert_eq!(
        (cluster.row_count("t"), subscriber.messages()),
        (Some(1), json!([]))
    );
    let shown = head.call("/show/tablemonitors", json!({})).await.unwrap();
    assert!(
        shown["statuses"][0]
            .as_str()
            .unwrap()
            .starts_with("failed: ")
    );
}

#[tokio::test]
async fn an_added_column_comes_unannounced() {
    let (cluster, head) = start_with_table(Cluster::builder()).await;
    let mut subscriber = Subscriber::start(&cluster, json!({})).await;
    let options = json!({"column_type": "string", "column_properties": "nullable"});
    let add = json!({"table_name": "t", "action": "add_column", "value": "v", "options": options});
    head.call("/alter/table", add).await.unwrap();
    head.run("INSERT INTO t VALUES (1, 'a')").await;
    let shown = head.call("/show/tablemonitors", json!({})).await.unwrap();
    subscriber.schema = parse(&shown["additional_info"][0]["type_schema"]);
    assert_eq!(subscriber.messages(), json!([[{"id": 1, "v": "a"}]]));
}

#[tokio::test]
async fn concurrent_writes_are_published_in_the_order_of_storing() {
    for builder in [
        Cluster::builder(),
        Cluster::builder().reading(Reading::PublishedBeforeVisible),
    ] {
        let (cluster, head) = start_with_table(builder).await;
        let subscriber = Subscriber::start(&cluster, json!({})).await;
        let urls = cluster.worker_urls().into_iter().cycle();
        let writes = (0..12)
            .zip(urls)
            .map(|(id, url)| head.at(&url).attempt_insert(id));
        futures::future::try_join_all(writes).await.unwrap();
        assert_eq!(cluster.row_count("t"), Some(12));
        assert_eq!(subscriber.values("id"), head.all_rows("t").await);
    }
}

#[tokio::test]
async fn each_cluster_of_a_pair_publishes_to_its_own_monitors() {
    for (replicates, heard_by_second) in [(true, json!([[1], [2]])), (false, json!([[2]]))] {
        let pair = Cluster::builder().replicate(replicates).start_ha_pair();
        let (first, second) = pair.await.unwrap();
        let heads = [&first, &second].map(|cluster| Client::new(&cluster.url()));
        for head in &heads {
            head.run("CREATE TABLE IF NOT EXISTS t (id INT NOT NULL)")
                .await;
        }
        let one = Subscriber::start(&first, json!({"monitor_id": "same"})).await;
        assert_eq!(second.monitors(), [""; 0]);
        let other = Subscriber::start(&second, json!({"monitor_id": "same"})).await;

        set_faults(&first, "drop-message");
        heads[0].run("INSERT INTO t VALUES (1)").await;
        assert_eq!(one.messages(), json!([]));
        first.lose_monitors();
        drop(one);
        drop(first);
        heads[1].run("INSERT INTO t VALUES (2)").await;
        assert_eq!(other.values("id"), heard_by_second);
    }
}
