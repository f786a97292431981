//! Each reading, beside what the mock does without it.

use mock_kinetica::{Cluster, ClusterBuilder, Reading};
use serde_json::{Value as Json, json};

use crate::support::{AVRO, Client, assert_refused, counting, rows, start, start_with_table};

fn with(reading: Option<Reading>) -> ClusterBuilder {
    reading
        .into_iter()
        .fold(Cluster::builder(), ClusterBuilder::reading)
}

#[tokio::test]
async fn readings_have_names_and_some_exclude_each_other() {
    for reading in Reading::ALL {
        assert_eq!(reading.to_string().parse::<Reading>().unwrap(), *reading);
    }
    let both = with(Some(Reading::ErrorsAs200)).reading(Reading::ErrorsAs400);
    assert_refused(
        both.start().await.map_err(|error| error.to_string()),
        "exclude each other",
    );
}

#[tokio::test]
async fn errors_come_under_either_status() {
    for (reading, statuses) in [
        (None, [200, 400]),
        (Some(Reading::ErrorsAs400), [400, 400]),
        (Some(Reading::ErrorsAs200), [200, 200]),
    ] {
        let (_cluster, head) = start(with(reading)).await;
        let missing = head.attempt_insert(1).await.unwrap().error().0;
        let unreadable = head.post("/has/table", AVRO, vec![9]).await.status();
        assert_eq!([missing, unreadable.as_u16()], statuses);
    }
}

#[tokio::test]
async fn bad_rows_and_repeated_keys_follow_the_reading() {
    use Reading::{
        ExistingKeyDiscarded, OnlyFirstErrorListed, RepeatedKeyFirstWins, RepeatedKeyLastWins,
        RowsBeforeErrorStored,
    };
    let bad = json!([[1, "a"], [2, "long"], [3, "b"], [4, "long"]]);
    let existing = json!([[0, "a"], [1, "b"]]);
    let repeated = json!([[0, "a"], [1, "b"], [0, "c"], [1, "d"]]);
    let [none, upsert, ignore, partial] = [
        "return_individual_errors",
        "update_on_existing_pk",
        "ignore_existing_pk",
        "allow_partial_batch",
    ];
    // The inserted and updated counts, the bad rows, and then the table's values in order.
    for (reading, batch, option, expected) in [
        (None, &bad, none, "0 0 1,3 z"),
        (Some(OnlyFirstErrorListed), &bad, none, "0 0 1 z"),
        (Some(OnlyFirstErrorListed), &bad, partial, "2 0 1,3 zab"),
        (Some(RowsBeforeErrorStored), &bad, none, "1 0 1,3 za"),
        (None, &existing, none, "0 0 0 z"),
        (Some(ExistingKeyDiscarded), &existing, none, "1 0 - zb"),
        (None, &repeated, upsert, "0 0 2,3 z"),
        (Some(RepeatedKeyLastWins), &repeated, upsert, "1 3 - cd"),
        (Some(RepeatedKeyFirstWins), &repeated, upsert, "1 3 - ab"),
        (Some(RepeatedKeyLastWins), &repeated, ignore, "1 0 - zb"),
        (
            Some(RepeatedKeyLastWins),
            &repeated,
            partial,
            "1 0 0,2,3 zb",
        ),
        (Some(RepeatedKeyLastWins), &repeated, none, "0 0 0,2,3 z"),
    ] {
        let (_cluster, head) = start(with(reading)).await;
        head.run("CREATE TABLE t (id INT, v CHAR(1), PRIMARY KEY (id))")
            .await;
        head.run("INSERT INTO t VALUES (0, 'z')").await;
        let options = json!({none: "true", option: "true"});
        let reply = head.insert("t", batch.clone(), options).await.unwrap();
        let stored = head.all_rows("t").await;
        let values = stored
            .as_array()
            .unwrap()
            .iter()
            .map(|row| row[1].as_str().unwrap());
        let seen = format!(
            "{} {} {} {}",
            reply["count_inserted"],
            reply["count_updated"],
            reply["info"]["bad_record_indices"].as_str().unwrap_or("-"),
            values.collect::<String>()
        );
        assert_eq!(seen, expected, "{reading:?} with {option}");
    }
}

#[tokio::test]
async fn only_the_servers_cap_may_admit_to_more_records() {
    for (reading, expected) in [
        (None, [true, true]),
        (Some(Reading::NoMoreRecordsAtLimit), [false, true]),
    ] {
        let (_cluster, head) = start_with_table(with(reading).max_page_rows(3)).await;
        head.insert("t", counting(0..9), json!({})).await.unwrap();
        for (limit, expected) in [2, 4].into_iter().zip(expected) {
            let page = head.page("/get/records", json!({"table_name": "t", "limit": limit}));
            assert_eq!(page.await.unwrap()["has_more_records"], expected);
        }
    }
}

#[tokio::test]
async fn ties_may_move_between_pages() {
    for (reading, is_stable) in [(None, true), (Some(Reading::UnstableTies), false)] {
        let (_cluster, head) = start_with_table(with(reading)).await;
        head.insert("t", counting(0..4), json!({})).await.unwrap();
        for (key, is_exact) in [("id / 9", is_stable), ("id", true)] {
            let mut read = Vec::new();
            for offset in [0, 2] {
                let request = json!({"statement": format!("SELECT id FROM t ORDER BY {key}"), "offset": offset, "limit": 2});
                let page = rows(&head.page("/execute/sql", request).await.unwrap());
                read.extend(page.as_array().unwrap().clone());
            }
            read.sort_by_key(|row| row[0].as_i64());
            assert_eq!(
                Json::from(read) == counting(0..4),
                is_exact,
                "{reading:?} by {key}"
            );
        }
    }
}

#[tokio::test]
async fn only_joins_may_get_a_paging_table() {
    for (reading, sorted) in [(None, true), (Some(Reading::PagingOnlyForJoins), false)] {
        let (_cluster, head) = start_with_table(with(reading)).await;
        head.insert("t", counting(0..4), json!({})).await.unwrap();
        for (statement, is_paged) in [
            ("SELECT id FROM t ORDER BY id", sorted),
            ("SELECT a.id FROM t a JOIN t b ON a.id = b.id", true),
        ] {
            let request =
                json!({"statement": statement, "limit": 1, "options": {"paging_table_ttl": "5"}});
            let page = head.page("/execute/sql", request).await.unwrap();
            assert_eq!(
                page["paging_table"] != "",
                is_paged,
                "{reading:?}: {statement}"
            );
        }
    }
}

#[tokio::test]
async fn misrouted_rows_may_pass_silently_or_not_at_all() {
    for (reading, version, stored, is_flagged) in [
        (None, "7.2", 20, true),
        (Some(Reading::SilentRerouting), "7.2", 20, false),
        (None, "6.2", 20, false),
        (Some(Reading::OldWorkersDoNotReroute), "6.2", 0, false),
        (Some(Reading::OldWorkersDoNotReroute), "7.2", 20, true),
    ] {
        let (cluster, head) = start(with(reading).server_version(version)).await;
        let head = Client {
            line: version,
            ..head
        };
        head.create("t", json!([["id", "int", "shard_key"]]), json!({}))
            .await
            .unwrap();
        let (records, worker) = (
            head.records("t", counting(0..20)).await,
            head.at(&cluster.worker_urls()[0]),
        );
        let reply = worker.insert_records("t", &records, json!({})).await;
        let flag = reply.is_ok_and(|reply| reply["info"]["data_rerouted"] == "true");
        assert_eq!(
            (cluster.row_count("t"), flag),
            (Some(stored), is_flagged),
            "{reading:?}"
        );
    }
}

#[tokio::test]
async fn an_unknown_option_may_be_ignored() {
    for (reading, reason) in [
        (None, "not supported"),
        (
            Some(Reading::UnknownOptionsIgnored),
            "Duplicate primary key",
        ),
    ] {
        let (_cluster, head) = start(with(reading).server_version("7.0")).await;
        let head = Client {
            line: "7.0",
            ..head
        };
        head.create("t", json!([["id", "int", "primary_key"]]), json!({}))
            .await
            .unwrap();
        head.insert("t", counting(0..1), json!({})).await.unwrap();
        let again = head.insert("t", counting(0..1), json!({"ignore_existing_pk": "true"}));
        assert_refused(again.await, reason);
    }
}
