//! Insert options, primary keys and routing.

use mock_kinetica::Cluster;
use serde_json::{Value as Json, json};

use crate::support::{Client, assert_refused, counting, rows, start};

async fn keyed_table() -> (Cluster, Client) {
    let (cluster, head) = start(Cluster::builder()).await;
    let columns = json!([
        ["id", "int", "primary_key"],
        ["v", "string", "char2", "nullable"]
    ]);
    head.create("t", columns, json!({})).await.unwrap();
    head.insert("t", json!([[1, "a"], [2, "b"]]), json!({}))
        .await
        .unwrap();
    (cluster, head)
}

#[tokio::test]
async fn options_decide_what_happens_to_bad_rows_and_existing_keys() {
    let batch = json!([[3, "c"], [4, "aé"], [1, "z"]]);
    // Options; inserted, updated and bad rows; the first row's value and the rows added.
    let cases = json!([
        [{"return_individual_errors": "true"}, [0, 0, "1,2"], "a", []],
        [{"allow_partial_batch": "true"}, [1, 0, "1,2"], "a", [[3, "c"]]],
        [{"error_handling": "skip", "ignore_existing_pk": "true"}, [1, 0, "1"], "a", [[3, "c"]]],
        [{"error_handling": "permissive"}, [2, 0, "2"], "a", [[3, "c"], [4, null]]],
        [{"truncate_strings": "true", "update_on_existing_pk": "true"}, [2, 1, null], "z", [[3, "c"], [4, "a"]]],
        [{"dry_run": "true", "allow_partial_batch": "true"}, [0, 0, "1,2"], "a", []],
    ]);
    for case in cases.as_array().unwrap() {
        let (_cluster, head) = keyed_table().await;
        let reply = head
            .insert("t", batch.clone(), case[0].clone())
            .await
            .unwrap();
        let bad = &reply["info"]["bad_record_indices"];
        assert_eq!(
            json!([reply["count_inserted"], reply["count_updated"], bad]),
            case[1],
            "{case}"
        );
        for index in bad.as_str().into_iter().flat_map(|list| list.split(',')) {
            assert!(reply["info"][format!("error_{index}")].is_string());
        }
        let expected = [
            &[json!([1, case[2]]), json!([2, "b"])],
            &case[3].as_array().unwrap()[..],
        ]
        .concat();
        assert_eq!(head.all_rows("t").await, Json::from(expected), "{case}");
    }
}

#[tokio::test]
async fn a_refused_batch_stores_nothing() {
    let (cluster, head) = keyed_table().await;
    let repeated = json!([[5, "a"], [6, "b"], [5, "c"]]);
    for (batch, options, reason) in [
        (
            json!([[3, "c"], [4, "long"]]),
            json!({}),
            "Record 1: Invalid value for column 'v'",
        ),
        (
            json!([[3, "c"], [2, "x"]]),
            json!({}),
            "Duplicate primary key",
        ),
        (
            repeated.clone(),
            json!({"update_on_existing_pk": "true"}),
            "record 0 of the batch",
        ),
        (
            repeated,
            json!({"allow_partial_batch": "true"}),
            "record 0 of the batch",
        ),
        (
            json!([[3, "c"]]),
            json!({"error_handling": "skip", "allow_partial_batch": "false"}),
            "contradict",
        ),
        (
            json!([[3, "c"]]),
            json!({"error_handling": "shrug"}),
            "shrug",
        ),
        (json!([[3, "c"]]), json!({"dry_run": "yes"}), "dry_run"),
        (
            json!([[3, "c"]]),
            json!({"transformations": "x"}),
            "transformations",
        ),
        (json!([[3, "c"]]), json!({"upsert": "true"}), "upsert"),
    ] {
        assert_refused(head.insert("t", batch, options).await, reason);
    }
    for (record, reason) in [
        ("06", "column 'v'"),
        ("060200", "follow its last column"),
        ("060002ff", "column 'v'"),
    ] {
        assert_refused(
            head.insert_records("t", &[record.into()], json!({})).await,
            reason,
        );
    }
    assert_eq!(cluster.row_count("t"), Some(2));
}

#[tokio::test]
async fn upserts_keep_positions_across_chunks_and_deletes() {
    let (_cluster, head) = start(Cluster::builder()).await;
    head.create(
        "t",
        json!([["id", "int", "primary_key"], ["v", "int"]]),
        json!({}),
    )
    .await
    .unwrap();
    head.insert("t", (0..9000).map(|id| json!([id, 0])).collect(), json!({}))
        .await
        .unwrap();
    head.run("DELETE FROM t WHERE id = 5").await;
    let options = json!({"update_on_existing_pk": "true", "return_record_ids": "true"});
    let reply = head
        .insert("t", json!([[8999, 1], [5, 1], [6, 1]]), options)
        .await
        .unwrap();
    assert_eq!(reply["record_ids"].as_array().unwrap().len(), 3);
    let ids = (0..9000).filter(|id| *id != 5).chain([5]);
    let expected: Json = ids
        .map(|id| json!([id, i32::from([5, 6, 8999].contains(&id))]))
        .collect();
    assert_eq!(head.all_rows("t").await, expected);
}

#[tokio::test]
async fn a_request_schema_reorders_and_omits_columns() {
    let (_cluster, head) = start(Cluster::builder()).await;
    head.run("CREATE TABLE t (a INT NOT NULL, b INT, c INT, d VARCHAR DEFAULT 'it''s', e UUID(INIT_WITH_UUID) NOT NULL)").await;
    let sending = |layout: Json| json!({"request_schema_str": layout.to_string()});
    let record = ["0402".to_owned()];
    head.insert_records("t", &record, sending(json!([["b", "int"], ["a", "int"]])))
        .await
        .unwrap();
    assert_eq!(
        head.query("SELECT a, b, c, d, LENGTH(e) FROM t").await,
        json!([[1, 2, null, "it's", 36]])
    );
    for (layout, reason) in [
        (
            json!([["b", "int"], ["c", "int"]]),
            "No value for column 'a'",
        ),
        (json!([["a", "int"], ["x", "int"]]), "Unknown column 'x'"),
        (json!([["a", "int"], ["a", "int"]]), "sent twice"),
        (json!([["a", "long"], ["b", "int"]]), "sent as long"),
    ] {
        assert_refused(
            head.insert_records("t", &record, sending(layout)).await,
            reason,
        );
    }
}

#[tokio::test]
async fn a_worker_passes_on_foreign_rows_and_serves_only_its_own() {
    let (cluster, head) = start(Cluster::builder()).await;
    head.create("t", json!([["id", "long", "shard_key"]]), json!({}))
        .await
        .unwrap();
    let worker = head.at(&cluster.worker_urls()[0]);
    let reply = worker
        .insert_records("t", &head.records("t", counting(0..100)).await, json!({}))
        .await
        .unwrap();
    assert_eq!(
        (&reply["count_inserted"], &reply["info"]["data_rerouted"]),
        (&json!(100), &json!("true"))
    );
    assert_eq!(cluster.rows_received(), [0, 100, 0]);

    let own = rows(&worker.select("t", &["id"], json!({})).await.unwrap());
    assert_eq!(
        own.as_array().unwrap().len() as u64 + cluster.rows_rerouted(),
        100
    );
    let reply = worker
        .insert_records("t", &head.records("t", own).await, json!({}))
        .await
        .unwrap();
    assert_eq!(reply["info"], json!({}));
    assert_refused(
        worker.call("/has/table", json!({"table_name": "t"})).await,
        "head alone",
    );
}

#[tokio::test]
async fn strict_workers_take_unroutable_rows_and_refuse_replicated_ones() {
    let (cluster, head) = start(Cluster::builder().strict_routing(true)).await;
    let worker = head.at(&cluster.worker_urls()[1]);
    head.create("keyless", json!([["id", "int"]]), json!({}))
        .await
        .unwrap();
    head.create(
        "copied",
        json!([["id", "int"]]),
        json!({"is_replicated": "true"}),
    )
    .await
    .unwrap();
    head.create(
        "filled",
        json!([["id", "string", "uuid", "init_with_uuid", "shard_key"]]),
        json!({}),
    )
    .await
    .unwrap();
    let records = head.records("keyless", counting(0..10)).await;
    worker
        .insert_records("keyless", &records, json!({}))
        .await
        .unwrap();
    worker
        .insert_records("filled", &vec!["00".to_owned(); 20], json!({}))
        .await
        .unwrap();
    assert_refused(
        worker.insert_records("copied", &records, json!({})).await,
        "Strict routing",
    );
    head.insert_records("copied", &records, json!({}))
        .await
        .unwrap();
    assert_eq!(cluster.rows_refused(), [0, 0, 10]);
    assert_eq!(cluster.row_count("copied"), Some(10));
}

#[tokio::test]
async fn concurrent_batches_store_each_key_once() {
    let (cluster, head) = start(Cluster::builder()).await;
    head.create("t", json!([["id", "int", "primary_key"]]), json!({}))
        .await
        .unwrap();
    let batches = (0..8).map(|n| {
        head.insert(
            "t",
            counting(n * 100..n * 100 + 300),
            json!({"ignore_existing_pk": "true"}),
        )
    });
    let replies = futures::future::try_join_all(batches).await.unwrap();
    assert_eq!(
        replies
            .iter()
            .map(|reply| reply["count_inserted"].as_u64().unwrap())
            .sum::<u64>(),
        1000
    );
    assert_eq!(cluster.row_count("t"), Some(1000));
}
